//! XML, as GDAL writes it beside rasters and in them.

use roxmltree::{Document, Node};

/// The deepest nesting that is accepted. The parser recurses, so deeper text could overflow the stack.
const MAX_DEPTH: usize = 200;

/// Parses `text`. An error is worded to follow the name of the file.
pub fn parse(text: &str) -> Result<Document<'_>, String> {
    check_depth(text)?;
    Document::parse(text.trim_start()).map_err(|cause| format!("its XML cannot be read: {cause}"))
}

/// Counts opening and closing tags, without recursion, and fails if they nest too deeply.
fn check_depth(text: &str) -> Result<(), String> {
    let mut depth = 0_usize;
    // Each piece is a tag without its `<`, and the text that follows the tag.
    for piece in text.split('<').skip(1) {
        let is_declaration_or_comment = piece.starts_with(['?', '!']);
        if piece.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !is_declaration_or_comment && !closes_itself(piece) {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Err(format!("its XML is nested over {MAX_DEPTH} deep"));
        }
    }
    Ok(())
}

/// Whether a tag surely ends with `/>`. If there is a second `>`, the `/>` may be only text.
fn closes_itself(piece: &str) -> bool {
    piece.rsplit_once('>').is_some_and(|(inside, _)| inside.ends_with('/') && !inside.contains('>'))
}

/// The children of `node` that are called `name`, in any letter case.
pub fn children<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name().eq_ignore_ascii_case(name))
}

/// The trimmed text of the first child called `name`, unless it is blank.
pub fn text_of<'a>(node: Node<'a, 'a>, name: &'a str) -> Option<&'a str> {
    let child = children(node, name).next()?;
    let text = child.text()?.trim();
    if text.is_empty() { None } else { Some(text) }
}
