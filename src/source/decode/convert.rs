//! The step from a file's pixels to the values that a caller wants, which is the same for every format.

use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::source::raster::resample::nearest;
use crate::source::raster::{Raster, Window};
use crate::support::error::Result;
use bytemuck::Pod;
use glam::DVec2;
use std::sync::Arc;

/// No elevation or colour is as large as this. The extremes of the number types serve as marks of no data.
pub const LARGEST_VALUE: f32 = 2e9;

/// Turns pixels into what the caller wants of a file.
pub trait Convert: Copy + Send + Sync + 'static {
    type Value: Pod + Send + Sync;
    /// The value of a pixel that has no data.
    const VOID: Self::Value;
    /// Whether it takes the first band alone, of several that make no colour.
    const TAKES_FIRST_BAND: bool = false;

    /// Appends a value for each pixel in `samples`, where the bands of one pixel lie together.
    fn convert(self, format: &PixelFormat, samples: &[f32], out: &mut Vec<Self::Value>) -> Result<(), String>;

    /// Gives the values at positions that lie within a raster, and between its samples.
    fn interpolate(raster: &dyn Raster<Self::Value>, positions: &Window<DVec2>) -> Result<Window<Self::Value>> {
        nearest(raster, positions)
    }
}

/// A change that a format needs made to its samples before they are converted.
type Adjustment = Arc<dyn Fn(&mut [f32]) + Send + Sync>;

/// Decodes and converts rows of stored bytes, and keeps its buffers from one row to the next.
pub struct RowDecoder<C: Convert> {
    convert: C,
    format: PixelFormat,
    sample: Sample,
    order: ByteOrder,
    adjustment: Option<Adjustment>,
    samples: Vec<f32>,
    values: Vec<C::Value>,
}

impl<C: Convert> RowDecoder<C> {
    pub fn new(convert: C, format: PixelFormat, sample: Sample, order: ByteOrder) -> Self {
        Self { convert, format, sample, order, adjustment: None, samples: Vec::new(), values: Vec::new() }
    }

    /// Has `adjust` change each row of samples before it is converted. It may make a sample NaN, which has no data.
    pub fn with_adjustment(self, adjust: impl Fn(&mut [f32]) + Send + Sync + 'static) -> Self {
        Self { adjustment: Some(Arc::new(adjust)), ..self }
    }

    /// Gives a decoder with the same settings, for another thread.
    pub fn with_own_buffers(&self) -> Self {
        Self {
            adjustment: self.adjustment.clone(),
            ..Self::new(self.convert, self.format.clone(), self.sample, self.order)
        }
    }

    /// The bytes in which one pixel is stored.
    pub fn pixel_bytes(&self) -> u64 {
        self.sample.bytes() * self.format.bands as u64
    }

    pub fn decode(&mut self, bytes: &[u8]) -> Result<&[C::Value], String> {
        self.samples.clear();
        self.values.clear();
        self.sample.decode(self.order, bytes, &mut self.samples);
        if let Some(adjust) = &self.adjustment {
            adjust(&mut self.samples);
        }
        self.convert.convert(&self.format, &self.samples, &mut self.values)?;
        Ok(&self.values)
    }
}
