//! What a window can draw without waiting for a pipeline.

use super::settings::Settings;
use crate::gpu::format::Formats;

/// Settings and formats whose pipelines are all built.
#[derive(Clone, Copy, PartialEq)]
pub struct Drawable {
    pub settings: Settings,
    pub formats: Formats,
}

impl Drawable {
    /// What to draw while the pipelines of `wanted` are built, if the picture would make sense.
    ///
    /// It has the wanted mode, since the old method is drawn anyway until the new one is ready.
    pub(super) fn standing_in_for(self, wanted: &Settings) -> Option<Self> {
        // The camera is in drawn space, and so has moved with the exaggeration already.
        let is_same_space = self.settings.space() == wanted.space();
        let is_same_lens = self.settings.is_orthographic == wanted.is_orthographic;
        // With flat shading, the mode decides which pipelines even the old method needs.
        let mode_matters = self.settings.tuning.flat && self.settings.mode != wanted.mode;
        let settings = Settings { mode: wanted.mode, ..self.settings };
        (is_same_space && is_same_lens && !mode_matters).then_some(Self { settings, ..self })
    }
}
