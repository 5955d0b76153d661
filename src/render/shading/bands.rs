//! The bands of the natural style: the elevations at which grass, rock and snow begin, and how wide their edges are.
//!
//! On Earth they follow the latitude. A map with no place has them fitted to its own elevations.

use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;

/// The tree line and the snow line at one latitude, in true metres and degrees north.
#[derive(Clone, Copy)]
struct Climate {
    latitude: f64,
    tree_line: f64,
    snow_line: f64,
}

/// Rough means round the globe, from south to north.
const CLIMATES: [Climate; 15] = [
    Climate { latitude: -90.0, tree_line: -2000.0, snow_line: -900.0 },
    Climate { latitude: -66.0, tree_line: -900.0, snow_line: -300.0 },
    Climate { latitude: -55.0, tree_line: 450.0, snow_line: 900.0 },
    Climate { latitude: -44.0, tree_line: 1200.0, snow_line: 1950.0 },
    Climate { latitude: -35.0, tree_line: 2000.0, snow_line: 3600.0 },
    Climate { latitude: -22.0, tree_line: 3900.0, snow_line: 5700.0 },
    Climate { latitude: 0.0, tree_line: 3800.0, snow_line: 4800.0 },
    Climate { latitude: 20.0, tree_line: 3900.0, snow_line: 5000.0 },
    Climate { latitude: 30.0, tree_line: 3800.0, snow_line: 5200.0 },
    Climate { latitude: 40.0, tree_line: 2650.0, snow_line: 3400.0 },
    Climate { latitude: 46.0, tree_line: 2100.0, snow_line: 2900.0 },
    Climate { latitude: 61.0, tree_line: 1050.0, snow_line: 1600.0 },
    Climate { latitude: 67.0, tree_line: 650.0, snow_line: 1200.0 },
    Climate { latitude: 75.0, tree_line: -300.0, snow_line: 600.0 },
    Climate { latitude: 90.0, tree_line: -1500.0, snow_line: -100.0 },
];

/// Where a band begins on a map with no place. It follows both the height range and how much ground lies how high, so
/// that neither a lone peak nor a plateau misleads.
#[derive(Clone, Copy)]
struct FittedLine {
    /// A share of the way from the lowest ground to the highest.
    share_of_range: f64,
    /// The least share of the ground that lies below the line.
    share_of_area: f64,
}

const FITTED_TREE_LINE: FittedLine = FittedLine { share_of_range: 0.5, share_of_area: 0.78 };
const FITTED_SNOW_LINE: FittedLine = FittedLine { share_of_range: 0.68, share_of_area: 0.93 };

/// The true metres over which one material gives way to the next, on Earth.
const EARTH_BAND_WIDTH: f64 = 130.0;
/// Elsewhere, the height range is this many band widths.
const BAND_WIDTHS_IN_RANGE: f64 = 16.0;
/// The true metres above the water that beaches and bare shores reach.
const SHORE_HEIGHT: f64 = 25.0;
/// On a map with no place and no water level, the height range over this is the depth of its lowest lake.
const LAKE_DEPTHS_IN_RANGE: f64 = 2000.0;
/// A level map is all grass: its shore is put this many metres below it, and its lines are fitted to a range of this
/// many metres above it.
const LEVEL_MAP_SHORE: f64 = 1.0;
const LEVEL_MAP_RANGE: f64 = 1e3;

/// The latitude of the map's middle in degrees, if it is on Earth.
pub fn latitude(metadata: &Drawn<Metadata>) -> Option<f64> {
    let place = metadata.place.as_ref()?;
    if place.is_on_earth() { Some(place.middle_lat_lon().x) } else { None }
}

/// The drawn metres from the lowest ground to the highest. It is at least one height unit, so it is never zero.
pub fn height_range(metadata: &Drawn<Metadata>) -> f64 {
    let [low, high] = metadata.elevations;
    (high - low).max(metadata.grid.height_unit)
}

