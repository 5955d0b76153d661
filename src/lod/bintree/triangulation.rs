//! One view's mesh: which vertices are enabled, how high each is drawn, and the triangles between them.

use super::corners::{Corners, grid_square_triangles, halves, roots, split_vertex};
use super::error_field::{ErrorField, Fields, stored_height};
use crate::lod::view::{Aabb, Placement};
use crate::mesh::triangle::apex_offset;
use glam::{DVec3, IVec2};
use rustc_hash::FxHashMap;

/// A vertex appears at this share of its limit, and has risen to its own height when it reaches the limit.
pub const APPEARS_AT: f32 = 0.75;
/// However low the tolerance is, the mesh stops growing at this many vertices.
const MAX_VERTICES: usize = 3 << 20;

/// A triangle that might be split, as a criterion sees it.
pub struct Candidate {
    /// A box that holds the ground under it, once that is raised to the water.
    pub bounds: Aabb,
    /// Its nested error in drawn metres.
    pub error: f32,
    /// The grid squares along its hypotenuse.
    pub length: f32,
}

/// A sheet whose triangles are being judged.
struct SheetInView<'a> {
    field: &'a ErrorField,
    /// The sheet's north-west corner, in grid squares from the map's.
    corner: IVec2,
    /// The placement of the whole map.
    placement: Placement,
    /// The level of the water in height units.
    water: f32,
}

impl SheetInView<'_> {
    /// Describes a triangle, whose places count from the sheet's corner. It is `None` if all its ground is under water,
    /// since that is drawn level however it is split, unless the Earth is curved.
    fn candidate(&self, corners: Corners, split: IVec2) -> Option<Candidate> {
        let error = f32::from(self.field.at(split).error);
        let [a, b, c] = corners.map(|place| f32::from(self.field.at(place).height));
        let lowest_corner = a.min(b).min(c);
        let highest_corner = a.max(b).max(c);
        let low = lowest_corner - error;
        let high = highest_corner + error;
        let is_under_water = high <= self.water;
        if is_under_water && self.placement.curvature.is_flat() {
            return None;
        }
        // Raising the ground to the water bends it at the shore, and a triangle that spans the shore cuts across that.
        let bend = (self.water - 1.0 - lowest_corner).min(highest_corner - self.water).max(0.0);

        let [from, apex, to] = corners.map(|place| place + self.corner);
        let point =
            |place: IVec2, height: f32| DVec3::new(place.x.into(), height.max(self.water).into(), place.y.into());
        Some(Candidate {
            bounds: self.placement.bounds(point(from.min(apex).min(to), low), point(from.max(apex).max(to), high)),
            error: if is_under_water { 0.0 } else { (error + bend) * self.placement.height_unit() },
            length: (to - from).as_vec2().length(),
        })
    }
}

/// A vertex that is in the mesh.
#[derive(Clone, Copy)]
struct EnabledVertex {
    /// At 0 the vertex lies on its hypotenuse, and at 1 it is at its own height. No ancestor's rise is less.
    rise: f32,
    /// The height that it is drawn at, once that has been worked out.
    height: Option<f32>,
}

/// The vertices that one view enables.
#[derive(Default)]
pub struct Triangulation {
    /// The vertices by their places, in grid squares from the map's corner.
    enabled: FxHashMap<IVec2, EnabledVertex>,
}

impl Triangulation {
    pub fn clear(&mut self) {
        self.enabled.clear();
    }

