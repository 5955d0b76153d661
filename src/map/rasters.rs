//! A map's images, decoded, and remembered for the tiles and patches that share them.

use super::Map;
use super::png_io::{self, HEIGHTS_FILE, WATER_FILE};
use super::quad::Node;
use super::texture_tree::{Layer, TreeShape};
use crate::support::error::{Error, Result};
use crate::support::sync::Memo;
use glam::{UVec2, Vec2, Vec3};
use std::sync::Arc;

const TILE_BYTES: usize = 16 << 20;
const HEIGHT_BYTES: usize = 64 << 20;
const WATER_BYTES: usize = 16 << 20;

/// A cell's samples, `cell-size + 1` a side, row by row from the north.
pub struct Samples<T> {
    pub values: Vec<T>,
    pub side: u32,
}

impl<T: Copy + Into<f32>> Samples<T> {
    pub fn at(&self, place: UVec2) -> T {
        self.values[place.y as usize * self.side as usize + place.x as usize]
    }

    /// Interpolates at a place given in grid squares.
    pub fn between(&self, place: Vec2) -> f32 {
        let corner = place.as_uvec2().min(UVec2::splat(self.side - 2));
        let part = place - corner.as_vec2();
        let row = |down| {
            let [west, east] = [0, 1].map(|across| self.at(corner + UVec2::new(across, down)).into());
            west + (east - west) * part.x
        };
        row(0) + (row(1) - row(0)) * part.y
    }
}

/// Texels, row by row from the north.
type Tile = Arc<Vec<[u8; 3]>>;

pub struct Rasters {
    pub map: Map,
    tiles: Memo<(Node, Layer), Result<Tile>>,
    heights: Memo<u32, Result<Arc<Samples<i16>>>>,
    water: Memo<u32, Result<Option<Arc<Samples<u8>>>>>,
}

impl Rasters {
    pub fn new(map: &Map) -> Self {
        Self {
            map: map.clone(),
            tiles: Memo::new(TILE_BYTES),
            heights: Memo::new(HEIGHT_BYTES),
            water: Memo::new(WATER_BYTES),
        }
    }

    /// A tile of a tree that has the given shape. Normals that the map lacks come from its heights.
    pub fn tile(&self, node: Node, layer: Layer, shape: TreeShape) -> Result<Tile> {
        let read = || match self.map.open_textures(node.cell, layer)? {
            Some(mut tree) if tree.shape == shape => tree.tile(node.quad),
            Some(_) => {
                Err(Error::file(self.map.cell_path(node.cell, layer.file_name())?, "has changed; open the map again"))
            }
            None => self.derive_normals(node, shape.tile_size),
        };
        self.tiles.get((node, layer), || read().map(Arc::new), |_| 3 * shape.tile_size.pow(2) as usize)
    }

    pub fn heights(&self, cell: u32) -> Result<Arc<Samples<i16>>> {
        let side = self.map.manifest.cell_size + 1;
        let read = || {
            let mut values = Vec::new();
            png_io::read_height_rows(&self.map.cell_path(cell, HEIGHTS_FILE)?, side - 1, |row| {
                values.extend_from_slice(row)
            })?;
            values.shrink_to_fit();
            Ok(Arc::new(Samples { values, side }))
        };
        self.heights.get(cell, read, |_| 2 * side.pow(2) as usize)
    }

    /// `None` if the cell is all land.
    pub fn water(&self, cell: u32) -> Result<Option<Arc<Samples<u8>>>> {
        let side = self.map.manifest.cell_size + 1;
        let read = || {
            let mut values = Vec::new();
            if self.map.manifest.water_map {
                png_io::read_water_rows(&self.map.cell_path(cell, WATER_FILE)?, side - 1, |row| {
                    values.extend_from_slice(row)
                })?;
            }
            values.shrink_to_fit();
            Ok(values.iter().any(|&land| land < u8::MAX).then(|| Arc::new(Samples { values, side })))
        };
        self.water.get(cell, read, |read| if matches!(read, Ok(Some(_))) { side.pow(2) as usize } else { 0 })
    }

    /// Each texel gets the slope between its own four corners, so tiles and cells agree at their edges.
    fn derive_normals(&self, node: Node, tile_size: u32) -> Result<Vec<[u8; 3]>> {
        let (heights, manifest) = (self.heights(node.cell)?, &self.map.manifest);
        let step = node.quad.side(manifest.cell_size) / tile_size;
        let run = (2.0 * f64::from(step) * manifest.h_scale / manifest.v_scale) as f32;
        let normal = |texel: u32| {
            let corner = node.quad.corner(manifest.cell_size) + UVec2::new(texel % tile_size, texel / tile_size) * step;
            let [nw, ne, sw, se] =
                [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|unit| f32::from(heights.at(corner + unit * step)));
            let normal = Vec3::new(nw + sw - ne - se, nw + ne - sw - se, run).normalize_or(Vec3::Z);
            (normal * 127.5 + 128.0).to_array().map(|channel| channel as u8)
        };
        Ok((0..tile_size.pow(2)).map(normal).collect())
    }
}
