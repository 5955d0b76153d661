//! One point of an overlay, and how much of its marker and its name shows.

use crate::overlay::model::Rgba;
use crate::overlay::placed::PlacedMarker;
use crate::text::{TextStyle, plain};
use glam::{DVec2, UVec2};
use std::sync::Arc;

/// The pixels to the em of a name, and those of its halo.
const TEXT_SIZE: f32 = 14.0;
const HALO: f32 = 1.75;
/// The radius of a marker's colour, and of the ring round that, in pixels.
pub const MARKER_RADIUS: f32 = 3.5;
pub const RING_RADIUS: f32 = 5.0;
/// The pixels from the middle of a marker to the bitmap of its name, which has a margin of its own.
const NAME_GAP: f64 = 4.5;

pub fn name_style(scale: f32) -> TextStyle {
    TextStyle { size: TEXT_SIZE * scale, halo: HALO * scale }
}

/// Where a name is, as seen from its marker. Each of x and y is -1, 0 or 1, and y is down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NameSide {
    x: i8,
    y: i8,
}

impl NameSide {
    /// The best comes first: over a summit there is mostly sky, and text runs on to the right.
    pub const ALL: [Self; 8] = [
        Self { x: 0, y: -1 },
        Self { x: 1, y: 0 },
        Self { x: -1, y: 0 },
        Self { x: 1, y: -1 },
        Self { x: -1, y: -1 },
        Self { x: 1, y: 1 },
        Self { x: -1, y: 1 },
        Self { x: 0, y: 1 },
    ];

    /// The top left corner of a name of this size, beside a marker.
    pub fn corner(self, marker: DVec2, size: UVec2, scale: f32) -> DVec2 {
        let direction = DVec2::new(self.x.into(), self.y.into());
        let away = if self.x == 0 { direction } else { direction.with_y(0.0) };
        marker + away * NAME_GAP * f64::from(scale) + (direction - 1.0) * size.as_dvec2() / 2.0
    }
}

/// What the layout has given a mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grant {
    Nothing,
    Marker,
    MarkerAndName(NameSide),
}

pub struct Mark {
    pub place: DVec2,
    /// Its own true elevation, unless it stands on the ground.
    pub own_elevation: Option<f64>,
    /// It is empty if there is only a marker.
    pub name: Arc<str>,
    pub color: Rgba,

    /// The true elevation at which the last survey saw it, unless it was hidden or out of the picture.
    pub sighted_elevation: Option<f64>,
    /// The true elevation that it is drawn at. It eases toward the sighted one, and outlasts it while it fades.
    pub elevation: f64,
    /// Where it is in the whole picture, if it is sighted or still shows.
    pub pixel: Option<DVec2>,

    pub grant: Grant,
    pub marker_opacity: f32,
    pub name_opacity: f32,
    /// The side that the name is drawn on. It changes only when the name has faded out.
    pub side: NameSide,
    /// The size of the name's bitmap, once a layout has needed it.
    pub name_size: Option<UVec2>,
    /// The corner of that bitmap in the atlas, if it is there.
    pub name_in_atlas: Option<UVec2>,
}

impl Mark {
    pub fn new(marker: &PlacedMarker) -> Self {
        Self {
            place: marker.point,
            own_elevation: marker.elevation,
            name: plain::name(&marker.name).into(),
            color: marker.color,
            sighted_elevation: None,
            elevation: 0.0,
            pixel: None,
            grant: Grant::Nothing,
            marker_opacity: 0.0,
            name_opacity: 0.0,
            side: NameSide::ALL[0],
            name_size: None,
            name_in_atlas: None,
        }
    }

    pub fn shows(&self) -> bool {
        self.marker_opacity > 0.0 || self.name_opacity > 0.0
    }

    /// Whether its name shows on a side that it is not to stay on.
    pub fn is_name_leaving(&self) -> bool {
        self.name_opacity > 0.0 && self.grant != Grant::MarkerAndName(self.side)
    }
}
