//! Where the ground is drawn: within the tolerance, without cracks, and the same however it is culled.

use crate::common::ended;
use crate::kit::*;
use glam::{DVec2, DVec3};
use serde_json::json;
use std::f64::consts::TAU;

/// Three cells by two, of which the last column and row are partly padding.
fn mountain_range() -> Land {
    Land::with_options([360, 230], mountains, |options| options.cell_size = Some(128))
}

/// The mode keeps to each of three tolerances, and draws fewer triangles for a wider one.
fn assert_keeps_to_the_tolerance(mode: &str) {
    let land = mountain_range();
    let poses = land.random_poses(1, 5);
    let triangles_to_keep = |tolerance: f64| {
        let options = format!("--effects none --mode {mode} --tolerance {tolerance}");
        for shot in land.shoot_all(&poses, &options) {
            land.assert_within(&shot, Allowance::pixels(tolerance), &options);
        }
        land.stat("/triangles")
    };
    let fine = triangles_to_keep(1.0);
    let medium = triangles_to_keep(2.0);
    let coarse = triangles_to_keep(8.0);
    assert!(fine > medium && medium > 1.5 * coarse && coarse > 0.0, "{fine}, {medium} and {coarse}");
}

#[test]
fn chunks_keep_to_the_tolerance() {
    assert_keeps_to_the_tolerance("chunked");
}

#[test]
fn patches_keep_to_the_tolerance() {
    assert_keeps_to_the_tolerance("tessellated");
}

#[test]
fn the_bintree_keeps_to_the_tolerance() {
    assert_keeps_to_the_tolerance("bintree");
}

#[test]
fn neighbours_many_levels_apart_leave_no_gap() {
    // A plain needs no detail and a cliff all of it. They meet on a cell's border and inside cells.
    let height = |place: DVec2| if place.x > 640.0 && place.y > 330.0 { mountains(place * 3.0) } else { 0.0 };
    let land = Land::new([192, 128], height);
    let poses = [above(700.0, 900.0, 400.0), pose([500.0, 700.0, 200.0], [700.0, 0.0, 450.0])];
    for mode in modes() {
        for shot in land.shoot_all(&poses, &format!("--effects none --mode {mode} --tolerance 30")) {
            land.assert_within(&shot, Allowance::pixels(30.0), mode);
            for pixel in 0..PIXEL_COUNT {
                if land.contains(shot.place_at_elevation(pixel, 0.0), 1.0) {
                    assert!(shot.is_hit(pixel), "{mode}: pixel {pixel}");
                }
            }
        }
    }
}

#[test]
fn ground_seen_edge_on_is_not_drawn_beyond_itself() {
    // The whole plain is a few hundredths of a pixel high, and each pose slides it over a row of centres.
    const EYE_Z: f64 = 700.0;
    let land = Land::new([64, 64], |_| 0.0);
    let tilts = (0..24).map(|step| (0.5 + f64::from(step) / 2048.0) / FOCAL_LENGTH);
    let poses: Vec<_> = tilts.map(|tilt| pose([320.0, 0.02, EYE_Z], [320.0, 0.02 - EYE_Z * tilt, 0.0])).collect();
    for mode in modes() {
        let shots = land.shoot_all(&poses, &format!("--effects none --mode {mode}"));
        let farthest = greatest(shots.iter().flat_map(Shot::hits).map(|hit| EYE_Z - hit.point.z));
        assert!(farthest < EYE_Z + 20.0, "{mode}: {farthest} m");
    }
}

#[test]
fn culling_changes_no_depth() {
    let land = mountain_range();
    let mut poses = land.random_poses(2, 40);
    poses.push(pose([-300.0, 150.0, 900.0], [900.0, 150.0, 900.0]));
    poses.push(above(1280.0, 500.0, 1280.0));

    let culled = land.shoot_all(&poses, "--effects none");
    let culled_triangles = land.stat("/triangles");
    let unculled = land.shoot_all(&poses, "--effects none --no-culling");
    let all_triangles = land.stat("/triangles");

    for (culled, unculled) in culled.iter().zip(&unculled) {
        assert!(culled.ranges == unculled.ranges, "{:?}", culled.pose);
    }
    assert!(culled_triangles < all_triangles / 3.0, "{culled_triangles} of {all_triangles}");
}

