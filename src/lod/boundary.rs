//! The walls under the ground's boundary, which runs round the map's rim and round its holes.
//!
//! A wall is a row of upright *panels*, each between two *posts* on the boundary. It reaches from the ground down to
//! the map's base, so that the terrain looks like a solid block. Round a hole, the boundary is found by marching
//! squares: it passes midway between each solid sample and each hole beside it.

use crate::map::holes::{self, CORNERS};
use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec2};

/// The role of a vertex at the foot of a wall.
pub const FOOT: f32 = 0.0;
/// The role of a vertex at the top of a wall. It is drawn a little above the ground, since the mesh may be too.
pub const TOP: f32 = 1.0;
/// The role of a top vertex that is drawn a little below the ground. Such walls only close the gap between two tiles
/// whose boundaries differ.
pub const BURIED_TOP: f32 = -1.0;

/// A hole counts as near a sample if it is within this many steps each way.
const NEAR_STEPS: i32 = 2;

/// A vertex of a wall, as the vertex shader reads it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct WallVertex {
    /// Its place in grid squares from the cell's corner.
    pub place: Vec2,
    /// The height of the ground there, in height units.
    pub height: f32,
    /// [`FOOT`], [`TOP`] or [`BURIED_TOP`], which tells the shader how high to draw it.
    pub role: f32,
    /// The unit direction on the plan that the wall faces.
    pub outward: Vec2,
}

/// A point on top of a wall, and the way that the wall faces there. The fields are as in [`WallVertex`].
#[derive(Clone, Copy)]
pub struct Post {
    pub place: Vec2,
    pub height: f32,
    pub outward: Vec2,
}

impl Post {
    fn vertex(self, role: f32) -> WallVertex {
        WallVertex { place: self.place, height: self.height, role, outward: self.outward }
    }
}

/// The two triangles of the wall between two posts. They face to the right of the way from the first to the second.
pub fn panel([from, to]: [Post; 2], top_role: f32) -> [WallVertex; 6] {
    let from_foot = from.vertex(FOOT);
    let from_top = from.vertex(top_role);
    let to_foot = to.vertex(FOOT);
    let to_top = to.vertex(top_role);
    [from_foot, to_foot, to_top, from_foot, to_top, from_top]
}

/// A tile of samples, some of which are holes.
pub struct Mask<'a> {
    /// For each sample, row by row, whether it is ground and not a hole.
    pub solid: &'a [bool],
    /// The height of each sample, in height units.
    pub heights: &'a [f32],
    /// The steps along each side of the tile, which is one less than the samples.
    pub steps: i32,
    /// The tile's north-west corner, in grid squares from the cell's.
    pub corner: Vec2,
    /// The south-east corner of the cell's data, in the same terms. Beyond it is padding.
    pub end: Vec2,
    /// The grid squares in one step.
    pub step: f32,
}

impl Mask<'_> {
    /// Appends the triangles of the walls round the tile's holes.
    pub fn add_walls(&self, walls: &mut Vec<WallVertex>) {
        let used_steps = ((self.end - self.corner) / self.step).ceil().as_ivec2().min(IVec2::splat(self.steps));
        for index in 0..used_steps.element_product() {
            let square = IVec2::new(index % used_steps.x, index / used_steps.x);
            let samples = CORNERS.map(|corner| square + corner.as_ivec2());
            // Side 0 is the northern one, and the rest follow clockwise.
            let ends_of = |side: usize| [samples[side], samples[(side + 1) % 4]];

            for crossed_sides in holes::stretches(samples.map(|sample| self.is_solid(sample))) {
                let posts = crossed_sides.map(|side| self.post_between(ends_of(side)));
                walls.extend(panel(posts, TOP));
            }

            let last = used_steps - 1;
            let is_on_tile_edge = [square.y == 0, square.x == last.x, square.y == last.y, square.x == 0];
            for side in (0..4).filter(|&side| is_on_tile_edge[side]) {
                self.add_buried_wall(ends_of(side), walls);
            }
        }
    }

    /// Adds a wall under the solid part of one step of the tile's edge, if a hole is near. The tile beyond may have
    /// another step, and so put the boundary in another place.
    fn add_buried_wall(&self, [from, to]: [IVec2; 2], walls: &mut Vec<WallVertex>) {
        let has_ground = self.is_solid(from) || self.is_solid(to);
        if !has_ground || self.holes_near(from).next().is_none() {
            return;
        }
        // The wall reaches a solid sample, but stops midway to a hole.
        let post_toward = |end: IVec2, other_end: IVec2| {
            if self.is_solid(end) { self.post_between([end, end]) } else { self.post_between([end, other_end]) }
        };
        walls.extend(panel([post_toward(to, from), post_toward(from, to)], BURIED_TOP));
    }

    /// The post midway between two samples. It faces all the holes near by, which smooths the steps of the boundary.
    fn post_between(&self, [first, second]: [IVec2; 2]) -> Post {
        let toward_holes: IVec2 = self.holes_near(first).chain(self.holes_near(second)).sum();
        Post {
            place: (self.corner + (first + second).as_vec2() / 2.0 * self.step).min(self.end),
            height: self.heights[self.index(first)].midpoint(self.heights[self.index(second)]),
            outward: toward_holes.as_vec2().normalize_or(Vec2::X),
        }
    }

    /// The offset from a sample to each hole near it.
    fn holes_near(&self, sample: IVec2) -> impl Iterator<Item = IVec2> {
        let width = 2 * NEAR_STEPS + 1;
        let offsets = (0..width * width).map(move |index| IVec2::new(index % width, index / width) - NEAR_STEPS);
        offsets.filter(move |&offset| !self.is_solid(sample + offset))
    }

    fn is_solid(&self, sample: IVec2) -> bool {
        self.solid[self.index(sample)]
    }

    /// The index of a sample, or of the nearest one in the tile.
    fn index(&self, sample: IVec2) -> usize {
        let sample = sample.clamp(IVec2::ZERO, IVec2::splat(self.steps));
        (sample.y * (self.steps + 1) + sample.x) as usize
    }
}
