//! A baked map as a terrain.

use super::metadata::Metadata;
use super::objects::ObjectSource;
use super::{RgbTile, Terrain, elevations, survey};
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

const TILE_BYTES: usize = 16 << 20;

pub struct Baked {
    map: StoredMap,
    metadata: Metadata,
    tiles: Memo<(Node, Layer), RgbTile>,
}

impl Baked {
    /// Reads every cell's headers and root chunk.
    pub fn open(map: &StoredMap) -> Result<Arc<dyn Terrain>> {
        Ok(Arc::new(Self { map: map.clone(), metadata: survey::survey(map)?, tiles: Memo::new(TILE_BYTES) }))
    }

    fn derive_normals(&self, node: Node, tile_size: u32) -> Result<Vec<[u8; 3]>> {
        let (heights, grid) = (self.map.samples.cell_heights(node.cell)?, self.grid());
        let step = node.quad.side(grid.cell_size) / tile_size;
        let rise = (grid.height_unit / grid.spacing / f64::from(step)) as f32;
        let normal = |texel: u32| {
            let corner = node.quad.corner(grid.cell_size) + UVec2::new(texel % tile_size, texel / tile_size) * step;
            let corners = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|unit| heights.at(corner + unit * step));
            normal::encode(normal::of_square(corners.map(f32::from), rise))
        };
        Ok((0..tile_size.pow(2)).map(normal).collect())
    }
}

impl Terrain for Baked {
    fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    fn meshes(&self, cell: u32, quads: &[Quad]) -> Result<Vec<Chunk>> {
        let mut file = self.map.files.open_meshes(cell)?;
        if self.map.files.storage.is_remote() {
            file.prefetch(quads)?;
        }
        quads.iter().map(|&quad| file.chunk(quad)).collect()
    }

    /// Normals that the map lacks come from its heights.
    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile> {
        let (files, shape) = (&self.map.files, self.metadata.cell(node.cell).and_then(|cell| cell.tree(layer)));
        let read = || match (files.open_textures(node.cell, layer)?, shape) {
            (Some(mut tree), Some(shape)) if tree.shape == shape => {
                if self.map.files.storage.is_remote() {
                    tree.prefetch(&[node.quad])?;
                }
                tree.tile(node.quad)
            }
            (None, Some(shape)) => self.derive_normals(node, shape.tile_size),
            _ => Err(files.fault_in_cell(node.cell, layer.file_name(), "has changed; open the map again")),
        };
        self.tiles.get((node, layer), || read().map(Arc::new), |tile| 3 * tile.len())
    }

    fn expect_tiles(&self, nodes: &[Node], layer: Layer) -> Result<()> {
        let mut nodes: Vec<_> = nodes
            .iter()
            .filter(|&&node| self.map.files.storage.is_remote() && self.tiles.peek((node, layer)).is_none())
            .collect();
        nodes.sort();
        let cells: Vec<_> = nodes.chunk_by(|a, b| a.cell == b.cell).collect();
        let prefetch = |nodes: &&[&Node]| match self.map.files.open_textures(nodes[0].cell, layer)? {
            Some(mut tree) => tree.prefetch(&nodes.iter().map(|node| node.quad).collect::<Vec<_>>()),
            None => Ok(()),
        };
        side_by_side(&cells, cells.len(), prefetch).into_iter().collect()
    }

    fn land(&self, node: Node, size: u32, gutter: u32) -> Result<Option<Vec<u8>>> {
        let Some(mask) = self.map.samples.cell_water(node.cell)? else { return Ok(None) };
        let (cell_size, side) = (self.grid().cell_size, size + 2 * gutter);
        let texel = node.quad.side(cell_size) as f32 / size as f32;
        let corner = node.quad.corner(cell_size).as_vec2() + (0.5 - gutter as f32) * texel;
        let spread = if texel > 1.0 { texel / 4.0 } else { 0.0 };
        let taps = [Vec2::ONE, Vec2::NEG_ONE, Vec2::new(1.0, -1.0), Vec2::new(-1.0, 1.0)].map(|tap| tap * spread);
        let taps = &taps[..if spread > 0.0 { 4 } else { 1 }];
        let share = |n: u32| {
            let centre = corner + UVec2::new(n % side, n / side).as_vec2() * texel;
            let land =
                taps.iter().map(|&tap| mask.between((centre + tap).clamp(Vec2::ZERO, Vec2::splat(cell_size as f32))));
            (land.sum::<f32>() / taps.len() as f32 + 0.5) as u8
        };
        Ok(Some((0..side * side).map(share).collect()))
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

    fn is_stale(&self) -> bool {
        self.map.files.storage.is_stale()
    }
}
