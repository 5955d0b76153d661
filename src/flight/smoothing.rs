//! Filters for values at equal intervals of time. Beyond either end, the value at that end goes on.

use std::f64::consts::PI;
use std::ops::{Add, Mul};

/// Rises from 0 to 1 as `t` does, and is level at both ends and beyond them.
pub fn smoothstep(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Each value's mean with those up to `reach` away, weighted by a Hann window.
pub fn blurred<T: Copy + Default + Add<Output = T> + Mul<f64, Output = T>>(values: &[T], reach: usize) -> Vec<T> {
    // These weights add up to one.
    let half_width = (reach + 1) as f64;
    let weight = |tap: usize| (1.0 + (PI * (tap as f64 - reach as f64) / half_width).cos()) / (2.0 * half_width);
    let weights: Vec<_> = (0..=2 * reach).map(weight).collect();

    let mean_round = |index: usize| {
        let mut sum = T::default();
        for (tap, &weight) in weights.iter().enumerate() {
            sum = sum + values[(index + tap).saturating_sub(reach).min(values.len() - 1)] * weight;
        }
        sum
    };
    (0..values.len()).map(mean_round).collect()
}

/// A smooth curve that is nowhere below the values. Each is spread `reach` each way, and then blurred as far.
pub fn envelope(values: &[f64], reach: usize) -> Vec<f64> {
    let greatest_round = |index: usize| {
        let near = &values[index.saturating_sub(reach)..values.len().min(index + reach + 1)];
        near.iter().copied().fold(f64::MIN, f64::max)
    };
    let spread: Vec<_> = (0..values.len()).map(greatest_round).collect();
    blurred(&spread, reach)
}
