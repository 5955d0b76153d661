//! The insides of polygons, as a table in which `fill.frag` looks up the ground of each pixel.
//!
//! The table is a bounding volume hierarchy in depth-first order, so it is walked with no stack. Each polygon is cut
//! into bands from north to south, and each band lists the edges that reach into it. A row has four floats:
//!
//! | entry | rows |
//! | --- | --- |
//! | a node | its west, north, east and south; then the row after all that it holds, and its count of bands or 0 |
//! | a polygon | its node, with its number third; its colour; a row for each band; the bands' edges |
//! | a band | the row of its first edge, and the row after its last |
//! | an edge | its two ends |

use super::vantage::Vantage;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::overlay::placed::PlacedPolygon;
use crate::render::interface::FILL_TABLE_WIDTH;
use crate::support::color::SRGB;
use crate::support::error::Result;
use ash::vk;
use glam::{DVec2, UVec2, Vec2, Vec4};
use std::ops::RangeInclusive;

/// The rows in the largest image that every device has. An `f32` also holds every number up to this.
const MOST_ROWS: usize = FILL_TABLE_WIDTH * FILL_TABLE_WIDTH;
/// With more bands, the device's rounding could put a point in a band that lacks its edges.
const MOST_BANDS: f32 = 16384.0;
/// An edge is also listed in a band that it misses by less than this share of one, to allow for that rounding.
const BAND_OVERLAP: f32 = 0.01;
/// A polygon takes at most this many rows for each edge: a band, and the edge itself in five on average.
const ROWS_FOR_AN_EDGE: usize = 6;
/// And this many besides, for its node, its colour and its share of the nodes above it.
const ROWS_FOR_A_POLYGON: usize = 5;

#[derive(Clone, Copy, Default)]
struct Extent {
    north_west: DVec2,
    south_east: DVec2,
}

impl Extent {
    fn around(places: impl Iterator<Item = DVec2>) -> Self {
        let nothing = Self { north_west: DVec2::INFINITY, south_east: DVec2::NEG_INFINITY };
        places.fold(nothing, |so_far, place| Self {
            north_west: so_far.north_west.min(place),
            south_east: so_far.south_east.max(place),
        })
    }

    fn of(fills: &[Fill]) -> Self {
        Self::around(fills.iter().flat_map(|fill| [fill.extent.north_west, fill.extent.south_east]))
    }

    fn middle(self) -> DVec2 {
        self.north_west.midpoint(self.south_east)
    }
}

struct Fill<'a> {
    polygon: &'a PlacedPolygon,
    /// Of two that overlap, the one with the greater number is on top.
    number: usize,
    extent: Extent,
}

/// The table of all the polygons.
#[derive(Default)]
pub struct FillTable {
    extent: Extent,
    /// They are given up once they are in the image.
    rows: Vec<Vec4>,
    pub image: Option<Image>,
}

