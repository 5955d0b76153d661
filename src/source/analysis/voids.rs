//! The rules for what each void becomes, and the outline of the ground that is left.
//!
//! Small voids are gaps in the measurements, and are interpolated. Large ones lie beyond the data: they are sea if the
//! land runs down to them, and otherwise holes.

use super::blocks::{BlockSummary, Rim};
use crate::options::Voids;
use crate::source::raster::{Rect, Window};
use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

/// An enclosed void is large if it is over this share of the map.
const LARGE_SHARE: f64 = 0.0025;
/// It is also large if it is over this many grid squares thick.
const LARGE_THICKNESS: f64 = 48.0;
/// A void that is thinner than this many grid squares is speckle.
const SPECKLE_THICKNESS: f64 = 2.0;
/// Laser surveys lose canals and buildings up to this many metres wide.
const DROP_OUT_WIDTH: f64 = 20.0;
/// A void that has this share of its outline on the map's edge lies outside the data.
const OUTSIDE_SHARE: f64 = 0.15;
/// A void's rim is a coast if over these shares of it are [low](Rim::low) and [very low](Rim::very_low).
const COAST_LOW_SHARE: f32 = 0.75;
const COAST_VERY_LOW_SHARE: f32 = 0.4;
const OUTLINE_SIDES: u32 = 16;

/// What a sample with no data becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum VoidKind {
    /// Ground, interpolated from its surroundings.
    Interpolated,
    /// Ground at the elevation that the options give.
    SetElevation,
    /// Water at 0 m.
    Sea,
    /// Nothing is drawn. Meshes still need a height there, so one is interpolated.
    Hole,
}

impl VoidKind {
    /// The kind that an option gives to every void. `None` if each is to be judged.
    pub fn chosen_by(option: Voids) -> Option<Self> {
        match option {
            Voids::Auto => None,
            Voids::Fill => Some(Self::Interpolated),
            Voids::Hole => Some(Self::Hole),
            Voids::Sea => Some(Self::Sea),
        }
    }
}

/// Judges each connected void, and gives the kind of the voids in each block. A void beyond a coast becomes
/// `beyond_coast`. A grid square is `spacing` metres wide.
pub fn classify(summary: &BlockSummary, spacing: f64, beyond_coast: VoidKind) -> Window<VoidKind> {
    let mut kinds = Window::filled(summary.blocks.rect, VoidKind::Interpolated);
    for region in summary.regions_where(|block| block.voids > 0) {
        let rim = region.iter().map(|&place| summary.blocks[place].void_rim).fold(Rim::EMPTY, Rim::plus);
        if !is_beyond_the_data(summary, &region, rim, spacing) {
            continue;
        }
        let is_coast = rim.low > COAST_LOW_SHARE * rim.all && rim.very_low > COAST_VERY_LOW_SHARE * rim.all;
        let kind = if is_coast { beyond_coast } else { VoidKind::Hole };
        for place in region {
            kinds[place] = kind;
        }
    }
    kinds
}

/// Whether a connected void is more than a gap in the measurements.
fn is_beyond_the_data(summary: &BlockSummary, region: &[IVec2], rim: Rim, spacing: f64) -> bool {
    let area = summary.total_in(region, |block| block.voids);
    let edge_length = summary.edge_length(region);
    let rim_length = f64::from(rim.all);
    // Twice the area over the perimeter is the width of a strip, and the radius of a disc.
    let thickness = summary.step * 2.0 * area / rim_length;

    let is_large = area > LARGE_SHARE * summary.sample_count() || thickness > LARGE_THICKNESS;
    let touches_edge = edge_length > 0.0;
    let is_outside = edge_length > OUTSIDE_SHARE * (edge_length + rim_length);
    let is_drop_out = thickness * spacing < DROP_OUT_WIDTH && thickness < LARGE_THICKNESS;
    thickness >= SPECKLE_THICKNESS && (is_outside || ((is_large || touches_edge) && !is_drop_out))
}

/// Spreads the holes and the sea by one block. Between coarse samples, they reach further than was seen.
pub fn widened(kinds: &Window<VoidKind>) -> Window<VoidKind> {
    Window::from_fn(kinds.rect, |place| {
        let own_first = [place].into_iter().chain(Rect::new(place, IVec2::ONE).grown(1).places());
        let mut nearby = own_first.map(|near| kinds.nearest(near));
        nearby.find(|&kind| kind != VoidKind::Interpolated).unwrap_or(VoidKind::Interpolated)
    })
}

/// A line with all the ground on one side of it: the points whose dot product with `outward` is `distance`.
struct SupportLine {
    outward: DVec2,
    distance: f64,
}

impl SupportLine {
    fn touching(summary: &BlockSummary, kinds: &Window<VoidKind>, outward: DVec2) -> Self {
        let is_solid = |&place: &IVec2| summary.blocks[place].data > 0 || kinds[place] != VoidKind::Hole;
        let to_outer_corner = IVec2::from(outward.cmpgt(DVec2::ZERO));
        let outer_corner =
            |place: IVec2| ((place + to_outer_corner) << summary.shift).min(summary.size).as_dvec2() - 0.5;
        let distances = kinds.rect.places().filter(is_solid).map(|place| outer_corner(place).dot(outward));
        Self { outward, distance: distances.fold(f64::MIN, f64::max) }
    }

    fn crossing(&self, other: &Self) -> DVec2 {
        (self.outward.perp() * other.distance - other.outward.perp() * self.distance)
            / self.outward.perp_dot(other.outward)
    }
}

/// A convex polygon round all that is not a hole, in grid squares. Its sides face evenly spaced directions.
pub fn outline(summary: &BlockSummary, kinds: &Window<VoidKind>) -> Vec<[f64; 2]> {
    let mut lines = Vec::new();
    for side in 0..=OUTLINE_SIDES {
        let outward = DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(OUTLINE_SIDES));
        lines.push(SupportLine::touching(summary, kinds, outward));
    }
    let mut corners = Vec::new();
    for pair in lines.windows(2) {
        let on_map = pair[0].crossing(&pair[1]).clamp(DVec2::ZERO, (summary.size - 1).as_dvec2());
        // Adding zero turns a negative zero into a plain one.
        corners.push(((on_map * summary.step).round() + 0.0).to_array());
    }
    corners.dedup();
    corners
}
