//! The walls under the ground's edge: round the map's rim and round its holes.

use crate::map::holes::{self, CORNERS};
use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec2};

/// How a vertex's height is found.
pub const FOOT: f32 = 0.0;
/// A little above the ground, since the mesh may be.
pub const TOP: f32 = 1.0;
/// A little below it. Such walls only close the gap between two tiles whose boundaries differ.
pub const BURIED_TOP: f32 = -1.0;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct WallVertex {
    /// In grid squares from the cell's corner.
    pub place: Vec2,
    pub height: f32,
    pub role: f32,
    pub outward: Vec2,
}

/// A point on top of a wall, and the way that the wall faces there.
#[derive(Clone, Copy)]
pub struct Post {
    pub place: Vec2,
    pub height: f32,
    pub outward: Vec2,
}

/// Two triangles, which face right of the way from one post to the other.
pub fn panel([from, to]: [Post; 2], role: f32) -> [WallVertex; 6] {
    let corners = [(from, FOOT), (to, FOOT), (to, role), (from, FOOT), (to, role), (from, role)];
    corners.map(|(Post { place, height, outward }, role)| WallVertex { place, height, role, outward })
}

/// A square of samples, some of which are holes.
pub struct Mask<'a> {
    pub solid: &'a [bool],
    pub heights: &'a [f32],
    /// Steps between samples along it.
    pub steps: i32,
    /// Its corner, and the far corner of the data, in the cell.
    pub corner: Vec2,
    pub end: Vec2,
    /// Grid squares in a step.
    pub step: f32,
}

impl Mask<'_> {
    fn index(&self, sample: IVec2) -> usize {
        let sample = sample.clamp(IVec2::ZERO, IVec2::splat(self.steps));
        (sample.y * (self.steps + 1) + sample.x) as usize
    }

    fn is_solid(&self, sample: IVec2) -> bool {
        self.solid[self.index(sample)]
    }

    /// Each hole within two steps, as its offset.
    fn holes_near(&self, sample: IVec2) -> impl Iterator<Item = IVec2> {
        (0..25).map(|n| IVec2::new(n % 5 - 2, n / 5 - 2)).filter(move |&offset| !self.is_solid(sample + offset))
    }

    /// The post midway between two samples. It faces the holes round about, which smooths the boundary's steps.
    fn post(&self, [one, other]: [IVec2; 2]) -> Post {
        let outward = self.holes_near(one).chain(self.holes_near(other)).sum::<IVec2>().as_vec2().normalize_or(Vec2::X);
        let place = (self.corner + (one + other).as_vec2() / 2.0 * self.step).min(self.end);
        Post { place, height: self.heights[self.index(one)].midpoint(self.heights[self.index(other)]), outward }
    }

    pub fn add_walls(&self, walls: &mut Vec<WallVertex>) {
        let used = ((self.end - self.corner) / self.step).ceil().as_ivec2().min(IVec2::splat(self.steps));
        for square in (0..used.element_product()).map(|n| IVec2::new(n % used.x, n / used.x)) {
            let samples = CORNERS.map(|corner| square + corner.as_ivec2());
            let corners = samples.map(|sample| self.is_solid(sample));
            let ends = |side: usize| [samples[side], samples[(side + 1) % 4]];
            walls.extend(
                holes::stretches(corners).flat_map(|sides| panel(sides.map(|side| self.post(ends(side))), TOP)),
            );
            let is_border = [square.y == 0, square.x + 1 == used.x, square.y + 1 == used.y, square.x == 0];
            for [from, to] in (0..4).filter(|&side| is_border[side]).map(ends) {
                if (self.is_solid(from) || self.is_solid(to)) && self.holes_near(from).next().is_some() {
                    let end = |own: IVec2, other| self.post([own, if self.is_solid(own) { own } else { other }]);
                    walls.extend(panel([end(to, from), end(from, to)], BURIED_TOP));
                }
            }
        }
    }
}
