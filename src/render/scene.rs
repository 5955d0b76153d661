//! One map on the device, and the order of a frame's two passes over it.

use super::backdrop::Backdrop;
use super::bindings::Bindings;
use super::cache::AnyCache;
use super::methods::{Method, Mode, Status};
use super::models::LoadedObjects;
use super::objects::Objects;
use super::painter::Pass;
use super::settings::Settings;
use super::shadows::{Lighting, ShadowMap, Shadows};
use super::stats::Counts;
use super::streamer::{Caches, Streamer, Task};
use super::texels::Texels;
use super::texture_cache::{TextureCache, TileSource};
use super::uniforms::{self, Uniforms};
use super::{patterns, switches};
use crate::gpu::descriptors::{Binding, DescriptorSet};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{BufferRange, Image};
use crate::gpu::pipeline::{Constants, Variant};
use crate::gpu::target::{self, Target};
use crate::lod::select::{Culling, Request};
use crate::lod::view::{Detail, View};
use crate::map::rasters::Rasters;
use crate::map::survey::Survey;
use crate::support::color::to_srgb;
use crate::support::error::Result;
use std::sync::Arc;

/// What one frame is to show.
#[derive(Clone, Copy)]
pub struct Shot<'a> {
    pub view: View,
    /// The view that decides detail and culling. It differs from `view` only while they are frozen.
    pub chosen_for: View,
    pub settings: &'a Settings,
    /// How far morphs advance, as a share of a whole one. `None` goes straight to the result.
    pub morph_step: Option<f32>,
    /// Seconds, for the ripples.
    pub time: f32,
}

pub struct Scene {
    pub survey: Arc<Survey>,
    bindings: Bindings,
    rasters: Arc<Rasters>,
    textures: TextureCache,
    method: (Mode, Box<dyn Method>),
    /// A method that has been switched to. The old one is drawn until this has enough loaded.
    incoming: Option<(Mode, Box<dyn Method>)>,
    status: Status,
    last_request: Option<(View, Settings)>,
    shadows: Shadows,
    objects: Option<Objects>,
    object_task: Option<Task<LoadedObjects>>,
    backdrop: Backdrop,
    /// Made when first needed.
    patterns: Option<Image>,
    /// Bound where an effect that is off has no texture: an array image, and a plain one.
    stand_ins: [Image; 2],
}

impl Scene {
    pub fn new(survey: Arc<Survey>, bindings: Bindings, mode: Mode, frame: &mut Frame) -> Result<Self> {
        let rasters = Arc::new(Rasters::new(&survey.map));
        let largest = bindings.device.adapter.limits.max_image_dimension2_d;
        let source = TileSource { survey: Arc::clone(&survey), rasters: Arc::clone(&rasters), largest };
        let mut stand_in = |layers| {
            let image = Texels::mipmapped(vec![Texels::single([0; 4], false); layers]);
            frame.staging.texture(frame.commands, "stand-in", image.shape, &image.bytes)
        };
        Ok(Self {
            stand_ins: [stand_in(2)?, stand_in(1)?],
            textures: TextureCache::new(source, frame)?,
            method: (mode, mode.start(&bindings, &rasters)?),
            incoming: None,
            status: Status::default(),
            last_request: None,
            shadows: Shadows::new(),
            objects: None,
            object_task: None,
            backdrop: Backdrop::new(&bindings)?,
            patterns: None,
            survey,
            bindings,
            rasters,
        })
    }

    /// Whether a frame drawn now would have no holes.
    pub fn is_complete(&self) -> bool {
        self.status.is_complete && self.incoming.is_none()
    }

    pub fn has_first_tiles(&self) -> bool {
        !self.textures.has_used_blank
    }

    /// Whether another frame of the same view would be the same, given that the streamer is settled too.
    pub fn is_settled(&self) -> bool {
        let is_waiting = self.incoming.is_some() || self.object_task.is_some() || !self.shadows.is_settled();
        self.status.is_complete && !self.status.is_morphing && !is_waiting
    }

    fn with_caches<T>(&mut self, act: impl FnOnce(&mut Caches) -> T) -> T {
        let (textures, geometry): (&mut dyn AnyCache, _) = (&mut self.textures.cache, self.method.1.cache());
        match &mut self.incoming {
            Some((_, incoming)) => act(&mut [textures, geometry, incoming.cache()]),
            None => act(&mut [textures, geometry]),
        }
    }

