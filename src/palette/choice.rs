//! The public handle to a palette.

use super::named::{NAMED_RAMPS, NamedRamp};
use super::table::ColorTable;
use std::fmt;
use std::path::{Path, PathBuf};

/// The colours of the relief or the slope style: a named ramp, or a file.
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

    /// Whether the ground is white above the snow line. Any ramp but the default is shown as it is.
    pub(crate) fn has_snow(palette: Option<Self>) -> bool {
        palette.unwrap_or_default() == Self::default()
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
