//! Hardware tessellation. [`lod::patches`](crate::lod::patches) chooses the patches, and the device divides them.
//!
//! Cantlay, "DirectX 11 Terrain Tessellation", 2011.

use super::method::{LodMethod, Status};
use super::sheets::{Contents, Eased, Sheets};
use crate::gpu::descriptors::{Binding, DescriptorAllocator, TEXTURE, UNIFORMS};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::pipeline::{Program, VertexStream, shader};
use crate::lod::error_tree::{PATCH_QUADS, PatchError};
use crate::lod::horizon::Horizon;
use crate::lod::patches::{BESIDE, PatchTree, Square};
use crate::lod::rules::{Criterion, DistanceRule, RULE_SIDE};
use crate::lod::select::{Culling, Request};
use crate::lod::view::{Aabb, Placement};
use crate::map::holes::Coverage;
use crate::mesh::heightfield::Heightfield;
use crate::render::cache::boundaries::BoundaryCache;
use crate::render::cache::lru::AnyCache;
use crate::render::cache::tile_caches::TileCaches;
use crate::render::counts::Counts;
use crate::render::interface::SheetUniforms;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::{FRAGMENTS, GroundPipelines};
use crate::render::settings::Settings;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, IVec2, UVec2, Vec2, Vec3Swizzles};
use std::ops::Range;
use std::sync::Arc;

const FOUR_FLOATS: (vk::Format, u32) = (vk::Format::R32G32B32A32_SFLOAT, 16);
const SMOOTH: Program = Program {
    shaders: &[shader!("patch.vert"), shader!("patch.tesc"), shader!("patch.tese")],
    fragments: FRAGMENTS,
    streams: &[VertexStream { rate: vk::VertexInputRate::VERTEX, attributes: &[FOUR_FLOATS; 2] }],
    topology: vk::PrimitiveTopology::PATCH_LIST,
};
const FACETED: Program = Program {
    shaders: &[shader!("patch.vert"), shader!("patch.tesc"), shader!("patch_flat.tese"), shader!("faceted.geom")],
    fragments: &[shader!("faceted.frag")],
    ..SMOOTH
};

/// The share of the tolerance that patches are chosen for. The rest covers the longer triangles along a coarser neighbour.
const SHARE: f32 = 0.85;
/// A node this many times its own width outside the view has no effect on the patches in it.
const MARGIN: f32 = 2.0;

struct HeightMap(Image);

impl Contents for HeightMap {
    type Loaded = Vec<i16>;

    fn load(heights: Heightfield, stride: i32) -> Vec<i16> {
        let rows = heights.samples.chunks(heights.size as usize + 1).step_by(stride as usize);
        rows.flat_map(|row| row.iter().step_by(stride as usize)).copied().collect()
    }

    fn bytes(samples: &Vec<i16>) -> u64 {
        2 * samples.len() as u64
    }

    fn upload(samples: Vec<i16>, frame: &mut Frame) -> Result<Self> {
        let shape = ImageShape::plain(vk::Format::R16_SINT, UVec2::splat(samples.len().isqrt() as u32));
        frame.upload_texture("heights", shape, bytemuck::cast_slice(&samples)).map(Self)
    }
}

/// The one vertex of a patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Patch {
    /// In grid squares, from its sheet's corner.
    corner: Vec2,
    side: f32,
    /// The morph of its inside and of each edge. Under the distance rule they are its levels instead, negated.
    inner: f32,
    outer: [f32; 4],
}

/// The patches in one frame's view.
struct Chooser<'a> {
    request: Request<'a>,
    sheets: &'a Sheets<HeightMap>,
    placement: Placement,
    tolerance: f32,
    /// Takes the place of the tolerance.
    rule: Option<DistanceRule>,
}

