//! What an import's rasters go on using after its inputs have been opened.

use super::archives::UnpackedArchives;
use super::block_cache::DecodedBlocks;
use super::http::HttpSession;
use super::policy::ReadPolicy;
use super::spill::SpillStore;
use super::tiles::TileInputs;
use std::path::Path;
use std::sync::Arc;

/// One of each thing that all the inputs of an import share. It must be kept for as long as their rasters are read.
pub struct Resources {
    pub policy: ReadPolicy,
    pub spill: Arc<SpillStore>,
    pub blocks: Arc<DecodedBlocks>,
    pub archives: UnpackedArchives,
    pub http: HttpSession,
    pub tiles: TileInputs,
}

impl Resources {
    pub fn new(work_folder: &Path, policy: ReadPolicy) -> Self {
        Self {
            policy,
            spill: Arc::new(SpillStore::new(work_folder)),
            blocks: Arc::new(DecodedBlocks::new(policy.block_cache_bytes)),
            archives: UnpackedArchives::new(work_folder),
            http: HttpSession::default(),
            tiles: TileInputs::default(),
        }
    }
}
