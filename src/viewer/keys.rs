//! The table of controls: what each key does, and what the help says of it.
//!
//! Keys go by the character that is typed, so that symbols work on any layout. The keys that fly and the mouse are
//! the pilot's, and have only their help here.

use super::actions;
use super::session::Session;
use winit::keyboard::{KeyCode, ModifiersState, PhysicalKey};

/// Every control, in the order of the help window and of `--help`.
pub const CONTROLS: &[Control] = &[
    Control { input: "arrows, PageUp, PageDown", effect: "move, rise, sink; with Shift, faster", keys: &[] },
    Control { input: "left drag", effect: "orbit the point under the cursor", keys: &[] },
    Control { input: "middle or Ctrl+left drag", effect: "pan", keys: &[] },
    Control { input: "wheel", effect: "zoom toward the cursor", keys: &[] },
    Control { input: "right drag", effect: "look around; with Ctrl, roll", keys: &[] },
    Control { input: "left click", effect: "measure to this point", keys: &[] },
    Control {
        input: "z  s",
        effect: "take back a measured point; clear them, as a right click does",
        keys: &[once('z', |session| session.ruler.remove_last()), once('s', |session| session.ruler.clear())],
    },
    Control {
        input: "i",
        effect: "hide the overlays, and show them",
        keys: &[toggle('i', |session| &mut session.overlays.is_shown)],
    },
    Control {
        input: "r  o",
        effect: "reset the view; look down on the whole map",
        keys: &[once('r', Session::go_home), once('o', actions::look_down_on_map)],
    },
    Control {
        input: "j  6",
        effect: "orthographic camera; the Earth's curvature",
        keys: &[once('j', actions::switch_lens), toggle('6', |session| &mut session.settings.curvature)],
    },
    Control {
        input: "w  f  l",
        effect: "wireframe, fog, lighting",
        keys: &[
            toggle('w', |session| &mut session.settings.wireframe),
            toggle('f', |session| &mut session.settings.fog),
            toggle('l', |session| &mut session.settings.lighting),
        ],
    },
    Control {
        input: "+  -",
        effect: "raise, lower the tolerance",
        keys: &[
            repeating('+', actions::raise_tolerance),
            repeating('=', actions::raise_tolerance),
            repeating('-', actions::lower_tolerance),
        ],
    },
    Control { input: "m", effect: "next level-of-detail method", keys: &[once('m', actions::next_mode)] },
    Control {
        input: "v  n",
        effect: "next criterion; flat shading (tessellated and bintree)",
        keys: &[once('v', actions::next_criterion), toggle('n', |session| &mut session.settings.tuning.flat)],
    },
    Control {
        input: "u",
        effect: "the bintree's focus follows the cursor",
        keys: &[toggle('u', |session| &mut session.focus_follows_cursor)],
    },
    Control {
        input: "c  x",
        effect: "colour by level; freeze detail and culling",
        keys: &[toggle('c', |session| &mut session.settings.color_by_level), once('x', actions::freeze_or_thaw)],
    },
    Control {
        input: "1  2  3  4  5",
        effect: "sky, water, shadows, detail, objects",
        keys: &[
            toggle('1', |session| &mut session.settings.effects.sky),
            toggle('2', |session| &mut session.settings.effects.water),
            toggle('3', |session| &mut session.settings.effects.shadows),
            toggle('4', |session| &mut session.settings.effects.detail),
            toggle('5', |session| &mut session.settings.effects.objects),
        ],
    },
    Control {
        input: "g  y  b",
        effect: "the natural style, and back; next style; next palette",
        keys: &[once('g', actions::toggle_natural), once('y', actions::next_style), once('b', actions::next_palette)],
    },
    Control {
        input: "e  d",
        effect: "raise, lower the exaggeration",
        keys: &[
            repeating('e', |session| actions::step_exaggeration(session, 1.0)),
            repeating('d', |session| actions::step_exaggeration(session, -1.0)),
        ],
    },
    Control {
        input: ",  .",
        effect: "lower, raise the water",
        keys: &[
            repeating(',', |session| actions::step_water_level(session, -1.0)),
            repeating('.', |session| actions::step_water_level(session, 1.0)),
        ],
    },
    Control {
        input: "a",
        effect: "keep the water moving in a still view",
        keys: &[toggle('a', |session| &mut session.keeps_water_moving)],
    },
    Control {
        input: "t  [  ]",
        effect: "generated terrain: new seed; halve, double its size",
        keys: &[
            once('t', actions::next_seed),
            once('[', actions::halve_generated_size),
            once(']', actions::double_generated_size),
        ],
    },
    Control {
        input: "p",
        effect: "save a screenshot, and print the command that repeats it",
        keys: &[demand('p', Demand::Screenshot)],
    },
    Control { input: "k", effect: "add this pose to the path file", keys: &[once('k', Session::record_pose)] },
    Control {
        input: "Tab",
        effect: "statistics and settings",
        keys: &[toggle('\t', |session| &mut session.shows_panel)],
    },
    Control { input: "h", effect: "this help", keys: &[toggle('h', |session| &mut session.shows_help)] },
    Control { input: "q, Esc", effect: "quit", keys: &[demand('q', Demand::Quit)] },
];

