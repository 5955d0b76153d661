//! The mapping from places in one raster to places in another, which resampling follows.
//!
//! A place goes through the first raster's transform to its coordinates, through a reprojection if the two systems
//! differ, and back through the second raster's transform. Reprojection is slow but smooth. So for a whole window it is
//! worked out only at the nodes of a coarse lattice, and interpolated between them.

use super::georeference::Georef;
use crate::geo::crs::Crs;
use crate::source::raster::{Rect, Window};
use crate::support::error::{Error, Result};
use glam::{DAffine2, DVec2, IVec2};

/// The lattice's nodes are two to this power of samples apart. A reprojection is as good as straight between them.
const LATTICE_LEVELS: u32 = 4;
/// The steps in which [`Mapping::bounds`] follows each side of a box.
const RIM_STEPS: i32 = 16;
/// A place within this many samples of a sample's centre counts as being on it.
const ON_SAMPLE: f64 = 1e-6;
/// The most [`probes`] along each side of a raster.
const MAX_PROBES: i32 = 100;

/// A mapping from places in one raster, the source, to places in another, the target.
#[derive(Clone)]
pub struct Mapping {
    /// The transform from the source's places to its coordinates.
    to_coordinates: DAffine2,
    /// This is `None` if both rasters are in one system.
    reprojection: Option<Reprojection>,
    /// The transform from the target's coordinates to its places.
    to_places: DAffine2,
}

/// A change of coordinate system.
#[derive(Clone)]
struct Reprojection {
    from: Crs,
    to: Crs,
    /// This is `None` unless the new coordinates are longitude and latitude.
    longitudes: Option<Longitudes>,
}

/// The range of longitudes that a raster uses. One meridian has many longitudes, which are whole turns apart.
#[derive(Clone, Copy)]
struct Longitudes {
    /// A full turn, in the units of the raster's system.
    turn: f64,
    /// The longitude of the raster's centre.
    middle: f64,
}

impl Longitudes {
    /// It is `None` for a raster whose coordinates are not angles.
    fn of(georef: &Georef) -> Option<Self> {
        let degrees_per_unit = georef.crs.degrees_per_unit()?;
        Some(Self { turn: 360.0 / degrees_per_unit, middle: georef.middle().x })
    }

    /// The whole turns that must be taken from a longitude to bring it nearest the middle.
    fn surplus(self, longitude: f64) -> f64 {
        ((longitude - self.middle) / self.turn).round() * self.turn
    }
}

impl Mapping {
    /// The mapping that is just this transform of places.
    pub fn affine(transform: DAffine2) -> Self {
        Self { to_coordinates: transform, reprojection: None, to_places: DAffine2::IDENTITY }
    }

    /// Fails if the two rasters are in different systems, and either of those is unknown.
    pub fn new(from: &Georef, to: &Georef) -> Result<Self> {
        let longitudes = Longitudes::of(to);
        let mut mapping =
            Self { to_coordinates: from.transform, reprojection: None, to_places: to.transform.inverse() };
        if from.crs.matches(&to.crs) {
            // The whole source is moved by the same turns, so that the mapping stays affine.
            if let Some(longitudes) = longitudes {
                mapping.to_coordinates.translation.x -= longitudes.surplus(from.middle().x);
            }
        } else {
            check_known(from, to)?;
            check_known(to, from)?;
            mapping.reprojection = Some(Reprojection { from: from.crs.clone(), to: to.crs.clone(), longitudes });
        }
        Ok(mapping)
    }

    /// This mapping, applied to the result of `first`.
    pub fn after(&self, first: DAffine2) -> Self {
        Self { to_coordinates: self.to_coordinates * first, ..self.clone() }
    }

    /// Maps one place exactly. The result is NaN where a projection has no answer.
    pub fn at(&self, place: DVec2) -> DVec2 {
        let mut coordinates = self.to_coordinates.transform_point2(place);
        if let Some(Reprojection { from, to, longitudes }) = &self.reprojection {
            coordinates = from.convert(coordinates, to);
            if let Some(longitudes) = longitudes {
                coordinates.x -= longitudes.surplus(coordinates.x);
            }
        }
        self.to_places.transform_point2(coordinates)
    }

