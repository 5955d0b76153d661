//! The buffer cache, which holds the meshes of chunks on the device.
//!
//! An entry is a *family*: a cell's root alone, or four siblings, since those are always needed together. A family has
//! one buffer, with the vertices of all its members first and then their indices.

use super::lru::{Cache, Load, Resource};
use crate::gpu::frames::Frame;
use crate::gpu::memory::Buffer;
use crate::lod::select::Family;
use crate::lod::shape::ChunkShape;
use crate::map::quad::Quad;
use crate::support::error::Result;
use crate::terrain::Terrain;
use std::sync::Arc;

pub type BufferCache = Cache<Chunks>;

/// One family of chunks on the device.
pub struct Chunks {
    /// The members stay in host memory too, for culling.
    shapes: Vec<ChunkShape>,
    pub buffer: Buffer,
    /// Where the indices begin in the buffer, in bytes.
    pub index_offset: u64,
}

/// Where one chunk begins among the vertices and the indices of its family.
pub struct ChunkStart {
    pub first_vertex: u32,
    pub first_index: u32,
}

impl Chunks {
    pub fn start_of(&self, member: usize) -> ChunkStart {
        let mut start = ChunkStart { first_vertex: 0, first_index: 0 };
        for earlier in &self.shapes[..member] {
            start.first_vertex += earlier.chunk.vertices.len() as u32;
            start.first_index += earlier.chunk.indices.len() as u32;
        }
        start
    }
}

impl AsRef<[ChunkShape]> for Chunks {
    fn as_ref(&self) -> &[ChunkShape] {
        &self.shapes
    }
}

fn vertex_bytes(shape: &ChunkShape) -> &[u8] {
    bytemuck::cast_slice(&shape.chunk.vertices)
}

fn index_bytes(shape: &ChunkShape) -> &[u8] {
    bytemuck::cast_slice(&shape.chunk.indices)
}

impl Resource for Chunks {
    type Key = Family;
    type Source = Arc<dyn Terrain>;
    type Loaded = Vec<ChunkShape>;
    type Uploader = Frame;

    fn bytes(shapes: &Vec<ChunkShape>) -> u64 {
        shapes.iter().map(|shape| (vertex_bytes(shape).len() + index_bytes(shape).len()) as u64).sum()
    }

    fn upload(_: &Self::Source, shapes: Vec<ChunkShape>, frame: &mut Frame) -> Result<Self> {
        let vertices = shapes.iter().map(vertex_bytes);
        let indices = shapes.iter().map(index_bytes);
        let index_offset = vertices.clone().map(|bytes| bytes.len() as u64).sum();
        let parts: Vec<_> = vertices.chain(indices).collect();
        let buffer = frame.upload_geometry("chunks", &parts)?;
        Ok(Self { shapes, buffer, index_offset })
    }
}

impl Load for Chunks {
    fn load(terrain: &Self::Source, family: Family) -> Result<Vec<ChunkShape>> {
        let _span = tracing::info_span!("load chunks").entered();
        match family {
            Family::Root(cell) => load_shapes(&**terrain, cell, &[Quad::ROOT]),
            Family::ChildrenOf(parent) => load_shapes(&**terrain, parent.cell, &parent.quad.children()),
        }
    }
}

fn load_shapes(terrain: &dyn Terrain, cell: u32, quads: &[Quad]) -> Result<Vec<ChunkShape>> {
    let chunks = terrain.meshes(cell, quads)?;
    let grid = terrain.grid();
    let members = chunks.into_iter().zip(quads);
    Ok(members.map(|(chunk, &quad)| ChunkShape::new(chunk, quad, grid.cell_size, grid.height_unit)).collect())
}
