//! What a renderer asks of the ground, whatever it is kept in.

pub mod access;
pub mod accuracy;
pub mod baked;
mod elevations;
#[cfg(test)]
pub mod fake;
pub mod metadata;
pub mod objects;
pub mod overview;
pub mod space;
mod survey;

use crate::map::chunk::Chunk;
use crate::map::grid::{Grid, Lattice};
use crate::map::ground::Ground;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::Layer;
use crate::support::error::Result;
use metadata::Metadata;
use objects::ObjectSource;
use std::sync::Arc;

/// Texels, row by row from the north.
pub type RgbTile = Arc<Vec<[u8; 3]>>;

/// Any method that returns a `Result` may be slow, so frames leave those to the loader threads.
pub trait Terrain: Send + Sync {
    fn metadata(&self) -> &Metadata;

    /// The grid-to-world transform.
    fn grid(&self) -> &Grid {
        &self.metadata().grid
    }

    /// The meshes of some nodes of one cell.
    fn meshes(&self, cell: u32, quads: &[Quad]) -> Result<Vec<Chunk>>;

    /// A tile of a tree that the cell's metadata lists.
    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile>;

    /// A tile with a gutter of its neighbours' texels, if that is quicker to make than they are.
    fn tile_with_gutter(&self, _: Node, _: Layer, _gutter: u32) -> Option<Result<RgbTile>> {
        None
    }

    /// Says which tiles are about to be asked for.
    fn expect_tiles(&self, _: &[Node], _: Layer) -> Result<()> {
        Ok(())
    }

    /// The share of land, out of 255, in each texel of a tile of `size` with a `gutter` round it.
    /// `None` if the water mask has nothing there.
    fn land(&self, node: Node, size: u32, gutter: u32) -> Result<Option<Vec<u8>>>;

    /// The stored heights, row by row. Samples off the map repeat its edge.
    fn heights(&self, lattice: Lattice) -> Result<Vec<i16>>;

    /// Which samples are not holes, row by row. Samples off the map repeat its edge.
    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>>;

    /// Whether a node has holes, however small.
    fn coverage(&self, node: Node) -> Result<Coverage>;

    /// Elevations in metres, right to a fraction of the lattice's step, and quick for any area.
    /// Samples off the map get `outside`.
    fn rough_elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>>;

    /// For heights and rays that a person asks about.
    fn ground(&self) -> &Ground;

    /// Its objects, if it may have any.
    fn objects(&self) -> Option<&dyn ObjectSource> {
        None
    }

    /// Whether it has been replaced on its server, so that it must be opened again.
    fn is_stale(&self) -> bool;
}
