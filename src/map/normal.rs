//! The normals of `norm.tqt`, whose axes are east, south and up.

use glam::Vec3A;

/// The normal of a square, from the heights at its corners alone, so that tiles and cells meet with no seam.
/// `rise` is the slope that one unit of height makes across the square.
#[inline]
pub fn of_square([north_west, north_east, south_west, south_east]: [f32; 4], rise: f32) -> Vec3A {
    let fall_to_south_east = north_west - south_east;
    let fall_to_north_east = south_west - north_east;
    let east = (fall_to_south_east + fall_to_north_east) * (rise / 2.0);
    let south = (fall_to_south_east - fall_to_north_east) * (rise / 2.0);
    Vec3A::new(east, south, 1.0).normalize()
}

/// The texel for a direction of any length. Each component, from -1 to 1, is rounded to the nearest of 0 to 255.
#[inline]
pub fn encode(direction: Vec3A) -> [u8; 3] {
    (direction.normalize_or(Vec3A::Z) * 127.5 + 128.0).to_array().map(|channel| channel as u8)
}
