//! Chunked level of detail. [`lod::select`](crate::lod::select) chooses the chunks, and this draws them as stored.

use super::method::{LodMethod, Status};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Program, VertexStream, shader};
use crate::lod::select::{Family, Request, Selection, Supply};
use crate::map::holes::Coverage;
use crate::map::quad::Node;
use crate::render::cache::buffers::{BufferCache, Chunks};
use crate::render::cache::lru::AnyCache;
use crate::render::cache::tile_caches::TileCaches;
use crate::render::counts::Counts;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::{FRAGMENTS, GroundPipelines, Piece};
use crate::render::settings::Settings;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::Vec2;
use std::sync::Arc;

const PROGRAM: Program = Program {
    shaders: &[shader!("chunk.vert")],
    fragments: FRAGMENTS,
    // Not every device has the scaled formats, so the shader converts.
    streams: &[VertexStream { rate: vk::VertexInputRate::VERTEX, attributes: &[(vk::Format::R16G16B16A16_SINT, 8)] }],
    topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
};

pub struct Chunked {
    buffers: BufferCache,
    selection: Selection<Chunks>,
    /// One for each chosen chunk.
    pieces: Vec<Piece>,
    pipelines: GroundPipelines,
}

impl Chunked {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        Ok(Self {
            buffers: BufferCache::new(Arc::clone(terrain)),
            selection: Selection::default(),
            pieces: Vec::new(),
            pipelines: GroundPipelines::new(bindings, PROGRAM, vk::ShaderStageFlags::VERTEX, None)?,
        })
    }
}

struct Supplier<'a> {
    request: Request<'a>,
    buffers: &'a mut BufferCache,
    tiles: &'a mut TileCaches,
}

impl Supply for Supplier<'_> {
    type Chunks = Chunks;

    fn acquire(&mut self, family: Family, priority: Option<f32>) -> Option<Arc<Chunks>> {
        self.buffers.acquire(family, priority).cloned()
    }

    fn tile_excess(&mut self, node: Node, distance: f32) -> f32 {
        self.tiles.excess(self.request, node, distance)
    }

    fn coverage(&self, node: Node) -> Coverage {
        self.tiles.boundaries.coverage(node)
    }
}

impl LodMethod for Chunked {
    fn cache(&mut self) -> &mut dyn AnyCache<Frame> {
        &mut self.buffers
    }

    fn pipelines(&mut self, _: &Settings) -> &mut GroundPipelines {
        &mut self.pipelines
    }

    fn select(&mut self, request: Request, _: &Settings, tiles: &mut TileCaches, _: &mut Frame) -> Result<Status> {
        self.selection.update(request, &mut Supplier { request, buffers: &mut self.buffers, tiles });
        self.pieces.clear();
        self.pieces.extend(self.selection.chosen.iter().map(|chosen| {
            let node = Node { quad: chosen.square, ..chosen.node };
            let (shape, grid) = (chosen.shape(), &request.metadata.grid);
            Piece {
                node,
                drawn: chosen.node,
                origin: shape.chunk.packing.origin,
                heights: if chosen.skirts.is_empty() { chosen.heights } else { [shape.reach[0], chosen.heights[1]] },
                // A morphing chunk may have its parent's error, which is about twice its own.
                error: (shape.chunk.slack(request.metadata.true_height_unit()) * grid.height_unit) as f32
                    * (1.0 + chosen.morph),
                piece_textures: tiles.acquire(request, node, chosen.distance),
                distance: chosen.distance,
                level: chosen.node.quad.level,
            }
        }));
        let is_complete = self.selection.bare_cells.iter().all(|&cell| self.buffers.has_failed(Family::Root(cell)));
        let is_leaf =
            |node: Node| request.metadata.cell(node.cell).is_some_and(|cell| node.quad.level + 1 >= cell.mesh_levels);
        let leaves = self.selection.chosen.iter().filter(|chosen| is_leaf(chosen.node));
        let finest_error = leaves.map(|chosen| chosen.shape().chunk.error).fold(0.0, f32::max)
            * request.metadata.space.vertical_scale() as f32;
        Ok(Status {
            is_complete,
            is_morphing: self.selection.is_morphing,
            is_coarse: self.selection.is_coarse,
            finest_error,
        })
    }

    fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let (commands, mut marked) = (&frame.commands, counts.triangles);
        let (mut binder, mut bound) = (self.pipelines.binder(commands, pass), None);
        for (chosen, piece) in self.selection.chosen.iter().zip(&self.pieces) {
            binder.prepare(piece, Vec2::new(chosen.morph, chosen.shape().chunk.packing.step() as f32))?;
            let buffer = &chosen.chunks.buffer;
            if !bound.replace(buffer).is_some_and(|bound| bound.is(buffer)) {
                commands.bind_vertices(0, buffer, 0);
                commands.bind_indices(buffer, chosen.chunks.indices_at, vk::IndexType::UINT16);
            }
            let (first_vertex, first_index) = chosen.chunks.start_of(chosen.member);
            for run in [&chosen.ground, &chosen.skirts].into_iter().flat_map(|runs| &self.selection.runs[runs.clone()])
            {
                commands.draw_indexed(first_index + run.start..first_index + run.end, first_vertex, 0..1);
                counts.add_draw(run.len() as u64 - 2);
            }
            counts.add_chunk(piece.level);
            if counts.triangles - marked > pass.bindings.device.adapter.triangles_between_timestamps() {
                marked = counts.triangles;
                frame.queries.mark_part(commands, c"terrain");
            }
        }
        Ok(())
    }
}
