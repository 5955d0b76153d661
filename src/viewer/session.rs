//! The viewer's state, apart from the window: the terrain, the camera and the settings.

use super::overlays::{OverlayEvent, SessionOverlays};
use super::palettes::PaletteChoices;
use super::pilot::Pilot;
use super::ruler::Ruler;
use crate::geo::moment::Moment;
use crate::loading::{TerrainEvent, TerrainLoader};
use crate::lod::camera::Camera;
use crate::lod::framing;
use crate::lod::view::View;
use crate::map::environment::Environment;
use crate::options::{BakeOptions, GenerateOptions};
use crate::origin::Origin;
use crate::overlay::formats::is_overlay;
use crate::palette::Palette;
use crate::path_file;
use crate::render::settings::{Mode, Settings, Style};
use crate::render::shading::ramp;
use crate::storage::web::pause;
use crate::support::report;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use std::path::PathBuf;
use std::time::{Duration, Instant};

const NOTICE_TIME: Duration = Duration::from_secs(5);

/// The pose that the `r` key goes back to.
#[derive(Clone, Copy)]
struct Home {
    camera: Camera,
    /// The drawn space that the camera is in.
    space: MapToDrawn,
}

/// A line that is shown in the window for a while.
pub struct Notice {
    pub text: String,
    pub until: Instant,
}

pub struct Session {
    pub loader: TerrainLoader,
    pub settings: Settings,
    /// The date and time that the sun was last placed by.
    pub moment: Option<Moment>,
    pub palettes: PaletteChoices,
    pub overlays: SessionOverlays,
    pub ruler: Ruler,
    /// The methods that can draw this terrain on this device.
    pub modes: Vec<Mode>,
    pub pilot: Pilot,
    home: Home,
    /// Whether the place that was last opened is curved unless the person says otherwise.
    is_curved_by_default: bool,
    /// The view that decides detail and culling, while they are frozen so that they can be looked at from elsewhere.
    pub frozen: Option<View>,
    pub keeps_water_moving: bool,
    pub focus_follows_cursor: bool,
    pub shows_help: bool,
    pub shows_panel: bool,
    pub notice: Option<Notice>,
    /// The path file that recorded poses are added to.
    pose_file: PathBuf,
}

impl Session {
    pub fn new(loader: TerrainLoader, view: View, settings: Settings, pose_file: PathBuf) -> Self {
        Self {
            is_curved_by_default: loader.terrain().metadata().is_curved_by_default,
            loader,
            settings,
            moment: None,
            palettes: PaletteChoices::new(&settings),
            overlays: SessionOverlays::default(),
            ruler: Ruler::default(),
            modes: Vec::new(),
            pilot: Pilot::new(view.camera, view.size, settings.space()),
            home: Home { camera: view.camera, space: settings.space() },
            frozen: None,
            keeps_water_moving: false,
            focus_follows_cursor: false,
            shows_help: false,
            shows_panel: false,
            notice: None,
            pose_file,
        }
    }

    pub fn view(&self) -> View {
        View::new(self.pilot.camera, self.pilot.size).curved(self.settings.earth_curvature())
    }

    pub fn metadata(&self) -> &Metadata {
        self.loader.terrain().metadata()
    }

    pub fn drawn_metadata(&self) -> Drawn<Metadata> {
        self.settings.space().apply(self.metadata())
    }

    /// Goes back to the first pose. At another exaggeration that pose may be under the ground, so the map is framed anew.
    pub fn go_home(&mut self) {
        let is_same_space = self.home.space == self.settings.space();
        self.pilot.camera = if is_same_space { self.home.camera } else { self.opening_view() };
    }

    fn opening_view(&self) -> Camera {
        framing::opening_view(&self.drawn_metadata(), self.pilot.size, self.home.camera.fov)
    }

    /// What to say of the terrain if it is a draft.
    pub fn draft_state(&self) -> Option<String> {
        if self.metadata().accuracy.is_exact() {
            return None;
        }
        let bake = match self.loader.bake_progress() {
            Some(progress) => format!("; {} {:.0}%", progress.stage(), 100.0 * progress.fraction()),
            None => String::new(),
        };
        Some(report::one_line(&format!("the error is an estimate{bake}")))
    }

    /// Whether anything is shown over the picture.
    pub fn has_interface(&self) -> bool {
        self.has_windows() || self.shows_legend() || self.metadata().credit.is_some()
    }

    /// Whether the key to the colours is shown. That of the default relief comes only with the panel.
    pub fn shows_legend(&self) -> bool {
        match self.settings.effective_style(self.metadata()) {
            Style::Slope => true,
            Style::Relief => self.shows_panel || self.settings.palette.is_some(),
            Style::Imagery | Style::Natural => false,
        }
    }

    /// Whether anything that takes the mouse is shown over the picture.
    pub fn has_windows(&self) -> bool {
        self.shows_help || self.shows_panel || self.has_news() || !self.ruler.is_empty()
    }

    /// Whether there is a notice, or something is being waited for.
    pub fn has_news(&self) -> bool {
        self.notice.is_some() || self.loader.replacement_progress().is_some() || pause::current().is_some()
    }

    /// Tells the person of a failure, in the window and at the terminal.
    pub fn fail(&mut self, message: impl std::fmt::Display) {
        tracing::error!("{message}");
        self.show_notice(&message.to_string());
    }

    fn show_notice(&mut self, text: &str) {
        self.notice = Some(Notice { text: report::one_line(text), until: Instant::now() + NOTICE_TIME });
    }

