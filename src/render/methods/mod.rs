//! The level-of-detail methods. A new one needs its own files and a line in each half of [`Mode`].

mod bintree;
mod chunked;
mod sheets;
mod tessellated;

use super::bindings::Bindings;
use super::cache::AnyCache;
use super::painter::Pass;
use super::settings::Settings;
use super::stats::Counts;
use super::texture_cache::TextureCache;
use crate::gpu::adapter::Adapter;
use crate::gpu::frames::Frame;
use crate::lod::select::Request;
use crate::map::rasters::Rasters;
use crate::support::error::Result;
use std::sync::Arc;

/// A level-of-detail method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Baked meshes, chosen from a quadtree
    Chunked,
    /// Patches that the device divides
    Tessellated,
    /// Right triangles that the CPU splits
    Bintree,
}

impl Mode {
    /// The feature that it needs and the device does not have, if there is one.
    pub(crate) fn lacking(self, adapter: &Adapter) -> Option<&'static str> {
        (self == Self::Tessellated && adapter.features.tessellation_shader == 0).then_some("tessellation")
    }

    pub(super) fn start(self, bindings: &Bindings, rasters: &Arc<Rasters>) -> Result<Box<dyn Method>> {
        Ok(match self {
            Self::Chunked => Box::new(chunked::Chunked::new(bindings, rasters)?),
            Self::Tessellated => Box::new(tessellated::Tessellated::new(bindings, rasters)?),
            Self::Bintree => Box::new(bintree::Bintree::new(bindings, rasters)?),
        })
    }
}

impl std::fmt::Display for Mode {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What pass one found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    /// Whether all the ground in view can be drawn, however coarsely.
    pub is_complete: bool,
    pub is_morphing: bool,
}

pub trait Method {
    /// The cache of its geometry.
    fn cache(&mut self) -> &mut dyn AnyCache;

    /// Pass one: decides what to draw, and acquires it. Uploads may be recorded here.
    fn select(
        &mut self,
        request: Request,
        settings: &Settings,
        textures: &mut TextureCache,
        frame: &mut Frame,
    ) -> Result<Status>;

    /// Pass two: draws what was last selected, from front to back.
    fn draw(&mut self, frame: &mut Frame, pass: Pass, counts: &mut Counts) -> Result<()>;
}
