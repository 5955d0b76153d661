//! Turns the failures of Vulkan and of the allocator into the crate's errors.

use crate::support::error::{Error, Result};
use ash::vk;
use gpu_allocator::AllocationError;

/// Converts the result of a Vulkan call, which by itself does not say which call it came from.
pub trait Called<T> {
    /// Names the Vulkan function that gave this result.
    fn called(self, function: &str) -> Result<T>;
}

impl<T> Called<T> for Result<T, vk::Result> {
    fn called(self, function: &str) -> Result<T> {
        self.map_err(|result| error_of(function, result))
    }
}

/// The error for a call of `function` that failed with `result`.
pub fn error_of(function: &str, result: vk::Result) -> Error {
    let error = match result {
        vk::Result::ERROR_DEVICE_LOST => Error::DeviceLost,
        vk::Result::ERROR_SURFACE_LOST_KHR => Error::SurfaceLost,
        vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => Error::OutOfMemory,
        _ => return Error::System(format!("{function} failed with {result:?}; try another `device`")),
    };
    // Programs match on these three errors, which hold no text, so the function's name goes to the log instead.
    tracing::warn!("{function} failed with {result:?}");
    error
}

impl From<AllocationError> for Error {
    fn from(error: AllocationError) -> Self {
        match error {
            AllocationError::OutOfMemory => error_of("vkAllocateMemory", vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
            _ => Self::System(format!("vkAllocateMemory failed: {error}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_names_its_call() {
        let result: Result<(), vk::Result> = Err(vk::Result::ERROR_UNKNOWN);
        let error = result.called("vkCreateImage").unwrap_err();
        assert!(error.to_string().starts_with("vkCreateImage failed with ERROR_UNKNOWN"));
    }
}
