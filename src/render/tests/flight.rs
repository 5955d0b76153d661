//! Streaming while things move: prefetch, the pools, the budget, and frames that fail.

use super::*;
use crate::support::error::Error;
use glam::{DVec2, DVec3};

/// The camera of one frame in a low circuit of the island, which takes four seconds.
fn circuit(renderer: &Renderer, frame: u32) -> View {
    let span = renderer.metadata().grid.span();
    let angle = std::f64::consts::TAU * f64::from(frame) / 240.0;
    let point = |angle: f64, radius: f64, elevation: f64| {
        let place = span * (0.5 + radius * DVec2::from_angle(angle));
        DVec3::new(place.x, elevation, place.y)
    };
    let [_, highest] = renderer.metadata().elevations;
    View::new(Camera::upright(point(angle, 0.3, highest), point(angle + 1.0, 0.2, 0.0)), SIZE)
}

/// Draws a frame, and lets the loader threads finish what it asked for, as they would beside a slower device.
fn draw_and_load(renderer: &mut Renderer, target: &OffscreenTarget, shot: &Shot) {
    renderer.draw(shot, target.canvas(), |_| Ok(())).unwrap();
    renderer.await_loads();
}

#[test]
fn a_flight_is_seldom_coarse_and_creates_nothing() {
    const COLD_FRAMES: u32 = 20;
    for mode in Mode::ALL {
        let Rig { mut offscreen, settings } = Rig::island();
        let renderer = &mut offscreen.renderer;
        // Objects and shadows come once, whenever their threads are done, and are no part of streaming.
        let effects = Effects { objects: false, shadows: false, ..Effects::ALL };
        let settings = Settings { mode, effects, tolerance: 0.5, ..settings };
        let target = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
        let frames = if mode == Mode::Chunked { 90 } else { 30 };

        let mut misses_when_warm = 0;
        let mut coarse_frames = 0;
        for frame in 0..frames {
            draw_and_load(renderer, &target, &next_shot(circuit(renderer, frame), &settings));
            let last = renderer.stats.last;
            if frame < COLD_FRAMES {
                misses_when_warm = renderer.stats.tally.misses;
                continue;
            }
            coarse_frames += u32::from(last.is_coarse);
            assert_eq!([last.calls.image_creations, last.calls.allocations], [0, 0], "{mode}: frame {frame}");
            assert!((2..=12).contains(&last.calls.barriers), "{mode}: {:?}", last.calls);
        }
        assert!(10 * coarse_frames <= frames - COLD_FRAMES, "{mode}: {coarse_frames} frames are coarse");
        assert!(renderer.stats.tally.misses > misses_when_warm + 5, "{mode}: the flight must stream");
        assert_eq!(offscreen.validation_messages(), 0);
    }
}

