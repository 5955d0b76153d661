//! GPX 1.0 and 1.1: tracks, routes and waypoints, with the colours and widths of the common extensions.

use super::markup::{Markup, Tag};
use super::numbers::{self, Axis};
use super::reading::{self, Checked, DoubtKind, Reading};
use super::words::{self, ChannelOrder};
use crate::overlay::model::{Feature, Figure, GeoPosition, LineKind, Paint};
use glam::DVec2;

/// A position at exactly 0, 0 is real only if its segment has others within this many degrees of there.
const NEAR_ORIGIN: f64 = 1.0;

/// Reads the children of an open `gpx` element.
pub fn read(markup: &mut Markup, reading: &mut Reading) -> Checked<()> {
    let first = reading.features.len();
    let mut parser = Parser { markup, reading };
    // OsmAnd gives the look of a file's tracks at its end.
    let mut shared = Paint::default();
    while let Some(tag) = parser.markup.child()? {
        match tag.name.as_str() {
            "wpt" => parser.waypoint(&tag)?,
            "trk" => parser.line(&tag, LineKind::Track)?,
            "rte" => parser.line(&tag, LineKind::Route)?,
            "extensions" => parser.extensions(&mut shared)?,
            _ => parser.markup.skip()?,
        }
    }
    for feature in &mut reading.features[first..] {
        if matches!(feature.figure, Figure::Line { .. }) {
            feature.paint.color = feature.paint.color.or(shared.color);
            feature.paint.width = feature.paint.width.or(shared.width);
        }
    }
    Ok(())
}

struct Parser<'a, 'text> {
    markup: &'a mut Markup<'text>,
    reading: &'a mut Reading,
}

impl Parser<'_, '_> {
    /// The place in a tag's attributes.
    fn position(&mut self, tag: &Tag) -> Checked<GeoPosition> {
        let read = |name, axis| reading::coordinate(tag.at, &tag.attribute(name).unwrap_or_default(), axis);
        let latitude = read("lat", Axis::Latitude)?;
        let longitude = read("lon", Axis::Longitude)?;
        self.reading.position(tag.at, DVec2::new(longitude, latitude), None)
    }

    fn elevation(&mut self, tag: &Tag) -> Checked<Option<f64>> {
        let text = self.markup.text()?;
        // A program that writes numbers in its user's locale does not group their thousands.
        let decimal_mark = if text.contains('.') { '.' } else { ',' };
        Ok(self.reading.elevation(tag.at, &text, decimal_mark).filter(|&metres| reading::is_elevation(metres)))
    }

    fn waypoint(&mut self, tag: &Tag) -> Checked<()> {
        let mut position = self.position(tag)?;
        let mut name = String::new();
        let mut paint = Paint::default();
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "ele" => position.elevation = self.elevation(&child)?,
                "name" => name = words::name(&self.markup.text()?),
                "extensions" => self.extensions(&mut paint)?,
                _ => self.markup.skip()?,
            }
        }
        self.reading.add(tag.at, Feature { name, paint, ..Feature::new(Figure::Point(position)) })
    }

    fn line(&mut self, tag: &Tag, kind: LineKind) -> Checked<()> {
        let mut name = String::new();
        let mut paint = Paint::default();
        let mut segments = Vec::new();
        let mut loose_points = Vec::new();
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "name" => name = words::name(&self.markup.text()?),
                "trkseg" => segments.extend(Some(self.segment(&child)?).filter(|points| !points.is_empty())),
                "rtept" | "trkpt" => self.point(&child, &mut loose_points)?,
                // GPX 1.0 has its extensions among the other children.
                _ => self.extension(&child, &mut paint)?,
            }
        }
        segments.push(loose_points);

        let first = self.reading.features.len();
        self.reading.add_line(tag.at, kind, segments)?;
        if let Some(feature) = self.reading.features.get_mut(first) {
            feature.name = name;
            feature.paint = paint;
        }
        Ok(())
    }

    fn segment(&mut self, tag: &Tag) -> Checked<Vec<GeoPosition>> {
        let mut points = Vec::new();
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "trkpt" => self.point(&child, &mut points)?,
                _ => self.markup.skip()?,
            }
        }
        // A receiver with no fix writes 0, 0.
        let is_origin = |point: &GeoPosition| point.lon_lat == DVec2::ZERO;
        let passes_origin = points.iter().any(|point| !is_origin(point) && point.lon_lat.length() < NEAR_ORIGIN);
        if !passes_origin && points.iter().any(is_origin) {
            points.retain(|point| !is_origin(point));
            let cause = || "this segment's points at 0, 0 had no fix, and are left out".into();
            self.reading.doubt(DoubtKind::NoFix, tag.at, cause);
        }
        Ok(points)
    }

    /// Adds a point of a track or a route.
    fn point(&mut self, tag: &Tag, points: &mut Vec<GeoPosition>) -> Checked<()> {
        let index = points.len();
        points.push(self.position(tag)?);
        while let Some(child) = self.markup.child()? {
            match child.name.as_str() {
                "ele" => points[index].elevation = self.elevation(&child)?,
                "extensions" if tag.name == "rtept" => self.shaping_points(points)?,
                _ => self.markup.skip()?,
            }
        }
        Ok(())
    }

    /// Adds the points by which Garmin's routes follow the road from one of their own to the next.
    fn shaping_points(&mut self, points: &mut Vec<GeoPosition>) -> Checked<()> {
        while let Some(child) = self.markup.child()? {
            if child.name == "rpt" {
                points.push(self.position(&child)?);
            }
            self.shaping_points(points)?;
        }
        Ok(())
    }

    fn extensions(&mut self, paint: &mut Paint) -> Checked<()> {
        while let Some(child) = self.markup.child()? {
            self.extension(&child, paint)?;
        }
        Ok(())
    }

    /// Reads the look that gpx_style, Garmin, OsmAnd or Locus gives. Garmin's few named colours give way to others.
    fn extension(&mut self, tag: &Tag, paint: &mut Paint) -> Checked<()> {
        match tag.name.as_str() {
            "color" | "colour" | "displaycolor" => {
                let color = words::color_or_doubt(self.reading, tag.at, &self.markup.text()?, ChannelOrder::Android);
                // Garmin's "Transparent" leaves the choice to the device.
                let color = color.filter(|&[.., alpha]| alpha > 0);
                paint.color = if tag.name == "displaycolor" { paint.color.or(color) } else { color.or(paint.color) };
            }
            "opacity" => paint.opacity = numbers::plain(&self.markup.text()?).map(|opacity| opacity as f32),
            "width" | "weight" => paint.width = width(&self.markup.text()?).or(paint.width),
            "extensions" | "line" | "trackextension" | "routeextension" | "waypointextension" => {
                self.extensions(paint)?;
            }
            _ => self.markup.skip()?,
        }
        Ok(())
    }
}

/// A width in pixels, which is what programs write although gpx_style asks for millimetres. OsmAnd also has words.
fn width(text: &str) -> Option<f32> {
    match text.trim() {
        "thin" => Some(2.0),
        "medium" => Some(4.0),
        "bold" => Some(7.0),
        number => numbers::plain(number).map(|width| width as f32),
    }
}
