//! `relievo bake`, which turns elevation files into a map.

use super::args::import::ImportArgs;
use super::args::output::OutputArgs;
use super::progress_bar::with_progress_bar;
use super::wording::Wording;
use crate::bake::{self, Job};
use crate::support::error::Result;
use std::io::Write;
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  relievo bake zion.tif --color landsat.tif -o zion
  relievo bake zion.tif -o zion.rlv
  relievo bake zion.rlv -o unpacked
  relievo bake N41E001.hgt.zip N42E001.hgt.zip -o pyrenees
  relievo bake heights.png --spacing 10 --height-scale 0.1 -o hills
  relievo bake tile.png --encoding terrain-rgb --spacing 30 -o tile
  relievo bake alps.pmtiles --at 47.32,11.38 --radius 20 -o innsbruck.rlv
  parallel relievo bake huge.tif -o huge --shard {}/8 ::: 0 1 2 3 4 5 6 7";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// GeoTIFF, netCDF, DTED, .hgt, .asc, .bt, PNG, .raw and more, or a folder or zip; several are joined into one map.
    /// Or tiles, which --at alone takes from a public service. Or one map, to pack or unpack it
    #[arg(required_unless_present = "at", value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    import: ImportArgs,
}

pub fn run(args: &Args, wording: &Wording) -> Result<()> {
    let inputs: Vec<_> = args.inputs.iter().map(PathBuf::as_path).collect();
    let options = args.output.added_to(args.import.options());
    make_map(Job::Files(&inputs, &options), args.output.folder(), wording)
}

/// Runs a bake with a progress bar, and prints its warnings and its summary.
pub fn make_map(job: Job, folder: &Path, wording: &Wording) -> Result<()> {
    let summary = with_progress_bar(|progress| bake::run(job, folder, progress))?;
    for warning in &summary.warnings {
        tracing::warn!("{warning}");
    }
    // The map is made, whether or not anyone is reading.
    let _ = writeln!(std::io::stdout(), "{}", wording.text(&summary.to_string()));
    Ok(())
}
