//! What every pass of a frame is recorded with.

use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::pipeline::Variant;
use crate::lod::view::View;
use crate::map::grid::Grid;
use crate::render::interface::{CLIFF_PATTERN_METRES, FrameUniforms, RIPPLE_METRES, flags};
use crate::render::shading::bindings::{Bindings, FrameTextures};

/// The state of one frame that its passes read. The grid and the view are in drawn space.
#[derive(Clone, Copy)]
pub struct PassContext<'a> {
    pub grid: &'a Grid,
    pub view: &'a View,
    pub uniforms: &'a FrameUniforms,
    pub textures: &'a FrameTextures,
    pub bindings: &'a Bindings,
    /// Set 0, which holds `uniforms` and `textures`.
    pub frame_set: &'a DescriptorSet,
    /// The pipeline variant with every flag that is on anywhere in the frame.
    pub variant: Variant,
    /// Whether the ground is drawn from surface tiles.
    pub has_surfaces: bool,
    /// Whether the frame has no deadline, and so may wait for a pipeline.
    pub is_still: bool,
}

impl PassContext<'_> {
    /// Whether water that is `distance` metres away is near enough for its ripples to show.
    pub fn shows_ripples_at(&self, distance: f32) -> bool {
        self.view.projection.pixel_metres(distance) < RIPPLE_METRES
    }

    /// Whether a cliff that is `distance` metres away is near enough for the rock on its face to show.
    pub fn shows_cliff_patterns_at(&self, distance: f32) -> bool {
        self.view.projection.pixel_metres(distance) < CLIFF_PATTERN_METRES
    }
}

/// The variants that frames with the same settings can have: the eye may be above the water or below it.
pub fn frame_variants(variant: Variant) -> [Variant; 2] {
    [variant, Variant { flags: variant.flags & !flags::FLOODED, ..variant }]
}
