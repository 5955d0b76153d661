//! The buffer cache, which holds the meshes of chunks on the device.
//!
//! An entry is a *family*: a cell's root alone, or four siblings, since those are always needed together. A family has
//! one range of a shared buffer, with the vertices of all its members first and then their indices.

use super::lru::{Cache, Load, Resource};
use crate::gpu::frames::Frame;
use crate::gpu::pools::{Footprint, GeometryRange};
use crate::gpu::staging::{Staged, Stager};
use crate::lod::cut;
use crate::lod::select::Family;
use crate::lod::shape::ChunkShape;
use crate::map::chunk::{Chunk, Vertex};
use crate::map::quad::Quad;
use crate::render::interface::SKIRT_FOOT_BIT;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use std::sync::Arc;

pub type BufferCache = Cache<Chunks>;

/// One family of chunks on the device.
pub struct Chunks {
    /// The members stay in host memory too, for culling.
    shapes: Vec<ChunkShape>,
    pub range: GeometryRange,
    /// Where each member begins.
    pub starts: [ChunkStart; 4],
}

/// Where one chunk begins, in vertices and in indices from the start of the shared buffer.
#[derive(Clone, Copy, Default)]
pub struct ChunkStart {
    pub first_vertex: u32,
    pub first_index: u32,
}

/// What a loader thread makes of a family.
pub struct LoadedChunks {
    shapes: Vec<ChunkShape>,
    geometry: Staged,
}

/// Where each member begins, in a family that lies `offset` bytes into its buffer.
fn member_starts(shapes: &[ChunkShape], offset: u64) -> [ChunkStart; 4] {
    let all_vertex_bytes: usize = shapes.iter().map(|shape| size_of_val(&shape.chunk.vertices[..])).sum();
    let mut next = ChunkStart {
        first_vertex: (offset as usize / size_of::<Vertex>()) as u32,
        first_index: ((offset as usize + all_vertex_bytes) / size_of::<u16>()) as u32,
    };
    let mut starts = [ChunkStart::default(); 4];
    for (start, shape) in starts.iter_mut().zip(shapes) {
        *start = next;
        next.first_vertex += shape.chunk.vertices.len() as u32;
        next.first_index += shape.chunk.indices.len() as u32;
    }
    starts
}

impl AsRef<[ChunkShape]> for Chunks {
    fn as_ref(&self) -> &[ChunkShape] {
        &self.shapes
    }
}

/// A chunk's vertices as `chunk.vert` reads them, with the feet of its skirts marked.
fn device_vertices(shape: &ChunkShape) -> impl Iterator<Item = Vertex> {
    let marked = |vertex: Vertex| Vertex { x: vertex.x | SKIRT_FOOT_BIT as i16, ..vertex };
    let vertices = shape.chunk.vertices.iter().zip(&shape.is_ground);
    vertices.map(move |(&vertex, &is_ground)| if is_ground { vertex } else { marked(vertex) })
}

fn index_bytes(shape: &ChunkShape) -> &[u8] {
    bytemuck::cast_slice(&shape.chunk.indices)
}

impl Resource for Chunks {
    type Key = Family;
    type Source = Arc<dyn Terrain>;
    type Loaded = LoadedChunks;
    type Uploader = Frame;

    fn footprint(loaded: &LoadedChunks) -> Footprint {
        Footprint { geometry_bytes: loaded.geometry.size(), ..Footprint::default() }
    }

    fn upload_bytes(loaded: &LoadedChunks) -> u64 {
        loaded.geometry.size()
    }

    fn upload(_: &Self::Source, LoadedChunks { shapes, geometry }: LoadedChunks, frame: &mut Frame) -> Result<Self> {
        let range = frame.upload_pooled_geometry(geometry)?;
        Ok(Self { starts: member_starts(&shapes, range.offset), shapes, range })
    }
}

impl Load for Chunks {
    fn load(terrain: &Self::Source, family: Family, stager: &Stager) -> Result<LoadedChunks> {
        let _span = tracing::info_span!("load chunks").entered();
        let shapes = match family {
            Family::Root(cell) => load_shapes(&**terrain, cell, &[Quad::ROOT])?,
            Family::ChildrenOf(parent) => load_shapes(&**terrain, parent.cell, &parent.quad.children())?,
        };
        let vertices: Vec<_> = shapes.iter().flat_map(device_vertices).collect();
        let parts: Vec<_> =
            [bytemuck::cast_slice(&vertices)].into_iter().chain(shapes.iter().map(index_bytes)).collect();
        Ok(LoadedChunks { geometry: stager.stage(&parts), shapes })
    }
}

fn load_shapes(terrain: &dyn Terrain, cell: u32, quads: &[Quad]) -> Result<Vec<ChunkShape>> {
    let leaf_level = terrain.metadata().cell(cell).map_or(u32::MAX, |trees| trees.mesh_levels - 1);
    let chunks = if quads[0].level > leaf_level {
        cut_from_leaf(terrain, cell, quads[0].ancestor(leaf_level), quads)?
    } else {
        terrain.meshes(cell, quads)?
    };
    let grid = terrain.grid();
    let members = chunks.into_iter().zip(quads);
    Ok(members.map(|(chunk, &quad)| ChunkShape::new(chunk, quad, grid.cell_size, grid.height_unit)).collect())
}

/// Makes chunks for some of the nodes below a leaf.
fn cut_from_leaf(terrain: &dyn Terrain, cell: u32, leaf: Quad, quads: &[Quad]) -> Result<Vec<Chunk>> {
    let grid = terrain.grid();
    let whole = load_shapes(terrain, cell, &[leaf])?.swap_remove(0).chunk;
    let too_large = || Error::file(&terrain.metadata().location, "a chunk has too many vertices to be curved");
    quads
        .iter()
        .map(|&quad| cut::part_of(&whole, quad, grid.cell_size, grid.height_unit).ok_or_else(too_large))
        .collect()
}
