//! Records what a frame's plan asks for, after the ground.

use super::drawer::{OverlayDrawer, OverlayPlan, Route, passes_in};
use super::layer::layer_format;
use super::passes::OverlayContext;
use crate::gpu::commands::{Attachment, Use};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::target::Target;
use crate::render::counts::Counts;
use crate::render::interface::OverlayConstants;
use crate::render::scene::Scene;
use crate::render::shot::Shot;
use crate::support::error::Result;
use glam::Vec3Swizzles;

/// A picture whose ground has been drawn.
pub struct DrawnGround<'a> {
    pub shot: &'a Shot,
    pub scene: &'a Scene,
    pub target: &'a Target,
    /// It is in [`Use::ColorTarget`], and stays so.
    pub image: &'a Image,
}

impl OverlayDrawer {
    pub fn record(
        &mut self,
        plan: OverlayPlan,
        ground: DrawnGround,
        frame: &mut Frame,
        counts: &mut Counts,
    ) -> Result<()> {
        if plan.route == Route::NotAtAll && !plan.samples_depth() {
            return Ok(());
        }
        let DrawnGround { shot, scene, target, image } = ground;
        frame.pass(c"overlays", |frame| {
            let constants = OverlayConstants {
                size: target.size().as_vec2(),
                sample_position: target.sampled_depth_position(),
                eye_in_table: (shot.view.camera.eye.xz() - self.fills.origin()).as_vec2(),
                scale: plan.scale,
                unused: 0.0,
            };
            let mut context = OverlayContext {
                frame,
                uniforms: frame.stream(&[bytemuck::bytes_of(&scene.uniforms(shot))])?,
                constants,
                variant: scene.variant(&shot.settings, target.formats()),
                format: image.shape.format,
                counts,
            };
            if !plan.samples_depth() {
                return self.draw(plan, &mut context, None, image);
            }
            target.with_sampled_depth(&frame.commands, |depths| {
                self.drape(plan, &mut context, depths)?;
                self.draw(plan, &mut context, Some(depths), image)
            })
        })
    }

    fn drape(&mut self, plan: OverlayPlan, context: &mut OverlayContext, depths: &Image) -> Result<()> {
        let device = context.frame.commands.device();
        let passes = passes_in(&mut self.passes, device)?;
        if plan.drapes_lines {
            let columns = &self.lines.strokes.columns;
            passes.drape(context, columns, depths, self.draped_lines.with_room(device, columns.len())?)?;
        }
        if plan.surveys_marks {
            let surveyor = &mut self.marks.surveyor;
            let answers = self.draped_marks.with_room(device, surveyor.columns.len())?;
            passes.drape(context, &surveyor.columns, depths, answers)?;
            surveyor.ask(context.frame, answers)?;
        }
        Ok(())
    }

    fn draw(
        &mut self,
        plan: OverlayPlan,
        context: &mut OverlayContext,
        depths: Option<&Image>,
        picture: &Image,
    ) -> Result<()> {
        let commands = &context.frame.commands;
        let begin_picture = || {
            commands.barrier(Use::ColorTarget, Use::ColorTarget);
            commands.begin_rendering(Some(Attachment { image: picture, clear: None, keep: true, resolve: None }), None);
        };
        match plan.route {
            Route::NotAtAll => return Ok(()),
            Route::Straight => {
                begin_picture();
                self.draw_all(plan, context, depths)?;
            }
            Route::ThroughNewLayer | Route::FromKeptLayer => {
                let shape = ImageShape::plain(layer_format(picture.shape.format), picture.shape.size);
                let layer = self.layer.fitted(commands.device(), shape)?;
                if !self.layer.is_current {
                    self.draw_layer(plan, context, depths, &layer)?;
                }
                begin_picture();
                passes_in(&mut self.passes, commands.device())?.lay_over(context, &layer)?;
            }
        }
        commands.end_rendering();
        Ok(())
    }

    fn draw_layer(
        &mut self,
        plan: OverlayPlan,
        context: &mut OverlayContext,
        depths: Option<&Image>,
        layer: &Image,
    ) -> Result<()> {
        let commands = &context.frame.commands;
        let picture_format = std::mem::replace(&mut context.format, layer.shape.format);
        commands.start_using(layer, Use::Sampled, Use::ColorTarget);
        commands
            .begin_rendering(Some(Attachment { image: layer, clear: Some([0.0; 4]), keep: true, resolve: None }), None);
        self.draw_all(plan, context, depths)?;
        commands.end_rendering();
        commands.transition(layer, Use::ColorTarget, Use::Sampled);
        context.format = picture_format;
        self.layer.is_current = true;
        Ok(())
    }

    /// Draws the fills, the lines over those, and the markers and names over all.
    fn draw_all(&mut self, plan: OverlayPlan, context: &mut OverlayContext, depths: Option<&Image>) -> Result<()> {
        let device = context.frame.commands.device();
        let passes = passes_in(&mut self.passes, device)?;
        if let (Some(pixels), Some(table), Some(depths)) = (plan.fill_pixels, &self.fills.image, depths) {
            passes.fill(context, table, depths, pixels)?;
        }
        let strokes = &self.lines.strokes;
        if strokes.segment_count() > 0 {
            passes.stroke(context, strokes, self.draped_lines.with_room(device, strokes.columns.len())?)?;
        }
        if let Some(atlas) = self.marks.atlas.image.as_ref().filter(|_| !self.marks.vertices.is_empty()) {
            passes.sprites(context, &self.marks.vertices, atlas)?;
        }
        Ok(())
    }
}
