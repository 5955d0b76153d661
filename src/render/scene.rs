//! One terrain on the device, and the steps of a frame over it.
//!
//! A frame is [`Scene::select`], which chooses what to draw; [`Scene::draw`], which records the commands; and, once
//! those are submitted, [`Scene::request`], which asks the loader threads for what was missing.

use super::cache::boundaries::BoundaryCache;
use super::cache::compose_budget::ComposeTimes;
use super::cache::demand::PoolScale;
use super::cache::lighting::fits_lit_tiles;
use super::cache::lru::AnyCache;
use super::cache::streamer::{Caches, Streamer};
use super::cache::surfaces::{SurfaceCache, SurfaceRequest};
use super::cache::textures::{LitTiles, TextureCache, TileSource};
use super::cache::tile_caches::TileCaches;
use super::counts::Counts;
use super::effect_resources::EffectResources;
use super::interface::{FrameUniforms, WallConstants, flags};
use super::methods::switcher::Switcher;
use super::passes::context::PassContext;
use super::passes::sky::{Sky, WaterLevel};
use super::passes::walls::Walls;
use super::settings::{Mode, Settings, Style};
use super::shading::bindings::Bindings;
use super::shading::{atmosphere, uniforms, variant};
use super::shot::Shot;
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::pipeline::Variant;
use crate::gpu::pools::{PoolDemand, PoolId};
use crate::gpu::target::Target;
use crate::lod::foresight::Foresight;
use crate::lod::select::Request;
use crate::lod::view::{Detail, View};
use crate::map::grid::Grid;
use crate::support::error::Error;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use glam::Vec4;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The name under which the device times the composing of surface tiles.
pub const COMPOSE_PASS: &CStr = c"compose";
/// The texels of surface tiles that one round of loading may compose, when no frame waits for them.
const LOADING_TEXELS: u32 = 1 << 22;
/// The water's level in height units is kept within these, which are below and above all ground.
const LOWEST_WATER: f64 = -2.0;
const HIGHEST_WATER: f64 = 1e9;

/// All that decides which pipelines a frame may need.
#[derive(Clone, Copy, PartialEq)]
struct PipelineNeeds {
    variant: Variant,
    /// The flags that surface tiles are composed with.
    surface_flags: u32,
    mode: Mode,
    /// Whether each triangle is lit by its own normal.
    is_flat: bool,
    has_objects: bool,
    is_transparent: bool,
    /// Whether the ground is drawn from surface tiles.
    has_surfaces: bool,
}

/// All that decides which pools the caches take from, and how large those should be.
#[derive(Clone, Copy, PartialEq)]
struct PoolNeeds {
    pipelines: Option<PipelineNeeds>,
    scale: PoolScale,
    budget: u64,
}

/// All that a selection depends on, besides what is resident.
#[derive(Clone, Copy, PartialEq)]
struct SelectionInputs {
    view: View,
    settings: Drawn<Settings>,
}

impl SelectionInputs {
    fn of(shot: &Shot) -> Self {
        Self { view: shot.chosen_for, settings: shot.settings }
    }
}

/// A terrain with the caches, the methods and the passes that draw it.
pub struct Scene {
    pub terrain: Arc<dyn Terrain>,
    /// The terrain's metadata in the drawn space of the last frame.
    metadata: Drawn<Metadata>,
    bindings: Arc<Bindings>,
    walls: Walls,
    tiles: TileCaches,
    methods: Switcher,
    effect_resources: EffectResources,
    sky: Sky,
    water_level: WaterLevel,
    /// The pixels of error that the last selection allowed, with its LOD bias.
    tolerance: f32,
    /// What the pipelines were last built for.
    prepared_for: Option<PipelineNeeds>,
    /// What the pools were last reserved for.
    reserved_for: Option<PoolNeeds>,
    has_stood_in: bool,
    /// The time that the CPU spent on the last selection's uploads.
    pub upload_time: Duration,
    /// What the last selection was made for, unless the caches may have been changed since.
    selected_for: Option<SelectionInputs>,
}

