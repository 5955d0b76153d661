//! Lists all that a B-tree holds. HDF5 has two kinds, and indexes links, attributes and chunks with them.

use super::file::{CHECKSUM_BYTES, FieldReader, Hdf5File, corrupt};

/// An entry in a leaf of a version 1 B-tree.
pub struct LeafEntry {
    pub key: FieldReader,
    /// The address of a chunk, or of a node of symbols.
    pub address: u64,
}

/// Visits the entries of a version 1 B-tree whose keys have `key_bytes`, in no set order.
pub fn visit_v1(
    file: &mut Hdf5File,
    root: u64,
    key_bytes: u64,
    mut visit: impl FnMut(LeafEntry) -> Result<(), String>,
) -> Result<(), String> {
    let address_bytes = file.widths.address;
    let mut nodes = vec![root];
    while let Some(node) = nodes.pop() {
        let mut header = file.header(node)?;
        header.signature(b"TREE")?;
        let _node_type = header.byte()?;
        let level = header.byte()?;
        let count = header.integer(2)?;
        // The addresses of the two siblings.
        header.skip(2 * address_bytes)?;

        let mut entries = file.read(header.here(), count * (key_bytes + address_bytes))?;
        for _ in 0..count {
            let entry = LeafEntry { key: entries.part(key_bytes)?, address: entries.address()? };
            if level == 0 {
                visit(entry)?;
            } else {
                nodes.push(entry.address);
            }
        }
    }
    Ok(())
}

/// The bytes of a version 2 node's signature, version and type.
const NODE_PREFIX_BYTES: u64 = 6;

/// A node of a version 2 B-tree. It does not know its own depth or count of records: its parent does.
struct NodePointer {
    address: u64,
    record_count: u64,
    depth: usize,
}

/// The widths of the two counts that follow each child's address in an inner node.
#[derive(Clone, Copy)]
struct CountWidths {
    /// Of the child's own records.
    own: u64,
    /// Of the records in and under the child. It is zero where the child is a leaf.
    total: u64,
}

/// The records of a version 2 B-tree, in no set order.
pub fn records_v2(file: &mut Hdf5File, address: u64) -> Result<Vec<FieldReader>, String> {
    /// No type of record is smaller than an address and a hash.
    const MIN_RECORD_BYTES: u64 = 6;

    let mut header = file.header(address)?;
    header.signature(b"BTHD\0")?;
    let _record_type = header.byte()?;
    let node_bytes = header.integer(4)?;
    let record_bytes = header.integer(2)?;
    let depth = header.integer(2)? as usize;
    // The percentages at which nodes split and merge.
    header.skip(2)?;
    let Some(root) = header.optional_address()? else { return Ok(Vec::new()) };
    if record_bytes < MIN_RECORD_BYTES {
        return Err(corrupt("a B-tree's records are too small"));
    }
    let widths = count_widths(node_bytes, record_bytes, file.widths.address, depth)
        .ok_or_else(|| corrupt("a B-tree's nodes cannot hold its records"))?;

    let mut records = Vec::new();
    let mut nodes = vec![NodePointer { address: root, record_count: header.integer(2)?, depth }];
    while let Some(node) = nodes.pop() {
        let stored_bytes = node.record_count.saturating_mul(record_bytes).saturating_add(NODE_PREFIX_BYTES);
        let mut fields = file.read(node.address, stored_bytes)?;
        fields.signature(if node.depth == 0 { b"BTLF\0" } else { b"BTIN\0" })?;
        let _record_type = fields.byte()?;
        for _ in 0..node.record_count {
            file.spend(record_bytes)?;
            records.push(fields.part(record_bytes)?);
        }
        let Some(depth) = node.depth.checked_sub(1) else { continue };

        let CountWidths { own, total } = widths[depth];
        let child_count = node.record_count + 1;
        let mut children = file.read(fields.here(), child_count * (file.widths.address + own + total))?;
        for _ in 0..child_count {
            nodes.push(NodePointer { address: children.address()?, record_count: children.integer(own)?, depth });
            children.skip(total)?;
        }
    }
    Ok(records)
}

/// The widths in a pointer to a node of each depth below `tree_depth`. The file does not store them: each is the least
/// that holds the largest count that can occur.
fn count_widths(node_bytes: u64, record_bytes: u64, address_bytes: u64, tree_depth: usize) -> Option<Vec<CountWidths>> {
    let width_for = |count: u64| Some(u64::from(count.checked_ilog2()? / 8 + 1));
    let room = node_bytes.checked_sub(NODE_PREFIX_BYTES + CHECKSUM_BYTES)?;
    let mut most_in_subtree = room / record_bytes;
    let mut widths = vec![CountWidths { own: width_for(most_in_subtree)?, total: 0 }];
    for below in 0..tree_depth.saturating_sub(1) {
        let CountWidths { own, total } = widths[below];
        let pointer_bytes = address_bytes + own + total;
        let most_in_node = room.checked_sub(pointer_bytes)? / (record_bytes + pointer_bytes);
        most_in_subtree = most_in_subtree.checked_mul(most_in_node + 1)?.checked_add(most_in_node)?;
        widths.push(CountWidths { own, total: width_for(most_in_subtree)? });
    }
    Some(widths)
}
