//! A least-recently-used cache of the results of slow work, which threads share.
//!
//! Each key has a slot with a `OnceLock` in it. The work runs inside that `OnceLock` and outside the cache's mutex, so
//! threads that want the same key wait for one another, and threads that want other keys do not wait. A slot counts
//! towards the limit, and can be evicted, only when its work has succeeded.

use super::threads::lock;
use crate::support::error::Result;
use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock};

/// The bytes that a slot is taken to cost besides its value, so that even empty values are evicted in the end.
const SLOT_BYTES: usize = 256;

/// Remembers the most recently used results of slow work, up to a size in bytes.
/// Threads that ask for the same key at once share one piece of work. A failure is not remembered.
pub struct Memo<K, V> {
    limit_bytes: usize,
    state: Mutex<State<K, V>>,
}

struct State<K, V> {
    slots: HashMap<K, Slot<V>>,
    /// The keys of the counted slots, by the time of their last use.
    keys_by_last_use: BTreeMap<u64, K>,
    /// The time, which advances by one with each use of a slot.
    clock: u64,
    /// The sum of the bytes of all slots.
    total_bytes: usize,
    /// The room that is kept for values that are being made.
    reserved_bytes: usize,
}

/// Where the result of one piece of work appears, for all the threads that wait for it.
type SharedResult<V> = Arc<OnceLock<Result<V>>>;

struct Slot<V> {
    result: SharedResult<V>,
    last_use: u64,
    /// What the slot counts towards the limit. This is zero until its work has succeeded.
    bytes: usize,
}

impl<V> Slot<V> {
    fn empty() -> Self {
        Self { result: Arc::default(), last_use: 0, bytes: 0 }
    }

    fn is_counted(&self) -> bool {
        self.bytes > 0
    }
}

impl<K: Copy + Eq + Hash, V> State<K, V> {
    /// The result for `key`, in a slot that is made if there is none.
    fn shared_result(&mut self, key: K) -> SharedResult<V> {
        let slot = self.slots.entry(key).or_insert_with(Slot::empty);
        Arc::clone(&slot.result)
    }

    /// Marks the slot of `key` as the most recently used, and returns it.
    fn touch(&mut self, key: K) -> Option<&Slot<V>> {
        let slot = self.slots.get_mut(&key)?;
        self.clock += 1;
        if slot.is_counted() {
            self.keys_by_last_use.remove(&slot.last_use);
            self.keys_by_last_use.insert(self.clock, key);
        }
        slot.last_use = self.clock;
        Some(slot)
    }

    /// Counts the slot whose work has ended with `result`, or removes the slot if the work failed.
    fn finish(&mut self, key: K, result: &SharedResult<V>, bytes: impl FnOnce(&V) -> usize) {
        let Some(slot) = self.slots.get_mut(&key) else {
            return;
        };
        // Another thread may have counted the slot already, or have removed it and started the work again.
        if slot.is_counted() || !Arc::ptr_eq(&slot.result, result) {
            return;
        }
        if let Some(Ok(value)) = result.get() {
            slot.bytes = SLOT_BYTES + bytes(value);
            self.total_bytes += slot.bytes;
        } else {
            self.slots.remove(&key);
        }
    }

    /// Evicts the least recently used slots until the rest fit. The newest stays even if it alone is over the limit.
    fn evict_down_to(&mut self, limit_bytes: usize) {
        while self.total_bytes + self.reserved_bytes > limit_bytes && self.keys_by_last_use.len() > 1 {
            let Some((_, oldest_key)) = self.keys_by_last_use.pop_first() else {
                break;
            };
            let evicted = self.slots.remove(&oldest_key);
            self.total_bytes -= evicted.map_or(0, |slot| slot.bytes);
        }
    }
}

impl<K: Copy + Eq + Hash, V: Clone> Memo<K, V> {
    pub fn new(limit_bytes: usize) -> Self {
        let state = State {
            slots: HashMap::new(),
            keys_by_last_use: BTreeMap::new(),
            clock: 0,
            total_bytes: 0,
            reserved_bytes: 0,
        };
        Self { limit_bytes, state: Mutex::new(state) }
    }

    /// The value for `key`, if it is ready. This counts as a use, and never waits for work.
    pub fn peek(&self, key: K) -> Option<V> {
        let mut state = lock(&self.state);
        let slot = state.touch(key)?;
        let value = slot.result.get()?.as_ref().ok()?;
        Some(value.clone())
    }

    /// Remembers a value that takes `bytes`, unless `key` has a value already.
    pub fn put(&self, key: K, value: V, bytes: usize) {
        let _ = self.get(key, || Ok(value), |_| bytes);
    }

    /// Forgets the value for `key`, so that it is made again.
    pub fn remove(&self, key: K) {
        let mut state = lock(&self.state);
        if let Some(slot) = state.slots.remove(&key).filter(Slot::is_counted) {
            state.keys_by_last_use.remove(&slot.last_use);
            state.total_bytes -= slot.bytes;
        }
    }

    /// Like [`get`](Self::get), for a value that is known to take `bytes`. Room is made before the work and not after
    /// it, so values that are still being made keep within the limit too.
    pub fn get_sized(&self, key: K, bytes: usize, make: impl FnOnce() -> Result<V>) -> Result<V> {
        let make_in_room = || {
            let mut state = lock(&self.state);
            state.reserved_bytes += bytes;
            state.evict_down_to(self.limit_bytes);
            drop(state);

            let result = make();
            lock(&self.state).reserved_bytes -= bytes;
            result
        };
        self.get(key, make_in_room, |_| bytes)
    }

    /// The value for `key`. If it is not remembered, `make` makes it and `bytes` measures it.
    ///
    /// On one of rayon's threads, `make` must not use rayon. While it waited there, the thread could take up other
    /// work that waits for this very key.
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>, bytes: impl FnOnce(&V) -> usize) -> Result<V> {
        let shared = lock(&self.state).shared_result(key);
        let result = shared.get_or_init(make).clone();

        let mut state = lock(&self.state);
        state.finish(key, &shared, bytes);
        state.touch(key);
        state.evict_down_to(self.limit_bytes);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::error::Error;

    #[test]
    fn room_for_a_value_of_known_size_is_made_before_the_value() {
        let memo = Memo::new(2500 + 2 * SLOT_BYTES);
        memo.put(1, true, 1000);
        memo.put(2, true, 1000);
        let was_oldest_gone = memo.get_sized(3, 1000, || Ok(memo.peek(1).is_none()));
        assert!(was_oldest_gone.unwrap());
        assert_eq!(memo.peek(2), Some(true));
    }

    #[test]
    fn the_least_recently_used_value_is_forgotten() {
        // There is room for two values of 1000 bytes.
        let memo = Memo::new(2500 + 2 * SLOT_BYTES);
        for key in [1, 2, 1, 3] {
            assert_eq!(memo.get(key, || Ok(key * 10), |_| 1000).unwrap(), key * 10);
        }
        assert_eq!(memo.peek(1), Some(10));
        assert_eq!(memo.peek(2), None);
        assert_eq!(memo.peek(3), Some(30));
        assert_eq!(memo.get(1, || unreachable!(), |_| 0).unwrap(), 10);
    }

    #[test]
    fn a_failure_is_tried_again() {
        let memo = Memo::new(1000);
        assert!(memo.get(1, || Err(Error::Invalid("not yet".into())), |_| 0).is_err());
        assert_eq!(memo.get(1, || Ok(10), |_| 0).unwrap(), 10);
    }
}
