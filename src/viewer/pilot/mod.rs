//! Turns held keys and the mouse into camera moves that cannot lose the map.
//!
//! An orbit, a pan and a zoom take hold of ground that is in the picture: that under the cursor, or else the nearest to
//! it. They and the keys that fly are then subject to the `limits`. Looking around is free, since it can be undone.

mod camera_moves;
mod holes;
mod leash;
mod limits;
mod orthographic;
mod pan;
mod probe;
mod sight;
#[cfg(test)]
mod tests;

pub use sight::KnownMap;

use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::map::ground::Sightline;
use crate::terrain::Terrain;
use crate::terrain::curvature::Curvature;
use crate::terrain::space::MapToDrawn;
use camera_moves::Attitude;
use glam::{DVec2, DVec3, UVec2};
use leash::Leash;
use limits::{Floor, MoveLimits};
use pan::Pan;
use probe::Probe;
use sight::{Framing, Sight};
use std::sync::Arc;
use winit::event::{ElementState, MouseButton};
use winit::keyboard::{ModifiersState, NamedKey};

/// In a second the camera flies as far as it is above the ground, but at least this many times the clearance.
const MIN_SPEED_IN_CLEARANCES: f64 = 12.0;
/// An orthographic camera flies this share of its picture's width in a second.
const SPEED_IN_WIDTHS: f64 = 0.5;
/// How many times as fast the camera flies while Shift is held.
const SHIFT_SPEED_FACTOR: f64 = 4.0;
/// How far a drag of one logical pixel turns the camera.
const RADIANS_PER_PIXEL: f64 = 0.004;
/// The field of view, in degrees, at which looking around has that rate. A narrower view turns more slowly.
const FULL_RATE_FOV: f64 = 120.0;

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
    Orbit {
        pivot: DVec3,
    },
    /// `from_cursor` is the pixels from the cursor to the grabbed point, which is beside it if the cursor is off the map.
    Pan {
        pan: Pan,
        from_cursor: DVec2,
    },
    Look,
    Roll,
}

#[derive(Clone, Copy)]
struct Drag {
    /// The button whose release ends the drag.
    button: MouseButton,
    gesture: Gesture,
}

