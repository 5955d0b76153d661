//! Polar caps in degrees, which are put on a polar stereographic grid.
//!
//! On the axes of longitude and latitude, the pole would be a whole edge of the map, and nobody would know Antarctica.

use super::georeference::{Georef, north_up};
use crate::geo::crs::{Crs, Unit};
use crate::geo::projection;
use glam::{DVec2, IVec2};

/// The EPSG codes of the Arctic and Antarctic polar stereographic systems. Greenwich is on the vertical axis of both.
const ARCTIC: u16 = 3995;
const ANTARCTIC: u16 = 3031;
/// The latitude at which those two are true to scale, in degrees.
const TRUE_SCALE_LATITUDE: f64 = 71.0;
/// Samples reach a pole, or go right round it, if they fall short by no more than this many steps. Those that stand
/// for areas fall half a step short of the pole, and a whole step short of a turn.
const REACHING_STEPS: f64 = 1.5;

/// The ground between a pole and a parallel.
pub struct Cap {
    /// The polar stereographic system, whose origin is the pole.
    pub crs: Crs,
    /// The metres on that grid from the pole to the parallel.
    pub radius: f64,
}

impl Cap {
    /// The cap that samples from `low` to `high` in `crs` make, if they are angles that go right round one pole, reach
    /// it, and do not cross the equator. `step` is the distance between samples. All are in the units of `crs`.
    pub fn of(crs: &Crs, low: DVec2, high: DVec2, step: DVec2) -> Option<Self> {
        let degrees_per_unit = crs.degrees_per_unit()?;
        let quarter_turn = 90.0 / degrees_per_unit;
        let slack = REACHING_STEPS * step;
        let is_north = low.y + high.y > 0.0;
        let rim = if is_north { low.y } else { high.y };

        let goes_round = high.x - low.x + slack.x >= 4.0 * quarter_turn;
        let reaches_pole = high.y.max(-low.y) + slack.y >= quarter_turn;
        let crosses_equator = low.y < -slack.y && high.y > slack.y;
        if !crs.is_known() || !goes_round || !reaches_pole || crosses_equator {
            return None;
        }
        let polar = polar_system(crs, if is_north { 90.0 } else { -90.0 })?;
        let radius = crs.convert(DVec2::new(0.0, rim), &polar).length();
        radius.is_finite().then_some(Self { crs: polar, radius })
    }

    /// The samples along each side of a grid that holds the cap, and has one on the pole.
    pub fn side(&self, spacing: f64) -> f64 {
        2.0 * (self.radius / spacing).ceil() + 1.0
    }

    /// That grid. It takes the name of `input`.
    pub fn grid(&self, input: &Georef, spacing: f64) -> Georef {
        let side = self.side(spacing);
        let to_edge = spacing * (side - 1.0) / 2.0;
        Georef {
            path: input.path.clone(),
            transform: north_up(DVec2::new(-to_edge, to_edge), DVec2::splat(spacing)),
            crs: self.crs.clone(),
            size: IVec2::splat(side as i32),
        }
    }
}

/// The polar stereographic system on the planet of `crs`, for the pole on the side of the equator where `latitude` is.
pub fn polar_system(crs: &Crs, latitude: f64) -> Option<Crs> {
    if crs.is_on_earth() {
        return Crs::from_epsg(if latitude > 0.0 { ARCTIC } else { ANTARCTIC });
    }
    let pole = 90f64.copysign(latitude);
    let true_scale = TRUE_SCALE_LATITUDE.copysign(latitude);
    let definition =
        format!("+proj=stere +lat_0={pole} +lat_ts={true_scale} {}", projection::datum_of(crs.definition()));
    let polar = Crs::from_proj("", &definition, Unit::Metres(1.0));
    polar.is_known().then_some(polar)
}
