//! Chunked level of detail. [`lod::select`](crate::lod::select) chooses the chunks, and this draws them as stored.

use super::{Method, Status};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Program, VertexStream, shader};
use crate::lod::select::{Family, Request, Selection};
use crate::map::quad::Node;
use crate::map::rasters::Rasters;
use crate::render::bindings::Bindings;
use crate::render::buffer_cache::{BufferCache, Chunks};
use crate::render::cache::AnyCache;
use crate::render::painter::{GroundPipelines, Pass, Surface};
use crate::render::settings::Settings;
use crate::render::stats::Counts;
use crate::render::texture_cache::TextureCache;
use crate::support::error::Result;
use ash::vk;
use glam::Vec2;

const PROGRAM: Program = Program {
    shaders: &[shader!("chunk.vert"), shader!("terrain.frag")],
    // Not every device has the scaled formats, so the shader converts.
    streams: &[VertexStream { rate: vk::VertexInputRate::VERTEX, attributes: &[(vk::Format::R16G16B16A16_SINT, 8)] }],
    topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
};

pub struct Chunked {
    buffers: BufferCache,
    selection: Selection<Chunks>,
    /// One for each chosen chunk.
    surfaces: Vec<Surface>,
    pipelines: GroundPipelines,
}

impl Chunked {
    pub fn new(bindings: &Bindings, rasters: &Rasters) -> Result<Self> {
        Ok(Self {
            buffers: BufferCache::new(rasters.map.clone()),
            selection: Selection::default(),
            surfaces: Vec::new(),
            pipelines: GroundPipelines::new(bindings, PROGRAM, vk::ShaderStageFlags::VERTEX, None)?,
        })
    }
}

impl Method for Chunked {
    fn cache(&mut self) -> &mut dyn AnyCache {
        &mut self.buffers
    }

    fn select(&mut self, request: Request, _: &Settings, textures: &mut TextureCache, _: &mut Frame) -> Result<Status> {
        self.selection.update(request, &mut self.buffers);
        self.surfaces.clear();
        self.surfaces.extend(self.selection.chosen.iter().map(|chosen| {
            let node = Node { quad: chosen.square, ..chosen.node };
            Surface {
                node,
                overhangs: node != chosen.node,
                tiles: textures.acquire(request.view, request.detail, node, chosen.distance),
                distance: chosen.distance,
                lowest: chosen.shape().reach[0] as f32,
                level: chosen.node.quad.level,
            }
        }));
        let is_complete = self.selection.bare_cells.iter().all(|&cell| self.buffers.has_failed(Family::Root(cell)));
        Ok(Status { is_complete, is_morphing: self.selection.is_morphing })
    }

    fn draw(&mut self, frame: &mut Frame, pass: Pass, counts: &mut Counts) -> Result<()> {
        let (commands, mut marked) = (frame.commands, counts.triangles);
        let (mut painter, mut bound) = (self.pipelines.painter(commands, pass), None);
        for (chosen, surface) in self.selection.chosen.iter().zip(&self.surfaces) {
            painter.prepare(surface, Vec2::X * chosen.morph)?;
            let vertices = chosen.chunks.buffer.from(0);
            if bound.replace(vertices) != Some(vertices) {
                commands.bind_vertices(0, vertices);
                commands.bind_indices(chosen.chunks.buffer.from(chosen.chunks.indices_at), vk::IndexType::UINT16);
            }
            let (first_vertex, first_index) = chosen.chunks.start_of(chosen.member);
            for run in [&chosen.ground, &chosen.skirts].into_iter().flat_map(|runs| &self.selection.runs[runs.clone()])
            {
                commands.draw_indexed(first_index + run.start..first_index + run.end, first_vertex, 0..1);
                counts.add_draw(run.len() as u64 - 2);
            }
            counts.add_chunk(surface.level);
            if counts.triangles - marked > pass.bindings.device.adapter.triangles_between_timestamps() {
                marked = counts.triangles;
                frame.queries.mark_part(commands, c"terrain");
            }
        }
        Ok(())
    }
}
