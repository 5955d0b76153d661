//! The frames of a video, which wait for all that they need as stills do, and yet morph and fade as a window's do.
//!
//! A run of stills would pop wherever a chunk splits or a tile sharpens. So each frame loads in rounds in which no time
//! passes, and only the picture itself moves the morphs on.

use super::renderer::Renderer;
use super::shot::{MORPH_SECONDS, Shot};
use crate::lod::camera::Camera;
use crate::support::error::Result;
use glam::{DVec2, DVec3, Vec3Swizzles};

/// A morph must end before the eye has gone this share of its way to the nearest ground. Another level is due when that
/// distance has halved.
const MORPH_TRAVEL: f64 = 0.25;

impl Renderer {
    /// Loads all that a frame needs, and gives the shot to draw it with. `last` is the camera of the frame before.
    pub fn load_film_frame(&mut self, shot: Shot, last: Option<Camera>) -> Result<Shot> {
        let step = match last {
            Some(last) => (shot.elapsed / MORPH_SECONDS).max(self.morph_step_for_travel(&shot, last)? as f32),
            None => 1.0,
        };
        if step < 1.0 {
            self.load_without_morphing(&shot)?;
            if self.stage.current.streamer.affords_foresight() {
                return Ok(Shot { morph_step: Some(step), ..shot });
            }
        }
        // Either the frames are so far apart that any morph would be over, or the budget has no room for two levels.
        self.settle(&shot)?;
        Ok(Shot { morph_step: None, ..shot })
    }

    /// How far morphs must advance to keep up with a fast camera, which would otherwise outrun its detail.
    fn morph_step_for_travel(&self, shot: &Shot, last: Camera) -> Result<f64> {
        let metadata = self.metadata();
        let eye = shot.view.camera.eye;
        let place = eye.xz().clamp(DVec2::ZERO, metadata.grid.span());
        let ground = self.terrain().ground().height_at(place)?.unwrap_or(metadata.elevations[0]);
        let nearest = DVec3::new(place.x, shot.settings.space.elevation(ground), place.y);
        // No chunk is finer than the grid, so being nearer than a few of its squares brings no more levels.
        let distance = eye.distance(nearest).max(metadata.grid.spacing / MORPH_TRAVEL);
        Ok(eye.distance(last.eye) / (MORPH_TRAVEL * distance))
    }
}
