//! The summary that a bake returns, and how it prints.

use crate::map::manifest::Manifest;
use crate::source::context::rounded;
use crate::support::report;
use std::fmt;
use std::path::PathBuf;

/// What a bake made, and what it assumed. It prints as the summary of `relievo bake`, without the warnings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BakeSummary {
    /// The map's folder, or its file if it is packed.
    pub folder: PathBuf,
    /// Samples from west to east and from north to south, without padding.
    pub samples: [u32; 2],
    /// Metres between samples.
    pub spacing: f64,
    /// The lowest and the highest ground in the cells baked, in metres.
    pub elevations: [f64; 2],
    /// Grid squares along a cell's side.
    pub cell_size: u32,
    /// Cells in the whole map.
    pub cells: u32,
    /// Cells that other shards have yet to bake. The map exists only when this is zero.
    pub cells_missing: u32,
    /// The largest error allowed in the finest meshes, in metres.
    pub error: f64,
    /// Samples of the inputs that had no data.
    pub voids: u64,
    /// What was found in the inputs and done to them, a sentence each.
    pub notes: Vec<String>,
    /// Guesses that a person should check, a sentence each.
    pub warnings: Vec<String>,
}

/// A map that is at least this many metres across has its size given in kilometres.
const KILOMETRES_FROM: f64 = 2000.0;

impl BakeSummary {
    /// The map's size on the ground, such as "12 by 8.5 km".
    fn size_in_words(&self) -> String {
        let [east, south] = self.samples.map(|samples| f64::from(samples.saturating_sub(1)) * self.spacing);
        if east.max(south) < KILOMETRES_FROM {
            format!("{} by {} m", rounded(east, 4), rounded(south, 4))
        } else {
            format!("{} by {} km", rounded(east * 1e-3, 4), rounded(south * 1e-3, 4))
        }
    }
}

impl fmt::Display for BakeSummary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for note in &self.notes {
            writeln!(out, "{}", report::one_line(note))?;
        }
        let [columns, rows] = self.samples;
        let spacing = rounded(self.spacing, 5);
        writeln!(out, "size: {}, {columns} by {rows} samples {spacing} m apart", self.size_in_words())?;
        if self.cells_missing == 0 {
            writeln!(out, "elevations: {:.1} to {:.1} m", self.elevations[0], self.elevations[1])?;
        }
        let cells = format!("{} {}", self.cells, if self.cells == 1 { "cell" } else { "cells" });
        writeln!(out, "meshes: {cells} of {} squares, finest error {} m", self.cell_size, rounded(self.error, 4))?;
        let folder = report::one_line(&self.folder.to_string_lossy());
        match self.cells_missing {
            0 => write!(out, "map: {folder}"),
            missing => write!(out, "map: {folder} awaits {missing} of its {cells} from other shards"),
        }
    }
}

/// A manifest's lowest and highest ground, as a summary gives them: NaN until the map is whole.
pub(super) fn elevations_of(manifest: &Manifest) -> [f64; 2] {
    [manifest.min_elev.unwrap_or(f64::NAN), manifest.max_elev.unwrap_or(f64::NAN)]
}
