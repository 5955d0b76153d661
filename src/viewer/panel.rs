//! The panel, the help window, and notices.

use super::keys::HELP;
use super::legend;
use super::session::Session;
use crate::lod::rules::Criterion;
use crate::render::passes::ground::LEVEL_COLORS;
use crate::render::settings::Mode;
use crate::render::settings::{Settings, Style};
use crate::render::shading::{atmosphere, bands};
use crate::render::stats::Stats;
use crate::support::report;
use crate::terrain::space::MapToDrawn;
use egui::{Align2, Color32, Context, Grid, Rgba, RichText, Sense, Slider, Stroke, Ui, Window, pos2, vec2};

const GRAPH_FRAMES: usize = 120;

/// `validation_messages` is `None` if the layer is off.
pub fn show(context: &Context, session: &mut Session, stats: &Stats, validation_messages: Option<u64>) {
    if session.shows_panel {
        let window = Window::new("Relievo").default_pos([8.0, 8.0]).default_width(290.0).resizable(false);
        window.default_height(context.content_rect().height() - 60.0).vscroll(true).show(context, |ui| {
            if let Some(state) = session.draft_state() {
                ui.colored_label(Color32::YELLOW, format!("Draft: {state}"));
            }
            graph(ui, stats);
            figures(ui, session, stats, validation_messages);
            ui.separator();
            detail_settings(ui, &mut session.settings, &session.modes);
            ui.separator();
            look_settings(ui, session);
        });
    }
    if session.shows_panel {
        legend::north_arrow(context, session.metadata(), &session.pilot.camera);
    }
    if session.shows_help {
        Window::new("Controls")
            .anchor(Align2::RIGHT_TOP, [-8.0, 8.0])
            .resizable(false)
            .collapsible(false)
            .default_height(context.content_rect().height() - 60.0)
            .vscroll(true)
            .show(context, |ui| {
                Grid::new("controls")
                    .striped(true)
                    .show(ui, |ui| HELP.iter().for_each(|(input, action)| row(ui, input, *action)));
            });
    }
    if session.loader.replacement_progress().is_some() || session.notice.is_some() {
        Window::new("notice").title_bar(false).anchor(Align2::CENTER_BOTTOM, [0.0, -16.0]).resizable(false).show(
            context,
            |ui| {
                if let Some(progress) = session.loader.replacement_progress() {
                    ui.add(egui::ProgressBar::new(progress.fraction()).desired_width(280.0).text(progress.stage()));
                }
                if let Some(notice) = &session.notice {
                    ui.label(&notice.text);
                }
            },
        );
    }
}

fn row(ui: &mut Ui, name: &str, value: impl Into<String>) {
    ui.label(name);
    ui.label(RichText::new(value).strong());
    ui.end_row();
}

fn graph(ui: &mut Ui, stats: &Stats) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 56.0), Sense::hover());
    let area = response.rect;
    let lines =
        [(&stats.frame_ms, Color32::WHITE), (&stats.gpu_ms, Color32::LIGHT_BLUE), (&stats.cpu_ms, Color32::ORANGE)];
    let lines = lines.map(|(series, color)| (&series.0[series.0.len().saturating_sub(GRAPH_FRAMES)..], color));
    let top = lines[0].0.iter().fold(1.0, |top: f32, &ms| top.max(ms)).log2().ceil().exp2();
    painter.rect_filled(area, 2.0, Color32::from_black_alpha(160));
    for (times, color) in lines {
        let point = |(age, ms): (usize, &f32)| {
            pos2(
                area.right() - area.width() * age as f32 / GRAPH_FRAMES as f32,
                area.bottom() - area.height() * (ms / top).min(1.0),
            )
        };
        painter.line(times.iter().rev().enumerate().map(point).collect(), Stroke::new(1.0, color));
    }
    painter.text(
        area.left_top() + vec2(3.0, 2.0),
        Align2::LEFT_TOP,
        format!("{top} ms"),
        egui::FontId::proportional(10.0),
        Color32::GRAY,
    );
}

fn figures(ui: &mut Ui, session: &Session, stats: &Stats, validation_messages: Option<u64>) {
    Grid::new("figures").spacing([14.0, 0.0]).min_row_height(15.0).show(ui, |ui| {
        row(ui, "frame", format!("{:.2} ms", stats.frame_ms.recent()));
        row(ui, "CPU", format!("{:.2} ms", stats.cpu_ms.recent()));
        for (pass, ms) in &stats.last_measured.passes {
            row(ui, &format!("GPU {}", pass.to_string_lossy()), format!("{ms:.2} ms"));
        }
        row(ui, "triangles", format!("{} in {} calls", stats.last_triangles(), stats.last.counts.draw_calls));
        ui.label("chunks by level");
        ui.horizontal(|ui| {
            let counts = &stats.last.counts.chunks_by_level;
            let used = counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
            for (count, &[r, g, b]) in counts[..used].iter().zip(LEVEL_COLORS.iter().cycle()) {
                ui.colored_label(Rgba::from_rgb(r + 0.1, g + 0.1, b + 0.1), count.to_string());
            }
        });
        ui.end_row();
        row(ui, "cache", format!("{} of {}", report::bytes(stats.usage.resident), report::bytes(stats.budget)));
        row(ui, "pending loads", stats.usage.pending.to_string());
        if stats.lod_bias > 1.0 {
            row(ui, "over budget", format!("{:.1} times coarser", stats.lod_bias));
        }
        row(ui, "validation", validation_messages.map_or("off".into(), |count| format!("{count} messages")));
        let place = |at: glam::DVec3| legend::position(session.metadata(), at, session.settings.space());
        row(ui, "eye", place(session.pilot.camera.eye));
        row(ui, "cursor", session.pilot.under_cursor().map_or("no ground".into(), place));
    });
}

