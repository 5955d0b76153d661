//! Keeps the caches supplied, and within the budget that they share.
//!
//! # A round
//!
//! 1. [`admit`](Streamer::admit) uploads what the loader threads have finished, highest priority first.
//! 2. The caller's traversal acquires what it needs from the caches.
//! 3. [`release`](Streamer::release) releases the rest, and adjusts the LOD bias.
//! 4. [`request`](Streamer::request) starts to load what the traversal missed, highest priority first.
//!
//! # The budget
//!
//! The *budget* limits the bytes that the device has allocated for all the caches together. [`admission`](super::admission)
//! finds room within it for each entry, and only [`REQUIRED`] entries may go over it.
//!
//! If a view wants more than the budget, eviction cannot help. The streamer then raises the *LOD bias*, which
//! multiplies the tolerance, by a step each round until the view wants little enough. The bias eases only after the
//! view has changed, so a still view cannot swing between too much and too little.
//!
//! # The allowance
//!
//! The *allowance* limits the bytes that one frame uploads, so that streaming does not cause a long frame. It grows
//! while uploads prove quick, and shrinks when they prove slow.

pub use super::any_cache::Caches;

use super::admission::{Admission, evict_down_to, make_room};
use super::allowance::Allowance;
use super::any_cache::{AnyCache, Tally, Usage, best_cache, total_usage};
use super::claim::{Claim, REQUIRED};
use super::loaders::Loaders;
use super::room::Room;
use crate::gpu::pools::Footprint;
use crate::gpu::staging::Stager;
use crate::support::error::{Error, Result};
use crate::support::report;
use std::sync::Arc;

/// The most loads under way: few enough that the queue follows the view, and enough to keep the threads busy for a
/// frame.
const LOADS_AT_ONCE: usize = 64;
/// What is only foreseen is loaded while fewer loads than this are under way, so that the view's own never wait long.
const LOADS_WITH_FORESIGHT: usize = LOADS_AT_ONCE / 2;
/// Loads wait in host memory until they are uploaded, so no more are queued than this many frames could upload.
const FRAMES_OF_QUEUED_BYTES: u64 = 4;
/// The loader threads leave one core to the main thread, within these limits.
const FEWEST_THREADS: usize = 2;
const MOST_THREADS: usize = 8;

/// The least and the most bytes of a frame's allowance.
const LEAST_ALLOWANCE: u64 = 1 << 20;
const MOST_ALLOWANCE: u64 = 64 << 20;
/// However small an upload is, it takes this many bytes of the allowance.
const LEAST_UPLOAD_COST: u64 = LEAST_ALLOWANCE / LOADS_AT_ONCE as u64;
/// The milliseconds of a frame that uploads should take.
const TARGET_UPLOAD_MS: f32 = 2.0;
/// Evicted memory is freed only when the frames that used it have finished, which takes this many rounds.
const ROUNDS_TO_FREE: u64 = 3;

/// The factor by which the LOD bias changes in one round: the fourth root of two.
const BIAS_STEP: f32 = 1.189_207;
/// At this LOD bias the streamer gives up trying to make the view fit.
const MOST_BIAS: f32 = 1e12;
/// The LOD bias eases only while the view wants less than this share of the budget.
const EASING_SHARE: f64 = 0.7;
/// The LOD bias eases only when more than this many rounds have passed since it rose.
const ROUNDS_BEFORE_EASING: u64 = 30;

/// The last time that the LOD bias rose.
#[derive(Default)]
struct BiasRise {
    round: u64,
    has_view_changed_since: bool,
}

/// Drives a set of caches through their rounds. It does not own them, so they are passed to each step.
pub struct Streamer {
    pub workers: Loaders,
    room: Arc<dyn Room>,
    /// The most bytes that may be allocated for all the caches together.
    pub budget: u64,
    round: u64,
    /// While this is set, only what a first frame cannot do without is loaded.
    pub is_starting: bool,

    /// How many times coarser than was asked for the picture is, so that it fits the budget.
    pub lod_bias: f32,
    last_rise: BiasRise,
    /// Whether the LOD bias changed in the last round, or is waiting to ease.
    is_adjusting_bias: bool,
    has_warned_of_budget: bool,

    /// The bytes that a frame may upload.
    pub allowance: Allowance,
    /// If an arrival is waiting for room, this is the part of the budget that the pools' slack would take with it.
    blocking_slack: u64,
    /// The arrivals that the last round left waiting. They count as loads under way, or they would pile up in host
    /// memory whenever uploads fell behind.
    backlog: usize,
    /// Whether the last round waited for its loads.
    was_waiting: bool,
    /// Nothing is uploaded before this round.
    uploads_resume_at: u64,

    /// The sum over all the caches, after the last round.
    pub usage: Usage,
    /// The most bytes that have been resident at once.
    pub peak_bytes: u64,
    /// The most bytes that the pools have had allocated at once.
    pub peak_pool_bytes: u64,
    /// The sum over all the caches and all rounds.
    pub tally: Tally,
    /// The errors of failed loads, until the caller takes them.
    pub faults: Vec<Error>,
}

