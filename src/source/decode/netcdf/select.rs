//! Chooses the variable that holds the heights, and finds the variables that hold its coordinates.

use super::dataset::{Dataset, Dimension, Variable};
use crate::source::decode::input::Input;
use crate::support::error::Result;

/// The usual names of heights, from the likeliest. GEBCO has `elevation`, GMT and ETOPO have `z`, and GDAL has `Band1`.
const HEIGHT_NAMES: [&str; 15] = [
    "elevation",
    "z",
    "elev",
    "topo",
    "topography",
    "dem",
    "height",
    "altitude",
    "orog",
    "surface",
    "bathymetry",
    "bathy",
    "depth",
    "bed",
    "band1",
];

/// Words in the CF standard names of heights.
const HEIGHT_WORDS: [&str; 4] = ["altitude", "height_above", "sea_floor_depth", "elevation"];

/// The most variables that a message lists.
const MOST_LISTED: usize = 12;

/// Which way a coordinate runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AxisDirection {
    East,
    North,
}

/// The direction of longitudes or of latitudes, if a variable holds those.
pub fn geographic_direction(variable: &Variable) -> Option<AxisDirection> {
    // CF allows degrees_east, degree_east, degrees_E, degree_E, degreesE and degreeE.
    let units = variable.attributes.lowercase("units");
    let after_degrees = units.strip_prefix("degree").map(|rest| rest.trim_start_matches(['s', '_', ' ']));
    let names = [
        variable.short_name(),
        variable.attributes.lowercase("standard_name"),
        variable.attributes.lowercase("long_name"),
    ];
    let is_named = |choices: &[&str]| names.iter().any(|name| choices.contains(&name.as_str()));
    if matches!(after_degrees, Some("east" | "e")) || is_named(&["lon", "long", "longitude"]) {
        Some(AxisDirection::East)
    } else if matches!(after_degrees, Some("north" | "n")) || is_named(&["lat", "latitude"]) {
        Some(AxisDirection::North)
    } else {
        None
    }
}

/// The direction of a variable's values, if anything says that they are horizontal coordinates.
pub fn direction(variable: &Variable) -> Option<AxisDirection> {
    if let Some(direction) = geographic_direction(variable) {
        return Some(direction);
    }
    let labels =
        [variable.attributes.lowercase("axis"), variable.attributes.lowercase("standard_name"), variable.short_name()];
    labels.iter().find_map(|label| match label.as_str() {
        "x" | "easting" | "projection_x_coordinate" => Some(AxisDirection::East),
        "y" | "northing" | "projection_y_coordinate" => Some(AxisDirection::North),
        _ => None,
    })
}

/// The variable that lists the coordinates along a dimension. It has the dimension's name, or says that it is an axis.
pub fn coordinates_along<'a>(dataset: &'a Dataset, dimension: &Dimension) -> Option<&'a Variable> {
    let is_along = |variable: &&Variable| {
        let [only] = &variable.dimensions[..] else { return false };
        variable.number_type.is_some() && only.name == dimension.name && only.length == dimension.length
    };
    let mut lists = dataset.variables.iter().filter(is_along);
    let namesake = lists.clone().find(|variable| variable.name == dimension.name);
    namesake.or_else(|| lists.find(|variable| direction(variable).is_some()))
}

/// A variable that is a grid, or a stack of grids.
pub struct GridVariable<'a> {
    pub variable: &'a Variable,
    /// The index of the dimension that runs from one line of the grid to the next.
    pub slow: usize,
    /// The index of the dimension that runs along a line. Any later ones have a length of 1.
    pub fast: usize,
}

impl<'a> GridVariable<'a> {
    /// A grid's dimensions are the last two that are longer than 1.
    fn of(variable: &'a Variable) -> Option<Self> {
        let dimensions = &variable.dimensions;
        let fast = dimensions.iter().rposition(|dimension| dimension.length > 1)?;
        let slow = dimensions[..fast].iter().rposition(|dimension| dimension.length > 1)?;
        let has_numbers = variable.number_type.is_some() && dimensions.iter().all(|dimension| dimension.length > 0);
        has_numbers.then_some(Self { variable, slow, fast })
    }

    /// The dimensions along which grids are stacked, such as time.
    pub fn stacked_dimensions(&self) -> impl Iterator<Item = &'a Dimension> {
        self.variable.dimensions[..self.slow].iter().filter(|dimension| dimension.length > 1)
    }

    /// How far down the list of likely heights this is, if it is on the list.
    fn rank_as_heights(&self) -> Option<usize> {
        let name = self.variable.short_name();
        if let Some(rank) = HEIGHT_NAMES.iter().position(|&usual| usual == name) {
            return Some(rank);
        }
        let standard_name = self.variable.attributes.lowercase("standard_name");
        HEIGHT_WORDS
            .iter()
            .any(|word| standard_name.contains(word) || name.contains(word))
            .then_some(HEIGHT_NAMES.len())
    }
}

/// Chooses the grid that the options name, or else the likeliest, and says which if there are others.
pub fn choose_grid<'a>(input: &Input, dataset: &'a Dataset) -> Result<GridVariable<'a>> {
    // The edges of cells, and coordinates of every sample, have two dimensions too.
    let bounds: Vec<_> = dataset.variables.iter().filter_map(|variable| variable.attributes.text("bounds")).collect();
    let is_data = |variable: &&Variable| direction(variable).is_none() && !bounds.contains(&variable.name.as_str());
    let mut grids: Vec<_> = dataset.variables.iter().filter(is_data).filter_map(GridVariable::of).collect();
    if grids.is_empty() {
        return Err(input.fault("it holds no grid: none of its variables has numbers in two dimensions"));
    }

    if let Some(wanted) = &input.options.variable {
        let Some(index) = grids.iter().position(|grid| grid.variable.name == *wanted) else {
            return Err(input.fault(format!("it has no grid called {wanted}; it has {}", listed(&grids))));
        };
        return Ok(grids.swap_remove(index));
    }

    // The sort is stable, so among equals the file's order decides.
    grids.sort_by_cached_key(|grid| grid.rank_as_heights().unwrap_or(usize::MAX));
    let chosen = grids.remove(0);
    if !grids.is_empty() {
        let name = &chosen.variable.name;
        input.warn(format_args!(
            "its variable {name} is used; it also has {}, which `variable` chooses",
            listed(&grids)
        ));
    }
    Ok(chosen)
}

fn listed(grids: &[GridVariable]) -> String {
    let names: Vec<_> = grids.iter().take(MOST_LISTED).map(|grid| grid.variable.name.as_str()).collect();
    let list = names.join(", ");
    if grids.len() > MOST_LISTED { format!("{list} and {} more", grids.len() - MOST_LISTED) } else { list }
}
