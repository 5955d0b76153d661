//! What the heights leave unsaid: which voids are holes, where the water is, and what kind of ground it is.
//!
//! Each choice is a guess from one bounded summary of the whole map, and is stated with the option that overrides it.

mod blocks;
mod holes;
mod water;

use super::context::{Context, rounded};
use super::patched::PassKey;
use super::raster::Units;
use super::raster::{Raster, Rect, Window};
use crate::geo::place::Place;
use crate::map::environment::GroundKind;
use crate::options::{BakeOptions, Sea, Voids};
use crate::support::error::Result;
use blocks::Blocks;
pub use blocks::sum_up;
use glam::IVec2;
use water::{Surfaces, Zeros};

/// A survey of a city or a field has samples at most this far apart, and less relief than this. Metres.
const SURVEY_SPACING: f64 = 5.0;
const SURVEY_RELIEF: f64 = 250.0;

/// How much of the map some heights show.
#[derive(Clone, Copy, PartialEq)]
pub enum Coarseness {
    Exact,
    /// One sample in two to this power, each way.
    Overview(u32),
    /// Likewise, but stretched from so few that only the sea can be made out.
    Sketch(u32),
}

/// Heights that still have their voids.
pub struct RawGround<'a> {
    pub heights: &'a dyn Raster<f32>,
    pub key: &'a PassKey,
    pub coarseness: Coarseness,
    pub units: Units,
    pub spacing: f64,
    pub range: [f32; 2],
    /// The values were whole numbers before any resampling.
    pub is_stepped: bool,
    pub may_have_voids: bool,
    pub is_georeferenced: bool,
    pub place: Option<&'a Place>,
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Cover {
    /// The planes have one value for each block of two to this power samples a side.
    levels: u32,
    voids: Option<Window<Voids>>,
    surfaces: Option<Surfaces>,
    /// Whether there is a level sea at 0 m.
    pub has_sea: bool,
    /// Round the ground, if there are holes.
    pub outline: Option<Vec<[f64; 2]>>,
    pub kind: Option<GroundKind>,
}

impl Cover {
    pub fn find(measured: &RawGround, options: &BakeOptions, context: &Context) -> Result<Self> {
        let &RawGround { units, spacing, range: [low, high], coarseness, .. } = measured;
        let earth = measured.place.filter(|place| place.is_on_earth());
        let searches = earth.is_some() && options.sea == Sea::Auto;
        let mut cover = Self::default();
        if measured.may_have_voids || measured.is_georeferenced {
            let shift =
                if let Coarseness::Overview(shift) | Coarseness::Sketch(shift) = coarseness { shift } else { 0 };
            let step = f64::from(1 << shift);
            let blocks = Blocks { step, ..Blocks::of(measured.heights, measured.key, units, step * spacing, context)? };
            let (below, data) = (blocks.total(|block| block.below_zero), blocks.total(|block| block.data));
            let zeros = if measured.is_georeferenced { water::zeros(&blocks, units) } else { Zeros::Absent };
            if zeros == Zeros::Padding {
                let advice = format!("if it is no data, give `no_data = {}`", units.value(0.0) + 0.0);
                context.warn(format_args!("the ground ends in a wall above a wide flat at 0 m; {advice}"));
            }
            cover.levels = blocks.levels + shift;
            if blocks.total(|block| block.voids) > 0.0 && options.void_elevation.is_none() {
                cover.judge_voids(&blocks, options.voids, spacing, searches && below < 0.3 * data, context);
            }
            if coarseness != Coarseness::Exact && options.void_elevation.is_none() {
                cover.allow_for_unseen_voids(options.voids, coarseness);
            }
            let has_floor = earth.is_some_and(|place| water::has_sea_floor(&blocks, units, place));
            if has_floor && below > 0.995 * data {
                cover.kind = Some(GroundKind::SeaFloor);
            } else if searches && options.water_level.is_none() {
                cover.find_water(&blocks, measured, zeros == Zeros::Sea, has_floor, context);
            }
        }
        let is_survey = measured.is_georeferenced
            && spacing <= SURVEY_SPACING
            && units.scale * f64::from(high - low) < SURVEY_RELIEF;
        let is_elsewhere = measured.place.is_some() && earth.is_none();
        cover.kind =
            is_elsewhere.then_some(GroundKind::OtherWorld).or(cover.kind).or(is_survey.then_some(GroundKind::Survey));
        if let Some(kind) = cover.kind.filter(|_| options.color.is_none()) {
            let what = match kind {
                GroundKind::OtherWorld => "it is not on Earth",
                GroundKind::SeaFloor => "it is all sea floor",
                GroundKind::Survey => "it looks like a survey of a city or a field",
            };
            context.warn(format_args!(
                "{what}, so it is drawn as tinted relief; for vegetation, draw it with `style = natural`"
            ));
        }
        Ok(cover)
    }

