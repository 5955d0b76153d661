//! The chunks of a block as one RTIN, and how that is coded.
//!
//! The vertices come in passes, from the longest hypotenuses to the shortest. A sample can be a vertex only if the
//! apexes of both its triangles are, and must be one if it is a vertex of the level above or a corner of a chunk. So a
//! flag is stored only where the baker had a choice. Then come each chunk's error, bounds and skirts.

use super::square::MeshBlockSquare;
use super::vertex_table::{NO_VERTEX, VertexTable};
use crate::map::chunk::RESTART;
use crate::map::packed::streams::Coder;
use crate::mesh::heightfield::{Heightfield, MeshSquare, SampleRange};
use crate::mesh::residuals::round_up;
use crate::mesh::skirt::SquareSide;
use crate::mesh::triangle::apex_offset;
use glam::IVec2;
use std::ops::Range;

/// The stream of the block's form and its threshold.
pub const SETTINGS: usize = 1;
/// The flags of samples that are further from their hypotenuse than the threshold, which are nearly all split.
const FAR_SPLITS: usize = 2;
/// The flags of other samples in the last pass. Their triangles hold nothing else, so few are split.
const LAST_SPLITS: usize = 3;
const OTHER_SPLITS: usize = 4;
/// The heights of the vertices that the level above has too.
const KEPT_HEIGHTS: usize = 5;
const NEW_HEIGHTS: usize = 6;
const ERRORS: usize = 7;
/// Corrections that are zero in nearly every block.
const CORRECTIONS: usize = 8;
const BOUNDS: usize = 9;
/// The depths of skirts. Lines that coarser chunks also end on have deeper skirts, and streams of their own.
const FIRST_DEPTHS: usize = 10;
const LAST_DEPTH_CLASS: u32 = 2;
pub const STREAMS: usize = FIRST_DEPTHS + LAST_DEPTH_CLASS as usize + 1;

/// What a block is predicted from.
#[derive(Clone, Copy)]
pub struct Predictors<'a> {
    /// The block of the level above, which only level 0 does without.
    pub parent: Option<&'a RtinBlock>,
    /// The heights of the block's square, if it [uses them](MeshBlockSquare::uses_samples).
    pub samples: Option<Heightfield<'a>>,
    /// The metres in a unit of height.
    pub height_unit: f64,
}

/// What a chunk has besides its ground. The fields mean what those of a `Chunk` do.
#[derive(Clone, Copy, Default)]
pub struct ChunkFacts {
    pub error: f32,
    pub min_y: i16,
    pub max_y: i16,
    /// Where each of its skirts starts in the block's feet, and where the last ends.
    pub skirt_starts: [u32; 5],
}

pub struct RtinBlock {
    pub square: MeshBlockSquare,
    pub vertices: VertexTable,
    /// The chunks, row by row.
    pub chunks: Vec<ChunkFacts>,
    /// The heights of the feet of all the skirts, chunk after chunk.
    pub feet: Vec<i16>,
}

impl RtinBlock {
    pub fn empty(square: MeshBlockSquare) -> Self {
        let chunks = vec![ChunkFacts::default(); square.chunks_across().pow(2) as usize];
        Self { square, vertices: VertexTable::new(square.ground()), chunks, feet: Vec::new() }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.vertices.bytes() + size_of_val(&self.chunks[..]) + size_of::<i16>() * self.feet.capacity()
    }

    /// Writes this block to an encoder, or fills it from a decoder.
    pub fn code(&mut self, coder: &mut impl Coder, predictors: Predictors) -> Result<(), String> {
        if self.square.level > 0 && predictors.parent.is_none() {
            return Err("is an RTIN, but the level above is not".into());
        }
        let largest_error = self.chunks.iter().map(|chunk| chunk.error).fold(0.0, f32::max);
        let threshold = coder.number(SETTINGS, (2.0 * f64::from(largest_error) / predictors.height_unit) as i32);
        let mut passes = VertexPasses {
            coder,
            vertices: &mut self.vertices,
            predictors,
            ground: self.square.ground(),
            chunk_side: self.square.chunk_side(),
            threshold,
            has_bad_height: false,
        };
        passes.code(self.chunks.len() * usize::from(RESTART))?;

        let mut feet_coded = 0;
        let mut tops = Vec::new();
        for (position, quad) in self.square.chunks().enumerate() {
            let ground = self.square.ground_of(quad);
            self.code_error(coder, position, predictors.height_unit);
            self.code_bounds(coder, position, ground, predictors.samples);
            for side in SquareSide::ALL {
                self.chunks[position].skirt_starts[side as usize] = feet_coded as u32;
                feet_coded = match self.same_skirt_of_earlier_chunk(position, side) {
                    Some(earlier) => self.code_repeated_skirt(coder, earlier, feet_coded),
                    None => self.code_skirt(coder, ground, side, &mut tops, feet_coded),
                };
            }
            self.chunks[position].skirt_starts[SquareSide::ALL.len()] = feet_coded as u32;
        }
        Ok(())
    }

