//! KML's styles: shared ones, style maps, and those inside a placemark.

use super::markup::{Markup, Tag};
use super::numbers;
use super::reading::{Checked, Reading};
use super::words::{self, ChannelOrder};
use crate::overlay::model::{Figure, Paint, Rgba};
use std::collections::HashMap;

/// The most references that are followed from a placemark. Real files need two, and a circle would never end.
const MAX_REFERENCES: usize = 8;

/// What a style says. Whatever it leaves out comes from the style that it refers to.
#[derive(Default)]
pub struct KmlStyle {
    /// The id of a shared style in the same file.
    refers_to: Option<String>,
    line_color: Option<Rgba>,
    line_width: Option<f32>,
    icon_color: Option<Rgba>,
    fill_color: Option<Rgba>,
    is_filled: Option<bool>,
    is_outlined: Option<bool>,
}

/// Whether an element is one that [`KmlStyle::read`] takes.
pub fn is_style(tag: &Tag) -> bool {
    matches!(tag.name.as_str(), "style" | "stylemap" | "cascadingstyle" | "styleurl")
}

/// Reads one of KML's booleans.
pub fn is_true(text: &str) -> bool {
    !matches!(text.trim(), "0" | "false")
}

impl KmlStyle {
    /// Adds what an open element says.
    pub fn read(&mut self, tag: &Tag, markup: &mut Markup, reading: &mut Reading) -> Checked<()> {
        if tag.name == "styleurl" {
            self.refers_to = local_id(&markup.text()?);
            return Ok(());
        }
        while let Some(child) = markup.child()? {
            let mut color = |markup: &mut Markup| -> Checked<_> {
                Ok(words::color_or_doubt(reading, child.at, &markup.text()?, ChannelOrder::Kml))
            };
            match (tag.name.as_str(), child.name.as_str()) {
                ("linestyle", "color") => self.line_color = color(markup)?,
                ("iconstyle", "color") => self.icon_color = color(markup)?,
                ("polystyle", "color") => self.fill_color = color(markup)?,
                ("linestyle", "width") => self.line_width = numbers::plain(&markup.text()?).map(|width| width as f32),
                ("polystyle", "fill") => self.is_filled = Some(is_true(&markup.text()?)),
                ("polystyle", "outline") => self.is_outlined = Some(is_true(&markup.text()?)),
                (_, "pair") => self.read_pair(markup, reading)?,
                (_, "style" | "styleurl" | "linestyle" | "iconstyle" | "polystyle") => {
                    self.read(&child, markup, reading)?;
                }
                _ => markup.skip()?,
            }
        }
        Ok(())
    }

    /// Takes on a style map's normal style. The other is for what the cursor is over.
    fn read_pair(&mut self, markup: &mut Markup, reading: &mut Reading) -> Checked<()> {
        let mut style = Self::default();
        let mut is_normal = true;
        while let Some(child) = markup.child()? {
            if child.name == "key" {
                is_normal = markup.text()?.trim() == "normal";
            } else if is_style(&child) {
                style.read(&child, markup, reading)?;
            } else {
                markup.skip()?;
            }
        }
        if is_normal {
            *self = style;
        }
        Ok(())
    }

    /// The paint that this style, and those that it refers to, give a figure.
    pub fn paint(&self, figure: &Figure, shared: &HashMap<String, Self>) -> Paint {
        let chain = std::iter::successors(Some(self), |style| shared.get(style.refers_to.as_ref()?));
        let chain: Vec<_> = chain.take(MAX_REFERENCES).collect();
        let line = Paint {
            color: chain.iter().find_map(|style| style.line_color),
            width: chain.iter().find_map(|style| style.line_width),
            ..Paint::default()
        };
        match figure {
            Figure::Point(_) => Paint { color: chain.iter().find_map(|style| style.icon_color), ..Paint::default() },
            Figure::Line { .. } => line,
            Figure::Polygon { .. } => {
                let is_filled = chain.iter().find_map(|style| style.is_filled).unwrap_or(true);
                let is_outlined = chain.iter().find_map(|style| style.is_outlined).unwrap_or(true);
                Paint {
                    fill: if is_filled { chain.iter().find_map(|style| style.fill_color) } else { Some([0; 4]) },
                    width: if is_outlined { line.width } else { Some(0.0) },
                    ..line
                }
            }
        }
    }
}

/// The id in a `styleUrl`, unless that leads to another file.
fn local_id(url: &str) -> Option<String> {
    // No real id is this long, and one that is would be hashed again for every placemark that leads to it.
    const MAX_ID_BYTES: usize = 512;
    let url = url.trim();
    let id = url.strip_prefix('#').unwrap_or(url);
    (!id.contains('#') && id.len() <= MAX_ID_BYTES).then(|| id.to_owned())
}
