//! What every level-of-detail method does.
//!
//! A frame has two passes. In pass one, [`LodMethod::select`] divides the ground in view into pieces, and acquires
//! geometry from the method's own cache and tiles from the shared ones. In pass two, [`LodMethod::draw`] records those
//! pieces. While nothing changes, pass one is skipped and the last selection is drawn again.

use crate::gpu::frames::Frame;
use crate::gpu::pools::PoolDemand;
use crate::lod::foresight::Foresight;
use crate::lod::select::Request;
use crate::render::cache::demand::PoolScale;
use crate::render::cache::lru::AnyCache;
use crate::render::cache::tile_caches::TileCaches;
use crate::render::counts::Counts;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::GroundPipelines;
use crate::render::settings::Settings;
use crate::support::error::Result;

/// What pass one found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    /// Whether all the ground in view can be drawn, however coarsely.
    pub is_complete: bool,
    /// Whether the ground would change shape in another frame of the same view.
    pub is_morphing: bool,
    /// Whether some ground is over the tolerance, because something has not loaded.
    pub is_coarse: bool,
    /// The greatest error, in metres, of the ground that is drawn at the finest level that the map has.
    pub finest_error: f32,
}

/// One way to choose and draw the ground's triangles.
pub trait LodMethod {
    /// The cache of the method's geometry, for the streamer to drive.
    fn cache(&mut self) -> &mut dyn AnyCache<Frame>;

    /// The pipelines that the method draws with under these settings.
    fn pipelines(&mut self, settings: &Settings) -> &mut GroundPipelines;

    /// Pass one: decides what to draw, and acquires it. Uploads may be recorded here.
    fn select(
        &mut self,
        request: Request,
        settings: &Settings,
        tiles: &mut TileCaches,
        frame: &mut Frame,
    ) -> Result<Status>;

    /// Asks for the geometry that the foreseen views would want. It follows [`select`](Self::select).
    fn prefetch(&mut self, request: Request, foresight: &Foresight, tiles: &mut TileCaches);

    /// Lists the pools of images that the method's own cache takes from, if there are any.
    fn demand_pools(&self, _: PoolScale, _: &mut Vec<PoolDemand>) {}

    /// Pass two: draws what was last selected, from front to back.
    fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()>;
}
