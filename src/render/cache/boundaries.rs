//! The boundary cache: where the ground ends, as a mask for its holes and walls for its sides.
//!
//! A tile's mask and walls come from the same samples, so they meet exactly. Walls show where the ground
//! above them is out of view, so tiles are chosen by a walk of their own, and the ground follows it.

use super::lru::{Cache, Load, REQUIRED, Resource};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Buffer, Image, ImageShape};
use crate::lod::boundary::{self, Mask, Post, WallVertex};
use crate::lod::select::Request;
use crate::map::grid::{Grid, Lattice};
use crate::map::holes::Coverage;
use crate::map::quad::Node;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::{DVec2, IVec2, UVec2, Vec3Swizzles};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Steps between samples along a tile.
const STEPS: u32 = 256;
/// A tile's coverage is kept for this many levels below it.
const SUMMARY_LEVELS: u32 = 4;
/// North, east, south and west.
const OUTWARD: [IVec2; 4] = [IVec2::NEG_Y, IVec2::X, IVec2::Y, IVec2::NEG_X];

/// The mask is bytes until it is uploaded, and the walls are vertices.
pub struct BoundaryTile<M = Image, W = Buffer> {
    pub node: Node,
    pub steps: u32,
    coverage: Coverage,
    /// Only if the coverage is mixed: 0 for a hole, and 255 for ground.
    pub mask: Option<M>,
    /// The coverage of its parts, row by row.
    summary: Vec<Coverage>,
    pub walls: Option<W>,
    pub wall_vertices: u32,
    /// The greatest height of its walls.
    top: f32,
}

type LoadedOutline = BoundaryTile<Vec<u8>, Vec<WallVertex>>;

impl Resource for BoundaryTile {
    type Key = Node;
    type Source = Arc<dyn Terrain>;
    type Loaded = LoadedOutline;
    type Uploader = Frame;

    fn bytes(loaded: &LoadedOutline) -> u64 {
        (size_of_val(loaded)
            + loaded.mask.as_ref().map_or(0, Vec::len)
            + loaded.wall_vertices as usize * size_of::<WallVertex>()) as u64
    }

    fn upload(_: &Self::Source, loaded: LoadedOutline, frame: &mut Frame) -> Result<Self> {
        let BoundaryTile { node, steps, coverage, mask, summary, walls, wall_vertices, top } = loaded;
        let shape = ImageShape::plain(vk::Format::R8_UNORM, UVec2::splat(steps + 1));
        let mask = mask.map(|mask| frame.upload_texture("holes", shape, &mask)).transpose()?;
        let walls = walls.map(|walls| frame.upload_geometry("walls", &[bytemuck::cast_slice(&walls)])).transpose()?;
        Ok(Self { node, steps, coverage, mask, summary, walls, wall_vertices, top })
    }
}

impl Load for BoundaryTile {
    fn load(terrain: &Self::Source, node: Node) -> Result<LoadedOutline> {
        let _span = tracing::info_span!("load boundary").entered();
        let (grid, coverage) = (terrain.grid(), terrain.coverage(node)?);
        let steps = STEPS.min(node.quad.side(grid.cell_size));
        let lattice = Lattice {
            origin: grid.node_corner(node).as_ivec2(),
            step: node.quad.side(grid.cell_size) / steps,
            count: UVec2::splat(steps + 1),
        };
        let (mut walls, mut summary) = (Vec::new(), Vec::new());
        let solid = (coverage == Coverage::Mixed).then(|| terrain.solid(lattice)).transpose()?;
        if let Some(solid) = &solid {
            let (corner, end) = (node.quad.corner(grid.cell_size).as_vec2(), grid.cell_extent(node.cell).as_vec2());
            let heights = &rough_heights(&**terrain, lattice)?;
            Mask { solid, heights, steps: steps as i32, corner, end, step: lattice.step as f32 }.add_walls(&mut walls);
            let across = 1 << SUMMARY_LEVELS;
            let range = |part: u32| part * steps / across..=((part + 1) * steps).div_ceil(across);
            let samples = |n| {
                range(n / across)
                    .flat_map(move |row| range(n % across).map(move |col| solid[(row * (steps + 1) + col) as usize]))
            };
            summary = (0..across * across).map(|n| Coverage::of(samples(n))).collect();
        }
        for outward in rim_sides(grid, node).filter(|_| coverage != Coverage::Void) {
            add_rim(&**terrain, node, lattice, outward, solid.as_deref(), &mut walls)?;
        }
        Ok(BoundaryTile {
            node,
            steps,
            coverage,
            mask: solid.map(|solid| solid.into_iter().map(|is_solid| u8::MAX * u8::from(is_solid)).collect()),
            summary,
            wall_vertices: walls.len() as u32,
            top: walls.iter().map(|vertex| vertex.height).fold(0.0, f32::max),
            walls: Some(walls).filter(|walls| !walls.is_empty()),
        })
    }
}

