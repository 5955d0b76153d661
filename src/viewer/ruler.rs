//! Measuring in the viewer: each click on the ground adds a point to a way, which is measured on another thread.

use super::errand::Errand;
use crate::library::map::pick;
use crate::lod::view::View;
use crate::overlay::measure::{Measurement, measure};
use crate::overlay::model::{LineKind, Rgba};
use crate::overlay::placed::{PlacedLine, PlacedPath};
use crate::render::settings::Settings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{DVec2, Vec3Swizzles};
use std::collections::VecDeque;
use std::sync::Arc;
use winit::event::MouseButton;

/// A press and a release are a click, and no drag, if the cursor stayed within this many logical pixels.
const CLICK_SLACK: f64 = 3.0;
/// Yellow, which no overlay has by default.
const COLOR: Rgba = [255, 230, 0, 255];
/// It sets the yellow off from snow and sand.
const EDGE_COLOR: Rgba = [30, 30, 30, 255];
/// In pixels. The edge's width is that of both its sides together.
const LINE_WIDTH: f32 = 3.0;
const DOT_WIDTH: f32 = 8.0;
const EDGE_WIDTH: f32 = 2.0;

/// Tells clicks from drags. Places are in physical pixels.
#[derive(Default)]
pub struct Clicks {
    cursor: DVec2,
    /// It is forgotten once the cursor leaves the place.
    press: Option<Press>,
}

struct Press {
    button: MouseButton,
    place: DVec2,
}

impl Clicks {
    pub fn move_cursor(&mut self, cursor: DVec2, scale_factor: f64) {
        self.cursor = cursor;
        self.press.take_if(|press| press.place.distance(cursor) > CLICK_SLACK * scale_factor);
    }

    pub fn press(&mut self, button: MouseButton) {
        self.press = Some(Press { button, place: self.cursor });
    }

    /// Returns whether this ends a click.
    pub fn release(&mut self, button: MouseButton) -> bool {
        self.press.take().is_some_and(|press| press.button == button)
    }
}

/// A pixel that has been clicked, and the picture that it was in.
struct Pick {
    view: View,
    settings: Settings,
    pixel: DVec2,
}

#[derive(Default)]
pub struct Ruler {
    pub clicks: Clicks,
    /// In map space.
    points: Vec<DVec2>,
    /// The clicks whose ground has yet to be looked for.
    waiting: VecDeque<Pick>,
    picking: Option<Errand<Option<DVec2>>>,
    /// Whether the points have changed, and no errand has been started to measure them.
    is_stale: bool,
    measuring: Option<Errand<Measurement>>,
    /// The figures of the way, once it has two points. They stay until those of the next way are ready.
    pub measurement: Option<Measurement>,
    /// The way as it is drawn.
    pub lines: Arc<[PlacedLine]>,
}

impl Ruler {
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    pub fn is_busy(&self) -> bool {
        !self.waiting.is_empty() || self.picking.is_some() || self.is_stale || self.measuring.is_some()
    }

    /// Adds the ground under the cursor, if there is any.
    pub fn add(&mut self, view: View, settings: Settings) {
        self.waiting.push_back(Pick { view, settings, pixel: self.clicks.cursor });
    }

    pub fn remove_last(&mut self) {
        self.points.pop();
        self.measure_again();
    }

    pub fn clear(&mut self) {
        *self = Self { clicks: std::mem::take(&mut self.clicks), ..Self::default() };
    }

    /// Has the way drawn and measured anew.
    pub fn measure_again(&mut self) {
        self.measuring = None;
        self.is_stale = self.points.len() >= 2;
        if !self.is_stale {
            self.measurement = None;
        }
        self.lines = self.draw();
    }

    /// Takes the results of errands that have ended, and starts the next. The figures are also printed, to be copied.
    pub fn advance(&mut self, terrain: &Arc<dyn Terrain>) -> Result<()> {
        if let Some(Some(point)) = Errand::collect(&mut self.picking).transpose()? {
            self.points.push(point);
            // A double click is one point.
            self.points.dedup();
            self.measure_again();
        }
        if let Some(measurement) = Errand::collect(&mut self.measuring).transpose()? {
            let figures = figures(&measurement).into_iter().map(|figure| format!("{} {}", figure.name, figure.value));
            tracing::info!("{}", figures.collect::<Vec<_>>().join(", "));
            self.measurement = Some(measurement);
        }

        if self.picking.is_none()
            && let Some(Pick { view, settings, pixel }) = self.waiting.pop_front()
        {
            let terrain = Arc::clone(terrain);
            let find = move |_: &_| Ok(pick(terrain.ground(), &view, &settings, pixel)?.map(|hit| hit.xz()));
            self.picking = Some(Errand::start("ruler", find));
        }
        if std::mem::take(&mut self.is_stale) {
            let terrain = Arc::clone(terrain);
            let points = self.points.clone();
            self.measuring =
                Some(Errand::start("ruler", move |is_cancelled| measure(&*terrain, &[&points], is_cancelled)));
        }
        Ok(())
    }

    /// The line and a dot at each point, over a darker and wider copy of them both.
    fn draw(&self) -> Arc<[PlacedLine]> {
        let path = |points: &[DVec2]| PlacedPath { points: points.to_vec(), elevations: None };
        let way = Vec::from_iter((self.points.len() >= 2).then(|| path(&self.points)));
        let dots: Vec<_> = self.points.iter().map(|&point| path(&[point; 2])).collect();
        let line = |paths: &Vec<_>, color, width| PlacedLine {
            kind: LineKind::Measurement,
            name: String::new(),
            paths: paths.clone(),
            color,
            width,
        };
        let lines = [
            line(&way, EDGE_COLOR, LINE_WIDTH + EDGE_WIDTH),
            line(&dots, EDGE_COLOR, DOT_WIDTH + EDGE_WIDTH),
            line(&way, COLOR, LINE_WIDTH),
            line(&dots, COLOR, DOT_WIDTH),
        ];
        lines.into_iter().filter(|line| !line.paths.is_empty()).collect()
    }
}

/// One figure of a measurement, as it is shown.
pub struct Readout {
    pub name: &'static str,
    pub value: String,
}

pub fn figures(measurement: &Measurement) -> Vec<Readout> {
    let slope = |degrees: f64| format!("{degrees:+.1}° ({:+.1}%)", 100.0 * degrees.to_radians().tan());
    let values = [
        ("distance", Some(length(measurement.distance))),
        ("over the ground", Some(length(measurement.ground_distance))),
        ("climb", measurement.climb.map(|metres| format!("{metres:+.1} m"))),
        ("ascent", Some(format!("{:.0} m", measurement.ascent))),
        ("descent", Some(format!("{:.0} m", measurement.descent))),
        ("slope", measurement.slope.map(slope)),
        ("bearing", measurement.bearing.map(|degrees| format!("{:.1}°", (10.0 * degrees).round() / 10.0 % 360.0))),
    ];
    values.into_iter().filter_map(|(name, value)| Some(Readout { name, value: value? })).collect()
}

/// A length in the unit that suits it.
pub fn length(metres: f64) -> String {
    if metres < 10_000.0 { format!("{metres:.1} m") } else { format!("{:.2} km", metres / 1e3) }
}
