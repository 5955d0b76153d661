//! The names by which one file of a map refers to another. They are not trusted, and must stay inside the map.

/// The error for a name that leads out of the map.
pub fn outside(name: &str) -> String {
    format!("the name {name:?} leads outside the map's folder")
}

/// Resolves `name`, which is relative to `folder`, into a name that is relative to the root of the map.
///
/// The result has `/` between its parts, and no `.` or `..` among them. In `name`, backslashes separate folders too, as
/// they do on the system that may have written it.
pub fn join(folder: &str, name: &str) -> Result<String, String> {
    // A colon may follow a drive letter or the scheme of an address.
    if name.starts_with(['/', '\\']) || name.contains([':', '\0']) {
        return Err(outside(name));
    }
    let mut parts = Vec::new();
    for part in folder.split('/').chain(name.split(['/', '\\'])) {
        match part {
            "" | "." => {}
            ".." if parts.is_empty() => return Err(outside(name)),
            ".." => {
                parts.pop();
            }
            _ => parts.push(part),
        }
    }
    Ok(parts.join("/"))
}

/// The folder of a name that [`join`] gave, which is empty for a file in the root.
pub fn parent(name: &str) -> &str {
    name.rsplit_once('/').map_or("", |(folder, _)| folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_inside_the_root() {
        assert_eq!(join("", "assets\\TEX/./a.png").unwrap(), "assets/TEX/a.png");
        assert_eq!(join("assets", "../b.png").unwrap(), "b.png");
        for name in ["../..", "..\\..\\x", "/etc/passwd", "C:\\x", "\\\\host\\x", "tex/../../../map/x"] {
            assert!(join("assets", name).is_err(), "{name}");
        }
    }
}
