//! What one frame is to show.

use super::settings::Settings;
use crate::lod::camera::Camera;
use crate::lod::foresight::Foresight;
use crate::lod::view::View;
use crate::terrain::space::Drawn;

/// A whole morph takes this long.
pub const MORPH_SECONDS: f32 = 0.3;
/// A morph advances at most this much in one frame, so that it is smooth at a low frame rate too.
const LARGEST_MORPH_STEP: f32 = 0.1;
/// It advances at least this much, so that it ends even if the clock stands still.
const SMALLEST_MORPH_STEP: f32 = 1e-4;

/// The camera, the settings and the time of one frame.
#[derive(Clone, Copy)]
pub struct Shot {
    /// The view that is drawn, with the curvature of the settings.
    pub view: View,
    /// The view that decides detail and culling. It differs from `view` only while they are frozen.
    pub chosen_for: View,
    /// The settings in drawn space. The transform is resolved here, once for the whole frame.
    pub settings: Drawn<Settings>,
    /// The same settings as they were given, in map space.
    pub true_settings: Settings,
    /// How far morphs advance, as a share of a whole one. `None` goes straight to the result.
    pub morph_step: Option<f32>,
    /// The clock of the water's ripples, in seconds.
    pub time: f32,
    /// The seconds since the last frame.
    pub elapsed: f32,
    /// Where the camera of `chosen_for` will soon be. A caller that knows its path sets this, and otherwise the renderer
    /// works it out from the camera's motion.
    pub camera_ahead: Option<Camera>,
    /// Whether overlays will sample the depth buffer. The renderer sets this.
    pub samples_depth: bool,
}

impl Shot {
    /// A frame with no history: morphs have ended and the water is at rest.
    pub fn still(view: View, settings: &Settings) -> Self {
        let view = view.curved(settings.earth_curvature());
        let settings = settings.for_camera(&view.camera);
        Self {
            view,
            chosen_for: view,
            settings: settings.space().apply(&settings),
            true_settings: settings,
            morph_step: None,
            time: 0.0,
            elapsed: 0.0,
            camera_ahead: None,
            samples_depth: false,
        }
    }

    pub fn is_still(&self) -> bool {
        self.morph_step.is_none()
    }

    /// A frame `elapsed` seconds after the last one.
    pub fn moving(view: View, settings: &Settings, time: f32, elapsed: f32) -> Self {
        let morph_step = Some((elapsed / MORPH_SECONDS).clamp(SMALLEST_MORPH_STEP, LARGEST_MORPH_STEP));
        Self { morph_step, time, elapsed, ..Self::still(view, settings) }
    }

    /// The views to load ahead for in the frame with this number. Nothing follows a still.
    pub fn foresight(&self, frame: u64) -> Option<Foresight> {
        if self.is_still() { None } else { Some(Foresight::new(&self.chosen_for, self.camera_ahead?, frame)) }
    }
}
