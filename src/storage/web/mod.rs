//! Files on any static web server or object store, read by range requests (RFC 9110, section 14).
//!
//! From the top down:
//! - `probe` tells a map's folder from a file.
//! - `folder` opens the files of one map, and `watch` notices when the map is replaced.
//! - `file` reads one file in blocks. `claims` shares their downloads among threads, and a `site` keeps them in
//!   `blocks` or, if the server sends only whole files, in a `spool`.
//! - `documents` fetches small files whole, on a few `connections`, and keeps them for as long as their `freshness` allows.
//! - `version` makes sure that every reply is of the file that was opened, by the `history` of what has been read.
//! - `client` tries a request again after a transient `failure`, and a `route` follows its redirects.
//! - `pause` holds back every request to a server that has asked for a wait, which `rate_limit` reads.
//! - `reply` checks the bytes in a `response`, and `status` words a response that has none.
//! - `transport` sends one request. It alone needs the Cargo feature `http`.

mod blocks;
mod claims;
mod client;
pub mod connections;
pub mod documents;
mod failure;
pub mod file;
pub mod folder;
mod freshness;
mod history;
pub mod pause;
pub mod probe;
mod rate_limit;
mod reply;
mod response;
mod route;
mod site;
mod spool;
mod status;
#[cfg(feature = "http")]
mod transport;
mod version;
mod watch;

pub use failure::Failure;

/// Without the feature `http`, every request fails and says why.
#[cfg(not(feature = "http"))]
mod transport {
    use super::failure::Failure;
    use super::response::{Portion, Response};
    use crate::support::url::Url;

    pub fn send(_url: &Url, _portion: &Portion) -> Result<Response, Failure> {
        Err(Failure::permanent("this build of Relievo lacks the Cargo feature http"))
    }
}
