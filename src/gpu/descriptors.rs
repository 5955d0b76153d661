//! Samplers and descriptor sets.
//!
//! A set must not be written while an unfinished frame uses it. So a `DescriptorSet` is written once, when it is
//! made, and whoever wants other bindings makes another. That is cheap, because sets are never freed: a dropped set
//! goes back to its allocator, which hands it out again once its last frame has finished.

use super::device::Device;
use super::error::Called;
use super::memory::{BufferRange, Image};
use super::owned::Owned;
use super::usage::Use;
use crate::support::error::Result;
use crate::support::sync::lock;
use ash::vk;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

/// The descriptor type of a [`Binding::Uniforms`], of which a set may have one. Its offset is given when the set is
/// bound, so draws that differ only in their uniforms can share a set.
pub const UNIFORMS: vk::DescriptorType = vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC;
/// The descriptor type of a [`Binding::Storage`].
pub const STORAGE: vk::DescriptorType = vk::DescriptorType::STORAGE_BUFFER;
/// The descriptor type of a [`Binding::Sampler`].
pub const SAMPLER: vk::DescriptorType = vk::DescriptorType::SAMPLER;
/// The descriptor type of a [`Binding::Texture`].
pub const TEXTURE: vk::DescriptorType = vk::DescriptorType::COMBINED_IMAGE_SAMPLER;

/// An allocator that runs out of sets adds a pool of this many.
const SETS_PER_POOL: u32 = 128;
/// The most bindings that one set can have.
const MAX_BINDINGS: usize = 10;

/// A sampler, shared by the descriptor sets that refer to it.
pub type Sampler = Arc<Owned<vk::Sampler>>;

/// How a sampler filters.
#[derive(Clone, Copy, Debug)]
pub enum Filter {
    /// Takes the nearest texel of the first mip level.
    Nearest,
    /// Interpolates within the first mip level.
    Linear,
    /// Interpolates within the nearest mip level.
    Bilinear,
    /// Interpolates within and between mip levels.
    Trilinear {
        /// The degree of anisotropic filtering, where 1 is none. It is lowered to what the device has.
        anisotropy: u32,
    },
}

/// Creates a sampler that treats the edges of all axes alike.
pub fn sampler(device: &Arc<Device>, filter: Filter, address_mode: vk::SamplerAddressMode) -> Result<Sampler> {
    biased_sampler(device, filter, address_mode, 0.0)
}

/// The same with `mip_bias` added to the mip level. It must be 0 unless the adapter `has_sampler_bias`.
pub fn biased_sampler(
    device: &Arc<Device>,
    filter: Filter,
    address_mode: vk::SamplerAddressMode,
    mip_bias: f32,
) -> Result<Sampler> {
    let nearest = vk::SamplerCreateInfo::default()
        .mip_lod_bias(mip_bias)
        .address_mode_u(address_mode)
        .address_mode_v(address_mode)
        .address_mode_w(address_mode);
    let bilinear = nearest.mag_filter(vk::Filter::LINEAR).min_filter(vk::Filter::LINEAR).max_lod(vk::LOD_CLAMP_NONE);
    let info = match filter {
        Filter::Nearest => nearest,
        Filter::Linear => bilinear.max_lod(0.0),
        Filter::Bilinear => bilinear,
        Filter::Trilinear { anisotropy } => bilinear
            .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
            .anisotropy_enable(anisotropy > 1 && device.adapter.features.sampler_anisotropy != vk::FALSE)
            .max_anisotropy((anisotropy as f32).min(device.adapter.limits.max_sampler_anisotropy)),
    };
    // SAFETY: the anisotropy is within what the device has.
    let raw = unsafe { device.raw.create_sampler(&info, None) }.called("vkCreateSampler")?;
    Ok(Arc::new(Owned::new(device, raw, &format!("{filter:?}"))))
}

/// What one binding of a set refers to.
pub enum Binding {
    Uniforms(BufferRange),
    Storage(BufferRange),
    Sampler(Sampler),
    /// The image must be in [`Use::Sampled`] whenever a draw reads it.
    Texture(Image, Sampler),
}

