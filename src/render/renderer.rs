//! Runs frames. [`Renderer::draw`] is the place to start reading.

use super::counts::Counts;
use super::crossfade::Crossfade;
use super::drawable::Drawable;
use super::overlay::{DrawnGround, OverlayDrawer};
use super::scene::COMPOSE_PASS;
use super::settings::{DeviceOptions, Mode, Settings};
use super::shot::Shot;
use super::stage::Stage;
use super::stats::{RecordedFrame, Stats};
use super::streamed_scene::StreamedScene;
use crate::gpu::adapter::Adapter;
use crate::gpu::calls::VulkanCalls;
use crate::gpu::device::{Device, IN_FLIGHT};
use crate::gpu::frames::{Frame, Frames};
use crate::gpu::memory::Image;
use crate::gpu::swapchain::Acquired;
use crate::gpu::target::Target;
use crate::lod::foresight::Motion;
use crate::support::backoff::Backoff;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use crate::terrain::metadata::Metadata;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The name under which the device times a frame's uploads.
const UPLOAD_PASS: &CStr = c"uploads";
/// The defaults on a GPU. A CPU device pays in full for each sample, so it gets one of each.
const GPU_SAMPLES: u32 = 4;
const GPU_ANISOTROPY: u32 = 8;

/// What a frame is drawn to.
#[derive(Clone, Copy)]
pub struct Canvas<'a> {
    /// The depth buffer, and the multisampled colour if there is any.
    pub target: &'a Target,
    /// The image that gets the finished picture.
    pub image: &'a Image,
    /// The acquisition that the frame must wait for, if the image is a swapchain's.
    pub acquired: Option<&'a Acquired<'a>>,
}

/// Draws frames of a terrain on one device, and keeps their statistics.
pub struct Renderer {
    pub(super) stage: Stage,
    pub(super) overlays: OverlayDrawer,
    pub(super) frames: Frames,
    pub device: Arc<Device>,
    /// Samples in each pixel.
    pub samples: u32,
    anisotropy: u32,
    is_first_frame: bool,
    /// What a window was last told that it can draw.
    pub drawable: Option<Drawable>,
    motion: Motion,
    /// When loads that have failed are tried again.
    pub retries: Backoff,
    pub stats: Stats,
}

impl Renderer {
    /// Draws and submits one frame, and never waits for the disk. `finish` records what follows the terrain, such as
    /// a panel or a read-back.
    pub fn draw<T>(&mut self, shot: &Shot, canvas: Canvas, finish: impl FnOnce(&mut Frame) -> Result<T>) -> Result<T> {
        self.wait_for_slot()?;
        self.retry_failed_loads(shot);
        self.prepare_frame(shot, canvas.target.formats())?;

        let _span = tracing::info_span!("frame").entered();
        let start = FrameStart::now(&self.device);
        let shot = &self.with_camera_ahead(shot);
        let mut frame = self.frames.begin()?;
        let recorded = self.record(shot, &mut frame, canvas).and_then(|counts| Ok((counts, finish(&mut frame)?)));
        let (counts, result) = match recorded {
            Ok(recorded) => recorded,
            Err(error) => return Err(self.abandon(frame, error)),
        };
        let cpu_time = start.time.elapsed();
        self.frames.submit(frame, canvas.acquired)?;

        self.request_loads(shot);
        self.measure_frame(start, cpu_time, counts);
        self.stage.end_frame();
        Ok(result)
    }

    /// Records the uploads and the surface tiles that the shot's selection admits, and then the picture.
    fn record(&mut self, shot: &Shot, frame: &mut Frame, canvas: Canvas) -> Result<Counts> {
        frame.pools.set_limit(self.stage.budget());
        let selected = frame.pass(UPLOAD_PASS, |frame| self.stage.select(shot, frame));
        self.stage.compose(frame);
        selected?;
        let plan = self.overlays.plan(shot, &self.stage.current.scene, self.stage.has_settled_ground(), frame)?;
        frame.checkpoint()?;

        // The first picture does not wait for the pools, and a still has no frames after it to keep smooth.
        if !self.is_first_frame && !shot.is_still() {
            let StreamedScene { scene, streamer } = &mut self.stage.current;
            scene.reserve_pools(shot, streamer, frame)?;
        }
        let Canvas { target, image, .. } = canvas;
        let shot = &Shot { samples_depth: plan.samples_depth(), ..*shot };
        let mut counts = self.stage.record(shot, frame, target, image)?;
        let ground = DrawnGround { shot, scene: &self.stage.current.scene, target, image };
        self.overlays.record(plan, ground, frame, &mut counts)?;
        Ok(counts)
    }

    /// Gives up a frame that has failed with `error`. Its uploads are still submitted, so the next frame can go on.
    fn abandon(&mut self, frame: Frame, error: Error) -> Error {
        self.stage.forget_abandoned_frame();
        self.overlays.forget_abandoned_frame();
        // If that fails too, the next frame says so. The first error is the one that explains both.
        _ = self.frames.abandon(frame);
        error
    }

