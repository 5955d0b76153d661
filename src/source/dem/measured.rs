//! A DEM of which every sample has been read, and whose voids are filled, as a bake needs it.

use super::model::{Dem, Reading};
use super::overlaid::Overlaid;
use crate::options::BakeOptions;
use crate::source::analysis::{Census, PassKey, VoidKind, VoidPresence, fill};
use crate::source::context::Context;
use crate::source::mosaic::{ElevationFile, Mosaic};
use crate::source::raster::{HeightRaster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use std::path::Path;
use std::sync::Arc;

pub struct MeasuredDem {
    /// No value lies outside its policy's range.
    pub dem: Dem,
    /// Its heights, with no voids.
    pub filled: HeightRaster,
    /// The census of the input files. Generated heights have none.
    pub census: Option<Census>,
}

/// Parts of a mosaic that were read before its files were measured, and need not be read again.
pub struct Preloaded {
    /// The [interpretation](Mosaic::interpretation) that they were read with. They are used only if it still holds.
    pub interpretation: u32,
    pub windows: Vec<Window<f32>>,
}

impl MeasuredDem {
    /// Generated heights have no voids and a known range, so nothing is read.
    pub fn of_generated(dem: Dem) -> Self {
        Self { filled: Box::new(Arc::clone(&dem.heights)), dem, census: None }
    }

    /// `files` are those that `paths` name.
    pub fn read(
        files: &[ElevationFile],
        paths: &[&Path],
        preloaded: Option<Preloaded>,
        options: &BakeOptions,
        context: &Context,
    ) -> Result<Self> {
        let mut mosaic = Mosaic::measured(files, paths[0], options, context)?;
        let census = mosaic.statistics.census();
        let voids = if mosaic.may_have_voids { VoidPresence::Expected } else { VoidPresence::Absent };

        let mut key = PassKey { interpretation: mosaic.interpretation, altered: Vec::new() };
        let mut overlays = Vec::new();
        if let Some(preloaded) = preloaded
            && preloaded.interpretation == mosaic.interpretation
        {
            overlays = preloaded.windows;
        }
        for extreme in &mosaic.lost_extremes {
            let sample = Rect::new(extreme.place, IVec2::ONE);
            overlays.push(Window::filled(sample, extreme.value));
            key.altered.push(sample);
        }
        mosaic.heights = Box::new(Overlaid { base: mosaic.heights, overlays });

        let dem = Dem::analyse(mosaic, Reading::Whole(&key), voids, paths, options, context)?;
        let mut filled: HeightRaster = Box::new(Arc::clone(&dem.heights));
        if voids == VoidPresence::Expected {
            if let Some(metres) = options.void_elevation {
                context.note(format_args!("voids were set to {metres} m"));
            }
            filled = fill::without_voids(filled, &dem.policy, key, context)?;
        }
        Ok(Self { dem, filled, census })
    }

    /// Which samples are ground and not a hole. `None` if the map has no holes.
    pub fn solid(&self, rect: Rect) -> Result<Option<Window<bool>>> {
        let policy = &self.dem.policy;
        if policy.outline.is_none() {
            return Ok(None);
        }
        let values = self.dem.heights.read(rect)?;
        Ok(Some(Window::from_fn(rect, |place| !values[place].is_nan() || policy.void_at(place) != VoidKind::Hole)))
    }
}
