//! What is known on the processor of where an overlay's points may be in the picture.

use crate::lod::view::{Aabb, View};
use crate::render::shot::Shot;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use glam::{DVec2, DVec3, Vec4};

/// The ground is looked for this share of the way down the map's walls. Under their foot, a point would show again.
const SEARCHED_SHARE_OF_PLINTH: f64 = 0.9;

/// Two drawn elevations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ElevationSpan {
    pub low: f64,
    pub high: f64,
}

/// A view of the ground, whose elevation at any one place is not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vantage {
    pub view: View,
    pub space: MapToDrawn,
    /// The pixels that are drawn for each pixel of a width or a text.
    pub scale: f32,
    /// The range of the ground, by which distances are judged.
    pub likely: ElevationSpan,
    /// A range that the ground does not leave, even where its own is an estimate.
    pub sure: ElevationSpan,
    /// The metres along a grid square.
    pub grid_spacing: f64,
}

impl Vantage {
    pub fn new(shot: &Shot, metadata: &Drawn<Metadata>, scale: f32) -> Self {
        let [low, highest_ground] = metadata.elevations;
        let high = shot.settings.water_level.map_or(highest_ground, |level| level.max(highest_ground));
        let margin = SEARCHED_SHARE_OF_PLINTH * (low - metadata.base());
        let doubt = if metadata.accuracy.is_exact() { 0.0 } else { high - low };
        Self {
            view: shot.view,
            space: metadata.space,
            scale,
            likely: ElevationSpan { low, high },
            sure: ElevationSpan { low: low - margin, high: high + margin + doubt },
            grid_spacing: metadata.grid.spacing,
        }
    }

    /// The drawn elevations that a point may have: its own true one, or else any that the ground may have.
    pub fn span_of(&self, elevation: Option<f64>) -> ElevationSpan {
        let drawn = elevation.map(|elevation| self.space.elevation(elevation));
        drawn.map_or(self.sure, |drawn| ElevationSpan { low: drawn, high: drawn })
    }

    /// The box over a rectangle of the map, from the eye and with the curvature.
    pub fn bounds(&self, north_west: DVec2, south_east: DVec2, span: ElevationSpan) -> Aabb {
        let eye = self.view.camera.eye;
        let low = DVec3::new(north_west.x, span.low, north_west.y) - eye;
        let high = DVec3::new(south_east.x, span.high, south_east.y) - eye;
        self.view.curved_bounds(Aabb { low: low.as_vec3a(), high: high.as_vec3a() })
    }

    /// The metres that one pixel of a width covers at a distance.
    pub fn pixel_metres(&self, distance: f32) -> f32 {
        self.view.projection.geometric_error(self.scale, distance)
    }

    /// The upright line on which `drape.frag` looks for a point: its x, lowest y, z and highest y, from the eye.
    pub fn column(&self, place: DVec2, span: ElevationSpan) -> Vec4 {
        let eye = self.view.camera.eye;
        let foot = DVec3::new(place.x, span.low, place.y) - eye;
        foot.extend(span.high - eye.y).as_vec4()
    }
}
