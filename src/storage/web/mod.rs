//! Files on any static web server or object store, read by range requests (RFC 9110, section 14).
//!
//! From the top down:
//! - `folder` opens the files of one map, and notices when the map is replaced.
//! - `file` reads one version of one file in blocks, which `blocks` keeps in memory and on disk.
//! - `client` follows redirects, and tries a request again after a transient `failure`.
//! - `reply` checks what the server answered.
//! - `transport` sends one request. It alone needs the Cargo feature `http`.

mod blocks;
mod client;
mod failure;
pub mod file;
pub mod folder;
mod reply;
#[cfg(feature = "http")]
mod transport;

pub use failure::Failure;

/// Without the feature `http`, every request fails and says why.
#[cfg(not(feature = "http"))]
mod transport {
    use super::failure::Failure;
    use super::reply::Response;
    use crate::support::url::Url;
    use std::ops::Range;

    pub fn send(_url: &Url, _range: &Range<u64>) -> Result<Response, Failure> {
        Err(Failure::permanent("this build of Relievo lacks the Cargo feature http"))
    }
}
