//! Markers and their names.
//!
//! `survey` finds out which marks can be seen, `layout` which of those have room, and `atlas` holds their bitmaps. This
//! file runs the three, and lists the sprites to draw.

mod atlas;
mod layout;
mod mark;
mod occupancy;
mod survey;

use super::vantage::Vantage;
use crate::overlay::model::Rgba;
use crate::overlay::placed::PlacedMarker;
use crate::support::error::Result;
use crate::text::Typesetter;
use atlas::MarkAtlas;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, UVec2, Vec2};
use layout::{LayoutFrame, MarkLayout};
use mark::{Mark, name_style};
use std::sync::Arc;
use survey::Surveyor;

/// Names are nearly black, in a white halo, as on a printed map.
const NAME_COLOR: Rgba = [24, 24, 28, 255];
/// A mark's elevation follows its surveys this many times as fast as a fade. Those are good to half a pixel at a
/// skyline, and this keeps that from showing as a tremble.
const EASING_RATE: f64 = 2.0;
/// It has arrived once it is within this many pixels.
const ARRIVED_PIXELS: f64 = 0.05;
/// The corners of a sprite's two triangles.
const SPRITE_CORNERS: [Vec2; 6] = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::Y, Vec2::X, Vec2::ONE];

/// A vertex of `sprite.vert`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SpriteVertex {
    /// In the target, and in the atlas from 0 to 1.
    pixel: Vec2,
    uv: Vec2,
    /// The colour of the ink, and the opacity of the whole sprite.
    color: Rgba,
}

/// A rectangle of the atlas, at a place in the whole picture.
struct Sprite {
    corner: DVec2,
    size: UVec2,
    in_atlas: UVec2,
    color: Rgba,
    opacity: f32,
}

/// All the points of the overlays.
#[derive(Default)]
pub struct MarkSet {
    /// The most important comes first.
    marks: Vec<Mark>,
    pub surveyor: Surveyor,
    pub atlas: MarkAtlas,
    layout: MarkLayout,
    typesetter: Typesetter,
    /// The scale that names were measured and drawn at.
    scale: Option<f32>,
    /// Whether the next frame would differ, even with the same view and no new survey.
    pub is_changing: bool,
    /// Whether the layout depends on earlier ones.
    pub has_history: bool,
    /// Whether names are put on whole pixels. That makes them crisp, but they would move in jerks.
    is_snapped: bool,
    pub vertices: Vec<SpriteVertex>,
    /// The square pixels of all the sprites.
    pub sprite_area: f32,
    /// The names that show anywhere in the whole picture.
    pub shown_names: Vec<Arc<str>>,
}

