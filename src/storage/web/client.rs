//! Range requests that follow redirects, and that are tried again with exponential back-off.

use super::failure::Failure;
use super::reply::Reply;
use super::transport;
use crate::support::sync::lock;
use crate::support::traffic;
use crate::support::url::Url;
use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

const MAX_TRIES: u32 = 5;
/// Each time-out is a long wait of its own, so a request has fewer tries if they end that way.
const MAX_TIME_OUTS: u32 = 2;
const MAX_REDIRECTS: u32 = 10;
/// The wait after the first try. Each later wait is twice the one before.
const FIRST_WAIT: Duration = Duration::from_millis(125);
/// The most that one request waits between its tries in all, whatever `Retry-After` says.
const MAX_TOTAL_WAIT: Duration = Duration::from_secs(20);
/// After one request has given up, others fail at once for this long, so that a queue of them does not take minutes.
const FAIL_FAST_PERIOD: Duration = Duration::from_millis(400);

/// A file's address, and where its redirects last led.
pub struct Route {
    pub url: Url,
    /// The end of the redirects, if there were any. Going straight there saves a round trip.
    last_target: Mutex<Option<Url>>,
}

impl Route {
    pub fn new(url: Url) -> Self {
        Self { url, last_target: Mutex::default() }
    }

    /// Makes one try at a range of bytes.
    fn get(&self, range: &Range<u64>) -> Result<Reply, Failure> {
        let result = self.get_from_last_target_or_url(range);
        if result.is_err() {
            // A mirror may have gone for good, so the next try starts from the address itself.
            *lock(&self.last_target) = None;
        }
        result
    }

    fn get_from_last_target_or_url(&self, range: &Range<u64>) -> Result<Reply, Failure> {
        let last_target = lock(&self.last_target).clone();
        if let Some(target) = last_target {
            match self.follow_redirects(target, range) {
                // The target of a redirect is often signed for a few minutes only, so the address is asked afresh.
                Err(Failure::Absent(_) | Failure::Permanent(_)) => {}
                result => return result,
            }
        }
        self.follow_redirects(self.url.clone(), range)
    }

    /// Asks `url` for a range of bytes, follows its redirects, and remembers where they end.
    fn follow_redirects(&self, mut url: Url, range: &Range<u64>) -> Result<Reply, Failure> {
        for _ in 0..=MAX_REDIRECTS {
            if !url.is_valid() {
                return Err(Failure::permanent("it is not a valid address; in a password, write / as %2F"));
            }
            let _span = tracing::info_span!("request", bytes = range.end - range.start).entered();
            traffic::count_request();
            let response = transport::send(&url, range)?;
            let Some(location) = response.redirect_location() else {
                *lock(&self.last_target) = if url == self.url { None } else { Some(url) };
                return response.read(range);
            };
            let Some(target) = url.redirected(location) else {
                return Err(Failure::permanent("the server redirects it off the web, or from https to http"));
            };
            url = target;
        }
        Err(Failure::permanent(format!("the server redirects it over {MAX_REDIRECTS} times")))
    }
}

/// Makes the requests for a set of files, which give up together when their server is down.
#[derive(Default)]
pub struct Client {
    last_given_up: Mutex<Option<GivenUp>>,
}

/// When a request used up its tries, and why its last try failed.
struct GivenUp {
    time: Instant,
    failure: Failure,
}

impl Client {
    /// Gets a range of bytes. It sleeps and tries again after a transient failure or a time-out.
    pub fn get(&self, route: &Route, range: &Range<u64>) -> Result<Reply, Failure> {
        let started = Instant::now();
        let mut tries = 0;
        let mut time_outs = 0;
        let mut total_wait = Duration::ZERO;
        loop {
            self.fail_if_another_gave_up(started)?;
            let failure = match route.get(range) {
                Err(failure @ (Failure::Transient { .. } | Failure::TimedOut)) => failure,
                result => return result,
            };

            let wait = wait_after(&failure, tries);
            total_wait += wait;
            tries += 1;
            if matches!(failure, Failure::TimedOut) {
                time_outs += 1;
            }
            if tries == MAX_TRIES || time_outs == MAX_TIME_OUTS || total_wait > MAX_TOTAL_WAIT {
                *lock(&self.last_given_up) = Some(GivenUp { time: Instant::now(), failure: failure.clone() });
                return Err(failure);
            }
            std::thread::sleep(wait);
        }
    }

    /// Lets other requests go ahead, after one has given up for a reason that says nothing of them.
    pub fn forget_failure(&self) {
        *lock(&self.last_given_up) = None;
    }

    /// Fails as another request did, if that one gave up after this one `started`, or only just before.
    fn fail_if_another_gave_up(&self, started: Instant) -> Result<(), Failure> {
        match &*lock(&self.last_given_up) {
            Some(given_up) if given_up.time + FAIL_FAST_PERIOD > started => Err(given_up.failure.clone()),
            _ => Ok(()),
        }
    }
}

/// How long to wait after a try that ended in `failure`, when `earlier_tries` had failed before it.
fn wait_after(failure: &Failure, earlier_tries: u32) -> Duration {
    let back_off = FIRST_WAIT * (1 << earlier_tries);
    match failure {
        // The upper bound keeps the sum of the waits from overflowing, and is still enough to make the request give up.
        Failure::Transient { retry_after: Some(asked), .. } => (*asked).clamp(back_off, 2 * MAX_TOTAL_WAIT),
        _ => back_off,
    }
}
