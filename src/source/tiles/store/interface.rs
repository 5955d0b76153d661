//! What every store of tiles can do.

use crate::source::tiles::index::TileIndex;
use crate::support::error::{Error, Result};
use std::sync::Arc;

/// A tile's file, as it is stored.
pub type TileBytes = Arc<[u8]>;

pub trait TileStore: Send + Sync {
    /// A tile, or `None` if the store has no such tile.
    fn get(&self, tile: TileIndex) -> Result<Option<TileBytes>>;

    fn contains(&self, tile: TileIndex) -> Result<bool>;

    /// Words a fault in a tile, and drops any copy of it, so that a mended one is read.
    fn reject(&self, tile: TileIndex, cause: &str) -> Error;

    /// Why the store last said that it had no tile, if it gives reasons.
    fn last_refusal(&self) -> Option<String> {
        None
    }
}
