//! Frames in flight: while the device draws one, the next is recorded.
//!
//! A `Frame` holds what cannot be used again until the device has finished with it: a command buffer, query pools
//! and a staging buffer. Frames go round a cycle, and each step moves the `Frame` to a new owner, so the caller cannot
//! touch one that the device is working on:
//!
//! ```text
//!          begin                              submit                 wait
//! idle ───────────► recording (the caller's) ────────► in flight ───────────► idle
//! ```

use super::commands::Commands;
use super::device::{Device, IN_FLIGHT};
use super::error::Called;
use super::fault;
use super::memory::{Buffer, BufferRange, Image, ImageShape};
use super::queries::{Measured, Queries};
use super::swapchain::Acquired;
use super::upload::{GradualUpload, Staging};
use crate::support::error::Result;
use crate::support::sync::lock;
use ash::vk;
use std::collections::VecDeque;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Instant;

/// A frame being recorded. Dropping it instead of submitting it abandons all its commands.
pub struct Frame {
    pub commands: Commands,
    pub queries: Queries,
    staging: Staging,
}

/// A frame that has been submitted, and has not been waited for yet.
struct SubmittedFrame {
    frame: Frame,
    /// The value that the device's timeline reaches when the frame has finished.
    number: u64,
    submitted_at: Instant,
}

/// Owns every frame that is not being recorded.
pub struct Frames {
    device: Arc<Device>,
    /// The submitted frames, oldest first.
    in_flight: VecDeque<SubmittedFrame>,
    /// The frames that are ready to be recorded.
    idle: Vec<Frame>,
    /// The measurements of each finished frame are read into this, so that reading them allocates nothing.
    measured: Measured,
}

impl Frames {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let idle = (0..IN_FLIGHT).map(|_| Frame::new(device)).collect::<Result<_>>()?;
        Ok(Self {
            device: Arc::clone(device),
            in_flight: VecDeque::with_capacity(IN_FLIGHT),
            idle,
            measured: Measured::default(),
        })
    }

    /// Waits until at most `max_in_flight` frames are unfinished. `on_finished` is given the measurements of each
    /// frame that was waited for.
    pub fn wait(&mut self, max_in_flight: usize, mut on_finished: impl FnMut(&Measured)) -> Result<()> {
        let _span = tracing::info_span!("wait for the device").entered();
        while self.in_flight.len() > max_in_flight {
            let Some(oldest) = self.in_flight.pop_front() else { break };
            self.device.wait_for(oldest.number)?;
            oldest.frame.queries.read(&mut self.measured)?;
            self.measured.submitted = Some(oldest.submitted_at);
            self.idle.push(oldest.frame);
            on_finished(&self.measured);
        }
        Ok(())
    }

    /// Starts recording a frame. If all are in flight, this waits for the oldest and discards its measurements, so a
    /// caller that wants them calls [`wait`](Self::wait) first.
    pub fn begin(&mut self) -> Result<Frame> {
        if self.in_flight.len() == IN_FLIGHT {
            self.wait(IN_FLIGHT - 1, |_| ())?;
        }
        let mut frame = match self.idle.pop() {
            Some(frame) => frame,
            // A frame that was abandoned never comes back, so another takes its place.
            None => Frame::new(&self.device)?,
        };
        frame.staging.reset()?;
        // SAFETY: an idle frame is new, or has been waited for.
        unsafe { frame.commands.start_recording()? };
        frame.queries.begin(&frame.commands);
        Ok(frame)
    }

    /// Sends a frame to the device. A frame that draws to a swapchain image must be given it as `acquired`.
    pub fn submit(&mut self, frame: Frame, acquired: Option<&Acquired>) -> Result<()> {
        let _span = tracing::info_span!("submit").entered();
        let number = self.device.current_frame();
        // The timeline is signalled after all stages, since the host takes it to mean that the frame uses nothing.
        let finished = semaphore_at(self.device.timeline, vk::PipelineStageFlags2::ALL_COMMANDS).value(number);
        match acquired {
            None => self.submit_commands(&frame.commands, &[], &[finished])?,
            Some(acquired) => {
                // Only colour output touches the image, so uploads and vertex work need not wait for it to be free.
                let stage = vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT;
                let available = semaphore_at(acquired.available, stage);
                let drawn = semaphore_at(acquired.drawn, stage);
                self.submit_commands(&frame.commands, &[available], &[finished, drawn])?;
            }
        }
        self.device.advance_frame();
        frame.commands.stop_recording();
        self.in_flight.push_back(SubmittedFrame { frame, number, submitted_at: Instant::now() });
        Ok(())
    }

    /// Ends the command buffer, and puts it on the queue between the semaphores that it waits for and signals.
    fn submit_commands(
        &self,
        commands: &Commands,
        waits: &[vk::SemaphoreSubmitInfo],
        signals: &[vk::SemaphoreSubmitInfo],
    ) -> Result<()> {
        let device = &self.device;
        fault::may_fail_with(vk::Result::ERROR_DEVICE_LOST).called("vkQueueSubmit2")?;
        // SAFETY: the buffer is recording.
        unsafe { device.raw.end_command_buffer(commands.raw) }.called("vkEndCommandBuffer")?;

        let command_buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(commands.raw)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(waits)
            .command_buffer_infos(&command_buffers)
            .signal_semaphore_infos(signals);
        let queue = lock(&device.queue);
        // SAFETY: the queue is locked, and the value for the timeline is greater than any before it.
        unsafe { device.raw.queue_submit2(*queue, &[info], vk::Fence::null()) }.called("vkQueueSubmit2")
    }
}

