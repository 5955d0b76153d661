//! The way back from options to flags, for the command that the viewer prints with a screenshot.

use super::device::MIB;
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::options::{BakeOptions, Sea, Voids};
use crate::overlay::file::Overlay;
use crate::overlay::style::{Altitude, OverlayStyle};
use crate::palette::Palette;
use crate::render::settings::{DeviceOptions, Settings};
use crate::support::report::shell_word;
use crate::support::url;
use crate::terrain::metadata::Metadata;
use clap::ValueEnum;
use std::fmt::Display;
use std::path::Path;

/// Flags as they would be typed. Each item is one flag together with its value.
#[derive(Default)]
struct Flags {
    items: Vec<String>,
}

impl Flags {
    fn value(&mut self, name: &str, value: impl Display) {
        self.items.push(format!("--{name} {value}"));
    }

    fn optional(&mut self, name: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.value(name, value);
        }
    }

    fn switch(&mut self, name: &str, is_set: bool) {
        if is_set {
            self.items.push(format!("--{name}"));
        }
    }
}

/// The flags that give this picture of a map: the camera, and whatever is not as the map has it by default.
pub fn view_flags(metadata: &Metadata, view: &View, settings: &Settings, device: &DeviceOptions) -> Vec<String> {
    let camera = &view.camera;
    let mut flags = Flags::default();
    flags.value("eye", with_commas(camera.eye()));
    flags.value("look-at", with_commas(camera.look_at()));
    flags.value("size", format_args!("{}x{}", view.size.x, view.size.y));

    let default_camera = Camera::upright(camera.eye, camera.look_at);
    let defaults = flags_with_defaults(&default_camera, &Settings::for_terrain(metadata), &Default::default());
    let current = flags_with_defaults(camera, settings, device);
    flags.items.extend(current.into_iter().filter(|flag| !defaults.contains(flag)));
    flags.items
}

/// Every flag of a picture that has a default, whether or not its value is the default.
fn flags_with_defaults(camera: &Camera, settings: &Settings, device: &DeviceOptions) -> Vec<String> {
    let mut flags = Flags::default();
    flags.value("up", with_commas(camera.up.to_array()));
    match camera.ortho_width {
        Some(width) => flags.value("ortho", width),
        None => flags.value("fov", camera.fov),
    }

    flags.value("tolerance", settings.tolerance);
    flags.value("mode", settings.mode);
    flags.value("fog-scale", settings.fog_scale);
    flags.value("effects", settings.effects);
    // `--style` and `--materials` cannot be given together, and the materials have no palette.
    if !settings.materials {
        flags.optional("style", settings.style);
        flags.optional("palette", settings.palette.map(palette_argument));
    }
    flags.optional("contours", settings.contours);
    flags.value("exaggeration", settings.exaggeration);
    flags.optional("refraction", settings.curvature.then_some(settings.refraction));
    flags.optional("bands", settings.bands.map(with_commas));
    flags.optional("water-level", settings.water_level);
    flags.optional("sun", settings.sun.map(with_commas));

    let tuning = &settings.tuning;
    flags.optional("criterion", name_of(tuning.criterion));
    flags.value("focus-at", with_commas(tuning.focus));
    flags.optional("distances", tuning.distances.map(with_commas));
    flags.value("levels", with_commas(tuning.levels));

    flags.optional("msaa", device.msaa);
    flags.optional("anisotropy", device.anisotropy);
    flags.optional("budget", device.chosen_budget().map(|budget| budget as f64 / MIB));

    flags.switch("wireframe", settings.wireframe);
    flags.switch("fog", settings.fog);
    flags.switch("no-fog", !settings.fog);
    flags.switch("curvature", settings.curvature);
    flags.switch("no-curvature", !settings.curvature);
    flags.switch("no-lighting", !settings.lighting);
    flags.switch("materials", settings.materials);
    flags.switch("color-by-level", settings.color_by_level);
    flags.switch("no-culling", !settings.culling);
    flags.switch("flat", tuning.flat);
    flags.items
}

/// The flags that drape the colours of these options.
pub fn color_flags(options: &BakeOptions) -> Vec<String> {
    let mut flags = Flags::default();
    for image in options.colors() {
        flags.value("color", quoted(image));
    }
    flags.optional("color-bands", options.color_bands.map(with_commas));
    flags.optional("color-range", options.color_range.map(with_commas));
    flags.items
}

/// The flags that give a draft these options.
pub fn draft_flags(options: &BakeOptions) -> Vec<String> {
    let mut flags = Flags::default();
    flags.switch("draft", true);
    flags.items.extend(color_flags(options));
    flags.optional("at", options.at.map(with_commas));
    flags.optional("radius", options.radius);
    flags.optional("max-zoom", options.max_zoom);
    flags.switch("bulk", options.bulk);
    flags.optional("spacing", options.spacing);
    flags.optional("height-scale", options.height_scale);
    flags.optional("height-offset", options.height_offset);
    flags.optional("error", options.error);
    flags.optional("encoding", options.encoding.and_then(name_of));
    flags.optional("no-data", options.no_data);
    if options.voids != Voids::Auto {
        flags.optional("voids", name_of(options.voids));
    }
    if options.sea != Sea::Auto {
        flags.optional("sea", name_of(options.sea));
    }
    flags.optional("void-elevation", options.void_elevation);
    flags.optional("raw-size", options.raw_size.map(with_commas));
    flags.optional("raw-type", options.raw_type.and_then(name_of));
    flags.optional("byte-order", options.byte_order.and_then(name_of));
    flags.optional("variable", options.variable.as_deref().map(shell_word));
    flags.items
}

/// The flags that draw these overlays in this style.
pub fn overlay_flags(overlays: &[Overlay], style: &OverlayStyle) -> Vec<String> {
    let mut flags = Flags::default();
    for overlay in overlays {
        flags.value("overlay", quoted(overlay.path()));
    }
    let hexadecimal = |[red, green, blue]: [u8; 3]| format!("'#{red:02x}{green:02x}{blue:02x}'");
    flags.optional("line-color", style.line_color.map(hexadecimal));
    flags.optional("line-width", style.line_width);
    if style.altitude != Altitude::Ground {
        flags.optional("altitude", name_of(style.altitude));
    }
    flags.items
}

/// Writes a path as a shell needs it, and without an address's secrets.
pub fn quoted(path: &Path) -> String {
    shell_word(&url::shown(path).to_string_lossy())
}

fn palette_argument(palette: Palette) -> String {
    match palette.path() {
        Some(path) => quoted(path),
        None => palette.to_string(),
    }
}

/// The name that a flag takes for a variant of an enum.
fn name_of(variant: impl ValueEnum) -> Option<String> {
    Some(variant.to_possible_value()?.get_name().to_owned())
}

/// Writes numbers as a flag takes them.
fn with_commas<T: ToString, const N: usize>(numbers: [T; N]) -> String {
    numbers.map(|number| number.to_string()).join(",")
}
