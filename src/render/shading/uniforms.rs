//! Fills in a frame's uniforms. Whatever is a position or a height has the eye subtracted in `f64` first.

use super::atmosphere::{self, Atmosphere};
use super::bands;
use crate::gpu::adapter::Adapter;
use crate::lod::projection::DepthRange;
use crate::lod::view::View;
use crate::map::grid::Grid;
use crate::render::interface::{FrameUniforms, PATTERN_PERIODS, PATTERN_TURNS, ProjectionUniforms, SceneConstants};
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use bytemuck::Zeroable;
use glam::{DVec2, DVec3, Vec3, Vec3Swizzles, Vec4};

/// The background when there is no fog to give it a colour.
const PLAIN_BACKGROUND: Vec3 = Vec3::new(0.012, 0.014, 0.02);
/// The map's height range is this many times the depth of water that hides its bed.
const CLARITIES_IN_RANGE: f64 = 80.0;
/// No water is clearer than this many true metres.
const CLEAREST_WATER: f64 = 14.0;
/// The slope that is typical of hills, and the most that a map is counted as gentler than that.
const HILL_SLOPE: f64 = 0.3;
const MOST_SLOPE_GAIN: f64 = 60.0;

/// All of a frame's uniforms but the tolerance and those that belong to the shadows.
pub fn for_frame(metadata: &Drawn<Metadata>, shot: &Shot, depths: DepthRange, adapter: &Adapter) -> FrameUniforms {
    let Shot { view, settings, .. } = shot;
    let grid = &metadata.grid;
    let eye = view.camera.eye;
    let scene = scene_constants(metadata, settings);
    let nearest_corner = view.nearest_square(grid).as_dvec2() * grid.spacing;
    FrameUniforms {
        projection: projection(view, depths),
        grid_scale: grid.scale().as_vec3(),
        grid_origin: (DVec3::new(nearest_corner.x, grid.base_elevation, nearest_corner.y) - eye).as_vec3(),
        water_height: (settings.water_level.unwrap_or(eye.y) - eye.y) as f32,
        haze_band: atmosphere::haze_band(metadata, eye.y) as f32,
        background: if settings.fog { scene.fog_color } else { PLAIN_BACKGROUND },
        subpixels: subpixels(view, adapter),
        map_bounds: map_bounds(grid, eye),
        haze_scale: atmosphere::haze_scale(metadata, settings, eye) as f32,
        time: shot.time,
        curvature: view.curvature.drop(1.0) as f32,
        horizon_dip: horizon_dip(metadata, shot) as f32,
        scene,
        ..ElevationBands::new(metadata, settings).uniforms(eye)
    }
}

/// The map's west, north, east and south edges, from `eye`.
pub fn map_bounds(grid: &Grid, eye: DVec3) -> Vec4 {
    let north_west = (-eye.xz()).as_vec2();
    let south_east = (grid.span() - eye.xz()).as_vec2();
    Vec4::from((north_west, south_east))
}

/// The view's projection, in the form that `glsl/projection.glsl` reads.
fn projection(view: &View, depths: DepthRange) -> ProjectionUniforms {
    let on_plane = |pixel| if view.projection.is_orthographic() { view.ray_origin(pixel) } else { view.ray(pixel) };
    let corner = on_plane(DVec2::ZERO);
    ProjectionUniforms {
        to_clip: view.clip_matrix(depths),
        corner: corner.as_vec3(),
        step_across: (on_plane(DVec2::X) - corner).as_vec3(),
        step_down: (on_plane(DVec2::Y) - corner).as_vec3(),
        pixel_size: view.projection.pixel_metres(1.0),
        far_depth: depths.far as f32,
        forward: view.axes.z_axis.as_vec3(),
        axis_in_clip_space: view.projection.axis_in_clip_space().as_vec2(),
        ..Zeroable::zeroed()
    }
}

/// The sine of the angle by which the horizon is below level. It is that of the water, or else of the lowest ground.
fn horizon_dip(metadata: &Drawn<Metadata>, Shot { view, settings, .. }: &Shot) -> f64 {
    let surface = settings.water_level.unwrap_or(metadata.elevations[0]);
    view.curvature.horizon_dip(view.camera.eye.y - surface)
}