impl Scene {
    pub fn new(terrain: Arc<dyn Terrain>, bindings: Bindings, frame: &mut Frame) -> Result<Self> {
        let bindings = Arc::new(bindings);
        let largest = bindings.device.adapter.limits.max_image_dimension2_d;
        let encodes_lit_tiles = bindings.device.adapter.prefers_encoded_tiles();
        Ok(Self {
            tiles: TileCaches {
                textures: TextureCache::new(
                    TileSource { terrain: Arc::clone(&terrain), largest, encodes_lit_tiles },
                    frame,
                )?,
                surfaces: SurfaceCache::new(&terrain, &bindings, frame)?,
                boundaries: BoundaryCache::new(&terrain),
            },
            metadata: MapToDrawn::IDENTITY.apply(terrain.metadata()),
            walls: Walls::new(&bindings)?,
            methods: Switcher::new(&bindings, &terrain)?,
            effect_resources: EffectResources::new(&terrain, &bindings)?,
            sky: Sky::new(&bindings)?,
            water_level: WaterLevel::new(&bindings)?,
            tolerance: 0.0,
            prepared_for: None,
            reserved_for: None,
            upload_time: Duration::ZERO,
            has_stood_in: false,
            selected_for: None,
            terrain,
            bindings,
        })
    }

    /// Whether a frame drawn now would have no holes.
    pub fn is_complete(&self) -> bool {
        self.methods.status().is_complete && self.tiles.boundaries.is_complete
    }

    /// Whether each piece of ground has a tile, however coarse.
    pub fn has_first_tiles(&self) -> bool {
        self.tiles.has_first_tiles()
    }

    /// Whether the scene has all its ground, a tile for each piece, and its shadows.
    pub fn has_all_but_details(&self) -> bool {
        self.is_complete() && self.has_first_tiles() && self.effect_resources.has_shadows()
    }

    /// Whether the scene has all its ground, and its shadows and objects are up to date. It may still be morphing.
    pub fn has_ground_and_effects(&self) -> bool {
        self.is_complete() && self.effect_resources.is_settled()
    }

    /// Whether another frame of the same view would be the same, given that the streamer is settled too.
    pub fn is_settled(&self) -> bool {
        self.is_complete()
            && !self.methods.status().is_morphing
            && self.effect_resources.is_settled()
            && !self.tiles.surfaces.is_fading
    }

    /// Whether the last frame was drawn with a general pipeline, in place of a specialised one that is being built.
    pub fn has_stood_in(&self) -> bool {
        self.has_stood_in
    }

    /// Whether some ground is over the tolerance, because something has not loaded.
    pub fn is_coarse(&self) -> bool {
        self.methods.status().is_coarse
    }

    /// Hands all the scene's caches to `act`. It may change them, so the next frame selects afresh.
    pub fn with_caches<T>(&mut self, act: impl FnOnce(&mut Caches<Frame>) -> T) -> T {
        self.selected_for = None;
        self.methods.with_caches(&mut self.tiles, act)
    }

    /// Lets whatever failed to load be asked for again.
    pub fn forget_failures(&mut self) {
        self.effect_resources.forget_failures();
        let textures_had_failed = self.tiles.textures.cache.forget_failures();
        let heights_had_failed = self.tiles.surfaces.heights.forget_failures();
        // Some surface tiles were then composed from stand-ins.
        if textures_had_failed || heights_had_failed {
            self.tiles.surfaces.renew();
        }
        self.with_caches(|caches| {
            for cache in caches.iter_mut() {
                cache.forget_failures();
            }
        });
    }

    /// Changes to the drawn space and the method that the settings ask for.
    fn adopt(&mut self, settings: &Drawn<Settings>) -> Result<()> {
        if self.metadata.space != settings.space {
            self.metadata = settings.space.apply(self.terrain.metadata());
        }
        self.methods.switch_to(settings.mode, &self.bindings, &self.terrain)
    }

