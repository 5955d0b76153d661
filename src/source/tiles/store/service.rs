//! Tiles that each have an address of their own.

use super::interface::{TileBytes, TileStore};
use crate::source::tiles::index::TileIndex;
use crate::source::tiles::template;
use crate::storage::web::documents::{Document, Documents, Secrecy};
use crate::storage::web::file::Site;
use crate::support::error::{Error, Result};
use crate::support::sync::{Memo, lock};
use crate::support::url::Url;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

/// The bytes of the latest tiles that are kept in memory, for servers that allow no copy on disk.
const RECENT_BYTES: usize = 16 << 20;

pub struct TileService {
    documents: Documents,
    /// Normalised templates, of which one is right.
    candidates: Vec<Url>,
    /// The candidate that has given a tile.
    template: OnceLock<Url>,
    /// Threads that want the same tile share its request through this.
    recent: Memo<TileIndex, Option<TileBytes>>,
    /// Whether each tile that has been asked for exists. No missing tile is asked for twice.
    exists: Mutex<HashMap<TileIndex, bool>>,
    last_refusal: Mutex<Option<String>>,
}

impl TileService {
    pub fn new(site: Arc<Site>, candidates: Vec<Url>) -> Self {
        Self {
            documents: Documents::new(site, Secrecy::Public),
            candidates,
            template: OnceLock::new(),
            recent: Memo::new(RECENT_BYTES),
            exists: Mutex::default(),
            last_refusal: Mutex::default(),
        }
    }

    fn templates(&self) -> &[Url] {
        self.template.get().map_or(&self.candidates, std::slice::from_ref)
    }

    fn fetch(&self, tile: TileIndex) -> Result<Option<TileBytes>> {
        for template in self.templates() {
            match self.documents.get(&address(template, tile))? {
                // Some services answer for a missing tile with success and no bytes.
                Document::Found(bytes) if bytes.is_empty() => {}
                Document::Found(bytes) => {
                    self.template.get_or_init(|| template.clone());
                    return Ok(Some(bytes.into()));
                }
                Document::Absent(cause) => *lock(&self.last_refusal) = Some(cause),
            }
        }
        Ok(None)
    }

    fn known_to_exist(&self, tile: TileIndex) -> Option<bool> {
        lock(&self.exists).get(&tile).copied()
    }
}

impl TileStore for TileService {
    fn get(&self, tile: TileIndex) -> Result<Option<TileBytes>> {
        if self.known_to_exist(tile) == Some(false) {
            return Ok(None);
        }
        let bytes =
            self.recent.get(tile, || self.fetch(tile), |bytes| bytes.as_ref().map_or(0, |bytes| bytes.len()))?;
        lock(&self.exists).insert(tile, bytes.is_some());
        Ok(bytes)
    }

    fn contains(&self, tile: TileIndex) -> Result<bool> {
        match self.known_to_exist(tile) {
            Some(exists) => Ok(exists),
            None => Ok(self.get(tile)?.is_some()),
        }
    }

    fn reject(&self, tile: TileIndex, cause: &str) -> Error {
        let url = address(&self.templates()[0], tile);
        self.documents.forget(&url);
        self.recent.remove(tile);
        Error::file(url.shown(), cause)
    }

    fn last_refusal(&self) -> Option<String> {
        lock(&self.last_refusal).clone()
    }
}

fn address(template: &Url, tile: TileIndex) -> Url {
    template.edited(|part| template::filled(part, tile))
}
