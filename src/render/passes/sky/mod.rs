//! The passes behind and beside the ground: the sky and open sea, and the depth of level water.

mod regions;

use super::context::{PassContext, frame_variants};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Shader, Variant, shader};
use crate::render::counts::Counts;
use crate::render::interface::flags::{
    ENCODE_SRGB, FLOODED, FOG, FOLDED, GLARE, HOLED, LIGHTING, OPEN_SEA, RIPPLED, SKY,
};
use crate::render::interface::frame_flags::CURVED;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk::PrimitiveTopology;
use glam::UVec2;
use regions::{Region, Sight};

/// The index of `sea_bulge.frag` among the sky's fragment shaders.
const BULGE_FRAGMENT: usize = 1;

/// The sky and the open sea. They come after the ground, so that only what shows is shaded.
pub struct Sky {
    pipelines: Pipelines,
}

impl Sky {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        let fragments = &[shader!("sky.frag"), shader!("sea_bulge.frag")];
        Ok(Self { pipelines: pipelines(bindings, &[shader!("sky.vert")], fragments)? })
    }

    /// Starts to build the pipelines for wherever the eye may be, in frames with this variant.
    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        let mut variants = Vec::new();
        for shows_ripples in [true, false] {
            for sight in [Sight::Air, Sight::Sun, Sight::Sea] {
                variants.extend(sky_variant(frame, sight, shows_ripples));
            }
            variants.extend(bulge_variant(frame, shows_ripples));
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
            if let Some(variant) = bulge_variant(pass.variant, shows_ripples)
                && let Some(pixels) = regions::hidden_by_bulge(pass.view, eye_above_water, pass.uniforms.map_bounds)
            {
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

/// The variant that paints a curved sea over what lies beyond its horizon, or `None` if there is no such sea.
fn bulge_variant(frame: Variant, shows_ripples: bool) -> Option<Variant> {
    let sea = sky_variant(frame, Sight::Sea, shows_ripples)?;
    (is_curved(frame) && has_level_water(frame)).then_some(Variant { fragment: BULGE_FRAGMENT, ..sea })
}

fn is_curved(frame: Variant) -> bool {
    frame.frame_flags & CURVED != 0
}

/// The depth of level water's surface. The ground's and the sky's shaders paint its colour.
pub struct WaterLevel {
    /// These draw a rectangle over the map.
    flat: Pipelines,
    /// These cover the picture, and find the surface in each pixel.
    curved: Pipelines,
}

impl WaterLevel {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        Ok(Self {
            flat: pipelines(bindings, &[shader!("water_level.vert")], &[])?,
            curved: pipelines(bindings, &[shader!("sky.vert")], &[shader!("curved_water_level.frag")])?,
        })
    }

    fn pipelines_for(&mut self, frame: Variant) -> &mut Pipelines {
        if is_curved(frame) { &mut self.curved } else { &mut self.flat }
    }

    /// Starts to build the pipeline for frames with this variant.
    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        self.pipelines_for(frame).prepare(frame_variants(frame).into_iter().filter_map(water_level_variant))
    }

    pub fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let Some(variant) = water_level_variant(pass.variant) else { return Ok(()) };
        frame.pass(c"water level", |frame| {
            let pipelines = self.pipelines_for(variant);
            let triangles = if is_curved(variant) { 1 } else { 2 };
            frame.commands.bind_pipeline(pipelines.get(variant)?);
            frame.commands.bind_sets(&pipelines.layout, 0, [pass.frame_set]);
            frame.commands.draw(0..triangles + 2);
            counts.add_draw(triangles.into());
            Ok(())
        })
    }
}

fn water_level_variant(frame: Variant) -> Option<Variant> {
    // A curved sea can hide the map from beyond its rim, so there the open sea has a depth too.
    let flags = if is_curved(frame) { frame.flags & OPEN_SEA } else { 0 };
    has_level_water(frame).then_some(Variant { flags, output: Output::DepthOnly, faces: Faces::Both, ..frame })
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
