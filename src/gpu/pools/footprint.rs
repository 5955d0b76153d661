//! What something takes from the pools.

use super::images::ImageKind;

/// The name of one pool.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PoolId {
    Geometry,
    Images(ImageKind),
}

/// What one thing takes from the pools, and besides.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    pub images: [Option<ImageKind>; 2],
    pub geometry_bytes: u64,
    /// The bytes that it takes outside any pool.
    pub other_bytes: u64,
}

impl Footprint {
    pub fn of_image(kind: ImageKind) -> Self {
        Self { images: [Some(kind), None], ..Self::default() }
    }

    /// The first pool that it takes from, if it takes from any.
    pub fn main_pool(&self) -> Option<PoolId> {
        match self.images {
            [Some(kind), _] => Some(PoolId::Images(kind)),
            _ if self.geometry_bytes > 0 => Some(PoolId::Geometry),
            _ => None,
        }
    }
}
