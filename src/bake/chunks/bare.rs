//! Cuts a cell's mesh into chunks that have no strips and no morphs, which takes a fraction of the time.
//!
//! Only a chunk's sides need the heights of the coarser levels, for the skirts. Its other vertices are just listed.

use super::levels::NestedMesh;
use super::measures::{ChunkMeasures, OwnMeasures, include_descendants};
use super::plan::{LevelPlan, MeshSpec};
use super::skirt_depth::SkirtDepth;
use super::surfaces::{LevelSurfaces, Point};
use crate::map::chunk::BareChunk;
use crate::map::quad::Quad;
use crate::mesh::heightfield::Heightfield;
use crate::mesh::skirt::SquareSide;
use crate::mesh::vertex::Vertex;
use glam::IVec2;
use rayon::prelude::*;

/// For each of [`SquareSide::ALL`], the corners at which it starts and ends, clockwise from the north-west.
const SIDE_ENDS: [[usize; 2]; 4] = [[2, 1], [1, 0], [0, 3], [3, 2]];

/// The chunks that [`build_cell`](super::build_cell) makes, less all that a packed map leaves out.
pub fn build_bare_cell(samples: &[i16], spec: &MeshSpec) -> Vec<BareChunk> {
    let plan = LevelPlan::new(spec);
    let mesh = NestedMesh::new(Heightfield { samples, size: spec.cell_size as i32 }, &plan);
    let new_cutter = || BareCutter { mesh: &mesh, plan: &plan, height_unit: spec.v_scale, scratch: Scratch::default() };

    let root_corners = LevelSurfaces { mesh: &mesh, level: 0 }.corners(Quad::ROOT);
    let mut chunks = vec![new_cutter().cut(Quad::ROOT, &root_corners)];
    let parents: Vec<_> = Quad::tree(mesh.level_count() - 1).collect();
    let families: Vec<_> = parents.into_par_iter().map_init(new_cutter, BareCutter::cut_children).collect();
    chunks.extend(families.into_iter().flatten());
    include_descendants(&mut chunks, |chunk| ChunkMeasures {
        error: &mut chunk.error,
        min_y: &mut chunk.min_y,
        max_y: &mut chunk.max_y,
    });
    chunks
}

/// Lists that are kept from one chunk to the next.
#[derive(Default)]
struct Scratch {
    tops: Vec<Point>,
    vertices: Vec<Vertex>,
    feet: Vec<i16>,
}

struct BareCutter<'a> {
    mesh: &'a NestedMesh<'a>,
    plan: &'a LevelPlan,
    height_unit: f64,
    scratch: Scratch,
}

impl BareCutter<'_> {
    fn cut_children(&mut self, parent: Quad) -> [BareChunk; 4] {
        let surfaces = LevelSurfaces { mesh: self.mesh, level: parent.level };
        let corners = surfaces.corners(parent);
        parent.children().map(|quad| self.cut(quad, &surfaces.child_corners(&corners, quad)))
    }

    fn cut(&mut self, quad: Quad, corners: &[Point; 4]) -> BareChunk {
        let level = quad.level;
        let surfaces = LevelSurfaces { mesh: self.mesh, level };
        let skirt_depth = SkirtDepth::new(self.mesh, self.plan, level);
        let Scratch { tops, vertices, feet } = &mut self.scratch;
        vertices.clear();
        feet.clear();
        for (side, [from, to]) in SquareSide::ALL.into_iter().zip(SIDE_ENDS) {
            tops.clear();
            add_side(&surfaces, &corners[from], &corners[to], tops);
            vertices.extend(tops.iter().map(|top| Vertex::new(top.place, top.data[level as usize] as i16, 0)));
            skirt_depth.add_feet(side, tops.iter().chain([&corners[to]]), feet);
        }
        let half_side = quad.side(self.plan.cell_size) as i32 / 2;
        let mut inside = InnerVertices { mesh: self.mesh, level, end: corners[2].place, vertices };
        inside.add_square(corners[0].place + half_side, half_side);

        let OwnMeasures { error, bounds } = OwnMeasures::of(self.mesh, quad, vertices, self.height_unit);
        BareChunk { error, min_y: bounds.min, max_y: bounds.max, vertices: vertices.clone(), feet: feet.clone() }
    }
}

/// Appends the vertices along a chunk's side from `from`, up to but not including `to`.
fn add_side(surfaces: &LevelSurfaces, from: &Point, to: &Point, points: &mut Vec<Point>) {
    let has_middle = (to.place - from.place).abs().element_sum() > 1;
    if has_middle && surfaces.mesh.splits.first_level((from.place + to.place) >> 1) <= surfaces.level {
        let middle = surfaces.midpoint(from, to);
        add_side(surfaces, from, &middle, points);
        add_side(surfaces, &middle, to, points);
    } else {
        points.push(*from);
    }
}

/// Lists the vertices of a chunk that are not on its sides.
struct InnerVertices<'a> {
    mesh: &'a NestedMesh<'a>,
    level: u32,
    /// The chunk's south-east corner.
    end: IVec2,
    vertices: &'a mut Vec<Vertex>,
}

impl InnerVertices<'_> {
    /// Adds those in the square that reaches `half_side` from `centre`, with those on its east and south sides.
    /// A square whose centre is no vertex has none but its corners.
    fn add_square(&mut self, centre: IVec2, half_side: i32) {
        if half_side == 0 || !self.is_vertex(centre) {
            return;
        }
        self.add(centre);
        for middle in [centre + IVec2::X * half_side, centre + IVec2::Y * half_side] {
            if middle.cmplt(self.end).all() && self.is_vertex(middle) {
                self.add(middle);
            }
        }
        let quarter = half_side / 2;
        if quarter > 0 {
            for diagonal in [IVec2::NEG_ONE, IVec2::new(1, -1), IVec2::new(-1, 1), IVec2::ONE] {
                self.add_square(centre + diagonal * quarter, quarter);
            }
        }
    }

    #[inline]
    fn is_vertex(&self, place: IVec2) -> bool {
        self.mesh.splits.first_level(place) <= self.level
    }

    #[inline]
    fn add(&mut self, place: IVec2) {
        let offset = self.mesh.offsets.at(self.mesh.heights.index(place))[self.level as usize];
        self.vertices.push(Vertex::new(place, self.mesh.heights.at(place) + offset, 0));
    }
}
