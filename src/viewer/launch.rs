//! What the command line gives the viewer, besides its session.

use super::session::Session;
use crate::gpu::instance::Messages;
use crate::lod::camera::Camera;
use crate::render::settings::DeviceOptions;
use crate::support::error::Result;
use std::time::Instant;

/// Poses that the camera flies through when the viewer opens.
pub struct FlightPath {
    pub poses: Vec<Camera>,
    /// How many frames the whole flight takes.
    pub frames: u64,
}

/// The options that stay as they are while the viewer runs.
pub struct Launch {
    pub device: DeviceOptions,
    /// Counts the validation layer's messages.
    pub messages: Messages,
    pub present_mode: ash::vk::PresentModeKHR,
    /// Whether the session's size is in physical pixels. Otherwise it is multiplied by the display's scale factor.
    pub is_size_in_pixels: bool,
    /// The viewer quits after this many frames, and does not rest until then.
    pub frame_limit: Option<u64>,
    pub path: Option<FlightPath>,
    /// The moment from which the time to the first frame is measured.
    pub started: Instant,
    /// Gives the command, less its output file, that draws what a session shows.
    pub render_command: fn(&Session, &DeviceOptions) -> String,
    /// Shows a line of results to the person.
    pub print: fn(&str) -> Result<()>,
}
