//! The shadow maps through which objects shade the tiles of a batch.
//!
//! Each tile has a map fitted to it. There is a fixed number of maps, which are all drawn and then all sampled, so that
//! they share their barriers. A batch that needs more draws its waiting tiles, and uses the maps again.

use crate::gpu::commands::{Barriers, Use};
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::render::counts::Counts;
use crate::render::passes::objects::Objects;
use crate::render::passes::shadow_map::ShadowCaster;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;

/// The texels along each map.
const SIDE: u32 = 384;
/// This many take 9 MiB, and bring the largest batch of a frame to eight more barriers.
const MAPS: usize = 16;

pub(super) struct TileShadowMaps {
    pub caster: ShadowCaster,
    /// These are made only for a terrain whose objects cast shadows.
    maps: Vec<Image>,
    /// How many of the maps belong to tiles that are waiting.
    taken: usize,
}

impl TileShadowMaps {
    pub fn new(bindings: &Bindings) -> Result<Self> {
        Ok(Self { caster: ShadowCaster::new(bindings, SIDE)?, maps: Vec::new(), taken: 0 })
    }

    /// Makes the maps, unless that has been done.
    pub fn create_maps(&mut self, bindings: &Bindings) -> Result<()> {
        while self.maps.len() < MAPS {
            self.maps.push(self.caster.create_image(bindings)?);
        }
        Ok(())
    }

    pub fn are_all_taken(&self) -> bool {
        self.taken == MAPS
    }

    /// The map that [`draw_next`](Self::draw_next) will draw to. They must not all be taken.
    pub fn next_map(&mut self, bindings: &Bindings) -> Result<Image> {
        self.create_maps(bindings)?;
        Ok(self.maps[self.taken].clone())
    }

    /// Draws what the caster was last aimed at. `barriers` must be empty.
    pub fn draw_next(
        &mut self,
        objects: &Objects,
        frame: &Frame,
        frame_set: &DescriptorSet,
        barriers: &mut Barriers,
    ) -> Result<()> {
        if self.taken == 0 {
            for map in &self.maps {
                barriers.start_using(map, 0..1, Use::Sampled, Use::DepthTarget);
            }
            frame.commands.record_barriers(barriers);
        }
        let map = &self.maps[self.taken];
        self.taken += 1;
        self.caster.draw_depths(objects, frame, frame_set, map, &mut Counts::default())
    }

    /// Adds the barriers after which the maps can be sampled. The next tile takes the first map again.
    pub fn hand_over(&mut self, barriers: &mut Barriers) {
        if self.taken > 0 {
            for map in &self.maps {
                barriers.transition(map, 0..1, Use::DepthTarget, Use::Sampled);
            }
        }
        self.taken = 0;
    }
}
