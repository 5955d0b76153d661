//! Elevation tiles as heights on a grid of true metres.
//!
//! The grid's squares are as wide as the finest pixels, so a read at every second sample comes from the zoom before.
//! Each value is interpolated once, straight from the zoom that suits the read.

use super::encoding::{self, HeightUnpacker};
use super::grid::GroundPatch;
use super::picture::TilePicture;
use super::pyramid::{PixelDecoder, TilePyramid, finest_readable_zoom};
use super::usage::{self, USUAL_SIDE};
use crate::map::grid::Lattice;
use crate::options::{BakeOptions, Encoding, MOST_ZOOM};
use crate::source::context::{Context, rounded};
use crate::source::decode::{Decoded, Measure};
use crate::source::georef::Mapping;
use crate::source::raster::resample::{BLOCK, resample};
use crate::source::raster::{Raster, Rect, Units, Window};
use crate::source::tiles::index::TileIndex;
use crate::source::tiles::set::TileSet;
use crate::source::tiles::zooms::{ZoomRange, ZoomSearch};
use crate::support::error::{InFile, Result};
use crate::support::limits;
use glam::{DVec2, IVec2};
use rayon::prelude::*;
use std::convert::identity;
use std::path::Path;

/// The most grid squares from the middle to an edge. The map then has nearly [`limits::SAMPLES`] samples.
const MOST_SQUARES: f64 = (limits::SAMPLES.isqrt() / 2 - 1) as f64;
/// Ground that reaches fewer pixels than this from its middle shows no shape, which is worth a warning.
const LEAST_TELLING_PIXELS: f64 = 8.0;
/// The most tiles of a zoom that are looked at for one that is not blank.
const MOST_SAMPLED_TILES: usize = 8;
/// A position may lie this many pixels beyond the centre of the world's last pixel, which is at its edge.
const EDGE_REACH: f64 = 0.5;

/// Opens tiles as heights in metres, round the place that the options or the tiles name.
pub fn open_elevation(path: &Path, options: &BakeOptions, context: &Context) -> Result<Decoded<f32>> {
    let set = TileSet::open(path, context)?;
    let patch = GroundPatch::new(&set, options)?;
    let area = patch.area();
    let search = ZoomSearch::new(&set, area, patch.centre)?;
    let first = search.first_tile()?;
    let first_picture = usage::picture_of(&set, first)?;
    let side = first_picture.as_ref().map_or(USUAL_SIDE, |picture| picture.side);

    // Pictures are refused before the search for the finest zoom, which would cost their server requests.
    let judge = EncodingJudge { set: &set, patch: &patch, options, context };
    let early_encoding = judge.encoding_of(first, first_picture)?;

    let finest_that_fits = (patch.pixel_metres(0, side) * MOST_SQUARES / patch.reach.max_element()).log2() as u32;
    let limit = options.max_zoom.unwrap_or(MOST_ZOOM).min(finest_that_fits).min(finest_readable_zoom(side));
    let zooms = search.range(first, limit)?;
    if zooms.finest > finest_that_fits.min(finest_readable_zoom(side)) {
        return Err(set.fault(format!(
            "its coarsest zoom, {}, is too fine for this much ground; give a smaller `radius`",
            zooms.finest
        )));
    }
    let encoding = match early_encoding {
        Some(encoding) => encoding,
        None => judge.encoding_of_any(&search, zooms)?,
    };
    usage::declare(&set, zooms, area, options, context)?;

    let pixel_metres = patch.pixel_metres(zooms.finest, side);
    let finest_tiles =
        format!("its finest tiles there are of zoom {}, with pixels of {} m", zooms.finest, rounded(pixel_metres, 3));
    if patch.reach.max_element() < LEAST_TELLING_PIXELS * pixel_metres {
        context.warn_about(&set.name, format_args!("{finest_tiles}, which show next to nothing of this ground"));
    } else {
        context.note(format_args!("{}: {finest_tiles}", set.name.display()));
    }

    let grid = patch.grid(pixel_metres);
    let unpacker = HeightUnpacker { encoding, no_data: options.no_data.map(|metres| metres as f32) };
    let pyramid = TilePyramid::new(set, zooms, side, area, unpacker);
    let heights = TileHeights { to_pixels: Mapping::new(&grid, &pyramid.georef())?, pyramid, size: grid.size };
    let measure = Measure { stored: Units { scale: 1.0, offset: 0.0 }, unit: Some(1.0), is_image: false };
    Ok(Decoded { raster: Box::new(heights), georef: Some(grid), measure })
}