impl Binding {
    pub fn texture(image: &Image, sampler: &Sampler) -> Self {
        Self::Texture(image.clone(), Arc::clone(sampler))
    }
}

/// A descriptor set, which keeps alive all that it refers to.
pub struct DescriptorSet {
    pub(super) raw: vk::DescriptorSet,
    /// Owns the pool that the set is in, and takes the set back when it is dropped.
    allocator: Arc<DescriptorAllocator>,
    /// This is an array and not a `Vec`, since frames make sets and must not allocate.
    bindings: [Option<Binding>; MAX_BINDINGS],
}

impl DescriptorSet {
    /// The uniforms that the set was made with, if it has any.
    pub fn uniforms(&self) -> Option<&BufferRange> {
        self.bindings.iter().find_map(|binding| match binding {
            Some(Binding::Uniforms(range)) => Some(range),
            _ => None,
        })
    }
}

impl Drop for DescriptorSet {
    fn drop(&mut self) {
        let mut pools = lock(&self.allocator.pools);
        let last_frame = self.allocator.device().current_frame();
        pools.free_sets.push_back(FreeSet { raw: self.raw, last_frame });
    }
}

/// Something whose sets a pipeline can bind.
pub trait SetLayout {
    fn set_layout(&self) -> &Owned<vk::DescriptorSetLayout>;
}

impl<T: SetLayout> SetLayout for Arc<T> {
    fn set_layout(&self) -> &Owned<vk::DescriptorSetLayout> {
        T::set_layout(self)
    }
}

impl SetLayout for DescriptorAllocator {
    fn set_layout(&self) -> &Owned<vk::DescriptorSetLayout> {
        &self.layout
    }
}

/// A set layout, and as many sets of that layout as are asked for.
pub struct DescriptorAllocator {
    layout: Owned<vk::DescriptorSetLayout>,
    /// The descriptors that one pool needs for its sets.
    pool_sizes: Vec<vk::DescriptorPoolSize>,
    pools: Mutex<Pools>,
}

/// An allocator's pools, and the sets in them that nobody owns.
#[derive(Default)]
struct Pools {
    /// Destroying a pool frees its sets, so every pool is kept for as long as the allocator.
    handles: Vec<Owned<vk::DescriptorPool>>,
    /// These are in order of `last_frame`, so if the first cannot be used yet, none can.
    free_sets: VecDeque<FreeSet>,
}

/// A set that nobody owns, though the device may still be reading it.
struct FreeSet {
    raw: vk::DescriptorSet,
    /// The last frame that may have used the set. It is 0 for a new set, since frames are numbered from 1.
    last_frame: u64,
}

