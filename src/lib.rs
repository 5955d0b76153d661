//! A Vulkan terrain renderer with chunked level of detail.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod bake;
mod map;
mod support;

pub use map::Map;
pub use support::error::{Error, Result};