impl FillTable {
    pub fn new<'a>(polygons: impl Iterator<Item = &'a PlacedPolygon>) -> Self {
        let mut fills = Vec::new();
        let mut most_rows = 0;
        for (number, polygon) in polygons.filter(|polygon| polygon.fill[3] > 0).enumerate() {
            most_rows += ROWS_FOR_A_POLYGON + ROWS_FOR_AN_EDGE * polygon.rings.iter().map(Vec::len).sum::<usize>();
            if most_rows > MOST_ROWS {
                tracing::warn!("the polygons have too many points to fill, so all after the first {number} are not");
                break;
            }
            let extent = Extent::around(polygon.rings.iter().flatten().copied());
            if extent.south_east.cmpgt(extent.north_west).all() {
                fills.push(Fill { polygon, number, extent });
            }
        }
        let mut table = Self { extent: Extent::of(&fills), rows: Vec::new(), image: None };
        if !fills.is_empty() {
            table.add_node(&mut fills);
        }
        table
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.image.is_none()
    }

    /// The place on the map that the table's coordinates count from.
    pub fn origin(&self) -> DVec2 {
        if self.extent.north_west.is_finite() { self.extent.middle() } else { DVec2::ZERO }
    }

    /// The pixels that a fill may cover, as the first and the one beyond the last, if there are any.
    pub fn pixel_bounds(&self, vantage: &Vantage) -> Option<[UVec2; 2]> {
        if self.is_empty() {
            return None;
        }
        let bounds = vantage.bounds(self.extent.north_west, self.extent.south_east, vantage.sure);
        let [first, end] = vantage.view.pixel_bounds(&bounds);
        (vantage.view.sees(&bounds) && end.cmpgt(first).all()).then_some([first, end])
    }

    /// Sends the table to the device, unless it is there.
    pub fn upload(&mut self, frame: &Frame) -> Result<()> {
        if !self.rows.is_empty() {
            let height = self.rows.len().div_ceil(FILL_TABLE_WIDTH);
            self.rows.resize(height * FILL_TABLE_WIDTH, Vec4::ZERO);
            let size = UVec2::new(FILL_TABLE_WIDTH as u32, height as u32);
            let shape = ImageShape::plain(vk::Format::R32G32B32A32_SFLOAT, size);
            self.image = Some(frame.upload_texture("the polygons", shape, bytemuck::cast_slice(&self.rows))?);
            self.rows = Vec::new();
        }
        Ok(())
    }

    fn local(&self, place: DVec2) -> Vec2 {
        (place - self.origin()).as_vec2()
    }

    fn add_node(&mut self, fills: &mut [Fill]) {
        let extent = Extent::of(fills);
        let node = self.rows.len();
        self.rows.push(Vec4::from((self.local(extent.north_west), self.local(extent.south_east))));
        self.rows.push(Vec4::ZERO);

        if let [fill] = fills {
            self.add_polygon(node, fill);
        } else {
            let axis = (extent.south_east - extent.north_west).max_position();
            let half = fills.len() / 2;
            fills.select_nth_unstable_by(half, |a, b| a.extent.middle()[axis].total_cmp(&b.extent.middle()[axis]));
            self.add_node(&mut fills[..half]);
            self.add_node(&mut fills[half..]);
        }
        self.rows[node + 1].x = self.rows.len() as f32;
    }

    fn add_polygon(&mut self, node: usize, fill: &Fill) {
        let mut edges = Vec::new();
        for ring in &fill.polygon.rings {
            let ends = ring.iter().zip(ring.iter().cycle().skip(1));
            edges.extend(ends.map(|(from, to)| Vec4::from((self.local(*from), self.local(*to)))));
        }
        let bands = FillBands::fitted(self.rows[node], &edges);
        let mut listed = vec![Vec::new(); bands.count];
        for &edge in &edges {
            for band in &mut listed[bands.reached_by(edge)] {
                band.push(edge);
            }
        }

        self.rows[node + 1] = Vec4::new(0.0, bands.count as f32, fill.number as f32, 0.0);
        let [red, green, blue, opacity] = fill.polygon.fill;
        self.rows.push(Vec4::new(SRGB.decode(red), SRGB.decode(green), SRGB.decode(blue), f32::from(opacity) / 255.0));
        let mut first_edge = self.rows.len() + bands.count;
        for band in &listed {
            self.rows.push(Vec4::new(first_edge as f32, (first_edge + band.len()) as f32, 0.0, 0.0));
            first_edge += band.len();
        }
        self.rows.extend(listed.iter().flatten());
    }
}

/// How a polygon is cut from north to south.
struct FillBands {
    north: f32,
    height: f32,
    count: usize,
}

impl FillBands {
    /// As many bands as make the average edge two long, and no more than there are edges.
    fn fitted(extent: Vec4, edges: &[Vec4]) -> Self {
        let height = (extent.w - extent.y).max(f32::MIN_POSITIVE);
        let crossings = edges.iter().map(|edge| f64::from((edge.w - edge.y).abs() / height)).sum::<f64>();
        let count = (2.0 * edges.len() as f32 / (crossings as f32).max(2.0)).clamp(1.0, MOST_BANDS);
        Self { north: extent.y, height, count: count as usize }
    }

    fn reached_by(&self, edge: Vec4) -> RangeInclusive<usize> {
        let band_at = |south: f32, slack: f32| {
            let band = (south - self.north) / self.height * self.count as f32 + slack;
            (band as usize).min(self.count - 1)
        };
        band_at(edge.y.min(edge.w), -BAND_OVERLAP)..=band_at(edge.y.max(edge.w), BAND_OVERLAP)
    }
}
