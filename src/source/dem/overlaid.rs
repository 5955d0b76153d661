//! Heights of which some parts are held in memory.

use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;

/// The values of `overlays` take the place of those of `base`. Later overlays cover earlier ones.
pub struct Overlaid {
    pub base: HeightRaster,
    pub overlays: Vec<Window<f32>>,
}

impl Overlaid {
    /// An overlay that holds all of one row of `rect`.
    fn overlay_across(&self, rect: Rect, row: i32) -> Option<Rect> {
        let holds_row = |overlay: &Rect| {
            overlay.min.x <= rect.min.x && overlay.end.x >= rect.end.x && (overlay.min.y..overlay.end.y).contains(&row)
        };
        self.overlays.iter().map(|overlay| overlay.rect).find(holds_row)
    }

    /// `rect`, without the rows at its top and its bottom that the overlays hold.
    fn rows_to_read(&self, mut rect: Rect) -> Rect {
        while !rect.is_empty()
            && let Some(overlay) = self.overlay_across(rect, rect.min.y)
        {
            rect.min.y = overlay.end.y;
        }
        while !rect.is_empty()
            && let Some(overlay) = self.overlay_across(rect, rect.end.y - 1)
        {
            rect.end.y = overlay.min.y;
        }
        rect
    }
}

impl Raster<f32> for Overlaid {
    fn size(&self) -> IVec2 {
        self.base.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let needed = self.rows_to_read(rect);
        let mut window =
            if needed.is_empty() { Window::filled(rect, f32::NAN) } else { self.base.read(needed)?.padded(rect) };
        for overlay in &self.overlays {
            window.paste(overlay);
        }
        Ok(window)
    }
}
