//! A least-recently-used (LRU) cache of things on the device.
//!
//! Time is counted in *rounds*. In each round a traversal [acquires](Cache::acquire) all that it would like to draw,
//! and makes do with what is there. Nothing is released by hand: an entry that a round does not acquire is released
//! when the round ends.
//!
//! # The life of an entry
//!
//! ```text
//!                                                       ┌───────── resident ─────────┐
//! missing ──request──► loading ──receive──► arrived ──upload──► held ◄───────► released ──evict──► forgotten
//!    │                    └──► failed          ▲
//!    └──────────────────offer──────────────────┘
//! ```
//!
//! 1. **Missing.** A traversal acquired a key that has no entry. The key is listed, with its priority, for one round.
//! 2. **Loading.** The streamer gave the key to the loader threads. Each round passes its priority on to them, and the
//!    entry is forgotten if no round wants it when its turn comes.
//! 3. **Arrived.** The data is in host memory, and waits for room in the budget and in a frame's uploads. In a cache
//!    without a loader, entries start here, by [`Cache::offer`].
//! 4. **Resident.** The entry is on the device. It is *held* in each round that acquires it, and cannot be evicted.
//!    Otherwise it is *released*, and stays until its room is needed, so that coming back to it is free.
//! 5. **Failed.** The load gave an error. The entry stays, so that the error is reported once and not in every round.
//!
//! After its traversal, a round may also [claim](Cache::claim) the entries that it *foresees* a later view wanting.
//! Those are loaded and kept in the same way, but they are not held, and a view does not wait for them.

pub use super::any_cache::{AnyCache, Tally, Usage};
pub use super::claim::{Claim, LEAST_PRIORITY, REQUIRED, priority_of_excess};
pub use super::resource::{Load, Resource};

use super::any_cache::Arrival;
use super::evictable::{Evictable, Released};
use super::loaders::{Loaders, Ticket};
use super::room::Room;
use crate::gpu::pools::PoolId;
use crate::lod::foresight::TURNS;
use crate::support::error::{Error, Result};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::sync::{Arc, mpsc};

/// Once a foreseen entry has found no room, the cache asks for no others for this many rounds, which is about half a
/// second. Otherwise it would load and discard the same ones in every round.
const FORESIGHT_PAUSE: u64 = 30;

enum State<R: Resource> {
    Loading(Ticket),
    /// This is boxed to keep the table of entries small, since a frame spends its time there waiting for memory.
    Arrived(Box<R::Loaded>),
    Resident(Arc<R>),
    Failed,
}

struct Entry<R: Resource> {
    state: State<R>,
    /// Its share of the budget, which is zero until it has arrived.
    bytes: u64,
    /// The last round that claimed it.
    round: u64,
    /// The strongest claim of the latest round.
    claim: Claim,
    /// Whether `round` acquired it, and did not only foresee it.
    is_held: bool,
    is_released: bool,
    /// The index of its pool's list of evictable entries, once it is resident.
    list: usize,
}

/// A key that a round asked for, and that has no entry.
struct Missing<Key> {
    key: Key,
    claim: Claim,
}

fn by_strength(one: Claim, other: Claim) -> Ordering {
    one.partial_cmp(&other).unwrap_or(Ordering::Equal)
}

/// A loader thread's answer to one load.
struct Reply<R: Resource> {
    key: R::Key,
    /// This is `None` if the load was no longer wanted when its turn came.
    result: Option<Result<R::Loaded>>,
}

/// Starts to load a key at a priority. It is a pointer so that a `Cache` need not know whether its resource is
/// [`Load`].
type StartLoad<R> = fn(&Cache<R>, <R as Resource>::Key, f32, &Loaders) -> Ticket;

fn start_load<R: Load>(cache: &Cache<R>, key: R::Key, priority: f32, loaders: &Loaders) -> Ticket {
    let source = Arc::clone(&cache.source);
    let sender = cache.reply_sender.clone();
    let stager = loaders.stager.clone();
    loaders.start(priority, move |is_wanted| {
        let result = if is_wanted { Some(R::load(&source, key, &stager)) } else { None };
        // If the cache has gone meanwhile, nobody needs the result.
        _ = sender.send(Reply { key, result });
    })
}

