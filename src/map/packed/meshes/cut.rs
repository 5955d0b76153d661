//! Cuts chunks out of a block's RTIN, and joins chunks into one.

use super::rtin::{ChunkFacts, RtinBlock};
use super::square::MeshBlockSquare;
use super::vertex_table::VertexTable;
use crate::map::chunk::{BareChunk, Chunk, Packing, RESTART, Vertex};
use crate::map::quad::Quad;
use crate::mesh::skirt::{SquareSide, hang_skirts};
use crate::mesh::strip::{MeshPoint, StripBuilder, VertexSource};
use crate::mesh::triangle::{BintreeLayout, Diagonal};
use glam::IVec2;

/// Gives a chunk's vertices their heights and morphs.
struct TwoLevels<'a> {
    own: &'a VertexTable,
    parent: Option<&'a VertexTable>,
}

impl VertexSource for TwoLevels<'_> {
    /// The height on the parent's surface.
    type Data = f32;

    #[inline]
    fn data_between(&self, middle: IVec2, from: &f32, to: &f32) -> f32 {
        self.parent.and_then(|parent| parent.get(middle)).map_or((from + to) / 2.0, f32::from)
    }

    #[inline]
    fn vertex(&self, point: &MeshPoint<f32>) -> Vertex {
        let height = self.own.height(point.place) as i16;
        let morph = if self.parent.is_some() { (point.data.round() as i16).wrapping_sub(height) } else { 0 };
        Vertex::new(point.place, height, morph)
    }
}

/// The chunk at `quad`, with its strips and skirts as the baker makes them.
pub fn chunk(builder: &mut StripBuilder, block: &RtinBlock, parent: Option<&RtinBlock>, quad: Quad) -> Chunk {
    let levels = TwoLevels { own: &block.vertices, parent: parent.map(|parent| &parent.vertices) };
    let point = |place| MeshPoint { place, data: levels.parent.map_or(0.0, |parent| parent.surface(place)) };
    let corners = block.square.ground_of(quad).corners().map(point);
    let bintree = BintreeLayout { size: block.square.cell_size as i32, diagonal: Diagonal::NorthWestToSouthEast };
    let mut strips = builder.build_where(bintree, |place| block.vertices.get(place).is_some(), corners, &levels);

    let position = block.square.position_of(quad);
    hang_skirts(&mut strips, |side, _| block.feet[block.skirt(position, side)].to_vec());
    let ChunkFacts { error, min_y, max_y, .. } = block.chunks[position];
    Chunk { error, min_y, max_y, vertices: strips.vertices, indices: strips.indices, packing: Packing::default() }
}

/// The block that `chunks` were cut from. They come row by row, and their vertices must lie in their squares.
pub fn join<'a>(square: MeshBlockSquare, chunks: impl Iterator<Item = &'a BareChunk>) -> RtinBlock {
    let mut block = RtinBlock::empty(square);
    for (facts, chunk) in block.chunks.iter_mut().zip(chunks) {
        for vertex in &chunk.vertices {
            block.vertices.insert(vertex.place(), vertex.y);
        }
        block.feet.extend_from_slice(&chunk.feet);
        *facts = ChunkFacts { error: chunk.error, min_y: chunk.min_y, max_y: chunk.max_y, ..*facts };
    }
    block
}

/// What a chunk is made from, if it was cut from an RTIN and ends with four skirts. Whether it was is not checked.
pub fn bare(chunk: &Chunk) -> BareChunk {
    let skirts = chunk.indices.rsplit(|&index| index == RESTART).take(SquareSide::ALL.len());
    let foot_count: usize = skirts.map(|strip| strip.len() / 2).sum();
    let (ground, feet) = chunk.vertices.split_at(chunk.vertices.len().saturating_sub(foot_count));
    let Chunk { error, min_y, max_y, .. } = *chunk;
    BareChunk { error, min_y, max_y, vertices: ground.to_vec(), feet: feet.iter().map(|foot| foot.y).collect() }
}
