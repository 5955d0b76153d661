//! Changes from one terrain to another of the same ground with no jump, as from a draft to its baked map.
//!
//! The new one loads the view unseen, in caches of its own. Then it is drawn, and the old one dissolves over it.

use super::cache::streamer::Streamer;
use super::passes::dissolve::Dissolve;
use super::scene::Scene;
use super::shot::Shot;
use crate::gpu::frames::Frame;
use crate::gpu::target::Target;
use crate::support::error::Result;

/// A moving view never settles, so the new terrain may lack this many more loads than the old one does.
const LOADS_BEHIND: usize = 4;
/// The dissolve takes as long as this many geomorphs.
const MORPHS: f32 = 2.0;

/// The terrain that is not the renderer's own: the new one until it is ready, and then the old one.
pub struct Changeover {
    pub scene: Scene,
    pub streamer: Streamer,
    pub dissolve: Dissolve,
    /// That of the old terrain, once the two have changed places.
    pub opacity: Option<f32>,
}

impl Changeover {
    /// Whether the new terrain would be about as sharp as the old one, which `current` loads, is now.
    pub fn is_ready(&self, current: &Streamer) -> bool {
        let (own, others) = (self.streamer.usage.pending, current.usage.pending);
        let has_caught_up = if others == 0 {
            self.streamer.is_settled()
        } else {
            own <= others + LOADS_BEHIND && !self.scene.is_coarse()
        };
        self.opacity.is_none() && has_caught_up && self.scene.has_all_but_details()
    }

    /// What is unseen has no morphs to wait for.
    fn shot(&self, shot: &Shot) -> Shot {
        Shot { morph_step: self.opacity.and(shot.morph_step), ..*shot }
    }

    pub fn select(&mut self, shot: &Shot, frame: &mut Frame) -> Result<()> {
        self.scene.select(&self.shot(shot), &mut self.streamer, frame, false)
    }

    /// Draws the old terrain aside, if it still shows.
    pub fn draw_old(&mut self, shot: &Shot, frame: &mut Frame, target: &Target) -> Result<()> {
        let Some(opacity) = &mut self.opacity else { return Ok(()) };
        *opacity = (*opacity - shot.morph_step.map_or(1.0, |step| step / MORPHS)).max(0.0);
        self.dissolve
            .capture(frame, target, |frame, image| self.scene.draw(shot, frame, target, image, |_| Ok(())).map(drop))
    }

    pub fn lay_over(&mut self, frame: &mut Frame, target: &Target) -> Result<()> {
        self.opacity.map_or(Ok(()), |opacity| self.dissolve.draw(frame, target.formats(), opacity))
    }

    pub fn request(&mut self, shot: &Shot) {
        if self.opacity.is_none() {
            self.scene.request(shot, &mut self.streamer, true);
        }
    }
}
