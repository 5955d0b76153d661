//! One descriptor array through which shaders reach any image by a number, which is often called *bindless*.
//!
//! Draws that differ only in their images then need no binding between them, and can be one indirect draw. The table is
//! a cache of descriptors: an image gets a *slot* when it is first drawn, and keeps it until the slot is needed again.
//! Slots are written while earlier frames are still reading others, which descriptor indexing allows.
//!
//! The table does not keep its images alive. A slot is read only by frames that have asked for it, and such a frame had
//! the image in hand. The descriptor of an image that has gone is never read, which a partly bound array allows.

use super::commands::{Commands, Use};
use super::descriptors::SetLayout;
use super::device::Device;
use super::error::Called;
use super::memory::Image;
use super::owned::Owned;
use super::pipeline::PipelineLayout;
use crate::support::error::Result;
use crate::support::sync::lock;
use ash::vk;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex};

const SAMPLED_IMAGE: vk::DescriptorType = vk::DescriptorType::SAMPLED_IMAGE;

/// The image in one slot.
#[derive(Clone, Copy)]
struct Occupant {
    image_id: u64,
    /// The last frame that asked for it.
    last_frame: u64,
}

/// Which image is in which slot.
struct Slots {
    capacity: usize,
    occupants: Vec<Occupant>,
    by_image_id: FxHashMap<u64, u32>,
    /// The slot at which the search for one to take over goes on.
    hand: usize,
}

/// An image's slot, and whether it has only just been given it.
#[derive(Debug, PartialEq)]
enum Lookup {
    Kept(u32),
    New(u32),
    /// Unfinished frames may read every slot.
    Full,
}

impl Slots {
    fn new(capacity: usize) -> Self {
        Self { capacity, occupants: Vec::new(), by_image_id: FxHashMap::default(), hand: 0 }
    }

    fn look_up(&mut self, image_id: u64, frame: u64, has_finished: impl Fn(u64) -> bool) -> Lookup {
        if let Some(&slot) = self.by_image_id.get(&image_id) {
            self.occupants[slot as usize].last_frame = frame;
            return Lookup::Kept(slot);
        }
        let occupant = Occupant { image_id, last_frame: frame };
        let mut slot = self.occupants.len();
        if slot < self.capacity {
            self.occupants.push(occupant);
        } else {
            let mut from_hand = (self.hand..self.capacity).chain(0..self.hand);
            let Some(unused) = from_hand.find(|&slot| has_finished(self.occupants[slot].last_frame)) else {
                return Lookup::Full;
            };
            slot = unused;
            self.hand = slot + 1;
            self.by_image_id.remove(&self.occupants[slot].image_id);
            self.occupants[slot] = occupant;
        }
        self.by_image_id.insert(image_id, slot as u32);
        Lookup::New(slot as u32)
    }
}

/// A descriptor set whose one binding is an array of 2D images, for fragment and evaluation shaders.
pub struct ImageTable {
    layout: Owned<vk::DescriptorSetLayout>,
    /// Destroying this frees the set.
    _pool: Owned<vk::DescriptorPool>,
    set: vk::DescriptorSet,
    slots: Mutex<Slots>,
}

impl ImageTable {
    /// Makes a table, unless the device cannot have one.
    pub fn new(device: &Arc<Device>) -> Result<Option<Self>> {
        let Some(capacity) = device.adapter.image_table_slots else { return Ok(None) };
        let layout = create_layout(device, capacity)?;

        let sizes = [vk::DescriptorPoolSize { ty: SAMPLED_IMAGE, descriptor_count: capacity }];
        let flags = vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND;
        let pool_info = vk::DescriptorPoolCreateInfo::default().flags(flags).max_sets(1).pool_sizes(&sizes);
        // SAFETY: everything that `pool_info` points to lives until the call returns.
        let pool = unsafe { device.raw.create_descriptor_pool(&pool_info, None) }.called("vkCreateDescriptorPool")?;
        let pool = Owned::new(device, pool, "image table");

        let layouts = [layout.raw];
        let set_info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool.raw).set_layouts(&layouts);
        // SAFETY: the new pool has room for exactly this set.
        let sets = unsafe { device.raw.allocate_descriptor_sets(&set_info) }.called("vkAllocateDescriptorSets")?;
        Ok(Some(Self { layout, _pool: pool, set: sets[0], slots: Mutex::new(Slots::new(capacity as usize)) }))
    }

    /// The slot at which the frame that is being recorded can read `image`, or `None` if the table is full.
    pub fn slot_of(&self, image: &Image) -> Option<u32> {
        let device = &self.layout.device;
        let mut slots = lock(&self.slots);
        let slot = match slots.look_up(image.id, device.current_frame(), |frame| device.has_finished(frame)) {
            Lookup::Kept(slot) => return Some(slot),
            Lookup::New(slot) => slot,
            Lookup::Full => return None,
        };
        let images =
            [vk::DescriptorImageInfo::default().image_view(image.view.raw).image_layout(Use::Sampled.layout())];
        let write = vk::WriteDescriptorSet::default()
            .dst_set(self.set)
            .dst_array_element(slot)
            .descriptor_type(SAMPLED_IMAGE)
            .image_info(&images);
        device.calls.descriptor_writes.add(1);
        // SAFETY: no unfinished frame reads this slot, and the lock keeps other threads from the set.
        unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
        Some(slot)
    }

    pub fn bind(&self, commands: &Commands, layout: &PipelineLayout, set_number: u32) {
        commands.bind_raw_sets(layout, set_number, &[self.set], &[]);
    }
}

impl SetLayout for ImageTable {
    fn set_layout(&self) -> &Owned<vk::DescriptorSetLayout> {
        &self.layout
    }
}

fn create_layout(device: &Arc<Device>, capacity: u32) -> Result<Owned<vk::DescriptorSetLayout>> {
    use vk::DescriptorBindingFlags as Flags;
    let bindings = [vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(SAMPLED_IMAGE)
        .descriptor_count(capacity)
        .stage_flags(vk::ShaderStageFlags::FRAGMENT | vk::ShaderStageFlags::TESSELLATION_EVALUATION)];
    let flags = [Flags::PARTIALLY_BOUND | Flags::UPDATE_AFTER_BIND | Flags::UPDATE_UNUSED_WHILE_PENDING];
    let mut flags_info = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL)
        .bindings(&bindings)
        .push_next(&mut flags_info);
    // SAFETY: the device was created with the features that these flags need, and the count is within its limits.
    let layout = unsafe { device.raw.create_descriptor_set_layout(&info, None) };
    Ok(Owned::new(device, layout.called("vkCreateDescriptorSetLayout")?, "image table"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_is_taken_over_only_when_no_unfinished_frame_reads_it() {
        let mut slots = Slots::new(2);
        let mut look_up = |image_id, frame: u64| slots.look_up(image_id, frame, |used_in| used_in + 2 <= frame);
        assert_eq!([look_up(10, 1), look_up(11, 1), look_up(12, 1)], [Lookup::New(0), Lookup::New(1), Lookup::Full]);
        assert_eq!([look_up(10, 2), look_up(12, 2)], [Lookup::Kept(0), Lookup::Full]);
        assert_eq!([look_up(12, 3), look_up(11, 3), look_up(10, 3)], [Lookup::New(1), Lookup::Full, Lookup::Kept(0)]);
    }
}
