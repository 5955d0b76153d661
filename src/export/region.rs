//! The part of a map that is exported.

use super::options::ExportOptions;
use crate::geo::place::Place;
use crate::support::error::{Error, Result};
use crate::terrain::metadata::Metadata;
use glam::{DVec2, IVec2};

/// A box of latitude and longitude is curved on the grid, so it is followed in this many steps each way.
const BOX_STEPS: u32 = 32;
/// A bound within this share of a grid square of a sample is on it, and is not rounded outward to the next.
const ON_SAMPLE: f64 = 1e-6;

/// A rectangle of at least one grid square, by its north-west and south-east samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeshRegion {
    pub first: IVec2,
    pub last: IVec2,
}

impl MeshRegion {
    /// The least rectangle of samples that holds as much of the options' bounds as is on the map.
    pub fn of(metadata: &Metadata, options: &ExportOptions) -> Result<Self> {
        let grid = &metadata.grid;
        if let Some([x, z, other_x, other_z]) = options.bounds {
            let corners = [DVec2::new(x, z), DVec2::new(other_x, other_z)].map(|corner| corner / grid.spacing);
            let [east, south] = grid.span().to_array();
            let cause = || format!("`bounds` hold none of the map, which runs from 0,0 to {east:.0},{south:.0} m");
            return Self::round(&corners, metadata).ok_or_else(|| Error::Invalid(cause()));
        }
        let Some(bounds) = options.geo_bounds else {
            return Ok(Self { first: IVec2::ZERO, last: grid.extent.as_ivec2() });
        };
        let Some(place) = &metadata.place else {
            return Err(Error::Invalid("the map has no place, so give `bounds` in place of `geo_bounds`".into()));
        };
        Self::round(&places_in_box(place, bounds), metadata).ok_or_else(|| {
            let [south, west, north, east] = place.bounds();
            Error::Invalid(format!(
                "`geo_bounds` hold none of the map, which is {south:.4},{west:.4},{north:.4},{east:.4}"
            ))
        })
    }

    fn round(places: &[DVec2], metadata: &Metadata) -> Option<Self> {
        let low = places.iter().copied().reduce(DVec2::min)?;
        let high = places.iter().copied().reduce(DVec2::max)?;
        let first = (low + ON_SAMPLE).floor().as_ivec2().max(IVec2::ZERO);
        let last = (high - ON_SAMPLE).ceil().as_ivec2().min(metadata.grid.extent.as_ivec2());
        first.cmplt(last).all().then_some(Self { first, last })
    }

    /// Fails if reading every sample of it would be a bulk download of tiles that has not been allowed.
    pub fn check_affordable(self, metadata: &Metadata) -> Result<()> {
        let share = self.squares().as_dvec2().element_product() / metadata.grid.extent.as_dvec2().element_product();
        let excess = share / metadata.access.affordable_share;
        if excess <= 1.0 {
            return Ok(());
        }
        // Each zoom has a quarter of the tiles of the next.
        let zooms = excess.log(4.0).ceil();
        let cause = format!(
            "a mesh needs every finest tile, which is a bulk download; give `bulk` if its terms allow that, or a smaller \
             `radius` or `bounds`, or a `max_zoom` that is {zooms} below the finest"
        );
        Err(Error::file(&metadata.location, cause))
    }

    pub fn squares(self) -> IVec2 {
        self.last - self.first
    }

    /// The parts into which the grid lines at multiples of `side` cut it, row by row.
    pub fn blocks(self, side: i32) -> Vec<Self> {
        let first = self.first / side;
        let last = (self.last - 1) / side;
        let block =
            |place: IVec2| Self { first: (place * side).max(self.first), last: ((place + 1) * side).min(self.last) };
        (first.y..=last.y)
            .flat_map(|row| (first.x..=last.x).map(move |column| block(IVec2::new(column, row))))
            .collect()
    }
}

/// Places in grid squares, from all over the part of a box that the map's own box overlaps. A projection may mean
/// nothing beyond that.
fn places_in_box(place: &Place, bounds: [f64; 4]) -> Vec<DVec2> {
    let [own_low, own_high] = unwrapped(place.bounds());
    let [asked_low, asked_high] = unwrapped(bounds);
    let mut places = Vec::new();
    for turn in [-360.0, 0.0, 360.0].map(|longitude| DVec2::new(0.0, longitude)) {
        let low = own_low.max(asked_low + turn);
        let high = own_high.min(asked_high + turn);
        if low.cmpge(high).any() {
            continue;
        }
        for step in 0..(BOX_STEPS + 1).pow(2) {
            let share =
                DVec2::new((step % (BOX_STEPS + 1)).into(), (step / (BOX_STEPS + 1)).into()) / f64::from(BOX_STEPS);
            places.extend(place.squares(low + share * (high - low)));
        }
    }
    places
}

/// The south-west and north-east corners of a box, with longitudes that do not jump at the 180th meridian.
fn unwrapped([south, west, north, east]: [f64; 4]) -> [DVec2; 2] {
    [DVec2::new(south, west), DVec2::new(north, if east < west { east + 360.0 } else { east })]
}
