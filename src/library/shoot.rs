//! Draws the frames of a flight to files: stills, which may be posters or GeoTIFFs, or one video.

use super::picture_options::{FilmOptions, even};
use super::tiles::{DrawnRect, PictureRequest};
use crate::bake::Progress;
use crate::flight::Flight;
use crate::geo::geokeys::write::GeoTags;
use crate::marginalia::CardLayout;
use crate::picture::{DepthFile, PictureFile, PictureFormat, PixelRect, Tiling, numbered};
use crate::render::renderer::Renderer;
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::support::error::{Error, Result};
use crate::terrain::metadata::Metadata;
use crate::video::{VideoCodec, VideoEncoder};
use glam::{DVec2, UVec2};
use std::path::Path;
use std::time::{Duration, Instant};

/// A video loads what it will need this many frames ahead. A new branch of a quadtree takes a frame for each level.
const FRAMES_AHEAD: u64 = 12;

/// A flight, and the files that it goes to. In a name, `{}` stands for the frame's number.
pub struct Shoot<'a> {
    pub path: &'a Path,
    pub flight: &'a Flight,
    pub size: UVec2,
    /// They must have been fitted to the renderer.
    pub settings: Settings,
    pub options: &'a FilmOptions,
    pub progress: &'a Progress,
    /// The moment from which the time to the first frame is measured.
    pub started: Instant,
}

