//! Opens one elevation file and settles what its numbers mean.

use super::context::{Context, file_name, rounded};
use super::decode::{self, Decoded, Measure, ToHeight};
use super::georef::Georef;
use super::raster::Units;
use super::raster::{Derived, HeightRaster, Raster, Window};
use super::statistics::Statistics;
use crate::options::{BakeOptions, Encoding};
use crate::support::error::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Elevation {
    pub path: PathBuf,
    pub heights: HeightRaster,
    pub georef: Option<Georef>,
    pub statistics: Statistics,
    /// The scale is positive.
    pub units: Units,
    /// The values are shades of grey, and nothing says how tall they are.
    pub needs_scale: bool,
    /// An undeclared mark of no data that was found in it.
    pub mark: Option<f32>,
}

/// Marks that programs use for "no data" and then fail to declare.
const USUAL_MARKS: [f32; 6] = [-9999.0, -32767.0, -32768.0, -99999.0, -999999.0, 65535.0];

/// Real ground that reaches a mark has other ground closer to it than this.
const FAR_FROM_MARK: f32 = 2000.0;

/// A file whose values have not been looked at yet.
pub struct ElevationFile {
    pub path: PathBuf,
    pub heights: Arc<dyn Raster<f32>>,
    pub georef: Option<Georef>,
    measure: Measure,
}

impl ElevationFile {
    pub fn open(path: &Path, options: &BakeOptions, context: &Context) -> Result<Self> {
        let convert = ToHeight { encoding: options.encoding, no_data: options.no_data.map(|mark| mark as f32) };
        let Decoded { raster, georef, measure } = decode::open(path, convert, options, context)?;
        Ok(Self { path: path.to_owned(), heights: raster.into(), georef, measure })
    }

    fn may_have_marks(&self, options: &BakeOptions) -> bool {
        !self.measure.is_image && options.encoding.is_none() && options.no_data.is_none()
    }

    fn without(&self, is_void: impl Fn(f32) -> bool + Send + Sync + 'static) -> HeightRaster {
        Box::new(Derived {
            source: Box::new(Arc::clone(&self.heights)),
            function: move |value| if is_void(value) { f32::NAN } else { value },
        })
    }

    fn warn_of_mark(&self, mark: f32, context: &Context) {
        let advice = "it is taken as no data; name the right mark with `no_data`";
        context.warn_about(&self.path, format_args!("{mark} stands far from every other value, so {advice}"));
    }

    /// Reads all of it. `number` is its place among the inputs.
    pub fn measured(&self, number: usize, options: &BakeOptions, context: &Context) -> Result<Elevation> {
        let stage = || format!("measuring {}", file_name(&self.path));
        let statistics = Statistics::of(&self.heights, &number.to_string(), stage(), context)?;
        let extremes = [statistics.lowest.value, statistics.highest.value];
        if let Some(mark) =
            extremes.into_iter().find(|value| self.may_have_marks(options) && USUAL_MARKS.contains(value))
        {
            let without = self.without(move |value| value == mark);
            let rest = Statistics::of(&*without, &format!("{number}-unmarked"), stage(), context)?;
            if (rest.lowest.value - mark).max(mark - rest.highest.value) > FAR_FROM_MARK {
                self.warn_of_mark(mark, context);
                return self.settled(without, rest, Some(mark), options, context);
            }
        }
        self.unmarked(statistics, options, context)
    }

    /// Goes by a sample of its values, or of those of a file like it.
    pub fn estimated(
        &self,
        sample: &Window<f32>,
        is_own: bool,
        options: &BakeOptions,
        context: &Context,
    ) -> Result<Elevation> {
        let marks = if self.may_have_marks(options) { &USUAL_MARKS[..] } else { &[] };
        let (seen, mut rest): (Vec<f32>, Vec<_>) =
            sample.values.iter().filter(|value| !value.is_nan()).partition(|value| marks.contains(value));
        // Overviews blend an undeclared mark with the ground beside it.
        let blended = if seen.is_empty() { 0 } else { rest.len() / 20 };
        let ranks = rest.len().checked_sub(1).map(|last| [blended, last - blended]);
        let [low, high] =
            ranks.map_or([0.0; 2], |ranks| ranks.map(|rank| *rest.select_nth_unstable_by(rank, f32::total_cmp).1));
        let far: Vec<_> = marks.iter().copied().filter(|mark| (low - mark).max(mark - high) > FAR_FROM_MARK).collect();
        let mark = seen.into_iter().find(|mark| far.contains(mark));
        let reach = (high - low).max(FAR_FROM_MARK / 4.0);
        let is_blend = move |value: f32| {
            mark.is_some_and(|mark| if mark < low { value < low - reach } else { value > high + reach })
        };
        let is_void = move |value: f32| far.contains(&value) || is_blend(value);
        mark.filter(|_| is_own).into_iter().for_each(|mark| self.warn_of_mark(mark, context));
        let statistics = Statistics::of_plane(&sample.map(|value| if is_void(value) { f32::NAN } else { value }));
        self.settled(self.without(is_void), Statistics { is_estimate: true, ..statistics }, mark, options, context)
    }

