//! A *sheet*: a square of one cell's raw heights, as an entry of a cache.
//!
//! A sheet can be loaded at several strides, each a power of two. The exponent is the copy's *coarseness*: a copy of
//! coarseness 3 has every eighth sample. The coarsest copy also has a tree of the sheet's errors and bounds, which was
//! measured against every sample, so a method can tell from it alone how fine a copy a view needs.

use crate::gpu::frames::Frame;
use crate::gpu::pools::Footprint;
use crate::gpu::staging::Stager;
use crate::lod::error_tree::{ErrorTree, PATCH_QUADS};
use crate::map::grid::{Grid, Lattice};
use crate::map::quad::Node;
use crate::mesh::heightfield::Heightfield;
use crate::render::cache::lru::{Load, Resource};
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::UVec2;
use std::sync::Arc;

/// The most grid squares along a sheet. A larger cell is divided into several sheets.
const LARGEST_SIDE: u32 = 1024;
/// The most grid squares between the samples of a sheet's coarsest copy.
const COARSEST_STRIDE: u32 = 32;

/// What a method keeps of a sheet's heights.
pub trait SheetContents: Sized + 'static {
    /// The contents in host memory, before they are uploaded.
    type Loaded: Send;

    /// Makes the contents from every `stride`-th sample. It runs on a loader thread.
    fn load(heights: Heightfield, stride: i32, stager: &Stager) -> Self::Loaded;

    /// What the contents take of the budget.
    fn footprint(loaded: &Self::Loaded) -> Footprint;

    /// The bytes that they take of a frame's allowance of uploads.
    fn upload_bytes(loaded: &Self::Loaded) -> u64;

    fn upload(loaded: Self::Loaded, frame: &mut Frame) -> Result<Self>;
}

/// The sizes that all the sheets of a map share.
#[derive(Clone, Copy)]
pub struct SheetSizes {
    /// The grid squares along a sheet.
    pub side: u32,
    /// A sheet's level in its cell's quadtree.
    pub level: u32,
    /// The coarseness of the coarsest copy, which still has the samples for one whole patch.
    pub coarsest: u32,
}

impl SheetSizes {
    pub fn of(grid: &Grid) -> Self {
        let side = grid.cell_size.min(LARGEST_SIDE);
        Self {
            side,
            level: (grid.cell_size / side).ilog2(),
            coarsest: (side / PATCH_QUADS).clamp(1, COARSEST_STRIDE).ilog2(),
        }
    }
}

/// The name of one copy of a sheet.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SheetKey {
    pub node: Node,
    pub coarseness: u32,
}

/// One copy of a sheet.
pub struct Sheet<C> {
    pub contents: C,
    /// The stride between its samples is two to this power.
    pub coarseness: u32,
    /// Only the coarsest copy has the tree of errors.
    pub errors: Option<ErrorTree>,
}

impl<C: SheetContents> Resource for Sheet<C> {
    type Key = SheetKey;
    type Source = Arc<dyn Terrain>;
    type Loaded = Sheet<C::Loaded>;
    type Uploader = Frame;

    fn footprint(loaded: &Self::Loaded) -> Footprint {
        let mut footprint = C::footprint(&loaded.contents);
        footprint.other_bytes += loaded.errors.as_ref().map_or(0, ErrorTree::bytes);
        footprint
    }

    fn upload_bytes(loaded: &Self::Loaded) -> u64 {
        C::upload_bytes(&loaded.contents)
    }

    fn upload(_: &Self::Source, loaded: Self::Loaded, frame: &mut Frame) -> Result<Self> {
        let Sheet { contents, coarseness, errors } = loaded;
        Ok(Self { contents: C::upload(contents, frame)?, coarseness, errors })
    }
}

impl<C: SheetContents> Load for Sheet<C> {
    fn load(terrain: &Self::Source, SheetKey { node, coarseness }: SheetKey, stager: &Stager) -> Result<Self::Loaded> {
        let _span = tracing::info_span!("load heights").entered();
        let origin = terrain.grid().node_corner(node).as_ivec2();
        let sizes = SheetSizes::of(terrain.grid());
        let samples = terrain.heights(Lattice { origin, step: 1, count: UVec2::splat(sizes.side + 1) })?;
        let heights = Heightfield { samples: &samples, size: sizes.side as i32 };
        let errors = if coarseness == sizes.coarsest { Some(ErrorTree::new(heights)) } else { None };
        Ok(Sheet { contents: C::load(heights, 1 << coarseness, stager), coarseness, errors })
    }
}
