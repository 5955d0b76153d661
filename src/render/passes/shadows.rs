//! The terrain's own shadows: worked out on a loader thread when the sun moves, and kept in textures.
//!
//! One lattice covers the whole map. Where that has to be coarse, a second follows the eye.

use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::upload::GradualUpload;
use crate::lod::sunlight::Sunlight;
use crate::lod::view::View;
use crate::map::grid::{Grid, Lattice};
use crate::render::cache::loaders::Loaders;
use crate::render::cache::task::Task;
use crate::support::error::{Error, Result};
use crate::support::sync::Memo;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DVec2, DVec3, UVec2, Vec4};
use std::sync::Arc;

/// The most steps across the whole map.
const FAR_STEPS: u32 = 2048;
/// The side of the near lattice, and how far it moves at a time, in grid squares.
const NEAR_SIDE: u32 = 1536;
const NEAR_JUMP: u32 = 128;

#[derive(Clone, Copy, PartialEq)]
pub struct Lighting {
    pub sun: DVec3,
    /// Shadows fall on the water, not on the ground under it.
    pub water_level: Option<f64>,
    /// Only objects need to know how high a shadow reaches.
    pub with_ceiling: bool,
    pub space: MapToDrawn,
}

pub struct ShadowMap {
    pub lattice: Lattice,
    pub light: Image,
    pub ceiling: Option<Image>,
}

/// A shadow map on its way to the device.
struct Incoming {
    lattice: Lattice,
    light: GradualUpload,
    ceiling: Option<GradualUpload>,
}

impl Incoming {
    fn new(sunlight: &Sunlight, with_ceiling: bool, frame: &Frame) -> Result<Self> {
        let (device, lattice) = (frame.commands.device(), sunlight.lattice);
        let shape = ImageShape {
            mip_levels: sunlight.mip_levels(),
            ..ImageShape::plain(vk::Format::R8G8_UNORM, lattice.count)
        };
        let light = GradualUpload::new(device, "sunlight", shape, sunlight.seen.as_flattened().to_vec())?;
        let shape = ImageShape::plain(vk::Format::R32_SFLOAT, lattice.count);
        let ceiling = with_ceiling.then(|| {
            GradualUpload::new(device, "shadow ceiling", shape, bytemuck::cast_slice(&sunlight.ceiling).to_vec())
        });
        Ok(Self { lattice, light, ceiling: ceiling.transpose()? })
    }

    fn uploads(&mut self) -> impl Iterator<Item = &mut GradualUpload> {
        [&mut self.light].into_iter().chain(&mut self.ceiling)
    }

    fn finish(self) -> Arc<ShadowMap> {
        Arc::new(ShadowMap {
            lattice: self.lattice,
            light: self.light.image,
            ceiling: self.ceiling.map(|ceiling| ceiling.image),
        })
    }
}

impl ShadowMap {
    /// Scale and offset from a place relative to the eye to these textures.
    pub fn transform(&self, grid: &Grid, eye: DVec2) -> Vec4 {
        let Lattice { origin, step, count } = self.lattice;
        let (count, step) = (count.as_dvec2(), f64::from(step));
        let eye = (eye / grid.spacing - origin.as_dvec2()) / step;
        ((count * step * grid.spacing).recip().as_vec2(), ((eye + 0.5) / count).as_vec2()).into()
    }
}

type Swept = Result<(Arc<Sunlight>, Option<Sunlight>)>;

pub struct Shadows {
    pub far: Option<Arc<ShadowMap>>,
    pub near: Option<Arc<ShadowMap>>,
    /// What the running task, or else the textures, are for.
    asked: Option<(Lighting, Option<Lattice>)>,
    /// The far sweep for that lighting, which each near one starts from.
    far_sweep: Option<Arc<Sunlight>>,
    task: Option<Task<Swept>>,
    has_failed: bool,
    /// The far map, if it is new, and the near one.
    incoming: Option<[Option<Incoming>; 2]>,
    elevations: Arc<Memo<Lattice, Arc<Vec<f32>>>>,
}

impl Shadows {
    pub fn new() -> Self {
        // Room for both lattices, so that moving the sun reads nothing again.
        let elevations = Arc::new(Memo::new(4 * (FAR_STEPS.pow(2) + NEAR_SIDE.pow(2)) as usize + (1 << 20)));
        Self {
            far: None,
            near: None,
            asked: None,
            far_sweep: None,
            task: None,
            has_failed: false,
            incoming: None,
            elevations,
        }
    }

    pub fn is_settled(&self) -> bool {
        self.task.is_none() && self.incoming.is_none()
    }

