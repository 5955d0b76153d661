//! Lays a picture of the terrain that is going over that of the one that takes its place.

use crate::gpu::commands::Use;
use crate::gpu::descriptors::{Binding, DescriptorAllocator, Filter, Sampler, TEXTURE, sampler};
use crate::gpu::device::Device;
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, shader};
use crate::gpu::target::Target;
use crate::support::error::Result;
use ash::vk::{self, ShaderStageFlags};
use std::sync::Arc;

const PROGRAM: Program = Program {
    shaders: &[shader!("dissolve.vert")],
    fragments: &[shader!("dissolve.frag")],
    streams: &[],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};

/// The picture of the outgoing terrain, and the pass that blends it over the frame.
pub struct Dissolve {
    sets: Arc<DescriptorAllocator>,
    sampler: Sampler,
    pipelines: Pipelines,
    /// The last picture that was captured.
    picture: Option<Image>,
}

fn variant(formats: Formats) -> Variant {
    Variant { formats, faces: Faces::Both, output: Output::Blended, ..Variant::default() }
}

impl Dissolve {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let stage_flags = ShaderStageFlags::FRAGMENT;
        let sets = DescriptorAllocator::new(device, "dissolve", &[(TEXTURE, stage_flags)])?;
        let sampler = sampler(device, Filter::Nearest, vk::SamplerAddressMode::CLAMP_TO_EDGE)?;
        let opacity = vk::PushConstantRange { stage_flags, offset: 0, size: size_of::<f32>() as u32 };
        let pipelines = Pipelines::new(device, PROGRAM, &[&sets], &[opacity])?;
        Ok(Self { sets, sampler, pipelines, picture: None })
    }

    pub fn prepare(&mut self, formats: Formats) -> Result<()> {
        self.pipelines.prepare([variant(formats)])
    }

    /// Gives `draw` an image like the target's output, and keeps what it draws there.
    pub fn capture(
        &mut self,
        frame: &mut Frame,
        target: &Target,
        draw: impl FnOnce(&mut Frame, &Image) -> Result<()>,
    ) -> Result<()> {
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::SAMPLED;
        let reusable = self.picture.take().filter(|picture| picture.shape == target.output_shape);
        let picture = match reusable {
            Some(picture) => picture,
            None => Image::new(frame.commands.device(), "the outgoing picture", target.output_shape, usage)?,
        };
        frame.commands.start_using(&picture, Use::Sampled, Use::ColorTarget);
        draw(frame, &picture)?;
        frame.commands.transition(&picture, Use::ColorTarget, Use::Sampled);
        self.picture = Some(picture);
        Ok(())
    }

    /// Blends the captured picture, if there is one, over what is being rendered.
    pub fn draw(&mut self, frame: &mut Frame, formats: Formats, opacity: f32) -> Result<()> {
        let Some(picture) = &self.picture else { return Ok(()) };
        frame.pass(c"dissolve", |frame| {
            let commands = &frame.commands;
            commands.bind_pipeline(self.pipelines.get(variant(formats))?);
            let set = self.sets.set([Binding::texture(picture, &self.sampler)])?;
            commands.bind_sets(&self.pipelines.layout, 0, [&set]);
            commands.push(&self.pipelines.layout, ShaderStageFlags::FRAGMENT, 0, &opacity);
            commands.draw(0..3);
            Ok(())
        })
    }
}
