//! The same ground gets the same decisions from all of its samples and from a coarse copy.

use super::{Evidence, GroundPolicy, Observed, PassKey, Statistics, VoidKind, VoidPresence, no_data};
use crate::geo::place::{Place, StoredPlace};
use crate::options::{BakeOptions, Voids};
use crate::source::context::{Context, Progress, ReadPolicy};
use crate::source::raster::strided::{AFFORDABLE_COST, CoarseCopy};
use crate::source::raster::{Raster, Rect, Units, Window};
use glam::{DVec2, IVec2};
use std::sync::Arc;

const SQUARES: i32 = 512;
const SPACING: f64 = 30.0;
const METRES: Units = Units { scale: 1.0, offset: 0.0 };

// Each feature of the test ground is centred on a sample of the coarse copies.
const OFFSHORE: IVec2 = IVec2::new(32, 256);
const HOLE: IVec2 = IVec2::new(400, 112);
const GAP: IVec2 = IVec2::new(256, 256);
const LAKE: IVec2 = IVec2::new(400, 400);
const LAKE_LEVEL: f32 = 100.5;
const COAST_X: i32 = 96;

fn is_near(place: IVec2, centre: IVec2, radius: i32) -> bool {
    place.distance_squared(centre) <= radius * radius
}

/// Land that rises from a coast in the west, with no data over the sea. It has a hole, a small gap and a lake.
fn coast() -> Window<f32> {
    Window::from_fn(Rect::of_size(IVec2::splat(SQUARES + 1)), |place| {
        if place.x < COAST_X || is_near(place, HOLE, 96) || is_near(place, GAP, 2) {
            f32::NAN
        } else if is_near(place, LAKE, 50) {
            LAKE_LEVEL
        } else {
            1.5 + (place.x - COAST_X) as f32
        }
    })
}

fn copy_of(ground: &Window<f32>, step: u32) -> CoarseCopy<f32> {
    CoarseCopy::of(ground, SQUARES as u32 / step, AFFORDABLE_COST).unwrap()
}

fn with_context<T>(work: impl FnOnce(&Context) -> T) -> T {
    work(&Context::new(&Progress::default(), "".as_ref(), ReadPolicy::EVERYTHING))
}

fn decide(observed: Observed, statistics: Statistics, options: &BakeOptions) -> GroundPolicy {
    let stored = StoredPlace {
        name: String::new(),
        proj: "+proj=utm +zone=33 +datum=WGS84".into(),
        unit: 1.0,
        origin: [500_000.0, 5_000_000.0],
        step: [SPACING, -SPACING],
    };
    let place = Place::new(&stored, DVec2::splat(SQUARES.into())).unwrap();
    let evidence = Evidence {
        observed,
        statistics,
        voids: VoidPresence::Expected,
        units: METRES,
        spacing: SPACING,
        is_georeferenced: true,
        has_ellipsoidal_heights: false,
        place: Some(&place),
    };
    with_context(|context| GroundPolicy::decide(&evidence, options, context)).unwrap()
}

fn exact_policy(ground: &Window<f32>, options: &BakeOptions) -> GroundPolicy {
    let statistics = with_context(|context| Statistics::measure(ground, "ground", "", context)).unwrap();
    decide(Observed::All { heights: ground, key: &PassKey::default() }, statistics, options)
}

fn sampled_policy(copy: &CoarseCopy<f32>, options: &BakeOptions) -> GroundPolicy {
    decide(Observed::Copy(copy), Statistics::of_sample(&copy.samples), options)
}

fn exact_and_sampled_policies(options: &BakeOptions) -> [GroundPolicy; 2] {
    let ground = coast();
    [exact_policy(&ground, options), sampled_policy(&copy_of(&ground, 4), options)]
}

#[test]
fn exact_and_sampled_ground_have_the_same_voids_water_and_range() {
    for policy in exact_and_sampled_policies(&BakeOptions::default()) {
        assert_eq!(policy.void_at(OFFSHORE), VoidKind::Sea);
        assert_eq!(policy.void_at(HOLE), VoidKind::Hole);
        assert_eq!(policy.void_at(GAP), VoidKind::Interpolated);
        assert_eq!(policy.level_of(VoidKind::Sea), Some(0.0));
        assert!(policy.has_sea);
        assert!(policy.outline.is_some());
        assert!(policy.is_water(LAKE, LAKE_LEVEL));
        assert!(!policy.is_water(GAP, LAKE_LEVEL));
        assert_eq!(policy.range, [0.0, 417.5]);
    }
}

