//! The ground as one indexed mesh in the map's own axes, with its texture, as glTF and OBJ hold it.

use super::mesher::RegionMesh;
use super::texture::MeshTexture;
use crate::map::grid::Grid;
use glam::{DVec3, Vec2, Vec3};
use rustc_hash::FxHashMap;

pub struct TexturedSurface {
    /// Metres east, up and south of the map's origin.
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    /// From the texture's north-west corner.
    pub texture_coordinates: Vec<Vec2>,
    /// Counter-clockwise from above.
    pub triangles: Vec<[u32; 3]>,
    /// The texture, as a PNG file.
    pub png: Vec<u8>,
}

impl TexturedSurface {
    /// Joins the blocks, which then share the vertices on their seams.
    pub fn new(mesh: RegionMesh, texture: MeshTexture, grid: &Grid, exaggeration: f64) -> Self {
        let most_vertices = mesh.blocks.iter().map(|block| block.vertices.len()).sum();
        let mut positions = Vec::with_capacity(most_vertices);
        let mut texture_coordinates = Vec::with_capacity(most_vertices);
        let mut triangles = Vec::with_capacity(mesh.ground_count() as usize);
        let mut on_outlines = FxHashMap::default();

        for block in mesh.blocks {
            let mut indices = Vec::with_capacity(block.vertices.len());
            for (number, vertex) in block.vertices.iter().enumerate() {
                let unused = positions.len() as u32;
                let index = if number < block.outline_count {
                    *on_outlines.entry(vertex.place).or_insert(unused)
                } else {
                    unused
                };
                if index == unused {
                    let squares = vertex.place.as_dvec2() / 2.0;
                    let up = exaggeration * grid.elevation(vertex.height.into());
                    positions.push(DVec3::new(squares.x * grid.spacing, up, squares.y * grid.spacing).as_vec3());
                    texture_coordinates.push(texture.frame.coordinates_of(squares).as_vec2());
                }
                indices.push(index);
            }
            triangles.extend(block.ground.iter().map(|&[a, b, c]| [a, c, b].map(|index| indices[index as usize])));
        }
        let normals = normals(&positions, &triangles);
        Self { positions, normals, texture_coordinates, triangles, png: texture.png }
    }

    /// The least and the greatest corner of its bounding box.
    pub fn bounds(&self) -> [Vec3; 2] {
        let positions = self.positions.iter().copied();
        [positions.clone().fold(Vec3::INFINITY, Vec3::min), positions.fold(Vec3::NEG_INFINITY, Vec3::max)]
    }
}

/// Weighting each triangle by its area gives the mean slope of the ground round a vertex, whatever their shapes.
fn normals(positions: &[Vec3], triangles: &[[u32; 3]]) -> Vec<Vec3> {
    let mut sums = vec![Vec3::ZERO; positions.len()];
    for triangle in triangles {
        let [a, b, c] = triangle.map(|index| positions[index as usize]);
        let weighted = (b - a).cross(c - a);
        for &index in triangle {
            sums[index as usize] += weighted;
        }
    }
    for sum in &mut sums {
        *sum = sum.as_dvec3().normalize_or(DVec3::Y).as_vec3();
    }
    sums
}
