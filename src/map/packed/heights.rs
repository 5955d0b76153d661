//! A cell's heights as a pyramid of tiles.
//!
//! Each level has every second sample of the one below, so a tile already has a quarter of its samples from its
//! parent. The rest are interpolated in two passes, first the centres of the squares and then the middles of their
//! sides, and only the residuals are stored. The root starts from its corners, and halves its step until it is full.

use super::streams::{BlockDecoder, BlockEncoder, Coder, Roughness, Unpacked};
use crate::map::quad::Quad;
use crate::map::texture_tree::TreeShape;
use crate::mesh::heightfield::Heightfield;

/// The steps between samples along a tile, unless the cell is smaller.
pub const TILE_STEPS: u32 = 256;
/// Heights have 15 bits, so no more than this many can be zero in all of them, unless all are zero.
const MOST_SHIFT: u32 = 14;
/// The far samples of an interpolation lie up to this many steps from it along an axis.
const REACH: usize = 3;

/// The stream of the shift and of the root's corners.
const SETTINGS: usize = 1;
const FIRST_RESIDUALS: usize = 2;
const LAST_CLASS: usize = 11;
const STREAMS: usize = FIRST_RESIDUALS + LAST_CLASS + 1;

/// The pyramid of a cell. Its `tile_size` counts steps, so a tile has one more sample than that along a side.
pub fn pyramid_shape(cell_size: u32) -> TreeShape {
    let tile_size = TILE_STEPS.min(cell_size);
    TreeShape { levels: (cell_size / tile_size).ilog2() + 1, tile_size }
}

/// One tile of the pyramid.
#[derive(Debug, PartialEq)]
pub struct PyramidTile {
    /// The heights, row by row.
    pub samples: Vec<i16>,
    /// The steps between samples along a side.
    pub steps: usize,
}

impl PyramidTile {
    /// Picks a tile out of all the heights of a cell.
    pub fn of_cell(cell: Heightfield, quad: Quad) -> Self {
        let cell_size = cell.size as u32;
        let steps = pyramid_shape(cell_size).tile_size as usize;
        let step = quad.side(cell_size) as usize / steps;
        let first = cell.index(quad.corner(cell_size).as_ivec2());
        let mut samples = Vec::with_capacity((steps + 1).pow(2));
        for row in 0..=steps {
            let start = first + row * step * (cell_size as usize + 1);
            samples.extend(cell.samples[start..=start + steps * step].iter().step_by(step));
        }
        Self { samples, steps }
    }

    pub fn field(&self) -> Heightfield<'_> {
        Heightfield { samples: &self.samples, size: self.steps as i32 }
    }

    pub fn row(&self, row: usize) -> &[i16] {
        &self.samples[row * (self.steps + 1)..][..=self.steps]
    }

    pub fn encode(mut self, quad: Quad) -> Result<Vec<u8>, String> {
        // The heights of a source of whole numbers are multiples of a power of two.
        let all_bits = self.samples.iter().fold(0, |bits, height| bits | height);
        let shift = all_bits.trailing_zeros().min(MOST_SHIFT);
        self.samples.iter_mut().for_each(|height| *height >>= shift);

        let mut encoder = BlockEncoder::<STREAMS>::new();
        encoder.number(SETTINGS, shift as i32);
        self.code(&mut encoder, quad);
        encoder.finish()
    }

    /// `parent` is the tile above `quad`, which only the root lacks.
    pub fn decode(block: &[u8], steps: usize, quad: Quad, parent: Option<&Self>) -> Result<Self, String> {
        let block = Unpacked::of(block)?;
        let mut decoder = BlockDecoder::<STREAMS>::new(&block)?;
        let shift = decoder.number(SETTINGS, 0) as u32;
        if shift > MOST_SHIFT {
            return Err(format!("has a shift of {shift}"));
        }
        let mut tile = Self { samples: vec![0; (steps + 1).pow(2)], steps };
        if let Some(parent) = parent {
            tile.inherit(parent, quad, shift);
        }
        tile.code(&mut decoder, quad);
        decoder.finish()?;

        let all_bits = tile.samples.iter().fold(0, |bits, height| bits | height);
        if !(0..=i16::MAX >> shift).contains(&all_bits) {
            return Err("has a height outside 0 to 32767".into());
        }
        tile.samples.iter_mut().for_each(|height| *height <<= shift);
        Ok(tile)
    }

    /// Copies a quarter of the parent into the even rows and columns.
    fn inherit(&mut self, parent: &Self, quad: Quad, shift: u32) {
        let half = self.steps / 2;
        let first_row = quad.row as usize % 2 * half;
        let first_column = quad.col as usize % 2 * half;
        for (number, row) in self.samples.chunks_mut(self.steps + 1).step_by(2).enumerate() {
            for (height, known) in row.iter_mut().step_by(2).zip(&parent.row(first_row + number)[first_column..]) {
                *height = known >> shift;
            }
        }
    }

    fn code(&mut self, coder: &mut impl Coder, quad: Quad) {
        let mut step = 1;
        if quad.level == 0 {
            let last = self.samples.len() - 1;
            for corner in [0, self.steps, last - self.steps, last] {
                self.samples[corner] = coder.number(SETTINGS, self.samples[corner].into()) as i16;
            }
            step = self.steps / 2;
        }
        while step > 0 {
            self.code_pass::<true>(coder, step);
            self.code_pass::<false>(coder, step);
            step /= 2;
        }
    }

    /// Codes the centres of the squares that are `2 * step` wide, or else the middles of their sides.
    fn code_pass<const CENTRES: bool>(&mut self, coder: &mut impl Coder, step: usize) {
        let last = self.steps / step;
        let east = step;
        let south = step * (self.steps + 1);
        // These two steps, and their opposites, lead to the four nearest samples that are known.
        let [along, across] = if CENTRES { [south + east, south - east] } else { [south, east] };
        let samples = &mut self.samples[..];
        let mut roughness = Roughness::new(last / 2 + 1);

        for row in (usize::from(CENTRES)..=last).step_by(if CENTRES { 2 } else { 1 }) {
            roughness.start_row();
            let is_row_inside = row >= REACH && row + REACH <= last;
            for column in (usize::from(CENTRES || row % 2 == 0)..=last).step_by(2) {
                let index = row * south + column * east;
                let pair = |offset: usize| i32::from(samples[index - offset]) + i32::from(samples[index + offset]);
                let prediction = if is_row_inside && column >= REACH && column + REACH <= last {
                    let near = pair(along) + pair(across);
                    let far = pair(2 * along + across)
                        + pair(2 * along - across)
                        + pair(along + 2 * across)
                        + pair(along.abs_diff(2 * across));
                    // Least squares gives about these weights on mountains of every kind.
                    (22 * near - 3 * far + 32) >> 6
                } else if row == 0 || row == last {
                    (pair(east) + 1) >> 1
                } else if column == 0 || column == last {
                    (pair(south) + 1) >> 1
                } else {
                    (pair(along) + pair(across) + 2) >> 2
                };
                let stream = FIRST_RESIDUALS + roughness.class(column / 2, LAST_CLASS);
                let residual = coder.number(stream, i32::from(samples[index]) - prediction);
                roughness.record(column / 2, residual);
                samples[index] = prediction.wrapping_add(residual) as i16;
            }
        }
    }
}
