//! What each key does. Symbols go by the character typed, so they work on any layout.

use super::session::Session;
use crate::lod::camera::Camera;
use crate::lod::rules::Criterion;
use crate::render::settings::Mode;
use crate::render::settings::{EXAGGERATIONS, Style, TOLERANCES};
use std::f64::consts::SQRT_2;
use winit::keyboard::{KeyCode, ModifiersState, PhysicalKey};

/// For the help window and for `--help`.
pub const HELP: [(&str, &str); 23] = [
    ("arrows, PageUp, PageDown", "move, rise, sink; with Shift, faster"),
    ("left drag", "orbit the point under the cursor"),
    ("middle or Ctrl+left drag", "pan"),
    ("wheel", "zoom toward the cursor"),
    ("right drag", "look around; with Ctrl, roll"),
    ("r  o", "reset the view; look down on the whole map"),
    ("w  f  l", "wireframe, fog, lighting"),
    ("+  -", "raise, lower the tolerance"),
    ("m", "next level-of-detail method"),
    ("v  n", "next criterion; flat shading (tessellated and bintree)"),
    ("u", "the bintree's focus follows the cursor"),
    ("c  x", "colour by level; freeze detail and culling"),
    ("1  2  3  4  5", "sky, water, shadows, detail, objects"),
    ("g  y", "materials in place of the colour map; next style"),
    ("e  d", "raise, lower the exaggeration"),
    (",  .", "lower, raise the water"),
    ("a", "keep the water moving in a still view"),
    ("t  [  ]", "generated terrain: new seed; halve, double its size"),
    ("p", "save a screenshot, and print the command that repeats it"),
    ("k", "add this pose to the path file"),
    ("Tab", "statistics and settings"),
    ("h", "this help"),
    ("q, Esc", "quit"),
];

/// What a key asks of the window, beyond changing the session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    Redraw,
    Screenshot,
    Quit,
}

fn next<T: Copy + PartialEq>(all: &[T], now: T, is_allowed: impl Fn(T) -> bool) -> T {
    let after = all.iter().copied().cycle().skip_while(|&value| value != now).skip(1);
    after.take(all.len()).find(|&value| is_allowed(value)).unwrap_or(now)
}

/// The character that a key stands for. A shortcut of the system's is none, and a letter of
/// another script is the Latin one at its place on the keyboard.
pub fn typed(character: char, key: PhysicalKey, modifiers: ModifiersState) -> Option<char> {
    if modifiers.control_key() || modifiers.alt_key() || modifiers.super_key() {
        return None;
    }
    match key {
        PhysicalKey::Code(code) if !character.is_ascii() => match code {
            KeyCode::BracketLeft => Some('['),
            KeyCode::BracketRight => Some(']'),
            KeyCode::Comma => Some(','),
            KeyCode::Period => Some('.'),
            _ => format!("{code:?}").strip_prefix("Key")?.chars().next().map(|letter| letter.to_ascii_lowercase()),
        },
        _ => Some(character),
    }
}

/// Keys that step a value go on while they are held. Toggles would flicker.
pub fn repeats(typed: char) -> bool {
    "+=-,.ed".contains(typed)
}

pub fn press(session: &mut Session, typed: char) -> Option<Demand> {
    let settings = &mut session.settings;
    let scaled = |tolerance: f64| tolerance.clamp(*TOLERANCES.start(), *TOLERANCES.end());
    match typed.to_ascii_lowercase() {
        'q' => return Some(Demand::Quit),
        'p' => return Some(Demand::Screenshot),
        'w' => settings.wireframe ^= true,
        'f' => settings.fog ^= true,
        'l' => settings.lighting ^= true,
        'c' => settings.color_by_level ^= true,
        'g' => settings.materials ^= true,
        'y' => {
            let metadata = session.loader.terrain().metadata();
            let style = next(&Style::ALL, settings.effective_style(metadata), |style| {
                style != Style::Imagery || metadata.has_imagery
            });
            (settings.style, settings.materials) = (Some(style), false);
        }
        key @ ('e' | 'd') => {
            // Whole steps lead back to exactly 1.
            let steps = (3.0 * settings.exaggeration.log2()).round() + if key == 'e' { 1.0 } else { -1.0 };
            settings.exaggeration = (steps / 3.0).exp2().clamp(*EXAGGERATIONS.start(), *EXAGGERATIONS.end());
        }
        'n' => settings.tuning.flat ^= true,
        '+' | '=' => settings.tolerance = scaled(settings.tolerance * SQRT_2),
        '-' => settings.tolerance = scaled(settings.tolerance / SQRT_2),
        'm' => settings.mode = next(&Mode::ALL, settings.mode, |mode| session.modes.contains(&mode)),
        'v' => {
            let is_allowed = |criterion| criterion != Criterion::Focus || settings.mode == Mode::Bintree;
            settings.tuning.criterion = next(&Criterion::ALL, settings.tuning.criterion, is_allowed);
        }
        digit @ '1'..='5' => *settings.effects.by_name()[digit as usize - '1' as usize].1 ^= true,
        ',' | '.' => {
            let [low, high] = session.loader.terrain().metadata().elevations;
            let step =
                (high - low).max(session.loader.terrain().grid().spacing) / if typed == '.' { 100.0 } else { -100.0 };
            settings.water_level = Some(settings.water_level.unwrap_or(low) + step);
        }
        'r' => session.go_home(),
        'o' => {
            session.pilot.camera =
                Camera::overhead(&session.drawn_metadata(), session.pilot.size, session.pilot.camera.fov)
        }
        'x' => session.frozen = session.frozen.xor(Some(session.view())),
        'a' => session.keeps_water_moving ^= true,
        'u' => session.focus_follows_cursor ^= true,
        'h' => session.shows_help ^= true,
        '\t' => session.shows_panel ^= true,
        'k' => session.record_pose(),
        't' => session.regenerate(|options| options.seed = options.seed.wrapping_add(1)),
        '[' => session.regenerate(|options| options.size = (options.size / 2).max(options.size.min(64))),
        ']' => session.regenerate(|options| options.size = (options.size * 2).min(options.size.max(16384))),
        _ => return None,
    }
    Some(Demand::Redraw)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortcuts_are_left_alone_and_other_scripts_work() {
        let (w, none) = (PhysicalKey::Code(KeyCode::KeyW), ModifiersState::empty());
        assert_eq!(['w', 'ц', 'ς', 'z'].map(|character| typed(character, w, none)), ['w', 'w', 'w', 'z'].map(Some));
        assert_eq!(
            [ModifiersState::CONTROL, ModifiersState::ALT, ModifiersState::SUPER].map(|held| typed('w', w, held)),
            [None; 3]
        );
        assert_eq!(typed('W', w, ModifiersState::SHIFT), Some('W'));
    }
}
