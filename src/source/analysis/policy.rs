//! The decisions about a whole map's voids, water and kind of ground, which a bake and a draft both follow.
//!
//! Each decision is a guess from one bounded summary of the map, and is stated with the option that overrides it.

use super::blocks::BlockSummary;
use super::ellipsoid::{self, LowFlat};
use super::observed::{Evidence, VoidPresence};
use super::voids::{self, VoidKind};
use super::water::{self, WaterMask, ZeroFlat};
use crate::map::environment::GroundKind;
use crate::options::{BakeOptions, Sea, Voids};
use crate::source::context::{Context, rounded};
use crate::source::raster::{Rect, Units, Window};
use crate::support::error::Result;
use glam::IVec2;
use serde::{Deserialize, Serialize};

/// Voids can be sea only if less than this share of the data is below 0 m.
const MOST_SUNKEN_SHARE: f64 = 0.3;
/// A map with a sea floor, and over this share of its data below 0 m, is all sea floor.
const ALL_FLOOR_SHARE: f64 = 0.995;

/// Filling is worth a warning from this per cent of the map. Less is hardly a pixel in a picture of all of it.
const NOTABLE_FILL_PER_CENT: f64 = 0.1;

/// The end of each warning about water.
const WATER_ADVICE: &str = "otherwise give `sea = none`";

/// What each void of a map becomes and at what level, where its water is, and the range of its values.
///
/// Places count the map's samples, and values are in the map's [`Units`].
#[derive(Serialize, Deserialize)]
pub struct GroundPolicy {
    /// The lowest and the highest value, with the levels of voids. If it comes from a sample, others may lie outside.
    pub range: [f32; 2],
    /// Whether there is a level sea at 0 m.
    pub has_sea: bool,
    /// A convex polygon round the ground, in grid squares, if there are holes.
    pub outline: Option<Vec<[f64; 2]>>,
    /// `None` for land at a known place on Earth, and for heights with no georeferencing.
    pub ground_kind: Option<GroundKind>,
    /// `void_kinds` and `water` have one entry for each block of two to this power samples a side.
    block_shift: u32,
    /// A place beyond its edge takes the nearest entry, so a single entry stands for the whole map.
    void_kinds: Window<VoidKind>,
    /// The evidence was too sparse to tell small voids from large ones, and all were taken to be large.
    are_void_sizes_unknown: bool,
    /// The value of 0 m.
    sea_value: f32,
    /// The value of the elevation that the options give to every void.
    set_value: Option<f32>,
    water: Option<WaterMask>,
}

impl GroundPolicy {
    /// The policy for ordinary land with no water, whose voids are all interpolated.
    pub fn plain(range: [f32; 2], units: Units) -> Self {
        Self {
            range,
            has_sea: false,
            outline: None,
            ground_kind: None,
            block_shift: 0,
            void_kinds: everywhere(VoidKind::Interpolated),
            are_void_sizes_unknown: false,
            sea_value: units.value(0.0),
            set_value: None,
            water: None,
        }
    }

    /// Applies the rules to the evidence, and tells `context` of each guess.
    pub fn decide(evidence: &Evidence, options: &BakeOptions, context: &Context) -> Result<Self> {
        let mut policy = Self::plain(evidence.statistics.range(), evidence.units);
        if let Some(metres) = options.void_elevation {
            policy.set_value = Some(evidence.units.value(metres));
            policy.void_kinds = everywhere(VoidKind::SetElevation);
        }
        // Water is looked for only in georeferenced data.
        if evidence.voids != VoidPresence::Absent || evidence.is_georeferenced {
            let summary = evidence.summarize(context)?;
            policy.block_shift = summary.shift + (summary.step as u32).ilog2();
            let zero_flat = find_zero_flat(&summary, evidence, context);
            if options.void_elevation.is_none() {
                policy.decide_voids(&summary, evidence, options, context);
            }
            policy.decide_water(&summary, zero_flat, evidence, options, context);
        }
        policy.decide_ground_kind(evidence);
        if evidence.voids == VoidPresence::Expected {
            policy.widen_range_for_voids();
        }
        Ok(policy)
    }

    fn decide_voids(&mut self, summary: &BlockSummary, evidence: &Evidence, options: &BakeOptions, context: &Context) {
        let chosen = VoidKind::chosen_by(options.voids);
        if summary.total(|block| block.voids) > 0.0 {
            self.void_kinds = match chosen {
                Some(kind) => Window::filled(summary.blocks.rect, kind),
                None => voids::classify(summary, evidence.spacing, may_voids_be_sea(summary, evidence, options)),
            };
            let shares = VoidShares::of(summary, &self.void_kinds);
            shares.report_interpolated(options.voids, context);
            if chosen.is_none() {
                shares.warn_of_guesses(context);
            }
            if shares.holes > 0.0 {
                self.outline = Some(voids::outline(summary, &self.void_kinds));
            }
            self.has_sea = shares.sea > 0.0;
        }
        if evidence.is_coarse() {
            self.allow_for_unseen_voids(chosen, evidence);
        }
    }

