//! Drawing a terrain. The viewer, `render` and `bench` share all of it, and differ only in what they draw to.
//!
//! Read from the outside in: `renderer` runs frames, `stage` holds what they draw, and `scene` has the steps of a frame
//! over one terrain. Below those, `cache` keeps meshes and tiles on the device, `methods` turns the ground into
//! triangles, `passes` records everything else, and `shading` works out the uniforms. `overlay` draws over the result.

mod cache;
pub mod counts;
mod crossfade;
pub mod drawable;
mod effect_resources;
mod filming;
mod interface;
mod methods;
pub mod offscreen;
pub mod overlay;
pub mod passes;
mod readiness;
pub mod renderer;
mod scene;
pub mod series;
pub mod settings;
mod settling;
pub mod shading;
pub mod shot;
mod stage;
pub mod stats;
mod streamed_scene;
#[cfg(test)]
mod tests;
