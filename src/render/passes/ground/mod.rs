//! Binds what a piece of ground is shaded with. Every method draws through this.
//!
//! A method owns [`GroundPipelines`]. In each frame it takes a [`GroundBinder`] from them, and has that prepare each
//! piece before it records the piece's draw. Where the device allows it, a method can instead list its pieces with an
//! [`IndexedGround`], and draw many in one call.

mod indexed;
mod piece;
mod variants;

pub use indexed::{IndexedGround, ListedPiece};
#[cfg(feature = "viewer")]
pub use piece::LEVEL_COLORS;
pub use piece::Piece;
pub use variants::{FRAGMENTS, INDEXED_FRAGMENTS};

use super::context::{PassContext, frame_variants};
use crate::gpu::commands::Commands;
use crate::gpu::descriptors::{DescriptorAllocator, DescriptorSet, SetLayout};
use crate::gpu::pipeline::{PipelineLayout, Pipelines, Program, Variant};
use crate::render::interface::{GroundConstants, PieceConstants, flags};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk::{PushConstantRange, ShaderStageFlags};
use glam::{UVec2, Vec2, Vec4};
use variants::{DISCARDS, PieceFeatures};

/// The byte at which the fragment shader's push constants begin.
const PIECE_OFFSET: u32 = size_of::<GroundConstants>() as u32;

/// The pipelines of one way to draw ground.
pub struct GroundPipelines {
    pipelines: Pipelines,
    /// If this is there, the other pipelines are only for a frame that has more tiles than the image table has slots.
    pub indexed: Option<IndexedGround>,
    /// The stages that read `ground.glsl`'s constants.
    stages: ShaderStageFlags,
    /// Whether a general shader has just stood in for a specialised one that is being built.
    pub has_stood_in: bool,
}

impl GroundPipelines {
    /// `stages` are those that place vertices. `method_set`, if the method has a set of its own, is set 3.
    pub fn new(
        bindings: &Bindings,
        program: Program,
        stages: ShaderStageFlags,
        method_set: Option<&DescriptorAllocator>,
    ) -> Result<Self> {
        let mut sets: Vec<&dyn SetLayout> = vec![&bindings.frame, &bindings.tile, &bindings.tile];
        if let Some(method_set) = method_set {
            sets.push(method_set);
        }
        let piece_size = size_of::<PieceConstants>() as u32;
        let constants = [
            PushConstantRange { stage_flags: stages, offset: 0, size: PIECE_OFFSET },
            PushConstantRange { stage_flags: ShaderStageFlags::FRAGMENT, offset: PIECE_OFFSET, size: piece_size },
        ];
        let pipelines = Pipelines::new(&bindings.device, program, &sets, &constants)?;
        Ok(Self { pipelines, indexed: None, stages, has_stood_in: false })
    }

    /// Adds the indexed form of the program, if the device can run it.
    pub fn with_indexed(
        self,
        bindings: &Bindings,
        program: Program,
        method_set: Option<&DescriptorAllocator>,
    ) -> Result<Self> {
        Ok(Self { indexed: IndexedGround::new(bindings, program, self.stages, method_set)?, ..self })
    }

    /// Builds the general pipelines, which can draw any piece in frames with this variant.
    pub fn prepare(&mut self, frame: Variant, has_surfaces: bool) -> Result<()> {
        let general_variants =
            |frame| PieceFeatures::EACH_KIND.map(|features| features.generalised().variant(frame, has_surfaces));
        let pipelines = match &mut self.indexed {
            Some(indexed) => &mut indexed.pipelines,
            None => &mut self.pipelines,
        };
        pipelines.prepare(frame_variants(frame).into_iter().flat_map(general_variants))
    }

    /// Binds the frame's set, and begins a run of pieces.
    pub fn binder<'a>(&'a mut self, commands: &'a Commands, pass: PassContext<'a>) -> GroundBinder<'a> {
        commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
        self.has_stood_in = false;
        GroundBinder {
            ground: self,
            commands,
            pass,
            bound_features: None,
            bound_tiles: None,
            has_plain_constants: false,
            is_scissored: false,
        }
    }
}

/// Records the state that each piece needs. It remembers what is bound, since neighbours mostly share it.
pub struct GroundBinder<'a> {
    ground: &'a mut GroundPipelines,
    commands: &'a Commands,
    pass: PassContext<'a>,
    /// What the bound pipeline was chosen for.
    bound_features: Option<PieceFeatures>,
    /// Sets 1 and 2, if they are the tiles' own and have no mask of holes.
    bound_tiles: Option<[&'a DescriptorSet; 2]>,
    /// Whether the fragment constants were last pushed for a piece that makes no use of them.
    has_plain_constants: bool,
    /// Whether the scissor rectangle is a piece's, and not the whole picture.
    is_scissored: bool,
}

