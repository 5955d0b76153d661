//! The legend of the relief and slope styles: a card at the right of the picture, above the north arrow.

use super::widgets::BACKDROP;
use crate::marginalia::legend::slope_class_name;
use crate::marginalia::ticks::round_ticks;
use crate::palette::{SLOPE_CLASSES, SLOPE_SPAN};
use crate::render::settings::{Settings, Style};
use crate::render::shading::ramp;
use crate::terrain::metadata::Metadata;
use crate::viewer::palettes;
use egui::text::{LayoutJob, TextWrapping};
use egui::{Align2, Color32, Context, FontId, LayerId, Mesh, Painter, Rect, Stroke, lerp, pos2, vec2};

// Lengths are in points.
const CARD_WIDTH: f32 = 104.0;
/// The gap between the card and the right and bottom of the picture. The north arrow fits under it.
const CARD_MARGIN: egui::Vec2 = vec2(8.0, 74.0);
const PADDING: f32 = 9.0;
const TITLE_HEIGHT: f32 = 24.0;
const BAR_WIDTH: f32 = 20.0;
/// The bar is shorter than this only in a small window.
const TALLEST_RAMP: f32 = 220.0;
const CLASS_HEIGHT: f32 = 20.0;
const TICK_LENGTH: f32 = 4.0;
/// The least distance between ticks.
const TICK_SPACING: f32 = 22.0;
const FONT_SIZE: f32 = 12.0;

/// Draws the legend of the style that is shown, which must be relief or slope.
pub fn show(context: &Context, metadata: &Metadata, settings: &Settings) {
    let painter = context.layer_painter(LayerId::background());
    let style = settings.effective_style(metadata);
    let title = palettes::label(style, settings.palette);
    if style == Style::Slope && settings.palette.is_none() {
        let bar = card(context, &painter, title, CLASS_HEIGHT * SLOPE_CLASSES.len() as f32);
        return slope_classes(&painter, bar);
    }

    let bar = card(context, &painter, title, TALLEST_RAMP);
    let scale = match style {
        Style::Slope => KeyScale { bar, range: SLOPE_SPAN, unit: "°" },
        _ => KeyScale { bar, range: metadata.elevations, unit: " m" },
    };
    let colors = ramp::for_map(metadata, settings);
    scale.fill(&painter, |value| colors.srgb_at(value));

    let [low, high] = scale.range;
    let snow_line = ramp::snow_line(metadata, settings).filter(|line| (low..high).contains(line));
    if let Some(line) = snow_line {
        scale.mark_snow(&painter, line);
    }
    for tick in round_ticks(scale.range, bar.height() / TICK_SPACING) {
        let y = scale.y_of(tick.value);
        let hides_snow_label = snow_line.is_some_and(|line| (scale.y_of(line) - y).abs() < FONT_SIZE);
        if !hides_snow_label {
            label_tick(&painter, bar, y, format!("{}{}", tick.text, scale.unit));
        }
    }
}

/// Draws the card and its title, and returns the place for a bar of at most `tallest_bar` points.
fn card(context: &Context, painter: &Painter, title: String, tallest_bar: f32) -> Rect {
    let picture = context.content_rect();
    let trim = TITLE_HEIGHT + 2.0 * PADDING;
    let room = picture.height() - CARD_MARGIN.y - PADDING - trim;
    let bar_height = tallest_bar.min(room).max(TICK_SPACING).floor();
    let corner = picture.right_bottom() - CARD_MARGIN;
    let card = Rect::from_min_max(corner - vec2(CARD_WIDTH, bar_height + trim), corner);
    painter.rect_filled(card, PADDING / 2.0, BACKDROP);

    let inside = card.shrink(PADDING);
    let mut title = LayoutJob::simple_singleline(title, FontId::proportional(FONT_SIZE), Color32::WHITE);
    title.wrap = TextWrapping::truncate_at_width(inside.width());
    painter.galley(inside.min, painter.layout_job(title), Color32::WHITE);
    Rect::from_min_size(inside.min + vec2(0.0, TITLE_HEIGHT), vec2(BAR_WIDTH, bar_height))
}

/// Draws a swatch for each class of slope, with the steepest at the top.
fn slope_classes(painter: &Painter, bar: Rect) {
    let height = bar.height() / SLOPE_CLASSES.len() as f32;
    for (index, class) in SLOPE_CLASSES.iter().enumerate() {
        let bottom = bar.bottom() - height * index as f32;
        let [red, green, blue] = class.color;
        let swatch = Rect::from_x_y_ranges(bar.x_range(), bottom - height..=bottom);
        painter.rect_filled(swatch, 0.0, Color32::from_rgb(red, green, blue));

        label(painter, bar, swatch.center().y, slope_class_name(index));
    }
}

fn label(painter: &Painter, bar: Rect, y: f32, text: String) {
    let place = pos2(bar.right() + 1.5 * TICK_LENGTH, y);
    painter.text(place, Align2::LEFT_CENTER, text, FontId::proportional(FONT_SIZE), Color32::WHITE);
}

fn label_tick(painter: &Painter, bar: Rect, y: f32, text: String) {
    painter.hline(bar.right()..=bar.right() + TICK_LENGTH, y, Stroke::new(1.0, Color32::WHITE));
    label(painter, bar, y, text);
}

/// An upright bar that stands for a range of values, with the lowest at the bottom.
struct KeyScale {
    bar: Rect,
    range: [f64; 2],
    /// What follows each number.
    unit: &'static str,
}

impl KeyScale {
    fn y_of(&self, value: f64) -> f32 {
        let [low, high] = self.range;
        let share = if high > low { (value - low) / (high - low) } else { 0.5 };
        lerp(self.bar.bottom()..=self.bar.top(), share as f32)
    }

    /// Paints the bar in rows a point high, so that a step is as sharp as it is on the ground.
    fn fill(&self, painter: &Painter, srgb_at: impl Fn(f64) -> [u8; 3]) {
        let [low, high] = self.range;
        let rows = self.bar.height() as u16;
        let mut mesh = Mesh::default();
        for row in 0..rows {
            let [red, green, blue] = srgb_at(lerp(low..=high, (f64::from(row) + 0.5) / f64::from(rows)));
            let bottom = self.bar.bottom() - f32::from(row);
            let strip = Rect::from_x_y_ranges(self.bar.x_range(), bottom - 1.0..=bottom);
            mesh.add_colored_rect(strip, Color32::from_rgb(red, green, blue));
        }
        painter.add(mesh);
    }

    /// Whitens half of the bar above the snow line. The other half keeps the tint of ground that is bare.
    fn mark_snow(&self, painter: &Painter, snow_line: f64) {
        let y = self.y_of(snow_line);
        painter.rect_filled(Rect::from_min_max(self.bar.center_top(), pos2(self.bar.right(), y)), 0.0, Color32::WHITE);
        label_tick(painter, self.bar, y, "snow line".into());
    }
}
