//! The viewer's overlays. Dropped files are read, and all are placed again on each new terrain, on another thread.

use super::errand::Errand;
use crate::lod::camera::Camera;
use crate::lod::overlay_view;
use crate::lod::view::View;
use crate::overlay::file::Overlay;
use crate::overlay::measure::{Measurement, measure};
use crate::overlay::placed::PlacedOverlay;
use crate::overlay::placing;
use crate::overlay::style::OverlayStyle;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use std::path::PathBuf;
use std::sync::Arc;

/// What the session must act on.
pub enum OverlayEvent {
    /// Files have been read, and are about to be placed.
    Added {
        warnings: Vec<String>,
    },
    /// `camera` frames the files that are new to this terrain, if anything of them is on it.
    Placed {
        camera: Option<Camera>,
        warnings: Vec<String>,
    },
    Failed(Error),
}

/// The result of placing. The camera and the warnings are only for the files that are new to the terrain.
struct Replacement {
    all: PlacedOverlay,
    camera: Option<Camera>,
    warnings: Vec<String>,
}

/// The elevation profile of one of the placed lines.
#[derive(Default)]
pub struct TrackProfile {
    /// The index of the line that has been chosen, if one has.
    pub chosen: Option<usize>,
    /// The index of the line that `result` is for, or will be.
    measured: Option<usize>,
    errand: Option<Errand<Measurement>>,
    pub result: Option<Result<Measurement>>,
}

pub struct SessionOverlays {
    pub files: Vec<Overlay>,
    pub style: OverlayStyle,
    pub is_shown: bool,
    pub placed: Arc<PlacedOverlay>,
    pub profile: TrackProfile,
    /// Dropped files that have yet to be read.
    waiting: Vec<PathBuf>,
    reading: Option<Errand<Overlay>>,
    /// How many of the last `files` have not been placed since they were dropped.
    added_count: usize,
    /// Whether `placed` is out of date, and no errand has been started to replace it.
    is_stale: bool,
    placing: Option<Errand<Replacement>>,
}

impl Default for SessionOverlays {
    fn default() -> Self {
        Self::new(Vec::new(), OverlayStyle::default(), Arc::default())
    }
}

impl SessionOverlays {
    pub fn new(files: Vec<Overlay>, style: OverlayStyle, placed: Arc<PlacedOverlay>) -> Self {
        Self {
            files,
            style,
            is_shown: true,
            placed,
            profile: TrackProfile::default(),
            waiting: Vec::new(),
            reading: None,
            added_count: 0,
            is_stale: false,
            placing: None,
        }
    }

    /// Adds a file, or reads it again if it is here already.
    pub fn add(&mut self, path: PathBuf) {
        self.waiting.push(path);
    }

    pub fn remove(&mut self, index: usize) {
        self.files.remove(index);
        self.added_count = 0;
        self.place_again();
    }

    /// Has everything placed anew. What is shown stays until that is done.
    pub fn place_again(&mut self) {
        self.placing = None;
        self.is_stale = !(self.files.is_empty() && self.placed.is_empty());
    }

    pub fn stop_placing(&mut self) {
        self.placing = None;
        self.is_stale = false;
    }

    /// Takes everything off the old terrain at once, since the new one is another place.
    pub fn leave_terrain(&mut self) {
        self.placed = Arc::default();
        self.profile = TrackProfile::default();
        self.added_count = self.files.len();
        self.place_again();
    }

    pub fn is_busy(&self) -> bool {
        let is_reading = self.reading.is_some() || !self.waiting.is_empty();
        is_reading || self.is_stale || self.placing.is_some() || self.profile.errand.is_some()
    }

    /// Takes the results of errands that have ended, and starts the next. `terrain` is `None` while it is about to be
    /// replaced, and nothing is placed meanwhile.
    pub fn advance(
        &mut self,
        terrain: Option<&Arc<dyn Terrain>>,
        view: View,
        space: MapToDrawn,
    ) -> Option<OverlayEvent> {
        if let Some(result) = Errand::collect(&mut self.profile.errand) {
            self.profile.result = Some(result);
        }
        if let Some(result) = Errand::collect(&mut self.reading) {
            return Some(result.map_or_else(OverlayEvent::Failed, |file| self.take_file(file)));
        }
        if let Some(result) = Errand::collect(&mut self.placing) {
            self.added_count = 0;
            return Some(result.map_or_else(OverlayEvent::Failed, |placed| self.take_placed(placed)));
        }

        if self.reading.is_none() && !self.waiting.is_empty() {
            let path = self.waiting.remove(0);
            self.reading = Some(Errand::start("overlay", move |_| Overlay::open(path)));
        }
        if let Some(terrain) = terrain.filter(|_| self.is_stale && self.reading.is_none()) {
            self.start_placing(Arc::clone(terrain), view, space);
        }
        None
    }

    fn take_file(&mut self, file: Overlay) -> OverlayEvent {
        let warnings = file.warnings().to_vec();
        self.files.retain(|known| known.path() != file.path());
        self.files.push(file);
        self.added_count = (self.added_count + 1).min(self.files.len());
        self.is_shown = true;
        self.place_again();
        OverlayEvent::Added { warnings }
    }

    fn start_placing(&mut self, terrain: Arc<dyn Terrain>, view: View, space: MapToDrawn) {
        let files = self.files.clone();
        let style = self.style;
        let first_added = files.len() - self.added_count;
        self.is_stale = false;
        self.placing = Some(Errand::start("overlay", move |_| {
            let added = placing::place(&files[first_added..], &style, &*terrain)?;
            added.warn();
            let camera = overlay_view::frame(&added.placed, &*terrain, space, view.size, view.camera.fov)?;
            let all = if first_added == 0 { added.placed } else { placing::place(&files, &style, &*terrain)?.placed };
            Ok(Replacement { all, camera, warnings: added.warnings })
        }));
    }

    fn take_placed(&mut self, Replacement { all, camera, warnings }: Replacement) -> OverlayEvent {
        self.placed = Arc::new(all);
        self.profile = TrackProfile::default();
        OverlayEvent::Placed { camera, warnings }
    }

    /// Has a line measured, unless it is the one that was measured last.
    pub fn want_profile(&mut self, line: usize, terrain: &Arc<dyn Terrain>) {
        if self.profile.measured == Some(line) {
            return;
        }
        let placed = Arc::clone(&self.placed);
        let terrain = Arc::clone(terrain);
        self.profile.measured = Some(line);
        self.profile.result = None;
        self.profile.errand = Some(Errand::start("profile", move |is_cancelled| {
            measure(&*terrain, &placed.lines[line].runs(), is_cancelled)
        }));
    }
}