    /// Uploads what has arrived and runs pass one. With `wait`, all that was asked for arrives first.
    pub fn select(&mut self, shot: &Shot, streamer: &mut Streamer, frame: &mut Frame, wait: bool) -> Result<()> {
        let (settings, survey) = (shot.settings, Arc::clone(&self.survey));
        let effects = settings.drawn_effects();
        if settings.mode == self.method.0 {
            self.incoming = None;
        } else if self.incoming.as_ref().is_none_or(|(mode, _)| *mode != settings.mode) {
            self.incoming = Some((settings.mode, settings.mode.start(&self.bindings, &self.rasters)?));
        }
        self.with_caches(|caches| streamer.admit(caches, frame, wait))?;
        self.admit_effects(settings, streamer, frame, wait)?;

        let _span = tracing::info_span!("select").entered();
        self.textures.with_color = !settings.uses_materials(&survey.map);
        self.textures.with_water = effects.water && survey.map.manifest.water_map;
        self.textures.has_used_blank = false;
        let culling = match settings {
            Settings { culling: false, .. } => Culling::Off,
            Settings { wireframe: true, .. } => Culling::Frustum,
            _ => Culling::All,
        };
        let detail = Detail::new(settings.tolerance as f32, streamer.pressure);
        let request = Request { survey: &survey, view: &shot.chosen_for, detail, culling, morph_step: shot.morph_step };
        self.status = self.method.1.select(request, settings, &mut self.textures, frame)?;
        if let Some((_, incoming)) = &mut self.incoming {
            let status =
                incoming.select(Request { morph_step: None, ..request }, settings, &mut self.textures, frame)?;
            if let Some(incoming) = self.incoming.take_if(|_| status.is_complete) {
                (self.method, self.status) = (incoming, status);
            }
        }
        let is_new = self.last_request.replace((shot.chosen_for, *settings)) != Some((shot.chosen_for, *settings));
        self.with_caches(|caches| streamer.release(caches, is_new));
        frame.staging.finish_copies(frame.commands);
        Ok(())
    }

    fn admit_effects(
        &mut self,
        settings: &Settings,
        streamer: &mut Streamer,
        frame: &mut Frame,
        wait: bool,
    ) -> Result<()> {
        let effects = settings.drawn_effects();
        self.shadows.admit(frame, wait, &mut streamer.faults)?;
        if let Some(mut loaded) = Task::finish(&mut self.object_task, wait) {
            streamer.faults.append(&mut loaded.faults);
            self.objects = Some(Objects::new(loaded, frame, &self.bindings)?);
        }
        let needs_patterns =
            effects.sky || effects.water || effects.detail || settings.uses_materials(&self.survey.map);
        if needs_patterns && self.patterns.is_none() {
            let image = patterns::shared();
            self.patterns = Some(frame.staging.texture(frame.commands, "patterns", image.shape, &image.bytes)?);
        }
        Ok(())
    }

    /// Sets the loader threads to work. It comes after the frame is submitted, so they do not hold it up.
    pub fn request(&mut self, shot: &Shot, streamer: &mut Streamer, with_effects: bool) {
        self.with_caches(|caches| streamer.request(caches));
        let (effects, map) = (shot.settings.drawn_effects(), &self.survey.map);
        let has_objects = effects.objects && map.manifest.assets_dir.is_some();
        if with_effects && has_objects && self.objects.is_none() && self.object_task.is_none() {
            let (map, largest) = (map.clone(), self.bindings.device.adapter.limits.max_image_dimension2_d);
            self.object_task = Some(Task::start(&streamer.workers, move || LoadedObjects::read(&map, largest)));
        }
        if with_effects && effects.shadows {
            let water_level = shot.settings.water_level.filter(|_| effects.water);
            let lighting =
                Lighting { sun: uniforms::sun_direction(map, shot.settings), water_level, with_ceiling: has_objects };
            self.shadows.request(&self.survey, &shot.view, lighting, &streamer.workers);
        }
    }

