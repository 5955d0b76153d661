//! True distances and bearings between places on a planet. A place has its latitude in `x`, in degrees.

use glam::{DVec2, DVec3};

/// An ellipsoid, by its two radii in metres.
#[derive(Clone, Copy, Debug)]
pub struct Globe {
    pub semi_major: f64,
    pub semi_minor: f64,
}

impl Globe {
    /// The metres between two places at sea level. It is the arc over their chord, which on the Earth is within a
    /// metre of the geodesic up to 500 km.
    pub fn distance(self, from: DVec2, to: DVec2) -> f64 {
        let chord = self.surface_point(from).distance(self.surface_point(to));
        let diameter = 2.0 * self.semi_major;
        diameter * (chord / diameter).min(1.0).asin()
    }

    /// The degrees clockwise from true north at which one place sees another, from 0 to 360.
    pub fn bearing(self, from: DVec2, to: DVec2) -> f64 {
        let chord = self.surface_point(to) - self.surface_point(from);
        let east = DVec2::from_angle(from.y.to_radians()).perp().extend(0.0);
        let north = normal(from).cross(east);
        chord.dot(east).atan2(chord.dot(north)).to_degrees().rem_euclid(360.0)
    }

    /// Metres from the planet's centre, with the north pole on +Z.
    fn surface_point(self, lat_lon: DVec2) -> DVec3 {
        let radii = DVec3::new(self.semi_major, self.semi_major, self.semi_minor);
        radii * (radii * normal(lat_lon)).normalize()
    }
}

/// The direction of up at a place.
fn normal(lat_lon: DVec2) -> DVec3 {
    let latitude = lat_lon.x.to_radians();
    (latitude.cos() * DVec2::from_angle(lat_lon.y.to_radians())).extend(latitude.sin())
}
