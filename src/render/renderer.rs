//! Runs frames: waits for a slot, selects, draws, submits, and keeps the statistics.

use super::changeover::Changeover;
use super::passes::dissolve::Dissolve;
use super::scene::Scene;
use super::shot::Shot;
use crate::gpu::device::{Device, IN_FLIGHT};
use crate::gpu::format::Formats;
use crate::gpu::frames::{Frame, Frames};
use crate::gpu::memory::Image;
use crate::gpu::swapchain::Acquired;
use crate::gpu::target::Target;
use crate::render::cache::streamer::Streamer;
use crate::render::settings::Mode;
use crate::render::settings::{DeviceOptions, Settings};
use crate::render::shading::bindings::Bindings;
use crate::render::stats::Stats;
use crate::support::backoff::Backoff;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a start waits for the first tiles before it shows grey ground in their place.
const FIRST_TILES: Duration = Duration::from_millis(60);

const UPLOADS: &std::ffi::CStr = c"uploads";

/// What a frame is drawn to.
#[derive(Clone, Copy)]
pub struct Canvas<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    /// If the image is a swapchain's.
    pub acquired: Option<&'a Acquired<'a>>,
}

pub struct Renderer {
    scene: Scene,
    frames: Frames,
    streamer: Streamer,
    changeover: Option<Changeover>,
    pub device: Arc<Device>,
    pub samples: u32,
    anisotropy: u32,
    has_drawn: bool,
    /// When failed loads are tried again.
    pub retries: Backoff,
    pub stats: Stats,
}

impl Renderer {
    pub fn new(device: &Arc<Device>, terrain: Arc<dyn Terrain>, options: &DeviceOptions) -> Result<Self> {
        let adapter = &device.adapter;
        let samples = adapter.samples_up_to(options.msaa.unwrap_or(if adapter.has_quirks { 1 } else { 4 }));
        if options.msaa.is_some_and(|wanted| wanted != samples) {
            tracing::warn!("{} cannot take that many samples a pixel; using `msaa = {samples}`", adapter.name);
        }
        let anisotropy = options.anisotropy.unwrap_or(if adapter.has_quirks { 1 } else { 8 });
        if options.anisotropy.is_some_and(|wanted| wanted > 1) && adapter.features.sampler_anisotropy == 0 {
            tracing::warn!("{} has no anisotropic filtering", adapter.name);
        }
        let (mut frames, mut streamer) = (Frames::new(device)?, Streamer::new(options.budget)?);
        let scene = open_scene(&mut frames, &mut streamer, terrain, anisotropy)?;
        Ok(Self {
            scene,
            frames,
            streamer,
            device: Arc::clone(device),
            samples,
            anisotropy,
            changeover: None,
            has_drawn: false,
            retries: Backoff::default(),
            stats: Stats::new(&adapter.name),
        })
    }

    pub fn terrain(&self) -> &Arc<dyn Terrain> {
        &self.scene.terrain
    }

    pub fn metadata(&self) -> &Metadata {
        self.scene.terrain.metadata()
    }

    /// Draws another map from now on.
    pub fn open(&mut self, terrain: Arc<dyn Terrain>) -> Result<()> {
        self.wait(0)?;
        self.changeover = None;
        self.scene = open_scene(&mut self.frames, &mut self.streamer, terrain, self.anisotropy)?;
        Ok(())
    }

    /// Changes to another terrain of the same ground, once that has loaded the view.
    pub fn change_over_to(&mut self, terrain: Arc<dyn Terrain>) -> Result<()> {
        self.wait_for_slot()?;
        let mut streamer = Streamer::new(self.streamer.budget)?;
        let scene = open_scene(&mut self.frames, &mut streamer, terrain, self.anisotropy)?;
        self.changeover = Some(Changeover { scene, streamer, dissolve: Dissolve::new(&self.device)?, opacity: None });
        Ok(())
    }

    pub fn is_changing_over(&self) -> bool {
        self.changeover.is_some()
    }

    /// Goes on to the next stage of a changeover, if it is time.
    fn advance_changeover(&mut self) {
        self.changeover.take_if(|other| other.opacity == Some(0.0));
        if let Some(other) = self.changeover.as_mut().filter(|other| other.is_ready(&self.streamer)) {
            (other.streamer.tally, other.streamer.peak_bytes, other.opacity) =
                (self.streamer.tally, self.streamer.peak_bytes, Some(1.0));
            std::mem::swap(&mut self.scene, &mut other.scene);
            std::mem::swap(&mut self.streamer, &mut other.streamer);
        }
    }

