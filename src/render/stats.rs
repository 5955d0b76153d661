//! What frames cost.

use super::counts::Counts;
use crate::gpu::queries::Measured;
use crate::lod::view::View;
use crate::render::cache::lru::{Tally, Usage};
use crate::render::cache::streamer::Streamer;
use crate::render::settings::Settings;
use crate::support::traffic::Traffic;
use serde_json::{Value, json};
use std::ffi::CStr;
use std::time::Duration;

/// The `tracing` target of the device's passes. Each event has the `pass`, its `length_ms`, and the
/// `age_ms` of its frame's submission.
pub const PASS_TARGET: &str = "relievo::device_pass";

/// Milliseconds, one value a frame.
#[derive(Clone, Debug)]
pub struct Series(pub Vec<f32>);

impl Default for Series {
    fn default() -> Self {
        // Room for an hour or so, so that frames do not allocate.
        Self(Vec::with_capacity(1 << 18))
    }
}

impl Series {
    /// The mean, the median, the 99th percentile and the maximum.
    pub fn summary(&self) -> [f64; 4] {
        let mut sorted: Vec<_> = self.0.iter().copied().map(f64::from).collect();
        sorted.sort_by(f64::total_cmp);
        let rank = |share: f64| sorted.get(((share * sorted.len() as f64).ceil() as usize).saturating_sub(1)).copied();
        let mean = sorted.iter().sum::<f64>() / sorted.len().max(1) as f64;
        [Some(mean), rank(0.5), rank(0.99), rank(1.0)].map(|ms| (ms.unwrap_or(0.0) * 1e4).round() / 1e4 + 0.0)
    }

    /// The mean of the last few values.
    pub fn recent(&self) -> f32 {
        let last = &self.0[self.0.len().saturating_sub(12)..];
        last.iter().sum::<f32>() / last.len().max(1) as f32
    }

    fn to_json(&self) -> Value {
        let [mean, p50, p99, max] = self.summary();
        json!({ "mean": mean, "p50": p50, "p99": p99, "max": max })
    }
}

/// What the processor knows of a frame as soon as it is submitted.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordedFrame {
    /// The time taken to select and record it.
    pub cpu_time: Duration,
    pub counts: Counts,
    /// The pipelines that had to be built while it was recorded.
    pub late_pipelines: u64,
    /// Whether some ground was over the tolerance, because finer geometry had not arrived.
    pub is_coarse: bool,
    /// Whether the terrain's errors are estimates and not bounds.
    pub is_error_estimated: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Stats {
    device: String,
    /// While this is set, frames are not counted.
    pub is_paused: bool,
    pub first_frame_ms: Option<f64>,
    pub frame_ms: Series,
    pub cpu_ms: Series,
    pub gpu_ms: Series,
    /// Triangles, chunks and draw calls over all frames.
    sums: [u64; 3],
    late_pipelines: u64,
    coarse_frames: u64,
    pub last: RecordedFrame,
    pub last_measured: Measured,
    pub usage: Usage,
    pub budget: u64,
    pub lod_bias: f32,
    pub peak_bytes: u64,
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
        self.first_frame_ms.get_or_insert(ms(since_start).into());
        if !self.is_paused {
            self.frame_ms.0.push(ms(time));
        }
    }

    pub(super) fn add_recorded(&mut self, frame: RecordedFrame) {
        self.last = frame;
        if self.is_paused {
            return;
        }
        self.cpu_ms.0.push(ms(frame.cpu_time));
        self.late_pipelines += frame.late_pipelines;
        self.coarse_frames += u64::from(frame.is_coarse);
        let counts = [frame.counts.triangles, frame.counts.chunks(), frame.counts.draw_calls];
        self.sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
    }

    /// The milliseconds that the device spent on a pass of the last frame that has finished, or else zero.
    pub(super) fn last_pass_ms(&self, name: &CStr) -> f32 {
        self.last_measured.passes.iter().find(|(pass, _)| *pass == name).map_or(0.0, |(_, ms)| *ms)
    }

    pub(super) fn add_measured(&mut self, measured: &Measured) {
        // A submission that only loads has no passes.
        if measured.passes.is_empty() && measured.primitives.is_none() {
            return;
        }
        let age_ms = measured.submitted.map_or(0.0, |submitted| ms(submitted.elapsed()));
        for (pass, length_ms) in &measured.passes {
            tracing::trace!(target: PASS_TARGET, pass = pass.to_str().unwrap_or_default(), length_ms, age_ms);
        }
        self.last_measured.passes.clone_from(&measured.passes);
        self.last_measured.primitives = measured.primitives;
        if !self.is_paused {
            self.gpu_ms.0.extend(measured.total_ms());
            self.sums[0] += measured.primitives.unwrap_or(0);
        }
    }

    pub(super) fn note_streaming(&mut self, streamer: &Streamer) {
        let Streamer { usage, budget, lod_bias, peak_bytes, tally, .. } = *streamer;
        (self.usage, self.budget, self.lod_bias, self.peak_bytes, self.tally) =
            (usage, budget, lod_bias, peak_bytes, tally);
    }

    /// Those that the last frame submitted, and those that the device made.
    pub fn last_triangles(&self) -> u64 {
        self.last.counts.triangles + self.last_measured.primitives.unwrap_or(0)
    }

    /// Triangles, chunks and draw calls in a mean frame.
    pub fn means(&self) -> [f64; 3] {
        self.sums.map(|sum| (10.0 * sum as f64 / self.cpu_ms.0.len().max(1) as f64).round() / 10.0)
    }

    pub fn to_json(&self, validation_messages: u64, view: &View, settings: &Settings) -> Value {
        let [triangles, chunks, draw_calls] = self.means();
        let Tally { hits, misses, evictions } = self.tally;
        let traffic = Traffic::since(self.earlier_traffic);
        json!({
            "device": self.device,
            "frames": self.frame_ms.0.len(),
            "first-frame-ms": (self.first_frame_ms.unwrap_or(0.0) * 10.0).round() / 10.0,
            "validation-messages": validation_messages,
            "frame-ms": self.frame_ms.to_json(),
            "cpu-ms": self.cpu_ms.to_json(),
            "gpu-ms": self.gpu_ms.to_json(),
            "triangles": triangles.round() as u64,
            "chunks": chunks.round() as u64,
            "draw-calls": draw_calls.round() as u64,
            "late-pipelines": self.late_pipelines,
            "coarse-frames": self.coarse_frames,
            "bytes-read": traffic.bytes,
            "requests": traffic.requests,
            "cache": { "peak-bytes": self.peak_bytes, "hits": hits, "misses": misses, "evictions": evictions },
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
                "contours": settings.contours,
                "exaggeration": settings.exaggeration,
                "water-level": settings.water_level,
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        assert_eq!(Series((1..=200).rev().map(|n| n as f32).collect()).summary(), [100.5, 100.0, 198.0, 200.0]);
        assert_eq!(Series(vec![]).summary(), [0.0; 4]);
    }
}