    pub fn forget_failure(&mut self) {
        if self.task.is_none() && std::mem::take(&mut self.has_failed) {
            (self.asked, self.far_sweep) = (None, None);
        }
    }

    /// Takes in a finished sweep, `allowance` bytes a frame. One that failed leaves the shadows as they were.
    pub fn admit(&mut self, frame: &mut Frame, wait: bool, mut allowance: u64, faults: &mut Vec<Error>) -> Result<()> {
        let with_ceiling = self.asked.is_some_and(|(lighting, _)| lighting.with_ceiling);
        match Task::finish(&mut self.task, wait) {
            Some(Ok((far, near))) => {
                let [new_far, near] = [Some(&*far).filter(|_| self.far_sweep.is_none()), near.as_ref()]
                    .map(|sweep| sweep.map(|sweep| Incoming::new(sweep, with_ceiling, frame)).transpose());
                (self.incoming, self.far_sweep) = (Some([new_far?, near?]), Some(far));
            }
            Some(Err(fault)) => {
                self.has_failed = true;
                faults.push(fault);
            }
            None => {}
        }
        let mut is_done = true;
        for upload in self.incoming.iter_mut().flatten().flatten().flat_map(Incoming::uploads) {
            frame.continue_upload(upload, &mut allowance)?;
            is_done &= upload.is_done();
        }
        if let Some([far, near]) = self.incoming.take_if(|_| is_done) {
            (self.far, self.near) = (far.map(Incoming::finish).or(self.far.take()), near.map(Incoming::finish));
        }
        Ok(())
    }

    /// Starts a sweep if the last one no longer fits and has finished.
    pub fn request(&mut self, terrain: &Arc<dyn Terrain>, view: &View, lighting: Lighting, workers: &Loaders) {
        let (far, near) = lattices(terrain.grid(), view);
        if !self.is_settled() || self.asked == Some((lighting, near)) {
            return;
        }
        if self.asked.replace((lighting, near)).is_some_and(|(before, _)| before != lighting) {
            self.far_sweep = None;
        }
        let (terrain, memo, far_sweep) = (Arc::clone(terrain), Arc::clone(&self.elevations), self.far_sweep.clone());
        let lowest = terrain.metadata().elevations[0] as f32;
        let sweep = move |lattice: Lattice, wider: Option<&Sunlight>| -> Result<Sunlight> {
            let _span = tracing::info_span!("sweep shadows").entered();
            let bytes = 4 * lattice.count.element_product() as usize;
            // The far sweep would read the whole of files that are too large for that, so there it finds no shadows.
            let is_read = wider.is_some() || terrain.metadata().access.affords_overview;
            let read = || if is_read { terrain.rough_elevations(lattice, lowest) } else { Ok(vec![lowest; bytes / 4]) };
            let mut elevations = memo.get(lattice, || read().map(Arc::new), |_| bytes)?;
            let (times, level) =
                (lighting.space.vertical_scale() as f32, lighting.water_level.map_or(f32::MIN, |level| level as f32));
            if times != 1.0 || level > lowest {
                elevations = Arc::new(elevations.iter().map(|elevation| (elevation * times).max(level)).collect());
            }
            let solid = (is_read && terrain.metadata().has_holes).then(|| terrain.solid(lattice)).transpose()?;
            Ok(Sunlight::new(lattice, (&elevations, solid.as_deref()), terrain.grid().spacing, lighting.sun, wider)
                .mipmapped())
        };
        self.task = Some(Task::start(workers, move || {
            let far = far_sweep.map_or_else(|| sweep(far, None).map(Arc::new), Ok)?;
            let near = near.map(|near| sweep(near, Some(&far))).transpose()?;
            Ok((far, near))
        }));
    }
}

/// Whether the far lattice is coarse, so that there is a near one too.
pub fn has_near_map(grid: &Grid) -> bool {
    grid.extent.max_element() > FAR_STEPS
}

fn lattices(grid: &Grid, view: &View) -> (Lattice, Option<Lattice>) {
    let extent = grid.extent;
    let step = extent.max_element().div_ceil(FAR_STEPS);
    let far = Lattice { origin: glam::IVec2::ZERO, step, count: extent / step + 1 };
    let centre = (view.nearest_square(grid) + NEAR_JUMP / 2) / NEAR_JUMP * NEAR_JUMP;
    let near =
        Lattice { origin: centre.as_ivec2() - NEAR_SIDE as i32 / 2, step: 1, count: UVec2::splat(NEAR_SIDE + 1) };
    (far, has_near_map(grid).then_some(near))
}
