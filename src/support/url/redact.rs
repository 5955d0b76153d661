//! Takes the secrets out of text that may have been meant as an address, but is not understood as one.

use std::path::{Path, PathBuf};

/// What stands in for the text that is left out.
const OMITTED: &str = "...";

/// A path without anything that could be a query or a password. As much of it as exists on disk is no address, and
/// stays as it is.
pub fn path(path: &Path) -> PathBuf {
    let text = path.to_string_lossy();
    if !text.contains(['?', '@']) {
        return path.to_owned();
    }
    let existing = path.ancestors().find(|ancestor| ancestor.exists()).unwrap_or(Path::new(""));
    let existing = existing.to_string_lossy();
    match text.strip_prefix(&*existing) {
        Some("") => path.to_owned(),
        Some(rest) => format!("{existing}{}", self::text(rest)).into(),
        None => self::text(&text).into(),
    }
}

/// Text without anything that could be a query, or a user and password.
pub fn text(text: &str) -> String {
    let query_start = text.find('?').unwrap_or(text.len());
    let (before_query, query) = text.split_at(query_start);
    let scheme_length = before_query.find("://").map_or(0, |start| start + "://".len());
    let (scheme, rest) = before_query.split_at(scheme_length);

    // The `?` may itself lie in a password, and then no part of what precedes it is safe.
    if rest.contains(':') && query.contains('@') {
        return format!("{scheme}{OMITTED}");
    }
    let rest = match rest.rsplit_once('@') {
        // With neither a scheme nor a colon, it is a name such as `tile@2x.png`.
        Some((user, host)) if !scheme.is_empty() || user.contains(':') => format!("{OMITTED}@{host}"),
        _ => rest.to_owned(),
    };
    if query.is_empty() { format!("{scheme}{rest}") } else { format!("{scheme}{rest}?{OMITTED}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn queries_and_passwords_go_and_plain_names_stay() {
        for (given, expected) in [
            ("host/a.tif?sig=hush", "host/a.tif?..."),
            ("/vsicurl?url=http://host/a%3Fhush", "/vsicurl?..."),
            ("ftp://hush@host/a", "ftp://...@host/a"),
            ("me:hu/sh@host/a?hush", "...@host/a?..."),
            ("http:/me:hush@host/a", "...@host/a"),
            ("htps://me:hush?hush@host/a", "htps://..."),
            ("host:80/a?user=a@b&sig=hush", "..."),
            ("tiles/a@2x.png", "tiles/a@2x.png"),
        ] {
            assert_eq!(path(given.as_ref()).to_str(), Some(expected));
        }
    }

    #[cfg(unix)]
    #[test]
    fn what_exists_keeps_its_name() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("why? 9:30@home");
        std::fs::create_dir(&folder).unwrap();
        assert_eq!(path(&folder), folder);
        assert_eq!(path(&folder.join("map.json")), folder.join("map.json"));
    }
}
