//! The window: events in, frames out. A frame is drawn only when something has changed.
//!
//! `event_loop` is the place to start reading. It passes the keyboard and the mouse to `input`, which changes the
//! `session`, and has `frame` draw the session to the `screen`.
//!
//! A key is a row of the table in `keys`. A control of the panel belongs in `panel/settings`, and a figure in
//! `panel/statistics`.

mod actions;
mod errand;
pub mod event_loop;
mod frame;
mod gui;
mod input;
pub mod keys;
pub mod launch;
pub mod overlays;
mod palettes;
mod panel;
mod pilot;
mod ruler;
mod screen;
mod screenshot;
pub mod session;
mod title;
