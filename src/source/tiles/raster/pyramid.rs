//! A tile set as one raster of the world at each zoom.
//!
//! A pixel is an area, with its sample at the centre, so a parent's pixel lies midway between four of its children's.
//! A window is joined from its tiles before anything is interpolated, which leaves no seam between them.

use super::picture::TilePicture;
use crate::geo::crs::{Crs, Unit};
use crate::geo::projection::WEB_MERCATOR;
use crate::source::context::TileHost;
use crate::source::georef::{Georef, from_corner, north_up};
use crate::source::raster::resample::{Blend, resample};
use crate::source::raster::{MaybeVoid, Raster, Rect, Window};
use crate::source::tiles::area::LatLonBox;
use crate::source::tiles::index::{TileIndex, WORLD_METRES};
use crate::source::tiles::set::TileSet;
use crate::source::tiles::zooms::ZoomRange;
use crate::support::error::Result;
use crate::support::sync::{Memo, side_by_side};
use glam::{DVec2, IVec2};
use std::sync::Arc;

/// The decoded tiles that are kept: 64 of 512 pixels, which is more than the pages of a view are made from.
const CACHE_BYTES: usize = 64 << 20;
/// The cubic kernel reads this many pixels beyond a position.
const KERNEL_REACH: i32 = 2;
/// Pixels are counted in an `i32`, and the resampler takes positions up to 10^9.
const MOST_WORLD_PIXELS: u32 = 1 << 29;

/// Turns a tile's pixels into values, and those into something that can be interpolated.
pub trait PixelDecoder: Send + Sync {
    type Value: Copy + Send + Sync;
    type Blended: Blend;

    /// It fails with the cause if the picture is not of the kind that is wanted.
    fn decode(&self, picture: TilePicture) -> Result<Vec<Self::Value>, String>;

    fn to_blended(value: Self::Value) -> Self::Blended;

    fn from_blended(blended: Self::Blended) -> Self::Value;
}

/// A tile's values, whose rectangle starts at the origin, or `None` for a missing tile.
type DecodedTile<T> = Option<Arc<Window<T>>>;

pub struct TilePyramid<D: PixelDecoder> {
    pub set: TileSet,
    pub zooms: ZoomRange,
    /// Pixels along a tile.
    side: i32,
    /// No tile outside this is read.
    area: LatLonBox,
    /// The raster's first column is at Greenwich, and not at 180 degrees west, because the map lies across that.
    starts_at_greenwich: bool,
    decoder: D,
    cache: Memo<TileIndex, DecodedTile<D::Value>>,
}

/// The finest zoom at which tiles of `side` pixels can be read.
pub fn finest_readable_zoom(side: u32) -> u32 {
    (MOST_WORLD_PIXELS / side).ilog2()
}

impl<D: PixelDecoder> TilePyramid<D> {
    pub fn new(set: TileSet, zooms: ZoomRange, side: u32, area: LatLonBox, decoder: D) -> Self {
        let starts_at_greenwich = area.crosses_180_degrees();
        // With no parents to stand in for them, the tiles beyond the set's bounds need not be visited at all.
        let area = if zooms.least == zooms.top { set.covered(area).unwrap_or(area) } else { area };
        Self { set, zooms, side: side as i32, area, starts_at_greenwich, decoder, cache: Memo::new(CACHE_BYTES) }
    }

    /// Where the finest zoom's raster lies. For an area across 180 degrees, that meridian is in the middle of it.
    pub fn georef(&self) -> Georef {
        let meridian = if self.starts_at_greenwich { 180 } else { 0 };
        let size = self.at_zoom(self.zooms.finest).size();
        let north_west = DVec2::new(-WORLD_METRES, WORLD_METRES) / 2.0;
        Georef {
            path: self.set.name.clone(),
            transform: from_corner(north_up(north_west, WORLD_METRES / size.as_dvec2())),
            crs: Crs::from_proj("Web Mercator", &format!("{WEB_MERCATOR} +lon_0={meridian}"), Unit::Metres(1.0)),
            size,
        }
    }

