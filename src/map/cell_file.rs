//! Reads and writes `hf.cell`, a cell's quadtree of meshes. No chunk leaves this module unchecked.
//!
//! After the header and the table of [`tree_file`](super::tree_file), each chunk is a `ChunkHeader`, its vertices and
//! its indices.

use super::chunk::{Chunk, Packing, RESTART, Vertex};
use super::quad::{Quad, node_count};
use super::tree_file::{TABLE_NAME, TreeFile, table_end};
use crate::storage::blob::Blob;
use crate::support::error::{InFile, Result};
use crate::support::limits;
use bytemuck::{Pod, Zeroable};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub const FILE_NAME: &str = "hf.cell";
const MAGIC: u32 = 0x6365_6C6C;
/// The header's word for a file that is not compressed, which is the only kind supported.
const UNCOMPRESSED: u32 = 0;
const CHUNK_HEADER_BYTES: u64 = size_of::<ChunkHeader>() as u64;
const VERTEX_BYTES: u64 = size_of::<Vertex>() as u64;
const INDEX_BYTES: u64 = size_of::<u16>() as u64;
/// The most that is prefetched for one chunk, in case a file has them out of order. It is more than most chunks take.
const PREFETCHED_BYTES: u64 = 1 << 20;
const WRITE_BUFFER_BYTES: usize = 1 << 16;

// Vertices and indices go between the file, memory and the device as they are.
const _: () = assert!(cfg!(target_endian = "little"));

/// The start of a chunk in the file. Its fields mean what those of [`Chunk`] do.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ChunkHeader {
    error: f32,
    vertex_count: u32,
    index_count: u32,
    min_y: i16,
    max_y: i16,
}

/// An open `hf.cell`, whose header has been checked.
pub struct CellFile {
    tree: TreeFile,
    cell_size: u32,
    pub levels: u32,
}

impl CellFile {
    /// Opens a file that `map.json` says has `cell_size` grid squares a side.
    pub fn open(blob: Blob, cell_size: u32) -> Result<Self> {
        let mut tree = TreeFile { blob };
        let [compression, size, levels] = tree.read_header(MAGIC, "cell file")?;
        if compression != UNCOMPRESSED {
            return Err(tree.fault("compressed cell files are not supported"));
        }
        if size != cell_size {
            return Err(tree.fault(format!("its cell size is {size}, but map.json says {cell_size}")));
        }
        let most_levels = limits::MESH_LEVELS.min(size.ilog2() + 1);
        if !(1..=most_levels).contains(&levels) {
            return Err(tree.fault(format!("it claims {levels} levels; a cell of this size has 1 to {most_levels}")));
        }
        tree.require(0, table_end(node_count(levels)), TABLE_NAME)?;
        Ok(Self { tree, cell_size, levels })
    }

    /// Asks a server for some chunks together. Each is taken to run to the next in the table.
    pub fn prefetch(&mut self, quads: &[Quad]) -> Result<()> {
        let nodes = node_count(self.levels);
        let mut ranges = Vec::with_capacity(quads.len());
        for quad in quads {
            let what = format_args!("the chunk at {quad}");
            let index = quad.mesh_index();
            let start = self.tree.offset(index, nodes, what)?;
            let next =
                if index + 1 < nodes { self.tree.offset(index + 1, nodes, what)? } else { self.tree.blob.length };
            ranges.push(start..next.min(start.saturating_add(PREFETCHED_BYTES)));
        }
        self.tree.prefetch(&ranges)
    }

    /// Reads the start of a chunk, and says where its vertices are.
    fn header(&mut self, quad: Quad) -> Result<(ChunkHeader, u64)> {
        let what = format_args!("the chunk at {quad}");
        let offset = self.tree.offset(quad.mesh_index(), node_count(self.levels), what)?;
        let mut header = ChunkHeader::zeroed();
        self.tree.read_at(offset, bytemuck::bytes_of_mut(&mut header), what)?;
        Ok((header, offset + CHUNK_HEADER_BYTES))
    }

    /// The error that a chunk states.
    pub fn error(&mut self, quad: Quad) -> Result<f32> {
        let (header, _) = self.header(quad)?;
        Ok(header.error)
    }

