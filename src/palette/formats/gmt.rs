//! GMT's colour palette tables, from version 4 to 6.
//!
//! Each line is a *slice*, `z0 colour z1 colour`, or in a categorical table a value and one colour. The lines `B` and
//! `F` colour what lies below and above the slices. Comments hold the colour model, the hinge and the range.
//!
//! GMT's own *master* tables are normalised: they run from 0 to 1, or from -1 through a hinge at 0 to 1. Such a table is
//! stretched to its `RANGE`, or to the map if it has none.

use super::colors::{self, component};
use super::lines::{self, Parsed, quoted};
use crate::palette::table::{ColorTable, TableEntry, TablePosition, ValueColor};
use crate::support::limits;
use glam::Vec3;

/// A slice that is blended in HSV is cut into pieces of at most this share of a turn of hue, or of the whole range of
/// saturation or value. Blending each piece in RGB is then right to within a few 8-bit levels.
const HSV_PIECE: f32 = 1.0 / 144.0;

/// Whether the text is GMT's and not GDAL's. `is_named_cpt` settles lines of four numbers, which either could be.
pub fn recognises(text: &str, is_named_cpt: bool) -> bool {
    if lines::all(text).filter_map(|line| line.comment()).any(|comment| comment.starts_with("COLOR_MODEL")) {
        return true;
    }
    let rows: Vec<_> = lines::without_comments(text).map(|line| words(line.text)).collect();
    if rows.iter().any(|row| is_only_gmt(row)) {
        return true;
    }
    let number = |row: &[&str], column: usize| lines::value(row.get(column)?).ok();
    let slices_join = rows.windows(2).all(|pair| number(&pair[0], 2) == number(&pair[1], 0));
    is_named_cpt && slices_join
}

/// Whether these words make a line that GDAL's format cannot have.
fn is_only_gmt(words: &[&str]) -> bool {
    match *words {
        ["B" | "F" | "N", _, ..] => true,
        [_, color, ..] if color.contains('/') => true,
        [low, color, high, _, ..] if !lines::is_number(color) => lines::is_number(low) && lines::is_number(high),
        _ => words.len() >= 8 && words[..8].iter().all(|word| lines::is_number(word)),
    }
}

/// The words of a line, without its label and the letter that says which end to annotate.
fn words(line: &str) -> Vec<&str> {
    let unlabelled = line.split(';').next().unwrap_or_default();
    let mut words: Vec<_> = unlabelled.split_whitespace().take_while(|&word| word != "#").collect();
    if words.len() > 2 && matches!(words.last(), Some(&("L" | "U" | "B"))) {
        words.pop();
    }
    words
}

/// What the comments say.
#[derive(Default)]
struct Header {
    /// Whether colours in three columns are hue, saturation and value.
    has_hsv_columns: bool,
    /// Whether a slice passes through the hues between its two colours.
    blends_in_hsv: bool,
    hinge: Option<f64>,
    range: Option<[f64; 2]>,
}

impl Header {
    fn read_comment(&mut self, comment: &str) -> Parsed<()> {
        let (key, setting) = comment.split_once('=').unwrap_or((comment, ""));
        let setting = setting.split_whitespace().next().unwrap_or_default();
        match key.trim() {
            "COLOR_MODEL" => {
                self.has_hsv_columns = setting.to_lowercase().contains("hsv");
                // A plus sign or small letters ask for blending in the model itself.
                self.blends_in_hsv = matches!(setting, "+HSV" | "hsv" | "+hsv");
            }
            // A `SOFT_HINGE` does nothing in GMT unless an option turns it on.
            "HARD_HINGE" => self.hinge = Some(0.0),
            "HINGE" => self.hinge = Some(lines::value(setting)?),
            "RANGE" => {
                let (low, high) = setting.split_once('/').ok_or("RANGE must be like -8000/8000")?;
                let range = [lines::value(low)?, lines::value(high)?];
                if range[0] >= range[1] {
                    return Err("RANGE must rise".into());
                }
                self.range = Some(range);
            }
            _ => {}
        }
        Ok(())
    }

