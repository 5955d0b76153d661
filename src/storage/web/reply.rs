//! What a server's answer to a range request means.
//!
//! A [`Response`] is the answer as it arrives, with its body unread. Reading it gives a [`Reply`], whose bytes are
//! known to start where they were asked to, or to be the whole file.

use super::failure::Failure;
use crate::support::{report, traffic};
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};

/// A server that ignores ranges sends the whole file, which is accepted if it has no more bytes than this.
const MAX_WHOLE_FILE_BYTES: u64 = 256 << 20;

const OK: u16 = 200;
const PARTIAL_CONTENT: u16 = 206;
const RANGE_NOT_SATISFIABLE: u16 = 416;

/// What tells one version of a file from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FileVersion {
    /// The length of the whole file in bytes.
    pub length: u64,
    /// The file's `ETag`, or else its `Last-Modified` date.
    pub tag: Option<String>,
}

/// A successful answer to a range request.
pub struct Reply {
    pub version: FileVersion,
    /// The bytes from the start of the range that was asked for, which may stop short of its end. If
    /// `is_whole_file`, they are all the bytes of the file instead.
    pub bytes: Vec<u8>,
    /// Whether the server ignored the range.
    pub is_whole_file: bool,
    /// When the file was last modified, by the server's clock.
    pub modified: Option<SystemTime>,
    /// When the reply was sent, by the server's clock.
    pub sent: Option<SystemTime>,
}

pub struct HttpHeader {
    /// The name in lower case.
    pub name: String,
    pub value: String,
}

/// An HTTP response whose body has not been read.
pub struct Response {
    pub status: u16,
    /// The standard words for the status, such as "Not Found", or nothing.
    pub reason: &'static str,
    pub headers: Vec<HttpHeader>,
    pub body: Box<dyn Read>,
}

/// What a `Content-Range` header says.
struct ContentRange {
    /// The bytes of the file that the body holds.
    bytes: Range<u64>,
    file_length: u64,
}

impl ContentRange {
    /// Parses a header such as `bytes 0-99/1234`, in which the last byte is inclusive.
    fn parse(header: &str) -> Option<Self> {
        let (range, file_length) = header.strip_prefix("bytes ")?.split_once('/')?;
        let (first, last) = range.split_once('-')?;
        let start = first.parse().ok()?;
        let end = last.parse::<u64>().ok()?.checked_add(1)?;
        Some(Self { bytes: start..end, file_length: file_length.parse().ok()? })
    }

    /// Whether the body holds the start of what was asked for, and nothing beyond that range or the file.
    fn is_start_of(&self, asked: &Range<u64>) -> bool {
        self.bytes.start == asked.start && !self.bytes.is_empty() && self.bytes.end <= asked.end.min(self.file_length)
    }
}

/// The bytes of a body, and the length of the file that they are from.
struct Content {
    bytes: Vec<u8>,
    file_length: u64,
}

impl Response {
    /// Where the response redirects to, if it is a redirect.
    pub fn redirect_location(&self) -> Option<&str> {
        match self.status {
            301..=303 | 307 | 308 => self.header("location"),
            _ => None,
        }
    }

    /// Reads the body, given the range of bytes that was asked for.
    pub fn read(mut self, asked: &Range<u64>) -> Result<Reply, Failure> {
        let content = match self.status {
            OK | PARTIAL_CONTENT if self.is_compressed() => {
                return Err(Failure::permanent("the server compresses it, so its parts cannot be asked for"));
            }
            OK => self.read_whole_file()?,
            PARTIAL_CONTENT => self.read_part(asked)?,
            // Only an empty file has no first byte.
            RANGE_NOT_SATISFIABLE if asked.start == 0 => Content { bytes: Vec::new(), file_length: 0 },
            // Later ranges are asked for only within the length that the file had, so it has become shorter.
            RANGE_NOT_SATISFIABLE => return Err(Failure::Changed),
            _ => return Err(self.failure()),
        };
        Ok(Reply {
            version: FileVersion { length: content.file_length, tag: self.version_tag().map(str::to_owned) },
            bytes: content.bytes,
            is_whole_file: self.status == OK,
            modified: self.date("last-modified"),
            sent: self.date("date"),
        })
    }

