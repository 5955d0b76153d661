//! The viewer in a real window, under Xvfb and under Weston.

mod desktop;
mod measuring;
mod streaming;

use crate::common::{Bench, assert_near, ended};
use crate::kit::*;
use desktop::{Process, Viewer, looks_like, wait_until};
use glam::DVec3;
use serde_json::{Value, json};
use std::process::{Command, Stdio};
use std::time::Duration;

/// A land's map, in a window the size of a [`Shot`].
const SMALL: &str = "map --size 320x180 --msaa 1";

#[test]
fn the_toggles_and_the_tolerance_change_the_picture_and_the_state() {
    let land = Land::new([128, 128], mountains);
    let viewer = Viewer::open(&land.bench, &format!("{SMALL} --effects none --tolerance 0.25"));
    let first = viewer.wait_for_rest();
    assert_contains(&viewer.title(), " ms | ");
    assert_contains(&viewer.title(), " triangles | tolerance 0.25");

    for toggle in ["w", "f", "l"] {
        viewer.assert_changes_on(&format!("key {toggle}"));
        viewer.press(toggle);
        viewer.wait_for_picture("the first picture", |picture| picture == first);
    }
    // Three steps up and one down double the tolerance.
    for key in ["w", "f", "l", "plus", "equal", "plus", "minus"] {
        viewer.assert_changes_on(&format!("key {key}"));
    }
    assert_eq!(viewer.quit(), "");

    let state = &land.bench.json("stats.json")["state"];
    assert_eq!(state["wireframe"], true);
    assert_eq!(state["fog"], false);
    assert_eq!(state["lighting"], false);
    assert_near(land.stat("/state/tolerance"), 0.5, 1e-9);
}

#[test]
fn every_key_works_in_every_mode() {
    // Each group of keys must change the picture. Most also undo the group before.
    let groups = ["c", "c n g", "n g 1 2 3 4 5", "period v", "comma v u a a", "Tab h", "Tab h 1 2 3 4 5 x o", "x r"];
    let bench = Bench::new();
    let viewer = Viewer::open(&bench, "--size 400x300 --msaa 1 --effects none");
    viewer.wait_for_rest();
    for mode in ["tessellated", "bintree", "chunked"] {
        viewer.press("m");
        wait_until(mode, || viewer.title().contains(mode));
        for keys in groups {
            viewer.assert_changes_on(&format!("key {keys}"));
        }
    }
    // These build every pipeline again, so one mode must do.
    viewer.assert_changes_on("key j 6");
    viewer.press("Escape");
    assert_eq!(viewer.wait_for_exit(SUCCESS), "");
}

#[test]
fn styles_and_palettes_change_by_key_and_the_command_repeats_them() {
    let land = Land::new([64, 64], mountains);
    land.bench.file("mine.txt", "0% blue\n100% red\n");
    let viewer = Viewer::open(&land.bench, &format!("{SMALL} --effects none --palette mine.txt"));
    let first = viewer.wait_for_rest();
    // The legend is shown with no panel, and its bar begins with a blue that the lit ground does not reach.
    assert!(first.iter().any(|&[red, green, blue]| red < 8 && green == 0 && blue > 247));

    viewer.assert_changes_on("key g");
    viewer.press("g");
    viewer.wait_for_picture("the first picture", |picture| picture == first);
    assert_contains(&viewer.take_screenshot(), "--palette mine.txt");

    for key in ["b", "b", "y", "b"] {
        viewer.assert_changes_on(&format!("key {key}"));
    }
    viewer.quit();
    let state = &land.bench.json("stats.json")["state"];
    assert_eq!(state["style"], "slope");
    assert_eq!(state["palette"], "relief");
}

#[test]
fn a_still_view_draws_nothing() {
    let land = Land::new([64, 64], mountains);
    let viewer = Viewer::open(&land.bench, &format!("{SMALL} --water-level 200"));
    for input in ["key f", "key Tab"] {
        viewer.assert_changes_on(input);
        wait_until("a second with no waking", || {
            let before = viewer.wakings().unwrap();
            std::thread::sleep(Duration::from_secs(1));
            viewer.wakings() == Some(before)
        });
    }
    viewer.quit();
}

