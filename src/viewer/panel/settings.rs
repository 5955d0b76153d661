//! The lower part of the panel: the controls that change the settings. Each group of them is a function, and
//! [`detail`] and [`picture`] list the groups from top to bottom.

use super::clock;
use super::widgets::slider;
use crate::lod::rules::Criterion;
use crate::render::settings::{Mode, Settings, Style};
use crate::render::shading::{atmosphere, bands};
use crate::terrain::curvature::REFRACTIONS;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use crate::viewer::actions;
use crate::viewer::palettes::{self, PaletteChoices};
use crate::viewer::session::Session;
use egui::Ui;

/// About how many contour lines span the map's elevations when contours are turned on.
const CONTOUR_COUNT: f64 = 20.0;
/// The least range of elevations, in metres, that contours are fitted to. A flat map would get an interval of zero.
const MIN_CONTOURED_RANGE: f64 = 0.1;

/// The controls for the level of detail. `modes` are the methods that can be chosen.
pub fn detail(ui: &mut Ui, settings: &mut Settings, modes: &[Mode]) {
    ui.horizontal(|ui| {
        for &mode in modes {
            ui.selectable_value(&mut settings.mode, mode, mode.to_string());
        }
    });
    ui.add(slider(&mut settings.tolerance, 0.25..=64.0, "tolerance, px").logarithmic(true));
    if settings.mode != Mode::Chunked {
        ui.horizontal(|ui| tuning(ui, settings));
    }
    ui.horizontal(|ui| {
        ui.checkbox(&mut settings.wireframe, "wireframe");
        ui.checkbox(&mut settings.color_by_level, "levels");
        ui.checkbox(&mut settings.culling, "culling");
    });
}

/// The controls for how the ground is projected.
pub fn projection(ui: &mut Ui, session: &mut Session) {
    ui.horizontal(|ui| {
        let mut is_orthographic = session.pilot.camera.ortho_width.is_some();
        if ui.checkbox(&mut is_orthographic, "orthographic").changed() {
            actions::switch_lens(session);
        }
        ui.checkbox(&mut session.settings.curvature, "curvature");
    });
    if session.settings.curvature {
        ui.add(slider(&mut session.settings.refraction, REFRACTIONS, "refraction"));
    }
}

/// The controls for how the picture looks.
pub fn picture(ui: &mut Ui, session: &mut Session) {
    let settings = &mut session.settings;
    let metadata = session.loader.terrain().metadata();

    ui.horizontal_wrapped(|ui| effect_switches(ui, settings));
    ui.horizontal(|ui| style_buttons(ui, settings, metadata, &session.palettes));
    if settings.effective_style(metadata).has_palette() {
        ui.horizontal_wrapped(|ui| palette_buttons(ui, settings, metadata, &mut session.palettes));
    }
    contour_switch(ui, settings, metadata);
    if let Some(interval) = &mut settings.contours {
        ui.add(slider(interval, 0.1..=1000.0, "contours, m").logarithmic(true));
    }
    ui.add(slider(&mut settings.exaggeration, 0.25..=50.0, "exaggeration").logarithmic(true));
    ui.add_enabled(settings.fog, slider(&mut settings.fog_scale, 0.1..=10.0, "fog density, times").logarithmic(true));
    sun_sliders(ui, settings, metadata);
    clock::show(ui, settings, &mut session.moment, metadata.place.as_ref());
    water_slider(ui, settings, metadata);
    ui.checkbox(&mut session.keeps_water_moving, "keep the water moving");
    if settings.uses_materials(metadata) {
        band_sliders(ui, settings, metadata);
    }
}

/// The controls that only the tessellated and bintree methods heed.
fn tuning(ui: &mut Ui, settings: &mut Settings) {
    let tuning = &mut settings.tuning;
    ui.selectable_value(&mut tuning.criterion, Criterion::Error, "error");
    ui.selectable_value(&mut tuning.criterion, Criterion::Distance, "distance");
    if settings.mode == Mode::Bintree {
        ui.selectable_value(&mut tuning.criterion, Criterion::Focus, "focus");
    }
    ui.checkbox(&mut tuning.flat, "flat");
}

