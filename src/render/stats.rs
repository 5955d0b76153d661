//! What frames cost.

use super::counts::Counts;
use super::scene::COMPOSE_PASS;
use super::series::Series;
use crate::gpu::calls::VulkanCalls;
use crate::gpu::queries::Measured;
use crate::lod::view::View;
use crate::render::cache::lru::{Tally, Usage};
use crate::render::cache::streamer::Streamer;
use crate::render::settings::Settings;
use crate::support::traffic::Traffic;
use serde_json::{Value, json};
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;

/// The `tracing` target of the device's passes. Each event has the `pass`, its `length_ms`, and the
/// `age_ms` of its frame's submission.
pub const PASS_TARGET: &str = "relievo::device_pass";

/// The first frames fill the pools, so their Vulkan calls say nothing about streaming.
const WARMING_FRAMES: usize = 10;

/// What the processor knows of a frame as soon as it is submitted.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordedFrame {
    /// The time taken to select and record it.
    pub cpu_time: Duration,
    pub counts: Counts,
    /// The pipelines that had to be built while it was recorded.
    pub late_pipelines: u64,
    pub calls: VulkanCalls,
    /// The surface tiles that it composed, with those of any rounds of loading before it.
    pub composed_tiles: u64,
    /// Whether some ground was over the tolerance, because finer geometry had not arrived.
    pub is_coarse: bool,
    /// Whether the terrain's errors are estimates and not bounds.
    pub is_error_estimated: bool,
}

/// The figures of a run of frames.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    device: String,
    /// While this is set, frames are not counted.
    pub is_paused: bool,
    pub first_frame_ms: Option<f64>,
    pub frame_ms: Series,
    pub cpu_ms: Series,
    pub gpu_ms: Series,
    total_triangles: u64,
    total_chunks: u64,
    total_draw_calls: u64,
    late_pipelines: u64,
    coarse_frames: u64,
    composed_tiles: u64,
    /// The most calls of each kind in any one frame after the first few.
    most_calls: VulkanCalls,
    pub last: RecordedFrame,
    /// The names that the last frame drew, the most important first.
    pub labels: Vec<Arc<str>>,
    /// What the device measured of the last frame that has finished.
    pub last_measured: Measured,
    /// This and the next five are copies of the streamer's.
    pub usage: Usage,
    pub budget: u64,
    pub lod_bias: f32,
    pub peak_bytes: u64,
    peak_pool_bytes: u64,
    pub tally: Tally,
    /// What the process had read before this run.
    pub earlier_traffic: Traffic,
}

fn ms(time: Duration) -> f32 {
    time.as_secs_f32() * 1e3
}

impl Stats {
    pub(super) fn new(device: &str) -> Self {
        Self { device: device.into(), ..Self::default() }
    }

    /// Whoever runs the frames says how long each took, and how long after the start the first ended.
    pub fn add_frame(&mut self, time: Duration, since_start: Duration) {
        if self.first_frame_ms.is_none() {
            self.first_frame_ms = Some(ms(since_start).into());
        }
        if !self.is_paused {
            self.frame_ms.values.push(ms(time));
        }
    }

    pub(super) fn add_recorded(&mut self, frame: RecordedFrame) {
        self.last = frame;
        if self.is_paused {
            return;
        }
        self.cpu_ms.values.push(ms(frame.cpu_time));
        if self.cpu_ms.values.len() > WARMING_FRAMES {
            self.most_calls = self.most_calls.max(frame.calls);
        }
        self.late_pipelines += frame.late_pipelines;
        self.coarse_frames += u64::from(frame.is_coarse);
        self.composed_tiles += frame.composed_tiles;
        self.total_triangles += frame.counts.triangles;
        self.total_chunks += frame.counts.chunks();
        self.total_draw_calls += frame.counts.draw_calls;
    }

    /// The milliseconds that the device spent on a pass of the last frame that has finished, or else zero.
    pub(super) fn last_pass_ms(&self, name: &CStr) -> f32 {
        self.last_measured.passes.iter().find(|pass| pass.name == name).map_or(0.0, |pass| pass.ms)
    }

