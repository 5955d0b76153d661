//! How much of some work one frame may do, so that the work keeps to a time of its own on any device.

/// An allowance that grows while its work proves quick, and shrinks when that proves slow.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// How much a frame may do, in the work's own unit.
    pub amount: u64,
    least: u64,
    most: u64,
    /// Whether the last frame had more to do than it was allowed.
    pub is_binding: bool,
}

impl Allowance {
    /// It starts at `least`, since nothing is known of the device yet.
    pub const fn between(least: u64, most: u64) -> Self {
        Self { amount: least, least, most, is_binding: false }
    }

    /// Fits the allowance to the milliseconds that the work took in a recent frame. Those come a frame or two late, so
    /// it does not shrink until they are well over the target, or it would swing.
    pub fn note_time(&mut self, ms: f32, target_ms: f32) {
        if ms > 2.0 * target_ms {
            self.amount = (self.amount / 2).max(self.least);
        } else if self.is_binding && ms < target_ms {
            self.amount = (self.amount * 3 / 2).min(self.most);
        }
    }
}
