//! Web servers on loopback, which serve a test's scratch folder.
//!
//! [`Nginx`] shows that Relievo works with a real server. [`Server`] is the tests' own, and misbehaves on request.

mod nginx;

pub use crate::common::server::{Answer, Reply, Request, Server};
pub use nginx::Nginx;
