//! The sRGB transfer function, by formula and by table.

use std::sync::LazyLock;

/// The encoding table divides linear light from 0 to 1 into this many steps. That is enough for the darkest 8-bit
/// level to span five of them.
const LINEAR_STEPS: usize = 16383;

/// Decodes an sRGB value from 0 to 1 into linear light.
pub fn to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

/// Encodes linear light from 0 to 1 as an sRGB value.
pub fn to_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

/// Tables between 8-bit sRGB and linear light, for loops over texels.
pub struct SrgbTables {
    /// The linear light of each 8-bit level.
    linear: [f32; 256],
    /// The 8-bit level of each step of linear light.
    encoded: Vec<u8>,
}

pub static SRGB: LazyLock<SrgbTables> = LazyLock::new(SrgbTables::new);

impl SrgbTables {
    fn new() -> Self {
        let decode_level = |level: usize| to_linear(level as f32 / 255.0);
        let encode_step = |step: usize| (to_srgb(step as f32 / LINEAR_STEPS as f32) * 255.0).round() as u8;
        Self { linear: std::array::from_fn(decode_level), encoded: (0..=LINEAR_STEPS).map(encode_step).collect() }
    }

    /// The linear light, from 0 to 1, of an 8-bit level.
    #[inline]
    pub fn decode(&self, level: u8) -> f32 {
        self.linear[usize::from(level)]
    }

    /// The 8-bit level of linear light, which is clamped to the range from 0 to 1.
    #[inline]
    pub fn encode(&self, linear: f32) -> u8 {
        let nearest_step = (linear * LINEAR_STEPS as f32 + 0.5) as usize;
        self.encoded[nearest_step.min(LINEAR_STEPS)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_survives_a_round_trip() {
        for level in 0..=255 {
            assert_eq!(SRGB.encode(SRGB.decode(level)), level);
        }
        assert_eq!(SRGB.encode(0.5), 188);
        assert_eq!(SRGB.encode(-1.0), 0);
        assert_eq!(SRGB.encode(7.0), 255);
    }
}
