//! A running ffmpeg, and the file that it writes.

use super::codec::{FFMPEG, VideoCodec, last_words};
use crate::support::error::{Error, InFile, Result};
use crate::support::files::PendingFile;
use crate::support::interrupt::OnInterrupt;
use crate::support::sync::lock;
use glam::UVec2;
use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Every player takes 4:2:0 chroma in the limited range. The matrix is named, since ffmpeg's default is that of BT.601
/// and players assume BT.709. The frames stay sRGB, and are tagged so.
const COLOR_OPTIONS: &str = "\
    -vf scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd,format=yuv420p,\
    setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1 \
    -color_range tv -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1";
/// A key frame comes at least this often, so that a player can seek.
const KEY_FRAME_SECONDS: f64 = 2.0;
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Writes a video that appears whole or not at all. Dropping it before it is finished leaves nothing.
pub struct VideoEncoder {
    // The process comes first, so that it has gone before its file is removed.
    process: FfmpegProcess,
    frames: ChildStdin,
    file: PendingFile,
}

impl VideoEncoder {
    /// Both sides of `size` must be even.
    pub fn start(path: &Path, codec: VideoCodec, size: UVec2, fps: f64) -> Result<Self> {
        let file = PendingFile::new(path)?;
        let input = format!("-f rawvideo -pixel_format rgb24 -video_size {}x{} -framerate {fps}", size.x, size.y);
        let key_frames = (KEY_FRAME_SECONDS * fps).ceil();
        let output = format!("{COLOR_OPTIONS} -c:v {} -g {key_frames} {}", codec.encoder(), codec.options());
        // Without its protocol, a name with a colon would be taken for an address.
        let mut target = OsString::from("file:");
        target.push(file.temporary_path());

        let mut command = Command::new(FFMPEG);
        command.args(format!("-hide_banner -loglevel error -y {input} -i pipe:0 {output}").split(' ')).arg(target);
        let (process, frames) = FfmpegProcess::spawn(command, path)?;
        Ok(Self { process, frames, file })
    }

    /// Adds a frame of sRGB pixels, row by row from the top. It waits while ffmpeg is behind.
    pub fn add_frame(&mut self, pixels: &[[u8; 3]]) -> Result<()> {
        if self.frames.write_all(pixels.as_flattened()).is_ok() {
            return Ok(());
        }
        let status = self.process.wait()?;
        Err(self.process.failure(status))
    }

    /// Waits for the last frames to be encoded, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        let Self { mut process, frames, file } = self;
        drop(frames);
        let status = process.wait()?;
        let is_written = file.temporary_path().metadata().is_ok_and(|metadata| metadata.len() > 0);
        if !status.success() || !is_written {
            return Err(process.failure(status));
        }
        file.finish()
    }
}

/// An ffmpeg that is stopped when this is dropped, or the program is interrupted.
struct FfmpegProcess {
    child: Arc<Mutex<Child>>,
    /// Its standard error. A pipe that nobody read would fill up and stop it.
    log: File,
    /// The video's name, for errors.
    path: PathBuf,
    _on_interrupt: OnInterrupt,
}

impl FfmpegProcess {
    fn spawn(mut command: Command, path: &Path) -> Result<(Self, ChildStdin)> {
        let failed = |cause| Error::file(path, format!("ffmpeg could not be started: {cause}"));
        let log = tempfile::tempfile().map_err(failed)?;
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(log.try_clone().map_err(failed)?);
        let mut child = command.spawn().map_err(failed)?;
        let frames = child.stdin.take().ok_or_else(|| Error::file(path, "ffmpeg takes no input"))?;

        let child = Arc::new(Mutex::new(child));
        let shared = Arc::clone(&child);
        let _on_interrupt = OnInterrupt::new(move || stop(&shared));
        Ok((Self { child, log, path: path.to_owned(), _on_interrupt }, frames))
    }

    /// Waits for it to end. A wait that held the lock would keep an interruption from stopping it.
    fn wait(&self) -> Result<ExitStatus> {
        loop {
            let ended = lock(&self.child).try_wait().in_file(&self.path)?;
            match ended {
                Some(status) => return Ok(status),
                None => std::thread::sleep(POLL_INTERVAL),
            }
        }
    }

    fn failure(&mut self, status: ExitStatus) -> Error {
        let mut log = Vec::new();
        // The status is still worth telling if the log cannot be read.
        _ = self.log.rewind().and_then(|()| self.log.read_to_end(&mut log));
        Error::file(&self.path, format!("ffmpeg did not finish the video ({status}){}", last_words(&log)))
    }
}

impl Drop for FfmpegProcess {
    fn drop(&mut self) {
        stop(&self.child);
    }
}

fn stop(child: &Mutex<Child>) {
    let mut child = lock(child);
    // Neither matters for a process that has ended already.
    _ = child.kill();
    _ = child.wait();
}
