//! Reads the ground under the cursor and round the eye on another thread, so that frames do not wait for the disk.
//!
//! The ground keeps what the probe has read, and the event thread asks it only for what is already known.

use super::holes::CoarseHoles;
use crate::map::ground::Sightline;
use crate::support::sync::lock;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, Vec3Swizzles};
use std::sync::{Arc, Mutex, OnceLock};

/// How far to each side of the eye the ground is read, in grid squares. That is where the eye may be next.
const READ_AHEAD_SQUARES: f64 = 8.0;

/// What the probe shares with its thread.
#[derive(Default)]
struct State {
    is_running: bool,
    /// The ray that was last asked about.
    ray: Option<Sightline>,
    /// Where the last ray to be answered met the ground, in drawn space.
    hit: Option<DVec3>,
}

#[derive(Default)]
pub struct Probe {
    state: Arc<Mutex<State>>,
    /// They are read once, with the first ray.
    holes: Arc<OnceLock<Option<CoarseHoles>>>,
}

impl Probe {
    pub fn is_running(&self) -> bool {
        lock(&self.state).is_running
    }

    /// Where the last ray to be answered met the ground, in drawn space.
    pub fn last_hit(&self) -> Option<DVec3> {
        lock(&self.state).hit
    }

    /// Where `ray` meets the ground, if it does and it is the ray that was last answered.
    pub fn hit_of(&self, ray: Sightline) -> Option<DVec3> {
        let state = lock(&self.state);
        let is_answered = !state.is_running && state.ray == Some(ray);
        if is_answered { state.hit } else { None }
    }

    /// The terrain's holes, if it has any and they have been read.
    pub fn holes(&self) -> Option<&CoarseHoles> {
        self.holes.get()?.as_ref()
    }

    /// Drops the last answer, as when the ground is drawn at other heights.
    pub fn forget_ray(&self) {
        lock(&self.state).ray = None;
    }

    /// Starts to read along `ray`, unless the probe is busy or has the answer. Returns whether it is running.
    pub fn start(&self, terrain: &Arc<dyn Terrain>, space: MapToDrawn, ray: Sightline) -> bool {
        let mut state = lock(&self.state);
        if state.is_running || state.ray == Some(ray) {
            return state.is_running;
        }
        state.ray = Some(ray);

        let terrain = Arc::clone(terrain);
        let shared_state = Arc::clone(&self.state);
        let holes = Arc::clone(&self.holes);
        // This is no job for rayon, whose threads the loaders need while the probe waits for them.
        let thread = std::thread::Builder::new().name("probe".into()).spawn(move || {
            let hit = read_ground(&*terrain, space, ray);
            holes.get_or_init(|| CoarseHoles::read(&*terrain));
            let mut state = lock(&shared_state);
            state.is_running = false;
            state.hit = hit;
        });
        state.is_running = thread.is_ok();
        state.is_running
    }
}

/// Reads the ground round the eye and along `ray`. Errors are left for the renderer to report.
fn read_ground(terrain: &dyn Terrain, space: MapToDrawn, ray: Sightline) -> Option<DVec3> {
    for side in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y] {
        let place = ray.origin.xz() + side * READ_AHEAD_SQUARES * terrain.grid().spacing;
        let _ = terrain.ground().height_at(place);
    }
    let hit = terrain.ground().cast(ray).ok()??;
    Some(space.point(hit))
}
