//! Tests of the walk against a supply that is slow, fails, and answers out of order.

use super::{Culling, Family, Request, Selection, Supply};
use crate::lod::camera::Camera;
use crate::lod::shape::ChunkShape;
use crate::lod::view::{Detail, View};
use crate::map::chunk::{Chunk, Vertex};
use crate::map::grid::Grid;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::terrain::fake;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use glam::UVec2;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

const LEVELS: u32 = 5;
const CELL_SIZE: u32 = 64;
const CELL_AREA: u32 = CELL_SIZE * CELL_SIZE;
/// Two cells, side by side.
const GRID: Grid = Grid { cells: UVec2::new(2, 1), extent: UVec2::new(2 * CELL_SIZE, CELL_SIZE), ..fake::GRID };
const TOLERANCE: f32 = 2.0;
const MORPH_STEP: f32 = 0.125;

/// A level square whose stated error halves with each level.
fn shape(quad: Quad) -> ChunkShape {
    let corner = quad.corner(CELL_SIZE).as_i16vec2();
    let side = quad.side(CELL_SIZE) as i16;
    let vertex = |east: i16, south: i16| Vertex { x: corner.x + east, y: 0, z: corner.y + south, morph: 0 };
    let chunk = Chunk {
        error: f32::from(side) / CELL_SIZE as f32,
        min_y: 0,
        max_y: 0,
        vertices: vec![vertex(0, 0), vertex(0, side), vertex(side, 0), vertex(side, side)],
        indices: vec![0, 1, 2, 3],
        packing: Default::default(),
    };
    ChunkShape::new(chunk, quad, CELL_SIZE, 1.0)
}

/// A family that a walk has asked for.
struct Asked {
    family: Family,
    priority: f32,
}

/// A supply that loads nothing until it is told to.
#[derive(Default)]
struct FakeSupply {
    resident: BTreeMap<Family, Arc<Vec<ChunkShape>>>,
    /// What has been asked for since the last delivery.
    asked: Vec<Asked>,
    /// The families that never arrive.
    broken: BTreeSet<Family>,
}

impl Supply for FakeSupply {
    type Chunks = Vec<ChunkShape>;

    fn acquire(&mut self, family: Family, priority: Option<f32>) -> Option<Arc<Self::Chunks>> {
        if let Some(chunks) = self.resident.get(&family) {
            return Some(Arc::clone(chunks));
        }
        if let Some(priority) = priority {
            self.asked.push(Asked { family, priority });
        }
        None
    }

    fn tile_excess(&mut self, _: Node, _: f32) -> f32 {
        0.0
    }

    fn coverage(&self, _: Node) -> Coverage {
        Coverage::Solid
    }
}

impl FakeSupply {
    /// Answers `count` requests, the least important first, and forgets the rest.
    fn deliver(&mut self, count: usize) {
        self.asked.retain(|asked| !self.broken.contains(&asked.family));
        self.asked.sort_by(|a, b| a.priority.total_cmp(&b.priority));
        for Asked { family, .. } in self.asked.drain(..).take(count) {
            let shapes = match family {
                Family::Root(_) => vec![shape(Quad::ROOT)],
                Family::ChildrenOf(parent) => parent.quad.children().map(shape).to_vec(),
            };
            self.resident.insert(family, Arc::new(shapes));
        }
    }
}

/// Each node that a walk chose, with its morph.
type Morphs = BTreeMap<Node, f32>;

/// A selection with its terrain and its supply.
struct Rig {
    metadata: Drawn<Metadata>,
    supply: FakeSupply,
    selection: Selection<Vec<ChunkShape>>,
}

impl Rig {
    fn new() -> Self {
        Self {
            metadata: MapToDrawn::IDENTITY.apply(&fake::metadata(GRID, LEVELS)),
            supply: FakeSupply::default(),
            selection: Selection::default(),
        }
    }

    /// Selects one frame.
    fn walk(&mut self, view: View, culling: Culling, morph_step: Option<f32>) -> Morphs {
        let request = Request {
            metadata: &self.metadata,
            view: &view,
            detail: Detail::new(TOLERANCE, 1.0),
            culling,
            morph_step,
            water: f32::MIN,
            culls_finely: true,
        };
        self.selection.update(request, &mut self.supply);
        self.selection.chosen.iter().map(|chosen| (chosen.node, chosen.morph)).collect()
    }

