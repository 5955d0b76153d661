//! What only a run of frames can show, and so needs more than the public interface: morphs, late
//! arrivals and allocations. These run on a Vulkan device with validation on.

use super::offscreen::{Capture, OffscreenTarget, Outputs, Picture};
use super::settings::Mode;
use crate::draft::Draft;
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::options::BakeOptions;
use crate::render::settings::{DeviceOptions, Effects, Settings};
use crate::render::shot::Shot;
use crate::support::allocations;
use crate::terrain::Terrain;
use crate::{Map, OffscreenRenderer};
use glam::UVec2;
use std::sync::Arc;

const SIZE: UVec2 = UVec2::new(160, 90);
const FRAME_SECONDS: f32 = 1.0 / 60.0;

fn island() -> (OffscreenRenderer, Settings) {
    let map = Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
    let options = DeviceOptions { validate: true, msaa: Some(1), ..DeviceOptions::default() };
    (OffscreenRenderer::new(&map, &options).unwrap(), Settings::for_map(&map))
}

/// One of the island's cells, as large as the island, as a draft and as its bake.
fn draft_and_bake(folder: &std::path::Path) -> [Arc<dyn Terrain>; 2] {
    let heights = std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island/00_00/hf.png"));
    let grid = island().0.renderer.metadata().grid;
    let options = BakeOptions {
        spacing: Some(3.0 * grid.spacing),
        height_scale: Some(3.0 * grid.height_unit),
        ..BakeOptions::default()
    };
    crate::bake(&[heights], folder.join("map"), &options).unwrap();
    [Draft::open(&[heights], &options, &Default::default()), Map::open(folder.join("map")).unwrap().terrain()]
        .map(Result::unwrap)
}

fn renderer_of(terrain: &Arc<dyn Terrain>, msaa: u32) -> OffscreenRenderer {
    let options = DeviceOptions { validate: true, msaa: Some(msaa), ..DeviceOptions::default() };
    OffscreenRenderer::counting_in(&Default::default(), || Ok(Arc::clone(terrain)), &options).unwrap()
}

/// From high up through a narrow lens, so that no slope hides another, and depth follows height.
fn from_above(offscreen: &OffscreenRenderer) -> View {
    let middle = offscreen.renderer.metadata().grid.span() / 2.0;
    View::new(Camera::new([middle.x, 20_000.0, middle.y], [middle.x, 0.0, middle.y]).with_fov(10.0), SIZE)
}

/// The largest difference in any channel, in levels.
fn change(one: &Picture, other: &Picture) -> u8 {
    let parts = one.pixels.as_flattened().iter().zip(other.pixels.as_flattened());
    parts.map(|(one, other)| one.abs_diff(*other)).max().unwrap()
}

fn largest_change(before: &[f32], after: &[f32]) -> f32 {
    assert!(after.iter().all(|range| range.is_finite()), "there is a hole");
    let mut changes: Vec<_> = before.iter().zip(after).map(|(before, after)| (before - after).abs()).collect();
    changes.sort_by(f32::total_cmp);
    // The few pixels that slide from a skirt to the ground beside it jump by its height.
    changes[changes.len() * 998 / 1000]
}