/// The drawn metres over which one material gives way to the next.
pub fn band_width(metadata: &Drawn<Metadata>) -> f64 {
    if latitude(metadata).is_some() {
        metadata.space.elevation(EARTH_BAND_WIDTH)
    } else {
        height_range(metadata) / BAND_WIDTHS_IN_RANGE
    }
}

/// The drawn elevations at which grass, rock and snow begin.
pub fn bands(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> [f64; 3] {
    if let Some(bands) = settings.bands {
        return bands;
    }
    if let Some(latitude) = latitude(metadata) {
        let climate = climate_at(latitude);
        let shore = settings.water_level.unwrap_or_else(|| shore_below_all_ground(metadata));
        return [shore, metadata.space.elevation(climate.tree_line), metadata.space.elevation(climate.snow_line)];
    }
    let shore = settings.water_level.unwrap_or_else(|| fitted_shore(metadata));
    [shore, FITTED_TREE_LINE.elevation(metadata, shore), FITTED_SNOW_LINE.elevation(metadata, shore)]
}

/// The true elevation of the snow line at a latitude.
pub fn snow_line_at(latitude: f64) -> f64 {
    climate_at(latitude).snow_line
}

/// Interpolates linearly in the table of climates.
fn climate_at(latitude: f64) -> Climate {
    let next = CLIMATES.partition_point(|climate| climate.latitude < latitude).clamp(1, CLIMATES.len() - 1);
    let south = CLIMATES[next - 1];
    let north = CLIMATES[next];
    let between =
        |from: f64, to: f64| from + (to - from) * (latitude - south.latitude) / (north.latitude - south.latitude);
    Climate {
        latitude,
        tree_line: between(south.tree_line, north.tree_line),
        snow_line: between(south.snow_line, north.snow_line),
    }
}

/// A shore so low that the map has neither water nor beaches.
fn shore_below_all_ground(metadata: &Drawn<Metadata>) -> f64 {
    metadata.floor() - metadata.space.elevation(SHORE_HEIGHT)
}

/// A shore just above the lowest ground, which makes a lake of that.
fn fitted_shore(metadata: &Drawn<Metadata>) -> f64 {
    // The lowest ground may be an estimate, and what lies below an estimate is no lake.
    if !metadata.accuracy.knows_elevation_range() {
        return shore_below_all_ground(metadata);
    }
    let [low, high] = metadata.elevations;
    let shore = low + (high - low) / LAKE_DEPTHS_IN_RANGE;
    if high > low { shore } else { shore - LEVEL_MAP_SHORE }
}

impl FittedLine {
    /// The line's drawn elevation, which is never below the `shore`.
    fn elevation(self, metadata: &Drawn<Metadata>, shore: f64) -> f64 {
        let [low, high] = metadata.elevations;
        if high > low {
            let by_area = metadata.elevation_above(self.share_of_area);
            let by_area_and_range = (by_area + low + self.share_of_range * (high - low)) / 2.0;
            by_area.max(by_area_and_range).max(shore)
        } else {
            high.max(shore) + LEVEL_MAP_RANGE * self.share_of_range
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lines_fall_toward_the_poles_and_snow_is_above_the_trees() {
        let between_rows = climate_at(43.0);
        assert_eq!(between_rows.tree_line, 2375.0);
        assert_eq!(between_rows.snow_line, 3150.0);

        for latitude in -90..=90 {
            let climate = climate_at(latitude.into());
            assert!(climate.tree_line < climate.snow_line, "{latitude}");
        }
        for degrees in (30..90).map(f64::from) {
            for hemisphere in [1.0, -1.0] {
                let here = climate_at(hemisphere * degrees);
                let poleward = climate_at(hemisphere * (degrees + 1.0));
                assert!(here.snow_line > poleward.snow_line, "{}", here.latitude);
            }
        }
    }
}
