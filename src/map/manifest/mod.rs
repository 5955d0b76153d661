//! `map.json`: what it holds, and how it is written. It is read in [`parse`], and its values are checked in [`check`].

mod check;
mod parse;
#[cfg(test)]
mod tests;

use super::environment::{AirLayer, Environment, Fog, GroundKind};
use super::grid::Grid;
use super::png_io::MaskKind;
use crate::geo::place::StoredPlace;
use crate::support::error::{InFile, Result};
use crate::support::files;
use crate::support::json::Triple;
use glam::{DVec3, UVec2};
use serde_json::{Value, json};
use std::path::Path;

pub const FILE_NAME: &str = "map.json";
/// The newest version of the format that can be read. Keys and files that an older reader can ignore do not raise it.
const VERSION: u32 = 1;
/// The direction of the sun where a map gives none.
const OVERHEAD: DVec3 = DVec3::Y;
const DEFAULT_SUN_INTENSITY: DVec3 = DVec3::splat(0.9);
const DEFAULT_AMBIENT: DVec3 = DVec3::splat(0.1);

/// What `map.json` says, checked and with defaults filled in. `docs/format.md` explains each key.
/// Elevations are in metres, and colours are linear RGB.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    /// The name to show to a person.
    pub name: String,
    /// The width of a grid square, in metres.
    pub h_scale: f64,
    /// The size of one unit of height, in metres.
    pub v_scale: f64,
    /// The metres that the source's heights were rounded to, if they were all whole numbers of some unit.
    pub height_step: Option<f64>,
    /// The elevation of height 0.
    pub base_elev: f64,
    /// The elevation of the lowest ground.
    pub min_elev: Option<f64>,
    /// The elevation of the highest ground.
    pub max_elev: Option<f64>,
    /// The elevation of the bottom of the air.
    pub min_sky: Option<f64>,
    /// The elevation of the top of the air.
    pub max_sky: Option<f64>,
    /// The number of grid squares east and south, padding included.
    pub size: UVec2,
    /// The number of grid squares east and south that hold real data.
    pub extent: UVec2,
    /// The number of grid squares along a cell, which is a power of two.
    pub cell_size: u32,
    /// Whether cells have `color.tqt`.
    pub color_map: bool,
    /// Whether cells have `norm.tqt`.
    pub normal_map: bool,
    /// Whether cells have `water.png`.
    pub water_map: bool,
    /// A vector toward the sun, of any length but zero.
    pub sun_dir: DVec3,
    pub sun_intensity: DVec3,
    pub ambient: DVec3,
    pub fog: Option<Fog>,
    /// The cells' folders, row by row from the north-west.
    pub grid: Vec<String>,
    /// The folder of the objects' models. A map without one has no objects.
    pub assets_dir: Option<String>,
    /// The elevation of a level water surface.
    pub water_level: Option<f64>,
    /// Whether the colour map was painted from the heights, so that materials may take its place.
    pub painted: bool,
    /// Whether cells have `holes.png`.
    pub hole_map: bool,
    /// The corners of a convex polygon round the ground, clockwise and in grid squares.
    pub outline: Option<Vec<[f64; 2]>>,
    /// Where the map lies in a coordinate system.
    pub place: Option<StoredPlace>,
    pub kind: Option<GroundKind>,
    /// The eye of the first view, and the point that it looks at.
    pub opening_view: Option<[DVec3; 2]>,
    /// Whom the data is from, as one line of plain text.
    pub credit: Option<String>,
}

