//! Removes unfinished files, and stops ffmpeg, when the process is interrupted.

/// From here on, SIGINT and SIGTERM undo what is half done. The process then ends by the same signal, as shells expect.
#[cfg(unix)]
pub fn clean_up_when_interrupted() {
    use crate::support::interrupt;
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    // The signals are claimed on the thread that answers them. If either fails, they just end the process.
    let _ = std::thread::Builder::new().name("signals".into()).spawn(|| {
        if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM])
            && let Some(signal) = signals.forever().next()
        {
            interrupt::undo_all_and(|| _ = emulate_default_handler(signal));
        }
    });
}

/// Elsewhere an interruption leaves a hidden temporary file behind, and still nothing under the name that was asked for.
#[cfg(not(unix))]
pub fn clean_up_when_interrupted() {}
