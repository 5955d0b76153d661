//! One raster's georeferencing: an affine transform, and the coordinate system that it leads to.

use crate::geo::crs::Crs;
use crate::geo::place::{Place, StoredPlace};
use crate::source::context::{Context, file_name};
use crate::support::error::{Error, Result};
use glam::{DAffine2, DVec2, IVec2};
use std::path::{Path, PathBuf};

/// The least and the greatest step between samples, in the units of any coordinate system.
const MIN_STEP: f64 = 1e-12;
const MAX_STEP: f64 = 1e9;
/// The least sine of the angle between a raster's rows and its columns.
const MIN_AXIS_SINE: f64 = 1e-3;
/// A raster that names no coordinate system may be taken to be in degrees if its steps are smaller than this.
const MAX_GUESSED_DEGREE_STEP: f64 = 0.1;
/// The greatest longitude, east or west, in a raster that says it is in degrees. It may start on any meridian, up to
/// 360 degrees, and go round once from there.
const MAX_LONGITUDE: f64 = 720.0;
/// The greatest longitude in a raster that is only guessed to be in degrees.
const MAX_GUESSED_LONGITUDE: f64 = 360.0;
/// A raster is upright if its rows and columns stray from the axes by no more than this slope.
const UPRIGHT_SLOPE: f64 = 1e-9;

/// Where a raster lies.
#[derive(Clone, Debug)]
pub struct Georef {
    /// The file that it describes, for messages.
    pub path: PathBuf,
    /// The transform from column and row, which are whole numbers at the centres of samples, to coordinates.
    pub transform: DAffine2,
    pub crs: Crs,
    /// The number of columns and of rows.
    pub size: IVec2,
}

impl Georef {
    /// Checks what a file says of its place. With no `crs`, the coordinates themselves must tell whether they are
    /// degrees.
    pub fn new(path: &Path, transform: DAffine2, crs: Option<Crs>, size: IVec2, context: &Context) -> Result<Self> {
        let steps = step_lengths(transform);
        let is_collapsed = transform.matrix2.determinant().abs() < MIN_AXIS_SINE * steps.element_product();
        if !transform.is_finite() || is_collapsed || steps.min_element() < MIN_STEP || steps.max_element() > MAX_STEP {
            let cause = format!("its georeferencing is unusable: its samples are {:?} by {:?} apart", steps.x, steps.y);
            return Err(Error::file(path, cause));
        }

        let extent = Extent {
            first: transform.transform_point2(DVec2::ZERO),
            last: transform.transform_point2((size - 1).as_dvec2()),
            step: steps.max_element(),
        };
        let crs = match crs {
            Some(crs) => {
                check_degrees(path, &crs, &extent)?;
                crs
            }
            None => guess_crs(path, &extent, context),
        };
        if crs.is_rough {
            let advice = "data on other datums may lie over 20 m off; gdalwarp with grid files does better";
            context.warn_about(path, format_args!("its datum's shift from WGS 84 is not known closely, so {advice}"));
        }
        Ok(Self { path: path.to_owned(), transform, crs, size })
    }

    /// The grid of a map that has a place, and `size` samples. It is the inverse of [`place`](Self::place).
    pub fn of_place(place: &Place, size: IVec2, path: &Path) -> Self {
        let stored = &place.stored;
        let transform = DAffine2::from_scale_angle_translation(stored.step.into(), 0.0, stored.origin.into());
        Self { path: path.to_owned(), transform, crs: stored.crs(), size }
    }

    /// The coordinates of the raster's centre.
    pub fn middle(&self) -> DVec2 {
        self.transform.transform_point2((self.size - 1).as_dvec2() / 2.0)
    }

    /// A full turn of longitude in the units of the coordinates, if those are angles.
    pub fn turn(&self) -> Option<f64> {
        self.crs.degrees_per_unit().map(|degrees_per_unit| 360.0 / degrees_per_unit)
    }

    /// The same place, with its longitudes moved by whole turns to be as near as they can to those of `other`.
    pub fn in_longitudes_of(&self, other: &Self) -> Self {
        let mut moved = self.clone();
        if let Some(turn) = self.turn()
            && self.crs.unit() == other.crs.unit()
        {
            moved.transform.translation.x -= ((self.middle().x - other.middle().x) / turn).round() * turn;
        }
        moved
    }