#[test]
fn exact_and_sampled_ground_follow_the_options_alike() {
    let options = BakeOptions { void_elevation: Some(-20.0), ..BakeOptions::default() };
    for policy in exact_and_sampled_policies(&options) {
        for void in [OFFSHORE, HOLE, GAP] {
            assert_eq!(policy.level_of(policy.void_at(void)), Some(-20.0));
        }
        assert!(!policy.has_sea);
        assert_eq!(policy.range, [-20.0, 417.5]);
    }

    let options = BakeOptions { voids: Voids::Hole, ..BakeOptions::default() };
    for policy in exact_and_sampled_policies(&options) {
        for void in [OFFSHORE, HOLE, GAP] {
            assert_eq!(policy.void_at(void), VoidKind::Hole);
        }
        assert_eq!(policy.range, [1.5, 417.5]);
    }
}

#[test]
fn only_a_sparse_copy_leaves_the_size_of_a_void_to_its_reader() {
    let ground = coast();
    let options = BakeOptions::default();
    let sparse = sampled_policy(&CoarseCopy { is_sparse: true, ..copy_of(&ground, 16) }, &options);
    assert_eq!(sparse.void_at_given_size(OFFSHORE, || false), VoidKind::Sea);
    assert_eq!(sparse.void_at_given_size(GAP, || true), VoidKind::Interpolated);
    assert_eq!(exact_policy(&ground, &options).void_at_given_size(HOLE, || true), VoidKind::Hole);
}

#[test]
fn exact_and_sampled_ground_have_the_same_undeclared_mark() {
    // The second ground lies so deep that it could really reach -9999.
    for (depth, expected) in [(0.0, Some(-9999.0)), (9000.0, None)] {
        let ground = coast().map(|value| if value.is_nan() { -9999.0 } else { value - depth });
        let sample = copy_of(&ground, 4).samples;
        let heights: Arc<dyn Raster<f32>> = Arc::new(ground);
        let suspects = no_data::suspected_marks(false, &BakeOptions::default());

        let exact = with_context(|context| no_data::measure(&heights, suspects, "ground", "", context)).unwrap();
        let sampled = no_data::estimate(&heights, suspects, &sample);
        assert!(exact.statistics.is_exact());
        assert!(!sampled.statistics.is_exact());
        assert_eq!(exact.statistics.range(), sampled.statistics.range());
        for masked in [exact, sampled] {
            assert_eq!(masked.marks, expected.as_slice());
            assert_eq!(masked.heights.read(Rect::new(HOLE, IVec2::ONE)).unwrap().has_voids(), expected.is_some());
        }
    }
}

#[test]
fn every_undeclared_mark_is_found_and_deep_ground_is_kept() {
    let suspects = no_data::suspected_marks(false, &BakeOptions::default());
    let used = [-9999.0, -32767.0, -32768.0, 65535.0];
    // The second ground lies so deep that its -9999 is real.
    for (depth, expected) in [(0.0, &used[..]), (9000.0, &used[1..])] {
        let value_at = |place: IVec2| used.get(place.x as usize).copied().unwrap_or(place.y as f32 - depth);
        let ground = Window::from_fn(Rect::of_size(IVec2::splat(16)), value_at);
        let heights: Arc<dyn Raster<f32>> = Arc::new(ground.clone());

        let exact = with_context(|context| no_data::measure(&heights, suspects, "ground", "", context)).unwrap();
        for masked in [exact, no_data::estimate(&heights, suspects, &ground)] {
            assert_eq!(masked.marks.len(), expected.len());
            let row = masked.heights.read(Rect::of_size(IVec2::new(4, 1))).unwrap();
            for (value, mark) in row.values.into_iter().zip(used) {
                assert_eq!(value.is_nan(), expected.contains(&mark), "{mark}");
            }
        }
    }
}
