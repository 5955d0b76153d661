//! What stored values mean in metres.

/// Metres are `offset + scale * value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Units {
    pub scale: f64,
    pub offset: f64,
}

impl Units {
    pub fn metres(self, value: f32) -> f64 {
        self.offset + self.scale * f64::from(value)
    }

    /// The stored value that stands for an elevation.
    pub fn value(self, metres: f64) -> f32 {
        ((metres - self.offset) / self.scale) as f32
    }

    /// The units that apply these first, then multiply by `scale`, and then add `offset`.
    pub fn then(self, scale: f64, offset: f64) -> Self {
        Self { scale: self.scale * scale, offset: self.offset * scale + offset }
    }
}
