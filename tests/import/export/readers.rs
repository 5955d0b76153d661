//! Readers of STL, glTF and OBJ, and checks of a mesh, that share no code with the exporter.

use crate::common::{decode_png, word};
use crate::kit::Grid;
use glam::{DVec2, DVec3, Vec3, Vec3Swizzles};
use serde_json::Value;
use std::collections::{HashMap, HashSet};

/// A mesh in the map's axes, in which corners with the same bits are one vertex.
pub struct Mesh {
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[usize; 3]>,
}

impl Mesh {
    /// `south_edge` is the z of the file's y = 0.
    pub fn of_stl(file: &[u8], south_edge: f64) -> Self {
        assert_eq!(file.len(), 84 + 50 * word(file, 80));
        let mut mesh = Self { positions: Vec::new(), triangles: Vec::new() };
        let mut known = HashMap::new();
        for facet in file[84..].chunks(50) {
            let [normal, a, b, c] = bytemuck::pod_read_unaligned::<[Vec3; 4]>(&facet[..48]).map(Vec3::as_dvec3);
            assert!((b - a).cross(c - a).normalize().dot(normal) > 0.999);
            let triangle = [a, b, c].map(|corner| {
                *known.entry(corner.to_array().map(f64::to_bits)).or_insert_with(|| {
                    mesh.positions.push(DVec3::new(corner.x, corner.z, south_edge - corner.y));
                    mesh.positions.len() - 1
                })
            });
            mesh.triangles.push(triangle);
        }
        mesh
    }

    fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|triangle| triangle.map(|index| self.positions[index]))
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        [DVec3::min, DVec3::max].map(|pick| self.positions.iter().copied().reduce(pick).unwrap())
    }

    /// The edges that only one triangle has. No two triangles may run along an edge the same way.
    pub fn open_edges(&self) -> Vec<[DVec3; 2]> {
        let edges: HashSet<_> = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        assert_eq!(edges.len(), 3 * self.triangles.len());
        let open = edges.iter().filter(|[from, to]| !edges.contains(&[*to, *from]));
        open.map(|edge| edge.map(|index| self.positions[index])).collect()
    }

    /// Checks that it is closed, that the triangles round each vertex make one fan, and that its underside is flat.
    pub fn assert_solid(&self) {
        assert_eq!(self.open_edges().len(), 0);
        let mut fans = vec![HashMap::new(); self.positions.len()];
        for &[a, b, c] in &self.triangles {
            for [centre, from, to] in [[a, b, c], [b, c, a], [c, a, b]] {
                fans[centre].insert(from, to);
            }
        }
        for fan in fans {
            let first = *fan.keys().next().unwrap();
            let round = std::iter::successors(Some(first), |spoke| Some(fan[spoke]).filter(|&next| next != first));
            assert_eq!(round.count(), fan.len());
        }
        let base = self.bounds()[0].y;
        for corners @ [a, b, c] in self.corners() {
            let faces_down = (b - a).cross(c - a).y < 0.0;
            assert_eq!(faces_down, corners.iter().all(|corner| corner.y == base));
        }
    }

    /// The area of the triangles that face up, as seen from above.
    pub fn plan_area(&self) -> f64 {
        self.corners().map(|[a, b, c]| (b - a).cross(c - a).y.max(0.0) / 2.0).sum()
    }

    /// The most that a sample is from the ground. Every sample must be covered, and no void.
    pub fn error_against(&self, grid: &Grid, spacing: f64) -> f64 {
        let mut errors = vec![None; grid.values.len()];
        for corners in self.corners().filter(|&[a, b, c]| (b - a).cross(c - a).y > 0.0) {
            let [a, b, c] = corners.map(|corner| corner.xz() / spacing);
            let first = a.min(b).min(c).ceil().as_usizevec2();
            let last = a.max(b).max(c).as_usizevec2();
            for row in first.y..=last.y {
                for column in first.x..=last.x {
                    let place = DVec2::new(column as f64, row as f64);
                    let weight = |from: DVec2, to: DVec2| (from - place).perp_dot(to - place) / (b - a).perp_dot(c - a);
                    let weights = DVec3::new(weight(b, c), weight(c, a), weight(a, b));
                    if weights.min_element() >= 0.0 {
                        let height = weights.dot(corners.map(|corner| corner.y).into());
                        errors[row * grid.width + column] = Some((height - grid.at(column, row)).abs());
                    }
                }
            }
        }
        assert!(errors.iter().zip(&grid.values).all(|(error, value)| error.is_none() == value.is_nan()));
        errors.into_iter().flatten().fold(0.0, f64::max)
    }
}

