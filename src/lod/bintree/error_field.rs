//! A sheet's heights with their nested errors, worked out once when the sheet is loaded.

use super::corners::{Corners, halves, roots, split_vertex};
use crate::mesh::heightfield::Heightfield;
use crate::mesh::residuals::Residuals;
use crate::mesh::triangle::Triangle;
use glam::IVec2;

/// One vertex of an [`ErrorField`], in height units.
#[derive(Clone, Copy)]
pub struct ErrorSample {
    pub(super) height: i16,
    /// The greatest true error of the triangles that split at this vertex, and of all their descendants.
    pub(super) error: u16,
}

/// A sheet, of which only every `stride`-th sample is kept. The errors are still measured against all the samples.
pub struct ErrorField {
    /// The grid squares between the samples that are kept. It is a power of two.
    pub stride: i32,
    /// The samples in a row.
    row_length: i32,
    /// The samples, row by row.
    pub samples: Vec<ErrorSample>,
}

impl ErrorField {
    pub fn new(heights: Heightfield, stride: i32) -> Self {
        let row_length = heights.size / stride + 1;
        let mut samples = Vec::with_capacity((row_length * row_length) as usize);
        for row in 0..row_length {
            for column in 0..row_length {
                samples.push(ErrorSample { height: heights.at(IVec2::new(column, row) * stride), error: 0 });
            }
        }
        let mut field = Self { stride, row_length, samples };
        if heights.size > 1 {
            for root in roots(IVec2::ZERO, heights.size) {
                field.measure(heights, root);
            }
        }
        field
    }

    /// The sample at a place, which is in grid squares from the sheet's corner and is a multiple of the stride.
    pub(super) fn at(&self, place: IVec2) -> ErrorSample {
        self.samples[self.index(place)]
    }

    fn index(&self, place: IVec2) -> usize {
        let sample = place >> self.stride.trailing_zeros();
        (sample.y * self.row_length + sample.x) as usize
    }

    /// Records the nested errors of a triangle and its descendants at their split vertices, and returns the triangle's.
    fn measure(&mut self, heights: Heightfield, corners: Corners) -> u16 {
        let Some(split) = split_vertex(corners, 1) else { return 0 };
        let [_, apex, _] = corners;
        let mut error = Residuals::new(Triangle::new(apex, split), heights, heights).error().ceil() as u16;
        // If a triangle fits the ground exactly, so do all its descendants.
        if error == 0 || split_vertex(corners, self.stride).is_none() {
            return error;
        }
        for half in halves(corners, split) {
            error = error.max(self.measure(heights, half));
        }
        // The triangle across the hypotenuse shares this vertex, and may have been measured already.
        let index = self.index(split);
        self.samples[index].error = self.samples[index].error.max(error);
        error
    }
}

/// The error fields of a map's sheets.
pub trait Fields {
    /// The grid squares along a sheet. It is a power of two.
    fn side(&self) -> i32;
    /// The field of the sheet at a column and row, if there is one.
    fn field(&self, sheet: IVec2) -> Option<&ErrorField>;
}

/// The stored height of a vertex of the map, from any sheet that has it.
///
/// A vertex on an edge or a corner belongs to several sheets, and only some of those may be held at a fine enough
/// stride.
pub(super) fn stored_height(fields: &impl Fields, vertex: IVec2) -> Option<f32> {
    let side = fields.side();
    for step_back in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
        let sheet = (vertex - step_back) >> side.trailing_zeros();
        let Some(field) = fields.field(sheet) else { continue };
        let is_on_stride = (vertex.x | vertex.y) & (field.stride - 1) == 0;
        if is_on_stride {
            return Some(field.at(vertex - sheet * side).height.into());
        }
    }
    None
}
