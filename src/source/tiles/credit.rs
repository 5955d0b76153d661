//! A tile set's attribution, which may be HTML, as one line of plain text.

use crate::support::report;

/// The named characters that credits use.
const ENTITIES: [(&str, char); 12] = [
    ("amp", '&'),
    ("apos", '\''),
    ("copy", '©'),
    ("gt", '>'),
    ("lt", '<'),
    ("mdash", '—'),
    ("middot", '·'),
    ("nbsp", ' '),
    ("ndash", '–'),
    ("quot", '"'),
    ("reg", '®'),
    ("trade", '™'),
];
/// No name or number of a character is longer than this many bytes.
const LONGEST_ENTITY: usize = 10;

/// The words of some HTML, or `None` if it has none. The addresses of its links are dropped, since they may hold keys.
pub fn plain_text(html: &str) -> Option<String> {
    report::credit_line(&with_entities_decoded(&without_tags(html)))
}

fn without_tags(html: &str) -> String {
    let mut pieces = html.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let opens_tag = piece.starts_with(|first: char| first.is_ascii_alphabetic() || first == '/' || first == '!');
        if !opens_tag {
            text.push('<');
            text += piece;
            continue;
        }
        let (tag, after_tag) = piece.split_once('>').unwrap_or((piece, ""));
        let name = tag.split([' ', '/']).next().unwrap_or_default().to_lowercase();
        match name.as_str() {
            // What these hold is not shown on a page either.
            "script" | "style" => continue,
            "br" | "div" | "li" | "p" => text.push(' '),
            _ => {}
        }
        text += after_tag;
    }
    text
}

fn with_entities_decoded(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut decoded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let entity = piece.split_once(';').filter(|(name, _)| name.len() <= LONGEST_ENTITY);
        let (character, rest) =
            entity.and_then(|(name, rest)| Some((character_of(name)?, rest))).unwrap_or(('&', piece));
        decoded.push(character);
        decoded += rest;
    }
    decoded
}

fn character_of(entity: &str) -> Option<char> {
    let Some(number) = entity.strip_prefix('#') else {
        return ENTITIES.iter().find(|(name, _)| *name == entity).map(|&(_, character)| character);
    };
    let code = match number.strip_prefix(['x', 'X']) {
        Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16),
        None => number.parse(),
    };
    char::from_u32(code.ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_words_of_a_credit_are_kept() {
        let html =
            "<a href='https://host/?key=hush'>&copy; A&amp;B</a><br>&#x1b;[2J 1 < 2 &#169;<script>run()</script> R&D";
        assert_eq!(plain_text(html).unwrap(), "© A&B [2J 1 < 2 © R&D");
        assert_eq!(plain_text(" <img src=x> "), None);
    }
}
