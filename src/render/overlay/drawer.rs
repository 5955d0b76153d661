//! The overlays of a renderer, and the plan of each frame. [`OverlayDrawer::plan`] comes before the ground is recorded.
//! Each of its steps is left out if nothing that it depends on has changed.

use super::drape::DrapeImage;
use super::fills::FillTable;
use super::layer::KeptLayer;
use super::lines::{LineSet, MovingMarker};
use super::marks::MarkSet;
use super::passes::OverlayPasses;
use super::vantage::Vantage;
use crate::gpu::device::Device;
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::Variant;
use crate::lod::view::View;
use crate::overlay::placed::{PlacedLine, PlacedOverlay};
use crate::render::scene::Scene;
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::support::error::Result;
use glam::UVec2;
use std::sync::Arc;

/// A name takes this long to fade in or out.
const FADE_SECONDS: f32 = 0.3;
/// A fade advances at least this much in a frame, so that it ends even if the clock stands still.
const SMALLEST_FADE_STEP: f32 = 1e-3;
/// What a segment, a pixel of a fill and a pixel of a sprite cost on lavapipe, in pixels of a layer that is laid over.
const SEGMENT_COST: f32 = 300.0;
const FILL_COST: f32 = 6.0;
const SPRITE_COST: f32 = 2.0;
/// The pixels from the edge of a picture within which a segment may have an end outside it, on steep ground.
const EDGE_PIXELS: f32 = 32.0;

/// All that decides a frame's depths, once its ground has settled.
#[derive(Clone, Copy, PartialEq)]
struct DepthKey {
    view: View,
    chosen_for: View,
    settings: Settings,
}

impl DepthKey {
    fn of(shot: &Shot) -> Self {
        Self { view: shot.view, chosen_for: shot.chosen_for, settings: shot.true_settings }
    }

    /// The key of the whole picture that a shot may be a tile of.
    fn of_whole(shot: &Shot) -> Self {
        Self { view: shot.view.whole(), chosen_for: shot.chosen_for.whole(), settings: shot.true_settings }
    }
}

/// What frames do about the overlays.
#[derive(Clone, Copy, PartialEq)]
pub enum OverlayTask {
    Draw,
    /// They only find the marks, for a picture this many times as wide that is to follow.
    Survey {
        enlargement: f32,
    },
    Nothing,
}

/// What is to be recorded for one frame.
#[derive(Clone, Copy, Default)]
pub struct OverlayPlan {
    /// The pixels that are drawn for each pixel of a width.
    pub(super) scale: f32,
    pub(super) surveys_marks: bool,
    pub(super) drapes_lines: bool,
    pub(super) fill_pixels: Option<[UVec2; 2]>,
    pub(super) route: Route,
}

/// How the overlays reach the picture.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Route {
    #[default]
    NotAtAll,
    Straight,
    ThroughNewLayer,
    FromKeptLayer,
}

impl OverlayPlan {
    pub fn samples_depth(&self) -> bool {
        self.surveys_marks || self.drapes_lines || self.fill_pixels.is_some()
    }
}

/// What each result of an earlier frame was made for, while it is still good.
#[derive(Default)]
struct MadeFor {
    strokes: Option<Vantage>,
    drape: Option<DepthKey>,
    survey: Option<DepthKey>,
    layout: Option<Vantage>,
    sprites: Option<Vantage>,
}

/// The overlays of a renderer, and all that is kept of them from frame to frame.
pub struct OverlayDrawer {
    pub(super) lines: LineSet,
    pub(super) fills: FillTable,
    pub(super) marks: MarkSet,
    scale: f32,
    pub task: OverlayTask,
    made_for: MadeFor,
    /// They are made when there is first something to draw.
    pub(super) passes: Option<OverlayPasses>,
    pub(super) draped_lines: DrapeImage,
    pub(super) draped_marks: DrapeImage,
    pub(super) layer: KeptLayer,
    /// Whether something has been changed since the last frame.
    is_stale: bool,
    /// Whether the last frame was a wireframe, whose depth buffer has no ground to find.
    is_wireframe: bool,
}

impl Default for OverlayDrawer {
    fn default() -> Self {
        Self {
            lines: LineSet::default(),
            fills: FillTable::default(),
            marks: MarkSet::default(),
            scale: 1.0,
            task: OverlayTask::Draw,
            made_for: MadeFor::default(),
            passes: None,
            draped_lines: DrapeImage::default(),
            draped_marks: DrapeImage::default(),
            layer: KeptLayer::default(),
            is_stale: false,
            is_wireframe: false,
        }
    }
}

