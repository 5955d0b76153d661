//! Opens an elevation file through the cache of baked maps. The first run bakes it, and later runs start at once.
//!
//! `cargo run --release --example cached -- FILE_OR_ADDRESS`

use anyhow::{Context, Result};
use relievo::{BakeOptions, Map, Progress};

fn main() -> Result<()> {
    let input = std::env::args().nth(1).context("usage: cached FILE_OR_ADDRESS")?;

    let progress = Progress::default();
    let map = Map::open_cached(&[input], &BakeOptions::default(), &progress)?;
    for warning in progress.take_warnings() {
        eprintln!("warning: {warning}");
    }

    println!("{} is baked in {}", map.name(), map.folder().display());
    Ok(())
}
