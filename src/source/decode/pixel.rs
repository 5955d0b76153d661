//! From a file's bytes to heights or colours.

use super::sample::Sample;
use crate::options::{ByteOrder, Encoding};
use crate::source::context::Context;
use crate::source::raster::Units;
use crate::source::raster::resample::{nearest, resample};
use crate::source::raster::{Raster, Window};
use crate::support::error;
use bytemuck::Pod;
use glam::DVec2;
use std::path::Path;

impl Encoding {
    /// What the 24-bit number means.
    pub(crate) fn units(self) -> Units {
        match self {
            Self::TerrainRgb => Units { scale: 0.1, offset: -10_000.0 },
            Self::Terrarium => Units { scale: 1.0 / 256.0, offset: -32_768.0 },
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ColorModel {
    /// The first band is the value.
    Grey,
    /// Grey, but shown with zero as white.
    Inverted,
    Rgb,
    /// Bands with no label: the first is a height, and three of them are a colour.
    Stack,
    YCbCr,
    /// The first band is an index into these colours.
    Palette(Vec<[f32; 3]>),
}

/// What the bands of a pixel mean.
#[derive(Clone, Debug)]
pub struct PixelFormat {
    pub model: ColorModel,
    pub bands: usize,
    /// Which bands are red, green and blue.
    pub rgb: [usize; 3],
    pub alpha: Option<usize>,
    /// None if the samples are measurements, with no brightest value.
    pub white: Option<f32>,
    pub no_data: Option<f32>,
    pub is_lossy: bool,
}

impl PixelFormat {
    /// One band of `sample`.
    pub fn single(sample: Sample, no_data: Option<f64>) -> Self {
        Self::interleaved(1, sample, no_data)
    }

    /// Grey, grey and alpha, RGB or RGBA, by the number of bands.
    pub fn interleaved(bands: usize, sample: Sample, no_data: Option<f64>) -> Self {
        Self {
            model: if bands < 3 { ColorModel::Grey } else { ColorModel::Rgb },
            bands,
            rgb: [0, 1, 2],
            alpha: bands.is_multiple_of(2).then(|| bands - 1),
            white: sample.white(),
            no_data: no_data.map(|mark| mark as f32),
            is_lossy: false,
        }
    }

    pub fn warn_of_unused_bands<C: Convert>(&self, path: &Path, context: &Context) {
        let is_unlabelled = matches!(self.model, ColorModel::Grey | ColorModel::Stack);
        if C::TAKES_FIRST_BAND && is_unlabelled && self.bands > 1 + usize::from(self.alpha.is_some()) {
            context.warn_about(path, format_args!("it has {} bands, and the first is used", self.bands));
        }
    }

    fn is_grey(&self) -> bool {
        matches!(self.model, ColorModel::Grey | ColorModel::Inverted)
    }

    /// Red, green and blue up to `white`, unless the pixel is transparent or marked as having no data.
    #[inline]
    pub fn rgb(&self, pixel: &[f32]) -> Option<[f32; 3]> {
        let rgb = match &self.model {
            ColorModel::Grey => [pixel[0]; 3],
            ColorModel::Inverted => [self.white.unwrap_or(0.0) - pixel[0]; 3],
            ColorModel::Rgb | ColorModel::Stack => self.rgb.map(|band| pixel[band]),
            ColorModel::YCbCr => {
                let (luma, blue, red) = (pixel[0], pixel[1] - 128.0, pixel[2] - 128.0);
                [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue]
            }
            ColorModel::Palette(colours) => {
                *colours.get(pixel[0] as usize).filter(|_| Some(pixel[0]) != self.no_data)?
            }
        };
        let is_marked = match self.model {
            ColorModel::Inverted | ColorModel::Palette(_) => Some(pixel[0]) == self.no_data,
            _ => rgb.iter().all(|&band| Some(band) == self.no_data),
        };
        (!is_marked && self.alpha.is_none_or(|band| pixel[band] != 0.0)).then_some(rgb)
    }
}

/// Turns pixels into what the caller wants of the file.
pub trait Convert: Copy + Send + Sync + 'static {
    type Value: Pod + Send + Sync;
    const VOID: Self::Value;
    /// Of several bands with no label, it takes the first alone.
    const TAKES_FIRST_BAND: bool = false;

    /// Appends a value for each pixel of `bands`.
    fn convert(self, format: &PixelFormat, bands: &[f32], out: &mut Vec<Self::Value>) -> Result<(), String>;

    /// The values at positions within a raster.
    fn between(raster: &dyn Raster<Self::Value>, positions: &Window<DVec2>) -> error::Result<Window<Self::Value>> {
        nearest(raster, positions)
    }
}

#[derive(Clone, Copy)]
pub struct ToHeight {
    pub encoding: Option<Encoding>,
    /// A mark of no data besides the file's own.
    pub no_data: Option<f32>,
}

/// The extremes of the number types serve as marks of no data, and are never elevations.
pub const LARGEST_VALUE: f32 = 2e9;

impl Convert for ToHeight {
    type Value = f32;
    const VOID: f32 = f32::NAN;
    const TAKES_FIRST_BAND: bool = true;

    fn between(raster: &dyn Raster<f32>, positions: &Window<DVec2>) -> error::Result<Window<f32>> {
        resample(raster, |value| value, positions, 0.0)
    }

    fn convert(self, format: &PixelFormat, bands: &[f32], out: &mut Vec<f32>) -> Result<(), String> {
        let pixels = bands.chunks_exact(format.bands);
        if let Some(encoding) = self.encoding {
            if format.is_grey() || format.white != Some(255.0) || format.is_lossy {
                return Err("`encoding` needs 8-bit red, green and blue without lossy compression".into());
            }
            let mark = self.no_data.map(|metres| encoding.units().value(metres.into()).round());
            let unpack = |[red, green, blue]: [f32; 3]| (red * 256.0 + green) * 256.0 + blue;
            out.extend(
                pixels
                    .map(|pixel| format.rgb(pixel).map(unpack).filter(|&code| Some(code) != mark).unwrap_or(f32::NAN)),
            );
            return Ok(());
        }
        let marks = [self.no_data, format.no_data].map(|mark| mark.unwrap_or(f32::NAN));
        let checked =
            |value: f32| if value.abs() < LARGEST_VALUE && !marks.contains(&value) { value } else { f32::NAN };
        if format.bands == 1 && format.is_grey() {
            out.extend(bands.iter().map(|&value| checked(value)));
            return Ok(());
        }
        // Converting between colour spaces can leave grey a level or two off.
        let slack = if format.white.is_some() { 3.0 } else { 1e-3 };
        for pixel in pixels {
            out.push(match format.rgb(pixel) {
                None => f32::NAN,
                Some(_) if format.is_grey() || format.model == ColorModel::Stack => checked(pixel[0]),
                Some([red, green, blue]) if (red - green).abs().max((blue - green).abs()) <= slack => checked(green),
                Some(_) => {
                    let packed =
                        "if it packs elevations in RGB, give `encoding = terrain-rgb` or `encoding = terrarium`";
                    return Err(format!("it is a colour image, not heights; {packed}; to drape it, use `color`"));
                }
            });
        }
        Ok(())
    }
}

/// One band as it is stored, counted from 0.
#[derive(Clone, Copy)]
pub struct ToBand(pub usize);

impl Convert for ToBand {
    type Value = f32;
    const VOID: f32 = f32::NAN;

    fn between(raster: &dyn Raster<f32>, positions: &Window<DVec2>) -> error::Result<Window<f32>> {
        resample(raster, |value| value, positions, 0.0)
    }

    fn convert(self, format: &PixelFormat, bands: &[f32], out: &mut Vec<f32>) -> Result<(), String> {
        if self.0 >= format.bands {
            return Err(format!("band {} is asked for, and it has {}", self.0 + 1, format.bands));
        }
        let is_mixed = matches!(format.model, ColorModel::YCbCr | ColorModel::Palette(_));
        let value = |pixel: &[f32]| {
            format.rgb(pixel).map_or(f32::NAN, |rgb| if is_mixed { rgb[self.0.min(2)] } else { pixel[self.0] })
        };
        out.extend(bands.chunks_exact(format.bands).map(value));
        Ok(())
    }
}

/// Converts rows of stored samples, reusing its buffers.
pub struct RowDecoder<C: Convert> {
    pub convert: C,
    pub format: PixelFormat,
    pub sample: Sample,
    pub order: ByteOrder,
    bands: Vec<f32>,
    values: Vec<C::Value>,
}

impl<C: Convert> RowDecoder<C> {
    pub fn new(convert: C, format: PixelFormat, sample: Sample, order: ByteOrder) -> Self {
        Self { convert, format, sample, order, bands: Vec::new(), values: Vec::new() }
    }

    /// Another with the same settings, for another thread.
    pub fn another(&self) -> Self {
        Self::new(self.convert, self.format.clone(), self.sample, self.order)
    }

    pub fn decode(&mut self, bytes: &[u8]) -> Result<&[C::Value], String> {
        self.bands.clear();
        self.values.clear();
        self.sample.decode(self.order, bytes, &mut self.bands);
        self.convert.convert(&self.format, &self.bands, &mut self.values).map(|()| &self.values[..])
    }
}
