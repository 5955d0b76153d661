//! Web map tiles, drawn: their ground from a server, and their imagery over tiles, maps and files.

use crate::common::tiles::{Hills, mercator, terrarium};
use crate::kit::*;
use crate::server::{Answer, Server};
use relievo::{BakeOptions, Map};

const PLAIN: &str = "--effects none --no-fog --no-lighting --no-curvature";

fn ground_of(land: &Land, input: &str, at: [f64; 2], radius: f64) -> Map {
    let mut options = BakeOptions::default();
    options.at = Some(at);
    options.radius = Some(radius);
    Map::open_draft(&[land.bench.path(input)], &options).unwrap()
}

#[test]
fn a_small_view_of_wide_ground_takes_few_tiles_and_lies_in_its_place() {
    let land = Land::unbaked([2, 2], mountains);
    let hills = Hills::round([47.32, 11.38]);
    hills.tiles(terrarium).write(&land.bench, "t");
    land.bench.file("t.json", r#"{"tiles": ["t/{z}/{x}/{y}.png"], "encoding": "terrarium", "attribution": "Survey"}"#);
    let server = Server::start(&land.bench);
    server.answer(|request| if request.number % 7 == 3 { Answer::Status(500) } else { Answer::Honest });

    let input = format!("{}/t.json --at 47.32,11.38 --radius 20", server.address);
    let rendered = land.render(&input, &[above(20e3, 4000.0, 20e3)], &format!("{PLAIN} --tolerance 0.2"));
    assert_eq!(rendered.warnings, "credit: Survey\n");
    let shot = &rendered.shots[0];
    assert_eq!(shot.hit_count(), PIXEL_COUNT);
    let map = ground_of(&land, "t", hills.at, 20.0);
    let error = |hit: Hit| (hit.point.y - hills.height(map.lat_lon_at(hit.point.x, hit.point.z).unwrap())).abs();
    assert!(greatest(shot.hits().step_by(7).map(error)) < 0.15 * hills.spacing());

    // The ground spans over 600 of the finest tiles.
    assert!(server.log().iter().filter(|request| request.target.starts_with("/t/14/")).count() < 60);
}

/// Squares of 16 of the finest pixels, which only the finest zoom has.
fn checks(zoom: u32, [x, y]: [f64; 2]) -> Rgb {
    let square = |share: f64| (share * f64::from(1 << 20)) as u32;
    match (square(x) + square(y)) % 2 {
        _ if zoom < 18 => [0, 0, 255],
        0 => [255, 0, 0],
        _ => [0, 255, 0],
    }
}

#[test]
fn imagery_lies_in_its_place_down_to_its_finest_zoom_over_tiles_maps_and_files() {
    let land = Land::unbaked([100, 100], |_| 1000.0);
    land.bench.file("ground.tif", land.geotiff().bytes());
    printed(&land.bench, "bake ground.tif -o placed --cell-size 32");
    let placed = Map::open(land.bench.path("placed")).unwrap();
    let at = placed.lat_lon_at(320.0, 320.0).unwrap();
    Hills { zooms: 12..=18, reach: 1, at }.painted(checks).write(&land.bench, "photo");
    Hills { zooms: 12..=14, reach: 1, at }.painted(|_, _| terrarium(1000.0)).write(&land.bench, "level");
    let cut = format!("level --at {},{} --radius 0.32 --encoding terrarium", at[0], at[1]);
    let level = ground_of(&land, "level", at, 0.32);

    for (input, map) in [("placed", &placed), ("ground.tif --draft", &placed), (&cut, &level)] {
        let rendered = land.render(input, &[above(320.0, 1100.0, 320.0)], &format!("{PLAIN} --color photo"));
        let expected = |hit: &Hit| checks(18, mercator(map.lat_lon_at(hit.point.x, hit.point.z).unwrap()));
        let is_right = |hit: &Hit| (hit.color[0] > hit.color[1]) == (expected(hit)[0] > 0) && hit.color[2] < 30;
        // One of the finest pixels out of place, along one axis, would put a sixteenth wrong.
        let right_count = rendered.shots[0].hits().filter(is_right).count();
        assert!(right_count as f64 > 0.98 * PIXEL_COUNT as f64, "{input}: {right_count}");
    }
}
