//! The walk against a supply that is slow, fails, and answers out of order.

use super::*;
use crate::lod::camera::Camera;
use crate::map::chunk::{Chunk, Vertex};
use crate::map::grid::Grid;
use crate::terrain::fake;
use crate::terrain::space::MapToDrawn;
use glam::UVec2;
use std::collections::{BTreeMap, BTreeSet};

const LEVELS: u32 = 5;
const GRID: Grid = Grid { cells: UVec2::new(2, 1), extent: UVec2::new(128, 64), ..fake::GRID };
const MORPH_STEP: f32 = 0.125;

/// A level square whose stated error halves with each level.
fn shape(quad: Quad) -> ChunkShape {
    let (corner, side) = (quad.corner(64).as_i16vec2(), quad.side(64) as i16);
    let vertex = |(x, z)| Vertex { x: corner.x + x * side, y: 0, z: corner.y + z * side, morph: 0 };
    let vertices = [(0, 0), (0, 1), (1, 0), (1, 1)].map(vertex).to_vec();
    let chunk = Chunk {
        error: f32::from(side) / 64.0,
        min_y: 0,
        max_y: 0,
        vertices,
        indices: vec![0, 1, 2, 3],
        packing: Default::default(),
    };
    ChunkShape::new(chunk, quad, 64, 1.0)
}

#[derive(Default)]
struct FakeSupply {
    resident: BTreeMap<Family, Arc<Vec<ChunkShape>>>,
    /// Asked for in the last walk, each with its priority.
    asked: Vec<(Family, f32)>,
    broken: BTreeSet<Family>,
}

impl Supply for FakeSupply {
    type Chunks = Vec<ChunkShape>;

    fn acquire(&mut self, family: Family, priority: Option<f32>) -> Option<Arc<Self::Chunks>> {
        let found = self.resident.get(&family).cloned();
        self.asked.extend(priority.filter(|_| found.is_none()).map(|priority| (family, priority)));
        found
    }

    fn tile_excess(&mut self, _: Node, _: f32) -> f32 {
        0.0
    }

    fn coverage(&self, _: Node) -> Coverage {
        Coverage::Solid
    }
}

impl FakeSupply {
    /// Answers some requests, the least important first.
    fn deliver(&mut self, count: usize) {
        self.asked.retain(|(family, _)| !self.broken.contains(family));
        self.asked.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (family, _) in self.asked.drain(..).take(count) {
            let shapes = match family {
                Family::Root(_) => vec![shape(Quad::ROOT)],
                Family::ChildrenOf(parent) => parent.quad.children().map(shape).to_vec(),
            };
            self.resident.insert(family, Arc::new(shapes));
        }
    }
}

struct Rig {
    metadata: Drawn<Metadata>,
    supply: FakeSupply,
    selection: Selection<Vec<ChunkShape>>,
}

fn view(x: f64) -> View {
    View::new(Camera::new([x, 6.0, 20.0], [x + 9.0, 0.0, 30.0]), UVec2::new(320, 180))
}

impl Rig {
    fn new() -> Self {
        Self {
            metadata: MapToDrawn::IDENTITY.apply(&fake::metadata(GRID, LEVELS)),
            supply: FakeSupply::default(),
            selection: Selection::default(),
        }
    }

    /// Each chosen node with its geomorph.
    fn walk(&mut self, view: View, culling: Culling, morph_step: Option<f32>) -> BTreeMap<Node, f32> {
        let request = Request {
            metadata: &self.metadata,
            view: &view,
            detail: Detail::new(2.0, 1.0),
            culling,
            morph_step,
            water: f32::MIN,
            culls_finely: true,
        };
        self.selection.update(request, &mut self.supply);
        self.selection.chosen.iter().map(|chosen| (chosen.node, chosen.morph)).collect()
    }

    fn settle(&mut self, view: View, culling: Culling) -> BTreeMap<Node, f32> {
        for _ in 0..LEVELS {
            self.walk(view, culling, None);
            self.supply.deliver(usize::MAX);
        }
        self.walk(view, culling, None)
    }
}

fn area(drawn: &BTreeMap<Node, f32>) -> u32 {
    drawn.keys().map(|node| node.quad.side(64).pow(2)).sum()
}

#[test]
fn a_settled_walk_takes_the_coarsest_chunks_within_the_tolerance() {
    let (view, drawn) = (view(10.0), Rig::new().settle(view(10.0), Culling::Off));
    let error = |node: Node| {
        view.screen_space_error(
            shape(node.quad).chunk.error,
            view.node_bounds(&GRID, node, [0.0; 2]).unwrap().distance(),
        )
    };
    for &node in drawn.keys() {
        assert!(error(node) <= 2.0 || node.quad.level == LEVELS - 1, "{node:?}");
        assert!(node.quad.level == 0 || error(Node { quad: node.quad.ancestor(node.quad.level - 1), ..node }) > 2.0);
    }
    assert_eq!(area(&drawn), 128 * 64);
}

#[test]
fn late_answers_in_any_order_leave_no_hole_and_no_pop() {
    let mut rig = Rig::new();
    rig.walk(view(0.0), Culling::Off, None);
    rig.supply.deliver(2);
    let mut last = rig.walk(view(0.0), Culling::Off, None);
    for frame in 0..400 {
        rig.supply.deliver(usize::from(frame % 3 == 0));
        let drawn = rig.walk(view(f64::from(frame.min(100))), Culling::Off, Some(MORPH_STEP));
        assert_eq!(area(&drawn), 128 * 64, "frame {frame}");
        for (node, morph) in &drawn {
            let parent = Node { quad: node.quad.ancestor(node.quad.level.saturating_sub(1)), ..*node };
            let change = match (last.get(node), last.get(&parent)) {
                (Some(before), _) => morph - before,
                (None, Some(&parents)) => (1.0 - morph).max(parents),
                (None, None) => (1.0 - last[&node.children()[0]]).max(*morph),
            };
            assert!(change.abs() <= MORPH_STEP, "{node:?} jumps by {change} in frame {frame}");
        }
        last = drawn;
    }
    assert_eq!(last, Rig::new().settle(view(100.0), Culling::Off));
}

#[test]
fn a_failed_load_leaves_its_parent_drawn_and_a_failed_root_is_named() {
    let mut rig = Rig::new();
    let parent = Node::root(0).children()[0];
    rig.supply.broken.extend([Family::ChildrenOf(parent), Family::Root(1)]);
    let drawn = rig.settle(view(10.0), Culling::Off);
    assert!(drawn.contains_key(&parent) && area(&drawn) == 64 * 64 && rig.selection.bare_cells == [1]);
}

#[test]
fn ground_out_of_view_is_not_asked_for() {
    let mut rig = Rig::new();
    rig.settle(view(70.0), Culling::All);
    // A root's box is so large that it passes each side of the frustum in turn.
    let cells = |family: &Family| match family {
        Family::ChildrenOf(node) if node.quad.level > 1 => Some(node.cell),
        _ => None,
    };
    assert_eq!(rig.supply.resident.keys().filter_map(cells).collect::<BTreeSet<_>>(), [1].into());
}
