//! The bintree method's mesh for one view, in host memory.
//!
//! [`lod::bintree`](crate::lod::bintree) decides which vertices are enabled, by the [`SplitCriterion`] here. The mesh
//! is then read out piece by piece, so that each piece is one range of indices that can be drawn with its own tiles.

use super::sheet::SheetContents;
use super::sheets::{SheetPiece, Sheets, bears_on_window};
use crate::gpu::frames::Frame;
use crate::gpu::pools::Footprint;
use crate::gpu::staging::Stager;
use crate::lod::bintree::{Candidate, ErrorField, Fields, Triangulation};
use crate::lod::rules::{Criterion, DistanceRule, RULE_SIDE, Tuning};
use crate::lod::select::Culling;
use crate::lod::view::{Detail, Placement, View};
use crate::map::grid::Grid;
use crate::mesh::heightfield::Heightfield;
use crate::render::passes::ground::Piece;
use crate::support::error::Result;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, IVec2, Vec3, Vec3A, Vec4};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The pixels along the focus, which is the square of the picture that has full detail under the focus criterion.
const FOCUS_SIDE: f64 = 100.0;
/// In the focus a triangle is split down to this size on screen, as the side in pixels of a square that holds it.
const FOCUS_TRIANGLE: f32 = 2.0;
/// In the focus a smaller triangle is split only for more pixels of error than this.
const FOCUS_ERROR: f32 = 1.0;

impl SheetContents for ErrorField {
    type Loaded = Self;

    fn load(heights: Heightfield, stride: i32, _: &Stager) -> Self {
        Self::new(heights, stride)
    }

    /// The field stays in host memory, but counts against the budget all the same.
    fn footprint(field: &Self) -> Footprint {
        Footprint { other_bytes: size_of_val(&field.samples[..]) as u64, ..Footprint::default() }
    }

    fn upload_bytes(_: &Self) -> u64 {
        0
    }

    fn upload(field: Self, _: &mut Frame) -> Result<Self> {
        Ok(field)
    }
}

impl Fields for Sheets<ErrorField> {
    fn side(&self) -> i32 {
        self.sizes.side as i32
    }

    fn field(&self, sheet: IVec2) -> Option<&ErrorField> {
        self.best(sheet).map(|best| &best.contents)
    }
}

/// All that the mesh depends on, apart from the sheets and the pieces.
#[derive(Clone, Copy, PartialEq)]
pub struct MeshInputs {
    pub view: View,
    pub detail: Detail,
    /// The eased tolerance in pixels, which takes the place of the one in `detail`.
    pub tolerance: f32,
    pub tuning: Tuning,
    pub culling: Culling,
    /// The level of the water in height units, or less than any ground.
    pub water: f32,
}

impl MeshInputs {
    pub fn criterion(self, grid: &Grid) -> SplitCriterion {
        let whole_view = self.view.whole();
        let focus_centre = DVec2::from(self.tuning.focus) * whole_view.size.as_dvec2();
        SplitCriterion {
            inputs: self,
            rule: DistanceRule::new(grid, &self.tuning, RULE_SIDE, self.detail.lod_bias),
            forward: self.view.axes.z_axis.as_vec3a(),
            whole_view,
            focus: whole_view.narrowed(focus_centre, DVec2::splat(FOCUS_SIDE)),
            // The focus takes every error there is, unless the budget is too small for that.
            least_focus_error: grid.height_unit as f32 * self.detail.lod_bias / 2.0,
            spacing: grid.spacing as f32,
        }
    }
}

/// Judges triangles by whichever [`Criterion`] is set, with all that is the same for a view worked out once.
pub struct SplitCriterion {
    inputs: MeshInputs,
    rule: DistanceRule,
    /// The direction of the view.
    forward: Vec3A,
    /// The view of the whole picture, of which that of the inputs may be a window.
    whole_view: View,
    /// The view through the focus alone.
    focus: View,
    /// The metres of error below which the focus leaves a triangle whole.
    least_focus_error: f32,
    /// The metres along a grid square.
    spacing: f32,
}