    /// A colour in one word, or in three or four columns.
    fn color(&self, words: &[&str]) -> Parsed<GmtColor> {
        match *words {
            [word] => one_word_color(word),
            [hue, saturation, value] if self.has_hsv_columns => GmtColor::from_hsv([hue, saturation, value]),
            [red, green, blue] => colors::rgb([red, green, blue]).map(GmtColor::Rgb),
            [cyan, magenta, yellow, black] => GmtColor::from_cmyk([cyan, magenta, yellow, black]),
            _ => Err(format!("{} is not a colour", quoted(&words.join(" ")))),
        }
    }
}

/// A colour as the file gives it. A hue is kept because 0 and 360 degrees blend differently.
#[derive(Clone, Copy)]
enum GmtColor {
    Rgb(Vec3),
    /// Each from 0 to 1.
    Hsv(Vec3),
}

impl GmtColor {
    fn from_hsv([hue, saturation, value]: [&str; 3]) -> Parsed<Self> {
        Ok(Self::Hsv(Vec3::new(component(hue, 360.0)?, component(saturation, 1.0)?, component(value, 1.0)?)))
    }

    /// Each ink is in percent.
    fn from_cmyk([cyan, magenta, yellow, black]: [&str; 4]) -> Parsed<Self> {
        let inks = Vec3::new(component(cyan, 100.0)?, component(magenta, 100.0)?, component(yellow, 100.0)?);
        Ok(Self::Rgb((Vec3::ONE - inks) * (1.0 - component(black, 100.0)?)))
    }

    fn srgb(self) -> Vec3 {
        match self {
            Self::Rgb(srgb) => srgb,
            Self::Hsv(hsv) => colors::from_hsv(hsv),
        }
    }
}

/// A grey level, `r/g/b`, `c/m/y/k`, `h-s-v`, `#rrggbb` or a name. A transparency after `@` is ignored.
fn one_word_color(word: &str) -> Parsed<GmtColor> {
    let word = word.split('@').next().unwrap_or_default();
    if lines::is_number(word) {
        return colors::rgb([word; 3]).map(GmtColor::Rgb);
    }
    if let Ok(hsv) = word.split('-').collect::<Vec<_>>().try_into() {
        return GmtColor::from_hsv(hsv);
    }
    match word.split('/').collect::<Vec<_>>()[..] {
        [red, green, blue] => colors::rgb([red, green, blue]).map(GmtColor::Rgb),
        [cyan, magenta, yellow, black] => GmtColor::from_cmyk([cyan, magenta, yellow, black]),
        _ => colors::hex_or_name(word).map(GmtColor::Rgb),
    }
}

/// What the lines that are not comments say.
#[derive(Default)]
struct Body {
    /// Both ends of every slice, at the file's own values.
    slice_ends: Vec<ValueColor>,
    categories: Vec<ValueColor>,
    background: Option<Vec3>,
    foreground: Option<Vec3>,
}

impl Body {
    fn read_line(&mut self, words: &[&str], header: &Header) -> Parsed<()> {
        match *words {
            // `N` is the colour of no data, and a dash leaves the ground unpainted.
            ["N", ..] | ["B" | "F", "-", ..] | [_, "-", _] | [_, "-", _, "-"] => {}
            ["B", ref color @ ..] => self.background = Some(header.color(color)?.srgb()),
            ["F", ref color @ ..] => self.foreground = Some(header.color(color)?.srgb()),
            [value, color] => {
                self.categories.push(ValueColor { value: lines::value(value)?, color: one_word_color(color)?.srgb() });
            }
            _ if matches!(words.len(), 4 | 8 | 10) => self.read_slice(words, header)?,
            _ => return Err("a slice must be a value, a colour, a higher value and a colour".into()),
        }
        if !self.categories.is_empty() && !self.slice_ends.is_empty() {
            return Err("slices and single values cannot be mixed".into());
        }
        if self.slice_ends.len() > limits::PALETTE_COLORS {
            return Err(format!("the limit for a palette is {} colours", limits::PALETTE_COLORS));
        }
        Ok(())
    }

