//! Keeps a renderer supplied with the best terrain that can be had, while frames go on.
//!
//! Two kinds of terrain are opened in the background:
//!
//! - A *replacement* is another place, which a person has asked for. The picture cuts to it.
//! - A *successor* is a better terrain of the same place: the bake of a draft, or a server's new revision. The picture
//!   crossfades to it.
//!
//! Whoever runs the frames calls [`TerrainLoader::before_frame`] and [`TerrainLoader::after_frame`], and needs to know
//! nothing else about drafts and bakes.

mod job;
mod warnings;

use crate::bake::Progress;
use crate::map::environment::Environment;
use crate::origin::{self, Origin};
use crate::render::renderer::Renderer;
use crate::support::backoff::Backoff;
use crate::support::error::{Error, Result};
use crate::support::{files, report};
use crate::terrain::Terrain;
pub use job::Open;
use job::OpenJob;
use std::sync::Arc;
use std::time::Instant;
use warnings::WarningLog;

/// What becomes of elevation files that are drawn as a draft.
#[derive(Clone, Copy, PartialEq)]
pub enum DraftPolicy {
    /// They are baked in the background, and the map takes over. A map from an earlier bake is used at once.
    BakeInBackground,
    /// They stay a draft.
    Keep,
}

impl DraftPolicy {
    /// The way to open a place so that it shows at once.
    pub fn opener(self) -> Open {
        match self {
            Self::BakeInBackground => Origin::open_cached_or_draft,
            Self::Keep => Origin::open_draft,
        }
    }
}

/// Something that the owner of the camera and the settings must act on.
pub enum TerrainEvent {
    /// Another place is drawn from now on.
    Replaced { previous: Environment },
    /// The place that was asked for could not be opened, so the old one stays.
    ReplacementFailed(Error),
    /// A better terrain of the same place is drawn from now on.
    Succeeded { previous: Environment },
}

pub struct TerrainLoader {
    origin: Origin,
    terrain: Arc<dyn Terrain>,
    policy: DraftPolicy,
    replacement: Option<OpenJob>,
    successor: Option<OpenJob>,
    /// A bake is tried at most once for a place, since one that fails would only fail again.
    has_considered_bake: bool,
    /// When a terrain that has changed on its server is opened again.
    reopening: Backoff,
    warnings: WarningLog,
}

impl TerrainLoader {
    /// `terrain` has been opened from `origin`, which gave `guesses` as its warnings.
    pub fn new(origin: Origin, terrain: Arc<dyn Terrain>, guesses: Vec<String>, policy: DraftPolicy) -> Self {
        let mut warnings = WarningLog::default();
        warnings.report_guesses(guesses);
        Self {
            origin,
            terrain,
            policy,
            replacement: None,
            successor: None,
            has_considered_bake: false,
            reopening: Backoff::default(),
            warnings,
        }
    }

    /// The terrain that is on screen.
    pub fn terrain(&self) -> &Arc<dyn Terrain> {
        &self.terrain
    }

    /// Where the terrain that is on screen came from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Where the place that was last asked for comes from, whether or not it has arrived.
    pub fn latest_origin(&self) -> &Origin {
        self.replacement.as_ref().map_or(&self.origin, |job| &job.origin)
    }

    /// Starts to open another place, and gives up any that was on its way.
    pub fn open(&mut self, origin: Origin) -> Result<()> {
        self.replacement = Some(OpenJob::start(origin, Progress::default(), self.policy.opener())?);
        Ok(())
    }

    /// How far the opening of another place has come, if one is on its way.
    pub fn replacement_progress(&self) -> Option<&Progress> {
        self.replacement.as_ref().map(|job| &*job.progress)
    }

    /// How far the draft's bake has come, if one is under way.
    pub fn bake_progress(&self) -> Option<&Progress> {
        let progress = &*self.successor.as_ref()?.progress;
        progress.is_background.then_some(progress)
    }

    pub fn awaits_successor(&self) -> bool {
        self.successor.is_some()
    }

    /// Whether a successor has arrived, and needs a frame to take over.
    pub fn has_successor_ready(&self) -> bool {
        self.successor.as_ref().is_some_and(OpenJob::is_finished)
    }

    /// When a frame is next needed to try a server again.
    pub fn next_retry(&self) -> Option<Instant> {
        self.reopening.due
    }

