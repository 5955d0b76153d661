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

impl TableEntry {
    pub fn at(value: f64, color: Vec3) -> Self {
        Self { position: TablePosition::Absolute(value), color }
    }
}

/// A number of a file with its colour, before it is known what ground the number stands for.
#[derive(Clone, Copy)]
pub struct ValueColor {
    pub value: f64,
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
    /// Whether the file colours only the exact values that it lists.
    pub is_categorical: bool,
}

impl ColorTable {
    /// A table that blends from each entry to the next.
    pub fn blended(entries: Vec<TableEntry>) -> Self {
        Self { entries, hinge: None, is_categorical: false }
    }

    /// A table of classes, each of which reaches up to its value and includes it.
    pub fn from_upper_bounds(classes: Vec<ValueColor>) -> Self {
        Self::stepped(classes, |lower, _| lower.next_up())
    }

    /// A table of colours for exact values. Hardly any ground has such a value, so it takes the colour of the nearest.
    pub fn from_categories(categories: Vec<ValueColor>) -> Self {
        Self { is_categorical: true, ..Self::stepped(categories, f64::midpoint) }
    }

    /// A table of flat colours. `boundary` says where the step between two neighbouring values lies.
    fn stepped(mut classes: Vec<ValueColor>, boundary: fn(f64, f64) -> f64) -> Self {
        classes.sort_by(|a, b| a.value.total_cmp(&b.value));
        if let [only] = classes[..] {
            return Self::blended(vec![TableEntry::at(only.value, only.color)]);
        }
        let mut entries = Vec::new();
        for pair in classes.windows(2) {
            let step = boundary(pair[0].value, pair[1].value);
            entries.extend([TableEntry::at(step, pair[0].color), TableEntry::at(step, pair[1].color)]);
        }
        Self::blended(entries)
    }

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

    /// The value that a [share](TablePosition::Share) stands for, on ground from `lowest` to `highest`.
    pub fn value_of_share(&self, share: f64, lowest: f64, highest: f64) -> f64 {
        let Some(hinge) = self.hinge else {
            return lowest + share * (highest - lowest);
        };
        // Ground that is all on one side of the hinge gets the whole of that half, as it does in GMT.
        let hinge = hinge.max(lowest).min(highest);
        let half = if share < 0.0 { hinge - lowest } else { highest - hinge };
        hinge + share * half
    }
}
