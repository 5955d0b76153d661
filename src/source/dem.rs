//! Elevation files become one digital elevation model (DEM): a grid of squares in metres, with no voids.

use super::context::Context;
use super::cover::{Coarseness, Cover, RawGround};
use super::elevation::ElevationFile;
use super::georef::Georef;
use super::joined::{self, Joined};
use super::patched::{PassKey, Patched};
use super::raster::Units;
use super::raster::{Derived, HeightRaster, Raster, Rect, Window};
use super::statistics::Statistics;
use super::voids;
use crate::geo::place::Place;
use crate::options::{BakeOptions, Voids};
use crate::support::error::Result;
use glam::IVec2;
use std::path::Path;
use std::sync::Arc;

pub struct Dem {
    pub name: String,
    /// At least two samples each way, none of them a void unless this is an estimate.
    pub heights: HeightRaster,
    /// Metres between samples.
    pub spacing: f64,
    /// The scale is positive.
    pub units: Units,
    /// No value lies outside this.
    pub range: [f32; 2],
    /// The values that were measured, rather than filled in, are whole numbers.
    pub is_whole: bool,
    /// Samples of the inputs that had no data.
    pub voids: u64,
    /// Differs if any value of the inputs does.
    pub digest: u64,
    pub cover: Arc<Cover>,
    pub place: Option<Place>,
    /// The heights with their voids, if some are holes.
    pub(super) measured: Option<Arc<dyn Raster<f32>>>,
    pub(super) georef: Option<Georef>,
}

/// Heights that a program makes up. They are whole numbers, with no voids, and lie nowhere on Earth.
pub struct GeneratedHeights {
    pub name: String,
    pub heights: HeightRaster,
    /// Metres between samples.
    pub spacing: f64,
    pub units: Units,
    /// No value lies outside this.
    pub range: [f32; 2],
}

impl Dem {
    pub fn generated(generated: GeneratedHeights) -> Self {
        let GeneratedHeights { name, heights, spacing, units, range } = generated;
        let cover = Arc::default();
        Self {
            name,
            heights,
            spacing,
            units,
            range,
            is_whole: true,
            voids: 0,
            digest: 0,
            cover,
            place: None,
            measured: None,
            georef: None,
        }
    }

    /// `files` are those that `paths` name.
    pub fn load(
        files: Vec<ElevationFile>,
        kept: Option<(u32, Vec<Window<f32>>)>,
        paths: &[&Path],
        options: &BakeOptions,
        context: &Context,
    ) -> Result<Self> {
        let inputs = files.iter().enumerate().map(|(number, file)| file.measured(number, options, context));
        let joined = Joined::of(inputs.collect::<Result<_>>()?, paths[0], options, context)?;
        let Joined { heights, spacing, georef, units, statistics, is_exact, may_have_voids, key, extremes } = joined;
        let mut patches = kept.filter(|(own, _)| *own == key).map_or_else(Vec::new, |(_, patches)| patches);
        patches.extend(extremes.iter().map(|&(place, value)| Window::filled(Rect::new(place, IVec2::ONE), value)));
        let measured: Arc<dyn Raster<f32>> = Arc::new(Patched { heights, patches });
        let key = PassKey {
            heights: key,
            altered: extremes.iter().map(|&(place, _)| Rect::new(place, IVec2::ONE)).collect(),
        };

        let ([low, high], place) = (statistics.range(), georef.as_ref().and_then(Georef::place));
        let mut range = [low, high];
        let ground = RawGround {
            heights: &measured,
            key: &key,
            units,
            spacing,
            range,
            is_stepped: statistics.is_whole,
            may_have_voids,
            is_georeferenced: georef.is_some(),
            place: place.as_ref(),
            coarseness: Coarseness::Exact,
        };
        let cover = Arc::new(context.once("cover", |context| Cover::find(&ground, options, context))?);
        let (mut heights, mut key): (HeightRaster, _) = (Box::new(Arc::clone(&measured)), key);
        if let Some(metres) = options.void_elevation.filter(|_| may_have_voids) {
            context.note(format_args!("voids were set to {metres} m"));
            let level = units.value(metres);
            range = [low.min(level), high.max(level)];
            heights = Box::new(Derived {
                source: heights,
                function: move |value: f32| if value.is_nan() { level } else { value },
            });
        } else if may_have_voids {
            if cover.has_voids_of(Voids::Sea) {
                let level = units.value(0.0);
                range = [low.min(level), high.max(level)];
                heights = Box::new(WithSea { heights, cover: Arc::clone(&cover), level });
                key.altered.extend(cover.sea_voids());
            }
            heights = voids::fill(heights, &key, context)?;
        }
        let (name, is_whole, Statistics { voids, digest, .. }) =
            (joined::name(paths), statistics.is_whole && is_exact, statistics);
        let measured = cover.outline.is_some().then_some(measured);
        Ok(Self { name, heights, spacing, units, range, is_whole, voids, digest, cover, place, measured, georef })
    }

    /// Which samples are ground and not a hole. `None` if the map has no holes.
    pub fn solid(&self, rect: Rect) -> Result<Option<Window<bool>>> {
        let Some(measured) = &self.measured else { return Ok(None) };
        let values = measured.read(rect)?;
        Ok(Some(Window::from_fn(rect, |place| !values[place].is_nan() || self.cover.voids_at(place) != Voids::Hole)))
    }
}

/// Heights whose voids are at sea level where they are sea.
struct WithSea {
    heights: HeightRaster,
    cover: Arc<Cover>,
    level: f32,
}

impl Raster<f32> for WithSea {
    fn size(&self) -> IVec2 {
        self.heights.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let values = self.heights.read(rect)?;
        let is_sea = |place| values[place].is_nan() && self.cover.voids_at(place) == Voids::Sea;
        Ok(Window::from_fn(rect, |place| if is_sea(place) { self.level } else { values[place] }))
    }
}