    /// The shot, with where its camera will soon be if the caller has not said. With none, nothing is prefetched.
    fn with_camera_ahead(&mut self, shot: &Shot) -> Shot {
        if !self.metadata().access.latency.allows_prefetch() {
            return Shot { camera_ahead: None, ..*shot };
        }
        let camera = shot.chosen_for.camera;
        self.motion.observe(camera, shot.elapsed.into());
        let camera_ahead = shot.camera_ahead.unwrap_or_else(|| self.motion.extrapolate(camera, self.lead_seconds()));
        Shot { camera_ahead: Some(camera_ahead), ..*shot }
    }

    /// How many seconds ahead [`Shot::camera_ahead`] should be.
    pub fn lead_seconds(&self) -> f64 {
        self.metadata().access.latency.lead_seconds()
    }

    /// Lets failed loads be asked for again once their back-off has ended. A still must not depend on the clock.
    fn retry_failed_loads(&mut self, shot: &Shot) {
        if !shot.is_still() && self.retries.take_due(Instant::now()) {
            self.stage.current.scene.forget_failures();
        }
    }

    /// Sets the loader threads to work. This comes after the submission, so that they do not hold the frame up.
    fn request_loads(&mut self, shot: &Shot) {
        // A device that draws on the processor would share it with the loaders, and show its first frame later.
        let leaves_cores_free = self.is_first_frame && self.device.adapter.has_quirks && !shot.is_still();
        if !leaves_cores_free {
            self.stage.request(shot);
        }
        self.is_first_frame = false;
    }

    /// Adds the frame to the statistics, and fits later frames' uploads and composing to the times that it took.
    fn measure_frame(&mut self, start: FrameStart, cpu_time: Duration, counts: Counts) {
        let StreamedScene { scene, streamer } = &mut self.stage.current;
        self.stats.add_recorded(RecordedFrame {
            cpu_time,
            counts,
            late_pipelines: self.device.late_pipelines() - start.late_pipelines,
            calls: self.device.calls.so_far().since(start.calls),
            composed_tiles: scene.take_composed_tiles(),
            is_coarse: scene.is_coarse(),
            is_error_estimated: !scene.terrain.metadata().accuracy.is_exact(),
        });

        let device_ms = self.stats.last_pass_ms(UPLOAD_PASS);
        let processor_ms = scene.upload_time.as_secs_f32() * 1e3;
        streamer.note_upload_time(device_ms.max(processor_ms));
        let compose_ms = self.stats.last_pass_ms(COMPOSE_PASS);
        let frame_ms = self.stats.last_measured.total_ms().unwrap_or(0.0);
        scene.note_compose_time(compose_ms, frame_ms - compose_ms);
        self.stats.note_streaming(streamer);
        self.overlays.shown_names().clone_into(&mut self.stats.labels);
    }

    pub fn new(device: &Arc<Device>, terrain: Arc<dyn Terrain>, options: &DeviceOptions) -> Result<Self> {
        let samples = choose_samples(&device.adapter, options.msaa);
        let anisotropy = choose_anisotropy(&device.adapter, options.anisotropy);
        let mut frames = Frames::new(device)?;
        let budget = options.budget_on(&device.adapter);
        frames.pools.set_limit(budget);
        let current = StreamedScene::new(terrain, budget, anisotropy, &mut frames)?;
        Ok(Self {
            stage: Stage { current, crossfade: None },
            overlays: OverlayDrawer::default(),
            frames,
            device: Arc::clone(device),
            samples,
            anisotropy,
            is_first_frame: true,
            drawable: None,
            motion: Motion::default(),
            retries: Backoff::default(),
            stats: Stats::new(&device.adapter.name),
        })
    }

    pub fn terrain(&self) -> &Arc<dyn Terrain> {
        &self.stage.current.scene.terrain
    }

    pub fn metadata(&self) -> &Metadata {
        self.terrain().metadata()
    }

    /// Draws another terrain from the next frame on.
    pub fn replace_terrain(&mut self, terrain: Arc<dyn Terrain>) -> Result<()> {
        self.wait(0)?;
        self.stage.end_crossfade();
        self.drawable = None;
        self.overlays.forget_results();
        self.stage.current.replace_terrain(terrain, self.anisotropy, &mut self.frames)
    }

    /// Fades to another terrain of the same ground, once that has loaded the view.
    pub fn crossfade_to(&mut self, terrain: Arc<dyn Terrain>) -> Result<()> {
        self.wait_for_slot()?;
        let budget = self.stage.budget() / 2;
        let incoming = StreamedScene::new(terrain, budget, self.anisotropy, &mut self.frames)?;
        self.stage.begin_crossfade(Crossfade::to(incoming, &self.device)?);
        Ok(())
    }

