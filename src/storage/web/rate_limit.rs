//! The wait that a response asks for, in each of the ways that servers say it.
//!
//! | headers | from |
//! | --- | --- |
//! | `Retry-After: 60`, or a date | RFC 9110, section 10.2.3 |
//! | `RateLimit: "name";r=0;t=60` | the IETF's draft on rate limits |
//! | `RateLimit: limit=100, remaining=0, reset=60` | an earlier draft |
//! | `RateLimit-Remaining: 0` and `RateLimit-Reset: 60`, with or without `X-` | the first drafts, and custom |

use super::response::Response;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A reset of this many seconds or more, which is over 30 years, is a Unix time and not a wait.
const LEAST_UNIX_SECONDS: f64 = 1e9;
/// A Unix time this large would be in 30,000 years, so it counts milliseconds.
const LEAST_UNIX_MILLISECONDS: f64 = 1e12;
/// Longer waits are cut to this, so that no sum with a time can overflow.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 60 * 60);

/// The wait that a refusal asks for.
pub fn retry_after(response: &Response) -> Option<Duration> {
    let in_seconds = response.header("retry-after").and_then(|text| wait_of(text.parse().ok()?));
    let by_date = response.date("retry-after").map(|date| time_until(date, response));
    in_seconds.or(by_date).or_else(|| until_quota_returns(response))
}

/// The wait until more requests are allowed, if the response says that none are left.
pub fn until_quota_returns(response: &Response) -> Option<Duration> {
    let items = response.list("ratelimit");
    let mut resets = Vec::new();
    for policy in &items {
        resets.extend(reset_if_spent(parameter(policy, "r"), parameter(policy, "t")));
    }
    let all_items = items.join(";");
    resets.extend(reset_if_spent(parameter(&all_items, "remaining"), parameter(&all_items, "reset")));
    for prefix in ["ratelimit", "x-ratelimit"] {
        let field = |name: &str| response.header(&format!("{prefix}-{name}"));
        resets.extend(reset_if_spent(field("remaining"), field("reset")));
    }
    resets.into_iter().filter_map(|reset| wait_for_reset(reset, response)).max()
}

/// The value of `key` in text such as `a=1;b=2`.
fn parameter<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.split(';').find_map(|part| part.trim().strip_prefix(key)?.strip_prefix('='))
}

fn reset_if_spent(remaining: Option<&str>, reset: Option<&str>) -> Option<f64> {
    let remaining: f64 = remaining?.parse().ok()?;
    if remaining > 0.0 { None } else { reset?.parse().ok() }
}

fn wait_for_reset(reset: f64, response: &Response) -> Option<Duration> {
    if reset < LEAST_UNIX_SECONDS {
        return wait_of(reset);
    }
    let seconds = if reset < LEAST_UNIX_MILLISECONDS { reset } else { reset / 1000.0 };
    let time = UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(seconds).ok()?)?;
    Some(time_until(time, response))
}

fn wait_of(seconds: f64) -> Option<Duration> {
    (seconds >= 0.0).then(|| Duration::from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())))
}

/// The wait until `time`, by the server's own clock if the response shows it.
fn time_until(time: SystemTime, response: &Response) -> Duration {
    let now = response.date("date").unwrap_or_else(SystemTime::now);
    time.duration_since(now).unwrap_or_default().min(LONGEST_WAIT)
}

#[cfg(test)]
mod tests {
    use super::super::response::HttpHeader;
    use super::*;

    /// The seconds that these lines of headers ask for, from a server whose clock reads the Unix time 1,500,000,000.
    fn seconds_asked(lines: &str) -> Option<u64> {
        let lines = format!("date: Fri, 14 Jul 2017 02:40:00 GMT\n{lines}");
        let pairs = lines.lines().filter_map(|line| line.split_once(": "));
        let headers = pairs.map(|(name, value)| HttpHeader { name: name.into(), value: value.into() }).collect();
        let response = Response { status: 429, reason: "", headers, body: Box::new(std::io::empty()) };
        retry_after(&response).map(|wait| wait.as_secs())
    }

    #[test]
    fn every_spelling_of_a_wait_is_read() {
        for lines in [
            "retry-after: 60",
            "retry-after: 60\nratelimit: \"a\";r=0;t=5",
            "retry-after: Fri, 14 Jul 2017 02:41:00 GMT",
            "ratelimit: \"a\";r=0;t=5, \"b\"; r=0; t=60\nratelimit: \"c\";r=9;t=900",
            "ratelimit: limit=100, remaining=0, reset=60",
            "ratelimit-remaining: 0\nratelimit-reset: 60",
            "x-ratelimit-remaining: 0\nx-ratelimit-reset: 1500000060",
            "x-ratelimit-remaining: 0\nx-ratelimit-reset: 1500000060000",
        ] {
            assert_eq!(seconds_asked(lines), Some(60), "{lines}");
        }
    }

    #[test]
    fn nonsense_asks_for_no_wait_or_a_bounded_one() {
        for lines in ["retry-after: soon", "retry-after: -1", "retry-after: NaN", "ratelimit: \"a\";r=1;t=5"] {
            assert_eq!(seconds_asked(lines), None, "{lines}");
        }
        assert_eq!(seconds_asked("x-ratelimit-remaining: 0\nx-ratelimit-reset: 1e300"), None);
        assert_eq!(seconds_asked("retry-after: Thu, 13 Jul 2017 00:00:00 GMT"), Some(0));
        assert_eq!(seconds_asked("retry-after: 1e300"), Some(LONGEST_WAIT.as_secs()));
    }
}
