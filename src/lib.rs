//! A Vulkan terrain renderer with chunked level of detail.
//!
//! [`bake`](fn@bake) turns elevation files into a map, and [`generate`] makes one up. [`Map`] opens a map,
//! or elevation files with no bake, and answers questions about it. [`OffscreenRenderer`] draws it. The `examples`
//! folder has a short program for each use.
//!
//! A map is a grid of *cells*. Each is a quadtree of meshes, or *chunks*, and of texture *tiles*. A frame draws the
//! coarsest chunks whose *screen-space error* is within [`Settings::tolerance`], and keeps them in LRU caches within
//! [`DeviceOptions::budget`]. The library prints nothing: warnings and validation messages are `tracing` events.
//!
//! ```
//! # fn main() -> relievo::Result<()> {
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island");
//! let map = relievo::Map::open(path)?;
//! let [east, south] = map.size();
//! let middle = map.height_at(east / 2.0, south / 2.0)?;
//! assert!(middle.is_some() && map.height_at(-1.0, 0.0)?.is_none());
//! # Ok(())
//! # }
//! ```

#![deny(unsafe_code, clippy::print_stdout, clippy::print_stderr)]
// The window and the commands are the only callers of some of the renderer.
#![cfg_attr(not(feature = "viewer"), allow(dead_code))]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod bake;
#[cfg(feature = "cli")]
mod cli;
mod draft;
mod export;
mod flight;
mod geo;
mod gpu;
mod import;
mod library;
mod loading;
mod lod;
mod map;
mod marginalia;
mod mesh;
mod options;
mod origin;
mod overlay;
mod palette;
mod path_file;
mod picture;
mod render;
mod source;
mod storage;
mod support;
mod terrain;
mod text;
mod video;
#[cfg(feature = "viewer")]
mod viewer;

pub use bake::{BakeSummary, Progress, bake, generate};
#[cfg(feature = "cli")]
pub use cli::run_cli;
pub use export::{ExportOptions, ExportSummary};
pub use flight::Flight;
pub use geo::moment::Moment;
pub use gpu::calls::VulkanCalls;
pub use library::baking::{bake_with_progress, generate_with_progress};
pub use library::frame_stats::{FrameStats, PassTime};
pub use library::map::{GeoBounds, Map};
pub use library::offscreen::OffscreenRenderer;
pub use library::picture_options::{FilmOptions, PictureOptions};
pub use lod::camera::Camera;
pub use marginalia::Marginalia;
pub use options::{BakeOptions, ByteOrder, Encoding, GenerateOptions, Method, RawType, Sea, Shard, Voids};
pub use overlay::file::Overlay;
pub use overlay::measure::{Measurement, ProfilePoint};
pub use overlay::style::{Altitude, OverlayStyle};
pub use palette::Palette;
pub use render::offscreen::Picture;
pub use render::settings::{DeviceOptions, Effects, Mode, Settings, Style};
pub use support::error::{Error, Result};
