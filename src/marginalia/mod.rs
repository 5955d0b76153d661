//! What makes a picture a map: its legend, north arrow, scale bar and credit.
//!
//! Each is a card in a corner. Cards are painted at the picture's own resolution and grow with it, so a poster has the
//! layout of a small picture of the same shape.

mod card;
pub mod legend;
pub mod north;
mod scale_bar;
pub mod ticks;

use crate::lod::camera::Camera;
use crate::picture::{Pixel, PixelRect};
use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use card::{Card, LINE_HEIGHT, PADDING, Pen};
use glam::{IVec2, UVec2, Vec2};

/// A picture is at least this many points across and down, unless it has fewer pixels.
const LEAST_POINTS: Vec2 = Vec2::new(900.0, 720.0);
/// The points between cards, and from them to the picture's edge.
const GAP: f32 = 10.0;

/// Which of the marks of a map a picture carries. By default it has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Marginalia {
    /// The key to the colours of the relief or the slope style.
    pub legend: bool,
    /// An arrow to true north.
    pub north_arrow: bool,
    /// A scale bar. It is left out, with a warning, unless one scale holds all over the picture.
    pub scale_bar: bool,
    /// The credit that the map's sources ask for.
    pub credit: bool,
}

struct PlacedCard {
    card: Card,
    corner: IVec2,
}

/// The cards of one picture, or of each frame of a film in turn.
pub struct CardLayout {
    wanted: Marginalia,
    size: UVec2,
    pen: Pen,
    /// The pixels down to which cards may reach. The credit is below.
    bottom: i32,
    /// The cards that are the same for every camera.
    fixed: Vec<PlacedCard>,
    aimed: Vec<PlacedCard>,
}

impl CardLayout {
    /// Warns of whatever is wanted and cannot be had.
    pub fn new(wanted: Marginalia, size: UVec2, metadata: &Metadata, settings: &Settings) -> Self {
        let pen = Pen::new((size.as_vec2() / LEAST_POINTS).min_element().max(1.0));
        let mut layout = Self { wanted, size, pen, bottom: size.y as i32, fixed: Vec::new(), aimed: Vec::new() };
        if wanted.credit {
            match &metadata.credit {
                Some(credit) => layout.add_credit(credit),
                None => tracing::warn!("`credit` had no effect, because the map names nobody to credit"),
            }
        }
        if wanted.legend {
            layout.add_legend(metadata, settings);
        }
        layout
    }

    /// Paints the cards that depend on the camera.
    pub fn aim(&mut self, metadata: &Metadata, camera: &Camera) {
        let gap = self.gap();
        self.aimed.clear();
        if self.wanted.north_arrow {
            let card = north::card(&mut self.pen, metadata, camera);
            self.aimed.push(PlacedCard { corner: IVec2::new(self.left_of(&card) - gap, gap), card });
        }
        if self.wanted.scale_bar {
            match scale_bar::true_width(metadata, camera) {
                Ok(metres) => {
                    let card = scale_bar::card(&mut self.pen, metres, self.size.x);
                    self.aimed.push(PlacedCard { corner: IVec2::new(gap, self.top_of(&card) - gap), card });
                }
                Err(reason) => {
                    tracing::warn!("`scale_bar` had no effect, because {reason}");
                    self.wanted.scale_bar = false;
                }
            }
        }
    }

    /// Lays the cards over one part of the picture.
    pub fn lay_over(&self, part: PixelRect, pixels: &mut [Pixel]) {
        for PlacedCard { card, corner } in self.fixed.iter().chain(&self.aimed) {
            card.lay_over(*corner, part, pixels);
        }
    }

    fn add_credit(&mut self, credit: &str) {
        let lines = wrapped(&mut self.pen, credit, self.size.x as f32);
        let width = lines.iter().map(|line| self.pen.width_of(line)).fold(0.0, f32::max);
        let mut card = self.pen.card(Vec2::new(width + PADDING, LINE_HEIGHT * lines.len() as f32));
        for (index, line) in lines.iter().enumerate() {
            self.pen.write(&mut card, Vec2::new(PADDING / 2.0, (index as f32 + 0.5) * LINE_HEIGHT), line);
        }
        self.bottom = self.top_of(&card);
        self.fixed.push(PlacedCard { corner: IVec2::new(self.left_of(&card), self.bottom), card });
    }

    fn add_legend(&mut self, metadata: &Metadata, settings: &Settings) {
        // The upper part of a small picture is left to the north arrow.
        let room = 0.6 * self.bottom as f32 / self.pen.pixels_per_point;
        let Some(card) = legend::card(&mut self.pen, metadata, settings, room) else {
            let style = settings.effective_style(metadata);
            return tracing::warn!("`legend` had no effect, because the {style} style has none; give `style = relief`");
        };
        let corner = IVec2::new(self.left_of(&card), self.top_of(&card)) - self.gap();
        self.fixed.push(PlacedCard { corner, card });
    }

    fn gap(&self) -> i32 {
        (GAP * self.pen.pixels_per_point) as i32
    }

    /// The left of a card that touches the picture's right side.
    fn left_of(&self, card: &Card) -> i32 {
        self.size.x as i32 - card.size.x as i32
    }

    /// The top of a card that stands on the bottom.
    fn top_of(&self, card: &Card) -> i32 {
        self.bottom - card.size.y as i32
    }
}

/// Breaks a text between words, into lines that fit across so many pixels. A very long one is cut off, since it
/// comes from a file and could otherwise cover the picture.
fn wrapped(pen: &mut Pen, text: &str, pixels: f32) -> Vec<String> {
    const MOST_CHARACTERS: usize = 2000;
    let room = pixels / pen.pixels_per_point - PADDING;
    let text: String = text.chars().take(MOST_CHARACTERS).collect();
    let mut lines = Vec::<String>::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if pen.width_of(&format!("{line} {word}")) <= room => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines
}
