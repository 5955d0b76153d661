//! What to bake.

use crate::options::{BakeOptions, GenerateOptions};
use crate::source::decode::container::files_behind;
use crate::source::tiles::recognise;
use crate::support::error::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub enum Job<'a> {
    /// Elevation files, and how to read and bake them.
    Files(&'a [&'a Path], &'a BakeOptions),
    Fractal(&'a GenerateOptions),
}

impl<'a> Job<'a> {
    pub(super) fn options(self) -> &'a BakeOptions {
        match self {
            Self::Files(_, options) => options,
            Self::Fractal(options) => &options.bake,
        }
    }

    /// Fails if an option has a value that it does not accept.
    pub(super) fn check(self) -> Result<()> {
        match self {
            Self::Files(_, options) => options.check(),
            Self::Fractal(options) => options.check(),
        }
    }

    /// Every path that is named as an input: the heights, and then the colours.
    pub(super) fn named_paths(self) -> impl Iterator<Item = &'a Path> {
        let heights = match self {
            Self::Files(paths, _) => paths,
            Self::Fractal(_) => &[],
        };
        heights.iter().copied().chain(self.options().colors())
    }

    /// Whether its heights or its colours are web map tiles.
    pub(super) fn has_tiles(self) -> Result<bool> {
        let has_tile_heights = match self {
            Self::Files([path], options) => recognise::is_elevation(path, options)?,
            _ => false,
        };
        Ok(has_tile_heights || recognise::has_imagery(self.options())?)
    }

    /// Every file that the bake depends on, with sidecars and the files in folders and VRTs.
    pub(super) fn files_read(self) -> impl Iterator<Item = PathBuf> {
        self.named_paths().flat_map(files_behind)
    }

    /// Text that differs whenever the options would give another map. It holds no paths.
    pub(super) fn recipe(self) -> String {
        let options = BakeOptions { color: None, more_colors: Vec::new(), ..self.options().without_run_options() };
        match self {
            Self::Files(inputs, _) => format!("{} {options:?}", inputs.len()),
            Self::Fractal(fractal) => format!("{:?}", GenerateOptions { bake: options, ..fractal.clone() }),
        }
    }
}
