//! Maps in, pictures out. Every test here that opens a Vulkan device has validation on, and any message fails it.
//!
//! `kit` explains how a picture is checked. `scripts/test-drivers` runs these tests on other drivers, and lists by
//! name those that it leaves out.

#[path = "../common/mod.rs"]
mod common;
mod kit;
mod server;

mod commands;
mod devices;
mod drafts;
mod effects;
mod export;
mod faults;
mod films;
mod geometry;
mod holes;
mod input;
mod lenses;
mod library;
mod mutation;
mod objects;
mod overlay_drawing;
mod overlay_flags;
mod packed;
mod palettes;
mod pictures;
mod places;
mod released;
mod relief;
mod shading;
mod streaming;
mod surfaces;
mod tiles;
mod web;
#[cfg(target_os = "linux")]
mod window;