impl SplitCriterion {
    /// How many times over its limit a triangle is.
    #[inline]
    pub fn excess(&self, triangle: &Candidate) -> f32 {
        let MeshInputs { view, tolerance, tuning, culling, .. } = &self.inputs;
        let Candidate { bounds, error, length } = triangle;
        let length = length * self.spacing;
        let is_culled = *culling != Culling::Off && !self.whole_view.sees(bounds);
        if is_culled || !bears_on_window(view, bounds, length) {
            return 0.0;
        }
        match tuning.criterion {
            Criterion::Error => view.screen_space_error(error + view.sag_error(length), bounds.distance()) / tolerance,
            Criterion::Distance => self.distance_excess(triangle),
            Criterion::Focus => self.focus_excess(triangle),
        }
    }

    /// The triangle's length, over what the distance rule allows at its least depth along the view direction.
    fn distance_excess(&self, Candidate { bounds, length, .. }: &Candidate) -> f32 {
        let depth = (self.forward * bounds.low).min(self.forward * bounds.high).element_sum();
        length * self.rule.level(depth) / (2 * RULE_SIDE) as f32
    }

    /// A triangle in the focus is over its limit if it has any error and is large on screen, or if its error shows.
    fn focus_excess(&self, Candidate { bounds, error, length }: &Candidate) -> f32 {
        if !self.focus.sees(bounds) {
            return 0.0;
        }
        let MeshInputs { view, detail, .. } = &self.inputs;
        let distance = bounds.distance().max(1e-6);
        let width = length * self.spacing;
        // The triangle faces the eye by as much as the eye looks down on it, and by its own slope.
        let facing = (view.steepness(bounds.high.y, distance) + (bounds.high.y - bounds.low.y) / width).min(1.0);

        let size_excess = view.screen_space_error(width * facing.sqrt(), distance) / FOCUS_TRIANGLE;
        let any_error_excess = error / self.least_focus_error;
        let visible_error_excess = view.screen_space_error(*error, distance) / (FOCUS_ERROR * detail.lod_bias);
        any_error_excess.min(size_excess).max(visible_error_excess)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BintreeVertex {
    /// The grid squares east and south of the cell's corner.
    place: [u16; 2],
    /// The height in height units, before it is raised to the water.
    height: f32,
}

impl BintreeVertex {
    /// The position in grid squares and height units, once the vertex has been raised to the `water`.
    fn flooded_position(self, water: f32) -> Vec3 {
        let [x, z] = self.place;
        Vec3::new(x.into(), self.height.max(water), z.into())
    }
}

/// The square of the map whose triangles a piece draws, in grid squares.
struct DrawnSquare {
    corner: IVec2,
    side: i32,
}

impl DrawnSquare {
    fn of(piece: &Piece, grid: &Grid) -> Self {
        Self { corner: grid.node_corner(piece.drawn).as_ivec2(), side: piece.drawn.quad.side(grid.cell_size) as i32 }
    }
}

/// The vertex and index arrays of a mesh.
#[derive(Default)]
struct Arrays {
    vertices: Vec<BintreeVertex>,
    /// With flat shading, this holds the normal and the mean height of each vertex's triangle. Otherwise it is empty.
    faces: Vec<Vec4>,
    indices: Vec<u32>,
    /// The index of the vertex at each place on the map, for the piece that is being added.
    index_of_place: FxHashMap<IVec2, u32>,
}

impl Arrays {
    fn clear(&mut self) {
        self.vertices.clear();
        self.faces.clear();
        self.indices.clear();
    }

    /// Adds a triangle that shares its vertices with the other triangles of its piece.
    fn add_smooth_triangle(&mut self, corners: [IVec2; 3], mut vertex_at: impl FnMut(IVec2) -> BintreeVertex) {
        for place in corners {
            let next_index = self.vertices.len() as u32;
            let index = *self.index_of_place.entry(place).or_insert(next_index);
            if index == next_index {
                self.vertices.push(vertex_at(place));
            }
            self.indices.push(index);
        }
    }

    /// Adds a triangle with vertices of its own, for flat shading. `scale` turns a position into metres.
    fn add_flat_triangle(&mut self, corners: [BintreeVertex; 3], scale: Vec3, water: f32) {
        let [a, b, c] = corners.map(|corner| corner.flooded_position(water));
        let normal = ((b - a) * scale).cross((c - a) * scale).normalize_or(Vec3::Y);
        let mean_height = corners.iter().map(|corner| corner.height).sum::<f32>() / 3.0;
        // A baked sea lies at the water's level to within rounding, and counts as under it.
        let face_height = if mean_height <= water + 0.5 { water - 1.0 } else { mean_height };

        let first_index = self.vertices.len() as u32;
        self.indices.extend(first_index..first_index + 3);
        self.faces.extend([normal.extend(face_height); 3]);
        self.vertices.extend(corners);
    }
}

/// The triangles of all the pieces in view. Its memory is used again for each new view.
#[derive(Default)]
pub struct BintreeMesh {
    triangulation: Triangulation,
    arrays: Arrays,
    /// The range of the indices that belongs to each piece.
    pub piece_indices: Vec<Range<u32>>,
}

impl BintreeMesh {
    /// Builds the mesh for the pieces that `sheets` has listed.
    pub fn rebuild(&mut self, sheets: &Sheets<ErrorField>, grid: &Grid, inputs: MeshInputs) {
        let _span = tracing::info_span!("build the bintree").entered();
        self.enable_vertices(sheets, grid, inputs);
        self.arrays.clear();
        self.piece_indices.clear();
        for SheetPiece { piece, .. } in &sheets.pieces {
            let first_index = self.arrays.indices.len() as u32;
            self.add_piece(piece, sheets, grid, &inputs);
            self.piece_indices.push(first_index..self.arrays.indices.len() as u32);
        }
    }

    /// Enables the vertices that the criterion asks for, and those that keep every triangle within one piece.
    fn enable_vertices(&mut self, sheets: &Sheets<ErrorField>, grid: &Grid, inputs: MeshInputs) {
        let placement = Placement::of_map(&inputs.view, grid);
        let criterion = inputs.criterion(grid);
        let excess = |triangle: &Candidate| criterion.excess(triangle);
        self.triangulation.clear();
        for pieces in sheets.pieces.chunk_by(|a, b| a.sheet == b.sheet) {
            self.triangulation.activate(sheets, pieces[0].sheet, placement, inputs.water, &excess);
            for SheetPiece { piece, .. } in pieces {
                let square = DrawnSquare::of(piece, grid);
                self.triangulation.isolate(sheets.side(), square.corner, square.side);
            }
        }
    }

    fn add_piece(&mut self, piece: &Piece, sheets: &Sheets<ErrorField>, grid: &Grid, inputs: &MeshInputs) {
        let cell_corner = grid.cell_corner(piece.node.cell).as_ivec2();
        let square = DrawnSquare::of(piece, grid);
        self.arrays.index_of_place.clear();
        self.triangulation.triangles(square.corner, square.side, &mut |triangulation, corners| {
            let vertex_at = |place: IVec2| BintreeVertex {
                place: (place - cell_corner).as_u16vec2().into(),
                height: triangulation.height(sheets, place),
            };
            if inputs.tuning.flat {
                self.arrays.add_flat_triangle(corners.map(vertex_at), grid.scale().as_vec3(), inputs.water);
            } else {
                self.arrays.add_smooth_triangle(corners, vertex_at);
            }
        });
    }

    /// The bytes to put end to end in a buffer: the faces, the vertices, the indices, and padding that keeps the
    /// buffer from being empty.
    pub fn parts(&self) -> [&[u8]; 4] {
        let Arrays { faces, vertices, indices, .. } = &self.arrays;
        [bytemuck::cast_slice(faces), bytemuck::cast_slice(vertices), bytemuck::cast_slice(indices), &[0; 4]]
    }

    /// Where the vertices begin among the [`parts`](Self::parts), in bytes.
    pub fn vertex_offset(&self) -> u64 {
        size_of_val(&self.arrays.faces[..]) as u64
    }

    /// Where the indices begin among the [`parts`](Self::parts), in bytes.
    pub fn index_offset(&self) -> u64 {
        self.vertex_offset() + size_of_val(&self.arrays.vertices[..]) as u64
    }

    /// The triangles of a range of indices, raised to the `water`, in grid squares from the cell's corner and height
    /// units.
    pub fn triangles(&self, indices: &Range<u32>, water: f32) -> impl Iterator<Item = [DVec3; 3]> {
        let position = move |index: u32| self.arrays.vertices[index as usize].flooded_position(water).as_dvec3();
        let (triangles, _) = self.arrays.indices[indices.start as usize..indices.end as usize].as_chunks();
        triangles.iter().map(move |corners| corners.map(position))
    }
}
