//! Chunked level of detail (Ulrich, "Rendering Massive Terrains using Chunked Level of Detail Control", 2002).
//!
//! Each cell is a quadtree of ready-made meshes, or *chunks*. A frame has three steps:
//!
//! 1. [`lod::select`](crate::lod::select) walks the trees from front to back, and stops at the first chunks that are
//!    within the tolerance or whose children are not resident. It knows no device, and reaches the caches through
//!    [`Supplier`].
//! 2. Each chosen chunk becomes a piece, and acquires its tiles.
//! 3. Each piece is drawn straight from the shared buffer, with one draw for each run of triangles that was not
//!    culled. Where the device can, those draws are [indirect](super::indirect). The vertex shader does the geomorph, so
//!    no vertex is written after its upload.

use super::indirect::IndirectDraws;
use super::method::{LodMethod, Status};
use crate::gpu::commands::IndexedDraw;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Buffer;
use crate::gpu::pipeline::{Program, VertexAttribute, VertexStream, shader};
use crate::lod::foresight::Foresight;
use crate::lod::select::{Chosen, Family, PrefetchSupply, Request, Selection, Supply, prefetch};
use crate::map::holes::Coverage;
use crate::map::quad::Node;
use crate::render::cache::buffers::{BufferCache, ChunkStart, Chunks};
use crate::render::cache::lru::{AnyCache, Claim};
use crate::render::cache::tile_caches::TileCaches;
use crate::render::counts::Counts;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::{FRAGMENTS, GroundPipelines, INDEXED_FRAGMENTS, ListedPiece, Piece};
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
    // Not every device has the scaled formats, so the shader converts the integers.
    streams: &[VertexStream {
        rate: vk::VertexInputRate::VERTEX,
        attributes: &[VertexAttribute { format: vk::Format::R16G16B16A16_SINT, bytes: 8 }],
    }],
    topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
};

const INDEXED_PROGRAM: Program =
    Program { shaders: &[shader!("indexed_chunk.vert")], fragments: INDEXED_FRAGMENTS, ..PROGRAM };

/// The caches, as the selection sees them.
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

impl PrefetchSupply for Supplier<'_> {
    type Chunks = Chunks;

    fn foresee(&mut self, family: Family, priority: f32) -> Option<Arc<Chunks>> {
        self.buffers.claim(family, Claim::Foreseen(priority)).cloned()
    }

    fn foresee_tiles(&mut self, node: Node, distance: f32) -> f32 {
        self.tiles.foresee(self.request, node, distance)
    }
}

/// The chunked method for one terrain.
pub struct Chunked {
    buffers: BufferCache,
    selection: Selection<Chunks>,
    /// There is one piece for each chosen chunk, in the same order.
    pieces: Vec<Piece>,
    pipelines: GroundPipelines,
    indirect: IndirectDraws,
}