    /// The raster of one zoom, which has the same outer edges as [the finest](Self::georef).
    pub fn at_zoom(&self, zoom: u32) -> ZoomRaster<'_, D> {
        ZoomRaster { pyramid: self, zoom }
    }

    /// The raster that suits reads `step` of the finest pixels apart.
    pub fn for_step(&self, step: u32) -> ZoomRaster<'_, D> {
        self.at_zoom(self.zooms.finest.saturating_sub(step.ilog2()))
    }

    /// The values of a rectangle of a zoom's pixels. Columns count from 180 degrees west, and wrap round the world.
    fn window(&self, zoom: u32, rect: Rect) -> Result<Window<D::Value>> {
        let parts = rect.blocks(IVec2::splat(self.side));
        let tile_of = |part: &Rect| {
            TileIndex::wrapped(zoom, part.min.div_euclid(IVec2::splat(self.side)))
                .filter(|&tile| self.area.overlaps_tile(tile))
        };
        let tiles: Vec<_> = parts.iter().filter_map(|part| Some((*part, tile_of(part)?))).collect();
        let decoded = self.decoded_tiles(&tiles.iter().map(|&(_, tile)| tile).collect::<Vec<_>>())?;

        let missing_parts =
            tiles.iter().zip(&decoded).filter(|(_, values)| values.is_none()).map(|((part, _), _)| *part);
        let missing_parts: Vec<_> = missing_parts.collect();
        let mut window = Window::filled(rect, D::from_blended(D::Blended::VOID));
        if zoom > self.zooms.least {
            self.fill_from_parents(zoom, &missing_parts, &mut window)?;
        }
        for ((part, _), values) in tiles.iter().zip(decoded) {
            if let Some(values) = values {
                let in_tile = Rect::new(part.min.rem_euclid(IVec2::splat(self.side)), part.size());
                window.paste(&Window { rect: *part, values: values.cropped(in_tile).values });
            }
        }
        Ok(window)
    }

    /// Interpolates some parts of a window from the zoom before. That is read once for them all, since a read for each
    /// would branch at every zoom that is missing too.
    fn fill_from_parents(&self, zoom: u32, parts: &[Rect], window: &mut Window<D::Value>) -> Result<()> {
        let Some(all_parts) = parts.iter().copied().reduce(Rect::union) else { return Ok(()) };
        let parents = self.window(zoom - 1, all_parts.coarser(1).grown(KERNEL_REACH))?;
        let corner = parents.rect.min.as_dvec2();
        let parents = Window { rect: Rect::of_size(parents.rect.size()), values: parents.values };
        for &part in parts {
            let positions = Window::from_fn(part, |pixel| (pixel.as_dvec2() + 0.5) / 2.0 - 0.5 - corner);
            window.paste(&resample(&parents, D::to_blended, &positions, 0.0)?.map(D::from_blended));
        }
        Ok(())
    }

    /// Those that are not in the cache are read together.
    fn decoded_tiles(&self, tiles: &[TileIndex]) -> Result<Vec<DecodedTile<D::Value>>> {
        let uncached_count = tiles.iter().filter(|&&tile| self.cache.peek(tile).is_none()).count();
        let bytes =
            |values: &DecodedTile<D::Value>| values.as_ref().map_or(0, |values| size_of_val(&values.values[..]));
        let decoded = |&tile: &TileIndex| self.cache.get(tile, || self.make_tile(tile), bytes);
        side_by_side(tiles, uncached_count.min(self.set.host.reads_at_once()), decoded).into_iter().collect()
    }

    fn make_tile(&self, tile: TileIndex) -> Result<DecodedTile<D::Value>> {
        let bytes = if self.may_exist(tile)? { self.set.store.get(tile)? } else { None };
        let Some(bytes) = bytes else { return Ok(None) };
        let values = self.decode(&bytes).map_err(|cause| self.set.store.reject(tile, &cause))?;
        Ok(values.map(|values| Arc::new(Window { rect: Rect::of_size(IVec2::splat(self.side)), values })))
    }

    fn decode(&self, bytes: &[u8]) -> Result<Option<Vec<D::Value>>, String> {
        let Some(picture) = TilePicture::decode(bytes)? else { return Ok(None) };
        if picture.side as i32 != self.side {
            return Err(format!("it is {} pixels wide, and other tiles of the set are {}", picture.side, self.side));
        }
        self.decoder.decode(picture).map(Some)
    }

    /// Whether a tile is worth asking for. A service is not asked for one outside its bounds, or in a missing one.
    fn may_exist(&self, tile: TileIndex) -> Result<bool> {
        if self.set.host != TileHost::Service {
            return Ok(true);
        }
        if self.set.facts.bounds.is_some_and(|bounds| !bounds.overlaps_tile(tile)) {
            return Ok(false);
        }
        Ok(tile.zoom <= self.zooms.top || (self.may_exist(tile.parent())? && self.set.store.contains(tile.parent())?))
    }

    /// The values of a rectangle at a zoom that is coarser than the top, each the mean of the top's pixels in it.
    fn averaged_window(&self, zoom: u32, rect: Rect) -> Result<Window<D::Value>> {
        let levels = self.zooms.top - zoom;
        let pixels_of_top_tile = IVec2::splat((self.side >> levels).max(1));
        let mut window = Window::filled(rect, D::from_blended(D::Blended::VOID));
        let parts = rect.blocks(pixels_of_top_tile);
        let average = |&part: &Rect| self.averaged_part(levels, part);
        for part in side_by_side(&parts, self.set.host.reads_at_once(), average) {
            if let Some(part) = part? {
                window.paste(&part);
            }
        }
        Ok(window)
    }

    /// `part` lies in one tile of the top zoom, or else is one pixel that is wider than a tile, for which the tile at
    /// its middle then stands. It is `None` outside the area.
    fn averaged_part(&self, levels: u32, part: Rect) -> Result<Option<Window<D::Value>>> {
        let block = (1 << levels).min(self.side);
        let fine_corner = |pixel: IVec2| (pixel << levels) + ((1 << levels) - block).div_euclid(2 * block) * block;
        let corner = fine_corner(part.min);
        let tile = TileIndex::wrapped(self.zooms.top, corner.div_euclid(IVec2::splat(self.side)));
        if !tile.is_some_and(|tile| self.area.overlaps_tile(tile)) {
            return Ok(None);
        }
        let fine = self.window(self.zooms.top, Rect::new(corner, part.size() * block))?;
        let mean = |pixel: IVec2| {
            let values =
                Rect::new(fine_corner(pixel), IVec2::splat(block)).places().map(|place| D::to_blended(fine[place]));
            D::from_blended(mean_of_known(values, block * block))
        };
        Ok(Some(Window::from_fn(part, mean)))
    }
}

