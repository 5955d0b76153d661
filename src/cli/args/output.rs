//! The flags that say where and how `bake` and `generate` write their map.

use super::values;
use crate::options::{self, BakeOptions, Shard};
use std::path::{Path, PathBuf};

/// The options of the commands that write a map.
#[derive(clap::Args)]
pub struct OutputArgs {
    /// The folder to make, or NAME.rlv for a packed map: one small file that streams from any server
    #[arg(short, long, value_name = "MAP")]
    output: PathBuf,
    /// Replace a map that is already there; nothing but a map is ever replaced
    #[arg(long)]
    force: bool,
    /// Raise lower ground to this elevation and mark it as water
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::by_rule(options::ELEVATION))]
    water_level: Option<f64>,
    /// Compress a folder's images as far as PNG allows, which takes several times as long
    #[arg(long)]
    compact: bool,
    /// Bake only the I-th (from 0) of N shares of the cells; the map appears when all are done
    #[arg(long, value_name = "I/N", value_parser = values::shard)]
    shard: Option<Shard>,
}

impl OutputArgs {
    /// The map's folder, or its file if it is packed.
    pub fn folder(&self) -> &Path {
        &self.output
    }

    /// Completes `options` with these flags.
    pub fn added_to(&self, options: BakeOptions) -> BakeOptions {
        BakeOptions {
            force: self.force,
            water_level: self.water_level,
            compact: self.compact,
            shard: self.shard,
            ..options
        }
    }
}
