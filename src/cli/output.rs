//! Writes to standard output and standard error. Text may come from files, so what a terminal would act on is escaped.

use crate::support::error::{InFile, Result};
use crate::support::report::{is_unsafe, printable};
use std::fmt::Display;
use std::io::{ErrorKind, Write};

/// Writes a line to stderr. A closed stderr is not worth a panic.
pub fn note(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{}", printable(&message.to_string()));
}

/// Writes a line of results to stdout.
pub fn result(message: impl Display) -> Result<()> {
    let line = printable(&message.to_string()) + "\n";
    verbatim(line.as_bytes())
}

/// Writes JSON to stdout, with JSON's own escapes for what a terminal would act on.
pub fn json(value: &serde_json::Value) -> Result<()> {
    let mut escaped = String::new();
    for character in format!("{value:#}\n").chars() {
        if is_unsafe(character) && character != '\n' {
            escaped += &format!("\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    verbatim(escaped.as_bytes())
}

/// Writes bytes to stdout as they are.
pub fn verbatim(bytes: &[u8]) -> Result<()> {
    match std::io::stdout().write_all(bytes) {
        // A reader that has gone, such as `head`, has had all that it wanted.
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.in_file("standard output"),
    }
}
