//! Runs the method in use, and changes to another without a gap.
//!
//! After a switch both methods select in each frame, but the old one is drawn. The new one takes over as soon as it
//! has its pipelines and can draw all the ground in view.

use super::bintree::Bintree;
use super::chunked::Chunked;
use super::method::{LodMethod, Status};
use super::tessellated::Tessellated;
use crate::gpu::frames::Frame;
use crate::lod::select::Request;
use crate::render::cache::lru::AnyCache;
use crate::render::cache::streamer::Caches;
use crate::render::cache::tile_caches::TileCaches;
use crate::render::settings::{Mode, Settings};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use std::sync::Arc;

/// A method, with the mode that names it.
struct Running {
    mode: Mode,
    method: Box<dyn LodMethod>,
}

impl Running {
    fn start(mode: Mode, bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        let method: Box<dyn LodMethod> = match mode {
            Mode::Chunked => Box::new(Chunked::new(bindings, terrain)?),
            Mode::Tessellated => Box::new(Tessellated::new(bindings, terrain)?),
            Mode::Bintree => Box::new(Bintree::new(bindings, terrain)?),
        };
        Ok(Self { mode, method })
    }
}

/// The method that is drawn, and any that is loading to take its place.
pub struct Switcher {
    current: Running,
    incoming: Option<Running>,
    /// What the current method last found. It is `None` until the first frame.
    status: Option<Status>,
}

impl Switcher {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        Ok(Self { current: Running::start(Mode::Chunked, bindings, terrain)?, incoming: None, status: None })
    }

    /// Starts a switch to `mode`, or calls one off if `mode` is the current one. It may be called in every frame.
    pub fn switch_to(&mut self, mode: Mode, bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<()> {
        if mode == self.current.mode {
            self.incoming = None;
        } else if self.status.is_none() {
            // Nothing is on screen yet, so there is no picture to keep.
            self.current = Running::start(mode, bindings, terrain)?;
        } else if self.incoming.as_ref().is_none_or(|incoming| incoming.mode != mode) {
            self.incoming = Some(Running::start(mode, bindings, terrain)?);
        }
        Ok(())
    }

    /// The method to draw with.
    pub fn current(&mut self) -> &mut dyn LodMethod {
        &mut *self.current.method
    }

    /// The current method, and any that is about to take its place.
    pub fn running(&mut self) -> impl Iterator<Item = &mut Box<dyn LodMethod>> {
        [&mut self.current].into_iter().chain(&mut self.incoming).map(|running| &mut running.method)
    }

    /// The status of the current method, except that it is not complete during a switch.
    pub fn status(&self) -> Status {
        let status = self.status.unwrap_or_default();
        Status { is_complete: status.is_complete && self.incoming.is_none(), ..status }
    }

    /// Calls `act` with every cache: those of the tiles, and those of the methods that are running.
    pub fn with_caches<T>(&mut self, tiles: &mut TileCaches, act: impl FnOnce(&mut Caches<Frame>) -> T) -> T {
        let textures: &mut dyn AnyCache<Frame> = &mut tiles.textures.cache;
        let heights = &mut tiles.surfaces.heights;
        let surfaces = &mut tiles.surfaces.cache;
        let boundaries = &mut tiles.boundaries.cache;
        let geometry = self.current.method.cache();
        match &mut self.incoming {
            Some(incoming) => act(&mut [textures, heights, surfaces, boundaries, geometry, incoming.method.cache()]),
            None => act(&mut [textures, heights, surfaces, boundaries, geometry]),
        }
    }

    /// Runs pass one of the methods, and completes a switch if the incoming method is ready.
    pub fn select(
        &mut self,
        request: Request,
        settings: &Settings,
        tiles: &mut TileCaches,
        frame: &mut Frame,
    ) -> Result<()> {
        self.status = Some(self.current.method.select(request, settings, tiles, frame)?);

        let Some(incoming) = &mut self.incoming else { return Ok(()) };
        // The incoming method is not on screen, so it need not morph.
        let status = incoming.method.select(Request { morph_step: None, ..request }, settings, tiles, frame)?;
        let has_pipelines = !frame.commands.device().builder.is_behind();
        if status.is_complete && has_pipelines {
            std::mem::swap(&mut self.current, incoming);
            self.incoming = None;
            self.status = Some(status);
        }
        Ok(())
    }
}
