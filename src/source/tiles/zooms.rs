//! Finds which zooms a tile set has in one area. A template does not say, and a set that does may be finer in some
//! countries than in others.

use super::area::LatLonBox;
use super::index::TileIndex;
use super::set::TileSet;
use crate::options::MOST_ZOOM;
use crate::source::context::TileHost;
use crate::support::error::Result;
use crate::support::sync::side_by_side;
use glam::DVec2;

/// The area is searched at its middle and at a square of points with this many along a side. Each costs a server a
/// request, and a disk next to nothing.
const POINTS_ALONG_ON_SERVER: u32 = 2;
const POINTS_ALONG_ON_DISK: u32 = 16;

/// The zooms at which a map reads a tile set.
#[derive(Clone, Copy, Debug)]
pub struct ZoomRange {
    /// No coarser tile is looked for, even to stand in for a missing one.
    pub least: u32,
    /// The zoom at which a few tiles hold the area, or else the coarsest that the set has. Coarser views are averaged
    /// from it.
    pub top: u32,
    pub finest: u32,
}

pub struct ZoomSearch<'a> {
    set: &'a TileSet,
    area: LatLonBox,
    /// The latitudes and longitudes to look at, from the middle on.
    points: Vec<DVec2>,
    least: u32,
    most: u32,
}

impl<'a> ZoomSearch<'a> {
    /// `middle` is the latitude and longitude of the map's middle. It fails if the set's bounds miss the area.
    pub fn new(set: &'a TileSet, area: LatLonBox, middle: DVec2) -> Result<Self> {
        let covered = set.covered(area)?;
        let along = if set.host == TileHost::Disk { POINTS_ALONG_ON_DISK } else { POINTS_ALONG_ON_SERVER };
        let share = |index: u32| (f64::from(index) + 0.5) / f64::from(along);
        let mut points = vec![if covered.contains(middle) { middle } else { covered.middle() }];
        points.extend(
            (0..along * along).map(|index| covered.point(DVec2::new(share(index / along), share(index % along)))),
        );

        let most = set.facts.max_zoom.unwrap_or(MOST_ZOOM);
        Ok(Self { set, area, points, least: set.facts.min_zoom.unwrap_or(0).min(most), most })
    }

    /// The zoom at which a few tiles hold the area, within those that the set states.
    fn widest_zoom(&self) -> u32 {
        self.area.zoom_of_one_tile().clamp(self.least, self.most)
    }

    /// Some tile of the area, as near as can be to the widest zoom. It fails if there is none.
    pub fn first_tile(&self) -> Result<TileIndex> {
        let widest = self.widest_zoom();
        // A server that has none at the middle at any zoom has been asked enough.
        let points = if self.set.host == TileHost::Service { &self.points[..1] } else { &self.points };
        for zoom in (self.least..=widest).rev().chain(widest + 1..=self.most) {
            for &point in points {
                let tile = TileIndex::holding(point, zoom);
                if self.set.store.contains(tile)? {
                    return Ok(tile);
                }
            }
        }
        let middle = self.points[0];
        let reason = self.set.store.last_refusal().map(|cause| format!(": {cause}")).unwrap_or_default();
        Err(self.set.fault(format!("it has no tile at {:.4},{:.4}, at any zoom{reason}", middle.x, middle.y)))
    }

    /// The zooms to read, given the [first tile](Self::first_tile). None is finer than `limit`, unless all are.
    pub fn range(&self, first: TileIndex, limit: u32) -> Result<ZoomRange> {
        let widest = self.widest_zoom();
        let least = if first.zoom > widest { first.zoom } else { self.least };
        let most = self.most.min(limit).max(least);

        let mut finest = self.finest_at(self.points[0], first.zoom.min(most), most)?;
        while finest < most
            && let Some(point) = self.point_with_tile_at(finest + 1)?
        {
            finest = self.finest_at(point, finest + 1, most)?;
        }
        Ok(ZoomRange { least, top: widest.clamp(least, finest), finest })
    }

    /// The tiles of a zoom at the points, each once.
    pub fn tiles_at(&self, zoom: u32) -> Vec<TileIndex> {
        let mut tiles = Vec::new();
        for tile in self.points.iter().map(|&point| TileIndex::holding(point, zoom)) {
            if !tiles.contains(&tile) {
                tiles.push(tile);
            }
        }
        tiles
    }

    /// The finest zoom from `found` to `most` that has a tile at a point, by bisection.
    fn finest_at(&self, point: DVec2, mut found: u32, mut most: u32) -> Result<u32> {
        // A set that states its finest zoom usually has it.
        let mut trial = if self.set.facts.max_zoom.is_some() { most } else { (found + most).div_ceil(2) };
        while found < most {
            if self.set.store.contains(TileIndex::holding(point, trial))? {
                found = trial;
            } else {
                most = trial - 1;
            }
            trial = (found + most).div_ceil(2);
        }
        Ok(found)
    }

    fn point_with_tile_at(&self, zoom: u32) -> Result<Option<DVec2>> {
        let has_tile = |&point: &DVec2| self.set.store.contains(TileIndex::holding(point, zoom));
        let answers = side_by_side(&self.points, self.set.host.reads_at_once(), has_tile);
        for (&point, answer) in self.points.iter().zip(answers) {
            if answer? {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }
}