    /// The least and the greatest results along the rim of a box of places. It is `None` if part of the rim has none.
    pub fn bounds(&self, low: DVec2, high: DVec2) -> Option<[DVec2; 2]> {
        let mut least = DVec2::INFINITY;
        let mut greatest = DVec2::NEG_INFINITY;
        for step in 0..=RIM_STEPS {
            let t = f64::from(step) / f64::from(RIM_STEPS);
            for share in [DVec2::new(t, 0.0), DVec2::new(t, 1.0), DVec2::new(0.0, t), DVec2::new(1.0, t)] {
                let result = self.at(low + share * (high - low));
                if !result.is_finite() {
                    return None;
                }
                least = least.min(result);
                greatest = greatest.max(result);
            }
        }
        Some([least, greatest])
    }

    /// Maps every place of a rectangle.
    pub fn over(&self, rect: Rect) -> Window<DVec2> {
        if self.reprojection.is_none() {
            let transform = self.to_places * self.to_coordinates;
            return Window::from_fn(rect, |place| transform.transform_point2(place.as_dvec2()));
        }
        let squares = rect.coarser(LATTICE_LEVELS);
        let nodes = Rect { end: squares.end + 1, ..squares };
        let lattice = Window::from_fn(nodes, |node| self.at((node << LATTICE_LEVELS).as_dvec2()));
        Window::from_fn(rect, |place| {
            let node = place >> LATTICE_LEVELS;
            let fraction = (place - (node << LATTICE_LEVELS)).as_dvec2() / f64::from(1 << LATTICE_LEVELS);
            bilinear(&lattice, node, fraction)
        })
    }

    /// Maps the places where each of some columns crosses each of some rows. The result is indexed as the two lists
    /// are.
    pub fn at_crossings(&self, columns: &[i32], rows: &[i32]) -> Window<DVec2> {
        let crossings = Rect::of_size(IVec2::new(columns.len() as i32, rows.len() as i32));
        let place_of = |crossing: IVec2| IVec2::new(columns[crossing.x as usize], rows[crossing.y as usize]).as_dvec2();
        // The lattice's nodes are crossings too, so its last ones are moved in to the last column and row.
        let place_of_node = |node: IVec2| place_of((node << LATTICE_LEVELS).min(crossings.end - 1));

        let nodes = Rect::of_size(crossings.coarser(LATTICE_LEVELS).end + 1);
        let lattice = Window::from_fn(nodes, |node| self.at(place_of_node(node)));
        Window::from_fn(crossings, |crossing| {
            let node = crossing >> LATTICE_LEVELS;
            let from = place_of_node(node);
            let to = place_of_node(node + 1);
            let fraction = (place_of(crossing) - from) / (to - from).max(DVec2::ONE);
            bilinear(&lattice, node, fraction)
        })
    }

    /// Whether every sample of a source of `size` lands on a sample of the target, as when it is only flipped.
    pub fn keeps_samples(&self, size: IVec2) -> bool {
        let lands_on_sample = |place: DVec2| {
            let result = self.at(place);
            result.distance(result.round()) < ON_SAMPLE
        };
        // Three places fix an affine mapping, and the far corner shows whether a small error adds up.
        let test_places = [DVec2::ZERO, DVec2::X, DVec2::Y, size.as_dvec2()];
        self.reprojection.is_none() && test_places.into_iter().all(lands_on_sample)
    }
}

/// Fails if the system of `georef` is unknown, so that it cannot be related to that of `other`.
fn check_known(georef: &Georef, other: &Georef) -> Result<()> {
    if georef.crs.is_known() {
        return Ok(());
    }
    let cause = format!(
        "its coordinate system ({}) cannot be related to that of {} ({})",
        georef.crs.name,
        other.path.display(),
        other.crs.name
    );
    Err(Error::file(&georef.path, format!("{cause}; reproject one of them, as with gdalwarp")))
}

/// Interpolates within the square of a lattice whose north-west corner is `node`.
#[inline]
fn bilinear(lattice: &Window<DVec2>, node: IVec2, fraction: DVec2) -> DVec2 {
    let along_row = |west: IVec2| lattice[west].lerp(lattice[west + IVec2::X], fraction.x);
    along_row(node).lerp(along_row(node + IVec2::Y), fraction.y)
}

/// Places spread evenly over a raster, for estimating what share of it a mapping takes somewhere.
pub fn probes(size: IVec2) -> impl Iterator<Item = DVec2> {
    let count = size.min(IVec2::splat(MAX_PROBES));
    let last_place = (size - 1).as_dvec2();
    Rect::of_size(count).places().map(move |probe| (probe.as_dvec2() + 0.5) / count.as_dvec2() * last_place)
}
