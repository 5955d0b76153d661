//! Overlays on the island. A line is judged against the depths of its own frame, which are the ground as it was drawn.

use super::{Rig, change, island, next_shot, picture_of};
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::overlay::model::LineKind;
use crate::overlay::placed::{PlacedLine, PlacedMarker, PlacedOverlay, PlacedPath, PlacedPolygon};
use crate::render::offscreen::{Capture, OffscreenTarget, Outputs};
use crate::render::overlay::MovingMarker;
use crate::render::renderer::Renderer;
use crate::render::settings::{Effects, Mode, Settings};
use crate::render::shot::Shot;
use crate::support::allocations;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use std::sync::Arc;

const SIZE: UVec2 = UVec2::new(320, 180);
const MAGENTA: [u8; 3] = [250, 3, 201];

/// A place on the island, from its shares of the way east and south.
fn place(east: f64, south: f64) -> DVec2 {
    island().grid().span() * DVec2::new(east, south)
}

fn line(points: Vec<DVec2>, elevations: Option<Vec<f64>>) -> PlacedLine {
    let [red, green, blue] = MAGENTA;
    let paths = vec![PlacedPath { points, elevations }];
    PlacedLine { kind: LineKind::Track, name: String::new(), paths, color: [red, green, blue, 255], width: 4.0 }
}

/// A line across the island from west to east.
fn parallel(south: f64) -> PlacedLine {
    line(vec![place(0.0, south), place(1.0, south)], None)
}

fn marker(point: DVec2, name: &str, importance: f64) -> PlacedMarker {
    PlacedMarker { point, elevation: None, name: name.into(), importance, color: [255; 4] }
}

fn rig(msaa: u32, overlay: PlacedOverlay) -> Rig {
    let mut rig = Rig::of(&island(), msaa);
    rig.offscreen.renderer.set_overlays(&[Arc::new(overlay)]);
    rig.settings = Settings { fog: false, effects: Effects::NONE, water_level: None, ..rig.settings };
    rig
}

/// Looks north from over the southern shore, from this many times the height of the summit.
fn from_the_south(summits: f64) -> Camera {
    let summit = island().metadata().elevations[1];
    let [eye, target] = [place(0.5, 1.0), place(0.5, 0.5)];
    Camera::new([eye.x, summits * summit, eye.y], [target.x, 0.3 * summit, target.y])
}

fn still(renderer: &mut Renderer, view: View, settings: &Settings) -> (Shot, Capture) {
    let shot = Shot::still(view, settings);
    renderer.settle(&shot).unwrap();
    (shot, renderer.capture(&shot, Outputs::ColorAndDepth).unwrap())
}

/// The point that each pixel shows. It is not finite for the sky.
fn drawn_points(view: &View, capture: &Capture) -> Vec<DVec3> {
    let point = |(index, &range): (u32, &f32)| {
        let pixel = UVec2::new(index % view.size.x, index / view.size.x).as_dvec2() + 0.5;
        view.camera.eye + view.ray_origin(pixel) + view.ray(pixel).normalize() * f64::from(range)
    };
    (0..).zip(&capture.ranges).map(point).collect()
}

/// Checks that the line along `south` shows wherever its ground does, and nowhere else. Returns the number of pixels
/// in which its ground shows.
#[track_caller]
fn assert_on_drawn_ground(view: &View, capture: &Capture, south: f64) -> usize {
    let points = drawn_points(view, capture);
    let width = view.size.x as usize;
    let pixels_to_line =
        |index: usize| (points[index].z - south).abs() / f64::from(view.projection.pixel_metres(capture.ranges[index]));
    let crosses_within = |index: usize, pixels: f64| {
        let below = index + width;
        let is_crossed = below < points.len() && (points[index].z < south) != (points[below].z < south);
        is_crossed && pixels_to_line(index).min(pixels_to_line(below)) < pixels
    };
    let is_line = |index: usize| capture.picture.pixels[index] == MAGENTA;

    let on_ground: Vec<_> = (0..points.len()).filter(|&index| crosses_within(index, 2.0)).collect();
    // Where the line goes behind a ridge it fades, so there it need only be the most part of a pixel.
    let is_mostly_line = |index: usize| matches!(capture.picture.pixels[index], [150..=255, 0..80, 110..=255]);
    // Only the ends of segments are looked for, so a stretch may end a few pixels short at a ridge or a picture's edge.
    let has_ground = |column: usize| on_ground.iter().any(|index| index % width == column);
    let is_mid_stretch = |index: usize| (0..=8).all(|step| has_ground((index % width + step).wrapping_sub(4)));
    let is_missing = |index: usize| is_mid_stretch(index) && !is_mostly_line(index) && !is_mostly_line(index + width);
    let missing = on_ground.iter().filter(|&&index| is_missing(index)).count();
    assert!(missing <= on_ground.len() / 30, "{missing} of {} are missing", on_ground.len());

    let is_by_ground = |index: usize| {
        let mut around = (0..81).filter_map(|near| (index + near / 9 * width + near % 9).checked_sub(4 * width + 4));
        around.any(|near| crosses_within(near, 12.0))
    };
    let is_astray = |&index: &usize| is_line(index) && !is_by_ground(index);
    let astray: Vec<_> = (0..points.len()).filter(is_astray).map(|index| [index % width, index / width]).collect();
    assert!(astray.len() <= 4, "{astray:?} are astray from {:?}", view.camera);
    on_ground.len()
}