    pub fn unmarked(&self, statistics: Statistics, options: &BakeOptions, context: &Context) -> Result<Elevation> {
        self.settled(Box::new(Arc::clone(&self.heights)), statistics, None, options, context)
    }

    fn settled(
        &self,
        heights: HeightRaster,
        statistics: Statistics,
        mark: Option<f32>,
        options: &BakeOptions,
        context: &Context,
    ) -> Result<Elevation> {
        let (path, measure, georef, size) = (&self.path, &self.measure, self.georef.clone(), heights.size());
        let extremes = [statistics.lowest.value, statistics.highest.value];
        context.note(format_args!("read {}: {} by {} samples", file_name(path), size.x, size.y));
        let stored = options.encoding.map_or(measure.stored, Encoding::units);
        let unplaced_fractions =
            georef.is_none() && mark.is_none() && !statistics.is_whole && extremes.iter().all(|v| v.abs() <= 1.0);
        let is_shades =
            options.encoding.is_none() && measure.unit.is_none() && (measure.is_image || unplaced_fractions);
        let needs_scale = is_shades && georef.is_none() && options.height_scale.is_none();
        let unit = options.height_scale.unwrap_or_else(|| {
            if is_shades && !needs_scale {
                context.warn_about(path, "its grey values are taken as metres; if they are not, give `height_scale`");
            }
            vertical_unit(path, measure, georef.as_ref().filter(|_| options.encoding.is_none()), context)
        });
        if let Some(encoding) = options.encoding.filter(|_| statistics.has_data()) {
            check_unpacked(
                path,
                encoding,
                [statistics.lowest, statistics.highest].map(|end| stored.metres(end.value)),
            )?;
        }
        let units = stored.then(unit, options.height_offset.unwrap_or(0.0));
        if !(units.scale.is_normal() && units.offset.is_finite()) {
            return Err(Error::file(path, format!("its scale is {} and its offset {}", units.scale, units.offset)));
        }
        let elevation = Elevation { path: path.to_owned(), heights, georef, statistics, units, needs_scale, mark };
        Ok(elevation.in_units(Units { scale: units.scale.abs(), ..units }))
    }
}

impl Elevation {
    /// The same ground, with its values counted in other units.
    pub fn in_units(self, units: Units) -> Self {
        if units == self.units {
            return self;
        }
        let (old, mut statistics) = (self.units, self.statistics);
        let change = move |value| units.value(old.metres(value));
        if statistics.has_data() {
            statistics.lowest.value = change(statistics.lowest.value);
            statistics.highest.value = change(statistics.highest.value);
            if old.scale < 0.0 {
                std::mem::swap(&mut statistics.lowest, &mut statistics.highest);
            }
        }
        statistics.is_whole &= old.scale.abs() == units.scale && old.offset == units.offset;
        Self { heights: Box::new(Derived { source: self.heights, function: change }), statistics, units, ..self }
    }
}

/// Metres in one unit of height.
fn vertical_unit(path: &Path, measure: &Measure, georef: Option<&Georef>, context: &Context) -> f64 {
    if let Some(unit) = measure.unit {
        if unit != 1.0 {
            context.note(format_args!("{} has heights in units of {} m", file_name(path), rounded(unit, 7)));
        }
        return unit;
    }
    let across = georef.and_then(|georef| georef.crs.metres_per_unit());
    let Some(foot) = across.filter(|unit| (unit - 0.3048).abs() < 1e-4) else { return 1.0 };
    let advice = "heights are taken as feet too; if they are metres, give `height_scale = 1`";
    context.warn_about(path, format_args!("it is in feet across and names no vertical unit, so {advice}"));
    foot
}

/// The wrong encoding, or a photograph, unpacks to heights that no planet has.
fn check_unpacked(path: &Path, encoding: Encoding, [low, high]: [f64; 2]) -> Result<()> {
    if low > -15_000.0 && high < 25_000.0 {
        return Ok(());
    }
    let (name, other) = match encoding {
        Encoding::TerrainRgb => ("terrain-rgb", "terrarium"),
        Encoding::Terrarium => ("terrarium", "terrain-rgb"),
    };
    let advice =
        format!("so it is not in that encoding; try `encoding = {other}`, or `no_data` if one value marks voids");
    Err(Error::file(path, format!("as {name} it runs from {low:.0} to {high:.0} m, {advice}")))
}
