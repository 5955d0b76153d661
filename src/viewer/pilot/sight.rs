//! Finds ground in the picture, from what is in memory. Points are in drawn space.
//!
//! A map that is small in the picture is found by its skyline, and one that is large by a few rays.

use super::holes::CoarseHoles;
use crate::lod::view::View;
use crate::map::ground::{Ground, Sightline};
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, Vec3Swizzles};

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
    pub view: View,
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

    /// The ground in the picture that is nearest to a pixel, of what little is tried.
    pub fn ground_near(&self, pixel: DVec2) -> Option<DVec3> {
        let framing = Framing::Whole;
        let by_nearness = |a: &DVec3, b: &DVec3| {
            let miss = |point: &DVec3| self.view.pixel_of(*point).map_or(f64::MAX, |seen| seen.distance_squared(pixel));
            miss(a).total_cmp(&miss(b))
        };
        let mut skyline: Vec<_> = self.skyline_in(framing).collect();
        skyline.sort_by(by_nearness);
        let on_skyline = skyline.into_iter().find_map(|point| self.ground_under(point, framing));
        self.ray_hits(framing).chain(on_skyline).chain(self.landmark_in(framing)).min_by(by_nearness)
    }

    /// Where a pixel's ray meets the ground. Ground that has not been read is taken to be as low as any.
    pub fn hit(&self, pixel: DVec2) -> Option<DVec3> {
        let line = self.view.sightline(pixel, self.space);
        let hit = self.map.ground.known_hit(line).or_else(|| self.hit_on_base(line))?;
        self.is_solid(hit).then(|| self.space.point(hit))
    }

    /// Where a ray comes down to the lowest elevation, if that is on the map. This works in map space.
    fn hit_on_base(&self, line: Sightline) -> Option<DVec3> {
        let [lowest, _] = self.map.metadata.elevations;
        let distance = line.descent_through(DVec3::Y * lowest, DVec3::Y)?;
        let hit = line.point(distance);
        let is_on_map = hit.xz().cmpge(DVec2::ZERO).all() && hit.xz().cmple(self.map.metadata.grid.span()).all();
        (distance > 0.0 && is_on_map).then_some(hit)
    }

    fn is_solid(&self, point: DVec3) -> bool {
        self.holes.is_none_or(|holes| holes.is_solid(point.xz()))
    }

    /// A test of whether a point lies within a part of the picture.
    fn frames(&self, framing: Framing) -> impl Fn(&DVec3) -> bool {
        let middle = self.view.size.as_dvec2() / 2.0;
        move |&point| {
            self.view.pixel_of(point).is_some_and(|pixel| (pixel - middle).abs().cmplt(middle * framing.share()).all())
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
        let middle = self.view.size.as_dvec2() / 2.0;
        let reach = RAY_REACH * framing.share() * middle;
        RAYS.into_iter().filter_map(move |[right, up]| self.hit(middle + DVec2::new(right, -up) * reach))
    }
}
