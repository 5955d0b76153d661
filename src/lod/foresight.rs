//! Where the camera will soon be, so that what it will need can be loaded before it is missed.
//!
//! If its path is not known, the camera is taken to go on moving and turning as it has been. Ground is foreseen for
//! that pose and for the present one, each with a *ring* round its picture, which covers a turn that nobody foresaw.
//! Nothing is culled by the horizon, since hidden ground may come out from behind a ridge in any frame.
//!
//! The camera is foreseen many frames ahead, so a walk need not cover a whole tree in each. Nearly all of a tree is in
//! the *twigs* at its bottom, and those take turns, four frames to a round.

use super::camera::Camera;
use super::view::{Aabb, View};
use crate::map::quad::Node;
use glam::{DQuat, DVec3};

/// The ring's width, as a share of the picture's width and of its height. A turn of 60 degrees a second takes about
/// eight frames to cross it, which is time to load the levels of a new branch one after another.
const RING_SHARE: f64 = 0.15;
/// Motion is averaged over about this many seconds, since a mouse moves in jerks.
const SMOOTHING_SECONDS: f64 = 0.1;
/// A turn is foreseen up to this many radians. Few turns go on for longer.
const MOST_TURN: f64 = 1.0;

/// The frames in which every twig has one turn. A node's place among its siblings says which turn is its own.
pub const TURNS: u64 = 4;
/// A node with no more than this excess is a twig: it has at most two levels below it.
const TWIG_EXCESS: f32 = 4.0;

/// Whether a walk has come to a twig on its way down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turn {
    Undecided,
    /// The walk is in a twig that has its turn in this frame.
    Taken,
}

/// The camera's recent motion.
#[derive(Clone, Copy, Debug, Default)]
pub struct Motion {
    last: Option<Camera>,
    /// In metres a second.
    velocity: DVec3,
    /// The axis that the camera turns about, times the radians that it turns in a second.
    spin: DVec3,
}

impl Motion {
    /// Takes in the camera of a frame that comes `elapsed` seconds after the last.
    pub fn observe(&mut self, camera: Camera, elapsed: f64) {
        if let Some(last) = self.last
            && elapsed > 0.0
        {
            let turn = DQuat::from_rotation_arc(last.axes().z_axis, camera.axes().z_axis).to_scaled_axis();
            let weight = 1.0 - (-elapsed / SMOOTHING_SECONDS).exp();
            self.velocity = self.velocity.lerp((camera.eye - last.eye) / elapsed, weight);
            self.spin = self.spin.lerp(turn / elapsed, weight);
        }
        self.last = Some(camera);
    }

    /// Where a camera would be after `seconds` more of this motion.
    pub fn extrapolate(&self, camera: Camera, seconds: f64) -> Camera {
        let turn = DQuat::from_scaled_axis((self.spin * seconds).clamp_length_max(MOST_TURN));
        let eye = camera.eye + self.velocity * seconds;
        let ahead = Camera { eye, look_at: eye + turn * (camera.look_at - camera.eye), up: turn * camera.up, ..camera };
        if ahead.check().is_ok() { ahead } else { camera }
    }
}

/// The views that ground is loaded ahead for, in one frame.
#[derive(Clone, Copy, Debug)]
pub struct Foresight {
    /// The frustums of these two take in their rings.
    pub present: View,
    pub ahead: View,
    /// The view ahead, with no ring.
    pub picture_ahead: View,
    /// The sibling index of the twigs that have their turn.
    turn: usize,
}

impl Foresight {
    /// `ahead` is where the camera of `view` will soon be. `frame` goes up by one from each frame to the next.
    pub fn new(view: &View, ahead: Camera, frame: u64) -> Self {
        let size = view.size.as_dvec2();
        let with_ring = |view: View| view.narrowed(size / 2.0, size * (1.0 + 2.0 * RING_SHARE));
        let picture_ahead = view.with_camera(ahead);
        Self {
            present: with_ring(*view),
            ahead: with_ring(picture_ahead),
            picture_ahead,
            turn: (frame % TURNS) as usize,
        }
    }

    /// How a walk goes on below a node with this `excess`, or `None` if it should not in this frame.
    pub fn turn_below(&self, node: Node, excess: f32, turn: Turn) -> Option<Turn> {
        if excess <= 1.0 {
            None
        } else if turn == Turn::Taken || excess > TWIG_EXCESS {
            Some(turn)
        } else {
            (node.quad.sibling_index() == self.turn).then_some(Turn::Taken)
        }
    }

    /// The metres to a box from the nearer of the eyes that see it, or `None` if neither does. The box is given
    /// relative to the present eye.
    pub fn distance_to(&self, from_present: Aabb) -> Option<f32> {
        let travel = (self.ahead.camera.eye - self.present.camera.eye).as_vec3a();
        let from_ahead = Aabb { low: from_present.low - travel, high: from_present.high - travel };
        let if_seen = |view: &View, bounds: Aabb| if view.sees(&bounds) { bounds.distance() } else { f32::INFINITY };
        let distance = if_seen(&self.present, from_present).min(if_seen(&self.ahead, from_ahead));
        distance.is_finite().then_some(distance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::{DVec2, UVec2, Vec3A};

    /// A camera that flies east at 100 m a second, and turns at half a radian a second.
    fn camera_at(seconds: f64) -> Camera {
        let eye = DVec3::new(100.0 * seconds, 50.0, 0.0);
        let heading = DVec2::from_angle(0.5 * seconds);
        Camera::upright(eye, eye + DVec3::new(heading.x, 0.0, heading.y))
    }

    #[test]
    fn a_steady_motion_is_foreseen_at_any_frame_rate() {
        for rate in [10, 60, 500] {
            let mut motion = Motion::default();
            for frame in 0..=rate {
                motion.observe(camera_at(f64::from(frame) / f64::from(rate)), 1.0 / f64::from(rate));
            }
            let foreseen = motion.extrapolate(camera_at(1.0), 0.5);
            assert!(foreseen.eye.abs_diff_eq(camera_at(1.5).eye, 0.01), "{foreseen:?}");
            assert!(foreseen.axes().abs_diff_eq(camera_at(1.5).axes(), 1e-3), "{foreseen:?}");
        }
    }

    #[test]
    fn each_twig_has_one_turn_in_four_frames_and_a_bough_has_all() {
        let view = View::new(camera_at(0.0), UVec2::new(1000, 500));
        let turns = |node: Node, excess: f32, turn: Turn| {
            let walks =
                |&frame: &u64| Foresight::new(&view, view.camera, frame).turn_below(node, excess, turn).is_some();
            (7..7 + TURNS).filter(walks).count()
        };
        for node in Node::root(0).children() {
            assert_eq!([0.9, 3.0, 9.0].map(|excess| turns(node, excess, Turn::Undecided)), [0, 1, 4]);
            assert_eq!(turns(node, 1.5, Turn::Taken), 4);
        }
    }

    #[test]
    fn the_ring_reaches_just_past_the_picture() {
        let view = View::new(camera_at(0.0), UVec2::new(1000, 500));
        let foresight = Foresight::new(&view, view.camera, 0);
        let is_foreseen = |column: f64| {
            let point: Vec3A = view.ray(DVec2::new(column, 250.0)).as_vec3a();
            foresight.present.sees(&Aabb { low: point, high: point })
        };
        assert_eq!([-160.0, -140.0, 1140.0, 1160.0].map(is_foreseen), [false, true, true, false]);
    }
}