    /// Hands the renderer any terrain that has arrived.
    pub fn before_frame(&mut self, renderer: &mut Renderer) -> Result<Option<TerrainEvent>> {
        let event = self.take_replacement();
        if let Some(TerrainEvent::Replaced { .. }) = event {
            renderer.replace_terrain(Arc::clone(&self.terrain))?;
        }
        if let Some(successor) = self.take_successor() {
            renderer.crossfade_to(successor)?;
        }
        Ok(event)
    }

    /// Reports what the renderer could not read, follows its crossfade, and starts on a successor if one is needed.
    /// That waits until now so that a bake does not hold up the first frame.
    pub fn after_frame(&mut self, renderer: &mut Renderer) -> Option<TerrainEvent> {
        for fault in renderer.take_faults() {
            self.warnings.report_fault(&fault);
        }

        let mut event = None;
        if !Arc::ptr_eq(&self.terrain, renderer.terrain()) {
            event = Some(TerrainEvent::Succeeded { previous: self.terrain.metadata().environment });
            self.terrain = Arc::clone(renderer.terrain());
            self.warnings.forget_faults();
        }

        if !renderer.is_crossfading() && self.successor.is_none() {
            match self.start_successor() {
                Ok(job) => self.successor = job,
                Err(fault) => self.do_without_successor(&fault),
            }
        }
        event
    }

    /// Stops any bake that is under way, and lets it clear up after itself.
    pub fn close(&mut self) {
        if let Some(job) = self.replacement.take() {
            job.cancel_and_wait();
        }
        // A successor from a server leaves nothing behind and may be slow to stop, so only a bake is waited for.
        if let Some(job) = self.successor.take()
            && job.progress.is_background
        {
            job.cancel_and_wait();
        }
    }

    fn take_replacement(&mut self) -> Option<TerrainEvent> {
        let mut job = take_finished(&mut self.replacement)?;
        let terrain = match job.finish() {
            Ok(terrain) => terrain,
            Err(fault) => return Some(TerrainEvent::ReplacementFailed(fault)),
        };

        let previous = self.terrain.metadata().environment;
        self.origin = job.origin.clone();
        self.terrain = terrain;
        self.successor = None;
        self.has_considered_bake = false;
        self.warnings = WarningLog::default();
        self.warnings.report_guesses(job.progress.take_warnings());
        Some(TerrainEvent::Replaced { previous })
    }

    fn take_successor(&mut self) -> Option<Arc<dyn Terrain>> {
        let mut job = take_finished(&mut self.successor)?;
        let terrain = match job.finish() {
            Ok(terrain) => terrain,
            Err(fault) => {
                self.do_without_successor(&fault);
                return None;
            }
        };

        // Until its manifest has been replaced too, the map on the server is part old and part new.
        let revision = terrain.metadata().revision;
        if revision.is_some() && revision == self.terrain.metadata().revision {
            self.reopening.fail(Instant::now());
            return None;
        }
        self.warnings.report_guesses(job.progress.take_warnings());
        Some(terrain)
    }

    /// Starts to open a successor, if the terrain needs one now.
    fn start_successor(&mut self) -> Result<Option<OpenJob>> {
        if self.reopening.due.is_some() {
            let has_waited = self.reopening.take_due(Instant::now());
            if !has_waited {
                return Ok(None);
            }
        }
        if self.terrain.is_stale() {
            return OpenJob::start(self.origin.clone(), Progress::default(), Origin::open_draft).map(Some);
        }
        if self.has_considered_bake {
            return Ok(None);
        }
        self.has_considered_bake = true;
        self.start_bake()
    }

    fn start_bake(&self) -> Result<Option<OpenJob>> {
        let metadata = self.terrain.metadata();
        if metadata.accuracy.is_exact() || !self.origin.is_local_files() || self.policy == DraftPolicy::Keep {
            return Ok(None);
        }
        let bytes = origin::baked_bytes(&self.origin, metadata);
        if bytes > files::cache_limit()? {
            let size = report::bytes(bytes);
            return Err(Error::Invalid(format!("its map could take {size}, which is over RELIEVO_CACHE_MIB")));
        }
        OpenJob::start(self.origin.clone(), Progress::in_background(), Origin::open_baked).map(Some)
    }

    fn do_without_successor(&mut self, fault: &Error) {
        if self.terrain.is_stale() {
            self.warnings.report_fault(fault);
            self.reopening.fail(Instant::now());
        } else {
            tracing::warn!("{fault}, so it stays a draft, whose error is an estimate");
        }
    }
}

fn take_finished(job: &mut Option<OpenJob>) -> Option<OpenJob> {
    job.take_if(|job| job.is_finished())
}
