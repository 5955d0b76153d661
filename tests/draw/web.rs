//! Maps and GeoTIFFs on servers that behave, and on servers that do not.

use crate::common::grid::Grid;
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, contents, ended};
use crate::kit::*;
use crate::server::{Answer, Nginx, Request, Server};
use serde_json::json;
use std::collections::HashSet;
use std::sync::Mutex;

const VIEW: &str = "--eye 1300,700,2400 --look-at 1300,100,1200 -o a.png";
/// The query of a signed address, and the part of it that must never be shown.
const SIGNATURE: &str = "X-Amz-Signature=hush";
const SECRET: &str = "hush";

/// Something in the folder of [`published_land`], and the options to draw it with.
#[derive(Clone, Copy)]
struct Subject {
    name: &'static str,
    options: &'static str,
}

/// Both have plain pictures, since those are quick.
const MAP: Subject = Subject { name: "map", options: "--effects none" };
const DRAFT: Subject = Subject { name: "a.tif", options: "--effects none --draft" };

/// The PNG file of a picture of `input`, which is a path or an address.
#[track_caller]
fn picture(land: &Land, input: &str, options: &str) -> Vec<u8> {
    land.run_on(input, "render", &format!("{VIEW} {options}"), SUCCESS);
    land.bench.read("a.png")
}

#[track_caller]
fn assert_keeps_the_secret(bytes: impl AsRef<[u8]>) {
    let text = String::from_utf8_lossy(bytes.as_ref());
    assert!(!text.contains(SECRET), "{text}");
}

#[test]
fn nginx_gives_the_same_bytes_of_picture_as_the_disk() {
    let land = published_land();
    let nginx = Nginx::start(&land.bench);
    let assert_same_picture = |on_disk: &str, on_server: &str, options: &str| {
        let expected = picture(&land, on_disk, options);
        assert!(picture(&land, &format!("{}/{on_server}", nginx.http), options) == expected, "{on_server} {options}");
        assert!(land.stat("/requests") > 0.0);
    };
    assert_same_picture("map", "map", "");
    assert_same_picture("map", "map/map.json", "--mode bintree");
    assert_same_picture("a.tif", "a.tif", "--draft");
    assert_same_picture("a.tif", "a.tif", "");

    ended(&land.bench.run(&format!("check {}/map/", nginx.http)), SUCCESS);
    ended(&land.bench.run(&format!("bake {}/a.tif -o remote", nginx.http)), SUCCESS);
    ended(&land.bench.run("bake a.tif -o local"), SUCCESS);
    assert!(contents(&land.bench.path("remote")) == contents(&land.bench.path("local")));

    let mut over_tls = land.bench.command(&format!("info {}/map", nginx.https));
    assert_contains(&ended(&over_tls.output().unwrap(), FAILURE), "no secure connection");
    if cfg!(target_os = "linux") {
        over_tls.env("SSL_CERT_FILE", &nginx.authority);
        ended(&over_tls.output().unwrap(), SUCCESS);
    }
}

#[test]
fn downloads_are_used_again_until_the_etag_changes() {
    let land = published_land();
    let server = Server::start(&land.bench);
    publish_next_version(&land);
    let requests_past_the_start = || server.log().iter().filter(|request| request.is_past_the_start()).count();
    for Subject { name, options } in [MAP, DRAFT] {
        let address = format!("{}/{name}", server.address);

        server.reset();
        let first = picture(&land, &format!("{address}?{SIGNATURE}"), options);
        assert!(requests_past_the_start() > 0);

        // A new signature does not make it another file.
        server.reset();
        assert!(picture(&land, &format!("{address}?{SIGNATURE}-again"), options) == first);
        assert_eq!(requests_past_the_start(), 0);

        server.answer(|request| Answer::From(format!("/next{}", request.target)));
        assert!(picture(&land, &address, options) == picture(&land, &format!("next/{name}"), options));
    }
}

