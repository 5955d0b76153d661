//! Presenting to a window, through swapchains that are replaced as the window changes.
//!
//! # Semaphores
//!
//! Two binary semaphores pass an image from the presentation engine to a frame, and back:
//!
//! ```text
//! acquire ── signals `available` ──► the frame waits, draws ── signals `drawn` ──► present waits, shows
//! ```
//!
//! A binary semaphore must not be signalled again until the wait for its last signal is over, and that decides how
//! many of each there are.
//!
//! - A frame waits for `available`, and the timeline shows when a frame has finished. So there is one `available`
//!   for each frame in flight.
//! - A present waits for `drawn`, and signals nothing. The only sign that it is over is that its image is acquired
//!   again. So there is one `drawn` for each image.
//!
//! # Replacing a swapchain
//!
//! For the same reason, a swapchain that has been replaced cannot simply be retired: the timeline does not cover the
//! presents that still wait on its semaphores. It is kept until an image that the new swapchain presented is acquired
//! again, which shows that all earlier presents are over. If the window changes so fast that this does not happen,
//! old swapchains pile up, and at a limit the device is idled to get rid of them.

mod chain;
mod choices;
mod staleness;
mod turns;

use super::device::{Device, IN_FLIGHT};
use super::error::Called;
use super::fault;
use super::memory::Image;
use super::owned::Owned;
use super::surface::Surface;
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use ash::vk;
use chain::{Chain, ChainSettings, create_semaphore};
use choices::{SrgbEncoder, choose_format, choose_present_mode, choose_size};
use glam::UVec2;
use staleness::{Outcome, Staleness};
use std::cell::Cell;
use std::sync::Arc;
use turns::Turns;

/// A hidden window may never give an image back, and input must still be read.
const ACQUIRE_TIMEOUT_NS: u64 = 500_000_000;
/// The most replaced chains that may wait for their presents. Before another joins them, the device is idled.
const MAX_OLD_CHAINS: usize = 4;

/// What presents to one surface, for as long as the surface lasts. Each `VkSwapchainKHR` in that time is a `Chain`.
pub struct Swapchain {
    /// The chain that images come from. There is none until an image is asked of a window that has some area.
    chain: Option<Chain>,
    /// The chains that have been replaced, but whose presents may still wait on their semaphores.
    old_chains: Vec<Chain>,
    /// This is a `Cell` because presenting updates it through an `Acquired`, which only shares the swapchain.
    staleness: Cell<Staleness>,
    /// The semaphores that acquiring signals.
    available: Vec<Owned<vk::Semaphore>>,
    turns: Turns,
    offered_formats: Vec<vk::SurfaceFormatKHR>,
    /// The format that the next image will have.
    format: vk::SurfaceFormatKHR,
    present_mode: vk::PresentModeKHR,
    device: Arc<Device>,
    surface: Arc<Surface>,
}

/// An image to draw to and then present. It borrows the swapchain, which therefore cannot be rebuilt meanwhile.
pub struct Acquired<'a> {
    pub image: &'a Image,
    /// The image's index in its chain.
    index: u32,
    /// The frame must wait for this semaphore, since the presentation engine may still be reading the image.
    pub(super) available: vk::Semaphore,
    /// The frame must signal this semaphore, which the present waits for.
    pub(super) drawn: vk::Semaphore,
    swapchain: &'a Swapchain,
}

impl Swapchain {
    /// Takes over a surface. If that does not offer `wanted_mode`, presents use FIFO.
    pub fn new(device: &Arc<Device>, surface: Surface, wanted_mode: vk::PresentModeKHR) -> Result<Self> {
        let offered_formats = surface.formats(device.adapter.raw)?;
        let offered_modes = surface.present_modes(device.adapter.raw)?;
        let present_mode = choose_present_mode(&offered_modes, wanted_mode);
        if present_mode != wanted_mode {
            tracing::warn!("this window has no {wanted_mode:?} present mode; using FIFO");
        }
        let available = (0..IN_FLIGHT).map(|_| create_semaphore(device, "image available")).collect::<Result<_>>()?;
        let format = choose_format(&offered_formats, SrgbEncoder::Device).ok_or(Error::SurfaceLost)?;
        Ok(Self {
            chain: None,
            old_chains: Vec::new(),
            staleness: Cell::default(),
            available,
            turns: Turns::default(),
            offered_formats,
            format,
            present_mode,
            device: Arc::clone(device),
            surface: Arc::new(surface),
        })
    }

    /// The format to draw to, given whether a plain one is preferred, which leaves sRGB encoding to the shaders. The
    /// surface may not offer the kind that is preferred.
    pub fn best_format(&self, is_plain: bool) -> vk::Format {
        let encoder = if is_plain { SrgbEncoder::Shader } else { SrgbEncoder::Device };
        choose_format(&self.offered_formats, encoder).unwrap_or(self.format).format
    }

    /// Gives the images from the next one on a format that [`best_format`](Self::best_format) has chosen.
    pub fn set_format(&mut self, format: vk::Format) {
        let choices = [SrgbEncoder::Shader, SrgbEncoder::Device].map(|by| choose_format(&self.offered_formats, by));
        if let Some(choice) = choices.into_iter().flatten().find(|choice| choice.format == format)
            && choice != self.format
        {
            self.format = choice;
            self.staleness.get_mut().is_stale = true;
        }
    }

