//! The viewer's state, apart from the window: the map, the camera, the settings, and a map on its way.

use super::opening::Opening;
use super::pilot::Pilot;
use crate::bake::Progress;
use crate::lod::camera::Camera;
use crate::lod::framing;
use crate::lod::view::View;
use crate::options::GenerateOptions;
use crate::origin::{self, Origin};
use crate::path_file;
use crate::render::settings::Mode;
use crate::render::settings::Settings;
use crate::support::backoff::Backoff;
use crate::support::error::Error;
use crate::support::files;
use crate::support::report;
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

const NOTICE_TIME: Duration = Duration::from_secs(5);

pub struct Session {
    pub origin: Origin,
    pub terrain: Arc<dyn Terrain>,
    pub settings: Settings,
    /// Those that the device can run.
    pub modes: Vec<Mode>,
    pub pilot: Pilot,
    /// Where `r` goes back to, and the drawn space that it is in.
    home: (Camera, MapToDrawn),
    pub frozen: Option<View>,
    pub keeps_water_moving: bool,
    pub focus_follows_cursor: bool,
    pub shows_help: bool,
    pub shows_panel: bool,
    pub opening: Option<Opening>,
    /// A better terrain of the same ground: a draft's bake, or a server's new version.
    pub successor: Option<Opening>,
    /// Whether a bake has been considered for this terrain.
    has_weighed_bake: bool,
    pub stays_on_draft: bool,
    pub reopenings: Backoff,
    /// A line to show in the window, and when it goes.
    pub notice: Option<(String, Instant)>,
    pose_file: PathBuf,
    warned_of: HashSet<PathBuf>,
    /// Those that have been mentioned, without their figures.
    guesses: HashSet<String>,
}

impl Session {
    pub fn new(origin: Origin, terrain: Arc<dyn Terrain>, view: View, settings: Settings, pose_file: PathBuf) -> Self {
        Self {
            origin,
            terrain,
            settings,
            modes: Vec::new(),
            pilot: Pilot::new(view.camera, view.size, settings.space()),
            home: (view.camera, settings.space()),
            frozen: None,
            keeps_water_moving: false,
            focus_follows_cursor: false,
            shows_help: false,
            shows_panel: false,
            opening: None,
            successor: None,
            has_weighed_bake: false,
            stays_on_draft: false,
            reopenings: Backoff::default(),
            guesses: HashSet::new(),
            notice: None,
            pose_file,
            warned_of: HashSet::new(),
        }
    }

    pub fn view(&self) -> View {
        View::new(self.pilot.camera, self.pilot.size)
    }

    pub fn drawn_metadata(&self) -> Drawn<Metadata> {
        self.settings.space().apply(self.terrain.metadata())
    }

    pub fn go_home(&mut self) {
        let (camera, space) = self.home;
        let is_same = space == self.settings.space();
        self.pilot.camera =
            if is_same { camera } else { framing::opening_view(&self.drawn_metadata(), self.pilot.size, camera.fov) };
    }

    /// What to say of a draft.
    pub fn draft_state(&self) -> Option<String> {
        let bake =
            self.successor.as_ref().map(|successor| &successor.progress).filter(|progress| progress.is_background);
        let bake = bake
            .map_or(String::new(), |progress| format!("; {} {:.0}%", progress.stage(), 100.0 * progress.fraction()));
        (!self.terrain.metadata().accuracy.is_exact())
            .then(|| report::one_line(&format!("the error is an estimate{bake}")))
    }

    pub fn has_overlay(&self) -> bool {
        self.shows_help || self.shows_panel || self.opening.is_some() || self.notice.is_some()
    }

    /// Tells the person of a failure, in the window and at the terminal.
    pub fn fail(&mut self, message: impl std::fmt::Display) {
        tracing::error!("{message}");
        self.notice = Some((report::one_line(&message.to_string()), Instant::now() + NOTICE_TIME));
    }

    /// One warning a file is enough, however many of its chunks or tiles are lost.
    pub fn warn_once(&mut self, fault: &Error) {
        let path = if let Error::File { path, .. } = fault { path.clone() } else { PathBuf::new() };
        if self.warned_of.insert(path) {
            tracing::warn!("{fault} (going on with what can be read)");
        }
    }

    /// A bake makes much the same guesses as its draft did, and those are not repeated.
    pub fn mention(&mut self, guesses: Vec<String>) {
        let known = std::mem::take(&mut self.guesses);
        for guess in guesses {
            let wording = guess.replace(|c: char| c.is_ascii_digit() || c == '.', "");
            if !known.contains(&wording) {
                tracing::warn!("{guess}");
            }
            self.guesses.insert(wording);
        }
    }

    pub fn record_pose(&mut self) {
        match path_file::append(&self.pose_file, &self.pilot.camera) {
            Ok(count) => tracing::info!("pose {count} added to {}", self.pose_file.display()),
            Err(fault) => self.fail(fault),
        }
    }

