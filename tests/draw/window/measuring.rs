//! Measuring by clicks, and overlays in a window.

use super::desktop::{Viewer, wait_until};
use crate::common::assert_near;
use crate::kit::*;
use crate::overlay_flags::{feature, placed_plain};
use serde_json::json;

#[test]
fn clicks_measure_true_metres_and_a_key_hides_the_overlays() {
    let (land, map) = placed_plain();
    let line = feature(&map, "LineString", &[[0.0, 2560.0], [5000.0, 2560.0]], json!({}));
    land.bench.file("line.geojson", line.to_string());
    // The ground is drawn at 300 m, and the picture is twice as wide as the eye is high.
    let camera = "--exaggeration 3 --eye 2560,2300,2560 --look-at 2560,0,2560 --up 0,0,-1 --fov 90 --size 400x300";
    let options = format!("map {camera} --msaa 1 --effects none --no-fog --overlay line.geojson --line-color #ff00ff");
    let viewer = Viewer::open(&land.bench, &options);
    let has_line = |picture: &[Rgb]| picture.contains(&[255, 0, 255]);
    viewer.wait_for_picture("the line", has_line);
    assert_contains(&viewer.take_screenshot(), "--overlay line.geojson --line-color '#ff00ff'");

    viewer.xdotool("mousemove --window WINDOW 20 280 click 1 mousemove --window WINDOW 120 280 click 1");
    wait_until("the figures", || viewer.stderr().contains("bearing"));
    let figures = viewer.stderr();
    let figure = |name: &str| {
        let (_, rest) = figures.split_once(name).unwrap();
        rest.split([' ', '°']).next().unwrap().parse().unwrap()
    };
    assert_near(figure("distance "), 1000.0, 1.0);
    assert_near(figure("climb "), 0.0, 0.1);
    // The map is 2.3 degrees west of its zone's middle, so its north is 1.5 degrees west of true north.
    assert_near(figure("bearing "), 88.5, 0.1);

    viewer.press("i");
    viewer.wait_for_picture("the ruler alone", |picture| !has_line(picture) && picture.contains(&[255, 230, 0]));
    viewer.quit();
}
