//! Replies that are unusual but sound, and refusals that need explaining.

use super::*;
use crate::common::server::Reply;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The side of a tile of over 4 MiB, which is more than is taken whole at the first offer.
const LARGE_TILE: usize = 1040;

#[test]
fn the_faults_of_a_content_delivery_network_pass() {
    let published = Published::new();
    for status in [520, 522, 524] {
        published.assert_reads_under(move |request| match request.number {
            1 => Answer::Status(status),
            _ => Answer::Honest,
        });
    }
}

#[test]
fn one_ignored_range_does_not_bring_a_whole_file() {
    let published = Published::with_tiles_of(LARGE_TILE);
    for ignored in [0, 1] {
        published.server.answer(move |request| if request.number == ignored { Answer::Whole } else { Answer::Honest });
        assert_eq!(published.assert_same_cells_from(&mut published.bake_command()), "");
        let log = published.server.log();
        assert_eq!(log[ignored].range, log[ignored + 1].range);
    }
}

#[test]
fn a_file_that_comes_whole_is_read_once_even_with_no_cache() {
    // The file is larger than the blocks that are kept in memory.
    let published = Published::with_tiles_of(3072);
    for temporary_folder in ["", "absent"] {
        published.server.answer(|_| Answer::Whole);
        let mut bake = published.bake_command();
        bake.env("RELIEVO_CACHE_MIB", "0").env("TMPDIR", published.bench.path(temporary_folder));
        assert_contains(&published.assert_same_cells_from(&mut bake), "ignores range requests");
        // The first two offers are declined unread.
        assert_eq!(published.server.log().len(), 3);
    }
}

#[test]
fn an_endless_body_is_not_read_past_the_length_of_its_file() {
    let published = Published::new();
    let sent_bytes = Arc::new(AtomicUsize::new(0));
    let endless = Answer::Given(Reply::endless(&sent_bytes));
    published.server.answer(move |request| if request.number == 0 { Answer::Honest } else { endless.clone() });
    assert_contains(&published.run("bake @/a.tif -o remote", FAILURE), "sends more than the file's");
    // What the system buffers for each of the five tries counts as sent.
    assert!(sent_bytes.load(Relaxed) < 128 << 20);
}

#[test]
fn only_a_real_compression_is_refused() {
    let published = Published::new();
    let encoded = |coding: &'static str| Answer::edited(move |reply| reply.with_header("Content-Encoding", coding));
    for coding in ["", "aws-chunked", "Identity, UTF-8"] {
        published.assert_reads_under(move |_| encoded(coding));
    }
    published.server.answer(move |_| encoded("aws-chunked, GZIP"));
    assert_contains(&published.run("info @/map/", FAILURE), "the server compresses it");
}

#[test]
fn a_length_that_ranges_leave_out_is_asked_for() {
    let without_length = || {
        Answer::edited(|mut reply| {
            if let Some(range) = reply.headers.get_mut("Content-Range") {
                *range = format!("{}/*", range.split_once('/').unwrap().0);
            }
            reply
        })
    };
    let published = Published::new();
    published.assert_reads_under(move |_| without_length());
    // This server knows no range that counts from the end, but answers `HEAD`.
    published.assert_reads_under(move |request| match request.header("range") {
        Some("bytes=-1") => Answer::Status(416),
        _ => without_length(),
    });
    published
        .server
        .answer(move |request| if request.range.is_some() { without_length() } else { Answer::Status(400) });
    assert_contains(&published.run("info @/a.tif", FAILURE), "does not say how long it is");
}

#[test]
fn a_range_may_come_under_the_status_200() {
    let as_200 = |reply: Reply| if reply.status == 206 { reply.with_status(200) } else { reply };
    Published::new().assert_reads_under(move |_| Answer::edited(as_200));
}

#[test]
fn what_may_not_be_stored_stays_off_the_disk() {
    let published = Published::new();
    let is_stored_under = |directives: &'static str| {
        published
            .assert_reads_under(move |_| Answer::edited(move |reply| reply.with_header("Cache-Control", directives)));
        published.bench.path("cache/relievo/web").exists()
    };
    assert!(is_stored_under("private, no-cache"));
    assert!(!is_stored_under("private, No-Store"));
}

#[test]
fn a_web_page_stands_for_a_missing_file() {
    let published = Published::new();
    let mut manifest = published.bench.json("map/map.json");
    manifest["assets-dir"] = "assets".into();
    published.bench.file("map/map.json", manifest.to_string());

    // This server also calls every real file a page.
    published.assert_reads_under(|_| {
        Answer::edited(|reply| {
            let reply =
                if reply.status == 404 { Reply::new(200, "\n<!DOCTYPE html><title>Home</title>") } else { reply };
            reply.with_header("Content-Type", "text/html; charset=utf-8")
        })
    });
    assert!(published.count_requests(|request| request.target.ends_with("objects.json")) > 0);
    assert_contains(&published.run("info @/absent", FAILURE), "absent/map.json: the server sends a web page");
    assert_contains(&published.run("info @/absent.tif", FAILURE), "absent.tif: the server sends a web page");
}

#[test]
fn a_refusal_says_what_to_do() {
    let published = Published::new();
    let from_store = |status: u16, code: &str, message: &str| {
        Reply::new(status, format!("<Error><Code>{code}</Code><Message>{message}</Message><Token>hush</Token></Error>"))
    };
    for (refusal, advice) in [
        (from_store(301, "PermanentRedirect", "").with_header("x-amz-bucket-region", "eu-west-1"), "region eu-west-1"),
        (from_store(400, "ExpiredToken", ""), "(ExpiredToken): the address's signature has expired"),
        (from_store(403, "AccessDenied", "Request has expired"), "signature has expired; get a new address"),
        (from_store(404, "NoSuchBucket", ""), "404 Not Found (NoSuchBucket)"),
        (from_store(400, "sig=hush", ""), "does not accept the address"),
        (Reply::empty(401), "a user and password"),
        (Reply::empty(407), "the proxy wants a user and password"),
    ] {
        published.server.answer(move |_| Answer::Given(refusal.clone()));
        for name in ["a.tif", "map"] {
            let message = published.run(&format!("info @/{name}?sig=hush"), FAILURE);
            assert_contains(&message, advice);
            assert!(!message.contains("hush"), "{message}");
        }
    }

    let proxy = Server::start(&published.bench);
    proxy.answer(|_| Answer::Status(407));
    let through_proxy = published.command("info @/a.tif").env("http_proxy", &proxy.address).output().unwrap();
    assert_contains(&ended(&through_proxy, FAILURE), "the proxy wants a user and password");
    assert_eq!(proxy.log().len(), 1);
}