    /// Gives a kind to the voids that lie between the samples of a coarse copy.
    fn allow_for_unseen_voids(&mut self, chosen: Option<VoidKind>, evidence: &Evidence) {
        if let Some(kind) = chosen {
            self.void_kinds = everywhere(kind);
        } else if evidence.is_sparse() && (self.has_sea || self.outline.is_some()) {
            let kind = if self.has_voids_of(VoidKind::Sea) { VoidKind::Sea } else { VoidKind::Hole };
            self.void_kinds = everywhere(kind);
            self.are_void_sizes_unknown = true;
            self.outline = None;
        } else {
            self.void_kinds = voids::widened(&self.void_kinds);
        }
    }

    fn decide_water(
        &mut self,
        summary: &BlockSummary,
        zero_flat: ZeroFlat,
        evidence: &Evidence,
        options: &BakeOptions,
        context: &Context,
    ) {
        let Some(place) = evidence.place_on_earth() else { return };
        let has_floor = water::has_sea_floor(summary, evidence.units, place);
        if has_floor && is_all_under_the_sea(summary, evidence) {
            self.ground_kind = Some(GroundKind::SeaFloor);
            return;
        }
        if options.sea != Sea::Auto || options.water_level.is_some() {
            return;
        }

        self.decide_sea(summary, zero_flat, has_floor, evidence, context);
        if evidence.is_sparse() {
            return;
        }

        let mut mask = WaterMask::new(summary);
        if self.has_sea && !has_floor && water::has_dry_basins(summary) {
            // A level sea would flood the basins, so only the sea's own blocks are made water.
            mask.add(summary, self.sea_value, self.sea_blocks(summary));
            self.has_sea = false;
        }
        let quantum = f32::from(evidence.statistics.is_whole);
        match mask.add_lakes(summary, self.sea_value, evidence.spacing, quantum) {
            0 => {}
            1 => context.warn(format_args!("one flat with banks round it is taken as a lake; {WATER_ADVICE}")),
            count => {
                context.warn(format_args!("{count} flats with banks round them are taken as lakes; {WATER_ADVICE}"))
            }
        }
        if !mask.is_empty() {
            self.water = Some(mask);
        }
    }

    /// Decides whether there is a sea at 0 m, and says so if there may be one at another level.
    fn decide_sea(
        &mut self,
        summary: &BlockSummary,
        zero_flat: ZeroFlat,
        has_floor: bool,
        evidence: &Evidence,
        context: &Context,
    ) {
        let low_flat = evidence.place.and_then(|place| LowFlat::find(summary, evidence.units, evidence.spacing, place));
        let has_coast_at_zero = self.has_sea || zero_flat.is_sea;
        if evidence.has_ellipsoidal_heights {
            ellipsoid::warn_of_ellipsoidal_heights(low_flat, context);
        } else if let Some(flat) = low_flat
            && flat.is_far_from_zero()
            && !has_coast_at_zero
        {
            flat.warn_of_suspicion(context);
        } else if has_floor {
            let guess = "the ground below 0 m is taken as sea floor, and lies under water";
            context.warn(format_args!("{guess}; {WATER_ADVICE}"));
            self.has_sea = true;
        } else if zero_flat.is_sea && !self.has_sea {
            context.warn(format_args!("the flat ground at 0 m is taken as sea; {WATER_ADVICE}"));
            self.has_sea = true;
        }
    }

    /// The blocks that are flat at 0 m, or whose voids are sea.
    fn sea_blocks(&self, summary: &BlockSummary) -> Vec<IVec2> {
        let is_sea = |&place: &IVec2| {
            summary.blocks[place].flat_level() == Some(self.sea_value)
                || self.void_kinds.nearest(place) == VoidKind::Sea
        };
        summary.blocks.rect.places().filter(is_sea).collect()
    }

    fn decide_ground_kind(&mut self, evidence: &Evidence) {
        match evidence.place {
            Some(place) if !place.is_on_earth() => self.ground_kind = Some(GroundKind::OtherWorld),
            None if evidence.is_georeferenced => self.ground_kind = Some(GroundKind::Survey),
            _ => {}
        }
    }

    fn widen_range_for_voids(&mut self) {
        for &kind in &self.void_kinds.values {
            if let Some(level) = self.level_of(kind) {
                let [low, high] = self.range;
                self.range = [low.min(level), high.max(level)];
            }
        }
    }

    /// What a void at this sample becomes.
    pub fn void_at(&self, sample: IVec2) -> VoidKind {
        self.void_kinds.nearest(sample >> self.block_shift)
    }

    /// Like [`void_at`](Self::void_at), for a caller that has read more of the map than the evidence held.
    /// `is_small` is asked only if the evidence could not tell how large the void is.
    pub fn void_at_given_size(&self, sample: IVec2, is_small: impl FnOnce() -> bool) -> VoidKind {
        if self.are_void_sizes_unknown && is_small() { VoidKind::Interpolated } else { self.void_at(sample) }
    }

    /// The value that voids of a kind take. `None` if they are interpolated from their surroundings.
    pub fn level_of(&self, kind: VoidKind) -> Option<f32> {
        match kind {
            VoidKind::Sea => Some(self.sea_value),
            VoidKind::SetElevation => self.set_value,
            VoidKind::Interpolated | VoidKind::Hole => None,
        }
    }

