//! Converts a file's pixels to heights, which are still in the file's own units. A void is NaN.

use super::convert::{Convert, LARGEST_VALUE};
use super::pixel::{ColorModel, PixelFormat, WHITE_8_BIT};
use crate::options::Encoding;
use crate::source::raster::resample::resample;
use crate::source::raster::{Raster, Units, Window};
use crate::support::error::Result;
use glam::DVec2;

/// How far the bands of a grey pixel may differ. Converting between colour spaces can leave them a level or two apart.
const GREY_TOLERANCE_IN_LEVELS: f32 = 3.0;
/// The same tolerance, for samples that are measurements and so have no levels.
const GREY_TOLERANCE_IN_MEASUREMENTS: f32 = 1e-3;

impl Encoding {
    /// Gives the scale and the offset from the 24-bit number in a colour to metres.
    pub(crate) fn units(self) -> Units {
        match self {
            Self::TerrainRgb => Units { scale: 0.1, offset: -10_000.0 },
            Self::Terrarium => Units { scale: 1.0 / 256.0, offset: -32_768.0 },
        }
    }
}

#[derive(Clone, Copy)]
pub struct ToHeight {
    /// How heights are packed in red, green and blue, if they are.
    pub encoding: Option<Encoding>,
    /// A no-data value besides the file's own. With an `encoding` it is in metres.
    pub no_data: Option<f32>,
}

impl ToHeight {
    /// Appends the 24-bit number that each pixel's colour holds.
    fn unpack_colours(
        self,
        encoding: Encoding,
        format: &PixelFormat,
        samples: &[f32],
        out: &mut Vec<f32>,
    ) -> Result<(), String> {
        if format.is_grey() || format.white != Some(WHITE_8_BIT) || format.is_lossy {
            return Err("`encoding` needs 8-bit red, green and blue without lossy compression".into());
        }
        let no_data = self.no_data.map(|metres| encoding.units().value(metres.into()).round());
        out.extend(samples.chunks_exact(format.bands).map(|pixel| {
            let Some([red, green, blue]) = format.rgb(pixel) else { return f32::NAN };
            let number = (red * 256.0 + green) * 256.0 + blue;
            if Some(number) == no_data { f32::NAN } else { number }
        }));
        Ok(())
    }
}

impl Convert for ToHeight {
    type Value = f32;
    const VOID: f32 = f32::NAN;
    const TAKES_FIRST_BAND: bool = true;

    fn convert(self, format: &PixelFormat, samples: &[f32], out: &mut Vec<f32>) -> Result<(), String> {
        if let Some(encoding) = self.encoding {
            return self.unpack_colours(encoding, format, samples, out);
        }
        // NaN equals nothing, so it stands for a no-data value that is not given.
        let no_data = [self.no_data.unwrap_or(f32::NAN), format.no_data.unwrap_or(f32::NAN)];
        let height_or_void =
            |value: f32| if value.abs() < LARGEST_VALUE && !no_data.contains(&value) { value } else { f32::NAN };
        if format.bands == 1 && format.is_grey() {
            out.extend(samples.iter().map(|&value| height_or_void(value)));
            return Ok(());
        }

        let is_first_band = format.is_grey() || format.model == ColorModel::Stack;
        let tolerance = if format.white.is_some() { GREY_TOLERANCE_IN_LEVELS } else { GREY_TOLERANCE_IN_MEASUREMENTS };
        for pixel in samples.chunks_exact(format.bands) {
            let Some([red, green, blue]) = format.rgb(pixel) else {
                out.push(f32::NAN);
                continue;
            };
            if is_first_band {
                out.push(height_or_void(pixel[0]));
            } else if (red - green).abs().max((blue - green).abs()) <= tolerance {
                out.push(height_or_void(green));
            } else {
                let advice = "if it packs elevations in RGB, give `encoding = terrain-rgb` or `encoding = terrarium`";
                return Err(format!("it is a colour image, not heights; {advice}; to drape it, use `color`"));
            }
        }
        Ok(())
    }

    fn interpolate(raster: &dyn Raster<f32>, positions: &Window<DVec2>) -> Result<Window<f32>> {
        resample(raster, |value| value, positions, 0.0)
    }
}
