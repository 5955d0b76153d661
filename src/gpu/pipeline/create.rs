//! Spells out a program and a variant as Vulkan's pipeline state, and creates the pipeline.

use super::description::{
    CONSTANT_COUNT, Constants, FLAG_COUNT, Faces, Output, Program, Shader, Variant, VertexAttribute, VertexStream,
};
use super::freeze;
use crate::gpu::device::Device;
use crate::gpu::error::Called;
use crate::gpu::format::DEPTH_FORMAT;
use crate::gpu::owned::Owned;
use crate::support::error::{Error, Result};
use ash::vk;
use std::io::Cursor;
use std::sync::Arc;
use std::sync::atomic::Ordering;

const SPECIALIZATION_COUNT: usize = FLAG_COUNT + CONSTANT_COUNT;

/// Compiles one pipeline. Any thread may call this.
pub(super) fn create_pipeline(
    layout: &Owned<vk::PipelineLayout>,
    program: Program,
    variant: Variant,
) -> Result<Owned<vk::Pipeline>> {
    let _span = tracing::info_span!("build pipeline").entered();
    let device = &layout.device;

    // Every stage is given every constant, since Vulkan ignores those that a shader does not declare.
    let specialization_entries = specialization_entries();
    let specialization_values = specialization_values(&variant);
    let specialization = vk::SpecializationInfo::default()
        .map_entries(&specialization_entries)
        .data(bytemuck::cast_slice(&specialization_values));

    // The modules are needed only until the pipeline has been created.
    let mut modules = Vec::new();
    let mut stages = Vec::new();
    let fragment_shader = program.fragments.get(variant.fragment);
    for &shader in program.shaders.iter().chain(fragment_shader) {
        let module = create_shader_module(device, shader, &specialization_values)?;
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(shader.stage())
            .module(module.raw)
            .name(c"main")
            .specialization_info(&specialization);
        stages.push(stage);
        modules.push(module);
    }

    let vertex_layout = VertexLayout::new(program.streams);
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&vertex_layout.bindings)
        .vertex_attribute_descriptions(&vertex_layout.attributes);
    let input_assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(program.topology)
        .primitive_restart_enable(program.topology == vk::PrimitiveTopology::TRIANGLE_STRIP);
    let tessellation = vk::PipelineTessellationStateCreateInfo::default().patch_control_points(1);

    // `Commands::begin_rendering` sets the viewport and the scissor.
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default()
        .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);

    let rasterization = rasterization_state(&variant);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::from_raw(variant.formats.samples));
    let depth_stencil = depth_stencil_state(variant.output);
    let blend_attachment = variant.formats.color.map(|_| blend_attachment_state(variant.output));
    let color_blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(blend_attachment.as_slice());

    // With dynamic rendering, the attachments' formats stand in for a render pass.
    let depth_format = if variant.output.has_depth() { DEPTH_FORMAT } else { vk::Format::UNDEFINED };
    let mut rendering = vk::PipelineRenderingCreateInfo::default()
        .color_attachment_formats(variant.formats.color.as_slice())
        .depth_attachment_format(depth_format);

    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&vertex_input)
        .input_assembly_state(&input_assembly)
        .tessellation_state(&tessellation)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth_stencil)
        .color_blend_state(&color_blend)
        .dynamic_state(&dynamic)
        .layout(layout.raw)
        .push_next(&mut rendering);
    // SAFETY: everything that `info` points to lives until the call returns.
    let created = unsafe { device.raw.create_graphics_pipelines(device.pipeline_cache, &[info], None) };
    device.pipelines_built.fetch_add(1, Ordering::Relaxed);
    let pipelines = created.map_err(|(_, result)| result).called("vkCreateGraphicsPipelines")?;
    Ok(Owned::new(device, pipelines[0], &format!("{} {:#x}", program.name(), variant.flags)))
}

