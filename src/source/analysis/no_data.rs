//! Finds marks of no data that a file uses but does not declare.
//!
//! The rule is that one of the usual marks is no data if it stands far from all the ground. [`measure`] applies it to
//! every value of a file. [`estimate`] applies it to a sample, and allows for what a sample hides.

use super::statistics::Statistics;
use crate::options::BakeOptions;
use crate::source::context::Context;
use crate::source::raster::{Derived, HeightRaster, Raster, Window};
use crate::support::error::Result;
use std::path::Path;
use std::sync::Arc;

/// Marks that programs use for "no data" and then fail to declare.
const USUAL_MARKS: [f32; 6] = [-9999.0, -32767.0, -32768.0, -99999.0, -999999.0, 65535.0];
/// Real ground that reaches a mark has other ground closer to it than this, in the file's own units.
const FAR_FROM_MARK: f32 = 2000.0;
/// Overviews blend an undeclared mark with the ground beside it. At each end of a sample that shows a mark, one value
/// in this many is suspected of being such a blend.
const BLENDED_ONE_IN: usize = 20;

/// A file's heights, with any undeclared mark turned into voids.
pub struct MaskedHeights {
    pub heights: HeightRaster,
    /// They are of the values that are left.
    pub statistics: Statistics,
    /// The mark that was found.
    pub mark: Option<f32>,
}

impl MaskedHeights {
    /// Heights in which no mark was found.
    pub fn unmarked(heights: &Arc<dyn Raster<f32>>, statistics: Statistics) -> Self {
        Self { heights: Box::new(Arc::clone(heights)), statistics, mark: None }
    }
}

/// The marks to look for in a file. Shades of grey and packed colours have none, and nor has a file whose mark is given.
pub fn suspected_marks(is_image: bool, options: &BakeOptions) -> &'static [f32] {
    if is_image || options.encoding.is_some() || options.no_data.is_some() { &[] } else { &USUAL_MARKS }
}

pub fn warn_of_mark(path: &Path, mark: f32, context: &Context) {
    let advice = "it is taken as no data; name the right mark with `no_data`";
    context.warn_about(path, format_args!("{mark} stands far from every other value, so {advice}"));
}

/// Reads all the heights, and reads them again if one of `suspects` is their lowest or highest value.
/// `name` and `stage` are as for [`Statistics::measure`].
pub fn measure(
    heights: &Arc<dyn Raster<f32>>,
    suspects: &[f32],
    name: &str,
    stage: &str,
    context: &Context,
) -> Result<MaskedHeights> {
    let statistics = Statistics::measure(heights, name, stage, context)?;
    if let Some(mark) = statistics.range().into_iter().find(|extreme| suspects.contains(extreme)) {
        let masked = with_voids_where(heights, move |value| value == mark);
        let ground = Statistics::measure(&*masked, &format!("{name}-unmarked"), stage, context)?;
        if stands_far(mark, ground.range()) {
            return Ok(MaskedHeights { heights: masked, statistics: ground, mark: Some(mark) });
        }
    }
    Ok(MaskedHeights::unmarked(heights, statistics))
}

/// Goes by a `sample` of the heights, or of a file like theirs, and reads nothing.
///
/// A mark may lie between the samples, so every suspect that stands far from the ground is masked, whether it was seen
/// or not. Where one was seen, so are the values that an overview may have blended with it.
pub fn estimate(heights: &Arc<dyn Raster<f32>>, suspects: &[f32], sample: &Window<f32>) -> MaskedHeights {
    let mut seen_suspects = Vec::new();
    let mut ground = Vec::new();
    for &value in &sample.values {
        if suspects.contains(&value) {
            seen_suspects.push(value);
        } else if !value.is_nan() {
            ground.push(value);
        }
    }
    let blended = if seen_suspects.is_empty() { 0 } else { ground.len() / BLENDED_ONE_IN };
    let [low, high] = trimmed_range(&mut ground, blended);

    let marks: Vec<f32> = suspects.iter().copied().filter(|&suspect| stands_far(suspect, [low, high])).collect();
    let seen_mark = seen_suspects.into_iter().find(|suspect| marks.contains(suspect));
    // The ground is allowed this far beyond the sample's range, on the side of the mark.
    let allowance = (high - low).max(FAR_FROM_MARK / 4.0);
    let is_blend = move |value: f32| match seen_mark {
        Some(mark) if mark < low => value < low - allowance,
        Some(_) => value > high + allowance,
        None => false,
    };
    let is_void = move |value: f32| marks.contains(&value) || is_blend(value);

    let statistics = Statistics::of_sample(&sample.map(|value| if is_void(value) { f32::NAN } else { value }));
    MaskedHeights { heights: with_voids_where(heights, is_void), statistics, mark: seen_mark }
}

/// Whether a value is too far outside the range of the ground to be ground itself.
fn stands_far(mark: f32, [low, high]: [f32; 2]) -> bool {
    (low - mark).max(mark - high) > FAR_FROM_MARK
}

/// The range of `values` without the `trimmed` lowest and as many of the highest. With no values, it is zero to zero.
fn trimmed_range(values: &mut [f32], trimmed: usize) -> [f32; 2] {
    let Some(last) = values.len().checked_sub(1) else { return [0.0; 2] };
    let (_, &mut low, _) = values.select_nth_unstable_by(trimmed, f32::total_cmp);
    let (_, &mut high, _) = values.select_nth_unstable_by(last - trimmed, f32::total_cmp);
    [low, high]
}

fn with_voids_where(
    heights: &Arc<dyn Raster<f32>>,
    is_void: impl Fn(f32) -> bool + Send + Sync + 'static,
) -> HeightRaster {
    let function = move |value| if is_void(value) { f32::NAN } else { value };
    Box::new(Derived { source: Box::new(Arc::clone(heights)), function })
}
