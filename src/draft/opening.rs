//! Opens inputs that are then read as views need them.

use crate::import::work_folder::WorkFolder;
use crate::options::BakeOptions;
use crate::source::context::{Context, Progress, ReadPolicy, Resources};
use crate::support::error::Result;
use crate::support::files;
use crate::terrain::access::Latency;
use std::sync::Arc;

/// A draft reads only what a view needs, and as coarsely as will do.
const READ_POLICY: ReadPolicy = ReadPolicy {
    reads_every_sample: false,
    use_overviews: true,
    decode_on_demand: true,
    open_sources_on_demand: true,
    cache_uncompressed: false,
    // Frames need rayon's threads too, so those must not wait for a server.
    decode_remote_in_parallel: false,
    block_cache_bytes: 96 << 20,
    whole_decode_note: None,
};

/// Something that reads inputs, with all that those need to stay readable.
pub struct OpenInputs<T> {
    pub contents: T,
    pub resources: Arc<Resources>,
    /// It holds what was unpacked, so it is dropped last.
    _work: WorkFolder,
}

impl<T> OpenInputs<Option<T>> {
    pub fn transposed(self) -> Option<OpenInputs<T>> {
        Some(OpenInputs { contents: self.contents?, resources: self.resources, _work: self._work })
    }
}

/// Runs `read` in a context of its own. The guesses that it makes go to `progress`, as warnings.
pub fn open<T>(
    options: &BakeOptions,
    progress: &Progress,
    read: impl FnOnce(&Context) -> Result<T>,
) -> Result<OpenInputs<T>> {
    options.check()?;
    let in_cache = files::cache_folder().and_then(|cache| WorkFolder::beside(&cache.join("drafts/draft")));
    let work = in_cache.or_else(|_| WorkFolder::beside(&std::env::temp_dir().join("draft")))?;
    let context = Context::new(progress, work.path(), READ_POLICY);
    let contents = read(&context).map_err(|fault| context.named(fault))?;
    for warning in context.remarks().warnings {
        progress.warn_afterwards(&warning);
    }
    Ok(OpenInputs { contents, resources: Arc::clone(&context.resources), _work: work })
}

pub fn latency_of(resources: &Resources) -> Latency {
    if resources.tiles.has_remote_set() { Latency::TileServer } else { Latency::of(resources.http.is_used()) }
}
