//! The resident entries of a cache that nothing on screen holds, in the order in which they would be evicted.
//!
//! Released entries go first, the least recently used before the others. Then come those that are only foreseen. They
//! are listed by pool, since an arrival can take over only an image of its own kind.

use crate::gpu::pools::PoolId;
use std::collections::BTreeSet;

/// A resident entry that nothing claims. The derived order puts the least recently used first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Released<Key> {
    /// The last round that claimed the entry.
    pub round: u64,
    pub key: Key,
}

/// The evictable entries of one pool.
pub(super) struct PoolEntries<Key> {
    /// This is `None` for the entries that take from no pool.
    pool: Option<PoolId>,
    pub released: BTreeSet<Released<Key>>,
    /// The entries that the last round only foresaw. Those that it came to last, which are the finest, go first.
    pub foreseen: Vec<Key>,
}

pub(super) struct Evictable<Key> {
    pub lists: Vec<PoolEntries<Key>>,
}

impl<Key: Copy + Ord> Evictable<Key> {
    pub fn new() -> Self {
        Self { lists: Vec::new() }
    }

    /// The index in `lists` of a pool's entries.
    pub fn list_of(&mut self, pool: Option<PoolId>) -> usize {
        if let Some(index) = self.lists.iter().position(|list| list.pool == pool) {
            return index;
        }
        self.lists.push(PoolEntries { pool, released: BTreeSet::new(), foreseen: Vec::new() });
        self.lists.len() - 1
    }

    /// The least recently used of the released entries of `pool`, or of all pools if that is `None`.
    pub fn oldest(&self, pool: Option<PoolId>) -> Option<Released<Key>> {
        let lists = self.lists.iter().filter(|list| pool.is_none() || list.pool == pool);
        lists.filter_map(|list| list.released.first().copied()).min()
    }

    pub fn take_oldest(&mut self, pool: Option<PoolId>) -> Option<Key> {
        let oldest = self.oldest(pool)?;
        for list in &mut self.lists {
            list.released.remove(&oldest);
        }
        Some(oldest.key)
    }

    /// Takes a foreseen entry of `pool`, or of any pool if that is `None`.
    pub fn take_foreseen(&mut self, pool: Option<PoolId>) -> Option<Key> {
        let mut lists = self.lists.iter_mut().filter(|list| pool.is_none() || list.pool == pool);
        lists.find_map(|list| list.foreseen.pop())
    }

    pub fn forget_foreseen(&mut self) {
        for list in &mut self.lists {
            list.foreseen.clear();
        }
    }
}
