//! The two ways in which `bench` times frames. The times go to the renderer's statistics.

use crate::flight::Flight;
use crate::lod::view::View;
use crate::render::offscreen::OffscreenTarget;
use crate::render::renderer::Renderer;
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::support::error::Result;
use glam::UVec2;
use std::time::Instant;

/// Morphs and ripples advance by this much in a frame, whatever the frame took, so that runs are alike.
const FRAME_SECONDS: f32 = 1.0 / 60.0;
/// The frames that are timed at each still pose. The help of `--still` states the number.
const STILL_FRAMES: u32 = 3;

/// What all the frames of a run share.
pub struct FrameTimer<'a> {
    pub target: &'a OffscreenTarget,
    pub settings: &'a Settings,
    /// The moment from which the time to the first frame is measured.
    pub started: Instant,
}

impl FrameTimer<'_> {
    /// Loads all that a view needs, and then times a few frames of it.
    pub fn time_still(&self, renderer: &mut Renderer, view: View) -> Result<()> {
        let shot = Shot::still(view, self.settings);
        // Settling ends with a frame that is not counted, in which the driver compiles what it needs.
        renderer.uncounted(|renderer| {
            renderer.settle(&shot)?;
            self.time_lone_frame(renderer, &shot)
        })?;
        for _ in 0..STILL_FRAMES {
            self.time_lone_frame(renderer, &shot)?;
        }
        Ok(())
    }

    /// Times a frame from its start to its end on the device, with no other in flight.
    fn time_lone_frame(&self, renderer: &mut Renderer, shot: &Shot) -> Result<()> {
        let start = Instant::now();
        renderer.draw(shot, self.target.canvas(), |_| Ok(()))?;
        renderer.wait(0)?;
        renderer.stats.add_frame(start.elapsed(), self.started.elapsed());
        renderer.check_faults()
    }

    /// Times each frame of a flight, from the end of the frame before to its own end, with two in flight.
    ///
    /// A device that outruns the loader threads waits for them, off the clock, so that it draws what a slow one would.
    pub fn time_flight(&self, renderer: &mut Renderer, flight: &Flight, frames: u64, size: UVec2) -> Result<()> {
        let lead_frames = (renderer.lead_seconds() / f64::from(FRAME_SECONDS)).round() as u64;
        let mut last_end = Instant::now();
        for frame in 0..frames {
            let moment = flight.frame(frame, frames);
            renderer.set_marker(moment.marker);
            let view = View::new(moment.camera, size);
            let mut shot = Shot::moving(view, self.settings, frame as f32 * FRAME_SECONDS, FRAME_SECONDS);
            shot.camera_ahead = Some(flight.frame((frame + lead_frames).min(frames - 1), frames).camera);
            if frame == 0 {
                self.warm_up(renderer, &shot)?;
                last_end = Instant::now();
            }
            renderer.draw(&shot, self.target.canvas(), |_| Ok(()))?;

            // The first frame is timed to its own end. So is one before a pause, or it would finish off the clock.
            let is_loading = renderer.is_loading();
            let frames_left_running = if is_loading || frame == 0 { 0 } else { 1 };
            renderer.wait(frames_left_running)?;
            renderer.stats.add_frame(last_end.elapsed(), self.started.elapsed());
            if is_loading {
                renderer.await_loads();
            }
            last_end = Instant::now();
            renderer.check_faults()?;
        }
        renderer.wait(0)
    }

    /// Builds the pipelines and loads what the first frame needs.
    fn warm_up(&self, renderer: &mut Renderer, shot: &Shot) -> Result<()> {
        renderer.prepare(&shot.true_settings, self.target.canvas().target.formats())?;
        renderer.warm_up(shot)?;
        renderer.wait(0)
    }
}