    /// A baked chunk's error is a whole number of these parts of a height unit, since samples divide its sides evenly.
    fn code_error(&mut self, coder: &mut impl Coder, position: usize, height_unit: f64) {
        let parts_in_unit = f64::from(2 * self.square.chunk_side());
        let error = &mut self.chunks[position].error;
        let parts = coder.number(ERRORS, (f64::from(*error) / height_unit * parts_in_unit + 0.5) as i32);
        let prediction = round_up(f64::from(parts) / parts_in_unit * height_unit);
        let bits = coder.predicted(CORRECTIONS, prediction.to_bits() as i32, error.to_bits() as i32);
        *error = f32::from_bits(bits as u32);
    }

    fn code_bounds(
        &mut self,
        coder: &mut impl Coder,
        position: usize,
        ground: MeshSquare,
        samples: Option<Heightfield>,
    ) {
        let mut range = SampleRange::EMPTY;
        match samples {
            Some(samples) => {
                range = samples.range_in(MeshSquare { corner: ground.corner - self.square.ground().corner, ..ground });
            }
            None => ground.corners().into_iter().for_each(|corner| range.include(self.vertices.height(corner) as i16)),
        }
        let chunk = &mut self.chunks[position];
        let below = coder.number(BOUNDS, range.min.wrapping_sub(chunk.min_y).into());
        let above = coder.number(BOUNDS, chunk.max_y.wrapping_sub(range.max).into());
        chunk.min_y = range.min.wrapping_sub(below as i16);
        chunk.max_y = range.max.wrapping_add(above as i16);
    }

    /// Where the feet are of the skirt that hangs from the same line, if its chunk comes earlier in the block.
    fn same_skirt_of_earlier_chunk(&self, position: usize, side: SquareSide) -> Option<Range<usize>> {
        let across = self.square.chunks_across() as usize;
        match side {
            SquareSide::North if position >= across => Some(self.skirt(position - across, SquareSide::South)),
            SquareSide::West if !position.is_multiple_of(across) => Some(self.skirt(position - 1, SquareSide::East)),
            _ => None,
        }
    }

    /// Where the feet of one skirt are in `feet`.
    pub fn skirt(&self, position: usize, side: SquareSide) -> Range<usize> {
        let starts = &self.chunks[position].skirt_starts;
        starts[side as usize] as usize..starts[side as usize + 1] as usize
    }

    /// Codes the feet from `start` on as those of `earlier`, which run the other way. Returns where they end.
    fn code_repeated_skirt(&mut self, coder: &mut impl Coder, earlier: Range<usize>, start: usize) -> usize {
        for (number, twin) in earlier.clone().rev().enumerate() {
            self.code_foot(coder, CORRECTIONS, self.feet[twin], start + number);
        }
        start + earlier.len()
    }

    /// Codes the feet from `start` on by their depths below one side of `ground`. Returns where they end.
    fn code_skirt(
        &mut self,
        coder: &mut impl Coder,
        ground: MeshSquare,
        side: SquareSide,
        tops: &mut Vec<i16>,
        start: usize,
    ) -> usize {
        let from = ground.corner + side.start() * ground.size;
        let to = from + side.direction() * ground.size;
        tops.clear();
        tops.push(self.vertices.height(from) as i16);
        self.vertices.heights_between(from, to, tops);
        tops.push(self.vertices.height(to) as i16);

        let line = if from.x == to.x { from.x } else { from.y } / ground.size;
        let stream = FIRST_DEPTHS + line.trailing_zeros().min(LAST_DEPTH_CLASS) as usize;
        for (number, &top) in tops.iter().enumerate() {
            self.code_foot(coder, stream, top, start + number);
        }
        start + tops.len()
    }

    /// Codes a foot as its depth below `top`. A decoder comes to each foot before it is in the list.
    #[inline]
    fn code_foot(&mut self, coder: &mut impl Coder, stream: usize, top: i16, index: usize) {
        if index == self.feet.len() {
            self.feet.push(0);
        }
        let depth = coder.number(stream, i32::from(top) - i32::from(self.feet[index]));
        self.feet[index] = top.wrapping_sub(depth as i16);
    }
}

/// The state of coding a block's vertices.
struct VertexPasses<'a, C> {
    coder: &'a mut C,
    vertices: &'a mut VertexTable,
    predictors: Predictors<'a>,
    ground: MeshSquare,
    chunk_side: i32,
    /// Twice the distance from its hypotenuse beyond which a sample is expected to be a vertex, in height units.
    threshold: i32,
    has_bad_height: bool,
}

