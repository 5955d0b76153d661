//! The scale bar, which is drawn only where one scale holds all over the picture.

use super::card::{Card, INK, LINE_HEIGHT, PADDING, Pen, WHITE};
use super::ticks::{round_up, text_of};
use crate::lod::camera::Camera;
use crate::terrain::metadata::Metadata;
use glam::Vec2;

/// A bar may be wrong by this share, which is about as closely as one can be read.
const MOST_ERROR: f64 = 0.02;
/// The bar is the first round length over this share of the picture's width.
const LEAST_WIDTH_SHARE: f64 = 0.1;
const PARTS: u16 = 4;
/// The height of the bar, in points.
const THICKNESS: f32 = 5.0;

/// The metres across the picture, or why no one scale is true of it.
pub fn true_width(metadata: &Metadata, camera: &Camera) -> Result<f64, String> {
    let looks_down = -camera.axes().z_axis.y > 1.0 - MOST_ERROR;
    let Some(width) = camera.orthographic_width().filter(|_| looks_down) else {
        return Err("the scale changes across this view; give `top_down`, or look straight down with `ortho`".into());
    };
    let error = metadata.place.as_ref().map_or(0.0, |place| place.worst_distortion(metadata.grid.spacing));
    if error > MOST_ERROR {
        return Err(format!("the map's projection changes its scale by up to {:.0}%", 100.0 * error));
    }
    Ok(width)
}

/// The bar for a picture that is so many metres and pixels across.
pub fn card(pen: &mut Pen, metres_across: f64, pixels_across: u32) -> Card {
    let metres = round_up(LEAST_WIDTH_SHARE * metres_across);
    let length = (metres / metres_across * f64::from(pixels_across)) as f32 / pen.pixels_per_point;
    let text = if metres >= 1000.0 { format!("{:.0} km", metres / 1000.0) } else { text_of(metres, metres) + " m" };

    let width = length.max(pen.width_of(&text)) + 2.0 * PADDING;
    let mut card = pen.card(Vec2::new(width, LINE_HEIGHT + THICKNESS + 1.5 * PADDING));
    pen.write_centred(&mut card, Vec2::new(width, PADDING + LINE_HEIGHT) / 2.0, &text);

    let top_left = Vec2::new((width - length) / 2.0, PADDING / 2.0 + LINE_HEIGHT);
    let bottom_right = top_left + Vec2::new(length, THICKNESS);
    card.fill(top_left, bottom_right, INK);
    let part = Vec2::X * length / f32::from(PARTS);
    for index in (1..PARTS).step_by(2) {
        let start = top_left + part * f32::from(index);
        // The last part keeps the outline at its end.
        let end = (start + part).with_y(bottom_right.y).min(bottom_right - 1.0);
        card.fill(start + Vec2::Y, end, WHITE);
    }
    card
}
