//! What a frame cost, for programs.

use crate::gpu::calls::VulkanCalls;
use crate::render::stats::Stats;
use std::time::Duration;

/// What one frame drew, and what it cost. These are the figures of the viewer's panel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameStats {
    /// The triangles that were submitted, and any that the device made by tessellation.
    pub triangles: u64,
    /// The quadtree nodes that were drawn.
    pub chunks: u64,
    /// The draw commands that were recorded, in all passes.
    pub draw_calls: u64,
    /// The time that the processor took to select and record the frame. Loading is not counted.
    pub cpu_time: Duration,
    /// The device's time for each pass, in order. It is empty on a device that has no timestamps.
    pub passes: Vec<PassTime>,
    /// The costly Vulkan calls that it made.
    pub vulkan: VulkanCalls,
    /// The bytes of device memory that the buffer and texture caches hold.
    pub cache_bytes: u64,
    /// How many times coarser than the tolerance the picture is, so that it fits the budget. It is 1 if it fits.
    pub lod_bias: f32,
    /// Whether the screen-space error is an estimate, as it is in a draft, and not a bound.
    pub is_error_estimated: bool,
    /// The names of the overlays' points that were drawn, the most important first.
    pub labels: Vec<String>,
}

/// The time that the device spent on one pass of a frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PassTime {
    /// The name that the pass has in traces and in RenderDoc, such as `terrain` or `sky`.
    pub name: String,
    /// The time between the pass's two timestamps.
    pub time: Duration,
}

impl FrameStats {
    /// The device's time for the whole frame, if it has timestamps.
    pub fn gpu_time(&self) -> Option<Duration> {
        self.passes.iter().map(|pass| pass.time).reduce(|sum, time| sum + time)
    }

    /// The last frame must have finished on the device.
    pub(crate) fn of_last_frame(stats: &Stats) -> Self {
        let mut passes = Vec::new();
        for pass in &stats.last_measured.passes {
            let time = Duration::try_from_secs_f32(pass.ms / 1e3).unwrap_or_default();
            passes.push(PassTime { name: pass.name.to_string_lossy().into_owned(), time });
        }
        Self {
            triangles: stats.last_triangles(),
            chunks: stats.last.counts.chunks(),
            draw_calls: stats.last.counts.draw_calls,
            cpu_time: stats.last.cpu_time,
            passes,
            vulkan: stats.last.calls,
            cache_bytes: stats.usage.resident,
            lod_bias: stats.lod_bias,
            is_error_estimated: stats.last.is_error_estimated,
            labels: stats.labels.iter().map(|label| label.to_string()).collect(),
        }
    }
}
