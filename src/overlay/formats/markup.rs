//! Walks XML element by element, with no tree, so that a track of millions of points needs little memory.
//!
//! It forgives what devices get wrong: prefixes that are never declared, a bare `&`, and the case of names. Only
//! XML's five entities and character references are resolved, and nothing outside the text is read.

use super::reading::{Checked, Flaw, quoted};
use crate::support::limits;
use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use std::borrow::Cow;

/// An opening tag. The reader that gave it is inside the element until its children, or its text, have been read.
pub struct Tag<'a> {
    /// The name in lower case, without its prefix.
    pub name: String,
    /// The byte at which the tag starts.
    pub at: usize,
    start: BytesStart<'a>,
}

impl Tag<'_> {
    /// The value of an attribute, whatever its prefix and its case.
    pub fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.start.html_attributes();
        // The search for duplicates takes quadratic time.
        attributes.with_checks(false);
        let mut readable = attributes.map_while(Result::ok);
        let found = readable.find(|found| found.key.local_name().as_ref().eq_ignore_ascii_case(name.as_bytes()))?;
        Some(String::from_utf8_lossy(&found.value).into_owned())
    }
}

pub struct Markup<'a> {
    reader: Reader<&'a [u8]>,
    /// How many elements are open.
    depth: usize,
}

impl<'a> Markup<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().allow_dangling_amp = true;
        Self { reader, depth: 0 }
    }

    /// The byte that will be read next.
    pub fn position(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    fn event(&mut self) -> Checked<Event<'a>> {
        let at = self.position();
        let event = self.reader.read_event().map_err(|cause| {
            // The message may repeat a name from the file, of any length.
            let cause: String = cause.to_string().chars().take(200).collect();
            Flaw::new(at.max(self.reader.error_position() as usize), format!("its XML cannot be read: {cause}"))
        })?;
        match &event {
            Event::Start(_) if self.depth >= limits::OVERLAY_NESTING => {
                return Err(Flaw::new(at, format!("its XML is nested over {} deep", limits::OVERLAY_NESTING)));
            }
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::Eof if self.depth > 0 => return Err(Flaw::new(at, "the file is cut short")),
            Event::DocType(definition) => {
                let definition = String::from_utf8_lossy(definition);
                if let Some(start) = definition.find("<!ENTITY") {
                    let cause = format!("it defines an entity, and none is expanded: {}", quoted(&definition[start..]));
                    return Err(Flaw::new(at, cause));
                }
            }
            _ => {}
        }
        Ok(event)
    }

    /// Enters the next child of the open element. After the last, it leaves that element and gives `None`.
    pub fn child(&mut self) -> Checked<Option<Tag<'a>>> {
        loop {
            let at = self.position();
            match self.event()? {
                Event::Start(start) => {
                    let name = String::from_utf8_lossy(start.local_name().as_ref()).to_ascii_lowercase();
                    return Ok(Some(Tag { name, at, start }));
                }
                Event::End(_) | Event::Eof => return Ok(None),
                _ => {}
            }
        }
    }

    /// Leaves the open element, whatever is in it.
    pub fn skip(&mut self) -> Checked<()> {
        let inside = self.depth;
        while self.depth >= inside.max(1) {
            self.event()?;
        }
        Ok(())
    }

    /// Leaves the open element, and gives all the text in it and in its descendants.
    pub fn text(&mut self) -> Checked<Cow<'a, str>> {
        let inside = self.depth;
        let mut text = Cow::Borrowed("");
        while self.depth >= inside.max(1) {
            // The whole file is UTF-8 by now, so decoding cannot fail.
            text += match self.event()? {
                Event::Text(piece) => piece.decode().unwrap_or_default(),
                Event::CData(piece) => piece.decode().unwrap_or_default(),
                Event::GeneralRef(reference) => resolve(&reference).into(),
                _ => continue,
            };
        }
        Ok(text)
    }
}

/// The text that a reference stands for. One that XML does not define stays as it was written.
fn resolve(reference: &BytesRef) -> String {
    if let Ok(Some(character)) = reference.resolve_char_ref() {
        return character.into();
    }
    let name = reference.decode().unwrap_or_default();
    resolve_xml_entity(&name).map_or_else(|| format!("&{name};"), str::to_owned)
}
