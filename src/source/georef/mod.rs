//! Where on the planet a raster lies.

pub mod grid;
pub mod sidecar;

use super::context::{Context, file_name};
use super::raster::{Rect, Window};
use crate::geo::crs::Crs;
use crate::geo::place::{Place, StoredPlace};
use crate::support::error::{Error, Result};
use glam::{DAffine2, DVec2, IVec2};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Georef {
    /// The file that it describes, for messages.
    pub path: PathBuf,
    /// From column and row, which are whole numbers at the centres of samples, to coordinates.
    pub transform: DAffine2,
    pub crs: Crs,
    /// Samples east and south.
    pub size: IVec2,
}

impl Georef {
    /// With no `crs`, the coordinates themselves must tell whether they are degrees.
    pub fn new(path: &Path, transform: DAffine2, crs: Option<Crs>, size: IVec2, context: &Context) -> Result<Self> {
        let steps = DVec2::new(transform.matrix2.x_axis.length(), transform.matrix2.y_axis.length());
        let is_thin = transform.matrix2.determinant().abs() < 1e-3 * steps.element_product();
        if !transform.is_finite() || is_thin || steps.min_element() < 1e-12 || steps.max_element() > 1e9 {
            let cause = format!("its georeferencing is unusable: its samples are {:?} by {:?} apart", steps.x, steps.y);
            return Err(Error::file(path, cause));
        }
        let ends = [DVec2::ZERO, (size - 1).as_dvec2()].map(|place| transform.transform_point2(place));
        let could_be_degrees = |degree: f64| {
            let slack = steps.max_element();
            ends.iter().all(|end| (end.x.abs() - slack) * degree <= 360.0 && (end.y.abs() - slack) * degree <= 90.0)
        };
        let crs = match crs {
            Some(crs) if crs.degrees_per_unit().is_some_and(|degree| !could_be_degrees(degree)) => {
                let cause = format!("it claims to be in degrees, but it runs from {} to {}", ends[0], ends[1]);
                return Err(Error::file(path, cause));
            }
            Some(crs) => crs,
            None if steps.max_element() < 0.1 && could_be_degrees(1.0) => {
                let advice = "they are taken as degrees; if they are metres, give `spacing`";
                context.warn_about(
                    path,
                    format_args!("it names no coordinate system and its steps are tiny, so {advice}"),
                );
                Crs::wgs84()
            }
            None => {
                context.note(format_args!("{} names no coordinate system; metres are assumed", file_name(path)));
                Crs::unnamed()
            }
        };
        if crs.is_rough {
            let advice = "data on other datums may lie over 20 m off; gdalwarp with grid files does better";
            context.warn_about(path, format_args!("its datum's shift from WGS 84 is not known closely, so {advice}"));
        }
        Ok(Self { path: path.to_owned(), transform, crs, size })
    }

    /// The coordinates of the raster's centre.
    pub fn middle(&self) -> DVec2 {
        self.transform.transform_point2((self.size - 1).as_dvec2() / 2.0)
    }

    /// For an upright raster in a known system.
    pub fn place(&self) -> Option<Place> {
        let step = DVec2::new(self.transform.matrix2.x_axis.x, self.transform.matrix2.y_axis.y);
        Place::new(&StoredPlace::new(&self.crs, self.transform.translation, step)?, (self.size - 1).as_dvec2())
    }

    /// Rows run along the first axis of the coordinates, and columns along the second.
    pub fn is_upright(&self) -> bool {
        let [across, down] = [self.transform.matrix2.x_axis, self.transform.matrix2.y_axis];
        across.y.abs() <= 1e-9 * across.x.abs() && down.x.abs() <= 1e-9 * down.y.abs()
    }
}

/// The transform of a raster with north up, from the centre of its north-west sample.
pub fn north_up(first: DVec2, step: DVec2) -> DAffine2 {
    DAffine2::from_cols(DVec2::X * step.x, DVec2::NEG_Y * step.y, first)
}

/// Turns a transform that counts from the corner of a raster into one that counts from a sample's centre.
pub fn from_corner(transform: DAffine2) -> DAffine2 {
    transform * DAffine2::from_translation(DVec2::splat(0.5))
}

/// Places spread evenly over a raster, for estimating shares of it.
pub fn probes(size: IVec2) -> impl Iterator<Item = DVec2> {
    let count = size.min(IVec2::splat(100));
    Rect::of_size(count).places().map(move |probe| (probe.as_dvec2() + 0.5) / count.as_dvec2() * (size - 1).as_dvec2())
}

/// From places in one raster to places in another.
#[derive(Clone)]
pub struct Mapping {
    before: DAffine2,
    projections: Option<(Crs, Crs)>,
    /// A full turn of longitude, and the longitude that results are kept near.
    wrap: Option<(f64, f64)>,
    after: DAffine2,
}

/// Projections are worked out this many samples apart, and are as good as straight in between.
const LATTICE_LEVELS: u32 = 4;

