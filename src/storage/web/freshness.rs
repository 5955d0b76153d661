//! How long a reply may be used without asking its server again (RFC 9111, section 4.2).

use super::response::Response;
use std::time::{Duration, SystemTime};

const MINUTE: Duration = Duration::from_secs(60);
/// The lifetime of a reply that has neither a lifetime nor a date, as most answers of 404 do.
const UNSTATED_LIFETIME: Duration = MINUTE.saturating_mul(60);
/// A lifetime that is guessed from a file's age is a tenth of that age, as the RFC suggests, and at most a week.
const AGE_OVER_LIFETIME: u32 = 10;
const LONGEST_GUESS: Duration = MINUTE.saturating_mul(7 * 24 * 60);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Freshness {
    /// What is left of the reply's lifetime.
    pub lifetime: Duration,
    /// Whether it may be used after that, while its server cannot be reached.
    pub may_be_stale: bool,
}

impl Freshness {
    pub fn of(response: &Response) -> Self {
        let directives = response.list("cache-control");
        let has = |name: &str| directives.iter().any(|directive| directive == name);
        let max_age = directives.iter().find_map(|directive| seconds(directive.strip_prefix("max-age=")?));

        // Dates are compared with the server's own clock, which may differ from ours.
        let sent = response.date("date").unwrap_or_else(SystemTime::now);
        let whole_lifetime = if has("no-cache") || has("no-store") {
            Duration::ZERO
        } else if let Some(max_age) = max_age {
            max_age
        } else if response.header("expires").is_some() {
            response.date("expires").and_then(|end| end.duration_since(sent).ok()).unwrap_or_default()
        } else if let Some(modified) = response.date("last-modified") {
            (sent.duration_since(modified).unwrap_or_default() / AGE_OVER_LIFETIME).clamp(MINUTE, LONGEST_GUESS)
        } else {
            UNSTATED_LIFETIME
        };
        let time_in_other_caches = response.header("age").and_then(seconds).unwrap_or_default();
        Self { lifetime: whole_lifetime.saturating_sub(time_in_other_caches), may_be_stale: !has("must-revalidate") }
    }
}

/// The RFC lets a cache cut a number of seconds to 32 bits.
fn seconds(text: &str) -> Option<Duration> {
    let count: u64 = text.trim_matches('"').parse().ok()?;
    Some(Duration::from_secs(count.min(u32::MAX.into())))
}

#[cfg(test)]
mod tests {
    use super::super::response::HttpHeader;
    use super::*;

    fn seconds_left(lines: &str) -> u64 {
        let lines = format!("date: Fri, 14 Jul 2017 02:40:00 GMT\n{lines}");
        let pairs = lines.lines().filter_map(|line| line.split_once(": "));
        let headers = pairs.map(|(name, value)| HttpHeader { name: name.into(), value: value.into() }).collect();
        let response = Response { status: 200, reason: "", headers, body: Box::new(std::io::empty()) };
        Freshness::of(&response).lifetime.as_secs()
    }

    #[test]
    fn a_stated_lifetime_comes_before_a_guess() {
        let expires = "expires: Fri, 14 Jul 2017 02:45:00 GMT";
        assert_eq!(seconds_left(&format!("cache-control: public, max-age=90\nage: 30\n{expires}")), 60);
        assert_eq!(seconds_left(expires), 300);
        assert_eq!(seconds_left("expires: 0"), 0);
        assert_eq!(seconds_left("cache-control: max-age=90, no-cache"), 0);
        assert_eq!(seconds_left("last-modified: Thu, 13 Jul 2017 02:40:00 GMT"), 8640);
        assert_eq!(seconds_left(""), 3600);
    }
}
