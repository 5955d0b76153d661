//! The sea in heights that count from the ellipsoid, as drones and radars measure them.
//!
//! It lies as far from 0 m as the geoid does from the ellipsoid. Relievo has no model of the geoid, so it can only point
//! to a flat that looks like the sea, and leave the level to the user.

use super::blocks::{Block, BlockSummary};
use super::water::is_in_known_basin;
use crate::geo::place::Place;
use crate::source::context::Context;
use crate::source::raster::Units;
use std::ops::RangeInclusive;

/// The metres above the ellipsoid at which the sea can lie, from south of India to New Guinea.
pub const SEA_LEVELS: RangeInclusive<f64> = -110.0..=90.0;
/// Polders and tidal flats lie within this many metres of the sea, so a flat there needs no ellipsoid to explain it.
const TIDAL_REACH: f64 = 7.0;
/// Waves and noise spread the heights of a sea over this many metres.
const SEA_ROUGHNESS: f64 = 1.5;
/// The geoid's usual slope against the ellipsoid, which spreads them further on a wide map.
const GEOID_SLOPE: f64 = 3e-5;
/// This share of the lowest ground is passed over, since it may be faulty.
const OUTLIER_SHARE: f64 = 0.01;
/// The least share of the ground that makes a wide flat, and the least that makes land above it.
const FLAT_SHARE: f64 = 0.1;
const LAND_SHARE: f64 = 0.02;
/// A sea has this many times the area of the band of heights just above it. On a sloping plain the two are alike.
const SHORE_CONTRAST: usize = 4;
/// The suggested level covers this share of the flat. The rest is taken to be the foot of the shore.
const COVERED_SHARE: f64 = 0.95;

/// A wide, nearly level flat at the bottom of a map, which is open to the edge as a sea would be.
#[derive(Clone, Copy, Debug)]
pub struct LowFlat {
    /// The elevation that just covers it, in metres.
    level: f64,
}

impl LowFlat {
    /// A grid square is `spacing` metres wide.
    pub fn find(summary: &BlockSummary, units: Units, spacing: f64, place: &Place) -> Option<Self> {
        let top_of = |block: &Block| units.metres(block.high);
        let mut tops: Vec<_> = summary.blocks.values.iter().filter(|block| block.data > 0).map(top_of).collect();
        tops.sort_by(f64::total_cmp);
        let count = tops.len() as f64;
        let bottom = *tops.get((OUTLIER_SHARE * count) as usize)?;

        let map_width = f64::from(summary.size.max_element()) * summary.step * spacing;
        let band = SEA_ROUGHNESS + GEOID_SLOPE * map_width;
        let in_flat = tops.partition_point(|&top| top <= bottom + band);
        let in_next_band = tops.partition_point(|&top| top <= bottom + 2.0 * band) - in_flat;
        let on_land = tops.len() - in_flat - in_next_band;
        let is_wide = in_flat as f64 >= FLAT_SHARE * count;
        let has_shore = in_flat > SHORE_CONTRAST * in_next_band && on_land as f64 >= LAND_SHARE * count;
        if !SEA_LEVELS.contains(&bottom) || !is_wide || !has_shore {
            return None;
        }

        let mut parts = summary.regions_where(|block| block.data > 0 && top_of(block) <= bottom + band);
        let open_part = parts.find(|part| summary.is_open(part))?;
        let middle = open_part[open_part.len() / 2];
        if bottom < 0.0 && is_in_known_basin(summary, place, middle, bottom) {
            return None;
        }
        let top = tops[(COVERED_SHARE * in_flat as f64) as usize];
        // Adding zero turns a negative zero into a plain one.
        Some(Self { level: (top * 10.0).ceil() / 10.0 + 0.0 })
    }

    /// Whether a sea at this level would mean that the heights are ellipsoidal.
    pub fn is_far_from_zero(&self) -> bool {
        self.level.abs() > TIDAL_REACH
    }

    /// Says that the heights may be ellipsoidal, though the file does not.
    pub fn warn_of_suspicion(&self, context: &Context) {
        let level = self.level;
        let guess = format!("the wide flat at {level} m may be the sea, in heights above the ellipsoid");
        context.warn(format_args!("{guess}; if so, give `water_level = {level}`"));
    }
}

/// Says that the file's heights are ellipsoidal, and how to give the sea its level.
pub fn warn_of_ellipsoidal_heights(flat: Option<LowFlat>, context: &Context) {
    let advice = match flat {
        Some(LowFlat { level }) => format!("if the wide flat at {level} m is the sea, give `water_level = {level}`"),
        None => "if there is a sea, give its elevation as `water_level`".into(),
    };
    context.warn(format_args!("the heights are above the ellipsoid, so 0 m is not taken as sea level; {advice}"));
}
