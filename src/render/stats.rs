//! What frames cost.

use super::cache::{Tally, Usage};
use super::settings::Settings;
use super::streamer::Streamer;
use super::trace;
use crate::gpu::queries::Measured;
use crate::lod::view::View;
use serde_json::{Value, json};
use std::fmt::Write;
use std::time::Duration;

pub const LEVELS: usize = 16;

/// What one frame submitted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub triangles: u64,
    pub draw_calls: u64,
    pub chunks_by_level: [u64; LEVELS],
}

impl Counts {
    pub fn add_draw(&mut self, triangles: u64) {
        self.triangles += triangles;
        self.draw_calls += 1;
    }

    pub fn add_chunk(&mut self, level: u32) {
        self.chunks_by_level[(level as usize).min(LEVELS - 1)] += 1;
    }

    pub fn chunks(&self) -> u64 {
        self.chunks_by_level.iter().sum()
    }
}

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
    pub last_counts: Counts,
    pub last_measured: Measured,
    pub usage: Usage,
    pub budget: u64,
    pub pressure: f32,
    pub peak_bytes: u64,
    pub tally: Tally,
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

    pub(super) fn add_recorded(&mut self, cpu: Duration, counts: Counts) {
        self.last_counts = counts;
        if !self.is_paused {
            self.cpu_ms.0.push(ms(cpu));
            let counts = [counts.triangles, counts.chunks(), counts.draw_calls];
            self.sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
    }

    pub(super) fn add_measured(&mut self, measured: &Measured) {
        // A submission that only loads has no passes.
        if measured.passes.is_empty() && measured.primitives.is_none() {
            return;
        }
        trace::add_gpu_spans(measured);
        self.last_measured.passes.clone_from(&measured.passes);
        self.last_measured.primitives = measured.primitives;
        if !self.is_paused {
            self.gpu_ms.0.extend(measured.total_ms());
            self.sums[0] += measured.primitives.unwrap_or(0);
        }
    }

    pub(super) fn note_streaming(&mut self, streamer: &Streamer) {
        let Streamer { usage, budget, pressure, peak_bytes, tally, .. } = *streamer;
        (self.usage, self.budget, self.pressure, self.peak_bytes, self.tally) =
            (usage, budget, pressure, peak_bytes, tally);
    }

    /// Those that the last frame submitted, and those that the device made.
    pub fn last_triangles(&self) -> u64 {
        self.last_counts.triangles + self.last_measured.primitives.unwrap_or(0)
    }

    /// Triangles, chunks and draw calls in a mean frame.
    pub fn means(&self) -> [f64; 3] {
        self.sums.map(|sum| (10.0 * sum as f64 / self.cpu_ms.0.len().max(1) as f64).round() / 10.0)
    }

    pub fn to_json(&self, validation_messages: u64, view: &View, settings: &Settings) -> Value {
        let [triangles, chunks, draw_calls] = self.means();
        let Tally { hits, misses, evictions } = self.tally;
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
            "cache": { "peak-bytes": self.peak_bytes, "hits": hits, "misses": misses, "evictions": evictions },
            "state": {
                "wireframe": settings.wireframe,
                "fog": settings.fog,
                "lighting": settings.lighting,
                "tolerance": settings.tolerance,
                "mode": settings.mode,
                "eye": view.camera.eye(),
                "look-at": view.camera.look_at(),
                "size": view.size.to_array(),
                "effects": settings.effects.names(),
                "materials": settings.materials,
                "water-level": settings.water_level,
            },
        })
    }
}

/// The statistics of one or more runs, as [`Stats::to_json`] gives them, side by side.
pub fn table(runs: &[Value]) -> String {
    let mut rows = vec![("mode".to_owned(), "/state/mode".to_owned())];
    let plain = |key: &str| (key.replace('/', " "), format!("/{key}"));
    rows.extend(["frames", "first-frame-ms"].map(plain));
    for series in ["frame-ms", "cpu-ms", "gpu-ms"] {
        rows.extend(["mean", "p50", "p99", "max"].map(|part| plain(&format!("{series}/{part}"))));
    }
    rows.extend(["triangles", "chunks", "draw-calls"].map(plain));
    rows.extend(["peak-bytes", "hits", "misses", "evictions"].map(|part| plain(&format!("cache/{part}"))));
    rows.push(plain("validation-messages"));
    let mut table =
        format!("{:20}{}\n", "device", runs.first().and_then(|run| run["device"].as_str()).unwrap_or_default());
    for (label, pointer) in rows {
        let cell = |run: &Value| match run.pointer(&pointer) {
            Some(Value::String(text)) => format!("{text:>13}"),
            Some(Value::Number(number)) if number.is_f64() => format!("{:13.2}", number.as_f64().unwrap_or_default()),
            other => format!("{:>13}", other.unwrap_or(&Value::Null).to_string()),
        };
        let _ = writeln!(table, "{label:20}{}", runs.iter().map(cell).collect::<String>());
    }
    table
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
