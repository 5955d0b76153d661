//! Bakes one cell. A cell needs nothing from its neighbours' bakes.

use super::chunks::{self, MeshSpec};
use super::prepare::{Colors, Prepared};
use super::textures::{TreeBuilder, color_side, tree_shape};
use crate::import::plan::MapPlan;
use crate::map::cell_writer::{CellWriter, MapForm};
use crate::map::normal;
use crate::map::png_io::MaskKind;
use crate::map::texture_tree::Layer;
use crate::source::context::Progress;
use crate::source::dem::MeasuredDem;
use crate::source::fractal::paint::Colorist;
use crate::source::imagery;
use crate::source::raster::{Rect, Window};
use crate::support::color::SRGB;
use crate::support::error::Result;
use glam::{IVec2, Vec3A};
use std::path::Path;

/// The steps of progress in one cell: its masks, its meshes, its colours, and its heights and normals.
pub const STEPS: u64 = 4;

pub struct Baker<'a> {
    ground: &'a MeasuredDem,
    plan: &'a MapPlan,
    colors: Option<&'a Colors>,
    form: MapForm,
    progress: &'a Progress,
}

/// A cell whose samples have been read.
struct LoadedCell {
    /// The cell's samples that lie on the map.
    on_map: Rect,
    /// The source's values for those samples, with any margin that painting needs.
    values: Window<f32>,
    /// The stored heights of the whole cell. Beyond the map, they repeat its edge.
    heights: Window<i16>,
}

impl<'a> Baker<'a> {
    pub fn new(prepared: &'a Prepared, form: MapForm, progress: &'a Progress) -> Self {
        Self { ground: &prepared.ground, plan: &prepared.plan, colors: prepared.colors.as_ref(), form, progress }
    }

    /// Writes the cell with this index in the manifest's grid into `parent`.
    pub fn bake(&self, index: usize, parent: &Path) -> Result<()> {
        let manifest = &self.plan.manifest;
        let cell = self.load(index)?;
        let path = parent.join(&manifest.grid[index]);
        let out = CellWriter::create(&path, self.form, manifest.geometry(), &cell.heights.values)?;
        self.write_holes(&cell, &out)?;
        self.write_water(&cell, &out)?;
        self.progress.advance(1)?;

        let meshes_and_colors = || {
            let mesh_levels = self.write_meshes(&cell, &out)?;
            self.progress.advance(1)?;
            self.write_colors(&cell, mesh_levels, &out)?;
            self.progress.advance(1)
        };
        let heights_and_normals = || {
            out.write_heights()?;
            self.write_normals(&cell, &out)?;
            self.progress.advance(1)
        };
        let (first, second) = rayon::join(meshes_and_colors, heights_and_normals);
        first.and(second)?;
        out.finish()
    }

    /// Grid squares along a cell's side.
    fn cell_size(&self) -> u32 {
        self.plan.manifest.cell_size
    }

    fn load(&self, index: usize) -> Result<LoadedCell> {
        let size = self.cell_size() as i32;
        let columns = self.plan.manifest.cells().x as usize;
        let corner = IVec2::new((index % columns) as i32, (index / columns) as i32) * size;
        let whole = Rect::new(corner, IVec2::splat(size + 1));
        let map_bounds = self.ground.filled.bounds();
        let on_map = whole.intersection(map_bounds);

        let margin = if matches!(self.colors, Some(Colors::Painted(_))) { Colorist::MARGIN } else { 0 };
        let values = self.ground.filled.read(on_map.grown(margin).intersection(map_bounds))?;
        let heights = Window::from_fn(on_map, |place| self.plan.quantizer.height(values[place])).padded(whole);
        Ok(LoadedCell { on_map, values, heights })
    }

    fn write_holes(&self, cell: &LoadedCell, out: &CellWriter) -> Result<()> {
        let Some(solid) = self.ground.solid(cell.on_map)? else { return Ok(()) };
        let greys = solid.map(|is_solid| if is_solid { u8::MAX } else { 0 });
        out.write_mask(MaskKind::Holes, &greys.padded(cell.heights.rect).values)
    }

