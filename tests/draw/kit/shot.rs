//! A picture with its depths, and the pinhole camera that leads from a pixel to a point and back.
//!
//! The camera is written out here, and shares no code with the renderer's. A pixel is named by its index, row by row
//! from the top left.

use super::Rgb;
use glam::{DVec2, DVec3, Vec3Swizzles};

/// The size of every [`Shot`], in pixels.
pub const WIDTH: usize = 320;
pub const HEIGHT: usize = 180;
pub const PIXEL_COUNT: usize = WIDTH * HEIGHT;

/// The pixels that a metre covers at a metre's distance: `WIDTH / (2 tan 30°)`, for the default field of view of 60°.
pub const FOCAL_LENGTH: f64 = WIDTH as f64 * 0.866_025_403_784_438_6;

/// Where an upright camera is, and the point at the centre of its picture.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub eye: DVec3,
    pub look_at: DVec3,
}

pub fn pose(eye: [f64; 3], look_at: [f64; 3]) -> Pose {
    Pose { eye: eye.into(), look_at: look_at.into() }
}

/// Looks down from a point. The eye is a centimetre to the south, which puts north at the top of the picture.
pub fn above(x: f64, y: f64, z: f64) -> Pose {
    pose([x, y, z + 0.01], [x, 0.0, z])
}

/// A camera's unit vectors.
struct Axes {
    right: DVec3,
    down: DVec3,
    forward: DVec3,
}

impl Pose {
    fn axes(&self) -> Axes {
        let forward = (self.look_at - self.eye).normalize();
        let right = forward.cross(DVec3::Y).normalize();
        Axes { right, down: forward.cross(right), forward }
    }
}

/// What `relievo render` drew from one pose.
pub struct Shot {
    pub pose: Pose,
    pub pixels: Vec<Rgb>,
    /// Each pixel's metres from the eye, along its ray. The sky's are infinite.
    pub ranges: Vec<f32>,
}

/// A pixel in which something other than sky was drawn.
#[derive(Clone, Copy)]
pub struct Hit {
    pub pixel: usize,
    pub color: Rgb,
    /// The point that was drawn.
    pub point: DVec3,
    /// Metres from the eye to the point.
    pub range: f64,
}

impl Shot {
    /// The unit vector from the eye through a pixel's centre.
    pub fn ray(&self, pixel: usize) -> DVec3 {
        let axes = self.pose.axes();
        let x = (pixel % WIDTH) as f64 + 0.5 - WIDTH as f64 / 2.0;
        let y = (pixel / WIDTH) as f64 + 0.5 - HEIGHT as f64 / 2.0;
        (axes.right * x + axes.down * y + axes.forward * FOCAL_LENGTH).normalize()
    }

    /// The place where the line of a pixel's ray crosses a level plane. For a ray that rises, that is behind the eye.
    pub fn place_at_elevation(&self, pixel: usize, elevation: f64) -> DVec2 {
        let ray = self.ray(pixel);
        (self.pose.eye - ray * (self.pose.eye.y - elevation) / ray.y).xz()
    }

    /// The pixel that a point falls in.
    #[track_caller]
    pub fn pixel_of(&self, point: impl Into<DVec3>) -> usize {
        let axes = self.pose.axes();
        let offset = point.into() - self.pose.eye;
        let depth = axes.forward.dot(offset);
        let x = axes.right.dot(offset) * FOCAL_LENGTH / depth + WIDTH as f64 / 2.0;
        let y = axes.down.dot(offset) * FOCAL_LENGTH / depth + HEIGHT as f64 / 2.0;
        assert!((0.0..WIDTH as f64).contains(&x) && (0.0..HEIGHT as f64).contains(&y), "it is out of the picture");
        y as usize * WIDTH + x as usize
    }

    /// The colour of the pixel that a point falls in.
    #[track_caller]
    pub fn color_at(&self, point: impl Into<DVec3>) -> Rgb {
        self.pixels[self.pixel_of(point)]
    }

    /// The point that was drawn in the pixel that `point` falls in. It may be nearer or farther.
    #[track_caller]
    pub fn drawn_toward(&self, point: impl Into<DVec3>) -> DVec3 {
        self.hit(self.pixel_of(point)).point
    }

    /// Whether something other than sky was drawn in a pixel.
    pub fn is_hit(&self, pixel: usize) -> bool {
        self.ranges[pixel].is_finite()
    }

    /// Every pixel that is not sky.
    pub fn hits(&self) -> impl Iterator<Item = Hit> {
        (0..PIXEL_COUNT).filter(|&pixel| self.is_hit(pixel)).map(|pixel| self.hit(pixel))
    }

    pub fn hit_count(&self) -> usize {
        self.hits().count()
    }

    fn hit(&self, pixel: usize) -> Hit {
        let range = f64::from(self.ranges[pixel]);
        Hit { pixel, color: self.pixels[pixel], point: self.pose.eye + self.ray(pixel) * range, range }
    }
}

/// The greatest of some numbers. There must be at least one, so that a test cannot pass by looking at nothing.
#[track_caller]
pub fn greatest(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.reduce(f64::max).unwrap()
}
