//! The view that a named place opens with: near enough to know it by, and with the land beyond it.

use super::pages::Pages;
use crate::source::raster::Rect;
use glam::{DVec3, IVec2};

/// The eye is this many metres south of the place. A town and the valley round it then fill the picture's width.
const DISTANCE: f64 = 14e3;
/// It looks down by this slope, about 19 degrees, which keeps the horizon in a picture of the default field of view.
const DESCENT: f64 = 0.34;
/// It is at least this many metres above the ground round it, of which only a coarse copy is known.
const CLEARANCE: f64 = 1500.0;

/// The eye and the point that it looks at, for the middle of a map. It is `None` if the map is so small that the usual
/// view of all of it is about as near.
pub fn of_middle(pages: &Pages) -> Option<[DVec3; 2]> {
    let spacing = pages.dem.spacing;
    let middle = pages.plan.manifest.extent.as_dvec2() * spacing / 2.0;
    if middle.min_element() < 2.0 * DISTANCE {
        return None;
    }
    let highest_near = |east: f64, south: f64, reach: i32| {
        let sample = IVec2::new((east / spacing) as i32, (south / spacing) as i32) >> pages.copy.shift;
        let [_, highest] = pages.copy.samples.range_in(Rect::new(sample, IVec2::ONE).grown(reach));
        pages.dem.units.metres(highest.max(pages.dem.policy.range[0]))
    };
    let look_at = DVec3::new(middle.x, highest_near(middle.x, middle.y, 0), middle.y);
    let eye_south = middle.y + DISTANCE;
    let eye_height = (look_at.y + DESCENT * DISTANCE).max(highest_near(middle.x, eye_south, 2) + CLEARANCE);
    Some([DVec3::new(middle.x, eye_height, eye_south), look_at])
}
