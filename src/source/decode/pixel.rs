//! What the bands of a pixel mean: which make its colour, and whether it has data at all.

use super::sample::Sample;

/// The white of samples of eight bits.
pub const WHITE_8_BIT: f32 = 255.0;

/// How a pixel's colour comes from its bands.
#[derive(Clone, Debug, PartialEq)]
pub enum ColorModel {
    /// The first band is the value.
    Grey,
    /// The first band is the value, but it is shown with zero as white.
    Inverted,
    /// Three bands are red, green and blue. As a height, the pixel must be grey.
    Rgb,
    /// The bands are separate measurements. The first serves as a height, and three of them serve as a colour.
    Stack,
    /// The three bands are JPEG's luma, blue difference and red difference.
    YCbCr,
    /// The first band is an index into these colours.
    Palette(Vec<[f32; 3]>),
}

/// What a file says of its single bands, which are counted from 0.
#[derive(Clone, Copy, Default)]
pub struct BandLabels {
    /// The red, green and blue bands.
    pub rgb: Option<[usize; 3]>,
    pub alpha: Option<usize>,
}

/// What the bands of a pixel mean. Bands are counted from 0.
#[derive(Clone, Debug)]
pub struct PixelFormat {
    pub model: ColorModel,
    /// The number of bands, with any alpha band.
    pub bands: usize,
    /// The red, green and blue bands, in the models `Rgb` and `Stack`.
    pub rgb: [usize; 3],
    /// The band that is zero where a pixel has no data.
    pub alpha: Option<usize>,
    /// The value of full brightness. Samples that are measurements have none.
    pub white: Option<f32>,
    /// The value that marks a pixel with no data.
    pub no_data: Option<f32>,
    /// Whether compression has changed the values.
    pub is_lossy: bool,
}

impl PixelFormat {
    /// Describes one band.
    pub fn single(sample: Sample, no_data: Option<f64>) -> Self {
        Self::picture(1, sample, no_data)
    }

    /// Describes a picture, whose number of bands says what it is: grey, grey and alpha, RGB, or RGB and alpha.
    pub fn picture(bands: usize, sample: Sample, no_data: Option<f64>) -> Self {
        let labels = BandLabels { rgb: Some([0, 1, 2]), alpha: last_band_as_alpha(bands) };
        Self::from_labels(bands, labels, sample.white(), no_data)
    }

    /// Describes bands of which the file says no more than `labels`.
    ///
    /// Bands that were stacked from separate files are seldom labelled as colour, so three or more of eight bits are
    /// taken as colour all the same. Deeper bands with no labels are taken as separate measurements.
    pub fn from_labels(bands: usize, labels: BandLabels, white: Option<f32>, no_data: Option<f64>) -> Self {
        let model = if bands < 3 {
            ColorModel::Grey
        } else if labels.rgb.is_some() || white == Some(WHITE_8_BIT) {
            ColorModel::Rgb
        } else {
            ColorModel::Stack
        };
        Self {
            model,
            bands,
            rgb: labels.rgb.unwrap_or([0, 1, 2]),
            alpha: labels.alpha,
            white,
            no_data: no_data.map(|value| value as f32),
            is_lossy: false,
        }
    }

    pub fn is_grey(&self) -> bool {
        matches!(self.model, ColorModel::Grey | ColorModel::Inverted)
    }

    /// Whether red, green and blue must be worked out, since no band holds them.
    pub fn has_derived_colour(&self) -> bool {
        matches!(self.model, ColorModel::YCbCr | ColorModel::Palette(_))
    }

    /// Whether there are bands after the first that are neither colour nor alpha.
    pub fn has_further_measurements(&self) -> bool {
        let alpha_bands = usize::from(self.alpha.is_some());
        matches!(self.model, ColorModel::Grey | ColorModel::Stack) && self.bands > 1 + alpha_bands
    }

    /// Gives a pixel's red, green and blue, from 0 to `white`. A pixel that is transparent or has no data gives none.
    #[inline]
    pub fn rgb(&self, pixel: &[f32]) -> Option<[f32; 3]> {
        let rgb = match &self.model {
            ColorModel::Grey => [pixel[0]; 3],
            ColorModel::Inverted => [self.white.unwrap_or(0.0) - pixel[0]; 3],
            ColorModel::Rgb | ColorModel::Stack => self.rgb.map(|band| pixel[band]),
            ColorModel::YCbCr => ycbcr_to_rgb(pixel),
            ColorModel::Palette(colours) => *colours.get(pixel[0] as usize)?,
        };
        let is_no_data = match self.model {
            // Here the no-data value is one that is stored, and not one that is shown.
            ColorModel::Inverted | ColorModel::Palette(_) => Some(pixel[0]) == self.no_data,
            _ => rgb.iter().all(|&value| Some(value) == self.no_data),
        };
        if is_no_data || self.alpha.is_some_and(|band| pixel[band] == 0.0) {
            return None;
        }
        Some(rgb)
    }
}

/// Gives the alpha band of a picture, which has one if its number of bands is even.
pub fn last_band_as_alpha(bands: usize) -> Option<usize> {
    if bands.is_multiple_of(2) { Some(bands - 1) } else { None }
}

/// Converts 8-bit values by the formulas of JPEG's file format, JFIF.
#[inline]
fn ycbcr_to_rgb(pixel: &[f32]) -> [f32; 3] {
    let luma = pixel[0];
    let blue = pixel[1] - 128.0;
    let red = pixel[2] - 128.0;
    [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue]
}
