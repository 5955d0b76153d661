//! The window: events in, frames out. A frame is drawn only when something has changed.

mod controls;
pub mod keys;
pub mod launch;
mod legend;
mod panel;
mod pilot;
mod screen;
pub mod session;

use crate::loading::TerrainEvent;
use crate::lod::flight;
use crate::lod::rules::Criterion;
use crate::render::offscreen::Outputs;
use crate::render::shot::Shot;
use crate::render::stats::Stats;
use crate::support::error::{Error, Result};
use crate::support::{files, report};
use glam::{DVec2, Vec3Swizzles};
use keys::Demand;
use launch::Launch;
use screen::Screen;
use session::Session;
use std::time::{Duration, Instant};
use winit::application::ApplicationHandler;
use winit::event::{KeyEvent, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::WindowId;

/// The time that the first frame after a rest is taken to follow its last by.
const NOMINAL_FRAME: f32 = 1.0 / 60.0;
const LONGEST_FRAME: f32 = 0.25;
const TITLE_INTERVAL: Duration = Duration::from_millis(250);
const PIXELS_A_NOTCH: f64 = 50.0;

/// The connection to the window system.
pub struct Display(EventLoop<()>);

impl Display {
    pub fn connect() -> Result<Self> {
        let advice = "no display was found (neither DISPLAY nor WAYLAND_DISPLAY leads to one). \
            To draw a picture without one: relievo render MAP -o picture.png";
        EventLoop::new().map(Self).map_err(|_| Error::System(advice.into()))
    }

    /// Runs the viewer until it is closed.
    pub fn run(self, launch: Launch, session: &mut Session) -> Result<Stats> {
        let mut viewer = Viewer {
            launch,
            session,
            screen: None,
            outcome: Ok(Stats::default()),
            frames: 0,
            wants_screenshot: false,
            clock: Clock::default(),
        };
        let ran = self.0.run_app(&mut viewer);
        viewer.session.loader.close();
        ran.map_err(|cause| Error::System(format!("the connection to the display failed: {cause}"))).and(viewer.outcome)
    }
}

#[derive(Default)]
struct Clock {
    /// When the last frame began, unless the view has rested since.
    last_frame: Option<Instant>,
    last_title: Option<Instant>,
    /// Runs only while frames are drawn, so the water never jumps.
    water_seconds: f64,
}

struct Viewer<'a> {
    launch: Launch,
    session: &'a mut Session,
    screen: Option<Screen>,
    outcome: Result<Stats>,
    frames: u64,
    /// It waits until the view has loaded, so that frames go on while a server is slow.
    wants_screenshot: bool,
    clock: Clock,
}

impl ApplicationHandler for Viewer<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.screen.is_none() {
            let started = self.start(event_loop);
            self.go_on_if(started.map(|()| true), event_loop);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if let Some(mut screen) = self.screen.take_if(|_| !event_loop.exiting()) {
            let handled = self.handle(&mut screen, event);
            self.screen = Some(screen);
            self.go_on_if(handled, event_loop);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let (Some(screen), now) = (&self.screen, Instant::now()) else { return };
        let retry = [screen.renderer.retries.due, self.session.loader.next_retry()].into_iter().flatten().min();
        let awaits_successor = self.session.loader.awaits_successor();
        if awaits_successor && self.clock.last_title.is_some_and(|last| last.elapsed() >= TITLE_INTERVAL) {
            self.clock.last_title = Some(now);
            screen.window.set_title(&title(self.session, &screen.renderer.stats, true));
        }
        if self.session.notice.take_if(|notice| notice.until <= now).is_some()
            || retry.is_some_and(|due| due <= now) && screen.size().min_element() > 0
            || self.session.loader.has_successor_ready()
        {
            screen.window.request_redraw();
        }
        let wakings = [
            self.session.notice.as_ref().map(|notice| notice.until),
            retry.filter(|&due| due > now),
            awaits_successor.then(|| now + TITLE_INTERVAL),
        ];
        event_loop
            .set_control_flow(wakings.into_iter().flatten().min().map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    /// The surface must go while the window system is still connected.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(mut screen) = self.screen.take().filter(|_| self.outcome.is_ok()) {
            self.outcome = screen.renderer.wait(0).map(|()| std::mem::take(&mut screen.renderer.stats));
        }
    }
}

