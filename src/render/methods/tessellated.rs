//! Hardware tessellation (Cantlay, "DirectX 11 Terrain Tessellation", 2011).
//!
//! The processor chooses square patches, and the device divides each into quads and reads their heights from a
//! texture. A frame has four steps:
//!
//! 1. The ground in view is divided into pieces, which acquire their tiles.
//! 2. The [`PatchList`] is rebuilt. It needs only the trees of errors, which are always resident.
//! 3. Each sheet is acquired at the stride that its patches need. A copy that arrives late is eased in.
//! 4. The patches are streamed with the frame, at one vertex each, and drawn. With an image table they go in a
//!    few [batches](super::patch_batches), and otherwise piece by piece.

use super::eased_tolerance::EasedTolerance;
use super::method::{LodMethod, Status};
use super::patch_batches::{FOUR_FLOATS, NUMBERED_PATCHES, PatchBatches, PiecePatches, draw_patches};
use super::patch_list::{HeightTexture, PatchList, PatchRule};
use super::sheets::{SheetPiece, Sheets};
use crate::gpu::descriptors::{Binding, DescriptorAllocator, STORAGE, TEXTURE, UNIFORMS};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Program, VertexStream, shader};
use crate::gpu::pools::{PoolDemand, PoolId};
use crate::lod::error_tree::PATCH_QUADS;
use crate::lod::foresight::Foresight;
use crate::lod::patches::BESIDE;
use crate::lod::rules::{Criterion, DistanceRule};
use crate::lod::select::Request;
use crate::render::cache::demand::PoolScale;
use crate::render::cache::lru::AnyCache;
use crate::render::cache::tile_caches::TileCaches;
use crate::render::counts::Counts;
use crate::render::interface::SheetUniforms;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::{FRAGMENTS, GroundPipelines, INDEXED_FRAGMENTS};
use crate::render::settings::Settings;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::{IVec2, Vec2};
use std::ops::Range;
use std::sync::Arc;

const SMOOTH: Program = Program {
    shaders: &[shader!("patch.vert"), shader!("patch.tesc"), shader!("patch.tese")],
    fragments: FRAGMENTS,
    streams: &[VertexStream { rate: vk::VertexInputRate::VERTEX, attributes: &[FOUR_FLOATS; 2] }],
    topology: vk::PrimitiveTopology::PATCH_LIST,
};
const INDEXED_SMOOTH: Program = Program {
    shaders: &[shader!("indexed_patch.vert"), shader!("indexed_patch.tesc"), shader!("indexed_patch.tese")],
    fragments: INDEXED_FRAGMENTS,
    streams: &[NUMBERED_PATCHES],
    ..SMOOTH
};
const FACETED: Program = Program {
    shaders: &[shader!("patch.vert"), shader!("patch.tesc"), shader!("patch_flat.tese"), shader!("faceted.geom")],
    fragments: &[shader!("faceted.frag")],
    ..SMOOTH
};

/// The number of the descriptor set that holds a sheet's uniforms and heights, or else all the listed sheets.
const SHEET_SET: u32 = 3;

/// The tessellated method for one terrain.
pub struct Tessellated {
    sheets: Sheets<HeightTexture>,
    tolerance: EasedTolerance,
    patch_list: PatchList,
    /// The coarseness that each sheet is drawn with. It follows that of the copy that is held, and the shader blends
    /// two strides for a fraction, so that a copy that comes late does not pop.
    drawn_coarseness: Vec<f32>,
    /// The level of the water in the last selection, in height units.
    water: f32,
    /// Whether the last selection was for flat shading.
    is_flat: bool,
    /// Whether its patches follow the distance rule.
    follows_distance_rule: bool,
    /// The highest tessellation level that the device allows.
    device_level_limit: u32,
    /// No patch of the last selection is divided into more segments a side than this.
    highest_level: u32,
    sheet_sets: Arc<DescriptorAllocator>,
    /// The sheets that the batches' patches lie in, and the allocator of the set that holds them.
    listed_sheets: Vec<SheetUniforms>,
    sheet_list_sets: Arc<DescriptorAllocator>,
    batches: PatchBatches,
    smooth: GroundPipelines,
    faceted: GroundPipelines,
}