/// The camera, and the state of the inputs that move it.
pub struct Pilot {
    pub camera: Camera,
    /// The picture's size in pixels.
    pub size: UVec2,
    pub curvature: Curvature,
    pub modifiers: ModifiersState,
    /// The cursor's place in physical pixels from the top left, once it has been seen.
    cursor: Option<DVec2>,
    /// The drawn space that the camera is in.
    space: MapToDrawn,
    /// The true elevation of any water to stay above.
    water_level: Option<f64>,
    /// The ground that was last held or seen, in map space.
    landmark: Option<DVec3>,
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
            curvature: Curvature::FLAT,
            modifiers: ModifiersState::empty(),
            cursor: None,
            space,
            water_level: None,
            landmark: None,
            has_started: false,
            flying_keys: FlyingKey::all(),
            drag: None,
            probe: Probe::default(),
        }
    }

    fn view(&self) -> View {
        View::new(self.camera, self.size).curved(self.curvature)
    }

    /// Changes from perspective to an orthographic camera, or back. The middle of the picture keeps its scale.
    pub fn switch_lens(&mut self, map: KnownMap) {
        let view = self.view();
        if view.projection.is_orthographic() {
            self.camera = orthographic::to_perspective(&view);
            return;
        }
        let middle = self.sight(map).hit(self.size.as_dvec2() / 2.0).unwrap_or(self.camera.look_at);
        let depth = self.camera.eye.distance(middle).max(self.floor(map).clearance());
        self.camera = self.leash(map).stood_back(orthographic::from_perspective(&view, depth));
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

    pub fn start_drag(&mut self, map: KnownMap, button: MouseButton) {
        let has_control = self.modifiers.control_key();
        let gesture = match button {
            MouseButton::Left if !has_control => match self.take_hold(map) {
                Some(pivot) => Gesture::Orbit { pivot },
                // With no ground in the picture there is nothing to swing round, and turning finds it again.
                None => Gesture::Look,
            },
            MouseButton::Left | MouseButton::Middle => self.start_pan(map),
            MouseButton::Right if !has_control => Gesture::Look,
            MouseButton::Right => Gesture::Roll,
            _ => return,
        };
        self.drag = Some(Drag { button, gesture });
    }

    fn start_pan(&mut self, map: KnownMap) -> Gesture {
        let grabbed = self.take_hold(map).unwrap_or_else(|| self.point_in_air(map));
        let view = self.view();
        let pixel = view.pixel_of(grabbed).unwrap_or(self.cursor_pixel());
        let from_cursor = pixel - self.cursor_pixel();
        // Ground that is under the cursor misses it only by rounding.
        let from_cursor = if from_cursor.length() < 1.0 { DVec2::ZERO } else { from_cursor };
        let seen = self.camera.eye + view.seen(grabbed);
        let pan =
            Pan::new(&self.at_start_of_ray(self.cursor_pixel() + from_cursor), seen, self.leash(map).map_diagonal);
        Gesture::Pan { pan, from_cursor }
    }

    /// The camera, moved to where a pixel's ray starts. An orthographic ray does not start at the eye.
    fn at_start_of_ray(&self, pixel: DVec2) -> Camera {
        camera_moves::shift(&self.camera, self.view().ray_origin(pixel))
    }

    pub fn end_drag(&mut self, button: MouseButton) {
        if self.drag.is_some_and(|drag| drag.button == button) {
            self.drag = None;
        }
    }

    /// Follows the cursor, and carries on any drag. `cursor` is in physical pixels, of which the display has
    /// `scale_factor` in a logical one.
    pub fn move_cursor(&mut self, map: KnownMap, cursor: DVec2, scale_factor: f64) {
        let previous = self.cursor.unwrap_or(cursor);
        self.cursor = Some(cursor);
        let Some(drag) = self.drag else { return };

        let angles = (cursor - previous) * -RADIANS_PER_PIXEL / scale_factor;
        let camera = self.camera;
        match drag.gesture {
            Gesture::Orbit { pivot } => {
                let leash = self.leash(map);
                self.move_within_limits(map, |share| {
                    let swung = camera_moves::orbit(&camera, pivot, Attitude::from_yaw_and_pitch(angles * share));
                    // At the end of the leash, an orbit closes in on its pivot and does not stop.
                    camera_moves::shift(&swung, leash.pull_toward(pivot, swung.eye) - swung.eye)
                });
            }
            Gesture::Pan { pan, from_cursor } => {
                let pixel = cursor + from_cursor;
                let offset = pan.offset(&self.at_start_of_ray(pixel), self.view().ray(pixel));
                self.move_within_limits(map, |share| camera_moves::shift(&camera, offset * share));
            }
            // An orthographic eye is far back, so turning it where it stands would sweep the map out of the picture.
            Gesture::Look if camera.ortho_width.is_some() => {
                let swung = camera_moves::orbit(&camera, camera.look_at, Attitude::from_yaw_and_pitch(angles));
                self.camera = self.leash(map).stood_back(swung);
            }
            Gesture::Look => {
                let change = Attitude::from_yaw_and_pitch(angles * camera.fov / FULL_RATE_FOV);
                self.camera = camera_moves::turn(&camera, change);
            }
            Gesture::Roll => {
                self.camera = camera_moves::turn(&camera, Attitude { roll: angles.x, ..Attitude::default() })
            }
        }
    }

    /// Zooms toward the cursor by some notches of the wheel.
    pub fn zoom(&mut self, map: KnownMap, notches: f64) {
        let target = self.take_hold(map).unwrap_or_else(|| self.point_in_air(map));
        let view = self.view();
        let leash = self.leash(map);
        self.move_within_limits(map, |share| match view.camera.ortho_width {
            Some(width) => {
                let wanted = width * camera_moves::share_left_by_zoom(notches * share);
                orthographic::zoom(&view, target, leash.allowed_width(wanted, width, view.size))
            }
            None => camera_moves::zoom(&view.camera, target, notches * share),
        });
    }

    /// Makes as much of a move as is allowed. `after` gives the camera after a share of the move, from 0 to 1.
    fn move_within_limits(&mut self, map: KnownMap, after: impl Fn(f64) -> Camera) {
        let limits = MoveLimits { floor: self.floor(map), leash: self.leash(map), sight: self.sight(map) };
        let arrival = limits.apply(after);
        self.camera = arrival.camera;
        self.landmark = arrival.ground_in_view.map(|ground| self.space.point_on_map(ground));
    }

    fn floor<'a>(&self, map: KnownMap<'a>) -> Floor<'a> {
        Floor { map, water_level: self.water_level }
    }

    fn leash(&self, map: KnownMap) -> Leash {
        Leash::new(map.metadata, self.space, &self.camera, self.size)
    }

    fn sight<'a>(&'a self, map: KnownMap<'a>) -> Sight<'a> {
        let landmark = self.landmark.map(|landmark| self.space.point(landmark));
        Sight { map, holes: self.probe.holes(), space: self.space, view: self.view(), landmark }
    }

    /// The cursor's place, or the middle of the picture until the cursor has been seen.
    fn cursor_pixel(&self) -> DVec2 {
        self.cursor.unwrap_or(self.size.as_dvec2() / 2.0)
    }

    fn cursor_ray(&self) -> Sightline {
        self.view().sightline(self.cursor_pixel(), self.space)
    }

    /// The ground under the cursor, or else the nearest to it in the picture. It becomes the landmark.
    /// This runs on the event thread, so it uses only what the probe has read.
    fn take_hold(&mut self, map: KnownMap) -> Option<DVec3> {
        let pixel = self.cursor_pixel();
        let sight = self.sight(map);
        let under_cursor = self.probe.hit_of(self.cursor_ray()).or_else(|| sight.hit(pixel));
        let held = under_cursor.or_else(|| sight.ground_near(pixel))?;
        self.landmark = Some(self.space.point_on_map(held));
        Some(held)
    }

    /// What a gesture holds when no ground is in the picture: a point under the cursor, as far off as the map's middle.
    fn point_in_air(&self, map: KnownMap) -> DVec3 {
        let ray = self.cursor_ray();
        let distance = self.leash(map).distance_from_centre(self.camera.eye).max(self.floor(map).clearance());
        self.space.point(ray.point(distance / self.view().ray(self.cursor_pixel()).length()))
    }

    /// Has the ground read again, as it must be on another terrain.
    pub fn forget_ground(&mut self) {
        self.probe = Probe::default();
        self.landmark = None;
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
        let map = KnownMap::of(&**terrain);
        self.water_level = water_level;
        // A probe that ends during this call may have found ground that the camera has yet to be lifted above.
        let was_probing = self.probe.is_running();
        self.ride_on_floor(map, space);
        self.fly(map, seconds);
        let is_probing = self.start_probe(terrain);
        self.has_started = true;
        is_probing || was_probing || self.flying_keys.iter().any(|key| key.is_held)
    }

    /// Carries the camera with the floor, as the exaggeration changes, the water rises or finer ground is read. If that
    /// takes the map out of the picture, the camera turns to the ground that it saw.
    fn ride_on_floor(&mut self, map: KnownMap, space: MapToDrawn) {
        let floor = self.floor(map);
        let scale_change = space.vertical_scale() - self.space.vertical_scale();
        let rise = DVec3::Y * floor.true_elevation_under(self.camera.eye) * scale_change;
        let carried = floor.lift(&camera_moves::shift(&self.camera, rise), space);
        if carried == self.camera && space == self.space {
            return;
        }

        self.landmark = self.sight(map).any_ground(Framing::Whole).map(|ground| self.space.point_on_map(ground));
        self.camera = carried;
        self.space = space;
        self.probe.forget_ray();
        if let Some(landmark) = self.landmark
            && self.sight(map).any_ground(Framing::Whole).is_none()
        {
            self.camera.look_at = space.point(landmark);
        }
    }

    fn fly(&mut self, map: KnownMap, seconds: f64) {
        let mut direction = DVec3::ZERO;
        for key in &mut self.flying_keys {
            if key.is_held || key.was_pressed {
                direction += key.direction;
            }
            key.was_pressed = false;
        }
        if direction == DVec3::ZERO {
            return;
        }

        let floor = self.floor(map);
        let height = self.camera.eye.y - self.space.elevation(floor.true_elevation_under(self.camera.eye));
        let mut speed = match self.camera.ortho_width {
            Some(width) => SPEED_IN_WIDTHS * width,
            None => height.max(MIN_SPEED_IN_CLEARANCES * floor.clearance()),
        };
        if self.modifiers.shift_key() {
            speed *= SHIFT_SPEED_FACTOR;
        }
        let camera = self.camera;
        let step = direction.normalize() * speed * seconds;
        let leash = self.leash(map);
        let size = self.size;
        self.move_within_limits(map, |share| match camera.ortho_width {
            // Rising is done to see more, which for this camera takes a wider picture.
            Some(width) => {
                let wanted = width * (step.y * share / width).exp();
                let flown = camera_moves::fly(&camera, step.with_y(0.0) * share);
                flown.with_orthographic_width(leash.allowed_width(wanted, width, size))
            }
            None => camera_moves::fly(&camera, step * share),
        });
    }
}
