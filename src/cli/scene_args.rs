//! The options that `view`, `render` and `bench` share, and the way back from a picture to its options.

use super::map_args::MapArgs;
use super::values::{self, with_commas};
use crate::lod::camera::{Camera, DEFAULT_FOV};
use crate::lod::framing;
use crate::lod::rules::{Criterion, Tuning};
use crate::lod::view::View;
use crate::map::environment::Environment;
use crate::path_file;
use crate::render::settings::{CONTOURS, DeviceOptions, EXAGGERATIONS, Effects, Settings, Style, TOLERANCES};
use crate::support::error::{Error, Result};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use clap::{ValueEnum, value_parser};
use glam::{DVec2, DVec3, UVec2};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct SceneArgs {
    /// Draw elevation files as they are, with no bake; the error is then an estimate. The viewer always starts so, and with this stays so
    #[arg(long)]
    pub draft: bool,
    #[command(flatten, next_help_heading = "Camera")]
    pub camera: CameraArgs,
    #[command(flatten, next_help_heading = "Picture")]
    pub look: LookArgs,
    #[command(flatten, next_help_heading = "Device and profiling")]
    pub device: DeviceArgs,
    #[command(flatten, next_help_heading = None::<&str>)]
    pub map: MapArgs,
}

#[derive(clap::Args)]
pub struct CameraArgs {
    /// Where the camera is, in metres east, up and south [default: the opening view]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true, conflicts_with = "path")]
    eye: Option<[f64; 3]>,
    /// The point at the centre of the picture
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true, conflicts_with = "path")]
    look_at: Option<[f64; 3]>,
    /// Where the camera is, in WGS 84 degrees and true metres of elevation
    #[arg(long, value_name = "LAT,LON,M", value_parser = values::numbers::<3>, allow_hyphen_values = true, conflicts_with_all = ["path", "eye"])]
    eye_geo: Option<[f64; 3]>,
    /// The point at the centre of the picture, likewise
    #[arg(long, value_name = "LAT,LON,M", value_parser = values::numbers::<3>, allow_hyphen_values = true, conflicts_with_all = ["path", "look_at"])]
    look_at_geo: Option<[f64; 3]>,
    /// The direction to the top of the picture
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true, default_value = "0,1,0")]
    up: [f64; 3],
    /// Horizontal field of view
    #[arg(long, value_name = "DEG", value_parser = values::within(0.01..=179.0), allow_hyphen_values = true, default_value_t = DEFAULT_FOV)]
    fov: f64,
    /// Pixels [default: 1280x720, and a window is scaled with the display]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    pub size: Option<UVec2>,
    /// A file of poses: [{"eye": [x,y,z], "look-at": [x,y,z]}, ...]
    #[arg(long, value_name = "FILE.json")]
    pub path: Option<PathBuf>,
    /// Fly the path smoothly in N frames; the viewer quits after them
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=100_000_000))]
    pub frames: Option<u64>,
}

impl CameraArgs {
    pub fn size(&self) -> UVec2 {
        self.size.unwrap_or(UVec2::new(1280, 720))
    }

    pub fn is_placed(&self) -> bool {
        self.path.is_some() || [self.eye, self.look_at, self.eye_geo, self.look_at_geo].iter().any(Option::is_some)
    }

    /// The path's poses, or else the one camera.
    pub fn poses(&self, metadata: &Drawn<Metadata>) -> Result<Vec<Camera>> {
        let opening = framing::opening_view(metadata, self.size(), self.fov);
        let point = |given: Option<[f64; 3]>, geographic: Option<[f64; 3]>, default| match geographic {
            Some(geographic) => on_map(metadata, geographic),
            None => Ok(given.map_or(default, DVec3::from)),
        };
        let (eye, look_at) =
            (point(self.eye, self.eye_geo, opening.eye)?, point(self.look_at, self.look_at_geo, opening.look_at)?);
        let camera = Camera { eye, look_at, up: self.up.into(), fov: self.fov };
        camera.check()?;
        self.path.as_ref().map_or(Ok(vec![camera]), |path| path_file::read(path, camera))
    }
}

fn on_map(metadata: &Drawn<Metadata>, [latitude, longitude, elevation]: [f64; 3]) -> Result<DVec3> {
    let no_place = || {
        Error::file(&metadata.location, "it has no place, so it has no latitude or longitude; give `eye` and `look_at`")
    };
    let squares = metadata.place.as_ref().ok_or_else(no_place)?.squares(DVec2::new(latitude, longitude));
    let at = squares.ok_or_else(|| {
        Error::Invalid(format!("the map's projection has no latitude {latitude} and longitude {longitude}"))
    })?;
    Ok(metadata.space.point(DVec3::new(at.x * metadata.grid.spacing, elevation, at.y * metadata.grid.spacing)))
}

