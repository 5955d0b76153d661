//! Gridded XYZ: text with a line for each sample, which gives its two coordinates and its value, in any order.
//!
//! Nothing states the grid, so the file is read twice. The first pass collects the coordinates and finds the evenly
//! spaced ones that they all lie on. The second pass puts each value in its place. A place with no line is a void.

mod table;

pub use table::starts_like_table;

use super::convert::Convert;
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;
use crate::support::limits;
use glam::{DVec2, IVec2};
use rustc_hash::FxHashSet;
use table::{ValueKind, read_points};

/// With more places than this for each point, the points are scattered and not a grid with gaps.
const MOST_PLACES_PER_POINT: f64 = 50.0;

const SCATTERED: &str = "its points do not lie on a grid of at least 2 by 2; gdal_grid makes one of scattered points";

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let grid = PointGrid::find(input)?;
    let size = input.claimed_size(grid.east.count, grid.north.count, f64::INFINITY)?;
    let values = grid.read_values(input, size)?;

    let step = DVec2::new(grid.east.step, grid.north.step);
    let north_west = DVec2::new(grid.east.first, grid.north.first + step.y * f64::from(size.y - 1));
    let transform = Some(north_up(north_west, step));
    let mut description = input.with_sidecars(Description { transform, ..Description::default() });
    // Values that are already negative are heights, whatever the header calls them.
    if grid.value_kind == ValueKind::Depth && description.unit.is_none() && !values.iter().any(|&value| value < 0.0) {
        input.warn("its header says depth, so values count down; `height_scale = 1` turns them up");
        description.unit = Some(-1.0);
    }

    let format = PixelFormat::single(Sample::F32, description.no_data);
    let raster = input.convert_whole(size, &format, convert, |_, pixel| values[pixel])?;
    Ok(Opened { raster, description, is_image: false })
}

/// The grid that a file's points lie on.
struct PointGrid {
    east: GridAxis,
    north: GridAxis,
    value_kind: ValueKind,
}

impl PointGrid {
    /// Makes the first pass.
    fn find(input: &Input) -> Result<Self> {
        let mut eastings = FxHashSet::default();
        let mut northings = FxHashSet::default();
        let mut points = 0.0;
        let value_kind = read_points(input, |point| {
            points += 1.0;
            eastings.insert(point.place.x.to_bits());
            northings.insert(point.place.y.to_bits());
            if eastings.len() + northings.len() > limits::MAP_SIDE as usize {
                return Err(SCATTERED.into());
            }
            Ok(())
        })?;
        let east = GridAxis::through(eastings).ok_or_else(|| input.fault(SCATTERED))?;
        let north = GridAxis::through(northings).ok_or_else(|| input.fault(SCATTERED))?;
        if east.count as f64 * north.count as f64 > MOST_PLACES_PER_POINT * points {
            return Err(input.fault(SCATTERED));
        }
        Ok(Self { east, north, value_kind })
    }

    /// Makes the second pass, and gives the values row by row from the north.
    fn read_values(&self, input: &Input, size: IVec2) -> Result<Vec<f32>> {
        let places = self.east.count * self.north.count;
        input.check_memory_for(Sample::F32.bytes() * places)?;
        let mut values = vec![f32::NAN; places as usize];
        read_points(input, |point| {
            let row = size.y as usize - 1 - self.north.index_of(point.place.y);
            let index = row * size.x as usize + self.east.index_of(point.place.x);
            let earlier = values[index];
            if !earlier.is_nan() && earlier != point.value as f32 {
                return Err(format!("an earlier line gives this place {earlier}"));
            }
            values[index] = point.value as f32;
            Ok(())
        })?;
        Ok(values)
    }
}

/// Evenly spaced coordinates along one axis, in rising order.
struct GridAxis {
    first: f64,
    step: f64,
    count: u64,
}

impl GridAxis {
    /// Two coordinates that differ by no more than this share of the whole span are one, written in two ways.
    const SAME_COORDINATE: f64 = 1e-8;
    /// A coordinate may be off the grid by this share of a step, since it was written with only so many digits.
    const ROUNDING: f64 = 0.2;
    const MOST_STEPS: f64 = 1e9;

    /// Finds the axis on which all of some coordinates lie. They are given as the bits of `f64`s.
    fn through(coordinates: FxHashSet<u64>) -> Option<Self> {
        let mut sorted: Vec<_> = coordinates.into_iter().map(f64::from_bits).collect();
        sorted.sort_by(f64::total_cmp);
        let first = *sorted.first()?;
        let span = sorted.last()? - first;

        // The median gap is about one step. Counting every gap in those gives the steps in the span, even where whole
        // rows or columns are missing, and the span then gives the step far more closely than any one gap does.
        let all_gaps = sorted.windows(2).map(|pair| pair[1] - pair[0]);
        let mut gaps: Vec<_> = all_gaps.filter(|&gap| gap > Self::SAME_COORDINATE * span).collect();
        gaps.sort_by(f64::total_cmp);
        let median_gap = *gaps.get(gaps.len().saturating_sub(1) / 2)?;
        let steps: f64 = gaps.iter().map(|gap| (gap / median_gap).round()).sum();
        let step = span / steps;

        let is_on_axis =
            |&coordinate: &f64| ((coordinate - first) / step + Self::ROUNDING).fract() < 2.0 * Self::ROUNDING;
        if steps < Self::MOST_STEPS && sorted.iter().all(is_on_axis) {
            Some(Self { first, step, count: steps as u64 + 1 })
        } else {
            None
        }
    }

    fn index_of(&self, coordinate: f64) -> usize {
        let steps = ((coordinate - self.first) / self.step).round() as usize;
        steps.min(self.count as usize - 1)
    }
}
