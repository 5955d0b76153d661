//! The part of HDF5 that netCDF-4 is stored in, after the HDF5 File Format Specification, version 3.
//!
//! A file is a tree of groups whose leaves are datasets, and each dataset is a netCDF variable. A dimension is a
//! dataset too, called a dimension scale, which the variables that use it point to. If the dimension has a coordinate
//! variable, that is the scale.
//!
//! The checksums of the structures are not compared. Every field is checked where it is used instead, since a file
//! with sound checksums may hold nonsense too.

mod arrays;
mod attribute;
mod btree;
pub mod chunk_index;
mod file;
mod group;
mod heap;
mod layout;
mod object;
mod types;

pub use file::{Hdf5File, SIGNATURE};

use super::dataset::{Dataset, Dimension, MAX_VARIABLES, Variable};
use attribute::ObjectAttributes;
use group::GroupLink;
use heap::GlobalHeap;
use object::{ObjectHeader, message};
use std::collections::{HashMap, HashSet, VecDeque};
use types::{Dataspace, Datatype};

/// How the `NAME` attribute starts in the scale of a dimension that has no coordinate variable.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";

/// The most bytes in the path of a group or a variable. Objects that lie deeper are left out.
const MAX_PATH_BYTES: usize = 1024;

/// A variable whose dimensions have no names yet.
struct FoundVariable {
    variable: Variable,
    /// For each dimension, the address of its scale.
    dimension_scales: Vec<Option<u64>>,
}

/// Lists the variables of all groups, with those nearest the root first.
pub fn read_dataset(file: &mut Hdf5File) -> Result<Dataset, String> {
    let mut dataset = Dataset::default();
    let mut heap = GlobalHeap::default();
    let mut found = Vec::new();
    let mut names_by_address = HashMap::new();
    let mut seen = HashSet::from([file.root]);
    let mut pending = VecDeque::from([GroupLink { name: String::new(), address: file.root }]);
    while let Some(GroupLink { name, address }) = pending.pop_front() {
        let header = ObjectHeader::read(file, address)?;
        for link in group::links(file, &header)? {
            let path = if name.is_empty() { link.name } else { format!("{name}/{}", link.name) };
            if path.len() <= MAX_PATH_BYTES && !seen.contains(&link.address) {
                seen.insert(link.address);
                pending.push_back(GroupLink { name: path, address: link.address });
            }
        }
        if seen.len() > MAX_VARIABLES {
            return Err(format!("it has over {MAX_VARIABLES} variables and groups, which is the limit"));
        }

        let attributes = attribute::read(file, &mut heap, &header)?;
        if address == file.root {
            dataset.attributes = attributes.attributes;
        } else {
            found.extend(variable_of(&name, address, &header, attributes)?);
            names_by_address.insert(address, name);
        }
    }

    for FoundVariable { mut variable, dimension_scales } in found {
        for (dimension, scale) in variable.dimensions.iter_mut().zip(dimension_scales) {
            if let Some(name) = scale.and_then(|address| names_by_address.get(&address)) {
                dimension.name.clone_from(name);
            }
        }
        dataset.variables.push(variable);
    }
    Ok(dataset)
}

/// The variable that an object is, unless it is a group, a type or a bare dimension.
fn variable_of(
    name: &str,
    address: u64,
    header: &ObjectHeader,
    attributes: ObjectAttributes,
) -> Result<Option<FoundVariable>, String> {
    let ObjectAttributes { attributes, mut dimension_scales } = attributes;
    let Some(dataspace) = header.first(message::DATASPACE) else { return Ok(None) };
    let Some(layout) = header.first(message::LAYOUT) else { return Ok(None) };
    if attributes.text("NAME").is_some_and(|text| text.starts_with(BARE_DIMENSION)) {
        return Ok(None);
    }
    if attributes.text("CLASS") == Some("DIMENSION_SCALE") {
        dimension_scales = vec![Some(address)];
    }

    let dataspace = Dataspace::parse(dataspace)?;
    let number_type = match header.first(message::DATATYPE).map(Datatype::parse).transpose()? {
        Some(Datatype::Number(number_type)) => Some(number_type),
        _ => None,
    };
    let variable = Variable {
        name: name.to_owned(),
        dimensions: dataspace.lengths.iter().map(|&length| Dimension { name: String::new(), length }).collect(),
        number_type,
        attributes,
        storage: layout::parse(layout, header, &dataspace)?,
    };
    Ok(Some(FoundVariable { variable, dimension_scales }))
}
