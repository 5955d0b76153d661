//! The upper part of the panel: a graph of recent frame times, and a table of figures.

use super::legend;
use super::widgets::{BACKDROP, row};
use crate::gpu::queries::TimedPass;
use crate::render::passes::ground::LEVEL_COLORS;
use crate::render::series::Series;
use crate::render::stats::Stats;
use crate::support::report;
use crate::viewer::session::Session;
use egui::{Align2, Color32, FontId, Grid, Rgba, Sense, Stroke, Ui, pos2, vec2};

const GRAPH_FRAMES: usize = 120;
const GRAPH_HEIGHT: f32 = 56.0;
/// What is added to each channel of a level's colour where that is used for text on the dark panel.
const TEXT_LIGHTENING: f32 = 0.1;

/// Plots the time of whole frames, of the device and of the processor, with the newest frame at the right.
pub fn time_graph(ui: &mut Ui, stats: &Stats) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), GRAPH_HEIGHT), Sense::hover());
    let area = response.rect;
    painter.rect_filled(area, 2.0, BACKDROP);

    // The top of the scale is a power of two, so that it seldom changes.
    let slowest_ms = graphed_times(&stats.frame_ms).iter().copied().fold(1.0, f32::max);
    let top_ms = slowest_ms.log2().ceil().exp2();
    let plot = |series: &Series, color: Color32| {
        let newest_first = graphed_times(series).iter().rev();
        let points = newest_first.enumerate().map(|(age, ms)| {
            let x = area.right() - area.width() * age as f32 / GRAPH_FRAMES as f32;
            let y = area.bottom() - area.height() * (ms / top_ms).min(1.0);
            pos2(x, y)
        });
        painter.line(points.collect(), Stroke::new(1.0, color));
    };
    plot(&stats.frame_ms, Color32::WHITE);
    plot(&stats.gpu_ms, Color32::LIGHT_BLUE);
    plot(&stats.cpu_ms, Color32::ORANGE);

    let corner = area.left_top() + vec2(3.0, 2.0);
    painter.text(corner, Align2::LEFT_TOP, format!("{top_ms} ms"), FontId::proportional(10.0), Color32::GRAY);
}

fn graphed_times(Series { values: times }: &Series) -> &[f32] {
    &times[times.len().saturating_sub(GRAPH_FRAMES)..]
}

/// Shows the table of figures. `validation_messages` is `None` if the layer is off.
pub fn figures(ui: &mut Ui, session: &Session, stats: &Stats, validation_messages: Option<u64>) {
    Grid::new("figures").spacing([14.0, 0.0]).min_row_height(15.0).show(ui, |ui| {
        time_rows(ui, stats);
        geometry_rows(ui, stats);
        cache_rows(ui, stats);
        match validation_messages {
            Some(count) => row(ui, "validation", format!("{count} messages")),
            None => row(ui, "validation", "off"),
        }
        position_rows(ui, session);
    });
}

fn time_rows(ui: &mut Ui, stats: &Stats) {
    row(ui, "frame", format!("{:.2} ms", stats.frame_ms.recent()));
    row(ui, "CPU", format!("{:.2} ms", stats.cpu_ms.recent()));
    for TimedPass { name: pass, ms } in &stats.last_measured.passes {
        row(ui, &format!("GPU {}", pass.to_string_lossy()), format!("{ms:.2} ms"));
    }
}

fn geometry_rows(ui: &mut Ui, stats: &Stats) {
    let counts = &stats.last.counts;
    row(ui, "triangles", format!("{} in {} calls", stats.last_triangles(), counts.draw_calls));

    ui.label("chunks by level");
    let finest_level = counts.chunks_by_level.iter().rposition(|&count| count > 0);
    let used_levels = &counts.chunks_by_level[..finest_level.map_or(0, |level| level + 1)];
    ui.horizontal(|ui| {
        for (count, level_color) in used_levels.iter().zip(LEVEL_COLORS.iter().cycle()) {
            let [red, green, blue] = level_color.map(|channel| channel + TEXT_LIGHTENING);
            ui.colored_label(Rgba::from_rgb(red, green, blue), count.to_string());
        }
    });
    ui.end_row();
}

fn cache_rows(ui: &mut Ui, stats: &Stats) {
    row(ui, "cache", format!("{} of {}", report::bytes(stats.usage.resident), report::bytes(stats.budget)));
    row(ui, "pending loads", stats.usage.pending.to_string());
    if stats.lod_bias > 1.0 {
        row(ui, "over budget", format!("{:.1} times coarser", stats.lod_bias));
    }
}

fn position_rows(ui: &mut Ui, session: &Session) {
    let position = |point| legend::position(session.metadata(), point, session.settings.space());
    row(ui, "eye", position(session.pilot.camera.eye));
    match session.pilot.under_cursor() {
        Some(point) => row(ui, "cursor", position(point)),
        None => row(ui, "cursor", "no ground"),
    }
}
