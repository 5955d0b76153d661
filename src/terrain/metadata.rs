//! What is known of a terrain before anything is drawn.

use super::access::Access;
use super::accuracy::Accuracy;
use super::space::{Drawn, InMapSpace, MapToDrawn};
use crate::geo::place::Place;
use crate::map::environment::{AirLayer, Environment, GroundKind};
use crate::map::grid::Grid;
use crate::map::texture_tree::{Layer, TreeShape};
use crate::support::error::Error;
use glam::DVec3;

/// The shapes of one cell's quadtrees.
#[derive(Clone, Copy, Debug)]
pub struct CellTrees {
    pub mesh_levels: u32,
    pub color: Option<TreeShape>,
    pub normal: TreeShape,
}

impl CellTrees {
    pub fn tree(&self, layer: Layer) -> Option<TreeShape> {
        match layer {
            Layer::Color => self.color,
            Layer::Normal => Some(self.normal),
        }
    }
}

/// Its elevations are true, unless it is a [`Drawn`].
#[derive(Clone, Debug)]
pub struct Metadata {
    /// The name to show to a person.
    pub name: String,
    /// Whom the data is from, if it says. Whatever shows the terrain should show this too.
    pub credit: Option<String>,
    /// The path or the address that opens the terrain again.
    pub location: std::path::PathBuf,
    pub access: Access,
    pub accuracy: Accuracy,
    /// For a map on a server, this differs each time that `map.json` is uploaded.
    pub revision: Option<u64>,
    pub grid: Grid,
    /// The metres that the source's heights were rounded to, or else the grid's height unit. They are true metres even
    /// in a [`Drawn`].
    pub height_step: f64,
    pub environment: Environment,
    /// The eye and the look-at point that the map asks to be opened with.
    pub opening_view: Option<[DVec3; 2]>,
    pub has_imagery: bool,
    /// Whether the imagery was painted from the heights, and is no photograph.
    pub is_painted: bool,
    pub has_water_mask: bool,
    pub has_objects: bool,
    pub has_holes: bool,
    /// Whether it is drawn with the Earth's curvature unless the settings say otherwise.
    pub is_curved_by_default: bool,
    pub place: Option<Place>,
    pub kind: Option<GroundKind>,
    /// Points whose convex hull holds all the ground.
    pub skyline: Vec<DVec3>,
    /// The median true slope, as rise over run, of the ground that is not level.
    pub typical_slope: f64,
    /// The trees of each cell, row by row. A cell that is all padding has none.
    pub cells: Vec<Option<CellTrees>>,
    /// The lowest and highest ground, in metres.
    pub elevations: [f64; 2],
    /// Heights that are spread evenly over the area, in rising order. The very lowest are left out, since they may
    /// be a sea.
    pub quantiles: Vec<i16>,
    /// The faults of files that have lost their ends. Their coarse levels can still be drawn.
    pub damage: Vec<Error>,
}

/// About how many [quantiles](Metadata::quantiles) a map has.
pub const QUANTILES: usize = 4096;

/// The walls round the map reach this share of the map's width below its lowest ground.
const PLINTH: f64 = 0.012;

impl InMapSpace for Metadata {
    fn transformed(&self, space: MapToDrawn) -> Self {
        let mut drawn = self.clone();
        drawn.grid.height_unit = space.elevation(self.grid.height_unit);
        drawn.grid.base_elevation = space.elevation(self.grid.base_elevation);
        drawn.environment.air = self
            .environment
            .air
            .map(|air| AirLayer { bottom: space.elevation(air.bottom), top: space.elevation(air.top) });
        drawn.environment.water_level = self.environment.water_level.map(|level| space.elevation(level));
        drawn.opening_view = self.opening_view.map(|points| points.map(|point| space.point(point)));
        drawn.elevations = self.elevations.map(|elevation| space.elevation(elevation));
        for point in &mut drawn.skyline {
            *point = space.point(*point);
        }
        drawn
    }
}

impl Drawn<Metadata> {
    /// True metres in a unit of height. A chunk's error is stored in true metres.
    pub fn true_height_unit(&self) -> f64 {
        self.grid.height_unit / self.space.vertical_scale()
    }
}

impl Metadata {
    /// An elevation that no ground lies below. Where the lowest ground is an estimate, this is the lowest that a
    /// height can express.
    pub fn floor(&self) -> f64 {
        if self.accuracy.is_exact() { self.elevations[0] } else { self.grid.base_elevation }
    }

    /// The elevation at which the walls round the map end.
    pub fn base(&self) -> f64 {
        self.elevations[0] - PLINTH * self.grid.span().max_element()
    }

    /// Whether level water may be drawn on beyond the rim. Beside a real place, that would be invented sea.
    pub fn has_open_sea(&self) -> bool {
        self.place.is_none() && !self.has_holes
    }

    /// The elevation that lies above this share of the ground.
    pub fn elevation_above(&self, share: f64) -> f64 {
        let height = self.quantiles.get((share * self.quantiles.len() as f64) as usize);
        height.map_or(self.elevations[1], |&height| self.grid.elevation(height.into()))
    }

    /// A cell's trees, or `None` if it is all padding.
    pub fn cell(&self, cell: u32) -> Option<&CellTrees> {
        self.cells.get(cell as usize)?.as_ref()
    }
}