impl<'a> GroundBinder<'a> {
    pub fn layout(&self) -> &PipelineLayout {
        &self.ground.pipelines.layout
    }

    /// Makes ready to draw `piece`. `method_values` go to the method's own shaders.
    pub fn prepare(&mut self, piece: &'a Piece, method_values: Vec2) -> Result<()> {
        let clip = piece.clip(self.pass.grid);
        let features = PieceFeatures::of(&self.pass, piece, clip);
        self.bind_pipeline(features)?;
        self.bind_tiles(piece)?;
        self.set_scissor(piece);
        let constants = piece.ground_constants(self.pass.view, self.pass.grid, method_values);
        self.commands.push(self.layout(), self.ground.stages, 0, &constants);
        self.push_fragment_constants(piece, features, clip);
        Ok(())
    }

    /// Binds the best pipeline that is ready. A moving frame never waits for a specialised one.
    fn bind_pipeline(&mut self, features: PieceFeatures) -> Result<()> {
        let PassContext { variant: frame, has_surfaces, bindings, is_still, .. } = self.pass;
        let specialises = bindings.device.adapter.prefers_specialised_shaders();
        let features = if specialises { features } else { features.generalised() };
        if self.bound_features == Some(features) {
            return Ok(());
        }
        self.bound_features = Some(features);

        let mut variant = features.variant(frame, has_surfaces);
        if specialises && !is_still {
            // Asking starts to build the pipeline in the background.
            let is_ready = self.ground.pipelines.is_ready(variant)?;
            if !is_ready {
                self.ground.has_stood_in = true;
                variant = features.generalised().variant(frame, has_surfaces);
            }
        }
        self.commands.bind_pipeline(self.ground.pipelines.get(variant)?);
        Ok(())
    }

    /// Binds the piece's tiles as sets 1 and 2.
    fn bind_tiles(&mut self, piece: &'a Piece) -> Result<()> {
        let bindings = self.pass.bindings;
        let [first, second] = &piece.piece_textures.tiles;
        let first_set = first.set(bindings, self.pass.has_surfaces)?;
        let second_set = second.set(bindings, self.pass.has_surfaces)?;
        if let Some(boundary) = &piece.piece_textures.boundary {
            let masked_set = bindings.tile_set(&second.tile.image, self.pass.has_surfaces, boundary.mask.as_deref())?;
            self.commands.bind_sets(self.layout(), 1, [first_set, &masked_set]);
            self.bound_tiles = None;
            return Ok(());
        }
        let are_bound = self.bound_tiles.is_some_and(|[bound_first, bound_second]| {
            std::ptr::eq(bound_first, first_set) && std::ptr::eq(bound_second, second_set)
        });
        if !are_bound {
            self.commands.bind_sets(self.layout(), 1, [first_set, second_set]);
            self.bound_tiles = Some([first_set, second_set]);
        }
        Ok(())
    }

    fn set_scissor(&mut self, piece: &Piece) {
        if let Some(scissor) = piece.scissor(self.pass.view, self.pass.grid) {
            self.commands.scissor(scissor);
            self.is_scissored = true;
        } else {
            self.reset_scissor();
        }
    }

    fn reset_scissor(&mut self) {
        if self.is_scissored {
            self.commands.scissor([UVec2::ZERO, self.pass.view.size]);
            self.is_scissored = false;
        }
    }

    /// A *plain* piece makes no use of these constants, so those of one plain piece will do for the next.
    fn push_fragment_constants(&mut self, piece: &Piece, features: PieceFeatures, clip: Option<Vec4>) {
        let is_plain = features.flags & (DISCARDS | flags::FADING) == 0
            && self.pass.variant.flags & flags::TINTED == 0
            && !features.has_shore;
        if is_plain && self.has_plain_constants {
            return;
        }
        self.has_plain_constants = is_plain;
        let constants = piece.fragment_constants(self.pass.grid, clip);
        self.commands.push(self.layout(), ShaderStageFlags::FRAGMENT, PIECE_OFFSET, &constants);
    }
}

impl Drop for GroundBinder<'_> {
    fn drop(&mut self) {
        self.reset_scissor();
    }
}
