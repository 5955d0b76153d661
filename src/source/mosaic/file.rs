//! One elevation file, from its opening until it is ready for the mosaic.

use super::input::MosaicInput;
use crate::options::{BakeOptions, Encoding};
use crate::source::analysis::Statistics;
use crate::source::analysis::no_data::{self, MaskedHeights};
use crate::source::context::{Context, file_name, rounded};
use crate::source::decode::{self, Decoded, Measure, ToHeight, container};
use crate::source::georef::Georef;
use crate::source::raster::{Raster, Rect, Units, Window};
use crate::source::tiles;
use crate::support::error::{Error, Result};
use crate::support::url;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const METRES_IN_A_FOOT: f64 = 0.3048;
/// No planet has ground outside these elevations, in metres.
const LOWEST_PLAUSIBLE: f64 = -15_000.0;
const HIGHEST_PLAUSIBLE: f64 = 25_000.0;

/// A file whose values have not been looked at yet.
pub struct ElevationFile {
    pub path: PathBuf,
    pub heights: Arc<dyn Raster<f32>>,
    pub georef: Option<Georef>,
    /// It is no file, but ground from web map tiles. Its values are metres.
    pub is_tiles: bool,
    /// Its place among the inputs, which names its passes.
    number: usize,
    measure: Measure,
}

impl ElevationFile {
    /// Opens the files that `paths` name, and those in any folders and archives among them.
    pub fn open_all(paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<Vec<Self>> {
        if paths.is_empty() {
            return Err(Error::Invalid("no elevation file was given".into()));
        }
        for &path in paths {
            if tiles::recognise::is_elevation(path, options)? {
                return Ok(vec![Self::of_tiles(path, paths.len(), options, context)?]);
            }
        }
        if let names @ [_, ..] = &options.given_for_tiles()[..] {
            context.warn(format_args!("`{}` had no effect, because only tiles are cut to a place", names.join("`, `")));
        }
        let mut files = Vec::new();
        for (number, path) in container::expand(paths, container::HEIGHTS, context)?.into_iter().enumerate() {
            let convert = ToHeight { encoding: options.encoding, no_data: options.no_data.map(|mark| mark as f32) };
            let Decoded { raster, georef, measure } = decode::open(&path, convert, options, context)?;
            files.push(Self { path, heights: raster.into(), georef, is_tiles: false, number, measure });
        }
        Ok(files)
    }

    fn of_tiles(path: &Path, input_count: usize, options: &BakeOptions, context: &Context) -> Result<Self> {
        if input_count > 1 {
            return Err(Error::file(path, "tiles cannot be joined with other inputs; give them alone"));
        }
        let Decoded { raster, georef, measure } = tiles::open_elevation(path, options, context)?;
        Ok(Self { path: url::shown(path), heights: raster.into(), georef, is_tiles: true, number: 0, measure })
    }

    /// Reads all of the file.
    pub fn measured(&self, options: &BakeOptions, context: &Context) -> Result<MosaicInput> {
        let stage = if self.is_tiles { "reading tiles".into() } else { format!("measuring {}", file_name(&self.path)) };
        let suspects = self.suspected_marks(options);
        let masked = no_data::measure(&self.heights, suspects, &self.number.to_string(), &stage, context)?;
        self.warn_of_marks(&masked, context);
        self.interpreted(masked, options, context)
    }

    /// Does one area's part of [`measured`](Self::measured), and leaves the result in the context's store.
    pub fn precompute_area(&self, area: Rect, context: &Context) -> Result<()> {
        Statistics::measure_area(&self.heights, &self.number.to_string(), area, context)?;
        Ok(())
    }

    /// Goes by a sample of the file's own values.
    pub fn sampled(&self, sample: &Window<f32>, options: &BakeOptions, context: &Context) -> Result<MosaicInput> {
        let masked = self.masked_by_sample(sample, options);
        self.warn_of_marks(&masked, context);
        self.interpreted(masked, options, context)
    }

    /// Goes by a sample of another file that is taken to be like this one. A mark in it is no news about this file.
    pub fn assumed_like(&self, sample: &Window<f32>, options: &BakeOptions, context: &Context) -> Result<MosaicInput> {
        self.interpreted(self.masked_by_sample(sample, options), options, context)
    }

    /// Reads no values, and assumes that they hold no surprises.
    pub fn unread(&self, options: &BakeOptions, context: &Context) -> Result<MosaicInput> {
        self.interpreted(MaskedHeights::unmarked(&self.heights, Statistics::UNKNOWN), options, context)
    }

    /// The values that may mark no data in this file, though it does not say so.
    pub fn suspected_marks(&self, options: &BakeOptions) -> &'static [f32] {
        if self.is_tiles {
            return &[];
        }
        no_data::suspected_marks(self.measure.is_image, options)
    }