/// Showing a value that is out of the slider's range must not change it.
fn slider<'a>(value: &'a mut f64, range: std::ops::RangeInclusive<f64>, text: &str) -> Slider<'a> {
    Slider::new(value, range).clamping(egui::SliderClamping::Edits).text(text)
}

fn detail_settings(ui: &mut Ui, settings: &mut Settings, modes: &[Mode]) {
    ui.horizontal(|ui| {
        modes.iter().for_each(|&mode| drop(ui.selectable_value(&mut settings.mode, mode, mode.to_string())))
    });
    ui.add(slider(&mut settings.tolerance, 0.25..=64.0, "tolerance, px").logarithmic(true));
    if settings.mode != Mode::Chunked {
        ui.horizontal(|ui| {
            ui.selectable_value(&mut settings.tuning.criterion, Criterion::Error, "error");
            ui.selectable_value(&mut settings.tuning.criterion, Criterion::Distance, "distance");
            if settings.mode == Mode::Bintree {
                ui.selectable_value(&mut settings.tuning.criterion, Criterion::Focus, "focus");
            }
            ui.checkbox(&mut settings.tuning.flat, "flat");
        });
    }
    ui.horizontal(|ui| {
        ui.checkbox(&mut settings.wireframe, "wireframe");
        ui.checkbox(&mut settings.color_by_level, "levels");
        ui.checkbox(&mut settings.culling, "culling");
    });
}

fn look_settings(ui: &mut Ui, session: &mut Session) {
    let Session { settings, loader, keeps_water_moving, .. } = session;
    let metadata = loader.terrain().metadata();
    ui.horizontal_wrapped(|ui| {
        ui.checkbox(&mut settings.fog, "fog");
        ui.checkbox(&mut settings.lighting, "lighting");
        settings.effects.by_name().into_iter().for_each(|(name, is_on)| drop(ui.checkbox(is_on, name)));
    });
    ui.horizontal(|ui| {
        for style in Style::ALL.into_iter().filter(|&style| style != Style::Imagery || metadata.has_imagery) {
            if ui.selectable_label(settings.effective_style(metadata) == style, style.to_string()).clicked() {
                (settings.style, settings.materials) = (Some(style), false);
            }
        }
        let mut has_contours = settings.contours.is_some();
        if ui.checkbox(&mut has_contours, "contours").changed() {
            let relief = (metadata.elevations[1] - metadata.elevations[0]).max(0.1);
            settings.contours = has_contours.then(|| 10f64.powf((relief / 20.0).log10().round()));
        }
    });
    if let Some(interval) = &mut settings.contours {
        ui.add(slider(interval, 0.1..=1000.0, "contours, m").logarithmic(true));
    }
    if settings.effective_style(metadata) == Style::Relief {
        legend::tint_bar(ui, metadata, settings);
    }
    ui.add(slider(&mut settings.exaggeration, 0.25..=50.0, "exaggeration").logarithmic(true));
    ui.add_enabled(settings.fog, slider(&mut settings.fog_scale, 0.1..=10.0, "fog density, times").logarithmic(true));
    let [mut azimuth, mut elevation] = atmosphere::sun_angles(&metadata.environment, settings);
    if ui.add(slider(&mut azimuth, 0.0..=360.0, "sun azimuth")).changed()
        | ui.add(slider(&mut elevation, -10.0..=90.0, "sun elevation")).changed()
    {
        settings.sun = Some([azimuth, elevation]);
    }
    let [low, high] = metadata.elevations;
    let mut level = settings.water_level.unwrap_or(low);
    if ui.add(slider(&mut level, low..=high, "water level, m")).changed() {
        settings.water_level = Some(level);
    }
    ui.checkbox(keeps_water_moving, "keep the water moving");
    if settings.uses_materials(metadata) {
        // The sliders are in true elevations.
        let mut bands = bands::bands(&MapToDrawn::IDENTITY.apply(metadata), &MapToDrawn::IDENTITY.apply(&*settings));
        let sliders = bands.iter_mut().zip(["grass from, m", "rock from, m", "snow from, m"]);
        if sliders.fold(false, |changed, (band, name)| ui.add(slider(band, low..=high, name)).changed() | changed) {
            bands.sort_by(f64::total_cmp);
            settings.bands = Some(bands);
        }
    }
}