impl Chooser<'_> {
    fn side(&self, square: Square) -> u32 {
        self.sheets.sizes.side >> square.level
    }

    /// `None` off the map.
    fn ground(&self, square: Square) -> Option<(PatchError, Aabb)> {
        let errors = self.sheets.errors(square.place >> square.level)?;
        let ground = errors.at(square.level, (square.place & ((1 << square.level) - 1)).as_uvec2());
        let (side, extent) = (self.side(square) as i32, self.request.metadata.grid.extent.as_ivec2());
        let point = |at: IVec2, height: i16| {
            DVec3::new(at.x.into(), f32::from(height).max(self.request.water).into(), at.y.into())
        };
        let (from, to) = (square.place * side, ((square.place + 1) * side).min(extent));
        to.cmpgt(from).all().then(|| (ground, self.placement.bounds(point(from, ground.low), point(to, ground.high))))
    }

    /// What the patches in a square can reach, which for a morphing one is what its parent can.
    fn reach(&self, tree: &PatchTree, square: Square) -> Option<Aabb> {
        let own = self.ground(square)?.1;
        let is_at_rest = tree.morph(square) == 1.0;
        let heights = if is_at_rest { own } else { self.ground(square.ancestor(square.level - 1))?.1 };
        Some(Aabb { low: own.low.with_y(heights.low.y), high: own.high.with_y(heights.high.y) })
    }

    /// Ground hides what is behind it only from an eye above it.
    fn horizon(&self, tree: &PatchTree) -> Option<Horizon> {
        let (level, eye) = (self.sheets.sizes.side.ilog2(), self.placement.eye().xz());
        let under = self.reach(tree, tree.cover(Square { level, place: eye.floor().as_ivec2() }))?;
        let is_above =
            under.high.y < 0.0 && under.low.xz().cmple(Vec2::ZERO).all() && under.high.xz().cmpge(Vec2::ZERO).all();
        (is_above && self.request.culling == Culling::All && self.rule.is_none())
            .then(|| Horizon::new(self.request.view))
    }

    fn excess(&self, square: Square) -> f32 {
        let (Request { view, metadata, culling, water, .. }, side) = (self.request, self.side(square));
        let Some((ground, bounds)) = self.ground(square).filter(|_| side > PATCH_QUADS) else { return 0.0 };
        if self.rule.is_some() {
            return f32::from(side > RULE_SIDE);
        }
        let outside = if culling == Culling::Off { 0.0 } else { view.distance_outside(&bounds) };
        let weight = (1.0 - outside / (MARGIN * side as f32 * metadata.grid.spacing as f32)).max(0.0);
        let error = ground.flooded(water) * metadata.grid.height_unit as f32;
        weight * view.screen_space_error(error, bounds.distance()) / (SHARE * self.tolerance)
    }

    /// Ground under water takes the lowest level.
    fn level(&self, rule: DistanceRule, square: Square) -> f32 {
        let dry = self.ground(square).filter(|(ground, _)| f32::from(ground.high) > self.request.water);
        dry.map_or(1.0, |(_, bounds)| rule.level(bounds.distance()))
    }

    /// Also gives the stride of the heights that it needs.
    fn patch(&self, tree: &PatchTree, leaf: Square) -> (Patch, f32) {
        let side = self.side(leaf) as f32;
        let corner = (leaf.place & ((1 << leaf.level) - 1)).as_vec2() * side;
        let Some(rule) = self.rule else {
            let patch = Patch {
                corner,
                side,
                inner: tree.morph(leaf),
                outer: tree.edge_morphs(leaf, |other| self.ground(other).is_some()),
            };
            return (patch, side / PATCH_QUADS as f32);
        };
        let own = self.level(rule, leaf);
        let outer = BESIDE.map(|step| own.max(self.level(rule, leaf.beside(step))));
        (
            Patch { corner, side, inner: -own, outer: outer.map(|level| -level) },
            side / outer.into_iter().fold(own, f32::max) / 2.0,
        )
    }
}

pub struct Tessellated {
    sheets: Sheets<HeightMap>,
    tolerance: Eased,
    tree: PatchTree,
    patches: Vec<Patch>,
    /// Into `patches`, for each piece.
    ranges: Vec<Range<u32>>,
    /// For each sheet, the power of two of the stride that its patches need, and of the one that they are drawn with.
    /// That follows the copy that is held, so that one that comes late does not pop.
    wanted: Vec<u32>,
    coarseness: Vec<f32>,
    water: f32,
    is_flat: bool,
    /// The highest level that the device allows, and that this frame uses.
    most_level: u32,
    used_level: u32,
    sets: Arc<DescriptorAllocator>,
    smooth: GroundPipelines,
    faceted: GroundPipelines,
}

