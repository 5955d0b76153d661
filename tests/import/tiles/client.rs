//! How a tile server is treated: what is asked of it, what is kept, and what stays secret.

use super::*;
use crate::common::server::{Answer, Reply, Server};
use crate::common::tiles::{Archive, terrarium};
use crate::common::{contents, ended};
use std::collections::BTreeSet;

const TEMPLATE: &str = "@/t/{z}/{x}/{y}.png";
const PLACE: &str = "--at 47.32,11.38 --radius 1.5 --encoding terrarium";

/// A server of the folder `t` and of `a.pmtiles`. In commands, `@` stands for its address.
struct Service {
    bench: Bench,
    server: Server,
}

impl Service {
    fn new() -> Self {
        let bench = Bench::new();
        let tiles = Hills { zooms: 8..=14, ..Hills::round(INNSBRUCK) }.tiles(terrarium);
        tiles.write(&bench, "t");
        bench.file("a.pmtiles", Archive::round(INNSBRUCK).bytes(&tiles));
        let server = Server::start(&bench);
        Self { bench, server }
    }

    #[track_caller]
    fn run(&self, arguments: &str, status: i32) -> String {
        ended(&self.bench.run(&arguments.replace("@/", &format!("{}/", self.server.address))), status)
    }

    /// Bakes the place, and gives the heights of its one cell.
    #[track_caller]
    fn baked(&self, source: &str) -> Vec<u8> {
        self.run(&format!("bake {source} {PLACE} -o map --force"), SUCCESS);
        self.bench.read("map/00_00/hf.png")
    }

    fn answer_with(&self, cache_control: &'static str) {
        self.server.answer(move |_| Answer::edited(move |reply| reply.with_header("Cache-Control", cache_control)));
    }

    fn targets(&self) -> Vec<String> {
        self.server.log().into_iter().map(|request| request.target).collect()
    }
}

