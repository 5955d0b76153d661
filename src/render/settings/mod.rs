//! How to draw: what a person can choose.

mod device;
mod effects;
mod mode;
mod style;

pub use device::DeviceOptions;
pub use effects::Effects;
pub use mode::Mode;
pub use style::Style;

use crate::gpu::adapter::Adapter;
use crate::lod::camera::Camera;
use crate::lod::rules::{Criterion, Tuning};
use crate::lod::select::Culling;
use crate::lod::view::DEFAULT_TOLERANCE;
use crate::map::environment::Environment;
use crate::palette::Palette;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::terrain::curvature::{Curvature, REFRACTIONS, STANDARD_REFRACTION};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{InMapSpace, MapToDrawn};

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
    /// Draws in [`Style::Natural`], whatever `style` says.
    pub materials: bool,
    /// How the ground is coloured. `None` is the map's imagery if it has any, and otherwise is fitted to the data.
    pub style: Option<Style>,
    /// The colours of [`Style::Relief`] or [`Style::Slope`]. `None` is the style's own. With no `style`, a palette
    /// selects relief.
    pub palette: Option<Palette>,
    /// Metres of true elevation between contour lines.
    pub contours: Option<f64>,
    /// Every elevation is drawn this many times as high. Cameras and depths are in that drawn space, and these settings stay true.
    pub exaggeration: f64,
    /// Draws ground that is `d` metres from the eye on the plan `(1 - refraction) d² / 2R` lower, where `R` is the Earth's
    /// radius. The camera's look-at point is lowered with it, and depths are those of what is drawn.
    pub curvature: bool,
    /// The share of the Earth's curvature that light follows, from -1 to 1. It has no effect without `curvature`.
    pub refraction: f64,
    /// The elevations in metres where grass, rock and snow begin. `None` goes by the map's latitude, or else its range.
    pub bands: Option<[f64; 3]>,
    /// The elevation in metres of a level water surface.
    pub water_level: Option<f64>,
    /// The sun's azimuth, clockwise from north, and its elevation, in degrees. `None` is the map's sun.
    pub sun: Option<[f64; 2]>,
    /// Leaves out the sky and the open sea, and clears the picture to an alpha of zero.
    pub(crate) transparent: bool,
    /// Multiplies the density of the fog.
    pub(crate) fog_scale: f64,
    /// Tints the ground by its level of detail.
    pub(crate) color_by_level: bool,
    /// Leaves out what cannot be seen. The picture is the same either way.
    pub(crate) culling: bool,
    /// The options of the tessellated and bintree methods.
    pub(crate) tuning: Tuning,
    /// This follows the camera, through [`Self::for_camera`]. It is here because the settings decide the pipelines.
    pub(crate) is_orthographic: bool,
}

/// The values that the tolerance, the exaggeration and the contour interval may have.
pub const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-3..=1e6;
pub const EXAGGERATIONS: std::ops::RangeInclusive<f64> = 0.01..=1000.0;
pub const CONTOURS: std::ops::RangeInclusive<f64> = 1e-3..=1e6;

impl Settings {
    /// The defaults for a terrain.
    pub(crate) fn for_terrain(metadata: &Metadata) -> Self {
        Self { curvature: metadata.is_curved_by_default, ..Self::for_environment(&metadata.environment) }
    }

