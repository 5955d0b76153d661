//! The descriptor set layouts, samplers and stand-in textures that the passes share.

use super::ramp_textures::RampTextures;
use crate::gpu::descriptors::{
    Binding, DescriptorAllocator, DescriptorSet, Filter, Sampler, TEXTURE, UNIFORMS, biased_sampler, sampler,
};
use crate::gpu::device::Device;
use crate::gpu::frames::Frame;
use crate::gpu::image_table::ImageTable;
use crate::gpu::memory::{BufferRange, Image, ImageShape};
use crate::render::cache::texels::Texels;
use crate::render::interface::{self, FrameUniforms};
use crate::support::error::Result;
use ash::vk::{Format, SamplerAddressMode, ShaderStageFlags};
use glam::UVec2;
use std::sync::Arc;

/// The number of bindings in set 0.
const FRAME_BINDINGS: usize = 10;
/// Without anisotropy, a mip level is chosen for the longer side of a pixel's footprint, and blurs the shorter. So the
/// map's tiles are then read this many levels sharper, which is too little to make them shimmer.
const ISOTROPIC_MIP_BIAS: f32 = -0.25;
/// A shadow ceiling that is below any object.
const NO_CEILING: f32 = -1e30;

/// The textures of set 0. Any that is missing is bound as a stand-in.
#[derive(Default)]
pub struct FrameTextures {
    pub patterns: Option<Image>,
    /// The shares of the sun and the sky that reach the ground: over the whole map, and finer round the eye.
    pub far_light: Option<Image>,
    pub near_light: Option<Image>,
    /// The elevation below which the terrain hides the sun, likewise.
    pub far_ceiling: Option<Image>,
    pub near_ceiling: Option<Image>,
    /// The objects' shadow map.
    pub object_depths: Option<Image>,
    pub ramp: Option<Arc<RampTextures>>,
    /// Whether a surface tile is being composed. A tile has one scale, so it reads patterns from one mip level.
    pub is_for_tile: bool,
}

/// What the passes of one scene bind their resources with.
pub struct Bindings {
    pub device: Arc<Device>,
    /// Allocates set 0 of every pass: the uniforms, the patterns twice, five shadow textures, and two of the ramp.
    pub frame: Arc<DescriptorAllocator>,
    /// Allocates sets of one tile and a mask of holes. The ground binds one such as set 1, and one as set 2.
    pub tile: Arc<DescriptorAllocator>,
    /// Where the device has this, the ground reaches its tiles through it, and needs no such sets.
    pub table: Option<Arc<ImageTable>>,
    /// The anisotropy that `clamped` and `repeating` have on this device.
    pub anisotropy: u32,
    /// The sampler of the tiles that surface tiles are composed from.
    pub clamped: Sampler,
    map_tiles: Sampler,
    surface_tiles: Sampler,
    /// The sampler of the textures of models.
    pub repeating: Sampler,
    /// Patterns are read at explicit levels. Anisotropy adds nothing there, and lavapipe 22 then reads without end.
    repeating_trilinear: Sampler,
    repeating_bilinear: Sampler,
    /// Clouds are smooth, and never much smaller than their texels, so they need no mip level to be chosen.
    repeating_linear: Sampler,
    /// These two clamp to the edge.
    pub bilinear: Sampler,
    pub nearest: Sampler,
    /// A descriptor must be valid even if the pipeline never reads it, so these fill the bindings of missing textures.
    pub stand_in: Image,
    array_stand_in: Image,
    /// These stand in for the far shadow map, so that all is lit until it comes.
    full_light: Image,
    no_ceiling: Image,
}

impl Bindings {
    pub fn new(frame: &Frame, anisotropy: u32) -> Result<Self> {
        let device = frame.commands.device();
        let texture = (TEXTURE, ShaderStageFlags::FRAGMENT);
        let mut frame_layout = [texture; FRAME_BINDINGS];
        frame_layout[interface::UNIFORMS_BINDING] = (UNIFORMS, ShaderStageFlags::ALL_GRAPHICS);

        let anisotropic = Filter::Trilinear { anisotropy };
        let has_anisotropy = device.adapter.features.sampler_anisotropy != 0;
        let clamp = SamplerAddressMode::CLAMP_TO_EDGE;
        let repeat = SamplerAddressMode::REPEAT;
        let one_texel = |format| ImageShape::plain(format, UVec2::ONE);
        Ok(Self {
            device: Arc::clone(device),
            frame: DescriptorAllocator::new(device, "frame", &frame_layout)?,
            tile: DescriptorAllocator::new(device, "tile", &[texture; 2])?,
            table: ImageTable::new(device)?.map(Arc::new),
            anisotropy: if has_anisotropy { anisotropy } else { 1 },
            clamped: sampler(device, anisotropic, clamp)?,
            map_tiles: map_tile_sampler(device, anisotropy)?,
            surface_tiles: surface_tile_sampler(device, anisotropy)?,
            repeating: sampler(device, anisotropic, repeat)?,
            repeating_trilinear: sampler(device, Filter::Trilinear { anisotropy: 1 }, repeat)?,
            repeating_bilinear: sampler(device, Filter::Bilinear, repeat)?,
            repeating_linear: sampler(device, Filter::Linear, repeat)?,
            bilinear: sampler(device, Filter::Bilinear, clamp)?,
            nearest: sampler(device, Filter::Nearest, clamp)?,
            stand_in: upload_stand_in(frame, 1)?,
            array_stand_in: upload_stand_in(frame, 2)?,
            full_light: frame.upload_texture("full light", one_texel(Format::R8G8_UNORM), &[u8::MAX; 2])?,
            no_ceiling: frame.upload_texture("no ceiling", one_texel(Format::R32_SFLOAT), &NO_CEILING.to_ne_bytes())?,
        })
    }

