//! Makes a Vulkan call fail on purpose, so that recovery can be tested on a healthy device.
//!
//! `RELIEVO_INJECT=device-lost:20` fails the twentieth submission. The other kinds are
//! `surface-lost` (acquiring an image) and `out-of-memory` (allocating). `20+` fails from then on.

use ash::vk;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

struct Injection {
    result: vk::Result,
    calls_to_fail: std::ops::RangeInclusive<u64>,
    calls: AtomicU64,
}

static INJECTION: LazyLock<Option<Injection>> = LazyLock::new(|| {
    let text = std::env::var("RELIEVO_INJECT").ok()?;
    let (kind, call) = text.split_once(':')?;
    let result = match kind {
        "device-lost" => vk::Result::ERROR_DEVICE_LOST,
        "surface-lost" => vk::Result::ERROR_SURFACE_LOST_KHR,
        "out-of-memory" => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
        _ => return None,
    };
    let first = call.trim_end_matches('+').parse().ok()?;
    let last = if call.ends_with('+') { u64::MAX } else { first };
    Some(Injection { result, calls_to_fail: first..=last, calls: AtomicU64::new(1) })
});

/// Marks a call that can fail with `result`.
pub fn may_fail_with(result: vk::Result) -> Result<(), vk::Result> {
    let injection = INJECTION.as_ref().filter(|injection| injection.result == result);
    let due = injection.is_some_and(|due| due.calls_to_fail.contains(&due.calls.fetch_add(1, Ordering::Relaxed)));
    if due { Err(result) } else { Ok(()) }
}
