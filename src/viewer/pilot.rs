//! Turns held keys and the mouse into camera moves, and keeps the camera above the ground.

use super::camera_moves::{self, Attitude};
use super::probe::{CursorRay, Probe};
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::map::ground::Ground;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use std::sync::Arc;
use winit::event::{ElementState, MouseButton};
use winit::keyboard::{ModifiersState, NamedKey};

/// The least height of the eye above the ground, in grid squares.
const CLEARANCE: f64 = 0.15;
/// In a second the camera flies as far as it is above the ground, but at least this many times the clearance.
const MIN_SPEED_IN_CLEARANCES: f64 = 12.0;
/// How many times as fast the camera flies while Shift is held.
const SHIFT_SPEED_FACTOR: f64 = 4.0;
/// How far a drag of one logical pixel turns the camera.
const RADIANS_PER_PIXEL: f64 = 0.004;
/// The field of view, in degrees, at which looking around has that rate. A narrower view turns more slowly.
const FULL_RATE_FOV: f64 = 120.0;
/// The camera stays within this many times the map's size of it, so that it cannot be lost.
const REACH_IN_MAP_SIZES: f64 = 1e4;
/// The metres that the camera may go from a map, however small that is.
const MIN_REACH: f64 = 1e7;

/// A key that moves the camera while it is held.
struct FlyingKey {
    key: NamedKey,
    /// The way that it flies, as right, up and ahead.
    direction: DVec3,
    is_held: bool,
    /// Whether it has gone down since the last frame. A tap between two frames still counts for one.
    was_pressed: bool,
}

impl FlyingKey {
    fn all() -> [Self; 6] {
        let released = |key, direction| Self { key, direction, is_held: false, was_pressed: false };
        [
            released(NamedKey::ArrowRight, DVec3::X),
            released(NamedKey::ArrowLeft, DVec3::NEG_X),
            released(NamedKey::PageUp, DVec3::Y),
            released(NamedKey::PageDown, DVec3::NEG_Y),
            released(NamedKey::ArrowUp, DVec3::Z),
            released(NamedKey::ArrowDown, DVec3::NEG_Z),
        ]
    }
}

/// What a drag does to the camera. The points are in drawn space.
#[derive(Clone, Copy)]
enum Gesture {
    Orbit { pivot: DVec3 },
    Pan { grabbed: DVec3 },
    Look,
    Roll,
}

#[derive(Clone, Copy)]
struct Drag {
    /// The button whose release ends the drag.
    button: MouseButton,
    gesture: Gesture,
}

/// The surface that the camera stays above: the ground as far as it has been read, or the water if that is higher.
struct Floor<'a> {
    terrain: &'a dyn Terrain,
    /// The water's true elevation.
    water_level: Option<f64>,
}

impl Floor<'_> {
    fn true_elevation_under(&self, point: DVec3) -> f64 {
        let [lowest, _] = self.terrain.metadata().elevations;
        let ground = self.terrain.ground().known_height_at(point.xz()).unwrap_or(lowest);
        ground.max(self.water_level.unwrap_or(f64::MIN))
    }

    /// The least height of the eye above the floor, in metres.
    fn clearance(&self) -> f64 {
        CLEARANCE * self.terrain.grid().spacing
    }
}

/// The camera, and the state of the inputs that move it.
pub struct Pilot {
    pub camera: Camera,
    /// The picture's size in pixels.
    pub size: UVec2,
    pub modifiers: ModifiersState,
    /// The cursor's place in physical pixels from the top left, once it has been seen.
    cursor: Option<DVec2>,
    /// The drawn space that the camera is in.
    space: MapToDrawn,
    /// Whether the camera has been advanced for the first frame.
    has_started: bool,
    flying_keys: [FlyingKey; 6],
    drag: Option<Drag>,
    probe: Probe,
}

impl Pilot {
    pub fn new(camera: Camera, size: UVec2, space: MapToDrawn) -> Self {
        Self {
            camera,
            size,
            modifiers: ModifiersState::empty(),
            cursor: None,
            space,
            has_started: false,
            flying_keys: FlyingKey::all(),
            drag: None,
            probe: Probe::default(),
        }
    }