/// A rule that gives `fault` to the first request for each range of each file, and answers a retry honestly.
fn fail_once(fault: Answer) -> impl Fn(&Request) -> Answer {
    let seen = Mutex::new(HashSet::new());
    move |request| {
        let is_first = seen.lock().unwrap().insert((request.target.clone(), request.range.clone()));
        if is_first { fault.clone() } else { Answer::Honest }
    }
}

#[test]
fn passing_faults_and_ignored_ranges_leave_the_picture_as_it_is() {
    let land = published_land();
    let server = Server::start(&land.bench);
    for Subject { name, options } in [MAP, DRAFT] {
        let expected = picture(&land, name, options);
        let address = format!("{}/{name}", server.address);
        for fault in [Answer::Status(429), Answer::Status(503), Answer::Drop, Answer::HalfThenDrop] {
            server.answer(fail_once(fault));
            forget_downloads(&land);
            assert!(picture(&land, &address, options) == expected);
        }

        server.answer(|_| Answer::Whole);
        forget_downloads(&land);
        let warnings = land.run_on(&address, "render", &format!("{VIEW} {options}"), SUCCESS);
        assert_eq!(warnings.matches("ignores range requests").count(), 1, "{warnings}");
        assert!(land.bench.read("a.png") == expected);
    }
}

/// With `fault` for all but the start of each file, `render` fails with one line that names the address and `cause`.
#[track_caller]
fn assert_fault_is_named(land: &Land, server: &Server, subject: Subject, fault: Answer, cause: &str) {
    let timeout_seconds = if matches!(fault, Answer::Stall) { "1" } else { "60" };
    server.answer(move |request| if request.is_past_the_start() { fault.clone() } else { Answer::Honest });

    let address = format!("{}/{}", server.address, subject.name);
    let mut render = land.bench.command(&format!("render {address}?{SIGNATURE} {VIEW} {} --validate", subject.options));
    render.env("RELIEVO_HTTP_TIMEOUT", timeout_seconds);
    let message = ended(&render.output().unwrap(), FAILURE);

    assert!(message.starts_with(&format!("error: {address}")), "{message}");
    assert_contains(&message, cause);
    assert_eq!(message.lines().count(), 1, "{message}");
    assert!(!message.contains("corrupt"), "{message}");
    assert_keeps_the_secret(&message);
    assert!(!land.bench.path("a.png").exists());
}

#[test]
fn lasting_faults_end_render_with_the_file_and_the_cause() {
    let land = published_land();
    let server = Server::start(&land.bench);
    for subject in [MAP, DRAFT] {
        assert_fault_is_named(&land, &server, subject, Answer::Status(404), "404 Not Found");
        assert_fault_is_named(&land, &server, subject, Answer::Status(429), "429 Too Many Requests");
        assert_fault_is_named(&land, &server, subject, Answer::Status(503), "503 Service Unavailable");
        assert_fault_is_named(&land, &server, subject, Answer::HalfThenDrop, "dropped the connection");
        assert_fault_is_named(&land, &server, subject, Answer::Stall, "did not answer in time");
    }

    server.reset();
    let error_for = |name: &str| land.run_on(&format!("{}/{name}", server.address), "render", VIEW, FAILURE);
    assert_contains(&error_for("absent"), "absent/map.json: the server answered 404");
    assert_contains(&error_for("color.png"), "only GeoTIFFs and maps");
}

/// Renders with no earlier downloads. Gives the PNG file, or else the message with which the run failed.
fn try_fresh_picture(land: &Land, input: &str, options: &str) -> Result<Vec<u8>, String> {
    forget_downloads(land);
    let output =
        land.bench.run(&format!("render {input} {VIEW} {options} --size {WIDTH}x{HEIGHT} --msaa 1 --validate"));
    if output.status.success() { Ok(land.bench.read("a.png")) } else { Err(ended(&output, FAILURE)) }
}

/// A rule that serves the first version to `count` requests, and the next version to all that follow.
fn change_version_after(count: usize) -> impl Fn(&Request) -> Answer {
    move |request| {
        if request.number < count { Answer::Honest } else { Answer::From(format!("/next{}", request.target)) }
    }
}

