//! The method in use. After a switch, the old one is drawn until the new one has enough loaded.

use super::method::{LodMethod, Status};
use super::{bintree, chunked, tessellated};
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

type Running = (Mode, Box<dyn LodMethod>);

fn start(mode: Mode, bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Running> {
    let method: Box<dyn LodMethod> = match mode {
        Mode::Chunked => Box::new(chunked::Chunked::new(bindings, terrain)?),
        Mode::Tessellated => Box::new(tessellated::Tessellated::new(bindings, terrain)?),
        Mode::Bintree => Box::new(bintree::Bintree::new(bindings, terrain)?),
    };
    Ok((mode, method))
}

pub struct Switcher {
    current: Running,
    incoming: Option<Running>,
    /// `None` until the first frame.
    status: Option<Status>,
}

impl Switcher {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        Ok(Self { current: start(Mode::Chunked, bindings, terrain)?, incoming: None, status: None })
    }

    pub fn switch_to(&mut self, mode: Mode, bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<()> {
        if mode == self.current.0 {
            self.incoming = None;
        } else if self.status.is_none() {
            self.current = start(mode, bindings, terrain)?;
        } else if self.incoming.as_ref().is_none_or(|(incoming, _)| *incoming != mode) {
            self.incoming = Some(start(mode, bindings, terrain)?);
        }
        Ok(())
    }

    pub fn current(&mut self) -> &mut dyn LodMethod {
        &mut *self.current.1
    }

    /// The current method, and any that is about to take its place.
    pub fn running(&mut self) -> impl Iterator<Item = &mut Box<dyn LodMethod>> {
        [&mut self.current].into_iter().chain(&mut self.incoming).map(|(_, method)| method)
    }

    /// It is not complete during a switch.
    pub fn status(&self) -> Status {
        let status = self.status.unwrap_or_default();
        Status { is_complete: status.is_complete && self.incoming.is_none(), ..status }
    }

    /// Hands over every cache: those of the tiles, and those of the methods that are running.
    pub fn with_caches<T>(&mut self, tiles: &mut TileCaches, act: impl FnOnce(&mut Caches<Frame>) -> T) -> T {
        let (textures, geometry): (&mut dyn AnyCache<Frame>, _) = (&mut tiles.textures.cache, self.current.1.cache());
        let (heights, surfaces, boundaries) =
            (&mut tiles.surfaces.heights, &mut tiles.surfaces.cache, &mut tiles.boundaries.cache);
        match &mut self.incoming {
            Some((_, incoming)) => act(&mut [textures, heights, surfaces, boundaries, geometry, incoming.cache()]),
            None => act(&mut [textures, heights, surfaces, boundaries, geometry]),
        }
    }

    pub fn select(
        &mut self,
        request: Request,
        settings: &Settings,
        tiles: &mut TileCaches,
        frame: &mut Frame,
    ) -> Result<()> {
        self.status = Some(self.current.1.select(request, settings, tiles, frame)?);
        if let Some((_, incoming)) = &mut self.incoming {
            let status = incoming.select(Request { morph_step: None, ..request }, settings, tiles, frame)?;
            if let Some(incoming) = self.incoming.take_if(|_| status.is_complete) {
                (self.current, self.status) = (incoming, Some(status));
            }
        }
        Ok(())
    }
}