    /// The sampler that the ground reads surface tiles with, or else the map's own tiles.
    pub fn tile_sampler(&self, is_surface: bool) -> &Sampler {
        if is_surface { &self.surface_tiles } else { &self.map_tiles }
    }

    /// A set of one tile of the ground, and the mask of its holes.
    pub fn tile_set(&self, tile: &Image, is_surface: bool, mask: Option<&Image>) -> Result<DescriptorSet> {
        let mask = mask.unwrap_or(&self.stand_in);
        self.tile.set([Binding::texture(tile, self.tile_sampler(is_surface)), Binding::texture(mask, &self.nearest)])
    }

    /// Set 0, for one frame or one surface tile.
    pub fn frame_set(
        &self,
        frame: &Frame,
        uniforms: &FrameUniforms,
        textures: &FrameTextures,
    ) -> Result<DescriptorSet> {
        self.frame_set_over(frame.stream(&[bytemuck::bytes_of(uniforms)])?, textures)
    }

    /// Set 0, for uniforms that have been streamed already.
    pub fn frame_set_over(&self, uniforms: BufferRange, textures: &FrameTextures) -> Result<DescriptorSet> {
        let patterns = textures.patterns.as_ref().unwrap_or(&self.array_stand_in);
        let far_light = textures.far_light.as_ref().unwrap_or(&self.full_light);
        let near_light = textures.near_light.as_ref().unwrap_or(&self.stand_in);
        let far_ceiling = textures.far_ceiling.as_ref().unwrap_or(&self.no_ceiling);
        let near_ceiling = textures.near_ceiling.as_ref().unwrap_or(&self.stand_in);
        let object_depths = textures.object_depths.as_ref().unwrap_or(&self.stand_in);
        let pattern_sampler = if textures.is_for_tile { &self.repeating_bilinear } else { &self.repeating_trilinear };

        let mut bindings: [_; FRAME_BINDINGS] =
            std::array::from_fn(|_| Binding::texture(&self.stand_in, &self.nearest));
        bindings[interface::UNIFORMS_BINDING] = Binding::Uniforms(uniforms);
        bindings[interface::PATTERNS_BINDING] = Binding::texture(patterns, pattern_sampler);
        bindings[interface::CLOUDS_BINDING] = Binding::texture(patterns, &self.repeating_linear);
        bindings[interface::FAR_LIGHT_BINDING] = Binding::texture(far_light, &self.bilinear);
        bindings[interface::NEAR_LIGHT_BINDING] = Binding::texture(near_light, &self.bilinear);
        // Not every device filters depths or 32-bit floats, so shaders gather these.
        bindings[interface::OBJECT_DEPTHS_BINDING] = Binding::texture(object_depths, &self.nearest);
        bindings[interface::FAR_CEILING_BINDING] = Binding::texture(far_ceiling, &self.nearest);
        bindings[interface::NEAR_CEILING_BINDING] = Binding::texture(near_ceiling, &self.nearest);
        if let Some(ramp) = &textures.ramp {
            bindings[interface::RAMP_BINDING] = Binding::texture(&ramp.colors, &self.bilinear);
            bindings[interface::SNOW_LINES_BINDING] = Binding::texture(&ramp.snow_lines, &self.bilinear);
        }
        self.frame.set(bindings)
    }
}

fn map_tile_sampler(device: &Arc<Device>, anisotropy: u32) -> Result<Sampler> {
    let bias = if anisotropy <= 1 && device.adapter.has_sampler_bias() { ISOTROPIC_MIP_BIAS } else { 0.0 };
    biased_sampler(device, Filter::Trilinear { anisotropy }, SamplerAddressMode::CLAMP_TO_EDGE, bias)
}

fn surface_tile_sampler(device: &Arc<Device>, anisotropy: u32) -> Result<Sampler> {
    let adapter = &device.adapter;
    let reads_one_level = anisotropy <= 1 && adapter.prefers_one_mip_level();
    let filter = if reads_one_level { Filter::Bilinear } else { Filter::Trilinear { anisotropy } };
    let bias = if adapter.prefers_biased_sampler() { interface::SURFACE_MIP_BIAS } else { 0.0 };
    biased_sampler(device, filter, SamplerAddressMode::CLAMP_TO_EDGE, bias)
}

/// A texture with one black texel in each layer. With more than one layer, it is an array.
fn upload_stand_in(frame: &Frame, layers: usize) -> Result<Image> {
    let image = Texels::mipmapped(vec![Texels::single([0; 4], false); layers]);
    frame.upload_texture("stand-in", image.shape, &image.bytes)
}
