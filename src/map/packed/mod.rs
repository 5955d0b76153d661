//! The packed map: a whole map in one `.rlv` file. `docs/format.md` specifies every byte.
//!
//! The file is a row of *blocks*, each compressed and checked on its own. From the bytes up:
//! - [`streams`] turns numbers and flags into a block, and back.
//! - [`heights`], [`normals`], [`pictures`] and [`meshes`] each model one kind of block.
//! - [`layout`] numbers the blocks, and [`container`] finds them by number.
//! - [`reader`] decodes them on demand, each after those that it is predicted from.
//! - [`piece`] holds one cell's blocks while a map is made, and [`assemble`] joins the pieces.
//!
//! Files that have been written must decode to the same bits for ever, so no prediction here may change unless the
//! format's version does. The sample in `tests/released` holds them to that.

pub mod assemble;
pub mod container;
mod header;
pub mod heights;
pub mod layout;
pub mod meshes;
mod normals;
mod pictures;
pub mod piece;
pub mod reader;
mod streams;
#[cfg(test)]
mod tests;
