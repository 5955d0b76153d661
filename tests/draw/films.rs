//! Videos, which are read back with ffmpeg, and flights along a track.

use crate::common::{Bench, ended};
use crate::kit::*;
use glam::DVec2;
use relievo::Map;
use std::process::Command;

const PLAIN: &str = "--effects none --no-fog";

/// Runs a tool of ffmpeg's on a file, and gives what it wrote to stdout.
fn tool(program: &str, bench: &Bench, name: &str, options: &str) -> Vec<u8> {
    let mut command = Command::new(program);
    let output = command.args(["-v", "error", "-i"]).arg(bench.path(name)).args(options.split(' ')).output().unwrap();
    ended(&output, SUCCESS);
    output.stdout
}

fn frames_of(bench: &Bench, name: &str) -> Vec<Vec<Rgb>> {
    let bytes = tool("ffmpeg", bench, name, "-f rawvideo -pix_fmt rgb24 -sws_flags accurate_rnd+full_chroma_int -");
    bytes.as_chunks().0.chunks(PIXEL_COUNT).map(<[Rgb]>::to_vec).collect()
}

fn mean_difference(one: &[Rgb], other: &[Rgb]) -> f64 {
    let levels = one.as_flattened().iter().zip(other.as_flattened());
    levels.map(|(one, other)| f64::from(one.abs_diff(*other))).sum::<f64>() / (3 * one.len()) as f64
}

#[test]
fn a_videos_frames_are_the_flights_stills_in_their_true_colours() {
    let land = Land::with_image([64, 64], mountains, plain_image([200, 60, 30]));
    land.write_path(&[
        pose([320.0, 900.0, 900.0], [320.0, 200.0, 320.0]),
        pose([400.0, 850.0, 800.0], [320.0, 200.0, 320.0]),
    ]);
    let flight = format!("{PLAIN} --path path.json");
    land.run("render", &format!("{flight} --frames 5 -o {{}}.png"), SUCCESS);
    assert_eq!(land.run("render", &format!("{flight} --seconds 0.2 --fps 25 -o a.mp4"), SUCCESS), "");
    assert_eq!(land.stat("/coarse-frames"), 0.0);

    let frames = frames_of(&land.bench, "a.mp4");
    assert_eq!(frames.len(), 5);
    for (number, frame) in frames.iter().enumerate() {
        let difference = mean_difference(frame, &read_pixels(&land.bench, &format!("{number}.png")));
        assert!(difference < 3.0, "frame {number} is off by {difference}");
    }
}

#[test]
fn a_video_whose_budget_is_too_small_still_ends() {
    let land = Land::new([128, 128], mountains);
    land.write_path(&[640.0, 650.0].map(|x| pose([x, 900.0, 1500.0], [640.0, 200.0, 640.0])));
    let options = "--path path.json --frames 3 --effects water --water-level 100 --tolerance 0.5 --budget 1 -o a.mp4";
    assert_contains(&land.run("render", options, SUCCESS), "--budget");
    assert_eq!(frames_of(&land.bench, "a.mp4").len(), 3);
}

#[test]
fn videos_are_of_the_kind_that_phones_and_browsers_play() {
    let land = Land::new([16, 16], mountains);
    for (name, codec) in [("a:b.mp4", "h264"), ("a.WEBM", "vp9")] {
        let warnings = ended(
            &land.bench.run(&format!("render map --validate {PLAIN} --size 65x37 --frames 3 -o {name}")),
            SUCCESS,
        );
        assert_contains(&warnings, "66x38");
        let stream = String::from_utf8(tool("ffprobe", &land.bench, name, "-count_frames -show_streams")).unwrap();
        assert_contains(&stream, &format!("codec_name={codec}"));
        for fact in
            "width=66 pix_fmt=yuv420p color_space=bt709 color_range=tv r_frame_rate=30/1 nb_read_frames=3".split(' ')
        {
            assert_contains(&stream, fact);
        }
    }
    let file = land.bench.read("a:b.mp4");
    let place_of = |name: &[u8]| file.windows(4).position(|word| word == name).unwrap();
    assert!(place_of(b"moov") < place_of(b"mdat"), "the index comes first");
}

#[cfg(unix)]
#[test]
fn a_video_that_fails_or_is_interrupted_leaves_the_old_one_and_nothing_else() {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::ExitStatusExt;

    let land = Land::new([16, 16], mountains);
    let bench = &land.bench;
    bench.file("out/a.mp4", "old");
    let film = format!("render map --validate {PLAIN} --size 64x36 --frames 1000000 -o out/a.mp4");
    let files = || bench.path("out").read_dir().unwrap().map(|entry| entry.unwrap().metadata().unwrap().len());
    let assert_unharmed = || {
        assert_eq!(files().count(), 1);
        assert_eq!(bench.read("out/a.mp4"), b"old");
    };
    let fails_with = |cause: &str| {
        assert_contains(&ended(&bench.command(&film).env("PATH", bench.path("bin")).output().unwrap(), FAILURE), cause);
        assert_unharmed();
    };
    let imitate_ffmpeg = |script: &str| {
        // A shell writes it, since a file that this process had open for writing might be busy when it is run.
        bench.file("bin/script", format!("#!/bin/sh\n{script}\n"));
        Command::new("cp").args(["script", "ffmpeg"]).current_dir(bench.path("bin")).status().unwrap();
        std::fs::set_permissions(bench.path("bin/ffmpeg"), PermissionsExt::from_mode(0o755)).unwrap();
    };

    fails_with("install ffmpeg");
    imitate_ffmpeg("echo ' V..... libvpx-vp9'");
    fails_with("libx264");
    imitate_ffmpeg("case $2 in -encoders) echo libx264 ;; *) echo 'No space left' >&2; exit 1 ;; esac");
    fails_with("No space left");

    for signal in [2, 15] {
        let mut child = bench.command(&film).stderr(std::process::Stdio::null()).spawn().unwrap();
        while files().filter(|&bytes| bytes > 0).count() < 2 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_unharmed();
    }
}

#[test]
fn the_camera_follows_the_first_track_to_its_end() {
    const LINE: Rgb = [255, 0, 255];
    let land = Land::unbaked([64, 64], mountains);
    let map = Map::open_draft(&[land.bench.file("land.tif", land.geotiff().bytes())], &Default::default()).unwrap();
    let places = [[80.0, 100.0], [500.0, 150.0], [150.0, 300.0], [520.0, 540.0]];
    let point = |[x, z]: [f64; 2]| {
        let [latitude, longitude] = map.lat_lon_at(x, z).unwrap();
        format!(r#"<trkpt lat="{latitude}" lon="{longitude}"/>"#)
    };
    land.bench.file("walk.gpx", format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", places.map(point).concat()));

    let options = format!("{PLAIN} --draft --overlay walk.gpx --line-color #ff00ff --follow --frames 4");
    land.run_on("land.tif", "render", &format!("{options} -o {{}}.png --depth {{}}.npy"), SUCCESS);
    for frame in 0..4 {
        let pixels = read_pixels(&land.bench, &format!("{frame}.png"));
        assert!(pixels.iter().filter(|&&pixel| pixel == LINE).count() > 20, "frame {frame} shows no track");
        assert!(read_ranges(&land.bench, &format!("{frame}.npy")).iter().all(|&range| range > 20.0));
    }
    let looked_at = DVec2::new(land.stat("/state/look-at/0"), land.stat("/state/look-at/2"));
    assert!(looked_at.distance(places[3].into()) < 150.0, "{looked_at}");

    assert_contains(&land.run_on("land.tif", "render", "--draft --follow -o {}.png", WRONG_USAGE), "--overlay");
}
