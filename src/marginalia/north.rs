//! The north arrow.

use super::card::{Card, INK, Pen};
use crate::lod::camera::Camera;
use crate::terrain::metadata::Metadata;
use glam::{DVec2, Vec2, Vec3Swizzles};

/// Half the side of the card, in points.
const RADIUS: f32 = 28.0;
/// The arrow's other half is paler, as on a compass rose.
const GREY: [u8; 3] = [130; 3];

/// True north at the eye, as right and down on a compass that lies level with the view ahead at its top.
pub fn north_on_screen(metadata: &Metadata, camera: &Camera) -> DVec2 {
    let eye_in_squares = camera.eye.xz() / metadata.grid.spacing;
    let nearest_on_map = eye_in_squares.clamp(DVec2::ZERO, metadata.grid.extent.as_dvec2());
    let north = metadata.place.as_ref().and_then(|place| place.north(nearest_on_map)).unwrap_or(DVec2::NEG_Y);
    let right = camera.axes().x_axis.xz().normalize_or(DVec2::X);
    DVec2::new(north.dot(right), north.dot(right.perp()))
}

pub fn card(pen: &mut Pen, metadata: &Metadata, camera: &Camera) -> Card {
    let north = north_on_screen(metadata, camera).as_vec2() * RADIUS;
    // The shape is given in radii to the east and to the north of the card's middle.
    let point = |east: f32, northward: f32| RADIUS + north.perp() * east + north * northward;
    let mut card = pen.card(Vec2::splat(2.0 * RADIUS));
    card.fill_triangle([point(0.0, 0.35), point(0.3, -0.75), point(-0.02, -0.5)], GREY);
    card.fill_triangle([point(0.0, 0.35), point(-0.3, -0.75), point(0.0, -0.5)], INK);
    pen.write_centred(&mut card, point(0.0, 0.65), "N");
    card
}
