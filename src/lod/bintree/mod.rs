//! The triangle bintree: a mesh that is built for each view, with no T-junctions and no skirts.
//!
//! Active and enabled vertices are those of Lindstrom et al., "Real-Time, Continuous Level of Detail Rendering of
//! Height Fields", 1996. The bintree and its nested errors are those of ROAM: Duchaineau et al., "ROAMing Terrain",
//! 1997.
//!
//! A *sheet*, which is a square of heights, starts as four right triangles that meet at its centre. Any triangle can be
//! split in two, from its apex to the middle of its hypotenuse, and the halves are right triangles again:
//!
//! ```text
//!          apex
//!         /  |  \
//!        /   |   \
//!   from -- split -- to
//! ```
//!
//! The mesh is decided by its vertices, not by its triangles. A split vertex belongs to the two triangles on either
//! side of its hypotenuse, so both split, and that leaves no T-junction. Those two triangles exist only if their apexes
//! do, so the apexes are the vertex's *parents*. A vertex is *active* if it meets the criterion, and *enabled* if it or
//! any descendant is active. Vertices are named by their place on the whole map, so all this holds between sheets and
//! between cells too.
//!
//! 1. When a sheet loads, an [`ErrorField`] gives each vertex the greatest error of its triangles and of all their
//!    descendants. Errors are thus *nested*: none is greater than that of the triangle above it.
//! 2. For each view, [`Triangulation::activate`] walks down from the four roots. Since errors are nested, it can stop
//!    at the first vertex that is not active. Each active vertex enables its ancestors.
//! 3. [`Triangulation::triangles`] walks down again, and splits wherever a vertex is enabled.
//!
//! Neither walk visits more than a few triangles for each one that is drawn, however large the grid is.
//!
//! To hide pops, a vertex appears a little before it is needed, on its hypotenuse, where it changes nothing. It then
//! *rises* to its own height as its error nears the limit.

mod corners;
mod error_field;
mod triangulation;

pub use error_field::{ErrorField, Fields};
pub use triangulation::{APPEARS_AT, Candidate, Triangulation};

#[cfg(test)]
mod tests;