    /// Builds every pipeline that frames with these settings may need. Call it between frames.
    pub fn prepare(&mut self, settings: &Drawn<Settings>, formats: Formats) -> Result<()> {
        self.adopt(settings)?;
        let needs = PipelineNeeds {
            variant: self.variant(settings, formats),
            surface_flags: variant::surface_flags(&self.metadata, settings, &self.bindings.device.adapter),
            mode: settings.mode,
            is_flat: settings.tuning.flat,
            has_objects: settings.effects.objects,
            is_transparent: settings.transparent,
            has_surfaces: settings.uses_surfaces(&self.metadata),
        };
        if self.prepared_for == Some(needs) {
            return Ok(());
        }
        self.prepared_for = Some(needs);

        let _span = tracing::info_span!("prepare pipelines").entered();
        for method in self.methods.running() {
            method.pipelines(settings).prepare(needs.variant, needs.has_surfaces)?;
        }
        if needs.has_surfaces {
            self.tiles.surfaces.cache.source.prepare(needs.surface_flags)?;
        }
        self.effect_resources.prepare_pipelines(settings, needs.variant)?;
        self.walls.prepare(needs.variant)?;
        self.sky.prepare(backdrop(needs.variant, needs.is_transparent))?;
        self.water_level.prepare(needs.variant)
    }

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

    /// Records the surface tiles that [`select`](Self::select) has admitted, as a pass of their own. The caches count
    /// them as resident, so this must follow it even if it has failed.
    pub fn compose(&mut self, frame: &mut Frame) {
        let composer = &self.tiles.surfaces.cache.source;
        if composer.has_batch() {
            frame.pass(COMPOSE_PASS, |frame| composer.record_batch(frame));
        }
    }

    /// Fits the composing of later frames to what the device has measured, and to the processor's time since the last
    /// call.
    pub fn note_compose_time(&mut self, device_ms: f32, other_passes_ms: f32) {
        let processor = self.tiles.surfaces.cache.source.time.take();
        self.tiles.surfaces.budget.note(ComposeTimes { processor, device_ms, other_passes_ms });
    }

    /// The number of surface tiles that have been composed since the last call.
    pub fn take_composed_tiles(&mut self) -> u64 {
        self.tiles.surfaces.cache.source.tiles.take()
    }

    /// Forgets what the last frame did after its checkpoint, because that never reached the device.
    pub fn forget_abandoned_frame(&mut self) {
        self.selected_for = None;
        self.effect_resources.forget_abandoned_frame();
    }

