//! Square images of noise that wrap round at their edges, from which the patterns are made.
//!
//! Gradient noise puts a random gradient at each point of a lattice, and blends the ramps that they make (Perlin,
//! "Improving Noise", 2002). Cellular noise scatters one feature point in each cell of a lattice, and measures the
//! distances to the nearest (Worley, "A Cellular Texture Basis Function", 1996). Both wrap because the lattice has a
//! whole number of cells along the image, and repeats beyond it.

pub use crate::interface::values::PATTERN_SIDE as SIDE;
use glam::{USizeVec2, Vec2};
use std::f32::consts::TAU;

/// The texels in an image.
pub const TEXEL_COUNT: usize = SIDE * SIDE;

/// Hashes its arguments to a number from 0 up to 1.
pub fn random(seed: u32, x: usize, y: usize) -> f32 {
    // Large odd multipliers carry each bit into the higher ones, and the shifts bring the high bits down again.
    let mut bits =
        seed.wrapping_mul(0x9E37_79B9) ^ (x as u32).wrapping_mul(0x85EB_CA6B) ^ (y as u32).wrapping_mul(0xC2B2_AE35);
    for _ in 0..2 {
        bits = (bits ^ (bits >> 15)).wrapping_mul(0x2C1B_3C6D);
    }
    // An `f32` holds the top 24 bits exactly.
    (bits >> 8) as f32 / (1 << 24) as f32
}

/// An image of `SIDE` by `SIDE` values that wraps round.
#[derive(Clone)]
pub struct Noise {
    /// The values, row by row.
    pub values: Vec<f32>,
}

/// A sum of octaves of gradient noise.
pub struct Fractal {
    pub seed: u32,
    /// The lattice cells across and down in the coarsest octave.
    pub cells: [usize; 2],
    /// Each octave's amplitude, as a share of the one before.
    pub gain: f32,
}

impl Fractal {
    /// The plain sum, standardised.
    pub fn smooth(self) -> Noise {
        self.sum_octaves(|value| value)
    }

    /// A sum in which each octave has sharp ridges where it would cross zero, standardised.
    pub fn ridged(self) -> Noise {
        self.sum_octaves(|value| -value.abs())
    }

    /// Adds octaves, with each value passed through `shape`, for as long as a cell is at least two texels wide.
    fn sum_octaves(self, shape: fn(f32) -> f32) -> Noise {
        let mut sum = Noise::filled(0.0);
        let mut cells = self.cells;
        let mut amplitude = 1.0;
        while cells[0].max(cells[1]) <= SIDE / 2 {
            let octave_seed = self.seed * 1000 + cells[0] as u32;
            let octave = Noise::gradient(octave_seed, cells);
            for (total, value) in sum.values.iter_mut().zip(octave.values) {
                *total += amplitude * shape(value);
            }
            cells = cells.map(|count| 2 * count + 1);
            amplitude *= self.gain;
        }
        sum.standardised()
    }
}

impl Noise {
    pub fn filled(value: f32) -> Self {
        Self { values: vec![value; TEXEL_COUNT] }
    }

    /// Makes an image by calling `value_at` with each texel's column and row.
    fn from_fn(value_at: impl Fn(usize, usize) -> f32) -> Self {
        Self { values: (0..TEXEL_COUNT).map(|index| value_at(index % SIDE, index / SIDE)).collect() }
    }

    /// Makes an image from one value of each texel's cellular noise.
    pub fn from_cells(cells: &[CellSample], value_of: impl Fn(&CellSample) -> f32) -> Self {
        Self { values: cells.iter().map(value_of).collect() }
    }

    /// The value at a column and a row, either of which may be beyond the edge.
    fn at(&self, column: usize, row: usize) -> f32 {
        self.values[(row % SIDE) * SIDE + column % SIDE]
    }

