//! The Earth's large basins of dry land below sea level. By their heights alone they look like a sea floor.

use glam::DVec2;
use std::ops::Range;

/// A basin, with generous bounds in degrees.
struct Depression {
    /// What to call the basin in messages.
    name: &'static str,
    latitudes: Range<f64>,
    longitudes: Range<f64>,
    /// An elevation in metres that the basin does not go below.
    floor: f64,
}

static DEPRESSIONS: [Depression; 13] = [
    Depression { name: "the Jordan rift", latitudes: 30.2..33.2, longitudes: 35.0..35.9, floor: -800.0 },
    Depression { name: "Death Valley", latitudes: 35.7..36.9, longitudes: -117.3..-116.5, floor: -120.0 },
    Depression { name: "the Salton trough", latitudes: 32.1..33.9, longitudes: -116.4..-115.2, floor: -120.0 },
    Depression { name: "Qattara, Siwa and Faiyum", latitudes: 28.5..30.6, longitudes: 24.3..31.2, floor: -170.0 },
    Depression { name: "Turpan", latitudes: 42.3..43.1, longitudes: 88.4..90.2, floor: -200.0 },
    Depression { name: "Danakil", latitudes: 13.0..14.8, longitudes: 39.9..41.1, floor: -180.0 },
    Depression { name: "Lake Assal", latitudes: 11.55..11.8, longitudes: 42.3..42.5, floor: -200.0 },
    Depression { name: "the Caspian lowland", latitudes: 36.4..50.5, longitudes: 44.5..55.5, floor: -170.0 },
    Depression { name: "Sarykamysh and Akjagaya", latitudes: 40.7..42.5, longitudes: 56.8..58.6, floor: -120.0 },
    Depression { name: "Lake Eyre", latitudes: -29.6..-27.5, longitudes: 136.5..138.2, floor: -40.0 },
    Depression { name: "the chotts", latitudes: 33.6..34.6, longitudes: 5.8..8.3, floor: -70.0 },
    Depression { name: "Lake Enriquillo", latitudes: 18.3..18.7, longitudes: -72.0..-71.2, floor: -80.0 },
    Depression { name: "San Julián", latitudes: -49.9..-49.3, longitudes: -68.9..-67.9, floor: -140.0 },
];

/// The name of the basin that explains ground as low as `elevation` metres, at a latitude and longitude in degrees.
pub fn depression_at(lat_lon: DVec2, elevation: f64) -> Option<&'static str> {
    let basin = DEPRESSIONS.iter().find(|basin| {
        basin.latitudes.contains(&lat_lon.x) && basin.longitudes.contains(&lat_lon.y) && elevation > basin.floor
    })?;
    Some(basin.name)
}
