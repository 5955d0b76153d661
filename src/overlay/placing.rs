//! Places overlays on a terrain, decides their colours and widths, and says what missed the map.

use super::extent::GeoExtent;
use super::file::Overlay;
use super::model::{Feature, Figure, GeoPosition, LineKind, Paint, Rgba};
use super::placed::{PlacedLine, PlacedMarker, PlacedOverlay, PlacedPolygon};
use super::projector::{self, Projector};
use super::style::{Altitude, MAX_LINE_WIDTH, OverlayStyle};
use crate::geo::place::Place;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::terrain::Terrain;
use glam::{DVec2, DVec3, Vec2Swizzles};

/// The colours of lines that have none, for each file in turn. Ground has none of these hues so saturated.
const LINE_COLORS: [Rgba; 4] = [[235, 35, 35, 255], [20, 90, 255, 255], [225, 30, 210, 255], [255, 150, 0, 255]];
const MARKER_COLOR: Rgba = [255; 4];
/// In pixels.
const LINE_WIDTH: f32 = 3.0;
const OUTLINE_WIDTH: f32 = 2.0;
/// A file's own width is raised to this many pixels, since a thinner line cannot be followed by eye.
const THINNEST_LINE: f32 = 1.0;
/// The opacity of a fill that takes its outline's colour. The relief still shows through it.
const FILL_OPACITY: f32 = 0.25;

/// Overlays on a terrain, and what a person should be told of them.
#[derive(Default)]
pub struct Placing {
    pub placed: PlacedOverlay,
    pub warnings: Vec<String>,
}

impl Placing {
    /// Sends the warnings to `tracing`.
    pub fn warn(&self) {
        for warning in &self.warnings {
            tracing::warn!("{warning}");
        }
    }
}

/// Places every overlay. It reads the ground only for elevations that count from it.
pub fn place(overlays: &[Overlay], style: &OverlayStyle, terrain: &dyn Terrain) -> Result<Placing> {
    let _span = tracing::info_span!("place overlays").entered();
    style.check()?;
    let mut placing = Placing::default();
    for (overlay, &color) in overlays.iter().zip(LINE_COLORS.iter().cycle()) {
        let place = place_of(terrain, overlay)?;
        let has_importances = overlay.features().iter().any(|feature| feature.importance.is_some());
        let projector = Projector::new(place, terrain.grid());
        let mut placer = Placer { terrain, style, projector, color, has_importances, placed: &mut placing.placed };

        let mut is_on_map = false;
        for feature in overlay.features() {
            is_on_map |= placer.add(feature)?;
        }
        let warning =
            if is_on_map { altitude_warning(overlay, style) } else { miss(overlay, place, &placer.projector) };
        placing.warnings.extend(warning.map(|warning| format!("{}: {warning}", overlay.path().display())));
    }
    Ok(placing)
}

fn place_of<'a>(terrain: &'a dyn Terrain, overlay: &Overlay) -> Result<&'a Place> {
    let metadata = terrain.metadata();
    metadata.place.as_ref().ok_or_else(|| {
        let cause = format!(
            "the map {:?} has no place, so nothing can be laid on it by latitude and longitude; use a georeferenced map",
            metadata.name
        );
        Error::file(overlay.path(), cause)
    })
}

/// What to say of an overlay with nothing on the map. An empty one has been spoken of already.
fn miss(overlay: &Overlay, place: &Place, projector: &Projector) -> Option<String> {
    let extent = overlay.extent()?;
    let seems_swapped = overlay.lon_lats().any(|lon_lat| projector.point(lon_lat.yx()).is_some());
    let advice = if seems_swapped { "; its latitudes and longitudes seem to be swapped" } else { "" };
    Some(format!("it lies outside the map: it is at {extent}, and the map is at {}{advice}", GeoExtent::of_map(place)))
}

fn altitude_warning(overlay: &Overlay, style: &OverlayStyle) -> Option<String> {
    let mut positions = overlay.features().iter().flat_map(Feature::runs).flatten();
    let is_in_vain = style.altitude == Altitude::True && positions.all(|position| position.elevation.is_none());
    is_in_vain.then(|| "it has no elevations, so it lies on the ground in spite of `altitude = true`".into())
}

/// Places the features of one file.
struct Placer<'a> {
    terrain: &'a dyn Terrain,
    style: &'a OverlayStyle,
    projector: Projector<'a>,
    /// The colour of the lines that have none.
    color: Rgba,
    /// Whether any feature says how important it is. Otherwise the higher points are the more important.
    has_importances: bool,
    placed: &'a mut PlacedOverlay,
}

