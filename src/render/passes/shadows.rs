//! The terrain's own shadows: worked out on a loader thread when the sun moves, and kept in textures.
//!
//! A *sweep* of the sun's rays across a lattice of elevations gives a shadow map. The *far* lattice covers the whole
//! map. Where that has to be coarse, a *near* one follows the eye at full resolution, and takes the shadows that fall
//! into it from the far sweep. New maps are uploaded over several frames, and the old ones stay until that is done.

use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::upload::GradualUpload;
use crate::lod::sunlight::{SunDisc, Sunlight};
use crate::lod::view::View;
use crate::map::grid::{Grid, Lattice};
use crate::render::cache::loaders::Loaders;
use crate::render::cache::task::Task;
use crate::support::error::{Error, Result};
use crate::support::sync::Memo;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DVec2, IVec2, UVec2, Vec4};
use std::sync::Arc;

/// The most steps of the far lattice across the whole map.
const FAR_STEPS: u32 = 2048;
/// The grid squares along the near lattice.
const NEAR_SIDE: u32 = 1536;
/// The grid squares that the near lattice moves at a time.
const NEAR_JUMP: u32 = 128;
/// The bytes of elevations to remember. With a mebibyte to spare there is room for both lattices, so that moving the
/// sun reads nothing again.
const REMEMBERED_BYTES: usize = size_of::<f32>() * (FAR_STEPS.pow(2) + NEAR_SIDE.pow(2)) as usize + (1 << 20);

/// The true elevations of the lattices that were swept lately.
type ElevationMemo = Memo<Lattice, Arc<Vec<f32>>>;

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

/// The result of one sweep on the device, with a texel for each sample of its lattice.
pub struct ShadowMap {
    pub lattice: Lattice,
    /// The shares of the sun and of the sky that reach the ground.
    pub light: Image,
    /// The elevation below which the terrain hides the sun.
    pub ceiling: Option<Image>,
}

impl ShadowMap {
    /// The scale (xy) and offset (zw) from metres east and south of the eye to these textures' coordinates.
    pub fn transform(&self, grid: &Grid, eye: DVec2) -> Vec4 {
        let count = self.lattice.count.as_dvec2();
        let step = f64::from(self.lattice.step);
        let eye_in_samples = (eye / grid.spacing - self.lattice.origin.as_dvec2()) / step;
        let scale = (count * step * grid.spacing).recip();
        // A sample is at the centre of its texel.
        let offset = (eye_in_samples + 0.5) / count;
        Vec4::from((scale.as_vec2(), offset.as_vec2()))
    }
}

/// A shadow map on its way to the device.
struct IncomingMap {
    lattice: Lattice,
    light: GradualUpload,
    ceiling: Option<GradualUpload>,
}

impl IncomingMap {
    fn new(sunlight: &Sunlight, with_ceiling: bool, frame: &Frame) -> Result<Self> {
        let device = frame.commands.device();
        let lattice = sunlight.lattice;
        let finest_level = ImageShape::plain(vk::Format::R8G8_UNORM, lattice.count);
        let light_shape = ImageShape { mip_levels: sunlight.mip_levels(), ..finest_level };
        let light = GradualUpload::new(device, "sunlight", light_shape, sunlight.seen.as_flattened().to_vec())?;

        let mut ceiling = None;
        if with_ceiling {
            let shape = ImageShape::plain(vk::Format::R32_SFLOAT, lattice.count);
            let bytes = bytemuck::cast_slice(&sunlight.ceiling).to_vec();
            ceiling = Some(GradualUpload::new(device, "shadow ceiling", shape, bytes)?);
        }
        Ok(Self { lattice, light, ceiling })
    }

    fn uploads(&mut self) -> impl Iterator<Item = &mut GradualUpload> {
        std::iter::once(&mut self.light).chain(&mut self.ceiling)
    }

