//! Frames in flight: while the device draws one, the next is recorded.
//!
//! A `Frame` holds what cannot be used again until the device has finished with it: command buffers, query pools
//! and streamed data. Frames go round a cycle, and each step moves the `Frame` to a new owner, so the caller cannot
//! touch one that the device is working on:
//!
//! ```text
//!          begin                              submit                 wait
//! idle ───────────► recording (the caller's) ────────► in flight ───────────► idle
//! ```
//!
//! A frame begins with uploads, which the caller's caches count as done once they are recorded. So a frame that fails is
//! not dropped but [abandoned](Frames::abandon), which still submits all that came before its checkpoint.

use super::commands::Commands;
use super::device::{Device, IN_FLIGHT};
use super::error::Called;
use super::fault;
use super::memory::{Buffer, BufferRange, Image, ImageShape};
use super::pools::{GeometryRange, ImageKind, PooledImage, Pools};
use super::queries::{Measured, Queries};
use super::staging::{Staged, Stager, StagingRing};
use super::stream::StreamBuffer;
use super::swapchain::Acquired;
use super::upload::{GradualUpload, TEXTURE_USAGE, UploadBatch, create_geometry_buffer};
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use ash::vk;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Instant;

/// A frame being recorded. Dropping it instead of submitting it loses all its commands.
pub struct Frame {
    pub commands: Commands,
    pub queries: Queries,
    pub pools: Arc<Pools>,
    stream: StreamBuffer,
    ring: Arc<StagingRing>,
    /// This is in a cell, so that whoever shares the frame can upload.
    uploads: RefCell<UploadBatch>,
    /// The number of passes that had been timed at the checkpoint.
    passes_at_checkpoint: usize,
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
    pub pools: Arc<Pools>,
    ring: Arc<StagingRing>,
    /// Whether a frame could not be submitted. Its uploads are then lost, so no later frame could be trusted.
    has_lost_uploads: bool,
}

