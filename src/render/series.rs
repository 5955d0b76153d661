//! A time that is measured in each frame, and the figures that sum it up.

use serde::Serialize;

/// Room for an hour or so of frames, so that frames do not allocate.
const RESERVED_FRAMES: usize = 1 << 18;
/// So many of the last values make a figure that is steady enough to read while it changes.
const RECENT_FRAMES: usize = 12;

/// One value for each frame, in milliseconds.
#[derive(Clone, Debug)]
pub struct Series {
    pub values: Vec<f32>,
}

/// Milliseconds, rounded to four places. A series with no values has zeros.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct SeriesSummary {
    pub mean: f64,
    /// The median.
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

impl Default for Series {
    fn default() -> Self {
        Self { values: Vec::with_capacity(RESERVED_FRAMES) }
    }
}

impl Series {
    pub fn summary(&self) -> SeriesSummary {
        let mut sorted: Vec<_> = self.values.iter().copied().map(f64::from).collect();
        sorted.sort_by(f64::total_cmp);
        let nearest_rank = |share: f64| {
            let rank = (share * sorted.len() as f64).ceil() as usize;
            sorted.get(rank.saturating_sub(1)).copied().unwrap_or(0.0)
        };
        SeriesSummary {
            mean: rounded(sorted.iter().sum::<f64>() / sorted.len().max(1) as f64),
            p50: rounded(nearest_rank(0.5)),
            p99: rounded(nearest_rank(0.99)),
            max: rounded(nearest_rank(1.0)),
        }
    }

    /// The mean of the last few values.
    pub fn recent(&self) -> f32 {
        let last = &self.values[self.values.len().saturating_sub(RECENT_FRAMES)..];
        last.iter().sum::<f32>() / last.len().max(1) as f32
    }
}

fn rounded(ms: f64) -> f64 {
    // An empty sum is a negative zero, and adding zero drops its sign.
    (ms * 1e4).round() / 1e4 + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let falling = Series { values: (1..=200).rev().map(|n| n as f32).collect() };
        assert_eq!(falling.summary(), SeriesSummary { mean: 100.5, p50: 100.0, p99: 198.0, max: 200.0 });
        assert_eq!(Series::default().summary(), SeriesSummary { mean: 0.0, p50: 0.0, p99: 0.0, max: 0.0 });
    }
}