#[test]
fn a_change_in_flight_never_mixes_two_versions() {
    const MOMENTS: usize = 8;
    let land = published_land();
    let server = Server::start(&land.bench);
    publish_next_version(&land);
    for Subject { name, options } in [Subject { options: "--effects water", ..MAP }, DRAFT] {
        let address = format!("{}/{name}", server.address);
        server.reset();
        let old_picture = try_fresh_picture(&land, &address, options).unwrap();
        let new_picture = try_fresh_picture(&land, &format!("next/{name}"), options).unwrap();
        let request_count = server.log().len();

        let mut refusals = 0;
        for moment in (1..request_count).step_by(request_count.div_ceil(MOMENTS)) {
            server.answer(change_version_after(moment));
            match try_fresh_picture(&land, &address, options) {
                Ok(picture) => assert!(picture == old_picture || picture == new_picture, "{name} at {moment}"),
                Err(message) => {
                    assert_contains(&message, "changed on the server");
                    refusals += 1;
                }
            }
        }
        assert!(refusals > 0);
    }
}

#[test]
fn a_huge_geotiff_is_drawn_from_a_few_rows_of_its_index() {
    // Tiles of 32 samples give this image an index of 2 MiB. The ground is level, so that one tile suits every overview.
    let bench = Bench::new();
    let level = Grid::new(32, 32, |_, _| 700.0);
    let file = Tiff { tile: Some(32), has_overviews: true, ..Tiff::new(&level).in_utm() }.repeated(512, |_| true);
    bench.file("a.tif", &file);
    let server = Server::start(&bench);
    let view = "--draft --effects none --size 64x36 --msaa 1 --validate --eye 9000,2000,9000 --look-at 9000,0,8900";
    ended(&bench.run(&format!("render {}/a.tif {view} -o a.png", server.address)), SUCCESS);

    let asked_bytes: usize = server.log().into_iter().map(|request| request.range.unwrap().count()).sum();
    assert!(asked_bytes < file.len() / 2, "{asked_bytes} of {}", file.len());
}

#[test]
fn redirects_are_followed_and_a_signature_is_sent_but_never_shown() {
    // The front server wants the signature, and redirects to the store with a token that is as secret.
    let land = published_land();
    let front = Server::start(&land.bench);
    let store = Server::start(&land.bench);
    let store_address = store.address.clone();
    front.answer(move |request| match request.target.strip_suffix(SIGNATURE) {
        Some(unsigned) => Answer::Redirect(format!("{store_address}{unsigned}token={SECRET}")),
        None => Answer::Status(403),
    });
    let signed = |name: &str| format!("{}/{name}?{SIGNATURE}", front.address);

    for Subject { name, options } in [MAP, DRAFT] {
        let expected = picture(&land, name, options);
        let warnings = land.run_on(&signed(name), "render", &format!("{VIEW} {options} --trace trace.json"), SUCCESS);
        assert!(land.bench.read("a.png") == expected);
        assert_keeps_the_secret(warnings);
        assert_keeps_the_secret(land.bench.read("stats.json"));
        assert_keeps_the_secret(land.bench.read("trace.json"));
    }
    assert!(front.log().len() < store.log().len(), "a redirect is remembered");

    let bake = land.bench.run(&format!("bake {0} --color {0} -o baked", signed("a.tif")));
    assert_keeps_the_secret(ended(&bake, SUCCESS));
    assert_keeps_the_secret(bake.stdout);
    assert_keeps_the_secret(land.bench.read("baked/map.json"));

    let error_when_redirected_to = |location: &'static str| {
        front.answer(move |_| Answer::Redirect(location.into()));
        land.run_on(&format!("{}/map/", front.address), "render", VIEW, FAILURE)
    };
    assert_contains(&error_when_redirected_to("/again"), "over 10 times");
    assert_contains(&error_when_redirected_to("file:///map/map.json"), "off the web");
}

