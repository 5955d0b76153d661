//! Holes, the sides of the block, exaggeration, contours and the opening view.

use crate::common::assert_near;
use crate::kit::*;
use glam::{DVec2, DVec3, Vec3Swizzles};
use relievo::Voids;

/// A round hole where four cells meet, in metres.
const HOLE_CENTRE: DVec2 = DVec2::new(1300.0, 1250.0);
const HOLE_RADIUS: f64 = 400.0;
/// The grid squares of the map that has the hole.
const SQUARES: [usize; 2] = [250, 230];

fn mountains_with_a_hole() -> Land {
    with_holes(SQUARES, |place| if place.distance(HOLE_CENTRE) < HOLE_RADIUS { f64::NAN } else { mountains(place) })
}

/// Ground on which every void is a hole, however small it is.
fn with_holes(squares: [usize; 2], height: impl Fn(DVec2) -> f64) -> Land {
    Land::with_options(squares, height, |options| options.voids = Voids::Hole)
}

/// Whether a place is so far outside the hole that the grid's steps cannot put it inside.
fn is_clear_of_the_hole(place: DVec2) -> bool {
    place.distance(HOLE_CENTRE) > HOLE_RADIUS + 2.0 * SPACING
}

/// Nothing is drawn in the hole, and no sky is seen outside it.
fn assert_clean_outline(shot: &Shot, case: &str) {
    const LOWEST_GROUND: f64 = 60.0;
    for Hit { point, range, .. } in shot.hits() {
        let slack = SPACING + range / FOCAL_LENGTH;
        assert!(point.xz().distance(HOLE_CENTRE) > HOLE_RADIUS - slack, "{case}: {point} is in the hole");
    }
    // A ray that is outside the hole at the lowest ground must have met the ground or a wall.
    for pixel in 0..PIXEL_COUNT {
        if is_clear_of_the_hole(shot.place_at_elevation(pixel, LOWEST_GROUND)) {
            assert!(shot.is_hit(pixel), "{case}: pixel {pixel} from {:?}", shot.pose);
        }
    }
}

#[test]
fn a_hole_has_a_clean_outline_and_no_height() {
    let land = mountains_with_a_hole();
    let poses = [above(1300.0, 2000.0, 1250.0), above(1690.0, 420.0, 1250.0)];
    for mode in modes() {
        for look in ["--effects none --tolerance 8", ""] {
            let options = format!("--mode {mode} {look}");
            for shot in land.shoot_all(&poses, &options) {
                assert_clean_outline(&shot, &options);
            }
        }
    }

    let map = relievo::Map::open(land.bench.path("map")).unwrap();
    let height_east_of_centre = |metres| map.height_at(HOLE_CENTRE.x + metres, HOLE_CENTRE.y).unwrap();
    assert!(height_east_of_centre(HOLE_RADIUS - SPACING).is_none());
    assert!(height_east_of_centre(HOLE_RADIUS + SPACING).is_some());
}

/// Checks a shot of the holed map against `whole`, the same ground with no hole, away from the hole and the rim.
fn assert_true_beside_the_hole(shot: &Shot, whole: &Land, mode: &str) {
    const MARCH_STEP: f64 = 25.0;
    let is_over_ground = |point: DVec3| is_clear_of_the_hole(point.xz()) && whole.contains(point.xz(), 1.0);
    let allowed_at = |range: f64| 2.0 * range / FOCAL_LENGTH + FINEST_ERROR;

    for hit in shot.hits().filter(|hit| is_over_ground(hit.point)) {
        assert!(whole.error_at(hit.point) <= allowed_at(hit.range), "{mode}: {}", hit.point);
    }
    for pixel in 0..PIXEL_COUNT {
        for step in 1..60 {
            let range = MARCH_STEP * f64::from(step);
            let point = shot.pose.eye + shot.ray(pixel) * range;
            if range < shot.ranges[pixel].into() && is_over_ground(point) && point.y > 100.0 {
                let depth = whole.ground(point.xz()).low - point.y;
                assert!(depth <= allowed_at(range), "{mode}: {pixel} sees through at {point}");
            }
        }
    }
}

#[test]
fn ground_beside_a_hole_keeps_to_the_tolerance_and_no_ray_slips_under_it() {
    let holed = mountains_with_a_hole();
    let whole = Land::new(SQUARES, mountains);
    let over_the_hole = pose([1300.0, 420.0, 1300.0], [1800.0, 200.0, 1000.0]);
    let across_the_hole = pose([600.0, 500.0, 1200.0], [1700.0, 150.0, 1300.0]);
    for mode in modes() {
        for shot in holed.shoot_all(&[over_the_hole, across_the_hole], &format!("--effects none --mode {mode}")) {
            assert_true_beside_the_hole(&shot, &whole, mode);
        }
    }
}

/// A ridge that runs north and south, with a gap that a hole cuts in it.
fn ridge_with_a_gap(place: DVec2) -> f64 {
    let from_middle = (place - 1280.0).abs();
    if from_middle.x < 150.0 && from_middle.y < 200.0 { f64::NAN } else { (300.0 - 3.0 * from_middle.x).max(0.0) }
}

