//! What makes the picture a map: positions, the north arrow, and the key to the tints.

use super::widgets::BACKDROP;
use crate::lod::camera::Camera;
use crate::render::settings::Settings;
use crate::render::shading::tints::tints;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use egui::{Align2, Color32, Context, FontId, LayerId, Mesh, Rect, Rgba, Sense, Stroke, Ui, pos2, vec2};
use glam::{DVec2, DVec3, Vec3Swizzles};

/// The radius of the disc behind the north arrow, in points.
const COMPASS_RADIUS: f32 = 26.0;
/// The height of the strip of tints, in points. Its labels take as much again.
const TINT_STRIP_HEIGHT: f32 = 14.0;
/// The labels of the tints have a decimal if the elevations span fewer metres than this.
const SMALL_ELEVATION_RANGE: f64 = 50.0;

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

/// North, as right and down on a compass that lies level with the view ahead at its top.
fn north_on_screen(metadata: &Metadata, camera: &Camera) -> DVec2 {
    let eye_in_squares = camera.eye.xz() / metadata.grid.spacing;
    let nearest_on_map = eye_in_squares.clamp(DVec2::ZERO, metadata.grid.extent.as_dvec2());
    let north = metadata.place.as_ref().and_then(|place| place.north(nearest_on_map)).unwrap_or(DVec2::NEG_Y);
    let right = camera.axes().x_axis.xz().normalize_or(DVec2::X);
    DVec2::new(north.dot(right), north.dot(right.perp()))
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

/// Draws the key to the relief style's tints, in true elevations.
pub fn tint_bar(ui: &mut Ui, metadata: &Metadata, settings: &Settings) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 2.0 * TINT_STRIP_HEIGHT), Sense::hover());
    let area = response.rect;
    painter.add(tint_strip(area, metadata, settings));

    let [low, high] = metadata.elevations;
    let decimals = usize::from(high - low < SMALL_ELEVATION_RANGE);
    let label = |share: f32, anchor: Align2| {
        let elevation = low + (high - low) * f64::from(share);
        let place = pos2(area.left() + area.width() * share, area.bottom());
        let text = format!("{elevation:.decimals$} m");
        painter.text(place, anchor, text, FontId::proportional(11.0), ui.visuals().text_color());
    };
    label(0.0, Align2::LEFT_BOTTOM);
    label(0.5, Align2::CENTER_BOTTOM);
    label(1.0, Align2::RIGHT_BOTTOM);
}

/// A gradient along the top of `area`, from the lowest ground at the left to the highest at the right.
fn tint_strip(area: Rect, metadata: &Metadata, settings: &Settings) -> Mesh {
    let [low, high] = metadata.elevations;
    let mut strip = Mesh::default();
    let mut add_stop = |elevation: f64, color: DVec3| {
        let share = ((elevation - low) / (high - low).max(1e-9)).min(1.0);
        extend_strip(&mut strip, area.left() + area.width() * share as f32, area.top(), color);
    };

    let mut last_color = DVec3::ZERO;
    for (elevation, color) in tints(&MapToDrawn::IDENTITY.apply(metadata), &MapToDrawn::IDENTITY.apply(settings)) {
        add_stop(elevation, color);
        last_color = color;
    }
    // The last tint goes on to the highest ground.
    add_stop(high, last_color);
    strip
}

/// Adds an upright edge of one linear colour to a strip, and joins it to the edge before.
fn extend_strip(strip: &mut Mesh, x: f32, top: f32, color: DVec3) {
    let color = color.as_vec3();
    let color = Color32::from(Rgba::from_rgb(color.x, color.y, color.z));
    let upper = strip.vertices.len() as u32;
    strip.colored_vertex(pos2(x, top), color);
    strip.colored_vertex(pos2(x, top + TINT_STRIP_HEIGHT), color);
    if upper > 0 {
        strip.add_triangle(upper - 2, upper - 1, upper);
        strip.add_triangle(upper - 1, upper, upper + 1);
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

        let described = position(&metadata, DVec3::new(10.0, 900.0, 50.0), MapToDrawn::new(3.0));
        assert_eq!(described, "32.50000° S, 69.90000° W, 300.0 m");

        let facing_east = Camera::new([0.0; 3], [5.0, -1.0, 0.0]);
        assert!(north_on_screen(&metadata, &facing_east).abs_diff_eq(DVec2::NEG_X, 1e-9));
    }
}
