//! The effects that can be switched on and off, and their names.

use crate::support::error::{Error, Result};

/// What is added to the plain shading. An effect that is off costs nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// A sky, clouds and the sun.
    pub sky: bool,
    /// Ripples, glint and reflection on water.
    pub water: bool,
    /// Sun shadows from the terrain and from objects.
    pub shadows: bool,
    /// Fine colour and normal detail near the eye.
    pub detail: bool,
    /// The map's models.
    pub objects: bool,
}

impl Effects {
    /// Every effect on.
    pub const ALL: Self = Self { sky: true, water: true, shadows: true, detail: true, objects: true };
    /// Every effect off.
    pub const NONE: Self = Self { sky: false, water: false, shadows: false, detail: false, objects: false };

    /// Each effect's name and switch.
    pub(crate) fn by_name(&mut self) -> [(&'static str, &mut bool); 5] {
        let Self { sky, water, shadows, detail, objects } = self;
        [("sky", sky), ("water", water), ("shadows", shadows), ("detail", detail), ("objects", objects)]
    }

    /// The names of the effects that are on.
    pub(crate) fn names(mut self) -> Vec<&'static str> {
        self.by_name().into_iter().filter(|(_, is_on)| **is_on).map(|(name, _)| name).collect()
    }
}

/// Reads `all`, `none`, or names with commas between.
impl std::str::FromStr for Effects {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let mut effects = Self::NONE;
        for word in list.split(',').map(str::trim) {
            match word {
                "all" => effects = Self::ALL,
                "none" => {}
                _ => match effects.by_name().into_iter().find(|(name, _)| *name == word) {
                    Some((_, is_on)) => *is_on = true,
                    None => return Err(Error::Invalid(format!("{word:?} is not all, none or one of {}", Self::ALL))),
                },
            }
        }
        Ok(effects)
    }
}

impl std::fmt::Display for Effects {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if *self == Self::NONE { out.write_str("none") } else { out.write_str(&self.names().join(",")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_of_effects_read_back() {
        for list in ["none", "sky", "water,objects", "sky,water,shadows,detail,objects"] {
            assert_eq!(list.parse::<Effects>().unwrap().to_string(), list);
        }
        assert_eq!("all".parse::<Effects>().unwrap(), Effects::ALL);
        assert!("sky,fog".parse::<Effects>().unwrap_err().to_string().contains("\"fog\""));
    }
}
