//! Video files, which the system's ffmpeg encodes from frames that are piped to it.

mod codec;
mod encoder;

pub use codec::VideoCodec;
pub use encoder::VideoEncoder;
