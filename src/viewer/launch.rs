//! What the command line gives the viewer, besides its session.

use super::session::Session;
use crate::flight::{Flight, FlightMoment};
use crate::gpu::instance::Messages;
use crate::render::settings::DeviceOptions;
use crate::support::error::Result;
use crate::terrain::space::MapToDrawn;
use std::time::Instant;

/// The flight that the camera makes when the viewer opens.
pub struct FlightPath {
    pub flight: Flight,
    /// How many frames it takes. With `None` it goes by the clock, and takes its own time.
    pub frames: Option<u64>,
    /// The drawn space that it was planned in.
    pub space: MapToDrawn,
}

impl FlightPath {
    /// The moment after so many frames, which have taken so many seconds.
    pub fn moment(&self, frames_drawn: u64, seconds: f64) -> FlightMoment {
        match self.frames {
            Some(frames) => self.flight.frame(frames_drawn, frames),
            None => self.flight.moment(seconds / self.flight.seconds()),
        }
    }

    /// Whether the person has taken over. A flight that is counted in frames is a measurement, and goes on regardless.
    pub fn gives_way_to(&self, session: &Session) -> bool {
        self.frames.is_none() && (session.pilot.is_dragging() || session.settings.space() != self.space)
    }

    pub fn is_over(&self, frames_drawn: u64, seconds: f64) -> bool {
        self.frames.map_or(seconds > self.flight.seconds(), |frames| frames_drawn >= frames)
    }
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
