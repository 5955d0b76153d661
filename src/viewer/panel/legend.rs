//! What makes the picture a map: positions, and the north arrow.

use super::widgets::BACKDROP;
use crate::lod::camera::Camera;
use crate::marginalia::north::north_on_screen;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use egui::{Align2, Color32, Context, FontId, LayerId, Stroke, vec2};
use glam::{DVec3, Vec3Swizzles};

/// The radius of the disc behind the north arrow, in points.
const COMPASS_RADIUS: f32 = 26.0;

/// Describes a point of drawn space: by latitude and longitude if the map has a place, and with its true elevation.
pub fn position(metadata: &Metadata, point: DVec3, space: MapToDrawn) -> String {
    let lat_lon = metadata.place.as_ref().and_then(|place| place.lat_lon(point.xz() / metadata.grid.spacing));
    let horizontal = match lat_lon {
        Some(lat_lon) => format!("{}, {}", angle(lat_lon.x, 'N', 'S'), angle(lat_lon.y, 'E', 'W')),
        None => format!("{:.0} E, {:.0} S", point.x, point.z),
    };
    format!("{horizontal}, {:.1} m", space.point_on_map(point).y)
}

fn angle(degrees: f64, positive: char, negative: char) -> String {
    let hemisphere = if degrees < 0.0 { negative } else { positive };
    format!("{:.5}° {hemisphere}", degrees.abs())
}

/// Draws the north arrow in the bottom right corner of the picture.
pub fn north_arrow(context: &Context, metadata: &Metadata, camera: &Camera) {
    let painter = context.layer_painter(LayerId::background());
    let centre = context.content_rect().right_bottom() - vec2(1.5, 1.5) * COMPASS_RADIUS;
    let north = north_on_screen(metadata, camera).as_vec2();
    let to_rim = vec2(north.x, north.y) * COMPASS_RADIUS;

    painter.circle_filled(centre, COMPASS_RADIUS, BACKDROP);
    // The arrow starts near the southern rim, and stops short of the letter.
    painter.arrow(centre - 0.7 * to_rim, 1.05 * to_rim, Stroke::new(2.0, Color32::WHITE));
    painter.text(centre + 0.68 * to_rim, Align2::CENTER_CENTER, "N", FontId::proportional(13.0), Color32::WHITE);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geo::crs::Crs;
    use crate::geo::place::{Place, StoredPlace};
    use crate::terrain::fake;
    use glam::DVec2;

    #[test]
    fn positions_are_true_and_north_is_left_of_a_view_to_the_east() {
        let stored = StoredPlace::new(&Crs::wgs84(), DVec2::new(-70.0, -32.0), DVec2::new(0.01, -0.01)).unwrap();
        let metadata = Metadata { place: Place::new(&stored, DVec2::splat(64.0)), ..fake::metadata(fake::GRID, 1) };

        let described = position(&metadata, DVec3::new(10.0, 900.0, 50.0), MapToDrawn::new(3.0));
        assert_eq!(described, "32.50000° S, 69.90000° W, 300.0 m");

        let facing_east = Camera::new([0.0; 3], [5.0, -1.0, 0.0]);
        assert!(north_on_screen(&metadata, &facing_east).abs_diff_eq(DVec2::NEG_X, 1e-9));
    }
}