    /// Takes out of `settings`, with a warning, whatever this device or this terrain cannot do.
    pub fn fit(&self, settings: &mut Settings) {
        settings.fit_to(&self.device.adapter).iter().for_each(|note| tracing::warn!("{note}"));
        if !self.suits(settings.mode) {
            tracing::warn!(
                "the {} mode reads every height before it draws, so a draft this large is drawn in the chunked mode",
                settings.mode
            );
            settings.mode = Mode::Chunked;
        }
    }

    pub fn suits(&self, mode: Mode) -> bool {
        mode == Mode::Chunked || self.metadata().access.affords_all_heights
    }

    /// Whether the image that is drawn to should be one that does not encode sRGB itself.
    pub fn prefers_plain_target(&self, settings: &Settings) -> bool {
        let blends = settings.effects.objects && self.metadata().has_objects;
        self.device.adapter.prefers_plain_target(self.samples, blends)
    }

    /// Files that could not be read since this was last asked. The picture is coarser for them until a later try succeeds.
    pub fn take_faults(&mut self) -> Vec<Error> {
        if !self.streamer.faults.is_empty() {
            self.retries.fail(Instant::now());
        }
        std::mem::take(&mut self.streamer.faults)
    }

    /// Fails with the first of [`take_faults`](Self::take_faults), if there is one.
    pub fn check_faults(&mut self) -> Result<()> {
        self.take_faults().into_iter().next().map_or(Ok(()), Err)
    }

    /// Whether another frame of the same view would be the same.
    pub fn is_settled(&self) -> bool {
        self.is_loaded() && !self.scene.has_stood_in() && self.changeover.is_none()
    }

    fn is_loaded(&self) -> bool {
        self.scene.is_settled() && self.streamer.is_settled()
    }

    pub fn is_loading(&self) -> bool {
        self.streamer.usage.loading > 0
    }

    /// Waits for the chunks and tiles that the last frame asked for.
    pub fn await_loads(&mut self) {
        self.scene.with_caches(|caches| self.streamer.await_loads(caches));
    }

    /// Makes something outside the caches. If the device has no room for it, they give some up.
    pub fn with_room<T>(&mut self, make: impl Fn(&Self) -> Result<T>) -> Result<T> {
        loop {
            match make(self) {
                Err(Error::OutOfMemory) => self.scene.with_caches(|caches| self.streamer.give_back(caches))?,
                made => return made,
            }
            // What was evicted is freed when the next frame has finished.
            let frame = self.frames.begin()?;
            self.frames.submit(frame, None)?;
            self.wait(0)?;
        }
    }

    /// Waits until a frame can begin at once.
    pub fn wait_for_slot(&mut self) -> Result<()> {
        self.wait(IN_FLIGHT - 1)
    }

    /// Waits until at most `running` frames are unfinished.
    pub fn wait(&mut self, running: usize) -> Result<()> {
        self.frames.wait(running, |measured| self.stats.add_measured(measured))
    }

