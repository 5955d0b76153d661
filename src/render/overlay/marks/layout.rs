//! Decides which markers and names show, and fades them in and out.
//!
//! Marks are placed greedily, the most important first. What already shows keeps its side, and needs less room than
//! what is new, so that nothing on the edge of fitting comes and goes.

use super::mark::{Grant, Mark, NameSide, name_style};
use super::occupancy::{Occupancy, PixelBox};
use crate::text::Typesetter;
use glam::{DVec2, UVec2};

/// Names cover at most this share of a picture, since it is there to show the ground.
const NAMED_SHARE: f64 = 0.1;
/// A small picture may still have this many square pixels of names, which is a dozen or so.
const LEAST_NAMED_AREA: f64 = 40_000.0;
/// A marker whose name has given way counts as this many square pixels, of an allowance as large as the names'.
const BARE_MARKER_AREA: f64 = 400.0;
/// What shows already may overdraw either allowance by this share.
const OVERDRAFT: f64 = 0.15;
/// What is new needs this many more pixels round it. It is more than the rounding of the occupancy's squares.
const NEWCOMER_MARGIN: f64 = 3.0;
/// The pixels round the middle of a marker that nothing may cover.
const MARKER_CORE: f64 = 2.0;

/// What a layout is made for.
#[derive(Clone, Copy)]
pub struct LayoutFrame {
    /// The size of the whole picture.
    pub size: UVec2,
    pub scale: f32,
    /// How far fades advance, as a share of a whole one. `None` goes straight to a result that has no history.
    pub fade_step: Option<f32>,
}

impl LayoutFrame {
    fn margin(self, shows: bool) -> DVec2 {
        let is_newcomer = self.fade_step.is_some() && !shows;
        DVec2::splat(if is_newcomer { NEWCOMER_MARGIN * f64::from(self.scale) } else { 0.0 })
    }

    fn marker_core(self, pixel: DVec2) -> PixelBox {
        PixelBox::at(pixel).grown(DVec2::splat(MARKER_CORE * f64::from(self.scale)))
    }

    fn name_box(self, pixel: DVec2, size: UVec2, side: NameSide) -> PixelBox {
        let top_left = side.corner(pixel, size, self.scale);
        PixelBox { top_left, bottom_right: top_left + size.as_dvec2() }
    }
}

/// Square pixels that may be spent.
struct Spending {
    limit: f64,
    spent: f64,
}

impl Spending {
    fn allows(&self, shows: bool) -> bool {
        self.spent < if shows { self.limit * (1.0 + OVERDRAFT) } else { self.limit }
    }
}

/// The room that a layout works in. It is kept, so that a frame allocates nothing.
#[derive(Default)]
pub struct MarkLayout {
    names: Occupancy,
    markers: Occupancy,
    /// Every sighted mark, placed or not. A name keeps off these if it can.
    sighted: Occupancy,
    /// The names that are fading out.
    leaving: Occupancy,
}

impl MarkLayout {
    /// Sets each mark's grant. `marks` are in order of importance.
    pub fn choose(&mut self, marks: &mut [Mark], frame: LayoutFrame, typesetter: &mut Typesetter) {
        for occupancy in [&mut self.names, &mut self.markers, &mut self.sighted] {
            occupancy.clear(frame.size, frame.scale);
        }
        let sighted_pixel = |mark: &Mark| {
            mark.pixel.filter(|&pixel| mark.sighted_elevation.is_some() && PixelBox::at(pixel).is_within(frame.size))
        };
        for pixel in marks.iter().filter_map(sighted_pixel) {
            self.sighted.take(frame.marker_core(pixel));
        }

        let square_pixel = f64::from(frame.scale).powi(2);
        let limit = (NAMED_SHARE * frame.size.as_dvec2().element_product()).max(LEAST_NAMED_AREA * square_pixel);
        let mut on_names = Spending { limit, spent: 0.0 };
        let mut on_bare_markers = Spending { limit, spent: 0.0 };
        for mark in marks {
            let last_grant = if frame.fade_step.is_some() { mark.grant } else { Grant::Nothing };
            mark.grant = Grant::Nothing;
            let Some(pixel) = sighted_pixel(mark) else { continue };
            let had_marker = last_grant != Grant::Nothing;
            let last_side = if let Grant::MarkerAndName(side) = last_grant { Some(side) } else { None };
            let is_named = !mark.name.is_empty();
            let may_have_name = is_named && on_names.allows(last_side.is_some());
            let may_be_bare = !is_named || on_bare_markers.allows(had_marker);
            let core = frame.marker_core(pixel);
            if !(may_have_name || may_be_bare) || !self.names.is_free(core.grown(frame.margin(had_marker))) {
                continue;
            }

            if may_have_name {
                let measure = || typesetter.measure(&mark.name, name_style(frame.scale));
                let size = *mark.name_size.get_or_insert_with(measure);
                if let Some(side) = self.find_side(pixel, size, last_side, frame) {
                    mark.grant = Grant::MarkerAndName(side);
                    self.names.take(frame.name_box(pixel, size, side));
                    self.markers.take(core);
                    on_names.spent += size.as_dvec2().element_product();
                    continue;
                }
            }
            if may_be_bare && self.markers.is_free(PixelBox::at(pixel).grown(frame.margin(had_marker))) {
                mark.grant = Grant::Marker;
                self.markers.take(core);
                on_bare_markers.spent += if is_named { BARE_MARKER_AREA * square_pixel } else { 0.0 };
            }
        }
    }

