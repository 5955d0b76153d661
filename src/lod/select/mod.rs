//! Pass one of chunked level of detail: walks each cell's quadtree from front to back, culls,
//! chooses levels, advances geomorphs, and lists the stretches of strip that pass two draws.
//!
//! Ulrich, "Rendering Massive Terrains using Chunked Level of Detail Control", 2002.

use super::horizon::{Bearing, Horizon};
use super::shape::{ChunkShape, OCCLUDER_PARTS, Run, SIDES};
use super::view::{Aabb, Detail, Placement, View};
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::terrain::metadata::{CellTrees, Metadata};
use crate::terrain::space::Drawn;
use glam::{DVec2, DVec3, Vec2, Vec3Swizzles};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// Without fine culling, a chunk of this many runs is drawn whole, and only one line of occluders in so many is used.
const FEW_RUNS: usize = 8;
const OCCLUDER_STRIDE: usize = 2;

/// Chunks are loaded as a cell's root, or as the four children of a node, since they split together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Family {
    Root(u32),
    ChildrenOf(Node),
}

/// Where the walk gets its chunks.
pub trait Supply {
    /// A family's shapes, in the order of [`Quad::children`].
    type Chunks: AsRef<[ChunkShape]>;

    /// Holds a family for this frame, or asks for it. `priority` is how many times over its limit
    /// the error is without it, and `None` if it is only needed until a merge ends.
    fn acquire(&mut self, family: Family, priority: Option<f32>) -> Option<Arc<Self::Chunks>>;

    /// How many times too coarse one tile over all of `node` would be. Above 1, its quarters are drawn apart.
    fn tile_excess(&mut self, node: Node, distance: f32) -> f32;

    /// Whether it is drawn with holes.
    fn coverage(&self, node: Node) -> Coverage;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Culling {
    Off,
    /// For wireframes, which hide nothing.
    Frustum,
    All,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub metadata: &'a Drawn<Metadata>,
    pub view: &'a View,
    pub detail: Detail,
    pub culling: Culling,
    /// Whether a triangle is worth more than the test that might cull it.
    pub culls_finely: bool,
    /// How far morphs advance, as a share of a whole one. `None` goes straight to the result.
    pub morph_step: Option<f32>,
    /// The level of the water in height units, or less than any ground.
    pub water: f32,
}

/// A chunk to draw.
pub struct Chosen<C> {
    pub chunks: Arc<C>,
    /// Which of `chunks` it is.
    pub member: usize,
    pub node: Node,
    /// The part of it to draw: all, unless its textures have finer levels than the meshes.
    pub square: Quad,
    /// Heights between which its ground is drawn there.
    pub heights: [f64; 2],
    /// From 1, the parent's shape, to 0, its own.
    pub morph: f32,
    pub distance: f32,
    /// Into [`Selection::runs`].
    pub ground: Range<usize>,
    pub skirts: Range<usize>,
}

impl<C: AsRef<[ChunkShape]>> Chosen<C> {
    pub fn shape(&self) -> &ChunkShape {
        &(*self.chunks).as_ref()[self.member]
    }
}

/// What became of a node that was visible.
#[derive(Clone, Copy)]
enum State {
    Drawn { morph: f32, edges: [u64; 4] },
    Split { morph: f32 },
}

pub struct Selection<C> {
    /// From front to back.
    pub chosen: Vec<Chosen<C>>,
    /// Ranges of indices.
    pub runs: Vec<Range<u32>>,
    pub is_morphing: bool,
    /// Whether a chunk is drawn over the tolerance, because its children have not come.
    pub is_coarse: bool,
    /// Cells whose roots have not come.
    pub bare_cells: Vec<u32>,
    states: FxHashMap<Node, State>,
    last_states: FxHashMap<Node, State>,
    /// Skirts in view: the index of each one's [`Chosen`], its side, and its indices.
    skirts: Vec<(usize, usize, Range<u32>)>,
    cells: Vec<u32>,
}

impl<C> Default for Selection<C> {
    fn default() -> Self {
        let (states, last_states) = Default::default();
        Self {
            chosen: vec![],
            runs: vec![],
            is_morphing: false,
            is_coarse: false,
            bare_cells: vec![],
            states,
            last_states,
            skirts: vec![],
            cells: vec![],
        }
    }
}

impl<C: AsRef<[ChunkShape]>> Selection<C> {
    pub fn update(&mut self, request: Request, supply: &mut impl Supply<Chunks = C>) {
        std::mem::swap(&mut self.states, &mut self.last_states);
        self.states.clear();
        self.states.reserve(self.last_states.capacity());
        self.chosen.clear();
        self.runs.clear();
        self.skirts.clear();
        self.bare_cells.clear();
        (self.is_morphing, self.is_coarse) = (false, false);
        let (grid, mut cells) = (&request.metadata.grid, std::mem::take(&mut self.cells));
        request.view.order_cells(grid, &mut cells);
        let mut horizon = Occlusion::Undecided;
        for &cell in &cells {
            // Roots are always held, so that turning round never shows a hole.
            let (Some(root), Some(trees)) =
                (supply.acquire(Family::Root(cell), Some(f32::INFINITY)), request.metadata.cell(cell))
            else {
                self.bare_cells.push(cell);
                horizon = Occlusion::Off;
                continue;
            };
            let placement = request.view.placement(grid, cell);
            Walk { request, trees, placement, supply, horizon: &mut horizon, out: self }.visit(
                Node::root(cell),
                &root,
                0.0,
            );
        }
        self.cells = cells;
        self.add_skirts();
    }

