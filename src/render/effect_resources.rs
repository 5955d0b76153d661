//! What the effects need on the device: shadows, objects, patterns and the ramp. Each is loaded when it is first wanted.

use super::cache::streamer::Streamer;
use super::cache::task::Task;
use super::counts::Counts;
use super::interface::FrameUniforms;
use super::passes::compose::SurfaceShading;
use super::passes::context::PassContext;
use super::passes::models::LoadedObjects;
use super::passes::objects::ObjectPass;
use super::passes::shadow_map::ShadowCaster;
use super::passes::shadows::{Lighting, Shadows};
use super::settings::Settings;
use super::shading::atmosphere::sun_direction;
use super::shading::bindings::{Bindings, FrameTextures};
use super::shading::ramp_textures::{RampChoice, RampTextures};
use super::shading::{patterns, uniforms, variant};
use super::shot::Shot;
use crate::gpu::adapter::Adapter;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::pipeline::Variant;
use crate::lod::sunlight::{SUN_RADIUS, SunDisc};
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::Vec3Swizzles;
use std::sync::Arc;

/// The texels along the shadow map through which objects shade one another.
const OBJECT_SHADOW_SIDE: u32 = 2048;
/// The relief is lit by a sun of this radius in radians, which is so large that its shadows are soft.
const RELIEF_SUN_RADIUS: f64 = 0.08;

pub struct EffectResources {
    terrain: Arc<dyn Terrain>,
    /// The shadows that the terrain casts.
    shadows: Shadows,
    object_pass: ObjectPass,
    /// Draws the objects' shadow map round the eye.
    caster: ShadowCaster,
    /// Whether the objects have been read and uploaded at least once.
    has_read_objects: bool,
    /// Whether the objects should be read when they are next wanted.
    should_read_objects: bool,
    /// Whether some of the objects' files failed when they were last read.
    have_objects_failed: bool,
    /// The reading of the objects, while it is under way.
    object_task: Option<Task<LoadedObjects>>,
    patterns: Option<Image>,
    ramp: Option<Arc<RampTextures>>,
}