impl Mapping {
    pub fn affine(transform: DAffine2) -> Self {
        Self { before: transform, projections: None, wrap: None, after: DAffine2::IDENTITY }
    }

    pub fn new(from: &Georef, to: &Georef) -> Result<Self> {
        let is_same = from.crs.matches(&to.crs);
        if let Some((unknown, other)) =
            [(from, to), (to, from)].into_iter().find(|(one, _)| !is_same && !one.crs.is_known())
        {
            let (own, name, theirs) = (&unknown.crs.name, other.path.display(), &other.crs.name);
            let cause = format!("its coordinate system ({own}) cannot be related to that of {name} ({theirs})");
            return Err(Error::file(&unknown.path, format!("{cause}; reproject one of them, as with gdalwarp")));
        }
        let projections = (!is_same).then(|| (from.crs.clone(), to.crs.clone()));
        let mut mapping = Self { before: from.transform, projections, wrap: None, after: to.transform.inverse() };
        if let Some(turn) = to.crs.degrees_per_unit().map(|degree| 360.0 / degree) {
            if is_same {
                mapping.before.translation.x -= ((from.middle().x - to.middle().x) / turn).round() * turn;
            } else {
                mapping.wrap = Some((turn, to.middle().x));
            }
        }
        Ok(mapping)
    }

    /// This mapping, applied to the result of `first`.
    pub fn after(&self, first: DAffine2) -> Self {
        Self { before: self.before * first, ..self.clone() }
    }

    /// NaN where a projection has no answer.
    pub fn at(&self, place: DVec2) -> DVec2 {
        let mut point = self.before.transform_point2(place);
        if let Some((from, to)) = &self.projections {
            point = from.convert(point, to);
        }
        if let Some((turn, middle)) = self.wrap {
            point.x -= ((point.x - middle) / turn).round() * turn;
        }
        self.after.transform_point2(point)
    }

    /// The least and the greatest results along the rim of a box, unless part of it has none.
    pub fn bounds(&self, low: DVec2, high: DVec2) -> Option<[DVec2; 2]> {
        let along = (0..=16).map(|step| f64::from(step) / 16.0);
        let mut rim = along.flat_map(|t| [(t, 0.0), (t, 1.0), (0.0, t), (1.0, t)]);
        rim.try_fold([DVec2::INFINITY, DVec2::NEG_INFINITY], |[least, greatest], part| {
            let point = self.at(low + DVec2::from(part) * (high - low));
            point.is_finite().then(|| [least.min(point), greatest.max(point)])
        })
    }

    pub fn over(&self, rect: Rect) -> Window<DVec2> {
        if self.projections.is_none() {
            let whole = self.after * self.before;
            return Window::from_fn(rect, |place| whole.transform_point2(place.as_dvec2()));
        }
        let nodes = rect.coarser(LATTICE_LEVELS);
        let nodes =
            Window::from_fn(Rect { end: nodes.end + 1, ..nodes }, |node| self.at((node << LATTICE_LEVELS).as_dvec2()));
        Window::from_fn(rect, |place| {
            let node = place >> LATTICE_LEVELS;
            let part = (place - (node << LATTICE_LEVELS)).as_dvec2() / f64::from(1 << LATTICE_LEVELS);
            let along = |west: IVec2| nodes[west].lerp(nodes[west + IVec2::X], part.x);
            along(node).lerp(along(node + IVec2::Y), part.y)
        })
    }

    /// Where each of some columns crosses each of some rows.
    pub fn at_crossings(&self, columns: &[i32], rows: &[i32]) -> Window<DVec2> {
        let rect = Rect::of_size(IVec2::new(columns.len() as i32, rows.len() as i32));
        let place = |n: IVec2| IVec2::new(columns[n.x as usize], rows[n.y as usize]).as_dvec2();
        let node = |n: IVec2| (n << LATTICE_LEVELS).min(rect.end - 1);
        let nodes = Window::from_fn(Rect::of_size(rect.coarser(LATTICE_LEVELS).end + 1), |n| self.at(place(node(n))));
        Window::from_fn(rect, |n| {
            let corner = n >> LATTICE_LEVELS;
            let (from, to) = (place(node(corner)), place(node(corner + 1)));
            let part = (place(n) - from) / (to - from).max(DVec2::ONE);
            let along = |west: IVec2| nodes[west].lerp(nodes[west + IVec2::X], part.x);
            along(corner).lerp(along(corner + IVec2::Y), part.y)
        })
    }

    /// Whether every sample of a raster of `size` lands on a sample, as when it is only flipped.
    pub fn keeps_samples(&self, size: IVec2) -> bool {
        let is_whole = |place: DVec2| self.at(place).distance(self.at(place).round()) < 1e-6;
        self.projections.is_none() && [DVec2::ZERO, DVec2::X, DVec2::Y, size.as_dvec2()].into_iter().all(is_whole)
    }
}
