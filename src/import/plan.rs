//! The decisions that hold for a whole map: its cells, its height units, its light and air.

use super::cells::CellLayout;
use super::quantizer::Quantizer;
use crate::map::environment::Fog;
use crate::map::manifest::Manifest;
use crate::options::BakeOptions;
use crate::source::context::rounded;
use crate::source::dem::Dem;
use crate::support::limits;
use glam::DVec3;

/// The sun is west-south-west and 35 degrees high, which rakes across a view to the north.
const SUN_DIRECTION: DVec3 = DVec3::new(-0.742, 0.574, 0.346);
const SUNLIGHT: DVec3 = DVec3::new(1.1, 1.05, 0.95);
const AMBIENT_LIGHT: DVec3 = DVec3::new(0.16, 0.19, 0.25);
/// A grid square's width over the default error of the finest meshes.
const SPACING_OVER_ERROR: f64 = 20.0;

pub struct MapPlan {
    /// It lacks the lowest and highest ground and the sky, which [`manifest_between`](Self::manifest_between) adds.
    pub manifest: Manifest,
    /// The largest error of the finest meshes, in metres.
    pub error: f64,
    pub quantizer: Quantizer,
}

impl MapPlan {
    /// The map's heights can hold any of the DEM's values within `range`. Ground up to `water_level` metres is water.
    pub fn new(dem: &Dem, range: [f32; 2], options: &BakeOptions, water_level: Option<f64>) -> Result<Self, String> {
        let extent = (dem.heights.size() - 1).as_uvec2();
        let layout = CellLayout::new(extent, options);
        if layout.is_over_limit() {
            let cells = format!("{} by {} cells", layout.cells.x, layout.cells.y);
            return Err(format!("the map would have {cells}; the limit is {}, so raise `cell_size`", limits::CELLS));
        }
        let quantizer = Quantizer::new(dem, range, water_level);
        let policy = &dem.policy;
        let sea_level = policy.has_sea.then_some(0.0);
        let [low, high] = policy.range.map(|value| dem.units.metres(value));
        // A map whose spacing is not known can be far higher than it is wide.
        let relief = (high - low).abs().min(limits::DISTANCE);
        let size = Fog::map_size(f64::from(extent.max_element()) * dem.spacing, relief);
        let manifest = Manifest {
            extent,
            height_step: dem.height_step,
            base_elev: quantizer.scale.base,
            water_level: water_level.or(sea_level),
            outline: policy.outline.clone(),
            hole_map: policy.outline.is_some(),
            place: dem.place.as_ref().map(|place| place.stored.clone()),
            kind: policy.ground_kind,
            normal_map: true,
            water_map: water_level.is_some() || policy.has_water_mask(),
            sun_dir: SUN_DIRECTION,
            sun_intensity: SUNLIGHT,
            ambient: AMBIENT_LIGHT,
            fog: Some(Fog { color: Fog::HAZE_COLOR, density: rounded(Fog::HAZE_DEPTH / size, 3) }),
            ..Manifest::new(&dem.name, dem.spacing, quantizer.scale.unit, layout.cell_size, layout.cells)
        };
        let with_elevations = Manifest { min_elev: Some(low), max_elev: Some(high), ..manifest.clone() };
        with_elevations
            .check()
            .map_err(|cause| format!("elevations from {low:e} to {high:e} m make no map: {cause}"))?;
        Ok(Self { manifest, error: finest_error(options, dem.spacing), quantizer })
    }

    /// The whole manifest, given the lowest and the highest stored height.
    pub fn manifest_between(&self, heights: [i16; 2]) -> Manifest {
        let [low, high] = heights.map(|height| rounded(self.manifest.geometry().elevation(height.into()), 14));
        let width = f64::from(self.manifest.extent.max_element()) * self.manifest.h_scale;
        let headroom = (high - low).max(width / 4.0);
        Manifest {
            min_elev: Some(low),
            max_elev: Some(high),
            min_sky: Some((low - 1.0).floor()),
            max_sky: Some((high + headroom).ceil()),
            ..self.manifest.clone()
        }
    }
}

/// The largest error of the finest meshes, in metres, for samples `spacing` metres apart.
pub fn finest_error(options: &BakeOptions, spacing: f64) -> f64 {
    options.error.unwrap_or(rounded(spacing / SPACING_OVER_ERROR, 2))
}
