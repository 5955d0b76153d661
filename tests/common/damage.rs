//! Seeded damage to files, for mutation tests.
//!
//! With `RELIEVO_FUZZ_SECONDS` set, each test goes on for that long, from the seed in `RELIEVO_FUZZ_SEED` or 1.

use super::Dice;
use std::time::Instant;

/// Text that a parser is likely to mishandle.
const AWKWARD_WORDS: [&str; 16] =
    ["nan", "-inf", "1e308", "1e-320", "0", "-1", "4294967296", "99999", "1,5", "é", "\"", "[", "]", "<", "#", "\r"];
/// Coordinates and scales at and beyond the ends of their ranges.
const AWKWARD_DOUBLES: [f64; 10] = [0.0, -1.0, 90.0, 180.0, 1e-9, 1e9, 1e300, -1e300, f64::INFINITY, f64::NAN];
/// Values that mean something in a header: small codes, bit depths, EPSG codes and limits.
const AWKWARD_SHORTS: [u16; 14] = [0, 1, 2, 3, 4, 7, 8, 16, 64, 255, 4326, 3857, 32767, 65535];

/// The bytes at each end of a file that are damaged most often, since headers lie there and matter most.
const HEADER_BYTES: usize = 400;
/// The longest run of bytes that is copied from one part of a file to another.
const COPIED_BYTES: usize = 12;

/// A change at one place in a file.
struct Edit {
    inserted: Vec<u8>,
    /// How many of the old bytes the inserted ones replace.
    removed: usize,
}

impl Edit {
    fn overwrite(bytes: &[u8]) -> Self {
        Self { inserted: bytes.to_vec(), removed: bytes.len() }
    }
}

fn choose<T: Copy>(choices: &[T], dice: &mut Dice) -> T {
    choices[dice.below(choices.len())]
}

fn choose_edit(bytes: &[u8], offset: usize, dice: &mut Dice) -> Edit {
    match dice.below(16) {
        0..4 => Edit::overwrite(&[bytes[offset] ^ (1 << dice.below(8))]),
        4..7 => Edit::overwrite(&[dice.below(256) as u8]),
        7..10 => Edit::overwrite(&choose(&AWKWARD_SHORTS, dice).to_le_bytes()),
        10 | 11 => Edit::overwrite(&choose(&AWKWARD_DOUBLES, dice).to_le_bytes()),
        12 | 13 => Edit { inserted: choose(&AWKWARD_WORDS, dice).into(), removed: dice.below(4) },
        14 => {
            let elsewhere = &bytes[dice.below(bytes.len())..];
            Edit { inserted: elsewhere.iter().copied().take(COPIED_BYTES).collect(), removed: COPIED_BYTES }
        }
        // This cuts out a long run, and more often than not the whole rest of the file.
        _ => Edit { inserted: vec![0], removed: dice.below(2 * bytes.len()) },
    }
}

fn mutate(bytes: &mut Vec<u8>, dice: &mut Dice) {
    let near_start = dice.below(bytes.len().min(HEADER_BYTES));
    let near_end = bytes.len() - 1 - near_start;
    let anywhere = dice.below(bytes.len());
    let offset = choose(&[near_start, near_end, anywhere], dice);

    let edit = choose_edit(bytes, offset, dice);
    let end = bytes.len().min(offset + edit.removed);
    bytes.splice(offset..end, edit.inserted);
}

/// Gives a copy of `clean` with one to four changes.
pub fn damaged(clean: &[u8], dice: &mut Dice) -> Vec<u8> {
    let mut bytes = clean.to_vec();
    let changes = 1 + dice.below(4);
    for _ in 0..changes {
        mutate(&mut bytes, dice);
    }
    bytes
}

fn number_from_environment(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().expect(name))
}

/// Runs `round` for `quick_rounds` times, or for as long as the environment asks.
///
/// A round says whether its input was accepted. Some inputs must be accepted, and some must be refused.
pub fn fuzz(quick_rounds: u64, mut round: impl FnMut(&mut Dice) -> bool) {
    let seconds = number_from_environment("RELIEVO_FUZZ_SECONDS");
    let mut dice = Dice(number_from_environment("RELIEVO_FUZZ_SEED").unwrap_or(1));
    let start = Instant::now();
    let mut accepted = 0;
    let mut refused = 0;
    loop {
        let is_done = match seconds {
            Some(seconds) => start.elapsed().as_secs() >= seconds,
            None => accepted + refused >= quick_rounds,
        };
        if is_done {
            break;
        }
        if round(&mut dice) {
            accepted += 1;
        } else {
            refused += 1;
        }
    }
    println!("{accepted} accepted and {refused} refused");
    assert!(accepted > 0 && refused > 0);
}
