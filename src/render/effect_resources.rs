//! What the effects need on the device: shadows, objects and patterns. Each is loaded when it is first wanted.

use super::cache::streamer::Streamer;
use super::cache::task::Task;
use super::counts::Counts;
use super::interface::{FrameUniforms, flags};
use super::passes::compose::SurfaceShading;
use super::passes::context::PassContext;
use super::passes::models::LoadedObjects;
use super::passes::objects::ObjectPass;
use super::passes::shadow_map::ShadowCaster;
use super::passes::shadows::{Lighting, Shadows, has_near_map};
use super::settings::{Settings, Style};
use super::shading::atmosphere::sun_direction;
use super::shading::bindings::{Bindings, FrameTextures};
use super::shading::{patterns, uniforms};
use super::shot::Shot;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::pipeline::Variant;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::Vec3Swizzles;
use std::sync::Arc;

const OBJECT_SHADOW_SIDE: u32 = 2048;

/// Those of a surface tile's flags that the settings decide.
pub fn surface_flags(settings: &Drawn<Settings>, metadata: &Drawn<Metadata>) -> u32 {
    let (effects, uses_materials) = (settings.effective_effects(), settings.uses_materials(metadata));
    flags::of([
        (flags::LIGHTING, settings.lighting),
        (flags::MATERIALS, uses_materials),
        (flags::RELIEF, settings.effective_style(metadata) == Style::Relief),
        (flags::CONTOURS, settings.contours.is_some()),
        (flags::EXAGGERATED, metadata.space.is_exaggerated()),
        (flags::WATER, effects.water),
        (flags::DETAIL, effects.detail),
        (flags::SHADOWS, effects.shadows),
        (flags::NEAR_SHADOWS, (effects.shadows || uses_materials) && has_near_map(&metadata.grid)),
        (flags::OBJECT_SHADOWS, effects.shadows && effects.objects && metadata.has_objects),
    ])
}

pub struct EffectResources {
    terrain: Arc<dyn Terrain>,
    shadows: Shadows,
    objects: ObjectPass,
    caster: ShadowCaster,
    has_read_objects: bool,
    /// Whether the objects should be read, and whether some of their files failed when they last were.
    wants_objects: bool,
    lacks_objects: bool,
    object_task: Option<Task<LoadedObjects>>,
    patterns: Option<Image>,
}

