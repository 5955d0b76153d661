//! Opens tiles in any of their forms: a template, a folder, a TileJSON or a PMTiles archive, on a disk or a server.

use super::area::LatLonBox;
use super::facts::TileFacts;
use super::recognise::{ARCHIVE_SCHEME, is_pattern};
use super::store::{TileArchive, TileFolder, TileService, TileStore};
use super::tilejson::{self, TileJson};
use super::{listing, service, template};
use crate::source::context::{Context, TileHost};
use crate::storage::location::Location;
use crate::storage::web::documents::{Document, Documents, Secrecy};
use crate::storage::web::file::WebFile;
use crate::support::error::{Error, InFile, Result};
use crate::support::url::{self, Url};
use crate::support::{files, json, limits, text};
use std::path::{Path, PathBuf};

/// A server cannot be asked what a folder holds, so these endings are tried until a tile is found.
const LIKELY_ENDINGS: [&str; 4] = [".png", ".webp", ".jpg", ".jpeg"];
/// The files in which the programs that make folders of tiles state their facts.
const METADATA_NAMES: [&str; 3] = ["metadata.json", "tiles.json", "tilejson.json"];
/// gdal2tiles writes this file only when rows count from the south.
const TMS_MARK: &str = "tilemapresource.xml";
const FOLDER_LAYOUT: &str = "{z}/{x}/{y}";

pub struct TileSet {
    /// What to call it in messages. It holds no secrets.
    pub name: PathBuf,
    pub store: Box<dyn TileStore>,
    pub host: TileHost,
    pub facts: TileFacts,
}

impl TileSet {
    pub fn open(path: &Path, context: &Context) -> Result<Self> {
        let archive = path.to_str().and_then(|text| text.strip_prefix(ARCHIVE_SCHEME)).map(Path::new);
        let path = archive.unwrap_or(path);
        let url = Url::in_path(path);
        let ending = files::extension(url.as_ref().map_or(path, |url| url.file_name().as_ref()));
        let opener = Opener { name: url::shown(path), context };
        match url {
            _ if archive.is_some() || ending == "pmtiles" => opener.archive(path, url),
            Some(url) if is_pattern(path) => opener.service(url.edited(template::normalised), None),
            Some(url) => opener.tilejson_or_folder_on_server(&url, &ending),
            None if url::resembles_address(path) => Err(opener.fault(url::NOT_UNDERSTOOD)),
            None if is_pattern(path) => {
                opener.template_on_disk(&template::normalised(&path.to_string_lossy()), TileFacts::default())
            }
            None if path.is_dir() => opener.folder_on_disk(path),
            None => opener.tilejson_on_disk(path),
        }
    }

    /// The part of an area that lies within the set's bounds, or all of it if the set states none. It fails if they
    /// miss the area.
    pub fn covered(&self, area: LatLonBox) -> Result<LatLonBox> {
        let Some(bounds) = self.facts.bounds else { return Ok(area) };
        area.intersection(bounds).ok_or_else(|| self.fault(format!("it covers {bounds}, and has nothing in {area}")))
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(&self.name, cause)
    }
}

struct Opener<'a> {
    name: PathBuf,
    context: &'a Context<'a>,
}

