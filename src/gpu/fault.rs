//! Makes a Vulkan call fail on purpose, so that recovery can be tested on a healthy device.
//!
//! `RELIEVO_INJECT=device-lost:20` fails the twentieth submission, and `device-lost:20+` fails every one from then
//! on. The other kinds are `surface-lost`, for acquiring an image, and `out-of-memory`, for allocating.

use ash::vk;
use std::ops::RangeInclusive;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// The failure that the environment asks for.
struct Injection {
    result: vk::Result,
    /// The calls that fail, numbered from 1 among those that can fail with `result`.
    calls_to_fail: RangeInclusive<u64>,
    /// The number of the next such call.
    next_call: AtomicU64,
}

static INJECTION: LazyLock<Option<Injection>> = LazyLock::new(Injection::from_environment);

impl Injection {
    /// Returns `None` if the variable is not set, or is not understood.
    fn from_environment() -> Option<Self> {
        let text = std::env::var("RELIEVO_INJECT").ok()?;
        let (kind, calls) = text.split_once(':')?;
        let result = match kind {
            "device-lost" => vk::Result::ERROR_DEVICE_LOST,
            "surface-lost" => vk::Result::ERROR_SURFACE_LOST_KHR,
            "out-of-memory" => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
            _ => return None,
        };
        let first = calls.trim_end_matches('+').parse().ok()?;
        let last = if calls.ends_with('+') { u64::MAX } else { first };
        Some(Self { result, calls_to_fail: first..=last, next_call: AtomicU64::new(1) })
    }
}

/// Goes before a Vulkan call that can fail with `result`. It counts the call, and fails if that was asked for.
pub fn may_fail_with(result: vk::Result) -> Result<(), vk::Result> {
    let Some(injection) = INJECTION.as_ref() else { return Ok(()) };
    if injection.result != result {
        return Ok(());
    }
    let call = injection.next_call.fetch_add(1, Ordering::Relaxed);
    if injection.calls_to_fail.contains(&call) { Err(result) } else { Ok(()) }
}