impl Shoot<'_> {
    pub fn run(mut self, renderer: &mut Renderer) -> Result<()> {
        let codec = VideoCodec::of(self.path);
        let stills = codec.is_none().then_some(self.path);
        for name in stills.into_iter().chain(self.options.picture.depth.as_deref()) {
            self.check_distinct(name)?;
        }
        renderer.set_overlay_scale(self.options.picture.supersample as f32);
        let written = match codec {
            Some(codec) => self.write_video(renderer, codec),
            None => self.write_stills(renderer),
        };
        renderer.set_overlay_scale(1.0);
        renderer.set_marker(None);
        written
    }

    fn frames(&self) -> u64 {
        self.options.frame_count(self.flight.seconds())
    }

    /// Fails if one frame would overwrite another.
    fn check_distinct(&self, name: &Path) -> Result<()> {
        let frames = self.frames();
        if frames > 1 && numbered(name, 0) == name {
            return Err(Error::Invalid(format!(
                "{frames} frames would all go to {}; put {{}} in the name",
                name.display()
            )));
        }
        Ok(())
    }

    /// Moves the marker and the cards on to a frame.
    fn begin_frame(&self, frame: u64, renderer: &mut Renderer, cards: &mut CardLayout) -> PictureRequest<'_> {
        let moment = self.flight.frame(frame, self.frames());
        renderer.set_marker(moment.marker);
        cards.aim(renderer.metadata(), &moment.camera);
        PictureRequest {
            camera: moment.camera,
            size: self.size,
            settings: &self.settings,
            options: &self.options.picture,
        }
    }

    fn cards(&self, metadata: &Metadata) -> CardLayout {
        CardLayout::new(self.options.picture.marginalia, self.size, metadata, &self.settings)
    }

    fn depth_file(&self, frame: u64) -> Result<Option<DepthFile>> {
        self.options.picture.depth.as_deref().map(|name| DepthFile::new(&numbered(name, frame), self.size)).transpose()
    }

    /// Counts a frame or a tile, and fails if the work has been cancelled.
    fn advance(&self) -> Result<()> {
        self.progress.advance(1).map_err(|_| Error::Invalid("the drawing was cancelled".into()))
    }

    fn write_stills(&mut self, renderer: &mut Renderer) -> Result<()> {
        let options = &self.options.picture;
        let format = PictureFormat::of(self.path);
        let is_plan = self.flight.camera_at(0.0).footprint(self.size.into()).is_some();
        if format == PictureFormat::Tiff && is_plan && renderer.metadata().place.is_none() {
            tracing::warn!("{}: the map has no place, so this is a plain TIFF and no GeoTIFF", self.path.display());
        }
        // Among other layers, the holes and margins of a map must hide nothing.
        self.settings.transparent = options.transparent || format == PictureFormat::Tiff && is_plan;

        let tiling = Tiling::new(self.size, options.supersample, renderer.largest_picture_side(), options.tile_size);
        let steps = self.frames() * tiling.tile_count();
        self.progress.begin(if steps > 1 { "drawing" } else { "" }, steps);
        let mut cards = self.cards(renderer.metadata());
        for frame in 0..self.frames() {
            let request = self.begin_frame(frame, renderer, &mut cards);
            let file = PictureFile {
                path: &numbered(self.path, frame),
                format,
                size: self.size,
                has_alpha: self.settings.transparent,
                geo_tags: geo_tags(&request, renderer.metadata()),
            };
            let mut depth = self.depth_file(frame)?;
            let mut top = 0;
            let mut drawing = Duration::ZERO;
            file.write(&mut || {
                let start = Instant::now();
                let mut band = self.draw_band(renderer, &request, tiling, tiling.band_at(top))?;
                drawing += start.elapsed();
                top += band.rect.size.y;
                if top == self.size.y {
                    renderer.stats.add_frame(drawing, self.started.elapsed());
                }
                finish_band(&mut band, &cards, depth.as_mut())?;
                Ok(band.pixels)
            })?;
            depth.map_or(Ok(()), DepthFile::finish)?;
        }
        Ok(())
    }

    fn draw_band(
        &self,
        renderer: &mut Renderer,
        request: &PictureRequest,
        tiling: Tiling,
        rect: PixelRect,
    ) -> Result<DrawnRect> {
        let mut band = DrawnRect::blank(rect, request.options);
        for tile in tiling.tiles_of(rect) {
            band.copy_from(&request.draw_tile(renderer, tile)?, tile);
            self.advance()?;
        }
        Ok(band)
    }

    fn write_video(&mut self, renderer: &mut Renderer, codec: VideoCodec) -> Result<()> {
        if self.size != even(self.size) {
            self.size = even(self.size);
            tracing::warn!("players need a video's sides to be even, so it is {}x{}", self.size.x, self.size.y);
        }
        let whole = PixelRect::whole(self.size);
        let frame_seconds = self.options.fps.recip() as f32;
        let mut encoder = VideoEncoder::start(self.path, codec, self.size, self.options.fps)?;
        let mut cards = self.cards(renderer.metadata());
        self.progress.begin("filming", self.frames());

        let mut last_camera = None;
        for frame in 0..self.frames() {
            let start = Instant::now();
            let request = self.begin_frame(frame, renderer, &mut cards);
            let shot = Shot {
                time: frame as f32 * frame_seconds,
                elapsed: if frame == 0 { 0.0 } else { frame_seconds },
                camera_ahead: Some(self.flight.frame(frame + FRAMES_AHEAD, self.frames()).camera),
                ..request.shot_of(whole)
            };
            let shot = renderer.load_film_frame(shot, last_camera)?;
            let mut drawn = request.capture(renderer, &shot, whole)?;
            renderer.stats.add_frame(start.elapsed(), self.started.elapsed());
            last_camera = Some(request.camera);

            let mut depth = self.depth_file(frame)?;
            finish_band(&mut drawn, &cards, depth.as_mut())?;
            depth.map_or(Ok(()), DepthFile::finish)?;
            let colors: Vec<_> = drawn.pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();
            encoder.add_frame(&colors)?;
            self.advance()?;
        }
        encoder.finish()
    }
}

/// Lays the cards over a band, and writes its depths.
fn finish_band(band: &mut DrawnRect, cards: &CardLayout, depth: Option<&mut DepthFile>) -> Result<()> {
    cards.lay_over(band.rect, &mut band.pixels);
    depth.map_or(Ok(()), |file| file.add_rows(&band.ranges))
}

/// Where a picture lies, if it is a plan of a map with a place.
fn geo_tags(request: &PictureRequest, metadata: &Metadata) -> Option<GeoTags> {
    let corners = request.camera.footprint(request.size.into())?;
    let [north_west, south_east] = corners.map(|corner| DVec2::from(corner) / metadata.grid.spacing);
    let place = metadata.place.as_ref()?;
    Some(GeoTags::new(&place.stored, north_west, (south_east - north_west) / request.size.as_dvec2()))
}
