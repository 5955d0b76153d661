//! The palettes that the viewer offers, and the one that each style was last shown with.
//!
//! A palette for elevations means nothing as one for slopes, so each of the two styles keeps its own.

use crate::palette::Palette;
use crate::render::settings::{Settings, Style};
use crate::support::error::Result;
use crate::support::{files, report};
use crate::terrain::metadata::Metadata;
use std::path::Path;

/// A dropped file with one of these extensions is a palette.
const PALETTE_EXTENSIONS: [&str; 2] = ["cpt", "clr"];
/// A dropped file with one of these may be a palette, or may be elevations as text.
const SHARED_EXTENSIONS: [&str; 3] = ["txt", "csv", ""];

#[derive(Default)]
pub struct PaletteChoices {
    /// The files that have been loaded, oldest first.
    files: Vec<Palette>,
    for_relief: Option<Palette>,
    for_slope: Option<Palette>,
}

impl PaletteChoices {
    /// Starts with the palette that the viewer was launched with.
    pub fn new(settings: &Settings) -> Self {
        let mut choices = Self::default();
        choices.remember(settings.style.unwrap_or(Style::Relief), settings.palette);
        choices
    }

    /// What can be chosen in a style. The first is `None`, the style's own colours.
    pub fn offered(&self, style: Style) -> Vec<Option<Palette>> {
        let named = Palette::names().filter_map(Palette::named);
        let others = named.chain(self.files.iter().copied()).map(Some).filter(|&palette| !is_own(style, palette));
        std::iter::once(None).chain(others).collect()
    }

    /// Sets the style, with the palette that it last had. The switch for materials would override it, so that goes off.
    pub fn choose_style(&self, settings: &mut Settings, style: Style) {
        settings.style = Some(style);
        settings.materials = false;
        settings.palette = match style {
            Style::Relief => self.for_relief,
            Style::Slope => self.for_slope,
            Style::Imagery | Style::Natural => None,
        };
    }

    /// Shows a palette: on the slopes if they are being shown, and otherwise in the relief style.
    pub fn choose(&mut self, settings: &mut Settings, metadata: &Metadata, palette: Option<Palette>) {
        let style = if settings.effective_style(metadata) == Style::Slope { Style::Slope } else { Style::Relief };
        self.remember(style, palette);
        self.choose_style(settings, style);
    }

    /// Shows the palette after the current one. In a style that has none, it shows the relief as it last was.
    pub fn choose_next(&mut self, settings: &mut Settings, metadata: &Metadata) {
        let style = settings.effective_style(metadata);
        if !style.has_palette() {
            return self.choose_style(settings, Style::Relief);
        }
        let offered = self.offered(style);
        let current = offered.iter().position(|&palette| palette == settings.palette).unwrap_or(0);
        self.choose(settings, metadata, offered[(current + 1) % offered.len()]);
    }

    fn remember(&mut self, style: Style, palette: Option<Palette>) {
        if style == Style::Slope {
            self.for_slope = palette;
        } else {
            self.for_relief = palette;
        }
        if let Some(file) = palette
            && file.path().is_some()
        {
            // A file that has been edited and dropped again takes the place of its old self.
            match self.files.iter_mut().find(|known| known.path() == file.path()) {
                Some(known) => *known = file,
                None => self.files.push(file),
            }
        }
    }

    /// Reads a dropped file as a palette. Gives `None` if it is not one, and so may be a terrain.
    pub fn read_dropped(&self, path: &Path) -> Result<Option<Palette>> {
        let extension = files::extension(path);
        let was_a_palette = self.files.iter().any(|known| known.path() == Some(path));
        if was_a_palette || PALETTE_EXTENSIONS.contains(&extension.as_str()) {
            return Palette::open(path).map(Some);
        }
        if SHARED_EXTENSIONS.contains(&extension.as_str()) {
            return Ok(Palette::open(path).ok());
        }
        Ok(None)
    }
}

/// Whether a palette gives the colours that the style has with none.
pub fn is_own(style: Style, palette: Option<Palette>) -> bool {
    palette.is_none() || (style == Style::Relief && palette == Some(Palette::default()))
}

/// A short name for a palette in a style.
pub fn label(style: Style, palette: Option<Palette>) -> String {
    if palette.is_none() && style == Style::Slope {
        return "avalanche".into();
    }
    let palette = palette.unwrap_or_default();
    match palette.path().and_then(Path::file_name) {
        Some(name) => report::one_line(&name.to_string_lossy()),
        None => palette.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terrain::fake;

    #[test]
    fn each_style_keeps_its_own_palette_and_the_cycle_comes_round() {
        let metadata = fake::metadata(fake::GRID, 1);
        let atlas = Palette::named("atlas");
        let mut settings = Settings { palette: atlas, ..Settings::for_environment(&metadata.environment) };
        let mut choices = PaletteChoices::new(&settings);

        choices.choose_style(&mut settings, Style::Slope);
        assert_eq!(settings.palette, None);
        choices.choose_next(&mut settings, &metadata);
        assert_eq!(settings.palette, Palette::named("relief"));
        assert_eq!(settings.style, Some(Style::Slope));

        choices.choose_style(&mut settings, Style::Natural);
        choices.choose_next(&mut settings, &metadata);
        assert_eq!(settings.style, Some(Style::Relief));
        let mut seen = Vec::new();
        for _ in Palette::names() {
            seen.push(label(Style::Relief, settings.palette));
            choices.choose_next(&mut settings, &metadata);
        }
        assert_eq!(settings.palette, atlas);
        assert!(Palette::names().all(|name| seen.contains(&name.to_owned())), "{seen:?}");
    }

    #[test]
    fn a_dropped_palette_is_told_from_elevations_and_replaces_its_old_self() {
        let folder = tempfile::tempdir().unwrap();
        let metadata = fake::metadata(fake::GRID, 1);
        let mut settings = Settings::for_environment(&metadata.environment);
        let mut choices = PaletteChoices::new(&settings);
        let drop_file = |choices: &PaletteChoices, name: &str, text: &str| {
            let path = folder.path().join(name);
            std::fs::write(&path, text).unwrap();
            choices.read_dropped(&path)
        };

        assert_eq!(drop_file(&choices, "points.txt", "0 0 5\n1 0 6\n0 1 7\n1 1 8\n").unwrap(), None);
        assert_eq!(drop_file(&choices, "grid.txt", "ncols 4\nnrows 1\ncellsize 1\n1 2 3 4\n").unwrap(), None);
        assert!(drop_file(&choices, "broken.cpt", "0 red 100\n200 nothing").is_err());

        for text in ["0 red\n100 blue\n", "0 red\n100 white\n"] {
            let palette = drop_file(&choices, "mine.txt", text).unwrap();
            choices.choose(&mut settings, &metadata, palette);
            assert_eq!(label(Style::Relief, settings.palette), "mine.txt");
            assert_eq!(choices.files, [palette.unwrap()]);
        }
        assert!(drop_file(&choices, "mine.txt", "0 red\n100 whiet\n").is_err());
    }
}
