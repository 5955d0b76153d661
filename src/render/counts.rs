//! What a frame submitted to the device.

/// Chunks are counted by their level, and any deeper than this count with the last.
pub const LEVELS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub triangles: u64,
    pub draw_calls: u64,
    pub chunks_by_level: [u64; LEVELS],
}

impl Counts {
    pub fn add_draw(&mut self, triangles: u64) {
        self.triangles += triangles;
        self.draw_calls += 1;
    }

    pub fn add_chunk(&mut self, level: u32) {
        self.chunks_by_level[(level as usize).min(LEVELS - 1)] += 1;
    }

    pub fn chunks(&self) -> u64 {
        self.chunks_by_level.iter().sum()
    }
}
