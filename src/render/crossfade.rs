//! Changes from one terrain to another of the same ground, with no jump in the picture.
//!
//! The incoming terrain first loads the view unseen, in caches of its own and with half of the budget.
//! When it is about as sharp as the one on
//! screen, the two change places. The outgoing one is then drawn to an image aside, which dissolves over the picture.

use super::passes::dissolve::Dissolve;
use super::settings::Settings;
use super::shot::Shot;
use super::streamed_scene::StreamedScene;
use crate::gpu::device::Device;
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::target::Target;
use crate::support::error::Result;
use crate::terrain::space::Drawn;
use std::sync::Arc;

/// A moving view never settles, so the incoming terrain may lack this many more loads than the one on screen.
const LOADS_BEHIND: usize = 4;
/// The dissolve takes as long as this many geomorphs.
const MORPHS_IN_DISSOLVE: f32 = 2.0;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The other terrain is the incoming one, and is not drawn yet.
    Loading,
    /// The other terrain is the outgoing one, and is laid over the picture with this opacity.
    Dissolving { opacity: f32 },
}

/// A change of terrain that is under way.
pub struct Crossfade {
    /// The terrain that is not the stage's own. The phase says which of the two that is.
    pub other: StreamedScene,
    phase: Phase,
    dissolve: Dissolve,
    /// Whether the first pipelines of the incoming terrain have been built. It composes no tile until they have.
    has_pipelines: bool,
}

impl Crossfade {
    pub fn to(incoming: StreamedScene, device: &Arc<Device>) -> Result<Self> {
        Ok(Self { other: incoming, phase: Phase::Loading, dissolve: Dissolve::new(device)?, has_pipelines: false })
    }

    /// Starts to build the pipelines that the other terrain and the dissolve need.
    pub fn prepare(&mut self, settings: &Drawn<Settings>, formats: Formats) -> Result<()> {
        self.other.scene.prepare(settings, formats)?;
        self.dissolve.prepare(formats)
    }

    pub fn select(&mut self, shot: &Shot, frame: &mut Frame) -> Result<()> {
        self.has_pipelines |= !frame.commands.device().builder.is_behind();
        match self.phase {
            Phase::Loading if !self.has_pipelines => Ok(()),
            // Nobody sees it yet, so it goes straight to its result with no morphs.
            Phase::Loading => self.other.select(&Shot { morph_step: None, ..*shot }, frame),
            Phase::Dissolving { .. } => self.other.select(shot, frame),
        }
    }

    /// Moves the dissolve on by one frame, and draws the outgoing terrain aside.
    pub fn record_outgoing(&mut self, shot: &Shot, frame: &mut Frame, target: &Target) -> Result<()> {
        let Phase::Dissolving { opacity } = &mut self.phase else { return Ok(()) };
        let step = shot.morph_step.map_or(1.0, |morph_step| morph_step / MORPHS_IN_DISSOLVE);
        *opacity = (*opacity - step).max(0.0);

        self.dissolve.capture(frame, target, |frame, image| {
            self.other.scene.draw(shot, frame, target, image, |_| Ok(()))?;
            Ok(())
        })
    }

    /// Lays the picture of the outgoing terrain over the one that is being drawn.
    pub fn record_dissolve(&mut self, frame: &mut Frame, target: &Target) -> Result<()> {
        match self.phase {
            Phase::Loading => Ok(()),
            Phase::Dissolving { opacity } => self.dissolve.draw(frame, target.formats(), opacity),
        }
    }

    /// Starts the loads of the incoming terrain. The outgoing one makes do with what it has.
    pub fn request(&mut self, shot: &Shot) {
        if self.phase == Phase::Loading {
            self.other.request(shot);
        }
    }

    /// Has the two terrains change places, if the incoming one is ready.
    pub fn swap_if_ready(&mut self, on_screen: &mut StreamedScene) {
        if self.phase != Phase::Loading || !self.is_as_sharp_as(on_screen) {
            return;
        }
        // The statistics run on across the change.
        self.other.streamer.tally = on_screen.streamer.tally;
        self.other.streamer.peak_bytes = on_screen.streamer.peak_bytes;
        self.other.streamer.peak_pool_bytes = on_screen.streamer.peak_pool_bytes;
        std::mem::swap(on_screen, &mut self.other);
        self.phase = Phase::Dissolving { opacity: 1.0 };
    }

    /// Whether nothing is left to see of the outgoing terrain.
    pub fn is_over(&self) -> bool {
        self.phase == Phase::Dissolving { opacity: 0.0 }
    }

    fn is_as_sharp_as(&self, on_screen: &StreamedScene) -> bool {
        let incoming = &self.other;
        let pending_on_screen = on_screen.streamer.usage.pending;
        let has_caught_up = if pending_on_screen == 0 {
            incoming.streamer.is_settled()
        } else {
            incoming.streamer.usage.pending <= pending_on_screen + LOADS_BEHIND && !incoming.scene.is_coarse()
        };
        has_caught_up && incoming.scene.has_all_but_details()
    }
}