impl MarkSet {
    pub fn replace<'a>(&mut self, markers: impl Iterator<Item = &'a PlacedMarker>) {
        let mut markers: Vec<_> = markers.collect();
        markers.sort_by(|one, other| other.importance.total_cmp(&one.importance));
        let old_marks = std::mem::replace(&mut self.marks, markers.into_iter().map(Mark::new).collect());
        // Marks that stay the same, as when only a measurement has changed, must not fade in again.
        let is_same = |(old, new): (&Mark, &Mark)| old.place == new.place && old.name == new.name;
        if old_marks.len() == self.marks.len() && old_marks.iter().zip(&self.marks).all(is_same) {
            for (new, old) in self.marks.iter_mut().zip(old_marks) {
                *new = Mark { own_elevation: new.own_elevation, color: new.color, ..old };
            }
        }
        for mark in &self.marks {
            self.typesetter.load_fonts_for(&mark.name);
        }
        self.surveyor.forget();
        self.is_changing = false;
        self.vertices.clear();
        self.sprite_area = 0.0;
        self.shown_names.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    /// Lists the marks that the frame is to ask the device about.
    pub fn frame_question(&mut self, vantage: &Vantage) {
        self.surveyor.frame_question(&self.marks, vantage);
    }

    /// Takes in what finished frames have found, and returns whether there was any.
    pub fn collect_answer(&mut self) -> Result<bool> {
        self.surveyor.collect(&mut self.marks)
    }

    /// Lays the marks out for the whole picture, and advances their fades by `fade_step`, or else to their ends.
    pub fn lay_out(&mut self, whole: &Vantage, fade_step: Option<f32>, is_view_moving: bool) {
        if self.scale != Some(whole.scale) {
            self.scale = Some(whole.scale);
            self.atlas.reset(whole.scale, std::iter::empty());
            for mark in &mut self.marks {
                mark.name_size = None;
                mark.name_in_atlas = None;
                mark.name_opacity = 0.0;
            }
        }
        let mut is_easing = false;
        for mark in &mut self.marks {
            is_easing |= follow_survey(mark, whole, fade_step);
        }
        let frame = LayoutFrame { size: whole.view.size, scale: whole.scale, fade_step };
        self.layout.choose(&mut self.marks, frame, &mut self.typesetter);
        let is_fading = self.layout.fade(&mut self.marks, frame);

        self.shown_names.clear();
        let named = self.marks.iter().filter(|mark| mark.name_opacity > 0.0 && mark.pixel.is_some());
        self.shown_names.extend(named.map(|mark| Arc::clone(&mark.name)));
        self.has_history = fade_step.is_some();
        self.is_snapped = fade_step.is_none() || !is_view_moving;
        self.is_changing = is_easing || is_fading || !self.is_snapped;
    }

    /// Lists the sprites that reach into a view, which may be one tile of the picture that was laid out.
    pub fn list_sprites(&mut self, vantage: &Vantage) {
        if !self.stock_atlas(vantage) {
            let needed = self.marks.iter().filter(|mark| name_corner(mark, vantage).is_some());
            self.atlas.reset(vantage.scale, needed.filter_map(|mark| mark.name_size));
            for mark in &mut self.marks {
                mark.name_in_atlas = None;
            }
            self.stock_atlas(vantage);
        }

        let marker_size = self.atlas.marker_size;
        let marker = |mark: &Mark| {
            let corner = mark.pixel? - marker_size.as_dvec2() / 2.0;
            let opacity = mark.marker_opacity;
            let shows = opacity > 0.0 && reaches_into(vantage, corner, marker_size);
            shows.then_some(Sprite { corner, size: marker_size, in_atlas: UVec2::ZERO, color: mark.color, opacity })
        };
        let name = |mark: &Mark| {
            let corner = name_corner(mark, vantage)?;
            Some(Sprite {
                corner: if self.is_snapped { corner.round() } else { corner },
                size: mark.name_size?,
                in_atlas: mark.name_in_atlas?,
                color: NAME_COLOR,
                opacity: mark.name_opacity,
            })
        };

        self.vertices.clear();
        self.sprite_area = 0.0;
        // What matters most is drawn last, and so is on top.
        for sprite in self.marks.iter().rev().filter_map(marker).chain(self.marks.iter().filter_map(name)) {
            self.vertices.extend(sprite.vertices(vantage.view.projection.corner(), self.atlas.side()));
            self.sprite_area += sprite.size.as_vec2().element_product();
        }
    }

    /// Draws the names that a view needs into the atlas, and returns whether all had room.
    fn stock_atlas(&mut self, vantage: &Vantage) -> bool {
        let is_lacking = |mark: &&mut Mark| mark.name_in_atlas.is_none() && name_corner(mark, vantage).is_some();
        let mut has_room = true;
        for mark in self.marks.iter_mut().filter(is_lacking) {
            mark.name_in_atlas = self.atlas.add(&self.typesetter.draw(&mark.name, name_style(vantage.scale)));
            has_room &= mark.name_in_atlas.is_some();
        }
        has_room
    }
}

/// Moves a mark toward where it was last sighted, and finds its pixel. Returns whether it has farther to go.
fn follow_survey(mark: &mut Mark, whole: &Vantage, fade_step: Option<f32>) -> bool {
    let place = mark.place;
    let pixel_at = |elevation: f64| whole.view.pixel_of(whole.space.point(DVec3::new(place.x, elevation, place.y)));
    let Some(sighted) = mark.sighted_elevation else {
        mark.pixel = if mark.shows() { pixel_at(mark.elevation) } else { None };
        return false;
    };
    let goal = pixel_at(sighted);
    if let Some(step) = fade_step.filter(|_| mark.shows()) {
        mark.elevation += (sighted - mark.elevation) * (EASING_RATE * f64::from(step)).min(1.0);
        mark.pixel = pixel_at(mark.elevation);
        if mark.pixel.zip(goal).is_some_and(|(pixel, goal)| pixel.distance(goal) > ARRIVED_PIXELS) {
            return true;
        }
    }
    mark.elevation = sighted;
    mark.pixel = goal;
    false
}

/// The corner of a mark's name in the whole picture, if it shows in this view.
fn name_corner(mark: &Mark, vantage: &Vantage) -> Option<DVec2> {
    let size = mark.name_size.filter(|_| mark.name_opacity > 0.0)?;
    let corner = mark.side.corner(mark.pixel?, size, vantage.scale);
    reaches_into(vantage, corner, size).then_some(corner)
}

/// Whether a rectangle of the whole picture reaches into a view's part of it.
fn reaches_into(vantage: &Vantage, corner: DVec2, size: UVec2) -> bool {
    let in_view = corner - vantage.view.projection.corner().as_dvec2();
    in_view.cmplt(vantage.view.size.as_dvec2()).all() && (in_view + size.as_dvec2()).cmpgt(DVec2::ZERO).all()
}

impl Sprite {
    fn vertices(&self, view_corner: UVec2, atlas_side: u32) -> [SpriteVertex; 6] {
        let top_left = (self.corner - view_corner.as_dvec2()).as_vec2();
        let [red, green, blue, alpha] = self.color;
        let color = [red, green, blue, (f32::from(alpha) * self.opacity).round() as u8];
        SPRITE_CORNERS.map(|corner| {
            let offset = corner * self.size.as_vec2();
            SpriteVertex { pixel: top_left + offset, uv: (self.in_atlas.as_vec2() + offset) / atlas_side as f32, color }
        })
    }
}