// What is drawn.
impl OverlayDrawer {
    pub fn replace(&mut self, overlays: &[Arc<PlacedOverlay>]) {
        self.lines.replace(overlays.iter().flat_map(|overlay| &overlay.lines));
        self.fills = FillTable::new(overlays.iter().flat_map(|overlay| &overlay.polygons));
        self.marks.replace(overlays.iter().flat_map(|overlay| &overlay.markers));
        self.forget_results();
    }

    pub fn set_sketch(&mut self, lines: &[PlacedLine]) {
        self.lines.replace_sketch(lines);
        self.forget_results();
    }

    pub fn set_marker(&mut self, marker: Option<MovingMarker>) {
        if self.lines.marker != marker {
            self.lines.marker = marker;
            self.made_for.strokes = None;
            self.is_stale = true;
        }
    }

    pub fn set_scale(&mut self, scale: f32) {
        if self.scale != scale {
            self.scale = scale;
            self.forget_results();
        }
    }

    fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.fills.is_empty() && self.marks.is_empty()
    }

    /// The pixels along the edges of a picture in which lines may be a little out of place.
    pub fn margin(&self) -> u32 {
        if self.lines.is_empty() {
            return 0;
        }
        2 * (self.scale * (EDGE_PIXELS + self.lines.widest() / 2.0) / 2.0).ceil() as u32
    }

    /// The names that the last frame drew.
    pub fn shown_names(&self) -> &[Arc<str>] {
        if self.is_wireframe { &[] } else { &self.marks.shown_names }
    }

    /// Whether another frame of the same ground would be the same.
    pub fn is_settled(&self) -> bool {
        let are_marks_settled = !self.marks.is_changing && !self.marks.surveyor.is_waiting();
        !self.is_stale && (are_marks_settled || self.is_wireframe)
    }

    /// Makes the next frame work everything out again.
    pub fn forget_results(&mut self) {
        self.made_for = MadeFor::default();
        self.is_stale = !self.is_empty();
    }

    /// Forgets what the last frame recorded, because that never reached the device.
    pub fn forget_abandoned_frame(&mut self) {
        self.marks.surveyor.forget();
        self.forget_results();
    }

    /// Says that the ground may have changed, although the view has not.
    pub fn forget_ground(&mut self) {
        self.made_for.drape = None;
    }

    /// Whether the marks must be found before a shot is drawn, since no later frame will make up for it.
    pub fn needs_survey_before(&self, shot: &Shot) -> bool {
        let has_marks = self.task == OverlayTask::Draw && !self.marks.is_empty() && !shot.settings.wireframe;
        let cannot_ask = fade_step(shot).is_none() || shot.view.is_window();
        has_marks && cannot_ask && self.made_for.survey != Some(DepthKey::of_whole(shot))
    }

    pub fn note_survey_for(&mut self, shot: &Shot) {
        self.made_for.survey = Some(DepthKey::of_whole(shot));
    }

    /// Starts to build the pipelines for frames whose ground has this variant.
    pub fn prepare(&mut self, device: &Arc<Device>, ground: impl FnOnce() -> Variant) -> Result<()> {
        if self.is_empty() { Ok(()) } else { passes_in(&mut self.passes, device)?.prepare(ground()) }
    }
}

