//! What an import knows of the tile sets among its inputs.

use crate::storage::web::connections::MOST_CONNECTIONS;
use crate::support::sync::lock;
use std::sync::Mutex;

/// Where a set's tiles are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TileHost {
    Disk,
    /// In one archive on a server, whose directory says which tiles there are.
    FileOnServer,
    /// Each at an address of its own, so that even to learn that one is missing takes a request.
    Service,
}

impl TileHost {
    /// How many tiles are worth reading at once.
    pub fn reads_at_once(self) -> usize {
        if self == Self::Disk { 1 } else { MOST_CONNECTIONS }
    }
}

pub struct OpenedTiles {
    pub credit: Option<String>,
    pub host: TileHost,
    /// The share of it that can be read with no bulk download, or with one that the options allow.
    pub affordable_share: f64,
}

#[derive(Default)]
pub struct TileInputs {
    sets: Mutex<Vec<OpenedTiles>>,
}

impl TileInputs {
    pub fn add(&self, set: OpenedTiles) {
        lock(&self.sets).push(set);
    }

    /// The credit of every set, after `earlier`, in one line.
    pub fn credit_after(&self, earlier: Option<&str>) -> Option<String> {
        let sets = lock(&self.sets);
        let mut credits: Vec<_> =
            earlier.into_iter().chain(sets.iter().filter_map(|set| set.credit.as_deref())).collect();
        credits.dedup();
        (!credits.is_empty()).then(|| credits.join("; "))
    }

    pub fn has_remote_set(&self) -> bool {
        lock(&self.sets).iter().any(|set| set.host != TileHost::Disk)
    }

    pub fn may_be_read_whole(&self) -> bool {
        self.affordable_share() >= 1.0
    }

    pub fn affordable_share(&self) -> f64 {
        lock(&self.sets).iter().map(|set| set.affordable_share).fold(1.0, f64::min)
    }
}
