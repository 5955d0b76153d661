//! The members of a group. They lie in its header, in a fractal heap, or in the symbol table of older files.

use super::btree;
use super::file::{FieldReader, Hdf5File, corrupt};
use super::heap::FractalHeap;
use super::object::{ObjectHeader, message};
use crate::source::decode::netcdf::dataset::text_before_zero;

/// The most bytes of a name that are kept. netCDF allows no more.
const MAX_NAME_BYTES: usize = 256;

/// A member of a group.
pub struct GroupLink {
    pub name: String,
    /// The address of its object header.
    pub address: u64,
}

impl GroupLink {
    fn new(name: &[u8], address: u64) -> Self {
        Self { name: text_before_zero(&name[..name.len().min(MAX_NAME_BYTES)]), address }
    }
}

/// The members of an object, by name. It has none unless it is a group.
pub fn links(file: &mut Hdf5File, header: &ObjectHeader) -> Result<Vec<GroupLink>, String> {
    let mut messages: Vec<FieldReader> = header.all(message::LINK).collect();
    if let Some(info) = header.first(message::LINK_INFO) {
        messages.extend(dense_messages(file, info)?);
    }
    let mut links = Vec::new();
    for body in messages {
        links.extend(parse_link(body)?);
    }
    if let Some(table) = header.first(message::SYMBOL_TABLE) {
        links.extend(symbol_table(file, table)?);
    }
    links.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(links)
}

/// The link messages in the heap that a link info message points to, if it points to one.
fn dense_messages(file: &mut Hdf5File, mut info: FieldReader) -> Result<Vec<FieldReader>, String> {
    const HAS_CREATION_ORDER: u8 = 0x01;

    let _version = info.byte()?;
    if info.byte()? & HAS_CREATION_ORDER != 0 {
        info.skip(8)?;
    }
    let Some(heap) = info.optional_address()? else { return Ok(Vec::new()) };
    let heap = FractalHeap::read(file, heap)?;
    let mut messages = Vec::new();
    for mut record in btree::records_v2(file, info.address()?)? {
        let _name_hash = record.integer(4)?;
        messages.push(heap.object(file, record.part(heap.id_bytes)?)?);
    }
    Ok(messages)
}

/// Parses a link message. Soft links and links to other files are not followed.
fn parse_link(mut body: FieldReader) -> Result<Option<GroupLink>, String> {
    const NAME_LENGTH_WIDTH: u8 = 0x03;
    const HAS_CREATION_ORDER: u8 = 0x04;
    const HAS_TYPE: u8 = 0x08;
    const HAS_CHARACTER_SET: u8 = 0x10;
    const HARD_LINK: u8 = 0;

    let _version = body.byte()?;
    let flags = body.byte()?;
    let link_type = if flags & HAS_TYPE != 0 { body.byte()? } else { HARD_LINK };
    if link_type != HARD_LINK {
        return Ok(None);
    }
    if flags & HAS_CREATION_ORDER != 0 {
        body.skip(8)?;
    }
    if flags & HAS_CHARACTER_SET != 0 {
        body.skip(1)?;
    }
    let name_bytes = body.integer(1 << (flags & NAME_LENGTH_WIDTH))?;
    let name = body.part(name_bytes)?;
    Ok(Some(GroupLink::new(name.rest(), body.address()?)))
}

/// Reads a symbol table: a B-tree of nodes of symbols, whose names lie in a local heap.
fn symbol_table(file: &mut Hdf5File, mut table: FieldReader) -> Result<Vec<GroupLink>, String> {
    /// The bytes at the end of a symbol that repeat what its object's header says.
    const CACHE_BYTES: u64 = 24;

    let widths = file.widths;
    let tree = table.address()?;
    let names = local_heap(file, table.address()?)?;
    let mut nodes = Vec::new();
    btree::visit_v1(file, tree, widths.length, |entry| {
        nodes.push(entry.address);
        Ok(())
    })?;

    let mut links = Vec::new();
    for node in nodes {
        let mut header = file.header(node)?;
        header.signature(b"SNOD\x01\0")?;
        let count = header.integer(2)?;
        let mut symbols = file.read(header.here(), count * (widths.length + widths.address + CACHE_BYTES))?;
        for _ in 0..count {
            let name = names.rest().get(symbols.length()? as usize..).ok_or_else(|| corrupt("a name is missing"))?;
            // A soft link has no address.
            if let Some(address) = symbols.optional_address()? {
                links.push(GroupLink::new(name, address));
            }
            symbols.skip(CACHE_BYTES)?;
        }
    }
    Ok(links)
}

/// Reads all the data of a local heap.
fn local_heap(file: &mut Hdf5File, address: u64) -> Result<FieldReader, String> {
    let mut header = file.header(address)?;
    header.signature(b"HEAP\0")?;
    header.skip(3)?;
    let bytes = header.length()?;
    let _free_list = header.length()?;
    file.read(header.address()?, bytes)
}
