//! TIFF and GeoTIFF. Tiles are read where they lie; strips span the whole width, so they are unpacked once.

mod codec;
mod directory;
mod image;
mod page;
mod tags;

use super::binary::{Binary, Order};
use super::pixel::{Convert, RowDecoder};
use crate::source::decode::input::{Input, Opened};
use crate::source::georef::sidecar::{self, Description};
use crate::source::raster::overviews::{Rasters, with_overviews};
use crate::source::raster::{Raster, Rect};
use crate::storage::web::file::WebFile;
use std::path::PathBuf;
use std::sync::Arc;

use crate::source::decode::row_writer::RowWriter;
use crate::support::error::{InFile, Result};
use crate::support::files;
use directory::{Directories, Directory};

use glam::IVec2;
use image::{TiffImage, read_page};
use page::Page;

/// Samples that are unpacked at a time, on all cores, from an image that is decoded whole.
const BAND_SAMPLES: i32 = 1 << 22;
/// A larger block is unpacked once, even if only a part of it is wanted.
const LARGEST_REMEMBERED: usize = 1 << 22;

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let Directories { mut images, masks, .. } = directory::find_image(input)?;
    let page = Page::open(input, images.remove(0))?;
    let (description, mut format) = page.with_tags(|decoder| {
        let mut own = tags::describe(input, decoder).in_file(input.path)?;
        let placeholder = own.transform.take_if(|transform| tags::is_placeholder(transform));
        let mut description = input.describe(own);
        if description.transform.is_none() {
            let usable = placeholder.filter(|transform| transform.matrix2.determinant() != 0.0);
            description = if usable.is_some() {
                input.describe(Description { transform: usable, ..description })
            } else {
                description
            };
        }
        let format = tags::pixel_format(decoder, &page, description.no_data).in_file(input.path)?;
        Ok((description, format))
    })?;
    if let Some(band) = format.alpha.filter(|_| format.bands > 3 && description.transform.is_some())
        && is_measurement(&page, band, format.white)?
    {
        input.context.note(format_args!("band {} is labelled alpha, but is taken as infrared", band + 1));
        format.alpha = None;
    }
    format.warn_of_unused_bands::<C>(input.path, input.context);
    let mask = open_mask(input, masks.iter().find(|mask| mask.size == page.directory.size).cloned())?
        .filter(|mask| mask.size == page.size);
    let is_image = format.white.is_some() && description.transform.is_none() && description.scale.is_none();
    let (bands, is_masked) = (page.bands, mask.is_some());
    images.retain(|_| input.context.policy().use_overviews);
    let overviews = overviews(input, images, &masks, |page, mask| {
        // Without its mask, an overview would show ground where there is none.
        let fits = page.bands == bands && (mask.is_some() || !is_masked);
        Ok(fits.then(|| TiffImage { page, mask, format: format.clone(), convert }))
    });
    let raster = with_overviews(raster(input, TiffImage { page, mask, format, convert })?, overviews, C::between);
    Ok(Opened { raster, description, is_image })
}

fn raster<C: Convert>(input: &Input, image: TiffImage<C>) -> Result<Box<dyn Raster<C::Value>>> {
    let resources = &input.context.resources;
    let Page { size, block, sample, plain_start, .. } = &image.page;
    let (size, block) = (*size, *block);
    if let (Some(start), None, None) = (plain_start, &image.mask, input.web) {
        let decoder = RowDecoder::new(image.convert, image.format, *sample, image.page.directory.order);
        return Binary::open(input, *start, size, Order::RowsFromNorth, decoder);
    }
    // A small image is unpacked once too, rather than once to measure it and again to bake it.
    let bytes = (image.bounds().area() * size_of::<C::Value>()) as u64;
    let is_large = block.x < size.x && block.max_element() <= 1024 && !resources.spill.has_memory_for(bytes);
    if is_large || resources.policy.decode_on_demand && Rect::of_size(block).area() <= LARGEST_REMEMBERED {
        return Ok(Box::new(image.cached(resources)));
    }
    let mut writer = RowWriter::new(input.path, size, input.context);
    let rows = (BAND_SAMPLES / size.x / block.y).max(1) * block.y;
    for band in image.bounds().blocks(IVec2::new(size.x, rows)) {
        writer.push(&image.read(band)?.values)?;
    }
    Ok(writer.finish())
}