impl Opener<'_> {
    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(&self.name, cause)
    }

    fn archive(self, path: &Path, url: Option<Url>) -> Result<TileSet> {
        let location = match &url {
            Some(url) => Location::Web(WebFile::open_even_offline(&self.context.resources.http.site()?, url)?),
            None => Location::Disk(path.to_owned()),
        };
        let archive = TileArchive::open(location)?;
        let host = if url.is_some() { TileHost::FileOnServer } else { TileHost::Disk };
        Ok(TileSet { name: self.name, facts: archive.facts()?, store: Box::new(archive), host })
    }

    /// `template` is normalised.
    fn service(self, template: Url, facts: Option<TileFacts>) -> Result<TileSet> {
        let address = template.with_secrets();
        template::check(&address).in_file(&self.name)?;
        let store = TileService::new(self.context.resources.http.site()?, vec![template]);
        let facts = facts.unwrap_or_else(|| service::facts_of(&address));
        Ok(TileSet { name: self.name, store: Box::new(store), host: TileHost::Service, facts })
    }

    fn tilejson_or_folder_on_server(self, url: &Url, ending: &str) -> Result<TileSet> {
        let site = self.context.resources.http.site()?;
        if !url.file_name().is_empty() || url.has_query() {
            match Documents::new(site.clone(), Secrecy::MayHoldKeys).get(url)? {
                Document::Found(bytes) => return self.tilejson_on_server(url, &text::decode(&bytes)),
                Document::Absent(cause) if ending.ends_with("json") => return Err(self.fault(cause)),
                Document::Absent(_) => {}
            }
        }
        let folder = url.child("");
        let templates = LIKELY_ENDINGS.map(|ending| folder.with_suffix(&format!("{FOLDER_LAYOUT}{ending}")));
        let store = Box::new(TileService::new(site, templates.into()));
        Ok(TileSet { name: self.name, store, host: TileHost::Service, facts: TileFacts::default() })
    }

    fn tilejson_on_server(self, url: &Url, text: &str) -> Result<TileSet> {
        let document = TileJson::parse(text).in_file(&self.name)?;
        let Some(template) = url.linked(&template_of(&document)) else {
            return Err(self
                .fault("its tiles are not on the web; a TileJSON on a server may name only http and https addresses"));
        };
        self.service(template, Some(document.facts))
    }

    fn tilejson_on_disk(self, path: &Path) -> Result<TileSet> {
        let document = TileJson::parse(&text::read(path, limits::WEB_DOCUMENT)?).in_file(path)?;
        let template = template_of(&document);
        if let Some(url) = Url::in_path(template.as_ref()) {
            return self.service(url, Some(document.facts));
        }
        let template = template.strip_prefix("file://").unwrap_or(&template);
        if template.contains("://") {
            return Err(self.fault("its tiles are neither on the web nor on a disk"));
        }
        self.template_on_disk(&files::parent(path).join(template).to_string_lossy(), document.facts)
    }

    fn folder_on_disk(self, folder: &Path) -> Result<TileSet> {
        let ending =
            listing::ending_in(folder).ok_or_else(|| self.fault("it is a folder with no tiles named z/x/y"))?;
        let mut keys = serde_json::Value::Null;
        if let Some(path) = METADATA_NAMES.iter().map(|name| folder.join(name)).find(|path| path.is_file()) {
            let parsed = json::parse(&text::read(&path, limits::WEB_DOCUMENT)?);
            keys = self.context.or_ignore(&path, parsed).unwrap_or_default();
        }
        let is_tms = folder.join(TMS_MARK).is_file() || tilejson::is_tms(&keys).in_file(folder)?;
        let layout = if is_tms { template::as_tms(FOLDER_LAYOUT) } else { FOLDER_LAYOUT.into() };
        self.template_on_disk(&folder.join(layout + &ending).to_string_lossy(), TileFacts::of_json(&keys))
    }

    /// `template` is normalised. What `stated` lacks is found by listing the tiles.
    fn template_on_disk(self, template: &str, stated: TileFacts) -> Result<TileSet> {
        template::check(template).in_file(&self.name)?;
        let listed = listing::facts_of(template.as_ref());
        let facts = TileFacts {
            min_zoom: stated.min_zoom.max(listed.min_zoom),
            max_zoom: stated.max_zoom.into_iter().chain(listed.max_zoom).min(),
            bounds: stated.bounds.or(listed.bounds),
            ..stated
        };
        let store = Box::new(TileFolder { template: template.into() });
        Ok(TileSet { name: self.name, store, host: TileHost::Disk, facts })
    }
}

/// A TileJSON's template, normalised, with its scheme spelt out in it.
fn template_of(document: &TileJson) -> String {
    let template = template::normalised(&document.template);
    if document.is_tms { template::as_tms(&template) } else { template }
}
