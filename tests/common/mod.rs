//! What the test programs share: a scratch folder to run commands in, seeded random numbers, PNG files and a server.

#![allow(dead_code, reason = "each test program uses its own part")]

pub mod damage;
pub mod grid;
pub mod maps;
pub mod server;
pub mod tiff_codes;
pub mod tiff_writer;
pub mod tiles;

use std::collections::BTreeMap;
use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A repeatable stream of random numbers, made from a seed. It is a linear congruential generator.
pub struct Dice(pub u64);

impl Dice {
    /// Knuth's constants for a generator of 64 bits.
    const MULTIPLIER: u64 = 6_364_136_223_846_793_005;
    const INCREMENT: u64 = 1_442_695_040_888_963_407;

    /// Gives a whole number from 0 to `limit - 1`.
    pub fn below(&mut self, limit: usize) -> usize {
        let Self(state) = self;
        *state = state.wrapping_mul(Self::MULTIPLIER).wrapping_add(Self::INCREMENT);
        // The low bits of such a generator repeat soonest, so they are dropped.
        (*state >> 33) as usize % limit
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        const STEPS: usize = 1 << 30;
        low + (high - low) * self.below(STEPS) as f64 / STEPS as f64
    }
}

/// A scratch folder, with a space and an accent in its name. The names that its methods take are relative to it.
pub struct Bench {
    folder: tempfile::TempDir,
}

impl Bench {
    pub fn new() -> Self {
        Self { folder: tempfile::Builder::new().prefix("é x").tempdir().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and any folders that lead to it, and gives its path.
    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// Lists what lies directly in the folder, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = self.folder.path().read_dir().unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Prepares to run a program in the folder, with no proxy, no display and a cache of its own.
    fn isolated(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path());
        command.env("XDG_CACHE_HOME", self.path("cache"));
        for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(name);
            command.env_remove(name.to_uppercase());
        }
        // No test may reach the default service.
        command.env("RELIEVO_TILES", self.path("default-tiles"));
        command.env_remove("AWS_ENDPOINT_URL");
        command.env_remove("AWS_ENDPOINT_URL_S3");
        command.env_remove("DISPLAY");
        command.env_remove("WAYLAND_DISPLAY");
        command
    }

    /// Prepares to run `relievo`, with no display and a cache of its own. The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.isolated(env!("CARGO_BIN_EXE_relievo"));
        command.args(arguments.split_whitespace());
        command
    }

    /// Runs `relievo` to its end.
    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Runs `relievo` after a line of shell, such as one that sets a limit. In that line, `$0` is the program.
    #[cfg(unix)]
    pub fn run_after(&self, setup: &str, arguments: &str) -> Output {
        let script = format!("{setup}; exec \"$0\" {arguments}");
        self.isolated("sh").args(["-c", &script, env!("CARGO_BIN_EXE_relievo")]).output().unwrap()
    }
}

/// Checks a command's exit status, and that Vulkan's validation found nothing. Gives what it wrote to stderr.
#[track_caller]
pub fn ended(output: &Output, status: i32) -> String {
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(status), "{stderr}");
    assert!(!stderr.contains("validation:"), "{stderr}");
    stderr
}

/// Finds a folder of public data in `RELIEVO_SHARED` or `../shared`. That data is not part of the repository.
pub fn public_data(name: &str) -> Option<PathBuf> {
    let shared = match std::env::var_os("RELIEVO_SHARED") {
        Some(path) => PathBuf::from(path),
        None => Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared"),
    };
    let folder = shared.join(name);
    if !folder.is_dir() {
        // This goes straight to stderr, since the test harness hides what a passing test prints.
        let _ = writeln!(std::io::stderr(), "skipped: no public data at {}", folder.display());
        return None;
    }
    Some(folder)
}

/// Reads every file under `folder`, keyed by its path from there.
pub fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            for (inner_path, bytes) in contents(&entry.path()) {
                files.insert(name.join(inner_path), bytes);
            }
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}

/// Reads the little-endian `u32` at a byte offset.
pub fn word(bytes: &[u8], offset: usize) -> usize {
    u32::from_le_bytes(bytes[offset..offset + 4].try_into().unwrap()) as usize
}

/// Encodes samples as a PNG file.
pub fn png(width: usize, height: usize, color: png::ColorType, depth: png::BitDepth, samples: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(color);
    encoder.set_depth(depth);
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    file
}

/// Makes an 8-bit PNG file from the colour at each column and row.
pub fn rgb_png(width: usize, height: usize, colour: impl Fn(usize, usize) -> [u8; 3]) -> Vec<u8> {
    let samples: Vec<_> = (0..width * height).flat_map(|index| colour(index % width, index / width)).collect();
    png(width, height, png::ColorType::Rgb, png::BitDepth::Eight, &samples)
}

/// Gives a PNG file's samples as they are stored, row by row.
pub fn decode_png(bytes: &[u8]) -> Vec<u8> {
    let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, slack: f64) {
    assert!((found - expected).abs() <= slack, "{found} is not within {slack} of {expected}");
}
