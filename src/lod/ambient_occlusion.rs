//! Ambient occlusion: how much of the sky each sample of the ground sees.
//!
//! Ground that lies below its surroundings sees less of the sky. At each of a few distances, the mean of four samples
//! to the north, south, east and west gives a slope by which the horizon is raised. Opposite samples cancel on an even
//! hillside, so only hollows are darkened. This is an estimate that costs little, not an integral over the sky.

use crate::map::grid::Lattice;

/// The distances, in grid squares, at which higher ground is looked for.
const REACHES: [usize; 4] = [2, 5, 13, FARTHEST_REACH];
pub const FARTHEST_REACH: usize = 34;
/// The most slope that any one distance adds.
const MAX_SLOPE: f32 = 0.5;
/// How strongly the sum of the slopes darkens the sky.
const STRENGTH: f32 = 1.2;

/// The share of the sky, out of 255, that each sample sees. `spacing` is the metres between the lattice's samples.
/// Surroundings that are no more than `rounding` metres higher hide nothing, or each terrace's foot would be a hollow.
pub fn sky_shares(lattice: Lattice, elevations: &[f32], spacing: f32, rounding: f32) -> Vec<u8> {
    let width = lattice.count.x as usize;
    let height = lattice.count.y as usize;
    let row = |y: usize| &elevations[y.min(height - 1) * width..][..width];

    let mut shares = Vec::with_capacity(elevations.len());
    let mut slope_sums = vec![0.0; width];
    let mut padded = Vec::new();
    for y in 0..height {
        slope_sums.fill(0.0);
        for grid_squares in REACHES {
            let reach = grid_squares.div_ceil(lattice.step as usize);
            let own = row(y);
            let north = row(y.saturating_sub(reach));
            let south = row(y + reach);
            pad(own, reach, &mut padded);
            let west = &padded[..width];
            let east = &padded[2 * reach..][..width];

            let inverse_distance = 1.0 / (reach as f32 * spacing);
            for x in 0..width {
                let rise = (west[x] + east[x] + north[x] + south[x]) / 4.0 - own[x] - rounding;
                slope_sums[x] += (rise * inverse_distance).clamp(0.0, MAX_SLOPE);
            }
        }
        shares.extend(slope_sums.iter().map(|sum| (255.0 / (1.0 + STRENGTH * sum) + 0.5) as u8));
    }
    shares
}

/// Copies a row into `padded`, with each end repeated `margin` more times, so that reads past the ends need no test.
fn pad(row: &[f32], margin: usize, padded: &mut Vec<f32>) {
    padded.clear();
    padded.extend(std::iter::repeat_n(row[0], margin));
    padded.extend_from_slice(row);
    padded.extend(std::iter::repeat_n(row[row.len() - 1], margin));
}
