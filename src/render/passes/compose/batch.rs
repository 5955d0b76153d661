//! Draws all of a frame's surface tiles together, so that they share their barriers.
//!
//! All that can fail is done when a tile joins the batch. The cache counts the tile as resident from then on, so
//! recording the batch must not fail.

use super::inputs::Sources;
use crate::gpu::commands::{Attachment, Barriers, Commands, Use};
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::memory::{BufferRange, Image};
use crate::gpu::pipeline::{Pipelines, Variant};
use crate::render::interface::ComposeConstants;
use ash::vk;
use std::sync::Arc;

/// The gutter allows this many mip levels, each exactly half as wide as the one before.
pub(super) const MIP_LEVELS: u32 = 4;

/// All that it takes to draw one tile.
pub(super) struct TileDraw {
    pub image: Image,
    /// The pipeline of this variant must have been built.
    pub variant: Variant,
    /// Tiles with the same textures share set 0, and each gives it `uniforms` of its own.
    pub frame_set: Arc<DescriptorSet>,
    pub uniforms: BufferRange,
    pub source_set: DescriptorSet,
    pub constants: ComposeConstants,
    /// This keeps the sources out of their pools, where another upload could take them before the tile is drawn.
    pub _sources: Sources,
}

#[derive(Default)]
pub(super) struct TileBatch {
    pub waiting: Vec<TileDraw>,
    /// The tiles whose first mip level has been drawn.
    drawn: Vec<Image>,
    /// These are recorded with the batch's own next barriers.
    pub barriers: Barriers,
}

impl TileBatch {
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.drawn.is_empty()
    }

    /// Runs `compose.frag` over the first mip level of each waiting tile.
    pub fn draw_waiting(&mut self, commands: &Commands, pipelines: &Pipelines) {
        // An image from a pool may still be sampled by the frame before.
        for TileDraw { image, .. } in &self.waiting {
            self.barriers.start_using(image, 0..1, Use::Sampled, Use::ColorTarget);
            self.barriers.start_using(image, 1..MIP_LEVELS, Use::Sampled, Use::BlitTarget);
        }
        commands.record_barriers(&mut self.barriers);

        for tile in self.waiting.drain(..) {
            let target = Attachment { image: &tile.image, clear: Some([0.0; 4]), keep: true, resolve: None };
            commands.begin_rendering(Some(target), None);
            if let Some(pipeline) = pipelines.built(tile.variant) {
                commands.bind_pipeline(pipeline);
                commands.bind_set_with(&pipelines.layout, 0, &tile.frame_set, &tile.uniforms);
                commands.bind_sets(&pipelines.layout, 1, [&tile.source_set]);
                commands.push(&pipelines.layout, vk::ShaderStageFlags::FRAGMENT, 0, &tile.constants);
                commands.draw(0..3);
            }
            commands.end_rendering();
            self.drawn.push(tile.image);
        }
    }

    /// Makes the other mip levels of every tile that has been drawn, and leaves the tiles ready to be sampled.
    pub fn finish(&mut self, commands: &Commands) {
        commands.finish_mipmapped(self.drawn.iter(), MIP_LEVELS, &mut self.barriers);
        self.drawn.clear();
    }
}
