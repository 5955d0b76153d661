//! Ground whose shaders look each piece up by its number, so that one draw can have many pieces.
//!
//! The pieces' constants are in a storage buffer, and their tiles in the device's [image table](ImageTable). The build
//! script compiles the ground's shaders a second time for this, with `INDEXED` defined.

use super::piece::Piece;
use super::variants::PieceFeatures;
use crate::gpu::commands::Commands;
use crate::gpu::descriptors::{Binding, DescriptorAllocator, SAMPLER, STORAGE, SetLayout};
use crate::gpu::frames::Frame;
use crate::gpu::image_table::ImageTable;
use crate::gpu::pipeline::{PipelineLayout, Pipelines, Program, Variant};
use crate::render::interface::PieceRecord;
use crate::render::passes::context::PassContext;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk::ShaderStageFlags;
use glam::{IVec2, Vec2};
use std::sync::Arc;

const TABLE_SET: u32 = 1;
const RECORDS_SET: u32 = 2;

/// A piece that has been listed.
pub struct ListedPiece {
    /// The number that its shaders find it by.
    pub number: u32,
    pub variant: Variant,
}

/// The indexed pipelines of one way to draw ground, and the pieces of the frame that is being recorded.
pub struct IndexedGround {
    pub(super) pipelines: Pipelines,
    table: Arc<ImageTable>,
    /// Allocates set 2: the pieces' records, and the samplers of tiles and of masks.
    record_sets: Arc<DescriptorAllocator>,
    records: Vec<PieceRecord>,
}

impl IndexedGround {
    /// It gives `None` on a device that has no image table. The arguments are those of `GroundPipelines::new`.
    pub(super) fn new(
        bindings: &Bindings,
        program: Program,
        stages: ShaderStageFlags,
        method_set: Option<&DescriptorAllocator>,
    ) -> Result<Option<Self>> {
        let Some(table) = &bindings.table else { return Ok(None) };
        let fragment = ShaderStageFlags::FRAGMENT;
        let layout = [(STORAGE, stages | fragment), (SAMPLER, fragment), (SAMPLER, fragment)];
        let record_sets = DescriptorAllocator::new(&bindings.device, "pieces", &layout)?;
        let mut sets: Vec<&dyn SetLayout> = vec![&bindings.frame, table, &record_sets];
        if let Some(method_set) = method_set {
            sets.push(method_set);
        }
        let pipelines = Pipelines::new(&bindings.device, program, &sets, &[])?;
        Ok(Some(Self { pipelines, table: Arc::clone(table), record_sets, records: Vec::new() }))
    }

    pub fn layout(&self) -> &PipelineLayout {
        &self.pipelines.layout
    }

    /// Starts the list of a frame's pieces.
    pub fn begin(&mut self) {
        self.records.clear();
    }

    /// Adds a piece to the list. `method_values` go to the method's own shaders. It gives `None` if the image table is
    /// full, and the frame must then bind its pieces one by one.
    pub fn list(&mut self, pass: &PassContext, piece: &Piece, method_values: Vec2) -> Option<ListedPiece> {
        let textures = &piece.piece_textures;
        let [first, second] = &textures.tiles;
        let second_slot = self.table.slot_of(&second.tile.image)?;
        // A shader that can have holes reads no mask for a piece without one, but it must still be given an image.
        let mask_slot = match textures.boundary.as_ref().and_then(|boundary| boundary.mask.as_ref()) {
            Some(mask) => self.table.slot_of(mask)?,
            None => second_slot,
        };
        let is_one_tile = Arc::ptr_eq(&first.tile, &second.tile);
        let first_slot = if is_one_tile { second_slot } else { self.table.slot_of(&first.tile.image)? };
        let clip = piece.clip(pass.grid);
        self.records.push(PieceRecord {
            ground: piece.ground_constants(pass.view, pass.grid, method_values),
            piece: piece.fragment_constants(pass.grid, clip),
            tile_slots: IVec2::new(first_slot as i32, second_slot as i32),
            mask_slot: IVec2::splat(mask_slot as i32),
        });
        let variant = PieceFeatures::of(pass, piece, clip).generalised().variant(pass.variant, pass.has_surfaces);
        Some(ListedPiece { number: self.records.len() as u32 - 1, variant })
    }

    /// Binds all that the listed pieces are drawn with, but for a pipeline. At least one must have been listed.
    pub fn bind(&self, frame: &Frame, pass: &PassContext) -> Result<()> {
        let records = self.record_sets.set([
            Binding::Storage(frame.stream(&[bytemuck::cast_slice(&self.records)])?),
            Binding::Sampler(Arc::clone(pass.bindings.tile_sampler(pass.has_surfaces))),
            Binding::Sampler(Arc::clone(&pass.bindings.nearest)),
        ])?;
        frame.commands.bind_sets(self.layout(), 0, [pass.frame_set]);
        self.table.bind(&frame.commands, self.layout(), TABLE_SET);
        frame.commands.bind_sets(self.layout(), RECORDS_SET, [&records]);
        Ok(())
    }

    pub fn bind_pipeline(&mut self, commands: &Commands, variant: Variant) -> Result<()> {
        commands.bind_pipeline(self.pipelines.get(variant)?);
        Ok(())
    }
}
