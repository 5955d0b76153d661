//! The passes of a frame. `Scene::draw` puts them in order.

pub(super) mod compose;
pub mod context;
pub mod dissolve;
pub mod ground;
pub(super) mod models;
pub(super) mod objects;
pub(super) mod shadow_map;
pub(super) mod shadows;
pub(super) mod sky;
mod sweeper;
pub(super) mod walls;
