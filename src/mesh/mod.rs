//! Right-triangulated irregular networks (RTIN) and their errors, for the baker, drafts and the run-time methods.
//!
//! An RTIN starts as a square cut along a diagonal, and grows by splitting right isosceles triangles at the middles of
//! their hypotenuses ([`triangle`]). A mesh is made in steps, each of which can be used without those before it:
//!
//! 1. [`splits`] holds the set of samples at which triangles are split, which is the whole of a mesh's topology.
//! 2. [`refine`] adds splits until every triangle's [`residuals`] are within an error.
//! 3. [`strip`] walks a square of the splits into vertices and one triangle strip.
//! 4. [`skirt`] hangs a wall from each side of that square.
//!
//! A *place* is a sample's column and row: `x` runs east and `y` runs south. Heights and errors are in height units.
//!
//! Evans, Kirkpatrick and Townsend, "Right-Triangulated Irregular Networks", 2001.

pub mod heightfield;
pub mod range;
pub mod refine;
pub mod residuals;
pub mod skirt;
pub mod splits;
pub mod strip;
#[cfg(test)]
mod tests;
pub mod triangle;
pub mod vertex;
