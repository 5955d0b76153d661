//! The flags that say how the picture looks. They become [`Settings`].

use super::map::warn_of_no_effect;
use super::values;
use crate::geo::moment::Moment;
use crate::geo::sun::sun_over;
use crate::lod::rules::{Criterion, Tuning};
use crate::palette::Palette;
use crate::render::settings::{CONTOURS, EXAGGERATIONS, Effects, Mode, Settings, Style, TOLERANCES};
use crate::render::shading::ramp;
use crate::support::error::Result;
use crate::terrain::curvature::REFRACTIONS;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use std::path::PathBuf;

/// The heading in the help of the flags that the chunked method ignores.
const OTHER_MODES: &str = "Tessellated and bintree modes";

#[derive(clap::Args)]
pub struct PictureArgs {
    /// Screen-space error allowed
    #[arg(long, value_name = "PX", value_parser = values::within(TOLERANCES), allow_hyphen_values = true)]
    #[arg(default_value_t = 2.0)]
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
    #[arg(long, value_name = "NAME|FILE", help = palette_help())]
    pub palette: Option<PathBuf>,
    /// Draw a line at every M metres of true elevation
    #[arg(long, value_name = "M", value_parser = values::within(CONTOURS), allow_hyphen_values = true)]
    contours: Option<f64>,
    /// Draw every elevation N times as high; cameras and depths are in that drawn space
    #[arg(long, value_name = "N", value_parser = values::within(EXAGGERATIONS), allow_hyphen_values = true)]
    #[arg(default_value_t = 1.0)]
    exaggeration: f64,
    /// Lower distant ground, and the look-at point, by the Earth's curvature [default: on for tiles]
    #[arg(long, overrides_with = "no_curvature")]
    curvature: bool,
    /// Draw the Earth flat
    #[arg(long)]
    no_curvature: bool,
    /// The share of the Earth's curvature that light follows [default: 0.13]
    #[arg(long, value_name = "K", value_parser = values::within(REFRACTIONS), allow_hyphen_values = true)]
    refraction: Option<f64>,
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
    /// Put the sun where it is at this moment, such as 2003-10-17T12:30:30-07:00, on a map with a place
    #[arg(long, value_name = "DATE_AND_TIME", conflicts_with = "sun")]
    pub time: Option<Moment>,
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
    #[arg(long, value_name = "X,Y", value_parser = values::numbers::<2>, allow_hyphen_values = true)]
    #[arg(default_value = "0.5,0.5", help_heading = OTHER_MODES)]
    focus_at: [f64; 2],
    /// Metres at which the distance criterion is finest and coarsest [default: fitted to the map]
    #[arg(long, value_name = "DMIN,DMAX", value_parser = values::distances, help_heading = OTHER_MODES)]
    distances: Option<[f64; 2]>,
    /// Its lowest and highest level, as steps along 64 grid squares
    #[arg(long, value_name = "LOW,HIGH", value_parser = values::levels, default_value = "1,64")]
    #[arg(help_heading = OTHER_MODES)]
    levels: [f64; 2],
    /// Light each triangle by its own normal
    #[arg(long, help_heading = OTHER_MODES)]
    flat: bool,
}

pub fn palette_help() -> String {
    let names = Palette::names().collect::<Vec<_>>().join(", ");
    format!("The colours of the relief or slope style: {names}, or a file from GDAL, QGIS or GMT")
}

impl PictureArgs {
    /// The palette that the flag names, if it is given.
    pub fn palette(&self) -> Result<Option<Palette>> {
        self.palette.as_deref().map(Palette::named_or_open).transpose()
    }

    /// The drawn space that the camera is placed in.
    pub fn space(&self) -> MapToDrawn {
        MapToDrawn::new(self.exaggeration)
    }

    /// The map's own settings, with whatever the flags change. Each subcommand has its own flag for the `mode`.
    pub fn settings(&self, mode: Mode, metadata: &Metadata) -> Result<Settings> {
        if self.style == Some(Style::Imagery) && !metadata.has_imagery {
            tracing::warn!("`style = imagery` had no effect, because the map has none; bake it with `color`");
        }
        let defaults = Settings::for_terrain(metadata);
        let settings = Settings {
            mode,
            tolerance: self.tolerance,
            wireframe: self.wireframe,
            fog: (defaults.fog || self.fog) && !self.no_fog,
            fog_scale: self.fog_scale,
            lighting: !self.no_lighting,
            effects: self.effects,
            materials: self.materials,
            style: self.style,
            palette: self.palette()?,
            contours: self.contours,
            exaggeration: self.exaggeration,
            curvature: (defaults.curvature || self.curvature) && !self.no_curvature,
            refraction: self.refraction.unwrap_or(defaults.refraction),
            bands: self.bands,
            water_level: self.water_level.or(defaults.water_level),
            sun: self.sun(metadata)?,
            color_by_level: self.color_by_level,
            culling: !self.no_culling,
            tuning: self.tuning(),
            ..defaults
        };
        if self.refraction.is_some() && !settings.curvature {
            warn_of_no_effect(&["refraction"], "the Earth is drawn flat; give `curvature`");
        }
        if settings.curvature && metadata.place.as_ref().is_some_and(|place| !place.is_on_earth()) {
            tracing::warn!("`curvature` is the Earth's, and this map is of another world");
        }
        if let Some(warning) = ramp::palette_warning(metadata, &settings) {
            tracing::warn!("{warning}");
        }
        Ok(settings)
    }

    fn sun(&self, metadata: &Metadata) -> Result<Option<[f64; 2]>> {
        let Some(moment) = self.time else { return Ok(self.sun) };
        let [azimuth, elevation] = sun_over(metadata.place.as_ref(), moment)?;
        if elevation < 0.0 {
            tracing::warn!("at {moment} the sun is {:.1} degrees below the horizon there", -elevation);
        }
        Ok(Some([azimuth, elevation]))
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            criterion: if self.focus { Criterion::Focus } else { self.criterion },
            distances: self.distances,
            levels: self.levels,
            focus: self.focus_at,
            flat: self.flat,
        }
    }
}
