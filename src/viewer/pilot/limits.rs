//! What keeps a move of the camera from losing the map.
//!
//! The eye stays above the floor and on its leash, and if some of the map was in the picture, some stays there. A move
//! that would break one of those rules is cut short.

use super::camera_moves;
use super::leash::Leash;
use super::sight::{Framing, KnownMap, Sight};
use crate::lod::camera::Camera;
use crate::terrain::space::MapToDrawn;
use glam::{DVec3, Vec3Swizzles};

/// The least height of the eye above the ground, in grid squares.
const CLEARANCE: f64 = 0.15;
/// The times that a move is halved in the search for as much of it as is allowed.
const BISECTIONS: u32 = 6;

/// The surface that the camera stays above: the ground as far as it has been read, or the water if that is higher.
#[derive(Clone, Copy)]
pub struct Floor<'a> {
    pub map: KnownMap<'a>,
    /// The water's true elevation.
    pub water_level: Option<f64>,
}

impl Floor<'_> {
    pub fn true_elevation_under(&self, point: DVec3) -> f64 {
        let [lowest, _] = self.map.metadata.elevations;
        let ground = self.map.ground.known_height_at(point.xz()).unwrap_or(lowest);
        ground.max(self.water_level.unwrap_or(f64::MIN))
    }

    /// The least height of the eye above the floor, in metres.
    pub fn clearance(&self) -> f64 {
        CLEARANCE * self.map.metadata.grid.spacing
    }

    /// Raises a camera that is too low.
    pub fn lift(&self, camera: &Camera, space: MapToDrawn) -> Camera {
        let lowest_allowed = space.elevation(self.true_elevation_under(camera.eye)) + self.clearance();
        camera_moves::shift(camera, DVec3::Y * (lowest_allowed - camera.eye.y).max(0.0))
    }
}

/// The limits on one move.
pub struct MoveLimits<'a> {
    pub floor: Floor<'a>,
    pub leash: Leash,
    /// What the camera sees before the move.
    pub sight: Sight<'a>,
}

/// Where a move has ended.
pub struct MoveEnd {
    pub camera: Camera,
    /// Some ground that is in the picture there, if any was before.
    pub ground_in_view: Option<DVec3>,
}

impl MoveLimits<'_> {
    /// Makes as much of a move as is allowed. `after` gives the camera after a share of the move, from 0 to 1.
    pub fn apply(&self, after: impl Fn(f64) -> Camera) -> MoveEnd {
        // The map is kept well inside the picture, unless it is at the very edge already.
        let mut framing = Framing::Inner;
        let mut ground_in_view = self.sight.any_ground(framing);
        if ground_in_view.is_none() {
            framing = Framing::Whole;
            ground_in_view = self.sight.any_ground(framing);
        }
        let attempt = |share: f64| self.arrive(&after(share), ground_in_view, framing);
        if let Some(arrival) = attempt(1.0) {
            return arrival;
        }

        let mut furthest = MoveEnd { camera: self.sight.view.camera, ground_in_view };
        let mut allowed = 0.0;
        let mut refused = 1.0;
        for _ in 0..BISECTIONS {
            let share = f64::midpoint(allowed, refused);
            match attempt(share) {
                Some(arrival) => {
                    furthest = arrival;
                    allowed = share;
                }
                None => refused = share,
            }
        }
        furthest
    }

    /// Lifts a camera above the floor. It is `None` if the camera is then off its leash, or has lost sight of a map of
    /// which `seen_before` was within `framing`.
    fn arrive(&self, camera: &Camera, seen_before: Option<DVec3>, framing: Framing) -> Option<MoveEnd> {
        let camera = self.floor.lift(&self.leash.stood_back(*camera), self.sight.space);
        if !self.leash.allows(camera.eye) {
            return None;
        }
        if seen_before.is_none() {
            return Some(MoveEnd { camera, ground_in_view: None });
        }
        let ground = Sight { view: self.sight.view.with_camera(camera), landmark: seen_before, ..self.sight }
            .any_ground(framing)?;
        Some(MoveEnd { camera, ground_in_view: Some(ground) })
    }
}
