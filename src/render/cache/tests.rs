//! The cache and the streamer with no device, against a source that is slow, fails, and answers out of order.

use super::any_cache::AnyCache;
use super::lru::{Cache, Claim, Load, REQUIRED, Resource};
use super::room::Room;
use super::streamer::Streamer;
use crate::gpu::pools::{Footprint, PoolId};
use crate::gpu::staging::Stager;
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use std::collections::BTreeSet;
use std::sync::{Arc, Condvar, Mutex};

/// Each entry takes this many bytes, so that four fill one frame's uploads.
const ENTRY_BYTES: u64 = 1 << 18;
/// The key that is acquired as required. Every other key is its own priority.
const REQUIRED_KEY: u32 = 0;
/// The key whose load always fails.
const BROKEN_KEY: u32 = 13;

/// A source that holds back the loads of some keys until it is told to go on.
#[derive(Default)]
struct FakeSource {
    blocked: Mutex<BTreeSet<u32>>,
    changed: Condvar,
}

struct FakeResource;

impl Resource for FakeResource {
    type Key = u32;
    type Source = FakeSource;
    type Loaded = u32;
    /// The keys that were uploaded, in order.
    type Uploader = Vec<u32>;

    fn footprint(_: &u32) -> Footprint {
        Footprint { other_bytes: ENTRY_BYTES, ..Footprint::default() }
    }

    fn upload_bytes(_: &u32) -> u64 {
        ENTRY_BYTES
    }

    fn upload(_: &FakeSource, key: u32, uploaded: &mut Vec<u32>) -> Result<Self> {
        uploaded.push(key);
        Ok(Self)
    }
}

impl Load for FakeResource {
    fn load(source: &FakeSource, key: u32, _: &Stager) -> Result<u32> {
        drop(source.changed.wait_while(lock(&source.blocked), |blocked| blocked.contains(&key)));
        if key == BROKEN_KEY { Err(Error::file("broken", "cannot be read")) } else { Ok(key) }
    }
}

/// Memory in which an entry takes just its own bytes.
struct NoPools;

impl Room for NoPools {
    fn bytes_of(&self, footprint: &Footprint) -> u64 {
        footprint.other_bytes
    }

    fn slack_after(&self, _: &Footprint) -> u64 {
        0
    }

    fn exhausted_by(&self, _: &Footprint) -> Option<PoolId> {
        None
    }

    fn allocated(&self) -> u64 {
        0
    }

    fn set_limit(&self, _: u64) {}
}

/// What a round does about the loads that are under way.
#[derive(Clone, Copy, PartialEq)]
enum Loads {
    Await,
    Poll,
}

/// Whether a round's view differs from the last round's.
#[derive(Clone, Copy, PartialEq)]
enum View {
    Changed,
    Same,
}

/// One cache with its streamer.
struct Rig {
    cache: Cache<FakeResource>,
    streamer: Streamer,
    uploaded: Vec<u32>,
    /// Each round foresees these keys, with a priority above that of any that it wants.
    foreseen: Vec<u32>,
}

impl Rig {
    fn with_room_for(entries: u64) -> Self {
        Self {
            cache: Cache::new(FakeSource::default()),
            streamer: Streamer::new(entries * ENTRY_BYTES, Arc::new(NoPools), Stager::default()).unwrap(),
            uploaded: Vec::new(),
            foreseen: Vec::new(),
        }
    }

    /// Runs one round that wants `keys`, and gives those of them that were resident.
    fn round(&mut self, keys: impl IntoIterator<Item = u32>, loads: Loads, view: View) -> Vec<u32> {
        self.streamer.admit(&mut [&mut self.cache], &mut self.uploaded, loads == Loads::Await).unwrap();
        let mut resident = Vec::new();
        for key in keys {
            let priority = if key == REQUIRED_KEY { REQUIRED } else { key as f32 };
            if self.cache.acquire(key, Some(priority)).is_some() {
                resident.push(key);
            }
        }
        for &key in &self.foreseen {
            self.cache.claim(key, Claim::Foreseen(1e6));
        }
        self.streamer.release(&mut [&mut self.cache], view == View::Changed);
        self.streamer.request(&mut [&mut self.cache]);
        resident
    }

