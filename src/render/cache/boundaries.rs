//! The boundary cache: where the ground ends, as a mask for its holes and walls for its sides.
//!
//! A tile's mask and walls come from the same samples, so they meet exactly. A wall may show where the ground above it
//! is out of view, so the tiles are chosen by a walk of their own, before the ground is. The methods then follow that
//! choice: they skip void nodes, and split a piece of ground wherever the masks are split.

use super::demand::PoolScale;
use super::lru::{Cache, Load, REQUIRED, Resource, priority_of_excess};
use super::rim::{OUTWARD, add_rim_wall, rim_sides, rough_heights};
use crate::gpu::frames::Frame;
use crate::gpu::memory::ImageShape;
use crate::gpu::pools::{Footprint, GeometryRange, ImageKind, PoolDemand, PoolId, PooledImage};
use crate::gpu::staging::{Staged, Stager};
use crate::lod::boundary::Mask;
use crate::lod::select::Request;
use crate::map::grid::Lattice;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, QuadSquare, node_count};
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::{DVec2, IVec2, UVec2};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most steps between samples along a tile.
const MOST_STEPS: u32 = 256;
/// A tile with holes keeps the coverage of this many parts along each side, which is four levels below it.
const PARTS_ALONG_TILE: u32 = 16;
/// The priority of a root tile on a map without holes. It has only walls, so a picture can do without it.
const RIM_ROOT_PRIORITY: f32 = 4.0;

/// The holes and the walls of one node. The mask `M` and the walls `W` are staged until they are uploaded.
pub struct BoundaryTile<M = PooledImage, W = GeometryRange> {
    pub node: Node,
    /// The number of steps between samples along one side.
    pub steps: u32,
    coverage: Coverage,
    /// Each sample is 0 in a hole and 255 on ground. There is a mask only if the coverage is mixed.
    pub mask: Option<M>,
    /// The coverage of the tile's parts, row by row. It is empty unless the coverage is mixed.
    part_coverage: Vec<Coverage>,
    pub walls: Option<W>,
    pub wall_vertices: u32,
    /// The greatest height of its walls, in height units.
    wall_top: f32,
}

type LoadedBoundary = BoundaryTile<Staged, Staged>;

fn mask_kind(steps: u32) -> ImageKind {
    ImageKind::texture("holes", ImageShape::plain(vk::Format::R8_UNORM, UVec2::splat(steps + 1)))
}

impl BoundaryTile {
    /// The coverage of a node within a tile of mixed coverage, from the parts that the node overlaps.
    fn coverage_within(&self, node: Node) -> Coverage {
        let QuadSquare { corner: tile_corner, side: tile_side } = self.node.quad.square(PARTS_ALONG_TILE);
        let QuadSquare { corner: node_corner, side: node_side } = node.quad.square(PARTS_ALONG_TILE);
        let in_parts = |place: DVec2| (place - tile_corner) / tile_side * f64::from(PARTS_ALONG_TILE);
        let from = in_parts(node_corner).as_usizevec2();
        let to = in_parts(node_corner + node_side).ceil().as_usizevec2();

        let row = |y: usize| &self.part_coverage[y * PARTS_ALONG_TILE as usize..][from.x..to.x];
        let mut parts = (from.y..to.y).flat_map(row);
        let Some(&first) = parts.next() else { return Coverage::Mixed };
        if parts.all(|&part| part == first) { first } else { Coverage::Mixed }
    }
}

impl Resource for BoundaryTile {
    type Key = Node;
    type Source = Arc<dyn Terrain>;
    type Loaded = LoadedBoundary;
    type Uploader = Frame;

    fn footprint(loaded: &LoadedBoundary) -> Footprint {
        Footprint {
            images: [loaded.mask.as_ref().map(|_| mask_kind(loaded.steps)), None],
            geometry_bytes: loaded.walls.as_ref().map_or(0, Staged::size),
            other_bytes: size_of::<Self>() as u64,
        }
    }