    pub fn open_dropped(&mut self, path: PathBuf) {
        match Origin::of(&[path], Default::default()) {
            Ok(origin) => self.open(origin),
            Err(fault) => self.fail(fault),
        }
    }

    pub fn regenerate(&mut self, change: impl FnOnce(&mut GenerateOptions)) {
        let mut options = match self.opening.as_ref().map_or(&self.origin, |opening| &opening.origin) {
            Origin::Generated(options) => (**options).clone(),
            Origin::Bundled => GenerateOptions { size: self.terrain.grid().extent.x, ..GenerateOptions::default() },
            Origin::Map(_) | Origin::Files(..) => {
                return self.fail("this key is for generated terrain; start with --generate");
            }
        };
        change(&mut options);
        self.open(Origin::Generated(Box::new(options)));
    }

    fn open(&mut self, origin: Origin) {
        let open = if self.stays_on_draft { Origin::draft } else { Origin::soonest };
        match Opening::start(origin, Progress::default(), open) {
            Ok(opening) => self.opening = Some(opening),
            Err(fault) => self.fail(fault),
        }
    }

    /// Starts on a successor, if the terrain needs one and none is on its way.
    pub fn seek_successor(&mut self) {
        let metadata = self.terrain.metadata();
        let started =
            if self.successor.is_some() || self.reopenings.due.is_some() && !self.reopenings.take_due(Instant::now()) {
                return;
            } else if self.terrain.is_stale() {
                Opening::start(self.origin.clone(), Progress::default(), Origin::draft)
            } else if std::mem::replace(&mut self.has_weighed_bake, true)
                || metadata.accuracy.is_exact()
                || !metadata.access.latency.is_short()
                || self.stays_on_draft
            {
                return;
            } else {
                files::cache_limit().and_then(|limit| match origin::baked_bytes(metadata) {
                    bytes if bytes > limit => Err(Error::Invalid(format!(
                        "its map could take {}, which is over RELIEVO_CACHE_MIB",
                        report::bytes(bytes)
                    ))),
                    _ => Opening::start(self.origin.clone(), Progress::in_background(), |origin, progress| {
                        Baked::open(&origin.open(progress)?)
                    }),
                })
            };
        self.successor = started.map_err(|fault| self.do_without_successor(&fault)).ok();
    }

    fn do_without_successor(&mut self, fault: &Error) {
        if self.terrain.is_stale() {
            self.warn_once(fault);
            self.reopenings.fail(Instant::now());
        } else {
            tracing::warn!("{fault}, so it stays a draft, whose error is an estimate");
        }
    }

    /// The successor, if it has come.
    pub fn take_successor(&mut self) -> Option<Arc<dyn Terrain>> {
        let mut successor = self.successor.take_if(|successor| successor.is_finished())?;
        let terrain = successor.finish().map_err(|fault| self.do_without_successor(&fault)).ok()?;
        // Until its manifest is replaced too, the map on the server is part old and part new.
        if terrain.metadata().revision.is_some_and(|revision| Some(revision) == self.terrain.metadata().revision) {
            self.reopenings.fail(Instant::now());
            return None;
        }
        self.mention(successor.progress.take_warnings());
        Some(terrain)
    }

    /// Goes on with a successor, and keeps the view and whatever the person has set.
    pub fn adopt(&mut self, terrain: Arc<dyn Terrain>) {
        if self.settings.water_level == self.terrain.metadata().environment.water_level {
            self.settings.water_level = terrain.metadata().environment.water_level;
        }
        self.terrain = terrain;
        self.pilot.forget_ground();
        self.warned_of.clear();
    }

    /// Changes to the map that was on its way, if it has come, and gives whether it did.
    pub fn finish_opening(&mut self) -> bool {
        let Some(mut opening) = self.opening.take_if(|opening| opening.is_finished()) else { return false };
        let Ok(terrain) = opening.finish().map_err(|fault| self.fail(fault)) else { return false };
        (self.successor, self.has_weighed_bake, self.guesses) = Default::default();
        self.mention(opening.progress.take_warnings());
        let (own, was_own): (Settings, Settings) =
            [&terrain, &self.terrain].map(|terrain| Settings::for_environment(&terrain.metadata().environment)).into();
        let fog = if self.settings.fog == was_own.fog { own.fog } else { self.settings.fog };
        self.settings = Settings { fog, water_level: own.water_level, bands: None, ..self.settings };
        (self.origin, self.terrain) = (opening.origin.clone(), terrain);
        self.home =
            (framing::opening_view(&self.drawn_metadata(), self.pilot.size, self.home.0.fov), self.settings.space());
        (self.pilot.camera, self.frozen) = (self.home.0, None);
        self.warned_of.clear();
        true
    }

    /// Stops a bake that is under way, and lets it clear up after itself.
    pub fn close(&mut self) {
        // What is on its way from a server leaves nothing behind, and may be slow to stop.
        let successor = self.successor.take().filter(|successor| successor.progress.is_background);
        for mut opening in self.opening.take().into_iter().chain(successor) {
            opening.progress.cancel();
            let _ = opening.finish();
        }
    }
}