    fn finish(self) -> Arc<ShadowMap> {
        let ceiling = self.ceiling.map(|ceiling| ceiling.image);
        Arc::new(ShadowMap { lattice: self.lattice, light: self.light.image, ceiling })
    }
}

/// The maps of one task on their way to the device. They come into use together.
struct IncomingMaps {
    /// This is `None` if the far map that is in use still holds.
    far: Option<IncomingMap>,
    near: Option<IncomingMap>,
}

/// What one task is asked to sweep.
#[derive(Clone, Copy, PartialEq)]
struct SweepRequest {
    lighting: Lighting,
    near: Option<Lattice>,
}

/// What one task gives.
struct Sweeps {
    far: Arc<Sunlight>,
    near: Option<Sunlight>,
}

/// The shadow maps in use, and the work that will replace them.
pub struct Shadows {
    pub far: Option<Arc<ShadowMap>>,
    pub near: Option<Arc<ShadowMap>>,
    /// What the running task, or else the maps, are for.
    requested: Option<SweepRequest>,
    /// The far sweep for the requested lighting, which each near one starts from.
    far_sweep: Option<Arc<Sunlight>>,
    task: Option<Task<Result<Sweeps>>>,
    has_failed: bool,
    incoming: Option<IncomingMaps>,
    elevations: Arc<ElevationMemo>,
}

impl Shadows {
    pub fn new() -> Self {
        Self {
            far: None,
            near: None,
            requested: None,
            far_sweep: None,
            task: None,
            has_failed: false,
            incoming: None,
            elevations: Arc::new(Memo::new(REMEMBERED_BYTES)),
        }
    }

    /// Whether nothing is being swept or uploaded.
    pub fn is_settled(&self) -> bool {
        self.task.is_none() && self.incoming.is_none()
    }

    /// Lets a sweep that failed be tried again.
    pub fn forget_failure(&mut self) {
        if self.has_failed && self.task.is_none() {
            self.has_failed = false;
            self.requested = None;
            self.far_sweep = None;
        }
    }

    /// Starts a sweep, if the last one has finished and does not fit this view and lighting.
    pub fn request(&mut self, terrain: &Arc<dyn Terrain>, view: &View, lighting: Lighting, workers: &Loaders) {
        let request = SweepRequest { lighting, near: near_lattice(terrain.grid(), view) };
        if !self.is_settled() || self.requested == Some(request) {
            return;
        }
        if self.requested.is_some_and(|last| last.lighting != lighting) {
            self.far_sweep = None;
        }
        self.requested = Some(request);

        let sweeper = Sweeper { terrain: Arc::clone(terrain), elevations: Arc::clone(&self.elevations), lighting };
        let far_sweep = self.far_sweep.clone();
        self.task = Some(Task::start(workers, move || sweeper.sweep_both(far_sweep, request.near)));
    }

    /// Takes in a finished sweep, at `allowance` bytes a frame. One that failed leaves the shadows as they were.
    pub fn admit(&mut self, frame: &mut Frame, wait: bool, allowance: u64, faults: &mut Vec<Error>) -> Result<()> {
        match Task::finish(&mut self.task, wait) {
            Some(Ok(sweeps)) => self.start_uploads(sweeps, frame)?,
            Some(Err(fault)) => {
                self.has_failed = true;
                faults.push(fault);
            }
            None => {}
        }
        self.continue_uploads(frame, allowance)
    }

    fn start_uploads(&mut self, sweeps: Sweeps, frame: &Frame) -> Result<()> {
        let with_ceiling = self.requested.is_some_and(|request| request.lighting.with_ceiling);
        let mut incoming = IncomingMaps { far: None, near: None };
        if self.far_sweep.is_none() {
            incoming.far = Some(IncomingMap::new(&sweeps.far, with_ceiling, frame)?);
        }
        if let Some(near) = &sweeps.near {
            incoming.near = Some(IncomingMap::new(near, with_ceiling, frame)?);
        }
        self.incoming = Some(incoming);
        self.far_sweep = Some(sweeps.far);
        Ok(())
    }