/// The entries of one kind of resource. A traversal uses the methods here, and the streamer those of [`AnyCache`].
pub struct Cache<R: Resource> {
    pub source: Arc<R::Source>,
    /// Without this, entries come only by [`offer`](Self::offer).
    start_load: Option<StartLoad<R>>,
    entries: FxHashMap<R::Key, Entry<R>>,
    round: u64,
    /// The entries that are on their way, held or foreseen. The end of a round looks only at these.
    active: Vec<R::Key>,
    evictable: Evictable<R::Key>,
    /// Nothing that is only foreseen is asked for before this round.
    foresight_resumes_at: u64,
    /// What this round missed. Once the round has ended, each key is listed once, and the strongest claim is last.
    missing: Vec<Missing<R::Key>>,
    /// The entries that wait to be uploaded. After `receive`, the strongest claim is last.
    arrived: Vec<R::Key>,
    reply_sender: mpsc::Sender<Reply<R>>,
    replies: mpsc::Receiver<Reply<R>>,
    last_upload_bytes: u64,
    usage: Usage,
    tally: Tally,
}

impl<R: Resource> Cache<R> {
    /// A cache whose missing entries are read by the loader threads.
    pub fn new(source: R::Source) -> Self
    where
        R: Load,
    {
        Self::empty(Arc::new(source), Some(start_load::<R>))
    }

    /// A cache whose missing entries must be [offered](Self::offer).
    pub fn without_loader(source: R::Source) -> Self {
        Self::empty(Arc::new(source), None)
    }

    fn empty(source: Arc<R::Source>, start_load: Option<StartLoad<R>>) -> Self {
        let (reply_sender, replies) = mpsc::channel();
        Self {
            source,
            start_load,
            entries: FxHashMap::default(),
            round: 0,
            active: Vec::new(),
            evictable: Evictable::new(),
            foresight_resumes_at: 0,
            missing: Vec::new(),
            arrived: Vec::new(),
            reply_sender,
            replies,
            last_upload_bytes: 0,
            usage: Usage::default(),
            tally: Tally::default(),
        }
    }

    /// Holds an entry for this round, and returns it if it is resident.
    ///
    /// With a `priority`, the view wants the entry: it is loaded if it is missing, and it counts towards the LOD bias.
    /// Without one, the entry is only kept if it happens to be there.
    pub fn acquire(&mut self, key: R::Key, priority: Option<f32>) -> Option<&Arc<R>> {
        self.claim(key, priority.map_or(Claim::Unwanted, Claim::Wanted))
    }

    /// Claims an entry for this round, and returns it if it is resident. Any claim but a foreseen one holds it.
    pub fn claim(&mut self, key: R::Key, claim: Claim) -> Option<&Arc<R>> {
        let may_ask = claim.is_wanted() || claim.is_foreseen() && self.can_foresee();
        let Some(entry) = self.entries.get_mut(&key) else {
            if may_ask {
                self.missing.push(Missing { key, claim });
            }
            return None;
        };

        let is_resident = matches!(entry.state, State::Resident(_));
        if entry.round != self.round {
            if entry.is_released {
                self.evictable.lists[entry.list].released.remove(&Released { round: entry.round, key });
                self.active.push(key);
                entry.is_released = false;
            }
            entry.round = self.round;
            entry.claim = claim;
            entry.is_held = false;
        } else if claim > entry.claim {
            entry.claim = claim;
        }
        if !entry.is_held && !claim.is_foreseen() {
            entry.is_held = true;
            self.tally.hits += u64::from(is_resident);
        }

        match &entry.state {
            State::Resident(resource) => Some(resource),
            _ => None,
        }
    }

    /// An entry, if it is resident. This makes no claim on it.
    pub fn peek(&self, key: R::Key) -> Option<&Arc<R>> {
        match &self.entries.get(&key)?.state {
            State::Resident(resource) => Some(resource),
            _ => None,
        }
    }

    /// Whether entries that are only foreseen may be asked for in this round.
    pub fn can_foresee(&self) -> bool {
        self.round >= self.foresight_resumes_at
    }

    /// Supplies an entry that this round missed, as if it had just been loaded.
    pub fn offer(&mut self, key: R::Key, claim: Claim, loaded: R::Loaded) {
        self.missing.retain(|missing| missing.key != key);
        self.add_entry(key, claim, State::Arrived(Box::new(loaded)));
        self.arrived.push(key);
    }

    /// Whether the key has an entry, in any state.
    pub fn knows(&self, key: R::Key) -> bool {
        self.entries.contains_key(&key)
    }

    /// How many entries wait to be uploaded.
    pub fn arrivals(&self) -> usize {
        self.arrived.len()
    }

