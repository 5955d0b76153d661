//! The pipelines of overlays, and the commands that draw with each.

use super::drape::{DRAPE_FORMAT, DrapeImage};
use super::layer::layer_format;
use super::lines::Strokes;
use super::marks::SpriteVertex;
use crate::gpu::commands::{Attachment, Use};
use crate::gpu::descriptors::{Binding, DescriptorAllocator, Filter, STORAGE, Sampler, TEXTURE, UNIFORMS, sampler};
use crate::gpu::device::Device;
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{BufferRange, Image};
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Shader, Variant, VertexAttribute, VertexStream, shader};
use crate::render::counts::Counts;
use crate::render::interface::OverlayConstants;
use crate::render::interface::flags::{ENCODE_SRGB, FOG, SKY};
use crate::support::error::Result;
use ash::vk::{self, Format, ShaderStageFlags};
use glam::{UVec2, Vec4};
use std::sync::Arc;

const BOTH_STAGES: ShaderStageFlags =
    ShaderStageFlags::from_raw(ShaderStageFlags::VERTEX.as_raw() | ShaderStageFlags::FRAGMENT.as_raw());

/// The layout of a [`SpriteVertex`].
const SPRITE_STREAM: VertexStream = VertexStream {
    rate: vk::VertexInputRate::VERTEX,
    attributes: &[
        VertexAttribute { format: Format::R32G32_SFLOAT, bytes: 8 },
        VertexAttribute { format: Format::R32G32_SFLOAT, bytes: 8 },
        VertexAttribute { format: Format::R8G8B8A8_UNORM, bytes: 4 },
    ],
};

/// What all the draws of one frame's overlays share.
pub struct OverlayContext<'a> {
    pub frame: &'a Frame,
    pub uniforms: BufferRange,
    pub constants: OverlayConstants,
    /// The variant of the frame's ground.
    pub variant: Variant,
    /// The format of the image that is being drawn to.
    pub format: Format,
    pub counts: &'a mut Counts,
}

/// What a draw reads, besides the uniforms.
struct Inputs<'a> {
    image: &'a Image,
    is_filtered: bool,
    list: Option<BufferRange>,
    table: Option<&'a Image>,
}

impl<'a> Inputs<'a> {
    fn of(image: &'a Image) -> Self {
        Self { image, is_filtered: false, list: None, table: None }
    }
}

/// The set layout that all the pipelines share, and the samplers.
struct Binder {
    sets: Arc<DescriptorAllocator>,
    nearest: Sampler,
    linear: Sampler,
}

impl Binder {
    fn bind(
        &self,
        context: &OverlayContext,
        pipelines: &mut Pipelines,
        variant: Variant,
        inputs: Inputs,
    ) -> Result<()> {
        // A descriptor must be valid even if the pipeline never reads it, so each falls back on one of its kind.
        let set = self.sets.set([
            Binding::Uniforms(context.uniforms.clone()),
            Binding::texture(inputs.image, if inputs.is_filtered { &self.linear } else { &self.nearest }),
            Binding::Storage(inputs.list.unwrap_or_else(|| context.uniforms.clone())),
            Binding::texture(inputs.table.unwrap_or(inputs.image), &self.nearest),
        ])?;

        let commands = &context.frame.commands;
        commands.bind_pipeline(pipelines.get(variant)?);
        commands.bind_sets(&pipelines.layout, 0, [&set]);
        commands.push(&pipelines.layout, BOTH_STAGES, 0, &context.constants);
        Ok(())
    }
}

pub struct OverlayPasses {
    binder: Binder,
    drape: Pipelines,
    fill: Pipelines,
    stroke: Pipelines,
    sprite: Pipelines,
    layer: Pipelines,
}

/// The variant that blends over an image of this format, in a frame whose ground has the variant `ground`.
fn blending_variant(ground: Variant, format: Format) -> Variant {
    Variant {
        flags: ground.flags & (FOG | SKY | ENCODE_SRGB),
        frame_flags: ground.frame_flags,
        formats: Formats { color: Some(format), samples: 1 },
        faces: Faces::Both,
        output: Output::Layer,
        ..Variant::default()
    }
}

fn drape_variant(ground: Variant) -> Variant {
    Variant { flags: 0, output: Output::Image, ..blending_variant(ground, DRAPE_FORMAT) }
}

