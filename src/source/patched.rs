//! Heights of which some parts are at hand, and the areas in which passes over all the heights go.

use super::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;

/// Each pass goes over the same areas, so that a shard can read one once for them all.
pub fn areas(size: IVec2) -> Vec<Rect> {
    // The largest maps are summed up in blocks that are over 512 samples high.
    let rows = if Rect::of_size(size).area() > 1 << 36 { 2048 } else { 512 };
    Rect::of_size(size).blocks(IVec2::new(16384, rows))
}

/// Tells whether what a shard has found in an area holds for these heights.
#[derive(Default)]
pub struct PassKey {
    /// Differs with the meaning given to the inputs' values.
    pub heights: u32,
    /// Where the heights have since been changed.
    pub altered: Vec<Rect>,
}

impl PassKey {
    /// What to call a pass's finding for an area.
    pub fn name(&self, pass: &str, area: Rect) -> String {
        let is_altered = self.altered.iter().any(|rect| rect.overlaps(area.grown(1)));
        format!("{pass}-{:08x}-{}-{}-{is_altered}", self.heights, area.min.x, area.min.y)
    }
}

/// Later patches cover earlier ones.
pub struct Patched {
    pub heights: HeightRaster,
    pub patches: Vec<Window<f32>>,
}

impl Raster<f32> for Patched {
    fn size(&self) -> IVec2 {
        self.heights.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let (mut missing, wide) = (
            rect,
            self.patches
                .iter()
                .map(|patch| patch.rect)
                .filter(|patch| patch.min.x <= rect.min.x && patch.end.x >= rect.end.x),
        );
        let covering = |row: i32| wide.clone().find(|patch| (patch.min.y..patch.end.y).contains(&row));
        while let Some(patch) = covering(missing.min.y).filter(|_| missing.area() > 0) {
            missing.min.y = patch.end.y;
        }
        while let Some(patch) = covering(missing.end.y - 1).filter(|_| missing.area() > 0) {
            missing.end.y = patch.min.y;
        }
        let mut plane =
            if missing.area() > 0 { self.heights.read(missing)?.padded(rect) } else { Window::filled(rect, f32::NAN) };
        self.patches.iter().for_each(|patch| plane.paste(patch));
        Ok(plane)
    }
}
