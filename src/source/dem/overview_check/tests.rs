//! Honest overviews pass, whatever their kernel, and false ones do not.

use super::{Check, Probing, Verdict};
use crate::source::raster::overviews::{FoundOverviews, Rasters, with_overviews};
use crate::source::raster::resample::nearest;
use crate::source::raster::strided::AFFORDABLE_COST;
use crate::source::raster::{Rect, Window};
use glam::IVec2;

const SIZE: IVec2 = IVec2::new(701, 523);
const MARK: f32 = -9999.0;

// The weights with which each kernel halves a row.
const NEAREST: &[f32] = &[0.0, 1.0];
const AVERAGE: &[f32] = &[0.5, 0.5];
const CUBIC: &[f32] = &[-0.012, -0.035, 0.113, 0.434, 0.434, 0.113, -0.035, -0.012];
const LANCZOS: &[f32] = &[0.004, 0.015, -0.034, -0.067, 0.136, 0.446, 0.446, 0.136, -0.067, -0.034, 0.015, 0.004];

fn ground(height_at: impl Fn(IVec2) -> f32) -> Window<f32> {
    Window::from_fn(Rect::of_size(SIZE), height_at)
}

/// A number from 0 to 1 that differs from each place to the next.
fn noise(place: IVec2) -> f32 {
    crc32fast::hash(&(place.x * place.y + 7919 * place.x + place.y).to_le_bytes()) as f32 / u32::MAX as f32
}

fn hills(place: IVec2) -> f32 {
    900.0 + 500.0 * (place.x as f32 / 90.0).sin() * (place.y as f32 / 70.0).cos() + 30.0 * noise(place)
}

fn halved(samples: &Window<f32>, kernel: &[f32]) -> Window<f32> {
    let along = |samples: &Window<f32>, axis: IVec2| {
        Window::from_fn(Rect::of_size((samples.rect.end + axis) / (axis + 1)), |place| {
            let first = place * (axis + 1) + axis * (1 - kernel.len() as i32 / 2);
            let weighted = |(tap, weight): (i32, &f32)| f64::from(weight * samples.nearest(first + axis * tap));
            (0..).zip(kernel).map(weighted).sum::<f64>().round() as f32
        })
    };
    along(&along(samples, IVec2::X), IVec2::Y)
}

/// Four overviews, each made from the one before.
fn overviews_of(samples: &Window<f32>, kernel: &[f32]) -> Vec<Window<f32>> {
    std::iter::successors(Some(halved(samples, kernel)), |finer| Some(halved(finer, kernel))).take(4).collect()
}

fn verdict(full: &Window<f32>, overviews: &[Window<f32>], probing: Probing) -> Verdict {
    let mut rasters: Rasters<f32> = Vec::new();
    for overview in overviews {
        rasters.push(Box::new(overview.clone()));
    }
    let heights = with_overviews(Box::new(full.clone()), FoundOverviews { rasters, ovr_file: None }, nearest);
    assert_eq!(heights.levels().unwrap().overviews.len(), overviews.len());
    let probe_count = probing.probe_count(full.rect.area());
    Check { suspects: &[MARK], probing, probe_count, budget: AFFORDABLE_COST }.run(&*heights).unwrap()
}

#[test]
fn honest_overviews_of_rough_ground_agree() {
    let static_noise = ground(|place| 1000.0 * noise(place));
    let towers = ground(|place| if noise(place / 13) > 0.9 { 200.0 } else { 0.0 });
    let cliffs = ground(|place| if hills(place) > 950.0 { hills(place) } else { 0.0 });
    for (number, full) in [static_noise, towers, cliffs].iter().enumerate() {
        for kernel in [NEAREST, AVERAGE, CUBIC, LANCZOS] {
            let found = verdict(full, &overviews_of(full, kernel), Probing::Everywhere);
            assert_eq!(found, Verdict::Agree, "ground {number} with {kernel:?}");
        }
    }
}

#[test]
fn overviews_of_other_heights_disagree() {
    const DISAGREE: Verdict = Verdict::Disagree { mark: None };
    let full = ground(hills);
    let in_feet = overviews_of(&full.map(|metres| metres / 0.3048), AVERAGE);
    assert_eq!(verdict(&full, &in_feet, Probing::OneBlock), DISAGREE);

    let mut overviews = overviews_of(&full, AVERAGE);
    let quarry = Rect::new(IVec2::new(380, 20), IVec2::splat(280));
    for dug in [700.0, f32::NAN] {
        let edited = ground(|place| if quarry.contains(place) { dug } else { hills(place) });
        assert_eq!(verdict(&edited, &overviews, Probing::FewBlocks), DISAGREE, "{dug}");
    }

    // Only the coarsest level is left from before.
    overviews[3] = in_feet[3].clone();
    assert_eq!(verdict(&full, &overviews, Probing::FewBlocks), DISAGREE);
}

#[test]
fn overviews_disagree_only_if_they_blend_a_mark() {
    let full = ground(|place| if place.distance_squared(SIZE / 2) > 250 * 250 { MARK } else { hills(place) });
    assert_eq!(verdict(&full, &overviews_of(&full, NEAREST), Probing::Everywhere), Verdict::Agree);
    for kernel in [AVERAGE, CUBIC, LANCZOS] {
        for probing in [Probing::FewBlocks, Probing::OneBlock] {
            let found = verdict(&full, &overviews_of(&full, kernel), probing);
            assert_eq!(found, Verdict::Disagree { mark: Some(MARK) }, "{kernel:?}");
        }
    }
}
