//! The heights that triangles reach over a rectangle.

use glam::{DVec2, DVec3, Vec3Swizzles};

/// Bounds the heights of `triangles` over a rectangle, which is given by its least and greatest `x` and `z`.
/// Returns the lowest and the highest, or `None` if no triangle comes near. Upright triangles are left out.
pub fn over(triangles: impl Iterator<Item = [DVec3; 3]>, rectangle: [DVec2; 2]) -> Option<[f64; 2]> {
    triangles
        .filter_map(|triangle| of_triangle(triangle, rectangle))
        .reduce(|[low, high], [other_low, other_high]| [low.min(other_low), high.max(other_high)])
}

/// Bounds the triangle's plane over the overlap of its bounding box and the rectangle.
fn of_triangle([a, b, c]: [DVec3; 3], [from, to]: [DVec2; 2]) -> Option<[f64; 2]> {
    let box_min = a.min(b).min(c);
    let box_max = a.max(b).max(c);
    let overlap_min = from.max(box_min.xz());
    let overlap_max = to.min(box_max.xz());
    let normal = (b - a).cross(c - a);
    if !overlap_min.cmple(overlap_max).all() || normal.y == 0.0 {
        return None;
    }
    let gradient = -normal.xz() / normal.y;
    let centre_height = a.y + gradient.dot((overlap_min + overlap_max) / 2.0 - a.xz());
    let half_range = gradient.abs().dot(overlap_max - overlap_min) / 2.0;
    Some([centre_height - half_range, centre_height + half_range].map(|height| height.clamp(box_min.y, box_max.y)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slope_is_bounded_by_its_part_in_the_rectangle() {
        let slope = [DVec3::ZERO, DVec3::new(0.0, 0.0, 8.0), DVec3::new(8.0, 16.0, 0.0)];
        let over_square = |from: f64, to: f64| over([slope].into_iter(), [DVec2::splat(from), DVec2::splat(to)]);
        assert_eq!(over_square(1.0, 2.0), Some([2.0, 4.0]));
        assert_eq!(over_square(-5.0, 20.0), Some([0.0, 16.0]));
        assert_eq!(over_square(9.0, 10.0), None);
    }
}
