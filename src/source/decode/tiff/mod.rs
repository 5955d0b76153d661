//! TIFF and GeoTIFF.
//!
//! A file is a chain of directories (`directory`), each a list of tags that describes one image: the full image, an
//! overview, or a mask. An image is cut into blocks, which are tiles or strips of whole rows, and each block is
//! compressed by itself (`layout`). A `table` of the blocks finds them through the file's `index`. Further tags place
//! the image (`georeferencing`) and name its bands (`bands`).
//!
//! The `tiff` crate reads tags (`tags`) and decodes most blocks (`lone_block`), and `codec` decodes the rest. A `page`
//! gives the samples of one directory's blocks, and an `image` makes a raster of a page and its mask.

mod bands;
mod codec;
mod compression;
mod directory;
mod float_predictor;
mod georeferencing;
mod image;
mod index;
mod layout;
mod lone_block;
mod overviews;
mod page;
mod reader;
mod table;
mod tags;

pub use overviews::overviews_beside;

use super::convert::Convert;
use super::input::{Input, Opened};
use super::pixel::{PixelFormat, WHITE_8_BIT};
use crate::source::georef::sidecar::{self, Description};
use crate::source::raster::Rect;
use crate::source::raster::overviews::{FoundOverviews, with_overviews};
use crate::support::error::{InFile, Result};
use crate::support::files;
use directory::{Directory, MainImage};
use glam::IVec2;
use image::TiffImage;
use page::Page;
use reader::PageReader;

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let MainImage { image, overviews, masks } = directory::find_image(input)?;
    let page = Page::open(input, image)?;
    if overviews.is_empty() {
        // Only the index can show where a sparse image has its data. A coarse read would otherwise miss small patches.
        page.blocks.locate_all_if_sparse()?;
    }
    let Meaning { description, format } = read_meaning(input, &page)?;
    input.warn_of_unused_bands::<C>(&format);
    let is_image = format.white.is_some() && description.transform.is_none() && description.scale.is_none();

    let mask = open_mask(input, &page, &masks)?;
    let image = TiffImage { page, mask, format, convert };
    let overviews = if input.context.policy().use_overviews {
        overviews::overviews_within(input, &image, overviews, &masks)
    } else {
        FoundOverviews::NONE
    };
    let raster = with_overviews(image.into_raster(input)?, overviews, C::interpolate);
    Ok(Opened { raster, description, is_image })
}

/// Reads what the tags say, for a TIFF that only carries another image's georeferencing.
pub fn describe(input: &Input) -> Result<Description> {
    let directory = directory::find_image(input)?.image;
    let reader = PageReader::new(input.location(), &directory);
    let mut decoder = tags::Decoder::new(reader).map_err(|cause| cause.to_string()).in_file(input.path)?;
    georeferencing::describe(input, &mut decoder).in_file(input.path)
}

/// What the tags and the sidecars say of the full image's samples.
struct Meaning {
    description: Description,
    format: PixelFormat,
}

fn read_meaning(input: &Input, page: &Page) -> Result<Meaning> {
    let mut meaning = page.with_tags(|decoder| {
        let description = georeferencing::describe_with_sidecars(input, decoder).in_file(input.path)?;
        let format = bands::pixel_format(decoder, page, description.no_data).in_file(input.path)?;
        Ok(Meaning { description, format })
    })?;
    // Aerial surveys often label near infrared as alpha.
    if let Some(band) = meaning.format.alpha
        && meaning.format.bands > 3
        && meaning.description.transform.is_some()
        && is_measurement(page, band, meaning.format.white)?
    {
        input.context.note(format_args!("band {} is labelled alpha, but is taken as infrared", band + 1));
        meaning.format.alpha = None;
    }
    Ok(meaning)
}

/// Whether over a third of a band is neither on nor off, in some small windows along the image's diagonal.
/// True alpha is nearly all on or off.
fn is_measurement(page: &Page, band: usize, white: Option<f32>) -> Result<bool> {
    const DIAGONAL_STEPS: i32 = 8;
    const WINDOW_SIZE: IVec2 = IVec2::splat(16);
    let on_or_off = [0.0, WHITE_8_BIT, white.unwrap_or(1.0)];
    let mut samples_seen = 0;
    let mut samples_between = 0;
    for step in 1..DIAGONAL_STEPS {
        let rect = Rect::new(page.size * step / DIAGONAL_STEPS, WINDOW_SIZE).intersection(Rect::of_size(page.size));
        let is_between = page.test_band(rect, band, |value| !on_or_off.contains(&value))?.values;
        samples_seen += is_between.len();
        samples_between += is_between.into_iter().filter(|&is_between| is_between).count();
    }
    Ok(3 * samples_between > samples_seen)
}

/// Opens the full image's mask. GDAL keeps that in the image's own file, or in a `.msk` file beside it.
fn open_mask(input: &Input, page: &Page, own_masks: &[Directory]) -> Result<Option<Page>> {
    let mask = if let Some(own_mask) = page.directory.find_mask(own_masks) {
        Page::open(input, own_mask.clone())?
    } else if let Some(path) = sidecar::with_extension(input.path, "msk") {
        let length = files::open(&path)?.length;
        let mask_file = Input { path: &path, length, ..*input };
        Page::open(&mask_file, directory::find_image(&mask_file)?.image)?
    } else {
        return Ok(None);
    };
    Ok((mask.size == page.size).then_some(mask))
}