    /// The failure that the status stands for.
    fn failure(&self) -> Failure {
        let cause = format!("the server answered {} {}", self.status, self.reason).trim_end().to_owned();
        match self.status {
            // Unauthorized and Forbidden.
            401 | 403 => Failure::Absent(format!("{cause}: it is private or absent, or its signature has expired")),
            // Not Found and Gone.
            404 | 410 => Failure::Absent(cause),
            // Request Timeout, Too Early, Too Many Requests, and the faults of a server or a gateway that may pass.
            408 | 425 | 429 | 500 | 502..=504 => Failure::Transient { cause, retry_after: self.retry_after() },
            _ => Failure::Permanent(cause),
        }
    }

    /// The value of the first header called `name`, which must be in lower case.
    fn header(&self, name: &str) -> Option<&str> {
        let header = self.headers.iter().find(|header| header.name == name)?;
        Some(header.value.trim())
    }

    fn date(&self, header_name: &str) -> Option<SystemTime> {
        httpdate::parse_http_date(self.header(header_name)?).ok()
    }

    fn is_compressed(&self) -> bool {
        self.header("content-encoding").is_some_and(|encoding| encoding != "identity")
    }

    /// The `ETag`, without the mark of a weak one, or else the date of the file.
    fn version_tag(&self) -> Option<&str> {
        match self.header("etag") {
            Some(etag) => Some(etag.trim_start_matches("W/")),
            None => self.header("last-modified"),
        }
    }

    /// The wait that `Retry-After` asks for, which it gives in seconds or as a date by the server's clock.
    fn retry_after(&self) -> Option<Duration> {
        if let Ok(seconds) = self.header("retry-after")?.parse() {
            return Some(Duration::from_secs(seconds));
        }
        self.date("retry-after")?.duration_since(self.date("date")?).ok()
    }

    /// Reads the body, up to one byte more than `expected_bytes`. Asking for that byte finds the end of the body, which
    /// frees the connection for the next request.
    fn read_body(&mut self, expected_bytes: u64) -> Result<Vec<u8>, Failure> {
        let mut body = Vec::new();
        let result = self.body.by_ref().take(expected_bytes + 1).read_to_end(&mut body);
        // The bytes that came before a failure count as traffic too.
        traffic::count_bytes(body.len());
        result?;
        Ok(body)
    }

    fn read_whole_file(&mut self) -> Result<Content, Failure> {
        let too_large = || {
            let limit = report::bytes(MAX_WHOLE_FILE_BYTES);
            Failure::permanent(format!("the server ignores range requests, and the file is over {limit}; download it"))
        };
        let stated_length: u64 = self.header("content-length").and_then(|text| text.parse().ok()).unwrap_or(0);
        if stated_length > MAX_WHOLE_FILE_BYTES {
            return Err(too_large());
        }
        let bytes = self.read_body(MAX_WHOLE_FILE_BYTES)?;
        let file_length = bytes.len() as u64;
        if file_length > MAX_WHOLE_FILE_BYTES {
            return Err(too_large());
        }
        Ok(Content { bytes, file_length })
    }

    /// Reads the body of a partial response, which may stop short of the end of the range that was asked for.
    fn read_part(&mut self, asked: &Range<u64>) -> Result<Content, Failure> {
        let sent = match self.header("content-range").and_then(ContentRange::parse) {
            Some(sent) if sent.is_start_of(asked) => sent,
            _ => return Err(Failure::permanent("the server answered with another range than was asked for")),
        };
        let expected_bytes = sent.bytes.end - sent.bytes.start;
        let bytes = self.read_body(expected_bytes)?;
        if bytes.len() as u64 != expected_bytes {
            return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        Ok(Content { bytes, file_length: sent.file_length })
    }
}
