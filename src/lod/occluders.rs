//! A chunk's occluders: upright walls under its ground, with which it raises the [horizon](crate::lod::horizon).
//!
//! Adding every triangle to the horizon would cost about as much as drawing it. Instead, evenly spaced lines are laid
//! across the chunk, each line is cut into parts, and each part records the lowest that the ground is along it, at any
//! stage of a morph. A wall of that height is wholly under the ground, so the ground hides whatever the wall hides.

use super::skirts::ChunkSquare;
use crate::map::chunk::{Chunk, Vertex};
use glam::DVec3;

/// The lines of occluders divide a chunk into this many parts each way.
pub const OCCLUDER_PARTS: usize = 8;

/// The height units by which every occluder is lowered, so that rounding cannot lift it above the ground.
const ROUNDING_MARGIN: f32 = 0.01;
/// The height of an occluder that hides nothing.
const NO_OCCLUDER: f32 = -1e9;

/// For each of a set of parallel lines, and each part of that line, a height that the ground is never below there.
pub(super) type OccluderLines = [[f32; OCCLUDER_PARTS]; OCCLUDER_PARTS + 1];

/// The occluders on lines of constant x if `axis` is 0, or of constant z if it is 1.
pub(super) fn occluder_lines(chunk: &Chunk, square: ChunkSquare, axis: usize) -> OccluderLines {
    let mut lines = [[f32::MAX; OCCLUDER_PARTS]; OCCLUDER_PARTS + 1];
    for triangle in chunk.ground() {
        let corners = triangle.map(|vertex| in_line_space(vertex, square, axis));
        let [a, b, c] = corners;
        let first_line = a.min(b).min(c).x.ceil() as usize;
        let last_line = a.max(b).max(c).x as usize;
        for (line, parts) in lines.iter_mut().enumerate() {
            if (first_line..=last_line).contains(&line) {
                lower_under_triangle(parts, line, corners);
            }
        }
    }
    for height in lines.as_flattened_mut() {
        // A broken mesh may leave a part with no triangle over it.
        *height = if *height == f32::MAX { NO_OCCLUDER } else { *height - ROUNDING_MARGIN };
    }
    lines
}

/// A vertex in *line space*, where x counts lines, y counts parts along a line, and z is the height at the lower end of
/// the morph.
fn in_line_space(vertex: Vertex, square: ChunkSquare, axis: usize) -> DVec3 {
    let place = (vertex.place() - square.corner).as_dvec2() * (OCCLUDER_PARTS as f64 / f64::from(square.width));
    DVec3::new(place[axis], place[1 - axis], vertex.height(0.0).min(vertex.height(1.0)))
}

/// Lowers the parts of one line until they are under a triangle, which is given in line space.
fn lower_under_triangle(parts: &mut [f32; OCCLUDER_PARTS], line: usize, [a, b, c]: [DVec3; 3]) {
    // The line cuts a segment from the triangle.
    let mut entry = DVec3::MAX;
    let mut exit = DVec3::MIN;
    for [start, end] in [[a, b], [b, c], [c, a]] {
        let share = (line as f64 - start.x) / (end.x - start.x);
        if (0.0..=1.0).contains(&share) {
            let crossing = start.lerp(end, share);
            if crossing.y < entry.y {
                entry = crossing;
            }
            if crossing.y > exit.y {
                exit = crossing;
            }
        }
    }
    if exit.y <= entry.y {
        return;
    }

    let height_at = |y: f64| entry.z + (exit.z - entry.z) * (y.clamp(entry.y, exit.y) - entry.y) / (exit.y - entry.y);
    let first_part = entry.y as usize;
    let end_part = exit.y.ceil() as usize;
    for (part, height) in parts.iter_mut().enumerate().take(end_part).skip(first_part) {
        // The segment is straight, so within a part it is lowest at one end.
        let lowest = height_at(part as f64).min(height_at(part as f64 + 1.0));
        *height = height.min(lowest as f32);
    }
}
