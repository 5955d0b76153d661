//! Bakes an elevation file on another thread, shows how far it has come, and cancels it if it takes too long.
//!
//! `cargo run --release --example bake -- FILE FOLDER SECONDS`

use anyhow::{Result, bail};
use relievo::{BakeOptions, Progress};
use std::time::{Duration, Instant};

const REPORT_INTERVAL: Duration = Duration::from_millis(100);

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, folder, seconds] = &arguments[..] else { bail!("usage: bake FILE FOLDER SECONDS") };
    let deadline = Instant::now() + Duration::try_from_secs_f64(seconds.parse()?)?;

    let progress = Progress::default();
    let baked = std::thread::scope(|scope| {
        let bake = scope.spawn(|| relievo::bake_with_progress(&[input], folder, &BakeOptions::default(), &progress));
        while !bake.is_finished() {
            if Instant::now() >= deadline {
                progress.cancel();
            }
            std::thread::sleep(REPORT_INTERVAL);
            eprintln!("{} {:.0}%", progress.stage(), 100.0 * progress.fraction());
        }
        bake.join().expect("a bake does not panic")
    });

    match baked {
        Ok(summary) => println!("baked {} by {} samples into {folder}", summary.samples[0], summary.samples[1]),
        Err(_) if progress.is_cancelled() => println!("cancelled; nothing was written"),
        Err(fault) => return Err(fault.into()),
    }
    Ok(())
}
