//! The mapping from places in one raster to places in another, which resampling follows.
//!
//! A place goes through the first raster's transform to its coordinates, through a reprojection if the two systems
//! differ, and back through the second raster's transform. Reprojection is slow but smooth. So for a whole window it is
//! worked out only at the nodes of a coarse lattice, and interpolated between them. It is not smooth round a pole,
//! or across the meridian at which a raster's longitudes start again, and there every place is worked out.

use super::georeference::{Georef, step_lengths};
use crate::geo::crs::Crs;
use crate::source::raster::{Rect, Window};
use crate::support::error::{Error, Result};
use glam::{DAffine2, DVec2, IVec2};

/// The lattice's nodes are two to this power of samples apart. A reprojection is as good as straight between them.
const LATTICE_LEVELS: u32 = 4;
/// A square of the lattice is interpolated if its middle is then off by no more than this share of its size, which is
/// a sixteenth of a sample.
const STRAIGHTNESS: f64 = 1.0 / 256.0;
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
    /// This is `None` unless longitudes may have to be brought into the target's range.
    longitudes: Option<Longitudes>,
    /// The transform from the target's coordinates to its places.
    to_places: DAffine2,
}

/// A change of coordinate system.
#[derive(Clone)]
struct Reprojection {
    from: Crs,
    to: Crs,
    /// Whether the source has a pole in it, which the target draws out into a whole row.
    unrolls_pole: bool,
}

/// The range of longitudes that a raster uses. One meridian has many longitudes, which are whole turns apart.
#[derive(Clone, Copy)]
struct Longitudes {
    /// A full turn, in the units of the raster's system.
    turn: f64,
    /// The longitude of the raster's centre.
    middle: f64,
    /// Longitudes this near the middle are left as they are. It is half a turn, unless the raster is wider.
    reach: f64,
}

impl Longitudes {
    /// It is `None` for a raster whose coordinates are not angles.
    fn of(georef: &Georef) -> Option<Self> {
        let turn = georef.turn()?;
        Some(Self { turn, middle: georef.middle().x, reach: half_width(georef).max(turn / 2.0) })
    }

    /// The whole turns that must be taken from a longitude to bring it into the range.
    fn surplus(self, longitude: f64) -> f64 {
        let from_middle = longitude - self.middle;
        if from_middle.abs() <= self.reach { 0.0 } else { (from_middle / self.turn).round() * self.turn }
    }
}

/// The distance in coordinates from a raster's middle to the outer edge of its first column.
fn half_width(georef: &Georef) -> f64 {
    step_lengths(georef.transform).x * f64::from(georef.size.x) / 2.0
}

impl Mapping {
    /// The mapping that is just this transform of places.
    pub fn affine(transform: DAffine2) -> Self {
        Self { to_coordinates: transform, reprojection: None, longitudes: None, to_places: DAffine2::IDENTITY }
    }

    /// Takes each place to the same ground in the target, from whichever meridians the two count their longitudes.
    /// Fails if the two rasters are in different systems, and either of those is unknown.
    pub fn new(from: &Georef, to: &Georef) -> Result<Self> {
        let from = from.in_longitudes_of(to);
        let mut mapping = Self::unwrapped(&from, to)?;
        if let Some(longitudes) = Longitudes::of(to) {
            let leaves_range = (from.middle().x - longitudes.middle).abs() + half_width(&from) > longitudes.reach;
            if leaves_range {
                mapping.longitudes = Some(longitudes);
            }
        }
        Ok(mapping)
    }

    /// Like [`new`](Self::new), but within one system it takes longitudes as they are, and so is affine.
    pub fn unwrapped(from: &Georef, to: &Georef) -> Result<Self> {
        let mut mapping = Self { to_places: to.transform.inverse(), ..Self::affine(from.transform) };
        if !from.crs.matches(&to.crs) {
            check_known(from, to)?;
            check_known(to, from)?;
            let unrolls_pole = to.turn().is_some() && from.surrounds_pole();
            mapping.reprojection = Some(Reprojection { from: from.crs.clone(), to: to.crs.clone(), unrolls_pole });
            mapping.longitudes = Longitudes::of(to);
        }
        Ok(mapping)
    }

    /// This mapping, applied to the result of `first`.
    pub fn after(&self, first: DAffine2) -> Self {
        Self { to_coordinates: self.to_coordinates * first, ..self.clone() }
    }

    /// Maps one place exactly. The result is NaN where a projection has no answer.
    pub fn at(&self, place: DVec2) -> DVec2 {
        let mut coordinates = self.target_coordinates(place);
        if let Some(longitudes) = self.longitudes {
            coordinates.x -= longitudes.surplus(coordinates.x);
        }
        self.to_places.transform_point2(coordinates)
    }

    /// The coordinates of a place in the target's system, with a longitude that may be out of the target's range.
    fn target_coordinates(&self, place: DVec2) -> DVec2 {
        let coordinates = self.to_coordinates.transform_point2(place);
        match &self.reprojection {
            Some(Reprojection { from, to, .. }) => from.convert(coordinates, to),
            None => coordinates,
        }
    }

