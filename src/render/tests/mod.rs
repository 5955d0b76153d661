//! What only a run of frames can show, and so needs more than the public interface: morphs, late
//! arrivals and allocations. These run on a Vulkan device with validation on.

mod flight;
mod overlays;
mod windows;

use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::options::BakeOptions;
use crate::render::offscreen::{Capture, OffscreenTarget, Outputs, Picture};
use crate::render::renderer::Renderer;
use crate::render::settings::Mode;
use crate::render::settings::{DeviceOptions, Effects, Settings};
use crate::render::shading::atmosphere::sun_angles;
use crate::render::shot::Shot;
use crate::support::allocations;
use crate::terrain::Terrain;
use crate::{Map, OffscreenRenderer};
use glam::UVec2;
use std::path::Path;
use std::sync::Arc;

const SIZE: UVec2 = UVec2::new(160, 90);
const FRAME_SECONDS: f32 = 1.0 / 60.0;
const CELL_HEIGHTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island/00_00/hf.png");

/// A renderer with validation on, and the default settings of its terrain.
struct Rig {
    offscreen: OffscreenRenderer,
    settings: Settings,
}

impl Rig {
    fn of(terrain: &Arc<dyn Terrain>, msaa: u32) -> Self {
        let options = DeviceOptions { validate: true, msaa: Some(msaa), ..DeviceOptions::default() };
        let open = || Ok(Arc::clone(terrain));
        Self {
            offscreen: OffscreenRenderer::counting_in(&Default::default(), open, &options).unwrap(),
            settings: Settings::for_environment(&terrain.metadata().environment),
        }
    }

    fn island() -> Self {
        Self::of(&island(), 1)
    }
}

fn island() -> Arc<dyn Terrain> {
    Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap().terrain().unwrap()
}

/// The options that make one of the island's cells as large as the whole island.
fn cell_options() -> BakeOptions {
    let grid = *island().grid();
    BakeOptions {
        spacing: Some(3.0 * grid.spacing),
        height_scale: Some(3.0 * grid.height_unit),
        ..BakeOptions::default()
    }
}

fn draft_of_cell() -> Arc<dyn Terrain> {
    Map::open_draft(&[CELL_HEIGHTS], &cell_options()).unwrap().terrain().unwrap()
}

fn bake_of_cell(folder: &Path) -> Arc<dyn Terrain> {
    crate::bake(&[CELL_HEIGHTS], folder.join("map"), &cell_options()).unwrap();
    Map::open(folder.join("map")).unwrap().terrain().unwrap()
}

fn picture_of(renderer: &mut Renderer, shot: &Shot) -> Picture {
    renderer.capture(shot, Outputs::Color).unwrap().picture
}

fn ranges_of(renderer: &mut Renderer, shot: &Shot) -> Vec<f32> {
    renderer.capture(shot, Outputs::ColorAndDepth).unwrap().ranges
}

/// The frame after the last, at a steady rate.
fn next_shot(view: View, settings: &Settings) -> Shot {
    Shot::moving(view, settings, 0.0, FRAME_SECONDS)
}

/// A view from high up through a narrow lens, so that no slope hides another, and depth follows height.
fn from_above(offscreen: &OffscreenRenderer) -> View {
    let middle = offscreen.renderer.metadata().grid.span() / 2.0;
    View::new(Camera::new([middle.x, 20_000.0, middle.y], [middle.x, 0.0, middle.y]).with_fov(10.0), SIZE)
}

/// The largest difference in any channel, in levels.
fn change(one: &Picture, other: &Picture) -> u8 {
    let parts = one.pixels.as_flattened().iter().zip(other.pixels.as_flattened());
    parts.map(|(one, other)| one.abs_diff(*other)).max().unwrap()
}

/// The most metres that the surface has moved in any pixel.
fn largest_change(before: &[f32], after: &[f32]) -> f32 {
    assert!(after.iter().all(|range| range.is_finite()), "there is a hole");
    let mut changes: Vec<_> = before.iter().zip(after).map(|(before, after)| (before - after).abs()).collect();
    changes.sort_by(f32::total_cmp);
    // The few pixels that slide from a skirt to the ground beside it jump by its height.
    changes[changes.len() * 998 / 1000]
}

