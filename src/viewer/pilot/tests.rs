//! Gestures with no window, on a draft of a hill with a hole beside it.

use super::*;
use crate::draft::Draft;
use crate::lod::framing;
use crate::map::grid::Lattice;
use crate::map::ground::{ChunkInTree, Ground, GroundSource};
use crate::map::quad::Node;
use crate::options::{BakeOptions, ByteOrder, Voids};
use crate::source::context::Progress;
use crate::support::error::Result;
use crate::terrain::fake;
use glam::Vec3Swizzles;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::sync::LazyLock;

const SIZE: UVec2 = UVec2::new(640, 360);
const SAMPLES: u32 = 17;
/// The metres along the map.
const SPAN: f64 = 19_200.0;
const HOLE: DVec2 = DVec2::new(13_200.0, 9600.0);

static TERRAIN: LazyLock<Arc<dyn Terrain>> = LazyLock::new(|| {
    let spacing = SPAN / f64::from(SAMPLES - 1);
    let elevation = |index: u32| {
        let place = UVec2::new(index % SAMPLES, index / SAMPLES).as_dvec2() * spacing;
        let hill = (2500.0 - place.distance(DVec2::new(6000.0, 9600.0)) / 3.0).max(1000.0);
        if place.distance(HOLE) < 3000.0 { f32::NAN } else { hill as f32 }
    };
    let file = tempfile::Builder::new().suffix(".r32").tempfile().unwrap();
    let bytes: Vec<u8> = (0..SAMPLES.pow(2)).flat_map(|index| elevation(index).to_le_bytes()).collect();
    std::fs::write(&file, bytes).unwrap();
    let options = BakeOptions {
        spacing: Some(spacing),
        height_scale: Some(1.0),
        raw_size: Some([SAMPLES; 2]),
        byte_order: Some(ByteOrder::Little),
        voids: Voids::Hole,
        ..BakeOptions::default()
    };
    let draft: Arc<dyn Terrain> = Draft::open(&[file.path()], &options, &Progress::default()).unwrap();
    // The whole map is one page, which stays in memory once the file has gone.
    assert_eq!(draft.ground().height_at(HOLE).unwrap(), None);
    draft
});

fn map() -> KnownMap<'static> {
    KnownMap::of(&**TERRAIN)
}

#[derive(Clone, Copy, Debug)]
enum Input {
    /// A drag between two places, which are in picture widths and heights.
    Drag {
        button: MouseButton,
        from: [f64; 2],
        to: [f64; 2],
    },
    Wheel {
        at: [f64; 2],
        notches: f64,
    },
    Hold {
        key: NamedKey,
    },
    Exaggerate {
        factor: f64,
    },
}

impl Pilot {
    fn started(camera: Camera, exaggeration: f64) -> Self {
        let mut pilot = Self::new(camera, SIZE, MapToDrawn::new(exaggeration));
        pilot.settle();
        pilot
    }

    /// Runs frames until the probe has its answer.
    fn settle(&mut self) {
        while self.advance(&TERRAIN, None, self.space, 0.0) {
            std::thread::yield_now();
        }
    }

    fn point_at(&mut self, place: DVec2) {
        self.move_cursor(map(), place * SIZE.as_dvec2(), 1.0);
    }

    fn perform(&mut self, input: Input) {
        match input {
            Input::Drag { button, from, to } => {
                self.point_at(from.into());
                self.settle();
                self.start_drag(map(), button);
                for step in 1..=6 {
                    self.point_at(DVec2::from(from).lerp(to.into(), f64::from(step) / 6.0));
                }
                self.end_drag(button);
            }
            Input::Wheel { at, notches } => {
                self.point_at(at.into());
                self.settle();
                for _ in 0..4 {
                    self.zoom(map(), notches);
                }
            }
            Input::Hold { key } => {
                self.apply_key(key, ElementState::Pressed);
                for _ in 0..6 {
                    self.advance(&TERRAIN, None, self.space, 2.0);
                }
                self.release_all();
            }
            Input::Exaggerate { factor } => {
                self.advance(&TERRAIN, None, MapToDrawn::new(self.space.vertical_scale() * factor), 0.0);
            }
        }
        self.settle();
    }

    fn sees(&self, point: DVec3) -> bool {
        let seen = self.camera.axes().transpose() * (point - self.camera.eye);
        seen.xy().abs().cmple(self.camera.projection(SIZE).half_extent() * seen.z).all()
    }

    fn distance_from_middle(&self) -> f64 {
        self.camera.eye.distance(self.space.point(DVec3::new(SPAN / 2.0, 1750.0, SPAN / 2.0)))
    }
}

fn opening_view(fov: f64, exaggeration: f64) -> Camera {
    framing::opening_view(&MapToDrawn::new(exaggeration).apply(TERRAIN.metadata()), SIZE, fov)
}