    fn masked_by_sample(&self, sample: &Window<f32>, options: &BakeOptions) -> MaskedHeights {
        no_data::estimate(&self.heights, self.suspected_marks(options), sample)
    }

    fn warn_of_marks(&self, masked: &MaskedHeights, context: &Context) {
        for &mark in &masked.marks {
            no_data::warn_of_mark(&self.path, mark, context);
        }
    }

    /// Settles what the file's values mean in metres.
    fn interpreted(&self, masked: MaskedHeights, options: &BakeOptions, context: &Context) -> Result<MosaicInput> {
        let path = &self.path;
        let size = masked.heights.size();
        if !self.is_tiles {
            context.note(format_args!("read {}: {} by {} samples", file_name(path), size.x, size.y));
        }

        let is_shades = self.holds_shades(&masked, options);
        let needs_scale = is_shades && self.georef.is_none() && options.height_scale.is_none();
        if is_shades && !needs_scale && options.height_scale.is_none() {
            context.warn_about(path, "its grey values are taken as metres; if they are not, give `height_scale`");
        }
        let metres_per_unit = match options.height_scale {
            Some(scale) => scale,
            None => self.vertical_unit(options, context),
        };
        let packed_as = options.encoding.filter(|_| !self.is_tiles);
        let stored = packed_as.map_or(self.measure.stored, Encoding::units);
        if let Some(encoding) = packed_as
            && masked.statistics.has_data()
        {
            check_encoding(path, encoding, masked.statistics.range().map(|value| stored.metres(value)))?;
        }
        let units = stored.then(metres_per_unit, options.height_offset.unwrap_or(0.0));
        if !(units.scale.is_normal() && units.offset.is_finite()) {
            return Err(Error::file(path, format!("its scale is {} and its offset {}", units.scale, units.offset)));
        }

        let MaskedHeights { heights, statistics, marks } = masked;
        let georef = self.georef.clone();
        let input = MosaicInput {
            path: path.clone(),
            heights,
            georef,
            statistics,
            units,
            needs_scale,
            is_tiles: self.is_tiles,
            marks,
        };
        // Depths have a negative scale. From here on, a greater value is always higher ground.
        Ok(input.in_units(Units { scale: units.scale.abs(), ..units }))
    }

    /// Whether the values are shades of grey rather than elevations.
    fn holds_shades(&self, masked: &MaskedHeights, options: &BakeOptions) -> bool {
        if options.encoding.is_some() || self.measure.unit.is_some() {
            return false;
        }
        let statistics = &masked.statistics;
        let is_fractions = !statistics.is_whole && statistics.range().iter().all(|value| value.abs() <= 1.0);
        self.measure.is_image || (is_fractions && self.georef.is_none() && masked.marks.is_empty())
    }

    /// Metres in one unit of height, as the file says or implies.
    fn vertical_unit(&self, options: &BakeOptions, context: &Context) -> f64 {
        if let Some(unit) = self.measure.unit {
            if unit != 1.0 {
                context.note(format_args!("{} has heights in units of {} m", file_name(&self.path), rounded(unit, 7)));
            }
            return unit;
        }
        // The tolerance takes in the US survey foot too.
        if options.encoding.is_none()
            && let Some(georef) = &self.georef
            && let Some(horizontal_unit) = georef.crs.metres_per_unit()
            && (horizontal_unit - METRES_IN_A_FOOT).abs() < 1e-4
        {
            let advice = "heights are taken as feet too; if they are metres, give `height_scale = 1`";
            context
                .warn_about(&self.path, format_args!("it is in feet across and names no vertical unit, so {advice}"));
            return horizontal_unit;
        }
        1.0
    }
}

/// The wrong encoding, or a photograph, unpacks to a range of metres that no planet has.
fn check_encoding(path: &Path, encoding: Encoding, [low, high]: [f64; 2]) -> Result<()> {
    if low > LOWEST_PLAUSIBLE && high < HIGHEST_PLAUSIBLE {
        return Ok(());
    }
    let name = encoding.name();
    let other = match encoding {
        Encoding::TerrainRgb => Encoding::Terrarium.name(),
        Encoding::Terrarium => Encoding::TerrainRgb.name(),
    };
    let advice =
        format!("so it is not in that encoding; try `encoding = {other}`, or `no_data` if one value marks voids");
    Err(Error::file(path, format!("as {name} it runs from {low:.0} to {high:.0} m, {advice}")))
}
