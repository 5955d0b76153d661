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
//! A *priority* is how many times over its limit the picture is without the entry. All caches share this scale, so
//! the streamer can compare a mesh with a texture.

pub use super::any_cache::{AnyCache, Tally, Usage};

use super::any_cache::Arrival;
use super::loaders::{Loaders, Ticket};
use crate::support::error::{Error, Result};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::hash::Hash;
use std::sync::{Arc, mpsc};

/// Something that a frame puts on the device.
pub trait Resource: Sized + 'static {
    /// The name of an entry. Its order breaks ties between priorities, so that runs are repeatable.
    type Key: Copy + Ord + Hash;
    /// What all the entries of a cache come from, such as the terrain.
    type Source;
    /// An entry in host memory, before it is uploaded.
    type Loaded;
    /// What uploads go through. It is a frame, except in tests.
    type Uploader;

    /// The bytes that the entry takes of the budget.
    fn bytes(loaded: &Self::Loaded) -> u64;

    fn upload(source: &Self::Source, loaded: Self::Loaded, uploader: &mut Self::Uploader) -> Result<Self>;

    /// The bytes that the entry takes of a frame's allowance of uploads.
    fn upload_bytes(loaded: &Self::Loaded) -> u64 {
        Self::bytes(loaded)
    }
}

/// A resource that the loader threads read and decode.
pub trait Load: Resource<Key: Send, Source: Send + Sync, Loaded: Send> {
    fn load(source: &Self::Source, key: Self::Key) -> Result<Self::Loaded>;
}

/// The priority of what must be resident whatever the budget.
pub const REQUIRED: f32 = f32::INFINITY;

/// The priority of an entry without which the picture is `excess` times too coarse. It is never [`REQUIRED`].
pub fn priority_of_excess(excess: f32) -> f32 {
    excess.min(f32::MAX)
}

enum State<R: Resource> {
    Loading(Ticket),
    Arrived(R::Loaded),
    Resident(Arc<R>),
    Failed,
}

struct Entry<R: Resource> {
    state: State<R>,
    /// Its share of the budget, which is zero until it has arrived.
    bytes: u64,
    /// The last round that acquired it.
    round: u64,
    /// The highest priority that the latest round gave it, or `None` if that round did not ask for it.
    priority: Option<f32>,
}

/// A key that a traversal asked for, and that has no entry.
struct Missing<Key> {
    key: Key,
    priority: f32,
}

/// A resident entry that nothing holds. The derived order puts the least recently used first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Released<Key> {
    /// The last round that acquired the entry.
    round: u64,
    key: Key,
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
    loaders.start(priority, move |is_wanted| {
        let result = if is_wanted { Some(R::load(&source, key)) } else { None };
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
    /// The entries that are on their way or held. The end of a round looks only at these.
    active: Vec<R::Key>,
    released: BTreeSet<Released<R::Key>>,
    /// What this round missed. Once the round has ended, each key is listed once, and the highest priority is last.
    missing: Vec<Missing<R::Key>>,
    /// The entries that wait to be uploaded. After `receive`, the highest priority is last.
    arrived: Vec<R::Key>,
    reply_sender: mpsc::Sender<Reply<R>>,
    replies: mpsc::Receiver<Reply<R>>,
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
            released: BTreeSet::new(),
            missing: Vec::new(),
            arrived: Vec::new(),
            reply_sender,
            replies,
            usage: Usage::default(),
            tally: Tally::default(),
        }
    }

    /// Holds an entry for this round, and returns it if it is resident.
    ///
    /// With a `priority`, the view wants the entry: it is loaded if it is missing, and it counts towards the LOD bias.
    /// Without one, the entry is only kept if it happens to be there.
    pub fn acquire(&mut self, key: R::Key, priority: Option<f32>) -> Option<&Arc<R>> {
        let Some(entry) = self.entries.get_mut(&key) else {
            if let Some(priority) = priority {
                self.missing.push(Missing { key, priority });
            }
            return None;
        };

        let is_first_use_in_round = entry.round != self.round;
        if is_first_use_in_round {
            let was_released = self.released.remove(&Released { round: entry.round, key });
            if was_released {
                self.active.push(key);
            }
            entry.round = self.round;
            entry.priority = priority;
            if matches!(entry.state, State::Resident(_)) {
                self.tally.hits += 1;
            }
        } else if priority > entry.priority {
            entry.priority = priority;
        }

        match &entry.state {
            State::Resident(resource) => Some(resource),
            _ => None,
        }
    }

    /// Supplies an entry that this round missed, as if it had just been loaded.
    pub fn offer(&mut self, key: R::Key, priority: f32, loaded: R::Loaded) {
        self.missing.retain(|missing| missing.key != key);
        let bytes = R::bytes(&loaded);
        self.add_entry(key, priority, bytes, State::Arrived(loaded));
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

    fn add_entry(&mut self, key: R::Key, priority: f32, bytes: u64, state: State<R>) {
        self.entries.insert(key, Entry { state, bytes, round: self.round, priority: Some(priority) });
        self.active.push(key);
        self.tally.misses += 1;
    }

    /// Moves a loading entry on to arrived or failed, or forgets it if its load was withdrawn.
    fn accept_reply(&mut self, Reply { key, result }: Reply<R>, faults: &mut Vec<Error>) {
        self.usage.loading -= 1;
        let Some(entry) = self.entries.get_mut(&key) else { return };
        match result {
            Some(Ok(loaded)) => {
                entry.bytes = R::bytes(&loaded);
                entry.state = State::Arrived(loaded);
                self.arrived.push(key);
            }
            Some(Err(fault)) => {
                entry.state = State::Failed;
                faults.push(fault);
            }
            None => {
                self.entries.remove(&key);
            }
        }
    }

    /// Keeps only the highest priority of each missing key, and puts the most important key last.
    fn sort_missing(&mut self) {
        self.missing.sort_unstable_by(|a, b| a.key.cmp(&b.key).then(b.priority.total_cmp(&a.priority)));
        self.missing.dedup_by_key(|missing| missing.key);
        self.missing.sort_unstable_by(|a, b| a.priority.total_cmp(&b.priority).then(b.key.cmp(&a.key)));
    }

    /// Ends the round for one active entry: counts it if it is wanted, and releases it if it is resident and was not
    /// acquired. It returns whether the key stays in the active list.
    fn end_round_for(&mut self, key: R::Key) -> bool {
        let Some(entry) = self.entries.get_mut(&key) else { return false };
        let was_acquired = entry.round == self.round;
        if !was_acquired {
            entry.priority = None;
        }
        if let State::Loading(ticket) = &entry.state {
            ticket.set_priority(entry.priority);
        }

        if let Some(priority) = entry.priority {
            self.usage.wanted += entry.bytes;
            if priority == REQUIRED {
                self.usage.required += entry.bytes;
            }
            if matches!(entry.state, State::Loading(_) | State::Arrived(_)) {
                self.usage.pending += 1;
            }
        }

        match entry.state {
            State::Loading(_) | State::Arrived(_) => true,
            State::Resident(_) if was_acquired => true,
            State::Resident(_) => {
                let is_newly_released = self.released.insert(Released { round: entry.round, key });
                !is_newly_released
            }
            State::Failed => false,
        }
    }
}

