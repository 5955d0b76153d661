//! The options that say which map to open.

use super::import_args::{ImportArgs, with_progress_bar};
use crate::map::StoredMap;
use crate::options::{GenerateOptions, Method};
use crate::origin::Origin;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct MapArgs {
    /// A map's folder or map.json, or elevation files; a map or a GeoTIFF may be an http(s) address [default: the bundled map]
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
    /// Warns of the options that do not apply to it.
    pub fn origin(&self) -> Result<Origin> {
        let origin = match self.generate {
            Some(method) => {
                let (size, seed) = (self.terrain_size.unwrap_or(1024), self.seed.unwrap_or(1));
                Origin::Generated(Box::new(GenerateOptions {
                    method,
                    size,
                    seed,
                    bake: self.import.options(),
                    ..GenerateOptions::default()
                }))
            }
            None => Origin::of(&self.map, self.import.options())?,
        };
        self.warn_of_unused(&origin);
        Ok(origin)
    }

    fn warn_of_unused(&self, origin: &Origin) {
        let options = self.import.options();
        let (unused, cause) = match origin {
            Origin::Generated(_) => (options.given_for_input(), "generated terrain has no input file"),
            _ if origin.needs_baking() => return,
            _ => ([options.given_for_shape(), options.given_for_input()].concat(), "the map is already baked"),
        };
        let advice = if unused.contains(&"height_scale") { "; to draw it taller, give `exaggeration`" } else { "" };
        if !unused.is_empty() {
            tracing::warn!("`{}` had no effect, because {cause}{advice}", unused.join("`, `"));
        }
    }

    pub fn open(&self) -> Result<StoredMap> {
        let origin = self.origin()?;
        with_progress_bar(|progress| origin.open_map(progress))
    }
}

/// What `render` and `bench` draw, ready to be opened for each run.
pub enum Subject {
    Baked(StoredMap),
    Draft(Origin),
}

impl Subject {
    /// Without `is_draft`, elevation files are baked now.
    pub fn of(origin: Origin, is_draft: bool) -> Result<Self> {
        match &origin {
            Origin::Files { options, .. } if is_draft => {
                let unused: Vec<_> = options
                    .given_for_shape()
                    .into_iter()
                    .filter(|name| ["cell_size", "threads"].contains(name))
                    .collect();
                if !unused.is_empty() {
                    tracing::warn!("`{}` had no effect, because a draft is not baked", unused.join("`, `"));
                }
                Ok(Self::Draft(origin))
            }
            _ => {
                warn_if_no_draft(&origin, is_draft);
                with_progress_bar(|progress| origin.open_map(progress)).map(Self::Baked)
            }
        }
    }

    pub fn open(&self) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Baked(map) => Baked::open(map),
            Self::Draft(origin) => with_progress_bar(|progress| origin.open_draft(progress)),
        }
    }
}

pub fn warn_if_no_draft(origin: &Origin, is_draft: bool) {
    if is_draft && !matches!(origin, Origin::Files { .. }) {
        tracing::warn!("`draft` had no effect, because only elevation files have drafts");
    }
}
