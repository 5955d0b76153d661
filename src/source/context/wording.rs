//! Names and numbers as they appear in notes and warnings.

use crate::support::url;
use std::path::Path;

/// The last part of a path. An address loses its secrets.
pub fn file_name(path: &Path) -> String {
    let path = url::shown(path);
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// `value` rounded to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