impl<R: Resource> AnyCache<R::Uploader> for Cache<R> {
    fn usage(&self) -> Usage {
        self.usage
    }

    fn receive(&mut self, wait: bool, faults: &mut Vec<Error>) {
        while self.usage.loading > 0 {
            let reply = if wait { self.replies.recv().ok() } else { self.replies.try_recv().ok() };
            let Some(reply) = reply else { break };
            self.accept_reply(reply, faults);
        }
        let priority = |key: &R::Key| self.entries[key].priority.unwrap_or(0.0);
        self.arrived.sort_unstable_by(|a, b| priority(a).total_cmp(&priority(b)).then(b.cmp(a)));
    }

    fn next_arrival(&self) -> Option<Arrival> {
        let entry = &self.entries[self.arrived.last()?];
        let State::Arrived(loaded) = &entry.state else { return None };
        Some(Arrival { priority: entry.priority, bytes: entry.bytes, upload_bytes: R::upload_bytes(loaded) })
    }

    fn upload_next_arrival(&mut self, uploader: &mut R::Uploader) -> Result<()> {
        let Some(key) = self.arrived.pop() else { return Ok(()) };
        let Some(entry) = self.entries.remove(&key) else { return Ok(()) };
        let State::Arrived(loaded) = entry.state else { return Ok(()) };
        let resource = R::upload(&self.source, loaded, uploader)?;
        self.usage.resident += entry.bytes;
        self.entries.insert(key, Entry { state: State::Resident(Arc::new(resource)), ..entry });
        Ok(())
    }

    fn discard_next_arrival(&mut self) {
        if let Some(key) = self.arrived.pop() {
            self.entries.remove(&key);
        }
    }

    fn oldest_release(&self) -> Option<u64> {
        self.released.first().map(|oldest| oldest.round)
    }

    fn evict_oldest(&mut self) {
        let Some(oldest) = self.released.pop_first() else { return };
        let Some(entry) = self.entries.remove(&oldest.key) else { return };
        self.usage.resident -= entry.bytes;
        self.tally.evictions += 1;
    }

    fn begin_round(&mut self, round: u64) {
        self.round = round;
        self.missing.clear();
    }

    fn end_round(&mut self) {
        self.sort_missing();
        self.usage.wanted = 0;
        self.usage.required = 0;
        self.usage.pending = self.missing.len();

        let mut active = std::mem::take(&mut self.active);
        active.retain(|&key| self.end_round_for(key));
        self.active = active;
    }

    fn take_tally(&mut self) -> Tally {
        std::mem::take(&mut self.tally)
    }

    fn next_missing(&self) -> Option<f32> {
        let can_load = self.start_load.is_some();
        if can_load { self.missing.last().map(|missing| missing.priority) } else { None }
    }

    fn load_next_missing(&mut self, loaders: &Loaders) {
        let Some(Missing { key, priority }) = self.missing.pop() else { return };
        let Some(start_load) = self.start_load else { return };
        let ticket = start_load(self, key, priority, loaders);
        self.add_entry(key, priority, 0, State::Loading(ticket));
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
