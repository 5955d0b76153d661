//! The window, and all that draws to it.

use super::launch::Launch;
use super::panel;
use super::session::Session;
use crate::gpu::commands::Use;
use crate::gpu::device::Device;
use crate::gpu::format::Formats;
use crate::gpu::instance::{Instance, Messages};
use crate::gpu::overlay::Overlay;
use crate::gpu::surface::Surface;
use crate::gpu::swapchain::Swapchain;
use crate::gpu::target::Target;
use crate::render::renderer::{Canvas, Renderer};
use crate::render::shot::Shot;
use crate::support::error::{Error, Result};
use ash::vk;
use glam::UVec2;
use raw_window_handle::HasDisplayHandle;
use std::sync::Arc;
use winit::dpi::{LogicalSize, PhysicalSize, Size};
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

/// A surface that is lost again this many times with no frame between is given up.
const SURFACE_TRIES: u32 = 3;

/// Made when something is first shown over the picture.
struct Gui {
    input: egui_winit::State,
    overlay: Overlay,
    wants_repaint: bool,
}

pub struct Screen {
    gui: Option<Gui>,
    target: Option<Target>,
    /// `None` only while it is being replaced.
    swapchain: Option<Swapchain>,
    pub renderer: Renderer,
    present_mode: vk::PresentModeKHR,
    messages: Option<Messages>,
    surface_losses: u32,
    pub window: Arc<Window>,
}

fn window_size(UVec2 { x, y }: UVec2, is_in_pixels: bool) -> Size {
    if is_in_pixels { PhysicalSize::new(x, y).into() } else { LogicalSize::new(x, y).into() }
}

impl Screen {
    pub fn new(event_loop: &ActiveEventLoop, launch: &Launch, session: &Session) -> Result<Self> {
        let size = window_size(session.pilot.size, launch.is_size_in_pixels);
        let window = event_loop.create_window(Window::default_attributes().with_title("Relievo").with_inner_size(size));
        let window = Arc::new(window.map_err(|cause| Error::System(format!("cannot open a window: {cause}")))?);
        let display = window.display_handle().map_err(|_| Error::SurfaceLost)?.as_raw();
        let messages = launch.device.validate.then(|| launch.messages.clone());
        let instance = Instance::for_display(display, messages.as_ref())?;
        let surface = Surface::new(&instance, &window)?;
        let device = Device::new(&instance, launch.device.device.as_deref(), Some(&surface))?;
        Ok(Self {
            gui: None,
            target: None,
            swapchain: Some(Swapchain::new(&device, surface, launch.present_mode)?),
            renderer: Renderer::new(&device, Arc::clone(session.loader.terrain()), &launch.device)?,
            present_mode: launch.present_mode,
            messages,
            surface_losses: 0,
            window,
        })
    }

    pub fn size(&self) -> UVec2 {
        let PhysicalSize { width, height } = self.window.inner_size();
        UVec2::new(width, height)
    }

    /// Whether the panel or the swapchain needs another frame.
    pub fn wants_frame(&self, session: &Session) -> bool {
        let is_stale = self.swapchain.as_ref().is_none_or(Swapchain::is_stale) && self.size().min_element() > 0;
        is_stale || session.has_overlay() && self.gui.as_ref().is_some_and(|gui| gui.wants_repaint)
    }

    /// Shows an event to the panel, and gives whether the panel took it.
    pub fn offer(&mut self, session: &Session, event: &WindowEvent) -> bool {
        let Some(gui) = self.gui.as_mut().filter(|_| session.has_overlay()) else { return false };
        // egui would take Tab and the arrows to move its focus.
        if matches!(event, WindowEvent::KeyboardInput { .. }) && !gui.input.egui_ctx().egui_wants_keyboard_input() {
            return false;
        }
        let response = gui.input.on_window_event(&self.window, event);
        if response.repaint && *event != WindowEvent::RedrawRequested {
            self.window.request_redraw();
        }
        response.consumed
    }

