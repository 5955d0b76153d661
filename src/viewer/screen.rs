//! The window, and all that draws to it: the swapchain, the renderer and the interface over the picture.

use super::gui::{Gui, GuiShapes};
use super::launch::Launch;
use super::panel;
use super::session::Session;
use crate::gpu::builder::Build;
use crate::gpu::commands::Use;
use crate::gpu::device::Device;
use crate::gpu::format::Formats;
use crate::gpu::instance::{Instance, Messages};
use crate::gpu::memory::ImageShape;
use crate::gpu::overlay::GuiPainter;
use crate::gpu::surface::Surface;
use crate::gpu::swapchain::Swapchain;
use crate::gpu::target::Target;
use crate::lod::camera::Camera;
use crate::overlay::placed::{PlacedLine, PlacedOverlay};
use crate::render::drawable::Drawable;
use crate::render::renderer::{Canvas, Renderer};
use crate::render::shot::Shot;
use crate::render::stats::Stats;
use crate::support::error::{Error, Result};
use ash::vk;
use glam::UVec2;
use raw_window_handle::HasDisplayHandle;
use std::sync::Arc;
use std::time::Duration;
use winit::dpi::{LogicalSize, PhysicalSize, Size};
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

/// A surface that is lost again this many times with no frame between is given up.
const MAX_SURFACE_LOSSES: u32 = 3;
/// With nothing that can be drawn yet, events are read this often, which is twice in a frame at 60 Hz.
const PIPELINE_WAIT: Duration = Duration::from_millis(8);

/// The clocks that a frame is drawn by.
#[derive(Clone, Copy)]
pub struct FrameTime {
    /// The time that the water's ripples are drawn at.
    pub water_seconds: f32,
    /// The seconds since the last frame.
    pub elapsed: f32,
    /// Where the camera will soon be, if it is on a path.
    pub camera_ahead: Option<Camera>,
}

/// What came of trying to draw a frame.
#[derive(Clone, Copy, PartialEq)]
pub enum Presentation {
    Presented,
    /// There was no image to draw to, or no pipeline to draw with.
    Skipped,
}

/// What the next interface will draw with.
struct IncomingOverlay {
    format: vk::Format,
    build: Build<GuiPainter>,
}

/// The fields are dropped in this order, so the window outlives what draws to it.
pub struct Screen {
    /// The interface, which is made when something is first shown over the picture.
    gui: Option<Gui>,
    incoming_overlay: Option<IncomingOverlay>,
    /// The attachments that go with the swapchain's images.
    target: Option<Target>,
    /// It is `None` only while it is being replaced.
    swapchain: Option<Swapchain>,
    pub renderer: Renderer,
    present_mode: vk::PresentModeKHR,
    /// The validation layer's messages, if the layer is on.
    messages: Option<Messages>,
    /// How many times the surface has been lost since a frame was presented.
    surface_losses: u32,
    /// Whether the terrain has yet to load what its first frame needs.
    pub needs_warm_up: bool,
    /// Whether the last frame was drawn with earlier settings than the session's.
    has_old_settings: bool,
    /// The overlays that the renderer was last given, unless they were hidden.
    drawn_overlays: Option<Arc<PlacedOverlay>>,
    /// The lines of the measurement that it was last given.
    drawn_ruler: Arc<[PlacedLine]>,
    pub window: Arc<Window>,
}

impl Screen {
    pub fn new(event_loop: &ActiveEventLoop, launch: &Launch, session: &Session) -> Result<Self> {
        let window = Arc::new(open_window(event_loop, launch, session.pilot.size)?);
        let display = window.display_handle().map_err(|_| Error::SurfaceLost)?.as_raw();
        let messages = launch.device.validate.then(|| launch.messages.clone());
        let instance = Instance::for_display(display, messages.as_ref())?;
        let surface = Surface::new(&instance, &window)?;
        let device = Device::new(&instance, launch.device.device.as_deref(), Some(&surface))?;
        Ok(Self {
            gui: None,
            incoming_overlay: None,
            target: None,
            swapchain: Some(Swapchain::new(&device, surface, launch.present_mode)?),
            renderer: Renderer::new(&device, Arc::clone(session.loader.terrain()), &launch.device)?,
            present_mode: launch.present_mode,
            messages,
            surface_losses: 0,
            needs_warm_up: true,
            has_old_settings: false,
            drawn_overlays: None,
            drawn_ruler: Arc::default(),
            window,
        })
    }

