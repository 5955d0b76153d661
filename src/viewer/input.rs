//! Applies the window's events to the session: the keyboard, the mouse and dropped files.

use super::keys::{self, Demand, Stroke};
use super::pilot::KnownMap;
use super::screen::Screen;
use super::session::Session;
use crate::lod::rules::Criterion;
use glam::DVec2;
use winit::event::{KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{Key, NamedKey};
use winit::window::Window;

/// The logical pixels of smooth scrolling, as from a touchpad, that count as one notch of a wheel.
const PIXELS_PER_NOTCH: f64 = 50.0;

/// The part of the window that an event is meant for.
#[derive(Clone, Copy, PartialEq)]
pub enum Recipient {
    Panel,
    Picture,
}

/// Shows an event to the panel. A drag that began on the picture keeps its events when it crosses the panel.
pub fn offer_to_panel(screen: &mut Screen, session: &Session, event: &WindowEvent) -> Recipient {
    let is_consumed = screen.offer_to_gui(session, event);
    if is_consumed && !session.pilot.is_dragging() { Recipient::Panel } else { Recipient::Picture }
}

/// Changes the session as an event asks, and returns what is left for the event loop to do.
pub fn apply(session: &mut Session, window: &Window, event: WindowEvent, recipient: Recipient) -> Option<Demand> {
    let is_for_picture = recipient == Recipient::Picture;
    match event {
        WindowEvent::CloseRequested | WindowEvent::Destroyed => Some(Demand::Quit),
        WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Occluded(false) => {
            Some(Demand::Redraw)
        }
        WindowEvent::DroppedFile(path) => {
            session.open_dropped(path);
            Some(Demand::Redraw)
        }
        // A release counts even if the panel took it, or else the key would stay held.
        WindowEvent::KeyboardInput { event, is_synthetic: false, .. }
            if is_for_picture || !event.state.is_pressed() =>
        {
            apply_key(session, &event)
        }
        WindowEvent::ModifiersChanged(modifiers) => {
            session.pilot.modifiers = modifiers.state();
            None
        }
        WindowEvent::MouseInput { button, state, .. } if is_for_picture => {
            if state.is_pressed() {
                session.pilot.start_drag(KnownMap::of(&**session.loader.terrain()), button);
                session.ruler.clicks.press(button);
                return None;
            }
            session.pilot.end_drag(button);
            let was_click = session.ruler.clicks.release(button);
            if was_click { apply_click(session, button) } else { None }
        }
        WindowEvent::MouseWheel { delta, .. } if is_for_picture => {
            session.pilot.zoom(KnownMap::of(&**session.loader.terrain()), notches(delta, window));
            Some(Demand::Redraw)
        }
        WindowEvent::CursorMoved { position, .. } => {
            move_cursor(session, DVec2::new(position.x, position.y), window.scale_factor())
        }
        WindowEvent::Focused(false) => {
            session.pilot.release_all();
            None
        }
        _ => None,
    }
}

fn apply_click(session: &mut Session, button: MouseButton) -> Option<Demand> {
    match button {
        MouseButton::Left => session.ruler.add(session.view(), session.settings),
        MouseButton::Right => session.ruler.clear(),
        _ => return None,
    }
    Some(Demand::Redraw)
}

fn apply_key(session: &mut Session, event: &KeyEvent) -> Option<Demand> {
    if let Key::Named(key) = event.logical_key {
        let is_flying_key = session.pilot.apply_key(key, event.state);
        if is_flying_key {
            return Some(Demand::RedrawWithTitle);
        }
    }
    if !event.state.is_pressed() {
        return None;
    }
    let modifiers = session.pilot.modifiers;
    let character = match &event.logical_key {
        Key::Named(NamedKey::Escape) => 'q',
        // Alt+Tab is the window system's shortcut.
        Key::Named(NamedKey::Tab) if !modifiers.alt_key() => '\t',
        Key::Character(text) => keys::typed(text.chars().next()?, event.physical_key, modifiers)?,
        _ => return None,
    };
    let stroke = if event.repeat { Stroke::Repeat } else { Stroke::First };
    keys::press(session, character, stroke)
}

fn notches(delta: MouseScrollDelta, window: &Window) -> f64 {
    match delta {
        MouseScrollDelta::LineDelta(_, lines) => lines.into(),
        MouseScrollDelta::PixelDelta(pixels) => pixels.y / (PIXELS_PER_NOTCH * window.scale_factor()),
    }
}

/// `cursor` is in physical pixels from the window's top left.
fn move_cursor(session: &mut Session, cursor: DVec2, scale_factor: f64) -> Option<Demand> {
    session.ruler.clicks.move_cursor(cursor, scale_factor);
    let pilot = &mut session.pilot;
    pilot.move_cursor(KnownMap::of(&**session.loader.terrain()), cursor, scale_factor);
    pilot.start_probe(session.loader.terrain());

    let tuning = &mut session.settings.tuning;
    let moves_focus = session.focus_follows_cursor && tuning.criterion == Criterion::Focus;
    if moves_focus {
        tuning.focus = (cursor / pilot.size.as_dvec2()).into();
    }
    (moves_focus || pilot.is_dragging()).then_some(Demand::Redraw)
}
