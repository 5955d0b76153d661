//! The grids of GMT 3, which GEBCO also published as its "1D" files.
//!
//! The variable `z` is one list of all the samples, row by row from the north. Short lists give the grid's size
//! (`dimension`) and its extent (`x_range` and `y_range`).

use super::dataset::{Dataset, Variable, VariableStorage};
use super::{packing, values};
use crate::geo::crs::Crs;
use crate::source::decode::binary::{self, LineOrder};
use crate::source::decode::convert::Convert;
use crate::source::decode::input::{Input, Opened};
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use glam::DVec2;

pub struct OldGmtGrid<'a> {
    dataset: &'a Dataset,
    z: &'a Variable,
    dimension: &'a Variable,
    x_range: &'a Variable,
    y_range: &'a Variable,
}

impl<'a> OldGmtGrid<'a> {
    pub fn find(dataset: &'a Dataset) -> Option<Self> {
        Some(Self {
            dataset,
            z: dataset.variable("z").filter(|z| z.dimensions.len() == 1)?,
            dimension: dataset.variable("dimension")?,
            x_range: dataset.variable("x_range")?,
            y_range: dataset.variable("y_range")?,
        })
    }

    pub fn open<C: Convert>(&self, input: &Input, convert: C) -> Result<Opened<C::Value>> {
        let VariableStorage::Contiguous { start } = self.z.storage else {
            return Err(values::unreadable(input, self.z, "is an old GMT grid in chunks or records"));
        };
        let [columns, rows] = read_pair(input, self.dimension)?;
        let size = input.claimed_size(columns as u64, rows as u64, 1.0)?;
        let count = self.z.dimensions[0].length;
        if size.as_u64vec2().element_product() != count {
            return Err(input.fault(format!("corrupt: it claims {columns} by {rows} samples, and has {count}")));
        }

        // The range of a pixel-registered grid runs to the outer edges of its samples, and otherwise to their centres.
        let node_offset = self.z.attributes.number("node_offset").or(self.dataset.attributes.number("node_offset"));
        let margin = if node_offset == Some(1.0) { 0.5 } else { 0.0 };
        let [west, east] = read_pair(input, self.x_range)?;
        let [south, north] = read_pair(input, self.y_range)?;
        let step = DVec2::new(east - west, north - south) / (size.as_dvec2() - 1.0 + 2.0 * margin);
        let north_west = DVec2::new(west + margin * step.x, north - margin * step.y);

        let x_units = self.x_range.attributes.lowercase("units");
        let is_in_degrees = x_units.contains("degree") || x_units.starts_with("lon");
        let z_range = self.dataset.variable("z_range");
        let z_unit = z_range.and_then(|range| packing::describe(&range.attributes, None).unit);
        let description = input.with_sidecars(Description {
            transform: Some(north_up(north_west, step)),
            crs: is_in_degrees.then(Crs::wgs84),
            ..packing::describe(&self.z.attributes, z_unit)
        });

        let stored = self.z.numbers().in_file(input.path)?;
        let decoder = packing::decoder(&self.z.attributes, stored, description.no_data, convert);
        let raster = binary::open(input, start, size, LineOrder::RowsFromNorth, decoder)?;
        Ok(Opened { raster, description, is_image: false })
    }
}

fn read_pair(input: &Input, variable: &Variable) -> Result<[f64; 2]> {
    let list = values::read_list(input, variable)?;
    list.try_into().map_err(|_| input.fault(format!("corrupt: its {} is not two numbers", variable.name)))
}
