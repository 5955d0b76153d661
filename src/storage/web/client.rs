//! Range requests that are tried again with exponential back-off.

use super::failure::{Failure, MAX_WHOLE_FILE_BYTES};
use super::pause::Patience;
use super::reply::{Ask, Reply};
use super::response::Portion;
use super::route::Route;
use crate::support::sync::lock;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

const MAX_TRIES: u32 = 5;
/// Each time-out is a long wait of its own, so a request has fewer tries if they end that way.
const MAX_TIME_OUTS: u32 = 2;
/// The wait after the first try. Each later wait is twice the one before.
const FIRST_WAIT: Duration = Duration::from_millis(125);
/// After one request has given up, others fail at once for this long, so that a queue of them does not take minutes.
const FAIL_FAST_PERIOD: Duration = Duration::from_millis(400);
/// A whole file of up to this size is taken in place of a range at once. It is no more than one range may be.
const SMALL_FILE_BYTES: u64 = 4 << 20;
/// A cache may ignore a range while it fills. So a larger file is declined this many times before it is taken whole.
const MAX_DECLINES: u32 = 2;

/// Makes the requests for a set of files, which give up together when their server is down.
#[derive(Default)]
pub struct Client {
    last_given_up: Mutex<Option<GivenUp>>,
    /// How many requests have been answered with bytes.
    success_count: AtomicU64,
    /// Whether the server has ever sent a range.
    has_sent_range: AtomicBool,
    /// Whether a large file has had to be taken whole.
    has_sent_large_file: AtomicBool,
    /// Held while a large file is taken whole for the first time, so that endless bodies cannot fill memory together.
    whole_download: Mutex<()>,
}

/// When a request used up its tries, and why its last try failed.
struct GivenUp {
    time: Instant,
    failure: Failure,
}

/// The failed tries of one request.
#[derive(Default)]
struct Tries {
    failures: u32,
    time_outs: u32,
    /// The large whole files that were not read. They are not counted among the failures.
    declines: u32,
}

impl Client {
    /// Gets a part of a file. It sleeps and tries again after a transient failure or a time-out.
    pub fn get(&self, route: &Route, portion: Portion, known_length: Option<u64>) -> Result<Reply, Failure> {
        let started = Instant::now();
        let mut patience = Patience::configured()?;
        let mut tries = Tries::default();
        let mut ask = Ask { portion, known_length, most_whole_bytes: SMALL_FILE_BYTES };
        let mut earlier_successes = self.success_count.load(Relaxed);
        loop {
            let is_last_resort = tries.declines == MAX_DECLINES;
            if is_last_resort || (self.ignores_ranges() && self.has_sent_large_file.load(Relaxed)) {
                ask.most_whole_bytes = MAX_WHOLE_FILE_BYTES;
            }
            let turn = is_last_resort.then(|| lock(&self.whole_download));
            self.fail_if_another_gave_up(started)?;
            let failure = match route.get(&ask, &mut patience) {
                Ok(reply) => {
                    self.note_success(&reply);
                    return Ok(reply);
                }
                Err(failure @ (Failure::Transient { .. } | Failure::TimedOut | Failure::RangeIgnored)) => failure,
                Err(failure) => return Err(failure),
            };

            // A server that serves other threads between its pauses is sharing out a quota, and is not down.
            let successes = self.success_count.load(Relaxed);
            let has_served_others = std::mem::replace(&mut earlier_successes, successes) < successes;
            if failure.asks_for_pause() && has_served_others {
                tries.failures = 0;
            }
            let wait = FIRST_WAIT * (1 << tries.failures);
            tries.count(&failure);
            let is_too_large = matches!(failure, Failure::RangeIgnored) && ask.most_whole_bytes > SMALL_FILE_BYTES;
            if tries.failures == MAX_TRIES || tries.time_outs == MAX_TIME_OUTS || is_too_large {
                *lock(&self.last_given_up) = Some(GivenUp { time: Instant::now(), failure: failure.clone() });
                return Err(failure);
            }
            drop(turn);
            // The next try waits out a pause itself.
            if !failure.asks_for_pause() {
                std::thread::sleep(wait);
            }
        }
    }

    /// Whether no reply so far has been a range.
    pub fn ignores_ranges(&self) -> bool {
        !self.has_sent_range.load(Relaxed)
    }

    /// Lets other requests go ahead, after one has given up for a reason that says nothing of them.
    pub fn forget_failure(&self) {
        *lock(&self.last_given_up) = None;
    }

    fn note_success(&self, reply: &Reply) {
        self.success_count.fetch_add(1, Relaxed);
        if !reply.is_whole_file {
            self.has_sent_range.store(true, Relaxed);
        } else if reply.bytes.len() as u64 > SMALL_FILE_BYTES {
            self.has_sent_large_file.store(true, Relaxed);
        }
    }

    /// Fails as another request did, if that one gave up after this one `started`, or only just before.
    fn fail_if_another_gave_up(&self, started: Instant) -> Result<(), Failure> {
        match &*lock(&self.last_given_up) {
            Some(given_up) if given_up.time + FAIL_FAST_PERIOD > started => Err(given_up.failure.clone()),
            _ => Ok(()),
        }
    }
}

impl Tries {
    fn count(&mut self, failure: &Failure) {
        match failure {
            Failure::RangeIgnored => self.declines += 1,
            Failure::TimedOut => {
                self.failures += 1;
                self.time_outs += 1;
            }
            _ => self.failures += 1,
        }
    }
}
