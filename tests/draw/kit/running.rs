//! Running `relievo` on a [`Land`], with validation on, and reading back what it wrote.

use super::{HEIGHT, Land, Pose, Rgb, Shot, WIDTH, draws_like_a_gpu};
use crate::common::{Bench, decode_png, ended};
use serde_json::{Value, json};

/// The exit statuses of `relievo`. A validation message gives a fourth, which no test accepts.
pub const SUCCESS: i32 = 0;
pub const FAILURE: i32 = 1;
pub const WRONG_USAGE: i32 = 2;

/// The pictures of one run, in the order of their poses.
pub struct Rendered {
    pub shots: Vec<Shot>,
    /// All that the run wrote to stderr.
    pub warnings: String,
}

impl Land {
    /// Runs `render` or `bench` on the map, checks its exit status, and gives what it wrote to stderr.
    #[track_caller]
    pub fn run(&self, command: &str, options: &str, status: i32) -> String {
        self.run_on("map", command, options, status)
    }

    /// Like [`Self::run`], on other files or on an address.
    #[track_caller]
    pub fn run_on(&self, input: &str, command: &str, options: &str, status: i32) -> String {
        let shared = format!("--validate --size {WIDTH}x{HEIGHT} --stats stats.json");
        let keeps_sampling = draws_like_a_gpu() || options.contains("--msaa");
        let sampling = if keeps_sampling { "" } else { "--msaa 1 --anisotropy 1" };
        ended(&self.bench.run(&format!("{command} {input} {shared} {sampling} {options}")), status)
    }

    /// A number from the statistics of the last run, by a JSON pointer such as `/cache/hits`.
    #[track_caller]
    pub fn stat(&self, pointer: &str) -> f64 {
        self.bench.json("stats.json").pointer(pointer).and_then(Value::as_f64).unwrap()
    }

    /// Writes `path.json`.
    pub fn write_path(&self, poses: &[Pose]) {
        let entry = |pose: &Pose| json!({ "eye": pose.eye.to_array(), "look-at": pose.look_at.to_array() });
        self.bench.file("path.json", poses.iter().map(entry).collect::<Value>().to_string());
    }

    /// Renders the map from one pose. There must be no warning.
    #[track_caller]
    pub fn shoot(&self, pose: Pose, options: &str) -> Shot {
        self.shoot_all(&[pose], options).remove(0)
    }

    /// Renders the map from each pose, in one run. There must be no warning.
    #[track_caller]
    pub fn shoot_all(&self, poses: &[Pose], options: &str) -> Vec<Shot> {
        let rendered = self.render("map", poses, options);
        assert_eq!(rendered.warnings, "");
        rendered.shots
    }

    /// Renders a map or elevation files from each pose. It leaves `path.json`, `0.png`, `0.npy` and so on behind.
    #[track_caller]
    pub fn render(&self, input: &str, poses: &[Pose], options: &str) -> Rendered {
        self.write_path(poses);
        let options = format!("--path path.json -o {{}}.png --depth {{}}.npy {options}");
        let warnings = self.run_on(input, "render", &options, SUCCESS);
        let mut shots = Vec::new();
        for (frame, &pose) in poses.iter().enumerate() {
            let pixels = read_pixels(&self.bench, &format!("{frame}.png"));
            let ranges = read_ranges(&self.bench, &format!("{frame}.npy"));
            shots.push(Shot { pose, pixels, ranges });
        }
        Rendered { shots, warnings }
    }
}

/// The pixels of an RGB PNG file.
pub fn read_pixels(bench: &Bench, name: &str) -> Vec<Rgb> {
    let bytes = decode_png(&bench.read(name));
    let (pixels, _) = bytes.as_chunks();
    pixels.to_vec()
}

/// The values of a NumPy file that `--depth` wrote.
pub fn read_ranges(bench: &Bench, name: &str) -> Vec<f32> {
    // The file starts with a magic string, a version, and the length of the text header that follows.
    const HEADER_LENGTH_OFFSET: usize = 8;
    const HEADER_OFFSET: usize = 10;
    let bytes = bench.read(name);
    let values_offset = HEADER_OFFSET + usize::from(bytes[HEADER_LENGTH_OFFSET]);
    let (values, _) = bytes[values_offset..].as_chunks();
    values.iter().map(|&value| f32::from_le_bytes(value)).collect()
}

/// Runs a command that must succeed, and gives what it wrote to stdout.
#[track_caller]
pub fn printed(bench: &Bench, arguments: &str) -> String {
    let output = bench.run(arguments);
    ended(&output, SUCCESS);
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
