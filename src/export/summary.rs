//! The summary that an export returns, and how it prints.

use crate::render::settings::Style;
use crate::source::context::rounded;
use crate::support::report;
use std::fmt;
use std::path::PathBuf;

/// What an export wrote. It prints as the summary of `relievo export`, without the warnings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportSummary {
    /// The mesh's file, and then the material and the texture of an OBJ.
    pub files: Vec<PathBuf>,
    /// The triangles in the file.
    pub triangles: u64,
    /// Those of the ground, without the walls and the base of an STL.
    pub ground_triangles: u64,
    /// The most that any sample is above or below the mesh, in true metres. It is measured.
    pub error: f64,
    /// The error that was allowed, if it was fitted to the ground and not asked for.
    pub fitted_error: Option<f64>,
    /// The mesh's size from west to east, from north to south and from bottom to top, in the file's units.
    pub size: [f64; 3],
    /// Whether those units are millimetres, and not metres.
    pub is_in_millimetres: bool,
    /// The style of the texture, if there is one.
    pub style: Option<Style>,
    /// The texels across and down the texture, or zeros.
    pub texture_size: [u32; 2],
    /// The credit that the map's data ask for.
    pub credit: Option<String>,
    /// Options that had no effect, a sentence each.
    pub warnings: Vec<String>,
}

impl fmt::Display for ExportSummary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "mesh: {} triangles, true error {} m", self.triangles, rounded(self.error, 6))?;
        if let Some(error) = self.fitted_error {
            write!(out, "\nfitted to an error of {} m; give `error` or `triangles` to change that", rounded(error, 6))?;
        }
        let [east, south, up] = self.size.map(|length| rounded(length, 5));
        let unit = if self.is_in_millimetres { "mm" } else { "m" };
        write!(out, "\nsize: {east} by {south} {unit}, and {up} {unit} high")?;
        if self.triangles > self.ground_triangles {
            write!(out, "; the walls and the base take {} of the triangles", self.triangles - self.ground_triangles)?;
        }
        if let Some(style) = self.style {
            write!(out, "\ntexture: {style}, {} by {} texels", self.texture_size[0], self.texture_size[1])?;
        }
        if let Some(credit) = &self.credit {
            write!(out, "\ncredit: {}", report::one_line(credit))?;
        }
        let names: Vec<_> = self.files.iter().map(|file| file.display().to_string()).collect();
        write!(out, "\nwrote {}", names.join(", "))
    }
}