#[derive(clap::Args)]
pub struct LookArgs {
    /// Screen-space error allowed
    #[arg(long, value_name = "PX", value_parser = values::within(TOLERANCES), allow_hyphen_values = true, default_value_t = 2.0)]
    tolerance: f64,
    /// Draw only the edges of triangles
    #[arg(long)]
    wireframe: bool,
    /// Start with fog off
    #[arg(long, overrides_with = "fog")]
    no_fog: bool,
    /// Start with fog on, even if the map has none of its own
    #[arg(long)]
    fog: bool,
    /// Multiply the fog's density
    #[arg(long, value_name = "TIMES", value_parser = values::within(0.0..=1e6), default_value_t = 1.0)]
    fog_scale: f64,
    /// Show colours as they are stored
    #[arg(long)]
    no_lighting: bool,
    /// all, none, or some of sky,water,shadows,detail,objects
    #[arg(long, value_name = "LIST", default_value = "all")]
    effects: Effects,
    /// How the ground is coloured [default: imagery if there is any, else fitted to the data]
    #[arg(long)]
    style: Option<Style>,
    /// Draw a line at every M metres of true elevation
    #[arg(long, value_name = "M", value_parser = values::within(CONTOURS), allow_hyphen_values = true)]
    contours: Option<f64>,
    /// Draw every elevation N times as high; cameras and depths are in that drawn space
    #[arg(long, value_name = "N", value_parser = values::within(EXAGGERATIONS), allow_hyphen_values = true, default_value_t = 1.0)]
    exaggeration: f64,
    /// The same as --style natural
    #[arg(long, conflicts_with = "style")]
    materials: bool,
    /// Elevations at which the materials begin [default: by latitude, or fitted to the map]
    #[arg(long, value_name = "GRASS,ROCK,SNOW", value_parser = values::rising::<3>, allow_hyphen_values = true)]
    bands: Option<[f64; 3]>,
    /// Elevation of a level water surface [default: the map's]
    #[arg(long, value_name = "M", value_parser = values::number, allow_hyphen_values = true)]
    water_level: Option<f64>,
    /// Degrees clockwise from north, and above the horizon [default: the map's]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = values::sun, allow_hyphen_values = true)]
    sun: Option<[f64; 2]>,
    /// Tint the ground by its level of detail
    #[arg(long)]
    color_by_level: bool,
    /// Submit everything, seen or not; the picture is the same
    #[arg(long)]
    no_culling: bool,
    /// What decides the level of detail
    #[arg(long, default_value = "error", help_heading = OTHER_MODES)]
    criterion: Criterion,
    /// The same as --criterion focus
    #[arg(long, conflicts_with = "criterion", help_heading = OTHER_MODES)]
    focus: bool,
    /// The focus, as shares of the picture's width and height
    #[arg(long, value_name = "X,Y", value_parser = values::numbers::<2>, allow_hyphen_values = true, default_value = "0.5,0.5", help_heading = OTHER_MODES)]
    focus_at: [f64; 2],
    /// Metres at which the distance criterion is finest and coarsest [default: fitted to the map]
    #[arg(long, value_name = "DMIN,DMAX", value_parser = values::distances, help_heading = OTHER_MODES)]
    distances: Option<[f64; 2]>,
    /// Its lowest and highest level, as steps along 64 grid squares
    #[arg(long, value_name = "LOW,HIGH", value_parser = values::levels, default_value = "1,64", help_heading = OTHER_MODES)]
    levels: [f64; 2],
    /// Light each triangle by its own normal
    #[arg(long, help_heading = OTHER_MODES)]
    flat: bool,
}

const OTHER_MODES: &str = "Tessellated and bintree modes";

impl LookArgs {
    /// The drawn space that the camera is placed in.
    pub fn space(&self) -> MapToDrawn {
        MapToDrawn::new(self.exaggeration)
    }

    pub fn settings(&self, metadata: &Metadata) -> Settings {
        if self.style == Some(Style::Imagery) && !metadata.has_imagery {
            tracing::warn!("`style = imagery` had no effect, because the map has none; bake it with `color`");
        }
        let own = Settings::for_environment(&metadata.environment);
        Settings {
            tolerance: self.tolerance,
            wireframe: self.wireframe,
            fog: (own.fog || self.fog) && !self.no_fog,
            fog_scale: self.fog_scale,
            lighting: !self.no_lighting,
            effects: self.effects,
            materials: self.materials,
            style: self.style,
            contours: self.contours,
            exaggeration: self.exaggeration,
            bands: self.bands,
            water_level: self.water_level.or(own.water_level),
            sun: self.sun,
            color_by_level: self.color_by_level,
            culling: !self.no_culling,
            tuning: Tuning {
                criterion: if self.focus { Criterion::Focus } else { self.criterion },
                distances: self.distances,
                levels: self.levels,
                focus: self.focus_at,
                flat: self.flat,
            },
            ..own
        }
    }
}

