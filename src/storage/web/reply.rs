//! The bytes in a server's answer to a range request.
//!
//! Reading a [`Response`] gives a [`Reply`], whose bytes are known to start where they were asked to, or to be the
//! whole file.

use super::failure::Failure;
use super::freshness::Freshness;
use super::response::{Condition, Portion, Response};
use super::status;
use crate::support::{limits, report, text};
use std::io::{self, ErrorKind, Read};
use std::ops::Range;

const OK: u16 = 200;
const PARTIAL_CONTENT: u16 = 206;
const NOT_MODIFIED: u16 = 304;
const RANGE_NOT_SATISFIABLE: u16 = 416;

/// The content codings that change a file's bytes. Object stores repeat whatever else an uploader put in the header,
/// such as `aws-chunked` or `UTF-8`, and send the file as it is.
const COMPRESSIONS: [&str; 7] = ["br", "compress", "deflate", "gzip", "x-compress", "x-gzip", "zstd"];
/// How a web page starts, in lower case. No file of a map starts so, and nor does a TIFF.
const PAGE_STARTS: [&str; 4] = ["<!doctype html", "<html", "<head", "<body"];
/// The bytes that are searched for the start of a page, which may follow blank lines.
const PAGE_START_BYTES: usize = 512;

/// The most that is read of a page that says that a file is absent.
const ERROR_PAGE_BYTES: u64 = 64 << 10;

/// A request, and what its reply is checked against.
pub struct Ask {
    pub portion: Portion,
    /// The file's length, once it has been opened.
    pub known_length: Option<u64>,
    /// The longest file that is accepted whole, from a server that ignores the range.
    pub most_whole_bytes: u64,
}

/// The label that a server puts on one version of a file. Two servers may label the same bytes differently.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Validator {
    /// The `ETag`, or else the `Last-Modified` date, or else nothing. A date is only ever compared for equality.
    pub text: String,
    /// Whether the server promises another label for any change of a byte (RFC 9110, section 8.8.1).
    pub is_strong: bool,
}

impl Validator {
    fn of(response: &Response) -> Self {
        let Some(etag) = response.header("etag").filter(|etag| !etag.is_empty()) else {
            return Self { text: response.header("last-modified").unwrap_or_default().into(), is_strong: false };
        };
        // A proxy may weaken an ETag on some replies and not on others, so the mark is no part of the label.
        Self { text: etag.trim_start_matches("W/").into(), is_strong: !etag.starts_with("W/") }
    }
}

/// What a reply holds. A request for a part of a file is only ever answered with its bytes.
pub enum Contents {
    Sent,
    /// The copy that the request's condition describes is still good.
    Unchanged,
    /// There is no such file, in these words.
    Absent(String),
}

/// A successful answer to a request.
pub struct Reply {
    pub contents: Contents,
    /// The bytes from `offset` on. They may stop short of the end of the range that was asked for.
    pub bytes: Vec<u8>,
    /// The start of the range that was asked for, or 0 if `is_whole_file`.
    pub offset: u64,
    /// Whether the server ignored the range.
    pub is_whole_file: bool,
    /// The length of the whole file, which a server need not give (RFC 9110, section 14.4).
    pub file_length: Option<u64>,
    pub validator: Validator,
    /// The `ETag` and `Last-Modified` headers as they came.
    pub condition: Condition,
    pub freshness: Freshness,
    /// Whether the server allows the bytes to be kept on disk.
    pub may_be_stored: bool,
}

impl Reply {
    /// Checks a response, and reads its body.
    pub fn read(mut response: Response, ask: &Ask) -> Result<Self, Failure> {
        let mut reply = Self {
            contents: Contents::Sent,
            bytes: Vec::new(),
            offset: 0,
            is_whole_file: false,
            file_length: None,
            validator: Validator::of(&response),
            condition: Condition {
                etag: response.header("etag").map(str::to_owned),
                modified: response.header("last-modified").map(str::to_owned),
            },
            freshness: Freshness::of(&response),
            may_be_stored: !response.list("cache-control").iter().any(|directive| directive == "no-store"),
        };
        let sent = response.header("content-range").and_then(ContentRange::parse);
        // A few servers send a range under the status 200.
        let is_whole_file = response.status == OK && !sent.as_ref().is_some_and(|sent| sent.is_body_of(&response));

        match (response.status, &ask.portion) {
            (OK, Portion::Whole(_)) => reply.bytes = read_document(&mut response)?,
            (NOT_MODIFIED, Portion::Whole(_)) => reply.contents = Contents::Unchanged,
            (_, Portion::Whole(_)) if status::is_absence(&response) => {
                reply.contents = Contents::Absent(status::in_words(&response));
                // Reading the page to its end keeps the connection for the next request.
                let _ = response.read_body(ERROR_PAGE_BYTES);
            }
            (_, Portion::Whole(_)) if status::is_unauthorized(&response) => {
                return Err(Failure::permanent(status::failure(response).to_string()));
            }
            (OK | PARTIAL_CONTENT, _) if is_compressed(&response) => return Err(compression_failure(&response)),
            (OK | PARTIAL_CONTENT, Portion::LastByte | Portion::Headers) => {
                let by_range = sent.map(|sent| sent.file_length.unwrap_or(sent.bytes.end));
                reply.file_length = if is_whole_file { response.content_length() } else { by_range };
            }
            (OK, Portion::Bytes(_)) if is_whole_file => {
                reply.bytes = read_whole_file(&mut response, ask)?;
                reply.file_length = Some(reply.bytes.len() as u64);
                reply.is_whole_file = true;
            }
            (OK | PARTIAL_CONTENT, Portion::Bytes(asked)) => {
                let Some(sent) = sent.filter(|sent| sent.is_start_of(asked)) else {
                    return Err(Failure::permanent("the server answered with another range than was asked for"));
                };
                reply.bytes = read_exactly(&mut response, sent.bytes.end - sent.bytes.start)?;
                reply.offset = asked.start;
                reply.file_length = sent.file_length;
            }
            // Only an empty file has no first byte.
            (RANGE_NOT_SATISFIABLE, Portion::Bytes(asked)) if asked.start == 0 => reply.file_length = Some(0),
            // Later ranges are asked for only within the length that the file had, so it has become shorter.
            (RANGE_NOT_SATISFIABLE, Portion::Bytes(_)) => return Err(Failure::Changed),
            _ => return Err(status::failure(response)),
        }

        if reply.offset == 0 && starts_like_a_page(&reply.bytes, &response) {
            return Err(page_failure());
        }
        match (ask.known_length, reply.file_length) {
            (Some(known), Some(length)) if length != known => Err(other_length_failure(&response)),
            _ => Ok(reply),
        }
    }
}

