//! Pass one of a frame: admits what has loaded, walks the quadtrees, and releases what they did not acquire.

use super::{Scene, SelectionInputs};
use crate::gpu::frames::Frame;
use crate::lod::foresight::Foresight;
use crate::lod::select::Request;
use crate::lod::view::{Detail, View};
use crate::map::grid::Grid;
use crate::render::cache::lighting::fits_lit_tiles;
use crate::render::cache::streamer::Streamer;
use crate::render::cache::surfaces::SurfaceRequest;
use crate::render::cache::textures::LitTiles;
use crate::render::settings::{Settings, Style};
use crate::render::shading::atmosphere;
use crate::render::shot::Shot;
use crate::support::error::Result;
use crate::terrain::space::Drawn;
use std::time::Instant;

/// The texels of surface tiles that one round of loading may compose, when no frame waits for them.
const LOADING_TEXELS: u32 = 1 << 22;
/// The water's level in height units is kept within these, which are below and above all ground.
const LOWEST_WATER: f64 = -2.0;
const HIGHEST_WATER: f64 = 1e9;

impl Scene {
    /// Pass one: uploads what has arrived, and chooses and acquires what to draw.
    /// With `wait`, all that was asked for arrives first.
    pub fn select(&mut self, shot: &Shot, streamer: &mut Streamer, frame: &mut Frame, wait: bool) -> Result<()> {
        if !wait && self.can_keep_selection(shot, streamer) {
            return Ok(());
        }
        self.adopt(&shot.settings)?;
        self.admit(shot, streamer, frame, wait)?;

        let _span = tracing::info_span!("select").entered();
        let detail = Detail::new(shot.settings.tolerance as f32, streamer.lod_bias);
        self.begin_tiles(shot, detail, wait);
        let foresight = if streamer.affords_foresight() { shot.foresight(streamer.round()) } else { None };
        let traversed = self.traverse(shot, detail, foresight, frame);
        // The round ends even if the traversal has failed, so that the caches can go on.
        self.tiles.surfaces.end();
        self.release(shot, streamer);
        frame.finish_uploads();
        traversed
    }

    /// Whether selecting again would choose just what the last selection did.
    fn can_keep_selection(&self, shot: &Shot, streamer: &Streamer) -> bool {
        // The eye decides whether water is composed, so a selection that is frozen while the eye moves can change.
        self.selected_for == Some(SelectionInputs::of(shot))
            && shot.view == shot.chosen_for
            && self.is_settled()
            && streamer.is_settled()
    }

    /// Uploads what the loader threads have finished, and admits the surface tiles that the last frame offered.
    fn admit(&mut self, shot: &Shot, streamer: &mut Streamer, frame: &mut Frame, wait: bool) -> Result<()> {
        let start = Instant::now();
        let composing_before = self.tiles.surfaces.cache.source.time.get();
        // The effects go first, since the streamer begins a round, which only a traversal can end.
        self.effect_resources.admit(shot, &self.bindings, streamer, frame, wait)?;
        self.methods.with_caches(&mut self.tiles, |caches| streamer.admit(caches, frame, wait))?;
        let composing = self.tiles.surfaces.cache.source.time.get() - composing_before;
        self.upload_time = start.elapsed().saturating_sub(composing);
        Ok(())
    }

    /// Tells the caches of texture tiles and surface tiles what the coming traversal wants of them.
    fn begin_tiles(&mut self, shot: &Shot, detail: Detail, wait: bool) {
        let settings = &shot.settings;
        let wants_color = settings.effective_style(&self.metadata) == Style::Imagery;
        let wants_water_mask = settings.effective_effects().water && self.metadata.has_water_mask;
        self.tiles.textures.begin(wants_color, wants_water_mask, self.lit_tiles(settings));

        if !settings.uses_surfaces(&self.metadata) {
            self.tiles.surfaces.begin(None);
            return;
        }
        let allowance = if wait { LOADING_TEXELS } else { self.texels_to_compose_in_a_frame(&shot.view) };
        let request = SurfaceRequest { view: shot.chosen_for, detail, morph_step: shot.morph_step, allowance };
        let shading = self.effect_resources.surface_shading(shot, &self.metadata, &self.bindings.device.adapter);
        self.tiles.surfaces.begin(Some((shading, request)));
    }

    fn lit_tiles(&self, settings: &Drawn<Settings>) -> LitTiles {
        if !settings.can_use_lit_tiles(&self.metadata) {
            LitTiles::Unusable
        } else if atmosphere::has_maps_own_light(&self.metadata, settings) && fits_lit_tiles(&self.metadata.environment)
        {
            LitTiles::Preferred
        } else {
            LitTiles::Stale
        }
    }

    fn texels_to_compose_in_a_frame(&self, view: &View) -> u32 {
        let pixels = view.size.element_product() as f32;
        let most = (pixels * self.bindings.device.adapter.composed_texels_a_pixel()) as u32;
        most.min(self.tiles.surfaces.budget.texels.amount as u32)
    }

    /// Walks the quadtrees of the boundaries and of the ground, and acquires what they will draw. With `foresight`, it
    /// then asks for what they will soon draw.
    fn traverse(&mut self, shot: &Shot, detail: Detail, foresight: Option<Foresight>, frame: &mut Frame) -> Result<()> {
        let settings = &shot.settings;
        let request = Request {
            metadata: &self.metadata,
            view: &shot.chosen_for,
            detail,
            culling: settings.effective_culling(),
            culls_finely: self.bindings.device.adapter.prefers_fine_culling(),
            morph_step: shot.morph_step,
            water: water_in_height_units(settings, &self.metadata.grid),
        };
        self.tolerance = detail.tolerance;
        let wants_walls = !settings.wireframe;
        self.tiles.boundaries.select(request, wants_walls);
        self.methods.select(request, settings, &mut self.tiles, frame)?;

        if let Some(foresight) = &foresight {
            let _span = tracing::info_span!("prefetch").entered();
            self.methods.current().prefetch(request, foresight, &mut self.tiles);
            self.tiles.surfaces.prefetch(foresight, &mut self.tiles.textures);
        }
        Ok(())
    }

    /// Releases what the traversal did not acquire, and notes what this selection was for.
    fn release(&mut self, shot: &Shot, streamer: &mut Streamer) {
        let inputs = Some(SelectionInputs::of(shot));
        let has_changed = self.selected_for != inputs;
        self.selected_for = inputs;
        self.methods.with_caches(&mut self.tiles, |caches| streamer.release(caches, has_changed));
    }
}

/// The water's level as a stored height, or the least `f32` if there is no level water.
fn water_in_height_units(settings: &Drawn<Settings>, grid: &Grid) -> f32 {
    match settings.water_level {
        Some(level) => grid.height(level).clamp(LOWEST_WATER, HIGHEST_WATER) as f32,
        None => f32::MIN,
    }
}
