//! Builds a texture quadtree from its finest tiles upward, filtering in linear light.

use crate::map::png_io;
use crate::map::quad::Quad;
use crate::map::texture_tree::{TreeShape, TreeWriter};
use crate::source::raster::{Rect, Window};
use crate::support::error::Result;
use glam::{IVec2, Vec3A};
use png::Compression;
use rayon::prelude::*;
use std::path::Path;

pub const TILE_SIZE: u32 = 256;
/// A subtree with this many texels a side is built on all cores and held until it is written.
const HELD_SIDE: u32 = 2048;

pub struct TreeBuilder<F, E> {
    pub shape: TreeShape,
    /// Texels of the finest level, from the cell's corner, that show anything. The rest repeat the edge.
    pub used: IVec2,
    /// A tile that lies outside these texels of the finest level is all `background`, and costs no work.
    pub detailed: Rect,
    pub background: Vec3A,
    /// Gives the linear values of a rectangle of the finest level.
    pub finest: F,
    pub encode: E,
    pub compression: Compression,
}

/// Tiles in the order that they are written. None stands for one that is all background.
type Tiles = Vec<(Quad, Option<Vec<u8>>)>;

impl<F: Fn(Rect) -> Result<Window<Vec3A>> + Sync, E: Fn(Vec3A) -> [u8; 3] + Sync> TreeBuilder<F, E> {
    pub fn write(&self, path: &Path) -> Result<()> {
        let (mut writer, mut blank) = (TreeWriter::create(path, self.shape)?, Vec::new());
        let mut flush = |tiles: Tiles| {
            tiles.into_iter().try_for_each(|(quad, png)| {
                if png.is_none() && blank.is_empty() {
                    let side = self.shape.tile_size;
                    let texels = vec![(self.encode)(self.background); (side * side) as usize];
                    blank = png_io::encode_rgb(&texels, side, Compression::Balanced)?;
                }
                writer.add(quad, png.as_ref().unwrap_or(&blank))
            })
        };
        self.stream(Quad::ROOT, &mut flush)?;
        writer.finish()
    }

    /// Builds and writes a subtree, and gives its top tile at half size.
    fn stream(&self, quad: Quad, flush: &mut dyn FnMut(Tiles) -> Result<()>) -> Result<Option<Window<Vec3A>>> {
        let below = self.shape.levels - 1 - quad.level;
        let (tiles, half) = if below == 0 || self.shape.tile_size << below <= HELD_SIDE {
            self.build(quad)?
        } else {
            let halves = quad.children().into_iter().map(|child| self.stream(child, flush)).collect::<Result<_>>()?;
            self.tile(quad, halves)?
        };
        flush(tiles).map(|()| half)
    }

    fn build(&self, quad: Quad) -> Result<(Tiles, Option<Window<Vec3A>>)> {
        if quad.level + 1 == self.shape.levels {
            return self.tile(quad, Vec::new());
        }
        let children = quad.children().into_par_iter().map(|child| self.build(child)).collect::<Result<Vec<_>>>()?;
        let (tiles, halves): (Vec<_>, _) = children.into_iter().unzip();
        let (own, half) = self.tile(quad, halves)?;
        Ok((tiles.into_iter().flatten().chain(own).collect(), half))
    }

    /// One tile, from the halves of its children if it has any.
    fn tile(&self, quad: Quad, halves: Vec<Option<Window<Vec3A>>>) -> Result<(Tiles, Option<Window<Vec3A>>)> {
        let (side, below) = (self.shape.tile_size, self.shape.levels - 1 - quad.level);
        let whole = Rect::new(IVec2::new(quad.col as i32, quad.row as i32) * side as i32, IVec2::splat(side as i32));
        let used = whole.intersection(Rect::of_size(self.used).coarser(below));
        if used.intersection(self.detailed.coarser(below)).area() == 0 {
            return Ok((vec![(quad, None)], None));
        }
        let plane = if below == 0 {
            (self.finest)(used)?
        } else {
            let mut plane = Window::filled(used, self.background);
            halves.iter().flatten().for_each(|half| plane.paste(half));
            plane
        };
        let png = png_io::encode_rgb(&plane.map(&self.encode).padded(whole).values, side, self.compression)?;
        Ok((vec![(quad, Some(png))], Some(plane.halved())))
    }
}