fn any_start(fov: f64, exaggeration: f64) -> impl Strategy<Value = Camera> {
    let camera = |eye: [f64; 3], look_at: [f64; 3]| {
        let space = MapToDrawn::new(exaggeration);
        Camera::upright(space.point(eye.into()), space.point(look_at.into())).with_fov(fov)
    };
    let at_horizon = camera([9600.0, 1300.0, 19_000.0], [9600.0, 1000.0, 0.0]);
    let at_sky = camera([9600.0, 3000.0, 19_000.0], [9600.0, 9000.0, 9000.0]);
    let in_hole = camera([HOLE.x, 1200.0, HOLE.y + 900.0], [HOLE.x, 900.0, HOLE.y]);
    let under_ground = camera([6000.0, -500.0, 9600.0], [9000.0, -600.0, 0.0]);
    let far_away = camera([9600.0, 3e6, 4e6], [9600.0, 1000.0, 9600.0]);
    prop::sample::select(vec![opening_view(fov, exaggeration), at_horizon, at_sky, in_hole, under_ground, far_away])
}

fn any_input() -> impl Strategy<Value = Input> {
    let place = || [0.0..1.0, 0.0..1.0];
    let button = prop::sample::select(vec![MouseButton::Left, MouseButton::Middle]);
    let key = prop::sample::select(FlyingKey::all().map(|flying_key| flying_key.key).to_vec());
    prop_oneof![
        4 => (button, place(), [-1.0..2.0, -1.0..2.0]).prop_map(|(button, from, to)| Input::Drag { button, from, to }),
        2 => (place(), -10.0..10.0).prop_map(|(at, notches)| Input::Wheel { at, notches }),
        2 => key.prop_map(|key| Input::Hold { key }),
        1 => (0.5..2.0).prop_map(|factor| Input::Exaggerate { factor }),
    ]
}

fn any_pilot_setup() -> impl Strategy<Value = (Camera, f64)> {
    let fov = prop::sample::select(vec![3.0, 60.0, 120.0]);
    let exaggeration = prop::sample::select(vec![0.2, 1.0, 10.0]);
    (fov, exaggeration).prop_flat_map(|(fov, exaggeration)| (any_start(fov, exaggeration), Just(exaggeration)))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_gesture_loses_the_map((start, exaggeration) in any_pilot_setup(), inputs in prop::collection::vec(any_input(), 6)) {
        let mut pilot = Pilot::started(start, exaggeration);
        for input in inputs {
            let saw_map = pilot.sight(map()).any_ground(Framing::Whole).is_some();
            let distance_before = pilot.distance_from_middle();
            pilot.perform(input);
            prop_assert!(pilot.camera.check().is_ok());

            let eye = pilot.space.point_on_map(pilot.camera.eye);
            prop_assert!(TERRAIN.ground().height_at(eye.xz()).unwrap().is_none_or(|ground| eye.y > ground));
            if !matches!(input, Input::Exaggerate { .. }) {
                let radius = DVec3::new(SPAN, pilot.space.elevation(1500.0), SPAN).length() / 2.0;
                let half_angle = ((start.fov / 2.0).to_radians().tan() * 9.0 / 16.0).atan();
                let reach = distance_before.max(1.5 * radius / half_angle.sin());
                prop_assert!(pilot.distance_from_middle() < 1.001 * reach, "{input:?}");
            }
            if saw_map {
                // The pilot only points the ground out. Whether it is ground, and is in the picture, is checked here.
                let seen = pilot.sight(map()).any_ground(Framing::Whole);
                prop_assert!(seen.is_some_and(|seen| pilot.sees(seen)), "{input:?}");
                let seen = pilot.space.point_on_map(seen.unwrap());
                let ground = TERRAIN.ground().height_at(seen.xz().clamp(DVec2::ZERO, DVec2::splat(SPAN))).unwrap();
                prop_assert!(ground.is_some_and(|ground| seen.y < ground + 1.0), "{input:?}: {seen} over {ground:?}");
            }
        }
    }
}

#[test]
fn a_pan_that_ends_at_the_horizon_or_on_the_sky_moves_no_further_than_the_map_is_wide() {
    let start = Camera::new([9600.0, 4000.0, 24_000.0], [9600.0, 1000.0, 4000.0]);
    for end in 0..12 {
        let mut pilot = Pilot::started(start, 1.0);
        pilot.perform(Input::Drag { button: MouseButton::Middle, from: [0.5, 0.55], to: [0.5, 0.04 * f64::from(end)] });
        let moved = pilot.camera.eye - start.eye;
        assert!(moved.z > 1000.0 && moved.length() < 1.5 * SPAN, "{moved}");
    }
}

