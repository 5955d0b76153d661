//! Vulkan, managed by hand. This module knows nothing of terrain, and holds all of the crate's `unsafe`.
//!
//! # Where to start
//!
//! 1. `instance`, `adapter` and `device` open Vulkan, choose a physical device, and create the logical one.
//! 2. `owned` and `retired` decide when an object is destroyed.
//! 3. `frames` is the loop: wait, begin, record, submit. `commands` records, and `usage` makes its barriers.
//! 4. `memory`, `descriptors` and `pipeline` make what a draw needs, and `builder` compiles on other threads. Data
//!    reaches the device by `stream`, or by `staging` and `upload`. `pools` recycles what streaming would otherwise create.
//! 5. A frame is drawn to a `target`, and then is either read back or presented by the `swapchain`.
//!
//! # Synchronisation
//!
//! There is one queue, and each frame is one submission to it. Three mechanisms order the work.
//!
//! - **The host waits for the device through one timeline semaphore.** Frames are numbered from 1, and frame `n`
//!   sets the semaphore to `n` when it finishes. There are no fences. "May I destroy this?", "may I write over this?"
//!   and "may I read this?" all come down to "has frame `n` finished?".
//! - **Commands wait for each other through pipeline barriers.** A barrier covers all that was submitted to the queue
//!   before it, so it also orders a frame after earlier ones. Nothing tracks the state of a resource: the caller
//!   says how it was last used and how it will be used next.
//! - **The queue and the presentation engine wait for each other through binary semaphores**, since acquiring and
//!   presenting cannot use a timeline.
//!
//! The host records one frame while the device draws the one before:
//!
//! ```text
//! host      | record 1 | record 2 | wait for 1 | record 3 | wait for 2 | record 4 |
//! device               | draw 1                | draw 2                | draw 3
//! timeline  0                                  1                       2
//! ```
//!
//! # Ownership
//!
//! Rust drops an object when the host has finished with it, but the device may still be a frame or two behind.
//! These rules close that gap, and make the safe functions here sound:
//!
//! - Every object keeps its device alive, and a descriptor set keeps what it refers to.
//! - Dropping an object only *retires* it: the object joins a queue, with the number of the current frame. It is
//!   destroyed once that frame has finished, since no later frame can have used it.
//! - Commands can be recorded only through a `Frame`, which submitting consumes. A device records one frame at a
//!   time, so "the current frame" has one meaning.
//! - The host reads device-written memory only through a `ReadBack`, after its frame has finished.
//!
//! What is left to callers is what the validation layer checks: that formats, layouts and ranges agree.
//!
//! # Where the device is idled
//!
//! An ordinary frame never idles the device. `Device::drain` calls `vkDeviceWaitIdle` in three cases:
//!
//! - A `Swapchain` is dropped, since the timeline does not show when its presents have finished.
//! - A swapchain is rebuilt while too many replaced ones still wait for their presents.
//! - The `Device` is dropped.
//!
//! Besides these, egui's renderer idles the queue whenever `overlay` gives it a changed texture.

#![allow(unsafe_code)]

pub mod adapter;
pub mod builder;
pub mod calls;
pub mod commands;
pub mod descriptors;
pub mod device;
mod device_setup;
mod error;
mod fault;
pub mod format;
pub mod frames;
mod image_shape;
pub mod image_table;
mod indexing;
pub mod instance;
mod loader;
pub mod memory;
#[cfg(feature = "viewer")]
pub mod overlay;
pub mod owned;
pub mod pipeline;
mod pipeline_cache;
pub mod pools;
pub mod queries;
pub mod quirks;
mod retired;
pub mod staging;
mod stream;
pub mod surface;
pub mod swapchain;
pub mod target;
#[cfg(test)]
mod tests;
pub mod upload;
mod usage;
