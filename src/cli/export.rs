//! `relievo export`, which writes a map as a mesh.

use super::args::map::{MapArgs, warn_of_no_effect};
use super::args::picture::palette_help;
use super::args::values;
use super::named_files::NamedFiles;
use super::progress_bar::with_progress_bar;
use super::wording::Wording;
use super::{output, signals};
use crate::export::{self, ExportOptions};
use crate::origin::Origin;
use crate::palette::Palette;
use crate::render::settings::Style;
use crate::support::error::Result;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  relievo export zion.tif --width 150 --exaggeration 2 -o zion.stl
  relievo export zion.tif --color landsat.tif --error 5 -o zion.glb
  relievo export zion.rlv --bounds 8000,12000,20000,24000 --triangles 50000 -o canyon.obj";

const ERROR_HELP: &str =
    "The most that the mesh may be from any sample, in true metres [default: fitted to the ground]";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
// The flags that open a map have an `--error` for its bake. Here it is the error of the mesh.
#[command(mut_arg("error", |error| error.help(ERROR_HELP).help_heading(None).display_order(1)))]
pub struct Args {
    /// The file to write: .stl for a solid to print, or .glb or .obj for a surface with a texture
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// In place of --error, the most triangles in the file
    #[arg(long, value_name = "N", conflicts_with = "error")]
    triangles: Option<u64>,
    /// Write every elevation N times as high
    #[arg(long, value_name = "N", allow_hyphen_values = true, default_value_t = 1.0)]
    exaggeration: f64,
    /// Only the ground between two corners, in metres east and south of the map's north-west corner
    #[arg(long, value_name = "X,Z,X,Z", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// Only the ground that holds a box of latitude and longitude
    #[arg(long, value_name = "SOUTH,WEST,NORTH,EAST", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    geo_bounds: Option<[f64; 4]>,
    /// Read only the needed parts of large elevation files, with no bake; their voids and range are then estimates
    #[arg(long)]
    draft: bool,
    /// The memory that the mesh may take [default: half of what is free]
    #[arg(long, value_name = "MIB")]
    memory: Option<u64>,
    /// The longer side of the print, in millimetres [default: true size, in metres]
    #[arg(long, value_name = "MM", allow_hyphen_values = true, help_heading = "STL")]
    width: Option<f64>,
    /// The thickness under the lowest ground, in the same units [default: a fiftieth of the longer side]
    #[arg(long, value_name = "MM", allow_hyphen_values = true, help_heading = "STL")]
    base: Option<f64>,
    /// How the texture is coloured [default: imagery if there is any, else fitted to the data]
    #[arg(long, help_heading = "glTF and OBJ")]
    style: Option<Style>,
    #[arg(long, value_name = "NAME|FILE", help = palette_help(), help_heading = "glTF and OBJ")]
    palette: Option<PathBuf>,
    /// The most texels along the texture [default: 4096]
    #[arg(long, value_name = "N", help_heading = "glTF and OBJ")]
    texture_size: Option<u32>,
    #[command(flatten)]
    map: MapArgs,
}

impl Args {
    pub fn named_files(&self) -> NamedFiles {
        let mut inputs = self.map.inputs();
        inputs.extend(self.palette.clone());
        NamedFiles { inputs, outputs: export::files_of(&self.output) }
    }
}

pub fn run(mut args: Args, wording: &Wording) -> Result<()> {
    let options = ExportOptions {
        error: args.map.take_error(),
        triangles: args.triangles,
        exaggeration: args.exaggeration,
        bounds: args.bounds,
        geo_bounds: args.geo_bounds,
        width: args.width,
        base: args.base,
        style: args.style,
        palette: args.palette.as_deref().map(Palette::named_or_open).transpose()?,
        texture_size: args.texture_size,
        memory: args.memory,
    };
    export::check(&args.output, &options)?;
    signals::clean_up_when_interrupted();
    let origin = args.map.origin()?;
    if args.draft && !matches!(origin.ground(), Origin::Files { .. } | Origin::Tiles { .. }) {
        warn_of_no_effect(&["draft"], "only elevation files have drafts");
    }

    let summary = with_progress_bar(|progress| {
        let terrain = if args.draft { origin.open_draft(progress)? } else { origin.open_heights(progress)? };
        export::run(&*terrain, &args.output, &options, progress)
    })?;
    for warning in &summary.warnings {
        tracing::warn!("{warning}");
    }
    output::result(wording.text(&summary.to_string()))
}