#[test]
fn a_line_lies_on_the_ground_as_it_is_drawn_even_while_that_morphs() {
    let Rig { mut offscreen, settings } = rig(1, PlacedOverlay { lines: vec![parallel(0.62)], ..Default::default() });
    let renderer = &mut offscreen.renderer;
    let view = View::new(from_the_south(2.0), SIZE);
    for mode in renderer.usable_modes().collect::<Vec<Mode>>() {
        let coarse = Settings { mode, tolerance: 16.0, ..settings };
        let (_, capture) = still(renderer, view, &coarse);
        assert!(assert_on_drawn_ground(&view, &capture, place(0.0, 0.62).y) > 200, "{mode}");
        let shot = Shot::moving(view, &Settings { tolerance: 1.0, ..coarse }, 0.0, 0.03);
        for _ in 0..6 {
            let capture = renderer.capture(&shot, Outputs::ColorAndDepth).unwrap();
            assert_on_drawn_ground(&view, &capture, place(0.0, 0.62).y);
            renderer.await_loads();
        }
    }
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn a_ridge_hides_a_line_through_any_lens_and_with_several_samples() {
    let Rig { mut offscreen, settings } = rig(4, PlacedOverlay { lines: vec![parallel(0.3)], ..Default::default() });
    let renderer = &mut offscreen.renderer;
    let mut showing = |camera, settings: &Settings| {
        let (shot, capture) = still(renderer, View::new(camera, SIZE), settings);
        assert_on_drawn_ground(&shot.view, &capture, place(0.0, 0.3).y)
    };
    let from_high = showing(from_the_south(8.0), &settings);
    assert!(showing(from_the_south(0.5), &settings) < from_high * 2 / 3);
    showing(from_the_south(3.0), &Settings { exaggeration: 2.0, curvature: true, ..settings });
    assert!(showing(from_the_south(4.0).with_orthographic_width(place(1.1, 0.0).x), &settings) > 100);
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn a_line_with_elevations_is_drawn_at_them() {
    let elevation = 0.7 * island().metadata().elevations[1];
    let flight = line(vec![place(0.3, 0.9), place(0.7, 0.1)], Some(vec![elevation; 2]));
    let Rig { mut offscreen, settings } = rig(1, PlacedOverlay { lines: vec![flight], ..Default::default() });
    let settings = Settings { exaggeration: 2.0, ..settings };
    let (shot, capture) = still(&mut offscreen.renderer, View::new(from_the_south(3.0), SIZE), &settings);

    let mut checked = 0;
    for step in 0..100 {
        let under = place(0.3, 0.9).lerp(place(0.7, 0.1), f64::from(step) / 100.0);
        let point = DVec3::new(under.x, 2.0 * elevation, under.y);
        let is_in_picture = |pixel: &DVec2| pixel.min_element() > 0.0 && pixel.cmplt(SIZE.as_dvec2()).all();
        let Some(pixel) = shot.view.pixel_of(point).filter(is_in_picture) else { continue };
        let index = (pixel.y as u32 * SIZE.x + pixel.x as u32) as usize;
        if f64::from(capture.ranges[index]) > 1.05 * point.distance(shot.view.camera.eye) {
            assert_eq!(capture.picture.pixels[index], MAGENTA, "{step}");
            checked += 1;
        }
    }
    assert!(checked > 30, "{checked}");
}

#[test]
fn a_polygon_fills_the_ground_within_it_but_for_its_hole() {
    let middle = place(0.5, 0.6);
    let radius = place(0.25, 0.0).x;
    let circle = |radius: f64| {
        (0..200)
            .map(|step| middle + radius * DVec2::from_angle(f64::from(step) * std::f64::consts::TAU / 200.0))
            .collect()
    };
    let [red, green, blue] = MAGENTA;
    let ring = PlacedPolygon { rings: vec![circle(radius), circle(radius / 2.0)], fill: [red, green, blue, 255] };
    let under = PlacedPolygon { rings: vec![circle(0.8 * radius)], fill: [0, 0, 255, 255] };
    let Rig { mut offscreen, settings } = rig(1, PlacedOverlay { polygons: vec![under, ring], ..Default::default() });
    let (shot, capture) = still(&mut offscreen.renderer, View::new(from_the_south(3.0), SIZE), &settings);

    let mut filled = 0;
    for (point, &color) in drawn_points(&shot.view, &capture).iter().zip(&capture.picture.pixels) {
        match point.xz().distance(middle) / radius {
            ..0.47 => assert_eq!(color, [0, 0, 255]),
            0.53..0.97 => assert_eq!(color, MAGENTA),
            0.47..1.03 => {}
            _ => assert_ne!(color, MAGENTA),
        }
        filled += usize::from(color == MAGENTA);
    }
    assert!(filled > 3000, "{filled}");
    assert_eq!(offscreen.validation_messages(), 0);
}

/// Names all over the island, and a line.
fn crowd() -> PlacedOverlay {
    let scattered = |number: u32| {
        let point = place(f64::from(number * 37 % 101) / 101.0, f64::from(number * 53 % 103) / 103.0);
        marker(point, &format!("Пик {number}"), number.into())
    };
    PlacedOverlay { lines: vec![parallel(0.62)], markers: (0..300).map(scattered).collect(), ..Default::default() }
}

#[test]
fn a_name_hides_behind_the_terrain() {
    let markers = vec![marker(place(0.5, 0.8), "Near", 1.0), marker(place(0.5, 0.15), "Far", 2.0)];
    let Rig { mut offscreen, settings } = rig(1, PlacedOverlay { markers, ..Default::default() });
    let mut labels_from = |camera| {
        offscreen.render(&camera, SIZE.into(), &settings).unwrap();
        offscreen.frame_stats().unwrap().labels.clone()
    };
    assert_eq!(labels_from(from_the_south(8.0).with_fov(90.0)), ["Far", "Near"]);
    assert_eq!(labels_from(from_the_south(0.5).with_fov(90.0)), ["Near"]);
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn tiles_have_the_lines_and_names_of_the_whole_picture() {
    let Rig { mut offscreen, settings } = rig(1, crowd());
    let renderer = &mut offscreen.renderer;
    let view = View::new(from_the_south(3.0), SIZE);
    let margin = renderer.overlay_margin();
    let (_, right) = still(renderer, view.window(UVec2::X * (160 - margin), SIZE.with_x(160 + margin)), &settings);
    renderer.set_overlays(&[Arc::new(crowd())]);
    let (_, whole) = still(renderer, view, &settings);
    assert!(renderer.stats.labels.len() > 8);

    let rows = whole.picture.pixels.chunks(320).zip(right.picture.pixels.chunks(160 + margin as usize));
    let pairs = rows.flat_map(|(whole, right)| whole[160..].iter().zip(&right[margin as usize..]));
    let differs = |(one, other): &(&[u8; 3], &[u8; 3])| one.iter().zip(*other).any(|(a, b)| a.abs_diff(*b) > 8);
    assert!(pairs.filter(differs).count() < 10);
    assert_eq!(offscreen.validation_messages(), 0);
}

#[test]
fn names_fade_in_and_then_a_frame_allocates_nothing() {
    let Rig { mut offscreen, settings } = rig(1, crowd());
    let renderer = &mut offscreen.renderer;
    renderer.set_marker(Some(MovingMarker { place: place(0.5, 0.62), elevation: None }));
    let shot = next_shot(View::new(from_the_south(3.0), SIZE), &settings);
    renderer.settle(&shot).unwrap();

    let mut last = picture_of(renderer, &shot);
    assert!(last.pixels.contains(&[20, 110, 255]) && !renderer.is_settled());
    for _ in 0..24 {
        let picture = picture_of(renderer, &shot);
        assert!(change(&last, &picture) < 80);
        last = picture;
    }
    assert!(renderer.is_settled() && renderer.stats.labels.len() > 8);

    let output = OffscreenTarget::new(renderer, &settings, SIZE, Outputs::Color).unwrap();
    let mut draw_frames = || {
        for _ in 0..4 {
            renderer.draw(&shot, output.canvas(), |_| Ok(())).unwrap();
        }
    };
    draw_frames();
    assert_eq!(allocations::count(draw_frames), 0);
    assert_eq!(picture_of(renderer, &shot), last);
    assert_eq!(offscreen.validation_messages(), 0);
}
