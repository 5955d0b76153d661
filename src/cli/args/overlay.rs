//! The flags that lay a person's own data on the ground.

use super::map::warn_of_no_effect;
use super::values;
use crate::overlay::file::Overlay;
use crate::overlay::formats::{self, ChannelOrder};
use crate::overlay::style::{Altitude, MAX_LINE_WIDTH, OverlayStyle};
use crate::support::error::Result;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct OverlayArgs {
    /// Tracks, boundaries or named points: GPX, GeoJSON, KML, KMZ or a CSV of points; may be repeated
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub overlay: Vec<PathBuf>,
    /// The colour of every line, as '#RRGGBB' or a name [default: the file's own, or else one for each file]
    #[arg(long, alias = "line-colour", value_name = "COLOR", value_parser = line_color)]
    line_color: Option<[u8; 3]>,
    /// The width of every line [default: the file's own, or else 3]
    #[arg(long, value_name = "PX", value_parser = line_width, allow_hyphen_values = true)]
    line_width: Option<f32>,
    /// How high overlays are drawn [default: ground]
    #[arg(long)]
    altitude: Option<Altitude>,
}

impl OverlayArgs {
    pub fn style(&self) -> OverlayStyle {
        OverlayStyle {
            line_color: self.line_color,
            line_width: self.line_width,
            altitude: self.altitude.unwrap_or_default(),
        }
    }

    /// Reads the overlays that were given in place of a map, and then those of the flags.
    pub fn read(&self, among_maps: &[&Path]) -> Result<Vec<Overlay>> {
        among_maps.iter().copied().chain(self.overlay.iter().map(PathBuf::as_path)).map(Overlay::open).collect()
    }

    /// Warns of the flags that only change how overlays look.
    pub fn warn_of_no_overlay(&self) {
        let given = [
            self.line_color.map(|_| "line_color"),
            self.line_width.map(|_| "line_width"),
            self.altitude.map(|_| "altitude"),
        ];
        warn_of_no_effect(&Vec::from_iter(given.into_iter().flatten()), "there is no `overlay`");
    }
}

fn line_color(text: &str) -> Result<[u8; 3], String> {
    match formats::color(text, ChannelOrder::Css) {
        Some([red, green, blue, u8::MAX]) => Ok([red, green, blue]),
        _ => Err("it must be an opaque colour, such as '#ff8000' or orange".into()),
    }
}

fn line_width(text: &str) -> Result<f32, String> {
    let width = values::number(text)? as f32;
    let style = OverlayStyle { line_width: Some(width), ..OverlayStyle::default() };
    style.check().map_err(|_| format!("it must be over 0 and at most {MAX_LINE_WIDTH}"))?;
    Ok(width)
}
