//! The key to the colours of the relief and slope styles.

use super::card::{Card, INK, LINE_HEIGHT, PADDING, Pen, WHITE};
use super::ticks::round_ticks;
use crate::palette::{SLOPE_CLASSES, SLOPE_SPAN};
use crate::render::settings::{Settings, Style};
use crate::render::shading::ramp;
use crate::terrain::metadata::Metadata;
use glam::Vec2;

// Lengths are in points.
const BAR_WIDTH: f32 = 18.0;
const TALLEST_BAR: f32 = 200.0;
const TICK_LENGTH: f32 = 4.0;
const TICK_SPACING: f32 = 24.0;
/// The bar starts below the title, with room for half a label above it.
const BAR_TOP: f32 = PADDING + 1.6 * LINE_HEIGHT;

/// A text beside the bar, at a share of its height from the bottom.
struct Label {
    share: f32,
    text: String,
}

/// What to call one of the [`SLOPE_CLASSES`].
pub fn slope_class_name(index: usize) -> String {
    let from = SLOPE_CLASSES[index].from_degrees;
    match SLOPE_CLASSES.get(index + 1) {
        Some(next) if index == 0 => format!("under {}°", next.from_degrees),
        Some(next) => format!("{from}–{}°", next.from_degrees),
        None => format!("over {from}°"),
    }
}

/// A card of about `room` points high at most, or `None` for a style whose colours stand for nothing.
pub fn card(pen: &mut Pen, metadata: &Metadata, settings: &Settings, room: f32) -> Option<Card> {
    let height = (room - BAR_TOP - LINE_HEIGHT).clamp(2.0 * TICK_SPACING, TALLEST_BAR);
    match settings.effective_style(metadata) {
        Style::Slope if settings.palette.is_none() => Some(slope_classes(pen)),
        Style::Slope => Some(ramp_card(pen, metadata, settings, height, Quantity::SLOPE)),
        Style::Relief => Some(ramp_card(pen, metadata, settings, height, Quantity::elevation(metadata))),
        Style::Imagery | Style::Natural => None,
    }
}

/// What a ramp's colours stand for.
struct Quantity {
    title: &'static str,
    unit: &'static str,
    range: [f64; 2],
}

impl Quantity {
    const SLOPE: Self = Self { title: "Slope", unit: "°", range: SLOPE_SPAN };

    fn elevation(metadata: &Metadata) -> Self {
        Self { title: "Elevation", unit: " m", range: metadata.elevations }
    }
}

fn slope_classes(pen: &mut Pen) -> Card {
    let count = SLOPE_CLASSES.len() as f32;
    let label = |index| Label { share: (index as f32 + 0.5) / count, text: slope_class_name(index) };
    let labels: Vec<_> = (0..SLOPE_CLASSES.len()).map(label).collect();
    let color_at = |share: f32| SLOPE_CLASSES[(share * count).min(count - 1.0) as usize].color;
    bar_card(pen, Quantity::SLOPE.title, count * LINE_HEIGHT, &labels, color_at)
}

fn ramp_card(pen: &mut Pen, metadata: &Metadata, settings: &Settings, height: f32, quantity: Quantity) -> Card {
    let [low, high] = quantity.range;
    let share_of = |value: f64| if high > low { ((value - low) / (high - low)) as f32 } else { 0.5 };
    let snow = ramp::snow_line(metadata, settings).filter(|line| (low..high).contains(line)).map(share_of);

    let mut labels = Vec::new();
    for tick in round_ticks(quantity.range, height / TICK_SPACING) {
        let share = share_of(tick.value);
        if snow.is_none_or(|snow| (snow - share).abs() * height >= LINE_HEIGHT) {
            labels.push(Label { share, text: tick.text + quantity.unit });
        }
    }
    labels.extend(snow.map(|share| Label { share, text: "snow line".into() }));

    let colors = ramp::for_map(metadata, settings);
    let color_at = |share: f32| colors.srgb_at(low + f64::from(share) * (high - low));
    let mut card = bar_card(pen, quantity.title, height, &labels, color_at);
    if let Some(share) = snow {
        // The other half of the bar keeps the tint of ground that is bare.
        let bottom_right = Vec2::new(PADDING + BAR_WIDTH, BAR_TOP + (1.0 - share) * height);
        card.fill(Vec2::new(PADDING + BAR_WIDTH / 2.0, BAR_TOP), bottom_right, WHITE);
    }
    card
}

/// A card with an upright bar, whose colours are given by the share of its height from the bottom.
fn bar_card(pen: &mut Pen, title: &str, height: f32, labels: &[Label], color_at: impl Fn(f32) -> [u8; 3]) -> Card {
    let bar_right = PADDING + BAR_WIDTH;
    let text_left = bar_right + 2.0 * TICK_LENGTH;
    let title_right = PADDING + pen.width_of(title);
    let right = labels.iter().map(|label| text_left + pen.width_of(&label.text)).fold(title_right, f32::max);
    let mut card = pen.card(Vec2::new(right + PADDING, BAR_TOP + height + 1.5 * PADDING));
    pen.write(&mut card, Vec2::new(PADDING, PADDING + LINE_HEIGHT / 2.0), title);

    let y_of = |share: f32| BAR_TOP + (1.0 - share) * height;
    card.fill(Vec2::new(PADDING, BAR_TOP) - 1.0, Vec2::new(bar_right, y_of(0.0)) + 1.0, INK);
    let rows = (height * pen.pixels_per_point).ceil();
    for row in 0..rows as u32 {
        let [bottom, middle, top] = [0.0, 0.5, 1.0].map(|part| (row as f32 + part) / rows);
        card.fill(Vec2::new(PADDING, y_of(top)), Vec2::new(bar_right, y_of(bottom)), color_at(middle));
    }
    for Label { share, text } in labels {
        let y = y_of(*share);
        card.fill(Vec2::new(bar_right, y - 0.5), Vec2::new(bar_right + TICK_LENGTH, y + 0.5), INK);
        pen.write(&mut card, Vec2::new(text_left, y), text);
    }
    card
}
