//! Sharing work and results between threads.

mod memo;
mod threads;

pub use memo::Memo;
pub use threads::{lock, side_by_side, yield_to_others};