impl Tessellated {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        let stage = vk::ShaderStageFlags::TESSELLATION_EVALUATION;
        let sheet_sets = DescriptorAllocator::new(&bindings.device, "sheet", &[(UNIFORMS, stage), (TEXTURE, stage)])?;
        let sheet_list_sets = DescriptorAllocator::new(&bindings.device, "sheets", &[(STORAGE, stage)])?;
        let smooth = GroundPipelines::new(bindings, SMOOTH, stage, Some(&sheet_sets))?;
        let sheets = Sheets::new(terrain);
        Ok(Self {
            tolerance: EasedTolerance::default(),
            patch_list: PatchList::new(sheets.count()),
            drawn_coarseness: vec![sheets.sizes.coarsest as f32; sheets.count()],
            water: 0.0,
            is_flat: false,
            follows_distance_rule: false,
            device_level_limit: bindings.device.adapter.limits.max_tessellation_generation_level,
            highest_level: PATCH_QUADS,
            smooth: smooth.with_indexed(bindings, INDEXED_SMOOTH, Some(&sheet_list_sets))?,
            faceted: GroundPipelines::new(bindings, FACETED, stage, Some(&sheet_sets))?,
            sheet_sets,
            listed_sheets: Vec::new(),
            sheet_list_sets,
            batches: PatchBatches::default(),
            sheets,
        })
    }

    /// Moves the coarseness that each sheet is drawn with towards that of its best copy.
    /// It returns whether any has further to go.
    fn ease_coarseness(&mut self, morph_step: Option<f32>) -> bool {
        let mut is_easing = false;
        let copies = self.sheets.best_coarsenesses().zip(&self.patch_list.wanted_coarseness);
        for (drawn, (held, &wanted)) in self.drawn_coarseness.iter_mut().zip(copies) {
            let held = held.unwrap_or(self.sheets.sizes.coarsest) as f32;
            // Samples finer than the patches need make no difference, so only a copy that is late is eased in.
            let is_late = *drawn > wanted as f32;
            *drawn = match morph_step {
                Some(step) if is_late => held.max(*drawn - step),
                _ => held,
            };
            is_easing |= *drawn != held;
        }
        is_easing
    }

    /// The uniforms of a sheet whose texture has the coarseness `texture_coarseness`.
    fn uniforms(&self, sheet: IVec2, texture_coarseness: u32, cell_size: u32) -> SheetUniforms {
        let drawn_coarseness = |sheet| self.sheets.index(sheet).map_or(0.0, |index| self.drawn_coarseness[index]);
        SheetUniforms {
            coarseness_beside: BESIDE.map(|step| drawn_coarseness(sheet + step)).into(),
            corner: (sheet * self.sheets.sizes.side as i32 % cell_size as i32).as_vec2(),
            side: self.sheets.sizes.side as f32,
            water: self.water,
            coarseness: drawn_coarseness(sheet),
            finest: texture_coarseness as f32,
            heights_slot: IVec2::ZERO,
        }
    }

    /// Gathers the patches into batches, or gives `None` if they must be drawn piece by piece.
    fn list_batches(&mut self, pass: &PassContext) -> Option<()> {
        let table = pass.bindings.table.as_ref().filter(|_| !self.is_flat)?;
        self.smooth.indexed.as_mut()?.begin();
        self.batches.clear();
        self.listed_sheets.clear();

        let mut last_sheet = None;
        for (SheetPiece { sheet, piece }, range) in self.sheets.pieces.iter().zip(&self.patch_list.piece_patches) {
            let Some(best) = self.sheets.best(*sheet).filter(|_| !range.is_empty()) else { continue };
            if last_sheet != Some(sheet) {
                last_sheet = Some(sheet);
                let heights_slot = IVec2::splat(table.slot_of(&best.contents.image)? as i32);
                let uniforms = self.uniforms(*sheet, best.coarseness, pass.grid.cell_size);
                self.listed_sheets.push(SheetUniforms { heights_slot, ..uniforms });
            }
            let added = PiecePatches {
                piece,
                listed: self.smooth.indexed.as_mut()?.list(pass, piece, Vec2::ZERO)?,
                sheet_number: self.listed_sheets.len() as u32 - 1,
                patches: &self.patch_list.patches[range.start as usize..range.end as usize],
                has_blocks: !self.follows_distance_rule,
            };
            self.batches.add(pass, added);
        }
        Some(())
    }

    fn draw_batches(&mut self, frame: &Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let Some(ground) = self.smooth.indexed.as_mut().filter(|_| !self.batches.is_empty()) else { return Ok(()) };
        let sheets = frame.stream(&[bytemuck::cast_slice(&self.listed_sheets)])?;
        let sheet_set = self.sheet_list_sets.set([Binding::Storage(sheets)])?;
        ground.bind(frame, &pass)?;
        frame.commands.bind_sets(ground.layout(), SHEET_SET, [&sheet_set]);

        let patches_in_a_draw = pass.bindings.device.adapter.patches_in_a_draw(self.highest_level);
        self.batches.record(ground, frame, pass.view.size, patches_in_a_draw, counts)
    }

    /// Draws all the pieces, a sheet at a time.
    fn draw_sheets(&mut self, frame: &Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let patches = frame.stream(&[bytemuck::cast_slice(&self.patch_list.patches)])?;
        frame.commands.bind_vertices(0, &patches.buffer, patches.offset);
        let mut first = 0;
        while let Some(&SheetPiece { sheet, .. }) = self.sheets.pieces.get(first) {
            let count = self.sheets.pieces[first..].iter().take_while(|listed| listed.sheet == sheet).count();
            self.draw_sheet(sheet, first..first + count, frame, pass, counts)?;
            first += count;
        }
        Ok(())
    }

    /// Binds a sheet's heights, and draws a range of the pieces, which all lie in that sheet.
    fn draw_sheet(
        &mut self,
        sheet: IVec2,
        piece_range: Range<usize>,
        frame: &Frame,
        pass: PassContext,
        counts: &mut Counts,
    ) -> Result<()> {
        let Some(best) = self.sheets.best(sheet) else { return Ok(()) };
        let uniforms = self.uniforms(sheet, best.coarseness, pass.grid.cell_size);
        let set = self.sheet_sets.set([
            Binding::Uniforms(frame.stream(&[bytemuck::bytes_of(&uniforms)])?),
            Binding::texture(&best.contents.image, &pass.bindings.nearest),
        ])?;
        let pipelines = if self.is_flat { &mut self.faceted } else { &mut self.smooth };
        let mut binder = pipelines.binder(&frame.commands, pass);
        frame.commands.bind_sets(binder.layout(), SHEET_SET, [&set]);

        let patches_in_a_draw = pass.bindings.device.adapter.patches_in_a_draw(self.highest_level);
        let pieces = &self.sheets.pieces[piece_range.clone()];
        for (SheetPiece { piece, .. }, patches) in pieces.iter().zip(&self.patch_list.piece_patches[piece_range]) {
            if patches.is_empty() {
                continue;
            }
            binder.prepare(piece, Vec2::ZERO)?;
            draw_patches(frame, patches.clone(), patches_in_a_draw, counts);
        }
        Ok(())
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
        let tuning = &settings.tuning;
        let tolerance = self.tolerance.advance(request);
        let rule = if tuning.criterion == Criterion::Distance {
            let grid = &request.metadata.grid;
            PatchRule::Distance(DistanceRule::new(grid, tuning, self.device_level_limit, request.detail.lod_bias))
        } else {
            PatchRule::Tolerance(tolerance)
        };
        self.highest_level = match rule {
            PatchRule::Tolerance(_) => PATCH_QUADS,
            // Fractional even spacing rounds a level up to an even number.
            PatchRule::Distance(rule) => rule.level(0.0) as u32 + 2,
        };
        self.water = request.water;
        self.is_flat = tuning.flat;
        self.follows_distance_rule = matches!(rule, PatchRule::Distance(_));

        let is_complete = self.sheets.acquire_coarsest();
        self.sheets.list_pieces(request, tiles);
        self.patch_list.rebuild(request, rule, &mut self.sheets, &tiles.boundaries);
        for (sheet, &wanted) in self.sheets.all().zip(&self.patch_list.wanted_coarseness) {
            self.sheets.acquire_finer(sheet, wanted);
        }
        let is_easing_in_a_sheet = self.ease_coarseness(request.morph_step);

        let is_morphing = is_easing_in_a_sheet || self.tolerance.is_easing(request);
        Ok(Status { is_complete, is_morphing, is_coarse: self.sheets.is_coarse, finest_error: 0.0 })
    }

    fn prefetch(&mut self, request: Request, foresight: &Foresight, _: &mut TileCaches) {
        self.sheets.prefetch(request, foresight);
    }

    fn demand_pools(&self, scale: PoolScale, demands: &mut Vec<PoolDemand>) {
        let sizes = self.sheets.sizes;
        let sheets = self.sheets.count() as u64;
        for coarseness in 0..=sizes.coarsest {
            let samples = (sizes.side >> coarseness) + 1;
            // Every sheet's coarsest copy is always held.
            let most = if coarseness == sizes.coarsest { sheets } else { sheets.min(scale.tiles(samples)) };
            PoolDemand { pool: PoolId::Images(HeightTexture::kind(samples)), most, weight: 1 }.add_to(demands);
        }
    }

    fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        for (SheetPiece { piece, .. }, patches) in self.sheets.pieces.iter().zip(&self.patch_list.piece_patches) {
            if !patches.is_empty() {
                counts.add_chunk(piece.level);
            }
        }
        let is_batched = self.list_batches(&pass).is_some();
        // Lavapipe 22 crashes if a query begins with constants pushed and no pipeline bound, so binding comes after.
        frame.count_primitives(|frame| {
            if is_batched { self.draw_batches(frame, pass, counts) } else { self.draw_sheets(frame, pass, counts) }
        })
    }
}
