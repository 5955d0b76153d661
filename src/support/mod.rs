//! Small things that every layer needs. Nothing here knows of terrain or of Vulkan.

#[cfg(test)]
pub mod allocations;
pub mod backoff;
pub mod color;
pub mod error;
pub mod files;
pub mod interrupt;
pub mod json;
pub mod limits;
pub mod report;
pub mod sync;
pub mod text;
pub mod traffic;
pub mod url;
pub mod xml;
