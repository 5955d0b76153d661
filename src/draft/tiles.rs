//! A draft's normal tiles and water masks. Each texel is one square of its node's page.

use super::page::{DraftPage, SIDE, SampleKind};
use super::pages::Pages;
use crate::map::grid::{Grid, Lattice};
use crate::map::normal;
use crate::map::quad::Quad;
use crate::support::error::Result;
use glam::{IVec2, UVec2};

/// The encoded normals of a tile with `gutter` more texels on each side, row by row.
pub fn normals(pages: &Pages, grid: &Grid, quad: Quad, gutter: u32) -> Result<Vec<[u8; 3]>> {
    let corners = texel_corners(grid, quad, gutter);
    let heights = pages.gather(corners, DraftPage::height)?;
    let slope_per_unit = (grid.height_unit / grid.spacing / f64::from(corners.step)) as f32;

    // Texels off the map repeat the nearest texel on it. Their own corners would make them level.
    let texel_at = |sample: IVec2| (sample - corners.origin).max(IVec2::ZERO).as_uvec2() / corners.step;
    let last_whole_square = grid.extent.as_ivec2() - corners.step.min(grid.extent.min_element()) as i32;
    let first = texel_at(IVec2::ZERO);
    let last = texel_at(last_whole_square).min(corners.count - 2).max(first);
    Ok(texels(&heights, corners, [first, last], |heights| normal::encode(normal::of_square(heights, slope_per_unit))))
}

/// How much of each texel is land, from 0 to 255. `None` if there is no water in the tile or its gutter.
pub fn land(pages: &Pages, grid: &Grid, quad: Quad, gutter: u32) -> Result<Option<Vec<u8>>> {
    let corners = texel_corners(grid, quad, gutter);
    let is_land = pages
        .gather(corners, |page, sample, _| matches!(page.kinds.nearest(sample), SampleKind::Land | SampleKind::Hole))?;
    if !is_land.contains(&false) {
        return Ok(None);
    }
    let share = |corners: [bool; 4]| (255 * corners.into_iter().filter(|&is_land| is_land).count()).div_ceil(4) as u8;
    Ok(Some(texels(&is_land, corners, [UVec2::ZERO, corners.count], share)))
}

/// The corners of the texels of a tile and its gutter.
fn texel_corners(grid: &Grid, quad: Quad, gutter: u32) -> Lattice {
    let step = quad.side(grid.cell_size) / SIDE as u32;
    Lattice {
        origin: quad.corner(grid.cell_size).as_ivec2() - (gutter * step) as i32,
        step,
        count: UVec2::splat(SIDE as u32 + 1 + 2 * gutter),
    }
}

/// A texel for each square of a square lattice, from the `values` at its north-west, north-east, south-west and
/// south-east corners. Texels outside `first` to `last` repeat the nearest within.
fn texels<T: Copy, U>(
    values: &[T],
    lattice: Lattice,
    [first, last]: [UVec2; 2],
    texel: impl Fn([T; 4]) -> U,
) -> Vec<U> {
    let stride = lattice.count.x;
    let side = stride - 1;
    let mut texels = Vec::with_capacity(values.len());
    for row in 0..side {
        let row_start = row.clamp(first.y, last.y) * stride;
        texels.extend((0..side).map(|column| {
            let north_west = row_start + column.clamp(first.x, last.x);
            texel([0, 1, stride, stride + 1].map(|offset| values[(north_west + offset) as usize]))
        }));
    }
    texels
}