#[test]
fn every_form_on_a_failing_server_gives_the_ground_of_the_disk() {
    let service = Service::new();
    let expected = service.baked("t");
    service.bench.file("set.json", r#"{"tiles": ["/t/{z}/{x}/{y}.png"], "maxzoom": 16}"#);
    service.bench.file("source", service.bench.read("set.json"));
    for source in [TEMPLATE, "@/t", "@/set.json", "@/source", "pmtiles://@/a.pmtiles"] {
        let _ = std::fs::remove_dir_all(service.bench.path("cache"));
        service.server.answer(|request| match request.number % 9 {
            2 => Answer::Status(503),
            6 => Answer::Drop,
            _ => Answer::Honest,
        });
        assert!(service.baked(source) == expected, "{source}");
    }
}

#[test]
fn no_tile_is_asked_for_twice_and_none_in_a_missing_one() {
    let service = Service::new();
    service.answer_with("no-store");
    let said = service.run(&format!("bake {TEMPLATE} --at 47.32,11.38 --radius 8 -o map"), SUCCESS);
    assert_contains(&said, "the bake takes up to");

    let targets = service.targets();
    assert_eq!(targets.iter().collect::<BTreeSet<_>>().len(), targets.len());
    // The ground spans 10 by 10 of the finest tiles. There are 5 by 5, in 3 by 3 parents.
    assert_eq!(targets.iter().filter(|target| target.starts_with("/t/14/")).count(), 36);
    assert!(service.server.log().iter().all(|request| request.header("user-agent").unwrap().starts_with("relievo/")));
    assert!(!service.bench.path("cache/relievo/web").exists());
}

#[test]
fn copies_are_used_while_fresh_then_checked_and_used_offline() {
    let service = Service::new();
    service.answer_with("max-age=0");
    let expected = service.baked(TEMPLATE);
    assert!(service.baked("@/a.pmtiles") == expected);

    service.server.answer(|_| Answer::Drop);
    assert!(service.baked(TEMPLATE) == expected);
    assert!(service.targets().len() <= 2, "a server that is down is not asked about every tile");
    assert!(service.baked("@/a.pmtiles") == expected);
    let elsewhere = service.run(&format!("info {TEMPLATE} --at 10,10"), FAILURE);
    assert_contains(&elsewhere, "dropped the connection");

    // Only the tiles that were found can be asked for by their ETags.
    service.server.answer(|request| {
        let status = if request.header("if-none-match").is_some() { 304 } else { 404 };
        Answer::Given(Reply::empty(status).with_header("Cache-Control", "max-age=600"))
    });
    assert!(service.baked(TEMPLATE) == expected);
    service.server.reset();
    assert!(service.baked(TEMPLATE) == expected);
    assert_eq!(service.targets(), [""; 0]);
}

#[test]
fn a_bulk_download_is_refused_unless_allowed() {
    let service = Service::new();
    let said = service.run(&format!("bake {TEMPLATE} --at 47.32,11.38 --radius 13 -o map"), FAILURE);
    assert_contains(&said, "which is a bulk download; give --bulk");
    assert!(service.targets().len() < 12 && !service.bench.path("map").exists());
    service.run(&format!("bake {TEMPLATE} --at 47.32,11.38 --radius 13 --max-zoom 12 -o map"), SUCCESS);
    service.run(&format!("bake {TEMPLATE} --at 47.32,11.38 --radius 13 --bulk -o whole"), SUCCESS);
}

#[test]
fn keys_go_only_to_their_own_server_and_into_no_message_or_file() {
    let service = Service::new();
    let other = Server::start(&service.bench);
    let with_password = service.server.address.replace("//", "//me:hush@");
    service.bench.file("near.json", r#"{"tiles": ["t/{z}/{x}/{y}.png?key=hush"]}"#);
    service.bench.file("far.json", format!(r#"{{"tiles": ["{}/t/{{z}}/{{x}}/{{y}}.png"]}}"#, other.address));

    let mut said = String::new();
    for name in ["near.json", "far.json"] {
        said += &service.run(&format!("bake {with_password}/{name}?key=hush {PLACE} -o map --force"), SUCCESS);
    }
    let has_secret = |request: &crate::common::server::Request| {
        request.target.contains("hush") || request.header("authorization").is_some()
    };
    assert!(service.server.log().iter().all(has_secret));
    assert!(!other.log().is_empty() && !other.log().iter().any(has_secret));

    service.server.answer(|_| Answer::Status(401));
    said += &service.run(&format!("info {TEMPLATE}?key=hush --at 1,1"), FAILURE);
    assert_contains(&said, "401");
    assert!(!said.contains("hush"), "{said}");
    for (name, bytes) in ["cache", "map"].into_iter().flat_map(|folder| contents(&service.bench.path(folder))) {
        assert!(!bytes.windows(4).any(|word| word == b"hush"), "{}", name.display());
    }
}

#[test]
fn a_tilejson_on_a_server_never_names_a_local_file() {
    let service = Service::new();
    let local = service.bench.path("t/{z}/{x}/{y}.png").display().to_string();
    for (number, template) in [format!("file://{local}"), local].into_iter().enumerate() {
        service.bench.file(&format!("{number}.json"), serde_json::json!({ "tiles": [template] }).to_string());
        assert_contains(&service.run(&format!("info @/{number}.json {PLACE}"), FAILURE), &format!("{number}.json"));
    }
}

#[test]
fn a_damaged_tile_is_named_and_not_kept() {
    let service = Service::new();
    service.server.answer(|_| {
        Answer::edited(|reply| if reply.status == 200 { reply.with_body(b"\x89PNG\r\n\x1a\n") } else { reply })
    });
    assert_contains(&service.run(&format!("info {TEMPLATE} {PLACE}"), FAILURE), ".png: cut short or corrupt");
    service.server.reset();
    service.run(&format!("info {TEMPLATE} {PLACE}"), SUCCESS);
}

#[test]
fn maps_and_files_cause_no_request() {
    let service = Service::new();
    service.baked("t");
    service.bench.file("a.asc", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n5 9\n4 7\n");
    for input in ["", "map", "a.asc", "map --at 47,11", "a.asc --at 47,11"] {
        let mut command = service.bench.command(&format!("info {input}"));
        ended(&command.env("RELIEVO_TILES", TEMPLATE.replace('@', &service.server.address)).output().unwrap(), SUCCESS);
    }
    assert_eq!(service.targets(), [""; 0]);
}
