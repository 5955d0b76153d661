//! Esri's BIL, BIP, BSQ and FLT: bare samples that a `.hdr` file describes.

use super::binary::{Binary, Order};
use super::input::{Input, Opened};
use super::pixel::{ColorModel, Convert, PixelFormat, RowDecoder};
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::{Description, parse_number};
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, text};
use glam::{DAffine2, DVec2};
use std::collections::BTreeMap;
use std::path::PathBuf;

const MOST_BANDS: u64 = 64;

struct Keys(BTreeMap<String, String>);

impl Keys {
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.to_lowercase();
        if text.starts_with("envi") {
            return Err("it is an ENVI header, which is not read; convert its raster with gdal_translate".into());
        }
        let mut keys = BTreeMap::new();
        for line in text.lines() {
            let mut words =
                line.split(|c: char| c.is_whitespace() || "=;\"".contains(c)).filter(|word| !word.is_empty());
            let (Some(key), Some(value)) = (words.next(), words.next()) else { continue };
            let is_comment = !key.starts_with(char::is_alphabetic);
            if keys.insert(key.replace("centre", "center"), value.to_owned()).is_some_and(|old| old != value)
                && !is_comment
            {
                return Err(format!("{key} is given twice"));
            }
        }
        Ok(Self(keys))
    }

    fn word(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    fn number(&self, key: &str) -> Result<Option<f64>, String> {
        self.word(key).map(|word| parse_number(word, key)).transpose()
    }

    fn count(&self, key: &str, default: Option<u64>) -> Result<u64, String> {
        match self.number(key)? {
            None => default.ok_or_else(|| format!("it has no {key}")),
            Some(count) if (0.0..1e12).contains(&count) && count.fract() == 0.0 => Ok(count as u64),
            Some(count) => Err(format!("{key} is {count}; it must be a whole number")),
        }
    }

    fn sample(&self, is_flt: bool) -> Result<Sample, String> {
        let bits = self.count("nbits", Some(if is_flt { 32 } else { 8 }))?;
        // With no type, 16 bits are signed: GTOPO30 and SRTM mean that, and no height needs the top bit.
        let usual = if is_flt {
            "float"
        } else if bits == 8 {
            "unsigned"
        } else {
            "signed"
        };
        Ok(match (self.word("pixeltype").unwrap_or(usual).as_bytes()[0], bits) {
            (b'u', 8) => Sample::U8,
            (b's', 8) => Sample::I8,
            (b'u', 16) => Sample::U16,
            (b's', 16) => Sample::I16,
            (b'u', 32) => Sample::U32,
            (b's', 32) => Sample::I32,
            (b'f', 32) => Sample::F32,
            (b'f', 64) => Sample::F64,
            _ => {
                return Err(format!(
                    "its type of sample, of {bits} bits, is not supported; convert it with gdal_translate"
                ));
            }
        })
    }

    fn transform(&self, rows: u64) -> Result<Option<DAffine2>, String> {
        let pair = |x, y| Ok::<_, String>(self.number(x)?.zip(self.number(y)?).map(DVec2::from));
        let Some(step) = pair("xdim", "ydim")?.or(pair("cellsize", "cellsize")?) else { return Ok(None) };
        let south_west =
            pair("xllcenter", "yllcenter")?.or(pair("xllcorner", "yllcorner")?.map(|corner| corner + step / 2.0));
        let first =
            pair("ulxmap", "ulymap")?.or(south_west.map(|centre| centre + DVec2::Y * step * (rows as f64 - 1.0)));
        Ok(Some(north_up(first.unwrap_or_default(), step)))
    }
}

pub fn open<C: Convert>(input: &Input, convert: C, header: Option<PathBuf>) -> Result<Opened<C::Value>> {
    let header =
        &header.ok_or_else(|| input.fault("it needs its .hdr file beside it; without one, give `raw_type`"))?;
    let (keys, extension) =
        (Keys::parse(&text::read(header, limits::SMALL_TEXT)?).in_file(header)?, files::extension(input.path));
    let count = |key, default| keys.count(key, default).in_file(header);
    let (columns, rows, bands) = (count("ncols", None)?, count("nrows", None)?, count("nbands", Some(1))?);
    let (size, sample) = (input.claimed_size(columns, rows, 1.0)?, keys.sample(extension == "flt").in_file(header)?);
    if !(1..=MOST_BANDS).contains(&bands) {
        return Err(format!("it has {bands} bands; the limit is {MOST_BANDS}")).in_file(header);
    }
    let order = match (input.options.byte_order, keys.word("byteorder").map(|word| word.as_bytes()[0])) {
        (Some(said), _) => said,
        (_, Some(b'm')) => ByteOrder::Big,
        (_, said) => {
            if !matches!(said, Some(b'i' | b'l')) && sample.bits() > 8 {
                input
                    .context
                    .warn_about(header, "it names no byte order, so little-endian is taken; give `byte_order`");
            }
            ByteOrder::Little
        }
    };
    let mark =
        ["nodata", "nodata_value"].into_iter().find_map(|key| input.context.or_ignore(header, keys.number(key))?);
    let transform = keys.transform(rows).in_file(header)?;
    let description = input.describe(Description { transform, no_data: mark, ..Description::default() });
    let mut format =
        PixelFormat { alpha: None, ..PixelFormat::interleaved(bands as usize, sample, description.no_data) };
    if bands >= 3 && sample != Sample::U8 {
        format.model = ColorModel::Stack;
    }
    format.warn_of_unused_bands::<C>(input.path, input.context);

    let (bytes, start) = (sample.bits() as u64 / 8, count("skipbytes", Some(0))?);
    let band_row = count("bandrowbytes", Some(0))?.max(columns * bytes);
    let whole_row = |least: u64| count("totalrowbytes", Some(0)).map(|said| said.max(least));
    // Bytes from one band, row and column to the next.
    let strides = match keys.word("layout").unwrap_or(&extension) {
        "bip" => [bytes, whole_row(columns * bands * bytes)?, bands * bytes],
        "bsq" => [rows * columns * bytes + count("bandgapbytes", Some(0))?, columns * bytes, bytes],
        _ => [band_row, whole_row(bands * band_row)?, bytes],
    };
    let offset = |at: [u64; 3]| {
        at.iter().zip(strides).fold(start, |sum, (count, stride)| sum.saturating_add(count.saturating_mul(stride)))
    };
    let end = offset([bands - 1, rows - 1, columns - 1]).saturating_add(bytes);
    if end > input.length {
        return Err(input.fault(format!("cut short: its header describes {end} bytes, and it has {}", input.length)));
    }
    if input.length - end > strides[1].max(1024) {
        input
            .context
            .warn_about(input.path, format_args!("its header describes only {end} of its {} bytes", input.length));
    }
    let is_image = description.transform.is_none() && format.white.is_some();
    if bands == 1 && strides[1] == columns * bytes {
        let raster =
            Binary::open(input, start, size, Order::RowsFromNorth, RowDecoder::new(convert, format, sample, order))?;
        return Ok(Opened { raster, description, is_image });
    }
    let (file, decoded) = (input.read_whole()?, std::cell::RefCell::new(Vec::new()));
    let value = |band: usize, place: usize| {
        let (at, mut one) =
            (offset([band as u64, place as u64 / columns, place as u64 % columns]) as usize, decoded.borrow_mut());
        one.clear();
        sample.decode(order, &file[at..][..bytes as usize], &mut one);
        one[0]
    };
    Ok(Opened { raster: input.decode_whole(size, &format, convert, value)?, description, is_image })
}
