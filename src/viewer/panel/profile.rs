//! The figures of a way over the ground, and the plot of its elevation profile.

use super::widgets::{BACKDROP, row};
use crate::overlay::measure::{Measurement, ProfilePoint};
use crate::viewer::ruler;
use egui::{Align2, Color32, FontId, Grid, Painter, Pos2, Rect, Sense, Stroke, Ui, pos2, remap, vec2};

const PLOT_HEIGHT: f32 = 110.0;
/// The points above and below the curve that are left for text.
const TEXT_HEIGHT: f32 = 14.0;
/// The plot spans at least this many metres of elevation, so that the noise of level ground does not fill it.
const MIN_RANGE: f64 = 2.0;
const CURVE_COLOR: Color32 = Color32::from_rgb(255, 200, 90);

/// `id` tells this table from others in the same window.
pub fn show(ui: &mut Ui, id: &str, measurement: &Measurement) {
    Grid::new(id).spacing([14.0, 0.0]).min_row_height(15.0).show(ui, |ui| {
        for figure in ruler::figures(measurement) {
            row(ui, figure.name, figure.value);
        }
    });
    plot(ui, measurement);
}

/// Carries a profile's metres to points on the screen.
struct Axes {
    area: Rect,
    distance: f64,
    low: f64,
    high: f64,
}

impl Axes {
    fn place(&self, point: &ProfilePoint) -> Option<Pos2> {
        let top = self.high.max(self.low + MIN_RANGE);
        let across = (point.distance / self.distance) as f32;
        let up = remap(point.elevation?, self.low..=top, 0.0..=1.0) as f32;
        Some(pos2(self.area.left() + across * self.area.width(), self.area.bottom() - up * self.area.height()))
    }
}

fn plot(ui: &mut Ui, measurement: &Measurement) {
    let profile = &measurement.profile;
    let elevations = profile.iter().filter_map(|point| point.elevation);
    let range = elevations.clone().reduce(f64::min).zip(elevations.reduce(f64::max));
    let Some((low, high)) = range.filter(|_| measurement.distance > 0.0) else { return };

    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), PLOT_HEIGHT), Sense::hover());
    let frame = response.rect;
    painter.rect_filled(frame, 2.0, BACKDROP);
    let axes = Axes { area: frame.shrink2(vec2(2.0, TEXT_HEIGHT)), distance: measurement.distance, low, high };

    for run in profile.split(|point| point.elevation.is_none()) {
        let mut points: Vec<_> = run.iter().filter_map(|point| axes.place(point)).collect();
        // Points within a pixel of each other add nothing, and their sharp joins would show as spikes.
        points.dedup_by(|point, kept| point.distance(*kept) < 1.0);
        painter.line(points, Stroke::new(1.5, CURVE_COLOR));
    }
    caption(&painter, frame, Align2::LEFT_TOP, format!("{high:.0} m"));
    caption(&painter, frame, Align2::LEFT_BOTTOM, format!("{low:.0} m"));
    caption(&painter, frame, Align2::RIGHT_BOTTOM, ruler::length(measurement.distance));

    if let Some(cursor) = response.hover_pos() {
        let distance = f64::from((cursor.x - axes.area.left()) / axes.area.width()) * measurement.distance;
        let point = &profile[profile.partition_point(|point| point.distance < distance).min(profile.len() - 1)];
        if let Some((place, elevation)) = axes.place(point).zip(point.elevation) {
            painter.circle_filled(place, 3.0, Color32::WHITE);
            caption(
                &painter,
                frame,
                Align2::RIGHT_TOP,
                format!("{elevation:.0} m at {}", ruler::length(point.distance)),
            );
        }
    }
}

/// Writes in a corner of the plot.
fn caption(painter: &Painter, frame: Rect, corner: Align2, text: String) {
    let place = corner.pos_in_rect(&frame.shrink2(vec2(3.0, 1.0)));
    painter.text(place, corner, text, FontId::proportional(10.0), Color32::LIGHT_GRAY);
}
