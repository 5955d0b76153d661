//! Grids in netCDF files, as GEBCO, ETOPO, GMT, GDAL and xarray write them.
//!
//! A file is either classic (`classic`) or netCDF-4, which is HDF5 (`hdf5`). Both are read into one list of variables
//! (`dataset`). The rest follows the Climate and Forecast (CF) conventions: which variable holds the heights
//! (`select`), where it lies (`placement`, `grid_mapping`) and what its numbers mean (`packing`). The samples stay in
//! the file until they are needed (`values`, `chunks`).

mod chunks;
mod classic;
mod dataset;
mod grid_mapping;
mod hdf5;
mod old_gmt;
mod packing;
mod placement;
mod select;
#[cfg(test)]
mod tests;
mod values;

use super::convert::Convert;
use super::input::{Input, Opened};
use crate::support::error::{InFile, Result};
use crate::support::files;
use dataset::Dataset;
use hdf5::Hdf5File;
use old_gmt::OldGmtGrid;
use placement::GridPlacement;
use std::io::BufReader;

pub fn has_signature(start: &[u8]) -> bool {
    classic::has_signature(start) || start.starts_with(hdf5::SIGNATURE)
}

pub fn open<C: Convert>(input: &Input, convert: C, start: &[u8]) -> Result<Opened<C::Value>> {
    let dataset = read_dataset(input, start)?;
    if let Some(grid) = OldGmtGrid::find(&dataset) {
        return grid.open(input, convert);
    }

    let grid = select::choose_grid(input, &dataset)?;
    let variable = grid.variable;
    let dimensions = &variable.dimensions;
    let size = values::stored_size(input, variable, dimensions[grid.fast].length, dimensions[grid.slow].length)?;
    let GridPlacement { orientation, description: place } = placement::place(input, &dataset, &grid)?;
    for stacked in grid.stacked_dimensions() {
        input.warn(format_args!("it has {} grids along {}, and the first is used", stacked.length, stacked.name));
    }

    let description = input.with_sidecars(packing::describe(&variable.attributes, place.unit).or(place));
    let stored = variable.numbers().in_file(input.path)?;
    let decoder = packing::decoder(&variable.attributes, stored, description.no_data, convert);
    let raster = orientation.apply(values::open_grid(input, &grid, size, decoder)?);
    Ok(Opened { raster, description, is_image: false })
}

fn read_dataset(input: &Input, start: &[u8]) -> Result<Dataset> {
    let file = files::open(input.path)?;
    if classic::has_signature(start) {
        return classic::read_dataset(BufReader::new(file), input.length).in_file(input.path);
    }
    let mut file = Hdf5File::open(file).in_file(input.path)?;
    hdf5::read_dataset(&mut file).in_file(input.path)
}