    /// A skirt is needless where the chunk beside it has the very same edge.
    fn add_skirts(&mut self) {
        for skirts in self.skirts.chunk_by(|a, b| a.0 == b.0) {
            let (chosen, start) = (&mut self.chosen[skirts[0].0], self.runs.len());
            let (quad, own_edges) = (chosen.node.quad, chosen.shape().edges);
            for (_, side, indices) in skirts {
                let (row, col) =
                    (quad.row.wrapping_add_signed(SIDES[*side].y), quad.col.wrapping_add_signed(SIDES[*side].x));
                let beside = self.states.get(&Node { quad: Quad { row, col, ..quad }, ..chosen.node });
                let meets = matches!(beside, Some(State::Drawn { morph, edges })
                    if *morph == chosen.morph && edges[(side + 2) % 4] == own_edges[*side]);
                if !meets {
                    append(&mut self.runs, start, indices);
                }
            }
            chosen.skirts = start..self.runs.len();
        }
    }
}

/// Adds a range, or lengthens the last one since `start` if they touch or only a restart parts them.
fn append(runs: &mut Vec<Range<u32>>, start: usize, indices: &Range<u32>) {
    match runs[start..].last_mut() {
        Some(last) if indices.start <= last.end + 1 => last.end = indices.end,
        _ => runs.push(indices.clone()),
    }
}

#[expect(clippy::large_enum_variant, reason = "there is one, on the stack, so that a frame allocates nothing")]
enum Occlusion {
    /// Until the walk finds whether the eye is above the ground.
    Undecided,
    Off,
    On(Horizon),
}

/// The walk over one cell.
struct Walk<'a, S: Supply> {
    request: Request<'a>,
    trees: &'a CellTrees,
    placement: Placement,
    supply: &'a mut S,
    horizon: &'a mut Occlusion,
    out: &'a mut Selection<S::Chunks>,
}

