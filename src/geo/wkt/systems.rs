//! What the text of a coordinate system says, whichever of its forms it is in.

use crate::geo::crs::Crs;

/// The horizontal system that a text describes, and what matters of its vertical one.
pub struct WktSystems {
    pub horizontal: Crs,
    /// The metres in a unit of height, negative for depths, if the text has a vertical system.
    pub vertical_unit: Option<f64>,
}