// Planning a frame.
impl OverlayDrawer {
    /// Does a frame's work on the processor, and lists its uploads. `scene` must have made its selection.
    pub fn plan(&mut self, shot: &Shot, scene: &Scene, is_ground_settled: bool, frame: &Frame) -> Result<OverlayPlan> {
        match self.task {
            OverlayTask::Nothing => return Ok(OverlayPlan::default()),
            OverlayTask::Survey { enlargement } => {
                let scale = (self.scale / enlargement).max(1.0);
                self.marks.frame_question(&Vantage::new(shot, scene.drawn_metadata(), scale));
                return Ok(OverlayPlan { scale, surveys_marks: true, ..OverlayPlan::default() });
            }
            OverlayTask::Draw => {}
        }
        self.is_stale = false;
        if self.is_empty() {
            return Ok(OverlayPlan::default());
        }
        if shot.settings.wireframe && !self.is_wireframe {
            tracing::warn!("overlays are not drawn on a wireframe");
        }
        self.is_wireframe = shot.settings.wireframe;
        if self.is_wireframe {
            return Ok(OverlayPlan::default());
        }

        let _span = tracing::info_span!("plan overlays").entered();
        let vantage = Vantage::new(shot, scene.drawn_metadata(), self.scale);
        let depths = is_ground_settled.then(|| DepthKey::of(shot));
        let has_new_strokes = self.update_strokes(&vantage);
        let needs_drape = has_new_strokes || depths.is_none() || self.made_for.drape != depths;
        self.made_for.drape = depths;
        let has_new_sprites = self.update_sprites(shot, &vantage)?;
        if needs_drape || has_new_sprites {
            self.layer.is_current = false;
        }

        // A tile has too little of the picture to survey it.
        let is_surveyed = depths.is_some() && self.made_for.survey == depths;
        let surveys_marks = !self.marks.is_empty() && !is_surveyed && !shot.view.is_window();
        if surveys_marks {
            self.marks.frame_question(&vantage);
            self.made_for.survey = depths;
        }
        self.fills.upload(frame)?;
        self.marks.atlas.upload(frame)?;

        let fill_pixels = self.fills.pixel_bounds(&vantage);
        let route = self.choose_route(shot.view.size, fill_pixels);
        Ok(OverlayPlan {
            scale: self.scale,
            surveys_marks,
            drapes_lines: needs_drape && self.lines.strokes.segment_count() > 0,
            fill_pixels: fill_pixels.filter(|_| route != Route::FromKeptLayer),
            route,
        })
    }

    /// Returns whether the strokes have been chosen anew.
    fn update_strokes(&mut self, vantage: &Vantage) -> bool {
        let is_outdated = self.made_for.strokes != Some(*vantage);
        if is_outdated {
            self.lines.select(vantage);
            self.made_for.strokes = Some(*vantage);
        }
        is_outdated
    }

    /// Returns whether the sprites have been listed anew.
    fn update_sprites(&mut self, shot: &Shot, vantage: &Vantage) -> Result<bool> {
        if self.marks.is_empty() {
            return Ok(false);
        }
        let whole = Vantage { view: shot.view.whole(), ..*vantage };
        let fade_step = fade_step(shot);
        let has_answer = self.marks.collect_answer()?;
        let has_moved = self.made_for.layout != Some(whole);
        // Time passes once for a picture, however many tiles it has.
        let is_first_tile = shot.view.projection.corner() == UVec2::ZERO;
        let must_forget = fade_step.is_none() && self.marks.has_history;
        if has_answer || has_moved || must_forget || self.marks.is_changing && is_first_tile {
            self.marks.lay_out(&whole, fade_step, has_moved);
            self.made_for.layout = Some(whole);
            self.made_for.sprites = None;
        }

        let is_outdated = self.made_for.sprites != Some(*vantage);
        if is_outdated {
            self.marks.list_sprites(vantage);
            self.made_for.sprites = Some(*vantage);
        }
        Ok(is_outdated)
    }

    /// The choice depends only on what is drawn, so that a view always gives the same bytes.
    fn choose_route(&self, size: UVec2, fill_pixels: Option<[UVec2; 2]>) -> Route {
        let filled = fill_pixels.map_or(0.0, |[first, end]| (end - first).as_vec2().element_product());
        let stroke_cost = SEGMENT_COST * self.scale.powi(2) * self.lines.strokes.segment_count() as f32;
        let cost = stroke_cost + FILL_COST * filled + SPRITE_COST * self.marks.sprite_area;
        if cost == 0.0 {
            Route::NotAtAll
        } else if cost < size.as_vec2().element_product() {
            Route::Straight
        } else if self.layer.is_current {
            Route::FromKeptLayer
        } else {
            Route::ThroughNewLayer
        }
    }
}

pub(super) fn passes_in<'a>(
    slot: &'a mut Option<OverlayPasses>,
    device: &Arc<Device>,
) -> Result<&'a mut OverlayPasses> {
    match slot {
        Some(passes) => Ok(passes),
        absent => Ok(absent.insert(OverlayPasses::new(device)?)),
    }
}

/// How far a shot advances fades, as a share of a whole one. It is `None` for a still that follows no frame closely.
fn fade_step(shot: &Shot) -> Option<f32> {
    let step = shot.elapsed / FADE_SECONDS;
    match shot.morph_step {
        None => (step > 0.0 && step < 1.0).then_some(step),
        Some(0.0) => Some(0.0),
        Some(_) => Some(step.clamp(SMALLEST_FADE_STEP, 1.0)),
    }
}
