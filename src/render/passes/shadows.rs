//! The terrain's own shadows: worked out on a loader thread when the sun moves, and kept in textures.
//!
//! A *sweep* of the sun's rays across a lattice of elevations gives a shadow map. The *far* lattice covers the whole
//! map. Where that has to be coarse, a *near* one follows the eye at full resolution, and takes the shadows that fall
//! into it from the far sweep. New maps are uploaded over several frames, and the old ones stay until that is done.
//! The images of a map that has been replaced are filled again for the next, so a flight makes none.

pub use super::sweeper::{Lighting, has_near_map};

use super::sweeper::{ElevationMemo, REMEMBERED_BYTES, ShadowTexels, Sweeper, Sweeps, far_lattice, near_lattice};
use crate::gpu::device::Device;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::upload::{GradualUpload, TEXTURE_USAGE};
use crate::lod::sunlight::{WiderCeiling, mip_levels};
use crate::lod::view::View;
use crate::map::grid::{Grid, Lattice};
use crate::render::cache::loaders::Loaders;
use crate::render::cache::task::Task;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use ash::vk;
use glam::{DVec2, Vec4};
use std::sync::Arc;

const LIGHT_NAME: &str = "sunlight";
const CEILING_NAME: &str = "shadow ceiling";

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

/// The maps that have been replaced. Surface tiles that wait to be composed may still hold some of them.
#[derive(Default)]
struct SpareMaps {
    maps: Vec<Arc<ShadowMap>>,
}

impl SpareMaps {
    /// A map that nothing else holds, on a lattice of this one's size and step.
    fn take_like(&mut self, lattice: Lattice) -> Option<ShadowMap> {
        let suits = |map: &Arc<ShadowMap>| {
            Arc::strong_count(map) == 1 && map.lattice.count == lattice.count && map.lattice.step == lattice.step
        };
        let index = self.maps.iter().position(suits)?;
        Arc::into_inner(self.maps.swap_remove(index))
    }

    /// Adds a map whose images hold nothing yet.
    fn create(&mut self, lattice: Lattice, with_ceiling: bool, device: &Arc<Device>) -> Result<()> {
        let light = Image::new(device, LIGHT_NAME, light_shape(lattice), TEXTURE_USAGE)?;
        let mut ceiling = None;
        if with_ceiling {
            ceiling = Some(Image::new(device, CEILING_NAME, ceiling_shape(lattice), TEXTURE_USAGE)?);
        }
        self.maps.push(Arc::new(ShadowMap { lattice, light, ceiling }));
        Ok(())
    }
}

fn light_shape(lattice: Lattice) -> ImageShape {
    ImageShape { mip_levels: mip_levels(lattice), ..ImageShape::plain(vk::Format::R8G8_UNORM, lattice.count) }
}

fn ceiling_shape(lattice: Lattice) -> ImageShape {
    ImageShape::plain(vk::Format::R32_SFLOAT, lattice.count)
}

/// A shadow map on its way to the device.
struct IncomingMap {
    lattice: Lattice,
    light: GradualUpload,
    ceiling: Option<GradualUpload>,
}