    /// Fills the pools for frames like the last one, unless that has been done, so that streaming creates nothing.
    pub fn reserve_pools(&mut self, shot: &Shot, streamer: &mut Streamer, frame: &Frame) -> Result<()> {
        let scale = PoolScale::of_picture(shot.view.size);
        let needs = Some(PoolNeeds { pipelines: self.prepared_for, scale, budget: streamer.budget });
        if self.reserved_for == needs || !streamer.may_allocate() {
            return Ok(());
        }
        self.reserved_for = needs;

        let mut demands = vec![PoolDemand { pool: PoolId::Geometry, most: scale.geometry_bytes(), weight: 1 }];
        self.tiles.demand_pools(scale, &mut demands);
        for method in self.methods.running() {
            method.demand_pools(scale, &mut demands);
        }
        match frame.pools.reserve(&demands) {
            Err(Error::OutOfMemory) => self.with_caches(|caches| streamer.give_back(caches)),
            result => result,
        }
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

    /// Pass two: draws what [`select`](Self::select) chose, and then whatever `draw_over` puts over it.
    pub fn draw(
        &mut self,
        shot: &Shot,
        frame: &mut Frame,
        target: &Target,
        output: &Image,
        draw_over: impl FnOnce(&mut Frame) -> Result<()>,
    ) -> Result<Counts> {
        let _span = tracing::info_span!("record").entered();
        // The context borrows these copies and not the scene, which the passes change.
        let bindings = Arc::clone(&self.bindings);
        let grid = self.metadata.grid;

        let mut uniforms = self.uniforms(shot);
        let textures = self.effect_resources.begin_frame(shot, &bindings, &mut uniforms)?;
        let frame_set = bindings.frame_set(frame, &uniforms, &textures)?;
        let pass = PassContext {
            grid: &grid,
            view: &shot.view,
            uniforms: &uniforms,
            textures: &textures,
            bindings: &bindings,
            frame_set: &frame_set,
            variant: self.frame_variant(shot, target, &uniforms),
            has_surfaces: self.tiles.surfaces.is_on(),
            is_still: shot.is_still(),
        };
        let mut counts = Counts::default();

        self.effect_resources.draw_object_shadows(frame, pass, &mut counts)?;
        let is_transparent = shot.settings.transparent;
        let background = if is_transparent { Vec4::ZERO } else { uniforms.background.extend(1.0) };
        target.begin(&frame.commands, output, background, shot.samples_depth)?;
        self.draw_terrain(shot, frame, pass, &mut counts)?;
        self.draw_walls(frame, pass, &mut counts)?;
        self.sky.draw(frame, PassContext { variant: backdrop(pass.variant, is_transparent), ..pass }, &mut counts)?;
        // The water is painted already. Its depth matters only to a read-back, to overlays and to objects that stand in it.
        if target.keeps_depth || shot.samples_depth || self.effect_resources.has_objects(shot) {
            self.water_level.draw(frame, pass, &mut counts)?;
        }
        self.effect_resources.draw_objects(shot, frame, pass, &mut counts)?;
        draw_over(frame)?;
        frame.commands.end_rendering();
        Ok(counts)
    }

    /// The terrain's metadata in the drawn space of the last selection.
    pub fn drawn_metadata(&self) -> &Drawn<Metadata> {
        &self.metadata
    }

    /// All of a frame's uniforms but those that belong to the effects.
    pub fn uniforms(&self, shot: &Shot) -> FrameUniforms {
        let depths = shot.view.depth_range(self.terrain.metadata(), shot.settings.space);
        let mut uniforms = uniforms::for_frame(&self.metadata, shot, depths, &self.bindings.device.adapter);
        uniforms.tolerance = self.tolerance;
        uniforms
    }

    /// The variant with every flag that may be on in a frame with these settings.
    pub fn variant(&self, settings: &Drawn<Settings>, formats: Formats) -> Variant {
        variant::for_settings(&self.metadata, settings, &self.bindings.device.adapter, formats)
    }

    /// The variant of the settings, less level water if the eye is not above it.
    fn frame_variant(&self, shot: &Shot, target: &Target, uniforms: &FrameUniforms) -> Variant {
        let mut variant = self.variant(&shot.settings, target.formats());
        if uniforms.water_height >= 0.0 {
            variant.flags &= !flags::FLOODED;
        }
        variant
    }

    fn draw_terrain(&mut self, shot: &Shot, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        frame.pass(c"terrain", |frame| self.methods.current().draw(frame, pass, counts))?;
        self.has_stood_in = self.methods.current().pipelines(&shot.settings).has_stood_in;
        Ok(())
    }

    fn draw_walls(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let constants = WallConstants {
            base: (self.metadata.base() - pass.view.camera.eye.y) as f32,
            finest_error: self.methods.status().finest_error,
            error_at_one_metre: pass.view.projection.geometric_error(self.tolerance, 1.0),
            ..bytemuck::Zeroable::zeroed()
        };
        self.walls.draw(frame, pass, &self.tiles.boundaries.walled, constants, counts)
    }

    /// Sets the loader threads to work. It comes after the frame is submitted, so that they do not hold it up.
    pub fn request(&mut self, shot: &Shot, streamer: &mut Streamer, with_effects: bool) {
        self.methods.with_caches(&mut self.tiles, |caches| streamer.request(caches));
        if with_effects {
            self.effect_resources.request(shot, &self.bindings, streamer);
        }
    }
}

/// The variant of what is behind the ground. In a transparent picture the sky still lights the rest, but is not drawn.
fn backdrop(frame: Variant, is_transparent: bool) -> Variant {
    if is_transparent { Variant { flags: frame.flags & !flags::SKY, ..frame } } else { frame }
}

/// The water's level as a stored height, or the least `f32` if there is no level water.
fn water_in_height_units(settings: &Drawn<Settings>, grid: &Grid) -> f32 {
    match settings.water_level {
        Some(level) => grid.height(level).clamp(LOWEST_WATER, HIGHEST_WATER) as f32,
        None => f32::MIN,
    }
}
