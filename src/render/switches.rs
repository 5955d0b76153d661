//! The boolean specialisation constants of `glsl/frame.glsl`, as bits.

pub const LIGHTING: u32 = 1 << 0;
pub const FOG: u32 = 1 << 1;
pub const MATERIALS: u32 = 1 << 2;
/// Discards fragments: outside a rectangle for the ground, and by alpha for objects.
pub const CLIPPED: u32 = 1 << 3;
pub const TINTED: u32 = 1 << 4;
/// The target's format does not encode sRGB itself.
pub const ENCODE_SRGB: u32 = 1 << 5;
pub const SKY: u32 = 1 << 6;
pub const WATER: u32 = 1 << 7;
/// There is a level water surface, and the eye is above it.
pub const FLOODED: u32 = 1 << 8;
pub const SHADOWS: u32 = 1 << 9;
pub const NEAR_SHADOWS: u32 = 1 << 10;
pub const OBJECT_SHADOWS: u32 = 1 << 11;
pub const DETAIL: u32 = 1 << 12;
pub const TRANSPARENT: u32 = 1 << 13;
/// The steady uniforms are in the pipeline's constants.
pub const FOLDED: u32 = 1 << 14;
/// The ground's vertices are rounded to the rasteriser's grid.
pub const SNAPPED: u32 = 1 << 15;

/// The bits whose conditions hold.
pub fn of<const N: usize>(conditions: [(u32, bool); N]) -> u32 {
    conditions.into_iter().fold(0, |bits, (bit, holds)| if holds { bits | bit } else { bits })
}