/// In height units. Samples off the map repeat the last one on it.
fn rough_heights(terrain: &dyn Terrain, lattice: Lattice) -> Result<Vec<f32>> {
    let (grid, elevations, across) = (terrain.grid(), terrain.rough_elevations(lattice, 0.0)?, lattice.count.x);
    let last = (grid.extent - lattice.origin.as_uvec2()) / lattice.step;
    let height = |at: UVec2| grid.height(elevations[(at.y * across + at.x) as usize].into()) as f32;
    Ok((0..lattice.count.element_product()).map(|n| height(UVec2::new(n % across, n / across).min(last))).collect())
}

/// The sides of a node that are the map's rim, each as its outward step.
fn rim_sides(grid: &Grid, node: Node) -> impl Iterator<Item = IVec2> + use<> {
    let from = grid.node_corner(node);
    let to = from + node.quad.side(grid.cell_size);
    let is_rim = [from.y == 0, to.x >= grid.extent.x, to.y >= grid.extent.y, from.x == 0];
    OUTWARD.into_iter().zip(is_rim).filter_map(|(outward, is_rim)| is_rim.then_some(outward))
}

fn add_rim(
    terrain: &dyn Terrain,
    node: Node,
    tile: Lattice,
    outward: IVec2,
    solid: Option<&[bool]>,
    walls: &mut Vec<WallVertex>,
) -> Result<()> {
    let (grid, along, step) = (terrain.grid(), outward.perp().abs(), tile.step as i32);
    let end = (tile.origin + (tile.count.as_ivec2() - 1) * step).min(grid.extent.as_ivec2());
    let start = IVec2::select(outward.cmpgt(IVec2::ZERO), end, tile.origin);
    let steps = ((end - start).dot(along) as u32).div_ceil(tile.step);
    let heights =
        rough_heights(terrain, Lattice { origin: start, step: tile.step, count: along.as_uvec2() * steps + 1 })?;
    let post = |n: u32| {
        let place = (start + along * step * n as i32).min(end);
        let sample = (place - tile.origin + step / 2) / step;
        let is_solid = solid.is_none_or(|solid| solid[(sample.y * tile.count.x as i32 + sample.x) as usize]);
        let place = (place - grid.cell_corner(node.cell).as_ivec2()).as_vec2();
        (Post { place, height: heights[n as usize], outward: outward.as_vec2() }, is_solid)
    };
    for [(one, is_solid), (other, is_other_solid)] in
        (0..steps).map(|n| [post(n), post(n + 1)]).filter(|pair| pair[0].1 || pair[1].1)
    {
        let middle = Post { place: one.place.midpoint(other.place), height: one.height.midpoint(other.height), ..one };
        let [one, other] = [if is_solid { one } else { middle }, if is_other_solid { other } else { middle }];
        walls.extend(boundary::panel(if along.perp() == outward { [one, other] } else { [other, one] }, boundary::TOP));
    }
    Ok(())
}

pub struct BoundaryCache {
    pub cache: Cache<BoundaryTile>,
    has_holes: bool,
    /// The tiles in use, each with whether its children are too.
    chosen: FxHashMap<Node, (Arc<BoundaryTile>, bool)>,
    /// Those whose walls are to be drawn.
    pub walled: Vec<Arc<BoundaryTile>>,
    /// Whether every cell's holes are known.
    pub is_complete: bool,
}

impl BoundaryCache {
    pub fn new(terrain: &Arc<dyn Terrain>) -> Self {
        let (cache, has_holes) = (Cache::new(Arc::clone(terrain)), terrain.metadata().has_holes);
        Self { cache, has_holes, chosen: FxHashMap::default(), walled: Vec::new(), is_complete: !has_holes }
    }

    /// `with_rim` is false if no wall on the rim can show.
    pub fn select(&mut self, request: Request, with_rim: bool) {
        self.chosen.clear();
        self.walled.clear();
        self.is_complete = true;
        let Request { metadata, view, .. } = request;
        let (span, eye) = (metadata.grid.span(), view.camera.eye.xz());
        let is_beyond = |outward: IVec2| {
            with_rim && (eye - span / 2.0).dot(outward.as_dvec2()) > (span / 2.0).dot(outward.abs().as_dvec2())
        };
        if !self.has_holes && !OUTWARD.into_iter().any(is_beyond) {
            return;
        }
        let faces_eye =
            |node| rim_sides(&metadata.grid, node).any(|outward| is_beyond(outward) || with_rim && metadata.has_holes);
        for root in metadata.grid.used_cells().map(Node::root).filter(|&root| metadata.has_holes || faces_eye(root)) {
            let top = metadata.grid.height(metadata.elevations[1]) as f32;
            let priority =
                if self.has_holes { Some(REQUIRED) } else { distance_if_seen(request, root, top).map(|_| 4.0) };
            match priority.and_then(|priority| self.cache.acquire(root, Some(priority)).cloned()) {
                Some(tile) => self.visit(request, tile, &faces_eye),
                None => self.is_complete &= !self.has_holes || self.cache.has_failed(root),
            }
        }
    }

