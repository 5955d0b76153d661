//! All the pools of a renderer, and the limit that they share.

use super::footprint::{Footprint, PoolId};
use super::geometry::{self, GeometryPool};
use super::images::{ImageKind, ImagePool, ImageSlot};
use super::plan::{self, PoolDemand};
use crate::gpu::device::Device;
use crate::gpu::memory::BufferRange;
use crate::support::error::Result;
use crate::support::sync::lock;
use std::sync::{Arc, Mutex};

struct PoolsState {
    limit: u64,
    /// There are only a few kinds, so they are searched in order.
    images: Vec<ImagePool>,
    geometry: GeometryPool,
}

impl PoolsState {
    fn allocated(&self) -> u64 {
        self.images.iter().map(ImagePool::allocated).sum::<u64>() + self.geometry.allocated()
    }

    /// The index of the pool of a kind, which is added, empty, if there is none.
    fn image_pool(&mut self, device: &Arc<Device>, kind: ImageKind) -> Result<usize> {
        if let Some(index) = self.images.iter().position(|pool| pool.kind == kind) {
            return Ok(index);
        }
        self.images.push(ImagePool::new(device, kind)?);
        Ok(self.images.len() - 1)
    }

    /// Destroys what is spare until `bytes` more would be within the limit, or until nothing is spare.
    fn trim_for(&mut self, bytes: u64) {
        while self.allocated() + bytes > self.limit {
            let most_spare = self.images.iter_mut().max_by_key(|pool| pool.spare_bytes());
            match most_spare {
                Some(pool) if pool.spare_bytes() > 0 => pool.destroy_spare(),
                _ if self.geometry.has_empty_block() => self.geometry.destroy_empty_block(),
                _ => return,
            }
        }
    }
}

/// All the pools of one renderer.
pub struct Pools {
    device: Arc<Device>,
    state: Mutex<PoolsState>,
}

impl Pools {
    /// Makes empty pools with no limit.
    pub fn new(device: &Arc<Device>) -> Self {
        let state = PoolsState { limit: u64::MAX, images: Vec::new(), geometry: GeometryPool::default() };
        Self { device: Arc::clone(device), state: Mutex::new(state) }
    }

    /// Sets the bytes that the pools may have allocated together. They pass it only for what is in use.
    pub fn set_limit(&self, limit: u64) {
        let mut state = lock(&self.state);
        state.limit = limit;
        state.trim_for(0);
    }

    /// The bytes that the device has allocated for the pools, in use or not.
    pub fn allocated(&self) -> u64 {
        lock(&self.state).allocated()
    }

    /// The bytes that something with this footprint takes.
    pub fn bytes_of(&self, footprint: &Footprint) -> Result<u64> {
        let mut state = lock(&self.state);
        let mut bytes = footprint.other_bytes + geometry::aligned(footprint.geometry_bytes);
        for kind in footprint.images.into_iter().flatten() {
            let index = state.image_pool(&self.device, kind)?;
            bytes += state.images[index].image_bytes;
        }
        Ok(bytes)
    }

    /// What the *slack* would be once something with this footprint had been added. That is the unused bytes of the
    /// buffers that are in use. Unlike what is spare, they cannot be given back.
    pub fn slack_after(&self, footprint: &Footprint) -> u64 {
        let mut state = lock(&self.state);
        let limit = state.limit;
        state.geometry.slack_after(footprint.geometry_bytes, limit)
    }

    /// A warm pool that would have to grow to supply this footprint, if there is one.
    pub fn exhausted_by(&self, footprint: &Footprint) -> Option<PoolId> {
        let mut state = lock(&self.state);
        for kind in footprint.images.into_iter().flatten() {
            if state.images.iter().any(|pool| pool.kind == kind && pool.is_warm && pool.spare_bytes() == 0) {
                return Some(PoolId::Images(kind));
            }
        }
        let bytes = footprint.geometry_bytes;
        let lacks_geometry = bytes > 0 && state.geometry.is_warm && state.geometry.block_with_room(bytes).is_none();
        lacks_geometry.then_some(PoolId::Geometry)
    }

    pub(super) fn take_image(&self, kind: ImageKind) -> Result<ImageSlot> {
        let mut state = lock(&self.state);
        let index = state.image_pool(&self.device, kind)?;
        if state.images[index].spare_bytes() == 0 {
            let bytes = state.images[index].image_bytes;
            state.trim_for(bytes);
        }
        state.images[index].take(&self.device)
    }

    pub(super) fn give_back_image(&self, kind: ImageKind, slot: ImageSlot) {
        if let Some(pool) = lock(&self.state).images.iter_mut().find(|pool| pool.kind == kind) {
            pool.give_back(slot);
        }
    }

    pub(super) fn take_geometry(&self, bytes: u64) -> Result<BufferRange> {
        let mut state = lock(&self.state);
        if state.geometry.block_with_room(bytes).is_none() {
            let block_bytes = geometry::block_bytes(bytes, state.limit);
            state.trim_for(block_bytes);
            state.geometry.add_block(&self.device, block_bytes)?;
        }
        state.geometry.take(bytes)
    }

    pub(super) fn give_back_geometry(&self, range: &BufferRange) {
        lock(&self.state).geometry.give_back(range);
    }

    /// Shares the limit among the pools that are demanded, fills them now, and makes those the warm ones.
    pub fn reserve(&self, demands: &[PoolDemand]) -> Result<()> {
        let _span = tracing::info_span!("reserve pools").entered();
        let mut state = lock(&self.state);
        let mut requests = Vec::with_capacity(demands.len());
        for demand in demands {
            let unit_bytes = match demand.pool {
                PoolId::Geometry => 1,
                PoolId::Images(kind) => {
                    let index = state.image_pool(&self.device, kind)?;
                    state.images[index].image_bytes
                }
            };
            requests.push(plan::ShareRequest { most: demand.most.saturating_mul(unit_bytes), weight: demand.weight });
        }
        let shares = plan::share_out(&requests, state.limit);
        let share_of = |pool: PoolId| demands.iter().position(|demand| demand.pool == pool).map(|index| shares[index]);

        // The pools first give up what they have beyond their shares, so that the others have room.
        for pool in &mut state.images {
            let share = share_of(PoolId::Images(pool.kind));
            pool.is_warm = share.is_some();
            while pool.allocated() > share.unwrap_or(0) && pool.spare_bytes() > 0 {
                pool.destroy_spare();
            }
        }
        let mut room = state.limit.saturating_sub(state.allocated());
        if let Some(share) = share_of(PoolId::Geometry) {
            room -= state.geometry.fill(&self.device, share, room)?;
        }
        for pool in &mut state.images {
            let share = share_of(PoolId::Images(pool.kind)).unwrap_or(0);
            room -= pool.fill(&self.device, share, room)?;
        }
        Ok(())
    }
}