#[test]
fn a_dead_mirror_and_a_failing_sidecar_do_no_harm() {
    // The first request is redirected to a mirror, which answers that one and no more.
    let land = published_land();
    let front = Server::start(&land.bench);
    let mirror = Server::start(&land.bench);
    let mirror_address = mirror.address.clone();
    front.answer(move |request| match request.number {
        0 => Answer::Redirect(format!("{mirror_address}{}", request.target)),
        _ if request.target.ends_with(".ovr") => Answer::Status(500),
        _ => Answer::Honest,
    });
    mirror.answer(|request| if request.number == 0 { Answer::Honest } else { Answer::Status(503) });

    // With no overviews inside the file, a draft looks for an .ovr file beside it.
    land.bench.file("plain.tif", Tiff { tile: Some(64), ..land.geotiff() }.bytes());
    let from_server = picture(&land, &format!("{}/plain.tif", front.address), DRAFT.options);
    assert!(from_server == picture(&land, "plain.tif", DRAFT.options));
}

#[test]
fn the_usual_variables_name_a_proxy() {
    let land = published_land();
    let origin = Server::start(&land.bench);
    let proxy = Server::start(&land.bench);
    // Opens the map with each of these variables set, and gives whether the proxy was asked in place of the origin.
    let is_proxied_with = |variables: &[&str]| {
        origin.reset();
        proxy.reset();
        let mut info = land.bench.command(&format!("info {}/map/", origin.address));
        for &name in variables {
            info.env(name, if name == "no_proxy" { "127.0.0.1" } else { &proxy.address });
        }
        ended(&info.output().unwrap(), SUCCESS);
        assert_ne!(proxy.log().is_empty(), origin.log().is_empty(), "just one must be asked with {variables:?}");
        origin.log().is_empty()
    };
    assert!(is_proxied_with(&["http_proxy"]));
    assert!(is_proxied_with(&["ALL_PROXY"]));
    assert!(!is_proxied_with(&["https_proxy"]));
    assert!(!is_proxied_with(&["http_proxy", "no_proxy"]));
}

fn is_inside_the_map(Request { target, .. }: &Request) -> bool {
    target.starts_with("/map/") && !target.contains("..") && !target.contains("/%2e")
}

#[test]
fn names_in_a_map_reach_no_other_host_and_no_other_file() {
    let land = published_land();
    let server = Server::start(&land.bench);
    let other = Server::start(&land.bench);

    // A sound cell lies outside the map, so a name that did reach it would open without an error.
    std::fs::rename(land.bench.path("map/00_00"), land.bench.path("outside")).unwrap();
    let other_host = other.address.strip_prefix("http://").unwrap();
    for name in [
        format!("{}/outside", other.address),
        format!("//{other_host}/outside"),
        land.bench.path("outside").display().to_string(),
        "../outside".into(),
        "%2e%2e/outside".into(),
        "x/..\\../outside".into(),
    ] {
        land.edit_manifest(json!({ "grid": [name, "00_01", "01_00", "01_01"] }));
        ended(&land.bench.run(&format!("info {}/map/", server.address)), FAILURE);
        ended(&land.bench.run("info map"), FAILURE);
    }
    assert!(other.log().is_empty(), "{:?}", other.log());
    assert!(server.log().iter().all(is_inside_the_map), "{:?}", server.log());

    let source = format!("<SimpleSource><SourceFilename>{}/a.tif</SourceFilename></SimpleSource>", other.address);
    let band = format!("<VRTRasterBand>{source}</VRTRasterBand>");
    land.bench.file("a.vrt", format!(r#"<VRTDataset rasterXSize="9" rasterYSize="9">{band}</VRTDataset>"#));
    land.run_on("a.vrt", "render", "--draft -o a.png", FAILURE);
    land.run_on(&format!("{}/a.vrt", server.address), "render", "--draft -o a.png", FAILURE);
    assert!(other.log().is_empty());
}