impl IncomingMap {
    fn new(texels: ShadowTexels, spares: &mut SpareMaps, frame: &Frame) -> Result<Self> {
        let lattice = texels.lattice;
        let upload = |name, shape, spare_image: Option<Image>, bytes| match spare_image {
            Some(image) => GradualUpload::refill(image, name, bytes),
            None => GradualUpload::new(frame.commands.device(), name, shape, bytes),
        };
        let spare = spares.take_like(lattice);

        let light =
            upload(LIGHT_NAME, light_shape(lattice), spare.as_ref().map(|map| map.light.clone()), texels.light)?;

        let mut ceiling = None;
        if let Some(bytes) = texels.ceiling {
            ceiling = Some(upload(CEILING_NAME, ceiling_shape(lattice), spare.and_then(|map| map.ceiling), bytes)?);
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

/// The shadow maps in use, and the work that will replace them.
pub struct Shadows {
    pub far: Option<Arc<ShadowMap>>,
    pub near: Option<Arc<ShadowMap>>,
    /// What the running task, or else the maps, are for.
    requested: Option<SweepRequest>,
    /// The far sweep's ceiling for the requested lighting, which each near sweep starts from.
    far_ceiling: Option<Arc<WiderCeiling>>,
    task: Option<Task<Result<Sweeps>>>,
    has_failed: bool,
    incoming: Option<IncomingMaps>,
    spares: SpareMaps,
    /// The elevations that were swept, for as long as only the lighting changes.
    elevations: Option<Arc<ElevationMemo>>,
}

impl Shadows {
    pub fn new() -> Self {
        Self {
            far: None,
            near: None,
            requested: None,
            far_ceiling: None,
            task: None,
            has_failed: false,
            incoming: None,
            spares: SpareMaps::default(),
            elevations: None,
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
            self.far_ceiling = None;
        }
    }

    /// Starts a sweep, if the last one has finished and does not fit this view and lighting.
    pub fn request(&mut self, terrain: &Arc<dyn Terrain>, view: &View, lighting: Lighting, workers: &Loaders) {
        let request = SweepRequest { lighting, near: near_lattice(terrain.grid(), view) };
        if !self.is_settled() || self.requested == Some(request) {
            return;
        }
        if self.requested.is_some_and(|last| last.lighting != lighting) {
            self.far_ceiling = None;
        }
        self.requested = Some(request);

        // An eye that flies does not come back to the same lattice, so remembering its elevations would only take room.
        let has_only_eye_moved = self.far_ceiling.is_some();
        let mut forgotten = None;
        if has_only_eye_moved {
            forgotten = self.elevations.take();
        } else if self.elevations.is_none() {
            self.elevations = Some(Arc::new(ElevationMemo::new(REMEMBERED_BYTES)));
        }

        let sweeper = Sweeper { terrain: Arc::clone(terrain), elevations: self.elevations.clone(), lighting };
        let far_ceiling = self.far_ceiling.clone();
        self.task = Some(Task::start(workers, move || {
            // Giving back so much memory takes time too.
            drop(forgotten);
            sweeper.sweep_both(far_ceiling, request.near)
        }));
    }

    /// Makes the images for the sweep that has been asked for, unless some have been made, so that the frame in which it
    /// arrives need not. The near map has two sets, which take turns as the eye moves.
    pub fn reserve_images(&mut self, grid: &Grid, device: &Arc<Device>) -> Result<()> {
        let has_images = self.far.is_some() || self.incoming.is_some() || !self.spares.maps.is_empty();
        let Some(SweepRequest { lighting, near }) = self.requested.filter(|_| !has_images) else { return Ok(()) };
        for lattice in [Some(far_lattice(grid)), near, near].into_iter().flatten() {
            self.spares.create(lattice, lighting.with_ceiling, device)?;
        }
        Ok(())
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
        let mut start_upload = |texels| IncomingMap::new(texels, &mut self.spares, frame);
        let far = sweeps.far.map(&mut start_upload).transpose()?;
        let near = sweeps.near.map(&mut start_upload).transpose()?;
        self.incoming = Some(IncomingMaps { far, near });
        self.far_ceiling = sweeps.far_ceiling;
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
                let replaced = self.far.replace(far.finish());
                self.spares.maps.extend(replaced);
            }
            self.spares.maps.extend(self.near.take());
            self.near = near.map(IncomingMap::finish);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::frames::Frames;
    use crate::gpu::instance::{Instance, Messages};
    use crate::lod::camera::Camera;
    use crate::lod::sunlight::{SUN_RADIUS, SunDisc};
    use crate::terrain::space::MapToDrawn;
    use glam::{DVec3, UVec2};

    #[test]
    fn a_replaced_map_lends_its_images_to_a_later_one_once_nothing_holds_it() {
        let messages = Messages::default();
        let device = Device::new(&Instance::new(Some(&messages)).unwrap(), None, None).unwrap();
        let mut frames = Frames::new(&device).unwrap();
        let mut workers = Loaders::default();
        workers.grow_to(1).unwrap();
        let terrain = crate::Map::bundled().unwrap().terrain().unwrap();
        let view = View::new(Camera::new([0.0, 100.0, 0.0], [9.0, 0.0, 9.0]), UVec2::splat(8));

        let mut shadows = Shadows::new();
        let mut map_for_sun = |east: f64| {
            let sun = SunDisc { direction: DVec3::new(east, 1.0, 0.0).normalize(), radius: SUN_RADIUS };
            let space = MapToDrawn::IDENTITY;
            let lighting = Lighting { sun, rounding: 0.0, water_level: None, with_ceiling: true, space };
            shadows.request(&terrain, &view, lighting, &workers);
            let mut frame = frames.begin().unwrap();
            shadows.admit(&mut frame, true, u64::MAX, &mut Vec::new()).unwrap();
            frames.submit(frame, None).unwrap();
            shadows.far.clone().unwrap()
        };
        let images_of = |map: &ShadowMap| [map.light.clone(), map.ceiling.clone().unwrap()];
        let shared = |map: &ShadowMap, images: &[Image; 2]| {
            images_of(map).iter().zip(images).filter(|(one, other)| std::ptr::eq(&***one, &***other)).count()
        };

        let held = map_for_sun(0.0);
        let second_images = images_of(&map_for_sun(1.0));
        assert_eq!(shared(&map_for_sun(2.0), &images_of(&held)), 0);
        assert_eq!(shared(&map_for_sun(3.0), &second_images), 2);
        assert_eq!(messages.count(), 0);
    }
}