    pub fn record_pose(&mut self) {
        match path_file::append(&self.pose_file, &self.pilot.camera) {
            Ok(count) => tracing::info!("pose {count} added to {}", self.pose_file.display()),
            Err(fault) => self.fail(fault),
        }
    }

    /// Adds an overlay, applies a palette or opens a terrain that has been dropped on the window.
    pub fn open_dropped(&mut self, path: PathBuf) {
        if is_overlay(&path) {
            return self.overlays.add(path);
        }
        match self.palettes.read_dropped(&path) {
            Ok(Some(palette)) => self.apply_dropped_palette(palette),
            Ok(None) => self.open_dropped_terrain(path),
            Err(fault) => self.fail(fault),
        }
    }

    fn apply_dropped_palette(&mut self, palette: Palette) {
        self.palettes.choose(&mut self.settings, self.loader.terrain().metadata(), Some(palette));
        if let Some(warning) = ramp::palette_warning(self.metadata(), &self.settings) {
            tracing::warn!("{warning}");
            self.show_notice(&warning);
        }
    }

    fn open_dropped_terrain(&mut self, path: PathBuf) {
        match Origin::of(&[path], Default::default()) {
            Ok(origin) => self.open(origin),
            Err(fault) => self.fail(fault),
        }
    }

    /// Takes the results of the work on overlays and measurements that other threads have done.
    pub fn collect_errands(&mut self) {
        if let Err(fault) = self.ruler.advance(self.loader.terrain()) {
            self.fail(fault);
        }
        let terrain = self.loader.replacement_progress().is_none().then(|| self.loader.terrain());
        match self.overlays.advance(terrain, self.view(), self.settings.space()) {
            None => {}
            Some(OverlayEvent::Added { warnings }) => {
                self.show_warnings(&warnings);
                if matches!(self.loader.latest_origin(), Origin::Bundled) {
                    self.open_tiles_under_overlays();
                }
            }
            Some(OverlayEvent::Placed { camera, warnings }) => {
                self.show_warnings(&warnings);
                if let Some(framing) = camera {
                    self.pilot.camera =
                        Camera { eye: framing.eye, look_at: framing.look_at, up: framing.up, ..self.pilot.camera };
                }
            }
            Some(OverlayEvent::Failed(fault)) => self.fail(fault),
        }
    }

    fn open_tiles_under_overlays(&mut self) {
        let mut options = BakeOptions::default();
        options.centre_on(&self.overlays.files);
        match Origin::of(&[], options) {
            Ok(Origin::Bundled) => {}
            Ok(origin) => self.open(origin),
            Err(fault) => self.fail(fault),
        }
    }

    /// Shows the first of some warnings, which have all been printed.
    fn show_warnings(&mut self, warnings: &[String]) {
        if let Some(first) = warnings.first() {
            self.show_notice(first);
        }
    }

    /// Generates the terrain again with its options changed.
    pub fn regenerate(&mut self, change: impl FnOnce(&mut GenerateOptions)) {
        let mut options = match self.loader.latest_origin() {
            Origin::Generated(options) => (**options).clone(),
            Origin::Bundled => GenerateOptions { size: self.metadata().grid.extent.x, ..GenerateOptions::default() },
            Origin::Map(_) | Origin::Files { .. } | Origin::Tiles { .. } | Origin::Draped { .. } => {
                return self.fail("this key is for generated terrain; start with --generate");
            }
        };
        change(&mut options);
        self.open(Origin::Generated(Box::new(options)));
    }

    fn open(&mut self, origin: Origin) {
        if let Err(fault) = self.loader.open(origin) {
            self.fail(fault);
        }
    }

    /// Fits the camera and the settings to a change of terrain.
    pub fn follow(&mut self, event: &TerrainEvent) {
        match event {
            TerrainEvent::Replaced { previous } => self.start_afresh(previous),
            TerrainEvent::ReplacementFailed(fault) => {
                self.fail(fault);
                // That the old map has no place would only hide this fault.
                if self.metadata().place.is_none() {
                    self.overlays.stop_placing();
                }
            }
            TerrainEvent::Succeeded { previous } => self.carry_on(previous),
        }
    }

    /// Frames another place, and drops the settings that were in the old place's elevations.
    fn start_afresh(&mut self, previous: &Environment) {
        let defaults = Settings::for_terrain(self.metadata());
        let has_chosen_fog = self.settings.fog != Settings::for_environment(previous).fog;
        if !has_chosen_fog {
            self.settings.fog = defaults.fog;
        }
        let has_chosen_curvature = self.settings.curvature != self.is_curved_by_default;
        if !has_chosen_curvature {
            self.settings.curvature = defaults.curvature;
        }
        self.is_curved_by_default = defaults.curvature;
        self.settings.water_level = defaults.water_level;
        self.settings.bands = None;

        self.home = Home { camera: self.opening_view(), space: self.settings.space() };
        self.pilot.camera = self.home.camera;
        self.pilot.forget_ground();
        self.frozen = None;
        self.overlays.leave_terrain();
        self.ruler.clear();
    }

    /// Keeps the view of the same place, and whatever the person has set.
    fn carry_on(&mut self, previous: &Environment) {
        if self.settings.water_level == previous.water_level {
            self.settings.water_level = self.metadata().environment.water_level;
        }
        self.pilot.forget_ground();
        self.overlays.place_again();
        self.ruler.measure_again();
    }
}
