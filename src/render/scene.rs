//! One terrain on the device, and the steps of a frame over it.

use super::cache::boundaries::BoundaryCache;
use super::cache::lru::AnyCache;
use super::cache::streamer::{Caches, Streamer};
use super::cache::surfaces::{SurfaceCache, SurfaceRequest};
use super::cache::textures::{TextureCache, TileSource};
use super::cache::tile_caches::TileCaches;
use super::counts::Counts;
use super::effect_resources::{EffectResources, surface_flags};
use super::interface::{WallConstants, flags};
use super::methods::switcher::Switcher;
use super::passes::context::PassContext;
use super::passes::sky::Backdrop;
use super::passes::walls::Walls;
use super::settings::{Mode, Settings, Style};
use super::shading::bindings::Bindings;
use super::shading::{uniforms, variant};
use super::shot::Shot;
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::pipeline::Variant;
use crate::gpu::target::Target;
use crate::lod::select::Request;
use crate::lod::view::{Detail, View};
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Texels composed in one round of loading, when no frame waits for them.
const LOADING_TEXELS: u32 = 1 << 22;

pub struct Scene {
    pub terrain: Arc<dyn Terrain>,
    /// The terrain's metadata in the drawn space of the last frame.
    drawn: Drawn<Metadata>,
    bindings: Arc<Bindings>,
    walls: Walls,
    tiles: TileCaches,
    methods: Switcher,
    effect_resources: EffectResources,
    sky: Backdrop,
    water_level: Backdrop,
    /// That of the last selection, with its LOD bias.
    tolerance: f32,
    /// What the pipelines were last prepared for.
    prepared: Option<(Variant, u32, Mode, bool, bool, bool)>,
    has_stood_in: bool,
    /// What the processor spent on the last uploads.
    pub upload_time: Duration,
    last_request: Option<(View, Drawn<Settings>)>,
}

impl Scene {
    pub fn new(terrain: Arc<dyn Terrain>, bindings: Bindings, frame: &mut Frame) -> Result<Self> {
        let (largest, bindings) = (bindings.device.adapter.limits.max_image_dimension2_d, Arc::new(bindings));
        Ok(Self {
            tiles: TileCaches {
                textures: TextureCache::new(TileSource { terrain: Arc::clone(&terrain), largest }, frame)?,
                surfaces: SurfaceCache::new(&terrain, &bindings, frame)?,
                boundaries: BoundaryCache::new(&terrain),
            },
            drawn: MapToDrawn::IDENTITY.apply(terrain.metadata()),
            walls: Walls::new(&bindings)?,
            methods: Switcher::new(&bindings, &terrain)?,
            effect_resources: EffectResources::new(&terrain, &bindings)?,
            sky: Backdrop::sky(&bindings)?,
            water_level: Backdrop::water_level(&bindings)?,
            tolerance: 0.0,
            prepared: None,
            upload_time: Duration::ZERO,
            has_stood_in: false,
            last_request: None,
            terrain,
            bindings,
        })
    }

    /// Whether a frame drawn now would have no holes.
    pub fn is_complete(&self) -> bool {
        self.methods.status().is_complete && self.tiles.boundaries.is_complete
    }

    pub fn has_first_tiles(&self) -> bool {
        self.tiles.has_first_tiles()
    }

    /// Whether it has all its ground, a tile for each piece, and its shadows.
    pub fn has_all_but_details(&self) -> bool {
        self.is_complete() && self.has_first_tiles() && self.effect_resources.has_shadows()
    }

    /// Whether another frame of the same view would be the same, given that the streamer is settled too.
    pub fn is_settled(&self) -> bool {
        self.is_complete()
            && !self.methods.status().is_morphing
            && self.effect_resources.is_settled()
            && !self.tiles.surfaces.is_fading
    }

    /// Whether the last frame was drawn with a pipeline that is about to be replaced.
    pub fn has_stood_in(&self) -> bool {
        self.has_stood_in
    }

    pub fn is_coarse(&self) -> bool {
        self.methods.status().is_coarse
    }

    pub fn with_caches<T>(&mut self, act: impl FnOnce(&mut Caches<Frame>) -> T) -> T {
        self.last_request = None;
        self.methods.with_caches(&mut self.tiles, act)
    }

    /// Lets whatever failed to load be asked for again.
    pub fn forget_failures(&mut self) {
        self.effect_resources.forget_failures();
        let [textures, heights] =
            [self.tiles.textures.cache.forget_failures(), self.tiles.surfaces.heights.forget_failures()];
        if textures || heights {
            self.tiles.surfaces.renew();
        }
        self.with_caches(|caches| caches.iter_mut().for_each(|cache| _ = cache.forget_failures()));
    }

    fn adopt(&mut self, settings: &Drawn<Settings>) -> Result<()> {
        if self.drawn.space != settings.space {
            self.drawn = settings.space.apply(self.terrain.metadata());
        }
        self.methods.switch_to(settings.mode, &self.bindings, &self.terrain)
    }

    /// Builds every pipeline that frames with these settings may need. Call it between frames.
    pub fn prepare(&mut self, settings: &Drawn<Settings>, formats: Formats) -> Result<()> {
        self.adopt(settings)?;
        let metadata = &self.drawn;
        let variant = variant::for_settings(metadata, settings, &self.bindings.device.adapter, formats);
        let (look, has_surfaces) = (surface_flags(settings, metadata), settings.uses_surfaces(metadata));
        let key = Some((variant, look, settings.mode, settings.tuning.flat, settings.effects.objects, has_surfaces));
        if std::mem::replace(&mut self.prepared, key) == key {
            return Ok(());
        }
        let _span = tracing::info_span!("prepare pipelines").entered();
        self.methods.running().try_for_each(|method| method.pipelines(settings).prepare(variant, has_surfaces))?;
        if has_surfaces {
            self.tiles.surfaces.cache.source.prepare(look)?;
        }
        self.effect_resources.prepare_pipelines(settings, variant)?;
        self.walls.prepare(variant)?;
        self.sky.prepare(variant)?;
        self.water_level.prepare(variant)
    }