    /// Whether the voids of any block are of a kind. A block that has none counts as interpolated.
    pub fn has_voids_of(&self, kind: VoidKind) -> bool {
        self.void_kinds.values.contains(&kind)
    }

    /// Whether a void among these samples could be a hole.
    pub fn may_have_holes_in(&self, samples: Rect) -> bool {
        let block_of = |sample: IVec2| (sample >> self.block_shift).min(self.void_kinds.rect.end - 1);
        let blocks = Rect { min: block_of(samples.min), end: block_of(samples.end - 1) + 1 };
        blocks.places().any(|block| self.void_kinds[block] == VoidKind::Hole)
    }

    /// Bands of rows, across the whole map, that hold every void that was seen to have a [level](Self::level_of).
    pub(super) fn rows_with_levelled_voids(&self) -> Vec<Rect> {
        let blocks = self.void_kinds.rect;
        let has_levelled = |row: &Rect| row.places().any(|block| self.level_of(self.void_kinds[block]).is_some());
        let rows = blocks.blocks(blocks.end.with_y(1));
        rows.into_iter().filter(has_levelled).map(|row| row.finer(self.block_shift)).collect()
    }

    /// Whether there is water that a level sea does not account for.
    pub fn has_water_mask(&self) -> bool {
        self.water.is_some()
    }

    /// Whether a sample is such water. At a void, `value` is the one that it has been given.
    pub fn is_water(&self, sample: IVec2, value: f32) -> bool {
        self.water.as_ref().is_some_and(|mask| mask.is_water(sample >> self.block_shift, value))
    }
}

fn everywhere(kind: VoidKind) -> Window<VoidKind> {
    Window::filled(Rect::of_size(IVec2::ONE), kind)
}

fn find_zero_flat(summary: &BlockSummary, evidence: &Evidence, context: &Context) -> ZeroFlat {
    if !evidence.is_georeferenced {
        return ZeroFlat::default();
    }
    let flat = water::classify_zero_flat(summary, evidence.units);
    if flat.is_padding {
        // Adding zero turns a negative zero into a plain one.
        let advice = format!("if it is no data, give `no_data = {}`", evidence.units.value(0.0) + 0.0);
        context.warn(format_args!("the ground ends in a wall above a wide flat at 0 m; {advice}"));
    }
    flat
}

/// Whether next to none of the ground rises above the sea, wherever that may lie.
fn is_all_under_the_sea(summary: &BlockSummary, evidence: &Evidence) -> bool {
    let sunken_samples = if evidence.has_ellipsoidal_heights {
        let lowest_sea = evidence.units.value(*ellipsoid::SEA_LEVELS.start());
        summary.total(|block| if block.high < lowest_sea { block.data } else { 0 })
    } else {
        summary.total(|block| block.below_zero)
    };
    sunken_samples > ALL_FLOOR_SHARE * summary.total(|block| block.data)
}

/// Whether a void is sea if the land runs down to it.
fn may_voids_be_sea(summary: &BlockSummary, evidence: &Evidence, options: &BakeOptions) -> bool {
    let is_mostly_above_sea =
        summary.total(|block| block.below_zero) < MOST_SUNKEN_SHARE * summary.total(|block| block.data);
    let is_sea_at_zero = evidence.place_on_earth().is_some() && !evidence.has_ellipsoidal_heights;
    is_sea_at_zero && options.sea == Sea::Auto && is_mostly_above_sea
}

/// How much of a map each kind of void takes up, in per cent, to two digits.
struct VoidShares {
    interpolated: f64,
    holes: f64,
    sea: f64,
}

impl VoidShares {
    fn of(summary: &BlockSummary, kinds: &Window<VoidKind>) -> Self {
        let per_cent = |kind: VoidKind| {
            let places: Vec<_> = kinds.rect.places().filter(|&place| kinds[place] == kind).collect();
            rounded(100.0 * summary.total_in(&places, |block| block.voids) / summary.sample_count(), 2)
        };
        Self {
            interpolated: per_cent(VoidKind::Interpolated),
            holes: per_cent(VoidKind::Hole),
            sea: per_cent(VoidKind::Sea),
        }
    }

    fn report_interpolated(&self, option: Voids, context: &Context) {
        let share = self.interpolated;
        let report = format!("voids in {share}% of the map were filled from their surroundings");
        if option == Voids::Auto && share >= NOTABLE_FILL_PER_CENT {
            context.warn(format_args!("{report}; otherwise give `voids = hole`"));
        } else if share > 0.0 {
            context.note(format_args!("{report}"));
        }
    }

    fn warn_of_guesses(&self, context: &Context) {
        let Self { holes, sea, .. } = *self;
        if holes > 0.0 {
            context.warn(format_args!(
                "{holes}% of the map has no data, and is left as holes; otherwise give `voids = fill` or `voids = sea`"
            ));
        }
        if sea > 0.0 {
            context.warn(format_args!(
                "{sea}% of the map has no data beyond a coast, and is taken as sea; otherwise give `voids = hole`"
            ));
        }
    }
}
