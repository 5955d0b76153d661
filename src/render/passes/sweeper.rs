//! Works out the terrain's shadows on a loader thread, as texels that the render thread need only send on.

use crate::lod::sunlight::{SunDisc, Sunlight, SweptGround, WiderCeiling};
use crate::lod::view::View;
use crate::map::grid::{Grid, Lattice};
use crate::support::error::Result;
use crate::support::sync::Memo;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{IVec2, UVec2, Vec3Swizzles};
use std::sync::Arc;

/// The most steps of the far lattice across the whole map.
const FAR_STEPS: u32 = 2048;
/// The grid squares along the near lattice.
const NEAR_SIDE: u32 = 1536;
/// The grid squares that the near lattice moves at a time.
const NEAR_JUMP: u32 = 128;
/// The bytes of elevations to remember. With a mebibyte to spare there is room for both lattices, so that moving the
/// sun reads nothing again.
pub const REMEMBERED_BYTES: usize = size_of::<f32>() * (FAR_STEPS.pow(2) + NEAR_SIDE.pow(2)) as usize + (1 << 20);

/// The true elevations of the lattices that were swept lately.
pub type ElevationMemo = Memo<Lattice, Arc<Vec<f32>>>;

/// All that a sweep depends on, besides the terrain and the lattice.
#[derive(Clone, Copy, PartialEq)]
pub struct Lighting {
    pub sun: SunDisc,
    /// The drawn metres of depth that are too few to count as a hollow.
    pub rounding: f64,
    /// The drawn elevation of level water. Shadows fall on that, and not on the ground under it.
    pub water_level: Option<f64>,
    /// Whether to keep how high the shadows reach, which only objects need to know.
    pub with_ceiling: bool,
    pub space: MapToDrawn,
}

/// The bytes of one shadow map's images.
pub struct ShadowTexels {
    pub lattice: Lattice,
    /// Two bytes a texel, with each mip level in turn.
    pub light: Vec<u8>,
    /// An `f32` a texel.
    pub ceiling: Option<Vec<u8>>,
}

/// What one task gives.
pub struct Sweeps {
    /// This is `None` if the far map that is in use still holds.
    pub far: Option<ShadowTexels>,
    pub near: Option<ShadowTexels>,
    /// What each near sweep with this lighting starts from. A map with no near lattice has none.
    pub far_ceiling: Option<Arc<WiderCeiling>>,
}

/// What a loader thread needs in order to sweep.
pub struct Sweeper {
    pub terrain: Arc<dyn Terrain>,
    /// Where to keep the elevations that are read, if they may be wanted again.
    pub elevations: Option<Arc<ElevationMemo>>,
    pub lighting: Lighting,
}

impl Sweeper {
    /// Sweeps the far lattice, unless its ceiling is known already, and then the near one.
    pub fn sweep_both(&self, known_ceiling: Option<Arc<WiderCeiling>>, near: Option<Lattice>) -> Result<Sweeps> {
        let mut sweeps = Sweeps { far: None, near: None, far_ceiling: known_ceiling };
        if sweeps.far_ceiling.is_none() {
            let with_ceiling = self.lighting.with_ceiling || near.is_some();
            let far = self.sweep(far_lattice(self.terrain.grid()), None, with_ceiling)?;
            let lowest = self.lighting.space.elevation(self.terrain.metadata().elevations[0]) as f32;
            sweeps.far_ceiling = near.map(|_| Arc::new(WiderCeiling::of(&far, lowest)));
            sweeps.far = Some(self.texels_of(far));
        }
        if let Some(lattice) = near {
            let light = self.sweep(lattice, sweeps.far_ceiling.as_deref(), self.lighting.with_ceiling)?;
            sweeps.near = Some(self.texels_of(light));
        }
        Ok(sweeps)
    }

    fn texels_of(&self, light: Sunlight) -> ShadowTexels {
        let light = light.mipmapped();
        ShadowTexels {
            lattice: light.lattice,
            ceiling: self.lighting.with_ceiling.then(|| bytemuck::cast_slice(&light.ceiling).to_vec()),
            light: light.seen.into_flattened(),
        }
    }

    /// Sweeps one lattice. `far` is the ceiling of the far sweep, if this is the near one.
    fn sweep(&self, lattice: Lattice, far: Option<&WiderCeiling>, with_ceiling: bool) -> Result<Sunlight> {
        let _span = tracing::info_span!("sweep shadows").entered();
        let metadata = self.terrain.metadata();
        let lowest = metadata.elevations[0] as f32;
        let samples = lattice.count.element_product() as usize;

        // The far sweep would read the whole of files that are too large for that. It takes such ground to be level,
        // and so finds no shadows.
        let can_read = far.is_some() || metadata.access.affords_overview;
        let read = || -> Result<_> {
            let elevations =
                if can_read { self.terrain.rough_elevations(lattice, lowest)? } else { vec![lowest; samples] };
            Ok(Arc::new(elevations))
        };
        let true_elevations = match &self.elevations {
            Some(memo) => memo.get(lattice, read, |_| samples * size_of::<f32>())?,
            None => read()?,
        };
        let elevations = self.lit_surface(true_elevations, lowest);

        let solid = if can_read && metadata.has_holes { Some(self.terrain.solid(lattice)?) } else { None };
        let ground = SweptGround {
            lattice,
            elevations: &elevations,
            solid: solid.as_deref(),
            spacing: self.terrain.grid().spacing,
            rounding: self.lighting.rounding,
        };
        Ok(Sunlight::new(ground, self.lighting.sun, far, with_ceiling))
    }

    /// Turns true elevations into the drawn ones of what the light falls on, which is the ground or the water over it.
    /// `lowest` is the true elevation of the lowest ground.
    fn lit_surface(&self, mut elevations: Arc<Vec<f32>>, lowest: f32) -> Arc<Vec<f32>> {
        let scale = self.lighting.space.vertical_scale() as f32;
        let water_level = self.lighting.water_level.map_or(f32::MIN, |level| level as f32);
        let differs = scale != 1.0 || water_level > lowest;
        if differs {
            // This copies only elevations that are being remembered.
            for elevation in Arc::make_mut(&mut elevations) {
                *elevation = (*elevation * scale).max(water_level);
            }
        }
        elevations
    }
}

/// Whether the far lattice is coarse, so that there is a near one too.
pub fn has_near_map(grid: &Grid) -> bool {
    grid.extent.max_element() > FAR_STEPS
}

pub fn far_lattice(grid: &Grid) -> Lattice {
    let step = grid.extent.max_element().div_ceil(FAR_STEPS);
    Lattice { origin: IVec2::ZERO, step, count: grid.extent / step + 1 }
}

pub fn near_lattice(grid: &Grid, view: &View) -> Option<Lattice> {
    if !has_near_map(grid) {
        return None;
    }
    let camera = &view.camera;
    let nearest_square = match camera.ortho_width {
        None => view.nearest_square(grid),
        // All of an orthographic picture has one scale, so a sharper patch in it would stand out.
        Some(width) if width > f64::from(NEAR_SIDE) * grid.spacing => return None,
        Some(_) => (camera.look_at.xz() / grid.spacing).as_uvec2().min(grid.extent - 1),
    };
    let centre = (nearest_square + NEAR_JUMP / 2) / NEAR_JUMP * NEAR_JUMP;
    let origin = centre.as_ivec2() - NEAR_SIDE as i32 / 2;
    Some(Lattice { origin, step: 1, count: UVec2::splat(NEAR_SIDE + 1) })
}
