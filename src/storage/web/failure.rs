//! Why a request failed, sorted by what can be done about it.

use crate::support::report;
use std::io::{self, ErrorKind};
use std::time::Duration;

/// A server that ignores ranges sends the whole file, which is accepted if it has no more bytes than this.
pub const MAX_WHOLE_FILE_BYTES: u64 = 256 << 20;

/// A failed request. Its text is worded to follow the address of the file.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// The file is not there, or may not be read. The two are one case, because object stores answer 403 for a file
    /// that is not there.
    #[error("{0}")]
    Absent(String),
    /// The server makes no sense of the address. For a name that was only a guess, that means that it is absent.
    #[error("{0}")]
    BadRequest(String),
    /// The server offered the whole file in place of a range, and it was longer than the request would accept.
    #[error(
        "the server ignores range requests, and the file is over {}; download it",
        report::bytes(MAX_WHOLE_FILE_BYTES)
    )]
    RangeIgnored,
    /// The same request may succeed later.
    #[error("{cause}")]
    Transient {
        cause: String,
        /// The wait that the server asked for.
        retry_after: Option<Duration>,
    },
    #[error("the server did not answer in time; RELIEVO_HTTP_TIMEOUT sets the seconds to wait")]
    TimedOut,
    /// The server has another version of the file than the one that was opened.
    #[error("it changed on the server while it was being read; open it again")]
    Changed,
    #[error("its host was not found")]
    HostNotFound,
    /// Trying again would not help.
    #[error("{0}")]
    Permanent(String),
}

impl Failure {
    /// A transient failure for which the server asked for no wait.
    pub fn transient(cause: impl Into<String>) -> Self {
        Self::Transient { cause: cause.into(), retry_after: None }
    }

    pub fn permanent(cause: impl Into<String>) -> Self {
        Self::Permanent(cause.into())
    }

    /// Whether the fault may lie with the network, or with a server that is down.
    pub fn may_mean_offline(&self) -> bool {
        matches!(self, Self::Transient { .. } | Self::TimedOut | Self::HostNotFound)
    }

    /// Whether the server has asked for some time without requests.
    pub fn asks_for_pause(&self) -> bool {
        matches!(self, Self::Transient { retry_after: Some(wait), .. } if !wait.is_zero())
    }
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            ErrorKind::TimedOut | ErrorKind::WouldBlock => Self::TimedOut,
            ErrorKind::ConnectionRefused => Self::transient("the server refused the connection"),
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
                Self::transient("the server dropped the connection")
            }
            // TLS reports a certificate that it refuses as invalid data.
            ErrorKind::InvalidData => Self::permanent(format!("no secure connection could be made: {cause}")),
            _ => Self::transient(format!("the server cannot be reached: {cause}")),
        }
    }
}