impl Streamer {
    /// Starts the loader threads. `budget` is in bytes.
    pub fn new(budget: u64, room: Arc<dyn Room>, stager: Stager) -> Result<Self> {
        let spare_cores = std::thread::available_parallelism().map_or(0, |cores| cores.get() - 1);
        let mut workers = Loaders::default();
        workers.stager = stager;
        workers.grow_to(spare_cores.clamp(FEWEST_THREADS, MOST_THREADS))?;
        Ok(Self {
            workers,
            room,
            budget,
            round: 0,
            is_starting: false,
            lod_bias: 1.0,
            last_rise: BiasRise::default(),
            is_adjusting_bias: false,
            has_warned_of_budget: false,
            allowance: Allowance::between(LEAST_ALLOWANCE, MOST_ALLOWANCE),
            blocking_slack: 0,
            backlog: 0,
            was_waiting: false,
            uploads_resume_at: 0,
            usage: Usage::default(),
            peak_bytes: 0,
            peak_pool_bytes: 0,
            tally: Tally::default(),
            faults: Vec::new(),
        })
    }

    /// Uploads what has been loaded, highest priority first, and begins a round.
    /// With `wait`, it waits for every load, and ignores the allowance.
    pub fn admit<U>(&mut self, caches: &mut Caches<U>, uploader: &mut U, wait: bool) -> Result<()> {
        let _span = tracing::info_span!("upload").entered();
        for cache in caches.iter_mut() {
            cache.receive(wait, &*self.room, &mut self.faults);
        }

        let mut allowance = if wait { u64::MAX } else { self.allowance.amount };
        self.blocking_slack = 0;
        self.was_waiting = wait;
        while self.may_allocate() {
            let Some(index) = best_cache(caches, |cache| upload_rank(cache, allowance)) else { break };
            let Some(arrival) = caches[index].next_arrival() else { break };
            match make_room(caches, &*self.room, self.budget, &arrival) {
                Admission::Upload => {
                    if arrival.upload_bytes > 0 {
                        allowance = allowance.saturating_sub(arrival.upload_bytes.max(LEAST_UPLOAD_COST));
                    }
                    match caches[index].upload_next_arrival(uploader) {
                        Err(Error::OutOfMemory) => self.give_back(caches)?,
                        result => result?,
                    }
                }
                Admission::Discard => caches[index].discard_next_arrival(),
                Admission::Wait => {
                    self.blocking_slack = self.room.slack_after(&arrival.footprint);
                    break;
                }
            }
            self.peak_bytes = self.peak_bytes.max(total_usage(caches).resident);
        }
        self.allowance.is_binding = allowance == 0;
        for cache in caches.iter_mut() {
            cache.discard_unwanted_arrivals();
        }
        self.backlog = total_usage(caches).arrived;
        self.peak_pool_bytes = self.peak_pool_bytes.max(self.room.allocated());

        self.round += 1;
        for cache in caches.iter_mut() {
            cache.begin_round(self.round);
        }
        Ok(())
    }

    /// The number of the latest round.
    pub fn round(&self) -> u64 {
        self.round
    }

    /// This is false just after the device has run out of memory, until what was evicted then has been freed.
    pub fn may_allocate(&self) -> bool {
        self.round >= self.uploads_resume_at
    }

    /// Whether the budget has room for more than the view wants.
    pub fn affords_foresight(&self) -> bool {
        self.lod_bias == 1.0 && !self.is_over_budget()
    }

    fn is_over_budget(&self) -> bool {
        self.usage.wanted + self.blocking_slack > self.budget
    }

    /// Ends the round: releases what the traversal did not acquire, and fits the next one's detail to the budget.
    pub fn release<U>(&mut self, caches: &mut Caches<U>, view_changed: bool) {
        for cache in caches.iter_mut() {
            cache.end_round();
            self.tally += cache.take_tally();
        }
        evict_down_to(caches, self.budget);
        self.usage = total_usage(caches);

        if self.is_over_budget() && !self.has_warned_of_budget {
            self.has_warned_of_budget = true;
            let budget = report::bytes(self.budget);
            tracing::warn!(
                "a budget of {budget} is too small for this view, so the picture is coarser; raise `budget`"
            );
        }
        self.last_rise.has_view_changed_since |= view_changed;
        self.adjust_lod_bias();
    }