#[test]
fn the_window_can_shrink_to_nothing_hide_and_come_back() {
    let land = Land::new([64, 64], mountains);
    let viewer = Viewer::open(&land.bench, "map --size 320x180 --msaa 4 --effects sky");
    let first = viewer.wait_for_rest();
    for [width, height] in [[1, 1], [700, 3], [500, 400], [320, 180]] {
        viewer.xdotool(&format!("windowsize --sync WINDOW {width} {height}"));
        viewer.wait_for_picture("the new size", |picture| picture.len() == width * height);
    }

    let hide = "windowunmap --sync WINDOW";
    let resize_and_back = "windowsize WINDOW 9 9 windowsize WINDOW 320 180";
    let show = "windowmap --sync WINDOW windowfocus --sync WINDOW";
    viewer.xdotool(&format!("{hide} {resize_and_back} {show}"));
    viewer.wait_for_picture("the first picture", |picture| picture == first);
    assert_eq!(viewer.quit(), "");
}

/// Finds out where input takes the camera, by having the viewer record the pose in its path file.
struct PoseRecorder<'a> {
    viewer: &'a Viewer<'a>,
    bench: &'a Bench,
    /// The poses in the file so far.
    count: usize,
}

impl PoseRecorder<'_> {
    /// Gives `input` to `xdotool`, and returns the new entry of the path file. The camera is then put back.
    fn pose_after(&mut self, input: &str) -> Value {
        self.viewer.assert_changes_on(input);
        self.viewer.press("k");
        self.count += 1;
        wait_until("the pose", || self.viewer.stderr().contains(&format!("pose {} ", self.count)));
        let pose = self.bench.json("relievo-path.json")[self.count - 1].clone();
        self.viewer.assert_changes_on("key r");
        pose
    }

    fn eye_after(&mut self, input: &str) -> DVec3 {
        vector(&self.pose_after(input)["eye"])
    }
}

fn vector(value: &Value) -> DVec3 {
    serde_json::from_value::<[f64; 3]>(value.clone()).unwrap().into()
}

/// The buttons of the mouse, as X numbers them.
const LEFT_BUTTON: u8 = 1;
const MIDDLE_BUTTON: u8 = 2;
const RIGHT_BUTTON: u8 = 3;
const WHEEL_UP: u8 = 4;

const TO_CENTRE: &str = "mousemove --window WINDOW 160 90";
const DRAG_PIXELS: u8 = 40;

/// The input for a drag to the right from the centre of the window.
fn drag(button: u8) -> String {
    format!("{TO_CENTRE} mousedown {button} mousemove --window WINDOW {} 90 mouseup {button}", 160 + DRAG_PIXELS)
}

fn with_ctrl(input: &str) -> String {
    format!("keydown ctrl {input} keyup ctrl")
}

