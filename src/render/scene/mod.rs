//! One terrain on the device, and the steps of a frame over it.
//!
//! A frame is [`Scene::select`], which chooses what to draw; [`Scene::draw`], which records the commands; and, once
//! those are submitted, [`Scene::request`], which asks the loader threads for what was missing. Each of the two
//! passes has a file of its own.

mod record;
mod select;

use super::cache::boundaries::BoundaryCache;
use super::cache::compose_budget::ComposeTimes;
use super::cache::demand::PoolScale;
use super::cache::lru::AnyCache;
use super::cache::streamer::{Caches, Streamer};
use super::cache::surfaces::SurfaceCache;
use super::cache::textures::{TextureCache, TileSource};
use super::cache::tile_caches::TileCaches;
use super::effect_resources::EffectResources;
use super::interface::flags;
use super::methods::switcher::Switcher;
use super::passes::sky::{Sky, WaterLevel};
use super::passes::walls::Walls;
use super::settings::{Mode, Settings};
use super::shading::bindings::Bindings;
use super::shading::variant;
use super::shot::Shot;
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::Variant;
use crate::gpu::pools::{PoolDemand, PoolId};
use crate::lod::view::View;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::{Drawn, MapToDrawn};
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;

/// The name under which the device times the composing of surface tiles.
pub const COMPOSE_PASS: &CStr = c"compose";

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

    /// The terrain's metadata in the drawn space of the last selection.
    pub fn drawn_metadata(&self) -> &Drawn<Metadata> {
        &self.metadata
    }

    /// The variant with every flag that may be on in a frame with these settings.
    pub fn variant(&self, settings: &Drawn<Settings>, formats: Formats) -> Variant {
        variant::for_settings(&self.metadata, settings, &self.bindings.device.adapter, formats)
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
