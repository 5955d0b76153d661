//! sRGB encoding, by formula and by table.

use std::sync::LazyLock;

pub fn to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

pub fn to_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

/// Tables between 8-bit sRGB and linear light.
pub struct SrgbTables {
    linear: [f32; 256],
    encoded: Vec<u8>,
}

/// Enough steps that the darkest 8-bit level spans five of them.
const STEPS: usize = 16383;

pub static SRGB: LazyLock<SrgbTables> = LazyLock::new(|| SrgbTables {
    linear: std::array::from_fn(|level| to_linear(level as f32 / 255.0)),
    encoded: (0..=STEPS).map(|step| (to_srgb(step as f32 / STEPS as f32) * 255.0).round() as u8).collect(),
});

impl SrgbTables {
    #[inline]
    pub fn decode(&self, level: u8) -> f32 {
        self.linear[usize::from(level)]
    }

    #[inline]
    pub fn encode(&self, linear: f32) -> u8 {
        self.encoded[((linear * STEPS as f32 + 0.5) as usize).min(STEPS)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_survives_a_round_trip() {
        assert!((0..=255).all(|level| SRGB.encode(SRGB.decode(level)) == level));
        assert_eq!([SRGB.encode(0.5), SRGB.encode(-1.0), SRGB.encode(7.0)], [188, 0, 255]);
    }
}