    fn judge_voids(&mut self, blocks: &Blocks, choice: Voids, spacing: f64, may_be_sea: bool, context: &Context) {
        let kinds = match choice {
            Voids::Auto => holes::judge(blocks, spacing, may_be_sea),
            _ => Window::filled(blocks.plane.rect, choice),
        };
        let [filled, holes, sea] = [Voids::Fill, Voids::Hole, Voids::Sea].map(|kind| {
            let places: Vec<_> = kinds.rect.places().filter(|&place| kinds[place] == kind).collect();
            rounded(100.0 * blocks.sum(&places, |block| block.voids) / blocks.size.as_dvec2().element_product(), 2)
        });
        if filled > 0.0 {
            context.note(format_args!("voids in {filled}% of the map were filled from their surroundings"));
        }
        if holes > 0.0 && choice == Voids::Auto {
            context.warn(format_args!(
                "{holes}% of the map has no data, and is left as holes; otherwise give `voids = fill` or `voids = sea`"
            ));
        }
        if sea > 0.0 && choice == Voids::Auto {
            context.warn(format_args!(
                "{sea}% of the map has no data beyond a coast, and is taken as sea; otherwise give `voids = hole`"
            ));
        }
        self.outline = (holes > 0.0).then(|| holes::outline(blocks, &kinds));
        (self.has_sea, self.voids) = (sea > 0.0, Some(kinds));
    }

    fn allow_for_unseen_voids(&mut self, choice: Voids, coarseness: Coarseness) {
        let everywhere = |kind| Some(Window::filled(Rect::of_size(IVec2::ONE), kind));
        self.voids = match (choice, coarseness) {
            (Voids::Auto, Coarseness::Sketch(_)) => {
                self.outline = None;
                everywhere(if self.has_voids_of(Voids::Sea) { Voids::Sea } else { Voids::Hole })
            }
            (Voids::Auto, _) => self.voids.as_ref().map(holes::widened),
            _ => everywhere(choice),
        };
    }

    fn find_water(&mut self, blocks: &Blocks, measured: &RawGround, is_flat: bool, has_floor: bool, context: &Context) {
        let (zero, mut surfaces) = (measured.units.value(0.0), Surfaces(Window::filled(blocks.plane.rect, f32::NAN)));
        let advice = "otherwise give `sea = none`";
        if has_floor {
            context.warn(format_args!("the ground below 0 m is taken as sea floor, and lies under water; {advice}"));
        } else if is_flat && !self.has_sea {
            context.warn(format_args!("the flat ground at 0 m is taken as sea; {advice}"));
        }
        self.has_sea |= has_floor || is_flat;
        if matches!(measured.coarseness, Coarseness::Sketch(_)) {
            return;
        }
        if self.has_sea && !has_floor && water::has_dry_basins(blocks) {
            let is_sea = |&place: &IVec2| {
                blocks.plane[place].flat() == Some(zero) || self.voids_at(place << self.levels) == Voids::Sea
            };
            surfaces.mark(blocks, zero, blocks.plane.rect.places().filter(is_sea).collect());
            self.has_sea = false;
        }
        match surfaces.mark_lakes(blocks, zero, measured.spacing, f32::from(measured.is_stepped)) {
            0 => {}
            1 => context.warn(format_args!("one flat with banks round it is taken as a lake; {advice}")),
            count => context.warn(format_args!("{count} flats with banks round them are taken as lakes; {advice}")),
        }
        self.surfaces = Some(surfaces).filter(|surfaces| surfaces.0.values.iter().any(|level| !level.is_nan()));
    }

    /// What a void at this sample becomes.
    pub fn voids_at(&self, sample: IVec2) -> Voids {
        self.voids.as_ref().map_or(Voids::Fill, |kinds| kinds.nearest(sample >> self.levels))
    }

    /// Whether a void among these samples could be a hole.
    pub fn may_have_holes_in(&self, samples: Rect) -> bool {
        self.voids.as_ref().is_some_and(|kinds| {
            let [min, last] = [samples.min, samples.end - 1].map(|at| (at >> self.levels).min(kinds.rect.end - 1));
            Rect { min, end: last + 1 }.places().any(|place| kinds[place] == Voids::Hole)
        })
    }

    /// Rows of samples that hold all the voids that are sea.
    pub fn sea_voids(&self) -> impl Iterator<Item = Rect> {
        self.voids.iter().flat_map(|kinds| {
            let rows = kinds.rect.blocks(kinds.rect.end.with_y(1)).into_iter();
            rows.filter(|row| row.places().any(|place| kinds[place] == Voids::Sea)).map(|row| row.finer(self.levels))
        })
    }

    pub fn has_voids_of(&self, kind: Voids) -> bool {
        self.voids.as_ref().is_some_and(|kinds| kinds.values.contains(&kind))
    }

    /// Whether there is water that a level sea does not account for.
    pub fn has_water_mask(&self) -> bool {
        self.surfaces.is_some()
    }

    pub fn is_water(&self, sample: IVec2, value: f32) -> bool {
        // A void in the water is filled to within rounding.
        self.surfaces
            .as_ref()
            .is_some_and(|surfaces| (surfaces.0.nearest(sample >> self.levels) - value).abs() <= 1e-6 * value.abs())
    }
}