    fn upload_bytes(loaded: &LoadedBoundary) -> u64 {
        loaded.mask.iter().chain(&loaded.walls).map(Staged::size).sum()
    }

    fn upload(_: &Self::Source, loaded: LoadedBoundary, frame: &mut Frame) -> Result<Self> {
        let BoundaryTile { node, steps, coverage, mask, part_coverage, walls, wall_vertices, wall_top } = loaded;
        let mask = match mask {
            Some(texels) => Some(frame.upload_pooled_texture(mask_kind(steps), texels)?),
            None => None,
        };
        let walls = match walls {
            Some(vertices) => Some(frame.upload_pooled_geometry(vertices)?),
            None => None,
        };
        Ok(Self { node, steps, coverage, mask, part_coverage, walls, wall_vertices, wall_top })
    }
}

impl Load for BoundaryTile {
    fn load(terrain: &Self::Source, node: Node, stager: &Stager) -> Result<LoadedBoundary> {
        let _span = tracing::info_span!("load boundary").entered();
        let grid = terrain.grid();
        let coverage = terrain.coverage(node)?;
        let side = node.quad.side(grid.cell_size);
        let steps = MOST_STEPS.min(side);
        let origin = grid.node_corner(node).as_ivec2();
        let lattice = Lattice { origin, step: side / steps, count: UVec2::splat(steps + 1) };

        let solid = if coverage == Coverage::Mixed { Some(terrain.solid(lattice)?) } else { None };
        let mut walls = Vec::new();
        let mut part_coverage = Vec::new();
        if let Some(solid) = &solid {
            let heights = rough_heights(&**terrain, lattice)?;
            let mask = Mask {
                solid,
                heights: &heights,
                steps: steps as i32,
                corner: node.quad.corner(grid.cell_size).as_vec2(),
                end: grid.cell_extent(node.cell).as_vec2(),
                step: lattice.step as f32,
            };
            mask.add_walls(&mut walls);
            part_coverage = coverage_of_parts(solid, steps);
        }
        if coverage != Coverage::Void {
            for outward in rim_sides(grid, node) {
                add_rim_wall(&**terrain, node, lattice, outward, solid.as_deref(), &mut walls)?;
            }
        }

        Ok(BoundaryTile {
            node,
            steps,
            coverage,
            mask: solid.map(|solid| stage_mask(&solid, stager)),
            part_coverage,
            wall_vertices: walls.len() as u32,
            wall_top: walls.iter().map(|vertex| vertex.height).fold(0.0, f32::max),
            walls: if walls.is_empty() { None } else { Some(stager.stage(&[bytemuck::cast_slice(&walls)])) },
        })
    }
}

fn stage_mask(solid: &[bool], stager: &Stager) -> Staged {
    let texels: Vec<_> = solid.iter().map(|&is_solid| if is_solid { u8::MAX } else { 0 }).collect();
    stager.stage(&[&texels])
}

/// The coverage of each part of a tile, row by row. A part includes the samples on its edges.
fn coverage_of_parts(solid: &[bool], steps: u32) -> Vec<Coverage> {
    let samples_along = |part: u32| part * steps / PARTS_ALONG_TILE..=((part + 1) * steps).div_ceil(PARTS_ALONG_TILE);
    let mut parts = Vec::with_capacity(PARTS_ALONG_TILE.pow(2) as usize);
    for part_y in 0..PARTS_ALONG_TILE {
        for part_x in 0..PARTS_ALONG_TILE {
            let row = |y: u32| samples_along(part_x).map(move |x| solid[(y * (steps + 1) + x) as usize]);
            parts.push(Coverage::of(samples_along(part_y).flat_map(row)));
        }
    }
    parts
}

/// The view that one walk chooses tiles for.
#[derive(Clone, Copy)]
struct Walk<'a> {
    request: Request<'a>,
    /// This is false if no wall on the rim can show.
    with_rim: bool,
}

