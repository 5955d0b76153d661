//! What `render` and `bench` draw: a map, tiles, or with `--draft` a draft of elevation files.

use super::args::map::warn_of_no_effect;
use super::args::scene::SceneArgs;
use super::output;
use super::progress_bar::with_progress_bar;
use crate::loading::Open;
use crate::map::StoredMap;
use crate::origin::Origin;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use std::sync::Arc;

/// The options that matter to a bake and not to a draft.
const BAKE_ONLY_OPTIONS: [&str; 2] = ["cell_size", "threads"];

/// A terrain that is ready to be opened afresh for each run.
pub enum Subject {
    Baked(StoredMap),
    /// A draft, or anything that has tiles in it.
    Streamed {
        origin: Origin,
        open: Open,
    },
}

impl Subject {
    /// Elevation files are baked here, unless the scene asks for a draft.
    pub fn of(origin: Origin, scene: &SceneArgs) -> Result<Self> {
        warn_if_no_draft(&origin, scene);
        let draft_options = match origin.ground() {
            Origin::Files { options, .. } if scene.draft => Some(options),
            Origin::Tiles { options, .. } => Some(options),
            _ => None,
        };
        if let Some(options) = draft_options {
            let mut unused = options.given_for_shape();
            unused.retain(|name| BAKE_ONLY_OPTIONS.contains(name));
            warn_of_no_effect(&unused, "a draft is not baked");
            return Ok(Self::Streamed { origin, open: Origin::open_draft });
        }
        if origin.has_tiles() {
            return Ok(Self::Streamed { origin, open: Origin::open_baked });
        }
        with_progress_bar(|progress| origin.open_map(progress)).map(Self::Baked)
    }

    /// Opens the terrain, and says whom its data is from.
    pub fn open(&self) -> Result<Arc<dyn Terrain>> {
        let terrain = match self {
            Self::Baked(map) => Baked::open(map)?,
            Self::Streamed { origin, open } => with_progress_bar(|progress| open(origin, progress))?,
        };
        if let Some(credit) = &terrain.metadata().credit {
            output::note(format_args!("credit: {credit}"));
        }
        Ok(terrain)
    }
}

/// Warns if the scene asks for a draft of something that has none.
pub fn warn_if_no_draft(origin: &Origin, scene: &SceneArgs) {
    if scene.draft && !matches!(origin.ground(), Origin::Files { .. } | Origin::Tiles { .. }) {
        warn_of_no_effect(&["draft"], "only elevation files have drafts");
    }
}
