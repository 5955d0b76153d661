//! Where the materials begin.

use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;

/// Latitude, tree line and snow line, in degrees and metres: rough means round the globe.
const CLIMATE: [[f64; 3]; 15] = [
    [-90.0, -2000.0, -900.0],
    [-66.0, -900.0, -300.0],
    [-55.0, 450.0, 900.0],
    [-44.0, 1200.0, 1950.0],
    [-35.0, 2000.0, 3600.0],
    [-22.0, 3900.0, 5700.0],
    [0.0, 3800.0, 4800.0],
    [20.0, 3900.0, 5000.0],
    [30.0, 3800.0, 5200.0],
    [40.0, 2650.0, 3400.0],
    [46.0, 2100.0, 2900.0],
    [61.0, 1050.0, 1600.0],
    [67.0, 650.0, 1200.0],
    [75.0, -300.0, 600.0],
    [90.0, -1500.0, -100.0],
];
/// True metres over which one material gives way to the next, in a real place.
const REAL_BAND_WIDTH: f64 = 130.0;
/// Elsewhere it is the relief over this.
const RELIEF_OVER_BAND: f64 = 16.0;
/// Metres above the water that beaches and bare shores reach.
const SHORE: f64 = 25.0;

pub fn latitude(metadata: &Drawn<Metadata>) -> Option<f64> {
    metadata.place.as_ref().filter(|place| place.is_on_earth()).map(|place| place.middle_lat_lon().x)
}

pub fn band_width(metadata: &Drawn<Metadata>) -> f64 {
    let relief = (metadata.elevations[1] - metadata.elevations[0]).max(metadata.grid.height_unit);
    if latitude(metadata).is_some() { metadata.space.elevation(REAL_BAND_WIDTH) } else { relief / RELIEF_OVER_BAND }
}

/// The tree line and the snow line, in true metres.
fn lines_at(latitude: f64) -> [f64; 2] {
    let next = CLIMATE.partition_point(|row| row[0] < latitude).clamp(1, CLIMATE.len() - 1);
    let (south, north) = (CLIMATE[next - 1], CLIMATE[next]);
    [1, 2].map(|n| south[n] + (north[n] - south[n]) * (latitude - south[0]) / (north[0] - south[0]))
}

/// The elevations at which grass, rock and snow begin. Unless they are set, they follow the latitude. With no place,
/// they follow both the relief and how much ground lies how high, so that neither a lone peak nor a plateau misleads.
pub fn bands(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> [f64; 3] {
    let [low, high] = metadata.elevations;
    // The lowest ground may be an estimate, and what lies below an estimate is no lake.
    let dry_everywhere = metadata.floor() - metadata.space.elevation(SHORE);
    if let Some([trees, snow]) = latitude(metadata).map(lines_at).filter(|_| settings.bands.is_none()) {
        return [
            settings.water_level.unwrap_or(dry_everywhere),
            metadata.space.elevation(trees),
            metadata.space.elevation(snow),
        ];
    }
    let bottom = low + (high - low) / 2000.0 - if high > low { 0.0 } else { 1.0 };
    let shore =
        settings.water_level.unwrap_or(if metadata.accuracy.knows_elevation_range() { bottom } else { dry_everywhere });
    let band = |of_relief: f64, of_area: f64| {
        let by_area = metadata.elevation_above(of_area);
        let line = by_area.max((by_area + low + of_relief * (high - low)) / 2.0);
        if high > low { line.max(shore) } else { high.max(shore) + 1e3 * of_relief }
    };
    settings.bands.unwrap_or([shore, band(0.5, 0.78), band(0.68, 0.93)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lines_fall_toward_the_poles_and_snow_is_above_the_trees() {
        assert_eq!(lines_at(43.0), [2375.0, 3150.0]);
        assert!((-90..=90).map(|latitude| lines_at(latitude.into())).all(|[trees, snow]| trees < snow));
        assert!(
            (30..90)
                .map(f64::from)
                .all(|at| [1.0, -1.0].iter().all(|side| lines_at(side * at)[1] > lines_at(side * (at + 1.0))[1]))
        );
    }
}
