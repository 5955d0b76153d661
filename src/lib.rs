//! A Vulkan terrain renderer with chunked level of detail.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod bake;
mod cli;
mod map;
mod support;

pub use cli::run_cli;
pub use map::Map;
pub use support::error::{Error, Result};