/// Describes a semaphore that is waited for before `stage`, or is signalled after it.
fn semaphore_at(semaphore: vk::Semaphore, stage: vk::PipelineStageFlags2) -> vk::SemaphoreSubmitInfo<'static> {
    vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage)
}

impl Frame {
    fn new(device: &Arc<Device>) -> Result<Self> {
        Ok(Self { commands: Commands::new(device)?, queries: Queries::new(device)?, staging: Staging::new(device)? })
    }

    /// Records a pass under a debug label, and times it on the device.
    pub fn pass<T>(&mut self, name: &'static CStr, record: impl FnOnce(&mut Self) -> T) -> T {
        self.commands.begin_label(name);
        let result = record(self);
        self.commands.end_label();
        self.queries.mark(&self.commands, name);
        result
    }

    /// Counts the primitives that `draw` sends to the clipper, if the device can. Only a frame's first call counts.
    pub fn count_primitives<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        let is_counting = self.queries.begin_count(&self.commands);
        let result = draw(self);
        if is_counting {
            self.queries.end_count(&self.commands);
        }
        result
    }

    /// Places `parts` end to end where this frame's commands can read them as uniforms, vertices or indices.
    /// The range is good for this frame only, since a later one writes over it.
    pub fn stream(&self, parts: &[&[u8]]) -> Result<BufferRange> {
        self.staging.stream(parts)
    }

    /// Creates a device-local vertex and index buffer that holds `parts` end to end. It must not be drawn until
    /// [`finish_uploads`](Self::finish_uploads) has been called.
    pub fn upload_geometry(&self, name: &str, parts: &[&[u8]]) -> Result<Buffer> {
        self.staging.upload_geometry(&self.commands, name, parts)
    }

    /// Creates an image that later commands can sample. `texels` holds each mip level in turn, with all its layers.
    pub fn upload_texture(&self, name: &str, shape: ImageShape, texels: &[u8]) -> Result<Image> {
        self.staging.upload_texture(&self.commands, name, shape, texels)
    }

    /// Sends more of an image, and subtracts the bytes that were sent from `allowance`.
    pub fn continue_upload(&self, upload: &mut GradualUpload, allowance: &mut u64) -> Result<()> {
        upload.advance(&self.staging, &self.commands, allowance)
    }

    /// Makes the buffers uploaded so far visible to draws, with one barrier for all.
    pub fn finish_uploads(&self) {
        self.staging.finish_geometry_uploads(&self.commands);
    }
}