    /// Runs a round that asks for `keys` and one that waits for them, and gives those that are then resident.
    fn settle(&mut self, keys: &[u32]) -> Vec<u32> {
        self.round(keys.iter().copied(), Loads::Await, View::Changed);
        self.round(keys.iter().copied(), Loads::Await, View::Same)
    }

    /// Runs a round of a view that wants `entries` at full detail, and fewer as the LOD bias rises.
    fn biased_round(&mut self, entries: f32, view: View) {
        self.round(1..=(entries / self.streamer.lod_bias) as u32, Loads::Await, view);
    }

    /// Holds back the loads of these keys, and lets all others go on.
    fn block(&self, keys: &[u32]) {
        *lock(&self.cache.source.blocked) = keys.iter().copied().collect();
        self.cache.source.changed.notify_all();
    }
}

#[test]
fn a_slow_load_holds_up_neither_a_round_nor_later_loads() {
    let mut rig = Rig::with_room_for(9);
    rig.block(&[9]);
    while rig.round([9, 1], Loads::Poll, View::Same) != [1] {}
    assert!(!rig.streamer.is_settled());
    assert_eq!(rig.streamer.usage.pending, 1);

    rig.block(&[]);
    assert_eq!(rig.round([9, 1], Loads::Await, View::Same), [9, 1]);
    assert!(rig.streamer.is_settled());
    assert_eq!(rig.uploaded, [1, 9]);
    assert_eq!(rig.streamer.tally.misses, 2);
}

#[test]
fn a_frame_uploads_a_bounded_amount_by_priority() {
    let mut rig = Rig::with_room_for(9);
    rig.round(1..=6, Loads::Poll, View::Same);
    rig.cache.receive(true, &NoPools, &mut Vec::new());
    assert_eq!(rig.round(1..=6, Loads::Poll, View::Same), [3, 4, 5, 6]);
    rig.round(1..=6, Loads::Poll, View::Same);
    assert_eq!(rig.uploaded, [6, 5, 4, 3, 2, 1]);
}

#[test]
fn a_failure_is_reported_once_and_does_not_block_settling() {
    let mut rig = Rig::with_room_for(9);
    for _ in 0..3 {
        assert_eq!(rig.settle(&[1, BROKEN_KEY]), [1]);
    }
    assert!(rig.cache.has_failed(BROKEN_KEY));
    assert!(rig.streamer.is_settled());
    assert_eq!(rig.streamer.faults.len(), 1);
}

#[test]
fn a_failure_is_tried_again_once_it_is_forgotten() {
    let mut rig = Rig::with_room_for(9);
    rig.settle(&[1, BROKEN_KEY]);
    assert!(rig.cache.forget_failures());
    assert!(!rig.cache.forget_failures());

    assert_eq!(rig.settle(&[1, BROKEN_KEY]), [1]);
    assert_eq!(rig.streamer.faults.len(), 2);
    assert_eq!(rig.streamer.tally.misses, 3);
}

#[test]
fn loads_that_the_view_has_left_behind_are_not_done() {
    let mut rig = Rig::with_room_for(99);
    let keys = Vec::from_iter(20..60);
    rig.block(&keys);
    rig.round(keys, Loads::Poll, View::Changed);
    rig.round([], Loads::Poll, View::Changed);
    rig.block(&[]);
    rig.round([], Loads::Await, View::Changed);

    // Only the loads that a thread had already begun are done, and there are at most eight threads.
    assert!(rig.uploaded.len() <= 8, "{:?}", rig.uploaded);
    assert_eq!(rig.streamer.usage.loading, 0);
    assert_eq!(rig.settle(&[20]), [20]);
}

#[test]
fn the_least_recently_used_entry_is_evicted() {
    let mut rig = Rig::with_room_for(3);
    for key in [1, 2, 3, 1, 4] {
        assert_eq!(rig.settle(&[key]), [key]);
    }
    assert_eq!(rig.round(1..=4, Loads::Poll, View::Same), [1, 3, 4]);
    assert_eq!(rig.streamer.tally.evictions, 1);
    assert_eq!(rig.streamer.peak_bytes, 3 * ENTRY_BYTES);
}

#[test]
fn an_answer_that_is_no_longer_wanted_evicts_nothing() {
    let mut rig = Rig::with_room_for(2);
    rig.settle(&[1, 2]);
    rig.block(&[5]);
    rig.round([5], Loads::Poll, View::Changed);
    rig.round([], Loads::Poll, View::Changed);
    rig.block(&[]);
    assert_eq!(rig.round([1, 2, 5], Loads::Await, View::Changed), [1, 2]);
}

