//! How a pass over all the heights is cut into areas, and how each area's result is named.

use crate::source::raster::Rect;
use glam::IVec2;

const AREA_WIDTH: i32 = 16384;
const AREA_HEIGHT: i32 = 512;
/// A map with more samples than this is summarised in blocks that are over [`AREA_HEIGHT`] high, and needs taller areas.
const HUGE_MAP_SAMPLES: usize = 1 << 36;
const HUGE_AREA_HEIGHT: i32 = 2048;

/// The areas of a raster of `size`, row by row. Every pass uses the same ones, so one reading can serve them all.
pub fn areas(size: IVec2) -> Vec<Rect> {
    let bounds = Rect::of_size(size);
    let height = if bounds.area() > HUGE_MAP_SAMPLES { HUGE_AREA_HEIGHT } else { AREA_HEIGHT };
    bounds.blocks(IVec2::new(AREA_WIDTH, height))
}

/// Identifies the heights that a pass reads, so that a stored result is used only for the heights that it came from.
#[derive(Clone, Default)]
pub struct PassKey {
    /// It differs with the meaning given to the inputs' values: their units and their marks of no data.
    pub interpretation: u32,
    /// Where the heights are no longer those of the mosaic.
    pub altered: Vec<Rect>,
}

impl PassKey {
    /// The name of a pass's result for an area.
    pub fn name(&self, pass: &str, area: Rect) -> String {
        // A pass may look one sample beyond its area.
        let is_altered = self.altered.iter().any(|rect| rect.overlaps(area.grown(1)));
        format!("{pass}-{:08x}-{}-{}-{is_altered}", self.interpretation, area.min.x, area.min.y)
    }
}
