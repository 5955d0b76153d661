//! JSON as people write it: whole numbers with a point, vectors in two spellings, misspelt keys.

use super::limits;
use glam::DVec3;
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

/// The keys of an object that its type does not know. Use with `#[serde(flatten)]`.
pub type UnknownKeys = BTreeMap<String, de::IgnoredAny>;

/// Parses `text`; an error gives the line and the column.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    if text.trim().is_empty() {
        return Err("the file is empty".into());
    }
    serde_json::from_str(text).map_err(|cause| match cause.classify() {
        serde_json::error::Category::Eof => format!("cut short: {cause}"),
        _ => cause.to_string(),
    })
}

/// The known key that `key` is most likely a misspelling of.
pub fn likely_key<'a>(key: &str, known: &[&'a str]) -> Option<&'a str> {
    let bare = |key: &str| key.to_lowercase().replace(['-', '_', ' '], "").replace("colour", "color");
    if key.len() > 64 {
        return None;
    }
    let distances = known.iter().map(|&name| (strsim::damerau_levenshtein(&bare(key), &bare(name)), name));
    distances.min().filter(|&(distance, name)| distance <= 1 + name.len() / 8).map(|(_, name)| name)
}

/// One line for each unknown key that looks like a known one.
pub fn misspellings(unknown: &UnknownKeys, known: &[&str]) -> Vec<String> {
    let hint = |key| likely_key(key, known).map(|likely| format!("unknown key {key:?}; did you mean {likely:?}?"));
    unknown.keys().filter_map(|key| hint(key.as_str())).collect()
}

/// The error for a required key that is absent, naming its misspelling if there is one.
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
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let number = f64::deserialize(input)?;
        if number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number) {
            Ok(Self(number as u32))
        } else {
            Err(de::Error::custom(format!("expected a whole number from 0 to {}, not {number:?}", u32::MAX)))
        }
    }
}

/// Three numbers, written `[x, y, z]`, `{"x", "y", "z"}` or `{"r", "g", "b"}`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triple(pub DVec3);

impl Serialize for Triple {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.0.to_array().serialize(out)
    }
}

impl<'de> Deserialize<'de> for Triple {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match input.deserialize_any(TripleVisitor)? {
            [Some(x), Some(y), Some(z)] if [x, y, z].iter().all(|part| part.abs() <= limits::DISTANCE) => {
                Ok(Self(DVec3::new(x, y, z)))
            }
            [Some(_), Some(_), Some(_)] => Err(de::Error::custom(format!("a number is beyond {:e}", limits::DISTANCE))),
            _ => Err(de::Error::custom("expected three numbers")),
        }
    }
}

struct TripleVisitor;

impl<'de> Visitor<'de> for TripleVisitor {
    type Value = [Option<f64>; 3];

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("three numbers, such as [1, 2, 3]")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let parts = [items.next_element()?, items.next_element()?, items.next_element()?];
        Ok(if items.next_element::<de::IgnoredAny>()?.is_some() { [None; 3] } else { parts })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut parts = [None; 3];
        while let Some(key) = entries.next_key::<String>()? {
            match key.as_str() {
                "x" | "X" | "r" | "R" => parts[0] = Some(entries.next_value()?),
                "y" | "Y" | "g" | "G" => parts[1] = Some(entries.next_value()?),
                "z" | "Z" | "b" | "B" => parts[2] = Some(entries.next_value()?),
                _ => drop(entries.next_value::<de::IgnoredAny>()?),
            }
        }
        Ok(parts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_vectors_in_every_spelling() {
        assert_eq!(parse::<Whole>("1024.0").unwrap().0, 1024);
        assert!(parse::<Whole>("1.5").is_err() && parse::<Whole>("-1").is_err());
        for text in ["[1, 2, 3.0]", r#"{"z": 3, "y": 2, "x": 1}"#, r#"{"r": 1, "g": 2, "b": 3, "a": 1}"#] {
            assert_eq!(parse::<Triple>(text).unwrap().0, DVec3::new(1.0, 2.0, 3.0));
        }
        for text in ["[1, 2]", "[1, 2, 3, 4]", r#"{"x": 1}"#, "[1e300, 0, 0]", "7"] {
            assert!(parse::<Vec<Triple>>(&format!("[\n{text}]")).unwrap_err().contains("line 2"), "{text}");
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