/// What a `Content-Range` header says.
struct ContentRange {
    /// The bytes of the file that the body holds.
    bytes: Range<u64>,
    file_length: Option<u64>,
}

impl ContentRange {
    /// Parses a header such as `bytes 0-99/1234` or `bytes 0-99/*`, in which the last byte is inclusive.
    fn parse(header: &str) -> Option<Self> {
        let header = header.to_lowercase();
        let (range, file_length) = header.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
        let (first, last) = range.split_once('-')?;
        let bytes = first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?;
        let file_length = if file_length == "*" { None } else { Some(file_length.parse().ok()?) };
        (!bytes.is_empty()).then_some(Self { bytes, file_length })
    }

    /// Whether the body holds the start of what was asked for, and nothing beyond that range or the file.
    fn is_start_of(&self, asked: &Range<u64>) -> bool {
        self.bytes.start == asked.start && self.bytes.end <= asked.end.min(self.file_length.unwrap_or(u64::MAX))
    }

    /// Whether the body is this range, and the range is not all of the file.
    fn is_body_of(&self, response: &Response) -> bool {
        let length = self.bytes.end - self.bytes.start;
        response.content_length().is_none_or(|stated| stated == length) && self.file_length != Some(length)
    }
}

fn read_exactly(response: &mut Response, length: u64) -> Result<Vec<u8>, Failure> {
    let bytes = response.read_body(length)?;
    if bytes.len() as u64 != length {
        return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
    }
    Ok(bytes)
}

/// Reads no more than the file is known to have, and nothing if the headers show that the body is of no use.
fn read_whole_file(response: &mut Response, ask: &Ask) -> Result<Vec<u8>, Failure> {
    let stated_length = response.content_length();
    if stated_length.zip(ask.known_length).is_some_and(|(stated, known)| stated != known) {
        return Err(other_length_failure(response));
    }
    let expected_length = stated_length.or(ask.known_length);
    if expected_length.is_some_and(|length| length > ask.most_whole_bytes) {
        return Err(Failure::RangeIgnored);
    }
    let most_bytes = expected_length.unwrap_or(ask.most_whole_bytes);
    let bytes = response.read_body(most_bytes)?;
    match expected_length {
        _ if bytes.len() as u64 <= most_bytes => Ok(bytes),
        Some(length) => Err(Failure::transient(format!("the server sends more than the file's {length} bytes"))),
        None => Err(Failure::RangeIgnored),
    }
}

/// Reads a small file. Object stores send one with gzip, unasked, if it was uploaded so.
fn read_document(response: &mut Response) -> Result<Vec<u8>, Failure> {
    const LIMIT: u64 = limits::WEB_DOCUMENT;
    let too_large = || Failure::permanent(format!("it is over {}, the limit for such a file", report::bytes(LIMIT)));
    if response.content_length().is_some_and(|length| length > LIMIT) {
        return Err(too_large());
    }
    let mut bytes = response.read_body(LIMIT)?;
    if is_compressed(response) {
        let mut unpacked = Vec::new();
        let read = flate2::read::GzDecoder::new(&bytes[..]).take(LIMIT + 1).read_to_end(&mut unpacked);
        read.map_err(|_| Failure::permanent("the server compresses it, and not with a sound gzip"))?;
        bytes = unpacked;
    }
    if bytes.len() as u64 > LIMIT { Err(too_large()) } else { Ok(bytes) }
}

fn is_compressed(response: &Response) -> bool {
    response.list("content-encoding").iter().any(|coding| COMPRESSIONS.contains(&coding.as_str()))
}

fn is_labelled_a_page(response: &Response) -> bool {
    response.list("content-type").iter().any(|kind| kind.starts_with("text/html"))
}

/// The label alone is not enough, since some servers give it to every file whose ending they do not know.
fn starts_like_a_page(bytes: &[u8], response: &Response) -> bool {
    let start = text::decode(&bytes[..bytes.len().min(PAGE_START_BYTES)]).trim_start().to_lowercase();
    PAGE_STARTS.iter().any(|tag| start.starts_with(tag)) || (start.starts_with('<') && is_labelled_a_page(response))
}

/// Many hosts answer for a missing file with their home page, or with a form to sign in.
fn page_failure() -> Failure {
    Failure::Absent(
        "the server sends a web page in its place: it is absent or private, or this is no direct link".into(),
    )
}

fn compression_failure(response: &Response) -> Failure {
    if is_labelled_a_page(response) {
        return page_failure();
    }
    Failure::permanent("the server compresses it, so its parts cannot be asked for")
}

fn other_length_failure(response: &Response) -> Failure {
    if response.status == OK && is_labelled_a_page(response) { page_failure() } else { Failure::Changed }
}