    /// Draws and presents a frame, `elapsed` seconds after the last. False if there was nothing to draw to.
    pub fn present(&mut self, session: &mut Session, time: f32, elapsed: f32) -> Result<bool> {
        match self.try_present(session, time, elapsed) {
            Err(Error::SurfaceLost) if self.surface_losses < SURFACE_TRIES => {
                tracing::warn!("the window's surface was lost; making a new one");
                self.surface_losses += 1;
                (self.gui, self.target, self.swapchain) = (None, None, None);
                let device = &self.renderer.device;
                self.swapchain =
                    Some(Swapchain::new(device, Surface::new(&device.instance, &self.window)?, self.present_mode)?);
                self.window.request_redraw();
                Ok(false)
            }
            result => result,
        }
    }

    fn try_present(&mut self, session: &mut Session, time: f32, elapsed: f32) -> Result<bool> {
        let plain = self.renderer.prefers_plain_target(&session.settings);
        let format = self.swapchain.as_mut().ok_or(Error::SurfaceLost)?.prefer(plain);
        self.gui.take_if(|gui| gui.overlay.format != format);
        let shapes = session.has_overlay().then(|| self.lay_out_gui(session, format)).transpose()?;
        self.renderer.fit(&mut session.settings);
        // Before the wait, so that the device works meanwhile.
        self.renderer.prepare(&session.settings, Formats { color: Some(format), samples: self.renderer.samples })?;
        self.renderer.wait_for_slot()?;
        let (size, is_paced) = (self.size(), self.swapchain.as_ref().is_some_and(Swapchain::is_paced));
        let Some(acquired) = self.swapchain.as_mut().ok_or(Error::SurfaceLost)?.acquire(size)? else {
            return Ok(false);
        };
        let image = acquired.image;
        let target = match self.target.take().filter(|target| target.output_shape == image.shape) {
            Some(target) => target,
            None => self
                .renderer
                .with_room(|renderer| Target::new(&renderer.device, image.shape, renderer.samples, false))?,
        };
        let target = &*self.target.insert(target);
        session.pilot.size = target.size();
        let shot = Shot::moving(session.view(), &session.settings, time, elapsed);
        let shot = Shot { chosen_for: session.frozen.unwrap_or(shot.view), ..shot };
        self.renderer.draw(&shot, Canvas { target, image, acquired: Some(&acquired) }, |frame| {
            if let (Some(gui), Some((shapes, scale))) = (&mut self.gui, &shapes) {
                frame.pass(c"panel", |frame| gui.overlay.draw(&frame.commands, image, *scale, shapes))?;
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
        Ok(true)
    }

    fn lay_out_gui(&mut self, session: &mut Session, format: vk::Format) -> Result<(Vec<egui::ClippedPrimitive>, f32)> {
        let _span = tracing::info_span!("panel").entered();
        let gui = match &mut self.gui {
            Some(gui) => gui,
            absent => {
                let (scale, theme) = (Some(self.window.scale_factor() as f32), Some(winit::window::Theme::Dark));
                let input = egui_winit::State::new(
                    Default::default(),
                    egui::ViewportId::ROOT,
                    &self.window,
                    scale,
                    theme,
                    None,
                );
                absent.insert(Gui { input, overlay: Overlay::new(&self.renderer.device, format)?, wants_repaint: true })
            }
        };
        let (context, messages) = (gui.input.egui_ctx().clone(), self.messages.as_ref().map(Messages::count));
        let input = gui.input.take_egui_input(&self.window);
        let output = context.run_ui(input, |ui| panel::show(ui.ctx(), session, &self.renderer.stats, messages));
        gui.wants_repaint = output.viewport_output.values().any(|viewport| viewport.repaint_delay.is_zero());
        gui.input.handle_platform_output(&self.window, output.platform_output);
        gui.overlay.update_textures(output.textures_delta)?;
        Ok((context.tessellate(output.shapes, output.pixels_per_point), output.pixels_per_point))
    }
}
