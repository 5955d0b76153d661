//! The passes behind and beside the ground: the sky and open sea, and the depth of level water.

use super::context::{PassContext, frame_variants};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Shader, Variant, shader};
use crate::render::counts::Counts;
use crate::render::interface::flags::{ENCODE_SRGB, FLOODED, FOG, FOLDED, HOLED, LIGHTING, OPEN_SEA, RIPPLED, SKY};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk::PrimitiveTopology;
use std::ffi::CStr;

/// A pass that draws one triangle strip with no vertex buffer.
pub struct Backdrop {
    /// The pass's name in profiles.
    name: &'static CStr,
    /// The pass is drawn if any of these flags is on.
    enabling_flags: u32,
    output: Output,
    /// The vertices of the strip.
    corners: u32,
    pipelines: Pipelines,
}

impl Backdrop {
    /// The sky and the open sea. They come after the ground, so that only what shows is shaded.
    pub fn sky(bindings: &Bindings) -> Result<Self> {
        let pipelines = pipelines(bindings, &[shader!("screen.vert")], &[shader!("sky.frag")])?;
        Ok(Self { name: c"sky", enabling_flags: SKY | FLOODED, output: Output::Background, corners: 3, pipelines })
    }

    /// The depth of level water's surface. The ground's and the sky's shaders paint its colour.
    pub fn water_level(bindings: &Bindings) -> Result<Self> {
        let pipelines = pipelines(bindings, &[shader!("water_level.vert")], &[])?;
        Ok(Self { name: c"water level", enabling_flags: FLOODED, output: Output::DepthOnly, corners: 4, pipelines })
    }

    /// This pass's variant in a frame, or `None` if it has nothing to draw there.
    fn variant(&self, frame: Variant, shows_ripples: bool) -> Option<Variant> {
        let mut flags = frame.flags & (SKY | FOG | LIGHTING | ENCODE_SRGB | FOLDED);
        // Over a hole there is no water, so a map with holes has no plane of it. The walls close the sea that is left.
        if frame.flags & HOLED == 0 {
            flags |= frame.flags & (FLOODED | OPEN_SEA);
        }
        if shows_ripples && flags & FLOODED != 0 {
            flags |= RIPPLED;
        }
        if flags & self.enabling_flags == 0 {
            return None;
        }
        Some(Variant { flags, output: self.output, faces: Faces::Both, ..frame })
    }

    /// Starts to build the pipelines for wherever the eye may be, in frames with this variant.
    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        let mut variants = Vec::new();
        for shows_ripples in [true, false] {
            for frame in frame_variants(frame) {
                variants.extend(self.variant(frame, shows_ripples));
            }
        }
        self.pipelines.prepare(variants)
    }

    pub fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let eye_above_water = -pass.uniforms.water_height;
        let shows_ripples = pass.shows_ripples_at(eye_above_water);
        let Some(variant) = self.variant(pass.variant, shows_ripples) else { return Ok(()) };
        frame.pass(self.name, |frame| {
            frame.commands.bind_pipeline(self.pipelines.get(variant)?);
            frame.commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
            frame.commands.draw(0..self.corners);
            let triangles = u64::from(self.corners) - 2;
            counts.add_draw(triangles);
            Ok(())
        })
    }
}

fn pipelines(bindings: &Bindings, shaders: &'static [Shader], fragments: &'static [Shader]) -> Result<Pipelines> {
    let program = Program { shaders, fragments, streams: &[], topology: PrimitiveTopology::TRIANGLE_STRIP };
    Pipelines::new(&bindings.device, program, &[&bindings.frame], &[])
}
