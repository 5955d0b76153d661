//! What the shaders are given: their numbers, textures and specialisation.

pub mod atmosphere;
pub mod bands;
pub(super) mod bindings;
pub(super) mod patterns;
pub mod ramp;
pub mod tints;
pub(super) mod uniforms;
pub(super) mod variant;
