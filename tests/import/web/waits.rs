//! Servers that ask for a wait.

use super::*;
use crate::common::server::Reply;
use std::collections::HashSet;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

fn is_for_a_cell(request: &Request) -> bool {
    !request.target.ends_with("map.json")
}

#[test]
fn a_wait_is_shown_and_no_request_comes_back_early() {
    let published = Published::new();
    let refused = Arc::new(Mutex::new(Vec::new()));
    let first_refusal = OnceLock::new();
    let log = Arc::clone(&refused);
    published.server.answer(move |request| {
        if !is_for_a_cell(request) || first_refusal.get_or_init(Instant::now).elapsed() >= Duration::from_secs(1) {
            return Answer::Honest;
        }
        log.lock().unwrap().push(request.target.clone());
        Answer::Given(Reply::empty(429).with_header("RateLimit", "\"default\";r=0;t=1"))
    });
    assert_contains(&published.run("info @/map/", SUCCESS), "warning: waiting 1 s, as 127.0.0.1:");

    let refused = refused.lock().unwrap();
    assert_eq!(refused.iter().collect::<HashSet<_>>().len(), refused.len(), "{refused:?}");
}

#[test]
fn a_wait_holds_back_every_thread_and_one_that_is_too_long_is_named() {
    let published = Published::new();
    let by_date = Reply::empty(503)
        .with_header("Date", "Fri, 14 Jul 2017 02:40:00 GMT")
        .with_header("Retry-After", "Fri, 14 Jul 2017 03:40:00 GMT");
    let spent = Reply::empty(403).with_header("X-RateLimit-Remaining", "0").with_header("X-RateLimit-Reset", "3600");
    for refusal in [Reply::empty(429).with_header("Retry-After", "3600"), by_date, spent] {
        let rule = move |request: &Request| {
            if is_for_a_cell(request) { Answer::Given(refusal.clone()) } else { Answer::Honest }
        };
        published.server.answer(rule);
        // A check goes on to every file, whatever became of the others.
        let message =
            ended(&published.command("check @/map/").env("RAYON_NUM_THREADS", "2").output().unwrap(), FAILURE);
        assert_contains(&message, "the server asks for a wait of 3");
        assert_contains(&message, "RELIEVO_HTTP_MAX_WAIT allows 600 s");
        assert!(published.count_requests(is_for_a_cell) <= 2);
    }
}

#[test]
fn the_last_request_of_a_quota_starts_a_wait_and_others_do_not() {
    // Some servers put these headers, and `Retry-After`, on every reply.
    let with_quota = |remaining: &'static str| {
        Answer::edited(move |reply| {
            let quota = format!("limit=9, remaining={remaining}, reset=2");
            reply.with_header("RateLimit", &quota).with_header("Retry-After", "3600")
        })
    };
    let published = Published::new();
    published.assert_reads_under(move |_| with_quota("5"));

    published.server.answer(move |request| with_quota(if request.number == 0 { "0" } else { "5" }));
    assert_contains(&published.assert_same_cells_from(&mut published.bake_command()), "waiting");
}

#[test]
fn a_server_that_only_ever_asks_for_waits_is_given_up() {
    let published = Published::new();
    published.server.answer(|_| Answer::Given(Reply::empty(429).with_header("Retry-After", "0.01")));
    assert_contains(&published.run("info @/a.tif", FAILURE), "429 Too Many Requests");
    assert_eq!(published.server.log().len(), 5);
}
