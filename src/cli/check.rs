//! `relievo check`, which reads a whole map and lists its faults.

use super::args::map::MapArgs;
use super::output;
use crate::map::check;
use crate::support::error::{Error, Result};
use crate::support::report;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  relievo check map && echo sound")]
pub struct Args {
    #[command(flatten)]
    map: MapArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let map = args.map.open()?;
    let faults = check::faults(&map.files);
    for fault in &faults {
        output::result(report::one_line(&fault.to_string()))?;
    }
    match &faults[..] {
        [] => output::result(format_args!("{}: no faults", map.folder().display())),
        [only] => Err(only.clone()),
        [first, ..] => {
            let summary = format!("{} files have faults; the first is {first}", faults.len());
            Err(Error::file(map.folder(), summary))
        }
    }
}
