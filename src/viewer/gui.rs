//! Joins egui to the window's events and to the device. What it shows is in `panel`.

use crate::gpu::overlay::GuiPainter;
use crate::support::error::Result;
use winit::event::WindowEvent;
use winit::window::{Theme, Window};

/// One frame of the interface, as triangles that are ready to draw.
pub struct GuiShapes {
    pub primitives: Vec<egui::ClippedPrimitive>,
    pub pixels_per_point: f32,
}

pub struct Gui {
    input: egui_winit::State,
    pub overlay: GuiPainter,
    /// Whether the last layout asked for another frame at once, as an animation does.
    pub wants_repaint: bool,
}

impl Gui {
    pub fn new(window: &Window, overlay: GuiPainter) -> Self {
        let input = egui_winit::State::new(
            egui::Context::default(),
            egui::ViewportId::ROOT,
            window,
            Some(window.scale_factor() as f32),
            Some(Theme::Dark),
            None,
        );
        Self { input, overlay, wants_repaint: true }
    }

    /// Shows an event to egui, and returns whether egui consumed it.
    pub fn offer(&mut self, window: &Window, event: &WindowEvent) -> bool {
        // Keys are kept from egui unless it is editing text, or it would take Tab and the arrows to move its focus.
        if matches!(event, WindowEvent::KeyboardInput { .. }) && !self.input.egui_ctx().egui_wants_keyboard_input() {
            return false;
        }
        let response = self.input.on_window_event(window, event);
        if response.repaint && *event != WindowEvent::RedrawRequested {
            window.request_redraw();
        }
        response.consumed
    }

    /// Runs `show` with the input since the last frame, and uploads the textures that its shapes need.
    pub fn lay_out(&mut self, window: &Window, mut show: impl FnMut(&egui::Context)) -> Result<GuiShapes> {
        let context = self.input.egui_ctx().clone();
        let input = self.input.take_egui_input(window);
        let output = context.run_ui(input, |ui| show(ui.ctx()));

        self.wants_repaint = output.viewport_output.values().any(|viewport| viewport.repaint_delay.is_zero());
        self.input.handle_platform_output(window, output.platform_output);
        self.overlay.update_textures(output.textures_delta)?;
        let pixels_per_point = output.pixels_per_point;
        Ok(GuiShapes { primitives: context.tessellate(output.shapes, pixels_per_point), pixels_per_point })
    }
}
