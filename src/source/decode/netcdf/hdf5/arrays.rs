//! The fixed and extensible arrays, in which newer HDF5 files list a variable's chunks by number.
//!
//! A long block of entries is cut into pages, each with its own checksum, and a bitmap says which pages were written.

use super::file::{CHECKSUM_BYTES, FieldReader, Hdf5File, corrupt};

/// Is given the number and the fields of each entry that has been written.
pub type EntryVisitor<'a> = &'a mut dyn FnMut(u64, FieldReader) -> Result<(), String>;

/// Reads the blocks of one array.
struct ArrayReader<'a> {
    file: &'a mut Hdf5File,
    entry_bytes: u64,
    entries_per_page: u64,
    visit: EntryVisitor<'a>,
}

/// A run of entries.
#[derive(Clone, Copy)]
struct EntryRun {
    first: u64,
    count: u64,
}

impl<'a> ArrayReader<'a> {
    fn new(file: &'a mut Hdf5File, entry_bytes: u8, page_bits: u8, visit: EntryVisitor<'a>) -> Result<Self, String> {
        let entry_bytes = u64::from(entry_bytes);
        if entry_bytes < file.widths.address || page_bits >= 32 {
            return Err(corrupt("an index of chunks has no usable size"));
        }
        Ok(Self { file, entry_bytes, entries_per_page: 1 << page_bits, visit })
    }

    /// Checks a block's signature, and gives the address after its type and the address of the array's header.
    fn after_prefix(&mut self, address: u64, signature: &[u8; 5]) -> Result<u64, String> {
        let prefix_bytes = 6 + self.file.widths.address;
        self.file.read(address, prefix_bytes)?.signature(signature)?;
        Ok(address + prefix_bytes)
    }

    /// The pages of a block of `count` entries. A block that fits in one page has none.
    fn page_count(&self, count: u64) -> u64 {
        if count > self.entries_per_page { count.div_ceil(self.entries_per_page) } else { 0 }
    }

    /// Visits entries that lie in a row, and gives the address after them.
    fn entries(&mut self, address: u64, run: EntryRun) -> Result<u64, String> {
        let mut fields = self.file.read(address, run.count.saturating_mul(self.entry_bytes))?;
        for number in 0..run.count {
            (self.visit)(run.first.saturating_add(number), fields.part(self.entry_bytes)?)?;
        }
        Ok(fields.here())
    }

    /// Visits the written pages of a block. Its first page has the bit `first_bit` of `bitmap`.
    fn pages(&mut self, address: u64, run: EntryRun, bitmap: &[u8], first_bit: u64) -> Result<(), String> {
        let page_bytes = self.entries_per_page * self.entry_bytes + CHECKSUM_BYTES;
        for page in 0..self.page_count(run.count) {
            let bit = first_bit + page;
            let byte = bitmap.get((bit / 8) as usize).ok_or_else(|| corrupt("an index of chunks lacks its bitmap"))?;
            if byte & (0x80 >> (bit % 8)) != 0 {
                let before = page * self.entries_per_page;
                let count = self.entries_per_page.min(run.count - before);
                let page_address = address.saturating_add(page.saturating_mul(page_bytes));
                self.entries(page_address, EntryRun { first: run.first.saturating_add(before), count })?;
            }
        }
        Ok(())
    }
}

pub fn visit_fixed(file: &mut Hdf5File, address: u64, visit: EntryVisitor) -> Result<(), String> {
    let mut header = file.header(address)?;
    header.signature(b"FAHD\0")?;
    let _entry_type = header.byte()?;
    let entry_bytes = header.byte()?;
    let page_bits = header.byte()?;
    let run = EntryRun { first: 0, count: header.length()? };
    let Some(block) = header.optional_address()? else { return Ok(()) };

    let mut reader = ArrayReader::new(file, entry_bytes, page_bits, visit)?;
    let start = reader.after_prefix(block, b"FADB\0")?;
    let page_count = reader.page_count(run.count);
    if page_count == 0 {
        reader.entries(start, run)?;
        return Ok(());
    }
    let bitmap = reader.file.read(start, page_count.div_ceil(8))?;
    reader.pages(start + bitmap.bytes_left() + CHECKSUM_BYTES, run, bitmap.rest(), 0)
}