impl Tessellated {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        let stage = vk::ShaderStageFlags::TESSELLATION_EVALUATION;
        let sets = DescriptorAllocator::new(&bindings.device, "sheet", &[(UNIFORMS, stage), (TEXTURE, stage)])?;
        let sheets = Sheets::new(terrain);
        let (tolerance, tree, patches, ranges) = Default::default();
        Ok(Self {
            tolerance,
            tree,
            patches,
            ranges,
            wanted: sheets.all().map(|_| 0).collect(),
            coarseness: sheets.all().map(|_| sheets.sizes.coarsest as f32).collect(),
            water: 0.0,
            is_flat: false,
            most_level: bindings.device.adapter.limits.max_tessellation_generation_level,
            used_level: PATCH_QUADS,
            smooth: GroundPipelines::new(bindings, SMOOTH, stage, Some(&sets))?,
            faceted: GroundPipelines::new(bindings, FACETED, stage, Some(&sets))?,
            sets,
            sheets,
        })
    }

    fn choose_patches(
        &mut self,
        request: Request,
        tolerance: f32,
        rule: Option<DistanceRule>,
        boundaries: &BoundaryCache,
    ) {
        let (mut pieces, grid) = (std::mem::take(&mut self.sheets.pieces), &request.metadata.grid);
        let Self { sheets, tree, patches, ranges, wanted, .. } = self;
        let chooser = Chooser { request, sheets, placement: Placement::of_map(request.view, grid), tolerance, rule };
        tree.clear();
        sheets.all().for_each(|place| tree.refine(Square { level: 0, place }, &|square| chooser.excess(square)));
        let (mut horizon, eye) = (chooser.horizon(tree), chooser.placement.eye().xz() / f64::from(sheets.sizes.side));
        patches.clear();
        ranges.clear();
        wanted.fill(sheets.sizes.coarsest);
        for (sheet, piece) in &mut pieces {
            let (level, place) = sheets.place(piece.node.ancestor(grid.cell_size.ilog2()));
            let (cover, start) = (tree.cover(Square { level, place }), patches.len() as u32);
            piece.drawn = sheets.node(cover.level, cover.place);
            if let Some((ground, _)) = chooser.ground(cover.ancestor(cover.level - u32::from(tree.morph(cover) < 1.0)))
            {
                piece.heights = [ground.low, ground.high].map(|height| f32::from(height).max(request.water).into());
            }
            tree.leaves(cover, eye, &mut |leaf, is_leaf| {
                let is_seen = |reach: &Aabb| {
                    request.view.sees(reach) && !horizon.as_ref().is_some_and(|horizon| horizon.hides(reach))
                };
                let reach = chooser.reach(tree, leaf).filter(|reach| request.culling == Culling::Off || is_seen(reach));
                let Some(reach) = reach.filter(|_| is_leaf) else { return reach.is_some() };
                let is_solid =
                    |_: &&mut Horizon| boundaries.coverage(sheets.node(leaf.level, leaf.place)) == Coverage::Solid;
                horizon.iter_mut().filter(is_solid).for_each(|horizon| horizon.add_floor(&reach));
                let (patch, stride) = chooser.patch(tree, leaf);
                patches.push(patch);
                // An edge is read at the coarser of its two sheets' strides.
                for sheet in BESIDE.map(|step| leaf.beside(step).ancestor(0).place).into_iter().chain([*sheet]) {
                    sheets
                        .index(sheet)
                        .into_iter()
                        .for_each(|index| wanted[index] = wanted[index].min(stride.log2() as u32));
                }
                true
            });
            ranges.push(start..patches.len() as u32);
        }
        self.sheets.pieces = pieces;
    }

    fn uniforms(&self, sheet: IVec2, finest: u32, cell_size: u32) -> SheetUniforms {
        let of = |sheet| self.sheets.index(sheet).map_or(0.0, |index| self.coarseness[index]);
        SheetUniforms {
            coarseness_beside: BESIDE.map(|step| of(sheet + step)).into(),
            corner: (sheet * self.sheets.sizes.side as i32 % cell_size as i32).as_vec2(),
            side: self.sheets.sizes.side as f32,
            water: self.water,
            coarseness: of(sheet),
            finest: finest as f32,
            unused: Vec2::ZERO,
        }
    }
}

