//! KML: the points, lines, tracks and polygons of placemarks, in folders of any depth. No link is followed.

use super::kml_styles::{self, KmlStyle};
use super::markup::{Markup, Tag};
use super::numbers;
use super::properties;
use super::reading::{Checked, DoubtKind, Flaw, Reading, quoted};
use super::words;
use crate::overlay::model::{Feature, Figure, GeoPosition, LineKind};
use glam::DVec2;
use std::collections::HashMap;
use std::ops::Range;

/// Reads an open element: `kml` itself, or a document, a folder or a placemark that has been saved without it.
pub fn read(root: &Tag, markup: &mut Markup, reading: &mut Reading) -> Checked<()> {
    let first = reading.features.len();
    let mut parser = Parser { markup, reading, shared_styles: HashMap::new(), placemarks: Vec::new() };
    parser.member(root)?;

    // A style may be defined after its use.
    let Parser { shared_styles, placemarks, .. } = parser;
    let mut is_shown = vec![true; first];
    for placemark in &placemarks {
        for part in &mut reading.features[placemark.parts.clone()] {
            part.paint = placemark.style.paint(&part.figure, &shared_styles);
            is_shown.push(placemark.is_visible);
        }
    }

    // A file with everything switched off was still given in order to be seen.
    if is_shown[first..].contains(&true) {
        for hidden in placemarks.iter().filter(|placemark| !placemark.is_visible) {
            reading.doubt(DoubtKind::Hidden, hidden.at, || "a placemark whose visibility is 0 is left out".into());
        }
        let mut is_shown = is_shown.into_iter();
        reading.features.retain(|_| is_shown.next().unwrap_or(true));
    }
    Ok(())
}

struct Placemark {
    at: usize,
    /// Its figures, among the reading's features.
    parts: Range<usize>,
    style: KmlStyle,
    is_visible: bool,
}

/// What the elements inside one geometry say.
#[derive(Default)]
struct GeometryParts {
    /// Each list of coordinates. A polygon's outer ring is first.
    runs: Vec<Vec<GeoPosition>>,
    is_above_ground: bool,
}

struct Parser<'a, 'text> {
    markup: &'a mut Markup<'text>,
    reading: &'a mut Reading,
    shared_styles: HashMap<String, KmlStyle>,
    placemarks: Vec<Placemark>,
}

impl Parser<'_, '_> {
    /// Reads anything that a folder may hold.
    fn member(&mut self, tag: &Tag) -> Checked<()> {
        match tag.name.as_str() {
            "kml" | "document" | "folder" => return self.container(),
            "placemark" => return self.placemark(tag),
            "networklink" => self.reading.doubt(DoubtKind::Link, tag.at, || "a network link is not followed".into()),
            "groundoverlay" | "photooverlay" => {
                self.reading.doubt(DoubtKind::Picture, tag.at, || "a picture on the ground is not drawn".into());
            }
            _ => {}
        }
        match tag.attribute("id") {
            Some(id) if kml_styles::is_style(tag) => {
                let mut style = KmlStyle::default();
                style.read(tag, self.markup, self.reading)?;
                self.shared_styles.insert(id, style);
                Ok(())
            }
            _ => self.markup.skip(),
        }
    }

