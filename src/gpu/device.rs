//! The logical device, its one queue, and the timeline that says which frames have finished.
//!
//! The device also keeps the queue of retired objects. An object that is dropped while frame `n` is current may have
//! been used by frame `n` or by any before it, but by none after. So it is destroyed when the host next sees that
//! frame `n` has finished, which the frame loop finds out anyway. Nothing ever waits just to destroy an object.

use super::adapter::{self, Adapter};
use super::builder::Builder;
use super::calls::CallCounters;
use super::device_setup;
use super::error::Called;
use super::instance::Instance;
use super::pipeline_cache;
use super::retired::{Destroyers, Retired};
use super::surface::Surface;
use crate::support::error::Result;
use crate::support::sync::lock;
use ash::{ext, khr, vk};
use gpu_allocator::vulkan::Allocator;
use std::collections::VecDeque;
use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

/// The most frames that are begun and unfinished at once. While the device draws one, the next is recorded.
pub const IN_FLIGHT: usize = 2;

/// A logical device. Every object made from it holds an `Arc` of it, so it is destroyed after them all.
pub struct Device {
    pub(super) raw: ash::Device,
    pub adapter: Adapter,
    /// Vulkan lets only one thread use a queue at a time, so submitting, presenting and idling all lock it.
    pub(super) queue: Mutex<vk::Queue>,
    /// It frees its blocks when it is dropped, so `drop` must do that by hand before it destroys the device.
    /// The `Arc` is for egui's renderer, which shares it.
    pub(super) allocator: ManuallyDrop<Arc<Mutex<Allocator>>>,
    /// The functions that name objects and label commands, if the instance has them.
    pub(super) debug_utils: Option<ext::debug_utils::Device>,
    /// These can be called only if the device was opened for a surface.
    pub(super) swapchain_functions: khr::swapchain::Device,

    /// A timeline semaphore that reaches `n` when frame `n` has finished.
    pub(super) timeline: vk::Semaphore,
    /// The number of the frame being recorded, or else of the next one. The first is 1.
    current_frame: AtomicU64,
    /// The latest frame that the host has waited for. The timeline itself may be further on.
    finished_frame: AtomicU64,
    /// Whether a frame is being recorded. `Commands` sets and clears it.
    pub(super) is_recording: AtomicBool,
    /// The objects that wait to be destroyed, in the order in which they were dropped.
    retired: Mutex<VecDeque<RetiredEntry>>,

    pub builder: Builder,
    /// Vulkan synchronises a pipeline cache itself, so any thread can build with it.
    pub(super) pipeline_cache: vk::PipelineCache,
    /// How many pipelines have been built. If none has, the cache holds nothing new to save.
    pub(super) pipelines_built: AtomicU64,
    /// How many of those a frame had to wait for in the middle of its recording.
    pub(super) late_pipelines: AtomicU64,
    pub calls: CallCounters,

    pub instance: Arc<Instance>,
}

/// A retired object, and what it waits for.
struct RetiredEntry {
    object: Retired,
    /// The last frame that may have used the object.
    last_frame: u64,
}

impl Device {
    /// Opens the device that `wanted` names, or the best one. With a `surface`, it must be able to present there.
    pub fn new(instance: &Arc<Instance>, wanted: Option<&str>, surface: Option<&Surface>) -> Result<Arc<Self>> {
        let mut adapters = Adapter::all(instance, surface)?;
        let chosen = adapter::choose(&adapters, wanted)?;
        let adapter = adapters.swap_remove(chosen);

        let raw = device_setup::create_device(instance, &adapter, surface)?;
        let allocator = match device_setup::create_allocator(instance, &adapter, &raw) {
            Ok(allocator) => allocator,
            Err(error) => {
                // SAFETY: nothing has been made from the device yet.
                unsafe { raw.destroy_device(None) };
                return Err(error);
            }
        };
        // SAFETY: the device was created with one queue of this family.
        let queue = unsafe { raw.get_device_queue(adapter.queue_family, 0) };
        let debug_utils = instance.has_debug_utils.then(|| ext::debug_utils::Device::new(&instance.raw, &raw));
        let swapchain_functions = khr::swapchain::Device::new(&instance.raw, &raw);

        // Two handles start as null, which Vulkan allows to be destroyed. If creating either fails, `drop` cleans up.
        let mut device = Self {
            raw,
            adapter,
            queue: Mutex::new(queue),
            allocator: ManuallyDrop::new(Arc::new(Mutex::new(allocator))),
            debug_utils,
            swapchain_functions,
            timeline: vk::Semaphore::null(),
            current_frame: AtomicU64::new(1),
            finished_frame: AtomicU64::new(0),
            is_recording: AtomicBool::new(false),
            retired: Mutex::default(),
            builder: Builder::default(),
            pipeline_cache: vk::PipelineCache::null(),
            pipelines_built: AtomicU64::new(0),
            late_pipelines: AtomicU64::new(0),
            calls: CallCounters::default(),
            instance: Arc::clone(instance),
        };
        device.timeline = device_setup::create_timeline(&device.raw)?;
        device.set_debug_name(device.timeline, "finished frames");
        device.pipeline_cache = device_setup::create_pipeline_cache(&device.adapter, &device.raw)?;
        Ok(Arc::new(device))
    }

