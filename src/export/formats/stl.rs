//! Binary STL: the ground, walls and a flat base, as one closed solid. +X is east, +Y north and +Z up.
//!
//! STL has no indices, so a reader joins triangles by their corners' bits. Each coordinate is therefore a function of
//! one whole number alone, whichever triangle it is written for.

use crate::export::mesher::RegionMesh;
use crate::export::options::ExportOptions;
use crate::export::provenance::Provenance;
use crate::export::tin::field::TinVertex;
use crate::map::grid::Grid;
use glam::{DVec2, DVec3, IVec2, IVec3, Vec3, Vec3Swizzles};
use std::io::{self, Write};

const HEADER_BYTES: usize = 80;
/// Four vectors of `f32`, and a `u16` that has no agreed meaning.
const FACET_BYTES: usize = 50;
/// The base's default thickness as a share of the longer side: 2 mm under a print of 100 mm, which does not warp.
const BASE_SHARE: f64 = 0.02;

pub struct PrintableSolid<'a> {
    mesh: &'a RegionMesh,
    /// The place in half squares that is at x = 0 and y = 0.
    origin: DVec2,
    /// The file's units in a half square, and in a unit of height.
    across: f64,
    up: f64,
    /// The z of height 0.
    z_offset: f64,
    base_z: f32,
    /// Along x, y and z, in the file's units.
    pub size: DVec3,
}

impl<'a> PrintableSolid<'a> {
    /// A print stands on z = 0 with its corner at the origin. A solid in metres has its true elevations, and its
    /// origin at the map's south-west corner, so that parts of one map fit together.
    pub fn new(mesh: &'a RegionMesh, grid: &Grid, options: &ExportOptions) -> Self {
        let vertices = mesh.blocks.iter().flat_map(|block| &block.vertices);
        let points = vertices.map(|vertex| vertex.place.extend(vertex.height.into()));
        let low = points.clone().fold(IVec3::MAX, IVec3::min).as_dvec3();
        let high = points.fold(IVec3::MIN, IVec3::max).as_dvec3();
        let longer_side = (high - low).xy().max_element();

        let units_in_metre = options.width.map_or(1.0, |width| width / (longer_side * grid.spacing / 2.0));
        let across = units_in_metre * grid.spacing / 2.0;
        let up = units_in_metre * options.exaggeration * grid.height_unit;
        let thickness = options.base.unwrap_or(BASE_SHARE * longer_side * across);
        let size = (high - low) * DVec3::new(across, across, up) + thickness * DVec3::Z;

        if options.width.is_some() {
            let origin = DVec2::new(low.x, high.y);
            return Self { mesh, origin, across, up, z_offset: thickness - low.z * up, base_z: 0.0, size };
        }
        let z_offset = options.exaggeration * grid.base_elevation;
        let lowest = z_offset + low.z * up;
        // A thin base under high ground must not round to the ground's own level.
        let base_z = ((lowest - thickness) as f32).min((lowest as f32).next_down());
        Self { mesh, origin: DVec2::new(0.0, 2.0 * f64::from(grid.extent.y)), across, up, z_offset, base_z, size }
    }

    pub fn write(&self, out: &mut dyn Write, provenance: &Provenance) -> io::Result<()> {
        out.write_all(&header(provenance))?;
        out.write_all(&(self.mesh.triangle_count() as u32).to_le_bytes())?;
        let mut facets = Vec::new();
        for block in &self.mesh.blocks {
            facets.clear();
            let tops: Vec<_> = block.vertices.iter().map(|&vertex| self.top(vertex)).collect();
            // The blocks go clockwise from above, and a facet goes counter-clockwise from outside.
            for &[a, b, c] in &block.ground {
                facets.push(facet([a, c, b].map(|index| tops[index as usize])));
            }
            for &[from, to] in &block.walls {
                facets.push(facet([self.top(from), self.top(to), self.foot(to.place)]));
                facets.push(facet([self.top(from), self.foot(to.place), self.foot(from.place)]));
            }
            facets.extend(block.base.iter().map(|places| facet(places.map(|place| self.foot(place)))));
            out.write_all(facets.as_flattened())?;
        }
        Ok(())
    }

    fn top(&self, vertex: TinVertex) -> Vec3 {
        self.foot(vertex.place).with_z((self.z_offset + f64::from(vertex.height) * self.up) as f32)
    }

    fn foot(&self, place: IVec2) -> Vec3 {
        let east = (f64::from(place.x) - self.origin.x) * self.across;
        let north = (self.origin.y - f64::from(place.y)) * self.across;
        Vec3::new(east as f32, north as f32, self.base_z)
    }
}

/// The header must not start with "solid", which marks an STL in text.
fn header(provenance: &Provenance) -> [u8; HEADER_BYTES] {
    let text = format!("Relievo: {}", provenance.credit.as_ref().unwrap_or(&provenance.name));
    let mut header = [b' '; HEADER_BYTES];
    for (byte, character) in header.iter_mut().zip(text.chars()) {
        if character.is_ascii_graphic() {
            *byte = character as u8;
        }
    }
    header
}

fn facet(corners: [Vec3; 3]) -> [u8; FACET_BYTES] {
    let [a, b, c] = corners.map(Vec3::as_dvec3);
    let normal = (b - a).cross(c - a).normalize_or_zero().as_vec3();
    let vectors = [normal, corners[0], corners[1], corners[2]];
    let mut facet = [0; FACET_BYTES];
    facet[..size_of_val(&vectors)].copy_from_slice(bytemuck::cast_slice(&vectors));
    facet
}
