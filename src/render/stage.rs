//! All that a frame draws: one terrain and, while it gives way to another, the crossfade between the two.

use super::counts::Counts;
use super::crossfade::Crossfade;
use super::shot::Shot;
use super::streamed_scene::StreamedScene;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::target::Target;
use crate::support::error::Result;

/// The steps of a frame, each applied to the current terrain and to any crossfade.
pub struct Stage {
    pub current: StreamedScene,
    pub crossfade: Option<Crossfade>,
}

impl Stage {
    /// Pass one: uploads what has arrived, and chooses and acquires what to draw.
    pub fn select(&mut self, shot: &Shot, frame: &mut Frame) -> Result<()> {
        self.current.select(shot, frame)?;
        if let Some(crossfade) = &mut self.crossfade {
            crossfade.select(shot, frame)?;
        }
        Ok(())
    }

    /// Records the surface tiles that pass one has admitted.
    pub fn compose(&mut self, frame: &mut Frame) {
        for streamed in self.scenes() {
            streamed.scene.compose(frame);
        }
    }

    /// Forgets what the last frame did after its checkpoint, because that never reached the device.
    pub fn forget_abandoned_frame(&mut self) {
        for streamed in self.scenes() {
            streamed.scene.forget_abandoned_frame();
        }
    }

    fn scenes(&mut self) -> impl Iterator<Item = &mut StreamedScene> {
        [&mut self.current].into_iter().chain(self.crossfade.as_mut().map(|crossfade| &mut crossfade.other))
    }

    /// The budget of the terrains together.
    pub fn budget(&self) -> u64 {
        self.current.streamer.budget + self.crossfade.as_ref().map_or(0, |crossfade| crossfade.other.streamer.budget)
    }

    /// Begins a crossfade. The incoming terrain's budget is taken from the current one's.
    pub fn begin_crossfade(&mut self, crossfade: Crossfade) {
        self.end_crossfade();
        self.current.streamer.budget -= crossfade.other.streamer.budget;
        self.crossfade = Some(crossfade);
    }

    /// Ends any crossfade at once, and gives the current terrain the whole budget again.
    pub fn end_crossfade(&mut self) {
        if let Some(crossfade) = self.crossfade.take() {
            self.current.streamer.budget += crossfade.other.streamer.budget;
            self.current.streamer.relax();
        }
    }

    /// Pass two: records the commands that draw the selection to `output`.
    pub fn record(&mut self, shot: &Shot, frame: &mut Frame, target: &Target, output: &Image) -> Result<Counts> {
        let scene = &mut self.current.scene;
        let Some(crossfade) = &mut self.crossfade else {
            return scene.draw(shot, frame, target, output, |_| Ok(()));
        };
        crossfade.record_outgoing(shot, frame, target)?;
        scene.draw(shot, frame, target, output, |frame| crossfade.record_dissolve(frame, target))
    }

    /// Sets the loader threads to work on what the selection missed.
    pub fn request(&mut self, shot: &Shot) {
        self.current.request(shot);
        if let Some(crossfade) = &mut self.crossfade {
            crossfade.request(shot);
        }
    }

    /// Moves a crossfade on to its next phase, if the frame that has just been drawn allows it.
    pub fn end_frame(&mut self) {
        let Some(crossfade) = &mut self.crossfade else { return };
        if crossfade.is_over() {
            self.end_crossfade();
        } else {
            crossfade.swap_if_ready(&mut self.current);
        }
    }

    /// Whether another frame of the same view would have the same depths.
    pub fn has_settled_ground(&self) -> bool {
        self.current.is_loaded() && self.crossfade.is_none()
    }

    /// Whether another frame of the same view would be the same.
    pub fn is_settled(&self) -> bool {
        self.has_settled_ground() && !self.current.scene.has_stood_in()
    }
}