    /// Closes the window, after waiting for the last frames so that their times are counted.
    pub fn into_stats(mut self) -> Result<Stats> {
        self.renderer.wait(0)?;
        Ok(std::mem::take(&mut self.renderer.stats))
    }

    fn size(&self) -> UVec2 {
        let size = self.window.inner_size();
        UVec2::new(size.width, size.height)
    }

    /// Whether there is anything to draw to. A minimised window may have no area.
    pub fn has_area(&self) -> bool {
        self.size().min_element() > 0
    }

    /// Whether the swapchain, the interface or a change of settings needs another frame.
    pub fn wants_frame(&self, session: &Session) -> bool {
        let is_swapchain_stale = self.swapchain.as_ref().is_none_or(Swapchain::is_stale) && self.has_area();
        let is_gui_stale = session.has_interface() && self.gui.as_ref().is_none_or(|gui| gui.wants_repaint);
        is_swapchain_stale || is_gui_stale || self.has_old_settings
    }

    /// Shows an event to the interface if that has a window open, and returns whether it consumed the event.
    pub fn offer_to_gui(&mut self, session: &Session, event: &WindowEvent) -> bool {
        match &mut self.gui {
            Some(gui) if session.has_windows() => gui.offer(&self.window, event),
            _ => false,
        }
    }

    /// Draws and presents a frame. If the surface has been lost, it makes a new one for the next frame.
    pub fn present(&mut self, session: &mut Session, time: FrameTime) -> Result<Presentation> {
        match self.try_present(session, time) {
            Err(Error::SurfaceLost) if self.surface_losses < MAX_SURFACE_LOSSES => {
                self.replace_surface()?;
                Ok(Presentation::Skipped)
            }
            result => result,
        }
    }

    fn replace_surface(&mut self) -> Result<()> {
        tracing::warn!("the window's surface was lost; making a new one");
        self.surface_losses += 1;
        self.gui = None;
        self.target = None;
        self.swapchain = None;
        // The new surface may offer other formats.
        self.renderer.drawable = None;

        let device = &self.renderer.device;
        let surface = Surface::new(&device.instance, &self.window)?;
        self.swapchain = Some(Swapchain::new(device, surface, self.present_mode)?);
        self.window.request_redraw();
        Ok(())
    }

    fn try_present(&mut self, session: &mut Session, time: FrameTime) -> Result<Presentation> {
        // The panel may change the settings, so it comes first.
        let mut gui_shapes = self.lay_out_gui(session)?;
        self.pass_on_overlays(session);
        self.renderer.fit(&mut session.settings);
        session.settings = session.settings.for_camera(&session.pilot.camera);
        let Some(Drawable { settings, formats }) = self.prepare(session)? else {
            self.renderer.device.builder.wait_at_most(PIPELINE_WAIT);
            return Ok(Presentation::Skipped);
        };
        let format = formats.color.ok_or(Error::SurfaceLost)?;
        if self.gui.as_ref().is_none_or(|gui| gui.overlay.format != format) {
            self.gui = self.take_overlay(format)?.map(|overlay| Gui::new(&self.window, overlay));
            gui_shapes = self.lay_out_gui(session)?;
        }
        self.has_old_settings = settings != session.settings;
        if self.needs_warm_up {
            self.needs_warm_up = false;
            self.renderer.warm_up(&Shot::still(session.view(), &settings))?;
        }
        self.renderer.wait_for_slot()?;

        let size = self.size();
        let swapchain = self.swapchain.as_mut().ok_or(Error::SurfaceLost)?;
        swapchain.set_format(format);
        let is_paced = swapchain.is_paced();
        let Some(acquired) = swapchain.acquire(size)? else { return Ok(Presentation::Skipped) };
        let image = acquired.image;
        let target = fit_target(&mut self.target, &mut self.renderer, image.shape)?;
        session.pilot.size = target.size();

        let mut shot = Shot::moving(session.view(), &settings, time.water_seconds, time.elapsed);
        match session.frozen {
            Some(frozen) => shot.chosen_for = frozen,
            None => shot.camera_ahead = time.camera_ahead,
        }
        self.renderer.draw(&shot, Canvas { target, image, acquired: Some(&acquired) }, |frame| {
            if let Some(gui) = &mut self.gui
                && let Some(shapes) = &gui_shapes
            {
                frame.pass(c"panel", |frame| {
                    gui.overlay.draw(&frame.commands, image, shapes.pixels_per_point, &shapes.primitives)
                })?;
            }
            frame.commands.transition(image, Use::ColorTarget, Use::Present);
            Ok(())
        })?;

        // On Wayland this holds the next frame until the display is ready for it.
        if is_paced {
            self.window.pre_present_notify();
        }
        acquired.present()?;
        self.surface_losses = 0;
        Ok(Presentation::Presented)
    }

