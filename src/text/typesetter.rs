//! Draws a line of text, and the halo round it, as coverage.

use super::fonts::Fonts;
use super::plain;
use super::shaping::{ShapedLine, shape};
use glam::{UVec2, Vec2};
use skrifa::MetadataProvider;
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::{DrawSettings, OutlinePen};
use zeno::{Command, Join, Mask, Point, Stroke, Style};

/// The ems that a line has above and below its baseline, whatever its faces. They hold a capital with an accent, and
/// the descenders of Arabic. Whatever reaches farther is cut off.
const ASCENT: f32 = 1.0;
const DESCENT: f32 = 0.3;

/// How large a text is drawn, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextStyle {
    /// The height of the em.
    pub size: f32,
    /// How far the halo reaches round the glyphs.
    pub halo: f32,
}

impl TextStyle {
    /// The pixels on each side of the line. One more than the halo lets a glyph overhang its advance.
    pub fn padding(self) -> u32 {
        self.halo.ceil() as u32 + 1
    }

    /// The height of every bitmap in this style.
    pub fn height(self) -> u32 {
        self.baseline() + (DESCENT * self.size).round() as u32 + self.padding()
    }

    fn baseline(self) -> u32 {
        self.padding() + (ASCENT * self.size).round() as u32
    }

    fn size_of(self, line: &ShapedLine) -> UVec2 {
        UVec2::new((line.width * self.size).ceil() as u32 + 2 * self.padding(), self.height())
    }
}

/// A line of text as the share of each pixel that it covers, out of 255, row by row from the top.
#[derive(Clone, Debug, PartialEq)]
pub struct TextBitmap {
    pub size: UVec2,
    /// The rows above the baseline.
    pub baseline: u32,
    pub ink: Vec<u8>,
    /// The glyphs and their halo together.
    pub halo: Vec<u8>,
}

/// Draws text in any script that the bundled font or the system's fonts have.
pub struct Typesetter {
    fonts: Fonts,
}

impl Default for Typesetter {
    fn default() -> Self {
        Self::new()
    }
}

impl Typesetter {
    pub fn new() -> Self {
        Self { fonts: Fonts::new() }
    }

    /// Reads the fonts that a text needs, so that measuring and drawing it will not wait for the disk.
    pub fn load_fonts_for(&mut self, text: &str) {
        if !text.is_ascii() {
            for base in plain::bases(text) {
                self.fonts.face_for(base);
            }
        }
    }

    /// The size of the bitmap that [`draw`](Self::draw) would give.
    pub fn measure(&mut self, text: &str, style: TextStyle) -> UVec2 {
        style.size_of(&shape(&mut self.fonts, &plain::line(text)))
    }

    /// Draws a text on one line. Control characters become spaces.
    pub fn draw(&mut self, text: &str, style: TextStyle) -> TextBitmap {
        let line = shape(&mut self.fonts, &plain::line(text));
        let size = style.size_of(&line);
        let path = self.outline(&line, style);

        let ink = coverage(&path, Style::default(), size);
        let mut halo = ink.clone();
        if style.halo > 0.0 {
            let stroke = coverage(&path, Style::Stroke(*Stroke::new(2.0 * style.halo).join(Join::Round)), size);
            for (covered, stroked) in halo.iter_mut().zip(stroke) {
                *covered = covered.saturating_add(stroked);
            }
        }
        TextBitmap { size, baseline: style.baseline(), ink, halo }
    }

    /// The outlines of all of a line's glyphs, in the pixels of its bitmap.
    fn outline(&mut self, line: &ShapedLine, style: TextStyle) -> Vec<Command> {
        let start = UVec2::new(style.padding(), style.baseline()).as_vec2();
        let mut pen = Pen { path: Vec::new(), origin: start };
        for glyph in &line.glyphs {
            self.fonts.face_mut(glyph.face).hint_at(style.size);
            let face = self.fonts.face(glyph.face);
            let Some(outline) = face.font().and_then(|font| font.outline_glyphs().get(glyph.id)) else { continue };
            let settings = match face.hinter() {
                Some(hinter) => DrawSettings::hinted(hinter, false),
                None => DrawSettings::unhinted(Size::new(style.size), LocationRef::default()),
            };
            let offset = glyph.origin * style.size;
            pen.origin = start + Vec2::new(offset.x, -offset.y.round());
            // A damaged glyph is drawn as far as it goes.
            _ = outline.draw(settings, &mut pen);
        }
        pen.path
    }
}

fn coverage(path: &[Command], style: Style, size: UVec2) -> Vec<u8> {
    let mut covered = vec![0; size.x as usize * size.y as usize];
    Mask::new(path).style(style).size(size.x, size.y).render_into(&mut covered, None);
    covered
}

/// Gathers glyphs, whose Y is up, into a path whose Y is down.
struct Pen {
    path: Vec<Command>,
    /// The pixel of the origin of the glyph that is being drawn.
    origin: Vec2,
}

impl Pen {
    fn point(&self, x: f32, y: f32) -> Point {
        Point::new(self.origin.x + x, self.origin.y - y)
    }
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.push(Command::MoveTo(self.point(x, y)));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.push(Command::LineTo(self.point(x, y)));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        self.path.push(Command::QuadTo(self.point(control_x, control_y), self.point(x, y)));
    }

    fn curve_to(&mut self, first_x: f32, first_y: f32, second_x: f32, second_y: f32, x: f32, y: f32) {
        let first = self.point(first_x, first_y);
        let second = self.point(second_x, second_y);
        self.path.push(Command::CurveTo(first, second, self.point(x, y)));
    }

    fn close(&mut self) {
        self.path.push(Command::Close);
    }
}
