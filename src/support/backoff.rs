//! When to try again after a failure: soon at first, and then less and less often.

use std::time::{Duration, Instant};

const FIRST_WAIT: Duration = Duration::from_millis(500);
const LONGEST_WAIT: Duration = Duration::from_secs(16);
/// A failure this long after the last retry has nothing to do with it, so the waits start afresh.
const RESET_AFTER: Duration = Duration::from_secs(60);

/// A timer for retries, whose wait doubles with each failure. It never sleeps: its owner polls it.
#[derive(Default)]
pub struct Backoff {
    /// When the next retry is due, if something has failed.
    pub due: Option<Instant>,
    last_retry: Option<Retry>,
}

/// A retry that was scheduled.
#[derive(Clone, Copy)]
struct Retry {
    due: Instant,
    /// The time from the failure to the retry.
    wait: Duration,
}

impl Backoff {
    /// Schedules a retry, unless one is scheduled already.
    pub fn fail(&mut self, now: Instant) {
        if self.due.is_some() {
            return;
        }
        let wait = match self.last_retry {
            Some(last) if now.saturating_duration_since(last.due) < RESET_AFTER => (2 * last.wait).min(LONGEST_WAIT),
            _ => FIRST_WAIT,
        };
        let due = now + wait;
        self.due = Some(due);
        self.last_retry = Some(Retry { due, wait });
    }

    /// Whether it is time to retry. This is true once for each wait that has ended.
    pub fn take_due(&mut self, now: Instant) -> bool {
        let is_due = self.due.is_some_and(|due| due <= now);
        if is_due {
            self.due = None;
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_up_to_a_limit_and_start_afresh_after_a_quiet_time() {
        let mut backoff = Backoff::default();
        let mut now = Instant::now();
        let mut waits = Vec::new();
        for quiet_seconds in [0, 0, 0, 0, 0, 0, 0, 100] {
            now += Duration::from_secs(quiet_seconds);
            backoff.fail(now);
            // A second failure during the wait changes nothing.
            backoff.fail(now + FIRST_WAIT / 2);
            assert!(!backoff.take_due(now));

            let wait = backoff.due.unwrap() - now;
            now += wait;
            assert!(backoff.take_due(now));
            assert!(!backoff.take_due(now));
            waits.push(wait.as_secs_f64());
        }
        assert_eq!(waits, [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 16.0, 0.5]);
    }
}