    /// Notes that a key has gone down or up. Returns whether it is one of the keys that fly.
    pub fn apply_key(&mut self, key: NamedKey, state: ElementState) -> bool {
        let Some(flying_key) = self.flying_keys.iter_mut().find(|flying_key| flying_key.key == key) else {
            return false;
        };
        flying_key.is_held = state.is_pressed();
        flying_key.was_pressed |= state.is_pressed();
        true
    }

    /// Lets go of every key and button, for when the window will not hear of their release.
    pub fn release_all(&mut self) {
        for flying_key in &mut self.flying_keys {
            flying_key.is_held = false;
        }
        self.drag = None;
    }

    pub fn is_dragging(&self) -> bool {
        self.drag.is_some()
    }

    pub fn start_drag(&mut self, ground: &Ground, button: MouseButton) {
        let has_control = self.modifiers.control_key();
        let gesture = match button {
            MouseButton::Left if !has_control => Gesture::Orbit { pivot: self.pick(ground) },
            MouseButton::Left | MouseButton::Middle => Gesture::Pan { grabbed: self.pick(ground) },
            MouseButton::Right if !has_control => Gesture::Look,
            MouseButton::Right => Gesture::Roll,
            _ => return,
        };
        self.drag = Some(Drag { button, gesture });
    }

    pub fn end_drag(&mut self, button: MouseButton) {
        if self.drag.is_some_and(|drag| drag.button == button) {
            self.drag = None;
        }
    }

    /// Follows the cursor, and carries on any drag. `cursor` is in physical pixels, of which the display has
    /// `scale_factor` in a logical one.
    pub fn move_cursor(&mut self, cursor: DVec2, scale_factor: f64) {
        let previous = self.cursor.unwrap_or(cursor);
        self.cursor = Some(cursor);
        let Some(drag) = self.drag else { return };

        let angles = (cursor - previous) * -RADIANS_PER_PIXEL / scale_factor;
        let camera = &self.camera;
        self.camera = match drag.gesture {
            Gesture::Orbit { pivot } => camera_moves::orbit(camera, pivot, Attitude::from_yaw_and_pitch(angles)),
            Gesture::Pan { grabbed } => camera_moves::pan(camera, grabbed, self.cursor_ray().direction),
            Gesture::Look => {
                camera_moves::turn(camera, Attitude::from_yaw_and_pitch(angles * camera.fov / FULL_RATE_FOV))
            }
            Gesture::Roll => camera_moves::turn(camera, Attitude { roll: angles.x, ..Attitude::default() }),
        };
    }

    /// Zooms toward the cursor by some notches of the wheel.
    pub fn zoom(&mut self, ground: &Ground, notches: f64) {
        self.camera = camera_moves::zoom(&self.camera, self.pick(ground), notches);
    }

    /// The ray through the cursor, or through the middle of the picture until the cursor has been seen.
    fn cursor_ray(&self) -> CursorRay {
        let pixel = self.cursor.unwrap_or(self.size.as_dvec2() / 2.0);
        CursorRay { eye: self.camera.eye, direction: View::new(self.camera, self.size).ray(pixel) }
    }

    /// The ground under the cursor, or else a point on its ray as far away as the look-at point.
    /// It runs on the event thread, so it uses only what the probe has read.
    fn pick(&self, ground: &Ground) -> DVec3 {
        let ray = self.cursor_ray();
        match self.probe.known_hit(ground, self.space, ray) {
            Some(hit) => hit,
            None => ray.eye + ray.direction * ray.eye.distance(self.camera.look_at),
        }
    }

    /// Has the ground read again, as it must be on another terrain.
    pub fn forget_ground(&mut self) {
        self.probe = Probe::default();
    }

    /// The ground that was last found under the cursor, in drawn space.
    pub fn under_cursor(&self) -> Option<DVec3> {
        self.probe.last_hit()
    }

    /// Has the ground under the cursor and round the eye read. Returns whether an answer is still to come.
    pub fn start_probe(&self, terrain: &Arc<dyn Terrain>) -> bool {
        // The probe reads down to the finest level, which would hold up the first frame.
        if !self.has_started {
            return true;
        }
        self.probe.start(terrain, self.space, self.cursor_ray())
    }

