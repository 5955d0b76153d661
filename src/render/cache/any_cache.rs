//! What the streamer asks of a cache, whatever that holds, so that caches of different types can share one budget.

use super::claim::Claim;
use super::loaders::Loaders;
use super::room::Room;
use crate::gpu::pools::{Footprint, PoolId};
use crate::support::error::{Error, Result};
use std::ops::AddAssign;

/// Counts of what has happened in a cache.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    /// The acquisitions of a resident entry, of which each entry counts one a round.
    pub hits: u64,
    /// The loads that were started, and the entries that were offered.
    pub misses: u64,
    pub evictions: u64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.hits += other.hits;
        self.misses += other.misses;
        self.evictions += other.evictions;
    }
}

/// What a cache holds, and what the last round wanted of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The bytes on the device, whether they are held or released.
    pub resident: u64,
    /// The bytes that the view wants. An entry's size is known, and counted, only once it has arrived.
    pub wanted: u64,
    /// The part of `wanted` that no coarser picture can do without.
    pub required: u64,
    /// The number of entries that the view wants and that are not resident yet.
    pub pending: usize,
    /// The number of loads that the loader threads have not answered yet.
    pub loading: usize,
    /// The number of entries that wait in host memory to be uploaded.
    pub arrived: usize,
    /// The bytes that the loads and the arrivals will upload, if each is as large as the last that was.
    pub queued_bytes: u64,
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.resident += other.resident;
        self.wanted += other.wanted;
        self.required += other.required;
        self.arrived += other.arrived;
        self.queued_bytes += other.queued_bytes;
        self.pending += other.pending;
        self.loading += other.loading;
    }
}

/// An entry that has been loaded and waits to be uploaded.
pub struct Arrival {
    pub claim: Claim,
    pub footprint: Footprint,
    /// The bytes that it will take of the budget.
    pub bytes: u64,
    /// The bytes that it will take of a frame's allowance of uploads.
    pub upload_bytes: u64,
}

/// A cache of any kind. The methods are in the order in which a round calls them.
pub trait AnyCache<Uploader> {
    fn usage(&self) -> Usage;

    /// Takes in the loads that have finished, and adds their errors to `faults`. With `wait`, it waits for them all.
    fn receive(&mut self, wait: bool, room: &dyn Room, faults: &mut Vec<Error>);

    /// The arrival with the strongest claim.
    fn next_arrival(&self) -> Option<Arrival>;

    /// Makes that arrival resident. If the upload fails, the entry is forgotten.
    fn upload_next_arrival(&mut self, uploader: &mut Uploader) -> Result<()>;

    /// Forgets that arrival.
    fn discard_next_arrival(&mut self);

    /// Forgets all the arrivals that nothing claims.
    fn discard_unwanted_arrivals(&mut self);

    /// The round in which the least recently used of the released entries was last claimed. Here and in the next two
    /// methods, only the entries of `pool` count, unless that is `None`.
    fn oldest_release(&self, pool: Option<PoolId>) -> Option<u64>;

    /// Evicts the least recently used of the released entries.
    fn evict_oldest(&mut self, pool: Option<PoolId>);

    /// Evicts an entry that is only foreseen, and returns whether there was one.
    fn evict_foreseen(&mut self, pool: Option<PoolId>) -> bool;

    /// Starts a traversal.
    fn begin_round(&mut self, round: u64);

    /// Releases what this round did not acquire, and works out the [`Usage`].
    fn end_round(&mut self);

    /// The counts since the last call.
    fn take_tally(&mut self) -> Tally;

    /// The strongest claim on the entries that the round missed and that the loader threads can supply.
    fn next_missing(&self) -> Option<Claim>;

    /// Starts to load the entry with that claim.
    fn load_next_missing(&mut self, loaders: &Loaders);

    /// Forgets every entry, and the loads that are under way.
    fn clear(&mut self);

    /// Lets failed loads be asked for again, and returns whether there were any.
    fn forget_failures(&mut self) -> bool;
}

/// All the caches that share a budget. `U` is what their uploads go through.
pub type Caches<'a, 'b, U> = [&'a mut (dyn AnyCache<U> + 'b)];

pub(super) fn total_usage<U>(caches: &Caches<U>) -> Usage {
    let mut total = Usage::default();
    for cache in caches {
        total += cache.usage();
    }
    total
}

/// The index of the cache with the greatest score, among those that have one. The later cache wins a tie.
pub(super) fn best_cache<U>(caches: &Caches<U>, score: impl Fn(&dyn AnyCache<U>) -> Option<f64>) -> Option<usize> {
    let scores = caches.iter().enumerate().filter_map(|(index, cache)| Some((index, score(*cache)?)));
    scores.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(index, _)| index)
}
