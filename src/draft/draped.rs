//! Any terrain with other imagery on it, which is read as views need it. This is how tiles are draped: baking them
//! would download every one.

use super::imagery::Imagery;
use super::opening::{self, OpenInputs};
use crate::map::chunk::Chunk;
use crate::map::grid::Lattice;
use crate::map::ground::Ground;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::Layer;
use crate::options::BakeOptions;
use crate::source::context::{Context, Progress};
use crate::source::georef::Georef;
use crate::source::imagery::{Drape, DrapeTarget, HistogramSource};
use crate::support::error::Result;
use crate::terrain::metadata::Metadata;
use crate::terrain::objects::ObjectSource;
use crate::terrain::{RgbTile, Terrain};
use std::sync::Arc;

pub struct Draped {
    under: Arc<dyn Terrain>,
    imagery: OpenInputs<Imagery>,
    metadata: Metadata,
}

impl Draped {
    /// Drapes the images that `options` name, in place of any colour that the terrain has.
    pub fn over(under: Arc<dyn Terrain>, options: &BakeOptions, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        let mut metadata = under.metadata().clone();
        let imagery = opening::open(options, progress, |context| open_imagery(&metadata, options, context))?;

        let resources = &imagery.resources;
        metadata.credit = resources.tiles.credit_after(metadata.credit.as_deref());
        metadata.access.latency = metadata.access.latency.max(opening::latency_of(resources));
        metadata.access.is_imagery_rationed = !resources.tiles.may_be_read_whole();
        metadata.has_imagery = true;
        metadata.is_painted = false;
        for trees in metadata.cells.iter_mut().flatten() {
            trees.color = Some(imagery.contents.shape);
        }
        Ok(Arc::new(Self { under, imagery, metadata }))
    }

    fn color_tile(&self, node: Node, gutter: u32) -> Result<RgbTile> {
        self.imagery.contents.tile(node, gutter).map(Arc::new)
    }
}

fn open_imagery(metadata: &Metadata, options: &BakeOptions, context: &Context) -> Result<Imagery> {
    let grid = metadata.grid;
    let size = grid.extent.as_ivec2() + 1;
    let georef = metadata.place.as_ref().map(|place| Georef::of_place(place, size, &metadata.location));
    let target = DrapeTarget { size, spacing: grid.spacing, georef: georef.as_ref() };
    Ok(Imagery::new(Drape::open(options, target, HistogramSource::CoarseCopies, context)?, grid))
}

impl Terrain for Draped {
    fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    fn meshes(&self, cell: u32, quads: &[Quad]) -> Result<Vec<Chunk>> {
        self.under.meshes(cell, quads)
    }

    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile> {
        match layer {
            Layer::Color => self.color_tile(node, 0),
            Layer::Normal => self.under.tile(node, layer),
        }
    }

    fn tile_with_gutter(&self, node: Node, layer: Layer, gutter: u32) -> Option<Result<RgbTile>> {
        match layer {
            Layer::Color => Some(self.color_tile(node, gutter)),
            Layer::Normal => self.under.tile_with_gutter(node, layer, gutter),
        }
    }

    fn prefetch_tiles(&self, nodes: &[Node], layer: Layer) -> Result<()> {
        match layer {
            Layer::Color => Ok(()),
            Layer::Normal => self.under.prefetch_tiles(nodes, layer),
        }
    }

    fn land(&self, node: Node, size: u32, gutter: u32) -> Result<Option<Vec<u8>>> {
        self.under.land(node, size, gutter)
    }

    fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        self.under.heights(lattice)
    }

    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.under.solid(lattice)
    }

    fn coverage(&self, node: Node) -> Result<Coverage> {
        self.under.coverage(node)
    }

    fn rough_elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
        self.under.rough_elevations(lattice, outside)
    }

    fn ground(&self) -> &Ground {
        self.under.ground()
    }

    fn objects(&self) -> Option<&dyn ObjectSource> {
        self.under.objects()
    }

    fn confirm_unchanged(&self) -> Result<()> {
        self.under.confirm_unchanged()
    }

    fn is_stale(&self) -> bool {
        self.under.is_stale() || self.imagery.resources.http.is_stale()
    }
}