#[test]
fn lit_and_unlit_tiles_stand_in_for_each_other_while_the_light_changes() {
    let Rig { mut offscreen, settings } = Rig::island();
    let view = from_above(&offscreen);
    let renderer = &mut offscreen.renderer;
    let own_sun = Settings { effects: Effects::NONE, ..settings };
    let sun = sun_angles(&renderer.metadata().environment, &own_sun);
    let named_sun = Settings { sun: Some(sun), ..own_sun };

    for [before, after] in [[own_sun, named_sun], [named_sun, own_sun]] {
        renderer.replace_terrain(island()).unwrap();
        renderer.settle(&Shot::still(view, &before)).unwrap();
        let settled = picture_of(renderer, &Shot::still(view, &before));
        assert!(change(&settled, &picture_of(renderer, &next_shot(view, &after))) <= 1);
    }
}

#[test]
fn no_frame_pops_when_the_tolerance_changes() {
    for mode in Mode::ALL {
        assert_tolerance_eases(Rig::island(), mode);
    }
    assert_tolerance_eases(Rig::of(&draft_of_cell(), 1), Mode::Chunked);
}

fn assert_tolerance_eases(Rig { mut offscreen, settings }: Rig, mode: Mode) {
    let view = from_above(&offscreen);
    let renderer = &mut offscreen.renderer;
    let coarse = Settings { mode, tolerance: 4.0, effects: Effects::NONE, ..settings };
    let fine = Settings { tolerance: 0.7, ..coarse };
    renderer.settle(&Shot::still(view, &coarse)).unwrap();
    let mut ranges = ranges_of(renderer, &Shot::still(view, &coarse));

    // First come splits, whose chunks are still on disk, and then merges.
    for settings in [fine, coarse] {
        let start = ranges.clone();
        let mut largest_step = 0.0;
        for frame in 0.. {
            let next = ranges_of(renderer, &next_shot(view, &settings));
            largest_step = largest_change(&ranges, &next).max(largest_step);
            ranges = next;
            if frame > 0 && renderer.is_settled() {
                break;
            }
        }
        let whole = largest_change(&start, &ranges);
        assert!(whole > 5.0 && largest_step < whole / 5.0, "{mode}: {largest_step} m at once, of {whole} m");
    }
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn no_frame_pops_in_flight() {
    for mode in Mode::ALL {
        let Rig { mut offscreen, settings } = Rig::island();
        let view = from_above(&offscreen);
        let renderer = &mut offscreen.renderer;
        let settings = Settings { mode, tolerance: 3.0, effects: Effects::NONE, culling: false, ..settings };
        renderer.settle(&Shot::still(view, &settings)).unwrap();
        let start = ranges_of(renderer, &Shot::still(view, &settings));

        let mut ranges = start.clone();
        let mut largest_step = 0.0;
        // The camera that chooses the detail dives, and another watches, so that only the surface moves in the picture.
        for frame in 1..=90 {
            let eye = view.camera.eye.with_y(view.camera.eye.y * 0.985f64.powi(frame));
            let chosen_for = View::new(Camera { eye, ..view.camera }, SIZE);
            let next = ranges_of(renderer, &Shot { chosen_for, ..next_shot(view, &settings) });
            largest_step = largest_change(&ranges, &next).max(largest_step);
            ranges = next;
        }
        let whole = largest_change(&start, &ranges);
        assert!(whole > 5.0 && largest_step < whole / 5.0, "{mode}: {largest_step} m at once, of {whole} m");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_new_look_is_composed_a_little_at_a_time_and_fades_in() {
    let Rig { mut offscreen, settings } = Rig::island();
    let view = from_above(&offscreen);
    let before = Settings { effects: Effects { objects: false, ..Effects::ALL }, ..settings };
    let other_sun = Settings { sun: Some([80.0, 25.0]), ..before };
    let other_bands = Settings { bands: Some([0.0, 50.0, 100.0]), ..before };

    for after in [other_sun, other_bands] {
        let start = offscreen.render(&view.camera, SIZE.into(), &before).unwrap();
        let renderer = &mut offscreen.renderer;
        let mut picture = start.clone();
        let mut largest_step = 0;
        for frame in 0.. {
            let next = picture_of(renderer, &next_shot(view, &after));
            assert!(renderer.stats.last.composed_tiles <= 8);
            largest_step = change(&picture, &next).max(largest_step);
            picture = next;
            if frame > 0 && renderer.is_settled() {
                break;
            }
        }
        let whole = change(&start, &picture);
        assert!(whole > 60 && largest_step < whole / 2, "{largest_step} levels at once, of {whole}");
        assert!(picture == Rig::island().offscreen.render(&view.camera, SIZE.into(), &after).unwrap());
    }
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn a_draft_dissolves_into_its_bake() {
    let folder = tempfile::tempdir().unwrap();
    let draft = draft_of_cell();
    let baked = bake_of_cell(folder.path());
    let settings = Settings { tolerance: 6.0, ..Settings::for_environment(&baked.metadata().environment) };

    for msaa in [1, 4] {
        let mut offscreen = Rig::of(&draft, msaa).offscreen;
        let view = View::new(offscreen.default_camera(), SIZE);
        let start = offscreen.render(&view.camera, SIZE.into(), &settings).unwrap();
        let renderer = &mut offscreen.renderer;
        renderer.crossfade_to(Arc::clone(&baked)).unwrap();

        let mut picture = start.clone();
        let mut largest_step = 0;
        while !renderer.is_settled() {
            let next = picture_of(renderer, &next_shot(view, &settings));
            largest_step = change(&picture, &next).max(largest_step);
            picture = next;
        }
        let whole = change(&start, &picture);
        assert!(whole > 40 && largest_step < whole / 4, "{largest_step} levels at once, of {whole}");
        let baked_alone = Rig::of(&baked, msaa).offscreen.render(&view.camera, SIZE.into(), &settings).unwrap();
        assert!(change(&picture, &baked_alone) <= 2);
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_cold_start_shows_no_hole_and_ends_as_a_settled_picture_does() {
    for mode in Mode::ALL {
        let Rig { mut offscreen, settings } = Rig::island();
        let view = from_above(&offscreen);
        let renderer = &mut offscreen.renderer;
        let settings = Settings { mode, tolerance: 0.7, effects: Effects::NONE, ..settings };
        let shot = next_shot(view, &settings);
        renderer.warm_up(&shot).unwrap();
        let streamed = loop {
            let Capture { picture, ranges } = renderer.capture(&shot, Outputs::ColorAndDepth).unwrap();
            assert!(ranges.iter().all(|range| range.is_finite()), "{mode}");
            if renderer.is_settled() {
                break picture;
            }
        };
        let settled = Rig::island().offscreen.render(&view.camera, SIZE.into(), &settings).unwrap();
        assert!(streamed == settled, "{mode}");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_settled_frame_allocates_nothing() {
    for mode in Mode::ALL {
        let Rig { mut offscreen, settings } = Rig::island();
        let view = View::new(offscreen.default_camera(), 2 * SIZE);
        let renderer = &mut offscreen.renderer;
        let settings = Settings { mode, ..settings };
        let shot = next_shot(view, &settings);
        let output = OffscreenTarget::new(renderer, &settings, view.size, Outputs::Color).unwrap();
        assert!(allocations::count(|| renderer.settle(&shot).unwrap()) > 0);

        let mut draw_frames = || {
            for _ in 0..8 {
                renderer.draw(&shot, output.canvas(), |_| Ok(())).unwrap();
            }
        };
        // The first frames make their command buffers and staging memory.
        draw_frames();
        assert_eq!(allocations::count(draw_frames), 0, "{mode}");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

/// Draws as a window does, and returns the settings that the frame had, if there was one.
fn draw_without_waiting(renderer: &mut Renderer, view: View, wanted: &Settings) -> Option<Settings> {
    let drawable = renderer.prepare_in_background(wanted, renderer.offscreen_formats(wanted)).unwrap()?;
    picture_of(renderer, &next_shot(view, &drawable.settings));
    Some(drawable.settings)
}

#[test]
fn a_window_goes_on_drawing_while_pipelines_are_built() {
    let Rig { mut offscreen, settings } = Rig::of(&draft_of_cell(), 1);
    let view = View::new(offscreen.default_camera(), SIZE / 4);
    let renderer = &mut offscreen.renderer;
    let builder = renderer.device.builder.clone();
    let draw_until_settled = |renderer: &mut Renderer, wanted: &Settings| {
        while draw_without_waiting(renderer, view, wanted) != Some(*wanted) || !renderer.is_settled() {
            builder.wait();
        }
    };
    let plain = Settings { tolerance: 8.0, effects: Effects::NONE, ..settings };
    let other = Settings { mode: Mode::Bintree, fog: !plain.fog, ..plain };

    // A frame that waited for a pipeline would hang here, and one that built its own would count it as late.
    let stall = builder.stall();
    assert_eq!(draw_without_waiting(renderer, view, &plain), None);
    drop(stall);
    draw_until_settled(renderer, &plain);

    let stall = builder.stall();
    renderer.crossfade_to(draft_of_cell()).unwrap();
    for _ in 0..4 {
        assert_eq!(draw_without_waiting(renderer, view, &other).map(|drawn| drawn.fog), Some(plain.fog));
        renderer.await_loads();
    }
    drop(stall);
    draw_until_settled(renderer, &other);

    assert_eq!(renderer.device.late_pipelines(), 0);
    assert_eq!(offscreen.validation_messages(), 0);
}
