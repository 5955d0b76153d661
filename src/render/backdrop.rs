//! The passes behind and beside the ground: the sky and open sea, and the depth of level water.

use super::bindings::Bindings;
use super::painter::Pass;
use super::stats::Counts;
use super::switches::{ENCODE_SRGB, FLOODED, FOG, FOLDED, LIGHTING, SKY};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, shader};
use crate::support::error::Result;
use ash::vk::PrimitiveTopology;

const BACKDROP: Program = Program {
    shaders: &[shader!("backdrop.vert"), shader!("backdrop.frag")],
    streams: &[],
    topology: PrimitiveTopology::TRIANGLE_LIST,
};
const WATER_LEVEL: Program =
    Program { shaders: &[shader!("water_level.vert")], streams: &[], topology: PrimitiveTopology::TRIANGLE_STRIP };

pub struct Backdrop {
    backdrop: Pipelines,
    water_level: Pipelines,
}

impl Backdrop {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        let pipelines = |program| Pipelines::new(&bindings.device, program, &[&bindings.frame], &[]);
        Ok(Self { backdrop: pipelines(BACKDROP)?, water_level: pipelines(WATER_LEVEL)? })
    }

    /// Comes after the ground, so that only what shows is shaded.
    pub fn draw(&mut self, frame: &mut Frame, pass: Pass, counts: &mut Counts) -> Result<()> {
        let switches = pass.variant.switches & (SKY | FLOODED | FOG | LIGHTING | ENCODE_SRGB | FOLDED);
        let mut draw = |name, pipelines: &mut Pipelines, output, corners: u32| {
            frame.pass(name, |frame| -> Result<()> {
                frame.commands.bind_pipeline(pipelines.get(Variant {
                    switches,
                    output,
                    faces: Faces::Both,
                    ..pass.variant
                })?);
                frame.commands.bind_sets(&pipelines.layout, 0, &[pass.frame_set]);
                frame.commands.draw(0..corners);
                counts.add_draw(u64::from(corners) - 2);
                Ok(())
            })
        };
        if switches & (SKY | FLOODED) != 0 {
            draw(c"sky", &mut self.backdrop, Output::Background, 3)?;
        }
        if switches & FLOODED != 0 {
            draw(c"water level", &mut self.water_level, Output::DepthOnly, 4)?;
        }
        Ok(())
    }
}