#[test]
fn what_fills_a_hole_casts_no_shadow_and_hides_nothing() {
    let land = with_holes([256, 256], ridge_with_a_gap);

    let shot = land.shoot(above(1600.0, 2500.0, 1280.0), "--effects shadows --no-fog --sun 270,15");
    let light_at = |x, z| linear(shot.color_at([x, 0.0, z])).x;
    let behind_gap = light_at(1700.0, 1280.0);
    let behind_ridge = light_at(1700.0, 800.0);
    let in_the_open = light_at(2530.0, 800.0);
    assert!(behind_gap > 0.95 * in_the_open, "{behind_gap} against {in_the_open}");
    assert!(behind_ridge < 0.6 * in_the_open, "{behind_ridge} against {in_the_open}");

    let through_the_gap = pose([900.0, 12.0, 1280.0], [2000.0, 0.0, 1280.0]);
    for mode in modes() {
        let pixels_beyond_the_ridge = |culling: &str| {
            let shot = land.shoot(through_the_gap, &format!("--effects none --mode {mode} {culling}"));
            shot.hits().filter(|hit| hit.point.x > 1450.0).count()
        };
        let culled = pixels_beyond_the_ridge("");
        let unculled = pixels_beyond_the_ridge("--no-culling");
        assert!(culled > 200, "{mode}");
        assert!(culled.abs_diff(unculled) < 20, "{mode}");
    }
}

#[test]
fn the_rim_has_sides_down_to_one_base() {
    const SOUTH_RIM: f64 = 700.0;
    let land = Land::new([100, 70], |place| 100.0 + place.x / 5.0);
    let from_the_south = pose([500.0, 150.0, 2200.0], [500.0, 150.0, SOUTH_RIM]);
    for mode in modes() {
        let shot = land.shoot(from_the_south, &format!("--effects none --mode {mode}"));
        for on_the_side in [[100.0, 95.0, SOUTH_RIM], [900.0, 95.0, SOUTH_RIM], [900.0, 270.0, SOUTH_RIM]] {
            assert_near(shot.drawn_toward(on_the_side).z, SOUTH_RIM, 0.1);
        }
        let under_the_base = shot.pixel_of([500.0, 75.0, SOUTH_RIM]);
        assert!(shot.ranges[under_the_base].is_infinite());
    }
}

#[test]
fn an_exaggerated_map_is_drawn_as_a_taller_one_would_be() {
    let land = Land::new([192, 192], mountains);
    for exaggeration in [0.5, 5.0] {
        let tall = Land::new([192, 192], |place| exaggeration * mountains(place));
        let poses = tall.random_poses(5, 3);
        // The error of the finest meshes is stretched with them.
        let allowance = Allowance { finest_error_scale: exaggeration.max(1.0), ..Allowance::pixels(2.0) };
        for mode in modes() {
            for shot in land.shoot_all(&poses, &format!("--effects none --mode {mode} --exaggeration {exaggeration}")) {
                tall.assert_within(&shot, allowance, mode);
            }
        }

        let view = above(960.0, 1200.0 + 400.0 * exaggeration, 960.0);
        let look = "--effects shadows,water --no-fog --tolerance 0.5";
        let stretched = land.shoot(view, &format!("{look} --water-level 150 --exaggeration {exaggeration}"));
        let real = tall.shoot(view, &format!("{look} --water-level {}", 150.0 * exaggeration));
        let differences = (0..PIXEL_COUNT).map(|pixel| color_difference(stretched.pixels[pixel], real.pixels[pixel]));
        let mean = differences.sum::<f64>() / PIXEL_COUNT as f64;
        assert!(mean < 4.0, "{exaggeration}: {mean}");
    }
}

fn is_on_the_border(pixel: usize) -> bool {
    let column = pixel % WIDTH;
    let row = pixel / WIDTH;
    column == 0 || column == WIDTH - 1 || row == 0 || row == HEIGHT - 1
}

#[test]
fn the_opening_view_holds_all_the_ground_and_fills_the_picture() {
    let spire = |place: DVec2| 900.0 / (1.0 + place.length() / 40.0);
    let one_corner = |place: DVec2| if place.max_element() > 400.0 { f64::NAN } else { mountains(place) / 4.0 };
    for (shape, land) in [
        ("spire", Land::new([64, 64], spire)),
        ("wide", Land::new([256, 40], |_| 5.0)),
        ("long", Land::new([40, 200], mountains)),
        ("one corner", Land::new([128, 128], one_corner)),
    ] {
        for options in ["", "--exaggeration 3 --fov 30"] {
            land.run("render", &format!("-o 0.png --depth 0.npy --effects none {options}"), SUCCESS);
            let ranges = read_ranges(&land.bench, "0.npy");
            let drawn: Vec<_> = (0..PIXEL_COUNT).filter(|&pixel| ranges[pixel].is_finite()).collect();
            assert!(!drawn.iter().copied().any(is_on_the_border), "{shape} {options}");
            // A view that holds a thin spire is mostly sky.
            if shape != "spire" {
                assert!(drawn.len() > PIXEL_COUNT / 7, "{shape} {options}: {}", drawn.len());
            }
        }
    }
}

#[test]
fn contours_lie_at_true_elevations() {
    let land = Land::with_image([128, 64], |place| 3.0 + place.x / 10.0, plain_image([200; 3]));
    let shot = land.shoot(above(640.0, 700.0, 320.0), "--effects none --no-fog --contours 20 --exaggeration 2");
    let grey_at = |elevation: f64| shot.color_at([10.0 * (elevation - 3.0), 2.0 * elevation, 320.0])[0];
    for contour in [40.0, 60.0, 80.0] {
        assert!(grey_at(contour) + 10 < grey_at(contour + 10.0), "there is no line at {contour} m");
        assert_eq!(grey_at(contour + 5.0), grey_at(contour + 15.0));
    }
}
