//! The relief and slope styles, and the haze over them.

use crate::common::grid::Grid;
use crate::common::tiff_writer::Tiff;
use crate::kit::*;
use glam::DVec2;

const WGS_84: u16 = 4326;

/// Ground with a place, as `ground.tif`.
fn placed(squares: [usize; 2], height: impl Fn(DVec2) -> f64) -> Land {
    let land = Land::unbaked(squares, height);
    land.bench.file("ground.tif", land.geotiff().bytes());
    land
}

fn shoot(land: &Land, view: Pose, options: &str) -> Shot {
    land.render("ground.tif", &[view], options).shots.remove(0)
}

/// Looks straight down on all of the land.
fn overhead(land: &Land) -> Pose {
    above(land.size().x / 2.0, 1.8 * land.size().max_element(), land.size().y / 2.0)
}

/// The colour of the ground at a place.
fn color_of(land: &Land, shot: &Shot, [x, z]: [f64; 2]) -> Rgb {
    shot.color_at([x, land.ground(DVec2::new(x, z)).high, z])
}

fn grey([red, green, blue]: Rgb) -> f64 {
    (f64::from(red) + f64::from(green) + f64::from(blue)) / 3.0
}

fn is_green([red, green, blue]: Rgb) -> bool {
    green > red.saturating_add(8) && green > blue.saturating_add(8)
}

fn is_white(color: Rgb) -> bool {
    color.iter().all(|&channel| channel > 205)
}

#[test]
fn a_place_is_drawn_as_relief_with_no_green_blue_or_white() {
    let land = placed([200, 200], mountains);
    let default = shoot(&land, overhead(&land), "");
    assert!(default.pixels == shoot(&land, overhead(&land), "--style relief").pixels);

    // The sky's blue is not the ground's. Haze lays it over the darkest shadows, and multisampling over the outline.
    let clear = shoot(&land, overhead(&land), "--no-fog --msaa 1");
    assert!(clear.hit_count() > 5000);
    assert!(clear.hits().all(|hit| !is_green(hit.color) && !is_blue(hit.color) && !is_white(hit.color)));

    let natural = shoot(&land, overhead(&land), "--style natural");
    assert!(natural.hits().filter(|hit| is_green(hit.color)).count() > 1000);
}

#[test]
fn a_plain_and_the_mountains_beside_it_both_show_their_shape() {
    // Waves of 400 m run north and south. They are 150 m high in the north, and a fiftieth of that in the south.
    let land = placed([200, 200], |place| {
        let amplitude = if place.y < 1000.0 { 75.0 } else { 1.5 };
        500.0 + amplitude * (place.x * std::f64::consts::TAU / 400.0).sin()
    });
    let shot = shoot(&land, overhead(&land), "--palette plain --no-fog");
    let contrast = |z| grey(color_of(&land, &shot, [800.0, z])) - grey(color_of(&land, &shot, [1000.0, z]));
    let mountains = contrast(400.0);
    let plain = contrast(1600.0);
    assert!(plain > 12.0 && mountains > plain && mountains < 12.0 * plain, "{plain} and {mountains} levels");
}

#[test]
fn a_ridge_that_runs_toward_the_sun_shows_and_a_hollow_is_darker_than_a_summit() {
    let ridge = placed([100, 100], |place| 500.0 - 0.4 * (place.y - 500.0).abs());
    let shot = shoot(&ridge, overhead(&ridge), "--sun 270,35 --palette plain --no-fog");
    let north = grey(color_of(&ridge, &shot, [500.0, 300.0]));
    let south = grey(color_of(&ridge, &shot, [500.0, 700.0]));
    assert!(north > south + 15.0, "{north} and {south}");

    let waves = placed([100, 100], |place| 500.0 + 40.0 * (place.y * std::f64::consts::TAU / 400.0).cos());
    let shot = shoot(&waves, overhead(&waves), "--sun 270,35 --palette plain --no-fog");
    let summit = grey(color_of(&waves, &shot, [500.0, 400.0]));
    let hollow = grey(color_of(&waves, &shot, [500.0, 600.0]));
    assert!(summit > hollow + 15.0, "{summit} and {hollow}");
}

#[test]
fn heights_in_whole_metres_show_no_terraces_near_the_ground() {
    // Each terrace is 9 samples wide.
    let land = placed([300, 300], |place| (300.0 + place.x / 90.0 + place.y / 400.0).round());
    let shot = shoot(&land, above(1500.0, 800.0, 1500.0), "--palette plain --no-fog");
    let greys: Vec<_> = shot.hits().map(|hit| grey(hit.color)).collect();
    assert_eq!(greys.len(), PIXEL_COUNT);
    let spread = greatest(greys.iter().copied()) + greatest(greys.iter().map(|grey| -grey));
    assert!(spread < 6.0, "{spread} levels");
}

