//! Web servers on loopback, which serve a test's scratch folder.
//!
//! [`Nginx`] shows that Relievo works with a real server. [`Server`] is the tests' own, and misbehaves on request.

mod nginx;
mod scripted;

pub use nginx::Nginx;
pub use scripted::{Answer, Request, Server};
