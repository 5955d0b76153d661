//! The walk over the quadtrees: cull, split, choose, and raise the horizon. [`Walk::visit`] is the heart of it.

use super::geomorph::NodeState;
use super::occlusion::{Occlusion, raise_horizon};
use super::request::{Culling, Family, Request, Supply};
use super::selection::{Chosen, Selection, VisibleSkirt, append_run};
use crate::lod::shape::{ChunkShape, Run, fetch_ahead};
use crate::lod::view::{Aabb, Placement};
use crate::map::holes::Coverage;
use crate::map::quad::{Node, QuadSquare};
use glam::DVec2;
use std::sync::Arc;

/// Without fine culling, a chunk with no more runs than this is drawn whole, since testing them would cost more.
const FEW_RUNS: usize = 8;

impl<C: AsRef<[ChunkShape]>> Selection<C> {
    /// Chooses the chunks for one frame, and advances the geomorphs by one step.
    pub fn update(&mut self, request: Request, supply: &mut impl Supply<Chunks = C>) {
        self.begin_frame();
        let grid = &request.metadata.grid;
        // The list is taken out while the walk borrows the rest of the selection.
        let mut cell_order = std::mem::take(&mut self.cell_order);
        request.view.order_cells(grid, &mut cell_order);

        let mut occlusion = Occlusion::Undecided;
        for &cell in &cell_order {
            // Roots are held even when they are out of view, so that turning round never shows a hole.
            let root = supply.acquire(Family::Root(cell), Some(f32::INFINITY));
            if let Some(family) = root
                && let Some(trees) = request.metadata.cell(cell)
            {
                let placement = request.view.placement(grid, cell);
                let cell_corner = grid.cell_corner(cell).as_dvec2();
                let mut walk = Walk {
                    request,
                    map_corners: [-cell_corner, grid.extent.as_dvec2() - cell_corner],
                    vantage: request.view.vantage() / grid.spacing - cell_corner,
                    mesh_levels: trees.mesh_levels,
                    placement,
                    supply,
                    occlusion: &mut occlusion,
                    selection: self,
                };
                walk.visit(&Visit::new(Node::root(cell), &family, 0.0));
            } else {
                self.bare_cells.push(cell);
                // A ray may pass under the ground through the gap that this cell leaves.
                occlusion = Occlusion::Off;
            }
        }
        self.cell_order = cell_order;
        self.add_needed_skirts();
    }
}

/// A resident chunk that the walk has reached.
struct Visit<'a, C> {
    node: Node,
    family: &'a Arc<C>,
    shape: &'a ChunkShape,
    /// The chunk has its own shape at 0, and its parent's at 1.
    morph: f32,
}

impl<'a, C: AsRef<[ChunkShape]>> Visit<'a, C> {
    fn new(node: Node, family: &'a Arc<C>, morph: f32) -> Self {
        let shape = &(**family).as_ref()[node.quad.sibling_index()];
        Self { node, family, shape, morph }
    }
}

/// The four children that take a node's place.
struct Children<C> {
    family: Arc<C>,
    morph: f32,
}

/// A square of a chunk that is drawn with one set of tiles: the whole chunk, or a descendant of its node.
#[derive(Clone, Copy)]
struct ChunkPart {
    square: Node,
    /// The corners of the square less any padding, in grid squares from the cell's corner.
    rectangle: [DVec2; 2],
    /// The heights between which the ground is drawn there.
    heights: [f64; 2],
    /// The metres from the eye to the box over the square.
    distance: f32,
}

/// The walk over one cell's quadtree.
struct Walk<'a, S: Supply> {
    request: Request<'a>,
    /// The map's north-west and south-east corners, and the view's vantage, in grid squares from the cell's corner.
    map_corners: [DVec2; 2],
    vantage: DVec2,
    /// The number of levels in the cell's tree of chunks.
    mesh_levels: u32,
    placement: Placement,
    supply: &'a mut S,
    /// All the cells share this, since the ground of one hides that of the next.
    occlusion: &'a mut Occlusion,
    selection: &'a mut Selection<S::Chunks>,
}

