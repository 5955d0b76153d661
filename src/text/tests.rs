//! These use the bundled font alone, since the system's may be any.

use super::fonts::Fonts;
use super::shaping::shape;
use super::{TextStyle, Typesetter, plain};

const STYLE: TextStyle = TextStyle { size: 14.0, halo: 2.0 };

#[test]
fn a_name_is_one_short_line_whatever_it_was() {
    assert_eq!(plain::name(" Pic\r\n\tde\0\u{1b}[31m \u{202e}Sotllo "), "Pic de [31m Sotllo");
    assert_eq!(plain::name(&"é".repeat(100_000)), "é".repeat(60) + "…");
    assert_eq!(plain::name(&format!("a{}", "\u{301}".repeat(5000))).chars().count(), 16);
    assert_eq!(plain::name("\n\u{7}"), "");
}

#[test]
fn the_bundled_font_has_latin_greek_and_cyrillic() {
    let mut fonts = Fonts::new();
    let bundled = fonts.face_for('a');
    let line = shape(&mut fonts, "Großglockner Śnieżka Phan Xi Păng Hoàng Liên Ağrı Όλυμπος Эльбрус Ђеравица Қазығұрт");
    assert!(line.glyphs.iter().all(|glyph| glyph.face == bundled && glyph.id.to_u32() != 0));
}

#[test]
fn words_in_a_right_to_left_line_are_ordered_from_the_right() {
    let mut fonts = Fonts::new();
    let mut glyph_of = |text| shape(&mut fonts, text).glyphs[0].id;
    let digits = [glyph_of("2"), glyph_of("1")];
    // The marks make the line, and the space between its numbers, right-to-left.
    let line = shape(&mut fonts, "\u{200f}1 \u{200f}2");
    let drawn: Vec<_> = line.glyphs.iter().map(|glyph| glyph.id).filter(|id| digits.contains(id)).collect();
    assert_eq!(drawn, digits);
}

#[test]
fn the_halo_surrounds_the_ink_within_the_measured_size() {
    let mut typesetter = Typesetter::new();
    let bitmap = typesetter.draw("Ågjy Эльбрус", STYLE);
    assert_eq!(bitmap.size, typesetter.measure("Ågjy Эльбрус", STYLE));
    assert!(bitmap.ink.iter().filter(|&&ink| ink > 200).count() > 100);

    let width = bitmap.size.x as usize;
    for index in (0..bitmap.ink.len()).filter(|&index| bitmap.ink[index] > 128) {
        for beside in [index, index - 1, index + 1, index - width, index + width] {
            assert!(bitmap.halo[beside] > 200, "{index}");
        }
    }
    assert!(typesetter.draw("", STYLE).halo.iter().all(|&covered| covered == 0));
}
