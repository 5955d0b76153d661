//! Draws overlays: lines, polygons, markers and names. `docs/overlay-drawing.md` explains the method.
//!
//! Nothing here reads a height. Overlays are drawn after the ground, and find it in the frame's depth buffer, so they
//! lie on whatever was drawn.
//!
//! `drawer` has the steps of a frame, and `control` is what the renderer offers. `lines`, `fills` and `marks` work out
//! on the processor what a `vantage` shows. `drape` finds the ground on the device, and `passes` records the draws,
//! straight to the picture or through a `layer` that is kept.

mod control;
mod drape;
mod drawer;
mod fills;
mod layer;
mod lines;
mod marks;
mod passes;
mod vantage;

pub use drawer::{DrawnGround, OverlayDrawer};
pub use lines::MovingMarker;
