//! Files that change on their server, and files that only seem to.

use super::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

const CHANGED: &str = "changed on the server";

/// A date that is `seconds` after some moment in 2033.
fn date(seconds: usize) -> String {
    httpdate::fmt_http_date(SystemTime::UNIX_EPOCH + Duration::from_secs(2_000_000_000 + seconds as u64))
}

/// The answer of a server that has this ETag for every file.
fn with_etag(etag: String) -> Answer {
    Answer::edited(move |reply| reply.with_header("ETag", &etag))
}

#[test]
fn dates_never_make_a_map_seem_changed() {
    let published = Published::new();
    // Each reply says that the file was modified just as it was sent, as a cache or a clamped date makes it say.
    for keeps_etag in [true, false] {
        published.assert_reads_under(move |request| {
            let now = date(100 * request.number);
            Answer::edited(move |reply| {
                let reply = if keeps_etag { reply } else { reply.without_header("ETag") };
                reply.with_header("Date", &now).with_header("Last-Modified", &now)
            })
        });
    }
    // The manifest comes from a cache that got it before the cells were uploaded.
    published.assert_reads_under(|request| {
        let is_cached = request.target.ends_with("map.json");
        Answer::edited(move |reply| match is_cached {
            true => reply.with_header("Date", &date(0)).with_header("Age", "900"),
            false => reply.with_header("Date", &date(900)).with_header("Last-Modified", &date(10)),
        })
    });
}

#[test]
fn servers_may_have_different_etags_for_the_same_bytes() {
    let published = Published::new();
    for node_count in [2, 3, usize::MAX] {
        published.assert_reads_under(move |request| with_etag(format!("\"node {}\"", request.number % node_count)));
    }
}

#[test]
fn shards_that_reach_different_servers_join() {
    let published = Published::new();
    for shard in 0..2 {
        published.server.answer(move |_| with_etag(format!("\"node {shard}\"")));
        published.run(&format!("bake @/a.tif -o remote --cell-size 32 --shard {shard}/2"), SUCCESS);
    }
    published.run("check remote", SUCCESS);
}

#[test]
fn other_bytes_of_the_same_length_are_a_change() {
    // Only the first sample differs, and that was read before the change.
    let published = Published::new();
    let mut edited = published.heights.clone();
    edited.values[0] += 1.0;
    published.bench.file("next/a.tif", geotiff(&edited, 256));
    let next = published.bench.read("next/a.tif");

    for validator in ["ETag", "Last-Modified"] {
        let next = next.clone();
        published.server.answer(move |request| {
            let range = request.range.clone().unwrap();
            let body = next[*range.start()..next.len().min(range.end() + 1)].to_vec();
            let is_replaced = request.number > 0;
            Answer::edited(move |reply| {
                let reply = if is_replaced { reply.with_body(&body) } else { reply };
                reply.without_header("ETag").with_header(validator, &date(is_replaced.into()))
            })
        });
        assert_contains(&ended(&published.bake_command().output().unwrap(), FAILURE), CHANGED);
    }
}

#[test]
fn a_map_that_is_replaced_between_two_files_is_noticed_at_little_cost() {
    let published = Published::new();
    published.run("check @/map/", SUCCESS);
    let for_the_manifest = published.count_requests(|request| request.target.ends_with("map.json"));
    assert!(3 * for_the_manifest < published.server.log().len(), "{:?}", published.server.log());

    // The cells are sound, and only the manifest shows that they are of another map.
    let manifest = String::from_utf8(published.bench.read("map/map.json")).unwrap();
    published.bench.file("next.json", manifest.replacen("\"name\": \"a\"", "\"name\": \"b\"", 1));
    for command in ["check", "info"] {
        published.server.answer(|request| match request.number > 0 && request.target.ends_with("map.json") {
            true => Answer::From("/next.json".into()),
            false => Answer::Honest,
        });
        assert_contains(&published.run(&format!("{command} @/map/"), FAILURE), CHANGED);
    }
}

#[test]
fn a_new_bake_with_the_same_manifest_is_noticed() {
    let published = Published::new();
    published.bench.file("other", "other bytes");
    let manifest_requests = AtomicUsize::new(0);
    published.server.answer(move |request| {
        let is_manifest = request.target.ends_with("map.json");
        let count = manifest_requests.fetch_add(is_manifest.into(), Relaxed);
        match is_manifest {
            true => with_etag(format!("\"upload {}\"", count.min(1))),
            false if count > 1 => Answer::From("/other".into()),
            false => Answer::Honest,
        }
    });
    assert_contains(&published.run("info @/map/", FAILURE), CHANGED);
}
