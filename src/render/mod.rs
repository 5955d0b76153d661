//! Drawing a map: the caches, the passes, and the frame that runs them. The viewer, `render` and
//! `bench` share all of it, and differ only in what they draw to.

mod backdrop;
mod bindings;
mod buffer_cache;
mod cache;
pub mod methods;
mod models;
mod objects;
pub mod offscreen;
pub mod painter;
pub mod patterns;
pub mod renderer;
mod scene;
pub mod settings;
mod shadows;
pub mod stats;
mod streamer;
mod switches;
#[cfg(test)]
mod tests;
mod texels;
mod texture_cache;
mod tiles;
pub mod trace;
pub mod uniforms;

pub use scene::Shot;