    /// Gives the renderer whatever has changed of the overlays and the measurement.
    fn pass_on_overlays(&mut self, session: &Session) {
        let shown = session.overlays.is_shown.then_some(&session.overlays.placed);
        if shown.map(Arc::as_ptr) != self.drawn_overlays.as_ref().map(Arc::as_ptr) {
            self.drawn_overlays = shown.cloned();
            self.renderer.set_overlays(self.drawn_overlays.as_slice());
        }
        if !Arc::ptr_eq(&self.drawn_ruler, &session.ruler.lines) {
            self.drawn_ruler = Arc::clone(&session.ruler.lines);
            self.renderer.set_sketch(&self.drawn_ruler);
        }
        self.renderer.set_overlay_scale(self.window.scale_factor() as f32);
    }

    /// Starts to build the pipelines that the session needs, and says what can be drawn meanwhile.
    fn prepare(&mut self, session: &Session) -> Result<Option<Drawable>> {
        let prefers_plain = self.renderer.prefers_plain_target(&session.settings);
        let format = self.swapchain.as_ref().ok_or(Error::SurfaceLost)?.best_format(prefers_plain);

        let has_overlay = self.gui.as_ref().is_some_and(|gui| gui.overlay.format == format)
            || self.incoming_overlay.as_ref().is_some_and(|incoming| incoming.format == format);
        if session.has_interface() && !has_overlay {
            let build = GuiPainter::build(&self.renderer.device, format)?;
            self.incoming_overlay = Some(IncomingOverlay { format, build });
        }
        let formats = Formats { color: Some(format), samples: self.renderer.samples };
        self.renderer.prepare_in_background(&session.settings, formats)
    }

    /// The incoming overlay, if it has been built and draws to this format.
    fn take_overlay(&mut self, format: vk::Format) -> Result<Option<GuiPainter>> {
        let ready = self.incoming_overlay.take_if(|incoming| incoming.format == format && incoming.build.is_done());
        ready.map(|incoming| incoming.build.finish()).transpose()
    }

    /// The shapes of the interface, if the session shows one and it has been made.
    fn lay_out_gui(&mut self, session: &mut Session) -> Result<Option<GuiShapes>> {
        let Some(gui) = self.gui.as_mut().filter(|_| session.has_interface()) else { return Ok(None) };
        let _span = tracing::info_span!("panel").entered();
        let validation_messages = self.messages.as_ref().map(Messages::count);
        let show = |context: &_| panel::show(context, session, &self.renderer.stats, validation_messages);
        gui.lay_out(&self.window, show).map(Some)
    }
}

fn open_window(event_loop: &ActiveEventLoop, launch: &Launch, size: UVec2) -> Result<Window> {
    let size: Size = if launch.is_size_in_pixels {
        PhysicalSize::new(size.x, size.y).into()
    } else {
        LogicalSize::new(size.x, size.y).into()
    };
    let attributes = Window::default_attributes().with_title("Relievo").with_inner_size(size);
    event_loop.create_window(attributes).map_err(|cause| Error::System(format!("cannot open a window: {cause}")))
}

/// Returns the target in `slot`, after making it anew unless it suits images of this shape.
fn fit_target<'a>(slot: &'a mut Option<Target>, renderer: &mut Renderer, shape: ImageShape) -> Result<&'a Target> {
    // The old target goes first, so that its memory can serve the new one.
    if slot.as_ref().is_some_and(|target| target.output_shape != shape) {
        *slot = None;
    }
    match slot {
        Some(target) => Ok(target),
        absent => {
            let keeps_depth = false;
            let target =
                renderer.with_room(|renderer| Target::new(&renderer.device, shape, renderer.samples, keeps_depth))?;
            Ok(absent.insert(target))
        }
    }
}