    /// One octave of gradient noise, with the given numbers of lattice cells across and down.
    pub fn gradient(seed: u32, [cells_across, cells_down]: [usize; 2]) -> Self {
        // The lattice has one more point than cells each way, and its last points repeat its first.
        let points_across = cells_across + 1;
        let mut gradients = Vec::new();
        for y in 0..=cells_down {
            for x in 0..=cells_across {
                gradients.push(Vec2::from_angle(TAU * random(seed, x % cells_across, y % cells_down)));
            }
        }

        // Each octave starts somewhere else, or all would be zero at the same lattice points.
        let columns = lattice_positions(cells_across, random(seed, 0, usize::MAX) * SIDE as f32);
        let rows = lattice_positions(cells_down, random(seed, 1, usize::MAX) * SIDE as f32);

        let mut values = Vec::with_capacity(TEXEL_COUNT);
        for row in &rows {
            let (north_gradients, south_gradients) = gradients[row.cell * points_across..].split_at(points_across);
            for column in &columns {
                let north = blend_across(north_gradients, column, row.fraction);
                let south = blend_across(south_gradients, column, row.fraction - 1.0);
                values.push(north * (1.0 - row.weight) + south * row.weight);
            }
        }
        Self { values }
    }

    /// Moves each texel by `texels` for each unit of `displacement`, so that straight edges become ragged.
    pub fn warped(&self, displacement: &Self, texels: f32) -> Self {
        let moved = |position: usize, amount: f32| (position + SIDE).wrapping_add_signed((amount * texels) as isize);
        Self::from_fn(|column, row| {
            // Reading the displacement backwards gives the other axis values of its own.
            let index = row * SIDE + column;
            let down = displacement.values[index];
            let across = displacement.values[TEXEL_COUNT - 1 - index];
            self.at(moved(column, across), moved(row, down))
        })
    }

    /// Shifts and scales the values to a mean of 0 and a standard deviation of 1.
    pub fn standardised(self) -> Self {
        let mean = mean_over_texels(self.values.iter().copied());
        let variance = mean_over_texels(self.values.iter().map(|value| (value - mean).powi(2)));
        let deviation = variance.sqrt();
        Self { values: self.values.into_iter().map(|value| (value - mean) / deviation).collect() }
    }

    /// Adds `weight` times `other`, and standardises the sum.
    pub fn plus(&self, weight: f32, other: &Self) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(own, other)| own + weight * other).collect();
        Self { values }.standardised()
    }

    /// How steeply the values fall in the direction of a step of texels, by central differences, standardised.
    pub fn slope(&self, [across, down]: [usize; 2]) -> Self {
        let differences = Self::from_fn(|column, row| {
            let behind = self.at(column + SIDE - across, row + SIDE - down);
            let ahead = self.at(column + across, row + down);
            behind - ahead
        });
        differences.standardised()
    }
}

/// The mean of one value for each texel. The sum is in `f64`, since an `f32` would lose the later values' low bits.
fn mean_over_texels(values: impl Iterator<Item = f32>) -> f32 {
    let sum: f64 = values.map(f64::from).sum();
    (sum / TEXEL_COUNT as f64) as f32
}

/// Where a column or a row of texels lies in the lattice of gradient noise.
struct LatticePosition {
    cell: usize,
    /// How far through the cell it lies, from 0 up to 1.
    fraction: f32,
    /// The weight of the cell's far side in the blend.
    weight: f32,
}

/// The position of each texel along an axis of `cells` cells, in a lattice that is shifted by `shift` texels.
fn lattice_positions(cells: usize, shift: f32) -> Vec<LatticePosition> {
    let mut positions = Vec::with_capacity(SIDE);
    for texel in 0..SIDE {
        let shifted_texel = (texel as f32 + shift) % SIDE as f32;
        let position = shifted_texel * cells as f32 / SIDE as f32;
        let fraction = position.fract();
        positions.push(LatticePosition { cell: (position as usize).min(cells - 1), fraction, weight: fade(fraction) });
    }
    positions
}

/// Perlin's quintic. Its first and second derivatives are 0 at both ends, so the lattice leaves no creases.
fn fade(t: f32) -> f32 {
    t * t * t * (t * (6.0 * t - 15.0) + 10.0)
}

