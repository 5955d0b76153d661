//! Maps made from formulas, and pictures of them whose pixels can be traced back to the ground.
//!
//! No picture is stored. A test makes a [`Land`] from a formula for its heights, and has `relievo render` draw it
//! from some [`Pose`]. That gives a [`Shot`]: a colour and a distance for each pixel. The distance and the pixel's ray
//! give the point that was drawn, which is then compared with the formula.
//!
//! Points are in metres from the map's north-west corner, with x east, y up and z south. A *place* is a point's x and z.

mod accuracy;
mod color;
mod device;
mod land;
mod maps;
mod models;
mod running;
mod shot;

pub use accuracy::*;
pub use color::*;
pub use device::*;
pub use land::*;
pub use maps::*;
pub use models::*;
pub use running::*;
pub use shot::*;
