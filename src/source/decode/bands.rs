//! Takes several bands of a file as they are stored, in one decoding, for a VRT to rearrange.

use super::convert::Convert;
use super::pixel::PixelFormat;
use crate::map::grid::Lattice;
use crate::source::raster::resample::resample;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use bytemuck::Pod;
use glam::{DVec2, IVec2};

/// The most bands that one decoding gives. It is enough for the thirteen of Sentinel-2.
pub const MOST_BANDS_AT_ONCE: usize = 16;

/// Converts each pixel to `N` of its bands. All of them are NaN where the pixel has no data.
#[derive(Clone, Copy)]
pub struct ToBands<const N: usize> {
    /// The band that goes in each slot of a value, counted from 0.
    bands: [usize; N],
}

impl<const N: usize> ToBands<N> {
    /// Takes from 1 to `N` bands. Any slots that are left over repeat the first band.
    pub fn new(bands: &[usize]) -> Self {
        Self { bands: std::array::from_fn(|slot| bands.get(slot).copied().unwrap_or(bands[0])) }
    }
}

impl<const N: usize> Convert for ToBands<N>
where
    [f32; N]: Pod,
{
    type Value = [f32; N];
    const VOID: [f32; N] = [f32::NAN; N];

    fn convert(self, format: &PixelFormat, samples: &[f32], out: &mut Vec<[f32; N]>) -> Result<(), String> {
        if let Some(band) = self.bands.into_iter().find(|&band| band >= format.bands) {
            return Err(format!("band {} is asked for, and it has {}", band + 1, format.bands));
        }
        let has_derived_colour = format.has_derived_colour();
        out.extend(samples.chunks_exact(format.bands).map(|pixel| match format.rgb(pixel) {
            None => Self::VOID,
            Some(rgb) if has_derived_colour => self.bands.map(|band| rgb[band.min(2)]),
            Some(_) => self.bands.map(|band| pixel[band]),
        }));
        Ok(())
    }

    /// Interpolates each band by itself, since a band may have voids of its own.
    fn interpolate(raster: &dyn Raster<[f32; N]>, positions: &Window<DVec2>) -> Result<Window<[f32; N]>> {
        let mut pixels = Window::filled(positions.rect, Self::VOID);
        for slot in 0..N {
            let band = resample(raster, |pixel| pixel[slot], positions, 0.0)?;
            for (pixel, value) in pixels.values.iter_mut().zip(band.values) {
                pixel[slot] = value;
            }
        }
        Ok(pixels)
    }
}

/// A rectangle of pixels, row by row, whose number of bands is known only at run time.
pub struct BandWindow {
    pub rect: Rect,
    bands: usize,
    /// The bands of one pixel lie together.
    pub samples: Vec<f32>,
}

impl BandWindow {
    /// Makes a window in which every sample is a void.
    pub fn void(rect: Rect, bands: usize) -> Self {
        Self { rect, bands, samples: vec![f32::NAN; rect.area() * bands] }
    }

    fn from_window<const N: usize>(window: Window<[f32; N]>) -> Self {
        Self { rect: window.rect, bands: N, samples: window.values.into_flattened() }
    }

    /// The index in `samples` at which a pixel starts. The place must lie inside.
    #[inline]
    fn offset(&self, place: IVec2) -> usize {
        debug_assert!(self.rect.contains(place), "{place} is outside {:?}", self.rect);
        let local = place - self.rect.min;
        (local.y as usize * self.rect.size().x as usize + local.x as usize) * self.bands
    }

    #[inline]
    pub fn pixel(&self, place: IVec2) -> &[f32] {
        &self.samples[self.offset(place)..][..self.bands]
    }

    /// The pixel at `place`, or at the nearest place inside.
    #[inline]
    pub fn nearest_pixel(&self, place: IVec2) -> &[f32] {
        self.pixel(place.clamp(self.rect.min, self.rect.end - 1))
    }

    #[inline]
    pub fn pixel_mut(&mut self, place: IVec2) -> &mut [f32] {
        let offset = self.offset(place);
        &mut self.samples[offset..][..self.bands]
    }
}

/// A [`Raster`] that [`ToBands`] made, with its number of bands taken out of its type. The methods are a raster's.
pub trait BandRaster: Send + Sync {
    fn bounds(&self) -> Rect;
    fn read(&self, rect: Rect) -> Result<BandWindow>;
    fn sample(&self, lattice: Lattice) -> Result<BandWindow>;
    fn cost(&self, lattice: Lattice) -> u64;
}

impl<const N: usize> BandRaster for Box<dyn Raster<[f32; N]>> {
    fn bounds(&self) -> Rect {
        self.as_ref().bounds()
    }

    fn read(&self, rect: Rect) -> Result<BandWindow> {
        self.as_ref().read(rect).map(BandWindow::from_window)
    }

    fn sample(&self, lattice: Lattice) -> Result<BandWindow> {
        self.as_ref().sample(lattice).map(BandWindow::from_window)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        self.as_ref().cost(lattice)
    }
}
