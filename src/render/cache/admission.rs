//! Finds room for an entry that has arrived.
//!
//! If its pool is warm and full, it takes the place of an entry of the same pool, so that nothing is created. If that
//! pool has none to give, or is not warm, the pool grows, and entries of any pool are evicted until that fits the budget.
//! Held entries are never evicted, and only a wanted entry may evict a foreseen one.

use super::any_cache::{Arrival, Caches, best_cache, total_usage};
use super::claim::{Claim, REQUIRED};
use super::room::Room;
use crate::gpu::pools::PoolId;

/// What becomes of an entry that has arrived.
pub(super) enum Admission {
    Upload,
    /// The view does not want it, and there is no room for it.
    Discard,
    /// It does not fit. It waits, and counts as wanted, until the LOD bias makes room or makes it unwanted.
    Wait,
}

/// Evicts what an arrival needs evicted, and decides its fate. An unwanted one may only take free room.
pub(super) fn make_room<U>(caches: &mut Caches<U>, room: &dyn Room, budget: u64, arrival: &Arrival) -> Admission {
    let Arrival { claim, bytes, footprint, .. } = arrival;
    let fits = |caches: &Caches<U>| total_usage(caches).resident + bytes + room.slack_after(footprint) <= budget;

    if *bytes <= budget {
        while let Some(pool) = room.exhausted_by(footprint) {
            let has_evicted = evict_one(caches, Some(pool), *claim);
            if has_evicted {
                continue;
            }
            // Only what is on screen is worth growing a warm pool for.
            if claim.is_wanted() { break } else { return Admission::Discard }
        }
        while !fits(caches) {
            let has_evicted = evict_one(caches, None, *claim);
            if !has_evicted {
                break;
            }
        }
    }

    if fits(caches) || *claim == Claim::Wanted(REQUIRED) {
        Admission::Upload
    } else if claim.is_wanted() {
        Admission::Wait
    } else {
        Admission::Discard
    }
}

/// Evicts what is not held, until at most `limit` bytes are resident or all that is left is held.
pub(super) fn evict_down_to<U>(caches: &mut Caches<U>, limit: u64) {
    while total_usage(caches).resident > limit {
        let has_evicted = evict_one(caches, None, Claim::Wanted(REQUIRED));
        if !has_evicted {
            return;
        }
    }
}

/// Evicts one entry of `pool`, or of any pool if that is `None`, for the sake of an entry with this `claim`. It
/// returns whether there was one that the claim may evict.
fn evict_one<U>(caches: &mut Caches<U>, pool: Option<PoolId>, claim: Claim) -> bool {
    if claim == Claim::Unwanted {
        return false;
    }
    if let Some(oldest) = best_cache(caches, |cache| cache.oldest_release(pool).map(|round| -(round as f64))) {
        caches[oldest].evict_oldest(pool);
        return true;
    }
    if claim.is_wanted() {
        for cache in caches {
            let has_evicted = cache.evict_foreseen(pool);
            if has_evicted {
                return true;
            }
        }
    }
    false
}
