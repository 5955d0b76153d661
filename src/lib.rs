//! A Vulkan terrain renderer with chunked level of detail.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod bake;
mod cli;
mod map;
mod source;
mod support;

pub use bake::{
    BakeOptions, BakeSummary, ByteOrder, Encoding, GenerateOptions, Method, RawType, Shard, bake, generate,
};
pub use cli::run_cli;
pub use map::Map;
pub use support::error::{Error, Result};
