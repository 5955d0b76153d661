//! Works out where a grid lies, and which way round it is stored, from the variables that hold its coordinates.
//!
//! Coordinates are those of the samples' centres, whether GMT calls a grid gridline- or pixel-registered.

use super::dataset::{Attributes, Dataset, Dimension, Variable};
use super::grid_mapping;
use super::select::{self, AxisDirection, GridVariable};
use super::values;
use crate::geo::crs::{self, Crs};
use crate::source::context::file_name;
use crate::source::decode::input::Input;
use crate::source::decode::oriented::Orientation;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::{Error, Result};
use crate::support::report::shell_word;
use glam::{BVec2, DVec2};

/// How far a coordinate may be from its even place, in steps. Files round their coordinates to a few decimals, and a
/// tenth of a step cannot be seen.
const UNEVENNESS: f64 = 0.1;

pub struct GridPlacement {
    pub orientation: Orientation,
    /// The transform, the coordinate system, and any unit of height that the system names.
    pub description: Description,
}

pub fn place(input: &Input, dataset: &Dataset, grid: &GridVariable) -> Result<GridPlacement> {
    let mapping = grid_mapping::find(dataset, grid.variable);
    if mapping.is_some_and(grid_mapping::has_rotated_pole) {
        return Err(needs_warping(input, grid, "its grid has a rotated pole"));
    }
    let is_horizontal = |dimension| select::coordinates_along(dataset, dimension).and_then(select::direction).is_some();
    if grid.stacked_dimensions().any(is_horizontal) {
        return Err(values::unreadable(input, grid.variable, "has several values at each place"));
    }
    let mut description = describe_system(input, mapping);

    let dimensions = &grid.variable.dimensions;
    let fast = select::coordinates_along(dataset, &dimensions[grid.fast]);
    let slow = select::coordinates_along(dataset, &dimensions[grid.slow]);
    let (Some(fast), Some(slow)) = (fast, slow) else {
        check_needs_no_coordinates(input, dataset, grid)?;
        // Like GDAL, this takes y to rise from one row to the next, as it does in most files that say.
        return Ok(GridPlacement { orientation: Orientation::ROWS_FROM_SOUTH, description });
    };

    let is_transposed =
        select::direction(fast) == Some(AxisDirection::North) || select::direction(slow) == Some(AxisDirection::East);
    let [x, y] = if is_transposed { [slow, fast] } else { [fast, slow] };
    let scale = settle_units(x, &mut description.crs);
    let is_longitude = description.crs.as_ref().is_some_and(|crs| crs.degrees_per_unit() == Some(1.0));
    let mut eastings = values::read_list(input, x)?;
    if is_longitude {
        unwrap_longitudes(&mut eastings);
    }
    let uneven = |axis: &Variable| needs_warping(input, grid, &format!("its {} is not evenly spaced", axis.name));
    let east = EvenAxis::fit(&eastings).ok_or_else(|| uneven(x))?;
    let north = EvenAxis::fit(&values::read_list(input, y)?).ok_or_else(|| uneven(y))?;

    let north_west = DVec2::new(east.first.min(east.last), north.first.max(north.last));
    let upright = north_up(north_west * scale, DVec2::new(east.step, north.step).abs() * scale);
    description.transform = Some(mapping.and_then(grid_mapping::rotated_transform).unwrap_or(upright));
    let is_reversed = BVec2::new(east.step < 0.0, north.step > 0.0);
    Ok(GridPlacement { orientation: Orientation { is_transposed, is_reversed }, description })
}

fn describe_system(input: &Input, mapping: Option<&Attributes>) -> Description {
    let Some(mapping) = mapping else { return Description::default() };
    match input.or_ignore(grid_mapping::systems(mapping)).flatten() {
        Some(systems) => {
            Description { crs: Some(systems.horizontal), unit: systems.vertical_unit, ..Description::default() }
        }
        None => Description::default(),
    }
}

/// Makes the coordinate system agree with what the variable `x` says of its unit, and gives the system's units in one
/// of the variable's.
fn settle_units(x: &Variable, crs: &mut Option<Crs>) -> f64 {
    let units = x.attributes.lowercase("units");
    if let Some(metres) = crs::length_named(&units) {
        let system = crs.get_or_insert_with(Crs::unnamed);
        // Some programs write metres beside every system. One in degrees is still believed.
        return system.metres_per_unit().map_or(1.0, |own| metres / own);
    }
    // A grid that was resampled to degrees may keep the mapping of its old projection.
    let is_in_degrees = units.starts_with("degree");
    let needs_degrees = match crs {
        Some(system) => is_in_degrees && system.degrees_per_unit().is_none(),
        None => is_in_degrees || select::geographic_direction(x).is_some(),
    };
    if needs_degrees {
        *crs = Some(Crs::wgs84());
    }
    1.0
}

/// Removes the jump of a whole turn from longitudes that cross the 180th meridian or, from 0 to 360, the prime one.
fn unwrap_longitudes(longitudes: &mut [f64]) {
    for index in 1..longitudes.len() {
        let turns = ((longitudes[index] - longitudes[index - 1]) / 360.0).round();
        longitudes[index] -= 360.0 * turns;
    }
}

/// Refuses a grid with no coordinate variables if the file has some other way to place it.
fn check_needs_no_coordinates(input: &Input, dataset: &Dataset, grid: &GridVariable) -> Result<()> {
    let is_nameless = |dimension: &Dimension| dimension.name.is_empty();
    if grid.variable.dimensions.iter().all(is_nameless) {
        return Err(values::unreadable(input, grid.variable, "is HDF5 that does not follow netCDF's conventions"));
    }
    let places_each_sample =
        |variable: &Variable| variable.dimensions.len() > 1 && select::direction(variable).is_some();
    if dataset.variables.iter().any(places_each_sample) {
        return Err(needs_warping(input, grid, "its grid is curved, with coordinates for each sample"));
    }
    Ok(())
}

fn needs_warping(input: &Input, grid: &GridVariable, cause: &str) -> Error {
    let subdataset = shell_word(&format!("NETCDF:{}:{}", file_name(input.path), grid.variable.name));
    input.fault(format!("{cause}; resample it with: gdalwarp -t_srs EPSG:4326 {subdataset} converted.tif"))
}

/// Evenly spaced coordinates.
struct EvenAxis {
    first: f64,
    last: f64,
    /// It is negative if they fall.
    step: f64,
}

impl EvenAxis {
    fn fit(coordinates: &[f64]) -> Option<Self> {
        let &[first, .., last] = coordinates else { return None };
        let step = (last - first) / (coordinates.len() - 1) as f64;
        // On a fine grid, rounding to 32-bit floats can move a coordinate by more than a step.
        let was_single = coordinates.iter().all(|&value| f64::from(value as f32) == value);
        let rounding = if was_single { f64::from(f32::EPSILON) * first.abs().max(last.abs()) } else { 0.0 };
        let tolerance = UNEVENNESS * step.abs() + rounding;
        let is_in_place = |(index, value): (usize, &f64)| (first + index as f64 * step - value).abs() <= tolerance;
        (step != 0.0 && coordinates.iter().enumerate().all(is_in_place)).then_some(Self { first, last, step })
    }
}