#[test]
fn the_snow_line_follows_each_places_latitude() {
    // A plateau of 2400 m runs from 70 to 10 degrees north. The snow line falls to that height at about 52 degrees.
    let land = Land::unbaked([1, 1], |_| 0.0);
    let plateau = Grid::new(121, 121, |x, y| 2400.0 + ((x + y) % 2) as f64);
    land.bench.file("ground.tif", Tiff::new(&plateau).placed(WGS_84, [0.0, 70.0], [0.5, 0.5]).bytes());
    let metres_in_degree = 111e3;
    let shot = shoot(&land, above(2.5e6, 1.4e7, 30.0 * metres_in_degree), "--no-fog --no-lighting");
    for latitude in [15.0, 30.0, 47.0, 58.0, 68.0] {
        let color = shot.color_at([2.5e6, 2400.0, (70.0 - latitude) * metres_in_degree]);
        assert_eq!(is_white(color), latitude > 52.0, "{latitude}: {color:?}");
    }
}

#[test]
fn a_sea_floor_shows_its_depth_and_its_shape_through_the_water() {
    // From a coast at 300 m east, the floor falls to a plain, on which a ridge stands 1400 m east.
    let land = placed([200, 200], |place| {
        let ridge = (200.0 - (place.x - 1400.0).abs()).max(0.0);
        (1.5 * (300.0 - place.x)).max(-900.0) + ridge
    });
    let shot = shoot(&land, overhead(&land), "--no-fog");
    let at = |x| color_of(&land, &shot, [x, 1000.0]);
    assert!(!is_blue(at(150.0)) && [400.0, 1000.0, 1300.0, 1500.0, 1800.0].into_iter().all(|x| is_blue(at(x))));
    assert!(grey(at(1300.0)) > grey(at(1500.0)) + 8.0, "the ridge is lit from the west");

    // The shallows face away from the sun, so their tint is compared with no light on it.
    let unlit = shoot(&land, overhead(&land), "--no-fog --no-lighting");
    let tint_at = |x| grey(color_of(&land, &unlit, [x, 1000.0]));
    assert!(tint_at(400.0) > tint_at(1800.0) + 30.0, "the shallows are lighter");
}

#[test]
fn slopes_get_their_avalanche_class_whatever_the_exaggeration() {
    let classes = [
        (20.0f64, [222, 220, 214]),
        (32.0, [244, 224, 48]),
        (37.0, [244, 144, 40]),
        (43.0, [220, 40, 48]),
        (50.0, [152, 84, 184]),
    ];
    // Each class has a strip of 200 m, which rises to the east at its angle.
    let land = placed([100, 20], |place| {
        let rise_in = |(strip, (degrees, _)): (usize, &(f64, Rgb))| {
            (place.x - 200.0 * strip as f64).clamp(0.0, 200.0) * degrees.to_radians().tan()
        };
        100.0 + classes.iter().enumerate().map(rise_in).sum::<f64>()
    });
    for options in ["--exaggeration 1", "--exaggeration 0.3", "--mode bintree --flat --tolerance 0.1"] {
        let shot =
            shoot(&land, above(500.0, 2500.0, 100.0), &format!("--style slope --no-lighting --no-fog {options}"));
        for (strip, (_, color)) in classes.into_iter().enumerate() {
            let middle = 200.0 * strip as f64 + 100.0;
            let is_in_strip = |hit: &Hit| (hit.point.x - middle).abs() < 50.0 && (hit.point.z - 100.0).abs() < 50.0;
            let errors: Vec<_> =
                shot.hits().filter(is_in_strip).map(|hit| color_difference(hit.color, color)).collect();
            assert!(errors.len() > 20 && errors.iter().all(|&error| error <= 2.0), "{options}: {strip}: {errors:?}");
        }
    }
}

#[test]
fn a_palette_file_colours_true_elevations() {
    let land = placed([100, 100], |place| 100.0 + 0.2 * place.x);
    land.bench.file("ramp.txt", "100 200 0 0\n300 0 0 200\n");
    let shot = shoot(&land, overhead(&land), "--palette ramp.txt --exaggeration 2 --no-lighting --no-fog");
    let is_inland = |hit: &Hit| (100.0..900.0).contains(&hit.point.x) && (100.0..900.0).contains(&hit.point.z);
    let mut count = 0;
    for hit in shot.hits().filter(is_inland) {
        // The colour is that of the true ground, from which the mesh may be off by the tolerance.
        let blue = (0.2 * hit.point.x).round() as u8;
        assert!(color_difference(hit.color, [200 - blue, 0, blue]) <= 3.0, "{:?} at {}", hit.color, hit.point);
        count += 1;
    }
    assert!(count > 5000);
}

#[test]
fn the_default_haze_leaves_the_ground_readable_through_any_lens() {
    let land = placed([100, 100], mountains);
    for style in ["relief", "natural"] {
        for (distance, fov) in [(2e3, 30.0), (2e4, 3.0), (2e6, 0.03)] {
            let view = pose([500.0, 0.7 * distance, 500.0 + 0.7 * distance], [500.0, 200.0, 500.0]);
            let hazy = shoot(&land, view, &format!("--style {style} --fov {fov}"));
            let clear = shoot(&land, view, &format!("--style {style} --fov {fov} --no-fog"));
            let spread = |shot: &Shot| {
                let greys = || shot.hits().map(|hit| grey(hit.color));
                greatest(greys()) + greatest(greys().map(|grey| -grey))
            };
            assert!(hazy.hit_count() > 5000 && hazy.pixels != clear.pixels);
            assert!(spread(&hazy) > 0.5 * spread(&clear), "{style}, {fov}: {} of {}", spread(&hazy), spread(&clear));
        }
    }
}
