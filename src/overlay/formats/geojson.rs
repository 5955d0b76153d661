//! GeoJSON: RFC 7946, the `crs` member of the older specification, sequences of features, and simplestyle.
//!
//! Each level is taken apart only into the raw text of its members. So keys may come in any order, no tree of values
//! is built, and the place of every value in the file is known for messages.

use super::numbers;
use super::properties::{Properties, PropertyValue, Role};
use super::reading::{Checked, Flaw, Reading, quoted};
use crate::geo::crs::Crs;
use crate::overlay::model::{Feature, Figure, GeoPosition, LineKind};
use glam::DVec2;
use serde_json::value::RawValue;
use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

/// The deepest that collections may nest. Each level reads its text again, and real files have three at most.
const MAX_COLLECTION_DEPTH: usize = 16;
/// What starts each text of a sequence, by RFC 8142.
const RECORD_SEPARATOR: char = '\u{1e}';

/// The members of an object.
type Members<'a> = BTreeMap<String, &'a RawValue>;

pub fn read(text: &str, reading: &mut Reading) -> Checked<()> {
    let mut parser = Parser { text, reading, roles: HashMap::new(), wgs84: Crs::wgs84() };
    for record in text.split(RECORD_SEPARATOR) {
        for value in serde_json::Deserializer::from_str(record).into_iter::<&RawValue>() {
            let value = value.map_err(|cause| syntax_flaw(parser.offset(record), record, &cause))?;
            parser.object(value, Scope { crs: None, depth: 0 })?;
        }
    }
    Ok(())
}

/// Places a syntax error in a record that begins at the byte `start`, and shows the text there.
fn syntax_flaw(start: usize, record: &str, cause: &serde_json::Error) -> Flaw {
    if cause.is_eof() {
        return Flaw::new(start + record.trim_end().len(), "the file is cut short");
    }
    let line_start: usize = record.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
    let at = record.floor_char_boundary(line_start + cause.column().saturating_sub(1));
    let message = cause.to_string();
    let message = message.split(" at line ").next().unwrap_or_default();
    let found = quoted(record[at..].lines().next().unwrap_or_default());
    Flaw::new(start + at, format!("its JSON cannot be read: {message}, at {found} in column {}", cause.column()))
}

/// What an object inherits from those round it.
#[derive(Clone, Copy)]
struct Scope<'a> {
    /// The system of the coordinates, unless it is WGS 84.
    crs: Option<&'a Crs>,
    depth: usize,
}

struct Parser<'a> {
    text: &'a str,
    reading: &'a mut Reading,
    /// What each property's name has been found to mean, since every feature repeats them.
    roles: HashMap<String, Option<Role>>,
    wgs84: Crs,
}