/// A line of the help, with the keys that it describes.
pub struct Control {
    /// The keys or the gesture, as the help names them.
    pub input: &'static str,
    pub effect: &'static str,
    keys: &'static [KeyBinding],
}

struct KeyBinding {
    /// The character that is typed. A letter is given in lower case.
    character: char,
    action: Action,
}

#[derive(Clone, Copy)]
enum Action {
    /// Flips a switch. Holding the key does no more, since the switch would flicker.
    Toggle(fn(&mut Session) -> &mut bool),
    /// Changes the session once for each press.
    Once(fn(&mut Session)),
    /// Steps a value, and goes on while the key is held.
    Repeating(fn(&mut Session)),
    /// Leaves the work to the event loop.
    Demand(Demand),
}

const fn toggle(character: char, switch: fn(&mut Session) -> &mut bool) -> KeyBinding {
    KeyBinding { character, action: Action::Toggle(switch) }
}

const fn once(character: char, change: fn(&mut Session)) -> KeyBinding {
    KeyBinding { character, action: Action::Once(change) }
}

const fn repeating(character: char, step: fn(&mut Session)) -> KeyBinding {
    KeyBinding { character, action: Action::Repeating(step) }
}

const fn demand(character: char, demand: Demand) -> KeyBinding {
    KeyBinding { character, action: Action::Demand(demand) }
}

/// What an input asks of the event loop, beyond changing the session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    Redraw,
    /// A redraw that updates the title at once, since the title shows some of what keys change.
    RedrawWithTitle,
    Screenshot,
    Quit,
}

/// Whether a key has just gone down, or is being held.
#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    First,
    Repeat,
}

/// Does what the key for a character does. Returns `None` if nothing was done.
pub fn press(session: &mut Session, character: char, stroke: Stroke) -> Option<Demand> {
    let mut bindings = CONTROLS.iter().flat_map(|control| control.keys);
    let binding = bindings.find(|binding| binding.character == character.to_ascii_lowercase())?;
    let can_repeat = matches!(binding.action, Action::Repeating(_)) && !character.is_ascii_uppercase();
    if stroke == Stroke::Repeat && !can_repeat {
        return None;
    }
    match binding.action {
        Action::Toggle(switch) => *switch(session) ^= true,
        Action::Once(change) | Action::Repeating(change) => change(session),
        Action::Demand(demand) => return Some(demand),
    }
    Some(Demand::RedrawWithTitle)
}

/// The character that a key stands for. A shortcut of the system's stands for none, and a letter of another script
/// for the Latin character at its place on the keyboard.
pub fn typed(character: char, key: PhysicalKey, modifiers: ModifiersState) -> Option<char> {
    if modifiers.control_key() || modifiers.alt_key() || modifiers.super_key() {
        return None;
    }
    match key {
        PhysicalKey::Code(code) if !character.is_ascii() => on_us_layout(code),
        _ => Some(character),
    }
}

fn on_us_layout(code: KeyCode) -> Option<char> {
    match code {
        KeyCode::BracketLeft => Some('['),
        KeyCode::BracketRight => Some(']'),
        KeyCode::Comma => Some(','),
        KeyCode::Period => Some('.'),
        _ => {
            // The codes of the letters are named `KeyA` to `KeyZ`.
            let name = format!("{code:?}");
            let letter = name.strip_prefix("Key")?.chars().next()?;
            Some(letter.to_ascii_lowercase())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortcuts_are_left_alone_and_other_scripts_work() {
        let w_key = PhysicalKey::Code(KeyCode::KeyW);
        for character in ['w', 'ц', 'ς'] {
            assert_eq!(typed(character, w_key, ModifiersState::empty()), Some('w'));
        }
        assert_eq!(typed('z', w_key, ModifiersState::empty()), Some('z'));
        for modifier in [ModifiersState::CONTROL, ModifiersState::ALT, ModifiersState::SUPER] {
            assert_eq!(typed('w', w_key, modifier), None);
        }
        assert_eq!(typed('W', w_key, ModifiersState::SHIFT), Some('W'));
    }
}
