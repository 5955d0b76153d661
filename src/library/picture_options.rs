//! What can be asked of a picture file and of a film, besides the camera and the settings.

use crate::marginalia::Marginalia;
use crate::picture::{PictureFormat, check_poster_size, numbered};
use crate::render::offscreen::check_size;
use crate::support::error::{Error, Result};
use crate::support::{files, limits};
use crate::video::VideoCodec;
use glam::UVec2;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// The values that the options may have. With 8 by 8 samples, an edge has a quarter of the levels that a file can hold.
pub const SUPERSAMPLES: RangeInclusive<u32> = 1..=8;
pub const TILE_SIZES: RangeInclusive<u32> = 16..=2048;
pub const FRAME_RATES: RangeInclusive<f64> = 1.0..=240.0;
pub const DURATIONS: RangeInclusive<f64> = 1e-3..=86_400.0;
pub const DEFAULT_FPS: f64 = 30.0;

/// How a picture is drawn for a file. Start from the default.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PictureOptions {
    /// Leaves out the sky and the open sea, and writes alpha. It needs a PNG or a TIFF.
    pub transparent: bool,
    /// Each pixel is the mean of this many samples across and down, from 1 to 8.
    pub supersample: u32,
    /// Draws in tiles of at most this many pixels a side. `None` uses tiles only for a large picture.
    pub tile_size: Option<u32>,
    /// Also writes each pixel's metres from the eye to this file, as a NumPy array.
    pub depth: Option<PathBuf>,
    /// The marks of a map that are laid over it.
    pub marginalia: Marginalia,
}

impl Default for PictureOptions {
    fn default() -> Self {
        Self { transparent: false, supersample: 1, tile_size: None, depth: None, marginalia: Marginalia::default() }
    }
}

/// How a flight is cut into frames, and how each is drawn. Start from the default.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FilmOptions {
    /// The frames in a second, from 1 to 240.
    pub fps: f64,
    /// How long the flight takes. `None` is [its own time](crate::Flight::seconds).
    pub seconds: Option<f64>,
    /// The number of frames, in place of `seconds`.
    pub frames: Option<u64>,
    /// The options of each frame.
    pub picture: PictureOptions,
}

impl Default for FilmOptions {
    fn default() -> Self {
        Self { fps: DEFAULT_FPS, seconds: None, frames: None, picture: PictureOptions::default() }
    }
}

impl FilmOptions {
    /// The frames of a flight whose own time is `own_seconds`.
    pub(crate) fn frame_count(&self, own_seconds: f64) -> u64 {
        self.frames.unwrap_or_else(|| (self.seconds.unwrap_or(own_seconds) * self.fps).round().max(1.0) as u64)
    }

    /// Fails for whatever is plainly wrong. It needs no map, so that this can be known before a long bake.
    pub(crate) fn check(&self, path: &Path, size: UVec2) -> Result<()> {
        let picture = &self.picture;
        check_within("fps", Some(self.fps), FRAME_RATES)?;
        check_within("seconds", self.seconds, DURATIONS)?;
        check_within("frames", self.frames, 1..=u32::MAX.into())?;
        check_within("supersample", Some(picture.supersample), SUPERSAMPLES)?;
        check_within("tile_size", picture.tile_size, TILE_SIZES)?;
        check_poster_size(size)?;

        for name in std::iter::once(path).chain(picture.depth.as_deref()) {
            files::check_writable(&numbered(name, 0))?;
        }
        if picture.depth.as_deref() == Some(path) {
            return Err(Error::Invalid("the picture and the depth cannot go to the same file".into()));
        }
        let codec = VideoCodec::of(path);
        if picture.transparent && (codec.is_some() || PictureFormat::named_by(path) == Some(PictureFormat::Jpeg)) {
            return Err(Error::Invalid(format!("{} cannot be `transparent`; write a .png or a .tif", path.display())));
        }
        let Some(codec) = codec else { return Ok(()) };
        if picture.tile_size.is_some() {
            return Err(Error::Invalid("a video's frames are drawn whole, so it takes no `tile_size`".into()));
        }
        if check_size(even(size) * picture.supersample).is_err() {
            let limits = format!("{} a side and {} in all", limits::PICTURE_SIDE, limits::PICTURE_PIXELS);
            return Err(Error::Invalid(format!(
                "a video's frames are drawn whole, so their samples are at most {limits}"
            )));
        }
        codec.check_installed()
    }
}

/// The size of a video, whose chroma is shared by two pixels each way.
pub fn even(size: UVec2) -> UVec2 {
    size.map(|side| side.next_multiple_of(2))
}

fn check_within<T: PartialOrd + std::fmt::Display>(
    name: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => {
            Err(Error::Invalid(format!("`{name}` is {value}; it must be from {} to {}", range.start(), range.end())))
        }
        _ => Ok(()),
    }
}
