//! Finds ground in the picture, from what is in memory. Points are in drawn space.
//!
//! A map that is small in the picture is found by its skyline, and one that is large by a few rays.

use super::holes::CoarseHoles;
use crate::lod::camera::Camera;
use crate::map::ground::Ground;
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};

/// Where rays are cast, in half widths right and half heights up. The lowest come first, being likeliest to hit.
const RAYS: [[f64; 2]; 9] =
    [[0.0, -1.0], [-1.0, -1.0], [1.0, -1.0], [0.0, 0.0], [-1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [-1.0, 1.0], [1.0, 1.0]];
/// Rays are cast this share of the way to the edge of a frame, so that rounding cannot put their hits outside it.
const RAY_REACH: f64 = 0.99;

/// What the controls may ask of a terrain on the event thread.
#[derive(Clone, Copy)]
pub struct KnownMap<'a> {
    pub metadata: &'a Metadata,
    /// It is asked only for what it has already read.
    pub ground: &'a Ground,
}

impl<'a> KnownMap<'a> {
    pub fn of(terrain: &'a dyn Terrain) -> Self {
        Self { metadata: terrain.metadata(), ground: terrain.ground() }
    }
}

/// A part of the picture, round its middle.
#[derive(Clone, Copy)]
pub enum Framing {
    /// All but a tenth at each edge.
    Inner,
    Whole,
}

impl Framing {
    fn share(self) -> f64 {
        match self {
            Self::Inner => 0.8,
            Self::Whole => 1.0,
        }
    }
}

/// What a camera sees of a map.
pub struct Sight<'a> {
    pub map: KnownMap<'a>,
    pub holes: Option<&'a CoarseHoles>,
    pub space: MapToDrawn,
    pub camera: Camera,
    /// The picture's size in pixels.
    pub size: UVec2,
    /// A point that is known to be ground, and is tried first.
    pub landmark: Option<DVec3>,
}

impl Sight<'_> {
    /// Some ground within a part of the picture.
    pub fn any_ground(&self, framing: Framing) -> Option<DVec3> {
        self.landmark_in(framing)
            .or_else(|| self.skyline_in(framing).find_map(|point| self.ground_under(point, framing)))
            .or_else(|| self.ray_hits(framing).next())
    }

    /// The ground in the picture that is nearest to a ray from the eye, of what little is tried.
    pub fn ground_near(&self, ray: DVec3) -> Option<DVec3> {
        let framing = Framing::Whole;
        let by_angle = |a: &DVec3, b: &DVec3| {
            let miss = |point: &DVec3| (point - self.camera.eye).normalize().distance_squared(ray.normalize());
            miss(a).total_cmp(&miss(b))
        };
        let mut skyline: Vec<_> = self.skyline_in(framing).collect();
        skyline.sort_by(by_angle);
        let on_skyline = skyline.into_iter().find_map(|point| self.ground_under(point, framing));
        self.ray_hits(framing).chain(on_skyline).chain(self.landmark_in(framing)).min_by(by_angle)
    }

    /// Where a ray from the eye meets the ground. Ground that has not been read is taken to be as low as any.
    pub fn hit(&self, ray: DVec3) -> Option<DVec3> {
        let eye = self.space.point_on_map(self.camera.eye);
        let direction = self.space.direction_on_map(ray);
        let hit = self.map.ground.known_hit(eye, direction).or_else(|| self.hit_on_base(eye, direction))?;
        self.is_solid(hit).then(|| self.space.point(hit))
    }

    /// Where a ray comes down to the lowest elevation, if that is on the map. This works in map space.
    fn hit_on_base(&self, eye: DVec3, direction: DVec3) -> Option<DVec3> {
        let [lowest, _] = self.map.metadata.elevations;
        let distance = (lowest - eye.y) / direction.y;
        let hit = eye + distance * direction;
        let is_on_map = hit.xz().cmpge(DVec2::ZERO).all() && hit.xz().cmple(self.map.metadata.grid.span()).all();
        (distance > 0.0 && is_on_map).then_some(hit)
    }

    fn is_solid(&self, point: DVec3) -> bool {
        self.holes.is_none_or(|holes| holes.is_solid(point.xz()))
    }

    /// The tangents of the angles from the middle of the picture to the side and the top of a part of it.
    fn half_extent(&self, framing: Framing) -> DVec2 {
        self.camera.projection(self.size).half_extent() * framing.share()
    }

    /// A test of whether a point lies within a part of the picture.
    fn frames(&self, framing: Framing) -> impl Fn(&DVec3) -> bool {
        let to_camera = self.camera.axes().transpose();
        let half_extent = self.half_extent(framing);
        move |point| {
            let seen = to_camera * (point - self.camera.eye);
            seen.xy().abs().cmplt(half_extent * seen.z).all()
        }
    }

    fn landmark_in(&self, framing: Framing) -> Option<DVec3> {
        self.landmark.filter(self.frames(framing))
    }

    fn skyline_in(&self, framing: Framing) -> impl Iterator<Item = DVec3> {
        self.map.metadata.skyline.iter().map(|&point| self.space.point(point)).filter(self.frames(framing))
    }

    /// The ground under a point of the skyline, which may be above it, if that ground is within a part of the picture.
    fn ground_under(&self, point: DVec3, framing: Framing) -> Option<DVec3> {
        if !self.is_solid(point) {
            return None;
        }
        let elevation = self.map.ground.known_height_at(point.xz());
        let ground = point.with_y(elevation.map_or(point.y, |elevation| self.space.elevation(elevation)));
        Some(ground).filter(self.frames(framing))
    }

    fn ray_hits(&self, framing: Framing) -> impl Iterator<Item = DVec3> {
        let reach = RAY_REACH * self.half_extent(framing);
        RAYS.into_iter()
            .filter_map(move |place| self.hit(self.camera.axes() * (DVec2::from(place) * reach).extend(1.0)))
    }
}