/// Blends the ramps of the two lattice points either side of `column`, in a row of `gradients`. The texel lies
/// `offset_down` cells below that row.
fn blend_across(gradients: &[Vec2], column: &LatticePosition, offset_down: f32) -> f32 {
    let west = gradients[column.cell].dot(Vec2::new(column.fraction, offset_down));
    let east = gradients[column.cell + 1].dot(Vec2::new(column.fraction - 1.0, offset_down));
    west + (east - west) * column.weight
}

/// The cellular noise at one texel. Lengths are in lattice cells.
pub struct CellSample {
    /// The vector from the nearest feature point to the texel.
    pub offset: Vec2,
    /// The distance to the nearest feature point, which Worley calls F1.
    pub nearest_distance: f32,
    /// The distance to the second nearest, which Worley calls F2.
    pub second_distance: f32,
    /// The nearest feature point's own random number, from 0 up to 1.
    pub id: f32,
}

impl CellSample {
    /// F2 - F1, which is 0 on the border between two feature points' regions, and grows away from it.
    pub fn border_distance(&self) -> f32 {
        self.second_distance - self.nearest_distance
    }
}

struct FeaturePoint {
    /// Where the point lies in its cell, from 0 up to 1 on each axis.
    position: Vec2,
    id: f32,
}

/// The cellular noise at each texel, row by row, with `cells` by `cells` lattice cells.
pub fn cellular(seed: u32, cells: usize) -> Vec<CellSample> {
    let mut points = Vec::with_capacity(cells * cells);
    for cell in 0..cells * cells {
        let position = Vec2::new(random(seed, cell, 0), random(seed, cell, 1));
        points.push(FeaturePoint { position, id: random(seed, cell, 2) });
    }

    let cells_per_texel = cells as f32 / SIDE as f32;
    let mut samples = Vec::with_capacity(TEXEL_COUNT);
    for row in 0..SIDE {
        for column in 0..SIDE {
            // Adding a whole period keeps the coordinates of the neighbouring cells from going below 0.
            let position = Vec2::new(column as f32, row as f32) * cells_per_texel + cells as f32;
            samples.push(sample_cells(&points, cells, position));
        }
    }
    samples
}

/// Finds the two feature points nearest to `position`, among those of its own cell and the eight around it.
fn sample_cells(points: &[FeaturePoint], cells: usize, position: Vec2) -> CellSample {
    let own_cell = position.as_usizevec2();
    let mut nearest_squared = f32::MAX;
    let mut second_squared = f32::MAX;
    let mut nearest_offset = Vec2::ZERO;
    let mut nearest_id = 0.0;
    for y in own_cell.y - 1..own_cell.y + 2 {
        for x in own_cell.x - 1..own_cell.x + 2 {
            let point = &points[(y % cells) * cells + x % cells];
            let offset = position - USizeVec2::new(x, y).as_vec2() - point.position;
            let squared = offset.length_squared();
            if squared < nearest_squared {
                second_squared = nearest_squared;
                nearest_squared = squared;
                nearest_offset = offset;
                nearest_id = point.id;
            } else if squared < second_squared {
                second_squared = squared;
            }
        }
    }
    CellSample {
        offset: nearest_offset,
        nearest_distance: nearest_squared.sqrt(),
        second_distance: second_squared.sqrt(),
        id: nearest_id,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest difference between two columns, in any row.
    fn largest_step(noise: &Noise, from_column: usize, to_column: usize) -> f32 {
        (0..SIDE).map(|row| (noise.at(from_column, row) - noise.at(to_column, row)).abs()).fold(0.0, f32::max)
    }

    #[test]
    fn noise_wraps_without_a_seam() {
        let noise = Noise::gradient(7, [5, 9]);
        let step_inside = (1..SIDE).map(|column| largest_step(&noise, column - 1, column)).fold(0.0, f32::max);
        let step_across_edge = largest_step(&noise, SIDE - 1, 0);
        assert!(step_inside > 0.0);
        assert!(step_inside < 0.03);
        assert!(step_across_edge < 0.03);
    }
}
