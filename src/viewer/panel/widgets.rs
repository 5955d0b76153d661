//! The small pieces that the parts of the panel share.

use egui::{Color32, RichText, Slider, SliderClamping, Ui};
use std::ops::RangeInclusive;

/// The translucent black behind the graph and the north arrow.
pub const BACKDROP: Color32 = Color32::from_black_alpha(160);

/// Adds a name and its value to a grid of two columns.
pub fn row(ui: &mut Ui, name: &str, value: impl Into<String>) {
    ui.label(name);
    ui.label(RichText::new(value).strong());
    ui.end_row();
}

/// A slider that clamps only what is entered, since showing a value that is out of its range must not change it.
pub fn slider<'a>(value: &'a mut f64, range: RangeInclusive<f64>, label: &str) -> Slider<'a> {
    Slider::new(value, range).clamping(SliderClamping::Edits).text(label)
}