    /// Whether the key's load failed, so that the entry will not come until failures are forgotten.
    pub fn has_failed(&self, key: R::Key) -> bool {
        self.entries.get(&key).is_some_and(|entry| matches!(entry.state, State::Failed))
    }

    fn add_entry(&mut self, key: R::Key, claim: Claim, state: State<R>) {
        let is_held = claim.is_wanted();
        self.entries
            .insert(key, Entry { state, bytes: 0, round: self.round, claim, is_held, is_released: false, list: 0 });
        self.active.push(key);
        self.tally.misses += 1;
    }

    /// Moves a loading entry on to arrived or failed, or forgets it if its load was withdrawn.
    fn accept_reply(&mut self, Reply { key, result }: Reply<R>, faults: &mut Vec<Error>) {
        self.usage.loading -= 1;
        let Some(entry) = self.entries.get_mut(&key) else { return };
        match result {
            Some(Ok(loaded)) => {
                entry.state = State::Arrived(Box::new(loaded));
                self.arrived.push(key);
            }
            Some(Err(fault)) => {
                entry.state = State::Failed;
                faults.push(fault);
            }
            None => {
                self.forget(key);
            }
        }
    }

    /// Keeps only the strongest claim on each missing key, and puts the most important key last.
    fn sort_missing(&mut self) {
        self.missing.sort_unstable_by(|a, b| a.key.cmp(&b.key).then(by_strength(b.claim, a.claim)));
        self.missing.dedup_by_key(|missing| missing.key);
        self.missing.sort_unstable_by(|a, b| by_strength(a.claim, b.claim).then(b.key.cmp(&a.key)));
    }

    /// Ends the round for one active entry: counts it if it is claimed, and releases it if it is resident and is not.
    /// It returns whether the key stays in the active list.
    fn end_round_for(&mut self, key: R::Key) -> bool {
        let Some(entry) = self.entries.get_mut(&key) else { return false };
        // A foreseen claim lasts until the walk that made it comes that way again.
        let rounds_that_claim_lasts = if entry.claim.is_foreseen() { TURNS } else { 1 };
        let was_claimed = self.round < entry.round + rounds_that_claim_lasts;
        entry.is_held &= entry.round == self.round;
        if !was_claimed {
            entry.claim = Claim::Unwanted;
        }
        if let State::Loading(ticket) = &entry.state {
            ticket.set_priority((entry.claim != Claim::Unwanted).then_some(entry.claim.rank()));
        }

        match entry.claim {
            Claim::Unwanted | Claim::Foreseen(_) => {}
            Claim::Wanted(priority) => {
                self.usage.wanted += entry.bytes;
                if priority == REQUIRED {
                    self.usage.required += entry.bytes;
                }
                if matches!(entry.state, State::Loading(_) | State::Arrived(_)) {
                    self.usage.pending += 1;
                }
            }
        }

        match entry.state {
            State::Loading(_) | State::Arrived(_) => true,
            State::Resident(_) if was_claimed => {
                if !entry.is_held {
                    self.evictable.lists[entry.list].foreseen.push(key);
                }
                true
            }
            State::Resident(_) => {
                self.evictable.lists[entry.list].released.insert(Released { round: entry.round, key });
                entry.is_released = true;
                false
            }
            State::Failed => false,
        }
    }

    /// Forgets an entry that may be in the active list, where a later entry for the same key must not find itself twice.
    fn forget(&mut self, key: R::Key) -> Option<Entry<R>> {
        if let Some(index) = self.active.iter().rposition(|&active| active == key) {
            self.active.swap_remove(index);
        }
        self.entries.remove(&key)
    }

    fn count_eviction(&mut self, entry: Option<Entry<R>>) {
        if let Some(entry) = entry {
            self.usage.resident -= entry.bytes;
            self.tally.evictions += 1;
        }
    }
}

impl<R: Resource> AnyCache<R::Uploader> for Cache<R> {
    fn usage(&self) -> Usage {
        let arrived = self.arrived.len();
        Usage { arrived, queued_bytes: (self.usage.loading + arrived) as u64 * self.last_upload_bytes, ..self.usage }
    }

    fn receive(&mut self, wait: bool, room: &dyn Room, faults: &mut Vec<Error>) {
        while self.usage.loading > 0 {
            let reply = if wait { self.replies.recv().ok() } else { self.replies.try_recv().ok() };
            let Some(reply) = reply else { break };
            self.accept_reply(reply, faults);
        }
        for key in &self.arrived {
            if let Some(Entry { state: State::Arrived(loaded), bytes: bytes @ 0, .. }) = self.entries.get_mut(key) {
                *bytes = room.bytes_of(&R::footprint(loaded));
            }
        }
        let claim = |key: &R::Key| self.entries[key].claim;
        self.arrived.sort_unstable_by(|a, b| by_strength(claim(a), claim(b)).then(b.cmp(a)));
    }

