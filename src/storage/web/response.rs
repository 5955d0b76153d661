//! What a request can ask for, and the answer as it arrives, with its body unread.

use super::failure::Failure;
use crate::support::traffic;
use std::io::Read;
use std::ops::Range;
use std::time::SystemTime;

/// The part of a file that a request asks for.
#[derive(Clone)]
pub enum Portion {
    /// A range that is not empty.
    Bytes(Range<u64>),
    /// The last byte, whose place gives the file's length.
    LastByte,
    /// Only the headers, by the method `HEAD`.
    Headers,
    /// All of a small file, unless it is still the version that the condition describes.
    Whole(Condition),
}

/// The headers by which a server can tell that a client's copy of a file is still good (RFC 9110, section 13.1).
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Condition {
    pub etag: Option<String>,
    pub modified: Option<String>,
}

impl Portion {
    /// How many bytes are asked for, if that is known, and otherwise zero.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Bytes(range) => range.end - range.start,
            Self::LastByte => 1,
            Self::Headers | Self::Whole(_) => 0,
        }
    }
}

pub struct HttpHeader {
    /// The name in lower case.
    pub name: String,
    pub value: String,
}

pub struct Response {
    pub status: u16,
    /// The standard words for the status, such as "Not Found", or nothing.
    pub reason: &'static str,
    pub headers: Vec<HttpHeader>,
    pub body: Box<dyn Read>,
}

impl Response {
    /// Where the response redirects to, if it is a redirect.
    pub fn redirect_location(&self) -> Option<&str> {
        match self.status {
            301..=303 | 307 | 308 => self.header("location"),
            _ => None,
        }
    }

    /// The value of the first header called `name`, which must be in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        let header = self.headers.iter().find(|header| header.name == name)?;
        Some(header.value.trim())
    }

    /// The items, in lower case, of a header that is a list. A list may be spread over several headers of one name.
    pub fn list(&self, name: &str) -> Vec<String> {
        let headers = self.headers.iter().filter(|header| header.name == name);
        headers.flat_map(|header| header.value.split(',')).map(|item| item.trim().to_lowercase()).collect()
    }

    pub fn date(&self, header_name: &str) -> Option<SystemTime> {
        httpdate::parse_http_date(self.header(header_name)?).ok()
    }

    pub fn content_length(&self) -> Option<u64> {
        self.header("content-length")?.parse().ok()
    }

    /// Reads the body, up to one byte more than `most_bytes`. Asking for that byte finds the end of the body, which
    /// frees the connection for the next request.
    pub fn read_body(&mut self, most_bytes: u64) -> Result<Vec<u8>, Failure> {
        let mut body = Vec::new();
        let result = self.body.by_ref().take(most_bytes + 1).read_to_end(&mut body);
        // The bytes that came before a failure count as traffic too.
        traffic::count_bytes(body.len());
        result?;
        Ok(body)
    }
}