impl DescriptorAllocator {
    /// Creates the layout. Each binding is one descriptor, given as its type and the stages that read it.
    /// Bindings are numbered from 0 in the order given.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        bindings: &[(vk::DescriptorType, vk::ShaderStageFlags)],
    ) -> Result<Arc<Self>> {
        let mut layout_bindings = Vec::with_capacity(bindings.len());
        let mut pool_sizes = Vec::with_capacity(bindings.len());
        for (number, &(descriptor_type, stages)) in (0..).zip(bindings) {
            let layout_binding = vk::DescriptorSetLayoutBinding::default()
                .binding(number)
                .descriptor_count(1)
                .descriptor_type(descriptor_type)
                .stage_flags(stages);
            layout_bindings.push(layout_binding);
            pool_sizes.push(vk::DescriptorPoolSize { ty: descriptor_type, descriptor_count: SETS_PER_POOL });
        }

        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&layout_bindings);
        // SAFETY: the binding numbers are distinct.
        let layout = unsafe { device.raw.create_descriptor_set_layout(&info, None) };
        let layout = Owned::new(device, layout.called("vkCreateDescriptorSetLayout")?, name);
        Ok(Arc::new(Self { layout, pool_sizes, pools: Mutex::default() }))
    }

    fn device(&self) -> &Arc<Device> {
        &self.layout.device
    }

    /// Makes a set that refers to `bindings`, which must match the layout in order and type.
    pub fn set<const N: usize>(self: &Arc<Self>, bindings: [Binding; N]) -> Result<DescriptorSet> {
        const { assert!(N <= MAX_BINDINGS) };
        let raw = self.take_unused_set()?;
        let mut set = DescriptorSet { raw, allocator: Arc::clone(self), bindings: Default::default() };
        for (number, binding) in (0..).zip(bindings) {
            // SAFETY: no unfinished frame uses the set, and the next line makes it keep what it refers to.
            unsafe { write_descriptor(self.device(), raw, number, &binding) };
            set.bindings[number as usize] = Some(binding);
        }
        Ok(set)
    }

    /// Takes a set that nobody owns and that no unfinished frame uses.
    fn take_unused_set(&self) -> Result<vk::DescriptorSet> {
        let mut pools = lock(&self.pools);
        loop {
            let unused = pools.free_sets.pop_front_if(|set| self.device().has_finished(set.last_frame));
            match unused {
                Some(set) => return Ok(set.raw),
                None => self.add_pool(&mut pools)?,
            }
        }
    }

    /// Creates a pool and allocates all its sets at once, so that a pool can never be exhausted or fragmented.
    fn add_pool(&self, pools: &mut Pools) -> Result<()> {
        let device = self.device();
        let pool_info = vk::DescriptorPoolCreateInfo::default().max_sets(SETS_PER_POOL).pool_sizes(&self.pool_sizes);
        // SAFETY: everything that `pool_info` points to lives until the call returns.
        let pool = unsafe { device.raw.create_descriptor_pool(&pool_info, None) }.called("vkCreateDescriptorPool")?;
        let pool = Owned::new(device, pool, "descriptor sets");

        let layouts = [self.layout.raw; SETS_PER_POOL as usize];
        let sets_info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool.raw).set_layouts(&layouts);
        // SAFETY: the new pool has room for exactly these sets.
        let sets = unsafe { device.raw.allocate_descriptor_sets(&sets_info) }.called("vkAllocateDescriptorSets")?;

        pools.handles.push(pool);
        for raw in sets {
            pools.free_sets.push_front(FreeSet { raw, last_frame: 0 });
        }
        Ok(())
    }
}

/// Points the binding `number` of `set` at a resource.
///
/// # Safety
/// No unfinished frame uses `set`, and `binding` is kept for as long as the set can be bound.
unsafe fn write_descriptor(device: &Device, set: vk::DescriptorSet, number: u32, binding: &Binding) {
    // The write borrows one of these, so they must outlive the `match`.
    let buffer_info;
    let image_info;
    let write = vk::WriteDescriptorSet::default().dst_set(set).dst_binding(number);
    let write = match binding {
        Binding::Uniforms(range) => {
            let buffer = range.buffer.raw();
            buffer_info = [vk::DescriptorBufferInfo { buffer, offset: 0, range: range.size }];
            write.descriptor_type(UNIFORMS).buffer_info(&buffer_info)
        }
        Binding::Storage(range) => {
            let buffer = range.buffer.raw();
            buffer_info = [vk::DescriptorBufferInfo { buffer, offset: range.offset, range: range.size }];
            write.descriptor_type(STORAGE).buffer_info(&buffer_info)
        }
        Binding::Sampler(sampler) => {
            image_info = [vk::DescriptorImageInfo::default().sampler(sampler.raw)];
            write.descriptor_type(SAMPLER).image_info(&image_info)
        }
        Binding::Texture(image, sampler) => {
            let image_layout = Use::Sampled.layout();
            image_info = [vk::DescriptorImageInfo { sampler: sampler.raw, image_view: image.view.raw, image_layout }];
            write.descriptor_type(TEXTURE).image_info(&image_info)
        }
    };
    device.calls.descriptor_writes.add(1);
    // SAFETY: as the caller promises.
    unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
}