    /// Whether the raster is on a flat grid that has a pole among its samples.
    pub fn surrounds_pole(&self) -> bool {
        if self.turn().is_some() {
            return false;
        }
        let geographic = self.crs.geographic();
        [90.0, -90.0].into_iter().any(|latitude| {
            let pole = self.transform.inverse().transform_point2(geographic.convert(DVec2::Y * latitude, &self.crs));
            pole.cmpge(DVec2::ZERO).all() && pole.cmple((self.size - 1).as_dvec2()).all()
        })
    }

    /// The place on the planet of a map with this grid. The raster must be upright, and its system must be known.
    pub fn place(&self) -> Option<Place> {
        let step = DVec2::new(self.transform.matrix2.x_axis.x, self.transform.matrix2.y_axis.y);
        let stored = StoredPlace::new(&self.crs, self.transform.translation, step)?;
        Place::new(&stored, (self.size - 1).as_dvec2())
    }

    /// Whether rows run along the first axis of the coordinates, and columns along the second.
    pub fn is_upright(&self) -> bool {
        let along_row = self.transform.matrix2.x_axis.abs();
        let along_column = self.transform.matrix2.y_axis.abs();
        along_row.y <= UPRIGHT_SLOPE * along_row.x && along_column.x <= UPRIGHT_SLOPE * along_column.y
    }
}

/// How far a raster's coordinates run.
struct Extent {
    /// The coordinates of the first sample.
    first: DVec2,
    /// The coordinates of the last sample.
    last: DVec2,
    /// The longer of the two steps between samples.
    step: f64,
}

impl Extent {
    /// Whether both ends, give or take a step, are possible as a longitude and a latitude.
    fn could_be_angles(&self, degrees_per_unit: f64, max_longitude: f64) -> bool {
        [self.first, self.last].into_iter().all(|end| {
            let degrees = (end.abs() - self.step) * degrees_per_unit;
            degrees.x <= max_longitude && degrees.y <= 90.0
        })
    }
}

/// Fails if a system is in degrees, but the coordinates cannot be.
fn check_degrees(path: &Path, crs: &Crs, extent: &Extent) -> Result<()> {
    if let Some(degrees_per_unit) = crs.degrees_per_unit()
        && !extent.could_be_angles(degrees_per_unit, MAX_LONGITUDE)
    {
        let cause = format!("it claims to be in degrees, but it runs from {} to {}", extent.first, extent.last);
        return Err(Error::file(path, cause));
    }
    Ok(())
}

/// Chooses degrees or metres for a raster that names no system, and says which.
fn guess_crs(path: &Path, extent: &Extent, context: &Context) -> Crs {
    if extent.step < MAX_GUESSED_DEGREE_STEP && extent.could_be_angles(1.0, MAX_GUESSED_LONGITUDE) {
        let advice = "they are taken as degrees; if they are metres, give `spacing`";
        context.warn_about(path, format_args!("it names no coordinate system and its steps are tiny, so {advice}"));
        Crs::wgs84()
    } else {
        context.note(format_args!("{} names no coordinate system; metres are assumed", file_name(path)));
        Crs::unnamed()
    }
}

/// The distances, in coordinates, from a sample to the next in its row and to the next in its column.
pub(super) fn step_lengths(transform: DAffine2) -> DVec2 {
    DVec2::new(transform.matrix2.x_axis.length(), transform.matrix2.y_axis.length())
}

/// The transform of a raster with north up. `first` is the centre of its north-west sample, and both steps are
/// positive.
pub fn north_up(first: DVec2, step: DVec2) -> DAffine2 {
    DAffine2::from_cols(DVec2::X * step.x, DVec2::NEG_Y * step.y, first)
}

/// Turns a transform that counts from the corner of a raster into one that counts from the first sample's centre.
pub fn from_corner(transform: DAffine2) -> DAffine2 {
    transform * DAffine2::from_translation(DVec2::splat(0.5))
}