    pub(super) fn add_measured(&mut self, measured: &Measured) {
        // A submission that only loads has no pass but that.
        if measured.passes.iter().all(|pass| pass.name == COMPOSE_PASS) && measured.primitives.is_none() {
            return;
        }
        let age_ms = measured.submitted.map_or(0.0, |submitted| ms(submitted.elapsed()));
        for pass in &measured.passes {
            tracing::trace!(target: PASS_TARGET, pass = pass.name.to_str().unwrap_or_default(), length_ms = pass.ms, age_ms);
        }
        self.last_measured.passes.clone_from(&measured.passes);
        self.last_measured.primitives = measured.primitives;
        if !self.is_paused {
            self.gpu_ms.values.extend(measured.total_ms());
            self.total_triangles += measured.primitives.unwrap_or(0);
        }
    }

    pub(super) fn note_streaming(&mut self, streamer: &Streamer) {
        self.usage = streamer.usage;
        self.budget = streamer.budget;
        self.lod_bias = streamer.lod_bias;
        self.peak_bytes = streamer.peak_bytes;
        self.peak_pool_bytes = streamer.peak_pool_bytes;
        self.tally = streamer.tally;
    }

    /// The triangles that the last frame submitted, and those that the device made.
    pub fn last_triangles(&self) -> u64 {
        self.last.counts.triangles + self.last_measured.primitives.unwrap_or(0)
    }

    /// A total as the nearest whole number for each frame.
    fn mean_in_frame(&self, total: u64) -> u64 {
        (total as f64 / self.cpu_ms.values.len().max(1) as f64).round() as u64
    }

    /// The keys that docs/profiling.md lists.
    pub fn to_json(&self, validation_messages: u64, view: &View, settings: &Settings) -> Value {
        let Tally { hits, misses, evictions } = self.tally;
        let traffic = Traffic::since(self.earlier_traffic);
        json!({
            "device": self.device,
            "frames": self.frame_ms.values.len(),
            "first-frame-ms": (self.first_frame_ms.unwrap_or(0.0) * 10.0).round() / 10.0,
            "validation-messages": validation_messages,
            "frame-ms": self.frame_ms.summary(),
            "cpu-ms": self.cpu_ms.summary(),
            "gpu-ms": self.gpu_ms.summary(),
            "triangles": self.mean_in_frame(self.total_triangles),
            "chunks": self.mean_in_frame(self.total_chunks),
            "draw-calls": self.mean_in_frame(self.total_draw_calls),
            "late-pipelines": self.late_pipelines,
            "coarse-frames": self.coarse_frames,
            "composed-tiles": self.composed_tiles,
            "labels": self.labels.iter().map(|label| &**label).collect::<Vec<_>>(),
            "bytes-read": traffic.bytes,
            "requests": traffic.requests,
            "cache": {
                "peak-bytes": self.peak_bytes,
                "pool-bytes": self.peak_pool_bytes,
                "budget-bytes": self.budget,
                "hits": hits,
                "misses": misses,
                "evictions": evictions,
            },
            "vulkan": self.most_calls,
            "state": {
                "wireframe": settings.wireframe,
                "fog": settings.fog,
                "lighting": settings.lighting,
                "tolerance": settings.tolerance,
                "mode": settings.mode,
                "draft": self.last.is_error_estimated,
                "eye": view.camera.eye(),
                "look-at": view.camera.look_at(),
                "size": view.size.to_array(),
                "effects": settings.effects.names(),
                "materials": settings.materials,
                "style": settings.style,
                "palette": settings.palette.map(|palette| palette.to_string()),
                "contours": settings.contours,
                "exaggeration": settings.exaggeration,
                "water-level": settings.water_level,
                "curvature": settings.curvature,
                "refraction": settings.refraction,
                "ortho": view.camera.ortho_width,
                "sun": settings.sun,
            },
        })
    }
}
