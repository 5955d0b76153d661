//! A writer for each format of mesh.

pub mod gltf;
pub mod obj;
pub mod stl;
