//! The view that frames a map's overlays.

use super::camera::Camera;
use super::framing;
use crate::overlay::outline;
use crate::overlay::placed::PlacedOverlay;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec3, UVec2, Vec3Swizzles};

/// An eye that is too low backs away by this factor at a time, at most this many times.
const BACKING_FACTOR: f64 = 1.25;
const BACKING_STEPS: u32 = 32;
/// The eye is at least this share of its distance above the ground, so that no slope fills the picture.
const CLEARANCE: f64 = 0.2;

/// A camera with all the overlays in a picture of `size` pixels, or `None` if there is nothing of them on the map.
pub fn frame(
    placed: &PlacedOverlay,
    terrain: &dyn Terrain,
    space: MapToDrawn,
    size: UVec2,
    fov: f64,
) -> Result<Option<Camera>> {
    let points: Vec<DVec3> = outline::points_to_show(placed, terrain)?.into_iter().map(|at| space.point(at)).collect();
    let Some(mut camera) = framing::view_of(&points, size, fov) else { return Ok(None) };
    for _ in 0..BACKING_STEPS {
        let least = camera.eye.y - CLEARANCE * camera.eye.distance(camera.look_at);
        // The ground is not read under an eye that is above all of it.
        let may_be_low = space.elevation(terrain.metadata().elevations[1]) > least;
        let ground = if may_be_low { terrain.ground().height_at(camera.eye.xz())? } else { None };
        if ground.is_none_or(|metres| space.elevation(metres) <= least) {
            break;
        }
        camera.eye = camera.look_at.lerp(camera.eye, BACKING_FACTOR);
    }
    Ok(Some(camera))
}