/// Settles a set's encoding from what the options and the set say, and from a tile.
struct EncodingJudge<'a> {
    set: &'a TileSet,
    patch: &'a GroundPatch,
    options: &'a BakeOptions,
    context: &'a Context<'a>,
}

impl EncodingJudge<'_> {
    /// It is `None` if the tile is missing or blank, and so shows nothing.
    fn encoding_of(&self, tile: TileIndex, picture: Option<TilePicture>) -> Result<Option<Encoding>> {
        let Some(picture) = picture.filter(|picture| !encoding::is_blank(picture)) else { return Ok(None) };
        let set = self.set;
        let named = match self.options.encoding {
            Some(encoding) => Some(encoding),
            None => set.facts.known_encoding().in_file(&set.name)?,
        };
        // A named encoding is doubted only if it gives elevations that Earth does not have.
        if named.is_some_and(|named| encoding::is_on_earth(&picture, named)) {
            return Ok(named);
        }
        let Some(found) = encoding::detect(&picture, self.patch.pixel_metres(tile.zoom, picture.side)) else {
            let evidence = match picture.inexactness {
                Some(kind) => format!("tile {tile} is {kind}"),
                None => format!("tile {tile} is ground in neither terrain-rgb nor terrarium"),
            };
            return Err(
                set.fault(format!("its tiles are pictures, not elevations ({evidence}); to drape them, use `color`"))
            );
        };
        let name = found.name();
        if let Some(named) = named {
            return Err(
                set.fault(format!("tile {tile} is no ground as {}, but it is with `encoding = {name}`", named.name()))
            );
        }
        let guess = format!("it does not name its encoding; tile {tile} shows it to be {name}");
        self.context.warn_about(&set.name, format_args!("{guess}; otherwise give `encoding`"));
        Ok(Some(found))
    }

    fn encoding_of_any(&self, search: &ZoomSearch, zooms: ZoomRange) -> Result<Encoding> {
        for zoom in [zooms.top, zooms.finest] {
            for tile in search.tiles_at(zoom).into_iter().take(MOST_SAMPLED_TILES) {
                if let Some(encoding) = self.encoding_of(tile, usage::picture_of(self.set, tile)?)? {
                    return Ok(encoding);
                }
            }
        }
        Err(self.set.fault("its tiles there are all black or transparent, which is no data"))
    }
}

impl PixelDecoder for HeightUnpacker {
    type Value = f32;
    type Blended = f32;

    fn decode(&self, picture: TilePicture) -> Result<Vec<f32>, String> {
        self.heights(&picture)
    }

    fn to_blended(height: f32) -> f32 {
        height
    }

    fn from_blended(height: f32) -> f32 {
        height
    }
}

struct TileHeights {
    pyramid: TilePyramid<HeightUnpacker>,
    /// From the grid's samples to the pixels of the finest zoom.
    to_pixels: Mapping,
    size: IVec2,
}

impl TileHeights {
    /// The heights at `positions`, which count the finest pixels, from the zoom that suits samples `step` apart.
    fn interpolate(&self, positions: Window<DVec2>, step: u32) -> Result<Window<f32>> {
        let raster = self.pyramid.for_step(step);
        let scale = f64::from(1 << (self.pyramid.zooms.finest - raster.zoom)).recip();
        let positions = positions.map_in_place(|position| (position + 0.5) * scale - 0.5);
        resample(&raster, identity, &positions, EDGE_REACH)
    }
}

impl Raster<f32> for TileHeights {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let blocks = rect.blocks(BLOCK).into_par_iter().map(|block| self.interpolate(self.to_pixels.over(block), 1));
        let mut window = Window::filled(rect, f32::NAN);
        for block in blocks.collect::<Result<Vec<_>>>()? {
            window.paste(&block);
        }
        Ok(window)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        let positions = self.to_pixels.at_crossings(&lattice.along(0, self.size), &lattice.along(1, self.size));
        self.interpolate(positions, lattice.step)
    }

    /// Every step has a zoom of its own, so a read decodes about as many pixels as it has samples.
    fn cost(&self, lattice: Lattice) -> u64 {
        lattice.count.as_u64vec2().element_product()
    }
}
