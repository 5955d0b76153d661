//! How large the [pools](crate::gpu::pools) are made. Each cache lists its own, by the sizes here.
//!
//! A pool holds about twice what a view draws, so that there is room for what is foreseen, and for what has just been
//! left behind. A view that needs more makes it grow.

use glam::UVec2;

/// A view draws about four texels for each pixel. Tiles come in steps of four, many lie partly outside the picture or
/// behind a ridge, and each is held with all its ancestors.
const TEXELS_PER_PIXEL: u64 = 8;
/// However small the picture is, it has a few tiles at each of a dozen levels or so.
const LEAST_TILES: u64 = 128;
/// Of tiles that are larger than usual, it has as many texels as those would.
const LEAST_TEXELS: u64 = LEAST_TILES << 16;
/// At the default tolerance a view draws far less geometry than this. Meshes are small, and slow to come from a
/// server, so the pool keeps a long flight's worth.
const GEOMETRY_BYTES_PER_PIXEL: u64 = 4;
const LEAST_GEOMETRY_BYTES: u64 = 8 << 20;

/// The size of the picture that pools are made for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoolScale {
    pixels: u64,
}

impl PoolScale {
    /// The size is rounded up, so that a window that is being dragged seldom changes it.
    pub fn of_picture(size: UVec2) -> Self {
        Self { pixels: size.as_u64vec2().element_product().next_power_of_two() }
    }

    /// The scale for tiles that are only composed from, and so are not held while their ground is on screen.
    pub fn for_sources(self) -> Self {
        Self { pixels: self.pixels / 4 }
    }

    /// How many tiles of `side` texels a side a pool should have.
    pub fn tiles(self, side: u32) -> u64 {
        let texels = u64::from(side).pow(2);
        (TEXELS_PER_PIXEL * self.pixels).div_ceil(texels) + LEAST_TEXELS.div_ceil(texels).min(LEAST_TILES)
    }

    pub fn geometry_bytes(self) -> u64 {
        GEOMETRY_BYTES_PER_PIXEL * self.pixels + LEAST_GEOMETRY_BYTES
    }
}
