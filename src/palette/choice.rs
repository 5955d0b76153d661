//! The public handle to a palette.

use super::formats;
use super::named::{NAMED_RAMPS, NamedRamp};
use super::table::ColorTable;
use crate::support::error::{Error, Result};
use crate::support::{json, report};
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Mutex, PoisonError};

/// Every file that has been read. None is ever freed, which lets a palette, and the settings that hold it, be `Copy`.
static FILES: Mutex<Vec<&'static PaletteFile>> = Mutex::new(Vec::new());

/// The colours of the relief or the slope style: a named ramp, or a file.
///
/// ```
/// # fn main() -> relievo::Result<()> {
/// let map = relievo::Map::bundled()?;
/// let mut settings = relievo::Settings::for_map(&map);
/// settings.palette = Some("atlas".parse()?);
/// assert_eq!(settings.palette, relievo::Palette::named("atlas"));
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy)]
pub struct Palette {
    pub(super) colors: PaletteColors,
}

/// Where a palette's colours come from.
#[derive(Clone, Copy)]
pub(super) enum PaletteColors {
    Named(&'static NamedRamp),
    File(&'static PaletteFile),
}

/// A file as it was when it was read.
#[derive(PartialEq)]
pub(super) struct PaletteFile {
    pub path: PathBuf,
    pub table: ColorTable,
}

impl Palette {
    /// The built-in ramp of this name, if there is one. Letter case does not matter.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase().replace("gray", "grey");
        let ramp = NAMED_RAMPS.iter().find(|ramp| ramp.name == name)?;
        Some(Self { colors: PaletteColors::Named(ramp) })
    }

    /// Reads GDAL's colour-relief text, QGIS's colour map export or a GMT `.cpt`. Its values are true metres, or
    /// degrees in the slope style.
    ///
    /// The colours stay in memory until the program ends. Reading an unchanged file again takes no more.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = PaletteFile { path: path.to_owned(), table: formats::read(path)? };
        let mut files = FILES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = files.iter().find(|&&known| *known == file) {
            return Ok(Self { colors: PaletteColors::File(known) });
        }
        let file = Box::leak(Box::new(file));
        files.push(file);
        Ok(Self { colors: PaletteColors::File(file) })
    }

    /// The ramp of this name, or else the file at this path.
    pub(crate) fn named_or_open(name_or_path: &Path) -> Result<Self> {
        let name = name_or_path.to_string_lossy();
        if let Some(palette) = Self::named(&name) {
            return Ok(palette);
        }
        let looks_like_a_path = name.contains(['.', '/', '\\']);
        if looks_like_a_path || name_or_path.exists() {
            return Self::open(name_or_path);
        }
        let names: Vec<_> = Self::names().collect();
        let advice = match json::likely_key(&name, &names) {
            Some(likely) => format!("did you mean {likely}?"),
            None => format!("the names are {}", names.join(", ")),
        };
        Err(Error::Invalid(format!("no palette or file is named \"{}\"; {advice}", report::one_line(&name))))
    }

    /// The names of the built-in ramps. The first is the default.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED_RAMPS.iter().map(|ramp| ramp.name)
    }

    /// The file that the palette was read from, or `None` for a named ramp.
    pub fn path(&self) -> Option<&Path> {
        match self.colors {
            PaletteColors::Named(_) => None,
            PaletteColors::File(file) => Some(&file.path),
        }
    }

    /// Whether it is a file that gives colours for exact values, and none for the values between them.
    pub(crate) fn is_categorical(&self) -> bool {
        matches!(self.colors, PaletteColors::File(file) if file.table.is_categorical)
    }

    /// Whether the ground is white above the snow line. Any ramp but the default is shown as it is.
    pub(crate) fn has_snow(palette: Option<Self>) -> bool {
        palette.unwrap_or_default() == Self::default()
    }
}

/// Reads the name of a built-in ramp, or else the path of a file.
impl FromStr for Palette {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::named_or_open(Path::new(text))
    }
}

/// The ramp named `relief`.
impl Default for Palette {
    fn default() -> Self {
        Self { colors: PaletteColors::Named(&NAMED_RAMPS[0]) }
    }
}

/// Settings are compared in every frame. Each set of colours is stored once, so its address is enough.
impl PartialEq for Palette {
    fn eq(&self, other: &Self) -> bool {
        match (self.colors, other.colors) {
            (PaletteColors::Named(ours), PaletteColors::Named(theirs)) => std::ptr::eq(ours, theirs),
            (PaletteColors::File(ours), PaletteColors::File(theirs)) => std::ptr::eq(ours, theirs),
            _ => false,
        }
    }
}

impl Eq for Palette {}

/// The name, or the file's path.
impl fmt::Display for Palette {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.colors {
            PaletteColors::Named(ramp) => out.write_str(ramp.name),
            PaletteColors::File(file) => write!(out, "{}", file.path.display()),
        }
    }
}

impl fmt::Debug for Palette {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Palette({self})")
    }
}
