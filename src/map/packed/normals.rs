//! Normal tiles, as what they add to the normals that follow from a tile of heights.
//!
//! A baked map's finest normals follow exactly, and their blocks are empty. A coarser one is the mean of many finer
//! ones, which the samples at its corners do not tell, so a small residual is stored. Every floating-point operation
//! here is one that IEEE 754 rounds exactly, in a fixed order, so the result is the same on every machine.

use super::heights::PyramidTile;
use super::streams::{BlockDecoder, BlockEncoder, Coder, Roughness, Unpacked};
use crate::map::grid::Grid;
use crate::map::quad::Quad;

/// The stream of the upward components.
const UP: usize = 1;
/// The first stream of the east and south components.
const FIRST_LEVEL_PARTS: usize = 2;
const LAST_CLASS: usize = 6;
const STREAMS: usize = FIRST_LEVEL_PARTS + LAST_CLASS + 1;

/// The normals of the squares between the samples of `heights`, which is the tile at `quad`.
pub fn derive(heights: &PyramidTile, grid: &Grid, quad: Quad) -> Vec<[u8; 3]> {
    let squares_in_texel = quad.side(grid.cell_size) as usize / heights.steps;
    let half_rise = (grid.height_unit / grid.spacing) as f32 / (2 * squares_in_texel) as f32;
    let mut texels = Vec::with_capacity(heights.steps.pow(2));
    // A row goes through whole words first, since that loop compiles to vector instructions.
    let mut words = vec![0; heights.steps];
    for row in 0..heights.steps {
        let north = heights.row(row);
        let south = heights.row(row + 1);
        let west_ends = north.iter().zip(south);
        let east_ends = north[1..].iter().zip(&south[1..]);
        for (word, ((&north_west, &south_west), (&north_east, &south_east))) in
            words.iter_mut().zip(west_ends.zip(east_ends))
        {
            let fall_to_south_east = i32::from(north_west) - i32::from(south_east);
            let fall_to_north_east = i32::from(south_west) - i32::from(north_east);
            let east = (fall_to_south_east + fall_to_north_east) as f32 * half_rise;
            let south = (fall_to_south_east - fall_to_north_east) as f32 * half_rise;
            *word = texel_of(east, south);
        }
        texels.extend(words.iter().map(|word| [0, 8, 16].map(|shift| (word >> shift) as u8)));
    }
    texels
}

/// The texel of the direction `(east, south, 1)`, from the lowest byte. It is normalised twice, as the baker does.
#[inline]
fn texel_of(east: f32, south: f32) -> u32 {
    let length = (east * east + south * south + 1.0).sqrt();
    let x = east / length;
    let y = south / length;
    let z = 1.0 / length;
    let scale = 1.0 / (x * x + y * y + z * z).sqrt();
    let channel = |part: f32| u32::from((part * scale * 127.5 + 128.0) as u8);
    channel(x) | channel(y) << 8 | channel(z) << 16
}

/// The block for `texels`, given those that [`derive`] makes. It is empty if they are the same.
pub fn encode(texels: &[[u8; 3]], mut derived: Vec<[u8; 3]>) -> Result<Vec<u8>, String> {
    if texels == derived {
        return Ok(Vec::new());
    }
    let mut encoder = BlockEncoder::<STREAMS>::new();
    code(&mut encoder, &mut derived, |index| texels[index]);
    encoder.finish()
}

pub fn decode(block: &[u8], mut derived: Vec<[u8; 3]>) -> Result<Vec<[u8; 3]>, String> {
    if block.is_empty() {
        return Ok(derived);
    }
    let block = Unpacked::of(block)?;
    let mut decoder = BlockDecoder::<STREAMS>::new(&block)?;
    code(&mut decoder, &mut derived, |_| [0; 3]);
    decoder.finish()?;
    Ok(derived)
}

/// Turns derived `texels` into the true ones, which an encoder gets from `true_texel`.
fn code(coder: &mut impl Coder, texels: &mut [[u8; 3]], true_texel: impl Fn(usize) -> [u8; 3]) {
    let side = texels.len().isqrt();
    let mut roughness = Roughness::new(side);
    for (row, texels) in texels.chunks_mut(side).enumerate() {
        roughness.start_row();
        for (column, texel) in texels.iter_mut().enumerate() {
            let wanted = true_texel(row * side + column);
            let stream = FIRST_LEVEL_PARTS + roughness.class(column, LAST_CLASS);
            let east = coder.predicted(stream, texel[0].into(), wanted[0].into()) as u8;
            let south = coder.predicted(stream, texel[1].into(), wanted[1].into()) as u8;
            let up = coder.predicted(UP, upward_part(east, south), wanted[2].into()) as u8;
            roughness.record(column, i32::from(east.abs_diff(texel[0])) + i32::from(south.abs_diff(texel[1])));
            *texel = [east, south, up];
        }
    }
}

/// The third channel of a unit vector that points upward, from the other two.
#[inline]
fn upward_part(east: u8, south: u8) -> i32 {
    let squared = |channel: u8| (2 * i32::from(channel) - 255).pow(2);
    let rest = (255 * 255 - squared(east) - squared(south)).max(0);
    // For numbers this small, the square root of a float rounds down to the true whole root.
    ((rest as f32).sqrt() as i32 + 256) / 2
}