#[test]
fn the_keys_and_the_mouse_move_the_camera_and_never_under_the_ground() {
    // The ground is level and plain, so it is the fog and the detail that make each move show.
    let land = Land::new([128, 128], |_| 50.0);
    land.edit_manifest(json!({ "fog-density": 0.002 }));
    let start = DVec3::new(640.0, 250.0, 900.0);
    let pivot = DVec3::new(640.0, 50.0, 640.0);
    let viewer = Viewer::open(&land.bench, &format!("{SMALL} --effects detail --eye 640,250,900 --look-at 640,50,640"));
    let mut recorder = PoseRecorder { viewer: &viewer, bench: &land.bench, count: 0 };

    let mut assert_key_moves = |key: &str, direction: DVec3| {
        let step = recorder.eye_after(&format!("key {key}")) - start;
        assert!(step.normalize().abs_diff_eq(direction, 1e-6), "{key}");
    };
    assert_key_moves("Up", DVec3::NEG_Z);
    assert_key_moves("Down", DVec3::Z);
    assert_key_moves("Left", DVec3::NEG_X);
    assert_key_moves("shift+Right", DVec3::X);
    assert_key_moves("Prior", DVec3::Y);

    let orbited = recorder.eye_after(&drag(LEFT_BUTTON));
    assert!(orbited.x < start.x - 10.0, "{orbited}");
    assert!((orbited.distance(pivot) - start.distance(pivot)).abs() < 1e-3, "{orbited}");

    // A pan keeps the pivot under the cursor.
    let pan_metres = f64::from(DRAG_PIXELS) * start.distance(pivot) / FOCAL_LENGTH;
    for pan in [drag(MIDDLE_BUTTON), with_ctrl(&drag(LEFT_BUTTON))] {
        assert!(recorder.eye_after(&pan).abs_diff_eq(start + DVec3::NEG_X * pan_metres, 0.1));
    }

    let turned = recorder.pose_after(&drag(RIGHT_BUTTON));
    assert_eq!(vector(&turned["eye"]), start);
    assert!(vector(&turned["look-at"]).x > 650.0);

    let rolled = recorder.pose_after(&with_ctrl(&drag(RIGHT_BUTTON)));
    assert!(vector(&rolled["up"]).x.abs() > 0.1);

    let zoomed = recorder.eye_after(&format!("{TO_CENTRE} click {WHEEL_UP}"));
    assert!((zoomed - start).normalize().abs_diff_eq((pivot - start).normalize(), 1e-3));

    let dived = recorder.eye_after(&format!("click --repeat 60 --delay 5 {WHEEL_UP} keydown Next sleep 1 keyup Next"));
    assert!((50.5..53.0).contains(&dived.y), "{dived}");
    viewer.quit();
}

#[test]
fn a_screenshots_command_repeats_it() {
    let land = Land::new([128, 128], mountains);
    let viewer = Viewer::open(&land.bench, &format!("{SMALL} --effects shadows"));
    viewer.assert_changes_on("key Up f 1 plus");
    let command = viewer.take_screenshot();
    let saved = read_pixels(&land.bench, "relievo.png");
    viewer.wait_for_picture("the picture that was saved", |shown| looks_like(shown, &saved));
    viewer.quit();

    std::fs::remove_file(land.bench.path("relievo.png")).unwrap();
    ended(&land.bench.run(&format!("{command} --validate")), SUCCESS);
    assert!(read_pixels(&land.bench, "relievo.png") == saved, "{command}");
}

#[test]
fn generated_terrain_is_remade_by_key() {
    let bench = Bench::new();
    let viewer = Viewer::open(&bench, "--generate midpoint --terrain-size 128 --size 320x180 --effects none");
    let first = viewer.wait_for_rest();
    viewer.assert_changes_on("key bracketright");
    viewer.press("bracketleft");
    viewer.wait_for_picture("the first terrain", |picture| picture == first);
    viewer.assert_changes_on("key t");
    // The viewer must also end cleanly without waiting to show what it was asked for.
    viewer.press("bracketright bracketright bracketright");
    viewer.quit();
}

#[test]
fn files_that_break_during_a_flight_give_one_warning_each() {
    // The view starts so coarse that nothing broken is read. Then one cell is corrupt, one missing and one cut short.
    let land = heavy_land();
    corrupt_fine_chunks(&land);
    let view = "--effects none --tolerance 64 --eye 2560,900,2560 --look-at 2560,0,2500";
    let viewer = Viewer::open(&land.bench, &format!("{SMALL} {view}"));
    viewer.wait_for_rest();
    std::fs::remove_file(land.bench.path("map/00_01/hf.cell")).unwrap();
    land.bench.file("map/01_01/hf.cell", &land.bench.read("map/01_01/hf.cell")[..20_000]);
    viewer.press(&"minus ".repeat(16));
    wait_until("three warnings", || viewer.stderr().lines().count() >= 3);

    // With fog and lighting off, all the ground has the same blue.
    viewer.press("f l");
    let is_ground = |&[_, _, blue]: &Rgb| blue.abs_diff(HEAVY_LAND_BLUE) <= 2;
    viewer.wait_for_picture("ground with no hole", |picture| picture.iter().all(is_ground));

    let warnings = viewer.quit();
    for cell in ["00_00", "00_01", "01_01"] {
        assert_eq!(warnings.matches(cell).count(), 1, "{warnings}");
    }
    assert_eq!(warnings.matches('\n').count(), 3, "{warnings}");
}