impl Parser<'_> {
    /// The byte at which a slice of the file starts.
    fn offset(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    fn unexpected(&self, value: &RawValue, expected: &str) -> Flaw {
        Flaw::new(self.offset(value.get()), format!("expected {expected}, not {}", quoted(&scalar(value))))
    }

    fn items<'v>(&self, value: &'v RawValue) -> Checked<Vec<&'v RawValue>> {
        serde_json::from_str(value.get()).map_err(|_| self.unexpected(value, "a list"))
    }

    /// Reads a collection, a feature, a geometry, or a bare list of those.
    fn object(&mut self, value: &RawValue, outer: Scope) -> Checked<()> {
        let at = self.offset(value.get());
        if outer.depth > MAX_COLLECTION_DEPTH {
            return Err(Flaw::new(at, format!("its collections are nested over {MAX_COLLECTION_DEPTH} deep")));
        }
        let scope = Scope { depth: outer.depth + 1, ..outer };
        if value.get() == "null" {
            return Ok(());
        }
        if value.get().starts_with('[') {
            return self.items(value)?.into_iter().try_for_each(|item| self.object(item, scope));
        }

        let members = members_of(value).ok_or_else(|| self.unexpected(value, "a GeoJSON object"))?;
        let own_crs = member(&members, "crs").map(|crs| self.crs(crs)).transpose()?;
        let scope = Scope { crs: own_crs.as_ref().map_or(scope.crs, Option::as_ref), ..scope };
        let required = |key| member(&members, key).ok_or_else(|| Flaw::new(at, format!("the key {key:?} is missing")));
        let kind = required("type").map_err(|_| Flaw::new(at, "this is not GeoJSON: the key \"type\" is missing"))?;
        match scalar(kind).trim().to_lowercase().as_str() {
            "featurecollection" => self.object(required("features")?, scope),
            "geometrycollection" => self.object(required("geometries")?, scope),
            "feature" => self.feature(&members, scope),
            "topology" => Err(Flaw::new(at, "this is TopoJSON, which is not read; convert it to GeoJSON")),
            name @ ("point" | "multipoint" | "linestring" | "multilinestring" | "polygon" | "multipolygon") => {
                self.geometry(name, required("coordinates")?, scope)
            }
            _ => Err(self.unexpected(kind, "a type of GeoJSON, such as \"Feature\" or \"Point\"")),
        }
    }

    /// The system that a `crs` member names, or `None` for WGS 84. The easting or longitude comes first in any.
    fn crs(&self, value: &RawValue) -> Checked<Option<Crs>> {
        let properties = members_of(value).and_then(|members| members_of(member(&members, "properties")?));
        let named = properties.and_then(|members| member(&members, "name").or_else(|| member(&members, "code")));
        let name = scalar(named.unwrap_or(value));
        let code = name.rsplit([':', '/', '#']).next().unwrap_or_default().to_uppercase();
        let crs = match code.as_str() {
            "CRS84" | "CRS84H" | "WGS84" | "4326" | "4979" => return Ok(None),
            "900913" | "102100" => Crs::from_epsg(3857),
            code => code.parse().ok().and_then(Crs::from_epsg),
        };
        crs.filter(Crs::is_known).map(Some).ok_or_else(|| {
            let cause = format!("the coordinate system {} is not known; save the file in WGS 84", quoted(&name));
            Flaw::new(self.offset(value.get()), cause)
        })
    }

    fn feature(&mut self, members: &Members, scope: Scope) -> Checked<()> {
        let first = self.reading.features.len();
        if let Some(geometry) = member(members, "geometry") {
            self.object(geometry, scope)?;
        }
        let mut properties = Properties::default();
        if let Some(values) = member(members, "properties").and_then(members_of) {
            // Leaflet, uMap and OpenStreetMap's exports keep what matters one level down.
            for key in ["style", "_umap_options", "_storage_options", "tags"] {
                let inner = member(&values, key).and_then(members_of).unwrap_or_default();
                self.set_properties(&mut properties, &inner, key != "tags");
            }
            self.set_properties(&mut properties, &values, false);
        }
        properties.apply(&mut self.reading.features[first..]);
        Ok(())
    }

    /// In a style, and only there, `weight` is the width of a line.
    fn set_properties(&mut self, properties: &mut Properties, values: &Members, is_style: bool) {
        for (key, value) in values {
            let role = match self.roles.get(key) {
                _ if is_style && key == "weight" => Some(Role::Width),
                Some(&role) => role,
                None => *self.roles.entry(key.clone()).or_insert(Role::of(key)),
            };
            let is_scalar = !value.get().starts_with(['{', '[']) && value.get() != "null";
            if let Some(role) = role.filter(|_| is_scalar) {
                let at = self.offset(value.get());
                properties.set(self.reading, role, PropertyValue { at, text: &scalar(value), decimal_mark: '.' });
            }
        }
    }

    fn geometry(&mut self, kind: &str, coordinates: &RawValue, scope: Scope) -> Checked<()> {
        let at = self.offset(coordinates.get());
        match kind {
            "point" if self.items(coordinates)?.is_empty() => Ok(()),
            "point" => {
                let position = self.position(coordinates, scope)?;
                self.reading.add(at, Feature::new(Figure::Point(position)))
            }
            "linestring" => {
                let segment = self.run(coordinates, scope)?;
                self.reading.add_line(at, LineKind::Route, vec![segment])
            }
            "multilinestring" => {
                let segments = self.runs(coordinates, scope)?;
                self.reading.add_line(at, LineKind::Route, segments)
            }
            "polygon" => {
                let rings = self.runs(coordinates, scope)?;
                self.reading.add_polygon(at, rings)
            }
            _ => {
                let part_kind = kind.trim_start_matches("multi");
                self.items(coordinates)?.into_iter().try_for_each(|part| self.geometry(part_kind, part, scope))
            }
        }
    }

    fn runs(&mut self, value: &RawValue, scope: Scope) -> Checked<Vec<Vec<GeoPosition>>> {
        self.items(value)?.into_iter().map(|run| self.run(run, scope)).collect()
    }

    fn run(&mut self, value: &RawValue, scope: Scope) -> Checked<Vec<GeoPosition>> {
        self.items(value)?.into_iter().map(|position| self.position(position, scope)).collect()
    }

    /// Reads two or three numbers. Any after those, such as a time, are ignored.
    fn position(&mut self, value: &RawValue, scope: Scope) -> Checked<GeoPosition> {
        let at = self.offset(value.get());
        let items = self.items(value).unwrap_or_default();
        let [x, y, rest @ ..] = &items[..] else {
            return Err(self.unexpected(value, "a position, such as [1.25, 42.5]"));
        };
        let number = |item, name| numbers::plain(&scalar(item)).ok_or_else(|| self.unexpected(item, name));
        let mut point = DVec2::new(number(x, "a longitude")?, number(y, "a latitude")?);
        if let Some(crs) = scope.crs {
            point = crs.convert(point, &self.wgs84);
            if !point.is_finite() {
                return Err(self.unexpected(value, &format!("a position in {}", crs.name)));
            }
        }
        let elevation = rest.first().and_then(|item| self.reading.elevation(at, &scalar(item), '.'));
        self.reading.position(at, point, elevation)
    }
}

fn members_of(value: &RawValue) -> Option<Members<'_>> {
    serde_json::from_str(value.get()).ok()
}

/// A member by its key in any case, unless it is null.
fn member<'a>(members: &Members<'a>, key: &str) -> Option<&'a RawValue> {
    let (_, value) = members.iter().find(|(found, _)| found.eq_ignore_ascii_case(key))?;
    (value.get() != "null").then_some(*value)
}

/// The text of a string, or any other value as it is written.
fn scalar(value: &RawValue) -> Cow<'_, str> {
    let raw = value.get();
    let unquoted = raw.starts_with('"').then(|| serde_json::from_str::<String>(raw).ok()).flatten();
    unquoted.map_or(raw.into(), Cow::Owned)
}