    /// The defaults for a map with this fog and water.
    pub(crate) fn for_environment(environment: &Environment) -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE.into(),
            mode: Mode::Chunked,
            wireframe: false,
            fog: environment.fog.is_some(),
            lighting: true,
            effects: Effects::ALL,
            materials: false,
            style: None,
            palette: None,
            contours: None,
            exaggeration: 1.0,
            curvature: false,
            refraction: STANDARD_REFRACTION,
            bands: None,
            water_level: environment.water_level,
            sun: None,
            transparent: false,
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
            is_orthographic: false,
        }
    }

    /// The same settings for the pictures of a camera.
    pub(crate) fn for_camera(&self, camera: &Camera) -> Self {
        Self { is_orthographic: camera.ortho_width.is_some(), ..*self }
    }

    /// Fails if a value is out of its range. A program can set any value, so this comes before each picture.
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |cause: String| Err(Error::Invalid(cause));
        if !TOLERANCES.contains(&self.tolerance) {
            let least = TOLERANCES.start();
            let most = TOLERANCES.end();
            return refuse(format!("the tolerance is {}; it must be from {least} to {most} pixels", self.tolerance));
        }
        let numbers = self.bands.into_iter().flatten().chain(self.water_level).chain(self.sun.into_iter().flatten());
        for number in numbers {
            if number.is_nan() || number.abs() > limits::DISTANCE {
                return refuse(format!("{number} cannot be a band, a water level or an angle of the sun"));
            }
        }
        if !EXAGGERATIONS.contains(&self.exaggeration) {
            let least = EXAGGERATIONS.start();
            let most = EXAGGERATIONS.end();
            return refuse(format!("the exaggeration is {}; it must be from {least} to {most}", self.exaggeration));
        }
        if !REFRACTIONS.contains(&self.refraction) {
            let least = REFRACTIONS.start();
            let most = REFRACTIONS.end();
            return refuse(format!("the refraction is {}; it must be from {least} to {most}", self.refraction));
        }
        if let Some(interval) = self.contours
            && !CONTOURS.contains(&interval)
        {
            return refuse(format!("contours cannot be {interval} m apart"));
        }
        if self.bands.is_some_and(|bands| !bands.is_sorted()) {
            return refuse("the bands must rise: grass, then rock, then snow".into());
        }
        Ok(())
    }

    /// The effects that are drawn. A wireframe has only its objects, and shadows need light.
    pub(crate) fn effective_effects(&self) -> Effects {
        if self.wireframe {
            return Effects { objects: self.effects.objects, ..Effects::NONE };
        }
        Effects { shadows: self.effects.shadows && self.lighting, ..self.effects }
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

    /// A wireframe hides nothing behind it, so it is culled by the frustum alone.
    pub(crate) fn effective_culling(&self) -> Culling {
        if !self.culling {
            Culling::Off
        } else if self.wireframe {
            Culling::Frustum
        } else {
            Culling::All
        }
    }

    /// Whether the ground is drawn from composed surface tiles.
    pub(crate) fn uses_surfaces(&self, metadata: &Metadata) -> bool {
        // Flat shading is lit by the mesh's own triangles, which a tile knows nothing of.
        if self.is_faceted() {
            return false;
        }
        let effects = self.effective_effects();
        let has_water = effects.water && (self.water_level.is_some() || metadata.has_water_mask);
        let is_plain_imagery = self.effective_style(metadata) == Style::Imagery
            && !has_water
            && !effects.shadows
            && !effects.detail
            && self.contours.is_none();
        !is_plain_imagery
    }

    /// Whether the ground's shaders can draw a piece from one lit tile.
    pub(crate) fn can_use_lit_tiles(&self, metadata: &Metadata) -> bool {
        !self.is_faceted() && !self.uses_surfaces(metadata)
    }

    fn is_faceted(&self) -> bool {
        self.tuning.flat && self.mode != Mode::Chunked
    }

    pub(crate) fn uses_materials(&self, metadata: &Metadata) -> bool {
        self.effective_style(metadata) == Style::Natural
    }

    /// The style that is drawn: the chosen one if the map allows it, and otherwise the one that suits the map.
    pub(crate) fn effective_style(&self, metadata: &Metadata) -> Style {
        if self.materials {
            return Style::Natural;
        }
        if let Some(style) = self.style
            && (style != Style::Imagery || metadata.has_imagery)
        {
            return style;
        }
        if self.palette.is_some() {
            return Style::Relief;
        }
        // Painted imagery stands in for the materials, which are sharper when their detail is on.
        let prefers_materials = metadata.is_painted && self.effective_effects().detail;
        if metadata.has_imagery && !prefers_materials {
            Style::Imagery
        } else if metadata.place.is_some() || metadata.kind.is_some() {
            Style::Relief
        } else {
            Style::Natural
        }
    }

    /// The transform that these settings draw the map with.
    pub(crate) fn space(&self) -> MapToDrawn {
        MapToDrawn::new(self.exaggeration)
    }

    /// The last step of that transform, which a view takes round its eye.
    pub(crate) fn earth_curvature(&self) -> Curvature {
        if self.curvature { Curvature::of_earth(self.refraction) } else { Curvature::FLAT }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_feature_costs_that_feature_alone() {
        let map = crate::Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
        let mut wanted = Settings { mode: Mode::Tessellated, wireframe: true, ..Settings::for_map(&map) };
        wanted.tuning.flat = true;
        let mut complete = Adapter::default();
        complete.features.fill_mode_non_solid = 1;
        complete.features.tessellation_shader = 1;
        complete.features.geometry_shader = 1;
        let check = |remove: fn(&mut Adapter), expected: Settings, notes: usize| {
            let mut adapter = Adapter::default();
            adapter.features = complete.features;
            remove(&mut adapter);
            let mut settings = wanted;
            assert_eq!(settings.fit_to(&adapter).len(), notes);
            assert_eq!(settings, expected);
        };

        let smooth = Tuning { flat: false, ..wanted.tuning };
        check(|_| {}, wanted, 0);
        check(|adapter| adapter.features.fill_mode_non_solid = 0, Settings { wireframe: false, ..wanted }, 1);
        check(|adapter| adapter.features.tessellation_shader = 0, Settings { mode: Mode::Chunked, ..wanted }, 1);
        check(|adapter| adapter.features.geometry_shader = 0, Settings { tuning: smooth, ..wanted }, 1);
    }
}
