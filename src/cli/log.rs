//! Prints what the library reports through `tracing`.

use super::output;
use super::trace::{StartedTrace, Trace, TraceLayers};
use super::wording::Wording;
use crate::gpu::instance::VALIDATION_TARGET;
use crate::support::error::Result;
use std::path::Path;
use std::sync::Arc;
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::{Context, SubscriberExt};

/// Listens from now on, and starts a trace if there is a file for one.
pub fn start(wording: &Arc<Wording>, trace_file: Option<&Path>) -> Result<Option<Trace>> {
    let Some(trace_file) = trace_file else {
        listen(wording, None);
        return Ok(None);
    };
    let StartedTrace { trace, layers } = Trace::start(trace_file)?;
    listen(wording, Some(layers));
    Ok(Some(trace))
}

fn listen(wording: &Arc<Wording>, trace_layers: Option<TraceLayers>) {
    let printer = Printer { wording: Arc::clone(wording) }.with_filter(filter_fn(is_for_the_person));
    let subscriber = tracing_subscriber::registry().with(trace_layers).with(printer);
    // A program that calls `run_cli` may have a subscriber of its own, which then hears everything.
    let _ = tracing::subscriber::set_global_default(subscriber);
}

/// Whether something is one of this crate's notes, warnings or errors.
fn is_for_the_person(metadata: &Metadata) -> bool {
    metadata.is_event() && *metadata.level() <= Level::INFO && metadata.target().starts_with("relievo")
}

/// Writes events to stderr, with their options worded as flags.
struct Printer {
    wording: Arc<Wording>,
}

impl<S: Subscriber> Layer<S> for Printer {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut message = Message::default();
        event.record(&mut message);
        output::note(format_args!("{}{}", prefix(event.metadata()), self.wording.text(&message.text)));
    }
}

fn prefix(metadata: &Metadata) -> &'static str {
    if metadata.target() == VALIDATION_TARGET {
        return "validation: ";
    }
    match *metadata.level() {
        Level::ERROR => "error: ",
        Level::WARN => "warning: ",
        _ => "",
    }
}

/// Picks an event's message out of its fields.
#[derive(Default)]
struct Message {
    text: String,
}

impl Visit for Message {
    fn record_debug(&mut self, field: &Field, value: &dyn std::fmt::Debug) {
        if field.name() == "message" {
            self.text = format!("{value:?}");
        }
    }
}
