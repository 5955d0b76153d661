//! Draws the sides of the block, under the map's rim and round its holes.

use super::context::{PassContext, frame_variants};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Pipelines, Program, Variant, VertexAttribute, VertexStream, shader};
use crate::render::cache::boundaries::BoundaryTile;
use crate::render::counts::Counts;
use crate::render::interface::WallConstants;
use crate::render::interface::flags::{
    ENCODE_SRGB, FLOODED, FOG, FOLDED, HOLED, LIGHTING, MULTISAMPLED, OPEN_SEA, SKY,
};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk;
use std::sync::Arc;

const PROGRAM: Program = Program {
    shaders: &[shader!("wall.vert")],
    fragments: &[shader!("wall.frag")],
    streams: &[VertexStream {
        rate: vk::VertexInputRate::VERTEX,
        // The place, height and role of a `WallVertex`, and then the way that it faces.
        attributes: &[
            VertexAttribute { format: vk::Format::R32G32B32A32_SFLOAT, bytes: 16 },
            VertexAttribute { format: vk::Format::R32G32_SFLOAT, bytes: 8 },
        ],
    }],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};

/// The walls' variant in a frame.
fn variant(frame: Variant) -> Variant {
    let flags = frame.flags & (LIGHTING | FOG | SKY | ENCODE_SRGB | FOLDED | FLOODED | HOLED | OPEN_SEA | MULTISAMPLED);
    // A sea beside holes has no plane to cover it, so its far side is drawn from within.
    let faces = if flags & FLOODED != 0 && flags & HOLED != 0 { Faces::Both } else { Faces::CounterClockwise };
    Variant { flags, faces, ..frame }
}

/// The pass that draws walls. A wireframe has none.
pub struct Walls {
    pipelines: Pipelines,
}

impl Walls {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        let constants = vk::PushConstantRange {
            stage_flags: vk::ShaderStageFlags::VERTEX,
            offset: 0,
            size: size_of::<WallConstants>() as u32,
        };
        let pipelines = Pipelines::new(&bindings.device, PROGRAM, &[&bindings.frame], &[constants])?;
        Ok(Self { pipelines })
    }

    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        let variants = frame_variants(frame).map(variant);
        self.pipelines.prepare(variants.into_iter().filter(|variant| !variant.lines))
    }

    /// Draws the walls of each tile. `shared` has all their constants but the cell's offset.
    pub fn draw(
        &mut self,
        frame: &mut Frame,
        pass: PassContext,
        tiles: &[Arc<BoundaryTile>],
        shared: WallConstants,
        counts: &mut Counts,
    ) -> Result<()> {
        if tiles.is_empty() || pass.variant.lines {
            return Ok(());
        }
        frame.pass(c"walls", |frame| {
            let commands = &frame.commands;
            commands.bind_pipeline(self.pipelines.get(variant(pass.variant))?);
            commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
            for tile in tiles {
                let Some(vertices) = &tile.walls else { continue };
                let cell_offset = pass.view.cell_offset(pass.grid, tile.node.cell);
                let constants = WallConstants { cell_offset, ..shared };
                commands.push(&self.pipelines.layout, vk::ShaderStageFlags::VERTEX, 0, &constants);
                commands.bind_vertices(0, &vertices.buffer, vertices.offset);
                commands.draw(0..tile.wall_vertices);
                counts.add_draw((tile.wall_vertices / 3).into());
            }
            Ok(())
        })
    }
}
