//! JSON as people write it: whole numbers with a point, vectors in two spellings, and misspelt keys.

use super::limits;
use glam::DVec3;
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

/// A key of more bytes than this is not taken for a misspelling, so it is not compared with the known keys.
const MAX_MISSPELT_LENGTH: usize = 64;
/// A misspelling may have one wrong letter, and one more for each this many letters of the right key.
const LETTERS_PER_EXTRA_EDIT: usize = 8;

/// The keys of an object that its type does not know. A field of this type needs `#[serde(flatten)]`.
pub type UnknownKeys = BTreeMap<String, IgnoredAny>;

/// Parses `text`. An error gives the line and the column.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    if text.trim().is_empty() {
        return Err("the file is empty".into());
    }
    serde_json::from_str(text)
        .map_err(|cause| if cause.is_eof() { format!("cut short: {cause}") } else { cause.to_string() })
}

/// The known key that `key` is most likely a misspelling of, if any is near enough. Of keys that are equally near, it
/// is the first in alphabetical order.
pub fn likely_key<'a>(key: &str, known: &[&'a str]) -> Option<&'a str> {
    if key.len() > MAX_MISSPELT_LENGTH {
        return None;
    }
    let key = normalised(key);
    let edits_to = |name: &str| strsim::damerau_levenshtein(&key, &normalised(name));
    let nearest = known.iter().copied().min_by_key(|&name| (edits_to(name), name))?;
    let allowed_edits = 1 + nearest.len() / LETTERS_PER_EXTRA_EDIT;
    (edits_to(nearest) <= allowed_edits).then_some(nearest)
}

/// A key without the differences that do not count as edits: letter case, separators and British spelling.
fn normalised(key: &str) -> String {
    key.to_lowercase().replace(['-', '_', ' '], "").replace("colour", "color")
}

/// A warning for each unknown key that looks like a known one.
pub fn misspellings(unknown: &UnknownKeys, known: &[&str]) -> Vec<String> {
    let mut warnings = Vec::new();
    for key in unknown.keys() {
        if let Some(likely) = likely_key(key, known) {
            warnings.push(format!("unknown key {key:?}; did you mean {likely:?}?"));
        }
    }
    warnings
}

/// The error for a required key that is absent. It names the key's misspelling, if one is among the unknown keys.
pub fn missing(key: &str, unknown: &UnknownKeys) -> String {
    match unknown.keys().find(|found| likely_key(found, &[key]).is_some()) {
        Some(found) => format!("the key {key:?} is missing; is {found:?} meant to be it?"),
        None => format!("the key {key:?} is missing"),
    }
}

/// A count, which may be written `1024` or `1024.0`.
#[derive(Clone, Copy, Debug)]
pub struct Whole(pub u32);

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = f64::deserialize(deserializer)?;
        let is_count = number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number);
        if !is_count {
            return Err(de::Error::custom(format!("expected a whole number from 0 to {}, not {number:?}", u32::MAX)));
        }
        Ok(Self(number as u32))
    }
}

/// Three numbers, which may be written `[x, y, z]`, or as an object with the keys `x`, `y` and `z` or `r`, `g` and `b`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triple(pub DVec3);

impl Serialize for Triple {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(vector) = self;
        vector.to_array().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Triple {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let [Some(x), Some(y), Some(z)] = deserializer.deserialize_any(TripleVisitor)? else {
            return Err(de::Error::custom("expected three numbers"));
        };
        let is_within_limit = [x, y, z].iter().all(|component| component.abs() <= limits::DISTANCE);
        if !is_within_limit {
            return Err(de::Error::custom(format!("a number is beyond {:e}", limits::DISTANCE)));
        }
        Ok(Self(DVec3::new(x, y, z)))
    }
}

/// Gathers the components of a [`Triple`], with `None` for each that is missing.
struct TripleVisitor;

impl<'de> Visitor<'de> for TripleVisitor {
    type Value = [Option<f64>; 3];

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("three numbers, such as [1, 2, 3]")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let components = [items.next_element()?, items.next_element()?, items.next_element()?];
        let fourth = items.next_element::<IgnoredAny>()?;
        // A list that is too long is reported in the same words as one that is too short.
        if fourth.is_some() { Ok([None; 3]) } else { Ok(components) }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut components = [None; 3];
        while let Some(key) = entries.next_key::<String>()? {
            match key.as_str() {
                "x" | "X" | "r" | "R" => components[0] = Some(entries.next_value()?),
                "y" | "Y" | "g" | "G" => components[1] = Some(entries.next_value()?),
                "z" | "Z" | "b" | "B" => components[2] = Some(entries.next_value()?),
                _ => {
                    entries.next_value::<IgnoredAny>()?;
                }
            }
        }
        Ok(components)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_vectors_in_every_spelling() {
        let Whole(count) = parse("1024.0").unwrap();
        assert_eq!(count, 1024);
        assert!(parse::<Whole>("1.5").is_err());
        assert!(parse::<Whole>("-1").is_err());

        for text in ["[1, 2, 3.0]", r#"{"z": 3, "y": 2, "x": 1}"#, r#"{"r": 1, "g": 2, "b": 3, "a": 1}"#] {
            assert_eq!(parse::<Triple>(text).unwrap(), Triple(DVec3::new(1.0, 2.0, 3.0)));
        }
        for text in ["[1, 2]", "[1, 2, 3, 4]", r#"{"x": 1}"#, "[1e300, 0, 0]", "7"] {
            let error = parse::<Vec<Triple>>(&format!("[\n{text}]")).unwrap_err();
            assert!(error.contains("line 2"), "{text}");
        }
    }

    #[test]
    fn only_near_misses_get_a_suggestion() {
        let known = ["fog-density", "color-map", "name"];
        assert_eq!(likely_key("fog_desnity", &known), Some("fog-density"));
        assert_eq!(likely_key("Colour-Map", &known), Some("color-map"));
        assert_eq!(likely_key("version", &known), None);
    }
}
