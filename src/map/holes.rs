//! Where the ground ends between a sample that is solid and one that is a hole.
//!
//! The edge of a hole follows marching squares: within a grid square, it joins the middles of the sides that have one
//! solid end. Where only two opposite corners are solid, each is an island and the centre is a hole.

use glam::DVec2;

/// How much of a square has ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Solid,
    Mixed,
    Void,
}

impl Coverage {
    /// The coverage of a square, given whether each of its samples is solid. A square with no samples is solid.
    pub fn of(mut solid: impl Iterator<Item = bool>) -> Self {
        let is_first_solid = solid.next().unwrap_or(true);
        if solid.any(|is_solid| is_solid != is_first_solid) {
            Self::Mixed
        } else if is_first_solid {
            Self::Solid
        } else {
            Self::Void
        }
    }
}

/// The corners of a grid square, clockwise from the north-west.
pub const CORNERS: [DVec2; 4] = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y];

/// The position in [`CORNERS`] of the corner of each quarter of a grid square, row by row.
const CORNER_OF_QUARTER: [usize; 4] = [0, 1, 3, 2];

/// Whether a point of the unit square is ground, given whether each of the [`CORNERS`] is.
/// `is_solid` in `glsl/piece.glsl` is the same.
pub fn is_solid(corners: [bool; 4], point: DVec2) -> bool {
    let quarter = point.cmpge(DVec2::splat(0.5)).bitmask() as usize;
    let is_outside_central_diamond = (point - 0.5).abs().element_sum() > 0.5;
    let is_cut_straight = corners[0] != corners[2] && corners[1] != corners[3];
    if is_outside_central_diamond || is_cut_straight {
        corners[CORNER_OF_QUARTER[quarter]]
    } else {
        corners.iter().filter(|&&is_solid| is_solid).count() > 2
    }
}

/// The straight stretches of a hole's edge within a grid square, each as the two sides whose middles it joins.
/// Side `n` starts at corner `n`. Going along a stretch, as seen from above, the hole is on the right.
pub fn stretches(corners: [bool; 4]) -> impl Iterator<Item = [usize; 2]> {
    let enters_ground = move |side: &usize| !corners[side % 4] && corners[(side + 1) % 4];
    let leaves_ground = move |side: &usize| corners[side % 4] && !corners[(side + 1) % 4];
    (0..4).filter(enters_ground).filter_map(move |entry| {
        let exit = (entry + 1..entry + 4).find(leaves_ground)?;
        Some([entry, exit % 4])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edge_parts_ground_from_hole_in_every_case() {
        let middle_of = |side: usize| CORNERS[side].midpoint(CORNERS[(side + 1) % 4]);
        for case in 0..16 {
            let corners = [1, 2, 4, 8].map(|bit| case & bit != 0);
            assert_eq!(CORNERS.map(|corner| is_solid(corners, corner)), corners);
            let crossed_sides = (0..4).filter(|&side| corners[side] != corners[(side + 1) % 4]).count();
            assert_eq!(stretches(corners).count(), crossed_sides / 2);
            for sides in stretches(corners) {
                let [from, to] = sides.map(middle_of);
                let on_edge = from.lerp(to, 0.3);
                let outward = 0.01 * (to - from).perp();
                assert!(is_solid(corners, on_edge - outward), "{corners:?}");
                assert!(!is_solid(corners, on_edge + outward), "{corners:?}");
            }
        }
    }
}