    /// Uploads up to `allowance` more bytes, and puts the new maps to use once they are whole.
    fn continue_uploads(&mut self, frame: &mut Frame, mut allowance: u64) -> Result<()> {
        let Some(incoming) = &mut self.incoming else { return Ok(()) };
        let mut is_done = true;
        for map in incoming.far.iter_mut().chain(&mut incoming.near) {
            for upload in map.uploads() {
                frame.continue_upload(upload, &mut allowance)?;
                is_done &= upload.is_done();
            }
        }
        if is_done {
            let far = incoming.far.take();
            let near = incoming.near.take();
            self.incoming = None;
            if let Some(far) = far {
                self.far = Some(far.finish());
            }
            self.near = near.map(IncomingMap::finish);
        }
        Ok(())
    }
}

/// What a loader thread needs in order to sweep.
struct Sweeper {
    terrain: Arc<dyn Terrain>,
    elevations: Arc<ElevationMemo>,
    lighting: Lighting,
}

impl Sweeper {
    /// Sweeps the far lattice, unless `known_far` has been swept already, and then the near one.
    fn sweep_both(&self, known_far: Option<Arc<Sunlight>>, near: Option<Lattice>) -> Result<Sweeps> {
        let far = match known_far {
            Some(far) => far,
            None => Arc::new(self.sweep(far_lattice(self.terrain.grid()), None)?),
        };
        let near = match near {
            Some(lattice) => Some(self.sweep(lattice, Some(&far))?),
            None => None,
        };
        Ok(Sweeps { far, near })
    }

    /// Sweeps one lattice. `far` is the far sweep, if this is the near one.
    fn sweep(&self, lattice: Lattice, far: Option<&Sunlight>) -> Result<Sunlight> {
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
        let true_elevations = self.elevations.get(lattice, read, |_| samples * size_of::<f32>())?;
        let elevations = self.lit_surface(true_elevations, lowest);

        let solid = if can_read && metadata.has_holes { Some(self.terrain.solid(lattice)?) } else { None };
        let spacing = self.terrain.grid().spacing;
        Ok(Sunlight::new(
            lattice,
            &elevations,
            solid.as_deref(),
            spacing,
            self.lighting.rounding,
            self.lighting.sun,
            far,
        )
        .mipmapped())
    }

    /// The drawn elevations of what the light falls on, which is the ground or the water over it. `lowest` is the
    /// true elevation of the lowest ground.
    fn lit_surface(&self, true_elevations: Arc<Vec<f32>>, lowest: f32) -> Arc<Vec<f32>> {
        let scale = self.lighting.space.vertical_scale() as f32;
        let water_level = self.lighting.water_level.map_or(f32::MIN, |level| level as f32);
        let differs = scale != 1.0 || water_level > lowest;
        if !differs {
            return true_elevations;
        }
        Arc::new(true_elevations.iter().map(|elevation| (elevation * scale).max(water_level)).collect())
    }
}

/// Whether the far lattice is coarse, so that there is a near one too.
pub fn has_near_map(grid: &Grid) -> bool {
    grid.extent.max_element() > FAR_STEPS
}

fn far_lattice(grid: &Grid) -> Lattice {
    let step = grid.extent.max_element().div_ceil(FAR_STEPS);
    Lattice { origin: IVec2::ZERO, step, count: grid.extent / step + 1 }
}

fn near_lattice(grid: &Grid, view: &View) -> Option<Lattice> {
    if !has_near_map(grid) {
        return None;
    }
    let centre = (view.nearest_square(grid) + NEAR_JUMP / 2) / NEAR_JUMP * NEAR_JUMP;
    let origin = centre.as_ivec2() - NEAR_SIDE as i32 / 2;
    Some(Lattice { origin, step: 1, count: UVec2::splat(NEAR_SIDE + 1) })
}
