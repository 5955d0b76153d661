//! Bakes one cell's folder. A cell needs nothing from its neighbours' bakes.

use super::chunks::{self, MeshSpec};
use super::plan::MapPlan;
use super::textures::{TILE_SIZE, TreeBuilder};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::map::{cell_file, normal, png_io};
use crate::source::context::Progress;
use crate::source::dem::Dem;
use crate::source::drape::{self, Drape};
use crate::source::fractal::paint::Colorist;
use crate::source::raster::{Rect, Window};
use crate::support::color::SRGB;
use crate::support::error::{InFile, Result};
use glam::{IVec2, Vec3A};
use png::Compression;
use std::path::Path;

pub enum Colors {
    Image(Drape),
    Painted(Colorist),
}

pub struct Baker<'a> {
    pub dem: &'a Dem,
    pub plan: &'a MapPlan,
    pub colors: Option<&'a Colors>,
    pub compression: Compression,
    pub progress: &'a Progress,
}

/// The steps of progress in one cell.
pub const STEPS: u64 = 4;
/// The most texels along the side of one cell's colour map.
pub const COLOR_SIDE: u32 = 1 << 16;
/// Tiles grow up to this size to keep a texture tree no deeper than the meshes that show it.
const LARGEST_TILE: u32 = 1024;

impl Baker<'_> {
    /// Writes the cell with this index in the manifest's grid into `parent`.
    pub fn bake(&self, index: usize, parent: &Path) -> Result<()> {
        let manifest = &self.plan.manifest;
        let (size, across) = (manifest.cell_size, manifest.cells().x as usize);
        let corner = IVec2::new((index % across) as i32, (index / across) as i32) * size as i32;
        let folder = parent.join(&manifest.grid[index]);
        std::fs::create_dir(&folder).in_file(&folder)?;

        let whole = Rect::new(corner, IVec2::splat(size as i32 + 1));
        let real = whole.intersection(self.dem.heights.bounds());
        let margin = if matches!(self.colors, Some(Colors::Painted(_))) { Colorist::MARGIN } else { 0 };
        let values = self.dem.heights.read(real.grown(margin).intersection(self.dem.heights.bounds()))?;
        let heights = Window::from_fn(real, |place| self.plan.height(values[place])).padded(whole);
        if let Some(solid) = self.dem.solid(real)? {
            png_io::write_holes(&folder.join(png_io::HOLES_FILE), size, &solid.padded(whole).values)?;
        }
        if manifest.water_map {
            let is_water = |place| {
                self.plan.shore.is_some_and(|shore| values[place] <= shore)
                    || self.dem.cover.is_water(place, values[place])
            };
            let land = Window::from_fn(real, |place| if is_water(place) { 0 } else { u8::MAX }).padded(whole);
            png_io::write_water(&folder.join(png_io::WATER_FILE), size, &land.values, self.compression)?;
        }
        self.progress.advance(1)?;

        let extent = real.size() - 1;
        let meshes_and_colors = || {
            let levels = self.write_meshes(&heights, &folder)?;
            self.write_colors(Rect::new(corner, extent), levels, &values, &folder)?;
            self.progress.advance(1)
        };
        let heights_and_normals = || {
            png_io::write_heights(&folder.join(png_io::HEIGHTS_FILE), size, &heights.values, self.compression)?;
            self.write_normals(&heights, &folder)?;
            self.progress.advance(1)
        };
        let (first, second) = rayon::join(meshes_and_colors, heights_and_normals);
        first.and(second)
    }

    /// Gives the number of levels.
    fn write_meshes(&self, heights: &Window<i16>, folder: &Path) -> Result<u32> {
        let manifest = &self.plan.manifest;
        let (cell_size, h_scale, v_scale) = (manifest.cell_size, manifest.h_scale, manifest.v_scale);
        let spec = MeshSpec { cell_size, h_scale, v_scale, error: self.plan.error };
        let chunks = chunks::build_cell(&heights.values, &spec);
        cell_file::write(&folder.join(cell_file::FILE_NAME), cell_size, &chunks)?;
        self.progress.advance(1).map(|()| (3 * chunks.len() + 1).ilog(4))
    }

    fn write_normals(&self, heights: &Window<i16>, folder: &Path) -> Result<()> {
        let manifest = &self.plan.manifest;
        let rise = (manifest.v_scale / manifest.h_scale) as f32;
        let normal = |texel: IVec2| {
            let corners = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE];
            normal::of_square(corners.map(|corner| heights[heights.rect.min + texel + corner].into()), rise)
        };
        let cell = Rect::of_size(IVec2::splat(manifest.cell_size as i32));
        let tree = TreeBuilder {
            shape: shape(manifest.cell_size, u32::MAX),
            used: cell.end,
            detailed: cell,
            background: Vec3A::Z,
            finest: |rect| self.progress.check_cancelled().map(|()| Window::from_fn(rect, normal)),
            encode: normal::encode,
            compression: self.compression,
        };
        tree.write(&folder.join(Layer::Normal.file_name()))
    }

    fn write_colors(&self, squares: Rect, levels: u32, ground: &Window<f32>, folder: &Path) -> Result<()> {
        let cell_size = self.plan.manifest.cell_size;
        let Some(colors) = self.colors else { return Ok(()) };
        let (side, covered) = match colors {
            Colors::Image(drape) => {
                let covered = drape.covered(squares);
                (color_side(cell_size, if covered.area() > 0 { drape.density } else { 0.0 }), covered)
            }
            Colors::Painted(_) => (cell_size, squares),
        };
        let per_square = f64::from(side) / f64::from(cell_size);
        let first = (squares.min.as_dvec2() * per_square).as_ivec2();
        let finest = |rect: Rect| {
            self.progress.check_cancelled()?;
            let values = match colors {
                Colors::Painted(colorist) => colorist.texels(rect.moved(first), ground).values,
                Colors::Image(drape) => drape.texels(rect.moved(first), per_square)?.values,
            };
            Ok(Window { rect, values })
        };
        let texel = |place: IVec2| (place - squares.min).as_dvec2() * per_square;
        let tree = TreeBuilder {
            shape: shape(side, levels),
            used: texel(squares.end).ceil().as_ivec2(),
            detailed: Rect { min: texel(covered.min).as_ivec2(), end: texel(covered.end).ceil().as_ivec2() },
            background: drape::BARE,
            finest,
            encode: |linear: Vec3A| linear.to_array().map(|channel| SRGB.encode(channel)),
            compression: self.compression,
        };
        tree.write(&folder.join(Layer::Color.file_name()))
    }
}

/// The fewest texels along a cell's side that keep an image with `density` pixels to a grid square.
pub fn color_side(cell_size: u32, density: f64) -> u32 {
    let needed = (f64::from(cell_size) * density * (1.0 - 1e-4)).ceil() as u32;
    needed.clamp(TILE_SIZE.min(cell_size), COLOR_SIDE.min(256 * cell_size)).next_power_of_two()
}

fn shape(side: u32, mesh_levels: u32) -> TreeShape {
    let tile_size = side.checked_shr(mesh_levels - 1).unwrap_or(0).clamp(TILE_SIZE, LARGEST_TILE).min(side);
    TreeShape { levels: (side / tile_size).ilog2() + 1, tile_size }
}