    pub fn is_crossfading(&self) -> bool {
        self.stage.crossfade.is_some()
    }

    /// Takes out of `settings`, with a warning, whatever this device or this terrain cannot do.
    pub fn fit(&self, settings: &mut Settings) {
        for note in settings.fit_to(&self.device.adapter) {
            tracing::warn!("{note}");
        }
        if !self.terrain_allows(settings.mode) {
            tracing::warn!(
                "the {} mode reads every height before it draws, so a draft this large is drawn in the chunked mode",
                settings.mode
            );
            settings.mode = Mode::Chunked;
        }
    }

    /// The methods that can draw this terrain on this device.
    pub fn usable_modes(&self) -> impl Iterator<Item = Mode> {
        let is_usable = |mode: &Mode| mode.lacking(&self.device.adapter).is_none() && self.terrain_allows(*mode);
        Mode::ALL.into_iter().filter(is_usable)
    }

    fn terrain_allows(&self, mode: Mode) -> bool {
        mode == Mode::Chunked || self.metadata().access.affords_all_heights
    }

    /// Whether the image that is drawn to should be one that does not encode sRGB itself.
    pub fn prefers_plain_target(&self, settings: &Settings) -> bool {
        let blends = settings.effects.objects && self.metadata().has_objects;
        self.device.adapter.prefers_plain_target(self.samples, blends)
    }

    /// The files that could not be read since this was last asked. The picture is coarser for them until a later try
    /// succeeds.
    pub fn take_faults(&mut self) -> Vec<Error> {
        let faults = std::mem::take(&mut self.stage.current.streamer.faults);
        if !faults.is_empty() {
            self.retries.fail(Instant::now());
        }
        faults
    }

    /// Fails with the first of [`take_faults`](Self::take_faults), if there is one.
    pub fn check_faults(&mut self) -> Result<()> {
        match self.take_faults().into_iter().next() {
            Some(fault) => Err(fault),
            None => Ok(()),
        }
    }

    /// Whether another frame of the same view would be the same.
    pub fn is_settled(&self) -> bool {
        self.stage.is_settled() && self.overlays.is_settled()
    }

    /// Runs `make`, which allocates outside the caches. While the device has no room for it, the caches give some up.
    pub fn with_room<T>(&mut self, make: impl Fn(&Self) -> Result<T>) -> Result<T> {
        loop {
            match make(self) {
                Err(Error::OutOfMemory) => self.shrink_caches()?,
                made => return made,
            }
        }
    }

    fn shrink_caches(&mut self) -> Result<()> {
        let StreamedScene { scene, streamer } = &mut self.stage.current;
        scene.with_caches(|caches| streamer.give_back(caches))?;

        // What was evicted is freed when the next frame has finished, so an empty one is run.
        let frame = self.frames.begin()?;
        self.frames.submit(frame, None)?;
        self.wait(0)
    }

    /// Waits until a frame can begin at once.
    pub fn wait_for_slot(&mut self) -> Result<()> {
        self.wait(IN_FLIGHT - 1)
    }

    /// Waits until at most `running` frames are unfinished on the device.
    pub fn wait(&mut self, running: usize) -> Result<()> {
        self.frames.wait(running, |measured| self.stats.add_measured(measured))
    }

    /// Leaves the frames that `work` draws out of the statistics.
    pub fn uncounted<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // A frame's device times arrive when it finishes, so the pause must begin and end with none running.
        self.wait(0)?;
        let was_paused = self.stats.is_paused;
        self.stats.is_paused = true;
        let result = work(self).and_then(|result| self.wait(0).map(|()| result));
        self.stats.is_paused = was_paused;
        result
    }
}

/// The readings that a frame's cost is counted from.
#[derive(Clone, Copy)]
struct FrameStart {
    time: Instant,
    /// How many pipelines had so far been built while a frame was being recorded.
    late_pipelines: u64,
    calls: VulkanCalls,
}

impl FrameStart {
    fn now(device: &Device) -> Self {
        Self { time: Instant::now(), late_pipelines: device.late_pipelines(), calls: device.calls.so_far() }
    }
}

fn choose_samples(adapter: &Adapter, wanted: Option<u32>) -> u32 {
    let default = if adapter.has_quirks { 1 } else { GPU_SAMPLES };
    let samples = adapter.samples_up_to(wanted.unwrap_or(default));
    if wanted.is_some_and(|wanted| wanted != samples) {
        tracing::warn!("{} cannot take that many samples a pixel; using `msaa = {samples}`", adapter.name);
    }
    samples
}

fn choose_anisotropy(adapter: &Adapter, wanted: Option<u32>) -> u32 {
    if wanted.is_some_and(|wanted| wanted > 1) && adapter.features.sampler_anisotropy == 0 {
        tracing::warn!("{} has no anisotropic filtering", adapter.name);
    }
    let default = if adapter.has_quirks { 1 } else { GPU_ANISOTROPY };
    wanted.unwrap_or(default)
}