impl Walk<'_> {
    /// Whether a rim wall that faces `outward` can show, because the eye is beyond that side of the map.
    fn sees_rim_side(&self, outward: IVec2) -> bool {
        let half_span = self.request.metadata.grid.span() / 2.0;
        let eye_from_centre = self.request.view.vantage() - half_span;
        self.with_rim && eye_from_centre.dot(outward.as_dvec2()) > half_span.dot(outward.abs().as_dvec2())
    }

    /// Whether a node has a rim wall that may face the eye. On a map with holes, every rim wall counts.
    fn may_see_rim_of(&self, node: Node) -> bool {
        let metadata = self.request.metadata;
        let counts_every_side = self.with_rim && metadata.has_holes;
        rim_sides(&metadata.grid, node).any(|outward| self.sees_rim_side(outward) || counts_every_side)
    }

    /// The height of the map's highest ground, in height units.
    fn map_top(&self) -> f32 {
        let metadata = self.request.metadata;
        metadata.grid.height(metadata.elevations[1]) as f32
    }

    /// The metres to a node's walls, which rise from the map's base to `top`, or `None` if they are out of view.
    fn distance_if_in_view(&self, node: Node, top: f32) -> Option<f32> {
        let Request { metadata, view, water, .. } = self.request;
        let base = metadata.grid.height(metadata.base());
        let top = f64::from(top.max(water));
        // Walls stand a little above the ground, and finer ones may be higher still.
        let margin = (top - base) / 8.0;
        let bounds = view.node_bounds(&metadata.grid, node, [base, top + margin])?;
        if view.sees(&bounds) { Some(bounds.distance()) } else { None }
    }

    /// How many times too coarse a node's tile is at `distance`, if its samples are `step` grid squares apart.
    fn excess(&self, node: Node, step: u32, distance: f32) -> f32 {
        let Request { metadata, view, detail, .. } = self.request;
        let step_pixels = view.screen_space_error((f64::from(step) * metadata.grid.spacing) as f32, distance);
        let placeholder_excess = detail.least_excess(metadata, node.quad.level);
        placeholder_excess.max(step_pixels / detail.texel_limit.min(detail.tolerance))
    }
}

/// A tile that the last walk chose.
struct ChosenTile {
    tile: Arc<BoundaryTile>,
    /// Whether the walk went on to its children.
    is_split: bool,
}

impl ChosenTile {
    /// Whether this is the tile of `node` itself, and is split.
    fn splits(&self, node: Node) -> bool {
        self.is_split && self.tile.node == node
    }
}

/// The boundary tiles of one terrain, and the choice of them for the latest view.
pub struct BoundaryCache {
    pub cache: Cache<BoundaryTile>,
    has_holes: bool,
    chosen: FxHashMap<Node, ChosenTile>,
    /// The tiles whose walls are to be drawn.
    pub walled: Vec<Arc<BoundaryTile>>,
    /// Whether every cell's holes are known.
    pub is_complete: bool,
}

impl BoundaryCache {
    pub fn new(terrain: &Arc<dyn Terrain>) -> Self {
        let has_holes = terrain.metadata().has_holes;
        Self {
            cache: Cache::new(Arc::clone(terrain)),
            has_holes,
            chosen: FxHashMap::default(),
            walled: Vec::new(),
            is_complete: !has_holes,
        }
    }

    /// Lists the pool of masks, if the map has holes. It needs no more than the map has tiles.
    pub fn demand_pools(&self, scale: PoolScale, demands: &mut Vec<PoolDemand>) {
        if !self.has_holes {
            return;
        }
        let grid = self.cache.source.grid();
        let steps = MOST_STEPS.min(grid.cell_size);
        let cells = grid.used_cells().count() as u64;
        let tiles = cells * node_count((grid.cell_size / steps).ilog2() + 1) as u64;
        let most = tiles.min(cells + scale.tiles(MOST_STEPS));
        PoolDemand { pool: PoolId::Images(mask_kind(steps)), most, weight: 1 }.add_to(demands);
    }