#[test]
fn a_bintree_that_stops_and_starts_keeps_its_buffer() {
    let Rig { mut offscreen, settings } = Rig::island();
    let view = from_above(&offscreen);
    let renderer = &mut offscreen.renderer;
    let settings = Settings { mode: Mode::Bintree, effects: Effects::NONE, ..settings };
    let target = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
    renderer.settle(&Shot::still(view, &settings)).unwrap();

    let mut allocations_when_warm = None;
    for metres in [0.0, 1.0, 2.0, 3.0] {
        let moved = View::new(Camera { eye: view.camera.eye + DVec3::Y * metres, ..view.camera }, SIZE);
        let shot = Shot::still(moved, &settings);
        renderer.settle(&shot).unwrap();
        // A second selection of the same view is what puts the mesh on the device.
        renderer.settle(&shot).unwrap();
        draw_and_load(renderer, &target, &shot);
        let allocations = renderer.device.calls.so_far().allocations;
        assert_eq!(*allocations_when_warm.get_or_insert(allocations), allocations);
    }
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn a_known_path_is_loaded_before_a_turn_that_no_motion_foretells() {
    let is_coarse_after_jump = |is_path_known: bool| {
        let Rig { mut offscreen, settings } = Rig::island();
        let renderer = &mut offscreen.renderer;
        let settings = Settings { effects: Effects::NONE, tolerance: 0.5, ..settings };
        let target = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
        let after_jump = circuit(renderer, 120);
        let camera_ahead = is_path_known.then_some(after_jump.camera);
        for frame in 0..30 {
            draw_and_load(renderer, &target, &Shot { camera_ahead, ..next_shot(circuit(renderer, frame), &settings) });
        }
        draw_and_load(renderer, &target, &next_shot(after_jump, &settings));
        let is_coarse = renderer.stats.last.is_coarse;
        assert_eq!(offscreen.validation_messages(), 0);
        is_coarse
    };
    assert_eq!([false, true].map(is_coarse_after_jump), [true, false]);
}

#[test]
fn tiles_are_shown_while_the_sun_is_still_moving() {
    let Rig { mut offscreen, settings } = Rig::island();
    let view = from_above(&offscreen);
    let effects = Effects { objects: false, shadows: false, ..Effects::ALL };
    let with_sun = |azimuth: f64| Settings { effects, sun: Some([azimuth, 20.0]), ..settings };
    let start = offscreen.render(&view.camera, SIZE.into(), &with_sun(90.0)).unwrap();
    let renderer = &mut offscreen.renderer;

    // The sun has jumped across the sky, and then creeps, so that no two frames have the same shading.
    let mut picture = start.clone();
    for frame in 0..60 {
        picture = picture_of(renderer, &next_shot(view, &with_sun(270.0 + 1e-3 * f64::from(frame))));
        renderer.await_loads();
    }
    let end = offscreen.render(&view.camera, SIZE.into(), &with_sun(270.0)).unwrap();
    assert!(change(&start, &end) > 40 && change(&picture, &end) <= 2, "{} levels", change(&picture, &end));
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn frames_that_fail_lose_no_upload() {
    let Rig { mut offscreen, settings } = Rig::island();
    let view = View::new(offscreen.default_camera(), SIZE);
    let renderer = &mut offscreen.renderer;
    let target = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
    let shot = Shot::still(view, &settings);

    // All that the view needs is uploaded and composed in frames that fail at their very end.
    while !renderer.stage.current.is_loaded() {
        let failed = renderer.draw(&shot, target.canvas(), |_| Err::<(), _>(Error::Invalid("no screenshot".into())));
        assert!(matches!(failed, Err(Error::Invalid(_))));
        renderer.stage.request(&shot);
        renderer.stage.current.scene.with_caches(|_| ());
    }
    let picture = picture_of(renderer, &shot);
    assert!(picture == Rig::island().offscreen.render(&view.camera, SIZE.into(), &settings).unwrap());
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn a_crossfade_keeps_to_one_budget() {
    const BUDGET: u64 = 16 << 20;
    let terrain = island();
    let options = DeviceOptions { validate: true, budget: BUDGET, ..DeviceOptions::default() };
    let mut offscreen = OffscreenRenderer::counting_in(&Default::default(), || Ok(island()), &options).unwrap();
    let renderer = &mut offscreen.renderer;
    let settings = Settings { effects: Effects::NONE, ..Settings::for_environment(&terrain.metadata().environment) };
    let target = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
    let shot = next_shot(circuit(renderer, 0), &settings);
    renderer.settle(&shot).unwrap();

    renderer.crossfade_to(terrain).unwrap();
    assert_eq!(renderer.stage.current.streamer.budget, BUDGET / 2);
    while renderer.is_crossfading() {
        draw_and_load(renderer, &target, &shot);
        assert!(renderer.frames.pools.allocated() <= BUDGET);
    }
    assert_eq!(renderer.stage.current.streamer.budget, BUDGET);
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn composing_is_timed_apart_from_the_uploads() {
    let Rig { mut offscreen, settings } = Rig::island();
    let renderer = &mut offscreen.renderer;
    let target = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
    let mut composing_frames = 0;
    for frame in 0..6 {
        draw_and_load(renderer, &target, &next_shot(circuit(renderer, frame), &settings));
        renderer.wait(0).unwrap();
        let passes: Vec<_> = renderer.stats.last_measured.passes.iter().map(|pass| pass.name).collect();
        composing_frames += u32::from(passes.starts_with(&[c"uploads", c"compose"]));
    }
    assert!(composing_frames > 0);
    assert_eq!(offscreen.validation_messages(), 0);
}