    /// Flies for `seconds`, and returns whether another frame is needed. `water_level` is the true elevation of any
    /// water to stay above.
    pub fn advance(
        &mut self,
        terrain: &Arc<dyn Terrain>,
        water_level: Option<f64>,
        space: MapToDrawn,
        seconds: f64,
    ) -> bool {
        let floor = Floor { terrain: &**terrain, water_level };
        self.enter_space(space, &floor);
        // A probe that ends during this call may have found ground that the camera has yet to be lifted above.
        let was_probing = self.probe.is_running();
        self.fly(&floor, seconds);
        self.keep_in_bounds(&floor);
        let is_probing = self.start_probe(terrain);
        self.has_started = true;
        is_probing || was_probing || self.flying_keys.iter().any(|key| key.is_held)
    }

    /// Lets the camera ride on the ground as the exaggeration changes.
    fn enter_space(&mut self, space: MapToDrawn, floor: &Floor) {
        let scale_change = space.vertical_scale() - self.space.vertical_scale();
        self.space = space;
        let rise = DVec3::Y * floor.true_elevation_under(self.camera.eye) * scale_change;
        self.camera = camera_moves::shift(&self.camera, rise);
    }

    fn fly(&mut self, floor: &Floor, seconds: f64) {
        let mut direction = DVec3::ZERO;
        for key in &mut self.flying_keys {
            if key.is_held || key.was_pressed {
                direction += key.direction;
            }
            key.was_pressed = false;
        }

        let height = self.camera.eye.y - self.space.elevation(floor.true_elevation_under(self.camera.eye));
        let mut speed = height.max(MIN_SPEED_IN_CLEARANCES * floor.clearance());
        if self.modifiers.shift_key() {
            speed *= SHIFT_SPEED_FACTOR;
        }
        self.camera = camera_moves::fly(&self.camera, direction.normalize_or_zero() * speed * seconds);
    }

    /// Brings the camera within reach of the map, and above the floor.
    fn keep_in_bounds(&mut self, floor: &Floor) {
        let reach = (REACH_IN_MAP_SIZES * floor.terrain.grid().span().max_element()).max(MIN_REACH);
        let mut eye = self.camera.eye.clamp(DVec3::splat(-reach), DVec3::splat(reach));
        let lowest_allowed = self.space.elevation(floor.true_elevation_under(eye)) + floor.clearance();
        eye.y = eye.y.max(lowest_allowed);
        self.camera = camera_moves::shift(&self.camera, eye - self.camera.eye);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::grid::Lattice;
    use crate::map::ground::ChunkInTree;
    use crate::map::ground::GroundSource;
    use crate::map::quad::Node;
    use crate::support::error::Result;

    struct Unreadable;

    impl GroundSource for Unreadable {
        fn chunk(&self, _: Node) -> Result<ChunkInTree> {
            panic!("the event thread has read a chunk")
        }

        fn solid(&self, _: Lattice) -> Result<Vec<bool>> {
            panic!("the event thread has read a mask")
        }
    }

    #[test]
    fn a_drag_reads_nothing_and_turns_alike_on_any_display() {
        let ground = Ground::new(crate::terrain::fake::GRID, Arc::new(Unreadable));
        let start = Camera::new([9.0; 3], [30.0, 0.0, 30.0]);
        let eye_after_drag = |scale_factor: f64| {
            let size = (DVec2::splat(200.0) * scale_factor).as_uvec2();
            let mut pilot = Pilot::new(start, size, MapToDrawn::IDENTITY);
            pilot.move_cursor(DVec2::splat(100.0) * scale_factor, scale_factor);
            pilot.zoom(&ground, 1.0);
            pilot.start_drag(&ground, MouseButton::Left);
            pilot.move_cursor(DVec2::new(160.0, 100.0) * scale_factor, scale_factor);
            pilot.camera.eye
        };

        let plain = eye_after_drag(1.0);
        let doubled = eye_after_drag(2.0);
        assert!(plain.abs_diff_eq(doubled, 1e-9));
        assert!(plain.distance(start.eye) > 1.0);
    }
}
