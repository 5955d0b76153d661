//! Exports of what is on a server, which is imitated on loopback.

use super::readers::Surface;
use crate::common::server::{Answer, Server};
use crate::common::tiles::{Hills, terrarium};
use crate::common::{Bench, assert_near, ended};
use crate::kit::{self, Grid};
use relievo::Map;

#[test]
fn tiles_are_exported_with_their_credit_and_never_in_bulk_unasked() {
    let bench = Bench::new();
    let hills = Hills { zooms: 8..=14, reach: 1, ..Hills::round([47.32, 11.38]) };
    hills.tiles(terrarium).write(&bench, "t");
    hills.painted(|_, _| [200, 100, 50]).write(&bench, "c");
    bench.file("set.json", r#"{"tiles": ["t/{z}/{x}/{y}.png"], "minzoom": 8, "maxzoom": 14, "attribution": "Survey"}"#);
    let server = Server::start(&bench);
    let address = &server.address;
    let export = |options: &str| {
        bench.run(&format!("export {address}/set.json --at 47.32,11.38 --encoding terrarium {options}"))
    };

    ended(&export(&format!("--radius 1 --error 2 --color {address}/c/{{z}}/{{x}}/{{y}}.png -o a.glb")), 0);
    let file = bench.read("a.glb");
    assert_eq!(Surface::document_of(&file)["asset"]["copyright"], "Survey");
    let surface = Surface::of_glb(&file);
    assert!(surface.colors().iter().all(|&color| color == [200, 100, 50]));
    let options = kit::options(|options| {
        options.at = Some(hills.at);
        options.radius = Some(1.0);
    });
    let map = Map::open_draft(&[bench.path("set.json")], &options).unwrap();
    for position in surface.mesh.positions {
        let truth = hills.height(map.lat_lon_at(position.x, position.z).unwrap());
        assert_near(position.y, truth, 0.1 * hills.spacing());
    }

    server.reset();
    let refusal = ended(&export("--radius 13 -o b.stl"), 1);
    assert!(refusal.contains("--bulk") && server.log().len() < 250 && !bench.path("b.stl").exists(), "{refusal}");
    ended(&export("--radius 13 --bounds 12500,12500,13500,13500 -o b.stl"), 0);
}

#[test]
fn a_map_that_is_replaced_on_its_server_is_not_exported() {
    let bench = Bench::new();
    bench.bake_file("a.png", Grid::hills(20, 20).png16(), kit::in_metres);
    let server = Server::start(&bench);
    ended(&bench.run(&format!("export {}/map/ -o old.stl", server.address)), 0);

    // The cells are sound, and only a second look at the manifest shows that they are of another map.
    let manifest = String::from_utf8(bench.read("map/map.json")).unwrap();
    bench.file("next.json", manifest.replacen("\"name\": \"a\"", "\"name\": \"b\"", 1));
    let _ = std::fs::remove_dir_all(bench.path("cache"));
    server.answer(|request| match request.number > 0 && request.target.ends_with("map.json") {
        true => Answer::From("/next.json".into()),
        false => Answer::Honest,
    });
    let refusal = ended(&bench.run(&format!("export {}/map/ -o new.stl", server.address)), 1);
    assert!(refusal.contains("changed on the server") && !bench.path("new.stl").exists(), "{refusal}");
}
