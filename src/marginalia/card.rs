//! A small picture that is painted on the processor, and then laid over a large one.

use crate::picture::{Pixel, PixelRect, over};
use crate::text::{TextStyle, Typesetter};
use glam::{IVec2, UVec2, Vec2};

/// Dark marks on a pale card read on any ground, and print well.
pub const INK: [u8; 3] = [24; 3];
pub const WHITE: [u8; 3] = [255; 3];
const PAPER: Pixel = [255, 255, 255, 215];

// Lengths are in points, of which a picture of 1280 by 720 has one a pixel.
pub const PADDING: f32 = 8.0;
pub const FONT_SIZE: f32 = 12.0;
pub const LINE_HEIGHT: f32 = 16.0;

/// Draws text and shapes at the scale of one picture.
pub struct Pen {
    typesetter: Typesetter,
    pub pixels_per_point: f32,
}

impl Pen {
    pub fn new(pixels_per_point: f32) -> Self {
        Self { typesetter: Typesetter::new(), pixels_per_point }
    }

    /// The points across a line of text.
    pub fn width_of(&mut self, text: &str) -> f32 {
        self.typesetter.measure(text, self.style()).x as f32 / self.pixels_per_point
    }

    /// A blank card of so many points.
    pub fn card(&self, size: Vec2) -> Card {
        let size = (size * self.pixels_per_point).ceil().as_uvec2();
        Card { size, pixels: vec![PAPER; size.element_product() as usize], pixels_per_point: self.pixels_per_point }
    }

    /// Writes a line of text, whose left end is centred on `place`.
    pub fn write(&mut self, card: &mut Card, place: Vec2, text: &str) {
        let bitmap = self.typesetter.draw(text, self.style());
        let corner = (place * self.pixels_per_point - Vec2::Y * bitmap.size.y as f32 / 2.0).round().as_ivec2();
        for (index, &coverage) in (0..).zip(&bitmap.ink) {
            card.paint(corner + UVec2::new(index % bitmap.size.x, index / bitmap.size.x).as_ivec2(), INK, coverage);
        }
    }

    /// Writes a line of text, whose middle is at `place`.
    pub fn write_centred(&mut self, card: &mut Card, place: Vec2, text: &str) {
        let left = place - Vec2::X * self.width_of(text) / 2.0;
        self.write(card, left, text);
    }

    fn style(&self) -> TextStyle {
        TextStyle { size: FONT_SIZE * self.pixels_per_point, halo: 0.0 }
    }
}

#[derive(Clone)]
pub struct Card {
    /// In pixels.
    pub size: UVec2,
    pixels: Vec<Pixel>,
    pixels_per_point: f32,
}

impl Card {
    /// Fills the whole pixels that are nearest to a rectangle, so that its edges are sharp.
    pub fn fill(&mut self, top_left: Vec2, bottom_right: Vec2, color: [u8; 3]) {
        let start = (top_left * self.pixels_per_point).round().as_ivec2();
        let end = (bottom_right * self.pixels_per_point).round().as_ivec2();
        for y in start.y..end.y {
            for x in start.x..end.x {
                self.paint(IVec2::new(x, y), color, u8::MAX);
            }
        }
    }

    /// Fills a triangle, with smooth edges.
    pub fn fill_triangle(&mut self, corners: [Vec2; 3], color: [u8; 3]) {
        let [a, b, c] = corners.map(|corner| corner * self.pixels_per_point);
        let winding = (b - a).perp_dot(c - a).signum();
        let start = a.min(b).min(c).floor().as_ivec2();
        let end = a.max(b).max(c).ceil().as_ivec2();
        for y in start.y..end.y {
            for x in start.x..end.x {
                let centre = IVec2::new(x, y).as_vec2() + 0.5;
                let inside = |from: Vec2, to: Vec2| winding * (to - from).normalize().perp_dot(centre - from);
                let coverage = (inside(a, b).min(inside(b, c)).min(inside(c, a)) + 0.5).clamp(0.0, 1.0);
                self.paint(IVec2::new(x, y), color, (255.0 * coverage).round() as u8);
            }
        }
    }

    /// Lays the card, with its top left at `corner` of a picture, over the pixels of one part of that picture.
    pub fn lay_over(&self, corner: IVec2, part: PixelRect, pixels: &mut [Pixel]) {
        let offset = corner - part.corner.as_ivec2();
        let start = offset.max(IVec2::ZERO);
        let end = (offset + self.size.as_ivec2()).min(part.size.as_ivec2());
        for y in start.y..end.y {
            for x in start.x..end.x {
                let top = self.pixels[(y - offset.y) as usize * self.size.x as usize + (x - offset.x) as usize];
                let under = &mut pixels[y as usize * part.size.x as usize + x as usize];
                *under = over(top, *under);
            }
        }
    }

    fn paint(&mut self, place: IVec2, [red, green, blue]: [u8; 3], coverage: u8) {
        if place.cmpge(IVec2::ZERO).all() && place.cmplt(self.size.as_ivec2()).all() {
            let pixel = &mut self.pixels[place.y as usize * self.size.x as usize + place.x as usize];
            *pixel = over([red, green, blue, coverage], *pixel);
        }
    }
}
