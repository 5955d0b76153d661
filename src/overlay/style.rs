//! What a caller can ask of the way that overlays are drawn.

use crate::support::error::{Error, Result};

/// The widest line, in pixels. A wider one would hide the ground that it is about.
pub const MAX_LINE_WIDTH: f32 = 64.0;

/// How high overlays are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Altitude {
    /// On the ground, whatever elevations the file has. Recorded ones are often under it.
    #[default]
    Ground,
    /// At the file's own elevations, as for a flight. Whatever has none lies on the ground.
    True,
}

/// How overlays are drawn. Start from the default, which leaves colours and widths to the files.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OverlayStyle {
    /// The sRGB colour of every line and outline, in place of the files' own.
    pub line_color: Option<[u8; 3]>,
    /// The width in pixels of every line and outline, in place of the files' own.
    pub line_width: Option<f32>,
    /// Whether overlays lie on the ground.
    pub altitude: Altitude,
}

impl OverlayStyle {
    pub(crate) fn check(&self) -> Result<()> {
        match self.line_width {
            Some(width) if !(width > 0.0 && width <= MAX_LINE_WIDTH) => {
                Err(Error::Invalid(format!("`line_width` is {width}; it must be over 0 and at most {MAX_LINE_WIDTH}")))
            }
            _ => Ok(()),
        }
    }
}
