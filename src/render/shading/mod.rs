//! What the shaders are given: their numbers, textures and specialisation.

pub mod atmosphere;
pub mod bands;
pub(super) mod bindings;
pub(super) mod landforms;
pub(super) mod patterns;
pub mod ramp;
pub mod ramp_textures;
pub mod uniforms;
pub(super) mod variant;
