//! A baked map as a terrain.

use super::metadata::Metadata;
use super::objects::ObjectSource;
use super::{RgbTile, Terrain, cell_scan, elevations};
use crate::map::chunk::Chunk;
use crate::map::grid::Lattice;
use crate::map::ground::Ground;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::Layer;
use crate::map::{StoredMap, normal};
use crate::support::error::Result;
use crate::support::sync::{Memo, side_by_side};
use glam::{UVec2, Vec2};
use std::sync::Arc;

/// The bytes of decoded tiles that are kept. Each tile is wanted again for the gutters of its eight neighbours.
const RECENT_TILE_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TileId {
    node: Node,
    layer: Layer,
}

pub struct Baked {
    map: StoredMap,
    metadata: Metadata,
    recent_tiles: Memo<TileId, RgbTile>,
}

impl Baked {
    /// Reads the headers and the root chunk of every cell.
    pub fn open(map: &StoredMap) -> Result<Arc<dyn Terrain>> {
        let metadata = cell_scan::read_metadata(map)?;
        Ok(Arc::new(Self { map: map.clone(), metadata, recent_tiles: Memo::new(RECENT_TILE_BYTES) }))
    }

    /// Whether reads should be gathered into as few requests as can be.
    fn is_on_server(&self) -> bool {
        self.map.files.storage.is_remote()
    }

    /// A map that has no normals gets them from its heights.
    fn read_tile(&self, node: Node, layer: Layer) -> Result<Vec<[u8; 3]>> {
        let files = &self.map.files;
        let expected_shape = self.metadata.cell(node.cell).and_then(|cell| cell.tree(layer));
        match (files.open_textures(node.cell, layer)?, expected_shape) {
            (Some(mut tree), Some(shape)) if tree.shape() == shape => {
                if self.is_on_server() {
                    tree.prefetch(&[node.quad])?;
                }
                tree.tile(node.quad)
            }
            (None, Some(shape)) => self.derive_normals(node, shape.tile_size),
            _ => Err(files.fault_in_cell(node.cell, layer.file_name(), "has changed; open the map again")),
        }
    }

    fn derive_normals(&self, node: Node, tile_size: u32) -> Result<Vec<[u8; 3]>> {
        let heights = self.map.samples.cell_heights(node.cell)?;
        let grid = self.grid();
        let tile_corner = node.quad.corner(grid.cell_size);
        let squares_in_texel = node.quad.side(grid.cell_size) / tile_size;
        let slope_of_unit = (grid.height_unit / grid.spacing / f64::from(squares_in_texel)) as f32;

        let normal_at = |texel: u32| {
            let corner = tile_corner + UVec2::new(texel % tile_size, texel / tile_size) * squares_in_texel;
            let corners = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE];
            let corner_heights = corners.map(|offset| f32::from(heights.at(corner + offset * squares_in_texel)));
            normal::encode(normal::of_square(corner_heights, slope_of_unit))
        };
        Ok((0..tile_size.pow(2)).map(normal_at).collect())
    }

    /// `nodes` are all of one cell.
    fn prefetch_in_cell(&self, nodes: &[Node], layer: Layer) -> Result<()> {
        let Some(mut tree) = self.map.files.open_textures(nodes[0].cell, layer)? else { return Ok(()) };
        let quads: Vec<_> = nodes.iter().map(|node| node.quad).collect();
        tree.prefetch(&quads)
    }
}

impl Terrain for Baked {
    fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    fn meshes(&self, cell: u32, quads: &[Quad]) -> Result<Vec<Chunk>> {
        let mut file = self.map.files.open_meshes(cell)?;
        if self.is_on_server() {
            file.prefetch(quads)?;
        }
        quads.iter().map(|&quad| file.chunk(quad)).collect()
    }

    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile> {
        let read = || self.read_tile(node, layer).map(Arc::new);
        self.recent_tiles.get(TileId { node, layer }, read, |tile| size_of_val(&tile[..]))
    }

    fn prefetch_tiles(&self, nodes: &[Node], layer: Layer) -> Result<()> {
        if !self.is_on_server() {
            return Ok(());
        }
        let is_missing = |&node: &Node| self.recent_tiles.peek(TileId { node, layer }).is_none();
        let mut missing: Vec<_> = nodes.iter().copied().filter(is_missing).collect();
        missing.sort();
        let by_cell: Vec<_> = missing.chunk_by(|a, b| a.cell == b.cell).collect();
        side_by_side(&by_cell, by_cell.len(), |nodes| self.prefetch_in_cell(nodes, layer)).into_iter().collect()
    }

    fn land(&self, node: Node, size: u32, gutter: u32) -> Result<Option<Vec<u8>>> {
        let Some(mask) = self.map.samples.cell_water(node.cell)? else { return Ok(None) };
        let cell_size = self.grid().cell_size;
        let squares_in_texel = node.quad.side(cell_size) as f32 / size as f32;
        let first_centre = node.quad.corner(cell_size).as_vec2() + (0.5 - gutter as f32) * squares_in_texel;

        // A texel that is wider than a grid square takes the mean of four taps, so that its coast does not alias.
        let diagonals = [Vec2::ONE, Vec2::NEG_ONE, Vec2::new(1.0, -1.0), Vec2::new(-1.0, 1.0)];
        let four_taps = diagonals.map(|diagonal| diagonal * (squares_in_texel / 4.0));
        let taps: &[Vec2] = if squares_in_texel > 1.0 { &four_taps } else { &[Vec2::ZERO] };

        let side = size + 2 * gutter;
        let cell_end = Vec2::splat(cell_size as f32);
        let land_in = |texel: u32| {
            let centre = first_centre + UVec2::new(texel % side, texel / side).as_vec2() * squares_in_texel;
            let sum: f32 = taps.iter().map(|&tap| mask.between((centre + tap).clamp(Vec2::ZERO, cell_end))).sum();
            (sum / taps.len() as f32 + 0.5) as u8
        };
        Ok(Some((0..side * side).map(land_in).collect()))
    }

    fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        self.map.samples.heights(lattice)
    }

    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.map.samples.solid(lattice)
    }

    fn coverage(&self, node: Node) -> Result<Coverage> {
        self.map.samples.coverage(node)
    }

    fn rough_elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
        elevations::read(&self.map, lattice, outside)
    }

    fn ground(&self) -> &Ground {
        &self.map.ground
    }

    fn objects(&self) -> Option<&dyn ObjectSource> {
        self.metadata.has_objects.then_some(&*self.map.files)
    }

    fn confirm_unchanged(&self) -> Result<()> {
        self.map.files.storage.confirm_unchanged()
    }

    fn is_stale(&self) -> bool {
        self.map.files.storage.is_stale()
    }
}
