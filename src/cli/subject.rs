//! What `render` and `bench` draw: a map, or with `--draft` a draft of elevation files.

use super::args::map::warn_of_no_effect;
use super::args::scene::SceneArgs;
use super::progress_bar::with_progress_bar;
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
    Draft(Origin),
}

impl Subject {
    /// Elevation files are baked here, unless the scene asks for a draft.
    pub fn of(origin: Origin, scene: &SceneArgs) -> Result<Self> {
        if scene.draft
            && let Origin::Files { options, .. } = &origin
        {
            let mut unused = options.given_for_shape();
            unused.retain(|name| BAKE_ONLY_OPTIONS.contains(name));
            warn_of_no_effect(&unused, "a draft is not baked");
            return Ok(Self::Draft(origin));
        }
        warn_if_no_draft(&origin, scene);
        let map = with_progress_bar(|progress| origin.open_map(progress))?;
        Ok(Self::Baked(map))
    }

    pub fn open(&self) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Baked(map) => Baked::open(map),
            Self::Draft(origin) => with_progress_bar(|progress| origin.open_draft(progress)),
        }
    }
}

/// Warns if the scene asks for a draft of something that has none.
pub fn warn_if_no_draft(origin: &Origin, scene: &SceneArgs) {
    if scene.draft && !matches!(origin, Origin::Files { .. }) {
        warn_of_no_effect(&["draft"], "only elevation files have drafts");
    }
}
