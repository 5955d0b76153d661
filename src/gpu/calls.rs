//! Counts the Vulkan calls that make a frame long, at the places where they are made.

use serde::Serialize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How many costly calls were made in some span of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct VulkanCalls {
    /// Calls of `vkCmdPipelineBarrier2`. One call may change the layouts of many images.
    pub barriers: u64,
    /// Calls of `vkCreateImage`.
    pub image_creations: u64,
    /// The buffers and images that were given memory, whether or not that took a call of `vkAllocateMemory`.
    pub allocations: u64,
    /// The descriptors that `vkUpdateDescriptorSets` wrote.
    pub descriptor_writes: u64,
}

impl VulkanCalls {
    /// The calls that were made after an `earlier` reading.
    pub(crate) fn since(self, earlier: Self) -> Self {
        self.combined_with(earlier, |now, then| now - then)
    }

    /// The greater of each count.
    pub(crate) fn max(self, other: Self) -> Self {
        self.combined_with(other, u64::max)
    }

    fn combined_with(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            barriers: combine(self.barriers, other.barriers),
            image_creations: combine(self.image_creations, other.image_creations),
            allocations: combine(self.allocations, other.allocations),
            descriptor_writes: combine(self.descriptor_writes, other.descriptor_writes),
        }
    }
}

/// A count that any thread can add to.
#[derive(Default)]
pub(super) struct CallCounter(AtomicU64);

impl CallCounter {
    pub fn add(&self, calls: usize) {
        self.0.fetch_add(calls as u64, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// One device's counts, since it was opened.
#[derive(Default)]
pub struct CallCounters {
    pub(super) barriers: CallCounter,
    pub(super) image_creations: CallCounter,
    pub(super) allocations: CallCounter,
    pub(super) descriptor_writes: CallCounter,
}

impl CallCounters {
    pub fn so_far(&self) -> VulkanCalls {
        VulkanCalls {
            barriers: self.barriers.get(),
            image_creations: self.image_creations.get(),
            allocations: self.allocations.get(),
            descriptor_writes: self.descriptor_writes.get(),
        }
    }
}