    /// Takes the next image, from a new chain if the window has changed, or returns `None` if there is nothing to
    /// draw to now. A frame must draw to the image before the next is taken, so that its semaphore is waited for.
    pub fn acquire(&mut self, window_size: UVec2) -> Result<Option<Acquired<'_>>> {
        let _span = tracing::info_span!("acquire").entered();
        fault::may_fail_with(vk::Result::ERROR_SURFACE_LOST_KHR).called("vkAcquireNextImageKHR")?;

        let fits_window = self.chain.as_ref().is_some_and(|chain| chain.window_size == window_size);
        if !fits_window {
            self.staleness.get_mut().is_stale = true;
        }
        if self.is_stale() {
            self.rebuild(window_size)?;
        }
        // A window with no area cannot have a new chain, and so stays stale.
        if self.is_stale() {
            return Ok(None);
        }
        let available = self.wait_for_free_semaphore()?;
        let Some(chain) = &self.chain else { return Ok(None) };
        let functions = &self.device.swapchain_functions;
        // SAFETY: the frame that last waited on this semaphore has finished.
        let result =
            unsafe { functions.acquire_next_image(chain.raw(), ACQUIRE_TIMEOUT_NS, available, vk::Fence::null()) };
        self.note_result("vkAcquireNextImageKHR", result.map(|(_, is_suboptimal)| is_suboptimal))?;
        let Ok((index, _)) = result else { return Ok(None) };

        // An image that comes back has been shown, and so have all that were presented before it.
        if chain.was_presented(index) {
            self.old_chains.clear();
        }
        let chain_image = &chain.images[index as usize];
        Ok(Some(Acquired {
            image: &chain_image.image,
            index,
            available,
            drawn: chain_image.drawn.raw,
            swapchain: self,
        }))
    }

    /// Whether presents wait for the display.
    pub fn is_paced(&self) -> bool {
        self.present_mode == vk::PresentModeKHR::FIFO
    }

    /// Whether the last picture did not fit the window, so that another is needed.
    pub fn is_stale(&self) -> bool {
        self.staleness.get().is_stale
    }

    /// The `available` semaphore whose turn it is, once the last frame to use it has finished.
    fn wait_for_free_semaphore(&mut self) -> Result<vk::Semaphore> {
        let turn = self.turns.next(self.device.current_frame() - 1);
        self.device.wait_for(turn.free_after)?;
        Ok(self.available[turn.semaphore].raw)
    }

    /// Notes what an acquire or a present says about the chain. `result` holds whether the chain was suboptimal.
    /// This fails only for an error that neither a new chain nor another try would mend.
    fn note_result(&self, function: &str, result: Result<bool, vk::Result>) -> Result<()> {
        let outcome = match result {
            Ok(false) => Outcome::Optimal,
            Ok(true) => Outcome::Suboptimal,
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => Outcome::OutOfDate,
            Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => return Ok(()),
            Err(error) => return Err(error).called(function),
        };
        self.staleness.set(self.staleness.get().after(outcome));
        Ok(())
    }

    /// Replaces the chain with one that fits the window. It does nothing while the window has no area.
    fn rebuild(&mut self, window_size: UVec2) -> Result<()> {
        let capabilities = self.surface.capabilities(self.device.adapter.raw)?;
        let Some(image_size) = choose_size(&capabilities, window_size) else { return Ok(()) };

        if self.old_chains.len() >= MAX_OLD_CHAINS {
            self.device.drain();
            self.old_chains.clear();
        }
        // Vulkan lets no more images be acquired from the old swapchain, even if creating the new one fails.
        let mut old_swapchain = vk::SwapchainKHR::null();
        let old_chain = self.chain.take();
        if let Some(old_chain) = old_chain {
            old_swapchain = old_chain.raw();
            self.old_chains.push(old_chain);
        }

        let settings = ChainSettings {
            capabilities,
            format: self.format,
            present_mode: self.present_mode,
            image_size,
            window_size,
            old_swapchain,
        };
        self.chain = Some(Chain::new(&self.device, &self.surface, &settings)?);
        self.staleness.set(self.staleness.get().after_rebuild());
        Ok(())
    }
}

impl Acquired<'_> {
    /// Queues the image to be shown. The frame that drew it must have been submitted.
    pub fn present(self) -> Result<()> {
        let _span = tracing::info_span!("present").entered();
        let device = &self.swapchain.device;
        let Some(chain) = &self.swapchain.chain else { return Ok(()) };

        let wait_semaphores = [self.drawn];
        let swapchains = [chain.raw()];
        let image_indices = [self.index];
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&wait_semaphores)
            .swapchains(&swapchains)
            .image_indices(&image_indices);
        // SAFETY: the image was acquired from this swapchain, and the queue is locked during the call.
        let result = unsafe { device.swapchain_functions.queue_present(*lock(&device.queue), &info) };

        chain.mark_presented(self.index);
        self.swapchain.note_result("vkQueuePresentKHR", result)
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // Dropping the chains only retires them. Idling the device then waits for their presents, which the timeline
        // cannot, and destroys them at once, so that the window is free for another swapchain.
        self.chain = None;
        self.old_chains.clear();
        self.device.drain();
    }
}
