//! The ground under each texel, for the styles that are painted from the heights.

use super::frame::TexelFrame;
use super::tiles;
use crate::export::mesher::threads_for;
use crate::lod::ambient_occlusion::{FARTHEST_REACH, sky_shares};
use crate::map::grid::Lattice;
use crate::source::context::Progress;
use crate::support::color::SRGB;
use crate::support::error::Result;
use crate::support::sync::side_by_side;
use crate::terrain::Terrain;
use glam::{DVec2, FloatExt, Vec2, Vec3A};

/// Rows are painted in bands of this many. It is the height of a tile, so most are read for one band alone.
const BAND_ROWS: u32 = 256;

/// What a style colours a texel by. Lengths are in true metres.
pub struct GroundTexel {
    /// From 0 at the map's north-west corner to 1 at its south-east.
    pub on_map: Vec2,
    pub elevation: f32,
    /// The rise for each metre east and south.
    pub gradient: Vec2,
    /// The share of the sky that the ground round about hides, if the style [needs](GroundNeeds) it.
    pub hollow: f32,
    /// The share of the texel that water covers.
    pub water: f32,
    /// The metres below the water level, or zero.
    pub depth: f32,
    /// The share of the texel that is out in masked water or in a flat sea, whose depth is not known.
    pub offshore: f32,
}

/// What a style needs to know of the ground, besides its shape.
#[derive(Clone, Copy)]
pub struct GroundNeeds {
    pub water_level: Option<f32>,
    pub hollows: bool,
}

