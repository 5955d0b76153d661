//! Has the pipelines of a frame built before it is recorded.
//!
//! A picture with no window waits for them. A window must go on answering, so while the pipelines for new settings
//! are built, it draws with the settings that it had.

use super::drawable::Drawable;
use super::renderer::Renderer;
use super::settings::Settings;
use super::shot::Shot;
use crate::gpu::format::Formats;
use crate::support::error::Result;

impl Renderer {
    /// Builds the pipelines that frames with these settings will need. Otherwise the first such frame does.
    pub fn prepare(&mut self, settings: &Settings, formats: Formats) -> Result<()> {
        self.start_building(settings, formats)?;
        self.device.builder.wait();
        Ok(())
    }

    /// Starts to build the same pipelines, and says what the next frame can be drawn with and not wait: the settings
    /// themselves, earlier ones, or nothing yet.
    pub fn prepare_in_background(&mut self, settings: &Settings, formats: Formats) -> Result<Option<Drawable>> {
        self.start_building(settings, formats)?;
        if !self.device.builder.is_behind() {
            self.drawable = Some(Drawable { settings: *settings, formats });
            return Ok(self.drawable);
        }
        self.drawable = self.drawable.and_then(|last| last.standing_in_for(settings));
        Ok(self.drawable)
    }

    /// Sees to it that no pipeline is built while the shot's frame is recorded.
    pub(super) fn prepare_frame(&mut self, shot: &Shot, formats: Formats) -> Result<()> {
        if self.builds_on_demand(shot) {
            self.start_building_crossfade(&shot.true_settings, formats)?;
        } else {
            self.start_building(&shot.true_settings, formats)?;
        }
        // Whatever is still being built is then for other frames.
        let is_drawable = self.drawable == Some(Drawable { settings: shot.true_settings, formats });
        if !is_drawable {
            self.device.builder.wait();
        }
        Ok(())
    }

    /// A still is drawn once, so a device that specialises its shaders builds only those that the still uses.
    fn builds_on_demand(&self, shot: &Shot) -> bool {
        shot.is_still() && self.device.adapter.prefers_specialised_shaders()
    }

    fn start_building(&mut self, settings: &Settings, formats: Formats) -> Result<()> {
        let scene = &mut self.stage.current.scene;
        let drawn_settings = settings.space().apply(settings);
        scene.prepare(&drawn_settings, formats)?;
        self.overlays.prepare(&self.device, || scene.variant(&drawn_settings, formats))?;
        self.start_building_crossfade(settings, formats)
    }

    fn start_building_crossfade(&mut self, settings: &Settings, formats: Formats) -> Result<()> {
        match &mut self.stage.crossfade {
            Some(crossfade) => crossfade.prepare(&settings.space().apply(settings), formats),
            None => Ok(()),
        }
    }
}