impl LodMethod for Tessellated {
    fn cache(&mut self) -> &mut dyn AnyCache<Frame> {
        &mut self.sheets.cache
    }

    fn pipelines(&mut self, settings: &Settings) -> &mut GroundPipelines {
        if settings.tuning.flat { &mut self.faceted } else { &mut self.smooth }
    }

    fn select(
        &mut self,
        request: Request,
        settings: &Settings,
        tiles: &mut TileCaches,
        _: &mut Frame,
    ) -> Result<Status> {
        let (tolerance, mut is_morphing) = self.tolerance.follow(request);
        let rule =
            DistanceRule::new(&request.metadata.grid, &settings.tuning, self.most_level, request.detail.lod_bias);
        let rule = (settings.tuning.criterion == Criterion::Distance).then_some(rule);
        let is_complete = self.sheets.acquire_coarsest();
        self.sheets.list_pieces(request, tiles);
        self.choose_patches(request, tolerance, rule, &tiles.boundaries);
        self.sheets.all().zip(&self.wanted).for_each(|(sheet, &wanted)| self.sheets.acquire(sheet, wanted));
        for ((drawn, held), &wanted) in self.coarseness.iter_mut().zip(self.sheets.coarsenesses()).zip(&self.wanted) {
            let held = held.unwrap_or(self.sheets.sizes.coarsest) as f32;
            // Samples finer than the patches need make no difference, so only a copy that is late is eased in.
            let is_late = *drawn > wanted as f32;
            *drawn = request.morph_step.filter(|_| is_late).map_or(held, |step| held.max(*drawn - step));
            is_morphing |= *drawn != held;
        }
        self.used_level = rule.map_or(PATCH_QUADS, |rule| rule.level(0.0) as u32 + 2);
        (self.water, self.is_flat) = (request.water, settings.tuning.flat);
        Ok(Status { is_complete, is_morphing, is_coarse: self.sheets.is_coarse, finest_error: 0.0 })
    }

    fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let at_once = pass.bindings.device.adapter.patches_in_a_draw(self.used_level);
        let patches = frame.stream(&[bytemuck::cast_slice(&self.patches)])?;
        frame.commands.bind_vertices(0, &patches.buffer, patches.offset);
        frame.count_primitives(|frame| {
            let mut first = 0;
            for count in self.sheets.pieces.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len) {
                let (pieces, ranges) = (&self.sheets.pieces[first..][..count], &self.ranges[first..][..count]);
                first += count;
                let Some(best) = self.sheets.best(pieces[0].0) else { continue };
                let uniforms = self.uniforms(pieces[0].0, best.coarseness, pass.grid.cell_size);
                let uniforms = Binding::Uniforms(frame.stream(&[bytemuck::bytes_of(&uniforms)])?);
                let set = self.sets.set([uniforms, Binding::texture(&best.contents.0, &pass.bindings.nearest)])?;
                // Lavapipe 22 crashes if a query begins with constants pushed and no pipeline bound.
                let mut binder =
                    if self.is_flat { &mut self.faceted } else { &mut self.smooth }.binder(&frame.commands, pass);
                frame.commands.bind_sets(binder.layout(), 3, [&set]);
                for ((_, piece), range) in pieces.iter().zip(ranges).filter(|(_, range)| !range.is_empty()) {
                    binder.prepare(piece, Vec2::ZERO)?;
                    for start in range.clone().step_by(at_once as usize) {
                        frame.commands.draw(start..start.saturating_add(at_once).min(range.end));
                        counts.add_draw(0);
                    }
                    counts.add_chunk(piece.level);
                }
            }
            Ok(())
        })
    }
}