    /// Enables the active vertices of one sheet, and their ancestors in any sheet.
    ///
    /// `placement` is that of the whole map, and `water` is in height units. `criterion` tells how many times over its
    /// limit a triangle is.
    pub fn activate(
        &mut self,
        fields: &impl Fields,
        sheet: IVec2,
        placement: Placement,
        water: f32,
        criterion: &impl Fn(&Candidate) -> f32,
    ) {
        let Some(field) = fields.field(sheet) else { return };
        let sheet_side = fields.side();
        let sheet = SheetInView { field, corner: sheet * sheet_side, placement, water };

        let mut pending = roots(IVec2::ZERO, sheet_side).to_vec();
        while let Some(corners) = pending.pop() {
            if self.enabled.len() >= MAX_VERTICES {
                return;
            }
            let Some(split) = split_vertex(corners, field.stride) else { continue };
            let Some(candidate) = sheet.candidate(corners, split) else { continue };
            let excess = criterion(&candidate);
            if excess > APPEARS_AT {
                let rise = ((excess - APPEARS_AT) / (1.0 - APPEARS_AT)).min(1.0);
                self.enable(sheet_side, split + sheet.corner, rise);
                pending.extend(halves(corners, split));
            }
        }
    }

    /// Makes sure that no triangle crosses the edge of a square, so that the square can be drawn by itself.
    ///
    /// The square's centre is enabled with no rise, which does not change the surface.
    pub fn isolate(&mut self, sheet_side: i32, corner: IVec2, side: i32) {
        if side > 1 {
            self.enable(sheet_side, corner + side / 2, 0.0);
        }
    }

    /// Puts a vertex and all its ancestors in the mesh, each with at least this rise.
    fn enable(&mut self, sheet_side: i32, vertex: IVec2, rise: f32) {
        // The corners and the centre of a sheet are always in the mesh.
        let in_sheet = vertex & (sheet_side - 1);
        if in_sheet == IVec2::ZERO || in_sheet == IVec2::splat(sheet_side / 2) {
            return;
        }
        // A new vertex starts below any real rise, so that its parents are visited.
        let enabled = self.enabled.entry(vertex).or_insert(EnabledVertex { rise: -1.0, height: None });
        if enabled.rise < rise {
            enabled.rise = rise;
            let to_parent = apex_offset(vertex);
            self.enable(sheet_side, vertex + to_parent, rise);
            self.enable(sheet_side, vertex - to_parent, rise);
        }
    }

    /// The height that a vertex is drawn at. It depends on the vertex alone, so all the triangles that share it agree.
    pub fn height(&mut self, fields: &impl Fields, vertex: IVec2) -> f32 {
        let Some(&EnabledVertex { rise, height }) = self.enabled.get(&vertex) else {
            return stored_height(fields, vertex).unwrap_or(0.0);
        };
        if let Some(known) = height {
            return known;
        }
        let height = match stored_height(fields, vertex) {
            Some(stored) if rise >= 1.0 => stored,
            stored => {
                let on_hypotenuse = self.height_on_hypotenuse(fields, vertex);
                // A vertex that no sheet holds at its present stride stays on the hypotenuse.
                let target = stored.unwrap_or(on_hypotenuse);
                on_hypotenuse + (target - on_hypotenuse) * rise
            }
        };
        self.enabled.insert(vertex, EnabledVertex { rise, height: Some(height) });
        height
    }

    /// The height that the mesh would have at a vertex if that were not enabled.
    fn height_on_hypotenuse(&mut self, fields: &impl Fields, vertex: IVec2) -> f32 {
        let to_end = apex_offset(vertex).perp();
        (self.height(fields, vertex + to_end) + self.height(fields, vertex - to_end)) / 2.0
    }

    /// Calls `emit` with each triangle of a square that has been [isolated](Self::isolate). The corners run
    /// counter-clockwise from above. `emit` is also given the triangulation, so that it can ask for heights.
    pub fn triangles(&mut self, corner: IVec2, side: i32, emit: &mut impl FnMut(&mut Self, Corners)) {
        let mut pending = if side > 1 { roots(corner, side).to_vec() } else { grid_square_triangles(corner).to_vec() };
        while let Some(corners) = pending.pop() {
            match split_vertex(corners, 1) {
                Some(split) if self.enabled.contains_key(&split) => pending.extend(halves(corners, split)),
                _ => emit(self, corners),
            }
        }
    }
}