    /// Reads one chunk, and checks that it is safe to draw.
    pub fn chunk(&mut self, quad: Quad) -> Result<Chunk> {
        let what = format_args!("the chunk at {quad}");
        let (header, vertices_offset) = self.header(quad)?;
        let ChunkHeader { error, vertex_count, index_count, min_y, max_y } = header;
        if let Err(cause) = check_counts(vertex_count as usize, index_count as usize) {
            return Err(self.tree.fault(format!("corrupt: {what} {cause}")));
        }

        let indices_offset = vertices_offset + VERTEX_BYTES * u64::from(vertex_count);
        self.tree.require(indices_offset, INDEX_BYTES * u64::from(index_count), what)?;
        let mut vertices = vec![Vertex::default(); vertex_count as usize];
        let mut indices = vec![0; index_count as usize];
        self.tree.read_at(vertices_offset, bytemuck::cast_slice_mut(&mut vertices), what)?;
        self.tree.read_at(indices_offset, bytemuck::cast_slice_mut(&mut indices), what)?;

        let chunk = Chunk { error, min_y, max_y, vertices, indices, packing: Packing::default() };
        accept(chunk, quad, self.cell_size).map_err(|cause| self.tree.fault(format!("corrupt: {what} {cause}")))
    }
}

/// Fails with the end of a sentence about a chunk, if none can have so many vertices and indices.
pub fn check_counts(vertices: usize, indices: usize) -> Result<(), String> {
    if !(3..=usize::from(RESTART)).contains(&vertices) || !(3..=limits::CHUNK_INDICES as usize).contains(&indices) {
        return Err(format!("claims {vertices} vertices and {indices} indices"));
    }
    Ok(())
}

/// Makes a stored chunk ready to draw, or fails with the end of a sentence about it.
pub fn accept(mut chunk: Chunk, quad: Quad, cell_size: u32) -> Result<Chunk, String> {
    validate(&chunk, quad, cell_size)?;
    if quad.level == 0 {
        // A root has no parent, and existing maps store noise here.
        for vertex in &mut chunk.vertices {
            vertex.morph = 0;
        }
    }
    Ok(chunk)
}

/// Fails with the end of a sentence about the chunk, if it is not safe to draw.
fn validate(chunk: &Chunk, quad: Quad, cell_size: u32) -> Result<(), String> {
    if !(0.0..=limits::DISTANCE).contains(&f64::from(chunk.error)) {
        return Err(format!("states an error of {:?}", chunk.error));
    }
    if chunk.min_y > chunk.max_y {
        return Err(format!("has a lowest height of {} and a highest of {}", chunk.min_y, chunk.max_y));
    }
    let vertex_count = chunk.vertices.len();
    for &index in &chunk.indices {
        if index != RESTART && usize::from(index) >= vertex_count {
            return Err(format!("has index {index}, but only {vertex_count} vertices"));
        }
    }
    let north_west = quad.corner(cell_size).as_ivec2();
    let south_east = north_west + quad.side(cell_size) as i32;
    for vertex in &chunk.vertices {
        let place = vertex.place();
        if place.clamp(north_west, south_east) != place {
            return Err(format!("has a vertex at {place}, outside its square"));
        }
    }
    if chunk.ground().next().is_none() {
        return Err("has no ground triangle".into());
    }
    Ok(())
}

/// Writes a whole tree. `chunks` are in the order of [`Quad::mesh_index`].
pub fn write(path: &Path, cell_size: u32, chunks: &[Chunk]) -> Result<()> {
    let levels = (1..=limits::MESH_LEVELS).find(|&levels| node_count(levels) == chunks.len());
    let levels = levels.ok_or("the chunks do not make a whole tree").in_file(path)?;
    write_tree(path, cell_size, levels, chunks).in_file(path)
}

fn write_tree(path: &Path, cell_size: u32, levels: u32, chunks: &[Chunk]) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, File::create(path)?);
    out.write_all(bytemuck::cast_slice(&[MAGIC, UNCOMPRESSED, cell_size, levels]))?;
    let mut offset = table_end(chunks.len());
    for chunk in chunks {
        out.write_all(&offset.to_le_bytes())?;
        offset += CHUNK_HEADER_BYTES + chunk.bytes() as u64;
    }
    for chunk in chunks {
        let header = ChunkHeader {
            error: chunk.error,
            vertex_count: chunk.vertices.len() as u32,
            index_count: chunk.indices.len() as u32,
            min_y: chunk.min_y,
            max_y: chunk.max_y,
        };
        out.write_all(bytemuck::bytes_of(&header))?;
        out.write_all(bytemuck::cast_slice(&chunk.vertices))?;
        out.write_all(bytemuck::cast_slice(&chunk.indices))?;
    }
    out.flush()
}
