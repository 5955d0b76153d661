//! A private X server, and a viewer on it that is driven as a person would drive it.
//!
//! `xdotool` sends the keys and the mouse, and `xwd` reads the window's pixels. No test sleeps for a fixed time and
//! hopes: each waits until the title, the picture or the viewer's output shows what it expects.

use crate::common::{Bench, ended};
use crate::kit::{Rgb, SUCCESS, color_difference};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

/// How long a wait may last. It is there only so that a broken viewer fails the test instead of hanging it.
const PATIENCE: Duration = Duration::from_secs(120);
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long the viewer must sleep, with its picture unchanged, to count as being at rest.
const REST_TIME: Duration = Duration::from_millis(100);

/// The files in the bench that take the viewer's output.
const STDOUT_FILE: &str = "out.txt";
const STDERR_FILE: &str = "err.txt";

/// Calls `attempt` until it gives a value. `what` names the value if the wait fails.
#[track_caller]
fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// Calls `condition` until it holds. `what` names it if the wait fails.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Whether over 99% of a window's pixels are those of a picture, to within two levels.
pub fn looks_like(shown: &[Rgb], expected: &[Rgb]) -> bool {
    let pairs = shown.iter().zip(expected);
    let alike = pairs.filter(|&(&shown, &expected)| color_difference(shown, expected) < 2.5).count();
    alike > shown.len() * 99 / 100
}

/// A child process that is ended when this is dropped.
pub struct Process {
    child: Child,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let child = command.spawn().unwrap_or_else(|cause| panic!("{command:?}: {cause}; scripts/test installs it"));
        Self { child }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // A server that gets SIGTERM takes its socket away. `Child::kill` would send SIGKILL.
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = Command::new("sh").args(["-c", &format!("kill {}", self.child.id())]).status();
        }
        let _ = self.child.wait();
    }
}

/// Xvfb, on a display that was free.
struct XServer {
    _process: Process,
    /// The value of `DISPLAY` that reaches it.
    display: String,
}

impl XServer {
    fn start() -> Self {
        let mut command = Command::new("Xvfb");
        command.args("-displayfd 1 -screen 0 1024x768x24 -nolisten tcp -noreset".split(' '));
        let mut process = Process::start(command.stdout(Stdio::piped()).stderr(Stdio::null()));
        // With `-displayfd 1`, it prints its display's number once it is ready.
        let stdout = process.child.stdout.take().unwrap();
        let number = BufReader::new(stdout).lines().next().unwrap().unwrap();
        Self { _process: process, display: format!(":{number}") }
    }
}

/// `relievo view`, with validation on, in a window that has the keyboard's focus. It writes `stats.json` as it ends.
pub struct Viewer<'a> {
    bench: &'a Bench,
    /// This comes before `server`, so that the viewer is ended first.
    process: Process,
    server: XServer,
    window_id: String,
}

impl<'a> Viewer<'a> {
    pub fn open(bench: &'a Bench, options: &str) -> Self {
        Self::start(bench, Self::command(bench, options))
    }

    /// Like [`Self::open`], with an environment variable set.
    pub fn open_with_variable(bench: &'a Bench, options: &str, name: &str, value: &str) -> Self {
        let mut command = Self::command(bench, options);
        command.env(name, value);
        Self::start(bench, command)
    }

    fn command(bench: &Bench, options: &str) -> Command {
        bench.command(&format!("view {options} --validate --stats stats.json"))
    }

    fn start(bench: &'a Bench, mut command: Command) -> Self {
        let server = XServer::start();
        command.env("DISPLAY", &server.display);
        command.stdout(File::create(bench.path(STDOUT_FILE)).unwrap());
        command.stderr(File::create(bench.path(STDERR_FILE)).unwrap());
        let mut viewer = Self { bench, process: Process::start(&mut command), server, window_id: String::new() };

        // A viewer that is meant to fail may end before its window is seen.
        wait_until("the window", || {
            viewer.window_id = viewer.xdotool("search --onlyvisible --name Relievo:");
            !viewer.window_id.is_empty() || viewer.process.child.try_wait().unwrap().is_some()
        });
        viewer.xdotool("windowfocus --sync WINDOW");
        viewer
    }

    /// Runs an X client, and gives its stdout. `WINDOW` in the arguments stands for the viewer's window.
    fn run_client(&self, program: &str, arguments: &str) -> Vec<u8> {
        let mut command = Command::new(program);
        command.args(arguments.replace("WINDOW", &self.window_id).split_whitespace());
        command.env("DISPLAY", &self.server.display);
        command.output().unwrap_or_else(|cause| panic!("{program}: {cause}; scripts/test installs it")).stdout
    }

