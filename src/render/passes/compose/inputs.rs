//! All that a surface tile is composed from: where it lies, how it is shaded, and the map's own tiles there.

use crate::gpu::memory::Image;
use crate::map::grid::Grid;
use crate::render::cache::heights::HeightTile;
use crate::render::cache::site::TileSite;
use crate::render::cache::textures::TileUse;
use crate::render::interface::{SceneConstants, flags};
use crate::render::passes::objects::Objects;
use crate::render::passes::shadows::ShadowMap;
use crate::render::shading::ramp_textures::RampTextures;
use crate::render::shading::uniforms::ElevationBands;
use crate::terrain::space::MapToDrawn;
use std::sync::Arc;

/// A tile uses the near shadow map if its texels are narrower than this many of the far one's.
const NEAR_LIGHT_BELOW_FAR_TEXELS: f64 = 2.0;

/// Names one surface tile in the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SurfaceKey {
    pub site: TileSite,
    /// Which shading the tile has. The cache counts up whenever the shading changes.
    pub generation: u32,
    /// The corner of the near shadow map that the tile is lit by, in grid squares on the map.
    pub near_light: Option<[i32; 2]>,
}

/// All that a tile depends on, besides the map. The grid and all elevations are in drawn space.
#[derive(Clone)]
pub struct SurfaceShading {
    /// The flags of `compose.frag` that the settings decide.
    pub flags: u32,
    pub scene: SceneConstants,
    pub grid: Grid,
    pub space: MapToDrawn,
    pub bands: ElevationBands,
    /// The colours of the relief and slope styles.
    pub ramp: Option<Arc<RampTextures>>,
    /// The elevation of level water, if it is drawn.
    pub water_level: Option<f64>,
    pub patterns: Option<Image>,
    /// The terrain's shadows: over the whole map, and finer round the eye.
    pub far_light: Option<Arc<ShadowMap>>,
    pub near_light: Option<Arc<ShadowMap>>,
    /// The objects that cast shadows.
    pub objects: Option<Arc<Objects>>,
}

/// The map's own tiles that cover a surface tile.
pub struct Sources {
    pub color: TileUse,
    pub normal: TileUse,
    /// This is `None` if the heights cannot be read.
    pub heights: Option<Arc<HeightTile>>,
}

/// A tile that is ready to be composed.
pub struct Composition {
    pub(super) key: SurfaceKey,
    pub(super) shading: SurfaceShading,
    pub(super) sources: Sources,
}

impl SurfaceShading {
    /// Whether tiles that were composed with the other shading will do for this one, apart from their near shadows.
    pub fn is_like(&self, other: &Self) -> bool {
        // Fog is not composed, so its density does not matter.
        let without_fog = |scene: SceneConstants| SceneConstants { fog_density: 0.0, ..scene };
        self.flags == other.flags
            && without_fog(self.scene) == without_fog(other.scene)
            && self.bands == other.bands
            && is_same_resource(&self.ramp, &other.ramp)
            && self.water_level == other.water_level
            && is_same_resource(&self.far_light, &other.far_light)
            && is_same_resource(&self.objects, &other.objects)
    }

    /// The corner of the near shadow map, if a tile has a use for that map: it must overlap the map, and be sharper
    /// than the far one.
    pub fn near_light_for(&self, grid: &Grid, site: TileSite) -> Option<[i32; 2]> {
        let far = self.far_light.as_ref()?.lattice;
        let near = self.near_light.as_ref()?.lattice;
        let [from, to] = site.corners(grid);
        let near_end = near.origin + near.count.as_ivec2();
        let overlaps = to.cmpgt(near.origin.as_dvec2()).all() && from.cmplt(near_end.as_dvec2()).all();
        let is_sharper = site.texel(grid) < NEAR_LIGHT_BELOW_FAR_TEXELS * f64::from(far.step) * grid.spacing;
        (overlaps && is_sharper).then_some(near.origin.into())
    }

    /// The work of composing one tile with this shading.
    pub fn composition(&self, key: SurfaceKey, sources: Sources) -> Composition {
        let mut shading = self.clone();
        if key.near_light.is_none() {
            shading.near_light = None;
        }
        Composition { key, shading, sources }
    }

    pub fn has_flag(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    /// The elevation below which the ground is water, whatever the mask says.
    pub(super) fn waterline(&self) -> Option<f64> {
        if self.water_level.is_none() && self.has_flag(flags::MATERIALS) {
            return Some(self.bands.shore());
        }
        self.water_level
    }
}

/// Whether a tile's flags give it the fine patterns. The relief style never has them.
pub(super) fn is_patterned(surface_flags: u32) -> bool {
    surface_flags & flags::DETAIL != 0 && surface_flags & flags::RELIEF == 0
}

fn is_same_resource<T>(one: &Option<Arc<T>>, other: &Option<Arc<T>>) -> bool {
    one.as_ref().map(Arc::as_ptr) == other.as_ref().map(Arc::as_ptr)
}