    /// Raises the LOD bias by a step if the view wants too much, or eases it if the view has room to spare.
    fn adjust_lod_bias(&mut self) {
        let Usage { wanted, required, pending, loading, .. } = self.usage;
        // What is over the budget is not loaded, so its size is not in `wanted`. It must still be given up.
        let can_give_up_more = wanted > required || pending > loading;
        let must_rise = self.is_over_budget() && can_give_up_more && self.lod_bias < MOST_BIAS;
        // A still view that has once been too much is not tried again, so it cannot thrash.
        let has_room_to_spare = (wanted as f64) < EASING_SHARE * self.budget as f64;
        let may_ease = self.lod_bias > 1.0 && self.last_rise.has_view_changed_since && has_room_to_spare;

        self.is_adjusting_bias = must_rise || may_ease;
        if must_rise {
            self.lod_bias *= BIAS_STEP;
            self.last_rise = BiasRise { round: self.round, has_view_changed_since: false };
        } else if may_ease && pending == 0 && self.round > self.last_rise.round + ROUNDS_BEFORE_EASING {
            self.lod_bias = (self.lod_bias / BIAS_STEP).max(1.0);
        }
    }

    /// Starts to load what the round missed: first what the view wants, and then what is foreseen.
    pub fn request<U>(&mut self, caches: &mut Caches<U>) {
        if self.is_starting || self.is_over_budget() {
            self.start_loads(caches, Claim::Wanted(REQUIRED), LOADS_AT_ONCE);
        } else {
            self.start_loads(caches, Claim::Wanted(0.0), LOADS_AT_ONCE.saturating_sub(self.backlog));
            self.start_loads(caches, Claim::Foreseen(0.0), LOADS_WITH_FORESIGHT.saturating_sub(self.backlog));
        }
        self.usage.loading = total_usage(caches).loading;
    }

    /// Starts the loads whose claims are at least `weakest`, the strongest first, until `most_loads` are under way.
    fn start_loads<U>(&self, caches: &mut Caches<U>, weakest: Claim, most_loads: usize) {
        loop {
            let Usage { loading, queued_bytes, .. } = total_usage(caches);
            // Every thread still gets a load, and a round that waits for its loads uploads them all.
            let is_bounded_by_bytes = !self.was_waiting && loading + self.backlog >= self.workers.threads();
            if loading >= most_loads
                || is_bounded_by_bytes && queued_bytes >= FRAMES_OF_QUEUED_BYTES * self.allowance.amount
            {
                break;
            }
            let Some(index) = best_cache(caches, |cache| load_rank(cache, weakest)) else { break };
            caches[index].load_next_missing(&self.workers);
        }
    }

    /// Waits until the loader threads have done all that they were given.
    pub fn await_loads<U>(&mut self, caches: &mut Caches<U>) {
        for cache in caches.iter_mut() {
            cache.receive(true, &*self.room, &mut self.faults);
        }
    }

    /// Lowers the budget to three quarters of what is in use, because the device has run out of memory.
    /// It fails if that leaves too little for the entries that are required.
    pub fn give_back<U>(&mut self, caches: &mut Caches<U>) -> Result<()> {
        let usage = total_usage(caches);
        // The pools' slack cannot be given back, so the budget must still cover it.
        let slack = self.room.slack_after(&Footprint::default());
        let in_use = usage.resident.max(self.room.allocated()).min(self.budget).saturating_sub(slack);
        self.budget = slack + in_use / 4 * 3;
        if self.budget <= slack + usage.required {
            return Err(Error::OutOfMemory);
        }
        tracing::warn!("the device is out of memory; the budget is now {}", report::bytes(self.budget));
        evict_down_to(caches, self.budget);
        self.room.set_limit(self.budget);
        self.uploads_resume_at = self.round + ROUNDS_TO_FREE;
        Ok(())
    }

    /// Fits the allowance to the milliseconds that a recent frame's uploads took, on the processor or on the device.
    pub fn note_upload_time(&mut self, ms: f32) {
        self.allowance.note_time(ms, TARGET_UPLOAD_MS);
    }

    /// Forgets the LOD bias of earlier views, so that a picture does not depend on them.
    pub fn relax(&mut self) {
        self.lod_bias = 1.0;
        self.last_rise = BiasRise::default();
    }

    /// Whether more rounds of the same view would bring nothing new.
    pub fn is_settled(&self) -> bool {
        let has_everything = self.usage.pending == 0;
        let has_given_up = self.lod_bias >= MOST_BIAS && self.usage.loading == 0;
        !self.is_adjusting_bias && (has_everything || has_given_up)
    }
}

/// The rank of a cache's next arrival, unless that needs some of an allowance that is used up.
fn upload_rank<U>(cache: &dyn AnyCache<U>, allowance: u64) -> Option<f64> {
    let arrival = cache.next_arrival()?;
    if allowance == 0 && arrival.upload_bytes > 0 {
        return None;
    }
    Some(arrival.claim.rank().into())
}

/// The rank of a cache's next missing entry, if the claim on that is at least `weakest`.
fn load_rank<U>(cache: &dyn AnyCache<U>, weakest: Claim) -> Option<f64> {
    let claim = cache.next_missing()?;
    (claim >= weakest).then_some(claim.rank().into())
}