impl Chunked {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        Ok(Self {
            buffers: BufferCache::new(Arc::clone(terrain)),
            selection: Selection::default(),
            pieces: Vec::new(),
            pipelines: GroundPipelines::new(bindings, PROGRAM, vk::ShaderStageFlags::VERTEX, None)?.with_indexed(
                bindings,
                INDEXED_PROGRAM,
                None,
            )?,
            indirect: IndirectDraws::default(),
        })
    }

    /// The greatest error, in drawn metres, of the chosen chunks that have no children.
    fn finest_error(&self, request: Request) -> f32 {
        let mut error = 0.0f32;
        for chosen in &self.selection.chosen {
            let cell = request.metadata.cell(chosen.node.cell);
            let is_leaf = cell.is_some_and(|cell| chosen.node.quad.level + 1 >= cell.mesh_levels);
            if is_leaf {
                error = error.max(chosen.shape().chunk.error);
            }
        }
        error * request.metadata.space.vertical_scale() as f32
    }

    /// Lists the selection's draws, or gives `None` if they cannot be indirect.
    fn list_indirect_draws(&mut self, pass: &PassContext) -> Option<()> {
        let indexed = self.pipelines.indexed.as_mut()?;
        indexed.begin();
        self.indirect.clear();
        for (chosen, piece) in self.selection.chosen.iter().zip(&self.pieces) {
            let ListedPiece { number, variant } = indexed.list(pass, piece, shader_values(chosen))?;
            let ChunkStart { first_vertex, first_index } = chosen.chunks.starts[chosen.member];
            let draws = self.selection.runs_of(chosen).map(|run| IndexedDraw {
                index_count: run.len() as u32,
                instance_count: 1,
                first_index: first_index + run.start,
                first_vertex,
                first_instance: number,
            });
            self.indirect.add(variant, &chosen.chunks.range.buffer, piece.scissor(pass.view, pass.grid), draws);
        }
        Some(())
    }

    /// Binds each piece in turn, and records a call for each of its runs.
    fn draw_one_by_one(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let commands = &frame.commands;
        let mut binder = self.pipelines.binder(commands, pass);
        let mut bound_buffer: Option<&Buffer> = None;
        let mut triangles_at_timestamp = counts.triangles;

        for (chosen, piece) in self.selection.chosen.iter().zip(&self.pieces) {
            binder.prepare(piece, shader_values(chosen))?;

            // The pool seldom has more than one buffer.
            let buffer = &chosen.chunks.range.buffer;
            if !bound_buffer.is_some_and(|bound| bound.is(buffer)) {
                commands.bind_vertices(0, buffer, 0);
                commands.bind_indices(buffer, 0, vk::IndexType::UINT16);
                bound_buffer = Some(buffer);
            }

            let ChunkStart { first_vertex, first_index } = chosen.chunks.starts[chosen.member];
            for run in self.selection.runs_of(chosen) {
                commands.draw_indexed(first_index + run.start..first_index + run.end, first_vertex, 0..1);
                // A strip has two more indices than triangles.
                counts.add_draw(run.len() as u64 - 2);
            }

            if counts.triangles - triangles_at_timestamp > pass.bindings.device.adapter.triangles_between_timestamps() {
                triangles_at_timestamp = counts.triangles;
                frame.queries.mark_part(commands, c"terrain");
            }
        }
        Ok(())
    }
}

/// What `chunk.vert` is told of a chunk: its geomorph, and the grid squares in one step of its vertices.
fn shader_values(chosen: &Chosen<Chunks>) -> Vec2 {
    Vec2::new(chosen.morph, chosen.shape().chunk.packing.step() as f32)
}

/// Acquires the tiles of a chosen chunk, and describes it as a piece of ground.
fn acquire_piece(request: Request, chosen: &Chosen<Chunks>, tiles: &mut TileCaches) -> Piece {
    let node = Node { quad: chosen.square, ..chosen.node };
    let shape = chosen.shape();
    let [ground_low, high] = chosen.heights;
    let [skirt_low, _] = shape.reach;
    let low = if chosen.skirts.is_empty() { ground_low } else { skirt_low };
    let own_error = shape.chunk.slack(request.metadata.true_height_unit()) * request.metadata.grid.height_unit;
    Piece {
        node,
        drawn: chosen.node,
        origin: shape.chunk.packing.origin,
        heights: [low, high],
        // A morphing chunk may have its parent's error, which is about twice its own.
        error: own_error as f32 * (1.0 + chosen.morph),
        piece_textures: tiles.acquire(request, node, chosen.distance),
        distance: chosen.distance,
        level: chosen.node.quad.level,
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
        self.pieces.reserve(self.selection.chosen.len());
        for chosen in &self.selection.chosen {
            self.pieces.push(acquire_piece(request, chosen, tiles));
        }

        // A cell whose root cannot be read will never come, so the picture is as complete as it can be.
        let is_complete = self.selection.bare_cells.iter().all(|&cell| self.buffers.has_failed(Family::Root(cell)));
        Ok(Status {
            is_complete,
            is_morphing: self.selection.is_morphing,
            is_coarse: self.selection.is_coarse,
            finest_error: self.finest_error(request),
        })
    }

    fn prefetch(&mut self, request: Request, foresight: &Foresight, tiles: &mut TileCaches) {
        prefetch(request, foresight, &mut Supplier { request, buffers: &mut self.buffers, tiles });
    }

    fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        for piece in &self.pieces {
            counts.add_chunk(piece.level);
        }
        let is_listed = self.list_indirect_draws(&pass).is_some();
        match &mut self.pipelines.indexed {
            Some(indexed) if is_listed => self.indirect.record(indexed, frame, &pass, counts),
            _ => self.draw_one_by_one(frame, pass, counts),
        }
    }
}
