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
//! The *budget* limits the bytes that are resident in all the caches together. Room for a wanted entry is made by
//! evicting released ones, the least recently used first, from whichever cache has it. Held entries are never evicted,
//! and only [`REQUIRED`] entries may go over the budget.
//!
//! If a view wants more than the budget, eviction cannot help. The streamer then raises the *LOD bias*, which
//! multiplies the tolerance, by a step each round until the view wants little enough. The bias eases only after the
//! view has changed, so a still view cannot swing between too much and too little.
//!
//! # The allowance
//!
//! The *allowance* limits the bytes that one frame uploads, so that streaming does not cause a long frame. It grows
//! while uploads prove quick, and shrinks when they prove slow.

use super::any_cache::{AnyCache, Arrival, Tally, Usage};
use super::loaders::Loaders;
use super::lru::REQUIRED;
use crate::support::error::{Error, Result};
use crate::support::report;

/// The most loads under way: few enough that the queue follows the view, and enough to keep the threads busy for a
/// frame.
const LOADS_AT_ONCE: usize = 64;
/// The loader threads leave one core to the main thread, within these limits.
const FEWEST_THREADS: usize = 2;
const MOST_THREADS: usize = 8;

/// The least and the most bytes of a frame's allowance.
const LEAST_ALLOWANCE: u64 = 1 << 20;
const MOST_ALLOWANCE: u64 = 64 << 20;
/// However small an upload is, it takes this many bytes of the allowance.
const LEAST_UPLOAD_COST: u64 = LEAST_ALLOWANCE / 32;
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

/// All the caches that share a budget. `U` is what their uploads go through.
pub type Caches<'a, 'b, U> = [&'a mut (dyn AnyCache<U> + 'b)];

/// The last time that the LOD bias rose.
#[derive(Default)]
struct BiasRise {
    round: u64,
    has_view_changed_since: bool,
}

/// What becomes of an entry that has arrived.
enum Admission {
    Upload,
    /// It is no longer wanted, and there is no free room for it.
    Discard,
    /// It does not fit. It waits, and counts as wanted, until the LOD bias makes room or makes it unwanted.
    Wait,
}

/// Drives a set of caches through their rounds. It does not own them, so they are passed to each step.
pub struct Streamer {
    pub workers: Loaders,
    /// The most bytes that may be resident in all the caches together.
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
    pub allowance: u64,
    /// Whether the last frame used all of its allowance.
    is_upload_bound: bool,
    /// Nothing is uploaded before this round.
    uploads_resume_at: u64,

    /// The sum over all the caches, after the last round.
    pub usage: Usage,
    /// The most bytes that have been resident at once.
    pub peak_bytes: u64,
    /// The sum over all the caches and all rounds.
    pub tally: Tally,
    /// The errors of failed loads, until the caller takes them.
    pub faults: Vec<Error>,
}

impl Streamer {
    /// Starts the loader threads. `budget` is in bytes.
    pub fn new(budget: u64) -> Result<Self> {
        let spare_cores = std::thread::available_parallelism().map_or(0, |cores| cores.get() - 1);
        let mut workers = Loaders::default();
        workers.grow_to(spare_cores.clamp(FEWEST_THREADS, MOST_THREADS))?;
        Ok(Self {
            workers,
            budget,
            round: 0,
            is_starting: false,
            lod_bias: 1.0,
            last_rise: BiasRise::default(),
            is_adjusting_bias: false,
            has_warned_of_budget: false,
            allowance: LEAST_ALLOWANCE,
            is_upload_bound: false,
            uploads_resume_at: 0,
            usage: Usage::default(),
            peak_bytes: 0,
            tally: Tally::default(),
            faults: Vec::new(),
        })
    }

    /// Uploads what has been loaded, highest priority first, and begins a round.
    /// With `wait`, it waits for every load, and ignores the allowance.
    pub fn admit<U>(&mut self, caches: &mut Caches<U>, uploader: &mut U, wait: bool) -> Result<()> {
        let _span = tracing::info_span!("upload").entered();
        for cache in caches.iter_mut() {
            cache.receive(wait, &mut self.faults);
        }

        let mut allowance = if wait { u64::MAX } else { self.allowance };
        while self.round >= self.uploads_resume_at {
            let Some(index) = best_cache(caches, |cache| upload_priority(cache, allowance)) else { break };
            let Some(arrival) = caches[index].next_arrival() else { break };
            match self.make_room(caches, &arrival) {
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
                Admission::Wait => break,
            }
            self.peak_bytes = self.peak_bytes.max(total_usage(caches).resident);
        }
        self.is_upload_bound = allowance == 0;

        self.round += 1;
        for cache in caches.iter_mut() {
            cache.begin_round(self.round);
        }
        Ok(())
    }

