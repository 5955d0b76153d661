//! Paints a VRT's pixels from its files.
//!
//! A colour mosaic lists every file once in each of its bands. Sources that take the same part of the same file to the
//! same place are joined into one layer, which reads that part once and copies all of their bands.

use super::element::{SourceElement, SourceWindow, ValueRule};
use super::file::{FileBand, SourceFile};
use crate::map::grid::Lattice;
use crate::source::decode::bands::BandWindow;
use crate::source::raster::Rect;
use crate::source::raster::strided::part_on;
use crate::support::error::Result;
use glam::{DVec2, IVec2};
use std::sync::Arc;

/// A file is read coarsely at no more than this many samples, each way, for one of the VRT's.
const MOST_OVERSAMPLING: u32 = 16;
/// The longest step of a lattice in a file, in samples.
const LONGEST_STEP: f64 = 1e6;

/// Rounds to a sample, within a range in which the difference of two places cannot overflow.
fn nearest_sample(point: DVec2) -> IVec2 {
    const LIMIT: DVec2 = DVec2::splat(1e9);
    point.round().clamp(-LIMIT, LIMIT).as_ivec2()
}

/// A part of a file, and the part of the VRT that it is stretched over.
#[derive(Clone, Copy, PartialEq)]
struct Placement {
    from: SourceWindow,
    to: SourceWindow,
}

impl Placement {
    /// The samples of the VRT that are covered.
    fn covered(&self) -> Rect {
        Rect { min: nearest_sample(self.to.corner), end: nearest_sample(self.to.corner + self.to.size) }
    }

    /// Gives the file's sample for one of the VRT's. It is the nearest, as in GDAL.
    fn in_file(&self, place: IVec2) -> IVec2 {
        let from_corner = place.as_dvec2() + 0.5 - self.to.corner;
        nearest_sample((self.from.corner + from_corner * self.from.size / self.to.size).floor())
    }
}

/// One band's way from a file to the VRT.
struct BandCopy {
    /// Where the band lies in each pixel of the file's raster.
    slot: usize,
    vrt_band: usize,
    rule: ValueRule,
}

/// A source whose file and placement are known.
pub struct PlacedSource {
    /// Its place among the sources of its band.
    rank: usize,
    file: Arc<SourceFile>,
    placement: Placement,
    copy: BandCopy,
}

impl PlacedSource {
    /// `whole_file` stands in for any rectangle that the element leaves out.
    pub fn new(element: &SourceElement, file_band: FileBand, whole_file: SourceWindow) -> Self {
        Self {
            rank: element.rank,
            file: file_band.file,
            placement: Placement { from: element.from.unwrap_or(whole_file), to: element.to.unwrap_or(whole_file) },
            copy: BandCopy { slot: file_band.slot, vrt_band: element.vrt_band, rule: element.rule },
        }
    }
}

/// Joins sources, which are given band by band, into layers in the order in which they must be painted.
pub fn join_sources(mut sources: Vec<PlacedSource>) -> Vec<VrtLayer> {
    // This brings together the first source of every band, then the second, and so on. Each band keeps its order.
    sources.sort_by_key(|source| source.rank);
    let mut layers: Vec<VrtLayer> = Vec::new();
    for PlacedSource { file, placement, copy, .. } in sources {
        match layers.last_mut() {
            Some(layer) if Arc::ptr_eq(&layer.file, &file) && layer.placement == placement => layer.copies.push(copy),
            _ => layers.push(VrtLayer { file, placement, copies: vec![copy] }),
        }
    }
    layers
}

/// A part of one file, which goes into one or more bands of the VRT.
pub struct VrtLayer {
    pub file: Arc<SourceFile>,
    placement: Placement,
    copies: Vec<BandCopy>,
}

/// The part of a lattice over the VRT that falls on one layer.
pub struct LayerLattice {
    /// The indices of the lattice's points that fall on the layer.
    indices: Rect,
    /// A lattice in the file that serves for those points.
    pub in_file: Lattice,
}

impl VrtLayer {
    pub fn band_count(&self) -> usize {
        self.copies.len()
    }

    /// Copies the bands of one pixel. Where the file has no data, what earlier layers painted stays.
    #[inline]
    fn copy_pixel(&self, file_pixel: &[f32], vrt_pixel: &mut [f32]) {
        for BandCopy { slot, vrt_band, rule } in &self.copies {
            let value = file_pixel[*slot];
            if !value.is_nan() && Some(value) != rule.no_data {
                vrt_pixel[*vrt_band] = value * rule.scale + rule.offset;
            }
        }
    }

    /// Paints the layer on a window of the VRT, at full resolution.
    pub fn paint(&self, pixels: &mut BandWindow) -> Result<()> {
        let placement = self.placement;
        let part = placement.covered().intersection(pixels.rect);
        if part.is_empty() {
            return Ok(());
        }
        let raster = self.file.raster()?;
        let wanted = Rect { min: placement.in_file(part.min), end: placement.in_file(part.end - 1) + 1 };
        let file_rect = wanted.intersection(raster.bounds());
        if file_rect.is_empty() {
            return Ok(());
        }
        let file_pixels = raster.read(file_rect)?;
        for place in part.places() {
            let file_place = placement.in_file(place);
            if file_rect.contains(file_place) {
                self.copy_pixel(file_pixels.pixel(file_place), pixels.pixel_mut(place));
            }
        }
        Ok(())
    }

    /// Finds where a lattice over a VRT of `vrt_size` meets the layer, if it does.
    pub fn part_of_lattice(&self, lattice: Lattice, vrt_size: IVec2) -> Option<LayerLattice> {
        let placement = self.placement;
        let indices = part_on(lattice, vrt_size, placement.covered())?.indices;
        let first = placement.in_file(lattice.origin + indices.min * lattice.step as i32);
        let last = placement.in_file(lattice.origin + (indices.end - 1) * lattice.step as i32);
        // A lattice has one step for both axes, so the axis that needs the finer one sets it.
        let file_samples_per_sample = (placement.from.size / placement.to.size).min_element();
        let step = (f64::from(lattice.step) * file_samples_per_sample).clamp(1.0, LONGEST_STEP) as u32;
        let count = ((last - first).as_uvec2() / step + 1).min(MOST_OVERSAMPLING * lattice.count);
        Some(LayerLattice { indices, in_file: Lattice { origin: first, step, count } })
    }

    /// Paints the layer on `pixels`, which has a pixel for each point of a lattice over a VRT of `vrt_size`.
    pub fn paint_lattice(&self, lattice: Lattice, vrt_size: IVec2, pixels: &mut BandWindow) -> Result<()> {
        let Some(LayerLattice { indices, in_file }) = self.part_of_lattice(lattice, vrt_size) else { return Ok(()) };
        let raster = self.file.raster()?;
        let file_bounds = raster.bounds();
        let file_pixels = raster.sample(in_file)?;
        let file_step = in_file.step as i32;
        for index in indices.places() {
            let place = lattice.origin + index * lattice.step as i32;
            // A point outside the VRT takes the value of the nearest edge, so it is the edge that must be in the file.
            let place_in_vrt = place.clamp(IVec2::ZERO, vrt_size - 1);
            if file_bounds.contains(self.placement.in_file(place_in_vrt)) {
                let file_index = (self.placement.in_file(place) - in_file.origin + file_step / 2) / file_step;
                self.copy_pixel(file_pixels.nearest_pixel(file_index), pixels.pixel_mut(index));
            }
        }
        Ok(())
    }
}