    fn container(&mut self) -> Checked<()> {
        let first = self.placemarks.len();
        let mut is_visible = true;
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "visibility" => is_visible = kml_styles::is_true(&self.markup.text()?),
                _ => self.member(&child)?,
            }
        }
        for placemark in &mut self.placemarks[first..] {
            placemark.is_visible &= is_visible;
        }
        Ok(())
    }

    fn placemark(&mut self, tag: &Tag) -> Checked<()> {
        let first = self.reading.features.len();
        let mut name = String::new();
        let mut style = KmlStyle::default();
        let mut is_visible = true;
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "name" => name = words::name(&self.markup.text()?),
                "visibility" => is_visible = kml_styles::is_true(&self.markup.text()?),
                _ if kml_styles::is_style(&child) => style.read(&child, self.markup, self.reading)?,
                _ => self.geometry(&child)?,
            }
        }
        let parts = first..self.reading.features.len();
        if !parts.is_empty() {
            properties::name_parts(&mut self.reading.features[first..], &name);
            self.placemarks.push(Placemark { at: tag.at, parts, style, is_visible });
        }
        Ok(())
    }

    /// Adds the figures of an open element, or skips it if it is no geometry.
    fn geometry(&mut self, tag: &Tag) -> Checked<()> {
        let name = tag.name.as_str();
        if name == "multigeometry" {
            while let Some(child) = self.markup.child()? {
                self.geometry(&child)?;
            }
            return Ok(());
        }
        if !matches!(name, "point" | "linestring" | "linearring" | "polygon" | "track" | "multitrack") {
            return self.markup.skip();
        }

        let mut parts = GeometryParts::default();
        self.gather(&mut parts)?;
        let first = self.reading.features.len();
        match name {
            "point" => {
                if let Some(&position) = parts.runs.iter().flatten().next() {
                    // Google Earth writes 0 for a point that lies on the ground.
                    let elevation = position.elevation.filter(|&metres| metres != 0.0);
                    self.reading.add(tag.at, Feature::new(Figure::Point(GeoPosition { elevation, ..position })))?;
                }
            }
            "polygon" => self.reading.add_polygon(tag.at, parts.runs)?,
            "track" | "multitrack" => self.reading.add_line(tag.at, LineKind::Track, parts.runs)?,
            _ => self.reading.add_line(tag.at, LineKind::Route, parts.runs)?,
        }
        for feature in &mut self.reading.features[first..] {
            feature.is_above_ground = parts.is_above_ground;
        }
        Ok(())
    }

    fn gather(&mut self, parts: &mut GeometryParts) -> Checked<()> {
        let mut track = Vec::new();
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "coordinates" => parts.runs.push(self.coordinates()?),
                "coord" => {
                    // A track has an empty one for a time at which there was no fix.
                    let text = self.markup.text()?;
                    let numbers: Vec<_> = text.split([' ', '\t', '\n', ',']).filter(|word| !word.is_empty()).collect();
                    if !numbers.is_empty() {
                        track.push(self.position(child.at, &numbers)?);
                    }
                }
                "altitudemode" => parts.is_above_ground = self.markup.text()?.trim().starts_with("relativeTo"),
                "outerboundaryis" => {
                    let outer = parts.runs.len();
                    self.gather(parts)?;
                    if outer < parts.runs.len() {
                        parts.runs.swap(0, outer);
                    }
                }
                "innerboundaryis" | "linearring" | "track" => self.gather(parts)?,
                _ => self.markup.skip()?,
            }
        }
        if !track.is_empty() {
            parts.runs.push(track);
        }
        Ok(())
    }

    /// Reads tuples of `longitude,latitude[,altitude]` with spaces between. Spaces beside a comma are forgiven.
    fn coordinates(&mut self) -> Checked<Vec<GeoPosition>> {
        let start = self.markup.position();
        let text = self.markup.text()?;
        let mut positions = Vec::new();
        let mut tuple = Vec::new();
        let mut tuple_at = start;
        let mut awaits_number = false;
        for word in text.split_whitespace() {
            let is_continued = (awaits_number || word.starts_with(',')) && tuple.len() < 3;
            if !is_continued {
                if !tuple.is_empty() {
                    positions.push(self.position(tuple_at, &tuple)?);
                }
                tuple.clear();
                tuple_at = start + (word.as_ptr().addr() - text.as_ptr().addr());
            }
            // A fourth number is enough to show that the tuple is wrong.
            tuple.extend(word.split(',').filter(|number| !number.is_empty()).take(4));
            awaits_number = word.ends_with(',');
        }
        if !tuple.is_empty() {
            positions.push(self.position(tuple_at, &tuple)?);
        }
        Ok(positions)
    }

    fn position(&mut self, at: usize, tuple: &[&str]) -> Checked<GeoPosition> {
        if let [longitude, latitude, altitude @ ..] = tuple
            && altitude.len() <= 1
            && let Some(longitude) = numbers::plain(longitude)
            && let Some(latitude) = numbers::plain(latitude)
        {
            let elevation = altitude.first().and_then(|text| self.reading.elevation(at, text, '.'));
            return self.reading.position(at, DVec2::new(longitude, latitude), elevation);
        }
        let found = quoted(&tuple.join(","));
        Err(Flaw::new(at, format!("{found} is not a longitude, a latitude and perhaps an altitude")))
    }
}