    /// Runs `xdotool`, and gives what it printed. `WINDOW` in the arguments stands for the viewer's window.
    pub fn xdotool(&self, arguments: &str) -> String {
        String::from_utf8_lossy(&self.run_client("xdotool", arguments)).trim().to_owned()
    }

    /// Presses keys in turn. They are named as X names them, with spaces between.
    pub fn press(&self, keys: &str) {
        self.xdotool(&format!("key {keys}"));
    }

    /// What the viewer has written to stderr so far.
    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.bench.read(STDERR_FILE)).into_owned()
    }

    pub fn title(&self) -> String {
        let title = self.xdotool("getwindowname WINDOW");
        assert!(!title.is_empty(), "the window has gone: {}", self.stderr());
        title
    }

    /// Has the viewer save `relievo.png`, and gives the arguments of the command that it prints for drawing that again.
    #[track_caller]
    pub fn take_screenshot(&self) -> String {
        self.press("p");
        wait_until("the command", || self.bench.read(STDOUT_FILE).ends_with(b"\n"));
        let command = String::from_utf8(self.bench.read(STDOUT_FILE)).unwrap();
        command.strip_prefix("relievo ").unwrap().to_owned()
    }

    /// What the window shows, as the X server has it.
    fn picture(&self) -> Vec<Rgb> {
        decode_xwd(&self.run_client("xwd", "-silent -nobdrs -id WINDOW"))
    }

    /// Waits until the viewer rests on a picture that `is_expected` accepts, and gives that picture.
    #[track_caller]
    pub fn wait_for_picture(&self, what: &str, is_expected: impl Fn(&[Rgb]) -> bool) -> Vec<Rgb> {
        wait_for(what, || {
            // The title lags by a frame, so the viewer must also sleep through the whole check.
            let wakings = self.wakings();
            let picture = self.picture();
            std::thread::sleep(REST_TIME);
            let is_resting = self.title().ends_with("at rest") && self.wakings() == wakings;
            (is_resting && is_expected(&picture) && self.picture() == picture).then_some(picture)
        })
    }

    /// Waits until the viewer rests on any picture that is not blank.
    #[track_caller]
    pub fn wait_for_rest(&self) -> Vec<Rgb> {
        self.wait_for_picture("a picture", |picture| picture.iter().any(|pixel| *pixel != picture[0]))
    }

    /// Gives `input` to `xdotool`, and waits until the viewer rests on another picture than before.
    #[track_caller]
    pub fn assert_changes_on(&self, input: &str) {
        let before = self.wait_for_rest();
        self.xdotool(input);
        self.wait_for_picture(input, |picture| picture != before);
    }

    /// How often the viewer's main thread has gone to sleep and so been woken. `None` once it has ended.
    pub fn wakings(&self) -> Option<f64> {
        self.kernel_status("voluntary_ctxt_switches")
    }

    /// The viewer's resident memory, in KiB.
    pub fn resident_memory(&self) -> f64 {
        self.kernel_status("VmRSS").unwrap()
    }

    /// The number on a line of the form `KEY: NUMBER` in the kernel's status of the viewer.
    fn kernel_status(&self, key: &str) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.child.id())).ok()?;
        let line = status.lines().find(|line| line.starts_with(key))?;
        line.split_whitespace().nth(1)?.parse().ok()
    }

    /// Waits for the viewer to end, checks its exit status, and gives what it wrote to stderr.
    #[track_caller]
    pub fn wait_for_exit(mut self, expected_status: i32) -> String {
        let status = wait_for("the viewer to end", || self.process.child.try_wait().unwrap());
        ended(&Output { status, stdout: Vec::new(), stderr: self.bench.read(STDERR_FILE) }, expected_status)
    }

    /// Ends the viewer with its key, checks that it succeeded, and gives what it wrote to stderr.
    #[track_caller]
    pub fn quit(self) -> String {
        self.press("q");
        self.wait_for_exit(SUCCESS)
    }
}

/// The pixels of an X Window Dump: a header of big-endian words, a colour table, and rows of blue, green and red.
fn decode_xwd(dump: &[u8]) -> Vec<Rgb> {
    const COLOR_ENTRY_BYTES: usize = 12;
    let (words, _) = dump.as_chunks();
    let field = |index: usize| u32::from_be_bytes(words[index]) as usize;
    let header_bytes = field(0);
    let width = field(4);
    let bits_per_pixel = field(11);
    let row_bytes = field(12);
    let color_count = field(19);

    let mut pixels = Vec::new();
    for row in dump[header_bytes + COLOR_ENTRY_BYTES * color_count..].chunks(row_bytes) {
        pixels.extend(row.chunks(bits_per_pixel / 8).take(width).map(|bgr| [bgr[2], bgr[1], bgr[0]]));
    }
    pixels
}
