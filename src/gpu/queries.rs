//! What the device measures about a frame: the time of each pass, and the triangles that it made itself.
//!
//! A frame writes one timestamp when it starts and another after each pass, so a pass's time is the difference
//! between two neighbours. Each frame in flight has query pools of its own. They are read only after the frame has
//! finished, so reading them never stalls.

use super::commands::{Commands, record};
use super::device::Device;
use super::error::Called;
use super::owned::Owned;
use crate::support::error::Result;
use ash::vk;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Instant;

/// The most timestamps that a frame can write.
const MAX_TIMESTAMPS: usize = 32;
const NANOSECONDS_PER_MILLISECOND: f32 = 1e6;

/// A pass, and the milliseconds that the device spent on it.
#[derive(Clone, Copy, Debug)]
pub struct TimedPass {
    pub name: &'static CStr,
    pub ms: f32,
}

/// The measurements of a finished frame.
#[derive(Clone, Debug, Default)]
pub struct Measured {
    /// When the host submitted the frame.
    pub submitted: Option<Instant>,
    /// The passes in order. It is empty on a device without timestamps.
    pub passes: Vec<TimedPass>,
    /// What `Frame::count_primitives` counted, if it was called and the device can count.
    pub primitives: Option<u64>,
}

impl Measured {
    /// The device's time for the whole frame, or `None` if no pass was timed.
    pub fn total_ms(&self) -> Option<f32> {
        self.passes.iter().map(|pass| pass.ms).reduce(|sum, ms| sum + ms)
    }

    /// Adds a pass. A pass that was timed in parts arrives once for each part, and becomes one entry.
    fn add_pass(&mut self, name: &'static CStr, ms: f32) {
        match self.passes.last_mut() {
            Some(last) if last.name == name => last.ms += ms,
            _ => self.passes.push(TimedPass { name, ms }),
        }
    }
}

/// One frame's query pools. A pool is `None` if the device lacks that kind of query.
pub struct Queries {
    timestamp_pool: Option<Owned<vk::QueryPool>>,
    /// Holds one query, which counts the primitives that reach the clipper.
    statistics_pool: Option<Owned<vk::QueryPool>>,
    /// The name of the pass that ends at each timestamp after the first.
    pass_names: Vec<&'static CStr>,
    /// Whether this frame has used the statistics query.
    has_counted: bool,
}

impl Queries {
    pub(super) fn new(device: &Arc<Device>) -> Result<Self> {
        let mut timestamp_pool = None;
        if device.adapter.timestamp_bits > 0 {
            let info = vk::QueryPoolCreateInfo::default()
                .query_type(vk::QueryType::TIMESTAMP)
                .query_count(MAX_TIMESTAMPS as u32);
            timestamp_pool = Some(create_query_pool(device, &info, "timestamps")?);
        }
        let mut statistics_pool = None;
        if device.adapter.features.pipeline_statistics_query != vk::FALSE {
            let info = vk::QueryPoolCreateInfo::default()
                .query_type(vk::QueryType::PIPELINE_STATISTICS)
                .query_count(1)
                .pipeline_statistics(vk::QueryPipelineStatisticFlags::CLIPPING_INVOCATIONS);
            statistics_pool = Some(create_query_pool(device, &info, "primitives")?);
        }
        Ok(Self { timestamp_pool, statistics_pool, pass_names: Vec::with_capacity(MAX_TIMESTAMPS), has_counted: false })
    }

    /// Resets the queries, as Vulkan requires before each use, and writes the frame's first timestamp.
    pub(super) fn begin(&mut self, commands: &Commands) {
        self.pass_names.clear();
        self.has_counted = false;
        if let Some(pool) = &self.statistics_pool {
            record!(commands.cmd_reset_query_pool(pool.raw, 0, 1));
        }
        if let Some(pool) = &self.timestamp_pool {
            record!(commands.cmd_reset_query_pool(pool.raw, 0, MAX_TIMESTAMPS as u32));
            write_timestamp(commands, pool, 0);
        }
    }

    /// Charges what has been recorded since the last mark to the pass `name`. If the pool is full, it does nothing.
    pub fn mark(&mut self, commands: &Commands, name: &'static CStr) {
        let Some(pool) = &self.timestamp_pool else { return };
        let index = self.pass_names.len() + 1;
        if index < MAX_TIMESTAMPS {
            self.pass_names.push(name);
            write_timestamp(commands, pool, index as u32);
        }
    }

