//! The window's title, which shows the map's name and what a frame costs.

use super::screen::Screen;
use super::session::Session;
use crate::render::stats::Stats;
use crate::storage::web::pause;
use crate::support::report;
use std::time::{Duration, Instant};

/// The time between updates of the title while its figures keep changing.
pub const UPDATE_INTERVAL: Duration = Duration::from_millis(250);

/// Whether more frames are on their way.
#[derive(Clone, Copy, PartialEq)]
pub enum Activity {
    Busy,
    AtRest,
}

/// Decides when the title is written.
#[derive(Default)]
pub struct Title {
    last_update: Option<Instant>,
}

impl Title {
    /// Has the next frame update the title, however soon it comes.
    pub fn mark_stale(&mut self) {
        self.last_update = None;
    }

    /// Updates the title if that is due. The last frame before a rest always does, since its title stays.
    pub fn update_after_frame(&mut self, screen: &Screen, session: &Session, activity: Activity, now: Instant) {
        let is_due = self.last_update.is_none_or(|last| last.elapsed() > UPDATE_INTERVAL);
        if is_due || activity == Activity::AtRest {
            self.update(screen, session, activity, now);
        }
    }

    /// Keeps a background bake's progress up to date between frames.
    pub fn update_while_baking(&mut self, screen: &Screen, session: &Session, now: Instant) {
        if self.last_update.is_some_and(|last| last.elapsed() >= UPDATE_INTERVAL) {
            self.update(screen, session, Activity::Busy, now);
        }
    }

    fn update(&mut self, screen: &Screen, session: &Session, activity: Activity, now: Instant) {
        self.last_update = Some(now);
        screen.window.set_title(&text(session, &screen.renderer.stats, activity));
    }
}

fn text(session: &Session, stats: &Stats, activity: Activity) -> String {
    let mut parts = vec![format!("Relievo: {}", report::one_line(&session.metadata().name))];
    if let Some(state) = session.draft_state() {
        parts.push(format!("draft: {state}"));
    }
    parts.extend(pause::current());
    parts.push(format!("{:.1} ms", stats.frame_ms.recent()));
    parts.push(format!("{} triangles", stats.last_triangles()));
    parts.push(format!("tolerance {:.2} px", session.settings.tolerance));
    parts.push(session.settings.mode.to_string());
    if session.frozen.is_some() {
        parts.push("frozen".into());
    }
    if activity == Activity::AtRest && !session.loader.awaits_successor() {
        parts.push("at rest".into());
    }
    parts.join(" | ")
}
