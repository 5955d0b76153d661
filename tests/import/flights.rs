//! Flights over a baked map, which need no device: through poses, and behind a marker on a track.

use crate::common::grid::Grid;
use crate::common::{Bench, Dice};
use glam::{DVec2, DVec3, Vec3Swizzles};
use relievo::{BakeOptions, ByteOrder, Camera, Flight, Map, Settings};

const SQUARES: usize = 128;
const SPACING: f64 = 10.0;
const SIZE: [u32; 2] = [320, 180];
const FOV: f64 = 60.0;

/// Flat ground with a sharp ridge, 200 m high, that runs from north to south down its middle.
fn ridge(bench: &Bench) -> Map {
    let heights = Grid::new(SQUARES + 1, SQUARES + 1, |x, _| (200.0 - 25.0 * (x as f64 - 64.0).abs()).max(0.0));
    let input = bench.file("heights.r32", heights.bytes(|height| (height as f32).to_le_bytes()));
    let mut options = BakeOptions::default();
    options.spacing = Some(SPACING);
    options.height_scale = Some(1.0);
    options.raw_size = Some([SQUARES as u32 + 1; 2]);
    options.byte_order = Some(ByteOrder::Little);
    relievo::bake(&[input], bench.path("map"), &options).unwrap();
    Map::open(bench.path("map")).unwrap()
}

fn exaggerated(map: &Map, times: f64) -> Settings {
    let mut settings = Settings::for_map(map);
    settings.exaggeration = times;
    settings
}

/// The drawn elevation at a place, which is that of the plain off the map.
fn ground(map: &Map, settings: &Settings, place: DVec2) -> f64 {
    settings.exaggeration * map.height_at(place.x, place.y).unwrap().unwrap_or(0.0)
}

fn shares(steps: u32) -> impl Iterator<Item = f64> {
    (0..=steps).map(move |step| f64::from(step) / f64::from(steps))
}

fn eyes(flight: &Flight, steps: u32) -> Vec<DVec3> {
    shares(steps).map(|share| flight.camera_at(share).eye().into()).collect()
}

/// The greatest change of velocity from one step to the next.
fn greatest_jolt(points: &[DVec3]) -> f64 {
    points.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).length()).fold(0.0, f64::max)
}

#[test]
fn a_path_keeps_its_poses_rounds_its_corners_and_clears_a_ridge() {
    let bench = Bench::new();
    let map = ridge(&bench);
    let places = [[100.0, 100.0], [100.0, 700.0], [500.0, 700.0], [1200.0, 700.0], [1200.0, 1200.0]];
    let poses = places.map(|[x, z]| Camera::new([x, 30.0, z], [640.0, 0.0, 2000.0]));
    for times in [1.0, 4.0] {
        let settings = exaggerated(&map, times);
        let flight = map.flight_through(&poses, &settings).unwrap();
        assert_eq!(shares(4).map(|share| flight.camera_at(share)).collect::<Vec<_>>(), poses);

        let eyes = eyes(&flight, 800);
        assert!(eyes.iter().all(|eye| eye.y > ground(&map, &settings, eye.xz()) + 10.0));
        assert!(eyes.iter().all(|eye| eye.y < 300.0 * times), "it climbs little more than it must");
        assert!(eyes[..400].iter().all(|eye| eye.y == 30.0), "a leg that is clear is left alone");
        assert!(eyes[199].distance(eyes[201]) > 2.0, "it does not stop at a corner");
        assert!(greatest_jolt(&eyes) < 1.5 * times, "{}", greatest_jolt(&eyes));
    }
}

/// A walk along the foot of the ridge, up it in hairpins, and down the far side. A receiver's error is in every point,
/// and for half of them it stands still at `pause`.
fn walk(pause: DVec2) -> Vec<[f64; 2]> {
    let mut corners = vec![DVec2::new(540.0, 100.0), pause];
    corners.extend((0..8).map(|turn| DVec2::new(560.0 + 10.0 * f64::from(turn), [900.0, 780.0][turn as usize % 2])));
    corners.extend([DVec2::new(730.0, 800.0), DVec2::new(1100.0, 600.0)]);
    let mut places = Vec::new();
    for leg in corners.windows(2) {
        places.extend(shares(40).map(|share| leg[0].lerp(leg[1], share)));
        if leg[1] == pause {
            places.extend([pause; 500]);
        }
    }
    let mut dice = Dice(5);
    places.into_iter().map(|place| [place.x + dice.between(-8.0, 8.0), place.y + dice.between(-8.0, 8.0)]).collect()
}

#[test]
fn a_follower_is_smooth_and_sees_its_marker_through_jitter_a_pause_and_hairpins() {
    const STEPS: u32 = 300;
    let bench = Bench::new();
    let map = ridge(&bench);
    let pause = DVec2::new(540.0, 500.0);
    let track = walk(pause);
    let aloft = vec![900.0; track.len()];
    for (times, elevation) in [(1.0, None), (3.0, None), (2.0, Some(900.0))] {
        let settings = exaggerated(&map, times);
        let flight = map.flight_along(&track, elevation.and(Some(&aloft)), FOV, SIZE, &settings).unwrap();
        let places: Vec<DVec2> = shares(STEPS).map(|share| flight.marker_at(share).unwrap().into()).collect();
        assert_eq!(places[0].to_array(), track[0]);
        assert_eq!(places[STEPS as usize].to_array(), track[track.len() - 1]);
        assert!(places.iter().filter(|place| place.distance(pause) < 20.0).count() < 15, "it does not linger");

        let mut last_ahead = None;
        for (share, &place) in shares(STEPS).zip(&places) {
            let camera = flight.camera_at(share);
            let eye = DVec3::from(camera.eye());
            let marker = DVec3::new(place.x, elevation.map_or(ground(&map, &settings, place), |y| y * times), place.y);
            for point in shares(20).skip(1).map(|share| marker.lerp(eye, share)) {
                assert!(point.y > ground(&map, &settings, point.xz()), "the marker is hidden at {share}");
            }
            let ahead = (DVec3::from(camera.look_at()) - eye).normalize();
            assert!(ahead.angle_between(marker - eye).to_degrees() < 15.0, "it is near the edge at {share}");
            let turn = ahead.angle_between(last_ahead.unwrap_or(ahead)).to_degrees();
            assert!(turn * f64::from(STEPS) / flight.seconds() < 35.0, "it whips round at {share}");
            last_ahead = Some(ahead);
        }
        let eyes = eyes(&flight, STEPS);
        let distance = eyes[150].distance(flight.camera_at(0.5).look_at().into());
        assert!(greatest_jolt(&eyes) < 0.004 * distance, "{} at {distance}", greatest_jolt(&eyes));
    }
}

#[test]
fn a_flight_with_nowhere_to_go_is_refused() {
    let bench = Bench::new();
    let map = ridge(&bench);
    let settings = Settings::for_map(&map);
    let along = |track: &[[f64; 2]], elevations| map.flight_along(track, elevations, FOV, SIZE, &settings).is_ok();
    assert!(map.flight_through(&[], &settings).is_err());
    assert!(!along(&[], None));
    assert!(!along(&[[5.0, 5.0]; 3], None));
    assert!(!along(&[[5.0, 5.0], [f64::NAN, 9.0]], None));
    assert!(!along(&[[5.0, 5.0], [9.0, 9.0]], Some(&[1.0])));
    assert!(along(&[[5.0, 5.0], [5.0, 5.1]], None));
}
