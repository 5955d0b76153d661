//! Makes any string one line of text of a bounded length.

use unicode_segmentation::UnicodeSegmentation;

/// A name is cut short after this many graphemes. The longest place name in Europe has 58.
const NAME_GRAPHEMES: usize = 60;
/// Any other line is cut short after this many, which is more than fit across a picture.
const LINE_GRAPHEMES: usize = 400;
/// A grapheme keeps this many characters. Indic conjuncts take up to a dozen, and only a pile of accents takes more.
const GRAPHEME_CHARACTERS: usize = 16;
const ELLIPSIS: char = '…';

/// A place's name as it is drawn.
pub fn name(text: &str) -> String {
    one_line(text, NAME_GRAPHEMES)
}

/// Any other text as it is drawn.
pub(super) fn line(text: &str) -> String {
    one_line(text, LINE_GRAPHEMES)
}

/// The first character of each grapheme, which decides the face that draws it.
pub(super) fn bases(text: &str) -> impl Iterator<Item = char> {
    text.graphemes(true).filter_map(|grapheme| grapheme.chars().next())
}

/// The text with one space for each run of spaces and control characters, and an ellipsis for what is too much.
fn one_line(text: &str, most_graphemes: usize) -> String {
    let visible: String = text.chars().filter(|&character| !overrides_direction(character)).collect();
    let is_gap = |character: char| character.is_whitespace() || character.is_control();
    let words = visible.split(is_gap).filter(|word| !word.is_empty());
    let mut graphemes = words.flat_map(|word| std::iter::once(" ").chain(word.graphemes(true))).skip(1);

    let mut line = String::new();
    for grapheme in graphemes.by_ref().take(most_graphemes) {
        line.extend(grapheme.chars().take(GRAPHEME_CHARACTERS));
    }
    if graphemes.next().is_some() {
        line.push(ELLIPSIS);
    }
    line
}

/// Whether this is one of Unicode's embeddings, overrides and isolates, which can make a text read as another.
fn overrides_direction(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