    /// How many of the target's samples one step east and one step south cover, near a place.
    pub fn density_at(&self, place: DVec2) -> DVec2 {
        let change_along = |axis: DVec2| {
            let mut change = self.target_coordinates(place + axis) - self.target_coordinates(place);
            if let Some(Longitudes { turn, .. }) = self.longitudes
                && self.reprojection.is_some()
            {
                change.x -= (change.x / turn).round() * turn;
            }
            self.to_places.transform_vector2(change)
        };
        let east = change_along(DVec2::X);
        let south = change_along(DVec2::Y);
        if self.reprojection.as_ref().is_some_and(|reprojection| reprojection.unrolls_pole) {
            // Columns crowd without limit toward a pole, so only the rows tell how much detail there is.
            return DVec2::splat(east.y.hypot(south.y));
        }
        DVec2::new(east.length(), south.length())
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
        if let Some(Longitudes { turn, middle, .. }) = self.longitudes {
            // Results that are over half a turn apart may lie either side of the meridian where longitudes start again.
            let ends = [middle - turn / 2.0, middle + turn / 2.0];
            let [one, other] = ends.map(|longitude| self.to_places.transform_point2(DVec2::X * longitude).x);
            if greatest.x - least.x > (one - other).abs() / 2.0 {
                least.x = least.x.min(one.min(other));
                greatest.x = greatest.x.max(one.max(other));
            }
        }
        Some([least, greatest])
    }

    /// Maps every place of a rectangle.
    pub fn over(&self, rect: Rect) -> Window<DVec2> {
        if self.is_affine() {
            let transform = self.to_places * self.to_coordinates;
            return Window::from_fn(rect, |place| transform.transform_point2(place.as_dvec2()));
        }
        let lattice = self.lattice(rect.coarser(LATTICE_LEVELS), |node| (node << LATTICE_LEVELS).as_dvec2());
        Window::from_fn(rect, |place| {
            let node = place >> LATTICE_LEVELS;
            let fraction = (place - (node << LATTICE_LEVELS)).as_dvec2() / f64::from(1 << LATTICE_LEVELS);
            lattice.interpolate(node, fraction).unwrap_or_else(|| self.at(place.as_dvec2()))
        })
    }

    /// Maps the places where each of some columns crosses each of some rows. The result is indexed as the two lists
    /// are.
    pub fn at_crossings(&self, columns: &[i32], rows: &[i32]) -> Window<DVec2> {
        let crossings = Rect::of_size(IVec2::new(columns.len() as i32, rows.len() as i32));
        let place_of = |crossing: IVec2| IVec2::new(columns[crossing.x as usize], rows[crossing.y as usize]).as_dvec2();
        // The lattice's nodes are crossings too, so its last ones are moved in to the last column and row.
        let place_of_node = |node: IVec2| place_of((node << LATTICE_LEVELS).min(crossings.end - 1));

        let lattice = self.lattice(crossings.coarser(LATTICE_LEVELS), place_of_node);
        Window::from_fn(crossings, |crossing| {
            let node = crossing >> LATTICE_LEVELS;
            let from = place_of_node(node);
            let to = place_of_node(node + 1);
            let fraction = (place_of(crossing) - from) / (to - from).max(DVec2::ONE);
            lattice.interpolate(node, fraction).unwrap_or_else(|| self.at(place_of(crossing)))
        })
    }

    fn is_affine(&self) -> bool {
        self.reprojection.is_none() && self.longitudes.is_none()
    }

    /// Maps the corners of some `squares` of a lattice, and tries each square's middle to see whether it is straight.
    fn lattice(&self, squares: Rect, place_of_node: impl Fn(IVec2) -> DVec2) -> MappedLattice {
        let nodes = Window::from_fn(Rect { end: squares.end + 1, ..squares }, |node| self.at(place_of_node(node)));
        let is_straight = Window::from_fn(squares, |node| {
            let corners = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|corner| nodes[node + corner]);
            let middle = self.at(place_of_node(node).midpoint(place_of_node(node + 1)));
            is_straight(corners, middle)
        });
        MappedLattice { nodes, is_straight }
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

/// A mapping's results at the nodes of a lattice.
struct MappedLattice {
    nodes: Window<DVec2>,
    /// For each square, by its north-west node, whether results may be interpolated within it.
    is_straight: Window<bool>,
}

impl MappedLattice {
    /// The result within the square whose north-west corner is `node`, unless that square is not straight.
    #[inline]
    fn interpolate(&self, node: IVec2, fraction: DVec2) -> Option<DVec2> {
        if !self.is_straight[node] {
            return None;
        }
        let along_row = |west: IVec2| self.nodes[west].lerp(self.nodes[west + IVec2::X], fraction.x);
        Some(along_row(node).lerp(along_row(node + IVec2::Y), fraction.y))
    }
}

/// Whether the results at a square's corners predict the one at its middle. They do if there are no results at all.
fn is_straight(corners: [DVec2; 4], middle: DVec2) -> bool {
    if middle.is_nan() {
        return corners.iter().all(|corner| corner.is_nan());
    }
    let predicted = corners.iter().sum::<DVec2>() / 4.0;
    let size = 2.0 * corners.iter().fold(DVec2::ZERO, |most, &corner| most.max((corner - predicted).abs()));
    (middle - predicted).abs().cmple(STRAIGHTNESS * size + ON_SAMPLE).all()
}

/// Places spread evenly over a raster, for estimating what share of it a mapping takes somewhere.
pub fn probes(size: IVec2) -> impl Iterator<Item = DVec2> {
    let count = size.min(IVec2::splat(MAX_PROBES));
    let last_place = (size - 1).as_dvec2();
    Rect::of_size(count).places().map(move |probe| (probe.as_dvec2() + 0.5) / count.as_dvec2() * last_place)
}
