//! The kinds of video file, and whether the system's ffmpeg can write them.

use crate::support::error::{Error, Result};
use crate::support::files;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

pub(super) const FFMPEG: &str = "ffmpeg";
const HOW_TO_INSTALL: &str = "on Debian and Ubuntu, apt install ffmpeg; on macOS, brew install ffmpeg; on Windows, \
    winget install ffmpeg";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VideoCodec {
    /// H.264 in an MP4 file.
    H264,
    /// VP9 in a WebM file.
    Vp9,
}

impl VideoCodec {
    /// The codec that a file's extension asks for, if it is that of a video.
    pub fn of(path: &Path) -> Option<Self> {
        match files::extension(path).as_str() {
            "mp4" => Some(Self::H264),
            "webm" => Some(Self::Vp9),
            _ => None,
        }
    }

    /// What ffmpeg calls its encoder.
    pub(super) fn encoder(self) -> &'static str {
        match self {
            Self::H264 => "libx264",
            Self::Vp9 => "libvpx-vp9",
        }
    }

    /// ffmpeg's options for the encoder and the container. The quality is constant, and high enough to be encoded again
    /// by a site that the film is posted on. `faststart` puts the index first, so that playing need not wait for the end.
    pub(super) fn options(self) -> &'static str {
        match self {
            Self::H264 => "-profile:v high -preset faster -crf 20 -movflags +faststart -f mp4",
            Self::Vp9 => "-crf 30 -b:v 0 -deadline good -cpu-used 5 -row-mt 1 -f webm",
        }
    }

    /// Fails, and says what to install, unless ffmpeg is there and has the encoder.
    pub fn check_installed(self) -> Result<()> {
        let lacking = |what: String| Error::System(format!("{what}; install it ({HOW_TO_INSTALL})"));
        let listing = match Command::new(FFMPEG).args(["-hide_banner", "-encoders"]).stdin(Stdio::null()).output() {
            Ok(listing) => listing,
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                return Err(lacking("a video needs ffmpeg, which is not on the PATH".into()));
            }
            Err(cause) => return Err(lacking(format!("a video needs an ffmpeg that can be run ({cause})"))),
        };
        if !listing.status.success() {
            let cause = format!("{}{}", listing.status, last_words(&listing.stderr));
            return Err(lacking(format!("a video needs an ffmpeg that works, and this one ended with {cause}")));
        }
        let encoder = self.encoder();
        if !String::from_utf8_lossy(&listing.stdout).split_whitespace().any(|word| word == encoder) {
            return Err(lacking(format!("this kind of video needs an ffmpeg that has the encoder {encoder}")));
        }
        Ok(())
    }
}

/// The last lines that ffmpeg wrote, each after a colon. The cause of a failure is seldom in the very last.
pub(super) fn last_words(log: &[u8]) -> String {
    const LINES: usize = 3;
    let log = String::from_utf8_lossy(log);
    let lines: Vec<_> = log.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    lines[lines.len().saturating_sub(LINES)..].iter().flat_map(|line| [": ", line]).collect()
}