    fn next_arrival(&self) -> Option<Arrival> {
        let Entry { state: State::Arrived(loaded), bytes, claim, .. } = &self.entries[self.arrived.last()?] else {
            return None;
        };
        let footprint = R::footprint(loaded);
        Some(Arrival { claim: *claim, footprint, bytes: *bytes, upload_bytes: R::upload_bytes(loaded) })
    }

    fn upload_next_arrival(&mut self, uploader: &mut R::Uploader) -> Result<()> {
        let Some(key) = self.arrived.pop() else { return Ok(()) };
        let Some(entry) = self.entries.remove(&key) else { return Ok(()) };
        let State::Arrived(loaded) = entry.state else { return Ok(()) };
        let list = self.evictable.list_of(R::footprint(&loaded).main_pool());
        self.last_upload_bytes = R::upload_bytes(&loaded);
        let resource = match R::upload(&self.source, *loaded, uploader) {
            Ok(resource) => resource,
            Err(error) => {
                self.forget(key);
                return Err(error);
            }
        };
        self.usage.resident += entry.bytes;
        self.entries.insert(key, Entry { state: State::Resident(Arc::new(resource)), list, ..entry });
        Ok(())
    }

    fn discard_next_arrival(&mut self) {
        let Some(key) = self.arrived.pop() else { return };
        let discarded = self.forget(key);
        if discarded.is_some_and(|entry| entry.claim.is_foreseen()) {
            self.foresight_resumes_at = self.round + FORESIGHT_PAUSE;
        }
    }

    fn discard_unwanted_arrivals(&mut self) {
        let unwanted = self.arrived.partition_point(|key| self.entries[key].claim == Claim::Unwanted);
        for index in 0..unwanted {
            self.forget(self.arrived[index]);
        }
        self.arrived.drain(..unwanted);
    }

    fn oldest_release(&self, pool: Option<PoolId>) -> Option<u64> {
        self.evictable.oldest(pool).map(|oldest| oldest.round)
    }

    fn evict_oldest(&mut self, pool: Option<PoolId>) {
        let Some(key) = self.evictable.take_oldest(pool) else { return };
        let entry = self.entries.remove(&key);
        self.count_eviction(entry);
    }

    fn evict_foreseen(&mut self, pool: Option<PoolId>) -> bool {
        let Some(key) = self.evictable.take_foreseen(pool) else { return false };
        let entry = self.forget(key);
        self.count_eviction(entry);
        self.foresight_resumes_at = self.round + FORESIGHT_PAUSE;
        true
    }

    fn begin_round(&mut self, round: u64) {
        self.round = round;
        self.missing.clear();
        self.evictable.forget_foreseen();
    }

    fn end_round(&mut self) {
        self.sort_missing();
        self.usage.wanted = 0;
        self.usage.required = 0;
        self.usage.pending = self.missing.iter().filter(|missing| missing.claim.is_wanted()).count();

        let mut active = std::mem::take(&mut self.active);
        active.retain(|&key| self.end_round_for(key));
        self.active = active;
    }

    fn take_tally(&mut self) -> Tally {
        std::mem::take(&mut self.tally)
    }

    fn next_missing(&self) -> Option<Claim> {
        let can_load = self.start_load.is_some();
        if can_load { self.missing.last().map(|missing| missing.claim) } else { None }
    }

    fn load_next_missing(&mut self, loaders: &Loaders) {
        let Some(Missing { key, claim }) = self.missing.pop() else { return };
        let Some(start_load) = self.start_load else { return };
        let ticket = start_load(self, key, claim.rank(), loaders);
        self.add_entry(key, claim, State::Loading(ticket));
        self.usage.loading += 1;
    }

    fn clear(&mut self) {
        // The new cache has a new channel, so the replies to loads that are under way go nowhere.
        *self = Self { tally: self.tally, ..Self::empty(Arc::clone(&self.source), self.start_load) };
    }

    fn forget_failures(&mut self) -> bool {
        let entries_before = self.entries.len();
        self.entries.retain(|_, entry| !matches!(entry.state, State::Failed));
        self.entries.len() < entries_before
    }
}
