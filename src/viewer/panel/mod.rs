//! What is shown over the picture: the panel, the legend, the help window and notices.

mod clock;
mod color_key;
mod credit;
mod legend;
mod overlays;
mod profile;
mod settings;
mod statistics;
mod widgets;

use super::keys::CONTROLS;
use super::ruler::Ruler;
use super::session::Session;
use crate::render::stats::Stats;
use crate::storage::web::pause;
use egui::{Align2, Color32, Context, Grid, ProgressBar, Window};

/// The points between a window and the edge of the picture.
const MARGIN: f32 = 8.0;
/// The points of the picture's height that are left for a window's title bar and margins.
const WINDOW_TRIM: f32 = 60.0;
const PANEL_WIDTH: f32 = 290.0;
const PROFILE_WIDTH: f32 = 240.0;
const PROGRESS_BAR_WIDTH: f32 = 280.0;

/// Lays out whatever is open. `validation_messages` is `None` if the layer is off.
pub fn show(context: &Context, session: &mut Session, stats: &Stats, validation_messages: Option<u64>) {
    if session.shows_panel {
        show_panel(context, session, stats, validation_messages);
        legend::north_arrow(context, session.metadata(), &session.pilot.camera);
    }
    if session.shows_legend() {
        color_key::show(context, session.metadata(), &session.settings);
    }
    if !session.ruler.is_empty() {
        show_measurement(context, &mut session.ruler);
    }
    if let Some(credit) = &session.metadata().credit {
        credit::show(context, credit);
    }
    if session.shows_help {
        show_help(context);
    }
    if session.has_news() {
        show_notice(context, session);
    }
}

/// A window that scrolls if its contents are taller than the picture.
fn scrolling_window(context: &Context, title: &'static str) -> Window<'static> {
    Window::new(title).resizable(false).default_height(context.content_rect().height() - WINDOW_TRIM).vscroll(true)
}

fn show_panel(context: &Context, session: &mut Session, stats: &Stats, validation_messages: Option<u64>) {
    let window = scrolling_window(context, "Relievo").default_pos([MARGIN, MARGIN]).default_width(PANEL_WIDTH);
    window.show(context, |ui| {
        if let Some(state) = session.draft_state() {
            ui.colored_label(Color32::YELLOW, format!("Draft: {state}"));
        }
        statistics::time_graph(ui, stats);
        statistics::figures(ui, session, stats, validation_messages);
        ui.separator();
        if !session.overlays.files.is_empty() {
            overlays::show(ui, &mut session.overlays, session.loader.terrain());
            ui.separator();
        }
        settings::detail(ui, &mut session.settings, &session.modes);
        ui.separator();
        settings::projection(ui, session);
        settings::picture(ui, session);
    });
}

fn show_measurement(context: &Context, ruler: &mut Ruler) {
    let mut is_open = true;
    let corner = context.content_rect().right_top() + egui::vec2(-MARGIN, MARGIN);
    let window = Window::new("Measurement").open(&mut is_open).resizable(false).default_width(PROFILE_WIDTH);
    window.pivot(Align2::RIGHT_TOP).default_pos(corner).show(context, |ui| match &ruler.measurement {
        Some(measurement) => profile::show(ui, "measurement", measurement),
        None => _ = ui.label("Click the next point."),
    });
    if !is_open {
        ruler.clear();
    }
}

fn show_help(context: &Context) {
    let window = scrolling_window(context, "Controls").anchor(Align2::RIGHT_TOP, [-MARGIN, MARGIN]).collapsible(false);
    window.show(context, |ui| {
        Grid::new("controls").striped(true).show(ui, |ui| {
            for control in CONTROLS {
                widgets::row(ui, control.input, control.effect);
            }
        });
    });
}

/// Shows the progress of a terrain that is being opened, any wait for a server, and the notice.
fn show_notice(context: &Context, session: &Session) {
    let window =
        Window::new("notice").title_bar(false).anchor(Align2::CENTER_BOTTOM, [0.0, -2.0 * MARGIN]).resizable(false);
    window.show(context, |ui| {
        if let Some(progress) = session.loader.replacement_progress() {
            ui.add(ProgressBar::new(progress.fraction()).desired_width(PROGRESS_BAR_WIDTH).text(progress.stage()));
        }
        if let Some(wait) = pause::current() {
            ui.label(wait);
        }
        if let Some(notice) = &session.notice {
            ui.label(&notice.text);
        }
    });
}
