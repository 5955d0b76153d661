//! Flights over a map, and the files that a renderer writes: pictures, posters and films.

use super::map::Map;
use super::offscreen::OffscreenRenderer;
use super::picture_options::{FilmOptions, PictureOptions};
use super::shoot::Shoot;
use crate::bake::Progress;
use crate::flight::Flight;
use crate::lod::camera::Camera;
use crate::overlay::placed::PlacedPath;
use crate::picture::check_poster_size;
use crate::render::settings::Settings;
use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::{DVec2, DVec3};
use std::path::Path;
use std::time::Instant;

impl Map {
    /// A smooth flight through some poses, which rises over any ground between them. It needs no device.
    pub fn flight_through(&self, poses: &[Camera], settings: &Settings) -> Result<Flight> {
        settings.check()?;
        Flight::through(poses.to_vec(), &*self.terrain()?, settings)
    }

    /// A flight that follows a marker along a track of `[x, z]` positions. It needs no device.
    ///
    /// The track lies on the ground, unless it is given an elevation for each position. `fov`, `size` and `settings` are
    /// those that the flight will be drawn with.
    pub fn flight_along(
        &self,
        track: &[[f64; 2]],
        elevations: Option<&[f64]>,
        fov: f64,
        size: [u32; 2],
        settings: &Settings,
    ) -> Result<Flight> {
        let mut numbers = track.as_flattened().iter().chain(elevations.unwrap_or_default());
        if !numbers.all(|number| number.abs() <= limits::DISTANCE) {
            return Err(Error::Invalid(format!("a track's numbers must be within {:e} of zero", limits::DISTANCE)));
        }
        if elevations.is_some_and(|elevations| elevations.len() != track.len()) {
            return Err(Error::Invalid("a track must have an elevation for each position, or none".into()));
        }
        let points = track.iter().copied().map(DVec2::from).collect();
        let path = PlacedPath { points, elevations: elevations.map(<[f64]>::to_vec) };
        Flight::along(&[path], checked_lens(fov, size, settings)?, size.into(), &*self.terrain()?, settings)
    }
}

impl OffscreenRenderer {
    /// Like [`Map::flight_along`], for the first track of the renderer's overlays, or else their first route.
    pub fn flight_along_first_track(&self, fov: f64, size: [u32; 2], settings: &Settings) -> Result<Flight> {
        let lens = checked_lens(fov, size, settings)?;
        Flight::along_first_track(&self.overlays, lens, size.into(), &**self.renderer.terrain(), settings)
    }

    /// Draws a picture to a file, which appears whole or not at all.
    ///
    /// The extension says whether it is a PNG, a JPEG or a TIFF. A TIFF from a camera that has a
    /// [footprint](Camera::footprint) is a GeoTIFF. A large picture is drawn in tiles and written as it goes, so it may
    /// have 65,500 pixels a side. Another thread may follow or cancel that through `progress`.
    pub fn save_picture(
        &mut self,
        path: impl AsRef<Path>,
        camera: &Camera,
        size: [u32; 2],
        settings: &Settings,
        options: &PictureOptions,
        progress: &Progress,
    ) -> Result<()> {
        camera.check()?;
        let options = FilmOptions { frames: Some(1), picture: options.clone(), ..FilmOptions::default() };
        self.save_film(path, &Flight::curve(vec![*camera]), size, settings, &options, progress)
    }

    /// Draws a flight as a video, if `path` ends in `.mp4` or `.webm`, which needs the system's ffmpeg.
    ///
    /// Otherwise each frame is a [picture](Self::save_picture), and `{}` in the name becomes its number. Each file
    /// appears whole or not at all. Another thread may follow or cancel the work through `progress`.
    pub fn save_film(
        &mut self,
        path: impl AsRef<Path>,
        flight: &Flight,
        size: [u32; 2],
        settings: &Settings,
        options: &FilmOptions,
        progress: &Progress,
    ) -> Result<()> {
        let path = path.as_ref();
        let size = size.into();
        settings.check()?;
        options.check(path, size)?;
        self.warn_of_palette(settings);
        let mut settings = *settings;
        self.renderer.fit(&mut settings);
        Shoot { path, flight, size, settings, options, progress, started: Instant::now() }.run(&mut self.renderer)?;
        self.note_last_frame();
        Ok(())
    }
}

/// A camera that stands for its field of view alone.
fn checked_lens(fov: f64, size: [u32; 2], settings: &Settings) -> Result<Camera> {
    let lens = Camera::upright(DVec3::ONE, DVec3::ZERO).with_fov(fov);
    lens.check()?;
    settings.check()?;
    check_poster_size(size.into())?;
    Ok(lens)
}
