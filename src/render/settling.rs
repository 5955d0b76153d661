//! Loading a view with no picture drawn: before a first frame, and for stills.
//!
//! A round of loading is a frame without pass two. It waits for every load of the round before, so loading goes in
//! lock-step, and the result does not depend on how fast the disk or the loader threads are.

use super::renderer::Renderer;
use super::shot::Shot;
use super::streamed_scene::StreamedScene;
use crate::support::error::Result;
use std::time::{Duration, Instant};

/// How long a start waits for the first tiles before it shows grey ground in their place.
const FIRST_TILES_WAIT: Duration = Duration::from_millis(60);

/// How much of a view is loaded.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// Meshes and tiles only.
    Ground,
    /// Shadows and objects too.
    GroundAndEffects,
}

/// What settling does about a file that cannot be read.
#[derive(Clone, Copy, PartialEq)]
enum OnFault {
    Stop,
    GoOn,
}

impl Renderer {
    /// Loads the least that a first frame needs.
    pub fn warm_up(&mut self, shot: &Shot) -> Result<()> {
        let start = Instant::now();
        let can_show = |current: &StreamedScene| {
            current.scene.is_complete() && (current.scene.has_first_tiles() || start.elapsed() > FIRST_TILES_WAIT)
        };
        self.stage.current.streamer.is_starting = true;
        let loaded = self.load_until(&Shot { morph_step: None, ..*shot }, Scope::Ground, can_show);
        self.stage.current.streamer.is_starting = false;
        loaded
    }

    /// Loads all that the view needs, with the same result every time. It fails at the first file that cannot be read.
    pub fn settle(&mut self, shot: &Shot) -> Result<()> {
        self.load_view(shot, OnFault::Stop)?;
        self.check_faults()
    }

    /// Like [`settle`](Self::settle), but loads as much as can be read.
    pub fn settle_despite_faults(&mut self, shot: &Shot) -> Result<()> {
        self.load_view(shot, OnFault::GoOn)
    }

    /// Loads all that the next frame of a moving picture needs, and leaves its morphs and fades where they are. It gives
    /// up if the budget is short, since only a morph that ends makes room.
    pub(super) fn load_without_morphing(&mut self, shot: &Shot) -> Result<()> {
        let is_done = |current: &StreamedScene| {
            let has_all = current.scene.has_ground_and_effects() && current.streamer.is_settled();
            has_all || !current.streamer.affords_foresight() || !current.streamer.faults.is_empty()
        };
        self.load_until(&Shot { morph_step: Some(0.0), ..*shot }, Scope::GroundAndEffects, is_done)?;
        self.check_faults()
    }

    /// Whether the loader threads are at work on something that the last frame asked for.
    pub fn is_loading(&self) -> bool {
        self.stage.current.streamer.usage.loading > 0
    }

    /// Waits for the chunks and tiles that the last frame asked for.
    pub fn await_loads(&mut self) {
        let StreamedScene { scene, streamer } = &mut self.stage.current;
        scene.with_caches(|caches| streamer.await_loads(caches));
    }

    fn load_view(&mut self, shot: &Shot, on_fault: OnFault) -> Result<()> {
        self.survey_marks_for(shot, |renderer, survey| renderer.load_ground(survey, on_fault))?;
        self.load_ground(shot, on_fault)
    }

    fn load_ground(&mut self, shot: &Shot, on_fault: OnFault) -> Result<()> {
        let shot = &Shot { morph_step: None, ..*shot };
        let is_done = |current: &StreamedScene| {
            current.is_loaded() || on_fault == OnFault::Stop && !current.streamer.faults.is_empty()
        };
        let is_over_budget = |current: &StreamedScene| current.streamer.lod_bias > 1.0;

        // Loading composes tiles, which takes pipelines. The others are built too, for the picture that will follow.
        self.prepare_frame(shot, self.offscreen_formats(&shot.settings))?;
        self.stage.current.scene.forget_failures();
        if !is_over_budget(&self.stage.current) {
            self.load_until(shot, Scope::GroundAndEffects, |current| is_done(current) || is_over_budget(current))?;
        }
        // How far the LOD bias rises depends on what is already resident, so a view that needs one starts from nothing.
        if is_over_budget(&self.stage.current) {
            self.empty_caches();
            self.load_until(shot, Scope::GroundAndEffects, is_done)?;
        }
        Ok(())
    }

    fn empty_caches(&mut self) {
        let StreamedScene { scene, streamer } = &mut self.stage.current;
        scene.with_caches(|caches| {
            for cache in caches {
                cache.clear();
            }
        });
        streamer.relax();
    }

    /// Runs rounds of loading, and at least one, until `is_done`.
    fn load_until(&mut self, shot: &Shot, scope: Scope, is_done: impl Fn(&StreamedScene) -> bool) -> Result<()> {
        let _span = tracing::info_span!("load").entered();
        loop {
            self.wait_for_slot()?;
            let StreamedScene { scene, streamer } = &mut self.stage.current;
            let mut frame = self.frames.begin()?;
            let selected = scene.select(shot, streamer, &mut frame, true);
            scene.compose(&mut frame);
            self.frames.submit(frame, None)?;
            selected?;
            scene.request(shot, streamer, scope == Scope::GroundAndEffects);
            self.stats.note_streaming(streamer);

            if is_done(&self.stage.current) {
                return Ok(());
            }
        }
    }
}
