//! One try at a request: it waits for any pause to end, follows redirects, and remembers where they led.

use super::failure::Failure;
use super::pause::{self, Patience};
use super::reply::{Ask, Reply};
use super::response::Response;
use super::{rate_limit, status, transport};
use crate::support::sync::lock;
use crate::support::traffic;
use crate::support::url::Url;
use std::sync::Mutex;

const MAX_REDIRECTS: u32 = 10;
/// The statuses from this one on are refusals.
const FIRST_ERROR_STATUS: u16 = 400;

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

    pub fn get(&self, ask: &Ask, patience: &mut Patience) -> Result<Reply, Failure> {
        let result = self.get_from_last_target_or_url(ask, patience);
        if result.is_err() {
            // A mirror may have gone for good, so the next try starts from the address itself.
            *lock(&self.last_target) = None;
        }
        result
    }

    fn get_from_last_target_or_url(&self, ask: &Ask, patience: &mut Patience) -> Result<Reply, Failure> {
        let last_target = lock(&self.last_target).clone();
        if let Some(target) = last_target {
            match self.follow_redirects(target, ask, patience) {
                // The target of a redirect is often signed for a few minutes only, so the address is asked afresh.
                Err(Failure::Absent(_) | Failure::BadRequest(_) | Failure::HostNotFound | Failure::Permanent(_)) => {}
                result => return result,
            }
        }
        self.follow_redirects(self.url.clone(), ask, patience)
    }

    fn follow_redirects(&self, mut url: Url, ask: &Ask, patience: &mut Patience) -> Result<Reply, Failure> {
        for _ in 0..=MAX_REDIRECTS {
            if !url.is_valid() {
                return Err(Failure::permanent("it is not a valid address; in a password, write / as %2F"));
            }
            pause::wait_out(&url, patience)?;
            let _span = tracing::info_span!("request", bytes = ask.portion.bytes()).entered();
            traffic::count_request();
            let response = transport::send(&url, &ask.portion)?;
            pause_if_quota_is_spent(&url, &response, patience);
            if let Some(target) = redirect_target(&url, &response)? {
                url = target;
                continue;
            }

            let result = Reply::read(response, ask);
            if let Err(Failure::Transient { retry_after: Some(wait), .. }) = result {
                pause::impose(&url, wait);
            }
            *lock(&self.last_target) = if url == self.url { None } else { Some(url) };
            return result;
        }
        Err(Failure::permanent(format!("the server redirects it over {MAX_REDIRECTS} times")))
    }
}

/// Where a response sends the request, if that is elsewhere.
fn redirect_target(url: &Url, response: &Response) -> Result<Option<Url>, Failure> {
    let Some(location) = response.redirect_location() else {
        // Amazon S3 redirects without a `Location`.
        return Ok(status::other_region(response).and_then(|region| url.in_region(region)));
    };
    match url.redirected(location) {
        Some(target) => Ok(Some(target)),
        None => Err(Failure::permanent("the server redirects it off the web, or from https to http")),
    }
}

/// Starts a pause when a server grants a request but says that it was the last, so that no thread is refused.
fn pause_if_quota_is_spent(url: &Url, response: &Response, patience: &Patience) {
    // A reply from a cache tells of a quota as it once was, and perhaps of someone else's.
    let is_from_cache = response.header("age").is_some_and(|age| age != "0");
    if response.status < FIRST_ERROR_STATUS
        && !is_from_cache
        && let Some(wait) = rate_limit::until_quota_returns(response)
        && patience.allows(wait)
    {
        pause::impose(url, wait);
    }
}
