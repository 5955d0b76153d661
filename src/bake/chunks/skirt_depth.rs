//! How deep a baked chunk's skirts hang: to the edge of any neighbour that can be drawn beside it, and little further.

use super::levels::NestedMesh;
use super::plan::LevelPlan;
use super::surfaces::LevelHeights;
use crate::mesh::heightfield::Heightfield;
use crate::mesh::skirt::SquareSide;
use crate::mesh::strip::MeshPoint;
use glam::IVec2;

/// Finds the feet of the skirts of one level's chunks. All heights are in height units.
pub struct SkirtDepth<'a> {
    heights: Heightfield<'a>,
    level: u32,
    /// See [`LevelPlan::border_step`].
    border_step: i32,
    /// The furthest that a vertex of this level or of a finer one is below its sample.
    deepest_vertex: f32,
    /// Even where two edges coincide, a skirt needs this much height to close the pinholes of T-junctions.
    margin: f32,
}

impl<'a> SkirtDepth<'a> {
    pub fn new(mesh: &NestedMesh<'a>, plan: &LevelPlan, level: u32) -> Self {
        Self {
            heights: mesh.heights,
            level,
            border_step: plan.border_step(),
            deepest_vertex: mesh.deepest_vertex_from(level).into(),
            margin: 1.0 + plan.natural_error(level) / 4.0,
        }
    }

    /// Appends the height of the foot below each of `tops`, which are the vertices along one side of a chunk, in order.
    pub fn add_feet<'p>(
        &self,
        side: SquareSide,
        tops: impl Iterator<Item = &'p MeshPoint<LevelHeights>>,
        feet: &mut Vec<i16>,
    ) {
        let axis = side.direction().abs();
        let mut tops = tops.peekable();
        let mut sag_before = 0f32;
        while let Some(top) = tops.next() {
            let place = top.place;
            let sag_after = tops.peek().map_or(0.0, |next| self.sag(place, next.place));
            let lowest_finer = f32::from(self.heights.at(place)) - sag_before.max(sag_after) - self.deepest_vertex;
            let lowest = lowest_finer.min(self.lowest_coarser(top, axis));
            feet.push((lowest - self.margin).floor() as i16);
            sag_before = sag_after;
        }
    }

    /// How far the samples between two vertices fall below the line that joins the samples at those vertices.
    /// A finer neighbour's edge joins vertices at such samples.
    fn sag(&self, from: IVec2, to: IVec2) -> f32 {
        let step = (to - from).signum();
        let length = (to - from).abs().max_element();
        let start_height = f32::from(self.heights.at(from));
        let slope = f32::from(self.heights.at(to) - self.heights.at(from)) / length as f32;
        let sag_at = |along: i32| start_height + slope * along as f32 - f32::from(self.heights.at(from + step * along));
        (1..length).map(sag_at).fold(0.0, f32::max)
    }

    /// The lowest that a coarser neighbour can be at a vertex of a side that runs along `axis`.
    /// Such a neighbour is straight between this chunk's vertices, so the vertices are enough.
    fn lowest_coarser(&self, point: &MeshPoint<LevelHeights>, axis: IVec2) -> f32 {
        let cell_size = self.heights.size;
        let across = point.place.dot(IVec2::ONE - axis);
        let is_on_border = across % cell_size == 0;
        // No chunk coarser than `line_level` has a side on the line, but it may be morphing from its parent.
        let line_level = if is_on_border { 0 } else { cell_size.ilog2() - across.trailing_zeros() };
        let coarsest = line_level.saturating_sub(1).min(self.level.saturating_sub(2));
        let coarser_heights = &point.data[coarsest as usize..self.level as usize];
        let lowest = coarser_heights.iter().copied().fold(f32::MAX, f32::min);
        if is_on_border { lowest.min(self.lowest_in_next_cell(point.place, axis)) } else { lowest }
    }

    /// The lowest that an edge of the next cell can pass over `place`, which is on a border that runs along `axis`.
    /// Nothing is known of that cell, except that its edges join samples and are halvings of the border step.
    fn lowest_in_next_cell(&self, place: IVec2, axis: IVec2) -> f32 {
        let mut lowest = f32::MAX;
        for power in 1..=self.border_step.ilog2() {
            let length = 1 << power;
            let along = place.dot(axis) % length;
            if along == 0 {
                continue;
            }
            let start = place - axis * along;
            let start_height = f32::from(self.heights.at(start));
            let end_height = f32::from(self.heights.at(start + axis * length));
            lowest = lowest.min(start_height + (end_height - start_height) * along as f32 / length as f32);
        }
        lowest
    }
}