    /// Pass one: uploads what has arrived, and chooses and acquires what to draw.
    /// With `wait`, all that was asked for arrives first. A settled view keeps its last choice.
    pub fn select(&mut self, shot: &Shot, streamer: &mut Streamer, frame: &mut Frame, wait: bool) -> Result<()> {
        // The eye decides whether water is composed, so a frozen selection is not enough.
        let is_same = self.last_request == Some((shot.chosen_for, shot.settings)) && shot.view == shot.chosen_for;
        if is_same && !wait && self.is_settled() && streamer.is_settled() {
            return Ok(());
        }
        self.adopt(&shot.settings)?;
        let (settings, metadata) = (&shot.settings, &self.drawn);
        let start = Instant::now();
        self.methods.with_caches(&mut self.tiles, |caches| streamer.admit(caches, frame, wait))?;
        self.upload_time = start.elapsed();
        self.effect_resources.admit(shot, &self.bindings, streamer, frame, wait)?;

        let _span = tracing::info_span!("select").entered();
        self.tiles.textures.begin(
            settings.effective_style(metadata) == Style::Imagery,
            settings.effective_effects().water && metadata.has_water_mask,
        );
        let request = Request {
            metadata,
            view: &shot.chosen_for,
            detail: Detail::new(settings.tolerance as f32, streamer.lod_bias),
            culling: settings.effective_culling(),
            culls_finely: self.bindings.device.adapter.prefers_fine_culling(),
            morph_step: shot.morph_step,
            water: settings.water_level.map_or(f32::MIN, |level| metadata.grid.height(level).clamp(-2.0, 1e9) as f32),
        };
        self.tolerance = request.detail.tolerance;
        let pixels = shot.view.size.element_product() as f32;
        let allowance = if wait {
            LOADING_TEXELS
        } else {
            (pixels * self.bindings.device.adapter.composed_texels_a_pixel()) as u32
        };
        let surfaces =
            SurfaceRequest { view: shot.chosen_for, detail: request.detail, morph_step: shot.morph_step, allowance };
        self.tiles.surfaces.begin(
            settings.uses_surfaces(metadata).then(|| (self.effect_resources.surface_shading(shot, metadata), surfaces)),
        );
        self.tiles.boundaries.select(request, !settings.wireframe);
        self.methods.select(request, settings, &mut self.tiles, frame)?;
        self.tiles.surfaces.end();
        let is_new = self.last_request.replace((shot.chosen_for, *settings)) != Some((shot.chosen_for, *settings));
        self.methods.with_caches(&mut self.tiles, |caches| streamer.release(caches, is_new));
        frame.finish_uploads();
        Ok(())
    }

    /// Pass two: draws what [`select`](Self::select) chose, and then whatever goes `over` it.
    pub fn draw(
        &mut self,
        shot: &Shot,
        frame: &mut Frame,
        target: &Target,
        output: &Image,
        over: impl FnOnce(&mut Frame) -> Result<()>,
    ) -> Result<Counts> {
        let _span = tracing::info_span!("record").entered();
        let (metadata, bindings, adapter) = (&self.drawn, &self.bindings, &self.bindings.device.adapter);
        let mut uniforms = uniforms::for_frame(metadata, shot, adapter);
        let textures = self.effect_resources.prepare(shot, bindings, &mut uniforms)?;
        let frame_set = &bindings.frame_set(frame, &uniforms, &textures)?;
        let mut variant = variant::for_settings(metadata, &shot.settings, adapter, target.formats());
        variant.flags &= !flags::of([(flags::FLOODED, uniforms.water_height >= 0.0)]);
        let pass = PassContext {
            grid: &metadata.grid,
            view: &shot.view,
            uniforms: &uniforms,
            textures: &textures,
            bindings,
            frame_set,
            variant,
            has_surfaces: self.tiles.surfaces.is_on(),
            is_still: shot.morph_step.is_none(),
        };
        let walls = WallConstants {
            base: (metadata.base() - shot.view.camera.eye.y) as f32,
            finest_error: self.methods.status().finest_error,
            error_share: shot.view.projection.geometric_error(self.tolerance, 1.0),
            ..bytemuck::Zeroable::zeroed()
        };
        let mut counts = Counts::default();

        self.effect_resources.draw_object_shadows(frame, pass, &mut counts)?;
        target.begin(&frame.commands, output, uniforms.background);
        frame.pass(c"terrain", |frame| self.methods.current().draw(frame, pass, &mut counts))?;
        self.has_stood_in = self.methods.current().pipelines(&shot.settings).has_stood_in;
        self.walls.draw(frame, pass, &self.tiles.boundaries.walled, walls, &mut counts)?;
        self.sky.draw(frame, pass, &mut counts)?;
        if target.keeps_depth || self.effect_resources.has_objects(shot) {
            self.water_level.draw(frame, pass, &mut counts)?;
        }
        self.effect_resources.draw_objects(shot, frame, pass, &mut counts)?;
        over(frame)?;
        frame.commands.end_rendering();
        Ok(counts)
    }

    /// Sets the loader threads to work. It comes after the frame is submitted, so they do not hold it up.
    pub fn request(&mut self, shot: &Shot, streamer: &mut Streamer, with_effects: bool) {
        self.methods.with_caches(&mut self.tiles, |caches| streamer.request(caches));
        if with_effects {
            self.effect_resources.request(shot, &self.bindings, streamer);
        }
    }
}
