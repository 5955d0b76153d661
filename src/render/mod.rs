//! Drawing a terrain. The viewer, `render` and `bench` share all of it, and differ only in what they draw to.
//!
//! `renderer` runs frames, and `scene` says what is in one.

mod cache;
pub mod counts;
mod crossfade;
mod effect_resources;
mod interface;
mod methods;
pub mod offscreen;
pub mod passes;
pub mod renderer;
mod scene;
pub mod settings;
mod settling;
pub mod shading;
pub mod shot;
mod stage;
pub mod stats;
mod streamed_scene;
#[cfg(test)]
mod tests;
