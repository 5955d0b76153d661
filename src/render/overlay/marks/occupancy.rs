//! Which parts of a picture are taken, as one bit for each small square.

use glam::{DVec2, UVec2};

/// The side of a square, in the pixels of widths and texts. Things that are this far apart never count as touching.
const SQUARE_PIXELS: f64 = 2.0;

/// A rectangle of the picture, in pixels.
#[derive(Clone, Copy, Debug)]
pub struct PixelBox {
    pub top_left: DVec2,
    pub bottom_right: DVec2,
}

impl PixelBox {
    pub fn at(pixel: DVec2) -> Self {
        Self { top_left: pixel, bottom_right: pixel }
    }

    pub fn grown(self, margin: DVec2) -> Self {
        Self { top_left: self.top_left - margin, bottom_right: self.bottom_right + margin }
    }

    pub fn is_within(self, size: UVec2) -> bool {
        self.top_left.cmpge(DVec2::ZERO).all() && self.bottom_right.cmple(size.as_dvec2()).all()
    }
}

#[derive(Default)]
pub struct Occupancy {
    words: Vec<u64>,
    /// The squares across and down.
    count: UVec2,
    squares_in_pixel: f64,
}

impl Occupancy {
    /// Frees all of a picture of this size.
    pub fn clear(&mut self, size: UVec2, scale: f32) {
        self.squares_in_pixel = (SQUARE_PIXELS * f64::from(scale)).recip();
        self.count = (size.as_dvec2() * self.squares_in_pixel).as_uvec2() + 1;
        self.words.clear();
        self.words.resize(self.count.x.div_ceil(u64::BITS) as usize * self.count.y as usize, 0);
    }

    pub fn take(&mut self, area: PixelBox) {
        for (word, bits) in self.bits_under(area) {
            self.words[word] |= bits;
        }
    }

    pub fn is_free(&self, area: PixelBox) -> bool {
        self.bits_under(area).all(|(word, bits)| self.words[word] & bits == 0)
    }

    /// Each word that a rectangle touches, with the bits of it that it touches.
    fn bits_under(&self, area: PixelBox) -> impl Iterator<Item = (usize, u64)> + use<> {
        let square_at = |pixel: DVec2| (pixel * self.squares_in_pixel).as_uvec2().min(self.count - 1);
        let first = square_at(area.top_left);
        let last = square_at(area.bottom_right);
        let words_in_row = self.count.x.div_ceil(u64::BITS) as usize;
        (first.x / u64::BITS..=last.x / u64::BITS).flat_map(move |column| {
            let start = column * u64::BITS;
            let from_first = u64::MAX << first.x.saturating_sub(start);
            let to_last = u64::MAX >> (start + u64::BITS - 1).saturating_sub(last.x);
            (first.y..=last.y).map(move |row| (row as usize * words_in_row + column as usize, from_first & to_last))
        })
    }
}
