//! The repeating textures of the materials, the ripples and the clouds. `build/patterns.rs` makes them at build time,
//! since making them would take longer than all the rest of a start.

use crate::gpu::memory::ImageShape;
use crate::render::interface::PATTERN_SIDE;
use ash::vk::Format;
use glam::UVec2;

const LAYERS: usize = 6;

/// Every layer of the finest mip level, then those of the next, and so on.
pub static TEXELS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/patterns.bin"));

/// The shape of the array texture that holds [`TEXELS`].
pub fn shape() -> ImageShape {
    let one_layer = ImageShape::plain(Format::R8G8B8A8_UNORM, UVec2::splat(PATTERN_SIDE as u32));
    ImageShape { mip_levels: PATTERN_SIDE.ilog2() + 1, layers: LAYERS as u32, ..one_layer }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How to walk a layer as lines, which are either its rows or its columns. Both strides are in texels.
    #[derive(Clone, Copy)]
    struct Lines {
        along: usize,
        across: usize,
    }

    const ROWS: Lines = Lines { along: 1, across: PATTERN_SIDE };
    const COLUMNS: Lines = Lines { along: PATTERN_SIDE, across: 1 };

    /// The summed difference in tone between a line and the next. After the last line comes the first.
    fn step_after(layer: &[[u8; 4]], lines: Lines, line: usize) -> u32 {
        let tone = |line: usize, n: usize| layer[line % PATTERN_SIDE * lines.across + n * lines.along][0];
        (0..PATTERN_SIDE).map(|n| u32::from(tone(line, n).abs_diff(tone(line + 1, n)))).sum()
    }

    #[test]
    fn every_pattern_wraps_without_a_seam() {
        assert_eq!(TEXELS.len() as u64, shape().bytes());
        let (texels, _) = TEXELS.as_chunks::<4>();
        let last_line = PATTERN_SIDE - 1;
        for layer in texels.chunks(PATTERN_SIDE.pow(2)).take(LAYERS) {
            for lines in [ROWS, COLUMNS] {
                let greatest_inside = (0..last_line).map(|line| step_after(layer, lines, line)).max().unwrap();
                let at_seam = step_after(layer, lines, last_line);
                assert!((1..=greatest_inside * 11 / 10).contains(&at_seam));
            }
        }
    }
}
