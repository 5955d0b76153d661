//! Vulkan by hand. Knows no terrain, and holds all of the crate's `unsafe`.
//!
//! Two rules make the safe functions here sound. Every object keeps its [`Device`] alive. And
//! dropping an object only retires it: it is destroyed once the timeline semaphore shows that every
//! frame that could have used it has finished. What is left to callers is what the validation layer
//! checks: that formats, layouts and ranges agree with each other.

#![allow(unsafe_code)]

pub mod adapter;
pub mod commands;
pub mod descriptors;
pub mod device;
mod fault;
pub mod frames;
pub mod instance;
pub mod memory;
pub mod overlay;
pub mod owned;
pub mod pipeline;
pub mod queries;
pub mod quirks;
pub mod swapchain;
pub mod target;
pub mod upload;

pub use device::Device;

use crate::support::error::Error;
use ash::vk;

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost,
            vk::Result::ERROR_SURFACE_LOST_KHR => Self::SurfaceLost,
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => Self::OutOfMemory,
            _ => Self::System(format!("the Vulkan driver failed with {result:?}; try another --device")),
        }
    }
}