/// The sRGB texels, row by row, of a style that gives the linear colour of each.
pub fn paint(
    terrain: &dyn Terrain,
    frame: &TexelFrame,
    needs: GroundNeeds,
    color_of: impl Fn(&GroundTexel) -> Vec3A + Sync,
    progress: &Progress,
) -> Result<Vec<[u8; 3]>> {
    let land = if terrain.metadata().has_water_mask { Some(tiles::land(terrain, frame, progress)?) } else { None };
    let srgb = &*SRGB;
    let first_rows: Vec<_> = (0..frame.size.y).step_by(BAND_ROWS as usize).collect();
    progress.begin("painting the texture", first_rows.len() as u64);
    let bands = side_by_side(&first_rows, threads_for(terrain), |&first_row| {
        progress.advance(1)?;
        let end_row = (first_row + BAND_ROWS).min(frame.size.y);
        let band = Band::read(terrain, frame, needs, [first_row, end_row - 1])?;
        let columns: Vec<_> = (0..frame.size.x).map(|column| band.line(0, frame.middle_of(0, column))).collect();
        let mut texels = Vec::with_capacity(((end_row - first_row) * frame.size.x) as usize);
        for row in first_row..end_row {
            let row_line = band.line(1, frame.middle_of(1, row));
            for (column, &column_line) in columns.iter().enumerate() {
                let land = land.as_ref().map_or(u8::MAX, |land| land[(row * frame.size.x) as usize + column]);
                let color = color_of(&band.texel(column_line, row_line, land));
                texels.push([srgb.encode(color.x), srgb.encode(color.y), srgb.encode(color.z)]);
            }
        }
        Ok(texels)
    });
    Ok(bands.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// Where a column or a row of texels lies among the samples of a band.
#[derive(Clone, Copy)]
struct BandLine {
    /// The last sample at or before it.
    sample: usize,
    /// How far it is from there toward the next.
    fraction: f32,
    /// Its share of the way across the map.
    on_map: f32,
}

impl BandLine {
    fn moved(self, samples: f32) -> Self {
        let fraction = self.fraction + samples;
        let sample = self.sample.saturating_add_signed(fraction.floor() as isize);
        Self { sample, fraction: fraction - fraction.floor(), ..self }
    }
}

/// The bilinear surface at a place, in metres.
struct Interpolated {
    elevation: f32,
    /// From one sample to the next, east and south.
    rise: Vec2,
}

/// The elevations under some rows of texels, no closer together than the texels are.
struct Band {
    lattice: Lattice,
    elevations: Vec<f32>,
    /// The share of the sky that each sample sees, out of 255. It is empty if it is not needed.
    sky: Vec<u8>,
    extent: DVec2,
    /// The metres between samples, and along a texel.
    sample_spacing: f32,
    texel_size: f32,
    height_unit: f32,
    water_level: Option<f32>,
}

impl Band {
    fn read(
        terrain: &dyn Terrain,
        frame: &TexelFrame,
        needs: GroundNeeds,
        [first_row, last_row]: [u32; 2],
    ) -> Result<Self> {
        let grid = terrain.grid();
        let step = (1.0 / frame.density).max(1.0) as u32;
        let sample_before =
            |column, row| DVec2::new(frame.middle_of(0, column), frame.middle_of(1, row)).as_uvec2() / step;
        // Slopes need a sample to spare on each side, and hollows need more.
        let margin = if needs.hollows { FARTHEST_REACH.div_ceil(step as usize) as i32 } else { 1 };
        let first = sample_before(0, first_row).as_ivec2() - margin;
        let count = (sample_before(frame.size.x - 1, last_row).as_ivec2() + 2 + margin - first).as_uvec2();
        let lattice = Lattice { origin: first * step as i32, step, count };
        let heights = terrain.heights(lattice)?;
        let elevations: Vec<_> = heights.into_iter().map(|height| grid.elevation(height.into()) as f32).collect();
        let sample_spacing = (grid.spacing * f64::from(step)) as f32;
        Ok(Self {
            lattice,
            sky: if needs.hollows { sky_shares(lattice, &elevations, sample_spacing, 0.0) } else { Vec::new() },
            elevations,
            extent: grid.extent.as_dvec2(),
            sample_spacing,
            texel_size: (grid.spacing / frame.density) as f32,
            height_unit: grid.height_unit as f32,
            water_level: needs.water_level,
        })
    }

    /// `place` is in grid squares.
    fn line(&self, axis: usize, place: f64) -> BandLine {
        let samples = (place - f64::from(self.lattice.origin[axis])) / f64::from(self.lattice.step);
        BandLine {
            sample: samples as usize,
            fraction: samples.fract() as f32,
            on_map: (place / self.extent[axis]) as f32,
        }
    }

    #[inline(always)]
    fn square_at(&self, column: BandLine, row: BandLine) -> Interpolated {
        let width = self.lattice.count.x as usize;
        let samples = &self.elevations[row.sample * width + column.sample..][..width + 2];
        let north_west = samples[0];
        let north_east = samples[1];
        let south_west = samples[width];
        let south_east = samples[width + 1];
        let north = north_west.lerp(north_east, column.fraction);
        let south = south_west.lerp(south_east, column.fraction);
        let rise_east = (north_east - north_west).lerp(south_east - south_west, row.fraction);
        Interpolated { elevation: north.lerp(south, row.fraction), rise: Vec2::new(rise_east, south - north) }
    }

    #[inline(always)]
    fn hollow_at(&self, column: BandLine, row: BandLine) -> f32 {
        if self.sky.is_empty() {
            return 0.0;
        }
        let along_row = |row: usize| {
            let west = row * self.lattice.count.x as usize + column.sample;
            f32::from(self.sky[west]).lerp(self.sky[west + 1].into(), column.fraction)
        };
        1.0 - along_row(row.sample).lerp(along_row(row.sample + 1), row.fraction) / 255.0
    }

    /// The rise from half a sample before a place to half a sample after it, each way.
    fn central_rise(&self, column: BandLine, row: BandLine) -> Vec2 {
        let at = |column, row| self.square_at(column, row).elevation;
        let east = at(column.moved(0.5), row) - at(column.moved(-0.5), row);
        let south = at(column, row.moved(0.5)) - at(column, row.moved(-0.5));
        Vec2::new(east, south)
    }

    /// It finds water as `water_over` does in glsl/compose.frag. `land` is the mask's share of land, out of 255.
    #[inline(always)]
    fn texel(&self, column: BandLine, row: BandLine, land: u8) -> GroundTexel {
        let square = self.square_at(column, row);
        let elevation = square.elevation;
        // In the middle of a square the two agree. Elsewhere the square's own slope would jump at its sides.
        let rise = if self.texel_size < self.sample_spacing { self.central_rise(column, row) } else { square.rise };
        let gradient = rise / self.sample_spacing;

        let masked = (0.5 + (0.5 - f32::from(land) / 255.0) * self.sample_spacing / self.texel_size).clamp(0.0, 1.0);
        let on_map = Vec2::new(column.on_map, row.on_map);
        let hollow = self.hollow_at(column, row);
        let mut texel =
            GroundTexel { on_map, elevation, gradient, hollow, water: masked, depth: 0.0, offshore: masked };
        if let Some(level) = self.water_level {
            // A baked sea lies at its level to within rounding, so the shore is half a unit above.
            let depth = level + self.height_unit / 2.0 - elevation;
            // Most ground is higher above the water than it rises across a texel.
            if -depth > gradient.abs().element_sum() * self.texel_size {
                return texel;
            }
            let rise = (gradient.length() * self.texel_size).max(f32::MIN_POSITIVE);
            texel.water = masked.max((0.5 + depth / rise).clamp(0.0, 1.0));
            texel.depth = depth.max(0.0);
            if (0.0..=self.height_unit).contains(&depth) {
                texel.offshore = 1.0;
            }
        }
        texel
    }
}

/// GLSL's `smoothstep`, whose ends may come in either order.
#[inline]
pub fn smooth_between(from: f32, to: f32, value: f32) -> f32 {
    // The ends are mostly constants, so this division is made when the code is compiled.
    let scale = 1.0 / (to - from);
    let share = ((value - from) * scale).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