    fn read_slice(&mut self, words: &[&str], header: &Header) -> Parsed<()> {
        let (lower_end, upper_end) = words.split_at(words.len() / 2);
        let low = lines::value(lower_end[0])?;
        let high = lines::value(upper_end[0])?;
        if high < low {
            return Err(format!("the slice falls from {low} to {high}; it must rise"));
        }
        let low_color = header.color(&lower_end[1..])?;
        let high_color = if upper_end[1] == "-" { low_color } else { header.color(&upper_end[1..])? };

        // Rounding may leave a slice overlapping the one before, which would put their colours out of order.
        let reached = self.slice_ends.last().map_or(low, |end| end.value);
        if high < reached {
            return Err(format!("the slice ends at {high}, below the one before it; the slices must rise"));
        }
        let low = low.max(reached);

        self.slice_ends.push(ValueColor { value: low, color: low_color.srgb() });
        if header.blends_in_hsv
            && let GmtColor::Hsv(from) = low_color
            && let GmtColor::Hsv(to) = high_color
        {
            let pieces = ((to - from).abs().max_element() / HSV_PIECE).ceil() as u32;
            for piece in 1..pieces {
                let share = f64::from(piece) / f64::from(pieces);
                let color = colors::from_hsv(from.lerp(to, share as f32));
                self.slice_ends.push(ValueColor { value: low + share * (high - low), color });
            }
        }
        self.slice_ends.push(ValueColor { value: high, color: high_color.srgb() });
        Ok(())
    }
}

pub fn parse(text: &str) -> Parsed<ColorTable> {
    let mut header = Header::default();
    let mut body = Body::default();
    for line in lines::all(text) {
        match line.comment() {
            Some(comment) => line.locate(header.read_comment(comment))?,
            None => line.locate(body.read_line(&words(line.text), &header))?,
        }
    }
    if body.slice_ends.is_empty() {
        return Ok(ColorTable::from_categories(body.categories));
    }
    Ok(table_of_slices(&body, &header))
}

/// There must be at least one slice.
fn table_of_slices(body: &Body, header: &Header) -> ColorTable {
    let first = body.slice_ends[0].value;
    let last = body.slice_ends[body.slice_ends.len() - 1].value;
    let is_normalised = last == 1.0 && (first == 0.0 || first == -1.0);
    if !is_normalised {
        return with_outer_colors(body.slice_ends.clone(), body);
    }

    let hinge = header.hinge.filter(|_| first < 0.0);
    let share = |value: f64| if hinge.is_some() { value } else { (value - first) / (last - first) };
    let entry = |end: &ValueColor| TableEntry { position: TablePosition::Share(share(end.value)), color: end.color };
    let stretchable = ColorTable { hinge, ..ColorTable::blended(body.slice_ends.iter().map(entry).collect()) };
    let Some([low, high]) = header.range else {
        // No ground lies outside a table that is stretched to the map, so `B` and `F` have no use.
        return stretchable;
    };
    let in_range =
        |end: &ValueColor| ValueColor { value: stretchable.value_of_share(share(end.value), low, high), ..*end };
    with_outer_colors(body.slice_ends.iter().map(in_range).collect(), body)
}

/// A table of `ends`, which must not be empty, with a step to the background below them and to the foreground above.
fn with_outer_colors(mut ends: Vec<ValueColor>, body: &Body) -> ColorTable {
    if let Some(color) = body.background {
        ends.insert(0, ValueColor { color, ..ends[0] });
    }
    if let Some(color) = body.foreground {
        // The top of the last slice still belongs to that slice.
        let top = ends[ends.len() - 1];
        let above = top.value.next_up();
        ends.extend([ValueColor { value: above, ..top }, ValueColor { value: above, color }]);
    }
    ColorTable::blended(ends.iter().map(|end| TableEntry::at(end.value, end.color)).collect())
}