impl<S: Supply> Walk<'_, S> {
    /// Selects the ground under one node: nothing, the node's own chunk, or whatever its children select.
    fn visit(&mut self, chunk: &Visit<S::Chunks>) {
        let Visit { node, shape, morph, .. } = *chunk;
        let Some(rectangle) = self.placement.used_square(node.quad) else { return };
        if !self.is_node_visible(node, rectangle, shape.reach) {
            self.occlusion.decide(&self.request, node, shape, morph);
            return;
        }

        let own_heights = [shape.chunk.min_y.into(), shape.chunk.max_y.into()];
        let distance = self.placement.bounds_over(rectangle, own_heights).distance();
        let is_leaf = node.quad.level + 1 >= self.mesh_levels;
        let can_split = !is_leaf || self.request.is_worth_cutting(node, shape);
        if can_split && let Some(children) = self.split(chunk, distance) {
            self.selection.states.record(node, NodeState::Split { children_morph: children.morph });
            fetch_ahead((*children.family).as_ref());
            for child in self.children_front_to_back(node) {
                self.visit(&Visit::new(child, &children.family, children.morph));
            }
            return;
        }

        self.selection.states.record_drawn(node, morph, shape.edge_digests);
        self.occlusion.decide(&self.request, node, shape, morph);
        let whole = ChunkPart { square: node, rectangle, heights: shape.reach, distance };
        if is_leaf {
            self.choose_by_textures(chunk, whole);
        } else {
            self.choose(chunk, whole);
        }

        if let Occlusion::On(horizon) = self.occlusion
            && self.supply.coverage(node) == Coverage::Solid
        {
            raise_horizon(horizon, &self.request, &self.placement, node, shape);
        }
    }

    /// The children, if they are drawn in a chunk's place in this frame. This also asks for any that are wanted.
    fn split(&mut self, chunk: &Visit<S::Chunks>, distance: f32) -> Option<Children<S::Chunks>> {
        let Request { view, detail, morph_step, .. } = self.request;
        let geometric_error = self.request.geometric_error(chunk.shape);
        let mesh_excess = view.screen_space_error(geometric_error, distance) / detail.tolerance;
        // A leaf needs no cutting for its tiles' sake, since it can be drawn a part at a time.
        let is_leaf = chunk.node.quad.level + 1 >= self.mesh_levels;
        let excess = if is_leaf { mesh_excess } else { mesh_excess.max(self.supply.tile_excess(chunk.node, distance)) };
        let wants_split = excess > 1.0;

        let morph = if wants_split {
            self.selection.states.splitting_morph(chunk.node, morph_step)
        } else {
            self.selection.states.merging_morph(chunk.node, morph_step)?
        };

        // An infinite priority is kept for the roots.
        let priority = if wants_split { Some(excess.min(f32::MAX)) } else { None };
        let Some(family) = self.supply.acquire(Family::ChildrenOf(chunk.node), priority) else {
            self.selection.is_coarse |= mesh_excess > 1.0;
            return None;
        };
        let is_merging = !wants_split;
        self.selection.is_morphing |= morph > 0.0 || is_merging;

        // The children start from this chunk's own shape, so they wait until it has reached that.
        if chunk.morph == 0.0 { Some(Children { family, morph }) } else { None }
    }

    /// Chooses part of a chunk that has no children. Textures may have more levels than meshes, so if one tile would be
    /// too coarse, the same mesh is drawn a quarter at a time, each with a tile of its own.
    fn choose_by_textures(&mut self, chunk: &Visit<S::Chunks>, part: ChunkPart) {
        let wants_finer_tiles = self.supply.tile_excess(part.square, part.distance) > 1.0;
        if !wants_finer_tiles {
            self.choose(chunk, part);
            return;
        }
        for square in self.children_front_to_back(part.square) {
            if let Some(quarter) = self.visible_part(chunk, square) {
                self.choose_by_textures(chunk, quarter);
            }
        }
    }

    /// The part of a chunk within a smaller square, unless nothing of it can show.
    fn visible_part(&mut self, chunk: &Visit<S::Chunks>, square: Node) -> Option<ChunkPart> {
        let rectangle = self.placement.used_square(square.quad)?;
        // Finding a part's heights takes a scan of the chunk's triangles, so the last frame's are used if they still hold.
        let heights = match self.selection.states.last_part_heights(square, chunk.morph) {
            Some(heights) => heights,
            None => chunk.shape.heights_over(rectangle, chunk.morph.into())?,
        };
        self.selection.states.record(square, NodeState::Part { morph: chunk.morph, heights });
        // A skirt hangs below the ground, and may show where the ground does not.
        let has_skirt = square.quad.is_on_edge_of(chunk.node.quad);
        let lowest = if has_skirt { chunk.shape.reach[0] } else { heights[0] };
        // A triangle that reaches beyond the part may hang below the curve there.
        let sag = f64::from(self.request.sag(chunk.shape) / self.placement.height_unit());
        if !self.is_node_visible(square, rectangle, [lowest - sag, heights[1]]) {
            return None;
        }
        let distance = self.placement.bounds_over(rectangle, heights).distance();
        Some(ChunkPart { square, rectangle, heights, distance })
    }

    /// Adds part of a chunk to the selection, with those of its runs and skirts that may show.
    fn choose(&mut self, chunk: &Visit<S::Chunks>, part: ChunkPart) {
        let rectangle = part.rectangle;
        let keeps_every_run = self.is_drawn_whole(chunk, part.square, rectangle);

        let first_run = self.selection.runs.len();
        if keeps_every_run && let Some(all_ground) = &chunk.shape.all_ground {
            self.selection.runs.push(all_ground.clone());
        } else {
            for run in &chunk.shape.ground {
                if keeps_every_run || self.is_run_visible(run, rectangle) {
                    append_run(&mut self.selection.runs, first_run, &run.indices);
                }
            }
        }
        let ground = first_run..self.selection.runs.len();

        let owner = self.selection.chosen.len();
        let mut has_skirts = false;
        let may_fill_crack = self.sides_that_may_crack(chunk.node);
        for skirt in &chunk.shape.skirts {
            if may_fill_crack[skirt.side] && (keeps_every_run || self.is_run_visible(&skirt.run, rectangle)) {
                let indices = skirt.run.indices.clone();
                self.selection.visible_skirts.push(VisibleSkirt { owner, side: skirt.side, indices });
                has_skirts = true;
            }
        }

        if ground.is_empty() && !has_skirts {
            return;
        }
        self.selection.chosen.push(Chosen {
            chunks: Arc::clone(chunk.family),
            member: chunk.node.quad.sibling_index(),
            node: chunk.node,
            square: part.square.quad,
            heights: part.heights,
            morph: chunk.morph,
            distance: part.distance,
            ground,
            // The skirts are filled in after the walk, when every neighbour is known.
            skirts: 0..0,
        });
    }

    /// Whether a chunk is drawn with no test of its runs. `rectangle` is `square` less any padding.
    fn is_drawn_whole(&self, chunk: &Visit<S::Chunks>, square: Node, rectangle: [DVec2; 2]) -> bool {
        if self.request.culls_finely || square != chunk.node || chunk.shape.ground.len() > FEW_RUNS {
            return false;
        }
        // A chunk with padding must be tested all the same, so that the runs in the padding are left out.
        let [north_west, south_east] = rectangle;
        let side = square.quad.side(self.request.metadata.grid.cell_size);
        south_east - north_west == DVec2::splat(side.into())
    }

    /// For each of [`SIDES`](crate::lod::skirts::SIDES), whether a skirt there is turned toward the eye and has ground
    /// beside it. The map's rim has no neighbour to leave a crack.
    fn sides_that_may_crack(&self, node: Node) -> [bool; 4] {
        let QuadSquare { corner: north_west, side } = node.quad.square(self.request.metadata.grid.cell_size);
        let south_east = north_west + side;
        let [map_north_west, map_south_east] = self.map_corners;
        let counts_as_facing = self.request.culling == Culling::Off;
        let east = south_east.x < map_south_east.x && (self.vantage.x >= south_east.x || counts_as_facing);
        let north = north_west.y > map_north_west.y && (self.vantage.y <= north_west.y || counts_as_facing);
        let west = north_west.x > map_north_west.x && (self.vantage.x <= north_west.x || counts_as_facing);
        let south = south_east.y < map_south_east.y && (self.vantage.y >= south_east.y || counts_as_facing);
        [east, north, west, south]
    }

    /// Whether a node has any ground, and the box over its `rectangle` between two heights may show.
    fn is_node_visible(&self, node: Node, rectangle: [DVec2; 2], heights: [f64; 2]) -> bool {
        self.is_box_visible(&self.placement.bounds_over(rectangle, heights))
            && self.supply.coverage(node) != Coverage::Void
    }

    /// Whether a run reaches into a rectangle of the cell, and may show.
    fn is_run_visible(&self, run: &Run, rectangle: [DVec2; 2]) -> bool {
        run.reaches(rectangle) && self.is_box_visible(&self.placement.bounds(run.low(), run.high()))
    }

    fn is_box_visible(&self, bounds: &Aabb) -> bool {
        if self.request.culling == Culling::Off {
            return true;
        }
        self.request.view.sees(bounds) && !self.occlusion.hides(bounds)
    }

    fn children_front_to_back(&self, node: Node) -> [Node; 4] {
        self.request.view.order_children(&self.request.metadata.grid, node)
    }
}