/// The mean of those of `count` values that are not voids, if at least half are not.
fn mean_of_known<T: Blend>(values: impl Iterator<Item = T>, count: i32) -> T {
    let mut known_count = 0;
    let sum = values.filter(|value| !value.is_void()).inspect(|_| known_count += 1).reduce(|sum, value| sum + value);
    sum.filter(|_| 2 * known_count >= count).map_or(T::VOID, |sum| sum * (known_count as f32).recip())
}

/// The whole world at one zoom.
pub struct ZoomRaster<'a, D: PixelDecoder> {
    pyramid: &'a TilePyramid<D>,
    pub zoom: u32,
}

impl<D: PixelDecoder> Raster<D::Value> for ZoomRaster<'_, D> {
    fn size(&self) -> IVec2 {
        IVec2::splat(self.pyramid.side << self.zoom)
    }

    fn read(&self, rect: Rect) -> Result<Window<D::Value>> {
        let Self { pyramid, zoom } = *self;
        let first_column = if pyramid.starts_at_greenwich { self.size().x / 2 } else { 0 };
        let in_world = rect.moved(IVec2::X * first_column);
        let window = if zoom < pyramid.zooms.top {
            pyramid.averaged_window(zoom, in_world)?
        } else {
            pyramid.window(zoom, in_world)?
        };
        Ok(Window { rect, values: window.values })
    }
}
