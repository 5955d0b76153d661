//! Pass two of a frame: records the draws of what pass one has chosen, in their order.

use super::{Scene, backdrop};
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::pipeline::Variant;
use crate::gpu::target::Target;
use crate::render::counts::Counts;
use crate::render::interface::{FrameUniforms, WallConstants, flags};
use crate::render::passes::context::PassContext;
use crate::render::shading::uniforms;
use crate::render::shot::Shot;
use crate::support::error::Result;
use glam::Vec4;
use std::sync::Arc;

impl Scene {
    /// Pass two: draws what [`select`](Self::select) chose, and then whatever `draw_over` puts over it.
    pub fn draw(
        &mut self,
        shot: &Shot,
        frame: &mut Frame,
        target: &Target,
        output: &Image,
        draw_over: impl FnOnce(&mut Frame) -> Result<()>,
    ) -> Result<Counts> {
        let _span = tracing::info_span!("record").entered();
        // The context borrows these copies and not the scene, which the passes change.
        let bindings = Arc::clone(&self.bindings);
        let grid = self.metadata.grid;

        let mut uniforms = self.uniforms(shot);
        let textures = self.effect_resources.begin_frame(shot, &bindings, &mut uniforms)?;
        let frame_set = bindings.frame_set(frame, &uniforms, &textures)?;
        let pass = PassContext {
            grid: &grid,
            view: &shot.view,
            uniforms: &uniforms,
            textures: &textures,
            bindings: &bindings,
            frame_set: &frame_set,
            variant: self.frame_variant(shot, target, &uniforms),
            has_surfaces: self.tiles.surfaces.is_on(),
            is_still: shot.is_still(),
        };
        let mut counts = Counts::default();

        self.effect_resources.draw_object_shadows(frame, pass, &mut counts)?;
        let is_transparent = shot.settings.transparent;
        let background = if is_transparent { Vec4::ZERO } else { uniforms.background.extend(1.0) };
        target.begin(&frame.commands, output, background, shot.samples_depth)?;
        self.draw_terrain(shot, frame, pass, &mut counts)?;
        self.draw_walls(frame, pass, &mut counts)?;
        self.sky.draw(frame, PassContext { variant: backdrop(pass.variant, is_transparent), ..pass }, &mut counts)?;
        // The water is painted already. Its depth matters only to a read-back, to overlays and to objects that stand in it.
        if target.keeps_depth || shot.samples_depth || self.effect_resources.has_objects(shot) {
            self.water_level.draw(frame, pass, &mut counts)?;
        }
        self.effect_resources.draw_objects(shot, frame, pass, &mut counts)?;
        draw_over(frame)?;
        frame.commands.end_rendering();
        Ok(counts)
    }

    /// All of a frame's uniforms but those that belong to the effects.
    pub fn uniforms(&self, shot: &Shot) -> FrameUniforms {
        let depths = shot.view.depth_range(self.terrain.metadata(), shot.settings.space);
        let mut uniforms = uniforms::for_frame(&self.metadata, shot, depths, &self.bindings.device.adapter);
        uniforms.tolerance = self.tolerance;
        uniforms
    }

    /// The variant of the settings, less level water if the eye is not above it.
    fn frame_variant(&self, shot: &Shot, target: &Target, uniforms: &FrameUniforms) -> Variant {
        let mut variant = self.variant(&shot.settings, target.formats());
        if uniforms.water_height >= 0.0 {
            variant.flags &= !flags::FLOODED;
        }
        variant
    }

    fn draw_terrain(&mut self, shot: &Shot, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        frame.pass(c"terrain", |frame| self.methods.current().draw(frame, pass, counts))?;
        self.has_stood_in = self.methods.current().pipelines(&shot.settings).has_stood_in;
        Ok(())
    }

    fn draw_walls(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let constants = WallConstants {
            base: (self.metadata.base() - pass.view.camera.eye.y) as f32,
            finest_error: self.methods.status().finest_error,
            error_at_one_metre: pass.view.projection.geometric_error(self.tolerance, 1.0),
            ..bytemuck::Zeroable::zeroed()
        };
        self.walls.draw(frame, pass, &self.tiles.boundaries.walled, constants, counts)
    }
}
