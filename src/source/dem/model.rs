//! What a bake and a draft both know of the ground.

use crate::geo::place::Place;
use crate::options::{BakeOptions, Voids};
use crate::source::analysis::{Evidence, GroundPolicy, Observed, PassKey, VoidPresence};
use crate::source::context::{Context, file_name};
use crate::source::georef::Georef;
use crate::source::mosaic::Mosaic;
use crate::source::raster::strided::CoarseCopy;
use crate::source::raster::{HeightRaster, Raster, Units};
use crate::support::error::Result;
use std::path::Path;
use std::sync::Arc;

/// Heights on a grid of squares, and what they mean.
pub struct Dem {
    pub name: String,
    /// At least two samples each way. They still have their voids, and `policy` says what each becomes.
    pub heights: Arc<dyn Raster<f32>>,
    /// Metres between samples.
    pub spacing: f64,
    /// The scale is positive.
    pub units: Units,
    /// The values that are not voids are whole numbers.
    pub is_whole: bool,
    /// The metres that the inputs' heights were rounded to, if they were whole numbers before any resampling.
    pub height_step: Option<f64>,
    pub policy: Arc<GroundPolicy>,
    pub georef: Option<Georef>,
    /// Where it lies on its planet, if its coordinate system is known.
    pub place: Option<Place>,
    /// Whether it was cut from web map tiles.
    pub is_tiles: bool,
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

/// How much of a mosaic its policy is decided from.
pub(super) enum Reading<'a> {
    /// All its heights, which a pass knows by this key.
    Whole(&'a PassKey),
    Coarse(&'a CoarseCopy<f32>),
}

impl Dem {
    pub fn generated(generated: GeneratedHeights) -> Self {
        let GeneratedHeights { name, heights, spacing, units, range } = generated;
        let policy = Arc::new(GroundPolicy::plain(range, units));
        Self {
            name,
            heights: heights.into(),
            spacing,
            units,
            is_whole: true,
            height_step: None,
            policy,
            georef: None,
            place: None,
            is_tiles: false,
        }
    }

    /// Decides the policy for a mosaic of the files that `paths` name.
    pub(super) fn analyse(
        mosaic: Mosaic,
        reading: Reading,
        voids: VoidPresence,
        paths: &[&Path],
        options: &BakeOptions,
        context: &Context,
    ) -> Result<Self> {
        let Mosaic { heights, spacing, georef, units, has_ellipsoidal_heights, statistics, keeps_samples, .. } = mosaic;
        let place = georef.as_ref().and_then(Georef::place);
        let observed = match reading {
            Reading::Whole(key) => Observed::All { heights: &*heights, key },
            Reading::Coarse(copy) => Observed::Copy(copy),
        };
        let is_georeferenced = georef.is_some();
        let evidence = Evidence {
            observed,
            statistics,
            voids,
            units,
            spacing,
            is_georeferenced,
            has_ellipsoidal_heights,
            place: place.as_ref(),
        };
        // Beyond a cap's rim nothing is known, whatever the ground along it looks like.
        let keeps_outline = mosaic.is_polar_cap && options.voids == Voids::Auto && options.void_elevation.is_none();
        let options =
            &BakeOptions { voids: if keeps_outline { Voids::Hole } else { options.voids }, ..options.clone() };
        let policy = context.once("policy", |context| GroundPolicy::decide(&evidence, options, context))?;
        let name = match &place {
            Some(place) if mosaic.is_tiles => name_of_place(place),
            _ => name_for(paths),
        };
        Ok(Self {
            name,
            heights: heights.into(),
            spacing,
            units,
            is_whole: statistics.is_whole && keeps_samples,
            height_step: statistics.is_whole.then_some(units.scale),
            policy: Arc::new(policy),
            georef,
            place,
            is_tiles: mosaic.is_tiles,
        })
    }
}

/// The latitude and longitude of the middle of a map. The address of tiles would say less, and may hold a key.
fn name_of_place(place: &Place) -> String {
    // Adding zero turns a negative zero into a plain one.
    let [latitude, longitude] = place.middle_lat_lon().to_array().map(|degrees| (degrees * 1e4).round() / 1e4 + 0.0);
    format!("{latitude},{longitude}")
}

/// The first input's name in alphabetical order, without its extensions, and how many others there are.
fn name_for(paths: &[&Path]) -> String {
    let first = paths.iter().map(|path| file_name(path)).min().unwrap_or_default();
    let has_two_extensions = [".hgt.zip", ".gz"].iter().any(|ending| first.to_lowercase().ends_with(ending));
    let mut name = without_extension(&first);
    if has_two_extensions {
        name = without_extension(name);
    }
    if paths.len() > 1 { format!("{name} and {} more", paths.len() - 1) } else { name.to_owned() }
}

fn without_extension(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}
