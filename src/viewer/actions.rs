//! The changes that keys make to the session, where they are more than the flip of a switch.

use super::pilot::KnownMap;
use super::session::Session;
use crate::lod::camera::Camera;
use crate::lod::framing;
use crate::lod::rules::Criterion;
use crate::render::settings::{EXAGGERATIONS, Mode, Style, TOLERANCES};
use crate::terrain::metadata::Metadata;
use std::f64::consts::SQRT_2;

/// The presses of a key that double or halve the exaggeration.
const EXAGGERATION_STEPS_PER_DOUBLING: f64 = 3.0;
/// The presses of a key that take the water from the lowest ground to the highest.
const WATER_STEPS: f64 = 100.0;
/// The fewest grid squares a side that halving leads to. A terrain that began smaller stays as it is.
const MIN_GENERATED_SIZE: u32 = 64;
/// The most grid squares a side that doubling leads to. A terrain that began larger stays as it is.
const MAX_GENERATED_SIZE: u32 = 16384;

pub fn look_down_on_map(session: &mut Session) {
    let metadata = session.drawn_metadata();
    let pilot = &mut session.pilot;
    let fov = pilot.camera.fov;
    pilot.camera = match pilot.camera.ortho_width {
        Some(_) => Camera { fov, ..framing::top_down(&metadata, pilot.size) },
        None => Camera::overhead(&metadata, pilot.size, fov),
    };
}

pub fn switch_lens(session: &mut Session) {
    session.pilot.switch_lens(KnownMap::of(&**session.loader.terrain()));
}

pub fn freeze_or_thaw(session: &mut Session) {
    session.frozen = match session.frozen {
        Some(_) => None,
        None => Some(session.view()),
    };
}

pub fn raise_tolerance(session: &mut Session) {
    set_tolerance(session, session.settings.tolerance * SQRT_2);
}

pub fn lower_tolerance(session: &mut Session) {
    set_tolerance(session, session.settings.tolerance / SQRT_2);
}

fn set_tolerance(session: &mut Session, pixels: f64) {
    session.settings.tolerance = pixels.clamp(*TOLERANCES.start(), *TOLERANCES.end());
}

/// Moves the exaggeration along a logarithmic scale. It is rounded to a whole step, so that it can return to exactly 1.
pub fn step_exaggeration(session: &mut Session, steps: f64) {
    let current_step = (EXAGGERATION_STEPS_PER_DOUBLING * session.settings.exaggeration.log2()).round();
    let exaggeration = ((current_step + steps) / EXAGGERATION_STEPS_PER_DOUBLING).exp2();
    session.settings.exaggeration = exaggeration.clamp(*EXAGGERATIONS.start(), *EXAGGERATIONS.end());
}

/// Raises the water, or lowers it if `steps` is negative. Where there is none, it starts at the lowest ground.
pub fn step_water_level(session: &mut Session, steps: f64) {
    let [low, high] = session.metadata().elevations;
    let range = (high - low).max(session.loader.terrain().grid().spacing);
    let level = session.settings.water_level.unwrap_or(low);
    session.settings.water_level = Some(level + steps * (range / WATER_STEPS));
}

pub fn next_mode(session: &mut Session) {
    session.settings.mode = next_allowed(&Mode::ALL, session.settings.mode, |mode| session.modes.contains(&mode));
}

pub fn next_criterion(session: &mut Session) {
    let settings = &mut session.settings;
    let is_allowed = |criterion| criterion != Criterion::Focus || settings.mode == Mode::Bintree;
    settings.tuning.criterion = next_allowed(&Criterion::ALL, settings.tuning.criterion, is_allowed);
}

pub fn next_style(session: &mut Session) {
    let metadata = session.metadata();
    let current = session.settings.effective_style(metadata);
    let style = next_allowed(&Style::ALL, current, |style| can_show_style(metadata, style));
    session.palettes.choose_style(&mut session.settings, style);
}

/// Shows the natural style, or goes back from it: to the style that it covered, or else to the map's own. If that is
/// natural too, it goes to relief.
pub fn toggle_natural(session: &mut Session) {
    let metadata = session.loader.terrain().metadata();
    let settings = &mut session.settings;
    if !settings.uses_materials(metadata) {
        settings.materials = true;
        return;
    }
    settings.materials = false;
    if settings.style == Some(Style::Natural) {
        settings.style = None;
    }
    if settings.uses_materials(metadata) {
        session.palettes.choose_style(settings, Style::Relief);
    }
}

pub fn next_palette(session: &mut Session) {
    session.palettes.choose_next(&mut session.settings, session.loader.terrain().metadata());
}

pub fn can_show_style(metadata: &Metadata, style: Style) -> bool {
    style != Style::Imagery || metadata.has_imagery
}

pub fn next_seed(session: &mut Session) {
    session.regenerate(|options| options.seed = options.seed.wrapping_add(1));
}

pub fn halve_generated_size(session: &mut Session) {
    session.regenerate(|options| {
        let smallest = options.size.min(MIN_GENERATED_SIZE);
        options.size = (options.size / 2).max(smallest);
    });
}

pub fn double_generated_size(session: &mut Session) {
    session.regenerate(|options| {
        let largest = options.size.max(MAX_GENERATED_SIZE);
        options.size = (options.size * 2).min(largest);
    });
}

/// The first allowed value after `current`, going round `all`. It is `current` if no other is allowed.
fn next_allowed<T: Copy + PartialEq>(all: &[T], current: T, is_allowed: impl Fn(T) -> bool) -> T {
    let following = all.iter().copied().cycle().skip_while(|&value| value != current).skip(1);
    following.take(all.len()).find(|&value| is_allowed(value)).unwrap_or(current)
}