    fn write_water(&self, cell: &LoadedCell, out: &CellWriter) -> Result<()> {
        if !self.plan.manifest.water_map {
            return Ok(());
        }
        let land = Window::from_fn(cell.on_map, |place| {
            let value = cell.values[place];
            let is_water = self.plan.quantizer.is_submerged(value) || self.ground.dem.policy.is_water(place, value);
            if is_water { 0 } else { u8::MAX }
        });
        out.write_mask(MaskKind::Water, &land.padded(cell.heights.rect).values)
    }

    /// Gives the number of levels in the cell's tree of meshes.
    fn write_meshes(&self, cell: &LoadedCell, out: &CellWriter) -> Result<u32> {
        let manifest = &self.plan.manifest;
        let spec = MeshSpec {
            cell_size: manifest.cell_size,
            h_scale: manifest.h_scale,
            v_scale: manifest.v_scale,
            error: self.plan.error,
        };
        let samples = &cell.heights.values;
        out.write_baked_meshes(|| chunks::build_cell(samples, &spec), || chunks::build_bare_cell(samples, &spec))
    }

    /// The finest normals have one texel for each grid square.
    fn write_normals(&self, cell: &LoadedCell, out: &CellWriter) -> Result<()> {
        let heights = &cell.heights;
        let slope_per_unit = (self.plan.manifest.v_scale / self.plan.manifest.h_scale) as f32;
        let normal_at = |texel: IVec2| {
            let corners = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE];
            normal::of_square(corners.map(|corner| heights[heights.rect.min + texel + corner].into()), slope_per_unit)
        };
        let finest = |rect: Rect| {
            self.progress.check_cancelled()?;
            Ok(Window::from_fn(rect, normal_at))
        };
        let texels = Rect::of_size(IVec2::splat(self.cell_size() as i32));
        let shape = tree_shape(self.cell_size(), None);
        let tree = TreeBuilder {
            out: out.tiles(Layer::Normal, shape)?,
            shape,
            used: texels.end,
            detailed: texels,
            background: Vec3A::Z,
            finest,
            encode: normal::encode,
        };
        tree.write()
    }

    fn write_colors(&self, cell: &LoadedCell, mesh_levels: u32, out: &CellWriter) -> Result<()> {
        let Some(colors) = self.colors else { return Ok(()) };
        let squares = Rect::new(cell.on_map.min, cell.on_map.size() - 1);
        let covered = match colors {
            Colors::Image(drape) => drape.covered(squares),
            Colors::Painted(_) => squares,
        };
        let side = match colors {
            Colors::Image(_) if covered.is_empty() => color_side(self.cell_size(), 0.0),
            Colors::Image(drape) => color_side(self.cell_size(), drape.density),
            Colors::Painted(_) => self.cell_size(),
        };
        let per_square = f64::from(side) / f64::from(self.cell_size());

        // The tree counts texels from the cell's corner, and the colours count them from the map's.
        let first_texel = (squares.min.as_dvec2() * per_square).as_ivec2();
        let finest = |rect: Rect| {
            self.progress.check_cancelled()?;
            let texels = match colors {
                Colors::Image(drape) => drape.texels(rect.moved(first_texel), per_square)?,
                Colors::Painted(colorist) => colorist.texels(rect.moved(first_texel), &cell.values),
            };
            Ok(Window { rect, values: texels.values })
        };
        let texel_at = |sample: IVec2| (sample - squares.min).as_dvec2() * per_square;
        let shape = tree_shape(side, Some(mesh_levels));
        let tree = TreeBuilder {
            out: out.tiles(Layer::Color, shape)?,
            shape,
            used: texel_at(squares.end).ceil().as_ivec2(),
            detailed: Rect { min: texel_at(covered.min).as_ivec2(), end: texel_at(covered.end).ceil().as_ivec2() },
            background: imagery::BARE,
            finest,
            encode: |linear: Vec3A| linear.to_array().map(|channel| SRGB.encode(channel)),
        };
        tree.write()
    }
}
