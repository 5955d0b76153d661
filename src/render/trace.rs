//! `--trace`: the CPU spans that `tracing` collects and the device's passes, in Chrome's trace format.

use crate::gpu::queries::Measured;
use crate::support::error::{InFile, Result};
use crate::support::files;
use crate::support::sync::lock;
use serde_json::json;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;
use tracing_subscriber::layer::SubscriberExt;

/// The device's passes appear as a thread of their own.
const GPU_THREAD: u32 = 1000;

/// `tracing` stamps a span with the present time, so the device's spans are written beside its own.
struct GpuSpans {
    start: Instant,
    /// Microseconds at which the last pass ended.
    end: f64,
    events: BufWriter<File>,
}

static GPU_SPANS: Mutex<Option<GpuSpans>> = Mutex::new(None);

/// The device's clock is not the CPU's, so a frame is placed at its submission, or after the frame before.
pub(super) fn add_gpu_spans(measured: &Measured) {
    let (Some(spans), Some(submitted)) = (&mut *lock(&GPU_SPANS), measured.submitted) else { return };
    spans.end = spans.end.max(submitted.duration_since(spans.start).as_secs_f64() * 1e6);
    for &(name, ms) in &measured.passes {
        let (name, length) = (name.to_string_lossy(), f64::from(ms) * 1e3);
        let event = json!({ "ph": "X", "cat": "gpu", "name": name, "pid": 1, "tid": GPU_THREAD, "ts": spans.end, "dur": length });
        // A full disk shows when the trace is finished.
        let _ = writeln!(spans.events, "{event},");
        spans.end += length;
    }
}

pub struct Trace {
    path: PathBuf,
    cpu_events: File,
    guard: tracing_chrome::FlushGuard,
}

impl Trace {
    pub fn start(path: &Path) -> Result<Self> {
        let (cpu_events, events) = (tempfile::tempfile().in_file(path)?, tempfile::tempfile().in_file(path)?);
        let builder = tracing_chrome::ChromeLayerBuilder::new().writer(cpu_events.try_clone().in_file(path)?);
        let (layer, guard) = builder.include_locations(false).category_fn(Box::new(|_| "cpu".into())).build();
        *lock(&GPU_SPANS) = Some(GpuSpans { start: Instant::now(), end: 0.0, events: BufWriter::new(events) });
        tracing::subscriber::set_global_default(tracing_subscriber::registry().with(layer)).in_file(path)?;
        Ok(Self { path: path.to_owned(), cpu_events, guard })
    }

    pub fn finish(mut self) -> Result<()> {
        drop(self.guard);
        let spans = lock(&GPU_SPANS).take();
        files::replace(&self.path, |out| {
            out.write_all(b"[\n")?;
            if let Some(spans) = spans {
                let mut events = spans.events.into_inner()?;
                events.rewind()?;
                std::io::copy(&mut events, out)?;
            }
            let name =
                json!({ "ph": "M", "name": "thread_name", "pid": 1, "tid": GPU_THREAD, "args": { "name": "GPU" } });
            write!(out, "{name}")?;
            // The CPU's events are an array of their own, which may be empty.
            let mut opening = [0; 3];
            self.cpu_events.rewind()?;
            self.cpu_events.read_exact(&mut opening)?;
            out.write_all(if opening[2] == b'{' { b",\n{" } else { b"\n" })?;
            std::io::copy(&mut self.cpu_events, out).map(drop)
        })
    }
}
