//! The descriptor set layouts and samplers that the passes share.

use crate::gpu::Device;
use crate::gpu::descriptors::{Filter, Sampler, SetSource, TEXTURE, UNIFORMS, sampler};
use crate::support::error::Result;
use ash::vk::{SamplerAddressMode, ShaderStageFlags};
use std::sync::Arc;

pub struct Bindings {
    pub device: Arc<Device>,
    /// Set 0 everywhere: the uniforms, the patterns, and five shadow textures.
    pub frame: Arc<SetSource>,
    /// One tile. The ground has its colour tile in set 1 and its normal tile in set 2.
    pub tile: Arc<SetSource>,
    pub clamped: Sampler,
    pub repeating: Sampler,
    pub bilinear: Sampler,
    pub nearest: Sampler,
}

impl Bindings {
    pub fn new(device: &Arc<Device>, anisotropy: u32) -> Result<Self> {
        let texture = (TEXTURE, ShaderStageFlags::FRAGMENT);
        let mut frame = [texture; 7];
        frame[0] = (UNIFORMS, ShaderStageFlags::ALL_GRAPHICS);
        let (trilinear, clamp) = (Filter::Trilinear { anisotropy }, SamplerAddressMode::CLAMP_TO_EDGE);
        Ok(Self {
            device: Arc::clone(device),
            frame: SetSource::new(device, "frame", &frame)?,
            tile: SetSource::new(device, "tile", &[texture])?,
            clamped: sampler(device, trilinear, clamp)?,
            repeating: sampler(device, trilinear, SamplerAddressMode::REPEAT)?,
            bilinear: sampler(device, Filter::Linear, clamp)?,
            nearest: sampler(device, Filter::Nearest, clamp)?,
        })
    }
}
