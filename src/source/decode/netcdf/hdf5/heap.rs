//! HDF5's heaps. A fractal heap holds an object's links or attributes once they are many, and the global heap holds
//! values whose length varies.

use super::btree;
use super::file::{FieldReader, Hdf5File, corrupt};
use std::collections::HashMap;

/// A heap whose space is a table of blocks. The first two rows have blocks of the starting size, and each later row
/// has blocks twice as large. A block over a certain size is itself such a table.
pub struct FractalHeap {
    /// The bytes in the identifier of an object.
    pub id_bytes: u64,
    /// The bytes of an offset into the heap's space.
    offset_bytes: u64,
    /// The blocks in a row of a table.
    table_width: u64,
    first_block_bytes: u64,
    /// A larger block is a table.
    max_direct_block_bytes: u64,
    root: u64,
    is_root_a_table: bool,
    /// The B-tree of the objects that are too large for any block.
    huge_objects: u64,
}

impl FractalHeap {
    pub fn read(file: &mut Hdf5File, address: u64) -> Result<Self, String> {
        let widths = file.widths;
        let mut header = file.header(address)?;
        header.signature(b"FRHP\0")?;
        let id_bytes = header.integer(2)?;
        if header.integer(2)? != 0 {
            return Err("its HDF5 names are compressed, which is not read".into());
        }
        // The flags, the size of the largest object in a block, and the next identifier of a huge object.
        header.skip(5 + widths.length)?;
        let huge_objects = header.address()?;
        // The free space's manager, and nine statistics.
        header.skip(widths.address + 9 * widths.length)?;
        let table_width = header.integer(2)?;
        let first_block_bytes = header.length()?;
        let max_direct_block_bytes = header.length()?;
        let offset_bytes = header.integer(2)?.div_ceil(8);
        let _starting_rows = header.integer(2)?;
        let root = header.address()?;
        let is_root_a_table = header.integer(2)? > 0;

        let first_row_bytes = table_width.checked_mul(first_block_bytes);
        if first_row_bytes.is_none_or(|bytes| bytes == 0) || first_block_bytes > max_direct_block_bytes {
            return Err(corrupt("a heap's blocks have no usable size"));
        }
        Ok(Self {
            id_bytes,
            offset_bytes,
            table_width,
            first_block_bytes,
            max_direct_block_bytes,
            root,
            is_root_a_table,
            huge_objects,
        })
    }

    /// Reads the object that an identifier names.
    pub fn object(&self, file: &mut Hdf5File, mut id: FieldReader) -> Result<FieldReader, String> {
        const MANAGED: u8 = 0x00;
        const HUGE: u8 = 0x10;

        match id.byte()? {
            MANAGED => {
                let offset = id.integer(self.offset_bytes)?;
                let bytes = id.integer(id.bytes_left())?;
                let address = self.address_of(file, offset)?;
                file.read(address, bytes)
            }
            HUGE => self.huge_object(file, id.integer(id.bytes_left())?),
            _ => Err(corrupt("a heap's object is of no known kind")),
        }
    }

    /// Follows the tables down to the address of an offset into the heap's space.
    fn address_of(&self, file: &mut Hdf5File, mut offset: u64) -> Result<u64, String> {
        let address_bytes = file.widths.address;
        let first_row_bytes = self.table_width * self.first_block_bytes;
        let mut block = self.root;
        let mut is_table = self.is_root_a_table;
        while is_table {
            let row = (offset / first_row_bytes).checked_ilog2().map_or(0, |doublings| doublings + 1);
            let block_bytes = self.first_block_bytes << row.saturating_sub(1);
            let row_start = if row == 0 { 0 } else { self.table_width * block_bytes };
            let entry = u64::from(row) * self.table_width + (offset - row_start) / block_bytes;

            // The entries follow the signature, the heap's address and the table's own offset.
            let mut prefix = file.read(block, 5 + address_bytes + self.offset_bytes)?;
            prefix.signature(b"FHIB\0")?;
            prefix.skip(prefix.bytes_left())?;
            block = file.read(prefix.here() + entry * address_bytes, address_bytes)?.address()?;
            offset = (offset - row_start) % block_bytes;
            is_table = block_bytes > self.max_direct_block_bytes;
        }
        Ok(block.saturating_add(offset))
    }

    fn huge_object(&self, file: &mut Hdf5File, wanted: u64) -> Result<FieldReader, String> {
        for mut record in btree::records_v2(file, self.huge_objects)? {
            let address = record.address()?;
            let bytes = record.length()?;
            if record.length()? == wanted {
                return file.read(address, bytes);
            }
        }
        Err(corrupt("a heap lacks one of its objects"))
    }
}

/// The collections of the global heap that have been read, by address, with the objects of each by index.
#[derive(Default)]
pub struct GlobalHeap {
    collections: HashMap<u64, HashMap<u64, FieldReader>>,
}

impl GlobalHeap {
    /// Takes a value of variable length from `values`, and looks up its bytes. An empty value has none.
    pub fn take_value(&mut self, file: &mut Hdf5File, values: &mut FieldReader) -> Result<Option<FieldReader>, String> {
        let count = values.integer(4)?;
        let address = values.address()?;
        let index = values.integer(4)?;
        if count == 0 {
            return Ok(None);
        }
        let objects = match self.collections.get(&address) {
            Some(objects) => objects,
            None => self.collections.entry(address).or_insert(read_collection(file, address)?),
        };
        let object = objects.get(&index).ok_or_else(|| corrupt("its global heap lacks an object"))?;
        file.spend(object.bytes_left())?;
        Ok(Some(object.clone()))
    }
}

fn read_collection(file: &mut Hdf5File, address: u64) -> Result<HashMap<u64, FieldReader>, String> {
    /// The index of the object that stands for the free space at a collection's end.
    const FREE_SPACE: u64 = 0;
    const ALIGNMENT: u64 = 8;

    let mut header = file.header(address)?;
    header.signature(b"GCOL\x01")?;
    header.skip(3)?;
    let collection_bytes = header.length()?;
    // The collection and each of its objects start with eight bytes and a length.
    let prefix_bytes = 8 + file.widths.length;
    let mut fields = file.read(header.here(), collection_bytes.saturating_sub(prefix_bytes))?;

    let mut objects = HashMap::new();
    while fields.bytes_left() >= prefix_bytes {
        let index = fields.integer(2)?;
        if index == FREE_SPACE {
            break;
        }
        // The count of references, and spare bytes.
        fields.skip(6)?;
        let bytes = fields.length()?;
        objects.insert(index, fields.part(bytes)?);
        fields.skip(bytes.next_multiple_of(ALIGNMENT) - bytes)?;
    }
    Ok(objects)
}