    /// Evicts what a wanted arrival needs evicted, and decides its fate. An unwanted one may only take free room.
    fn make_room<U>(&self, caches: &mut Caches<U>, arrival: &Arrival) -> Admission {
        let mut fits = false;
        if let Some(room_for_others) = self.budget.checked_sub(arrival.bytes) {
            if arrival.priority.is_some() {
                evict_down_to(caches, room_for_others);
            }
            fits = total_usage(caches).resident <= room_for_others;
        }
        if fits || arrival.priority == Some(REQUIRED) {
            Admission::Upload
        } else if arrival.priority.is_none() {
            Admission::Discard
        } else {
            Admission::Wait
        }
    }

    /// Ends the round: releases what the traversal did not acquire, and fits the next one's detail to the budget.
    pub fn release<U>(&mut self, caches: &mut Caches<U>, view_changed: bool) {
        for cache in caches.iter_mut() {
            cache.end_round();
            self.tally += cache.take_tally();
        }
        evict_down_to(caches, self.budget);
        self.usage = total_usage(caches);

        if self.usage.wanted > self.budget && !self.has_warned_of_budget {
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
        let must_rise = wanted > self.budget && can_give_up_more && self.lod_bias < MOST_BIAS;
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

    /// Starts to load what the traversal missed, highest priority first.
    pub fn request<U>(&mut self, caches: &mut Caches<U>) {
        let only_required = self.is_starting || self.usage.wanted > self.budget;
        let least_priority = if only_required { REQUIRED } else { 0.0 };
        while total_usage(caches).loading < LOADS_AT_ONCE {
            let Some(index) = best_cache(caches, |cache| load_priority(cache, least_priority)) else { break };
            caches[index].load_next_missing(&self.workers);
        }
        self.usage.loading = total_usage(caches).loading;
    }

    /// Waits until the loader threads have done all that they were given.
    pub fn await_loads<U>(&mut self, caches: &mut Caches<U>) {
        for cache in caches.iter_mut() {
            cache.receive(true, &mut self.faults);
        }
    }

    /// Lowers the budget to three quarters of what is in use, because the device has run out of memory.
    /// It fails if that leaves too little for the entries that are required.
    pub fn give_back<U>(&mut self, caches: &mut Caches<U>) -> Result<()> {
        let usage = total_usage(caches);
        self.budget = usage.resident.min(self.budget) / 4 * 3;
        if self.budget <= usage.required {
            return Err(Error::OutOfMemory);
        }
        tracing::warn!("the device is out of memory; the budget is now {}", report::bytes(self.budget));
        evict_down_to(caches, self.budget);
        self.uploads_resume_at = self.round + ROUNDS_TO_FREE;
        Ok(())
    }

    /// Fits the allowance to the milliseconds that a recent frame's uploads took, on the processor or on the device.
    pub fn note_upload_time(&mut self, ms: f32) {
        if ms > 2.0 * TARGET_UPLOAD_MS {
            self.allowance = (self.allowance / 2).max(LEAST_ALLOWANCE);
        } else if self.is_upload_bound && ms < TARGET_UPLOAD_MS {
            self.allowance = (self.allowance * 3 / 2).min(MOST_ALLOWANCE);
        }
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

fn total_usage<U>(caches: &Caches<U>) -> Usage {
    let mut total = Usage::default();
    for cache in caches {
        total += cache.usage();
    }
    total
}

/// The index of the cache with the greatest score, among those that have one. The later cache wins a tie.
fn best_cache<U>(caches: &Caches<U>, score: impl Fn(&dyn AnyCache<U>) -> Option<f64>) -> Option<usize> {
    let scores = caches.iter().enumerate().filter_map(|(index, cache)| Some((index, score(*cache)?)));
    scores.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(index, _)| index)
}

/// The priority of a cache's next arrival, unless that needs some of an allowance that is used up.
fn upload_priority<U>(cache: &dyn AnyCache<U>, allowance: u64) -> Option<f64> {
    let arrival = cache.next_arrival()?;
    if allowance == 0 && arrival.upload_bytes > 0 {
        return None;
    }
    Some(arrival.priority.unwrap_or(0.0).into())
}

/// The priority of a cache's next missing entry, if that is at least `least_priority`.
fn load_priority<U>(cache: &dyn AnyCache<U>, least_priority: f32) -> Option<f64> {
    let priority = cache.next_missing()?;
    (priority >= least_priority).then_some(priority.into())
}

/// Evicts released entries, the least recently used first, until at most `limit` bytes are resident or none is left.
fn evict_down_to<U>(caches: &mut Caches<U>, limit: u64) {
    while total_usage(caches).resident > limit {
        let oldest = best_cache(caches, |cache| cache.oldest_release().map(|round| -(round as f64)));
        let Some(oldest) = oldest else { return };
        caches[oldest].evict_oldest();
    }
}
