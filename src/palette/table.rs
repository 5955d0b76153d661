//! The colours that a palette file lists, in a form that all the formats share.

use super::ramp::{ColorRamp, ColorStop};
use glam::Vec3;

/// Where a colour of a file belongs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TablePosition {
    /// True metres, or degrees of slope.
    Absolute(f64),
    /// A share of the way from the lowest ground, at 0, to the highest, at 1.
    Share(f64),
}

/// One colour of a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TableEntry {
    pub position: TablePosition,
    /// sRGB, from 0 to 1.
    pub color: Vec3,
}

/// The colours of a file. There is at least one, and two at one position make a step.
#[derive(Clone, Debug, PartialEq)]
pub struct ColorTable {
    pub entries: Vec<TableEntry>,
    /// An elevation, usually the sea's, at which the two halves of a GMT palette meet. If there is one, shares run
    /// from -1 at the lowest ground through 0 at the hinge to 1 at the highest.
    pub hinge: Option<f64>,
}

impl ColorTable {
    /// The ramp for ground that runs from `lowest` to `highest`.
    pub fn fit(&self, lowest: f64, highest: f64) -> ColorRamp {
        let stop = |entry: &TableEntry| {
            let value = match entry.position {
                TablePosition::Absolute(value) => value,
                TablePosition::Share(share) => self.value_of_share(share, lowest, highest),
            };
            ColorStop::from_srgb(value, entry.color)
        };
        ColorRamp::new(self.entries.iter().map(stop).collect())
    }

    fn value_of_share(&self, share: f64, lowest: f64, highest: f64) -> f64 {
        let Some(hinge) = self.hinge else {
            return lowest + share * (highest - lowest);
        };
        // Ground that is all on one side of the hinge gets the whole of that half, as it does in GMT.
        let hinge = hinge.max(lowest).min(highest);
        let half = if share < 0.0 { hinge - lowest } else { highest - hinge };
        hinge + share * half
    }
}
