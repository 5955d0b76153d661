//! What each void becomes, and the outline of the ground that is left.

use super::blocks::{Blocks, Rim};
use crate::options::Voids;
use crate::source::raster::{Rect, Window};
use glam::{DVec2, IVec2};

/// An enclosed void is large if it is over this share of the map, or this many samples thick.
const LARGE_SHARE: f64 = 0.0025;
const LARGE_THICKNESS: f64 = 48.0;
/// Anything thinner, in samples, is speckle.
const SPECKLE: f64 = 2.0;
/// Laser surveys lose canals and buildings up to this many metres wide.
const DROP_OUT: f64 = 20.0;
/// A void that has this share of its outline on the map's edge lies outside the data.
const OUTSIDE_SHARE: f64 = 0.15;
const OUTLINE_SIDES: u32 = 16;

/// Each block's voids are filled, a hole or sea.
pub fn judge(blocks: &Blocks, spacing: f64, may_be_sea: bool) -> Window<Voids> {
    let mut kinds = Window::filled(blocks.plane.rect, Voids::Fill);
    for ((), region) in blocks.regions(|block| (block.voids > 0).then_some(())) {
        let (area, edge) = (blocks.sum(&region, |block| block.voids), blocks.edge_length(&region));
        let rim = region.iter().map(|&place| blocks.plane[place].round_voids).fold(Rim::default(), Rim::plus);
        let thickness = blocks.step * 2.0 * area / f64::from(rim.all);
        let is_large = area > LARGE_SHARE * blocks.size.as_dvec2().element_product() || thickness > LARGE_THICKNESS;
        let is_outside = edge > OUTSIDE_SHARE * (edge + f64::from(rim.all));
        let is_drop_out = thickness * spacing < DROP_OUT && thickness < LARGE_THICKNESS;
        if thickness >= SPECKLE && (is_outside || (is_large || edge > 0.0) && !is_drop_out) {
            let is_coast = rim.low > 0.75 * rim.all && rim.very_low > 0.4 * rim.all;
            region
                .iter()
                .for_each(|&place| kinds[place] = if may_be_sea && is_coast { Voids::Sea } else { Voids::Hole });
        }
    }
    kinds
}

/// A convex polygon round all that is not a hole, in grid squares.
pub fn outline(blocks: &Blocks, kinds: &Window<Voids>) -> Vec<[f64; 2]> {
    let solid = || kinds.rect.places().filter(|&place| blocks.plane[place].data > 0 || kinds[place] != Voids::Hole);
    let line = |side: u32| {
        let outward = DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(OUTLINE_SIDES));
        let corner = |place: IVec2| {
            ((place + IVec2::from(outward.cmpgt(DVec2::ZERO))) << blocks.levels).min(blocks.size).as_dvec2() - 0.5
        };
        (outward, solid().map(|place| corner(place).dot(outward)).fold(f64::MIN, f64::max))
    };
    let lines: Vec<_> = (0..=OUTLINE_SIDES).map(line).collect();
    let crossing = |pair: &[(DVec2, f64)]| {
        let at = (pair[0].0.perp() * pair[1].1 - pair[1].0.perp() * pair[0].1) / pair[0].0.perp_dot(pair[1].0);
        (at.clamp(DVec2::ZERO, (blocks.size - 1).as_dvec2()) * blocks.step)
            .round()
            .map(|squares| squares + 0.0)
            .to_array()
    };
    let mut corners: Vec<_> = lines.windows(2).map(crossing).collect();
    corners.dedup();
    corners
}

/// The same, with the holes and the sea a block wider. Between coarse samples, they reach further than was seen.
pub fn widened(kinds: &Window<Voids>) -> Window<Voids> {
    Window::from_fn(kinds.rect, |place| {
        let near = [place].into_iter().chain(Rect::new(place, IVec2::ONE).grown(1).places());
        near.map(|near| kinds.nearest(near)).find(|&kind| kind != Voids::Fill).unwrap_or(Voids::Fill)
    })
}