impl OverlayPasses {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let layout = [UNIFORMS, TEXTURE, STORAGE, TEXTURE].map(|kind| (kind, BOTH_STAGES));
        let sets = DescriptorAllocator::new(device, "overlays", &layout)?;
        let constants =
            vk::PushConstantRange { stage_flags: BOTH_STAGES, offset: 0, size: size_of::<OverlayConstants>() as u32 };
        let pipelines = |shaders: &'static [Shader], fragments: &'static [Shader], streams: &'static [VertexStream]| {
            let program = Program { shaders, fragments, streams, topology: vk::PrimitiveTopology::TRIANGLE_LIST };
            Pipelines::new(device, program, &[&sets], &[constants])
        };
        let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        Ok(Self {
            drape: pipelines(&[shader!("screen.vert")], &[shader!("drape.frag")], &[])?,
            fill: pipelines(&[shader!("screen.vert")], &[shader!("fill.frag")], &[])?,
            stroke: pipelines(&[shader!("stroke.vert")], &[shader!("stroke.frag")], &[])?,
            sprite: pipelines(&[shader!("sprite.vert")], &[shader!("sprite.frag")], &[SPRITE_STREAM])?,
            layer: pipelines(&[shader!("screen.vert")], &[shader!("layer.frag")], &[])?,
            binder: Binder {
                sets,
                nearest: sampler(device, Filter::Nearest, clamp)?,
                linear: sampler(device, Filter::Linear, clamp)?,
            },
        })
    }

    /// Starts to build every pipeline that a frame whose ground has this variant may need.
    pub fn prepare(&mut self, ground: Variant) -> Result<()> {
        let Some(format) = ground.formats.color else { return Ok(()) };
        let variants = [format, layer_format(format)].map(|format| blending_variant(ground, format));
        for pipelines in [&mut self.fill, &mut self.stroke, &mut self.sprite] {
            pipelines.prepare(variants)?;
        }
        self.layer.prepare([blending_variant(ground, format)])?;
        self.drape.prepare([drape_variant(ground)])
    }

    /// Finds the points of `columns` on the ground, as a rendering of its own, and leaves `draped` ready to be sampled.
    pub fn drape(
        &mut self,
        context: &mut OverlayContext,
        columns: &[Vec4],
        depths: &Image,
        draped: &Image,
    ) -> Result<()> {
        let list = context.frame.stream(&[bytemuck::cast_slice(columns)])?;
        let commands = &context.frame.commands;
        commands.start_using(draped, Use::Sampled, Use::ColorTarget);
        let attachment = Attachment { image: draped, clear: Some([0.0; 4]), keep: true, resolve: None };
        commands.begin_rendering(Some(attachment), None);
        commands.scissor([UVec2::ZERO, draped.shape.size.with_y(DrapeImage::rows_for(columns.len()))]);

        let inputs = Inputs { list: Some(list), ..Inputs::of(depths) };
        self.binder.bind(context, &mut self.drape, drape_variant(context.variant), inputs)?;
        commands.draw(0..3);
        context.counts.add_draw(1);
        commands.end_rendering();
        commands.transition(draped, Use::ColorTarget, Use::Sampled);
        Ok(())
    }

    /// Fills the polygons of a table, within a rectangle of pixels.
    pub fn fill(
        &mut self,
        context: &mut OverlayContext,
        table: &Image,
        depths: &Image,
        pixels: [UVec2; 2],
    ) -> Result<()> {
        let inputs = Inputs { table: Some(table), ..Inputs::of(depths) };
        self.binder.bind(context, &mut self.fill, blending_variant(context.variant, context.format), inputs)?;
        let commands = &context.frame.commands;
        commands.scissor(pixels);
        commands.draw(0..3);
        commands.scissor([UVec2::ZERO, depths.shape.size]);
        context.counts.add_draw(1);
        Ok(())
    }

    pub fn stroke(&mut self, context: &mut OverlayContext, strokes: &Strokes, draped: &Image) -> Result<()> {
        let points = context.frame.stream(&[bytemuck::cast_slice(&strokes.points)])?;
        let indices = context.frame.stream(&[bytemuck::cast_slice(&strokes.indices)])?;
        let inputs = Inputs { list: Some(points), ..Inputs::of(draped) };
        self.binder.bind(context, &mut self.stroke, blending_variant(context.variant, context.format), inputs)?;
        let commands = &context.frame.commands;
        commands.bind_indices(&indices.buffer, indices.offset, vk::IndexType::UINT32);
        commands.draw_indexed(0..strokes.indices.len() as u32, 0, 0..1);
        context.counts.add_draw(strokes.indices.len() as u64 / 3);
        Ok(())
    }

    pub fn sprites(&mut self, context: &mut OverlayContext, vertices: &[SpriteVertex], atlas: &Image) -> Result<()> {
        let streamed = context.frame.stream(&[bytemuck::cast_slice(vertices)])?;
        let inputs = Inputs { is_filtered: true, ..Inputs::of(atlas) };
        self.binder.bind(context, &mut self.sprite, blending_variant(context.variant, context.format), inputs)?;
        let commands = &context.frame.commands;
        commands.bind_vertices(0, &streamed.buffer, streamed.offset);
        commands.draw(0..vertices.len() as u32);
        context.counts.add_draw(vertices.len() as u64 / 3);
        Ok(())
    }

    /// Lays an image of the overlays over the picture.
    pub fn lay_over(&mut self, context: &mut OverlayContext, layer: &Image) -> Result<()> {
        let inputs = Inputs::of(layer);
        self.binder.bind(context, &mut self.layer, blending_variant(context.variant, context.format), inputs)?;
        context.frame.commands.draw(0..3);
        context.counts.add_draw(1);
        Ok(())
    }
}
