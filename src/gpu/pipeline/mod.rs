//! Graphics pipelines, which are built from short descriptions and looked up by them.
//!
//! A `Program` says what never changes: the shaders, the vertex layout and the topology. A `Variant` says the rest,
//! and each variant that is used becomes one pipeline. Building one compiles its shaders, which is too slow for the
//! middle of a frame, so the device's `Builder` does it on other threads. `Pipelines` asks in three ways:
//!
//! - `prepare` asks for those that frames will need. The caller then waits for the builder, or draws something else.
//! - `is_ready` asks for one that would be faster than another, which the caller draws with meanwhile.
//! - `get` waits for one that is not built, as a last resort, and counts it as late.

mod create;
mod description;
mod freeze;

use super::builder::{Build, Urgency};
use super::descriptors::SetLayout;
use super::device::Device;
use super::error::Called;
use super::owned::Owned;
use crate::support::error::Result;
use ash::vk;
use create::create_pipeline;
pub use description::{
    CONSTANT_COUNT, Constants, FLAG_COUNT, Faces, Output, Program, Shader, Variant, VertexAttribute, VertexStream,
};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::Ordering;

pub type Pipeline = Owned<vk::Pipeline>;
pub type PipelineLayout = Owned<vk::PipelineLayout>;

/// Gives the [`Shader`] that the build script compiled from a file in `glsl/`.
macro_rules! shader {
    ($name:literal) => {
        $crate::gpu::pipeline::Shader {
            name: $name,
            spirv: include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".spv")),
        }
    };
}
pub(crate) use shader;

/// The pipelines of one program, by variant.
pub struct Pipelines {
    /// All the variants have this layout. The threads that build them share it.
    pub layout: Arc<PipelineLayout>,
    program: Program,
    built: FxHashMap<Variant, Pipeline>,
    /// The variants that have been asked for, and not used yet.
    building: FxHashMap<Variant, Build<Pipeline>>,
}

impl Pipelines {
    /// Creates the layout, and no pipeline yet. Descriptor sets are numbered from 0 in the order of `sets`.
    pub fn new(
        device: &Arc<Device>,
        program: Program,
        sets: &[&dyn SetLayout],
        push_constants: &[vk::PushConstantRange],
    ) -> Result<Self> {
        let set_layouts: Vec<_> = sets.iter().map(|set| set.set_layout().raw).collect();
        let info =
            vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts).push_constant_ranges(push_constants);
        // SAFETY: the set layouts are alive.
        let layout = unsafe { device.raw.create_pipeline_layout(&info, None) }.called("vkCreatePipelineLayout")?;
        let layout = Arc::new(Owned::new(device, layout, program.name()));
        Ok(Self { layout, program, built: FxHashMap::default(), building: FxHashMap::default() })
    }

    /// Starts to build those of `variants` that are not built yet. They are ready when the builder has caught up.
    pub fn prepare(&mut self, variants: impl IntoIterator<Item = Variant>) -> Result<()> {
        for variant in variants {
            if let Some(build) = self.building.get_mut(&variant) {
                self.layout.device.builder.hasten(build)?;
            } else if !self.built.contains_key(&variant) {
                self.start_building(variant, Urgency::Needed)?;
            }
        }
        Ok(())
    }

    /// The pipeline of a variant, if [`get`](Self::get) has given it before.
    pub fn built(&self, variant: Variant) -> Option<&Pipeline> {
        self.built.get(&variant)
    }

    /// The pipeline of a variant. One that is not ready is built now, and counts as late.
    pub fn get(&mut self, variant: Variant) -> Result<&Pipeline> {
        let entry = match self.built.entry(variant) {
            Entry::Occupied(entry) => return Ok(entry.into_mut()),
            Entry::Vacant(entry) => entry,
        };
        let build = self.building.remove(&variant);
        if !build.as_ref().is_some_and(Build::is_done) {
            self.layout.device.late_pipelines.fetch_add(1, Ordering::Relaxed);
        }
        let pipeline = match build {
            Some(build) => build.finish()?,
            None => create_pipeline(&self.layout, self.program, variant)?,
        };
        Ok(entry.insert(pipeline))
    }

    /// Whether a variant is built. If it is not, another thread builds it, and a later call returns true.
    pub fn is_ready(&mut self, variant: Variant) -> Result<bool> {
        if self.built.contains_key(&variant) {
            return Ok(true);
        }
        if let Some(build) = self.building.get(&variant) {
            return Ok(build.is_done());
        }
        self.start_building(variant, Urgency::Optional)?;
        Ok(false)
    }

    fn start_building(&mut self, variant: Variant, urgency: Urgency) -> Result<()> {
        let layout = Arc::clone(&self.layout);
        let program = self.program;
        let build = self.layout.device.builder.start(urgency, move || create_pipeline(&layout, program, variant))?;
        self.building.insert(variant, build);
        Ok(())
    }
}
