//! Elevation files or tiles as a terrain, with no bake: each node's mesh and tiles are made when a view first wants them.
//!
//! One quadtree spans the map. Opening reads a bounded sample, and all else comes from the overview that suits a node.
//! A node's samples are a `page`, from which come its `tiles` and its children's `meshes`. Its colour is `imagery`.

mod close_view;
mod describe;
pub mod draped;
mod imagery;
mod meshes;
mod opening;
mod page;
mod pages;
mod placeholders;
mod rtin;
#[cfg(test)]
mod tests;
mod tiles;

use crate::import::plan::MapPlan;
use crate::map::chunk::Chunk;
use crate::map::grid::Lattice;
use crate::map::ground::Ground;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::Layer;
use crate::options::BakeOptions;
use crate::source::context::{Context, Progress};
use crate::source::dem::SampledDem;
use crate::source::imagery::{Drape, DrapeTarget, HistogramSource};
use crate::source::raster::Rect;
use crate::support::error::{InFile, Result};
use crate::terrain::metadata::Metadata;
use crate::terrain::{RgbTile, Terrain};
use glam::{IVec2, UVec2};
use imagery::Imagery;
use meshes::Meshes;
use opening::OpenInputs;
use page::{DraftPage, SIDE};
use pages::Pages;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

pub struct Draft {
    opened: OpenInputs<Parts>,
}

struct Parts {
    meshes: Arc<Meshes>,
    imagery: Option<Imagery>,
    metadata: Metadata,
    ground: Ground,
}

impl Parts {
    fn new(sampled: SampledDem, paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<Self> {
        // A draft is one tree, whatever cells a bake would have.
        let plan_options = BakeOptions { cell_size: None, ..options.clone() };
        let range = describe::range_with_headroom(&sampled);
        let plan = MapPlan::new(&sampled.dem, range, &plan_options, None).in_file(paths[0])?;
        let drape = match options.colors().next() {
            Some(_) => {
                Some(Drape::open(options, DrapeTarget::of(&sampled.dem), HistogramSource::CoarseCopies, context)?)
            }
            None => None,
        };

        let meshes = Arc::new(Meshes::new(Pages::new(sampled, plan)));
        let imagery = drape.map(|drape| Imagery::new(drape, meshes.grid));
        let mut metadata = describe::metadata(&meshes, imagery.as_ref(), paths[0], &context.resources)?;
        // A radius says which ground is wanted. Without one, it is the place that is wanted, and the rest is its horizon.
        if meshes.pages.dem.is_tiles && options.at.is_some() && options.radius.is_none() {
            metadata.opening_view = close_view::of_middle(&meshes.pages);
        }
        let ground = Ground::new(meshes.grid, Arc::new(AssertUnwindSafe(Arc::clone(&meshes))));
        Ok(Self { meshes, imagery, metadata, ground })
    }
}

impl Draft {
    /// Opens elevation files or tiles. The guesses that are made about them go to `progress`, as warnings.
    pub fn open(paths: &[&Path], options: &BakeOptions, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        let _span = tracing::info_span!("open the draft").entered();
        let read = |context: &Context| Parts::new(SampledDem::open(paths, options, context)?, paths, options, context);
        Ok(Arc::new(Self { opened: opening::open(options, progress, read)? }))
    }

    /// Opens local elevation files with the heights, holes and water of their bake, and with sharp imagery. It is
    /// `None` if they are too large for that.
    pub fn open_whole(paths: &[&Path], options: &BakeOptions, progress: &Progress) -> Result<Option<Arc<dyn Terrain>>> {
        let read = |context: &Context| {
            let Some(sampled) = SampledDem::open_whole(paths, options, context)? else { return Ok(None) };
            let parts = Parts::new(sampled, paths, options, context)?;
            Ok(parts.metadata.accuracy.coarsest_usable_level().is_none().then_some(parts))
        };
        let Some(opened) = opening::open(options, progress, read)?.transposed() else {
            // Whatever opens the files next will make the same guesses.
            progress.take_warnings();
            return Ok(None);
        };
        Ok(Some(Arc::new(Self { opened })))
    }

    fn parts(&self) -> &Parts {
        &self.opened.contents
    }

    fn pages(&self) -> &Pages {
        &self.parts().meshes.pages
    }

    fn texels(&self, node: Node, layer: Layer, gutter: u32) -> Result<RgbTile> {
        let texels = match &self.parts().imagery {
            Some(imagery) if layer == Layer::Color => imagery.tile(node, gutter)?,
            _ => tiles::normals(self.pages(), self.grid(), node.quad, gutter)?,
        };
        Ok(Arc::new(texels))
    }
}

impl Terrain for Draft {
    fn metadata(&self) -> &Metadata {
        &self.parts().metadata
    }

    fn meshes(&self, _: u32, quads: &[Quad]) -> Result<Vec<Chunk>> {
        quads.iter().map(|&quad| self.parts().meshes.chunk(quad)).collect()
    }

    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile> {
        self.texels(node, layer, 0)
    }

    fn tile_with_gutter(&self, node: Node, layer: Layer, gutter: u32) -> Option<Result<RgbTile>> {
        Some(self.texels(node, layer, gutter))
    }

    fn land(&self, node: Node, _: u32, gutter: u32) -> Result<Option<Vec<u8>>> {
        tiles::land(self.pages(), self.grid(), node.quad, gutter)
    }

    fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        self.pages().heights(lattice)
    }

    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.pages().solid(lattice)
    }

    fn coverage(&self, node: Node) -> Result<Coverage> {
        let corner = self.grid().node_corner(node).as_ivec2();
        let side = node.quad.side(self.grid().cell_size);
        if !self.pages().dem.policy.may_have_holes_in(Rect::new(corner, IVec2::splat(side as i32 + 1))) {
            return Ok(Coverage::Solid);
        }
        // Only the finest pages can rule out a hole, or an island, between their samples.
        if side > SIDE as u32 {
            return Ok(Coverage::Mixed);
        }
        let is_solid = self.solid(Lattice { origin: corner, step: 1, count: UVec2::splat(side + 1) })?;
        Ok(Coverage::of(is_solid.into_iter()))
    }

    fn rough_elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
        let grid = self.grid();
        let heights = self.pages().gather(lattice, DraftPage::height)?;
        let mut elevations = vec![outside; heights.len()];
        for (index, _) in lattice.within(IVec2::ZERO, grid.extent.as_ivec2()) {
            elevations[index] = grid.elevation(heights[index].into()) as f32;
        }
        Ok(elevations)
    }

    fn ground(&self) -> &Ground {
        &self.parts().ground
    }

    fn is_stale(&self) -> bool {
        self.opened.resources.http.is_stale()
    }
}
