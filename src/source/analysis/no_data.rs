//! Finds marks of no data that a file uses but does not declare.
//!
//! The rule is that one of the usual marks is no data if it stands far from all the ground. [`measure`] applies it to
//! every value of a file. [`estimate`] applies it to a sample, and allows for what a sample hides.

use super::statistics::Statistics;
use crate::options::BakeOptions;
use crate::source::context::Context;
use crate::source::raster::overviews::map_stored_samples;
use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use std::path::Path;
use std::sync::Arc;

/// Marks that programs use for "no data" and then fail to declare.
const USUAL_MARKS: [f32; 6] = [-9999.0, -32767.0, -32768.0, -99999.0, -999999.0, 65535.0];
/// Real ground that reaches a mark has other ground closer to it than this, in the file's own units.
const FAR_FROM_MARK: f32 = 2000.0;
/// Resampling blends a mark into the ground up to this many samples from it, which is the reach of a cubic kernel.
const BLEND_REACH: i32 = 2;
/// A mark that lies between the samples leaves blends too. At each end of a sample that has blends, one value in this
/// many is suspected of being one.
const BLENDED_ONE_IN: usize = 20;

/// A file's heights, with any undeclared marks turned into voids.
pub struct MaskedHeights {
    pub heights: HeightRaster,
    /// They are of the values that are left.
    pub statistics: Statistics,
    /// The marks that were found.
    pub marks: Vec<f32>,
}

impl MaskedHeights {
    /// Heights in which no mark was found.
    pub fn unmarked(heights: &Arc<dyn Raster<f32>>, statistics: Statistics) -> Self {
        Self { heights: Box::new(Arc::clone(heights)), statistics, marks: Vec::new() }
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

/// Reads all the heights, and reads them again for as long as the lowest or the highest value left is one of `suspects`.
/// `name` and `stage` are as for [`Statistics::measure`].
pub fn measure(
    heights: &Arc<dyn Raster<f32>>,
    suspects: &[f32],
    name: &str,
    stage: &str,
    context: &Context,
) -> Result<MaskedHeights> {
    let without = |marks: Vec<f32>| -> Result<MaskedHeights> {
        let pass_name = marks.iter().fold(name.to_owned(), |name, mark| format!("{name}-without{mark}"));
        let masked = with_voids_at(heights, marks.clone());
        let statistics = Statistics::measure(&*masked, &pass_name, stage, context)?;
        Ok(MaskedHeights { heights: masked, statistics, marks })
    };

    // One mark can hide another, as -32768 does -32767, so all are taken away before any is judged.
    let whole = Statistics::measure(heights, name, stage, context)?;
    let mut ground = MaskedHeights::unmarked(heights, whole);
    while let Some(extreme) = ground.statistics.range().into_iter().find(|extreme| suspects.contains(extreme)) {
        ground.marks.push(extreme);
        ground = without(ground.marks)?;
    }

    let marks = far_from(&ground.marks, ground.statistics.range());
    if marks == ground.marks {
        Ok(ground)
    } else if marks.is_empty() {
        Ok(MaskedHeights::unmarked(heights, whole))
    } else {
        without(marks)
    }
}

/// Goes by a `sample` of the heights, or of a file like theirs, and reads nothing.
///
/// A mark may lie between the samples, so every suspect that stands far from the ground is masked, whether it was seen
/// or not. If the sample shows that resampling has blended a mark with the ground, the blends are masked too.
pub fn estimate(heights: &Arc<dyn Raster<f32>>, suspects: &[f32], sample: &Window<f32>) -> MaskedHeights {
    let seen: Vec<f32> = suspects.iter().copied().filter(|suspect| sample.values.contains(suspect)).collect();
    let mut masked_values = marks_for(suspects, sample.values.iter().copied());
    let mut allowed = [f32::NEG_INFINITY, f32::INFINITY];

    // A suspect with other values near it is either real ground, or a mark that has been blended.
    let crowded: Vec<f32> = seen.iter().copied().filter(|suspect| !masked_values.contains(suspect)).collect();
    if !crowded.is_empty() {
        let [low, high] = range_without_blends(sample, suspects);
        masked_values = far_from(suspects, [low, high]);
        // The ground is allowed this far beyond that range, on the side of a mark.
        let allowance = (high - low).max(FAR_FROM_MARK / 4.0);
        for mark in far_from(&crowded, [low, high]) {
            if mark < low {
                allowed[0] = low - allowance;
            } else {
                allowed[1] = high + allowance;
            }
        }
    }

    let marks = seen.into_iter().filter(|suspect| masked_values.contains(suspect)).collect();
    let mask = move |value: f32| {
        let is_ground = (allowed[0]..=allowed[1]).contains(&value) && !masked_values.contains(&value);
        if is_ground { value } else { f32::NAN }
    };
    let statistics = Statistics::of_sample(&sample.map(&mask));
    MaskedHeights { heights: map_stored_samples(heights, mask), statistics, marks }
}

/// The suspects that would be marks in a file that has these values, none of which is a blend.
pub fn marks_for(suspects: &[f32], values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut ground: Vec<f32> = values.filter(|value| !value.is_nan() && !suspects.contains(value)).collect();
    far_from(suspects, trimmed_range(&mut ground, 0))
}

/// The range of the ground in a sample, without the values that may be blends of it with a suspect.
fn range_without_blends(sample: &Window<f32>, suspects: &[f32]) -> [f32; 2] {
    let ground_beyond = |reach: i32| -> Vec<f32> {
        let is_clear = |&place: &IVec2| {
            let mut around = Rect::new(place, IVec2::ONE).grown(reach).places();
            !sample[place].is_nan() && around.all(|near| !suspects.contains(&sample.nearest(near)))
        };
        sample.rect.places().filter(is_clear).map(|place| sample[place]).collect()
    };
    let mut ground = ground_beyond(BLEND_REACH);
    if ground.is_empty() {
        ground = ground_beyond(0);
    }
    let trimmed = ground.len() / BLENDED_ONE_IN;
    trimmed_range(&mut ground, trimmed)
}

fn far_from(suspects: &[f32], ground: [f32; 2]) -> Vec<f32> {
    suspects.iter().copied().filter(|&suspect| stands_far(suspect, ground)).collect()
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

fn with_voids_at(heights: &Arc<dyn Raster<f32>>, marks: Vec<f32>) -> HeightRaster {
    map_stored_samples(heights, move |value| if marks.contains(&value) { f32::NAN } else { value })
}
