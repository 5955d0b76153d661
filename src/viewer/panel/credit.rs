//! The credit that a source of tiles asks for, along the bottom of the picture.

use super::widgets::BACKDROP;
use egui::{Color32, Context, FontId, LayerId, Rect, vec2};

const TEXT_POINTS: f32 = 11.0;
/// The points between the text and the edge of its backdrop.
const PADDING: f32 = 3.0;

pub fn show(context: &Context, credit: &str) {
    let painter = context.layer_painter(LayerId::background());
    let picture = context.content_rect();
    let text = painter.layout(
        credit.to_owned(),
        FontId::proportional(TEXT_POINTS),
        Color32::WHITE,
        picture.width() - 2.0 * PADDING,
    );
    let padding = vec2(PADDING, PADDING);
    let backdrop = Rect::from_min_max(picture.right_bottom() - text.size() - 2.0 * padding, picture.right_bottom());
    painter.rect_filled(backdrop, 0.0, BACKDROP);
    painter.galley(backdrop.min + padding, text, Color32::WHITE);
}
