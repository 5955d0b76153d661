//! What the streamer asks of the device's memory. It is a trait so that streaming can be tested with no device.

use crate::gpu::pools::{Footprint, PoolId, Pools};

/// [`Pools`] explains each of these.
pub trait Room: Send + Sync {
    fn bytes_of(&self, footprint: &Footprint) -> u64;

    fn slack_after(&self, footprint: &Footprint) -> u64;

    fn exhausted_by(&self, footprint: &Footprint) -> Option<PoolId>;

    fn allocated(&self) -> u64;

    fn set_limit(&self, limit: u64);
}

impl Room for Pools {
    fn bytes_of(&self, footprint: &Footprint) -> u64 {
        // If the device will not make such an image, the upload fails in the same way, and reports that.
        Pools::bytes_of(self, footprint).unwrap_or(0)
    }

    fn slack_after(&self, footprint: &Footprint) -> u64 {
        Pools::slack_after(self, footprint)
    }

    fn exhausted_by(&self, footprint: &Footprint) -> Option<PoolId> {
        Pools::exhausted_by(self, footprint)
    }

    fn allocated(&self) -> u64 {
        Pools::allocated(self)
    }

    fn set_limit(&self, limit: u64) {
        Pools::set_limit(self, limit);
    }
}