    fn find_side(&self, pixel: DVec2, size: UVec2, last: Option<NameSide>, frame: LayoutFrame) -> Option<NameSide> {
        let fits = |side: NameSide| {
            let area = frame.name_box(pixel, size, side);
            let with_margin = area.grown(frame.margin(last == Some(side)));
            with_margin.is_within(frame.size) && self.names.is_free(with_margin) && self.markers.is_free(area)
        };
        let covers_nothing = |side: NameSide| self.sighted.is_free(frame.name_box(pixel, size, side));
        let first_that = |test: &dyn Fn(NameSide) -> bool| NameSide::ALL.into_iter().find(|&side| test(side));
        last.filter(|&side| fits(side))
            .or_else(|| first_that(&|side| covers_nothing(side) && fits(side)))
            .or_else(|| first_that(&fits))
    }

    /// Moves each opacity toward what its grant asks for, and returns whether any has still to get there.
    pub fn fade(&mut self, marks: &mut [Mark], frame: LayoutFrame) -> bool {
        let step = frame.fade_step.unwrap_or(1.0);
        let toward = |opacity: f32, shows: bool| (if shows { opacity + step } else { opacity - step }).clamp(0.0, 1.0);
        let name_box = |mark: &Mark| Some(frame.name_box(mark.pixel?, mark.name_size?, mark.side));

        self.leaving.clear(frame.size, frame.scale);
        for mark in marks.iter_mut().filter(|mark| mark.is_name_leaving()) {
            mark.name_opacity = toward(mark.name_opacity, false);
            if let Some(area) = name_box(mark).filter(|_| mark.name_opacity > 0.0) {
                self.leaving.take(area);
            }
        }

        let mut is_fading = false;
        for mark in marks {
            mark.marker_opacity = toward(mark.marker_opacity, mark.grant != Grant::Nothing);
            if let Grant::MarkerAndName(side) = mark.grant {
                if mark.name_opacity == 0.0 {
                    mark.side = side;
                }
                // A name waits for any that are fading out of its place, so that two never overlap.
                let may_rise = mark.name_opacity > 0.0 || name_box(mark).is_some_and(|area| self.leaving.is_free(area));
                if mark.side == side && may_rise {
                    mark.name_opacity = toward(mark.name_opacity, true);
                }
                is_fading |= mark.name_opacity < 1.0;
            }
            is_fading |= mark.is_name_leaving() || mark.marker_opacity != f32::from(mark.grant != Grant::Nothing);
        }
        is_fading
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::overlay::placed::PlacedMarker;

    const STILL: LayoutFrame = LayoutFrame { size: UVec2::new(640, 360), scale: 1.0, fade_step: None };

    fn sighted_at(pixel: DVec2) -> Mark {
        let name = "Pic de Sotllo".into();
        let marker = PlacedMarker { point: pixel, elevation: None, name, importance: 0.0, color: [0; 4] };
        Mark { pixel: Some(pixel), sighted_elevation: Some(0.0), ..Mark::new(&marker) }
    }

    fn assert_no_names_overlap(marks: &[Mark]) {
        let showing = marks.iter().filter(|mark| mark.name_opacity > 0.0);
        let boxes: Vec<_> =
            showing.map(|mark| STILL.name_box(mark.pixel.unwrap(), mark.name_size.unwrap(), mark.side)).collect();
        for (index, one) in boxes.iter().enumerate() {
            assert!(one.is_within(STILL.size));
            let is_apart = |other: &PixelBox| {
                one.top_left.cmpge(other.bottom_right).any() || other.top_left.cmpge(one.bottom_right).any()
            };
            assert!(boxes[..index].iter().all(is_apart));
        }
    }

    #[test]
    fn a_crowd_gives_way_to_a_newcomer_that_matters_more_without_a_jump_or_an_overlap() {
        let pixel = |number: u32| UVec2::new(250 + number * 37 % 151, 140 + number * 23 % 79).as_dvec2();
        let mut marks: Vec<_> = (0..60).map(pixel).map(sighted_at).collect();
        marks[0].sighted_elevation = None;
        let mut layout = MarkLayout::default();
        let mut typesetter = Typesetter::new();
        layout.choose(&mut marks, STILL, &mut typesetter);
        assert!(!layout.fade(&mut marks, STILL));
        assert!(marks[1].name_opacity == 1.0 && marks.iter().filter(|mark| mark.name_opacity == 1.0).count() >= 3);

        marks[0].sighted_elevation = Some(0.0);
        let moving = LayoutFrame { fade_step: Some(0.25), ..STILL };
        let mut is_fading = true;
        for _ in 0..16 {
            let before: Vec<_> = marks.iter().map(|mark| mark.name_opacity).collect();
            layout.choose(&mut marks, moving, &mut typesetter);
            is_fading = layout.fade(&mut marks, moving);
            assert_no_names_overlap(&marks);
            assert!(marks.iter().zip(before).all(|(mark, before)| (mark.name_opacity - before).abs() <= 0.25));
        }
        assert!(!is_fading && marks[0].name_opacity == 1.0);
    }
}