    /// How many pipelines have been built in the middle of a frame, because they were not prepared.
    pub fn late_pipelines(&self) -> u64 {
        self.late_pipelines.load(Ordering::Relaxed)
    }

    /// Names an object for validation messages and for RenderDoc.
    pub(super) fn set_debug_name(&self, handle: impl vk::Handle, name: &str) {
        let Some(debug_utils) = &self.debug_utils else { return };
        let Ok(name) = CString::new(name) else { return };
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
        // SAFETY: the handle is a live object of this device. A lost name does no harm, so an error is ignored.
        let _ = unsafe { debug_utils.set_debug_utils_object_name(&info) };
    }

    /// The number of the frame being recorded, or else of the next one. All earlier frames have been submitted.
    pub(super) fn current_frame(&self) -> u64 {
        self.current_frame.load(Ordering::Acquire)
    }

    /// Moves on to the next frame, once the current one has been submitted.
    pub(super) fn advance_frame(&self) {
        self.current_frame.fetch_add(1, Ordering::AcqRel);
    }

    /// Whether `frame` is known to have finished. This does not ask the device: only `wait_for` changes the answer.
    pub(super) fn has_finished(&self, frame: u64) -> bool {
        frame <= self.finished_frame.load(Ordering::Acquire)
    }

    /// Takes over `object`, and destroys it when the current frame has finished.
    pub(super) fn retire(&self, object: Retired) {
        // The frame is read under the lock, so that the queue stays in order of frames whichever threads add to it.
        let mut retired = lock(&self.retired);
        retired.push_back(RetiredEntry { object, last_frame: self.current_frame() });
    }

    #[cfg(test)]
    pub(super) fn retired_count(&self) -> usize {
        lock(&self.retired).len()
    }

    /// Waits until `frame` has finished, and destroys what was retired up to it. The frame must have been submitted,
    /// or the wait would never end.
    pub(super) fn wait_for(&self, frame: u64) -> Result<()> {
        let semaphores = [self.timeline];
        let values = [frame];
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        let no_timeout = u64::MAX;
        // SAFETY: the semaphore is a timeline of this device.
        unsafe { self.raw.wait_semaphores(&info, no_timeout) }.called("vkWaitSemaphores")?;

        self.finished_frame.fetch_max(frame, Ordering::AcqRel);
        self.destroy_retired(&mut lock(&self.retired), frame);
        Ok(())
    }

    /// Idles the device, and destroys every retired object that it can.
    ///
    /// Unlike `wait_for`, this waits for presents too, which do not signal the timeline. It leaves the device with
    /// nothing to do, so it is only for getting rid of a swapchain or of the device itself.
    pub(super) fn drain(&self) {
        // The lock is held to the end, so that no frame is submitted between the wait and the destruction.
        let _queue = lock(&self.queue);
        // SAFETY: the queue is locked. An error is ignored, since nothing is running on a lost device either.
        let _ = unsafe { self.raw.device_wait_idle() };

        let mut retired = lock(&self.retired);
        if self.is_recording.load(Ordering::Acquire) {
            // The frame that is being recorded may refer to what was retired during it.
            self.destroy_retired(&mut retired, self.current_frame() - 1);
        } else {
            self.destroy_retired(&mut retired, u64::MAX);
        }
    }

    /// Destroys the objects that no frame after `finished_frame` can have used, in the order in which they were
    /// dropped. So the order of a struct's fields decides the order in which its Vulkan objects are destroyed.
    fn destroy_retired(&self, retired: &mut VecDeque<RetiredEntry>, finished_frame: u64) {
        let destroyers = Destroyers {
            device: &self.raw,
            swapchain_functions: &self.swapchain_functions,
            allocator: &self.allocator,
        };
        while let Some(entry) = retired.pop_front_if(|entry| entry.last_frame <= finished_frame) {
            // SAFETY: the object's owner is gone, and the last frame that could have used it has finished.
            unsafe { entry.object.destroy(&destroyers) };
        }
    }

    /// Reports each allocation that is still live as if it were a validation message, so that a leak fails a test.
    fn report_leaks(&self) {
        let report = lock(&self.allocator).generate_report();
        for leak in report.allocations {
            self.instance.messages.report(&format!("{} bytes of {:?} were never freed", leak.size, leak.name));
        }
    }

    fn save_pipeline_cache(&self) {
        if self.pipelines_built.load(Ordering::Relaxed) == 0 {
            return;
        }
        // SAFETY: pipelines were built with the cache, so it is not null, and it has not been destroyed yet.
        if let Ok(data) = unsafe { self.raw.get_pipeline_cache_data(self.pipeline_cache) } {
            pipeline_cache::write(&self.adapter, &data);
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.drain();
        self.report_leaks();
        self.save_pipeline_cache();
        // SAFETY: every object holds an `Arc` of the device, so all have been retired, and `drain` has destroyed
        // them. The allocator is not used again, and frees its blocks while the device still exists.
        unsafe {
            self.raw.destroy_pipeline_cache(self.pipeline_cache, None);
            ManuallyDrop::drop(&mut self.allocator);
            self.raw.destroy_semaphore(self.timeline, None);
            self.raw.destroy_device(None);
        }
    }
}