#[derive(clap::Args)]
pub struct DeviceArgs {
    /// Samples a pixel; 1 is off [default: 4, or 1 on a CPU device]
    #[arg(long, value_name = "N", value_parser = values::samples)]
    msaa: Option<u32>,
    /// Anisotropic filtering; 1 is off [default: 8, or 1 on a CPU device]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=64))]
    anisotropy: Option<u32>,
    /// Device memory for the buffer and texture caches together
    #[arg(long, value_name = "MIB", value_parser = values::within(0.01..=1e7), allow_hyphen_values = true, default_value_t = 512.0)]
    budget: f64,
    /// The device's index or part of its name [default: the best one]
    #[arg(long, value_name = "NAME|INDEX")]
    device: Option<String>,
    /// Turn on Khronos validation, with its synchronisation checks
    #[arg(long)]
    validate: bool,
    /// Write every frame's CPU and GPU spans, in Chrome's trace format
    #[arg(long, value_name = "FILE.json")]
    pub trace: Option<PathBuf>,
    /// Write the statistics on exit
    #[arg(long, value_name = "FILE.json")]
    pub stats: Option<PathBuf>,
}

const MIB: f64 = (1 << 20) as f64;

impl DeviceArgs {
    pub fn options(&self) -> DeviceOptions {
        let Self { msaa, anisotropy, validate, .. } = *self;
        DeviceOptions { device: self.device.clone(), validate, budget: (self.budget * MIB) as u64, msaa, anisotropy }
    }
}

/// The options that give this picture of this map: the camera, and whatever is not as by default.
pub fn describe(own: &Environment, view: &View, settings: &Settings, device: &DeviceOptions) -> String {
    let words = |settings: &Settings, device: &DeviceOptions, camera: &Camera| {
        let tuning = &settings.tuning;
        let values = [
            ("up", Some(with_commas(camera.up.to_array()))),
            ("fov", Some(camera.fov.to_string())),
            ("tolerance", Some(settings.tolerance.to_string())),
            ("mode", Some(settings.mode.to_string())),
            ("fog-scale", Some(settings.fog_scale.to_string())),
            ("effects", Some(settings.effects.to_string())),
            ("style", settings.style.filter(|_| !settings.materials).map(|style| style.to_string())),
            ("contours", settings.contours.map(|interval| interval.to_string())),
            ("exaggeration", Some(settings.exaggeration.to_string())),
            ("bands", settings.bands.map(with_commas)),
            ("water-level", settings.water_level.map(|level| level.to_string())),
            ("sun", settings.sun.map(with_commas)),
            ("criterion", tuning.criterion.to_possible_value().map(|value| value.get_name().to_owned())),
            ("focus-at", Some(with_commas(tuning.focus))),
            ("distances", tuning.distances.map(with_commas)),
            ("levels", Some(with_commas(tuning.levels))),
            ("msaa", device.msaa.map(|count| count.to_string())),
            ("anisotropy", device.anisotropy.map(|count| count.to_string())),
            ("budget", Some((device.budget as f64 / MIB).to_string())),
        ];
        let flags = [
            ("wireframe", settings.wireframe),
            ("fog", settings.fog),
            ("no-fog", !settings.fog),
            ("no-lighting", !settings.lighting),
            ("materials", settings.materials),
            ("color-by-level", settings.color_by_level),
            ("no-culling", !settings.culling),
            ("flat", tuning.flat),
        ];
        let flags = flags.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| format!(" --{name}"));
        values
            .into_iter()
            .filter_map(|(name, value)| Some(format!(" --{name} {}", value?)))
            .chain(flags)
            .collect::<Vec<_>>()
    };
    let View { camera, size, .. } = view;
    let defaults =
        words(&Settings::for_environment(own), &DeviceOptions::default(), &Camera::upright(camera.eye, camera.look_at));
    let changed: String = words(settings, device, camera).into_iter().filter(|word| !defaults.contains(word)).collect();
    format!(
        "--eye {} --look-at {} --size {}x{}{changed}",
        with_commas(camera.eye()),
        with_commas(camera.look_at()),
        size.x,
        size.y
    )
}
