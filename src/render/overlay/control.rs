//! What the renderer offers for overlays.

use super::drawer::OverlayTask;
use super::lines::MovingMarker;
use crate::lod::view::View;
use crate::overlay::placed::{PlacedLine, PlacedOverlay};
use crate::render::offscreen::{OffscreenTarget, Outputs};
use crate::render::renderer::Renderer;
use crate::render::shot::Shot;
use crate::support::error::Result;
use std::sync::Arc;

/// The most pixels in the picture that marks are found in, and along its side. A larger picture is surveyed in a
/// smaller copy of itself, which is the same however it is cut into tiles.
const SURVEY_PIXELS: f64 = (1 << 22) as f64;
const SURVEY_SIDE: f64 = 4096.0;

impl Renderer {
    /// Draws these overlays from the next frame on, in place of any others.
    pub fn set_overlays(&mut self, overlays: &[Arc<PlacedOverlay>]) {
        self.overlays.replace(overlays);
    }

    /// Draws a few lines over the overlays, in place of the last such. Its cost does not grow with the overlays.
    pub fn set_sketch(&mut self, lines: &[PlacedLine]) {
        self.overlays.set_sketch(lines);
    }

    /// Moves the marker of a flight along a track, or takes it away.
    pub fn set_marker(&mut self, marker: Option<MovingMarker>) {
        self.overlays.set_marker(marker);
    }

    /// Draws widths, markers and names this many times as large, for a picture that will be scaled down or is shown on
    /// a dense screen.
    pub fn set_overlay_scale(&mut self, scale: f32) {
        self.overlays.set_scale(scale);
    }

    /// The pixels by which a tile must overlap its neighbours for lines to show no seam. The number is even.
    pub fn overlay_margin(&self) -> u32 {
        self.overlays.margin()
    }

    /// Leaves the overlays out of the frames that `work` draws.
    pub fn without_overlays<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.with_overlay_task(OverlayTask::Nothing, work)
    }

    fn with_overlay_task<T>(&mut self, task: OverlayTask, work: impl FnOnce(&mut Self) -> T) -> T {
        let usual = std::mem::replace(&mut self.overlays.task, task);
        let result = work(self);
        self.overlays.task = usual;
        result
    }

    /// Finds the marks for a still, if it has any, in a frame that is drawn for that alone. `load` loads a view.
    pub(in crate::render) fn survey_marks_for(
        &mut self,
        shot: &Shot,
        load: impl FnOnce(&mut Self, &Shot) -> Result<()>,
    ) -> Result<()> {
        self.overlays.forget_ground();
        if !self.overlays.needs_survey_before(shot) {
            return Ok(());
        }
        let whole_size = shot.view.whole().size.as_dvec2();
        let for_pixels = (whole_size.element_product() / SURVEY_PIXELS).sqrt();
        let enlargement = for_pixels.max(whole_size.max_element() / SURVEY_SIDE).max(1.0);
        let size = (whole_size / enlargement).round().as_uvec2().max(glam::UVec2::ONE);
        let survey = Shot::still(View::new(shot.view.camera, size), &shot.true_settings);

        load(self, &survey)?;
        let target = OffscreenTarget::new(self, &survey.settings, size, Outputs::Color)?;
        self.with_overlay_task(OverlayTask::Survey { enlargement: enlargement as f32 }, |renderer| {
            renderer.uncounted(|renderer| renderer.draw(&survey, target.canvas(), |_| Ok(())))
        })?;
        self.overlays.note_survey_for(shot);
        Ok(())
    }
}
