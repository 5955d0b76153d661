//! A map's own light, air and water.

use glam::DVec3;

/// The surroundings that a map asks to be drawn in. Colours are linear RGB, and elevations are in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Environment {
    /// The unit vector toward the sun.
    pub sun: DVec3,
    /// The colour of the sun's direct light.
    pub sunlight: DVec3,
    /// The colour of the light that reaches ground in shadow.
    pub ambient: DVec3,
    pub fog: Option<Fog>,
    /// The elevations of the bottom and the top of the air.
    pub air: Option<AirLayer>,
    /// The elevation of the water's surface.
    pub water_level: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fog {
    pub color: DVec3,
    /// The density, per metre.
    pub density: f64,
}

impl Fog {
    /// The colour of fog where a map names none.
    pub const HAZE_COLOR: DVec3 = DVec3::new(0.56, 0.69, 0.82);

    /// The density of a baked map's haze, times the map's size. A tenth of the light is then lost over twice that size,
    /// which is about how far the opening view sees.
    pub const HAZE_DEPTH: f64 = 0.16;

    /// The metres that a haze is fitted to. A map whose spacing is not known can be far higher than it is wide.
    pub fn map_size(width: f64, height: f64) -> f64 {
        width.max(2.0 * height)
    }

    /// Whether this is no more than the haze that the baker gives a map of that size. Its density is stored rounded.
    pub fn is_haze_for(&self, map_size: f64) -> bool {
        self.color == Self::HAZE_COLOR && self.density * map_size <= 1.05 * Self::HAZE_DEPTH
    }
}

/// A kind of ground on which vegetation would be false, so that it is drawn as relief.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GroundKind {
    /// Ground that is not on Earth.
    OtherWorld,
    SeaFloor,
    /// Measured ground whose coordinate system is not known, so that it has no place. Older maps may have both.
    Survey,
}

/// The elevations in metres between which the air lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AirLayer {
    pub bottom: f64,
    pub top: f64,
}
