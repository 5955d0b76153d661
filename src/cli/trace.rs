//! `--trace`: the CPU spans that `tracing` collects and the device's passes, in Chrome's trace format.
//!
//! `tracing_chrome` stamps a span with the present time, but a pass is heard of only after it has run. So the two kinds
//! of event go to temporary files of their own, which are joined into one JSON array at the end.

use crate::render::stats::PASS_TARGET;
use crate::support::error::{InFile, Result};
use crate::support::files;
use crate::support::sync::lock;
use serde_json::json;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;
use tracing::field::{Field, Visit};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::Context;
use tracing_subscriber::{Layer, Registry};

/// The ID that `tracing_chrome` gives the process.
const PROCESS: u32 = 1;
/// The device's passes appear as a thread of their own, with this ID.
const GPU_THREAD: u32 = 1000;

/// The layers of a `tracing` subscriber that feed a trace.
pub type TraceLayers = Vec<Box<dyn Layer<Registry> + Send + Sync>>;

/// A new trace, which stays empty until its layers are part of the subscriber.
pub struct StartedTrace {
    pub trace: Trace,
    pub layers: TraceLayers,
}

/// A trace that is being recorded.
pub struct Trace {
    path: PathBuf,
    /// The temporary file that `tracing_chrome` writes a JSON array to.
    cpu_events: File,
    gpu: GpuLayer,
    /// Dropping the guard completes `cpu_events`.
    cpu_guard: tracing_chrome::FlushGuard,
}

impl Trace {
    pub fn start(path: &Path) -> Result<StartedTrace> {
        files::check_writable(path)?;
        let cpu_events = tempfile::tempfile().in_file(path)?;
        let gpu_events = tempfile::tempfile().in_file(path)?;

        let (cpu_layer, cpu_guard) = tracing_chrome::ChromeLayerBuilder::new()
            .writer(cpu_events.try_clone().in_file(path)?)
            .include_locations(false)
            .category_fn(Box::new(|_| "cpu".into()))
            .build();
        let track = GpuTrack { start: Instant::now(), last_end_us: 0.0, events: BufWriter::new(gpu_events) };
        let gpu = GpuLayer { track: Arc::new(Mutex::new(Some(track))) };

        let layers = vec![
            cpu_layer.with_filter(filter_fn(|metadata| metadata.is_span())).boxed(),
            gpu.clone().with_filter(filter_fn(|metadata| metadata.target() == PASS_TARGET)).boxed(),
        ];
        Ok(StartedTrace { trace: Self { path: path.to_owned(), cpu_events, gpu, cpu_guard }, layers })
    }

    /// Stops recording, and writes the trace's file.
    pub fn finish(mut self) -> Result<()> {
        drop(self.cpu_guard);
        let track = lock(&self.gpu.track).take();
        files::replace(&self.path, |out| {
            out.write_all(b"[\n")?;
            if let Some(track) = track {
                track.copy_to(out)?;
            }
            write_gpu_thread_name(out)?;
            continue_array(&mut self.cpu_events, out)
        })
    }
}

fn write_gpu_thread_name(out: &mut dyn Write) -> io::Result<()> {
    let event =
        json!({ "ph": "M", "name": "thread_name", "pid": PROCESS, "tid": GPU_THREAD, "args": { "name": "GPU" } });
    write!(out, "{event}")
}

/// Copies the items and the closing bracket of the JSON array in `array`, to follow an item that `out` has already.
fn continue_array(array: &mut File, out: &mut dyn Write) -> io::Result<()> {
    // The file begins with a bracket and a line feed. The third byte opens the first item, unless there is none.
    let mut opening = [0; 3];
    array.rewind()?;
    array.read_exact(&mut opening)?;
    let has_items = opening[2] == b'{';
    out.write_all(if has_items { b",\n{" } else { b"\n" })?;
    io::copy(array, out)?;
    Ok(())
}

/// Writes the device's passes to their track as it hears of them.
#[derive(Clone)]
struct GpuLayer {
    /// It is `None` once the trace is finished.
    track: Arc<Mutex<Option<GpuTrack>>>,
}

impl Layer<Registry> for GpuLayer {
    fn on_event(&self, event: &tracing::Event, _: Context<Registry>) {
        if let Some(track) = &mut *lock(&self.track) {
            let mut pass = DevicePass::default();
            event.record(&mut pass);
            track.add(&pass);
        }
    }
}

/// The events of the device's passes.
struct GpuTrack {
    /// The time from which the events are stamped.
    start: Instant,
    /// The microseconds after `start` at which the last pass ended.
    last_end_us: f64,
    /// A temporary file of JSON objects, each followed by a comma.
    events: BufWriter<File>,
}

impl GpuTrack {
    /// The device's clock is not the CPU's, so a pass is placed at its frame's submission, or after the pass before.
    fn add(&mut self, pass: &DevicePass) {
        let submitted_us = self.start.elapsed().as_secs_f64() * 1e6 - pass.age_ms * 1e3;
        let start_us = self.last_end_us.max(submitted_us);
        let length_us = pass.length_ms * 1e3;
        let event = json!({
            "ph": "X",
            "cat": "gpu",
            "name": pass.name,
            "pid": PROCESS,
            "tid": GPU_THREAD,
            "ts": start_us,
            "dur": length_us,
        });
        // A full disk shows when the trace is finished.
        let _ = writeln!(self.events, "{event},");
        self.last_end_us = start_us + length_us;
    }

    fn copy_to(self, out: &mut dyn Write) -> io::Result<()> {
        let mut events = self.events.into_inner()?;
        events.rewind()?;
        io::copy(&mut events, out)?;
        Ok(())
    }
}

/// The fields of an event whose target is [`PASS_TARGET`].
#[derive(Default)]
struct DevicePass {
    name: String,
    length_ms: f64,
    /// How long ago the pass's frame was submitted.
    age_ms: f64,
}

impl Visit for DevicePass {
    fn record_str(&mut self, _: &Field, name: &str) {
        self.name = name.into();
    }

    fn record_f64(&mut self, field: &Field, ms: f64) {
        if field.name() == "age_ms" {
            self.age_ms = ms;
        } else {
            self.length_ms = ms;
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn std::fmt::Debug) {}
}
