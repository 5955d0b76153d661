//! What a response that brings no file means, in words that say what to do about it.

use super::failure::Failure;
use super::rate_limit;
use super::response::Response;
use std::time::Duration;

/// The most of a refusal's body that is searched for its code. An object store puts that first.
const MOST_BODY_BYTES: u64 = 8 << 10;
/// No name of a region or of an error is longer.
const LONGEST_WORD: usize = 48;
/// The pause after a 429 that names none. A quota is seldom counted over less than a second.
const UNSTATED_PAUSE: Duration = Duration::from_secs(2);

const NO_CONTENT: u16 = 204;
const MOVED_PERMANENTLY: u16 = 301;
const BAD_REQUEST: u16 = 400;
const UNAUTHORIZED: u16 = 401;
const FORBIDDEN: u16 = 403;
const NOT_FOUND: u16 = 404;
pub const PROXY_AUTHENTICATION_REQUIRED: u16 = 407;
const GONE: u16 = 410;
const UNPROCESSABLE_CONTENT: u16 = 422;
const TOO_MANY_REQUESTS: u16 = 429;

pub const PROXY_ADVICE: &str =
    "the proxy wants a user and password; give them in http_proxy or https_proxy, as http://user:password@host:port";

/// The region of a bucket, if Amazon S3 has refused a request because the bucket is elsewhere.
pub fn other_region(response: &Response) -> Option<&str> {
    let region = response.header("x-amz-bucket-region").filter(|region| is_plain_word(region))?;
    matches!(response.status, MOVED_PERMANENTLY | BAD_REQUEST).then_some(region)
}

/// Whether a response to a request for a whole file says that there is no such file. Tile services say so in all
/// these ways, and some call a zoom that is too deep unprocessable.
pub fn is_absence(response: &Response) -> bool {
    matches!(response.status, NO_CONTENT | NOT_FOUND | GONE | UNPROCESSABLE_CONTENT)
}

/// Whether a response refuses a key or a password, which says nothing of the file.
pub fn is_unauthorized(response: &Response) -> bool {
    response.status == UNAUTHORIZED
}

pub fn in_words(response: &Response) -> String {
    format!("the server answered {} {}", response.status, response.reason).trim_end().to_owned()
}

/// The failure that a response stands for.
pub fn failure(mut response: Response) -> Failure {
    let status = response.status;
    let mut cause = in_words(&response);
    let retry_after = rate_limit::retry_after(&response);
    // Some servers answer 403 when a quota is spent.
    let is_over_quota = status == FORBIDDEN && rate_limit::until_quota_returns(&response).is_some();
    if status == TOO_MANY_REQUESTS || is_over_quota {
        return Failure::Transient { cause, retry_after: retry_after.or(Some(UNSTATED_PAUSE)) };
    }
    if may_pass(status) {
        let cause = with_advice(cause, advice_for_status(status));
        return Failure::Transient { cause, retry_after };
    }

    let body = String::from_utf8_lossy(&response.read_body(MOST_BODY_BYTES).unwrap_or_default()).into_owned();
    // The rest of the body is never shown, because it may quote the request with its signature.
    let code = element(&body, "Code").filter(|code| is_plain_word(code));
    if let Some(code) = code {
        cause += &format!(" ({code})");
    }
    if matches!(code, Some("ExpiredToken" | "TokenRefreshRequired")) || body.contains("Request has expired") {
        return Failure::Permanent(format!("{cause}: the address's signature has expired; get a new address"));
    }
    let is_misplaced = status == MOVED_PERMANENTLY || code.is_some_and(is_about_region);
    if let Some(region) = other_region(&response).filter(|_| is_misplaced) {
        return Failure::Permanent(format!("{cause}: the bucket is in the region {region}; use its address there"));
    }

    let cause = with_advice(cause, advice_for_status(status));
    match status {
        BAD_REQUEST if code == Some("RequestTimeout") => Failure::transient(cause),
        BAD_REQUEST => Failure::BadRequest(cause),
        UNAUTHORIZED | FORBIDDEN | NOT_FOUND | GONE => Failure::Absent(cause),
        _ => Failure::Permanent(cause),
    }
}

/// Request Timeout, Too Early, and the faults of a server or a gateway that may pass. Those from 520 are Cloudflare's.
fn may_pass(status: u16) -> bool {
    matches!(status, 408 | 425 | 500 | 502..=504 | 520..=525 | 530)
}

fn is_about_region(code: &str) -> bool {
    matches!(code, "IllegalLocationConstraintException" | "AuthorizationQueryParametersError")
}

fn advice_for_status(status: u16) -> Option<&'static str> {
    Some(match status {
        300..=399 => "it has moved, and the server does not say where",
        BAD_REQUEST => "it does not accept the address; a signature in it may have expired or been cut short",
        UNAUTHORIZED => "it needs a valid signature, or a user and password as in https://user:password@host/",
        FORBIDDEN => "it is private or absent, or its signature has expired",
        PROXY_AUTHENTICATION_REQUIRED => PROXY_ADVICE,
        520..=530 => "its content delivery network cannot reach the server behind it",
        _ => return None,
    })
}

fn with_advice(cause: String, advice: Option<&str>) -> String {
    match advice {
        Some(advice) => format!("{cause}: {advice}"),
        None => cause,
    }
}

/// The text of the first element called `name`, in XML that may be cut short.
fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let (_, after_tag) = xml.split_once(&format!("<{name}>"))?;
    Some(after_tag.split_once('<')?.0)
}

/// Whether text from a server is safe to print, and to put in a host's name.
fn is_plain_word(text: &str) -> bool {
    (1..=LONGEST_WORD).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}
