//! The flags that say which map to open.

use super::import::ImportArgs;
use crate::cli::progress_bar::with_progress_bar;
use crate::map::StoredMap;
use crate::options::{BakeOptions, GenerateOptions, Method};
use crate::origin::Origin;
use crate::overlay::file::Overlay;
use crate::overlay::formats::is_overlay;
use crate::support::error::Result;
use std::path::{Path, PathBuf};

// The help of `--terrain-size` and `--seed` states these defaults.
const DEFAULT_TERRAIN_SIZE: u32 = 1024;
const DEFAULT_SEED: u64 = 1;

#[derive(clap::Args)]
pub struct MapArgs {
    /// A map's folder, map.json or .rlv file, or elevation files, or tiles (a {z}/{x}/{y} template, a folder, TileJSON or .pmtiles); a map, a GeoTIFF or tiles may be an http(s), s3 or gs address [default: tiles round any overlay, or else the bundled map]
    #[arg(value_name = "MAP", value_hint = clap::ValueHint::AnyPath)]
    map: Vec<PathBuf>,
    /// Use generated terrain in place of MAP
    #[arg(long, alias = "method", value_name = "METHOD", num_args = 0..=1, default_missing_value = "perlin")]
    #[arg(conflicts_with = "map", help_heading = "Generated terrain")]
    generate: Option<Method>,
    /// Its seed [default: 1]
    #[arg(long, requires = "generate", help_heading = "Generated terrain")]
    seed: Option<u64>,
    /// Its grid squares a side [default: 1024]
    #[arg(long, value_name = "N", requires = "generate", help_heading = "Generated terrain")]
    terrain_size: Option<u32>,
    #[command(flatten)]
    import: ImportArgs,
}

impl MapArgs {
    /// Works out what the flags name, and warns of those that do not apply to it.
    pub fn origin(&self) -> Result<Origin> {
        self.origin_of(&self.map, self.import.options())
    }

    /// Like [`origin`](Self::origin), for a command that draws overlays, which may be named among the maps.
    /// With overlays and no map, it is the default tiles round them.
    pub fn origin_under(&self, overlays: &[Overlay]) -> Result<Origin> {
        let mut paths = self.map.clone();
        paths.retain(|path| !(is_overlay(path) && overlays.iter().any(|overlay| overlay.path() == path)));
        let mut options = self.import.options();
        if paths.is_empty() {
            options.centre_on(overlays);
        }
        self.origin_of(&paths, options)
    }

    fn origin_of(&self, paths: &[PathBuf], options: BakeOptions) -> Result<Origin> {
        let origin = match self.generate {
            Some(method) => Origin::Generated(Box::new(self.generate_options(method))),
            None => Origin::of(paths, options)?,
        };
        self.warn_of_unused(&origin);
        Ok(origin)
    }

    /// All that is named as the map or as its colours.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.map.iter().map(PathBuf::as_path).chain(self.import.options().colors()).map(Path::to_owned).collect()
    }

    /// The one file that is named, if that is an overlay and not a map.
    pub fn lone_overlay(&self) -> Option<&Path> {
        let [path] = &self.map[..] else { return None };
        is_overlay(path).then_some(path)
    }

    /// The overlays that are named among the maps.
    pub fn overlays(&self) -> Vec<&Path> {
        self.map.iter().map(PathBuf::as_path).filter(|path| is_overlay(path)).collect()
    }

    /// Opens the map, after baking it in the cache folder if need be.
    pub fn open(&self) -> Result<StoredMap> {
        let origin = self.origin()?;
        with_progress_bar(|progress| origin.open_map(progress))
    }

    /// Takes `--error` away from the bake, for a subcommand in which it means something else.
    pub fn take_error(&mut self) -> Option<f64> {
        self.import.take_error()
    }

    fn generate_options(&self, method: Method) -> GenerateOptions {
        GenerateOptions {
            method,
            size: self.terrain_size.unwrap_or(DEFAULT_TERRAIN_SIZE),
            seed: self.seed.unwrap_or(DEFAULT_SEED),
            bake: self.import.options(),
            ..GenerateOptions::default()
        }
    }

    fn warn_of_unused(&self, origin: &Origin) {
        let mut options = self.import.options();
        if matches!(origin, Origin::Draped { .. }) {
            options = options.without_colors();
        }
        match origin.ground() {
            Origin::Files { .. } | Origin::Tiles { .. } | Origin::Draped { .. } => {}
            Origin::Generated(_) => {
                warn_of_no_effect(&options.given_for_input(), "generated terrain has no input file")
            }
            Origin::Bundled | Origin::Map(_) => {
                let unused = [options.given_for_shape(), options.given_for_input()].concat();
                warn_of_no_effect(&unused, "the map is already baked");
            }
        }
    }
}

/// Warns that some options had no effect, unless there are none. They are named as in Rust.
pub fn warn_of_no_effect(options: &[&str], cause: &str) {
    if options.is_empty() {
        return;
    }
    let advice = if options.contains(&"height_scale") { "; to draw it taller, give `exaggeration`" } else { "" };
    tracing::warn!("`{}` had no effect, because {cause}{advice}", options.join("`, `"));
}
