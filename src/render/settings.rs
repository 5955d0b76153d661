//! How to draw: what a person can choose.

use crate::gpu::adapter::Adapter;
use crate::lod::rules::{Criterion, Tuning};
use crate::lod::select::Culling;
use crate::lod::view::DEFAULT_TOLERANCE;
use crate::map::environment::Environment;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{InMapSpace, MapToDrawn};

/// A level-of-detail method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Baked meshes, chosen from a quadtree
    Chunked,
    /// Patches that the device divides
    Tessellated,
    /// Right triangles that the CPU splits
    Bintree,
}

impl Mode {
    pub(crate) const ALL: [Self; 3] = [Self::Chunked, Self::Tessellated, Self::Bintree];

    /// The feature that it needs and the device does not have, if there is one.
    pub(crate) fn lacking(self, adapter: &Adapter) -> Option<&'static str> {
        (self == Self::Tessellated && adapter.features.tessellation_shader == 0).then_some("tessellation")
    }
}

impl std::fmt::Display for Mode {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// How the ground is coloured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    /// The map's colour map
    Imagery,
    /// Water, grass, forest, rock and snow
    Natural,
    /// A tint by elevation, with shaded relief
    Relief,
}

impl Style {
    pub(crate) const ALL: [Self; 3] = [Self::Imagery, Self::Natural, Self::Relief];
}

impl std::fmt::Display for Style {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What is added to the plain shading. An effect that is off costs nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// A sky, clouds and the sun.
    pub sky: bool,
    /// Ripples, glint and reflection on water.
    pub water: bool,
    /// Sun shadows from the terrain and from objects.
    pub shadows: bool,
    /// Fine colour and normal detail near the eye.
    pub detail: bool,
    /// The map's models.
    pub objects: bool,
}

impl Effects {
    /// Every effect on.
    pub const ALL: Self = Self { sky: true, water: true, shadows: true, detail: true, objects: true };
    /// Every effect off.
    pub const NONE: Self = Self { sky: false, water: false, shadows: false, detail: false, objects: false };

    pub(crate) fn by_name(&mut self) -> [(&'static str, &mut bool); 5] {
        let Self { sky, water, shadows, detail, objects } = self;
        [("sky", sky), ("water", water), ("shadows", shadows), ("detail", detail), ("objects", objects)]
    }

    pub(crate) fn names(mut self) -> Vec<&'static str> {
        self.by_name().into_iter().filter(|(_, on)| **on).map(|(name, _)| name).collect()
    }
}

/// Reads `all`, `none`, or names with commas between.
impl std::str::FromStr for Effects {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let mut effects = Self::NONE;
        for word in list.split(',').map(str::trim) {
            if !matches!(word, "all" | "none") && !Self::ALL.names().contains(&word) {
                return Err(Error::Invalid(format!("{word:?} is not all, none or one of {}", Self::ALL)));
            }
            effects.by_name().into_iter().for_each(|(name, on)| *on |= word == name || word == "all");
        }
        Ok(effects)
    }
}

impl std::fmt::Display for Effects {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if *self == Self::NONE { out.write_str("none") } else { out.write_str(&self.names().join(",")) }
    }
}

/// How a picture is drawn. Start from [`Settings::for_map`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The screen-space error allowed, in pixels.
    pub tolerance: f64,
    /// The level-of-detail method.
    pub mode: Mode,
    /// Draws the edges of triangles only.
    pub wireframe: bool,
    /// The map's fog, or a haze fitted to its size if it has none.
    pub fog: bool,
    /// Sun and ambient light; without it, colours are as stored.
    pub lighting: bool,
    /// The effects that are on.
    pub effects: Effects,
    /// Takes [`Style::Natural`], whatever `style` says.
    pub materials: bool,
    /// `None` is the map's imagery if it has any, and otherwise fitted to the data.
    pub style: Option<Style>,
    /// Metres of true elevation between contour lines.
    pub contours: Option<f64>,
    /// Every elevation is drawn this many times as high. Cameras and depths are in that drawn space, and these settings stay true.
    pub exaggeration: f64,
    /// The elevations in metres where grass, rock and snow begin. `None` goes by the map's latitude, or else its range.
    pub bands: Option<[f64; 3]>,
    /// The elevation in metres of a level water surface.
    pub water_level: Option<f64>,
    /// The sun's azimuth, clockwise from north, and its elevation, in degrees. `None` is the map's sun.
    pub sun: Option<[f64; 2]>,
    pub(crate) fog_scale: f64,
    pub(crate) color_by_level: bool,
    pub(crate) culling: bool,
    pub(crate) tuning: Tuning,
}