#[test]
fn a_lost_surface_is_made_again_and_a_lost_device_ends_with_a_message() {
    let land = Land::new([64, 64], mountains);
    let options = format!("{SMALL} --effects none --frames 40");
    let view_with_fault = |fault, status| {
        Viewer::open_with_variable(&land.bench, &options, "RELIEVO_INJECT", fault).wait_for_exit(status)
    };
    assert_contains(&view_with_fault("surface-lost:10", SUCCESS), "making a new one");
    assert_eq!(land.stat("/frames"), 40.0);
    assert_contains(&view_with_fault("surface-lost:10+", FAILURE), "could not be made again");
    assert_contains(&view_with_fault("device-lost:20+", FAILURE), "device was lost");
    assert_contains(&view_with_fault("out-of-memory:9+", FAILURE), "out of memory");
}

/// Presses a round of keys that ends in the state it began in, with a resize after each. Gives the most memory seen.
fn peak_memory_in_a_round(viewer: &Viewer) -> f64 {
    let keys = ["w", "f", "m", "m", "m", "w", "l", "f", "l", "2", "2", "minus", "plus"];
    let mut peak = 0.0;
    for (step, key) in keys.into_iter().enumerate() {
        let width = 64 + step % 5 * 9;
        let height = 40 + step % 3 * 7;
        viewer.xdotool(&format!("key {key} windowsize WINDOW {width} {height} sleep 0.3"));
        peak = viewer.resident_memory().max(peak);
    }
    peak
}

/// Whether the last three peaks are all less than 3% above the one before them.
fn has_levelled_off(peaks: &[f64]) -> bool {
    let Some([before, last_three @ ..]) = peaks.last_chunk::<4>() else { return false };
    last_three.iter().all(|&peak| peak < 1.03 * before)
}

#[test]
fn a_long_flight_with_toggles_and_resizes_keeps_its_memory_flat() {
    let land = heavy_land();
    land.write_path(&land.random_poses(5, 8).repeat(600));
    let flight =
        "--path path.json --frames 500000 --budget 2 --effects water --water-level 150 --present-mode immediate";
    let viewer = Viewer::open(&land.bench, &format!("map --size 96x54 --msaa 1 {flight}"));
    // The driver grows until it has compiled each shader, which takes a slow machine more rounds.
    let mut peaks = Vec::new();
    while !has_levelled_off(&peaks) {
        assert!(peaks.len() < 30, "{peaks:?}");
        peaks.push(peak_memory_in_a_round(&viewer));
    }
    viewer.quit();
    assert!(land.stat("/cache/evictions") > 0.0);
}

#[test]
fn it_runs_under_wayland() {
    const SOCKET: &str = "relievo";
    let land = Land::new([64, 64], mountains);
    let runtime_folder = tempfile::tempdir().unwrap();

    let mut weston = Command::new("weston");
    weston.args(["--backend=headless-backend.so", &format!("--socket={SOCKET}"), "--idle-time=0", "--no-config"]);
    weston.env("XDG_RUNTIME_DIR", runtime_folder.path()).stdout(Stdio::null()).stderr(Stdio::null());
    let _weston = Process::start(&mut weston);
    wait_until("Weston", || runtime_folder.path().join(SOCKET).exists());

    let mut viewer = land.bench.command(&format!("{SMALL} --validate --frames 20 --stats stats.json"));
    viewer.env("XDG_RUNTIME_DIR", runtime_folder.path()).env("WAYLAND_DISPLAY", SOCKET);
    ended(&viewer.output().unwrap(), SUCCESS);
    assert_eq!(land.stat("/frames"), 20.0);
    assert!(land.stat("/triangles") > 0.0);
}
