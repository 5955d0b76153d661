//! Messages for the person at the terminal.

use super::error::{InFile, Result};
use std::fmt::Display;
use std::io::Write;

/// Writes a line to stderr. A closed stderr is not worth a panic.
pub fn note(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{}", printable(&message.to_string()));
}

/// Writes a line of results to stdout.
pub fn result(message: impl Display) -> Result<()> {
    verbatim((printable(&message.to_string()) + "\n").as_bytes())
}

/// Writes JSON to stdout, with JSON's own escapes for what a terminal would act on.
pub fn json(value: &serde_json::Value) -> Result<()> {
    let escape = |c: char| if is_unsafe(c) && c != '\n' { format!("\\u{:04x}", c as u32) } else { c.into() };
    verbatim(format!("{value:#}\n").chars().map(escape).collect::<String>().as_bytes())
}

/// A reader that has gone, such as `head`, has had all that it wanted.
pub fn verbatim(bytes: &[u8]) -> Result<()> {
    match std::io::stdout().write_all(bytes) {
        Err(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        written => written.in_file("standard output"),
    }
}

pub fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// Spells out control characters other than line feeds, so that text from a file cannot
/// drive the terminal or reorder what it shows.
pub fn printable(text: &str) -> String {
    escape(text, |c| c == '\n')
}

/// [`printable`] for text that must stay on its line.
pub fn one_line(text: &str) -> String {
    escape(text, |_| false)
}

fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape(text: &str, keep: impl Fn(char) -> bool) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) && !keep(c) {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// A size in bytes, in the unit that suits it.
pub fn bytes(count: u64) -> String {
    match count as f64 {
        n if count >= 1 << 30 => format!("{:.2} GiB", n / f64::from(1 << 30)),
        n if count >= 1 << 20 => format!("{:.1} MiB", n / f64::from(1 << 20)),
        n => format!("{:.0} KiB", (n / 1024.0).ceil()),
    }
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