    /// Chooses and acquires the tiles of a view. `with_rim` is false if no wall on the rim can show.
    pub fn select(&mut self, request: Request, with_rim: bool) {
        self.chosen.clear();
        self.walled.clear();
        self.is_complete = true;

        let walk = Walk { request, with_rim };
        if !self.has_holes && !OUTWARD.into_iter().any(|outward| walk.sees_rim_side(outward)) {
            return;
        }
        for root in request.metadata.grid.used_cells().map(Node::root) {
            let priority = if self.has_holes {
                REQUIRED
            } else if walk.may_see_rim_of(root) && walk.distance_if_in_view(root, walk.map_top()).is_some() {
                RIM_ROOT_PRIORITY
            } else {
                continue;
            };
            if let Some(tile) = self.cache.acquire(root, Some(priority)).cloned() {
                self.visit(&walk, tile);
            } else if self.has_holes && !self.cache.has_failed(root) {
                self.is_complete = false;
            }
        }
    }

    /// Chooses a resident tile. It is split if it is too coarse and all the children that can show are resident.
    fn visit(&mut self, walk: &Walk, tile: Arc<BoundaryTile>) {
        let node = tile.node;
        let step = node.quad.side(walk.request.metadata.grid.cell_size) / tile.steps;
        let is_mixed = tile.coverage == Coverage::Mixed;
        // A coarse mask may miss a small hole, and so have no wall to say how high it lies.
        let top = if is_mixed { walk.map_top() } else { tile.wall_top };
        let can_show = is_mixed || (tile.walls.is_some() && walk.may_see_rim_of(node));
        let distance = if can_show { walk.distance_if_in_view(node, top) } else { None };
        let excess = distance.map_or(0.0, |distance| walk.excess(node, step, distance));

        let mut is_split = excess > 1.0 && step > 1;
        let mut children = [const { None }; 4];
        if is_split {
            for (child, child_tile) in node.children().into_iter().zip(&mut children) {
                if (is_mixed || walk.may_see_rim_of(child)) && walk.distance_if_in_view(child, top).is_some() {
                    *child_tile = self.cache.acquire(child, Some(priority_of_excess(excess))).cloned();
                    is_split &= child_tile.is_some();
                }
            }
        }

        if is_split {
            for child in children.into_iter().flatten() {
                self.visit(walk, child);
            }
        } else if distance.is_some() && tile.walls.is_some() {
            self.walled.push(Arc::clone(&tile));
        }
        self.chosen.insert(node, ChosenTile { tile, is_split });
    }

    /// The finest chosen tile that covers all of `node`.
    fn covering(&self, node: Node) -> Option<&ChosenTile> {
        (0..=node.quad.level).map_while(|level| self.chosen.get(&node.ancestor(level))).last()
    }

    /// Whether the quarters of `node` have masks of their own.
    pub fn is_split(&self, node: Node) -> bool {
        self.has_holes
            && self.covering(node).is_some_and(|chosen| chosen.splits(node) && chosen.tile.coverage == Coverage::Mixed)
    }

    /// Whether `node` is ground, holes or both, by the chosen tiles. A cell counts as void until its holes are known.
    pub fn coverage(&self, node: Node) -> Coverage {
        if !self.has_holes {
            return Coverage::Solid;
        }
        let Some(chosen) = self.covering(node) else { return Coverage::Void };
        if chosen.tile.coverage != Coverage::Mixed || chosen.splits(node) {
            return chosen.tile.coverage;
        }
        chosen.tile.coverage_within(node)
    }

    /// The tile whose mask a piece of ground needs, if it needs one.
    pub fn mask(&self, node: Node) -> Option<Arc<BoundaryTile>> {
        if self.coverage(node) != Coverage::Mixed {
            return None;
        }
        Some(Arc::clone(&self.covering(node)?.tile))
    }
}
