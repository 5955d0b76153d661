//! Chunks on the device: a family of them to a buffer, vertices first and then indices.

use super::cache::{Cache, Resource};
use crate::gpu::frames::Frame;
use crate::gpu::memory::Buffer;
use crate::lod::select::{Family, Supply};
use crate::lod::shape::Shape;
use crate::map::Map;
use crate::map::quad::Quad;
use crate::support::error::Result;
use std::sync::Arc;

pub type BufferCache = Cache<Chunks>;

pub struct Chunks {
    shapes: Vec<Shape>,
    pub buffer: Buffer,
    /// Where the indices begin in the buffer, in bytes.
    pub indices_at: u64,
}

impl Chunks {
    /// The first vertex and the first index of one member.
    pub fn start_of(&self, member: usize) -> (u32, u32) {
        let add = |(vertex, index), shape: &Shape| {
            (vertex + shape.chunk.vertices.len() as u32, index + shape.chunk.indices.len() as u32)
        };
        self.shapes[..member].iter().fold((0, 0), add)
    }
}

impl AsRef<[Shape]> for Chunks {
    fn as_ref(&self) -> &[Shape] {
        &self.shapes
    }
}

fn vertex_bytes(shape: &Shape) -> &[u8] {
    bytemuck::cast_slice(&shape.chunk.vertices)
}

fn index_bytes(shape: &Shape) -> &[u8] {
    bytemuck::cast_slice(&shape.chunk.indices)
}

impl Resource for Chunks {
    type Key = Family;
    type Source = Map;
    type Loaded = Vec<Shape>;

    fn load(map: &Map, family: Family) -> Result<Vec<Shape>> {
        let _span = tracing::info_span!("load chunks").entered();
        let (cell, quads) = match family {
            Family::Root(cell) => (cell, vec![Quad::ROOT]),
            Family::ChildrenOf(parent) => (parent.cell, parent.quad.children().to_vec()),
        };
        let mut file = map.open_cell(cell)?;
        let shape = |quad| Ok(Shape::new(file.chunk(quad)?, quad, map.manifest.cell_size, map.manifest.v_scale));
        quads.into_iter().map(shape).collect()
    }

    fn bytes(shapes: &Vec<Shape>) -> u64 {
        shapes.iter().map(|shape| (vertex_bytes(shape).len() + index_bytes(shape).len()) as u64).sum()
    }

    fn upload(_: &Map, shapes: Vec<Shape>, frame: &mut Frame) -> Result<Self> {
        let parts: Vec<_> = shapes.iter().map(vertex_bytes).chain(shapes.iter().map(index_bytes)).collect();
        let indices_at = shapes.iter().map(|shape| vertex_bytes(shape).len() as u64).sum();
        let buffer = frame.staging.geometry(frame.commands, "chunks", &parts)?;
        Ok(Self { shapes, buffer, indices_at })
    }
}

impl Supply for BufferCache {
    type Chunks = Chunks;

    fn acquire(&mut self, family: Family, urgency: Option<f32>) -> Option<Arc<Chunks>> {
        Cache::acquire(self, family, urgency).cloned()
    }
}
