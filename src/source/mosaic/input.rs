//! One input of a mosaic: heights whose meaning is settled.

use crate::source::analysis::Statistics;
use crate::source::georef::Georef;
use crate::source::raster::{Derived, HeightRaster, Units};
use std::path::PathBuf;

pub struct MosaicInput {
    pub path: PathBuf,
    /// Every kind of no data is NaN in them.
    pub heights: HeightRaster,
    pub georef: Option<Georef>,
    pub statistics: Statistics,
    /// The scale is positive.
    pub units: Units,
    /// The values are shades of grey, and nothing says how tall they are.
    pub needs_scale: bool,
    pub is_tiles: bool,
    /// The undeclared marks of no data that were found in the file.
    pub marks: Vec<f32>,
}

impl MosaicInput {
    /// The same ground, with its values counted in other units.
    pub fn in_units(self, units: Units) -> Self {
        let old = self.units;
        if units == old {
            return self;
        }
        let convert = move |value| units.value(old.metres(value));
        let mut statistics = self.statistics;
        if statistics.has_data() {
            statistics.lowest.value = convert(statistics.lowest.value);
            statistics.highest.value = convert(statistics.highest.value);
            if old.scale < 0.0 {
                std::mem::swap(&mut statistics.lowest, &mut statistics.highest);
            }
        }
        statistics.is_whole &= old.scale.abs() == units.scale && old.offset == units.offset;
        Self { heights: Box::new(Derived { source: self.heights, function: convert }), statistics, units, ..self }
    }
}
