//! The viewer's event loop: it opens the window, hands out events, and sleeps while there is nothing to draw.

use super::frame::{self, FrameLoop};
use super::input;
use super::keys::Demand;
use super::launch::Launch;
use super::screen::Screen;
use super::session::Session;
use super::title;
use crate::render::stats::Stats;
use crate::support::error::{Error, Result};
use std::time::Instant;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::WindowId;

const NO_DISPLAY: &str = "no display was found (neither DISPLAY nor WAYLAND_DISPLAY leads to one). \
    To draw a picture without one: relievo render MAP -o picture.png";

/// The connection to the window system.
pub struct Display {
    event_loop: EventLoop<()>,
}

impl Display {
    pub fn connect() -> Result<Self> {
        let event_loop = EventLoop::new().map_err(|_| Error::System(NO_DISPLAY.into()))?;
        Ok(Self { event_loop })
    }

    /// Runs the viewer until it is closed, and returns the statistics of its frames.
    pub fn run(self, launch: Launch, session: &mut Session) -> Result<Stats> {
        let mut viewer =
            Viewer { launch, session, screen: None, frames: FrameLoop::default(), outcome: Ok(Stats::default()) };
        let ran = self.event_loop.run_app(&mut viewer);
        viewer.session.loader.close();
        ran.map_err(|cause| Error::System(format!("the connection to the display failed: {cause}")))?;
        viewer.outcome
    }
}

struct Viewer<'a> {
    launch: Launch,
    session: &'a mut Session,
    /// The window, from when the window system allows one until the loop exits.
    screen: Option<Screen>,
    frames: FrameLoop,
    /// What [`Display::run`] returns. The statistics are filled in on exit.
    outcome: Result<Stats>,
}

impl ApplicationHandler for Viewer<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.screen.is_some() {
            return;
        }
        if let Err(fault) = self.open_window(event_loop) {
            self.fail(event_loop, fault);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if event_loop.exiting() {
            return;
        }
        if let Err(fault) = self.handle(event_loop, event) {
            self.fail(event_loop, fault);
        }
    }

    /// Attends to what time alone changes, and sets the alarm for the next such change.
    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let Some(screen) = &self.screen else { return };
        let session = &mut *self.session;
        let now = Instant::now();
        let next_retry = earliest([screen.renderer.retries.due, session.loader.next_retry()]);

        // A background bake sends no events, so it is polled, and the title follows its progress.
        let mut next_poll = None;
        if session.loader.awaits_successor() {
            self.frames.title.update_while_baking(screen, session, now);
            next_poll = Some(now + title::UPDATE_INTERVAL);
        }

        let has_notice_expired = session.notice.as_ref().is_some_and(|notice| notice.until <= now);
        if has_notice_expired {
            session.notice = None;
        }
        let is_retry_due = next_retry.is_some_and(|due| due <= now) && screen.has_area();
        if has_notice_expired || is_retry_due || session.loader.has_successor_ready() {
            screen.window.request_redraw();
        }

        let notice_end = session.notice.as_ref().map(|notice| notice.until);
        let future_retry = next_retry.filter(|&due| due > now);
        event_loop.set_control_flow(match earliest([notice_end, future_retry, next_poll]) {
            Some(alarm) => ControlFlow::WaitUntil(alarm),
            None => ControlFlow::Wait,
        });
    }

    /// Drops the screen, because the surface must go while the window system is still connected.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        let Some(screen) = self.screen.take() else { return };
        if self.outcome.is_ok() {
            self.outcome = screen.into_stats();
        }
    }
}

impl Viewer<'_> {
    fn open_window(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let screen = Screen::new(event_loop, &self.launch, self.session)?;
        let screen = self.screen.insert(screen);
        screen.renderer.fit(&mut self.session.settings);
        screen.window.request_redraw();
        frame::begin_terrain(screen, self.session);
        Ok(())
    }

    fn handle(&mut self, event_loop: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        let Some(screen) = &mut self.screen else { return Ok(()) };
        let recipient = input::offer_to_panel(screen, self.session, &event);
        if matches!(event, WindowEvent::RedrawRequested) {
            self.frames.draw(screen, self.session, &self.launch)?;
            if self.frames.is_finished(&self.launch) {
                event_loop.exit();
            }
            return Ok(());
        }

        match input::apply(self.session, &screen.window, event, recipient) {
            None => {}
            Some(Demand::Redraw) => screen.window.request_redraw(),
            Some(Demand::RedrawWithTitle) => {
                self.frames.title.mark_stale();
                screen.window.request_redraw();
            }
            Some(Demand::Screenshot) => {
                self.frames.request_screenshot(screen, self.session, &self.launch);
                screen.window.request_redraw();
            }
            Some(Demand::Quit) => event_loop.exit(),
        }
        Ok(())
    }

    fn fail(&mut self, event_loop: &ActiveEventLoop, fault: Error) {
        self.outcome = Err(fault);
        event_loop.exit();
    }
}

fn earliest<const N: usize>(times: [Option<Instant>; N]) -> Option<Instant> {
    times.into_iter().flatten().min()
}
