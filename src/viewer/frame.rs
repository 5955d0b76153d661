//! One frame of the viewer: follow the loader, move the camera, draw, and decide whether another frame is needed.

use super::launch::{FlightPath, Launch};
use super::screen::{FrameTime, Presentation, Screen};
use super::screenshot;
use super::session::Session;
use super::title::{Activity, Title};
use crate::loading::TerrainEvent;
use crate::lod::camera::Camera;
use crate::storage::web::pause;
use crate::support::error::Result;
use glam::Vec3Swizzles;
use std::time::Instant;

/// The seconds by which the first frame after a rest is taken to follow the one before it.
const NOMINAL_FRAME_SECONDS: f32 = 1.0 / 60.0;
/// The most seconds by which one frame advances the camera and the water, however long it took.
const LONGEST_FRAME_SECONDS: f32 = 0.25;

/// What is carried from one frame to the next.
#[derive(Default)]
pub struct FrameLoop {
    pub title: Title,
    presented_count: u64,
    /// When the last frame began, unless the view has rested since.
    last_start: Option<Instant>,
    /// The clock of the water and of a flight. It runs only while frames are drawn, so neither jumps.
    water_seconds: f64,
    /// Whether the opening flight has been cut short.
    has_left_path: bool,
    /// Whether a screenshot is to be saved as soon as the view has loaded.
    is_screenshot_pending: bool,
}

impl FrameLoop {
    /// Draws a frame, and asks the window for another unless the view has come to rest.
    pub fn draw(&mut self, screen: &mut Screen, session: &mut Session, launch: &Launch) -> Result<()> {
        let start = Instant::now();
        let elapsed = self.seconds_since_last_frame(start);
        self.follow_loader(screen, session)?;
        self.has_left_path |= launch.path.as_ref().is_some_and(|path| path.gives_way_to(session));
        session.collect_errands();
        let is_camera_busy = self.move_camera(screen, session, launch, elapsed);
        self.water_seconds += f64::from(elapsed);

        let camera_ahead = self.camera_on_path_after(screen.renderer.lead_seconds(), launch, elapsed);
        let time = FrameTime { water_seconds: self.water_seconds as f32, elapsed, camera_ahead };
        if screen.present(session, time)? == Presentation::Skipped {
            self.last_start = None;
            // A window with no area sends an event when it has one again.
            if screen.has_area() {
                screen.window.request_redraw();
            }
            return Ok(());
        }
        self.presented_count += 1;
        screen.renderer.stats.add_frame(start.elapsed(), launch.started.elapsed());

        if let Some(event) = session.loader.after_frame(&mut screen.renderer) {
            session.follow(&event);
        }
        session.modes.clear();
        session.modes.extend(screen.renderer.usable_modes());

        if is_camera_busy || needs_another_frame(screen, session, launch) {
            self.last_start = Some(start);
            screen.window.request_redraw();
            self.title.update_after_frame(screen, session, Activity::Busy, start);
        } else {
            self.last_start = None;
            screen.renderer.wait(0)?;
            self.title.update_after_frame(screen, session, Activity::AtRest, start);
        }

        if self.is_screenshot_pending && screen.renderer.is_settled() {
            self.is_screenshot_pending = false;
            screenshot::save(&mut screen.renderer, session, launch);
        }
        Ok(())
    }

    /// Whether the last frame that was asked for has been drawn.
    pub fn is_finished(&self, launch: &Launch) -> bool {
        launch.frame_limit.is_some_and(|limit| self.presented_count >= limit)
    }

    /// Saves a screenshot. If the terrain is slow to read, that is put off until the view has loaded, so that frames
    /// go on in the meantime.
    pub fn request_screenshot(&mut self, screen: &mut Screen, session: &mut Session, launch: &Launch) {
        if session.metadata().access.latency.is_short() {
            screenshot::save(&mut screen.renderer, session, launch);
        } else {
            self.is_screenshot_pending = true;
        }
    }

    fn seconds_since_last_frame(&self, now: Instant) -> f32 {
        match self.last_start {
            Some(last_start) => (now - last_start).as_secs_f32().min(LONGEST_FRAME_SECONDS),
            None => NOMINAL_FRAME_SECONDS,
        }
    }

    /// Lets the loader change the terrain, and fits the session to the change.
    fn follow_loader(&mut self, screen: &mut Screen, session: &mut Session) -> Result<()> {
        let Some(event) = session.loader.before_frame(&mut screen.renderer)? else { return Ok(()) };
        session.follow(&event);
        if matches!(event, TerrainEvent::Replaced { .. }) {
            // The flight was planned over other ground.
            self.has_left_path = true;
            begin_terrain(screen, session);
        }
        Ok(())
    }

    /// The opening flight, until it is over.
    fn path_in_flight<'a>(&self, launch: &'a Launch) -> Option<&'a FlightPath> {
        launch
            .path
            .as_ref()
            .filter(|path| !self.has_left_path && !path.is_over(self.presented_count, self.water_seconds))
    }

    /// Where the path will have taken the camera after `seconds`, if frames go on taking `elapsed` each.
    fn camera_on_path_after(&self, seconds: f64, launch: &Launch, elapsed: f32) -> Option<Camera> {
        let frame = self.presented_count.saturating_add((seconds / f64::from(elapsed)).ceil() as u64);
        Some(self.path_in_flight(launch)?.moment(frame, self.water_seconds + seconds).camera)
    }

    /// Moves the camera along the path and by the keys that are held. Returns whether it needs another frame.
    fn move_camera(&self, screen: &mut Screen, session: &mut Session, launch: &Launch, seconds: f32) -> bool {
        let moment = self.path_in_flight(launch).map(|path| path.moment(self.presented_count, self.water_seconds));
        screen.renderer.set_marker(moment.and_then(|moment| moment.marker));
        if let Some(moment) = moment {
            session.pilot.camera = moment.camera;
        }
        let settings = &session.settings;
        let water_level = if settings.effects.water { settings.water_level } else { None };
        session.pilot.curvature = settings.earth_curvature();
        let is_pilot_busy =
            session.pilot.advance(session.loader.terrain(), water_level, settings.space(), seconds.into());
        is_pilot_busy || moment.is_some()
    }
}

/// Whether anything but the camera keeps the view from resting.
fn needs_another_frame(screen: &Screen, session: &Session, launch: &Launch) -> bool {
    launch.frame_limit.is_some()
        || session.keeps_water_moving
        || session.overlays.is_busy()
        || session.ruler.is_busy()
        || session.loader.replacement_progress().is_some()
        // The wait is counted down on the screen.
        || pause::current().is_some()
        || !screen.renderer.is_settled()
        || screen.wants_frame(session)
}

/// Makes ready for the first frame of a terrain.
pub fn begin_terrain(screen: &mut Screen, session: &Session) {
    // Reading the ground now lets the very first frame be above it. The renderer reports what cannot be read.
    let _ = session.loader.terrain().ground().height_at(session.pilot.camera.eye.xz());
    screen.needs_warm_up = true;
}
