//! One line of text as a coverage bitmap, made on the processor.
//!
//! `plain` makes a string safe to draw. `shaping` orders it, and turns it into the glyphs of the faces that `fonts`
//! finds for it. `typesetter` draws those.

mod fonts;
pub mod plain;
mod shaping;
#[cfg(test)]
mod tests;
mod typesetter;

pub use typesetter::{TextBitmap, TextStyle, Typesetter};
