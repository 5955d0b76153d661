//! Draws one rectangle of a picture for a file: with its margin, its supersampling and its depth.

use super::picture_options::PictureOptions;
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::picture::{Pixel, PixelRect, averaged};
use crate::render::offscreen::Outputs;
use crate::render::renderer::Renderer;
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::support::error::Result;
use glam::UVec2;

/// A rectangle of a picture, row by row.
pub struct DrawnRect {
    pub rect: PixelRect,
    pub pixels: Vec<Pixel>,
    /// Each pixel's metres from the eye. It is empty unless depth was asked for.
    pub ranges: Vec<f32>,
}

impl DrawnRect {
    pub fn blank(rect: PixelRect, options: &PictureOptions) -> Self {
        let count = rect.size.as_usizevec2().element_product();
        Self { rect, pixels: vec![[0; 4]; count], ranges: vec![0.0; if options.depth.is_some() { count } else { 0 }] }
    }

    /// Copies a part that both rectangles hold.
    pub fn copy_from(&mut self, other: &Self, part: PixelRect) {
        for (to, from) in part.rows_in(self.rect).zip(part.rows_in(other.rect)) {
            self.pixels[to.clone()].copy_from_slice(&other.pixels[from.clone()]);
            if !self.ranges.is_empty() {
                self.ranges[to].copy_from_slice(&other.ranges[from]);
            }
        }
    }
}

/// All that the tiles of one picture share.
#[derive(Clone, Copy)]
pub struct PictureRequest<'a> {
    pub camera: Camera,
    pub size: UVec2,
    pub settings: &'a Settings,
    pub options: &'a PictureOptions,
}

impl PictureRequest<'_> {
    /// A still of a rectangle, with a pixel for each of its samples.
    pub fn shot_of(&self, rect: PixelRect) -> Shot {
        self.shot_at_scale(rect, self.options.supersample)
    }

    /// Settles and draws a tile. What comes back may be larger, since lines are draped on the ground beside them.
    pub fn draw_tile(&self, renderer: &mut Renderer, tile: PixelRect) -> Result<DrawnRect> {
        let rect = tile.widened(renderer.overlay_margin().div_ceil(self.options.supersample), self.size);
        let shot = self.shot_of(rect);
        renderer.settle(&shot)?;
        self.capture(renderer, &shot, rect)
    }

    /// Draws a shot of a rectangle with what is loaded now.
    pub fn capture(&self, renderer: &mut Renderer, shot: &Shot, rect: PixelRect) -> Result<DrawnRect> {
        let supersample = self.options.supersample;
        let wants_depth = self.options.depth.is_some();
        let outputs = if wants_depth && supersample == 1 { Outputs::ColorAndDepth } else { Outputs::Color };
        renderer.terrain().confirm_unchanged()?;
        let mut frame = renderer.read_frame(shot, outputs)?;
        if wants_depth && supersample > 1 {
            // A mean of depths would lie on no surface, so the same meshes are drawn again at the pixels' centres.
            frame.ranges = renderer.read_ranges(&Shot { view: self.shot_at_scale(rect, 1).view, ..*shot })?;
        }
        Ok(DrawnRect { rect, pixels: averaged(frame.pixels, shot.view.size.x, supersample), ranges: frame.ranges })
    }

    fn shot_at_scale(&self, rect: PixelRect, scale: u32) -> Shot {
        let view = View::new(self.camera, self.size * scale).window(rect.corner * scale, rect.size * scale);
        Shot::still(view, self.settings)
    }
}