pub const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-3..=1e6;
pub const EXAGGERATIONS: std::ops::RangeInclusive<f64> = 0.01..=1000.0;
pub const CONTOURS: std::ops::RangeInclusive<f64> = 1e-3..=1e6;

impl Settings {
    /// The defaults for a map with this fog and water.
    pub(crate) fn for_environment(own: &Environment) -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE.into(),
            mode: Mode::Chunked,
            wireframe: false,
            fog: own.fog.is_some(),
            lighting: true,
            effects: Effects::ALL,
            materials: false,
            style: None,
            contours: None,
            exaggeration: 1.0,
            bands: None,
            water_level: own.water_level,
            sun: None,
            fog_scale: 1.0,
            color_by_level: false,
            culling: true,
            tuning: Tuning {
                criterion: Criterion::Error,
                distances: None,
                levels: [1.0, 64.0],
                focus: [0.5; 2],
                flat: false,
            },
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let numbers = self.bands.into_iter().flatten().chain(self.water_level).chain(self.sun.into_iter().flatten());
        let cause = if !TOLERANCES.contains(&self.tolerance) {
            format!(
                "the tolerance is {}; it must be from {} to {} pixels",
                self.tolerance,
                TOLERANCES.start(),
                TOLERANCES.end()
            )
        } else if let Some(wrong) =
            numbers.into_iter().find(|number| number.is_nan() || number.abs() > limits::DISTANCE)
        {
            format!("{wrong} cannot be a band, a water level or an angle of the sun")
        } else if !EXAGGERATIONS.contains(&self.exaggeration) {
            format!(
                "the exaggeration is {}; it must be from {} to {}",
                self.exaggeration,
                EXAGGERATIONS.start(),
                EXAGGERATIONS.end()
            )
        } else if let Some(interval) = self.contours.filter(|interval| !CONTOURS.contains(interval)) {
            format!("contours cannot be {interval} m apart")
        } else if self.bands.is_some_and(|bands| !bands.is_sorted()) {
            "the bands must rise: grass, then rock, then snow".into()
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause))
    }

    /// The effects that are drawn. A wireframe has only its objects, and shadows need light.
    pub(crate) fn effective_effects(&self) -> Effects {
        match self.effects {
            Effects { objects, .. } if self.wireframe => Effects { objects, ..Effects::NONE },
            effects => Effects { shadows: effects.shadows && self.lighting, ..effects },
        }
    }

    /// Takes out whatever the device cannot do, and gives a line for each such thing.
    pub(crate) fn fit_to(&mut self, adapter: &Adapter) -> Vec<String> {
        let mut notes = Vec::new();
        if self.wireframe && adapter.features.fill_mode_non_solid == 0 {
            self.wireframe = false;
            notes.push(format!("{} cannot draw lines, so there is no wireframe", adapter.name));
        }
        if let Some(feature) = self.mode.lacking(adapter) {
            notes.push(format!(
                "{} has no {feature}, so the chunked mode is used in place of the {}",
                adapter.name, self.mode
            ));
            self.mode = Mode::Chunked;
        }
        if self.mode == Mode::Tessellated && self.tuning.flat && adapter.features.geometry_shader == 0 {
            self.tuning.flat = false;
            notes.push(format!("{} has no geometry shaders, so the tessellated mode is lit smoothly", adapter.name));
        }
        notes
    }

    pub(crate) fn effective_culling(&self) -> Culling {
        match self {
            Self { culling: false, .. } => Culling::Off,
            Self { wireframe: true, .. } => Culling::Frustum,
            _ => Culling::All,
        }
    }

    /// Whether the ground is drawn from composed tiles. Plain imagery needs none, and flat shading is lit by the mesh.
    pub(crate) fn uses_surfaces(&self, metadata: &Metadata) -> bool {
        let Effects { water, shadows, detail, .. } = self.effective_effects();
        let has_water = water && (self.water_level.is_some() || metadata.has_water_mask);
        let is_flat = self.tuning.flat && self.mode != Mode::Chunked;
        !is_flat
            && (has_water
                || shadows
                || detail
                || self.contours.is_some()
                || self.effective_style(metadata) != Style::Imagery)
    }

    pub(crate) fn uses_materials(&self, metadata: &Metadata) -> bool {
        self.effective_style(metadata) == Style::Natural
    }

    pub(crate) fn effective_style(&self, metadata: &Metadata) -> Style {
        match self.style {
            _ if self.materials => Style::Natural,
            Some(style) if style != Style::Imagery || metadata.has_imagery => style,
            _ if metadata.has_imagery && !(metadata.is_painted && self.effective_effects().detail) => Style::Imagery,
            _ if metadata.kind.is_some() => Style::Relief,
            _ => Style::Natural,
        }
    }

    /// The transform that these settings draw the map with.
    pub(crate) fn space(&self) -> MapToDrawn {
        MapToDrawn::new(self.exaggeration)
    }
}

