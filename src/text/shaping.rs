//! Turns a line of text into glyphs and their places: bidirectional order first, then faces, then shaping.

use super::fonts::{FaceNumber, Fonts};
use glam::Vec2;
use harfrust::{Direction, ShapeOptions, UnicodeBuffer};
use skrifa::GlyphId;
use std::ops::Range;
use unicode_bidi::ParagraphBidiInfo;
use unicode_segmentation::UnicodeSegmentation;

pub struct ShapedGlyph {
    pub face: FaceNumber,
    pub id: GlyphId,
    /// Ems right of the line's start and above its baseline.
    pub origin: Vec2,
}

#[derive(Default)]
pub struct ShapedLine {
    /// From left to right.
    pub glyphs: Vec<ShapedGlyph>,
    /// In ems.
    pub width: f32,
}

/// Some bytes of a text that one face draws.
struct FaceRun {
    bytes: Range<usize>,
    face: FaceNumber,
}

pub fn shape(fonts: &mut Fonts, text: &str) -> ShapedLine {
    let mut line = ShapedLine::default();
    if text.is_empty() {
        return line;
    }
    let (levels, directional_runs) = ParagraphBidiInfo::new(text, None).visual_runs(0..text.len());
    for bytes in directional_runs {
        let direction = if levels[bytes.start].is_rtl() { Direction::RightToLeft } else { Direction::LeftToRight };
        let part = &text[bytes];
        let mut runs = face_runs(fonts, part);
        if direction == Direction::RightToLeft {
            runs.reverse();
        }
        for FaceRun { bytes, face } in runs {
            line.append(fonts, face, &part[bytes], direction);
        }
    }
    line
}

/// Divides a text among faces, in the order of reading.
fn face_runs(fonts: &mut Fonts, text: &str) -> Vec<FaceRun> {
    let mut runs = Vec::<FaceRun>::new();
    for (start, grapheme) in text.grapheme_indices(true) {
        // The marks of a grapheme must be shaped with their base, so that decides the face.
        let Some(base) = grapheme.chars().next() else { continue };
        let face = fonts.face_for(base);
        let end = start + grapheme.len();
        match runs.last_mut() {
            Some(run) if run.face == face => run.bytes.end = end,
            _ => runs.push(FaceRun { bytes: start..end, face }),
        }
    }
    runs
}

impl ShapedLine {
    /// Shapes a text that has one face and one direction, and puts it at the line's right end.
    fn append(&mut self, fonts: &Fonts, face: FaceNumber, text: &str, direction: Direction) {
        let typeface = fonts.face(face);
        let Some(font) = typeface.font() else { return };
        let shaper = typeface.shaper_data.shaper(&font).build();
        let mut buffer = UnicodeBuffer::new();
        buffer.push_str(text);
        buffer.set_direction(direction);
        buffer.guess_segment_properties();

        let ems_in_unit = (shaper.units_per_em().max(1) as f32).recip();
        let shaped = shaper.shape(buffer, ShapeOptions::new());
        for (info, position) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
            let offset = Vec2::new(position.x_offset as f32, position.y_offset as f32) * ems_in_unit;
            let origin = Vec2::X * self.width + offset;
            self.glyphs.push(ShapedGlyph { face, id: GlyphId::new(info.glyph_id), origin });
            self.width += position.x_advance as f32 * ems_in_unit;
        }
    }
}