#[test]
fn no_frame_pops_when_the_tolerance_changes() {
    let [draft, _] = draft_and_bake(tempfile::tempdir().unwrap().path());
    let draft = (Mode::Chunked, (renderer_of(&draft, 1), Settings::for_environment(&draft.metadata().environment)));
    for (mode, (mut offscreen, settings)) in Mode::ALL.into_iter().map(|mode| (mode, island())).chain([draft]) {
        let (view, renderer) = (from_above(&offscreen), &mut offscreen.renderer);
        let settings = |tolerance| Settings { mode, tolerance, effects: Effects::NONE, ..settings };
        let coarse = settings(4.0);
        renderer.settle(&Shot::still(view, &coarse)).unwrap();
        let mut ranges = renderer.capture(&Shot::still(view, &coarse), Outputs::ColorAndDepth).unwrap().ranges;
        // Splits, whose chunks are still on disk, and then merges.
        for settings in [settings(0.7), coarse] {
            let (start, mut largest_step) = (ranges.clone(), 0.0);
            for frame in 0.. {
                let next = renderer
                    .capture(&Shot::moving(view, &settings, 0.0, FRAME_SECONDS), Outputs::ColorAndDepth)
                    .unwrap()
                    .ranges;
                largest_step = largest_change(&std::mem::replace(&mut ranges, next), &ranges).max(largest_step);
                if frame > 0 && renderer.is_settled() {
                    break;
                }
            }
            let whole = largest_change(&start, &ranges);
            assert!(whole > 5.0 && largest_step < whole / 5.0, "{mode}: {largest_step} m at once, of {whole} m");
        }
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn no_frame_pops_in_flight() {
    for mode in Mode::ALL {
        let (mut offscreen, settings) = island();
        let (view, renderer) = (from_above(&offscreen), &mut offscreen.renderer);
        let settings = Settings { mode, tolerance: 3.0, effects: Effects::NONE, culling: false, ..settings };
        renderer.settle(&Shot::still(view, &settings)).unwrap();
        let start = renderer.capture(&Shot::still(view, &settings), Outputs::ColorAndDepth).unwrap().ranges;
        let (mut ranges, mut largest_step) = (start.clone(), 0.0);
        // The camera that chooses the detail dives, and another watches, so that only the surface moves in the picture.
        for frame in 1..=90 {
            let eye = view.camera.eye.with_y(view.camera.eye.y * 0.985f64.powi(frame));
            let chosen_for = View::new(Camera { eye, ..view.camera }, SIZE);
            let shot = Shot { chosen_for, ..Shot::moving(view, &settings, 0.0, FRAME_SECONDS) };
            let next = renderer.capture(&shot, Outputs::ColorAndDepth).unwrap().ranges;
            largest_step = largest_change(&std::mem::replace(&mut ranges, next), &ranges).max(largest_step);
        }
        let whole = largest_change(&start, &ranges);
        assert!(whole > 5.0 && largest_step < whole / 5.0, "{mode}: {largest_step} m at once, of {whole} m");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_new_look_is_composed_a_little_at_a_time_and_fades_in() {
    let (mut offscreen, before) = island();
    let view = from_above(&offscreen);
    let before = Settings { effects: Effects { objects: false, ..Effects::ALL }, ..before };
    for after in
        [Settings { sun: Some([80.0, 25.0]), ..before }, Settings { bands: Some([0.0, 50.0, 100.0]), ..before }]
    {
        let start = offscreen.render(&view.camera, SIZE.into(), &before).unwrap();
        let (mut picture, mut largest_step, renderer) = (start.clone(), 0, &mut offscreen.renderer);
        for frame in 0.. {
            let composed = renderer.stats.tally.misses;
            let next =
                renderer.capture(&Shot::moving(view, &after, 0.0, FRAME_SECONDS), Outputs::Color).unwrap().picture;
            assert!(renderer.stats.tally.misses - composed <= 8);
            largest_step = change(&std::mem::replace(&mut picture, next), &picture).max(largest_step);
            if frame > 0 && renderer.is_settled() {
                break;
            }
        }
        let whole = change(&start, &picture);
        assert!(whole > 60 && largest_step < whole / 2, "{largest_step} levels at once, of {whole}");
        assert!(picture == island().0.render(&view.camera, SIZE.into(), &after).unwrap());
    }
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn a_draft_dissolves_into_its_bake() {
    let folder = tempfile::tempdir().unwrap();
    let [draft, baked] = draft_and_bake(folder.path());
    let settings = Settings { tolerance: 6.0, ..Settings::for_environment(&baked.metadata().environment) };
    for msaa in [1, 4] {
        let mut offscreen = renderer_of(&draft, msaa);
        let view = View::new(offscreen.default_camera(), SIZE);
        let start = offscreen.render(&view.camera, SIZE.into(), &settings).unwrap();
        let (mut picture, mut largest_step, renderer) = (start.clone(), 0, &mut offscreen.renderer);
        renderer.crossfade_to(Arc::clone(&baked)).unwrap();
        while !renderer.is_settled() {
            let next =
                renderer.capture(&Shot::moving(view, &settings, 0.0, FRAME_SECONDS), Outputs::Color).unwrap().picture;
            largest_step = change(&std::mem::replace(&mut picture, next), &picture).max(largest_step);
        }
        let whole = change(&start, &picture);
        assert!(whole > 40 && largest_step < whole / 4, "{largest_step} levels at once, of {whole}");
        assert!(
            change(&picture, &renderer_of(&baked, msaa).render(&view.camera, SIZE.into(), &settings).unwrap()) <= 2
        );
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_cold_start_shows_no_hole_and_ends_as_a_settled_picture_does() {
    for mode in Mode::ALL {
        let (mut offscreen, settings) = island();
        let (view, renderer) = (from_above(&offscreen), &mut offscreen.renderer);
        let settings = Settings { mode, tolerance: 0.7, effects: Effects::NONE, ..settings };
        let shot = Shot::moving(view, &settings, 0.0, FRAME_SECONDS);
        renderer.warm_up(&shot).unwrap();
        let streamed = loop {
            let Capture { picture, ranges } = renderer.capture(&shot, Outputs::ColorAndDepth).unwrap();
            assert!(ranges.iter().all(|range| range.is_finite()), "{mode}");
            if renderer.is_settled() {
                break picture;
            }
        };
        assert!(streamed == island().0.render(&view.camera, SIZE.into(), &settings).unwrap(), "{mode}");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_settled_frame_allocates_nothing() {
    for mode in Mode::ALL {
        let (mut offscreen, settings) = island();
        let (view, renderer) = (View::new(offscreen.default_camera(), 2 * SIZE), &mut offscreen.renderer);
        let settings = Settings { mode, ..settings };
        let (shot, output) = (
            Shot::moving(view, &settings, 0.0, FRAME_SECONDS),
            OffscreenTarget::new(renderer, &settings, view.size, Outputs::Color).unwrap(),
        );
        assert!(allocations::count(|| renderer.settle(&shot).unwrap()) > 0);
        let mut frames = || (0..8).for_each(|_| renderer.draw(&shot, output.canvas(), |_| Ok(())).unwrap());
        frames();
        assert_eq!(allocations::count(frames), 0, "{mode}");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}
