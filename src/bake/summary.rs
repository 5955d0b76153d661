//! What a bake made, and what it assumed.

use crate::source::context::rounded;
use crate::support::report;
use std::fmt;
use std::path::PathBuf;

/// What a bake made, and what it assumed. It prints as the summary of `relievo bake`, without the warnings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BakeSummary {
    /// The map's folder.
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

impl fmt::Display for BakeSummary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for note in &self.notes {
            writeln!(out, "{}", report::one_line(note))?;
        }
        let metres = self.samples.map(|samples| f64::from(samples.saturating_sub(1)) * self.spacing);
        let (unit, factor) = if metres[0].max(metres[1]) < 2000.0 { ("m", 1.0) } else { ("km", 1e-3) };
        let ([east, south], [columns, rows]) = (metres.map(|metres| rounded(metres * factor, 4)), self.samples);
        writeln!(
            out,
            "size: {east} by {south} {unit}, {columns} by {rows} samples {} m apart",
            rounded(self.spacing, 5)
        )?;
        let folder = report::one_line(&self.folder.to_string_lossy());
        if self.cells_missing == 0 {
            writeln!(out, "elevations: {:.1} to {:.1} m", self.elevations[0], self.elevations[1])?;
        }
        let (cells, plural) = (self.cells, if self.cells == 1 { "" } else { "s" });
        let error = rounded(self.error, 4);
        writeln!(out, "meshes: {cells} cell{plural} of {} squares, finest error {error} m", self.cell_size)?;
        match self.cells_missing {
            0 => write!(out, "map: {folder}"),
            missing => write!(out, "map: {folder} awaits {missing} of its {cells} cell{plural} from other shards"),
        }
    }
}