/// The rasteriser's grid, on a device that needs the ground's vertices rounded to it.
fn subpixels(view: &View, adapter: &Adapter) -> Vec4 {
    let Some(steps_per_pixel) = adapter.steps_to_snap_to() else { return Vec4::ZERO };
    let steps_to_edges = view.size.as_vec2() / 2.0 * steps_per_pixel as f32;
    Vec4::from((steps_to_edges, steps_to_edges.recip()))
}

/// The numbers that depend on neither the camera nor the time.
pub fn scene_constants(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> SceneConstants {
    let atmosphere = Atmosphere::new(metadata, settings);
    SceneConstants {
        sun: atmosphere.sun.as_vec3(),
        sunlight: atmosphere.sunlight.as_vec3(),
        ambient: atmosphere.ambient.as_vec3(),
        fog_color: atmosphere.fog.color.as_vec3(),
        fog_density: atmosphere.fog.density as f32,
        zenith: atmosphere.zenith.as_vec3(),
        glow: atmosphere.glow.as_vec3(),
        water_clarity: water_clarity(metadata) as f32,
        band_width: bands::band_width(metadata) as f32,
        height_unit: metadata.grid.height_unit as f32,
        grid_spacing: metadata.grid.spacing as f32,
        exaggeration: metadata.space.vertical_scale() as f32,
    }
}

/// The drawn metres of water that hide its bed.
pub fn water_clarity(metadata: &Drawn<Metadata>) -> f64 {
    (bands::height_range(metadata) / CLARITIES_IN_RANGE).min(metadata.space.elevation(CLEAREST_WATER))
}

/// How many times gentler than hills the map is.
pub fn slope_gain(metadata: &Metadata) -> f64 {
    (HILL_SLOPE / metadata.typical_slope).clamp(1.0, MOST_SLOPE_GAIN)
}

/// What colours the ground by its elevation. It is in drawn space, and does not depend on the eye.
#[derive(Clone, Copy, PartialEq)]
pub struct ElevationBands {
    /// The elevations at which grass, rock and snow begin.
    bands: [f64; 3],
    /// The metres between contour lines, if there are any.
    contour_interval: Option<f64>,
    /// How many times gentler than hills the map is.
    slope_gain: f64,
    /// Whether the map is south of the equator, so that its cold slopes face south.
    is_southern: bool,
}

impl ElevationBands {
    pub fn new(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Self {
        Self {
            bands: bands::bands(metadata, settings),
            contour_interval: settings.contours,
            slope_gain: slope_gain(metadata),
            is_southern: bands::latitude(metadata).is_some_and(|latitude| latitude < 0.0),
        }
    }

    /// The elevation below which the natural style is water.
    pub fn shore(&self) -> f64 {
        self.bands[0]
    }

    /// Uniforms that hold the bands and the patterns' origins as seen from `eye`, and are otherwise zero.
    pub fn uniforms(&self, eye: DVec3) -> FrameUniforms {
        FrameUniforms {
            bands: self.bands.map(|elevation| (elevation - eye.y) as f32).into(),
            contour_interval: self.contour_interval.unwrap_or(1.0) as f32,
            slope_gain: self.slope_gain as f32,
            hemisphere: if self.is_southern { -1.0 } else { 1.0 },
            eye_elevation: eye.y as f32,
            pattern_origins: std::array::from_fn(|scale| pattern_coordinates(eye, scale)),
            ..Zeroable::zeroed()
        }
    }
}

/// Where a point lies within one period of a scale of pattern. Whole periods are dropped while it is still in `f64`.
fn pattern_coordinates(point: DVec3, scale: usize) -> Vec4 {
    let turned = DVec2::from(PATTERN_TURNS[scale]).rotate(point.xz());
    let periods = DVec3::new(turned.x, point.y, turned.y) / PATTERN_PERIODS[scale];
    periods.fract_gl().extend(0.0).as_vec4()
}