#[test]
fn the_lod_bias_rises_until_the_view_fits_and_eases_only_after_it_changes() {
    let mut rig = Rig::with_room_for(4);
    for _ in 0..100 {
        rig.biased_round(12.0, View::Same);
    }
    let settled_bias = rig.streamer.lod_bias;
    let settled_misses = rig.streamer.tally.misses;
    assert!((2.4..=3.0).contains(&settled_bias));
    assert!(rig.streamer.is_settled());
    assert!(rig.streamer.peak_bytes <= 4 * ENTRY_BYTES);

    for _ in 0..100 {
        rig.biased_round(12.0, View::Same);
    }
    assert_eq!(rig.streamer.lod_bias, settled_bias);
    assert_eq!(rig.streamer.tally.misses, settled_misses);

    rig.biased_round(2.0, View::Changed);
    for _ in 1..100 {
        rig.biased_round(2.0, View::Same);
    }
    assert_eq!(rig.streamer.lod_bias, 1.0);
}

#[test]
fn what_is_required_comes_whatever_the_budget() {
    assert_eq!(Rig::with_room_for(0).settle(&[REQUIRED_KEY, 1]), [REQUIRED_KEY]);
}

/// The most entries that any of a dozen frames uploads, on a device that takes `ms_for_each` entry.
fn most_uploads_in_a_frame(ms_for_each: f32) -> usize {
    let mut rig = Rig::with_room_for(2000);
    let mut most = 0;
    for _ in 0..12 {
        let uploaded_before = rig.uploaded.len();
        rig.round(100..1100, Loads::Poll, View::Same);
        rig.streamer.await_loads(&mut [&mut rig.cache]);
        let uploads = rig.uploaded.len() - uploaded_before;
        most = most.max(uploads);
        rig.streamer.note_upload_time(ms_for_each * uploads as f32);
    }
    most
}

#[test]
fn uploads_follow_the_speed_of_the_device() {
    let on_fast_device = most_uploads_in_a_frame(0.05);
    assert!((30..=64).contains(&on_fast_device), "{on_fast_device} a frame");
    assert_eq!(most_uploads_in_a_frame(2.0), 4);
}

#[test]
fn nothing_is_uploaded_until_evicted_memory_is_free() {
    let mut rig = Rig::with_room_for(100);
    for _ in 0..3 {
        rig.round(20..60, Loads::Await, View::Same);
    }
    rig.round([20], Loads::Await, View::Same);
    rig.streamer.give_back(&mut [&mut rig.cache]).unwrap();

    for expected_resident in [0, 0, 0, 1, 1] {
        assert_eq!(rig.round([99], Loads::Await, View::Same).len(), expected_resident);
    }
    assert_eq!(rig.streamer.budget, 30 * ENTRY_BYTES);
}

#[test]
fn what_is_foreseen_comes_last_and_is_not_waited_for() {
    let mut rig = Rig::with_room_for(9);
    rig.foreseen = vec![7];
    rig.settle(&[1, 2]);
    assert_eq!(rig.uploaded, [2, 1, 7]);
    assert_eq!(rig.round([7], Loads::Poll, View::Changed), [7]);

    rig.foreseen = vec![8];
    rig.block(&[8]);
    rig.round([7], Loads::Poll, View::Same);
    assert!(rig.streamer.is_settled() && rig.streamer.usage.loading == 1);
    rig.block(&[]);
}

#[test]
fn what_is_foreseen_evicts_nothing_in_use_and_gives_way_to_the_view() {
    let mut rig = Rig::with_room_for(4);
    rig.foreseen = (20..40).collect();
    for _ in 0..12 {
        assert_eq!(rig.settle(&[1, 2]), [1, 2]);
    }
    assert_eq!(rig.uploaded, [2, 1, 20, 21]);
    assert_eq!(rig.streamer.tally.misses, 22, "what has no room is not loaded again in every round");

    assert_eq!(rig.settle(&[1, 2, 3, 4]), [1, 2, 3, 4]);
    assert_eq!(rig.streamer.lod_bias, 1.0);
    assert_eq!(rig.streamer.peak_bytes, 4 * ENTRY_BYTES);
}
