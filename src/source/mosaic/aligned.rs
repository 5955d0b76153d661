//! Tiles whose samples lie on one lattice, read as one raster so that resampling leaves no seam between them.

use crate::map::grid::Lattice;
use crate::source::georef::{Georef, Mapping};
use crate::source::raster::strided::{LatticePart, part_on};
use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::{DAffine2, DVec2, IVec2};

/// A tile is on a lattice if none of its corners misses it by this many samples.
const ALIGNMENT_TOLERANCE: f64 = 0.02;

struct PlacedTile {
    heights: HeightRaster,
    /// Where the tile lies among the samples of the whole.
    rect: Rect,
}

/// Where tiles overlap, the earliest that has data is used. Ground that no tile covers is a void.
pub struct AlignedTiles {
    pub georef: Georef,
    tiles: Vec<PlacedTile>,
}

/// Gathers tiles into as few [`AlignedTiles`] as their lattices allow.
#[derive(Default)]
pub struct TileGroups {
    /// Until it is finished, each group counts samples from the corner of its first tile.
    groups: Vec<AlignedTiles>,
}

impl TileGroups {
    pub fn add(&mut self, heights: HeightRaster, georef: Georef) {
        for group in &mut self.groups {
            if let Some(corner) = group.corner_of(&georef) {
                group.tiles.push(PlacedTile { rect: heights.bounds().moved(corner), heights });
                return;
            }
        }
        self.groups.push(AlignedTiles { georef, tiles: vec![PlacedTile { rect: heights.bounds(), heights }] });
    }

    /// The groups, in the order of their first tiles, each just large enough for its tiles.
    pub fn finish(mut self) -> Vec<AlignedTiles> {
        for group in &mut self.groups {
            let bounds = group.tiles.iter().map(|tile| tile.rect).fold(group.tiles[0].rect, Rect::union);
            for tile in &mut group.tiles {
                tile.rect = tile.rect.moved(-bounds.min);
            }
            group.georef.transform *= DAffine2::from_translation(bounds.min.as_dvec2());
            group.georef.size = bounds.size();
        }
        self.groups
    }
}

impl AlignedTiles {
    /// Where the first sample of a raster falls on this lattice, if all its samples fall on it.
    pub fn corner_of(&self, georef: &Georef) -> Option<IVec2> {
        let mapping = Mapping::unwrapped(georef, &self.georef).ok()?;
        let corner = mapping.at(DVec2::ZERO).round();
        for direction in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE] {
            let offset = direction * georef.size.as_dvec2();
            let is_aligned = mapping.at(offset).distance(corner + offset) < ALIGNMENT_TOLERANCE;
            if !is_aligned {
                return None;
            }
        }
        Some(corner.as_ivec2())
    }

    fn part_on(&self, tile: &PlacedTile, lattice: Lattice) -> Option<LatticePart> {
        part_on(lattice, self.size(), tile.rect)
    }
}

impl Raster<f32> for AlignedTiles {
    fn size(&self) -> IVec2 {
        self.georef.size
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        if let [only] = &self.tiles[..] {
            return only.heights.read(rect);
        }
        let mut window = Window::filled(rect, f32::NAN);
        for tile in &self.tiles {
            let shared = rect.intersection(tile.rect);
            if !shared.is_empty() {
                let values = tile.heights.read(shared.moved(-tile.rect.min))?.values;
                window.fill_voids_from(&Window { rect: shared, values });
            }
        }
        Ok(window)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        let mut window = Window::filled(Rect::of_size(lattice.count.as_ivec2()), f32::NAN);
        for tile in &self.tiles {
            if let Some(part) = self.part_on(tile, lattice) {
                let values = tile.heights.sample(part.lattice)?.values;
                window.fill_voids_from(&Window { rect: part.indices, values });
            }
        }
        Ok(window)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let cost_of = |tile: &PlacedTile| self.part_on(tile, lattice).map_or(0, |part| tile.heights.cost(part.lattice));
        self.tiles.iter().map(cost_of).sum()
    }
}