/// Those that can be read, and that `image` accepts with their masks.
fn overviews<C: Convert>(
    input: &Input,
    directories: Vec<Directory>,
    masks: &[Directory],
    image: impl Fn(Page, Option<Page>) -> Result<Option<TiffImage<C>>>,
) -> Rasters<C::Value> {
    let open = |own: Directory| {
        let mask =
            masks.iter().find(|mask| mask.size == own.size).map(|mask| Page::open(input, mask.clone())).transpose()?;
        image(Page::open(input, own)?, mask)?.map(|image| raster(input, image)).transpose()
    };
    let warn = |fault| input.context.warn(format_args!("{fault}; that overview is not used"));
    directories.into_iter().filter_map(|own| open(own).map_err(warn).ok().flatten()).collect()
}

/// Its name, and the file itself if that is on a server.
fn find_overview_file(input: &Input) -> Result<Option<(PathBuf, Option<Arc<WebFile>>)>> {
    let named = |ending| input.path.with_added_extension(ending);
    let Some(file) = input.web else {
        return Ok(["ovr", "OVR"].map(named).into_iter().find(|path| path.is_file()).map(|path| (path, None)));
    };
    let found = WebFile::find(&input.context.resources.http.site()?, &file.url().with_suffix(".ovr"))?;
    Ok(found.map(|file| (named("ovr"), Some(file))))
}

/// The overviews in the `.ovr` file that GDAL writes beside a raster of any format.
pub fn overviews_beside<C: Convert>(input: &Input, convert: C, no_data: Option<f64>) -> Rasters<C::Value> {
    let open = || -> Result<_> {
        let Some((path, web)) = &find_overview_file(input)? else { return Ok(Vec::new()) };
        let mut beside = Input { path, web: web.as_ref(), ..*input };
        beside.length = beside.location().open()?.length;
        let Directories { images, masks, .. } = directory::scan(&beside.location())?;
        Ok(overviews(&beside, images, &masks, |page, mask| {
            let format = page.with_tags(|decoder| tags::pixel_format(decoder, &page, no_data).in_file(path))?;
            Ok(Some(TiffImage { page, mask, format, convert }))
        }))
    };
    open()
        .map_err(|fault| input.context.warn(format_args!("{fault}; those overviews are not used")))
        .unwrap_or_default()
}

/// What the tags say, for a TIFF that only carries another image's georeferencing.
pub fn describe(input: &Input) -> Result<Description> {
    let mut decoder =
        page::Decoder::new(directory::PageReader::new(input.location(), &directory::find_image(input)?.images[0]));
    decoder
        .as_mut()
        .map_err(|cause| cause.to_string())
        .and_then(|decoder| tags::describe(input, decoder))
        .in_file(input.path)
}

/// Aerial surveys often label near infrared as alpha. True alpha is nearly all on or off.
fn is_measurement(page: &Page, band: usize, white: Option<f32>) -> Result<bool> {
    let mut is_between = Vec::new();
    for step in 1..8 {
        let window = Rect::new(page.size * step / 8, IVec2::splat(16)).intersection(Rect::of_size(page.size));
        let between = |value: &f32| ![0.0, 255.0, white.unwrap_or(1.0)].contains(value);
        is_between.extend(
            read_page(page, window, false, |bands, out| {
                out.extend(bands[band..].iter().step_by(page.bands).map(between));
                Ok(())
            })?
            .values,
        );
    }
    Ok(3 * is_between.iter().filter(|&&is| is).count() > is_between.len())
}

/// GDAL keeps a mask in the image's own file, or in one beside it.
fn open_mask(input: &Input, own: Option<Directory>) -> Result<Option<Page>> {
    match (own, sidecar::with_extension(input.path, "msk")) {
        (Some(own), _) => Page::open(input, own).map(Some),
        (None, Some(path)) => {
            let beside = Input { path: &path, length: files::open(&path)?.1, ..*input };
            Page::open(&beside, directory::find_image(&beside)?.images.remove(0)).map(Some)
        }
        (None, None) => Ok(None),
    }
}