impl Frames {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let ring = Arc::new(StagingRing::new(device)?);
        let pools = Arc::new(Pools::new(device));
        let idle = (0..IN_FLIGHT).map(|_| Frame::new(device, &pools, &ring)).collect::<Result<_>>()?;
        Ok(Self {
            device: Arc::clone(device),
            in_flight: VecDeque::with_capacity(IN_FLIGHT),
            idle,
            measured: Measured::default(),
            pools,
            ring,
            has_lost_uploads: false,
        })
    }

    /// Lets other threads stage data for these frames to upload.
    pub fn stager(&self) -> Stager {
        self.ring.stager()
    }

    /// Waits until at most `max_in_flight` frames are unfinished. `on_finished` is given the measurements of each
    /// frame that was waited for.
    pub fn wait(&mut self, max_in_flight: usize, mut on_finished: impl FnMut(&Measured)) -> Result<()> {
        let _span = tracing::info_span!("wait for the device").entered();
        while self.in_flight.len() > max_in_flight {
            let Some(mut oldest) = self.in_flight.pop_front() else { break };
            self.device.wait_for(oldest.number)?;
            oldest.frame.uploads.get_mut().release_staging();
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
        if self.has_lost_uploads {
            return Err(Error::System("an earlier frame could not be submitted; make a new renderer".into()));
        }
        if self.in_flight.len() == IN_FLIGHT {
            self.wait(IN_FLIGHT - 1, |_| ())?;
        }
        let mut frame = match self.idle.pop() {
            Some(frame) => frame,
            // A frame that was dropped never comes back, so another takes its place.
            None => Frame::new(&self.device, &self.pools, &self.ring)?,
        };
        frame.stream.reset();
        // SAFETY: an idle frame is new, or has been waited for.
        unsafe { frame.commands.start_recording()? };
        frame.queries.begin(&frame.commands);
        Ok(frame)
    }

    /// Sends a frame to the device. A frame that draws to a swapchain image must be given it as `acquired`.
    pub fn submit(&mut self, mut frame: Frame, acquired: Option<&Acquired>) -> Result<()> {
        let _span = tracing::info_span!("submit").entered();
        self.has_lost_uploads = true;
        frame.finish_uploads();
        let buffers = frame.commands.finish()?;
        self.send(frame, buffers, acquired)
    }

    /// Gives up a frame that has failed. What it recorded before its [checkpoint](Frame::checkpoint), or all that it
    /// recorded if it never got that far, is still sent to the device.
    pub fn abandon(&mut self, mut frame: Frame) -> Result<()> {
        self.has_lost_uploads = true;
        frame.checkpoint()?;
        frame.queries.keep_only(frame.passes_at_checkpoint);
        // Uploads that were listed after the checkpoint are lost with the commands there.
        frame.uploads.get_mut().forget_unrecorded();
        let buffer = frame.commands.finish_at_checkpoint()?;
        self.send(frame, [buffer], None)
    }

    fn send<const N: usize>(
        &mut self,
        frame: Frame,
        buffers: [vk::CommandBuffer; N],
        acquired: Option<&Acquired>,
    ) -> Result<()> {
        let number = self.device.current_frame();
        let buffers = buffers.map(|buffer| vk::CommandBufferSubmitInfo::default().command_buffer(buffer));
        // The timeline is signalled after all stages, since the host takes it to mean that the frame uses nothing.
        let finished = semaphore_at(self.device.timeline, vk::PipelineStageFlags2::ALL_COMMANDS).value(number);
        match acquired {
            None => self.queue(&buffers, &[], &[finished])?,
            Some(acquired) => {
                // Only colour output touches the image, so uploads and vertex work need not wait for it to be free.
                let stage = vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT;
                let available = semaphore_at(acquired.available, stage);
                let drawn = semaphore_at(acquired.drawn, stage);
                self.queue(&buffers, &[available], &[finished, drawn])?;
            }
        }
        self.has_lost_uploads = false;
        self.device.advance_frame();
        frame.commands.stop_recording();
        self.in_flight.push_back(SubmittedFrame { frame, number, submitted_at: Instant::now() });
        Ok(())
    }

    /// Puts command buffers on the queue, between the semaphores that they wait for and signal.
    fn queue(
        &self,
        buffers: &[vk::CommandBufferSubmitInfo],
        waits: &[vk::SemaphoreSubmitInfo],
        signals: &[vk::SemaphoreSubmitInfo],
    ) -> Result<()> {
        let device = &self.device;
        fault::may_fail_with(vk::Result::ERROR_DEVICE_LOST).called("vkQueueSubmit2")?;
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(waits)
            .command_buffer_infos(buffers)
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
    fn new(device: &Arc<Device>, pools: &Arc<Pools>, ring: &Arc<StagingRing>) -> Result<Self> {
        Ok(Self {
            commands: Commands::new(device)?,
            queries: Queries::new(device)?,
            pools: Arc::clone(pools),
            stream: StreamBuffer::new(device)?,
            ring: Arc::clone(ring),
            uploads: RefCell::default(),
            passes_at_checkpoint: 0,
        })
    }

    /// Makes sure that all that has been recorded so far reaches the device, even if the frame is later
    /// [abandoned](Frames::abandon). Only a frame's first call counts, and it must not be inside a pass.
    pub fn checkpoint(&mut self) -> Result<()> {
        if !self.commands.has_passed_checkpoint() {
            self.finish_uploads();
            self.passes_at_checkpoint = self.queries.marked_passes();
        }
        self.commands.pass_checkpoint()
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
        self.stream.write(parts)
    }

    /// Creates a device-local vertex and index buffer that holds `parts` end to end. Like every upload, it must not be
    /// used until [`finish_uploads`](Self::finish_uploads) has been called.
    pub fn upload_geometry(&self, name: &str, parts: &[&[u8]]) -> Result<Buffer> {
        let source = self.ring.write(parts)?;
        let size = source.range.size;
        let buffer = create_geometry_buffer(self.commands.device(), name, size)?;
        self.uploads.borrow_mut().add_geometry(source, BufferRange { buffer: buffer.clone(), offset: 0, size });
        Ok(buffer)
    }

    /// The same for geometry that changes now and then. It writes over `spare` if that has room, and otherwise makes a
    /// buffer with room to grow. This frame must not draw what `spare` held.
    pub fn replace_geometry(&self, spare: Option<Buffer>, name: &str, parts: &[&[u8]]) -> Result<BufferRange> {
        let source = self.ring.write(parts)?;
        let size = source.range.size;
        let buffer = match spare {
            Some(buffer) if buffer.size >= size => buffer,
            _ => create_geometry_buffer(self.commands.device(), name, size + size / 2)?,
        };
        let range = BufferRange { buffer, offset: 0, size };
        self.uploads.borrow_mut().add_geometry(source, range.clone());
        Ok(range)
    }

    /// Creates an image to be sampled. `texels` holds each mip level in turn, with all its layers.
    pub fn upload_texture(&self, name: &str, shape: ImageShape, texels: &[u8]) -> Result<Image> {
        let source = self.ring.write(&[texels])?;
        let image = Image::new(self.commands.device(), name, shape, TEXTURE_USAGE)?;
        self.uploads.borrow_mut().add_image(source, &image)?;
        Ok(image)
    }

    /// Writes over all of an image that [`upload_texture`](Self::upload_texture) has made.
    pub fn refill_texture(&self, image: &Image, texels: &[u8]) -> Result<()> {
        let source = self.ring.write(&[texels])?;
        self.uploads.borrow_mut().add_image(source, image)
    }

    /// Fills an image from the pools with staged texels.
    pub fn upload_pooled_texture(&self, kind: ImageKind, texels: Staged) -> Result<PooledImage> {
        let source = self.ring.accept(texels)?;
        let image = PooledImage::take(&self.pools, kind)?;
        self.uploads.borrow_mut().add_image(source, &image)?;
        Ok(image)
    }

    /// Fills a range of a shared buffer with staged vertices and indices.
    pub fn upload_pooled_geometry(&self, bytes: Staged) -> Result<GeometryRange> {
        let source = self.ring.accept(bytes)?;
        let range = GeometryRange::take(&self.pools, source.range.size)?;
        self.uploads.borrow_mut().add_geometry(source, BufferRange::clone(&range));
        Ok(range)
    }

    /// Sends more of an image, and subtracts the bytes that were sent from `allowance`.
    pub fn continue_upload(&self, upload: &mut GradualUpload, allowance: &mut u64) -> Result<()> {
        upload.advance(&self.ring, &mut self.uploads.borrow_mut(), &self.commands, allowance)
    }

    /// Records the uploads that have been asked for so far, with two barriers for them all.
    pub fn finish_uploads(&self) {
        self.uploads.borrow_mut().record(&self.commands);
    }
}
