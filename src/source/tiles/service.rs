//! The public services of elevation tiles, and the one that is used when no source is named.
//!
//! Their facts are from their own documents. No test contacts them.

use super::facts::TileFacts;
use crate::support::url;
use std::path::PathBuf;

/// The variable that names tiles to use in place of the default service.
const VARIABLE: &str = "RELIEVO_TILES";

/// A service of Terrarium tiles that needs no key. A template says nothing of itself, so this does.
struct Service {
    name: &'static str,
    template: &'static str,
    max_zoom: u32,
    credit: &'static str,
}

const MAPTERHORN: Service = Service {
    name: "Mapterhorn",
    template: "https://tiles.mapterhorn.com/{z}/{x}/{y}.webp",
    max_zoom: 17,
    credit: "© Mapterhorn, https://mapterhorn.com/attribution",
};
const AWS_TERRAIN_TILES: Service = Service {
    name: "AWS Terrain Tiles",
    template: "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png",
    max_zoom: 15,
    credit: "AWS Terrain Tiles, by Mapzen and its sources",
};

/// The tiles to use when none are named. It says which they are, as a `tracing` event.
pub fn default_source() -> PathBuf {
    match std::env::var_os(VARIABLE).filter(|value| !value.is_empty()).map(PathBuf::from) {
        Some(source) => {
            let verb = if url::Url::in_path(&source).is_some() { "contacting" } else { "reading" };
            tracing::info!("{verb} {} for elevation tiles, as {VARIABLE} says", url::shown(&source).display());
            source
        }
        None => {
            let Service { name, template, .. } = MAPTERHORN;
            tracing::info!("contacting {name} for elevation tiles, at {template}; {VARIABLE} names another source");
            template.into()
        }
    }
}

/// What is known of the service that a normalised template belongs to.
pub(super) fn facts_of(template: &str) -> TileFacts {
    let Some(service) = [MAPTERHORN, AWS_TERRAIN_TILES].into_iter().find(|service| service.template == template) else {
        return TileFacts::default();
    };
    TileFacts {
        min_zoom: Some(0),
        max_zoom: Some(service.max_zoom),
        encoding: Some("terrarium".into()),
        credit: Some(service.credit.into()),
        ..TileFacts::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Encoding;

    #[test]
    fn the_default_service_is_credited_and_needs_no_guess() {
        let address = url::Url::parse(MAPTERHORN.template).unwrap();
        let facts = facts_of(&address.with_secrets());
        assert_eq!(facts.known_encoding(), Ok(Some(Encoding::Terrarium)));
        assert!(facts.credit.unwrap().contains("https://mapterhorn.com/attribution"));
    }
}