#[test]
fn a_ridge_hides_what_is_behind_it_from_the_loader_too() {
    let ridge = |place: DVec2| 900.0 - (place.y - 2350.0).abs() * 4.0;
    let land = Land::new([256, 256], |place| if place.y > 2200.0 { ridge(place) } else { mountains(place) });
    let view = pose([1280.0, 300.0, 2550.0], [1280.0, 400.0, 0.0]);

    land.shoot(view, "--effects none --tolerance 0.25");
    let solid_triangles = land.stat("/triangles");
    let solid_loads = land.stat("/cache/misses");

    // A wireframe hides nothing, so it is culled by the frustum alone.
    land.shoot(view, "--effects none --tolerance 0.25 --wireframe");
    let all_triangles = land.stat("/triangles");
    let all_loads = land.stat("/cache/misses");

    // A GPU is given whole chunks, where a CPU device gets only the runs that show.
    let saving = if draws_like_a_gpu() { 1.5 } else { 4.0 };
    assert!(solid_triangles < all_triangles / saving, "{solid_triangles} of {all_triangles} triangles");
    assert!(solid_loads < all_loads, "{solid_loads} of {all_loads} loads");
}

/// Four poses close to the ground of the cell in a column, each 3 mm east of the last.
fn creeping_poses(column: usize) -> [Pose; 4] {
    let start = DVec3::new(640.0 * column as f64 + 300.0, 14.0, 300.0);
    std::array::from_fn(|step| {
        let eye = start + DVec3::X * 0.003 * step as f64;
        Pose { eye, look_at: eye + DVec3::new(3.0, -9.0, 5.0) }
    })
}

#[test]
fn a_view_a_thousand_kilometres_out_is_as_steady_as_one_at_the_origin() {
    // One cell, whose eastern and western edges match, is repeated along a row.
    const CELLS: usize = 1566;
    let land = Land::new([64, 64], |place| 9.0 * (place.x * TAU / 160.0).sin() * (place.y / 31.0).cos());
    land.edit_manifest(json!({ "width": 64 * CELLS, "grid": vec!["00_00"; CELLS] }));
    let poses = [creeping_poses(1), creeping_poses(CELLS - 2)].concat();
    for mode in modes() {
        let shots = land.shoot_all(&poses, &format!("--effects none --mode {mode}"));
        let (near_shots, far_shots) = shots.split_at(poses.len() / 2);
        assert!(near_shots[0].ranges != near_shots[1].ranges, "a step must show");
        for (near, far) in near_shots.iter().zip(far_shots) {
            assert_eq!(near.hit_count(), PIXEL_COUNT, "{mode}");
            let differences = near.ranges.iter().zip(&far.ranges).map(|(near, far)| (near - far).abs());
            let worst = differences.fold(0.0, f32::max);
            assert!(worst < 1e-4, "{mode}: {worst} m");
        }
    }
}

/// Whether a pixel is in the square at the centre of the picture that must have the focus's full detail.
fn is_in_focus(pixel: usize) -> bool {
    const HALF_SIDE: usize = 49;
    (pixel % WIDTH).abs_diff(WIDTH / 2) < HALF_SIDE && (pixel / WIDTH).abs_diff(HEIGHT / 2) < HALF_SIDE
}