fn effect_switches(ui: &mut Ui, settings: &mut Settings) {
    ui.checkbox(&mut settings.fog, "fog");
    ui.checkbox(&mut settings.lighting, "lighting");
    for (name, is_on) in settings.effects.by_name() {
        ui.checkbox(is_on, name);
    }
}

fn style_buttons(ui: &mut Ui, settings: &mut Settings, metadata: &Metadata, choices: &PaletteChoices) {
    ui.label("style");
    for style in Style::ALL {
        if !actions::can_show_style(metadata, style) {
            continue;
        }
        let is_current = settings.effective_style(metadata) == style;
        if ui.selectable_label(is_current, style.to_string()).clicked() {
            choices.choose_style(settings, style);
        }
    }
}

fn palette_buttons(ui: &mut Ui, settings: &mut Settings, metadata: &Metadata, choices: &mut PaletteChoices) {
    ui.label("palette").on_hover_text("Drop a file from GDAL, QGIS or GMT on the window to add it.");
    let style = settings.effective_style(metadata);
    let current = if palettes::is_own(style, settings.palette) { None } else { settings.palette };
    for palette in choices.offered(style) {
        if ui.selectable_label(palette == current, palettes::label(style, palette)).clicked() {
            choices.choose(settings, metadata, palette);
        }
    }
}

fn contour_switch(ui: &mut Ui, settings: &mut Settings, metadata: &Metadata) {
    let mut has_contours = settings.contours.is_some();
    if ui.checkbox(&mut has_contours, "contours").changed() {
        settings.contours = has_contours.then(|| fitted_contour_interval(metadata));
    }
}

/// The power of ten, in metres, that comes nearest to giving [`CONTOUR_COUNT`] lines.
fn fitted_contour_interval(metadata: &Metadata) -> f64 {
    let [low, high] = metadata.elevations;
    let range = (high - low).max(MIN_CONTOURED_RANGE);
    10f64.powf((range / CONTOUR_COUNT).log10().round())
}

/// The sun stays the map's own until one of its sliders is moved.
fn sun_sliders(ui: &mut Ui, settings: &mut Settings, metadata: &Metadata) {
    let [mut azimuth, mut elevation] = atmosphere::sun_angles(&metadata.environment, settings);
    let azimuth_slider = ui.add(slider(&mut azimuth, 0.0..=360.0, "sun azimuth"));
    let elevation_slider = ui.add(slider(&mut elevation, -10.0..=90.0, "sun elevation"));
    if azimuth_slider.changed() || elevation_slider.changed() {
        settings.sun = Some([azimuth, elevation]);
    }
}

fn water_slider(ui: &mut Ui, settings: &mut Settings, metadata: &Metadata) {
    let [low, high] = metadata.elevations;
    let mut level = settings.water_level.unwrap_or(low);
    if ui.add(slider(&mut level, low..=high, "water level, m")).changed() {
        settings.water_level = Some(level);
    }
}

/// The sliders for the true elevations at which the materials begin.
fn band_sliders(ui: &mut Ui, settings: &mut Settings, metadata: &Metadata) {
    let [low, high] = metadata.elevations;
    let mut elevations = bands::bands(&MapToDrawn::IDENTITY.apply(metadata), &MapToDrawn::IDENTITY.apply(&*settings));
    let mut has_changed = false;
    for (elevation, label) in elevations.iter_mut().zip(["grass from, m", "rock from, m", "snow from, m"]) {
        let response = ui.add(slider(elevation, low..=high, label));
        has_changed |= response.changed();
    }
    if has_changed {
        elevations.sort_by(f64::total_cmp);
        settings.bands = Some(elevations);
    }
}
