//! What is known of a map's ground when its policy is decided.

use super::blocks::{BlockSummary, LEAST_SHIFT};
use super::passes::PassKey;
use super::statistics::Statistics;
use crate::geo::place::Place;
use crate::source::context::Context;
use crate::source::raster::strided::CoarseCopy;
use crate::source::raster::{Raster, Rect, Units, Window};
use crate::support::error::Result;

/// The heights that can be looked at. They still have their voids.
#[derive(Clone, Copy)]
pub enum Observed<'a> {
    /// Every sample of the map.
    All { heights: &'a dyn Raster<f32>, key: &'a PassKey },
    /// Only a coarse copy, which can miss anything that lies between its samples.
    Copy(&'a CoarseCopy<f32>),
}

/// What is known of whether a map has voids, before they are looked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VoidPresence {
    /// Every input has been read, and the map has none.
    Absent,
    /// A sample of the map shows none.
    Unseen,
    /// Some have been seen, or the inputs may leave gaps between them.
    Expected,
}

/// All that a [`GroundPolicy`](super::GroundPolicy) is decided from.
pub struct Evidence<'a> {
    pub observed: Observed<'a>,
    /// They are of the inputs, before any resampling.
    pub statistics: Statistics,
    pub voids: VoidPresence,
    pub units: Units,
    /// Metres between the map's samples.
    pub spacing: f64,
    pub is_georeferenced: bool,
    /// The heights are known to count from the ellipsoid, so the sea is not at 0 m.
    pub has_ellipsoidal_heights: bool,
    /// Where the map lies, if its coordinate system is known.
    pub place: Option<&'a Place>,
}

impl Evidence<'_> {
    /// Whether some of the map's samples cannot be looked at.
    pub(super) fn is_coarse(&self) -> bool {
        matches!(self.observed, Observed::Copy(copy) if copy.shift > 0)
    }

    /// Whether so few samples can be looked at that only the sea can be made out.
    pub(super) fn is_sparse(&self) -> bool {
        matches!(self.observed, Observed::Copy(copy) if copy.is_sparse)
    }

    /// Where the map lies, if that is on Earth.
    pub(super) fn place_on_earth(&self) -> Option<&Place> {
        self.place.filter(|place| place.is_on_earth())
    }

    /// Reads all that can be looked at.
    pub(super) fn summarize(&self, context: &Context) -> Result<BlockSummary> {
        let summarize = |heights: &dyn Raster<f32>, key: &PassKey, shift: u32| {
            BlockSummary::of(heights, key, self.units, f64::from(1 << shift), self.spacing, context)
        };
        match self.observed {
            Observed::All { heights, key } => summarize(heights, key, 0),
            Observed::Copy(copy) if copy.is_sparse => {
                // Each sample is enlarged to a block of its own, so that none is merged with its neighbours.
                let doublings = LEAST_SHIFT.min(copy.shift);
                summarize(&enlarged(&copy.samples, doublings), &PassKey::default(), copy.shift - doublings)
            }
            Observed::Copy(copy) => summarize(&copy.samples, &PassKey::default(), copy.shift),
        }
    }
}

/// Halves the distance between samples so many times. Each new sample repeats the nearest old one.
fn enlarged(samples: &Window<f32>, doublings: u32) -> Window<f32> {
    let rect = Rect::of_size(((samples.rect.end - 1) << doublings) + 1);
    let half_step = (1 << doublings) / 2;
    Window::from_fn(rect, |place| samples.nearest((place + half_step) >> doublings))
}
