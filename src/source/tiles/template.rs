//! Names of tiles with `{z}`, `{x}` and `{y}` in them, in the spellings that web maps use.

use super::index::TileIndex;

pub const ZOOM: &str = "{z}";
pub const COLUMN: &str = "{x}";
pub const ROW: &str = "{y}";
pub const ROW_FROM_SOUTH: &str = "{-y}";
const QUADKEY: &str = "{quadkey}";

/// Whether some text names tiles. It need not be a sound template.
pub fn is_template(text: &str) -> bool {
    let text = normalised(text);
    text.contains(QUADKEY)
        || [ZOOM, COLUMN, ROW, ROW_FROM_SOUTH].iter().filter(|name| text.contains(*name)).count() >= 2
}

/// Text with each placeholder in its one plain spelling. Those that offer a choice, of mirror or of pixel ratio, are
/// replaced by the first choice.
pub fn normalised(text: &str) -> String {
    // An address that has been through a browser has its braces escaped.
    let text = text.replace("%7B", "{").replace("%7b", "{").replace("%7D", "}").replace("%7d", "}");
    let mut pieces = text.split('{');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once('}').and_then(|(name, rest)| Some((plain_spelling(name)?, rest))) {
            Some((spelling, rest)) => result.extend([spelling, rest]),
            None => result.extend(["{", piece]),
        }
    }
    result
}

fn plain_spelling(name: &str) -> Option<&str> {
    Some(match name.to_lowercase().as_str() {
        "z" | "zoom" | "level" | "tilematrix" => ZOOM,
        "x" | "col" | "tilecol" => COLUMN,
        "y" | "row" | "tilerow" => ROW,
        "-y" | "reversey" => ROW_FROM_SOUTH,
        "q" | "quadkey" => QUADKEY,
        "s" => "a",
        "r" | "ratio" => "",
        // A range of mirrors, such as `{a-c}`.
        _ if matches!(name.as_bytes(), [first, b'-', _] if first.is_ascii_alphanumeric()) => &name[..1],
        _ => return None,
    })
}

/// Fails with the cause unless a normalised template gives each tile a name of its own.
pub fn check(template: &str) -> Result<(), String> {
    let has_row = template.contains(ROW) || template.contains(ROW_FROM_SOUTH);
    if template.contains(QUADKEY) || (template.contains(ZOOM) && template.contains(COLUMN) && has_row) {
        return Ok(());
    }
    Err("a template of tiles needs {z}, {x}, and {y} or {-y}".into())
}

/// A normalised template whose rows count from the south.
pub fn as_tms(template: &str) -> String {
    template.replace(ROW, ROW_FROM_SOUTH)
}

/// Puts a tile's numbers in a normalised template, or in a part of one.
pub fn filled(template: &str, tile: TileIndex) -> String {
    let quadrant = |level: u32| char::from(b'0' + ((tile.column >> level & 1) + 2 * (tile.row >> level & 1)) as u8);
    let quadkey: String = (0..tile.zoom).rev().map(quadrant).collect();
    template
        .replace(ZOOM, &tile.zoom.to_string())
        .replace(COLUMN, &tile.column.to_string())
        .replace(ROW, &tile.row.to_string())
        .replace(ROW_FROM_SOUTH, &tile.row_from_south().to_string())
        .replace(QUADKEY, &quadkey)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_names_the_same_tile() {
        let name = |template| filled(&normalised(template), TileIndex { zoom: 3, column: 3, row: 5 });
        assert_eq!(name("{s}.host/{Z}/{y}/{x}{r}.png"), "a.host/3/5/3.png");
        assert_eq!(name("t{1-4}/%7Bz%7D/{x}/{-y}?{other}"), "t1/3/3/2?{other}");
        assert_eq!(name("{TileMatrix}/{TileRow}/{TileCol}/{quadkey}"), "3/5/3/213");
        assert!(is_template("{z}/{x}.png") && check("{z}/{x}.png").is_err() && !is_template("a{x}.png"));
    }
}
