//! Graphics pipelines, which are built from short descriptions and looked up by them.
//!
//! A `Program` says what never changes: the shaders, the vertex layout and the topology. A `Variant` says the rest,
//! and each variant that is used becomes one pipeline. Building one compiles its shaders, which is too slow for the
//! middle of a frame, so `Pipelines` has three ways to do it:
//!
//! - `prepare` builds many at once, before the frame.
//! - `is_ready` builds one in the background, for a caller that can draw with another meanwhile.
//! - `get` builds one on the spot as a last resort, and counts it as late.

mod create;
mod description;

use super::descriptors::DescriptorAllocator;
use super::device::Device;
use super::error::Called;
use super::owned::Owned;
use crate::support::error::{Error, Result};
use ash::vk;
use create::create_pipeline;
pub use description::{
    CONSTANT_COUNT, Constants, FLAG_COUNT, Faces, Output, Program, Shader, Variant, VertexAttribute, VertexStream,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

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
    /// The threads that are building variants in the background.
    building: FxHashMap<Variant, JoinHandle<Result<Pipeline>>>,
}

impl Drop for Pipelines {
    fn drop(&mut self) {
        // The driver must not be at work on another thread when the process ends.
        for (_, thread) in self.building.drain() {
            let _ = thread.join();
        }
    }
}

impl Pipelines {
    /// Creates the layout, and no pipeline yet. Descriptor sets are numbered from 0 in the order of `sets`.
    pub fn new(
        device: &Arc<Device>,
        program: Program,
        sets: &[&DescriptorAllocator],
        push_constants: &[vk::PushConstantRange],
    ) -> Result<Self> {
        let set_layouts: Vec<_> = sets.iter().map(|allocator| allocator.layout.raw).collect();
        let info =
            vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts).push_constant_ranges(push_constants);
        // SAFETY: the set layouts are alive.
        let layout = unsafe { device.raw.create_pipeline_layout(&info, None) }.called("vkCreatePipelineLayout")?;
        let layout = Arc::new(Owned::new(device, layout, program.name()));
        Ok(Self { layout, program, built: FxHashMap::default(), building: FxHashMap::default() })
    }

    /// Builds those of `variants` that are not built yet, on all cores. Call it between frames.
    pub fn prepare(&mut self, variants: impl IntoIterator<Item = Variant>) -> Result<()> {
        let missing: FxHashSet<_> = variants.into_iter().filter(|variant| !self.built.contains_key(variant)).collect();
        let layout = &self.layout;
        let program = self.program;
        let build_entry = |variant| Ok((variant, create_pipeline(layout, program, variant)?));
        let entries = missing.into_par_iter().map(build_entry).collect::<Result<Vec<_>>>()?;
        self.built.extend(entries);
        Ok(())
    }

    /// The pipeline of a variant. One that was not prepared is built now, and counts as late.
    pub fn get(&mut self, variant: Variant) -> Result<&Pipeline> {
        match self.built.entry(variant) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(entry) => {
                self.layout.device.late_pipelines.fetch_add(1, Ordering::Relaxed);
                let pipeline = create_pipeline(&self.layout, self.program, variant)?;
                Ok(entry.insert(pipeline))
            }
        }
    }

    /// Whether a variant is built. If it is not, another thread builds it, and a later call returns true.
    pub fn is_ready(&mut self, variant: Variant) -> Result<bool> {
        self.collect_if_finished(variant)?;
        if self.built.contains_key(&variant) {
            return Ok(true);
        }
        if !self.building.contains_key(&variant) {
            self.start_building(variant)?;
        }
        Ok(false)
    }

    /// Takes the pipeline from the thread that was building `variant`, if that thread has finished.
    fn collect_if_finished(&mut self, variant: Variant) -> Result<()> {
        if !self.building.get(&variant).is_some_and(JoinHandle::is_finished) {
            return Ok(());
        }
        let Some(thread) = self.building.remove(&variant) else { return Ok(()) };
        // A thread that panicked leaves the variant unbuilt, so it is started again.
        if let Ok(result) = thread.join() {
            self.built.insert(variant, result?);
        }
        Ok(())
    }

    fn start_building(&mut self, variant: Variant) -> Result<()> {
        let layout = Arc::clone(&self.layout);
        let program = self.program;
        let thread = std::thread::Builder::new()
            .name("pipelines".into())
            .spawn(move || create_pipeline(&layout, program, variant))
            .map_err(|cause| Error::System(format!("cannot start a thread: {cause}")))?;
        self.building.insert(variant, thread);
        Ok(())
    }
}
