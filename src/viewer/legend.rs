//! What makes the picture a map: positions, the north arrow, and the key to the tints.

use crate::lod::camera::Camera;
use crate::render::settings::Settings;
use crate::render::shading::tints::tints;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use egui::{Align2, Color32, Context, FontId, LayerId, Mesh, Rgba, Sense, Stroke, Ui, pos2, vec2};
use glam::{DVec2, DVec3, Vec3Swizzles};

const ARROW_RADIUS: f32 = 26.0;

/// A point of drawn space, with its true elevation.
pub fn position(metadata: &Metadata, at: DVec3, space: MapToDrawn) -> String {
    let angle = |degrees: f64, [up, down]: [char; 2]| {
        format!("{:.5}° {}", degrees.abs(), if degrees < 0.0 { down } else { up })
    };
    let across = match metadata.place.as_ref().and_then(|place| place.lat_lon(at.xz() / metadata.grid.spacing)) {
        Some(at) => format!("{}, {}", angle(at.x, ['N', 'S']), angle(at.y, ['E', 'W'])),
        None => format!("{:.0} E, {:.0} S", at.x, at.z),
    };
    format!("{across}, {:.1} m", space.point_on_map(at).y)
}

/// North, as right and down on a compass that lies level with the view ahead at its top.
fn north_on_screen(metadata: &Metadata, camera: &Camera) -> DVec2 {
    let place = (camera.eye.xz() / metadata.grid.spacing).clamp(DVec2::ZERO, metadata.grid.extent.as_dvec2());
    let north = metadata.place.as_ref().and_then(|own| own.north(place)).unwrap_or(DVec2::NEG_Y);
    let right = camera.axes().x_axis.xz().normalize_or(DVec2::X);
    DVec2::new(north.dot(right), north.dot(right.perp()))
}

pub fn north_arrow(context: &Context, metadata: &Metadata, camera: &Camera) {
    let (painter, north) = (context.layer_painter(LayerId::background()), north_on_screen(metadata, camera).as_vec2());
    let (centre, north) =
        (context.content_rect().right_bottom() - vec2(1.5, 1.5) * ARROW_RADIUS, vec2(north.x, north.y) * ARROW_RADIUS);
    painter.circle_filled(centre, ARROW_RADIUS, Color32::from_black_alpha(160));
    painter.arrow(centre - 0.7 * north, 1.05 * north, Stroke::new(2.0, Color32::WHITE));
    painter.text(centre + 0.68 * north, Align2::CENTER_CENTER, "N", FontId::proportional(13.0), Color32::WHITE);
}

pub fn tint_bar(ui: &mut Ui, metadata: &Metadata, settings: &Settings) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 28.0), Sense::hover());
    let (area, [low, high], mut bar) = (response.rect, metadata.elevations, Mesh::default());
    // The key is in true elevations.
    let tints = tints(&MapToDrawn::IDENTITY.apply(metadata), &MapToDrawn::IDENTITY.apply(settings));
    for (n, (elevation, color)) in (0..).zip(tints.into_iter().chain([(high, tints[tints.len() - 1].1)])) {
        let (x, color) = (
            area.left() + area.width() * ((elevation - low) / (high - low).max(1e-9)).min(1.0) as f32,
            color.as_vec3(),
        );
        [0.0, 14.0].into_iter().for_each(|down| {
            bar.colored_vertex(pos2(x, area.top() + down), Rgba::from_rgb(color.x, color.y, color.z).into())
        });
        (2 * n..2 * n + 2).filter(|_| n > 0).for_each(|last| bar.add_triangle(last - 2, last - 1, last));
    }
    painter.add(bar);
    for (share, anchor) in [(0.0, Align2::LEFT_BOTTOM), (0.5, Align2::CENTER_BOTTOM), (1.0, Align2::RIGHT_BOTTOM)] {
        let label = format!("{:.*} m", usize::from(high - low < 50.0), low + (high - low) * f64::from(share));
        painter.text(
            pos2(area.left() + area.width() * share, area.bottom()),
            anchor,
            label,
            FontId::proportional(11.0),
            ui.visuals().text_color(),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geo::crs::Crs;
    use crate::geo::place::{Place, StoredPlace};
    use crate::terrain::fake;

    #[test]
    fn positions_are_true_and_north_is_left_of_a_view_to_the_east() {
        let stored = StoredPlace::new(&Crs::wgs84(), DVec2::new(-70.0, -32.0), DVec2::new(0.01, -0.01)).unwrap();
        let metadata = Metadata { place: Place::new(&stored, DVec2::splat(64.0)), ..fake::metadata(fake::GRID, 1) };
        assert_eq!(
            position(&metadata, DVec3::new(10.0, 900.0, 50.0), MapToDrawn::new(3.0)),
            "32.50000° S, 69.90000° W, 300.0 m"
        );
        assert!(north_on_screen(&metadata, &Camera::new([0.0; 3], [5.0, -1.0, 0.0])).abs_diff_eq(DVec2::NEG_X, 1e-9));
    }
}