impl InMapSpace for Settings {
    fn transformed(&self, space: MapToDrawn) -> Self {
        let drawn = |metres| space.elevation(metres);
        Self {
            bands: self.bands.map(|bands| bands.map(drawn)),
            water_level: self.water_level.map(drawn),
            contours: self.contours.map(drawn),
            ..*self
        }
    }
}

/// What is fixed when a renderer is made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// The device's index, or part of its name. `None` takes the best one.
    pub device: Option<String>,
    /// Turns on the Khronos validation layer, with its synchronisation checks.
    pub validate: bool,
    /// Bytes of device memory for the buffer and texture caches together.
    pub budget: u64,
    /// Samples a pixel. `None` is 4 on a GPU and 1 on a CPU device.
    pub msaa: Option<u32>,
    /// Anisotropic filtering. `None` is 8 on a GPU and 1 on a CPU device.
    pub anisotropy: Option<u32>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self { device: None, validate: false, budget: 512 << 20, msaa: None, anisotropy: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_of_effects_read_back() {
        for list in ["none", "sky", "water,objects", "sky,water,shadows,detail,objects"] {
            assert_eq!(list.parse::<Effects>().unwrap().to_string(), list);
        }
        assert_eq!("all".parse::<Effects>().unwrap(), Effects::ALL);
        assert!("sky,fog".parse::<Effects>().unwrap_err().to_string().contains("\"fog\""));
    }

    #[test]
    fn a_missing_feature_costs_that_feature_alone() {
        let map = crate::Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
        let mut wanted = Settings { mode: Mode::Tessellated, wireframe: true, ..Settings::for_map(&map) };
        wanted.tuning.flat = true;
        let fitted = |[lines, tessellation, geometry]: [u32; 3]| {
            let (mut adapter, mut settings) = (Adapter::default(), wanted);
            adapter.features.fill_mode_non_solid = lines;
            (adapter.features.tessellation_shader, adapter.features.geometry_shader) = (tessellation, geometry);
            (settings.fit_to(&adapter).len(), settings.wireframe, settings.mode, settings.tuning.flat)
        };
        assert_eq!(fitted([1, 1, 1]), (0, true, Mode::Tessellated, true));
        assert_eq!(fitted([0, 1, 1]), (1, false, Mode::Tessellated, true));
        assert_eq!(fitted([1, 0, 1]), (1, true, Mode::Chunked, true));
        assert_eq!(fitted([1, 1, 0]), (1, true, Mode::Tessellated, false));
    }
}
