//! The passes behind and beside the ground: the sky and open sea, and the depth of level water.

mod regions;

use super::context::{PassContext, frame_variants};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Shader, Variant, shader};
use crate::render::counts::Counts;
use crate::render::interface::flags::{
    ENCODE_SRGB, FLOODED, FOG, FOLDED, GLARE, HOLED, LIGHTING, OPEN_SEA, RIPPLED, SKY,
};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk::PrimitiveTopology;
use glam::UVec2;
use regions::{Region, Sight};

/// The sky and the open sea. They come after the ground, so that only what shows is shaded.
pub struct Sky {
    pipelines: Pipelines,
}

impl Sky {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        Ok(Self { pipelines: pipelines(bindings, &[shader!("sky.vert")], &[shader!("sky.frag")])? })
    }

    /// Starts to build the pipelines for wherever the eye may be, in frames with this variant.
    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        let mut variants = Vec::new();
        for shows_ripples in [true, false] {
            for sight in [Sight::Air, Sight::Sun, Sight::Sea] {
                variants.extend(sky_variant(frame, sight, shows_ripples));
            }
        }
        self.pipelines.prepare(variants)
    }

    pub fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let has_sky = pass.variant.flags & SKY != 0;
        let has_sea = has_level_water(pass.variant);
        if !has_sky && !has_sea {
            return Ok(());
        }
        let eye_above_water = -pass.uniforms.water_height;
        let shows_ripples = pass.shows_ripples_at(eye_above_water);
        frame.pass(c"sky", |frame| {
            let commands = &frame.commands;
            commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
            for Region { pixels, sight } in regions::divide(pass.view, pass.uniforms.scene.sun, has_sea) {
                let Some(variant) = sky_variant(pass.variant, sight, shows_ripples) else { continue };
                commands.bind_pipeline(self.pipelines.get(variant)?);
                commands.scissor(pixels);
                commands.draw(0..3);
                counts.add_draw(1);
            }
            commands.scissor([UVec2::ZERO, pass.view.size]);
            Ok(())
        })
    }
}

/// The variant for a region of the picture, or `None` if there is nothing to draw there.
fn sky_variant(frame: Variant, sight: Sight, shows_ripples: bool) -> Option<Variant> {
    let mut flags = frame.flags & (SKY | ENCODE_SRGB | FOLDED);
    if sight != Sight::Air {
        flags |= GLARE;
    }
    if sight == Sight::Sea && has_level_water(frame) {
        flags |= frame.flags & (FLOODED | OPEN_SEA | FOG | LIGHTING);
        if shows_ripples {
            flags |= RIPPLED;
        }
    }
    let variant = Variant { flags, output: Output::Background, faces: Faces::Both, ..frame };
    (flags & (SKY | FLOODED) != 0).then_some(variant)
}

/// The depth of level water's surface. The ground's and the sky's shaders paint its colour.
pub struct WaterLevel {
    pipelines: Pipelines,
}

impl WaterLevel {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        Ok(Self { pipelines: pipelines(bindings, &[shader!("water_level.vert")], &[])? })
    }

    /// Starts to build the pipeline for frames with this variant.
    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        self.pipelines.prepare(frame_variants(frame).into_iter().filter_map(water_level_variant))
    }

    pub fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let Some(variant) = water_level_variant(pass.variant) else { return Ok(()) };
        frame.pass(c"water level", |frame| {
            frame.commands.bind_pipeline(self.pipelines.get(variant)?);
            frame.commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
            frame.commands.draw(0..4);
            counts.add_draw(2);
            Ok(())
        })
    }
}

fn water_level_variant(frame: Variant) -> Option<Variant> {
    has_level_water(frame).then_some(Variant { flags: 0, output: Output::DepthOnly, faces: Faces::Both, ..frame })
}

/// Over a hole there is no water, so a map with holes has no plane of it. The walls close the sea that is left.
fn has_level_water(frame: Variant) -> bool {
    frame.flags & (FLOODED | HOLED) == FLOODED
}

/// The pipelines of a pass that draws one triangle strip with no vertex buffer.
fn pipelines(bindings: &Bindings, shaders: &'static [Shader], fragments: &'static [Shader]) -> Result<Pipelines> {
    let program = Program { shaders, fragments, streams: &[], topology: PrimitiveTopology::TRIANGLE_STRIP };
    Pipelines::new(&bindings.device, program, &[&bindings.frame], &[])
}
