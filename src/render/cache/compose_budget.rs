//! The time that a frame may spend on composing surface tiles. It is apart from that of the uploads, so that neither
//! kind of work can starve the other.

use super::allowance::Allowance;
use std::time::Duration;

/// The fewest and the most texels that a frame is allowed: one large tile, and sixty-four.
const LEAST_TEXELS: u64 = 1 << 16;
const MOST_TEXELS: u64 = 64 * LEAST_TEXELS;
/// The milliseconds of a frame that composing should take, on the processor and on the device.
const PROCESSOR_MS: f32 = 0.5;
const DEVICE_MS: f32 = 2.0;
/// A device that is slow anyway may take this share of the time that it takes to draw.
const SHARE_OF_DRAWING: f32 = 0.25;

/// What a recent frame cost.
#[derive(Clone, Copy, Default)]
pub struct ComposeTimes {
    /// The processor's time on composing.
    pub processor: Duration,
    /// The device's time on composing, and on the rest of the frame. Both are zero if it has no timestamps.
    pub device_ms: f32,
    pub other_passes_ms: f32,
}

pub struct ComposeBudget {
    /// The texels that a frame may compose.
    pub texels: Allowance,
}

impl Default for ComposeBudget {
    fn default() -> Self {
        Self { texels: Allowance::between(LEAST_TEXELS, MOST_TEXELS) }
    }
}

impl ComposeBudget {
    /// Fits the allowance to whichever of the processor and the device is further over its time.
    pub fn note(&mut self, times: ComposeTimes) {
        let processor_share = times.processor.as_secs_f32() * 1e3 / PROCESSOR_MS;
        let device_share = times.device_ms / DEVICE_MS.max(SHARE_OF_DRAWING * times.other_passes_ms);
        self.texels.note_time(processor_share.max(device_share), 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tiles that a frame comes to be allowed, on a device that always has more to compose.
    fn settled_tiles(ms_a_tile: f32, other_passes_ms: f32) -> f32 {
        let mut budget = ComposeBudget::default();
        let tiles = |budget: &ComposeBudget| budget.texels.amount as f32 / LEAST_TEXELS as f32;
        for _ in 0..40 {
            budget.texels.is_binding = true;
            let device_ms = ms_a_tile * tiles(&budget);
            budget.note(ComposeTimes { device_ms, other_passes_ms, ..ComposeTimes::default() });
        }
        tiles(&budget)
    }

    #[test]
    fn composing_keeps_to_its_time_on_a_device_of_any_speed() {
        assert_eq!(settled_tiles(0.01, 1.0), 64.0);
        assert!((10.0..=20.0).contains(&settled_tiles(0.2, 1.0)), "2 to 4 ms");
        assert!((5.0..=10.0).contains(&settled_tiles(5.0, 100.0)), "a quarter to a half of the drawing");
        assert_eq!(settled_tiles(50.0, 10.0), 1.0);
    }

    #[test]
    fn a_slow_processor_lowers_the_allowance_too() {
        let mut budget = ComposeBudget::default();
        budget.texels.amount = MOST_TEXELS;
        budget.note(ComposeTimes { processor: Duration::from_millis(3), ..ComposeTimes::default() });
        assert_eq!(budget.texels.amount, MOST_TEXELS / 2);
    }
}
