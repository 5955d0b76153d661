//! The flags that say what `render` writes: a picture, numbered pictures or a video. They become [`FilmOptions`].

use super::values;
use crate::library::picture_options::{DEFAULT_FPS, DURATIONS, FRAME_RATES, FilmOptions, PictureOptions};
use crate::marginalia::Marginalia;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct PictureFileArgs {
    /// Also write each pixel's metres from the eye, as a NumPy array; inf is sky
    #[arg(long, value_name = "OUT.npy")]
    pub depth: Option<PathBuf>,
    /// Leave out the sky, and write alpha
    #[arg(long)]
    transparent: bool,
    /// Average N by N samples in each pixel, up to 8
    #[arg(long, value_name = "N", default_value_t = 1)]
    supersample: u32,
    /// Draw in tiles of at most this size [default: only a large picture is tiled]
    #[arg(long, value_name = "PX")]
    tile_size: Option<u32>,
    /// The length of a flight [default: fitted to the path or the track]
    #[arg(long, value_name = "S", value_parser = values::within(DURATIONS), allow_hyphen_values = true)]
    seconds: Option<f64>,
    /// The frames in each of its seconds [default: 30]
    #[arg(long, value_name = "N", value_parser = values::within(FRAME_RATES), allow_hyphen_values = true)]
    pub fps: Option<f64>,
    /// Show the key to the colours of the relief or slope style
    #[arg(long)]
    legend: bool,
    /// Show an arrow to true north
    #[arg(long)]
    north_arrow: bool,
    /// Show a scale bar, where one scale holds for the whole picture
    #[arg(long)]
    scale_bar: bool,
    /// Show the credit that the map's sources ask for
    #[arg(long)]
    credit: bool,
}

impl PictureFileArgs {
    /// The library's options, less the number of frames, which is among the camera's flags.
    pub fn options(&self) -> FilmOptions {
        let Self { legend, north_arrow, scale_bar, credit, .. } = *self;
        let picture = PictureOptions {
            transparent: self.transparent,
            supersample: self.supersample,
            tile_size: self.tile_size,
            depth: self.depth.clone(),
            marginalia: Marginalia { legend, north_arrow, scale_bar, credit },
        };
        FilmOptions { fps: self.fps.unwrap_or(DEFAULT_FPS), seconds: self.seconds, frames: None, picture }
    }
}
