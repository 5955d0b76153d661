//! Clips lines and rings to a rectangle.

use glam::DVec2;

#[derive(Clone, Copy)]
pub struct ClipBox {
    pub low: DVec2,
    pub high: DVec2,
}

impl ClipBox {
    pub fn contains(&self, point: DVec2) -> bool {
        point.cmpge(self.low).all() && point.cmple(self.high).all()
    }

    /// The shares of the way from one point to another at which the line enters and leaves, by Liang and Barsky's
    /// method. It is `None` if the line misses, or only touches a corner.
    pub fn span(&self, from: DVec2, to: DVec2) -> Option<[f64; 2]> {
        let mut enter = 0.0_f64;
        let mut leave = 1.0_f64;
        for axis in 0..2 {
            let step = to[axis] - from[axis];
            if step == 0.0 {
                if !(self.low[axis]..=self.high[axis]).contains(&from[axis]) {
                    return None;
                }
                continue;
            }
            let at_low = (self.low[axis] - from[axis]) / step;
            let at_high = (self.high[axis] - from[axis]) / step;
            enter = enter.max(at_low.min(at_high));
            leave = leave.min(at_low.max(at_high));
        }
        (enter < leave).then_some([enter, leave])
    }

    /// The part of an open ring that is inside, by Sutherland and Hodgman's method. Pieces that the box cuts apart
    /// stay joined along its sides, by strips of no area.
    pub fn ring(&self, mut ring: Vec<DVec2>) -> Vec<DVec2> {
        if ring.iter().all(|&point| self.contains(point)) {
            return ring;
        }
        for axis in 0..2 {
            ring = keep_side(&ring, axis, self.low[axis], 1.0);
            ring = keep_side(&ring, axis, self.high[axis], -1.0);
        }
        ring.dedup();
        ring
    }
}

/// The part of a ring whose coordinate along `axis` lies beyond `limit`, in the direction of `sign`.
fn keep_side(ring: &[DVec2], axis: usize, limit: f64, sign: f64) -> Vec<DVec2> {
    let mut kept = Vec::new();
    for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        let from_depth = sign * (from[axis] - limit);
        let to_depth = sign * (to[axis] - limit);
        if from_depth >= 0.0 {
            kept.push(from);
        }
        if (from_depth >= 0.0) != (to_depth >= 0.0) {
            let mut crossing = from.lerp(to, from_depth / (from_depth - to_depth));
            crossing[axis] = limit;
            kept.push(crossing);
        }
    }
    kept
}
