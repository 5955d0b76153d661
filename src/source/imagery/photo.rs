//! One colour image, and where it lies on the terrain.

use super::target::{DrapeTarget, MOST_TEXELS_PER_SQUARE};
use crate::options::BakeOptions;
use crate::source::context::{Context, file_name};
use crate::source::decode::{self, StoredColor, ToColor};
use crate::source::georef::{Georef, Mapping, probes};
use crate::source::raster::resample::is_within;
use crate::source::raster::strided::{CoarseCopy, LEAST_STEPS, Strided};
use crate::source::raster::{Raster, Rect};
use crate::source::tiles::{self, TileImage};
use crate::support::error::Result;
use glam::{DAffine2, DVec2, IVec2};
use std::path::Path;

/// An image's edge is stretched by a pixel and this share of its shorter side, to meet the terrain's edge.
const EDGE_STRETCH: f64 = 0.01;
/// A window of pixels for a histogram reaches this far from its middle.
const HISTOGRAM_RADIUS: i32 = 4;

pub struct Photo {
    pub image: Box<dyn Raster<StoredColor>>,
    /// From the map's samples to the image's pixels.
    pub mapping: Mapping,
    /// The pixels by which the image's edge is stretched to meet the terrain's.
    pub reach: f64,
    /// Pixels across one grid square, east and south.
    pub density: DVec2,
    /// The image shows on no grid square outside this.
    pub footprint: Rect,
    /// It is placed by its georeferencing and that of the heights, rather than stretched over them.
    pub is_georeferenced: bool,
    pub is_tiles: bool,
    /// Some places on the map that the image covers. There is at least one.
    covered_probes: Vec<DVec2>,
}

/// A coarse view of a photo, and the [cost](Raster::cost) of reading what is wanted from it.
pub struct CoarseView<'a> {
    pub pixels: Strided<'a, StoredColor>,
    pub cost: u64,
}

impl Photo {
    /// `None` if the image does not overlap the terrain.
    pub fn open(path: &Path, options: &BakeOptions, ground: DrapeTarget, context: &Context) -> Result<Option<Self>> {
        let decoded = decode::open(path, ToColor { bands: options.color_bands }, &BakeOptions::default(), context)?;
        let size = decoded.raster.size();
        let georefs = ground.georef.zip(decoded.georef.as_ref());
        if ground.georef.is_none() && decoded.georef.is_some() {
            context.warn_about(path, "it is georeferenced but the heights are not, so it is stretched over them");
        }
        let mapping = match georefs {
            Some((ground, picture)) => Mapping::new(ground, picture)?,
            None => stretched_mapping(ground.size - 1, size),
        };
        let reach = 1.0 + EDGE_STRETCH * f64::from(size.min_element());
        let mut photo = Self::probed(decoded.raster, mapping, reach, ground.size);
        if let Some((ground, picture)) = georefs {
            photo.is_georeferenced = true;
            photo.locate(ground, &Mapping::new(picture, ground)?);
        }
        let Some(photo) = photo.with_density() else { return Ok(None) };

        let how = if photo.is_georeferenced { "placed by its georeferencing" } else { "stretched over the terrain" };
        context.note(format_args!("colour from {}: {} by {} pixels, {how}", file_name(path), size.x, size.y));
        Ok(Some(photo))
    }

    /// Opens tiles as an image of the whole world. `None` if the terrain lies beyond the latitudes that tiles have.
    pub fn of_tiles(
        path: &Path,
        options: &BakeOptions,
        ground: DrapeTarget,
        context: &Context,
    ) -> Result<Option<Self>> {
        let finest_texel = ground.spacing / f64::from(MOST_TEXELS_PER_SQUARE);
        let TileImage { pixels, mapping } = tiles::open_imagery(path, ground.georef, finest_texel, options, context)?;
        if options.color_bands.is_some() {
            context.warn_about(path, "`color_bands` had no effect, because tiles are ready to show");
        }
        let photo = Self { is_georeferenced: true, is_tiles: true, ..Self::probed(pixels, mapping, 1.0, ground.size) };
        Ok(photo.with_density())
    }

    /// An image that may lie anywhere on a map of `map_size` samples, with those probes that it covers.
    fn probed(image: Box<dyn Raster<StoredColor>>, mapping: Mapping, reach: f64, map_size: IVec2) -> Self {
        let mut photo = Self {
            image,
            mapping,
            reach,
            density: DVec2::ZERO,
            footprint: Rect::of_size(map_size),
            is_georeferenced: false,
            is_tiles: false,
            covered_probes: Vec::new(),
        };
        photo.covered_probes = probes(map_size).filter(|&probe| photo.covers(probe)).collect();
        photo
    }