impl Manifest {
    /// A map of `cells` cells east and south, named `00_00` onwards, with every optional key absent.
    pub fn new(name: &str, h_scale: f64, v_scale: f64, cell_size: u32, cells: UVec2) -> Self {
        let folder_name = |row: u32, column: u32| format!("{row:02}_{column:02}");
        let grid = (0..cells.y).flat_map(|row| (0..cells.x).map(move |column| folder_name(row, column))).collect();
        Self {
            name: name.into(),
            h_scale,
            v_scale,
            height_step: None,
            base_elev: 0.0,
            min_elev: None,
            max_elev: None,
            min_sky: None,
            max_sky: None,
            size: cells * cell_size,
            extent: cells * cell_size,
            cell_size,
            color_map: false,
            normal_map: false,
            water_map: false,
            sun_dir: OVERHEAD,
            sun_intensity: DEFAULT_SUN_INTENSITY,
            ambient: DEFAULT_AMBIENT,
            fog: None,
            grid,
            assets_dir: None,
            water_level: None,
            painted: false,
            hole_map: false,
            outline: None,
            place: None,
            kind: None,
            opening_view: None,
            credit: None,
        }
    }

    /// The number of cells east and south.
    pub fn cells(&self) -> UVec2 {
        self.size / self.cell_size
    }

    /// The least difference between two elevations that the map can be trusted to show, in metres.
    pub fn height_step_or_unit(&self) -> f64 {
        self.height_step.unwrap_or(self.v_scale)
    }

    pub fn has_mask(&self, kind: MaskKind) -> bool {
        match kind {
            MaskKind::Water => self.water_map,
            MaskKind::Holes => self.hole_map,
        }
    }

    pub fn geometry(&self) -> Grid {
        Grid {
            spacing: self.h_scale,
            height_unit: self.v_scale,
            base_elevation: self.base_elev,
            cell_size: self.cell_size,
            cells: self.cells(),
            extent: self.extent,
        }
    }

    pub fn environment(&self) -> Environment {
        Environment {
            sun: self.sun_dir.normalize(),
            sunlight: self.sun_intensity,
            ambient: self.ambient,
            fog: self.fog,
            air: self.min_sky.zip(self.max_sky).map(|(bottom, top)| AirLayer { bottom, top }),
            water_level: self.water_level,
        }
    }

    /// The contents of `map.json`. A key that has nothing to say is left out.
    pub fn to_json(&self) -> Value {
        let opening_view =
            self.opening_view.map(|[eye, look_at]| json!({ "eye": Triple(eye), "look-at": Triple(look_at) }));
        let mut keys = json!({
            "name": self.name,
            "version": VERSION,
            "h-scale": self.h_scale,
            "v-scale": self.v_scale,
            "height-step": self.height_step,
            "base-elev": self.base_elev,
            "min-elev": self.min_elev,
            "max-elev": self.max_elev,
            "min-sky": self.min_sky,
            "max-sky": self.max_sky,
            "width": self.size.x,
            "height": self.size.y,
            "extent": (self.extent != self.size).then_some(self.extent.to_array()),
            "cell-size": self.cell_size,
            "color-map": self.color_map,
            "painted": self.painted.then_some(true),
            "normal-map": self.normal_map,
            "water-map": self.water_map,
            "water-level": self.water_level,
            "hole-map": self.hole_map.then_some(true),
            "outline": self.outline,
            "place": self.place,
            "kind": self.kind,
            "credit": self.credit,
            "sun-dir": Triple(self.sun_dir),
            "sun-intensity": Triple(self.sun_intensity),
            "ambient": Triple(self.ambient),
            "fog-color": self.fog.map(|fog| Triple(fog.color)),
            "fog-density": self.fog.map(|fog| fog.density),
            "opening-view": opening_view,
            "assets-dir": self.assets_dir,
            "grid": self.grid,
        });
        if let Value::Object(keys) = &mut keys {
            keys.retain(|_, value| !value.is_null());
        }
        keys
    }

    /// The text of `map.json`, unless reading it back would be refused.
    pub fn to_text(&self) -> Result<String, String> {
        self.check()?;
        Ok(format!("{:#}\n", self.to_json()))
    }

    /// Writes `map.json` in `folder`.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        let text = self.to_text().in_file(&path)?;
        files::replace(&path, |out| out.write_all(text.as_bytes()))
    }
}