impl EffectResources {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Bindings) -> Result<Self> {
        Ok(Self {
            terrain: Arc::clone(terrain),
            shadows: Shadows::new(),
            objects: ObjectPass::new(bindings)?,
            caster: ShadowCaster::new(bindings, OBJECT_SHADOW_SIDE)?,
            has_read_objects: false,
            wants_objects: true,
            lacks_objects: false,
            object_task: None,
            patterns: None,
        })
    }

    pub fn prepare_pipelines(&mut self, settings: &Drawn<Settings>, variant: Variant) -> Result<()> {
        if settings.effects.objects && self.terrain.metadata().has_objects {
            self.objects.prepare(variant)?;
            self.caster.prepare()?;
        }
        Ok(())
    }

    pub fn is_settled(&self) -> bool {
        self.object_task.is_none() && self.shadows.is_settled()
    }

    /// Or wants none.
    pub fn has_shadows(&self) -> bool {
        self.shadows.far.is_some() || self.shadows.is_settled()
    }

    pub fn forget_failures(&mut self) {
        self.shadows.forget_failure();
        self.wants_objects |= std::mem::take(&mut self.lacks_objects);
    }

    /// Starts loading whatever the shot's effects lack.
    pub fn request(&mut self, shot: &Shot, bindings: &Bindings, streamer: &Streamer) {
        let (effects, terrain) = (shot.settings.effective_effects(), Arc::clone(&self.terrain));
        let has_objects = effects.objects && terrain.metadata().has_objects;
        if has_objects && self.object_task.is_none() && std::mem::take(&mut self.wants_objects) {
            let largest = bindings.device.adapter.limits.max_image_dimension2_d;
            let read = move || LoadedObjects::read(&*terrain, largest);
            self.object_task = Some(Task::start(&streamer.workers, read));
        }
        // Materials follow the hollows that the same sweep finds.
        if effects.shadows || shot.settings.uses_materials(self.terrain.metadata()) {
            let lighting = Lighting {
                sun: sun_direction(&self.terrain.metadata().environment, &shot.settings),
                water_level: shot.settings.water_level.filter(|_| effects.water),
                with_ceiling: has_objects,
                space: shot.settings.space,
            };
            self.shadows.request(&self.terrain, &shot.view, lighting, &streamer.workers);
        }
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
        self.shadows.admit(frame, wait, if wait { u64::MAX } else { streamer.allowance }, &mut streamer.faults)?;
        if let Some(mut loaded) = Task::finish(&mut self.object_task, wait) {
            self.lacks_objects = !loaded.faults.is_empty();
            streamer.faults.append(&mut loaded.faults);
            self.objects.upload(loaded, frame, bindings)?;
            self.has_read_objects = true;
            frame.finish_uploads();
        }
        self.objects.place_in(shot.settings.space);
        let (effects, uses_materials) =
            (shot.settings.effective_effects(), shot.settings.uses_materials(self.terrain.metadata()));
        if (effects.sky || effects.water || effects.detail || uses_materials) && self.patterns.is_none() {
            self.patterns = Some(frame.upload_texture("patterns", patterns::shape(), patterns::TEXELS)?);
        }
        Ok(())
    }

    /// What surface tiles should look like now.
    pub fn surface_shading(&self, shot: &Shot, metadata: &Drawn<Metadata>) -> SurfaceShading {
        let settings = &shot.settings;
        let (effects, uses_materials) = (settings.effective_effects(), settings.uses_materials(metadata));
        let light = |map: &Option<_>| map.clone().filter(|_| effects.shadows || uses_materials);
        let far_light = light(&self.shadows.far);
        SurfaceShading {
            flags: surface_flags(settings, metadata),
            steady: uniforms::steady(metadata, settings),
            grid: metadata.grid,
            palette: uniforms::Palette::new(metadata, settings),
            // Water is not drawn from below.
            water_level: settings.water_level.filter(|&level| effects.water && level < shot.view.camera.eye.y),
            patterns: self.patterns.clone(),
            near_light: light(&self.shadows.near),
            far_light,
            objects: (self.has_objects(shot) && effects.shadows).then(|| Arc::clone(&self.objects.objects)),
        }
    }

    pub fn has_objects(&self, shot: &Shot) -> bool {
        self.has_read_objects && shot.settings.effects.objects
    }

    pub fn draw_object_shadows(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        if pass.textures.object_depths.is_none() {
            return Ok(());
        }
        frame.pass(c"object shadows", |frame| self.caster.draw(&self.objects.objects, frame, pass.frame_set, counts))
    }

    pub fn draw_objects(
        &mut self,
        shot: &Shot,
        frame: &mut Frame,
        pass: PassContext,
        counts: &mut Counts,
    ) -> Result<()> {
        if self.has_objects(shot) { self.objects.draw(frame, pass, counts) } else { Ok(()) }
    }

    /// Culls the objects and aims the shadows. Gives the textures to bind, and says in `uniforms` where they lie.
    pub fn prepare(&mut self, shot: &Shot, bindings: &Bindings, uniforms: &mut FrameUniforms) -> Result<FrameTextures> {
        let (with_shadows, eye) = (shot.settings.effective_effects().shadows, shot.view.camera.eye);
        let mut object_depths = None;
        if self.has_objects(shot)
            && let Some(nearest) = self.objects.select(&shot.chosen_for, eye).filter(|_| with_shadows)
            && self.caster.aim_round(&self.objects.objects, eye, nearest, uniforms)
        {
            object_depths = Some(self.caster.image(bindings)?);
        }
        let maps = [&self.shadows.far, &self.shadows.near].map(|map| map.as_ref().filter(|_| with_shadows));
        [uniforms.to_far_shadow, uniforms.to_near_shadow] =
            maps.map(|map| map.map(|map| map.transform(self.terrain.grid(), eye.xz())).unwrap_or_default());
        let [far_light, near_light] = maps.map(|map| Some(map?.light.clone()));
        let [far_ceiling, near_ceiling] = maps.map(|map| map?.ceiling.clone());
        Ok(FrameTextures {
            patterns: self.patterns.clone(),
            far_light,
            near_light,
            far_ceiling,
            near_ceiling,
            object_depths,
            for_tiles: false,
        })
    }
}
