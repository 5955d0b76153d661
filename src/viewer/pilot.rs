//! Turns held keys and the mouse into camera moves, and keeps the camera above the ground.

use super::controls;
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::map::ground::Ground;
use crate::support::sync::lock;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use std::sync::{Arc, Mutex};
use winit::event::MouseButton;
use winit::keyboard::{ModifiersState, NamedKey};

/// The least height of the eye above the ground, in grid squares.
const CLEARANCE: f64 = 0.15;
const SHIFT_SPEED: f64 = 4.0;
const RADIANS_A_PIXEL: f64 = 0.004;
/// The camera stays within this many times the map's size of it, so that it cannot be lost.
const FARTHEST: f64 = 1e4;

const FLYING_KEYS: [(NamedKey, DVec3); 6] = [
    (NamedKey::ArrowRight, DVec3::X),
    (NamedKey::ArrowLeft, DVec3::NEG_X),
    (NamedKey::PageUp, DVec3::Y),
    (NamedKey::PageDown, DVec3::NEG_Y),
    (NamedKey::ArrowUp, DVec3::Z),
    (NamedKey::ArrowDown, DVec3::NEG_Z),
];

#[derive(Clone, Copy)]
enum Drag {
    Orbit(DVec3),
    Pan(DVec3),
    Look,
    Roll,
}

/// Reads the ground on another thread, so that frames do not wait for the disk.
#[derive(Default)]
struct Probe {
    is_running: bool,
    /// The eye and the cursor's ray that were last asked about.
    asked: Option<(DVec3, DVec3)>,
    under_cursor: Option<DVec3>,
}

/// The ray and the result are in drawn space.
fn in_true_space(
    space: MapToDrawn,
    eye: DVec3,
    ray: DVec3,
    cast: impl Fn(DVec3, DVec3) -> Option<DVec3>,
) -> Option<DVec3> {
    Some(space.point(cast(space.point_on_map(eye), space.direction_on_map(ray))?))
}

pub struct Pilot {
    pub camera: Camera,
    pub size: UVec2,
    pub cursor: Option<DVec2>,
    pub modifiers: ModifiersState,
    /// The drawn space that the camera is in.
    space: MapToDrawn,
    has_started: bool,
    held: [bool; 6],
    /// A key that went down and up between two frames still counts for one.
    tapped: [bool; 6],
    drag: Option<(MouseButton, Drag)>,
    probe: Arc<Mutex<Probe>>,
}

impl Pilot {
    pub fn new(camera: Camera, size: UVec2, space: MapToDrawn) -> Self {
        let (held, tapped, modifiers, probe) = Default::default();
        Self { camera, size, space, cursor: None, modifiers, held, tapped, drag: None, probe, has_started: false }
    }

    /// False if the key does not fly.
    pub fn key(&mut self, key: NamedKey, is_down: bool) -> bool {
        let Some(index) = FLYING_KEYS.iter().position(|(flying, _)| *flying == key) else { return false };
        self.held[index] = is_down;
        self.tapped[index] |= is_down;
        true
    }

    pub fn let_go(&mut self) {
        (self.held, self.drag) = Default::default();
    }

    pub fn is_dragging(&self) -> bool {
        self.drag.is_some()
    }

    pub fn button(&mut self, ground: &Ground, button: MouseButton, is_down: bool) {
        if !is_down {
            self.drag.take_if(|(dragging, _)| *dragging == button);
            return;
        }
        let drag = match (button, self.modifiers.control_key()) {
            (MouseButton::Left, false) => Drag::Orbit(self.pick(ground)),
            (MouseButton::Left, true) | (MouseButton::Middle, _) => Drag::Pan(self.pick(ground)),
            (MouseButton::Right, false) => Drag::Look,
            (MouseButton::Right, true) => Drag::Roll,
            _ => return,
        };
        self.drag = Some((button, drag));
    }

    /// `to` is in pixels, of which the display has `scale_factor` in one of a plain display's.
    pub fn move_cursor(&mut self, to: DVec2, scale_factor: f64) {
        let by = (to - self.cursor.replace(to).unwrap_or(to)) * -RADIANS_A_PIXEL / scale_factor;
        self.camera = match self.drag {
            Some((_, Drag::Orbit(pivot))) => controls::orbit(&self.camera, pivot, by),
            Some((_, Drag::Pan(grabbed))) => controls::pan(&self.camera, grabbed, self.cursor_ray()),
            Some((_, Drag::Look)) => controls::turn(&self.camera, (by * self.camera.fov / 120.0).extend(0.0)),
            Some((_, Drag::Roll)) => controls::turn(&self.camera, DVec3::Z * by.x),
            None => self.camera,
        };
    }

    pub fn wheel(&mut self, ground: &Ground, notches: f64) {
        self.camera = controls::zoom(&self.camera, self.pick(ground), notches);
    }

    fn cursor_ray(&self) -> DVec3 {
        View::new(self.camera, self.size).ray(self.cursor.unwrap_or(self.size.as_dvec2() / 2.0))
    }

