//! What is shown over the picture: the panel, the legend, the help window and notices.

mod color_key;
mod legend;
mod settings;
mod statistics;
mod widgets;

use super::keys::CONTROLS;
use super::session::Session;
use crate::render::stats::Stats;
use crate::storage::web::pause;
use egui::{Align2, Color32, Context, Grid, ProgressBar, Window};

/// The points between a window and the edge of the picture.
const MARGIN: f32 = 8.0;
/// The points of the picture's height that are left for a window's title bar and margins.
const WINDOW_TRIM: f32 = 60.0;
const PANEL_WIDTH: f32 = 290.0;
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
        settings::detail(ui, &mut session.settings, &session.modes);
        ui.separator();
        settings::picture(ui, session);
    });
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