    fn visit(&mut self, request: Request, tile: Arc<BoundaryTile>, faces_eye: &impl Fn(Node) -> bool) {
        let (Request { metadata, view, detail, .. }, node) = (request, tile.node);
        let (step, is_mixed) = (node.quad.side(metadata.grid.cell_size) / tile.steps, tile.coverage == Coverage::Mixed);
        // A coarse mask may miss a small hole, and so have no wall to say how high it lies.
        let top = if is_mixed { metadata.grid.height(metadata.elevations[1]) as f32 } else { tile.top };
        let distance =
            distance_if_seen(request, node, top).filter(|_| is_mixed || tile.walls.is_some() && faces_eye(node));
        let pixels = distance.map_or(0.0, |distance| {
            view.screen_space_error((f64::from(step) * metadata.grid.spacing) as f32, distance)
        });
        let sketch = distance.map_or(0.0, |_| detail.least_excess(metadata, node.quad.level));
        let excess = sketch.max(pixels / detail.texel_limit.min(detail.tolerance));
        let mut is_split = excess > 1.0 && step > 1;
        let children = node.children().map(|child| {
            let is_wanted = excess > 1.0
                && step > 1
                && (is_mixed || faces_eye(child))
                && distance_if_seen(request, child, top).is_some();
            let found = is_wanted.then(|| self.cache.acquire(child, Some(excess.min(f32::MAX))).cloned())?;
            is_split &= found.is_some();
            found
        });
        if is_split {
            children.into_iter().flatten().for_each(|child| self.visit(request, child, faces_eye));
        } else if distance.is_some() && tile.walls.is_some() {
            self.walled.push(Arc::clone(&tile));
        }
        self.chosen.insert(node, (tile, is_split));
    }

    /// The finest tile in use that holds all of `node`, and whether it is the node's own and is split.
    fn holding(&self, node: Node) -> Option<(&Arc<BoundaryTile>, bool)> {
        let (tile, is_split) =
            (0..=node.quad.level).map_while(|level| self.chosen.get(&node.ancestor(level))).last()?;
        Some((tile, *is_split && tile.node == node))
    }

    /// Whether its quarters have masks of their own.
    pub fn is_split(&self, node: Node) -> bool {
        self.has_holes
            && self.holding(node).is_some_and(|(tile, is_split)| is_split && tile.coverage == Coverage::Mixed)
    }

    /// A cell counts as void until its holes are known.
    pub fn coverage(&self, node: Node) -> Coverage {
        if !self.has_holes {
            return Coverage::Solid;
        }
        let Some((tile, is_split)) = self.holding(node) else { return Coverage::Void };
        if tile.coverage != Coverage::Mixed || is_split {
            return tile.coverage;
        }
        let ((corner, side), (own, width)) =
            (tile.node.quad.square(1 << SUMMARY_LEVELS), node.quad.square(1 << SUMMARY_LEVELS));
        let parts = |at: DVec2| (at - corner) / side * f64::from(1 << SUMMARY_LEVELS);
        let (from, to) = (parts(own).as_usizevec2(), parts(own + width).ceil().as_usizevec2());
        let mut all = (from.y..to.y).flat_map(|row| &tile.summary[row << SUMMARY_LEVELS..][from.x..to.x]);
        let first = all.next().copied().unwrap_or(Coverage::Mixed);
        if all.all(|&other| other == first) { first } else { Coverage::Mixed }
    }

    /// The tile whose mask a piece of ground needs, if it needs one.
    pub fn mask(&self, node: Node) -> Option<Arc<BoundaryTile>> {
        (self.coverage(node) == Coverage::Mixed).then(|| self.holding(node).map(|(tile, _)| Arc::clone(tile)))?
    }
}

fn distance_if_seen(Request { metadata, view, water, .. }: Request, node: Node, top: f32) -> Option<f32> {
    // Walls stand a little above the ground, and finer ones may be higher still.
    let (base, top) = (metadata.grid.height(metadata.base()), f64::from(top.max(water)));
    view.node_bounds(&metadata.grid, node, [base, top + (top - base) / 8.0])
        .filter(|bounds| view.sees(bounds))
        .map(|bounds| bounds.distance())
}