    /// Selects a frame once all that the view wants has arrived.
    fn settle(&mut self, view: View, culling: Culling) -> Morphs {
        for _ in 0..LEVELS {
            self.walk(view, culling, None);
            self.supply.deliver(usize::MAX);
        }
        self.walk(view, culling, None)
    }
}

/// A view from just above the ground, `east` metres from the map's western edge, that looks south-east.
fn view_from(east: f64) -> View {
    View::new(Camera::new([east, 6.0, 20.0], [east + 9.0, 0.0, 30.0]), UVec2::new(320, 180))
}

/// The grid squares that the chosen nodes cover.
fn area(drawn: &Morphs) -> u32 {
    drawn.keys().map(|node| node.quad.side(CELL_SIZE).pow(2)).sum()
}

/// A node's parent, or the node itself if it is a root.
fn parent_of(node: Node) -> Node {
    node.ancestor(node.quad.level.saturating_sub(1))
}

/// The share of a whole morph by which the ground under a chosen node has moved since the previous frame.
fn movement(node: Node, morph: f32, previous: &Morphs) -> f32 {
    if let Some(previous_morph) = previous.get(&node) {
        morph - previous_morph
    } else if let Some(&parent_morph) = previous.get(&parent_of(node)) {
        // The parent has split. It should have had its own shape, and this node should start from that.
        (1.0 - morph).max(parent_morph)
    } else {
        // The children have merged. They should have had this node's shape, and so should the node.
        let child_morph = previous[&node.children()[0]];
        (1.0 - child_morph).max(morph)
    }
}

#[test]
fn a_settled_walk_takes_the_coarsest_chunks_within_the_tolerance() {
    let view = view_from(10.0);
    let drawn = Rig::new().settle(view, Culling::Off);
    let error = |node: Node| {
        let distance = view.node_bounds(&GRID, node, [0.0; 2]).unwrap().distance();
        view.screen_space_error(shape(node.quad).chunk.error, distance)
    };
    for &node in drawn.keys() {
        assert!(error(node) <= TOLERANCE || node.quad.level == LEVELS - 1, "{node:?}");
        assert!(node.quad.level == 0 || error(parent_of(node)) > TOLERANCE);
    }
    assert_eq!(area(&drawn), 2 * CELL_AREA);
}

#[test]
fn late_answers_in_any_order_leave_no_hole_and_no_pop() {
    let mut rig = Rig::new();
    // The first walk asks for the two roots, and the second draws them.
    rig.walk(view_from(0.0), Culling::Off, None);
    rig.supply.deliver(2);
    let mut previous = rig.walk(view_from(0.0), Culling::Off, None);

    for frame in 0..400 {
        let arrivals = if frame % 3 == 0 { 1 } else { 0 };
        rig.supply.deliver(arrivals);
        let drawn = rig.walk(view_from(f64::from(frame.min(100))), Culling::Off, Some(MORPH_STEP));
        assert_eq!(area(&drawn), 2 * CELL_AREA, "frame {frame}");
        for (&node, &morph) in &drawn {
            let change = movement(node, morph, &previous);
            assert!(change.abs() <= MORPH_STEP, "{node:?} jumps by {change} in frame {frame}");
        }
        previous = drawn;
    }
    assert_eq!(previous, Rig::new().settle(view_from(100.0), Culling::Off));
}

#[test]
fn a_failed_load_leaves_its_parent_drawn_and_a_failed_root_is_named() {
    let mut rig = Rig::new();
    let parent = Node::root(0).children()[0];
    rig.supply.broken.extend([Family::ChildrenOf(parent), Family::Root(1)]);
    let drawn = rig.settle(view_from(10.0), Culling::Off);
    assert!(drawn.contains_key(&parent));
    assert_eq!(area(&drawn), CELL_AREA);
    assert_eq!(rig.selection.bare_cells, [1]);
}

#[test]
fn ground_out_of_view_is_not_asked_for() {
    let mut rig = Rig::new();
    rig.settle(view_from(70.0), Culling::All);
    let mut refined_cells = BTreeSet::new();
    for family in rig.supply.resident.keys() {
        // The top levels do not count, since a box so large passes each side of the frustum in turn.
        if let Family::ChildrenOf(node) = family
            && node.quad.level > 1
        {
            refined_cells.insert(node.cell);
        }
    }
    assert_eq!(refined_cells, [1].into());
}
