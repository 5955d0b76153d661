//! What a renderer asks of the ground, whatever that is kept in.
//!
//! A [`Terrain`] is a grid of cells, each with a quadtree of meshes and of tiles. [`baked`] reads them from a map, and a
//! draft makes them from elevation files. A renderer cannot tell the two apart: the [`Metadata`] says how accurate a
//! terrain is and what reading it costs, and that is all it needs to know.

pub mod access;
pub mod accuracy;
pub mod baked;
mod cell_scan;
pub mod curvature;
mod elevations;
#[cfg(test)]
pub mod fake;
pub mod metadata;
pub mod objects;
pub mod overview;
pub mod space;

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

/// The texels of a square tile, row by row from the north.
pub type RgbTile = Arc<Vec<[u8; 3]>>;

/// The ground, a node at a time, in map space. Any method that returns a `Result` may be slow, so frames leave those
/// to the loader threads.
pub trait Terrain: Send + Sync {
    fn metadata(&self) -> &Metadata;

    /// The grid of samples, and where it lies in the world.
    fn grid(&self) -> &Grid {
        &self.metadata().grid
    }

    /// The meshes of some nodes of one cell, in the order of `quads`.
    fn meshes(&self, cell: u32, quads: &[Quad]) -> Result<Vec<Chunk>>;

    /// A node's tile from one of the texture trees that its cell's metadata lists.
    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile>;

    /// A tile with a gutter of its neighbours' texels round it. A terrain gives this only if it is quicker to make
    /// than the nine tiles that it would otherwise be cut from.
    fn tile_with_gutter(&self, _node: Node, _layer: Layer, _gutter: u32) -> Option<Result<RgbTile>> {
        None
    }

    /// Says which tiles are about to be asked for, so that a server can be asked for them together.
    fn prefetch_tiles(&self, _nodes: &[Node], _layer: Layer) -> Result<()> {
        Ok(())
    }

    /// The share of land, out of 255, in each texel of a tile that is `size` texels wide and has a `gutter` round it.
    /// It is `None` if the water mask has nothing there.
    fn land(&self, node: Node, size: u32, gutter: u32) -> Result<Option<Vec<u8>>>;

    /// The stored heights on a lattice, row by row. Samples off the map repeat its edge.
    fn heights(&self, lattice: Lattice) -> Result<Vec<i16>>;

    /// Which samples of a lattice are not holes, row by row. Samples off the map repeat its edge.
    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>>;

    /// Whether a node has holes, however small they are.
    fn coverage(&self, node: Node) -> Result<Coverage>;

    /// Elevations in metres on a lattice, row by row. They are right only to a fraction of the lattice's step, which
    /// makes them quick to read over any area. Samples off the map get the value `outside`.
    fn rough_elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>>;

    /// Answers for the heights and the rays that a person or a program asks about.
    fn ground(&self) -> &Ground;

    /// The terrain's objects, if it may have any.
    fn objects(&self) -> Option<&dyn ObjectSource> {
        None
    }

    /// Fails if what has been read may be of two versions of the terrain. It may wait for a server.
    fn confirm_unchanged(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the terrain has been replaced on its server, so that it must be opened again.
    fn is_stale(&self) -> bool;
}
