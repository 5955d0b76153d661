//! Undoes what overviews do to the shore of a flat sea.
//!
//! An overview's sample is a weighted mean, so one that holds a little of a cliff rises out of the sea, and cubic and
//! Lanczos kernels ring above and below 0 m for some samples more. The land grows, and fjords close. So a coarse sample
//! near the sea is put back at 0 m if it is far lower than the land beside it, since most of its ground is then sea.

use crate::map::grid::Lattice;
use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;

/// A cubic kernel blends a shore into the samples up to this far from it.
const REACH: i32 = 2;
/// A sample is sea if it is below this share of the highest ground within reach. One that is half sea has a half of the
/// height of a cliff, and about a sixteenth of that of an even slope. This lies between the two. It also exceeds the
/// ringing of a Lanczos kernel.
const SEA_SHARE: f32 = 0.2;
/// A flat that is a smaller share of the samples than this has too little shore to matter.
const LEAST_FLAT_SHARE: f64 = 0.003;
/// A greater share than this of ground below 0 m is a polder or a sea floor, which sharpening would level.
const MOST_SUNKEN_SHARE: f64 = 0.002;

/// Heights whose coarse reads have their shores sharpened. `zero` is the value of 0 m.
pub struct SharpShores {
    pub source: HeightRaster,
    pub zero: f32,
}

impl Raster<f32> for SharpShores {
    fn size(&self) -> IVec2 {
        self.source.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        self.source.read(rect)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        if lattice.step == 1 {
            return self.source.sample(lattice);
        }
        let origin = lattice.origin - REACH * lattice.step as i32;
        let with_margin = self.source.sample(Lattice { origin, count: lattice.count + 2 * REACH as u32, ..lattice })?;
        let indices = Rect::of_size(lattice.count.as_ivec2());
        Ok(Window::from_fn(indices, |index| sharpened_at(&with_margin, index + REACH, self.zero)))
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        self.source.cost(lattice)
    }
}

/// Whether some coarse samples have a wide flat at `zero`, and next to nothing below it but ringing.
pub fn is_floor_of(samples: &Window<f32>, zero: f32) -> bool {
    let count = samples.values.len() as f64;
    let flat_count = samples.values.iter().filter(|&&value| value == zero).count();
    let is_sunken = |&place: &IVec2| {
        let depth = zero - samples[place];
        depth > 0.0 && depth > SEA_SHARE * (range_round(samples, place)[1] - zero)
    };
    flat_count as f64 >= LEAST_FLAT_SHARE * count
        && samples.rect.places().filter(is_sunken).count() as f64 <= MOST_SUNKEN_SHARE * count
}

/// Coarse samples with their shores sharpened.
pub fn sharpened(samples: &Window<f32>, zero: f32) -> Window<f32> {
    Window::from_fn(samples.rect, |place| sharpened_at(samples, place, zero))
}

fn sharpened_at(samples: &Window<f32>, place: IVec2, zero: f32) -> f32 {
    let value = samples[place];
    if value <= zero {
        return zero;
    }
    let [low, high] = range_round(samples, place);
    if low <= zero && value - zero < SEA_SHARE * (high - zero) { zero } else { value }
}

/// The lowest and the highest value within reach of a place.
fn range_round(samples: &Window<f32>, place: IVec2) -> [f32; 2] {
    samples.range_in(Rect::new(place, IVec2::ONE).grown(REACH))
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::UVec2;

    fn row_of(values: &[f32]) -> Window<f32> {
        Window { rect: Rect::of_size(IVec2::new(values.len() as i32, 1)), values: values.to_vec() }
    }

    #[test]
    fn a_blurred_fjord_opens_and_low_ground_inland_stays() {
        let blurred = row_of(&[0.0, 3.0, -20.0, 40.0, 500.0, 600.0, 30.0, 600.0, 450.0, 25.0, -9.0, 480.0]);
        assert!(is_floor_of(&blurred, 0.0));
        let expected = [0.0, 0.0, 0.0, 0.0, 500.0, 600.0, 30.0, 600.0, 450.0, 0.0, 0.0, 480.0];
        assert_eq!(sharpened(&blurred, 0.0).values, expected);

        // A read of a part gives the same values, and the full resolution is left alone.
        let doubled = Window::from_fn(blurred.rect.finer(1), |place| blurred[place / 2]);
        let shores = SharpShores { source: Box::new(doubled), zero: 0.0 };
        let part = Lattice { origin: IVec2::new(6, 0), step: 2, count: UVec2::new(4, 1) };
        assert_eq!(shores.sample(part).unwrap().values, expected[3..7]);
        assert_eq!(shores.sample(Lattice { step: 1, ..part }).unwrap().values, [40.0, 40.0, 500.0, 500.0]);
    }

    #[test]
    fn a_polder_is_not_taken_for_ringing() {
        assert!(!is_floor_of(&row_of(&[0.0, 0.0, 4.0, -3.0, -4.0, -4.0, -3.0, 1.0]), 0.0));
    }
}
