//! `relievo generate`, which makes a fractal map.

use super::args::import::ShapeArgs;
use super::args::output::OutputArgs;
use super::args::values;
use super::bake::make_map;
use super::wording::Wording;
use crate::bake::Job;
use crate::options::{self, GenerateOptions, Method};
use crate::support::error::Result;

const EXAMPLES: &str = "\
The sea is at elevation 0 unless --water-level moves it. Up to a size of 2048 the map is about 20 km
wide; larger ones have samples 10 m apart.

Examples:
  relievo generate -o island
  relievo generate --method midpoint --size 4096 --seed 7 --paint -o coast";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The fractal under the landscape
    #[arg(long, default_value = "perlin")]
    method: Method,
    /// Grid squares along each side
    #[arg(long, value_name = "N", default_value_t = GenerateOptions::default().size)]
    #[arg(value_parser = values::by_rule(options::SIZE))]
    size: u32,
    /// Picks one landscape among all
    #[arg(long, value_name = "S", default_value_t = GenerateOptions::default().seed)]
    seed: u64,
    /// Write a colour map, painted from height, slope and noise
    #[arg(long, conflicts_with = "color")]
    paint: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    shape: ShapeArgs,
}

pub fn run(args: &Args, wording: &Wording) -> Result<()> {
    let options = GenerateOptions {
        method: args.method,
        size: args.size,
        seed: args.seed,
        paint: args.paint,
        bake: args.output.added_to(args.shape.options()),
    };
    make_map(Job::Fractal(&options), args.output.folder(), wording)
}
