//! Frames in flight: while the device draws one, the next is recorded.

use super::commands::Commands;
use super::owned::Owned;
use super::queries::{Measured, Queries};
use super::swapchain::Acquired;
use super::upload::Staging;
use super::{Device, fault};
use crate::support::error::Result;
use crate::support::sync::lock;
use ash::vk;
use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

pub const IN_FLIGHT: usize = 2;

struct Slot {
    pool: Owned<vk::CommandPool>,
    commands: vk::CommandBuffer,
    staging: Staging,
    queries: Queries,
    /// The frame that was submitted from here and has not been waited for.
    running: Option<(u64, Instant)>,
}

pub struct Frames {
    device: Arc<Device>,
    slots: Vec<Slot>,
    measured: Measured,
}

/// A frame being recorded.
pub struct Frame<'a> {
    pub commands: Commands<'a>,
    pub staging: &'a mut Staging,
    pub queries: &'a mut Queries,
    running: &'a mut Option<(u64, Instant)>,
}

impl Frames {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let slot = |_| {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.adapter.queue_family);
            // SAFETY: the family is the device's own, and the buffer is freed with its pool.
            let (commands, pool) = unsafe {
                let pool = Owned::new(device, device.raw.create_command_pool(&info, None)?, "frame");
                let info = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(1);
                (device.raw.allocate_command_buffers(&info)?[0], pool)
            };
            Ok(Slot { pool, commands, staging: Staging::new(device)?, queries: Queries::new(device)?, running: None })
        };
        let slots = (0..IN_FLIGHT).map(slot).collect::<Result<_>>()?;
        Ok(Self { device: Arc::clone(device), slots, measured: Measured::default() })
    }

    /// Waits until at most `running` frames are unfinished, and hands over what each one measured.
    pub fn wait(&mut self, running: usize, mut finished: impl FnMut(&Measured)) -> Result<()> {
        let _span = tracing::info_span!("wait for the device").entered();
        let next = self.device.frame() as usize;
        for age in 0..IN_FLIGHT - running {
            let slot = &mut self.slots[(next + age) % IN_FLIGHT];
            if let Some((frame, submitted)) = slot.running {
                self.device.wait_for(frame)?;
                slot.running = None;
                slot.queries.read(&mut self.measured)?;
                self.measured.submitted = Some(submitted);
                finished(&self.measured);
            }
        }
        Ok(())
    }

    /// Starts a frame, after waiting for a free slot if [`wait`](Self::wait) has not done so.
    pub fn begin(&mut self) -> Result<Frame<'_>> {
        let index = self.device.frame() as usize % IN_FLIGHT;
        if self.slots[index].running.is_some() {
            self.wait(IN_FLIGHT - 1, |_| ())?;
        }
        let Slot { pool, commands, staging, queries, running } = &mut self.slots[index];
        staging.reset()?;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the slot's last frame has finished.
        unsafe {
            self.device.raw.reset_command_pool(pool.raw, vk::CommandPoolResetFlags::empty())?;
            self.device.raw.begin_command_buffer(*commands, &info)?;
        }
        let commands = Commands { device: &self.device, raw: *commands };
        queries.begin(commands);
        Ok(Frame { commands, staging, queries, running })
    }
}

impl Frame<'_> {
    /// Records a pass under a debug label, and times it on the device and in the trace.
    pub fn pass<T>(&mut self, name: &'static CStr, record: impl FnOnce(&mut Self) -> T) -> T {
        let commands = self.commands;
        let result = commands.labelled(name, || record(self));
        self.queries.mark(commands, name);
        result
    }

    /// Sends the frame to the device. One that draws to a swapchain image waits for it and signals it.
    pub fn submit(self, image: Option<&Acquired>) -> Result<()> {
        let _span = tracing::info_span!("submit").entered();
        let (device, frame) = (self.commands.device, self.commands.device.frame());
        let at = |semaphore, stage| vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage);
        let output = vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT;
        let wait = image.map(|image| at(image.available, output));
        let finished = at(device.timeline, vk::PipelineStageFlags2::ALL_COMMANDS).value(frame);
        let signals = [finished, image.map_or(finished, |image| at(image.drawn, output))];
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.commands.raw)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(wait.as_slice())
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signals[..1 + usize::from(image.is_some())]);
        fault::may_fail_with(vk::Result::ERROR_DEVICE_LOST)?;
        // SAFETY: the buffer is recording, the queue is locked, and the timeline value is the next one.
        unsafe {
            device.raw.end_command_buffer(self.commands.raw)?;
            device.raw.queue_submit2(*lock(&device.queue), &[info], vk::Fence::null())?;
        }
        *self.running = Some((frame, Instant::now()));
        device.frame.fetch_add(1, Ordering::AcqRel);
        Ok(())
    }
}