#[test]
fn the_focus_is_within_a_tenth_of_a_pixel_and_the_rest_is_cheap() {
    let land = mountain_range();
    let view = pose([1800.0, 1500.0, 2600.0], [1800.0, 200.0, 1100.0]);

    land.write_path(&[view]);
    let triangles_in_large_picture = |options: &str| {
        let scene = "map --validate --path path.json --size 1280x720 --effects none --stats stats.json";
        ended(&land.bench.run(&format!("render {scene} -o a.png --mode bintree {options}")), SUCCESS);
        land.stat("/triangles")
    };
    assert!(triangles_in_large_picture("--focus") < triangles_in_large_picture("--tolerance 1") / 4.0);

    let shot = land.shoot(view, "--effects none --mode bintree --focus");
    let error = |hit: Hit| land.error_at(hit.point);
    let worst_inside = greatest(shot.hits().filter(|hit| is_in_focus(hit.pixel)).map(error));
    let worst_outside = greatest(shot.hits().filter(|hit| !is_in_focus(hit.pixel)).map(error));
    let metres_a_pixel = view.eye.distance(view.look_at) / FOCAL_LENGTH;
    assert!(worst_inside < 0.1 * metres_a_pixel, "{worst_inside} m");
    assert!(worst_outside > 10.0, "{worst_outside} m");
}

#[test]
fn the_distance_rule_sets_the_level_of_patches() {
    let land = Land::new([128, 128], |place| place.x / 10.0);
    let triangles_with = |options: &str| {
        let options = format!("--effects none --mode tessellated --criterion distance {options}");
        land.shoot(above(640.0, 3000.0, 640.0), &options);
        land.stat("/triangles")
    };
    // There are four patches, each of level by level squares. All are about 3000 m away.
    let at_level = |level: f64| 4.0 * 2.0 * level * level;
    assert_eq!(triangles_with("--distances 5000,6000 --levels 2,16"), at_level(16.0));
    assert_eq!(triangles_with("--distances 10,20 --levels 4,16"), at_level(4.0));
    assert_eq!(triangles_with("--distances 5000,6000 --levels 2,16 --water-level 500"), at_level(2.0));
    assert!(triangles_with("--distances 5000,6000 --levels 1,100000") >= at_level(64.0));
}

#[test]
fn distance_rules_leave_no_cracks() {
    let land = mountain_range();
    let view = pose([1280.0, 900.0, 1500.0], [1300.0, 0.0, 1200.0]);
    for mode in run_time_modes() {
        let shot =
            land.shoot(view, &format!("--effects none --mode {mode} --criterion distance --distances 100,900 --flat"));
        assert_eq!(shot.hit_count(), PIXEL_COUNT, "{mode}");
    }
}

#[test]
fn the_other_methods_flatten_ground_that_is_under_water() {
    let land = mountain_range();
    let view = above(1500.0, 2000.0, 1100.0);
    for mode in run_time_modes() {
        let shot = land.shoot(view, &format!("--effects none --mode {mode} --water-level 180"));
        let lowest = shot.hits().map(|hit| hit.point.y).fold(f64::MAX, f64::min);
        assert!((lowest - 180.0).abs() < 0.1, "{mode}: {lowest}");
    }
}

#[test]
fn a_wireframe_lies_on_the_surface_and_leaves_gaps() {
    let land = mountain_range();
    let shot = land.shoot(above(1500.0, 600.0, 1100.0), "--wireframe --tolerance 8");
    let drawn = shot.hit_count() as f64;
    let drawn_share = drawn / PIXEL_COUNT as f64;
    assert!((0.03..0.8).contains(&drawn_share), "{drawn_share}");
    let near_the_ground = shot.hits().filter(|hit| land.error_at(hit.point) < 20.0).count();
    assert!(near_the_ground as f64 > 0.95 * drawn);
}

#[test]
fn the_smallest_map_draws_in_every_mode() {
    let land = Land::new([1, 1], |place| place.x / 2.0);
    for mode in modes() {
        let shot = land.shoot(above(5.0, 30.0, 5.0), &format!("--mode {mode}"));
        land.assert_within(&shot, Allowance::pixels(0.1), mode);
        assert!(shot.hit_count() > 9000, "{mode}");
    }
}
