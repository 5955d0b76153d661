//! One image of a TIFF, with its mask, as a raster.
//!
//! Uncompressed rows are read where they lie. Tiles of a large image are decoded as they are read. Strips span the
//! whole width, so they are decoded once, when the image is opened, unless the read policy says otherwise.

use super::page::Page;
use crate::map::grid::Lattice;
use crate::source::context::ImageCache;
use crate::source::decode::binary::{self, LineOrder};
use crate::source::decode::blocks::{self, BlockRaster};
use crate::source::decode::convert::{Convert, RowDecoder};
use crate::source::decode::input::Input;
use crate::source::decode::pixel::PixelFormat;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;

/// An image whose blocks have more pixels than this is decoded once, even if only a part of it is wanted.
const LARGEST_CACHED_BLOCK: usize = 1 << 22;

pub struct TiffImage<C> {
    pub page: Page,
    /// GDAL's mask, which is zero where the image has no data.
    pub mask: Option<Page>,
    pub format: PixelFormat,
    pub convert: C,
}

impl<C: Convert> TiffImage<C> {
    /// Chooses how the image is to be read.
    pub fn into_raster(mut self, input: &Input) -> Result<Box<dyn Raster<C::Value>>> {
        if let Some(start) = self.page.blocks.plain_start(&self.page.samples)
            && self.mask.is_none()
            && input.web.is_none()
        {
            let decoder =
                RowDecoder::new(self.convert, self.format, self.page.samples.sample, self.page.directory.order);
            return binary::open(input, start, self.page.size, LineOrder::RowsFromNorth, decoder);
        }
        if !blocks::is_decoded_on_demand(&self, input) {
            self.page.blocks.locate_all()?;
            return blocks::decode_whole(&self, input);
        }
        self.page.use_cache(&input.context.resources);
        if let Some(mask) = &mut self.mask {
            mask.use_cache(&input.context.resources);
        }
        Ok(Box::new(self))
    }

    /// Gives the value of the pixels in a block that the file leaves out.
    ///
    /// As in GDAL, such heights have no data if the file has a no-data value, and are otherwise zero.
    fn absent_value(&self) -> C::Value {
        if self.format.no_data.is_some() || !C::TAKES_FIRST_BAND {
            return C::VOID;
        }
        let zero_pixel = vec![0.0; self.format.bands];
        let mut values = Vec::new();
        match self.convert.convert(&self.format, &zero_pixel, &mut values) {
            Ok(()) => values[0],
            Err(_) => C::VOID,
        }
    }
}

impl<C: Convert> Raster<C::Value> for TiffImage<C> {
    fn size(&self) -> IVec2 {
        self.page.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        let mut window =
            self.page.read(rect, self.absent_value(), |row, out| self.convert.convert(&self.format, row, out))?;
        if let Some(mask) = &self.mask {
            let has_data = mask.test_band(rect, 0, is_not_zero)?;
            for (value, has_data) in window.values.iter_mut().zip(has_data.values) {
                if !has_data {
                    *value = C::VOID;
                }
            }
        }
        Ok(window)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        blocks::sample(self, lattice)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        blocks::cost(self, lattice)
    }
}

impl<C: Convert> BlockRaster<C::Value> for TiffImage<C> {
    fn block_size(&self) -> IVec2 {
        self.page.blocks.size
    }

    fn blocks_fit_cache(&self) -> bool {
        Rect::of_size(self.block_size()).area() <= LARGEST_CACHED_BLOCK
    }

    fn blank_value(&self, pixel: IVec2) -> Option<C::Value> {
        // A mask may void a part of a block that is left out.
        let is_blank = self.mask.is_none() && self.page.is_known_absent(pixel);
        is_blank.then(|| self.absent_value())
    }

    fn cache(&self) -> Option<&ImageCache> {
        self.page.cache.as_ref()
    }

    fn prefetch(&self, pixels: impl Iterator<Item = IVec2> + Clone) -> Result<()> {
        self.page.prefetch(pixels.clone())?;
        if let Some(mask) = &self.mask {
            mask.prefetch(pixels)?;
        }
        Ok(())
    }

    fn least_blocks_per_thread(&self) -> usize {
        self.page.least_blocks_per_thread()
    }
}

fn is_not_zero(value: f32) -> bool {
    value != 0.0
}
