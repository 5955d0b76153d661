//! A private X server, and a viewer on it that is driven as a person would drive it.

use crate::common::{Bench, ended};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

/// Only so that a broken viewer fails the test instead of hanging it.
const PATIENCE: Duration = Duration::from_secs(120);

#[track_caller]
pub fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Process(pub Child);

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|cause| panic!("{command:?}: {cause}; scripts/test installs it")))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Asked politely, a server takes its socket away.
        if matches!(self.0.try_wait(), Ok(None)) {
            let _ = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
        }
        let _ = self.0.wait();
    }
}

pub struct Viewer<'a> {
    bench: &'a Bench,
    viewer: Process,
    display: String,
    window: String,
    _server: Process,
}

impl<'a> Viewer<'a> {
    pub fn open(bench: &'a Bench, options: &str) -> Self {
        Self::open_with(bench, options, &[])
    }

    pub fn open_with(bench: &'a Bench, options: &str, variables: &[(&str, &str)]) -> Self {
        let mut xvfb = Command::new("Xvfb");
        xvfb.args("-displayfd 1 -screen 0 1024x768x24 -nolisten tcp -noreset".split(' '));
        let mut server = Process::start(xvfb.stdout(Stdio::piped()).stderr(Stdio::null()));
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let display = format!(":{number}");
        let [out, err] = ["out.txt", "err.txt"].map(|name| File::create(bench.path(name)).unwrap());
        let mut command = bench.command(&format!("view {options} --validate --stats stats.json"));
        command.env("DISPLAY", &display).envs(variables.iter().copied()).stdout(out).stderr(err);
        let mut this =
            Self { bench, viewer: Process::start(&mut command), display, window: String::new(), _server: server };
        this.window = wait_for("the window", || {
            let found = this.xdotool("search --onlyvisible --name Relievo:");
            (!found.is_empty() || this.viewer.0.try_wait().unwrap().is_some()).then_some(found)
        });
        this.xdotool("windowfocus --sync WINDOW");
        this
    }

    fn tool(&self, program: &str, arguments: &str) -> Vec<u8> {
        let mut command = Command::new(program);
        command.args(arguments.replace("WINDOW", &self.window).split_whitespace()).env("DISPLAY", &self.display);
        command.output().unwrap_or_else(|cause| panic!("{program}: {cause}; scripts/test installs it")).stdout
    }

    /// `WINDOW` stands for the viewer's.
    pub fn xdotool(&self, arguments: &str) -> String {
        String::from_utf8_lossy(&self.tool("xdotool", arguments)).trim().to_owned()
    }

    pub fn press(&self, keys: &str) {
        self.xdotool(&format!("key {keys}"));
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(&self.bench.read(name)).into_owned()
    }

    pub fn title(&self) -> String {
        let title = self.xdotool("getwindowname WINDOW");
        assert!(!title.is_empty(), "the window has gone: {}", self.text("err.txt"));
        title
    }

    /// What the window shows, as the X server has it.
    fn picture(&self) -> Vec<[u8; 3]> {
        let dump = self.tool("xwd", "-silent -nobdrs -id WINDOW");
        let field = |n: usize| u32::from_be_bytes(dump.as_chunks().0[n]) as usize;
        let (width, row_bytes, pixel_bytes) = (field(4), field(12), field(11) / 8);
        let rows = dump[field(0) + 12 * field(19)..].chunks(row_bytes);
        rows.flat_map(|row| row.chunks(pixel_bytes).take(width).map(|bgr| [bgr[2], bgr[1], bgr[0]])).collect()
    }

    /// Waits until the viewer rests on a picture that `is_right` accepts.
    #[track_caller]
    pub fn rests_on(&self, what: &str, is_right: impl Fn(&[[u8; 3]]) -> bool) -> Vec<[u8; 3]> {
        wait_for(what, || {
            // The title lags by a frame, so the viewer must also sleep through the whole check.
            let (wakings, before) = (self.status("voluntary_ctxt_switches"), self.picture());
            std::thread::sleep(Duration::from_millis(100));
            let is_resting = self.title().ends_with("at rest") && self.status("voluntary_ctxt_switches") == wakings;
            (is_resting && is_right(&before) && self.picture() == before).then_some(before)
        })
    }

    /// Waits for the first finished picture.
    #[track_caller]
    pub fn rests(&self) -> Vec<[u8; 3]> {
        self.rests_on("a picture", |picture| picture.iter().any(|pixel| *pixel != picture[0]))
    }

    /// Does something, and waits for the picture to have changed.
    #[track_caller]
    pub fn changes_on(&self, input: &str) -> Vec<[u8; 3]> {
        let before = self.rests();
        self.xdotool(input);
        self.rests_on(input, |picture| picture != before)
    }

    /// A number from the kernel's status of the viewer's main thread, such as `VmRSS`; `None` once it has ended.
    pub fn status(&self, key: &str) -> Option<f64> {
        let text = std::fs::read_to_string(format!("/proc/{}/status", self.viewer.0.id())).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().nth(1)?.parse().ok()
    }

    /// Waits for it to end with `status`, and gives what it wrote to stderr.
    #[track_caller]
    pub fn ends(mut self, status: i32) -> String {
        let found = wait_for("the viewer to end", || self.viewer.0.try_wait().unwrap());
        ended(&Output { status: found, stdout: Vec::new(), stderr: self.bench.read("err.txt") }, status)
    }

    #[track_caller]
    pub fn quit(self) -> String {
        self.press("q");
        self.ends(0)
    }
}