fn create_shader_module(device: &Arc<Device>, shader: Shader, constants: &[u32]) -> Result<Owned<vk::ShaderModule>> {
    // Vulkan wants aligned words, and bytes from `include_bytes!` may start anywhere.
    let mut words = ash::util::read_spv(&mut Cursor::new(shader.spirv))
        .map_err(|cause| Error::System(format!("{}: {cause}", shader.name)))?;
    if device.adapter.needs_frozen_constants() {
        words = freeze::frozen(&words, constants).unwrap_or(words);
    }
    let info = vk::ShaderModuleCreateInfo::default().code(&words);
    // SAFETY: the words are SPIR-V that the build script compiled, at most with other constants.
    let module = unsafe { device.raw.create_shader_module(&info, None) }.called("vkCreateShaderModule")?;
    Ok(Owned::new(device, module, shader.name))
}

/// Says that the constant whose ID is `n` is word `n` of the values.
fn specialization_entries() -> [vk::SpecializationMapEntry; SPECIALIZATION_COUNT] {
    let size = size_of::<u32>();
    std::array::from_fn(|id| vk::SpecializationMapEntry { constant_id: id as u32, offset: (id * size) as u32, size })
}

/// The value of each specialisation constant, by its ID. A boolean takes a whole word, as a `VkBool32`.
fn specialization_values(variant: &Variant) -> [u32; SPECIALIZATION_COUNT] {
    let Constants(constants) = &variant.constants;
    let flags = u64::from(variant.frame_flags) << u32::BITS | u64::from(variant.flags);
    std::array::from_fn(|id| if id < FLAG_COUNT { (flags >> id) as u32 & 1 } else { constants[id - FLAG_COUNT] })
}

/// A program's vertex streams, with their locations, offsets and strides worked out.
struct VertexLayout {
    bindings: Vec<vk::VertexInputBindingDescription>,
    attributes: Vec<vk::VertexInputAttributeDescription>,
}

impl VertexLayout {
    fn new(streams: &[VertexStream]) -> Self {
        let mut bindings = Vec::new();
        let mut attributes = Vec::new();
        let mut location = 0;
        for (binding, stream) in (0..).zip(streams) {
            let mut offset = 0;
            for &VertexAttribute { format, bytes } in stream.attributes {
                if format != vk::Format::UNDEFINED {
                    attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
                }
                location += 1;
                offset += bytes;
            }
            bindings.push(vk::VertexInputBindingDescription { binding, stride: offset, input_rate: stream.rate });
        }
        Self { bindings, attributes }
    }
}

fn rasterization_state(variant: &Variant) -> vk::PipelineRasterizationStateCreateInfo<'static> {
    let polygon_mode = if variant.lines { vk::PolygonMode::LINE } else { vk::PolygonMode::FILL };
    let cull_mode = match variant.faces {
        Faces::CounterClockwise | Faces::Clockwise => vk::CullModeFlags::BACK,
        Faces::Both => vk::CullModeFlags::NONE,
    };
    let front_face = match variant.faces {
        Faces::CounterClockwise | Faces::Both => vk::FrontFace::COUNTER_CLOCKWISE,
        Faces::Clockwise => vk::FrontFace::CLOCKWISE,
    };
    vk::PipelineRasterizationStateCreateInfo::default()
        .polygon_mode(polygon_mode)
        .cull_mode(cull_mode)
        .front_face(front_face)
        .line_width(1.0)
}

fn depth_stencil_state(output: Output) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    // Depth is reversed, so nearer is greater. The background is at 0, and must pass where the depth is still the 0
    // that it was cleared to.
    let compare_op = match output {
        Output::Background => vk::CompareOp::GREATER_OR_EQUAL,
        _ => vk::CompareOp::GREATER,
    };
    vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(output.has_depth())
        .depth_write_enable(matches!(output, Output::Opaque | Output::DepthOnly))
        .depth_compare_op(compare_op)
}

/// Blending lays the fragment over the attachment, whose colours are premultiplied by its alpha.
fn blend_attachment_state(output: Output) -> vk::PipelineColorBlendAttachmentState {
    let write_mask = match output {
        Output::DepthOnly => vk::ColorComponentFlags::empty(),
        _ => vk::ColorComponentFlags::RGBA,
    };
    vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(write_mask)
        .blend_enable(matches!(output, Output::Blended | Output::Layer))
        .src_color_blend_factor(if output == Output::Layer { vk::BlendFactor::ONE } else { vk::BlendFactor::SRC_ALPHA })
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .src_alpha_blend_factor(vk::BlendFactor::ONE)
        .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
}