/// A mesh with its normals and its texture.
pub struct Surface {
    pub mesh: Mesh,
    pub normals: Vec<DVec3>,
    /// From the top left corner of the texture.
    pub coordinates: Vec<DVec2>,
    pub png: Vec<u8>,
}

impl Surface {
    pub fn document_of(glb: &[u8]) -> Value {
        assert!(glb.starts_with(b"glTF") && word(glb, 8) == glb.len() && glb.len().is_multiple_of(4));
        serde_json::from_slice(&glb[20..][..word(glb, 12)]).unwrap()
    }

    pub fn of_glb(file: &[u8]) -> Self {
        let document = Self::document_of(file);
        let number = |value: &Value| value.as_u64().unwrap() as usize;
        let view = |user: &Value| {
            let view = &document["bufferViews"][number(&user["bufferView"])];
            &file[28 + word(file, 12) + number(&view["byteOffset"])..][..number(&view["byteLength"])]
        };
        let primitive = &document["meshes"][0]["primitives"][0];
        let accessor = |index: &Value| view(&document["accessors"][number(index)]);
        let floats = |name: &str| {
            let floats: Vec<f32> = bytemuck::pod_collect_to_vec(accessor(&primitive["attributes"][name]));
            floats.into_iter().map(f64::from).collect::<Vec<_>>()
        };
        let vectors = |name| floats(name).chunks(3).map(DVec3::from_slice).collect();
        let triangles = accessor(&primitive["indices"]).chunks(12).map(|bytes| [0, 4, 8].map(|at| word(bytes, at)));
        Self {
            mesh: Mesh { positions: vectors("POSITION"), triangles: triangles.collect() },
            normals: vectors("NORMAL"),
            coordinates: floats("TEXCOORD_0").chunks(2).map(DVec2::from_slice).collect(),
            png: view(&document["images"][0]).to_vec(),
        }
    }

    /// `read` gives a file by its name.
    pub fn of_obj(name: &str, read: impl Fn(&str) -> Vec<u8>) -> Self {
        let lines = |file: &str, keyword: &str| {
            let text = String::from_utf8(read(file)).unwrap();
            let rests = text.lines().filter_map(|line| line.strip_prefix(keyword)?.strip_prefix(' '));
            rests.map(|rest| rest.split(' ').map(String::from).collect::<Vec<_>>()).collect::<Vec<_>>()
        };
        let number = |word: &String| f64::from(word.parse::<f32>().unwrap());
        let vectors =
            |keyword| lines(name, keyword).iter().map(|words| [0, 1, 2].map(|n| number(&words[n])).into()).collect();
        let index = |word: &String| word.split('/').next().unwrap().parse::<usize>().unwrap() - 1;
        let triangles = lines(name, "f").iter().map(|words| [0, 1, 2].map(|n| index(&words[n]))).collect();
        Self {
            mesh: Mesh { positions: vectors("v"), triangles },
            normals: vectors("vn"),
            coordinates: lines(name, "vt")
                .iter()
                .map(|words| DVec2::new(number(&words[0]), 1.0 - number(&words[1])))
                .collect(),
            png: read(&lines(&lines(name, "mtllib")[0][0], "map_Kd")[0][0]),
        }
    }

    /// The colour of the texel at each vertex.
    pub fn colors(&self) -> Vec<[u8; 3]> {
        let [width, height] = [16, 20].map(|at| (word(&self.png, at) as u32).swap_bytes() as usize);
        let samples = decode_png(&self.png);
        let color_at = |place: &DVec2| {
            assert!(place.min_element() >= 0.0 && place.max_element() <= 1.0);
            let column = ((place.x * width as f64) as usize).min(width - 1);
            let row = ((place.y * height as f64) as usize).min(height - 1);
            samples.as_chunks().0[row * width + column]
        };
        self.coordinates.iter().map(color_at).collect()
    }
}
