//! Where the sun is at a moment, as seen from a map.
//!
//! Its place in the sky comes from Reda and Andreas, "Solar Position Algorithm for Solar Radiation Applications", 2004.

use super::moment::{Date, Moment};
use super::place::Place;
use crate::support::error::{Error, Result};
use solar_positioning::time::JulianDate;
use solar_positioning::{Location, RefractionCorrection, SolarPositions, delta_t};

/// The sun's azimuth, clockwise from the grid's north, and its elevation, both in degrees. They are for the middle of
/// the map, and allow for refraction in ordinary air.
pub fn sun_over(place: Option<&Place>, moment: Moment) -> Result<[f64; 2]> {
    let refuse =
        |cause: &str| Error::Invalid(format!("the sun cannot be placed by `time`, because {cause}; give `sun`"));
    let place = place.ok_or_else(|| refuse("the map has no latitude or longitude"))?;
    if !place.is_on_earth() {
        return Err(refuse("the map is not of the Earth"));
    }
    let middle = place.middle_lat_lon();
    let north = place.squares(middle).and_then(|squares| place.north(squares));
    let north = north.ok_or_else(|| refuse("the map's projection has no north at its middle"))?;

    let location = Location { latitude: middle.x, longitude: middle.y };
    let position = julian_date(moment).and_then(|date| {
        SolarPositions::new().at_from_julian(date, location, 0.0, Some(RefractionCorrection::standard()))
    });
    let position = position.map_err(|cause| refuse(&cause.to_string()))?;
    // `north` is east and south on the grid.
    let bearing_of_north = north.x.atan2(-north.y).to_degrees();
    Ok([(position.azimuth() + bearing_of_north).rem_euclid(360.0), position.elevation_angle()])
}

fn julian_date(moment: Moment) -> solar_positioning::Result<JulianDate> {
    // This is how far the Earth's spin lags an even clock. It changes by a second a year, so any day of the year will do.
    let delta_t = delta_t::estimate(moment.date.year.into())?;
    let utc = moment.in_utc();
    let Date { year, month, day } = utc.date;
    let [hour, minute, second] = utc.time_of_day();
    JulianDate::from_utc(year as i32, month, day, hour, minute, second.into(), delta_t)
}