impl<C: Coder> VertexPasses<'_, C> {
    fn code(&mut self, most_vertices: usize) -> Result<(), String> {
        for corner in self.ground.corners() {
            self.code_height(corner, self.in_parent(corner), 0);
        }
        let mut step = self.ground.size / 2;
        let mut centres = Vec::new();
        let mut middles = Vec::new();
        if step > 0 {
            let centre = self.ground.corner + step;
            self.consider(centre, apex_offset(centre), &mut centres);
        }
        let mut count = 0;
        while !centres.is_empty() && !self.has_bad_height {
            middles.clear();
            self.code_middles(&centres, step, &mut middles);
            count += centres.len() + middles.len();
            if count > most_vertices {
                return Err("has more vertices than its chunks can hold".into());
            }
            centres.clear();
            step /= 2;
            if step > 0 {
                self.code_centres(&middles, step, &mut centres);
            }
        }
        if self.has_bad_height { Err("has a vertex outside -32767 to 32767".into()) } else { Ok(()) }
    }

    /// Considers the middles of the sides of the squares round `centres`. One that lies between two centres is
    /// considered from the western or the northern.
    fn code_middles(&mut self, centres: &[IVec2], step: i32, found: &mut Vec<IVec2>) {
        let far_corner = self.ground.corner + self.ground.size;
        for &centre in centres {
            let is_last = (centre + step).cmpeq(far_corner);
            let is_first = (centre - step).cmpeq(self.ground.corner);
            let east = IVec2::X * step;
            let south = IVec2::Y * step;
            if is_last.x || self.vertices.get(centre + 2 * east).is_some() {
                self.consider(centre + east, east, found);
            }
            if is_last.y || self.vertices.get(centre + 2 * south).is_some() {
                self.consider(centre + south, south, found);
            }
            if is_first.x {
                self.consider(centre - east, east, found);
            }
            if is_first.y {
                self.consider(centre - south, south, found);
            }
        }
    }

    /// Considers the centres that lie between two of `middles`, each from the northern.
    fn code_centres(&mut self, middles: &[IVec2], step: i32, found: &mut Vec<IVec2>) {
        for &middle in middles {
            for offset in [IVec2::new(step, step), IVec2::new(-step, step)] {
                let other_apex = middle + 2 * offset;
                let within = other_apex - self.ground.corner;
                let is_inside = within.x >= 0 && within.max_element() <= self.ground.size;
                if is_inside && self.vertices.get(other_apex).is_some() {
                    self.consider(middle + offset, offset, found);
                }
            }
        }
    }

    /// Codes whether `place` is a vertex, and if so its height. `to_apex` leads from it to either of its apexes.
    #[inline]
    fn consider(&mut self, place: IVec2, to_apex: IVec2, found: &mut Vec<IVec2>) {
        let half = to_apex.perp();
        let ends = self.vertices.height(place - half) + self.vertices.height(place + half);
        let in_parent = self.in_parent(place);
        let is_chunk_corner = (place.x | place.y) & (self.chunk_side - 1) == 0;
        if in_parent.is_none() && !is_chunk_corner {
            let is_far = self.sample(place).is_some_and(|sample| (2 * sample - ends).abs() > self.threshold);
            let near_splits = if to_apex.length_squared() == 1 { LAST_SPLITS } else { OTHER_SPLITS };
            let stream = if is_far { FAR_SPLITS } else { near_splits };
            if !self.coder.flag(stream, self.vertices.get(place).is_some()) {
                return;
            }
        }
        self.code_height(place, in_parent, ends >> 1);
        found.push(place);
    }

    /// A height is predicted by its sample, or else by the level above, or else by `on_hypotenuse`.
    #[inline]
    fn code_height(&mut self, place: IVec2, in_parent: Option<i16>, on_hypotenuse: i32) {
        let prediction = self.sample(place).unwrap_or(in_parent.map_or(on_hypotenuse, i32::from));
        let stream = if in_parent.is_some() { KEPT_HEIGHTS } else { NEW_HEIGHTS };
        let height = self.coder.predicted(stream, prediction, self.vertices.height(place)) as i16;
        self.has_bad_height |= height == NO_VERTEX;
        self.vertices.insert(place, height);
    }

    #[inline]
    fn in_parent(&self, place: IVec2) -> Option<i16> {
        self.predictors.parent?.vertices.get(place)
    }

    #[inline]
    fn sample(&self, place: IVec2) -> Option<i32> {
        Some(self.predictors.samples?.at(place - self.ground.corner).into())
    }
}
