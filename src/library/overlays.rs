//! What a program can ask of overlays, and of ways over a map.

use super::map::{GeoBounds, Map};
use super::offscreen::OffscreenRenderer;
use crate::lod::camera::{Camera, DEFAULT_FOV};
use crate::lod::overlay_view;
use crate::overlay::file::Overlay;
use crate::overlay::measure::{Measurement, measure};
use crate::overlay::placed::PlacedOverlay;
use crate::overlay::placing;
use crate::overlay::style::OverlayStyle;
use crate::render::offscreen::check_size;
use crate::render::settings::Settings;
use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::DVec2;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

impl Overlay {
    /// The latitudes and longitudes that it spans, or `None` if it is empty.
    pub fn geo_bounds(&self) -> Option<GeoBounds> {
        let [south, west, north, east] = self.extent()?.bounds();
        Some(GeoBounds { south, west, north, east })
    }
}

impl OffscreenRenderer {
    /// Draws these overlays in every picture from now on, in place of any others. It fails if the map has no place.
    /// One that misses the map is a `tracing` warning.
    pub fn set_overlays(&mut self, overlays: &[Overlay], style: &OverlayStyle) -> Result<()> {
        let placing = placing::place(overlays, style, &**self.renderer.terrain())?;
        placing.warn();
        self.show_placed(Arc::new(placing.placed));
        Ok(())
    }

    /// A camera that frames the overlays in a picture of `size` pixels, or `None` if nothing of them is on the map.
    pub fn overlay_camera(&self, size: [u32; 2], settings: &Settings) -> Result<Option<Camera>> {
        settings.check()?;
        check_size(size.into())?;
        overlay_view::frame(&self.overlays, &**self.renderer.terrain(), settings.space(), size.into(), DEFAULT_FOV)
    }

    pub(crate) fn show_placed(&mut self, placed: Arc<PlacedOverlay>) {
        self.renderer.set_overlays(std::slice::from_ref(&placed));
        self.overlays = placed;
    }
}

impl Map {
    /// Measures the way through some points, each an `[x, z]`, and gives its elevation profile. It may read from disk.
    ///
    /// ```
    /// let map = relievo::Map::bundled()?;
    /// let way = map.measure(&[[1000.0, 1000.0], [1300.0, 600.0]])?;
    /// assert_eq!(way.distance.round(), 500.0);
    /// # Ok::<(), relievo::Error>(())
    /// ```
    pub fn measure(&self, points: &[[f64; 2]]) -> Result<Measurement> {
        if let Some(point) = points.iter().find(|point| !point.iter().all(|metres| metres.abs() <= limits::DISTANCE)) {
            return Err(Error::Invalid(format!("{point:?} is not a position")));
        }
        let points: Vec<_> = points.iter().copied().map(DVec2::from).collect();
        measure(&*self.terrain()?, &[&points], &AtomicBool::new(false))
    }

    /// Measures what lies on the map of an overlay's first track, or else of its first other line. The elevations are
    /// the ground's. It is `None` if there is no such line, and an error if the map has no place.
    pub fn measure_track(&self, overlay: &Overlay) -> Result<Option<Measurement>> {
        let terrain = self.terrain()?;
        let placing = placing::place(std::slice::from_ref(overlay), &OverlayStyle::default(), &*terrain)?;
        placing.warn();
        let track = placing.placed.first_track();
        track.map(|track| measure(&*terrain, &track.runs(), &AtomicBool::new(false))).transpose()
    }
}
