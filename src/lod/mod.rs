//! Deciding what to draw. Plain maths, with no files, no device and no threads.

pub mod bintree;
pub mod boundary;
pub mod camera;
pub mod error_tree;
pub mod flight;
pub mod framing;
pub mod horizon;
pub mod patches;
pub mod projection;
pub mod rules;
pub mod select;
pub mod shape;
pub mod sunlight;
pub mod view;
