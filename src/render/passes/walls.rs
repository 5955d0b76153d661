//! Draws the sides of the block, under the map's rim and round its holes.

use super::context::{PassContext, frame_variants};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Pipelines, Program, Variant, VertexStream, shader};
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
        attributes: &[(vk::Format::R32G32B32A32_SFLOAT, 16), (vk::Format::R32G32_SFLOAT, 8)],
    }],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};

fn variant(frame: Variant) -> Variant {
    let flags = frame.flags & (LIGHTING | FOG | SKY | ENCODE_SRGB | FOLDED | FLOODED | HOLED | OPEN_SEA | MULTISAMPLED);
    // A sea beside holes has no plane to cover it, so its far side is drawn from within.
    let faces = if flags & FLOODED != 0 && flags & HOLED != 0 { Faces::Both } else { Faces::CounterClockwise };
    Variant { flags, faces, ..frame }
}

pub struct Walls(Pipelines);

impl Walls {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        let constants = vk::PushConstantRange {
            stage_flags: vk::ShaderStageFlags::VERTEX,
            offset: 0,
            size: size_of::<WallConstants>() as u32,
        };
        Pipelines::new(&bindings.device, PROGRAM, &[&bindings.frame], &[constants]).map(Self)
    }

    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        self.0.prepare(frame_variants(frame).map(variant).into_iter().filter(|variant| !variant.lines))
    }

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
        frame.pass(c"walls", |Frame { commands, .. }| {
            commands.bind_pipeline(self.0.get(variant(pass.variant))?);
            commands.bind_sets(&self.0.layout, 0, [pass.frame_set]);
            for (tile, walls) in tiles.iter().filter_map(|tile| Some((tile, tile.walls.as_ref()?))) {
                let constants =
                    WallConstants { cell_offset: pass.view.cell_offset(pass.grid, tile.node.cell), ..shared };
                commands.push(&self.0.layout, vk::ShaderStageFlags::VERTEX, 0, &constants);
                commands.bind_vertices(0, walls, 0);
                commands.draw(0..tile.wall_vertices);
                counts.add_draw((tile.wall_vertices / 3).into());
            }
            Ok(())
        })
    }
}
