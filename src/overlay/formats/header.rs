//! Finds a table's header, which also tells its separator and what each column holds.

use super::properties::{self, Role, place_in};
use super::reading::{Checked, Flaw, quoted};
use super::rows::{TableRow, TableRows};

/// The separators that are tried. A space comes last, since any title has those.
const SEPARATORS: [char; 9] = [',', ';', '\t', '|', ':', '~', '^', '，', ' '];
/// The header must be among this many lines. Titles and the details of an export may come before it.
const MAX_HEADER_LINES: usize = 100;
/// A longer line, in bytes, is no header.
const MAX_HEADER_BYTES: usize = 1 << 16;

/// These are without their accents, as [`properties::words_of`] gives them.
const LATITUDE_WORDS: &str = "lat latitude latitud latitudine lattitude breite breitengrad breedtegraad szerokosc \
    широта πλατος 纬度 緯度";
const LONGITUDE_WORDS: &str = "lon lng long longitude longitud longitudine longtitude lange laenge langengrad \
    laengengrad lengtegraad dlugosc долгота μηκος 经度 経度 經度";
const X_WORDS: &str = "x pointx xcoord coordx";
const Y_WORDS: &str = "y pointy ycoord coordy";
const GEOMETRY_WORDS: &str = "wkt geometry geom thegeom";

/// The columns that say where a row is.
#[derive(Clone, Copy, PartialEq)]
pub enum PlaceColumns {
    Apart {
        latitude: usize,
        longitude: usize,
    },
    /// One column with both, under a heading such as `lat/lon` that gives their order.
    Together {
        column: usize,
        is_latitude_first: bool,
    },
    /// Well-known text, such as `POINT (1.25 42.5)`.
    Geometry {
        column: usize,
    },
}

/// How surely a row is the header. The first is the surest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Certainty {
    /// `lat` and `lon`.
    Named,
    /// `GPS latitude` and `GPS longitude`.
    Mentioned,
    Geometry,
    /// `x` and `y`.
    Axes,
    /// Words with only spaces between, or one heading for both.
    Loose,
}

pub struct TableHeader<'a> {
    pub place: PlaceColumns,
    pub certainty: Certainty,
    /// The words of each column's heading.
    pub headings: Vec<Vec<String>>,
    pub roles: Vec<Option<Role>>,
    /// The rows under it.
    pub rows: TableRows<'a>,
}

impl<'a> TableHeader<'a> {
    pub fn find(text: &'a str) -> Checked<Self> {
        let stated = stated_separator(text);
        let separators = stated.as_ref().map_or(&SEPARATORS[..], std::slice::from_ref);
        let mut best: Option<Self> = None;
        let mut at = 0;
        for line in text.split_inclusive('\n').take(MAX_HEADER_LINES) {
            let end = text.floor_char_boundary(at + MAX_HEADER_BYTES);
            for &separator in separators {
                let mut rows = TableRows { text: &text[..end], at, separator };
                if let Ok(Some(row)) = rows.next_row()
                    && let Some(header) = Self::of(&row, TableRows { text, ..rows })
                    && best.as_ref().is_none_or(|best| header.certainty < best.certainty)
                {
                    best = Some(header);
                }
            }
            if best.as_ref().is_some_and(|best| best.certainty == Certainty::Named) {
                break;
            }
            at += line.len();
        }
        best.ok_or_else(|| {
            let first_line = text.trim_start().lines().next().unwrap_or_default();
            let cause = format!(
                "{} names no latitude and longitude; a table of points needs a header such as name,lat,lon",
                quoted(first_line)
            );
            Flaw::new(text.len() - text.trim_start().len(), cause)
        })
    }

    fn of(row: &TableRow, rows: TableRows<'a>) -> Option<Self> {
        let headings: Vec<_> = row.fields.iter().map(|field| properties::words_of(field)).collect();
        let (place, certainty) = place_columns(&headings)?;
        let certainty = if rows.separator == ' ' { Certainty::Loose } else { certainty };
        let roles = row.fields.iter().map(|field| Role::of(field)).collect();
        Some(Self { place, certainty, headings, roles, rows })
    }
}

/// The separator that a first line such as `sep=;` gives to Excel.
fn stated_separator(text: &str) -> Option<char> {
    let line = text.lines().next()?.trim_matches('"');
    let (key, value) = line.split_once('=')?;
    key.eq_ignore_ascii_case("sep").then(|| value.chars().next())?
}

fn place_columns(headings: &[Vec<String>]) -> Option<(PlaceColumns, Certainty)> {
    let named = |list| headings.iter().position(|words| place_in(list, &words.concat()).is_some());
    let mention = |words: &[String], list| words.iter().position(|word| place_in(list, word).is_some());
    let mentioned = |list, other| {
        let only_this = |words: &Vec<_>| mention(words, list).is_some() && mention(words, other).is_none();
        named(list).or_else(|| headings.iter().position(only_this))
    };
    let apart = |latitude: Option<usize>, longitude: Option<usize>, certainty| {
        Some((PlaceColumns::Apart { latitude: latitude?, longitude: longitude? }, certainty))
    };
    let together = || {
        headings.iter().enumerate().find_map(|(column, words)| {
            let is_latitude_first = match words.concat().as_str() {
                "latlon" | "latlng" | "latlong" | "latitudelongitude" => true,
                "lonlat" | "lnglat" | "longlat" | "longitudelatitude" => false,
                _ => return None,
            };
            Some((PlaceColumns::Together { column, is_latitude_first }, Certainty::Loose))
        })
    };
    let latitude = mentioned(LATITUDE_WORDS, LONGITUDE_WORDS);
    let longitude = mentioned(LONGITUDE_WORDS, LATITUDE_WORDS);
    apart(named(LATITUDE_WORDS), named(LONGITUDE_WORDS), Certainty::Named)
        .or_else(|| apart(latitude, longitude, Certainty::Mentioned))
        .or_else(|| Some((PlaceColumns::Geometry { column: named(GEOMETRY_WORDS)? }, Certainty::Geometry)))
        .or_else(|| apart(named(Y_WORDS), named(X_WORDS), Certainty::Axes))
        .or_else(together)
}
