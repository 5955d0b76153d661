//! What a bake and a draft both need between a source and its first mesh.

pub mod cells;
pub mod plan;
pub mod quantizer;
pub mod work_folder;
