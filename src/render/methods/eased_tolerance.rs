//! A tolerance that follows the one that is asked for, a little in each frame.
//!
//! The tessellated and bintree methods morph by error and not by time, so a sudden change of tolerance would pop.

use crate::lod::select::Request;

/// The tolerance of the last frame. It changes by at most a factor of the square root of two in the time of a geomorph.
#[derive(Default)]
pub struct EasedTolerance {
    /// The tolerance in pixels, or `None` before the first frame.
    last: Option<f32>,
}

impl EasedTolerance {
    /// Moves towards the request's tolerance, and gives the tolerance for this frame, in pixels.
    pub fn advance(&mut self, request: Request) -> f32 {
        let mut tolerance = request.detail.tolerance;
        if let Some(last) = self.last
            && let Some(morph_step) = request.morph_step
        {
            let greatest_factor = (morph_step / 2.0).exp2();
            tolerance = tolerance.clamp(last / greatest_factor, last * greatest_factor);
        }
        self.last = Some(tolerance);
        tolerance
    }

    /// Whether the tolerance has yet to reach the request's.
    pub fn is_easing(&self, request: Request) -> bool {
        self.last != Some(request.detail.tolerance)
    }
}
