//! Text for people to read: sizes, and text from files that is made safe to print.

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
/// No real credit is near this long, and a longer one would cover the picture.
const MOST_CREDIT_CHARACTERS: usize = 1000;

/// Spells out control characters other than line feeds, so that text from a file cannot drive the terminal or reorder
/// what it shows.
pub fn printable(text: &str) -> String {
    escape_where(text, |character| is_unsafe(character) && character != '\n')
}

/// Like [`printable`], but it spells out line feeds too, for text that must stay on its line.
pub fn one_line(text: &str) -> String {
    escape_where(text, is_unsafe)
}

/// Whether a character could drive a terminal, or change the direction of the text around it.
pub fn is_unsafe(character: char) -> bool {
    let sets_direction = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    character.is_control() || sets_direction
}

fn escape_where(text: &str, must_escape: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if must_escape(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Text as one line that can be shown as a credit, or `None` if it has no words.
pub fn credit_line(text: &str) -> Option<String> {
    let is_gap = |character: char| character.is_whitespace() || is_unsafe(character);
    let words: Vec<_> = text.split(is_gap).filter(|word| !word.is_empty()).collect();
    (!words.is_empty()).then(|| words.join(" ").chars().take(MOST_CREDIT_CHARACTERS).collect())
}

/// A size in bytes, in the unit that suits it. Kibibytes are rounded up, so that only nothing is shown as zero.
pub fn bytes(count: u64) -> String {
    let in_unit = |unit: u64| count as f64 / unit as f64;
    if count >= GIB {
        format!("{:.2} GiB", in_unit(GIB))
    } else if count >= MIB {
        format!("{:.1} MiB", in_unit(MIB))
    } else {
        format!("{:.0} KiB", in_unit(KIB).ceil())
    }
}

/// Quotes a word of a command, if a shell would otherwise split or change it.
pub fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "/._-:".contains(c)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_are_spelt_out_and_accents_kept() {
        assert_eq!(printable("é\x1b[2J\u{9b}\n"), "é\\u{1b}[2J\\u{9b}\n");
        assert_eq!(one_line("a\nb\u{202e}"), "a\\nb\\u{202e}");
    }
}