impl Viewer<'_> {
    fn go_on_if(&mut self, result: Result<bool>, event_loop: &ActiveEventLoop) {
        if !matches!(result, Ok(true)) {
            self.outcome = result.map(|_| Stats::default());
            event_loop.exit();
        }
    }

    fn start(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let screen = self.screen.insert(Screen::new(event_loop, &self.launch, self.session)?);
        screen.renderer.fit(&mut self.session.settings);
        screen.window.request_redraw();
        warm_up(screen, self.session)
    }

    /// False to quit.
    fn handle(&mut self, screen: &mut Screen, event: WindowEvent) -> Result<bool> {
        let session = &mut *self.session;
        let is_taken = screen.offer(session, &event) && !session.pilot.is_dragging();
        let (pilot, ground) = (&mut session.pilot, session.loader.terrain().ground());
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return Ok(false),
            WindowEvent::RedrawRequested => return self.frame(screen),
            WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Occluded(false) => {}
            WindowEvent::DroppedFile(path) => session.open_dropped(path),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if !is_taken || !event.state.is_pressed() => {
                match self.key(&event) {
                    Some(Demand::Quit) => return Ok(false),
                    Some(Demand::Screenshot) if !self.session.metadata().access.latency.is_short() => {
                        self.wants_screenshot = true
                    }
                    Some(Demand::Screenshot) => self.screenshot(screen),
                    Some(Demand::Redraw) => self.clock.last_title = None,
                    None => return Ok(true),
                }
            }
            WindowEvent::MouseWheel { delta, .. } if !is_taken => match delta {
                MouseScrollDelta::LineDelta(_, lines) => pilot.wheel(ground, lines.into()),
                MouseScrollDelta::PixelDelta(pixels) => {
                    pilot.wheel(ground, pixels.y / (PIXELS_A_NOTCH * screen.window.scale_factor()))
                }
            },
            WindowEvent::CursorMoved { position, .. } => {
                let cursor = DVec2::new(position.x, position.y);
                pilot.move_cursor(cursor, screen.window.scale_factor());
                pilot.start_probe(session.loader.terrain());
                let tuning = &mut session.settings.tuning;
                if session.focus_follows_cursor && tuning.criterion == Criterion::Focus {
                    tuning.focus = (cursor / pilot.size.as_dvec2()).into();
                } else if !pilot.is_dragging() {
                    return Ok(true);
                }
            }
            other => {
                match other {
                    WindowEvent::MouseInput { button, state, .. } if !is_taken => {
                        pilot.button(ground, button, state.is_pressed())
                    }
                    WindowEvent::ModifiersChanged(modifiers) => pilot.modifiers = modifiers.state(),
                    WindowEvent::Focused(false) => pilot.let_go(),
                    _ => {}
                }
                return Ok(true);
            }
        }
        screen.window.request_redraw();
        Ok(true)
    }

    fn key(&mut self, event: &KeyEvent) -> Option<Demand> {
        let typed = match &event.logical_key {
            Key::Named(key) if self.session.pilot.key(*key, event.state.is_pressed()) => return Some(Demand::Redraw),
            Key::Named(NamedKey::Escape) => 'q',
            Key::Named(NamedKey::Tab) if !self.session.pilot.modifiers.alt_key() => '\t',
            Key::Character(text) => {
                keys::typed(text.chars().next()?, event.physical_key, self.session.pilot.modifiers)?
            }
            _ => return None,
        };
        let counts = event.state.is_pressed() && (!event.repeat || keys::repeats(typed));
        counts.then(|| keys::press(self.session, typed)).flatten()
    }

    /// False once the last frame that was asked for is drawn.
    fn frame(&mut self, screen: &mut Screen) -> Result<bool> {
        let (session, start) = (&mut *self.session, Instant::now());
        let elapsed =
            self.clock.last_frame.map_or(NOMINAL_FRAME, |last| (start - last).as_secs_f32().min(LONGEST_FRAME));
        if let Some(event) = session.loader.before_frame(&mut screen.renderer)? {
            session.follow(&event);
            if matches!(event, TerrainEvent::Replaced { .. }) {
                warm_up(screen, session)?;
            }
        }
        let flight = self.launch.flight.as_ref().filter(|(_, frames)| self.frames < *frames);
        if let Some((poses, frames)) = flight {
            session.pilot.camera = flight::frame(poses, self.frames, *frames);
        }
        let water = session.settings.water_level.filter(|_| session.settings.effects.water);
        let is_flying =
            session.pilot.advance(session.loader.terrain(), water, session.settings.space(), elapsed.into())
                || flight.is_some();
        self.clock.water_seconds += f64::from(elapsed);
        if screen.present(session, self.clock.water_seconds as f32, elapsed)? {
            self.frames += 1;
            screen.renderer.stats.add_frame(start.elapsed(), self.launch.started.elapsed());
        } else {
            // A window with no area sends an event when it has one again.
            self.clock.last_frame = None;
            if screen.size().min_element() > 0 {
                screen.window.request_redraw();
            }
            return Ok(true);
        }
        if let Some(event) = session.loader.after_frame(&mut screen.renderer) {
            session.follow(&event);
        }
        session.modes.clear();
        session.modes.extend(screen.renderer.usable_modes());
        let is_restless = self.launch.frames.is_some()
            || session.keeps_water_moving
            || session.loader.replacement_progress().is_some();
        let is_busy = is_restless || is_flying || !screen.renderer.is_settled() || screen.wants_frame(session);
        self.clock.last_frame = is_busy.then_some(start);
        if is_busy {
            screen.window.request_redraw();
        } else {
            screen.renderer.wait(0)?;
        }
        if !is_busy || self.clock.last_title.is_none_or(|last| last.elapsed() > TITLE_INTERVAL) {
            self.clock.last_title = Some(start);
            screen.window.set_title(&title(session, &screen.renderer.stats, is_busy));
        }
        if screen.renderer.is_settled() && std::mem::take(&mut self.wants_screenshot) {
            self.screenshot(screen);
        }
        Ok(self.launch.frames.is_none_or(|frames| self.frames < frames))
    }

    /// Draws the view as `render` would, so that the printed command gives the same picture.
    fn screenshot(&mut self, screen: &mut Screen) {
        let (renderer, path) = (&mut screen.renderer, files::unused_name("relievo", "png"));
        let shot = Shot::still(self.session.view(), &self.session.settings);
        let captured = renderer.uncounted(|renderer| {
            if renderer.metadata().access.latency.is_short() {
                renderer.settle_despite_faults(&shot)?;
            }
            renderer.capture(&shot, Outputs::Color)
        });
        let command = (self.launch.describe)(self.session, &self.launch.device);
        let saved = captured.and_then(|capture| capture.picture.save(&path));
        if let Err(fault) = saved.and_then(|()| (self.launch.print)(&format!("{command} -o {}", path.display()))) {
            self.session.fail(fault);
        }
    }
}

fn warm_up(screen: &mut Screen, session: &mut Session) -> Result<()> {
    // Reading the ground now lets the very first frame be above it. The renderer reports what cannot be read.
    let place = session.pilot.camera.eye.xz();
    let _ = session.loader.terrain().ground().height_at(place);
    screen.renderer.warm_up(&Shot::still(session.view(), &session.settings))
}

fn title(session: &Session, stats: &Stats, is_busy: bool) -> String {
    let (name, settings) = (report::one_line(&session.metadata().name), &session.settings);
    let (ms, triangles) = (stats.frame_ms.recent(), stats.last_triangles());
    let state = if session.frozen.is_some() { " | frozen" } else { "" };
    let rest = if is_busy || session.loader.awaits_successor() { "" } else { " | at rest" };
    let draft = session.draft_state().map_or(String::new(), |state| format!(" | draft: {state}"));
    format!(
        "Relievo: {name}{draft} | {ms:.1} ms | {triangles} triangles | tolerance {:.2} px | {}{state}{rest}",
        settings.tolerance, settings.mode
    )
}
