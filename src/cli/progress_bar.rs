//! The progress bar of a bake. A thread of its own draws it, by polling the bake's [`Progress`].

use crate::bake::Progress;
use crate::support::error::Result;
use crate::support::report;
use indicatif::{ProgressBar, ProgressStyle};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

/// The steps from an empty bar to a full one.
const STEPS: u64 = 1000;
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Runs `work` while a bar on stderr follows it. Nothing is drawn unless stderr is a terminal.
pub fn with_progress_bar<T>(work: impl FnOnce(&Progress) -> Result<T>) -> Result<T> {
    let progress = &Progress::default();
    std::thread::scope(|scope| {
        // Nothing is ever sent. The bar ends when the sender is dropped, which happens even if `work` panics.
        let (_sender, receiver) = mpsc::channel();
        // A bake can do without its bar, so a thread that cannot be started is no error.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || draw_until_disconnected(progress, &receiver));
        work(progress)
    })
}

fn draw_until_disconnected(progress: &Progress, receiver: &Receiver<()>) {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(STEPS).with_style(style);
    while receiver.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        let stage = progress.stage();
        if !stage.is_empty() {
            bar.set_message(report::one_line(&stage));
            bar.set_position((progress.fraction() * STEPS as f32) as u64);
        }
    }
    bar.finish_and_clear();
}