    /// A [`mark`](Self::mark) in the middle of a pass. It is left out once half the pool is used, since the passes
    /// to come may need the rest.
    pub fn mark_part(&mut self, commands: &Commands, name: &'static CStr) {
        if self.pass_names.len() < MAX_TIMESTAMPS / 2 {
            self.mark(commands, name);
        }
    }

    /// How many passes have been marked.
    pub(super) fn marked_passes(&self) -> usize {
        self.pass_names.len()
    }

    /// Forgets all but the first passes, since the commands that would answer the later queries will never run.
    pub(super) fn keep_only(&mut self, passes: usize) {
        self.pass_names.truncate(passes);
        self.has_counted = false;
    }

    /// Starts counting primitives. It returns false if the device cannot count, or if this frame already has.
    pub(super) fn begin_count(&mut self, commands: &Commands) -> bool {
        let Some(pool) = &self.statistics_pool else { return false };
        if self.has_counted {
            return false;
        }
        self.has_counted = true;
        record!(commands.cmd_begin_query(pool.raw, 0, vk::QueryControlFlags::empty()));
        true
    }

    /// Stops counting, after a `begin_count` that returned true.
    pub(super) fn end_count(&self, commands: &Commands) {
        if let Some(pool) = &self.statistics_pool {
            record!(commands.cmd_end_query(pool.raw, 0));
        }
    }

    /// Reads the results of a frame that has finished.
    pub(super) fn read(&self, measured: &mut Measured) -> Result<()> {
        measured.passes.clear();
        if let Some(pool) = &self.timestamp_pool {
            self.read_pass_times(pool, measured)?;
        }
        measured.primitives = None;
        if let Some(pool) = &self.statistics_pool
            && self.has_counted
        {
            let mut count = [0];
            read_results(pool, &mut count)?;
            measured.primitives = Some(count[0]);
        }
        Ok(())
    }

    fn read_pass_times(&self, pool: &Owned<vk::QueryPool>, measured: &mut Measured) -> Result<()> {
        let mut timestamps = [0; MAX_TIMESTAMPS];
        read_results(pool, &mut timestamps[..=self.pass_names.len()])?;

        let adapter = &pool.device.adapter;
        let nanoseconds_per_tick = adapter.limits.timestamp_period;
        for (index, &name) in self.pass_names.iter().enumerate() {
            let ticks = ticks_between(timestamps[index], timestamps[index + 1], adapter.timestamp_bits);
            measured.add_pass(name, ticks as f32 * nanoseconds_per_tick / NANOSECONDS_PER_MILLISECOND);
        }
        Ok(())
    }
}

fn create_query_pool(device: &Arc<Device>, info: &vk::QueryPoolCreateInfo, name: &str) -> Result<Owned<vk::QueryPool>> {
    // SAFETY: `Queries::new` asks for a kind of pool only if the device has that kind of query.
    let pool = unsafe { device.raw.create_query_pool(info, None) }.called("vkCreateQueryPool")?;
    Ok(Owned::new(device, pool, name))
}

/// Has the device note the time at which all the commands before this one have finished.
fn write_timestamp(commands: &Commands, pool: &Owned<vk::QueryPool>, index: u32) {
    record!(commands.cmd_write_timestamp2(vk::PipelineStageFlags2::BOTTOM_OF_PIPE, pool.raw, index));
}

/// Fills `results` from the first queries of a pool.
fn read_results(pool: &Owned<vk::QueryPool>, results: &mut [u64]) -> Result<()> {
    let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
    // SAFETY: the frame that wrote this many queries has finished.
    unsafe { pool.device.raw.get_query_pool_results(pool.raw, 0, results, flags) }.called("vkGetQueryPoolResults")
}

/// The ticks between two readings of a counter that wraps at `valid_bits` bits, or 0 if they are out of order.
fn ticks_between(start: u64, end: u64, valid_bits: u32) -> u64 {
    let mask = u64::MAX >> (u64::BITS - valid_bits.min(u64::BITS));
    let ticks = end.wrapping_sub(start) & mask;
    // A small step backwards wraps round to a huge step forwards.
    let is_out_of_order = ticks > mask / 2;
    if is_out_of_order { 0 } else { ticks }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_wrap_at_their_valid_bits() {
        assert_eq!(ticks_between((1 << 36) - 3, 4, 36), 7);
        assert_eq!(ticks_between(5, 9, 64), 4);
        assert_eq!(ticks_between(9, 5, 64), 0);
    }
}