impl Placer<'_> {
    /// Adds what there is of a feature on the map, and returns whether there was anything.
    fn add(&mut self, feature: &Feature) -> Result<bool> {
        match &feature.figure {
            Figure::Point(position) => self.add_marker(feature, position),
            Figure::Line { kind, segments } => self.add_line(feature, *kind, segments),
            Figure::Polygon { rings } => {
                let has_inside = self.add_inside(&feature.paint, rings);
                let has_outline = self.add_line(feature, LineKind::Outline, rings)?;
                Ok(has_inside || has_outline)
            }
        }
    }

    /// The elevation above the sea of something at `point` whose file gives it `metres`.
    fn above_sea(&self, feature: &Feature, point: DVec2, metres: f64) -> Result<f64> {
        let ground = if feature.is_above_ground { self.terrain.ground().height_at(point)? } else { None };
        Ok(metres + ground.unwrap_or(0.0))
    }

    fn add_marker(&mut self, feature: &Feature, position: &GeoPosition) -> Result<bool> {
        let Some(point) = self.projector.point(position.lon_lat) else { return Ok(false) };
        let elevation = position.elevation.filter(|_| self.style.altitude == Altitude::True);
        let importance = if self.has_importances { feature.importance } else { position.elevation };
        self.placed.markers.push(PlacedMarker {
            point,
            elevation: elevation.map(|metres| self.above_sea(feature, point, metres)).transpose()?,
            name: feature.name.clone(),
            importance: importance.unwrap_or(f64::MIN).clamp(-limits::DISTANCE, limits::DISTANCE),
            color: feature.paint.color.unwrap_or(MARKER_COLOR),
        });
        Ok(true)
    }

    fn add_line(&mut self, feature: &Feature, kind: LineKind, runs: &[Vec<GeoPosition>]) -> Result<bool> {
        let is_outline = kind == LineKind::Outline;
        let mut paths = Vec::new();
        for run in runs {
            let is_aloft = self.style.altitude == Altitude::True && run.iter().any(|point| point.elevation.is_some());
            for mut path in self.projector.line(&geographic_points(run, is_outline)) {
                path.elevations.take_if(|_| !is_aloft);
                for (metres, &point) in path.elevations.iter_mut().flatten().zip(&path.points) {
                    *metres = self.above_sea(feature, point, *metres)?;
                }
                paths.push(path);
            }
        }
        if paths.is_empty() {
            return Ok(false);
        }

        let paint = &feature.paint;
        let color = self.line_color(paint);
        let own_width = paint.width.unwrap_or(if is_outline { OUTLINE_WIDTH } else { LINE_WIDTH });
        let is_switched_off = is_outline && (self.style.line_width.unwrap_or(own_width) <= 0.0 || color[3] == 0);
        if !is_switched_off {
            let width = self.style.line_width.unwrap_or(own_width.clamp(THINNEST_LINE, MAX_LINE_WIDTH));
            self.placed.lines.push(PlacedLine { kind, name: feature.name.clone(), paths, color, width });
        }
        Ok(true)
    }

    fn line_color(&self, paint: &Paint) -> Rgba {
        match self.style.line_color {
            Some([red, green, blue]) => [red, green, blue, u8::MAX],
            None => faded(paint.color.unwrap_or(self.color), paint.opacity.unwrap_or(1.0)),
        }
    }

    fn add_inside(&mut self, paint: &Paint, rings: &[Vec<GeoPosition>]) -> bool {
        let [red, green, blue, _] = self.line_color(paint);
        let fill = match paint.fill {
            Some(fill) => faded(fill, paint.fill_opacity.unwrap_or(1.0)),
            None => faded([red, green, blue, u8::MAX], paint.fill_opacity.unwrap_or(FILL_OPACITY)),
        };
        let rings: Vec<_> = rings.iter().map(|ring| geographic_points(ring, true)).collect();
        let pieces = self.projector.polygon(&rings);
        let is_on_map = !pieces.is_empty();
        if fill[3] > 0 {
            self.placed.polygons.extend(pieces.into_iter().map(|rings| PlacedPolygon { rings, fill }));
        }
        is_on_map
    }
}

fn faded([red, green, blue, alpha]: Rgba, opacity: f32) -> Rgba {
    [red, green, blue, (f32::from(alpha) * opacity.clamp(0.0, 1.0)).round() as u8]
}

/// Continuous longitudes, latitudes and elevations. A gap in the elevations is bridged evenly, and the first and last
/// are held to the ends.
fn geographic_points(run: &[GeoPosition], is_ring: bool) -> Vec<DVec3> {
    let mut points: Vec<_> = run.iter().map(|position| position.lon_lat.extend(0.0)).collect();
    let mut last_known: Option<usize> = None;
    for (index, position) in run.iter().enumerate() {
        let Some(metres) = position.elevation else { continue };
        let start = last_known.unwrap_or(0);
        let start_metres = last_known.map_or(metres, |known| points[known].z);
        for (step, point) in points[start..index].iter_mut().enumerate() {
            point.z = start_metres + (metres - start_metres) * step as f64 / (index - start) as f64;
        }
        points[index].z = metres;
        last_known = Some(index);
    }
    if let Some(known) = last_known {
        let metres = points[known].z;
        points[known..].iter_mut().for_each(|point| point.z = metres);
    }
    projector::continuous(&mut points, is_ring);
    points
}
