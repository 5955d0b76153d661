//! What a caller can ask of an export.

use crate::palette::Palette;
use crate::render::settings::{EXAGGERATIONS, Style};
use crate::support::error::{Error, Result};
use crate::support::{files, limits};
use std::ops::RangeInclusive;
use std::path::Path;

const ERRORS: RangeInclusive<f64> = 0.0..=1e9;
/// The values that a print's width and the thickness of a base may have.
const LENGTHS: RangeInclusive<f64> = 1e-3..=1e9;
/// GPUs and modelling programs take no texture wider than the upper end.
const TEXTURE_SIZES: RangeInclusive<f64> = 16.0..=16384.0;

/// How a map is [exported](crate::Map::export). Start from `ExportOptions::default()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The most that the mesh may be above or below any sample, in true metres. With neither this nor `triangles`, it
    /// is fitted to the ground.
    pub error: Option<f64>,
    /// In place of `error`, the most triangles in the file. The walls and the base of an STL count.
    pub triangles: Option<u64>,
    /// Every elevation is written this many times as high.
    pub exaggeration: f64,
    /// The part to export, as the `[x, z, x, z]` of two opposite corners, in metres from the map's north-west corner.
    pub bounds: Option<[f64; 4]>,
    /// In place of `bounds`, the part that holds a box of `[south, west, north, east]`, in degrees.
    pub geo_bounds: Option<[f64; 4]>,
    /// The longer side of an STL, in millimetres. Without it, units are metres.
    pub width: Option<f64>,
    /// The thickness of an STL under its lowest ground, in the file's units. `None` is a fiftieth of the longer side.
    pub base: Option<f64>,
    /// How the texture is coloured. `None` is the map's imagery if it has any, and otherwise is fitted to the data.
    pub style: Option<Style>,
    /// The colours of [`Style::Relief`] or [`Style::Slope`]. With no `style`, a palette selects relief.
    pub palette: Option<Palette>,
    /// The most texels along the texture. `None` is 4096.
    pub texture_size: Option<u32>,
    /// The mebibytes that the mesh may take in memory. `None` is half of what is free.
    pub memory: Option<u64>,
}

impl Default for ExportOptions {
    fn default() -> Self {
        Self {
            error: None,
            triangles: None,
            exaggeration: 1.0,
            bounds: None,
            geo_bounds: None,
            width: None,
            base: None,
            style: None,
            palette: None,
            texture_size: None,
            memory: None,
        }
    }
}

impl ExportOptions {
    /// Fails if a value is out of its range, or if options cannot go together.
    pub(super) fn check(&self, format: MeshFormat) -> Result<()> {
        let refuse = |cause: &str| Err(Error::Invalid(cause.into()));
        check_range("error", self.error, ERRORS)?;
        check_range("exaggeration", Some(self.exaggeration), EXAGGERATIONS)?;
        check_range("width", self.width, LENGTHS)?;
        check_range("base", self.base, LENGTHS)?;
        check_range("texture_size", self.texture_size.map(f64::from), TEXTURE_SIZES)?;
        for coordinate in self.bounds.into_iter().flatten() {
            check_range("bounds", Some(coordinate), -limits::DISTANCE..=limits::DISTANCE)?;
        }
        if let Some([south, west, north, east]) = self.geo_bounds {
            let has_latitudes = -90.0 <= south && south < north && north <= 90.0;
            if !(has_latitudes && west.abs() <= 360.0 && east.abs() <= 360.0 && west != east) {
                return refuse("`geo_bounds` must be the south, west, north and east of a box, in degrees");
            }
        }
        if self.triangles == Some(0) || self.memory == Some(0) {
            return refuse("`triangles` and `memory` must be at least 1");
        }
        if self.error.is_some() && self.triangles.is_some() {
            return refuse("give `error` or `triangles`, but not both");
        }
        if self.bounds.is_some() && self.geo_bounds.is_some() {
            return refuse("give `bounds` or `geo_bounds`, but not both");
        }
        if format != MeshFormat::Stl && (self.width.is_some() || self.base.is_some()) {
            return refuse("`width` and `base` are for STL only; glTF and OBJ are surfaces, in metres");
        }
        Ok(())
    }

    pub(super) fn asks_for_texture(&self) -> bool {
        self.style.is_some() || self.palette.is_some() || self.texture_size.is_some()
    }
}

fn check_range(name: &str, value: Option<f64>, range: RangeInclusive<f64>) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => {
            Err(Error::Invalid(format!("`{name}` is {value}; it must be from {} to {}", range.start(), range.end())))
        }
        _ => Ok(()),
    }
}

/// The kind of file that is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MeshFormat {
    Stl,
    Glb,
    Obj,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        match files::extension(path).as_str() {
            "stl" => Ok(Self::Stl),
            "glb" => Ok(Self::Glb),
            "obj" => Ok(Self::Obj),
            _ => Err(Error::Invalid(format!("{}: a mesh's name must end in .stl, .glb or .obj", path.display()))),
        }
    }
}
