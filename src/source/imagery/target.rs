//! The ground that images are draped over.

use crate::source::dem::Dem;
use crate::source::georef::Georef;
use glam::IVec2;

#[derive(Clone, Copy)]
pub struct DrapeTarget<'a> {
    /// Samples east and south.
    pub size: IVec2,
    /// Metres between samples.
    pub spacing: f64,
    pub georef: Option<&'a Georef>,
}

impl<'a> DrapeTarget<'a> {
    pub fn of(dem: &'a Dem) -> Self {
        Self { size: dem.heights.size(), spacing: dem.spacing, georef: dem.georef.as_ref() }
    }
}

/// The most texels across a grid square.
pub const MOST_TEXELS_PER_SQUARE: u32 = 256;
