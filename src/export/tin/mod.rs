//! The mesh of one block of samples: a triangulated irregular network within a given error of all of them.
//!
//! The [`outline`] is fixed first, from the samples along it alone, so blocks meet without knowing of each other. It
//! is triangulated as a [`polygon`], then [`refine`] adds vertices inside it, and [`thin`] takes the needless away.

pub mod field;
mod outline;
mod polygon;
mod refine;
mod thin;
mod topology;

use field::{SampleBlock, TinVertex};
use glam::IVec2;
use outline::StraightRun;
use topology::{NONE, Tin};

/// Where a block lies. All are in half squares.
#[derive(Clone, Copy)]
pub struct BlockSetting {
    /// The block's north-west corner, from the map's.
    pub corner: IVec2,
    /// The north-west and south-east corners of all that is being meshed, from the map's.
    pub whole: [IVec2; 2],
}

impl BlockSetting {
    /// Whether a run lies along a border with another block.
    fn is_seam(self, run: &StraightRun, block: &SampleBlock) -> bool {
        let start = run[0].place;
        let is_along_border = |axis: usize| {
            let is_on_border = start[axis] == 0 || start[axis] == 2 * block.squares[axis];
            let is_on_rim = self.whole.iter().any(|corner| corner[axis] == self.corner[axis] + start[axis]);
            start[axis] == run[1].place[axis] && is_on_border && !is_on_rim
        };
        is_along_border(0) || is_along_border(1)
    }

    fn on_map(self, vertex: TinVertex) -> TinVertex {
        TinVertex { place: self.corner + vertex.place, ..vertex }
    }
}

/// Places are in half squares from the map's corner. Triangles and walls go clockwise as seen from above.
#[derive(Default)]
pub struct BlockMesh {
    pub vertices: Vec<TinVertex>,
    /// So many of the vertices, from the first, are on the outline. Other blocks may have them too.
    pub outline_count: usize,
    pub ground: Vec<[u32; 3]>,
    /// The top edge of each wall of a solid.
    pub walls: Vec<[TinVertex; 2]>,
    /// The triangles of a solid's base.
    pub base: Vec<[IVec2; 3]>,
    /// The most that any sample is from the ground, in height units.
    pub error: f64,
}

impl BlockMesh {
    /// Meshes the ground to within `tolerance` height units. A mesh that `is_solid` gets walls and a base too.
    pub fn new(block: &SampleBlock, setting: BlockSetting, tolerance: f64, is_solid: bool) -> Self {
        let rings = outline::trace(block, tolerance);
        let mut tin = triangulate(&rings, block, |_| true);
        let first_inside = tin.vertices.len();
        refine::insert_until_within(&mut tin, block, tolerance);
        thin::remove_needless(&mut tin, first_inside as u32, block, tolerance);

        let mut mesh = Self::compacted(&tin, setting);
        mesh.outline_count = first_inside - polygon::FRAME_CORNERS as usize;
        mesh.error =
            tin.triangles().map(|triangle| block.worst_under(tin.corners(triangle), 1).error).fold(0.0, f64::max);
        if is_solid {
            mesh.close(&rings, block, setting);
        }
        mesh
    }

    pub fn triangle_count(&self) -> u64 {
        (self.ground.len() + 2 * self.walls.len() + self.base.len()) as u64
    }

    /// The triangles that are left, and the vertices that they use, in the same order.
    fn compacted(tin: &Tin, setting: BlockSetting) -> Self {
        let mut is_used = vec![false; tin.vertices.len()];
        for index in tin.triangles().flat_map(|triangle| tin.indices(triangle)) {
            is_used[index as usize] = true;
        }
        let mut vertices = Vec::new();
        let mut new_indices = vec![NONE; is_used.len()];
        for index in (0..is_used.len()).filter(|&index| is_used[index]) {
            new_indices[index] = vertices.len() as u32;
            vertices.push(setting.on_map(tin.vertices[index]));
        }
        let renumbered = |triangle| tin.indices(triangle).map(|index| new_indices[index as usize]);
        let mut ground: Vec<_> = tin.triangles().map(renumbered).collect();
        vertices.shrink_to_fit();
        ground.shrink_to_fit();
        Self { vertices, ground, ..Self::default() }
    }

    /// Adds the walls and the base. The base needs the foot of every wall, but only the ends of a seam.
    fn close(&mut self, rings: &[Vec<StraightRun>], block: &SampleBlock, setting: BlockSetting) {
        let has_wall = |run: &StraightRun| !setting.is_seam(run, block);
        for run in rings.iter().flatten().filter(|run| has_wall(run)) {
            self.walls.extend(run.windows(2).map(|ends| [setting.on_map(ends[0]), setting.on_map(ends[1])]));
        }
        let base = triangulate(rings, block, has_wall);
        let places = |triangle| base.corners(triangle).map(|corner| setting.on_map(corner).place);
        self.base = base.triangles().map(places).collect();
    }
}

/// Triangulates rings through the ends of all their runs, and the other vertices of the runs that are `detailed`.
fn triangulate(rings: &[Vec<StraightRun>], block: &SampleBlock, detailed: impl Fn(&StraightRun) -> bool) -> Tin {
    let mut polygons = Vec::with_capacity(rings.len());
    for ring in rings {
        let mut polygon = Vec::new();
        for run in ring {
            let count = if detailed(run) { run.len() - 1 } else { 1 };
            polygon.extend_from_slice(&run[..count]);
        }
        polygons.push(polygon);
    }
    polygon::triangulate(&polygons, 2 * block.squares)
}
