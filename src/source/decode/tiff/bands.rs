//! What a TIFF's tags say of its bands: how they make a colour, and which is alpha.

use super::directory::BLACK_IS_ZERO;
use super::page::Page;
use super::tags::{self, BandItem, Decoder};
use crate::source::decode::pixel::{BandLabels, ColorModel, PixelFormat, WHITE_8_BIT};
use tiff::tags::Tag;

/// The other values of the photometric tag that are read.
const WHITE_IS_ZERO: u64 = 0;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const YCBCR: u64 = 6;

/// The names that GDAL's items of one role give to the red, the green and the blue band.
struct ColourNames {
    role: &'static str,
    names: [&'static [&'static str]; 3],
}

/// The first of these that names all three bands decides.
const COLOUR_NAMES: [ColourNames; 2] = [
    ColourNames { role: "colorinterp", names: [&["red"], &["green"], &["blue"]] },
    // Sentinel-2 and Landsat 8 number their visible bands alike.
    ColourNames {
        role: "description",
        names: [&["red", "B4", "B04", "SR_B4"], &["green", "B3", "B03", "SR_B3"], &["blue", "B2", "B02", "SR_B2"]],
    },
];

impl ColourNames {
    fn find_bands(&self, items: &[BandItem], band_count: usize) -> Option<[usize; 3]> {
        let band_named = |names: &[&str]| {
            let mut candidates = items.iter().filter(|item| item.band < band_count && item.role == self.role);
            let item = candidates.find(|item| names.iter().any(|name| item.text.eq_ignore_ascii_case(name)))?;
            Some(item.band)
        };
        let [red, green, blue] = self.names.map(band_named);
        Some([red?, green?, blue?])
    }
}

pub fn pixel_format(decoder: &mut Decoder, page: &Page, no_data: Option<f64>) -> Result<PixelFormat, String> {
    let bands = page.samples.bands;
    let alpha = alpha_band(decoder, bands)?;
    let items = tags::band_items(decoder).unwrap_or_default();
    let rgb = COLOUR_NAMES.iter().find_map(|names| names.find_bands(&items, bands));
    let mut format = PixelFormat::from_labels(bands, BandLabels { rgb, alpha }, page.samples.sample.white(), no_data);
    format.is_lossy = page.samples.is_jpeg();

    match page.directory.photometric {
        // Writers call any stack of bands grey, so this says no more than the labels do.
        BLACK_IS_ZERO => {}
        WHITE_IS_ZERO => format.model = ColorModel::Inverted,
        RGB if bands >= 3 => format.model = ColorModel::Rgb,
        PALETTE => {
            format.model = ColorModel::Palette(read_palette(decoder)?);
            format.white = Some(WHITE_8_BIT);
        }
        YCBCR if bands == 3 && page.samples.is_jpeg() => format.model = ColorModel::YCbCr,
        other => {
            let cause = format!("its colour model (number {other}, {bands} bands) is not supported");
            return Err(format!("{cause}; save it as grey or RGB"));
        }
    }
    Ok(format)
}

/// Finds the alpha band among the extra samples, which are the last bands of a pixel.
fn alpha_band(decoder: &mut Decoder, bands: usize) -> Result<Option<usize>, String> {
    const PREMULTIPLIED_ALPHA: u16 = 1;
    const STRAIGHT_ALPHA: u16 = 2;
    let extras = tags::shorts(decoder, Tag::ExtraSamples)?;
    let Some(first_extra) = bands.checked_sub(extras.len()) else { return Ok(None) };
    let among_extras = extras.iter().position(|&kind| matches!(kind, PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA));
    Ok(among_extras.map(|index| first_extra + index))
}

/// Reads a palette as 8-bit colours. The tag has all the reds, then the greens, then the blues, each in 16 bits.
fn read_palette(decoder: &mut Decoder) -> Result<Vec<[f32; 3]>, String> {
    let table = tags::shorts(decoder, Tag::ColorMap)?;
    let count = table.len() / 3;
    // Writers widen an 8-bit colour by 256 or by 257, and its upper byte is right for both.
    let colour = |index: usize| std::array::from_fn(|channel| f32::from(table[channel * count + index] >> 8));
    Ok((0..count).map(colour).collect())
}