/// One of the levels by which an extensible array grows. From one to the next, the size of the data blocks and their
/// number double in turn.
struct SuperBlock {
    /// The number of its first entry.
    first: u64,
    block_count: u64,
    entries_per_block: u64,
    /// The bytes of the field in which each block repeats the number of its first entry.
    offset_bytes: u64,
}

impl SuperBlock {
    /// Visits the data blocks whose addresses come next in `addresses`.
    fn visit_blocks(&self, reader: &mut ArrayReader, addresses: &mut FieldReader, bitmap: &[u8]) -> Result<(), String> {
        let page_count = reader.page_count(self.entries_per_block);
        for block in 0..self.block_count {
            let Some(address) = addresses.optional_address()? else { continue };
            let start = reader.after_prefix(address, b"EADB\0")? + self.offset_bytes;
            let run = EntryRun { first: self.first + block * self.entries_per_block, count: self.entries_per_block };
            if page_count == 0 {
                reader.entries(start, run)?;
            } else {
                reader.pages(start + CHECKSUM_BYTES, run, bitmap, block * page_count)?;
            }
        }
        Ok(())
    }

    /// Visits a super block that is stored apart from the index block.
    fn visit_stored(&self, reader: &mut ArrayReader, address: u64) -> Result<(), String> {
        let start = reader.after_prefix(address, b"EASB\0")? + self.offset_bytes;
        let bitmap_bytes = self.block_count * reader.page_count(self.entries_per_block).div_ceil(8);
        let mut fields = reader.file.read(start, bitmap_bytes + self.block_count * reader.file.widths.address)?;
        let bitmap = fields.part(bitmap_bytes)?;
        self.visit_blocks(reader, &mut fields, bitmap.rest())
    }
}

/// The index block holds the first few entries, then the addresses of the data blocks of the first few super blocks,
/// and then the addresses of the other super blocks.
pub fn visit_extensible(file: &mut Hdf5File, address: u64, visit: EntryVisitor) -> Result<(), String> {
    /// HDF5 numbers chunks in 32 bits. Refusing many more keeps the sums below from overflowing.
    const MAX_NUMBER_BITS: u32 = 48;

    let widths = file.widths;
    let mut header = file.header(address)?;
    header.signature(b"EAHD\0")?;
    let _entry_type = header.byte()?;
    let entry_bytes = header.byte()?;
    let number_bits = u32::from(header.byte()?);
    let entries_in_index = header.integer(1)?;
    let min_entries_per_block = header.integer(1)?;
    let min_blocks_per_super_block = header.integer(1)?;
    let page_bits = header.byte()?;
    // Six statistics.
    header.skip(6 * widths.length)?;
    let Some(index_block) = header.optional_address()? else { return Ok(()) };
    let are_sizes_sound = min_entries_per_block.is_power_of_two() && min_blocks_per_super_block.is_power_of_two();
    if !are_sizes_sound || number_bits > MAX_NUMBER_BITS {
        return Err(corrupt("an index of chunks has no usable size"));
    }

    let mut reader = ArrayReader::new(file, entry_bytes, page_bits, visit)?;
    let start = reader.after_prefix(index_block, b"EAIB\0")?;
    let after_entries = reader.entries(start, EntryRun { first: 0, count: entries_in_index })?;

    let levels = 1 + number_bits.saturating_sub(min_entries_per_block.ilog2());
    let levels_in_index = 2 * min_blocks_per_super_block.ilog2();
    let address_count = 2 * (min_blocks_per_super_block - 1) + u64::from(levels.saturating_sub(levels_in_index));
    let mut addresses = reader.file.read(after_entries, address_count * widths.address)?;
    let mut first = entries_in_index;
    for level in 0..levels {
        let super_block = SuperBlock {
            first,
            block_count: 1 << (level / 2),
            entries_per_block: min_entries_per_block << level.div_ceil(2),
            offset_bytes: number_bits.div_ceil(8).into(),
        };
        if level < levels_in_index {
            super_block.visit_blocks(&mut reader, &mut addresses, &[])?;
        } else if let Some(address) = addresses.optional_address()? {
            super_block.visit_stored(&mut reader, address)?;
        }
        first += super_block.block_count * super_block.entries_per_block;
    }
    Ok(())
}
