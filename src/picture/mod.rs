//! Picture files, and the arithmetic of pixels on their way there. Nothing here knows how a picture is drawn.
//!
//! A picture comes as *bands* of whole rows, from the top, and each is written before the next is asked for. So a
//! poster never has to fit in memory.

mod depth;
mod file;
mod format;
mod jpeg;
mod pixels;
mod png;
mod tiff;
mod tiling;

pub use depth::DepthFile;
pub use file::PictureFile;
pub use format::{PictureFormat, numbered};
pub use pixels::{Pixel, averaged, over, unpremultiplied};
pub use tiling::{PixelRect, Tiling, check_poster_size};
