//! Opens overviews, from a TIFF itself or from an `.ovr` file. One that cannot be read only gives a warning.

use super::bands;
use super::directory::{self, Directories, Directory};
use super::image::TiffImage;
use super::page::Page;
use crate::source::decode::convert::Convert;
use crate::source::decode::input::Input;
use crate::source::decode::pixel::PixelFormat;
use crate::source::raster::Raster;
use crate::source::raster::overviews::{FoundOverviews, Rasters, is_reduced_copy};
use crate::storage::web::file::WebFile;
use crate::support::error::{InFile, Result};
use glam::IVec2;

/// Opens the overviews that lie in the same file as the full image. They take its pixel format.
pub fn overviews_within<C: Convert>(
    input: &Input,
    full: &TiffImage<C>,
    directories: Vec<Directory>,
    masks: &[Directory],
) -> FoundOverviews<C::Value> {
    let rasters = open_all(input, directories, masks, full.convert, |page, mask| {
        // Without its mask, an overview would show ground where there is none.
        let lacks_mask = full.mask.is_some() && mask.is_none();
        if lacks_mask || page.samples.bands != full.page.samples.bands {
            return Ok(None);
        }
        Ok(Some(full.format.clone()))
    });
    FoundOverviews { rasters, ovr_file: None }
}

/// Opens the overviews in the `.ovr` file that GDAL writes beside a raster of any format, if there is one.
/// `full_size` is the size of that raster.
pub fn overviews_beside<C: Convert>(
    input: &Input,
    full_size: IVec2,
    convert: C,
    no_data: Option<f64>,
) -> FoundOverviews<C::Value> {
    let found = match open_ovr_file(input, convert, no_data) {
        Ok(found) => found,
        Err(fault) => {
            input.context.warn(format_args!("{fault}; those overviews are not used"));
            return FoundOverviews::NONE;
        }
    };
    let any_fits = found.rasters.iter().any(|overview| is_reduced_copy(overview.size(), full_size));
    if let Some(path) = &found.ovr_file
        && !found.rasters.is_empty()
        && !any_fits
    {
        let cause = "it was made for a raster of another size, so it is not used";
        input.context.warn_about(path, format_args!("{cause}; delete it, and rebuild it with gdaladdo -ro"));
    }
    found
}

fn open_ovr_file<C: Convert>(input: &Input, convert: C, no_data: Option<f64>) -> Result<FoundOverviews<C::Value>> {
    let mut path = input.path.with_added_extension("ovr");
    let mut web_file = None;
    if let Some(raster_file) = input.web {
        web_file = WebFile::find(&input.context.resources.http.site()?, &raster_file.url().with_suffix(".ovr"))?;
        let Some(found) = &web_file else { return Ok(FoundOverviews::NONE) };
        // A service that finds its files by the query sends the raster itself for any name.
        if found.first_block()? == raster_file.first_block()? {
            return Ok(FoundOverviews::NONE);
        }
    } else if !path.is_file() {
        path = input.path.with_added_extension("OVR");
        if !path.is_file() {
            return Ok(FoundOverviews::NONE);
        }
    }
    let mut ovr_file = Input { path: &path, web: web_file.as_ref(), ..*input };
    ovr_file.length = ovr_file.location().open()?.length;

    // Every image in such a file is an overview, even one that is marked as full-size.
    let Directories { full_image, overviews, masks } = directory::scan(&ovr_file.location())?;
    let directories = full_image.into_iter().chain(overviews).collect();
    let rasters = open_all(&ovr_file, directories, &masks, convert, |page, _| {
        page.with_tags(|decoder| bands::pixel_format(decoder, page, no_data).in_file(&path)).map(Some)
    });
    Ok(FoundOverviews { rasters, ovr_file: Some(path) })
}

/// Opens each overview that can be read. `format_of` is given its page and its mask, and leaves it out by giving none.
fn open_all<C: Convert>(
    input: &Input,
    directories: Vec<Directory>,
    masks: &[Directory],
    convert: C,
    format_of: impl Fn(&Page, Option<&Page>) -> Result<Option<PixelFormat>>,
) -> Rasters<C::Value> {
    let mut overviews = Vec::new();
    for directory in directories {
        match open_one(input, directory, masks, convert, &format_of) {
            Ok(overview) => overviews.extend(overview),
            Err(fault) => input.context.warn(format_args!("{fault}; that overview is not used")),
        }
    }
    overviews
}

fn open_one<C: Convert>(
    input: &Input,
    directory: Directory,
    masks: &[Directory],
    convert: C,
    format_of: impl Fn(&Page, Option<&Page>) -> Result<Option<PixelFormat>>,
) -> Result<Option<Box<dyn Raster<C::Value>>>> {
    let mask = match directory.find_mask(masks) {
        Some(mask) => Some(Page::open(input, mask.clone())?),
        None => None,
    };
    let page = Page::open(input, directory)?;
    let Some(format) = format_of(&page, mask.as_ref())? else { return Ok(None) };
    TiffImage { page, mask, format, convert }.into_raster(input).map(Some)
}
