//! The viewer on a draft, and on a server that misbehaves.

use super::desktop::{Viewer, looks_like, wait_until};
use crate::common::ended;
use crate::kit::*;
use crate::server::{Answer, Reply, Request, Server};

const VIEW: &str = "--size 320x180 --msaa 1 --eye 300,700,200 --look-at 2400,400,2500";

/// The picture that `render` draws with these arguments, which is what a window at rest must show.
fn rendered(land: &Land, arguments: &str) -> Vec<Rgb> {
    ended(&land.bench.run(&format!("render {arguments} {VIEW} --validate -o expected.png")), SUCCESS);
    read_pixels(&land.bench, "expected.png")
}

fn has_baked_into_the_cache(land: &Land) -> bool {
    land.bench.path("cache/relievo/maps").exists()
}

#[test]
fn a_draft_changes_over_to_its_bake_and_keeps_the_view() {
    let land = published_land();
    let viewer = Viewer::open(&land.bench, &format!("a.tif {VIEW} --effects shadows"));
    viewer.press("f");
    viewer.wait_for_rest();
    assert!(!viewer.title().contains("draft"));
    assert!(has_baked_into_the_cache(&land));

    let baked = rendered(&land, "a.tif --effects shadows --no-fog");
    viewer.wait_for_picture("the baked map", |shown| looks_like(shown, &baked));
    assert_eq!(viewer.quit(), "");
    assert_eq!(land.bench.json("stats.json")["state"]["draft"], false);
}

#[test]
fn a_draft_says_that_it_is_one_and_stays_one_if_its_map_would_not_fit() {
    let land = published_land();
    let options = format!("a.tif {VIEW} --effects none --height-scale 0.5");
    let viewer = Viewer::open_with_variable(&land.bench, &options, "RELIEVO_CACHE_MIB", "0");
    viewer.wait_for_rest();
    assert_contains(&viewer.title(), "draft: the error is an estimate");
    assert!(!has_baked_into_the_cache(&land));
    let command = viewer.take_screenshot();
    assert_contains(&viewer.quit(), "RELIEVO_CACHE_MIB");

    assert_contains(&command, "--draft");
    let saved = land.bench.read("relievo.png");
    ended(&land.bench.run(&format!("{command} --validate")), SUCCESS);
    assert!(land.bench.read("relievo.png") == saved, "{command}");
}

/// Opens `subject`, a name on the server with its options, coarsely. Then asks for detail while the server gives
/// `fault`. The viewer must go on drawing, and must reach the `sharp` picture once the server is honest again.
fn assert_outlasts_fault(land: &Land, server: &Server, subject: &str, fault: Answer, sharp: &[Rgb]) {
    forget_downloads(land);
    server.reset();
    let viewer = Viewer::open(&land.bench, &format!("{}/{subject} {VIEW} --tolerance 64", server.address));
    viewer.wait_for_rest();

    let is_stall = matches!(fault, Answer::Stall);
    server.answer(move |_| fault.clone());
    // Every two presses halve the tolerance, so these bring it to 0.5.
    viewer.press(&"minus ".repeat(14));
    wait_until("a request", || !server.log().is_empty());
    if !is_stall {
        wait_until("a warning", || viewer.stderr().contains(&server.address));
    }
    viewer.press("minus");
    wait_until("a frame", || viewer.title().contains("tolerance 0.35"));
    viewer.press("plus");

    server.reset();
    viewer.wait_for_picture("the sharp picture", |shown| looks_like(shown, sharp));
    viewer.quit();
}

#[test]
fn frames_go_on_while_a_server_fails_and_sharpen_when_it_mends() {
    let land = Land::with_options([1024, 1024], mountains, |options| options.cell_size = Some(512));
    land.bench.file("a.tif", land.geotiff().optimised(64).bytes());
    let server = Server::start(&land.bench);
    let map = "map --effects none";
    let sharp_map = rendered(&land, &format!("{map} --tolerance 0.5"));
    // A draft of this size is read whole from a disk but in parts from a server, and the two are shaded differently.
    let draft = "a.tif --effects none --style relief --draft";
    let sharp_draft = rendered(&land, &format!("{}/{draft} --tolerance 0.5", server.address));

    for (subject, sharp) in [(map, sharp_map), (draft, sharp_draft)] {
        for fault in [Answer::Stall, Answer::Status(404), Answer::Status(503), Answer::Drop] {
            assert_outlasts_fault(&land, &server, subject, fault, &sharp);
        }
    }
}

#[test]
fn a_wait_for_a_server_is_shown_and_does_not_hold_up_quitting() {
    let land = published_land();
    let server = Server::start(&land.bench);
    let viewer = Viewer::open(&land.bench, &format!("{}/map {VIEW} --effects none --tolerance 64", server.address));
    viewer.wait_for_rest();

    server.answer(|_| Answer::Given(Reply::empty(429).with_header("Retry-After", "500")));
    viewer.press(&"minus ".repeat(14));
    wait_until("the wait in the title", || viewer.title().contains("| waiting "));
    viewer.press("minus");
    wait_until("a frame", || viewer.title().contains("tolerance 0.35"));
    assert_contains(&viewer.quit(), "warning: waiting ");
}

fn is_for_the_manifest(request: &Request) -> bool {
    request.target.ends_with("map.json")
}

/// Each try at opening a map asks for the start of its manifest, and for more of it than one byte.
fn is_a_try_at_opening(request: &Request) -> bool {
    is_for_the_manifest(request) && request.range != Some(0..=0)
}

#[test]
fn a_map_that_is_replaced_in_flight_is_opened_again() {
    let land = published_land();
    let server = Server::start(&land.bench);
    publish_next_version(&land);
    let from_next_version = |request: &Request| Answer::From(format!("/next{}", request.target));
    let viewer = Viewer::open(&land.bench, &format!("{}/map {VIEW} --effects none --tolerance 32", server.address));
    viewer.wait_for_rest();

    // Halfway through an upload, the cells are new and the manifest is still old.
    server
        .answer(move |request| if is_for_the_manifest(request) { Answer::Honest } else { from_next_version(request) });
    viewer.press(&"minus ".repeat(10));
    let tries = || server.log().into_iter().filter(is_a_try_at_opening).count();
    wait_until("the half-uploaded map to be refused", || tries() >= 2);

    server.answer(from_next_version);
    let next = rendered(&land, "next/map --effects none --tolerance 1");
    viewer.wait_for_picture("the new version", |shown| looks_like(shown, &next));
    assert_contains(&viewer.title(), "next");
    assert_contains(&viewer.quit(), "changed on the server");
}
