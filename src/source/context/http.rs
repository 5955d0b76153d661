//! The connection to web servers that all the inputs of an import share.

use crate::storage::web::file::Site;
use crate::support::error::Result;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

/// It is set up when the first input on a server is opened.
#[derive(Default)]
pub struct HttpSession {
    site: OnceLock<Result<Arc<Site>>>,
}

impl HttpSession {
    pub fn site(&self) -> Result<Arc<Site>> {
        self.site.get_or_init(Site::new).clone()
    }

    /// Whether any input is on a server.
    pub fn is_used(&self) -> bool {
        self.site.get().is_some()
    }

    /// Whether an input has been replaced on its server.
    pub fn is_stale(&self) -> bool {
        matches!(self.site.get(), Some(Ok(site)) if site.is_stale.load(Relaxed))
    }
}
