//! What a CSV column or a GeoJSON property means, by its name, and how its value dresses a feature.

use super::numbers;
use super::reading::{self, DoubtKind, Reading, quoted};
use super::words::{self, ChannelOrder};
use crate::overlay::model::{Feature, Figure, Paint};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A longer heading, in bytes, is a sentence and not the name of a column.
const MAX_HEADING_BYTES: usize = 80;
/// The opacity that the simplestyle specification gives a fill that states none.
const SIMPLESTYLE_FILL_OPACITY: f32 = 0.6;

/// The words for a name, without their accents. Of two columns, the one that comes earlier here is used.
const NAME_WORDS: &str = "name label title nom nombre nome naam navn namn nimi nazwa nazev bezeichnung название имя \
    ονομα 名称 名前 waypoint placename peak summit place site station city";
const ELEVATION_WORDS: &str = "ele elevation elev altitude alt altitud altitudine altura elevacion hohe hoehe hoogte quota cota высота 海拔 標高 \
    height z";

/// The words of a heading, in lower case and without accents. `decimalLatitude` is two words.
pub fn words_of(heading: &str) -> Vec<String> {
    if heading.len() > MAX_HEADING_BYTES {
        return Vec::new();
    }
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for character in heading.nfkd().filter(|&character| !is_combining_mark(character)) {
        if !character.is_alphanumeric() || (follows_lower_case && character.is_uppercase()) {
            spaced.push(' ');
        }
        if character.is_alphanumeric() {
            spaced.extend(character.to_lowercase());
        }
        follows_lower_case = character.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Where `word` stands in a list that has spaces between its words.
pub fn place_in(list: &str, word: &str) -> Option<usize> {
    list.split_ascii_whitespace().position(|known| known == word)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Of several names, the one with the least `rank` is used.
    Name {
        rank: usize,
    },
    /// `unit` is the metres in a unit.
    Elevation {
        rank: usize,
        unit: f64,
    },
    /// More is more important. Of several such values, the one with the least `rank` is used.
    Importance {
        rank: usize,
    },
    /// Less is more important.
    Ranking,
    Color,
    MarkerColor,
    Opacity,
    Width,
    Fill,
    FillOpacity,
}

impl Role {
    pub fn of(heading: &str) -> Option<Self> {
        let words = words_of(heading);
        let whole = words.concat().replace("colour", "color");
        let role = match whole.as_str() {
            "stroke" | "color" | "strokecolor" | "linecolor" => Self::Color,
            "markercolor" | "iconcolor" => Self::MarkerColor,
            "strokeopacity" | "opacity" => Self::Opacity,
            // A plain `width` is more often a road's, in metres.
            "strokewidth" | "linewidth" => Self::Width,
            "fill" | "fillcolor" => Self::Fill,
            "fillopacity" => Self::FillOpacity,
            "importance" | "priority" => Self::Importance { rank: 0 },
            "rank" | "labelrank" | "scalerank" => Self::Ranking,
            "prominence" | "population" | "pop" | "popmax" => Self::Importance { rank: 2 },
            _ => return Self::elevation(&words).or_else(|| Self::name(&whole, &words)),
        };
        Some(role)
    }

    /// A word for elevation, which may be followed by a unit.
    fn elevation(words: &[String]) -> Option<Self> {
        let (first, rest) = words.split_first()?;
        let rank = place_in(ELEVATION_WORDS, first)?;
        let unit = if rest.is_empty() { 1.0 } else { rest.iter().find_map(|word| numbers::metres_in(word))? };
        Some(Self::Elevation { rank, unit })
    }

    /// A word for a name, or failing that a heading such as `Peak name` or `name:en`.
    fn name(whole: &str, words: &[String]) -> Option<Self> {
        let has_word = words.iter().any(|word| word == "name");
        let rank = place_in(NAME_WORDS, whole).or(has_word.then_some(usize::MAX))?;
        Some(Self::Name { rank })
    }
}

/// The best value so far, of several that could serve.
struct Ranked<T> {
    rank: usize,
    value: T,
}

fn offer<T>(best: &mut Option<Ranked<T>>, rank: usize, value: Option<T>) {
    if let Some(value) = value
        && best.as_ref().is_none_or(|best| rank < best.rank)
    {
        *best = Some(Ranked { rank, value });
    }
}

/// A value of a column or a property.
#[derive(Clone, Copy)]
pub struct PropertyValue<'a> {
    /// The byte of the file at which it, or its row, starts.
    pub at: usize,
    pub text: &'a str,
    /// The mark that the file's numbers have before their fractions.
    pub decimal_mark: char,
}

/// What is known of a feature apart from its geometry.
#[derive(Default)]
pub struct Properties {
    name: Option<Ranked<String>>,
    elevation: Option<Ranked<f64>>,
    importance: Option<Ranked<f64>>,
    paint: Paint,
    marker_color: Option<[u8; 4]>,
}

impl Properties {
    pub fn set(&mut self, reading: &mut Reading, role: Role, value: PropertyValue) {
        let PropertyValue { at, text, decimal_mark } = value;
        let color = |reading| words::color_or_doubt(reading, at, text, ChannelOrder::Css);
        let number = |reading: &mut Reading| {
            let number = numbers::grouped(text, decimal_mark);
            if number.is_none() && !reading::is_missing(text) {
                reading.doubt(DoubtKind::Number, at, || format!("{} is no number, and is left out", quoted(text)));
            }
            number
        };
        // Data often has a column of this name that holds words, such as a military rank.
        let importance = || numbers::grouped(text, decimal_mark);
        match role {
            Role::Name { rank } => offer(&mut self.name, rank, Some(words::name(text)).filter(|name| !name.is_empty())),
            Role::Elevation { rank, unit } => {
                let has_own_unit = text.trim_end().ends_with(char::is_alphabetic);
                let scale = if has_own_unit { 1.0 } else { unit };
                offer(&mut self.elevation, rank, reading.elevation(at, text, decimal_mark).map(|value| value * scale));
            }
            Role::Importance { rank } => offer(&mut self.importance, rank, importance()),
            Role::Ranking => offer(&mut self.importance, 1, importance().map(|rank| -rank)),
            Role::Color => self.paint.color = color(reading).or(self.paint.color),
            Role::MarkerColor => self.marker_color = color(reading),
            Role::Opacity => self.paint.opacity = number(reading).map(|opacity| opacity as f32),
            Role::Width => self.paint.width = number(reading).map(|width| width as f32),
            // Leaflet's styles have `fill` for a switch.
            Role::Fill if text == "true" => {}
            Role::Fill if matches!(text, "false" | "none") => self.paint.fill = Some([0; 4]),
            Role::Fill => self.paint.fill = color(reading).or(self.paint.fill),
            Role::FillOpacity => self.paint.fill_opacity = number(reading).map(|opacity| opacity as f32),
        }
    }

    /// Dresses the parts of one feature. Only the first of its points is named, so that the name shows once.
    pub fn apply(&self, parts: &mut [Feature]) {
        let mut paint = self.paint;
        if paint.fill.is_some_and(|[.., alpha]| alpha == u8::MAX) {
            paint.fill_opacity.get_or_insert(SIMPLESTYLE_FILL_OPACITY);
        }
        for part in parts.iter_mut() {
            part.paint = paint;
            part.importance = self.importance.as_ref().map(|best| best.value);
            if let Figure::Point(position) = &mut part.figure {
                part.paint.color = self.marker_color.or(paint.color);
                let stated =
                    self.elevation.as_ref().map(|best| best.value).filter(|&metres| reading::is_elevation(metres));
                position.elevation = position.elevation.filter(|&metres| metres != 0.0).or(stated);
            }
        }
        if let Some(name) = &self.name {
            name_parts(parts, &name.value);
        }
    }
}

/// Gives a name to the first point, the first line and the first polygon among the parts of one feature.
pub fn name_parts(parts: &mut [Feature], name: &str) {
    let mut named = Vec::new();
    for part in parts {
        let kind = std::mem::discriminant(&part.figure);
        if !named.contains(&kind) {
            named.push(kind);
            name.clone_into(&mut part.name);
        }
    }
}
