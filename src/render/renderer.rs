//! Runs frames: waits for a slot, selects, draws, submits, and keeps the statistics.

use super::bindings::Bindings;
use super::methods::Mode;
use super::scene::{Scene, Shot};
use super::settings::{DeviceOptions, Settings};
use super::stats::Stats;
use super::streamer::Streamer;
use crate::gpu::Device;
use crate::gpu::adapter::Adapter;
use crate::gpu::frames::{Frame, Frames, IN_FLIGHT};
use crate::gpu::memory::Image;
use crate::gpu::swapchain::Acquired;
use crate::gpu::target::Target;
use crate::lod::view::View;
use crate::map::survey::Survey;
use crate::support::error::{Error, Result};
use crate::support::report;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A whole morph takes this long, but never fewer frames than one over the largest step.
const MORPH_SECONDS: f32 = 0.3;
const LARGEST_MORPH_STEP: f32 = 0.1;
/// How long a start waits for the first tiles before it shows grey ground in their place.
const FIRST_TILES: Duration = Duration::from_millis(60);

impl<'a> Shot<'a> {
    /// A frame with no history: morphs have ended and the water is at rest.
    pub fn still(view: View, settings: &'a Settings) -> Self {
        Self { view, chosen_for: view, settings, morph_step: None, time: 0.0 }
    }

    /// A frame `elapsed` seconds after the last one.
    pub fn moving(view: View, settings: &'a Settings, time: f32, elapsed: f32) -> Self {
        let morph_step = Some((elapsed / MORPH_SECONDS).clamp(1e-4, LARGEST_MORPH_STEP));
        Self { morph_step, time, ..Self::still(view, settings) }
    }
}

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
    pub device: Arc<Device>,
    pub samples: u32,
    anisotropy: u32,
    pub stats: Stats,
}

impl Renderer {
    pub fn new(device: &Arc<Device>, survey: Arc<Survey>, options: &DeviceOptions) -> Result<Self> {
        let adapter = &device.adapter;
        let samples = adapter.samples_up_to(options.msaa.unwrap_or(if adapter.is_cpu() { 1 } else { 4 }));
        if options.msaa.is_some_and(|wanted| wanted != samples) {
            report::warn(format_args!(
                "{} cannot take that many samples a pixel; using --msaa {samples}",
                adapter.name
            ));
        }
        let anisotropy = options.anisotropy.unwrap_or(if adapter.is_cpu() { 1 } else { 8 });
        if options.anisotropy.is_some_and(|wanted| wanted > 1) && adapter.features.sampler_anisotropy == 0 {
            report::warn(format_args!("{} has no anisotropic filtering", adapter.name));
        }
        let (mut frames, mut streamer) = (Frames::new(device)?, Streamer::new(options.budget)?);
        let scene = open_scene(device, &mut frames, &mut streamer, survey, anisotropy)?;
        Ok(Self {
            scene,
            frames,
            streamer,
            device: Arc::clone(device),
            samples,
            anisotropy,
            stats: Stats::new(&adapter.name),
        })
    }

    pub fn survey(&self) -> &Arc<Survey> {
        &self.scene.survey
    }

    /// Draws another map from now on.
    pub fn open(&mut self, survey: Arc<Survey>) -> Result<()> {
        self.wait(0)?;
        self.scene = open_scene(&self.device, &mut self.frames, &mut self.streamer, survey, self.anisotropy)?;
        Ok(())
    }

    /// Takes out of `settings`, with a warning, whatever this device cannot do.
    pub fn fit(&self, settings: &mut Settings) {
        fit(&self.device.adapter, settings).iter().for_each(report::warn);
    }

    /// Whether the image that is drawn to should be one that does not encode sRGB itself.
    pub fn prefers_plain_target(&self, settings: &Settings) -> bool {
        let blends = settings.effects.objects && self.survey().map.manifest.assets_dir.is_some();
        self.device.adapter.prefers_plain_target(self.samples, blends)
    }

