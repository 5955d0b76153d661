//! From a file's bands to colours, before any stretch.

use super::pixel::{ColorModel, Convert, LARGEST_VALUE, PixelFormat};
use bytemuck::{Pod, Zeroable};

/// Red, green and blue as the file has them, each as the upper 21 bits of an `f32`. One more bit says that
/// they are levels from 0 to 255, ready to show.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable, serde::Serialize, serde::Deserialize)]
#[repr(transparent)]
pub struct StoredColor(u64);

impl StoredColor {
    const BITS: usize = 21;

    fn new(rgb: [f32; 3], is_ready: bool) -> Self {
        let upper = |band: f32| u64::from(band.to_bits() >> (32 - Self::BITS));
        Self(rgb.into_iter().rev().fold(is_ready.into(), |all, band| all << Self::BITS | upper(band)))
    }

    /// None where there is no colour.
    #[inline]
    pub fn rgb(self) -> Option<[f32; 3]> {
        let band = |n: usize| f32::from_bits(((self.0 >> (n * Self::BITS)) as u32) << (32 - Self::BITS));
        (self != ToColor::VOID).then(|| [0, 1, 2].map(band))
    }

    #[inline]
    pub fn is_ready(self) -> bool {
        self.0 >> (3 * Self::BITS) == 1
    }
}

#[derive(Clone, Copy)]
pub struct ToColor {
    /// Bands to show as red, green and blue, from 1, in place of the file's choice.
    pub bands: Option<[u16; 3]>,
}

impl Convert for ToColor {
    type Value = StoredColor;
    const VOID: StoredColor = StoredColor(u64::MAX);

    fn convert(self, format: &PixelFormat, bands: &[f32], out: &mut Vec<StoredColor>) -> Result<(), String> {
        let chosen = self.bands.map(|numbers| numbers.map(|number| usize::from(number) - 1));
        let is_mixed = matches!(format.model, ColorModel::YCbCr | ColorModel::Palette(_));
        let count = if is_mixed { 3 } else { format.bands };
        if let Some(band) = chosen.into_iter().flatten().find(|&band| band >= count) {
            return Err(format!("`color_bands` names band {}, and it has {count}", band + 1));
        }
        let rearranged = chosen.filter(|_| !is_mixed).map(|rgb| {
            let alpha = format.alpha.filter(|alpha| !rgb.contains(alpha));
            PixelFormat { model: ColorModel::Rgb, rgb, alpha, ..format.clone() }
        });
        let (format, order) = (rearranged.as_ref().unwrap_or(format), chosen.filter(|_| is_mixed).unwrap_or([0, 1, 2]));
        let scale = format.white.filter(|&white| white <= 255.0).map(|white| 255.0 / white);
        out.extend(bands.chunks_exact(format.bands).map(|pixel| {
            let rgb = format.rgb(pixel).filter(|rgb| rgb.iter().all(|band| band.abs() < LARGEST_VALUE));
            rgb.map_or(Self::VOID, |rgb| {
                StoredColor::new(order.map(|n| rgb[n] * scale.unwrap_or(1.0)), scale.is_some())
            })
        }));
        Ok(())
    }
}
