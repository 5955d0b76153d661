//! The rules for what each void becomes, and the outline of the ground that is left.
//!
//! A void is a gap in the measurements, and is interpolated, unless it is one of two things:
//!
//! - It was cut out, as round a clip or a swath, and becomes a hole. Such a void is very large, or it lies along a side
//!   of the map that is mostly void.
//! - The land runs down to it, and it becomes sea.

use super::blocks::{BlockSummary, Rim, sides};
use crate::options::Voids;
use crate::source::raster::{Rect, Window};
use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

/// A void is large if it is over this share of the ground that has data. In high mountains, a radar's drop-outs merge
/// into voids of several per cent.
const LARGE_SHARE: f64 = 0.1;
/// It is also large if it is over this many grid squares thick, as a missing tile of 512 is in a mosaic of any size.
const LARGE_THICKNESS: f64 = 250.0;
/// A void that is no thicker than this many grid squares is speckle, or one lost row at the edge.
const SPECKLE_THICKNESS: f64 = 2.0;
/// Laser surveys lose canals and buildings up to this many metres wide, and those can join up across a whole town.
const DROP_OUT_WIDTH: f64 = 20.0;
/// A void lies along the map's edge if this share of its outline is there. With less, it only reaches the edge.
const ALONG_EDGE_SHARE: f64 = 0.15;
/// A void away from the edge can be sea only if it is over this share of the map. Lowlands have drop-outs too.
const INLAND_SEA_SHARE: f64 = 0.0025;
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

/// Judges each connected void, and gives the kind of the voids in each block. A grid square is `spacing` metres wide.
pub fn classify(summary: &BlockSummary, spacing: f64, may_be_sea: bool) -> Window<VoidKind> {
    let ground_area = summary.total(|block| block.data);
    let void_sides = mostly_void_sides(summary);
    let solid_areas = solid_areas(summary);
    let mut kinds = Window::filled(summary.blocks.rect, VoidKind::Interpolated);
    for region in summary.regions_where(|block| block.voids > 0) {
        let void = VoidShape::of(summary, &region, &void_sides, &solid_areas);
        if void.thickness <= SPECKLE_THICKNESS {
            continue;
        }
        let is_wide = void.thickness * spacing >= DROP_OUT_WIDTH;
        let is_large = void.thickness > LARGE_THICKNESS || (is_wide && void.solid_area > LARGE_SHARE * ground_area);
        let is_cut_out = is_large || (void.touches_void_side && void.edge_share > ALONG_EDGE_SHARE);
        let is_open = void.edge_share > 0.0 || void.area > INLAND_SEA_SHARE * summary.sample_count();
        let kind = if may_be_sea && void.has_coast() && (is_cut_out || (is_wide && is_open)) {
            VoidKind::Sea
        } else if is_cut_out {
            VoidKind::Hole
        } else {
            continue;
        };
        for place in region {
            kinds[place] = kind;
        }
    }
    kinds
}

/// The outer rows and columns of blocks along which over half of the map's edge has no data.
fn mostly_void_sides(summary: &BlockSummary) -> Vec<Rect> {
    let mut void_sides = Vec::new();
    for (blocks, samples) in sides(summary.blocks.rect).into_iter().zip(sides(Rect::of_size(summary.size))) {
        let voids: u32 = blocks.places().map(|place| summary.blocks[place].edge_voids).sum();
        if voids as usize > samples.area() / 2 {
            void_sides.push(blocks);
        }
    }
    void_sides
}

/// For each block that has no data at all, the area of all such blocks that it is joined to.
fn solid_areas(summary: &BlockSummary) -> Window<f64> {
    let mut areas = Window::filled(summary.blocks.rect, 0.0);
    for region in summary.regions_where(|block| block.data == 0) {
        let area = summary.total_in(&region, |block| block.voids);
        for place in region {
            areas[place] = area;
        }
    }
    areas
}

/// The measures of one connected void. Areas count the samples that were summarised.
struct VoidShape {
    area: f64,
    /// The area of its largest unbroken part. Drop-outs that merely touch each other do not add up in it.
    solid_area: f64,
    /// Twice the area over the length of the rim, in grid squares. That is the width of a strip, and half that of a
    /// square.
    thickness: f64,
    /// The share of its outline that is the map's edge.
    edge_share: f64,
    touches_void_side: bool,
    rim: Rim,
}

impl VoidShape {
    fn of(summary: &BlockSummary, region: &[IVec2], void_sides: &[Rect], solid_areas: &Window<f64>) -> Self {
        let rim = region.iter().map(|&place| summary.blocks[place].void_rim).fold(Rim::EMPTY, Rim::plus);
        let rim_length = f64::from(rim.all);
        let area = summary.total_in(region, |block| block.voids);
        let edge_length = summary.total_in(region, |block| block.edge_voids);
        Self {
            area,
            solid_area: region.iter().map(|&place| solid_areas[place]).fold(0.0, f64::max),
            thickness: summary.step * 2.0 * area / rim_length,
            edge_share: edge_length / (edge_length + rim_length),
            touches_void_side: region.iter().any(|&place| void_sides.iter().any(|side| side.contains(place))),
            rim,
        }
    }

    /// Whether the land runs down to 0 m along most of the rim.
    fn has_coast(&self) -> bool {
        self.rim.low > COAST_LOW_SHARE * self.rim.all && self.rim.very_low > COAST_VERY_LOW_SHARE * self.rim.all
    }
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
