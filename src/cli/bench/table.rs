//! The table that `bench` prints, with a row for each figure and a column for each run.

use serde_json::Value;

const LABEL_WIDTH: usize = 20;
const COLUMN_WIDTH: usize = 13;

/// The rows of the table, as paths of keys in a run's statistics. A row's label is its path with spaces.
const FIGURES: &[&str] = &[
    "frames",
    "first-frame-ms",
    "frame-ms/mean",
    "frame-ms/p50",
    "frame-ms/p99",
    "frame-ms/max",
    "cpu-ms/mean",
    "cpu-ms/p50",
    "cpu-ms/p99",
    "cpu-ms/max",
    "gpu-ms/mean",
    "gpu-ms/p50",
    "gpu-ms/p99",
    "gpu-ms/max",
    "triangles",
    "chunks",
    "draw-calls",
    "coarse-frames",
    "late-pipelines",
    "bytes-read",
    "cache/peak-bytes",
    "cache/hits",
    "cache/misses",
    "cache/evictions",
    "validation-messages",
];

/// Lays out the statistics of one or more runs, as `Stats::to_json` gives them.
pub fn side_by_side(runs: &[Value]) -> String {
    let device = runs.first().and_then(|run| run["device"].as_str()).unwrap_or_default();
    let mut table = format!("{:LABEL_WIDTH$}{device}\n", "device");
    table += &row("mode", "state/mode", runs);
    for path in FIGURES {
        table += &row(&path.replace('/', " "), path, runs);
    }
    table
}

fn row(label: &str, path: &str, runs: &[Value]) -> String {
    let pointer = format!("/{path}");
    let mut row = format!("{label:LABEL_WIDTH$}");
    for run in runs {
        let figure = run.pointer(&pointer).unwrap_or(&Value::Null);
        row += &format!("{:>COLUMN_WIDTH$}", figure_text(figure));
    }
    row + "\n"
}

fn figure_text(figure: &Value) -> String {
    match figure {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => format!("{:.2}", number.as_f64().unwrap_or_default()),
        _ => figure.to_string(),
    }
}
