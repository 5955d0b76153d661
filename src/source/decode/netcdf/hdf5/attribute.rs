//! The attributes of an object. They lie in its header or, once they are many, in a fractal heap.

use super::btree;
use super::file::{FieldReader, Hdf5File};
use super::heap::{FractalHeap, GlobalHeap};
use super::object::{ObjectHeader, message};
use super::types::{Dataspace, Datatype};
use crate::source::decode::netcdf::dataset::{AttributeValue, Attributes, MAX_RANK, text_before_zero};

#[derive(Default)]
pub struct ObjectAttributes {
    pub attributes: Attributes,
    /// For each of a variable's dimensions, the address of the object that stands for it, if there is one.
    pub dimension_scales: Vec<Option<u64>>,
}

pub fn read(file: &mut Hdf5File, heap: &mut GlobalHeap, header: &ObjectHeader) -> Result<ObjectAttributes, String> {
    let mut messages: Vec<FieldReader> = header.all(message::ATTRIBUTE).collect();
    if let Some(info) = header.first(message::ATTRIBUTE_INFO) {
        messages.extend(dense_messages(file, info)?);
    }

    let mut found = ObjectAttributes::default();
    for body in messages {
        let Some(StoredAttribute { name, datatype, count, mut values }) = parse_attribute(body)? else { continue };
        match datatype {
            Datatype::Number(number_type) => {
                let bytes = values.bytes(count.saturating_mul(number_type.bytes()))?;
                found.attributes.insert(name, AttributeValue::numbers(number_type, bytes));
            }
            Datatype::FixedText(bytes) => found.attributes.insert(name, AttributeValue::text(values.bytes(bytes)?)),
            Datatype::VariableText => {
                if let Some(text) = heap.take_value(file, &mut values)? {
                    found.attributes.insert(name, AttributeValue::text(text.rest()));
                }
            }
            Datatype::Sequence if name == "DIMENSION_LIST" => {
                for _ in 0..count.min(MAX_RANK) {
                    let scales = heap.take_value(file, &mut values)?;
                    found.dimension_scales.push(scales.and_then(|mut scales| scales.address().ok()));
                }
            }
            Datatype::Sequence | Datatype::Other => {}
        }
    }
    Ok(found)
}

/// The attribute messages in the heap that an attribute info message points to, if it points to one.
fn dense_messages(file: &mut Hdf5File, mut info: FieldReader) -> Result<Vec<FieldReader>, String> {
    const HAS_CREATION_ORDER: u8 = 0x01;
    const IS_SHARED: u8 = 0x02;

    let _version = info.byte()?;
    if info.byte()? & HAS_CREATION_ORDER != 0 {
        info.skip(2)?;
    }
    let Some(heap) = info.optional_address()? else { return Ok(Vec::new()) };
    let heap = FractalHeap::read(file, heap)?;
    let mut messages = Vec::new();
    for mut record in btree::records_v2(file, info.address()?)? {
        let id = record.part(heap.id_bytes)?;
        if record.byte()? & IS_SHARED == 0 {
            messages.push(heap.object(file, id)?);
        }
    }
    Ok(messages)
}

struct StoredAttribute {
    name: String,
    datatype: Datatype,
    /// The number of values, which is not zero.
    count: u64,
    values: FieldReader,
}

/// Parses an attribute message. One that is empty or has a user-defined type is left out.
fn parse_attribute(mut body: FieldReader) -> Result<Option<StoredAttribute>, String> {
    let version = body.byte()?;
    let has_shared_parts = body.byte()? != 0 && version > 1;
    if has_shared_parts {
        return Ok(None);
    }
    let name_bytes = body.integer(2)?;
    let datatype_bytes = body.integer(2)?;
    let dataspace_bytes = body.integer(2)?;
    if version >= 3 {
        let _character_set = body.byte()?;
    }

    let alignment = if version == 1 { 8 } else { 1 };
    let name = text_before_zero(body.bytes(name_bytes.next_multiple_of(alignment))?);
    let datatype = Datatype::parse(body.part(datatype_bytes.next_multiple_of(alignment))?)?;
    let count = Dataspace::parse(body.part(dataspace_bytes.next_multiple_of(alignment))?)?.count;
    Ok(if count == 0 { None } else { Some(StoredAttribute { name, datatype, count, values: body }) })
}
