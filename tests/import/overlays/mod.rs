//! Overlay files: what is read from each format, where it lands on a map, and measuring.

mod damage;
mod documents;
mod ground;
mod tables;

use crate::common::{Bench, ended};
use relievo::Overlay;
use serde_json::Value;

/// The features that `relievo info` finds in a file.
#[track_caller]
fn features(name: &str, bytes: impl AsRef<[u8]>) -> Value {
    let bench = Bench::new();
    bench.file(name, bytes);
    let output = bench.run(&format!("info --json --overlay {name}"));
    ended(&output, 0);
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["features"].take()
}

#[track_caller]
fn read(name: &str, bytes: impl AsRef<[u8]>) -> Overlay {
    Overlay::from_bytes(name, bytes.as_ref()).unwrap()
}

/// Checks that a file is refused, by an error that has its name and all of `words`.
#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, words: &[&str]) {
    let error = Overlay::from_bytes(name, bytes.as_ref()).unwrap_err().to_string();
    assert!(error.starts_with(name) && words.iter().all(|word| error.contains(word)), "{error}");
}
