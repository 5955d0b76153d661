//! Picture tiles as one image of the world, with overviews, for a drape.

use super::picture::{TilePicture, TilePixel};
use super::pyramid::{PixelDecoder, TilePyramid, finest_readable_zoom};
use super::usage::{self, USUAL_SIDE};
use crate::map::grid::Lattice;
use crate::options::{BakeOptions, MOST_ZOOM};
use crate::source::context::Context;
use crate::source::decode::StoredColor;
use crate::source::georef::{Georef, Mapping};
use crate::source::raster::{MaybeVoid, Raster, Rect, Window};
use crate::source::tiles::area::LatLonBox;
use crate::source::tiles::index::tile_metres;
use crate::source::tiles::set::TileSet;
use crate::source::tiles::zooms::ZoomSearch;
use crate::support::color::SRGB;
use crate::support::error::Result;
use glam::{IVec2, Vec3A};
use std::path::Path;

/// A pixel with less alpha than this has no colour.
const LEAST_ALPHA: u8 = 128;

/// An image of the world.
pub struct TileImage {
    pub pixels: Box<dyn Raster<StoredColor>>,
    /// From the samples of the ground to its pixels.
    pub mapping: Mapping,
}

/// Opens tiles to drape over `ground`. Zooms whose pixels are far under `finest_metres` wide are not used.
pub fn open_imagery(
    path: &Path,
    ground: Option<&Georef>,
    finest_metres: f64,
    options: &BakeOptions,
    context: &Context,
) -> Result<TileImage> {
    let set = TileSet::open(path, context)?;
    let place = ground.and_then(Georef::place).filter(|place| place.is_on_earth());
    let no_place = || set.fault("tiles cannot be draped over this map, because it has no place on Earth");
    let (ground, place) = ground.zip(place).ok_or_else(no_place)?;
    let area = LatLonBox::new(place.bounds()).ok_or_else(no_place)?;
    let search = ZoomSearch::new(&set, area, place.middle_lat_lon())?;
    let first = search.first_tile()?;
    let side = usage::picture_of(&set, first)?.map_or(USUAL_SIDE, |picture| picture.side);

    let finest_useful = (tile_metres(0, area.middle().x) / f64::from(side) / finest_metres).log2().ceil() as u32;
    let zooms = search
        .range(first, options.max_zoom.unwrap_or(MOST_ZOOM).min(finest_useful).min(finest_readable_zoom(side)))?;
    if zooms.finest > finest_readable_zoom(side) {
        return Err(set.fault(format!(
            "its coarsest zoom is {}, and tiles of its size are read to zoom {}",
            zooms.finest,
            finest_readable_zoom(side)
        )));
    }
    usage::declare(&set, zooms, area, options, context)?;
    context.note(format_args!("colour from {}: tiles down to zoom {}", set.name.display(), zooms.finest));

    let pyramid = TilePyramid::new(set, zooms, side, area, ColorPixels);
    Ok(TileImage { mapping: Mapping::new(ground, &pyramid.georef())?, pixels: Box::new(TileColors { pyramid }) })
}

/// Keeps pixels as they are, and blends them in linear light.
struct ColorPixels;

impl PixelDecoder for ColorPixels {
    type Value = TilePixel;
    type Blended = Vec3A;

    fn decode(&self, picture: TilePicture) -> Result<Vec<TilePixel>, String> {
        Ok(picture.pixels)
    }

    fn to_blended([red, green, blue, alpha]: TilePixel) -> Vec3A {
        if alpha < LEAST_ALPHA { Vec3A::VOID } else { Vec3A::from([red, green, blue].map(|level| SRGB.decode(level))) }
    }

    fn from_blended(color: Vec3A) -> TilePixel {
        if color.is_void() {
            [0; 4]
        } else {
            [SRGB.encode(color.x), SRGB.encode(color.y), SRGB.encode(color.z), u8::MAX]
        }
    }
}

struct TileColors {
    pyramid: TilePyramid<ColorPixels>,
}

fn stored([red, green, blue, alpha]: TilePixel) -> StoredColor {
    StoredColor::of_levels((alpha >= LEAST_ALPHA).then_some([red, green, blue]))
}

impl Raster<StoredColor> for TileColors {
    fn size(&self) -> IVec2 {
        self.pyramid.for_step(1).size()
    }

    fn read(&self, rect: Rect) -> Result<Window<StoredColor>> {
        Ok(self.pyramid.for_step(1).read(rect)?.map(stored))
    }

    /// Each place takes the pixel that holds it, at the zoom that suits the step.
    fn sample(&self, lattice: Lattice) -> Result<Window<StoredColor>> {
        let raster = self.pyramid.for_step(lattice.step);
        let shift = self.pyramid.zooms.finest - raster.zoom;
        let columns = lattice.along(0, self.size());
        let rows = lattice.along(1, self.size());
        let pixel_of = |index: IVec2| IVec2::new(columns[index.x as usize], rows[index.y as usize]) >> shift;
        let indices = Rect::of_size(lattice.count.as_ivec2());
        let pixels = raster.read(Rect { min: pixel_of(IVec2::ZERO), end: pixel_of(indices.end - 1) + 1 })?;
        Ok(Window::from_fn(indices, |index| stored(pixels[pixel_of(index)])))
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        lattice.count.as_u64vec2().element_product()
    }
}