impl EffectResources {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Bindings) -> Result<Self> {
        Ok(Self {
            terrain: Arc::clone(terrain),
            shadows: Shadows::new(),
            object_pass: ObjectPass::new(bindings)?,
            caster: ShadowCaster::new(bindings, OBJECT_SHADOW_SIDE)?,
            has_read_objects: false,
            should_read_objects: true,
            have_objects_failed: false,
            object_task: None,
            patterns: None,
            ramp: None,
        })
    }

    pub fn prepare_pipelines(&mut self, settings: &Drawn<Settings>, variant: Variant) -> Result<()> {
        if settings.effects.objects && self.terrain.metadata().has_objects {
            self.object_pass.prepare(variant)?;
            self.caster.prepare()?;
        }
        Ok(())
    }

    /// Whether nothing is being loaded or uploaded.
    pub fn is_settled(&self) -> bool {
        self.object_task.is_none() && self.shadows.is_settled()
    }

    /// Whether the terrain's shadows have come, or none are on their way.
    pub fn has_shadows(&self) -> bool {
        self.shadows.far.is_some() || self.shadows.is_settled()
    }

    /// Whether the shot shows objects, and they are on the device.
    pub fn has_objects(&self, shot: &Shot) -> bool {
        self.has_read_objects && shot.settings.effects.objects
    }

    /// Lets whatever failed to load be asked for again.
    pub fn forget_failures(&mut self) {
        self.shadows.forget_failure();
        if self.have_objects_failed {
            self.have_objects_failed = false;
            self.should_read_objects = true;
        }
    }

    /// Forgets what the last frame drew, because that never reached the device.
    pub fn forget_abandoned_frame(&mut self) {
        self.caster.forget_drawing();
    }

    /// Starts loading whatever the shot's effects lack.
    pub fn request(&mut self, shot: &Shot, bindings: &Bindings, streamer: &Streamer) {
        let settings = &shot.settings;
        let effects = settings.effective_effects();
        let wants_objects = effects.objects && self.terrain.metadata().has_objects;
        if wants_objects && self.should_read_objects && self.object_task.is_none() {
            self.start_reading_objects(bindings, streamer);
        }
        if self.wants_terrain_light(settings) {
            let metadata = self.terrain.metadata();
            let is_relief = settings.effective_style(metadata).has_palette();
            let lighting = Lighting {
                sun: SunDisc {
                    direction: sun_direction(&metadata.environment, settings),
                    radius: if is_relief { RELIEF_SUN_RADIUS } else { SUN_RADIUS },
                },
                rounding: if is_relief { settings.space.elevation(metadata.height_step / 2.0) } else { 0.0 },
                water_level: if effects.water { settings.water_level } else { None },
                with_ceiling: wants_objects,
                space: settings.space,
            };
            self.shadows.request(&self.terrain, &shot.view, lighting, &streamer.workers);
        }
    }

    fn start_reading_objects(&mut self, bindings: &Bindings, streamer: &Streamer) {
        let terrain = Arc::clone(&self.terrain);
        let largest_texture = bindings.device.adapter.limits.max_image_dimension2_d;
        let read = move || LoadedObjects::read(&*terrain, largest_texture);
        self.should_read_objects = false;
        self.object_task = Some(Task::start(&streamer.workers, read));
    }

    /// Materials follow the hollows that the sweep for shadows finds, so they need it even with shadows off.
    fn wants_terrain_light(&self, settings: &Drawn<Settings>) -> bool {
        settings.effective_effects().shadows || settings.uses_materials(self.terrain.metadata())
    }

    fn wants_patterns(&self, settings: &Drawn<Settings>) -> bool {
        let effects = settings.effective_effects();
        effects.sky || effects.water || effects.detail || settings.uses_materials(self.terrain.metadata())
    }

    /// Uploads what has been loaded. With `wait`, every load is waited for.
    pub fn admit(
        &mut self,
        shot: &Shot,
        bindings: &Bindings,
        streamer: &mut Streamer,
        frame: &mut Frame,
        wait: bool,
    ) -> Result<()> {
        let allowance = if wait { u64::MAX } else { streamer.allowance.amount };
        if !shot.is_still() {
            self.shadows.reserve_images(self.terrain.grid(), &bindings.device)?;
        }
        self.shadows.admit(frame, wait, allowance, &mut streamer.faults)?;

        let loaded_objects = Task::finish(&mut self.object_task, wait);
        if let Some(mut loaded) = loaded_objects {
            self.have_objects_failed = !loaded.faults.is_empty();
            streamer.faults.append(&mut loaded.faults);
            self.object_pass.upload(loaded, frame, bindings)?;
            self.has_read_objects = true;
        }
        self.object_pass.place_in(shot.settings.space);

        if self.patterns.is_none() && self.wants_patterns(&shot.settings) {
            self.patterns = Some(frame.upload_texture("patterns", patterns::shape(), patterns::TEXELS)?);
        }
        self.update_ramp(&shot.true_settings, frame)
    }

    fn update_ramp(&mut self, settings: &Settings, frame: &Frame) -> Result<()> {
        let metadata = self.terrain.metadata();
        let Some(choice) = RampChoice::of(metadata, settings) else {
            self.ramp = None;
            return Ok(());
        };
        if self.ramp.as_ref().is_none_or(|ramp| ramp.choice != choice) {
            self.ramp = Some(Arc::new(RampTextures::upload(choice, metadata, settings, frame)?));
        }
        Ok(())
    }

    /// How surface tiles should be shaded for this shot, with the resources that have come so far.
    pub fn surface_shading(&self, shot: &Shot, metadata: &Drawn<Metadata>, adapter: &Adapter) -> SurfaceShading {
        let settings = &shot.settings;
        let effects = settings.effective_effects();
        let mut shading = SurfaceShading {
            flags: variant::surface_flags(metadata, settings, adapter),
            scene: uniforms::scene_constants(metadata, settings),
            grid: metadata.grid,
            bands: uniforms::ElevationBands::new(metadata, settings),
            ramp: self.ramp.clone(),
            space: settings.space,
            // Water is not drawn from below.
            water_level: settings.water_level.filter(|&level| effects.water && level < shot.view.camera.eye.y),
            patterns: self.patterns.clone(),
            far_light: None,
            near_light: None,
            objects: None,
        };
        if self.wants_terrain_light(settings) {
            shading.far_light = self.shadows.far.clone();
            shading.near_light = self.shadows.near.clone();
        }
        if effects.shadows && self.has_objects(shot) {
            shading.objects = Some(Arc::clone(&self.object_pass.objects));
        }
        shading
    }

    /// Culls the objects and aims their shadow map. Returns the textures to bind, and writes to `uniforms` where the
    /// shadow maps among them lie.
    pub fn begin_frame(
        &mut self,
        shot: &Shot,
        bindings: &Bindings,
        uniforms: &mut FrameUniforms,
    ) -> Result<FrameTextures> {
        let eye = shot.view.camera.eye;
        let mut textures = FrameTextures { patterns: self.patterns.clone(), ..FrameTextures::default() };
        if let Some(ramp) = &self.ramp {
            uniforms.ramp_heights = ramp.heights_from(eye, shot.settings.space);
            textures.ramp = Some(Arc::clone(ramp));
        }
        let mut nearest_object = None;
        if self.has_objects(shot) {
            nearest_object = self.object_pass.select(&shot.chosen_for, eye);
        }
        if !shot.settings.effective_effects().shadows {
            return Ok(textures);
        }

        if let Some(distance) = nearest_object {
            let has_casters = self.caster.aim_round_eye(&self.object_pass.objects, eye, distance, uniforms);
            if has_casters {
                textures.object_depths = Some(self.caster.image(bindings)?);
            }
        }
        if let Some(far) = &self.shadows.far {
            uniforms.to_far_shadow = far.transform(self.terrain.grid(), eye.xz());
            textures.far_light = Some(far.light.clone());
            textures.far_ceiling = far.ceiling.clone();
        }
        if let Some(near) = &self.shadows.near {
            uniforms.to_near_shadow = near.transform(self.terrain.grid(), eye.xz());
            textures.near_light = Some(near.light.clone());
            textures.near_ceiling = near.ceiling.clone();
        }
        Ok(textures)
    }

    /// Draws the objects' shadow map, if this frame has one. It must come before the picture's own rendering begins.
    pub fn draw_object_shadows(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        if pass.textures.object_depths.is_none() {
            return Ok(());
        }
        let objects = &self.object_pass.objects;
        frame.pass(c"object shadows", |frame| self.caster.draw(objects, frame, pass.frame_set, counts))
    }

    pub fn draw_objects(
        &mut self,
        shot: &Shot,
        frame: &mut Frame,
        pass: PassContext,
        counts: &mut Counts,
    ) -> Result<()> {
        if !self.has_objects(shot) {
            return Ok(());
        }
        self.object_pass.draw(frame, pass, counts)
    }
}
