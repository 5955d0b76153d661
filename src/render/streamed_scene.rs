//! A scene together with the streamer that supplies its caches.

use super::cache::streamer::Streamer;
use super::scene::Scene;
use super::shading::bindings::Bindings;
use super::shot::Shot;
use crate::gpu::frames::{Frame, Frames};
use crate::gpu::pools::Pools;
use crate::support::error::Result;
use crate::terrain::Terrain;
use std::sync::Arc;

/// One terrain on the device, with its own loader threads and its own budget.
pub struct StreamedScene {
    pub scene: Scene,
    pub streamer: Streamer,
}

impl StreamedScene {
    /// `budget` is the bytes of device memory that its caches may use.
    pub fn new(terrain: Arc<dyn Terrain>, budget: u64, anisotropy: u32, frames: &mut Frames) -> Result<Self> {
        let mut streamer = Streamer::new(budget, Arc::<Pools>::clone(&frames.pools), frames.stager())?;
        let scene = open_scene(terrain, anisotropy, &mut streamer, frames)?;
        Ok(Self { scene, streamer })
    }

    /// Changes to another terrain at once. The streamer stays, with what it has learnt about the device.
    pub fn replace_terrain(&mut self, terrain: Arc<dyn Terrain>, anisotropy: u32, frames: &mut Frames) -> Result<()> {
        self.scene = open_scene(terrain, anisotropy, &mut self.streamer, frames)?;
        Ok(())
    }

    /// Pass one of a frame, with whatever has arrived so far.
    pub fn select(&mut self, shot: &Shot, frame: &mut Frame) -> Result<()> {
        self.scene.select(shot, &mut self.streamer, frame, false)
    }

    /// Starts loading all that the last selection missed.
    pub fn request(&mut self, shot: &Shot) {
        self.scene.request(shot, &mut self.streamer, true);
    }

    /// Whether all that the view needs is resident, and nothing is morphing or fading.
    pub fn is_loaded(&self) -> bool {
        self.scene.is_settled() && self.streamer.is_settled()
    }
}

/// Makes a scene, and submits the uploads that it starts with as a frame of their own.
fn open_scene(
    terrain: Arc<dyn Terrain>,
    anisotropy: u32,
    streamer: &mut Streamer,
    frames: &mut Frames,
) -> Result<Scene> {
    let metadata = terrain.metadata();
    streamer.workers.grow_to(metadata.access.latency.loads_at_once())?;
    streamer.relax();
    streamer.faults.clone_from(&metadata.damage);

    let mut frame = frames.begin()?;
    let scene = Bindings::new(&frame, anisotropy).and_then(|bindings| Scene::new(terrain, bindings, &mut frame));
    frames.submit(frame, None)?;
    scene
}