    /// The ground under the cursor, or else a point on its ray as far away as the look-at point.
    /// It runs on the event thread, so it uses only what the probe has read.
    fn pick(&self, ground: &Ground) -> DVec3 {
        let (eye, ray) = (self.camera.eye, self.cursor_ray());
        let probe = lock(&self.probe);
        let known = || in_true_space(self.space, eye, ray, |eye, ray| ground.known_hit(eye, ray));
        let found = if !probe.is_running && probe.asked == Some((eye, ray)) { probe.under_cursor } else { known() };
        found.unwrap_or(eye + ray * eye.distance(self.camera.look_at))
    }

    /// Has the ground read again, as it must be on another terrain.
    pub fn forget_ground(&mut self) {
        self.probe = Arc::default();
    }

    pub fn under_cursor(&self) -> Option<DVec3> {
        lock(&self.probe).under_cursor
    }

    /// Flies for `seconds`, and gives whether another frame is needed. `floor` is the true level of water to stay above.
    pub fn advance(&mut self, terrain: &Arc<dyn Terrain>, floor: Option<f64>, space: MapToDrawn, seconds: f64) -> bool {
        let (grid, lowest) = (terrain.grid(), terrain.metadata().elevations[0]);
        let clearance = CLEARANCE * grid.spacing;
        let true_ground =
            |eye: DVec3| terrain.ground().known_height_at(eye.xz()).unwrap_or(lowest).max(floor.unwrap_or(f64::MIN));
        let ground = |eye| space.elevation(true_ground(eye));
        // The camera rides on the ground as the exaggeration changes.
        let change = space.vertical_scale() - self.space.vertical_scale();
        self.space = space;
        self.camera = controls::shift(&self.camera, DVec3::Y * true_ground(self.camera.eye) * change);
        let was_probing = lock(&self.probe).is_running;
        let tapped = std::mem::take(&mut self.tapped);
        let pressed = (0..FLYING_KEYS.len()).filter(|&key| self.held[key] || tapped[key]);
        let direction = pressed.map(|key| FLYING_KEYS[key].1).sum::<DVec3>().normalize_or_zero();
        let speed = (self.camera.eye.y - ground(self.camera.eye)).max(12.0 * clearance)
            * if self.modifiers.shift_key() { SHIFT_SPEED } else { 1.0 };
        self.camera = controls::fly(&self.camera, direction * speed * seconds);

        let (eye, reach) = (self.camera.eye, DVec3::splat((FARTHEST * grid.span().max_element()).max(1e7)));
        let allowed = eye.clamp(-reach, reach);
        self.camera = controls::shift(&self.camera, allowed.with_y(allowed.y.max(ground(allowed) + clearance)) - eye);
        let is_probing = self.start_probe(terrain);
        self.has_started = true;
        is_probing || was_probing || self.held.contains(&true)
    }

    /// Gives whether there is anything new to find out.
    pub fn start_probe(&self, terrain: &Arc<dyn Terrain>) -> bool {
        let (eye, ray, mut probe) = (self.camera.eye, self.cursor_ray(), lock(&self.probe));
        // It reads down to the finest level, which would hold up the first frame.
        if !self.has_started {
            return true;
        }
        if probe.is_running || probe.asked == Some((eye, ray)) {
            return probe.is_running;
        }
        probe.asked = Some((eye, ray));
        let (terrain, shared, space) = (Arc::clone(terrain), Arc::clone(&self.probe), self.space);
        // Not a job for rayon, whose threads the loaders need while this waits for them.
        let read = move || {
            // The renderer reports files that cannot be read. The places round the eye are where it may be next.
            for step in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y] {
                let place = eye.xz() + step * 8.0 * terrain.grid().spacing;
                let _ = terrain.ground().height_at(place);
            }
            let under_cursor = in_true_space(space, eye, ray, |eye, ray| terrain.ground().cast_ray(eye, ray).ok()?);
            let mut probe = lock(&shared);
            (probe.is_running, probe.under_cursor) = (false, under_cursor);
        };
        probe.is_running = std::thread::Builder::new().name("probe".into()).spawn(read).is_ok();
        probe.is_running
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::chunk::Chunk;
    use crate::map::grid::Lattice;
    use crate::map::ground::GroundSource;
    use crate::map::quad::Node;
    use crate::support::error::Result;

    struct Unreadable;

    impl GroundSource for Unreadable {
        fn chunk(&self, _: Node) -> Result<(Chunk, u32)> {
            panic!("the event thread has read a chunk")
        }

        fn solid(&self, _: Lattice) -> Result<Vec<bool>> {
            panic!("the event thread has read a mask")
        }
    }

    #[test]
    fn a_drag_reads_nothing_and_turns_alike_on_any_display() {
        let (ground, start) =
            (Ground::new(crate::terrain::fake::GRID, Arc::new(Unreadable)), Camera::new([9.0; 3], [30.0, 0.0, 30.0]));
        let [plain, doubled] = [1.0, 2.0].map(|scale| {
            let mut pilot = Pilot::new(start, (DVec2::splat(200.0) * scale).as_uvec2(), MapToDrawn::IDENTITY);
            pilot.move_cursor(DVec2::splat(100.0) * scale, scale);
            pilot.wheel(&ground, 1.0);
            pilot.button(&ground, MouseButton::Left, true);
            pilot.move_cursor(DVec2::new(160.0, 100.0) * scale, scale);
            pilot.camera.eye
        });
        assert!(plain.abs_diff_eq(doubled, 1e-9) && plain.distance(start.eye) > 1.0);
    }
}
