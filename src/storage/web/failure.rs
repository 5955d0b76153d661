//! Why a request failed, sorted by what can be done about it.

use std::io::{self, ErrorKind};
use std::time::Duration;

/// A failed request. Its text is worded to follow the address of the file.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// The file is not there, or may not be read. The two are one case, because object stores answer 403 for a file
    /// that is not there.
    #[error("{0}")]
    Absent(String),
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