    /// Leaves the frames that `work` draws out of the statistics.
    pub fn uncounted<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.wait(0)?;
        let was_paused = std::mem::replace(&mut self.stats.is_paused, true);
        let result = work(self).and_then(|result| self.wait(0).map(|()| result));
        self.stats.is_paused = was_paused;
        result
    }

    /// Builds the pipelines that frames to a target will need. Otherwise the first frame does.
    pub fn prepare(&mut self, settings: &Settings, formats: Formats) -> Result<()> {
        self.scene.prepare(&settings.space().apply(settings), formats)
    }

    /// Loads the least that a first frame needs.
    pub fn warm_up(&mut self, shot: &Shot) -> Result<()> {
        let start = Instant::now();
        self.streamer.is_starting = true;
        let loaded = self.load_until(shot, false, |this| {
            this.scene.is_complete() && (this.scene.has_first_tiles() || start.elapsed() > FIRST_TILES)
        });
        self.streamer.is_starting = false;
        loaded
    }

    /// Loads all that the view needs. Loading goes in lock-step, so the result is the same every time.
    /// It ends with the first file that cannot be read.
    pub fn settle(&mut self, shot: &Shot) -> Result<()> {
        self.settle_until(shot, |this| !this.streamer.faults.is_empty())?;
        self.check_faults()
    }

    /// Like [`settle`](Self::settle), with as much as can be read.
    pub fn settle_despite_faults(&mut self, shot: &Shot) -> Result<()> {
        self.settle_until(shot, |_| false)
    }

    fn settle_until(&mut self, shot: &Shot, gives_up: fn(&Self) -> bool) -> Result<()> {
        self.scene.forget_failures();
        let is_done = |this: &Self| this.is_loaded() || gives_up(this);
        // How far the LOD bias rises depends on what is already resident, so a view that needs one starts from nothing.
        if self.streamer.lod_bias == 1.0 {
            self.load_until(shot, true, |this| is_done(this) || this.streamer.lod_bias > 1.0)?;
        }
        if self.streamer.lod_bias > 1.0 {
            self.scene.with_caches(|caches| caches.iter_mut().for_each(|cache| cache.clear()));
            self.streamer.relax();
            self.load_until(shot, true, is_done)?;
        }
        Ok(())
    }

    fn load_until(&mut self, shot: &Shot, with_effects: bool, is_done: impl Fn(&Self) -> bool) -> Result<()> {
        let _span = tracing::info_span!("load").entered();
        let shot = Shot { morph_step: None, ..*shot };
        loop {
            self.wait_for_slot()?;
            let mut frame = self.frames.begin()?;
            self.scene.select(&shot, &mut self.streamer, &mut frame, true)?;
            self.frames.submit(frame, None)?;
            self.scene.request(&shot, &mut self.streamer, with_effects);
            self.stats.note_streaming(&self.streamer);
            if is_done(self) {
                return Ok(());
            }
        }
    }

    /// Draws and submits one frame, and never waits for the disk. `finish` records what follows the scene.
    pub fn draw<T>(&mut self, shot: &Shot, canvas: Canvas, finish: impl FnOnce(&mut Frame) -> Result<T>) -> Result<T> {
        self.wait_for_slot()?;
        if shot.morph_step.is_some() && self.retries.take_due(Instant::now()) {
            self.scene.forget_failures();
        }
        // A still is drawn once, so on a device that specialises it builds only what it uses.
        if shot.morph_step.is_some() || !self.device.adapter.prefers_specialised_shaders() {
            self.scene.prepare(&shot.settings, canvas.target.formats())?;
        }
        if let Some(other) = &mut self.changeover {
            other.scene.prepare(&shot.settings, canvas.target.formats())?;
            other.dissolve.prepare(canvas.target.formats())?;
        }
        let _span = tracing::info_span!("frame").entered();
        let late_before = self.device.late_pipelines();
        let start = Instant::now();
        let mut frame = self.frames.begin()?;
        let other = &mut self.changeover;
        frame.pass(UPLOADS, |frame| {
            self.scene.select(shot, &mut self.streamer, frame, false)?;
            other.iter_mut().try_for_each(|other| other.select(shot, frame))
        })?;
        other.iter_mut().try_for_each(|other| other.draw_old(shot, &mut frame, canvas.target))?;
        let over = |frame: &mut Frame| other.iter_mut().try_for_each(|other| other.lay_over(frame, canvas.target));
        let counts = self.scene.draw(shot, &mut frame, canvas.target, canvas.image, over)?;
        let result = finish(&mut frame)?;
        let cpu = start.elapsed();
        self.frames.submit(frame, canvas.acquired)?;
        // A device that draws on the processor would share it with the loaders, and show its first frame later.
        if std::mem::replace(&mut self.has_drawn, true) || !self.device.adapter.has_quirks || shot.morph_step.is_none()
        {
            self.scene.request(shot, &mut self.streamer, true);
        }
        self.changeover.iter_mut().for_each(|other| other.request(shot));
        self.stats.add_recorded(cpu, counts, self.device.late_pipelines() - late_before, self.scene.is_coarse());
        let on_device =
            self.stats.last_measured.passes.iter().find(|(pass, _)| *pass == UPLOADS).map_or(0.0, |(_, ms)| *ms);
        self.streamer.note_upload_time(on_device.max(self.scene.upload_time.as_secs_f32() * 1e3));
        self.stats.note_streaming(&self.streamer);
        self.stats.is_draft = !self.metadata().accuracy.is_exact();
        self.advance_changeover();
        Ok(result)
    }
}

fn open_scene(
    frames: &mut Frames,
    streamer: &mut Streamer,
    terrain: Arc<dyn Terrain>,
    anisotropy: u32,
) -> Result<Scene> {
    streamer.workers.grow_to(terrain.metadata().access.latency.loads_at_once())?;
    streamer.relax();
    streamer.faults.clone_from(&terrain.metadata().damage);
    let mut frame = frames.begin()?;
    let scene = Scene::new(terrain, Bindings::new(&frame, anisotropy)?, &mut frame)?;
    frames.submit(frame, None).map(|()| scene)
}