impl<S: Supply> Walk<'_, S> {
    fn visit(&mut self, node: Node, chunks: &Arc<S::Chunks>, morph: f32) {
        let shape = &(**chunks).as_ref()[node.quad.sibling_index()];
        let Some(distance) = self.distance_if_visible(node, shape, morph) else { return };
        let is_leaf = node.quad.level + 1 >= self.trees.mesh_levels;
        if let Some((children, morph)) = (!is_leaf).then(|| self.split(node, shape, morph, distance)).flatten() {
            self.out.states.insert(node, State::Split { morph });
            for child in self.front_to_back(node) {
                self.visit(child, &children, morph);
            }
            return;
        }
        self.out.states.insert(node, State::Drawn { morph, edges: shape.edges });
        self.decide_occlusion(node, shape, morph);
        self.choose(node, chunks, morph, (node, shape.reach), distance, is_leaf);
        self.raise_horizon(node, shape);
    }

    fn is_visible(&self, bounds: &Aabb) -> bool {
        let is_hidden = || matches!(&*self.horizon, Occlusion::On(horizon) if horizon.hides(bounds));
        self.request.culling == Culling::Off || self.request.view.sees(bounds) && !is_hidden()
    }

    /// The distance to the part of `shape` within the square of `node`.
    fn distance_if_visible(&mut self, node: Node, shape: &ChunkShape, morph: f32) -> Option<f32> {
        let bounds = |heights| self.request.view.node_bounds(&self.request.metadata.grid, node, heights);
        let distance = bounds([shape.chunk.min_y.into(), shape.chunk.max_y.into()])?.distance();
        let is_visible = self.is_visible(&bounds(shape.reach)?) && self.supply.coverage(node) != Coverage::Void;
        if !is_visible {
            self.decide_occlusion(node, shape, morph);
        }
        is_visible.then_some(distance)
    }

    /// The children and their morph, if they are drawn in this node's place. A chunk morphs to or
    /// from its parent's own shape, so only one level of a branch can be morphing at a time.
    fn split(
        &mut self,
        node: Node,
        shape: &ChunkShape,
        own_morph: f32,
        distance: f32,
    ) -> Option<(Arc<S::Chunks>, f32)> {
        let error = shape.chunk.error * self.request.metadata.space.vertical_scale() as f32;
        let excess = self.request.view.screen_space_error(error, distance) / self.request.detail.tolerance;
        let is_over = excess > 1.0;
        let excess = excess.max(self.supply.tile_excess(node, distance));
        let (is_wanted, last) = (excess > 1.0, self.out.last_states.get(&node).copied());
        let is_split = |node| matches!(self.out.last_states.get(&node), Some(State::Split { .. }));
        let morph = match (self.request.morph_step, last) {
            (Some(step), Some(State::Split { morph })) if is_wanted => (morph - step).max(0.0),
            (Some(_), Some(State::Split { morph })) if node.children().into_iter().any(is_split) => morph,
            (Some(step), Some(State::Split { morph })) => morph + step,
            (Some(step), Some(State::Drawn { .. })) => 1.0 - step,
            // What was not on screen cannot pop.
            _ => 0.0,
        };
        if !is_wanted && (morph >= 1.0 || self.request.morph_step.is_none() || !is_split(node)) {
            return None;
        }
        let children = self.supply.acquire(Family::ChildrenOf(node), is_wanted.then_some(excess.min(f32::MAX)));
        self.out.is_coarse |= is_over && children.is_none();
        let children = children?;
        self.out.is_morphing |= morph > 0.0 || !is_wanted;
        (own_morph == 0.0).then_some((children, morph))
    }

    fn front_to_back(&self, node: Node) -> [Node; 4] {
        self.request.view.order_children(&self.request.metadata.grid, node)
    }

    /// Lists what shows of a chunk within `square`, or within its quarters if they have sharper textures.
    fn choose(
        &mut self,
        node: Node,
        chunks: &Arc<S::Chunks>,
        morph: f32,
        (square, heights): (Node, [f64; 2]),
        distance: f32,
        is_leaf: bool,
    ) {
        let (member, grid) = (node.quad.sibling_index(), &self.request.metadata.grid);
        let shape = &(**chunks).as_ref()[member];
        if is_leaf && self.supply.tile_excess(square, distance) > 1.0 {
            for quarter in self.front_to_back(square) {
                let Some(heights) = grid.used_square(quarter).and_then(|part| shape.heights_over(part, morph.into()))
                else {
                    continue;
                };
                let Some(bounds) = self.request.view.node_bounds(grid, quarter, heights) else { continue };
                // A skirt hangs below the ground, and may show where that does not.
                let skirted = self.request.view.node_bounds(grid, quarter, [shape.reach[0], heights[1]]);
                let has_skirt = quarter.quad.is_on_edge_of(node.quad);
                if self.is_visible(&skirted.filter(|_| has_skirt).unwrap_or(bounds))
                    && self.supply.coverage(quarter) != Coverage::Void
                {
                    self.choose(node, chunks, morph, (quarter, heights), bounds.distance(), is_leaf);
                }
            }
            return;
        }
        let Some(part) = grid.used_square(square) else { return };
        let is_whole = !self.request.culls_finely
            && square == node
            && shape.ground.len() <= FEW_RUNS
            && part[1] - part[0] == DVec2::splat(node.quad.side(grid.cell_size).into());
        let shows = |walk: &Self, run: &Run| {
            let (low, high) = run.corners();
            is_whole || run.reaches(part) && walk.is_visible(&walk.placement.bounds(low, high))
        };
        let (start, skirts_before) = (self.out.runs.len(), self.out.skirts.len());
        for run in &shape.ground {
            if shows(self, run) {
                append(&mut self.out.runs, start, &run.indices);
            }
        }
        for (side, run) in &shape.skirts {
            let (outward, edge) = (SIDES[*side].as_dvec2(), run.corners().0.xz());
            let faces_eye = (self.placement.eye().xz() - edge).dot(outward) >= 0.0;
            let on_map = (grid.cell_corner(node.cell).as_dvec2() + edge).dot(outward.abs());
            let is_rim = on_map == 0.0 || on_map >= grid.extent.as_dvec2().dot(outward.abs());
            if !is_rim && (faces_eye || self.request.culling == Culling::Off) && shows(self, run) {
                self.out.skirts.push((self.out.chosen.len(), *side, run.indices.clone()));
            }
        }
        if self.out.runs.len() > start || self.out.skirts.len() > skirts_before {
            let (chunks, ground) = (Arc::clone(chunks), start..self.out.runs.len());
            self.out.chosen.push(Chosen {
                chunks,
                member,
                node,
                square: square.quad,
                heights,
                morph,
                distance,
                ground,
                skirts: 0..0,
            });
        }
    }

    /// The walk ends first at the node under the eye, if there is one.
    fn decide_occlusion(&mut self, node: Node, shape: &ChunkShape, morph: f32) {
        if matches!(self.horizon, Occlusion::Undecided) {
            let (eye, extent) = (self.placement.eye(), self.request.metadata.grid.cell_extent(node.cell));
            let ground = shape.height_at(eye.xz(), morph.into()).filter(|_| eye.xz().cmple(extent.as_dvec2()).all());
            // Finer levels may rise above this one, and the near plane cuts ground that is very close.
            let grid = &self.request.metadata.grid;
            let clearance =
                shape.chunk.slack(self.request.metadata.true_height_unit()) + grid.spacing / grid.height_unit / 100.0;
            let is_above = ground.is_some_and(|ground| eye.y > ground + clearance);
            let is_on = is_above && self.request.culling == Culling::All;
            *self.horizon = if is_on { Occlusion::On(Horizon::new(self.request.view)) } else { Occlusion::Off };
        }
    }

    fn raise_horizon(&mut self, node: Node, shape: &ChunkShape) {
        let Occlusion::On(horizon) = self.horizon else { return };
        let grid = &self.request.metadata.grid;
        let (corner, side) = (node.quad.corner(grid.cell_size), node.quad.side(grid.cell_size));
        if (corner + side).cmpgt(grid.cell_extent(node.cell)).any() || self.supply.coverage(node) != Coverage::Solid {
            return;
        }
        let origin = self.placement.point(DVec3::new(corner.x.into(), 0.0, corner.y.into()));
        let step = grid.spacing as f32 * side as f32 / OCCLUDER_PARTS as f32;
        // Where the mesh lifts the sea out of the water, it is drawn at the water's level, and hides less.
        let is_wet = f64::from(shape.chunk.min_y) <= f64::from(self.request.water) + 1.0;
        let lifted = if is_wet { shape.chunk.slack(self.request.metadata.true_height_unit()) as f32 } else { 0.0 };
        // The lines that lie most nearly across the view cover the most columns.
        let centre = (origin.xz() + step * OCCLUDER_PARTS as f32 / 2.0).abs();
        let (axis, across, along) = if centre.x > centre.y { (0, Vec2::X, Vec2::Y) } else { (1, Vec2::Y, Vec2::X) };
        // The nearest line is much the same as the farthest of the chunk before.
        let first = if origin.xz()[axis] > 0.0 { OCCLUDER_STRIDE } else { 0 };
        let (first, count, stride) = if self.request.culls_finely {
            (0, OCCLUDER_PARTS + 1, 1)
        } else {
            (first, OCCLUDER_PARTS, OCCLUDER_STRIDE)
        };
        for (line, heights) in shape.occluders[axis].iter().enumerate().skip(first).take(count).step_by(stride) {
            let start = origin.xz() + across * step * line as f32;
            let bearings: [Bearing; OCCLUDER_PARTS + 1] =
                std::array::from_fn(|part| horizon.bearing(start + along * step * part as f32));
            for (ends, height) in bearings.windows(2).zip(heights) {
                horizon.add_occluder([ends[0], ends[1]], origin.y + (height - lifted) * grid.height_unit as f32);
            }
        }
    }
}

#[cfg(test)]
mod tests;
