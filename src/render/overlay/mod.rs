//! Draws overlays: lines, polygons, markers and names. `docs/overlay-drawing.md` explains the method.
//!
//! Nothing here reads a height. Overlays are drawn after the ground, and find it in the frame's depth buffer, so they
//! lie on whatever was drawn.
//!
//! `drawer` plans a frame, `recording` follows the plan, and `control` is what the renderer offers. `lines`, `fills` and
//! `marks` work out on the processor what a `vantage` shows. `passes` finds the ground on the device, in a `drape` image,
//! and draws: straight to the picture, or through a `layer` that is kept.

mod control;
mod drape;
mod drawer;
mod fills;
mod layer;
mod lines;
mod marks;
mod passes;
mod recording;
mod vantage;

pub use drawer::OverlayDrawer;
pub use lines::MovingMarker;
pub use recording::DrawnGround;
