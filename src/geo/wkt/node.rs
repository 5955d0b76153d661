//! The syntax of well-known text: a tree of keywords, each with its values and children in brackets.

use std::mem;

/// Searching the tree recurses, so its depth is bounded. Deeper brackets are read as plain characters.
const MAX_DEPTH: usize = 16;
const UNMATCHED_BRACKETS: &str = "its brackets do not match";
const UNIT_KEYWORDS: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

/// One element of the text, such as `KEYWORD["text", 1.5, CHILD[...]]`.
#[derive(Default)]
pub struct WktNode {
    /// The keyword in upper case.
    pub keyword: String,
    /// The texts and numbers in the brackets, without their quotes. The first is usually a name.
    values: Vec<String>,
    pub children: Vec<WktNode>,
}

impl WktNode {
    /// Parses `text` into a root with no keyword, whose children are the outermost elements.
    pub fn parse(text: &str) -> Result<Self, String> {
        // The root, and the elements whose brackets are open, innermost last.
        let mut open = vec![Self::default()];
        let mut word = String::new();
        let mut is_in_quotes = false;
        for character in text.chars() {
            match character {
                '"' => is_in_quotes = !is_in_quotes,
                _ if is_in_quotes => word.push(character),
                '[' | '(' if open.len() < MAX_DEPTH => {
                    open.push(Self { keyword: word.to_uppercase(), ..Self::default() });
                    word.clear();
                }
                ',' => {
                    let node = open.last_mut().ok_or(UNMATCHED_BRACKETS)?;
                    node.end_value(&mut word);
                }
                ']' | ')' => {
                    let mut node = open.pop().ok_or(UNMATCHED_BRACKETS)?;
                    node.end_value(&mut word);
                    let parent = open.last_mut().ok_or(UNMATCHED_BRACKETS)?;
                    parent.children.push(node);
                }
                _ if character.is_whitespace() => {}
                _ => word.push(character),
            }
        }
        let [root] = <[Self; 1]>::try_from(open).map_err(|_| UNMATCHED_BRACKETS)?;
        Ok(root)
    }

    /// Moves `word` into the values, unless it is empty, as it is after a child.
    fn end_value(&mut self, word: &mut String) {
        if !word.is_empty() {
            self.values.push(mem::take(word));
        }
    }

    /// The first child that has one of `keywords`.
    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| keywords.contains(&child.keyword.as_str()))
    }

    /// An element at any depth that has one of `keywords`. A child is preferred to the descendants of the children.
    pub fn descendant(&self, keywords: &[&str]) -> Option<&Self> {
        self.child(keywords).or_else(|| self.children.iter().find_map(|child| child.descendant(keywords)))
    }

    pub fn name(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    /// The name in lower-case letters and digits alone, since dialects differ in case, spaces and underscores.
    pub fn normalised_name(&self) -> String {
        self.name().to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect()
    }

    /// The value at `index`, if it is a finite number. In most elements the name is at 0.
    pub fn number(&self, index: usize) -> Option<f64> {
        let number: f64 = self.values.get(index)?.parse().ok()?;
        number.is_finite().then_some(number)
    }

    /// Whether this `AXIS` element points in `direction`, such as `south` or `down`.
    pub fn points(&self, direction: &str) -> bool {
        self.values.get(1).is_some_and(|value| value.eq_ignore_ascii_case(direction))
    }

    /// The metres or radians in the unit of this element, or else of its first axis.
    pub fn unit(&self) -> Option<f64> {
        let unit = self.child(UNIT_KEYWORDS).or_else(|| self.child(&["AXIS"])?.child(UNIT_KEYWORDS))?;
        unit.number(1).filter(|&size| size > 0.0)
    }

    /// The degrees in the unit of this element, or 1 if it has no unit. Texts round the radians in a degree, so a unit
    /// that is very near a degree is taken to be exactly one.
    pub fn degrees_per_unit(&self) -> f64 {
        match self.unit().map(f64::to_degrees) {
            Some(degrees) if (degrees - 1.0).abs() > 1e-6 => degrees,
            _ => 1.0,
        }
    }

    /// The EPSG code that this element is labelled with.
    pub fn epsg_code(&self) -> Option<u16> {
        let authority = self.child(&["AUTHORITY", "ID"])?;
        if authority.normalised_name() != "epsg" {
            return None;
        }
        authority.values.get(1)?.parse().ok()
    }
}
