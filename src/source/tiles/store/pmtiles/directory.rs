//! A PMTiles directory: a sorted list of runs of tiles and of further directories, stored column by column as varints.

use crate::source::tiles::index::TileIndex;

/// An entry has four varints, each of at least a byte.
const LEAST_ENTRY_BYTES: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct DirectoryEntry {
    first_id: u64,
    /// How many tiles in a row have these bytes. Zero means that the bytes are a leaf directory.
    run_length: u64,
    /// From the start of the section of tiles, or of leaves.
    pub offset: u64,
    pub length: u64,
}

impl DirectoryEntry {
    pub fn is_leaf_directory(self) -> bool {
        self.run_length == 0
    }
}

pub struct ArchiveDirectory {
    entries: Vec<DirectoryEntry>,
}

impl ArchiveDirectory {
    /// It is `None` if the bytes are corrupt.
    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        let count = usize::try_from(take_varint(&mut bytes)?).ok()?;
        if count > bytes.len() / LEAST_ENTRY_BYTES {
            return None;
        }
        let mut entries = vec![DirectoryEntry::default(); count];
        let mut id = 0u64;
        for entry in &mut entries {
            id = id.checked_add(take_varint(&mut bytes)?)?;
            entry.first_id = id;
        }
        for entry in &mut entries {
            entry.run_length = take_varint(&mut bytes)?;
        }
        for entry in &mut entries {
            entry.length = take_varint(&mut bytes)?;
        }
        let mut end_of_last = None;
        for entry in &mut entries {
            // An offset is stored plus one, so that zero can mean "right after the entry before".
            entry.offset = take_varint(&mut bytes)?.checked_sub(1).or(end_of_last)?;
            end_of_last = entry.offset.checked_add(entry.length);
        }
        Some(Self { entries })
    }

    /// The run that holds a tile, or the leaf directory that may.
    pub fn find(&self, id: u64) -> Option<DirectoryEntry> {
        let entry = *self.entries[..self.entries.partition_point(|entry| entry.first_id <= id)].last()?;
        (entry.is_leaf_directory() || id - entry.first_id < entry.run_length).then_some(entry)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }
}

/// Reads seven bits a byte, from the least significant, for as long as a byte has its top bit.
fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// A tile's id: the tiles of all coarser zooms, and then its place along the Hilbert curve through its own.
pub fn id_of(tile: TileIndex) -> u64 {
    let mut id = ((1 << (2 * tile.zoom)) - 1) / 3;
    let mut x = tile.column;
    let mut y = tile.row;
    for level in (0..tile.zoom).rev() {
        // The curve visits the quadrants in the order north-west, south-west, south-east, north-east. In the first and
        // the last, it is mirrored about a diagonal.
        let quadrant: u64 = match [x >> level & 1, y >> level & 1] {
            [0, 0] => 0,
            [0, _] => 1,
            [_, 1] => 2,
            _ => 3,
        };
        id += quadrant << (2 * level);
        if quadrant == 3 {
            x = !x;
            y = !y;
        }
        if quadrant == 0 || quadrant == 3 {
            std::mem::swap(&mut x, &mut y);
        }
    }
    id
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_those_of_the_specification() {
        let ids = [[0, 0, 0], [1, 0, 1], [1, 1, 0], [12, 3423, 1763]]
            .map(|[zoom, column, row]| id_of(TileIndex { zoom, column, row }));
        assert_eq!(ids, [0, 2, 4, 19_078_479]);
    }
}