    /// Files that could not be read since this was last asked. The picture is coarser for them.
    pub fn take_faults(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.streamer.faults)
    }

    /// Fails with the first of [`take_faults`](Self::take_faults), if there is one.
    pub fn check_faults(&mut self) -> Result<()> {
        self.take_faults().into_iter().next().map_or(Ok(()), Err)
    }

    /// Whether another frame of the same view would be the same.
    pub fn is_settled(&self) -> bool {
        self.scene.is_settled() && self.streamer.is_settled()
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

    /// Loads the least that a first frame needs.
    pub fn warm_up(&mut self, shot: &Shot) -> Result<()> {
        let start = Instant::now();
        self.load_until(shot, false, |this| {
            this.scene.is_complete() && (this.scene.has_first_tiles() || start.elapsed() > FIRST_TILES)
        })
    }

    /// Loads all that the view needs. Loading goes in lock-step, so the result is the same every time.
    pub fn settle(&mut self, shot: &Shot) -> Result<()> {
        self.streamer.relax();
        self.load_until(shot, true, Self::is_settled)
    }

    fn load_until(&mut self, shot: &Shot, with_effects: bool, is_done: impl Fn(&Self) -> bool) -> Result<()> {
        let _span = tracing::info_span!("load").entered();
        let shot = Shot { morph_step: None, ..*shot };
        loop {
            self.wait_for_slot()?;
            let mut frame = self.frames.begin()?;
            self.scene.select(&shot, &mut self.streamer, &mut frame, true)?;
            frame.submit(None)?;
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
        let _span = tracing::info_span!("frame").entered();
        let start = Instant::now();
        let mut frame = self.frames.begin()?;
        frame.pass(c"uploads", |frame| self.scene.select(shot, &mut self.streamer, frame, false))?;
        let counts = self.scene.draw(shot, &mut frame, canvas.target, canvas.image)?;
        let result = finish(&mut frame)?;
        let cpu = start.elapsed();
        frame.submit(canvas.acquired)?;
        self.scene.request(shot, &mut self.streamer, true);
        self.stats.add_recorded(cpu, counts);
        self.stats.note_streaming(&self.streamer);
        Ok(result)
    }
}

fn open_scene(
    device: &Arc<Device>,
    frames: &mut Frames,
    streamer: &mut Streamer,
    survey: Arc<Survey>,
    anisotropy: u32,
) -> Result<Scene> {
    streamer.relax();
    streamer.faults.clone_from(&survey.damage);
    let mut frame = frames.begin()?;
    let scene = Scene::new(survey, Bindings::new(device, anisotropy)?, Mode::Chunked, &mut frame)?;
    frame.submit(None).map(|()| scene)
}

/// Gives a line for each thing that it takes out.
fn fit(adapter: &Adapter, settings: &mut Settings) -> Vec<String> {
    let mut notes = Vec::new();
    if settings.wireframe && adapter.features.fill_mode_non_solid == 0 {
        settings.wireframe = false;
        notes.push(format!("{} cannot draw lines, so there is no wireframe", adapter.name));
    }
    if let Some(feature) = settings.mode.lacking(adapter) {
        notes.push(format!(
            "{} has no {feature}, so the chunked mode is used in place of the {}",
            adapter.name, settings.mode
        ));
        settings.mode = Mode::Chunked;
    }
    if settings.mode == Mode::Tessellated && settings.tuning.flat && adapter.features.geometry_shader == 0 {
        settings.tuning.flat = false;
        notes.push(format!("{} has no geometry shaders, so the tessellated mode is lit smoothly", adapter.name));
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::Map;

    #[test]
    fn a_missing_feature_costs_that_feature_alone() {
        let map = Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
        let mut wanted = Settings { mode: Mode::Tessellated, wireframe: true, ..Settings::for_map(&map) };
        wanted.tuning.flat = true;
        let fitted = |[lines, tessellation, geometry]: [u32; 3]| {
            let (mut adapter, mut settings) = (Adapter::default(), wanted);
            adapter.features.fill_mode_non_solid = lines;
            (adapter.features.tessellation_shader, adapter.features.geometry_shader) = (tessellation, geometry);
            (fit(&adapter, &mut settings).len(), settings.wireframe, settings.mode, settings.tuning.flat)
        };
        assert_eq!(fitted([1, 1, 1]), (0, true, Mode::Tessellated, true));
        assert_eq!(fitted([0, 1, 1]), (1, false, Mode::Tessellated, true));
        assert_eq!(fitted([1, 0, 1]), (1, true, Mode::Chunked, true));
        assert_eq!(fitted([1, 1, 0]), (1, true, Mode::Tessellated, false));
    }
}