#[test]
fn an_ordinary_pan_keeps_the_grabbed_ground_under_the_cursor_through_any_lens() {
    for fov in [3.0, 60.0] {
        let mut pilot = Pilot::started(opening_view(fov, 1.0), 1.0);
        pilot.point_at(DVec2::new(0.4, 0.5));
        pilot.settle();
        let grabbed = pilot.under_cursor().unwrap();
        pilot.perform(Input::Drag { button: MouseButton::Middle, from: [0.4, 0.5], to: [0.7, 0.35] });
        assert!(pilot.under_cursor().unwrap().distance(grabbed) < 1e-3);
    }
}

#[test]
fn an_orthographic_camera_keeps_the_ground_under_the_cursor_and_the_map_in_front() {
    for curvature in [Curvature::FLAT, Curvature::of_earth(0.0)] {
        let mut pilot = Pilot::started(opening_view(60.0, 1.0), 1.0);
        pilot.curvature = curvature;
        pilot.switch_lens(map());
        let first_width = pilot.camera.ortho_width.unwrap();
        pilot.point_at(DVec2::new(0.4, 0.5));
        pilot.settle();
        let grabbed = pilot.under_cursor().unwrap();

        pilot.perform(Input::Wheel { at: [0.4, 0.5], notches: 2.0 });
        pilot.perform(Input::Drag { button: MouseButton::Middle, from: [0.4, 0.5], to: [0.7, 0.35] });
        assert!((pilot.camera.ortho_width.unwrap() / first_width - 0.85f64.powi(8)).abs() < 1e-9);
        assert!(pilot.view().pixel_of(grabbed).unwrap().distance(pilot.cursor_pixel()) < 1.0);

        pilot.perform(Input::Drag { button: MouseButton::Left, from: [0.7, 0.35], to: [0.1, 0.3] });
        assert!(TERRAIN.metadata().skyline.iter().all(|&point| pilot.view().pixel_of(point).is_some()));

        pilot.switch_lens(map());
        assert!(pilot.camera.ortho_width.is_none() && pilot.camera.check().is_ok());
    }
}

#[test]
fn zooming_at_a_hole_or_the_sky_closes_in_on_ground() {
    let above_hole = Camera::new([HOLE.x, 20_000.0, HOLE.y + 20_000.0], [HOLE.x, 1000.0, HOLE.y]);
    for at in [[0.5, 0.5], [0.02, 0.02]] {
        let mut pilot = Pilot::started(above_hole, 1.0);
        pilot.perform(Input::Wheel { at, notches: 5.0 });
        assert!(pilot.camera.eye.y < 4000.0);
        let seen = pilot.sight(map()).any_ground(Framing::Whole).unwrap();
        assert!(TERRAIN.ground().height_at(seen.xz()).unwrap().is_some());
    }
}

#[test]
fn a_camera_beyond_the_leash_stays_there_and_may_only_come_nearer() {
    let start = Camera::new([9600.0, 3e7, 4e7], [9600.0, 1750.0, 9600.0]);
    let mut pilot = Pilot::started(start, 1.0);
    assert_eq!(pilot.camera, start);
    pilot.perform(Input::Wheel { at: [0.5, 0.5], notches: -1.0 });
    assert_eq!(pilot.camera, start);
    pilot.perform(Input::Wheel { at: [0.5, 0.5], notches: 1.0 });
    assert!(pilot.distance_from_middle() < 3e7);
}

struct Unreadable;

impl GroundSource for Unreadable {
    fn chunk(&self, _: Node) -> Result<ChunkInTree> {
        panic!("the event thread has read a chunk")
    }

    fn solid(&self, _: Lattice) -> Result<Vec<bool>> {
        panic!("the event thread has read a mask")
    }
}

#[test]
fn a_drag_reads_nothing_and_turns_alike_on_any_display() {
    let ground = Ground::new(fake::GRID, Arc::new(Unreadable));
    let map = KnownMap { metadata: &fake::metadata(fake::GRID, 1), ground: &ground };
    let start = Camera::new([9.0; 3], [30.0, 0.0, 30.0]);
    let eye_after_drag = |scale_factor: f64| {
        let size = (DVec2::splat(200.0) * scale_factor).as_uvec2();
        let mut pilot = Pilot::new(start, size, MapToDrawn::IDENTITY);
        pilot.move_cursor(map, DVec2::splat(100.0) * scale_factor, scale_factor);
        pilot.zoom(map, 1.0);
        pilot.start_drag(map, MouseButton::Left);
        pilot.move_cursor(map, DVec2::new(160.0, 100.0) * scale_factor, scale_factor);
        pilot.camera.eye
    };

    let plain = eye_after_drag(1.0);
    let doubled = eye_after_drag(2.0);
    assert!(plain.abs_diff_eq(doubled, 1e-9));
    assert!(plain.distance(start.eye) > 1.0);
}