    /// Measures the density at a place that the image covers. It is `None` if there is no such place.
    fn with_density(self) -> Option<Self> {
        if self.covered_probes.is_empty() {
            return None;
        }
        Some(Self { density: self.mapping.density_at(self.typical_place()), ..self })
    }

    /// Narrows down where a georeferenced image lies, given the mapping from its pixels to the map's samples.
    fn locate(&mut self, ground: &Georef, to_ground: &Mapping) {
        let size = self.image.size().as_dvec2();
        // A small image can lie between the probes.
        let middle = to_ground.at(size / 2.0);
        if is_within(middle, ground.size, 0.0) && self.covers(middle) {
            self.covered_probes.push(middle);
        }
        let margin = 2.0 * self.reach;
        let Some([low, high]) = to_ground.bounds(DVec2::splat(-margin), size + margin) else { return };
        // The rim of an image that is not small can wrap around a pole or the date line, and then does not bound it.
        if self.covered_probes.iter().all(|&probe| probe.clamp(low, high) == probe) {
            let last_sample = (self.footprint.end - 1).as_dvec2();
            let on_map = |corner: DVec2| corner.clamp(DVec2::ZERO, last_sample).as_ivec2();
            self.footprint = Rect { min: on_map(low), end: on_map(high) }.grown(2);
        }
    }

    /// Whether the image reaches a place on the map.
    pub fn covers(&self, place: DVec2) -> bool {
        is_within(self.mapping.at(place), self.image.size(), self.reach)
    }

    /// A place on the map that the image covers.
    pub fn typical_place(&self) -> DVec2 {
        self.covered_probes[self.covered_probes.len() / 2]
    }

    /// Adds to `pixels` about `count` small windows at full resolution, from all over the terrain.
    pub fn sample_windows(&self, count: usize, pixels: &mut Vec<StoredColor>) -> Result<()> {
        // An odd stride does not keep to the same columns of probes.
        let stride = (self.covered_probes.len() / count) | 1;
        for &probe in self.covered_probes.iter().step_by(stride) {
            let middle = self.mapping.at(probe).as_ivec2().clamp(IVec2::ZERO, self.image.size() - 1);
            let window = Rect::new(middle, IVec2::ONE).grown(HISTOGRAM_RADIUS).intersection(self.image.bounds());
            pixels.extend(self.image.read(window)?.values);
        }
        Ok(())
    }

    /// Adds to `pixels` some from all over the terrain, out of a coarse copy that costs no more than `budget`.
    pub fn sample_coarsely(&self, budget: u64, pixels: &mut Vec<StoredColor>) -> Result<()> {
        let copy = CoarseCopy::of(&*self.image, LEAST_STEPS, budget)?;
        for &probe in &self.covered_probes {
            pixels.push(copy.samples.nearest(self.mapping.at(probe).as_ivec2() >> copy.shift));
        }
        Ok(())
    }

    /// The view of the image that suits texels `texel_width` grid squares wide. If a `rect` of those would cost more
    /// than `budget`, it is a coarser view that does not.
    pub fn coarse_view(&self, rect: Rect, texel_width: f64, budget: u64) -> CoarseView<'_> {
        let mut pixels = Strided::for_distance(&*self.image, texel_width * self.density.max_element());
        let corners = self.mapping.bounds(rect.min.as_dvec2() * texel_width, rect.end.as_dvec2() * texel_width);
        loop {
            // The view takes the middle of each block of pixels, which is where an overview has its own.
            pixels.first = pixels.step as i32 / 2;
            let cost = corners.map_or(0, |corners| pixels.cost_between(corners));
            if cost <= budget || pixels.step as i32 >= self.image.size().max_element() {
                return CoarseView { pixels, cost };
            }
            pixels.step *= 2;
        }
    }
}

/// Puts the outer edges of an image of `pixels` on the outer samples of a map of `squares`.
fn stretched_mapping(squares: IVec2, pixels: IVec2) -> Mapping {
    let scale = DAffine2::from_scale(pixels.as_dvec2() / squares.as_dvec2());
    Mapping::affine(DAffine2::from_translation(DVec2::splat(-0.5)) * scale)
}
