//! Where a texture lies on the map.

use crate::export::region::MeshRegion;
use glam::{DVec2, UVec2};

/// Texels are counted from the map's corner, so they line up with those of its tiles, and imagery is copied exactly.
#[derive(Clone, Copy)]
pub struct TexelFrame {
    /// The texels along one grid square.
    pub density: f64,
    /// The whole texels from the map's corner to the texture's.
    pub origin: DVec2,
    pub size: UVec2,
    pub region: MeshRegion,
}

impl TexelFrame {
    /// Covers a region, with `finest_density` halved until neither side is over `most_texels`.
    pub fn new(region: MeshRegion, finest_density: f64, most_texels: u32) -> Self {
        let mut density = finest_density;
        loop {
            let origin = (region.first.as_dvec2() * density).floor();
            let size = ((region.last.as_dvec2() * density).ceil() - origin).as_uvec2();
            if size.max_element() <= most_texels {
                return Self { density, origin, size, region };
            }
            density /= 2.0;
        }
    }

    /// The texture coordinates of a place in grid squares.
    pub fn coordinates_of(&self, place: DVec2) -> DVec2 {
        (place * self.density - self.origin) / self.size.as_dvec2()
    }

    /// The place in grid squares of the middle of a column (axis 0) or a row (axis 1). One that overhangs the region
    /// is moved onto it.
    pub fn middle_of(&self, axis: usize, line: u32) -> f64 {
        let place = (self.origin[axis] + f64::from(line) + 0.5) / self.density;
        place.clamp(self.region.first[axis].into(), f64::from(self.region.last[axis]).next_down())
    }
}
