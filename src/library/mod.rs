//! The public types that join the layers below into what a program uses: a map of any kind, and a renderer for it.

pub mod baking;
mod exporting;
mod films;
pub mod frame_stats;
pub mod map;
pub mod offscreen;
mod overlays;
pub mod picture_options;
pub mod shoot;
mod tiles;