    /// Pass two: draws what [`select`](Self::select) chose.
    pub fn draw(&mut self, shot: &Shot, frame: &mut Frame, target: &Target, output: &Image) -> Result<Counts> {
        let _span = tracing::info_span!("record").entered();
        let Shot { view, settings, .. } = shot;
        let (effects, mut counts) = (settings.drawn_effects(), Counts::default());
        let mut uniforms = Uniforms::new(&self.survey, view, settings, shot.time);
        let adapter = &self.bindings.device.adapter;
        let subpixels = adapter.steps_to_snap_to().map(|steps| view.size.as_vec2() / 2.0 * steps as f32);
        uniforms.subpixels = subpixels.map(|steps| (steps, steps.recip()).into()).unwrap_or_default();
        let [far, near] = [&self.shadows.far, &self.shadows.near].map(|map| map.as_ref().filter(|_| effects.shadows));
        [uniforms.to_far_shadow, uniforms.to_near_shadow] =
            [far, near].map(|map| map.map(|map| map.transform(&self.survey.map, view)).unwrap_or_default());
        let mut objects = self.objects.as_mut().filter(|_| effects.objects);
        let mut object_shadows = None;
        if let Some(objects) = &mut objects
            && let Some(nearest) = objects.select(&shot.chosen_for, view.camera.eye).filter(|_| effects.shadows)
        {
            object_shadows = objects.aim_shadows(&self.bindings, view.camera.eye, nearest, &mut uniforms)?;
        }

        let is_encoded = target::encodes_srgb(target.output_shape.format);
        // Each new value would take new pipelines, so a sun or a fog that has been moved stays in the uniforms.
        let is_folded = adapter.prefers_constants() && settings.sun.is_none() && settings.fog_scale == 1.0;
        let switches = switches::of([
            (switches::LIGHTING, settings.lighting),
            (switches::FOG, settings.fog),
            (switches::MATERIALS, settings.uses_materials(&self.survey.map)),
            (switches::TINTED, settings.color_by_level),
            (switches::ENCODE_SRGB, !is_encoded),
            (switches::SKY, effects.sky),
            (switches::WATER, effects.water),
            (switches::FLOODED, effects.water && uniforms.water_height < 0.0),
            (switches::SHADOWS, far.is_some()),
            (switches::NEAR_SHADOWS, near.is_some()),
            (switches::OBJECT_SHADOWS, object_shadows.is_some()),
            (switches::DETAIL, effects.detail),
            (switches::FOLDED, is_folded),
            (switches::SNAPPED, subpixels.is_some()),
        ]);
        let textures =
            FrameTextures { stand_ins: &self.stand_ins, patterns: self.patterns.as_ref(), far, near, object_shadows };
        let frame_set = textures.bind(&self.bindings, frame.staging.stream(&[bytemuck::bytes_of(&uniforms)])?)?;
        let constants = if is_folded { Constants(bytemuck::cast(uniforms.steady)) } else { Constants::default() };
        let variant =
            Variant { switches, constants, formats: target.formats(), lines: settings.wireframe, ..Variant::default() };
        let pass = Pass {
            map: &self.survey.map,
            view,
            uniforms: &uniforms,
            bindings: &self.bindings,
            frame_set: frame_set.handle,
            variant,
        };

        if let Some(objects) = &mut objects {
            objects.draw_shadows(frame, pass.frame_set, &mut counts)?;
        }
        let background = uniforms.background.extend(1.0).to_array();
        target.begin(frame.commands, output, if is_encoded { background } else { background.map(to_srgb) });
        frame.pass(c"terrain", |frame| self.method.1.draw(frame, pass, &mut counts))?;
        self.backdrop.draw(frame, pass, &mut counts)?;
        if let Some(objects) = objects {
            let has_ceiling = far.is_some_and(|far| far.ceiling.is_some());
            let switches =
                if has_ceiling { switches } else { switches & !(switches::SHADOWS | switches::NEAR_SHADOWS) };
            objects.draw(frame, Pass { variant: Variant { switches, ..variant }, ..pass }, &mut counts)?;
        }
        frame.commands.end_rendering();
        Ok(counts)
    }
}

/// The textures of set 0.
struct FrameTextures<'a> {
    stand_ins: &'a [Image; 2],
    patterns: Option<&'a Image>,
    far: Option<&'a ShadowMap>,
    near: Option<&'a ShadowMap>,
    object_shadows: Option<&'a Image>,
}

impl<'a> FrameTextures<'a> {
    fn bind(self, bindings: &'a Bindings, uniforms: BufferRange) -> Result<DescriptorSet> {
        let plain = |image: Option<&'a Image>, sampler| Binding::Texture(image.unwrap_or(&self.stand_ins[1]), sampler);
        let light = |map: Option<&'a ShadowMap>| plain(map.map(|map| &map.light), &bindings.bilinear);
        // Not every device filters 32-bit floats, so shaders gather these.
        let ceiling = |map: Option<&'a ShadowMap>| plain(map.and_then(|map| map.ceiling.as_ref()), &bindings.nearest);
        bindings.frame.set(&[
            Binding::Uniforms(uniforms),
            Binding::Texture(self.patterns.unwrap_or(&self.stand_ins[0]), &bindings.repeating),
            light(self.far),
            light(self.near),
            plain(self.object_shadows, &bindings.nearest),
            ceiling(self.far),
            ceiling(self.near),
        ])
    }
}
