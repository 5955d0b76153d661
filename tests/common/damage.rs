//! Seeded damage to files, for mutation tests.
//!
//! With `RELIEVO_FUZZ_SECONDS` set, each test goes on for that long, from `RELIEVO_FUZZ_SEED` or 1.

use super::Dice;
use std::time::Instant;

const WORDS: [&str; 16] =
    ["nan", "-inf", "1e308", "1e-320", "0", "-1", "4294967296", "99999", "1,5", "é", "\"", "[", "]", "<", "#", "\r"];
const NUMBERS: [f64; 10] = [0.0, -1.0, 90.0, 180.0, 1e-9, 1e9, 1e300, -1e300, f64::INFINITY, f64::NAN];
const SHORTS: [u16; 14] = [0, 1, 2, 3, 4, 7, 8, 16, 64, 255, 4326, 3857, 32767, 65535];

fn mutate(bytes: &mut Vec<u8>, dice: &mut Dice) {
    // Headers lie at either end, and matter most.
    let near = dice.below(bytes.len().min(400));
    let at = [near, bytes.len() - 1 - near, dice.below(bytes.len())][dice.below(3)];
    let (new, replaced): (Vec<u8>, _) = match dice.below(16) {
        0..4 => (vec![bytes[at] ^ 1 << dice.below(8)], 1),
        4..7 => (vec![dice.below(256) as u8], 1),
        7..10 => (SHORTS[dice.below(SHORTS.len())].to_le_bytes().into(), 2),
        10 | 11 => (NUMBERS[dice.below(NUMBERS.len())].to_le_bytes().into(), 8),
        12 | 13 => (WORDS[dice.below(WORDS.len())].into(), dice.below(4)),
        14 => (bytes[dice.below(bytes.len())..].iter().copied().take(12).collect(), 12),
        _ => (vec![0], dice.below(2 * bytes.len())),
    };
    bytes.splice(at..bytes.len().min(at + replaced), new);
}

/// A copy with one to four changes.
pub fn damaged(clean: &[u8], dice: &mut Dice) -> Vec<u8> {
    let mut bytes = clean.to_vec();
    (0..=dice.below(4)).for_each(|_| mutate(&mut bytes, dice));
    bytes
}

/// Runs `round`, which says whether its input was accepted. Some must be, and some must not.
pub fn fuzz(quick_rounds: u64, mut round: impl FnMut(&mut Dice) -> bool) {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    let (seconds, start) = (setting("RELIEVO_FUZZ_SECONDS"), Instant::now());
    let (mut dice, mut counts) = (Dice(setting("RELIEVO_FUZZ_SEED").unwrap_or(1)), [0; 2]);
    while seconds.map_or(counts[0] + counts[1] < quick_rounds, |seconds| start.elapsed().as_secs() < seconds) {
        counts[usize::from(round(&mut dice))] += 1;
    }
    println!("{} accepted and {} refused", counts[1], counts[0]);
    assert!(!counts.contains(&0));
}
