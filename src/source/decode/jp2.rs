//! JPEG 2000, which is decoded whole.
//!
//! A file is either a bare codestream or a JP2 file, which is a run of boxes. These boxes are read:
//!
//! | box | holds |
//! | --- | --- |
//! | `jp2c` | the codestream |
//! | `uuid` | GeoJP2: a tiny GeoTIFF, whose tags place the image |
//! | `xml `, within two `asoc` | GMLJP2: a GML grid, which supplies whatever GeoJP2 does not |

use super::convert::Convert;
use super::input::{Input, Opened, catch_panic};
use super::pixel::{BandLabels, PixelFormat, last_band_as_alpha};
use super::tiff;
use crate::geo::wkt;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::{text, xml};
use glam::{DAffine2, DVec2};
use hayro_jpeg2000::{DecodeSettings, DecoderContext, Image};
use roxmltree::Node;

const GEOJP2_UUID: [u8; 16] = 0xb14b_f8bd_083d_4b43_a5ae_8cd7_d5a6_ce03_u128.to_be_bytes();
/// The markers that start a codestream: SOC, and then SIZ.
const CODESTREAM_START: [u8; 4] = [0xFF, 0x4F, 0xFF, 0x51];
/// The most samples of one band that a byte may stand for. Orthophotos are packed about a hundredth as tightly.
const SAMPLES_PER_BYTE: f64 = 2048.0;
/// Every tile has at least its two markers, SOT and SOD.
const LEAST_TILE_BYTES: u64 = 14;
/// The decoder holds every coefficient and every sample as an `f32`.
const DECODER_BYTES_PER_SAMPLE: u64 = 8;
const MOST_BITS_PER_SAMPLE: u8 = 31;

fn explain(cause: impl std::fmt::Display) -> String {
    format!("it is damaged, or a kind of JPEG 2000 that is not supported ({cause}); try gdal_translate")
}

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let file = input.read_whole()?;
    let Some(claims) = SizeMarker::find(&file) else {
        return Err(input.fault("cut short or corrupt: it has no codestream"));
    };
    claims.check(input)?;

    let image = catch_panic(|| Image::new(&file, &DecodeSettings::default()).map_err(explain)).in_file(input.path)?;
    let size = input.claimed_size_or_small(image.width().into(), image.height().into(), SAMPLES_PER_BYTE)?;
    let mut decoder = DecoderContext::default();
    let decoded = catch_panic(|| image.decode(&mut decoder).map_err(explain)).in_file(input.path)?;
    let bands = decoded.components();
    let area = size.x as usize * size.y as usize;
    if bands.is_empty()
        || bands.iter().any(|band| band.samples().len() < area || band.bit_depth() > MOST_BITS_PER_SAMPLE)
    {
        return Err(input.fault("its bands differ in size, or are too deep; convert it with gdal_translate"));
    }

    let description = input.with_sidecars(describe(input, &file)?);
    let largest = ((1_u32 << bands[0].bit_depth()) - 1) as f32;
    let white = if claims.is_signed { None } else { Some(largest) };
    let alpha = if image.has_alpha() { last_band_as_alpha(bands.len()) } else { None };
    let format = PixelFormat::from_labels(bands.len(), BandLabels { rgb: None, alpha }, white, description.no_data);

    // The decoder gives signed samples as unsigned ones, with zero in the middle of their range.
    let zero = if claims.is_signed { (largest + 1.0) / 2.0 } else { 0.0 };
    let sample_at = |band: usize, pixel: usize| bands[band].samples()[pixel].round().clamp(0.0, largest) - zero;
    let raster = input.convert_whole(size, &format, convert, sample_at)?;
    let is_image = description.transform.is_none() && !claims.is_signed;
    Ok(Opened { raster, description, is_image })
}

/// What the codestream's SIZ marker claims. It is checked before the decoder makes room for any of it.
struct SizeMarker {
    width: u64,
    height: u64,
    tiles: u64,
    bands: u64,
    /// Whether the first band's samples are signed.
    is_signed: bool,
}

impl SizeMarker {
    fn find(file: &[u8]) -> Option<Self> {
        let codestream =
            if file.starts_with(&CODESTREAM_START) { file } else { boxes_of_type(file, b"jp2c").next()? };
        let bytes: &[u8; 43] = codestream.first_chunk()?;
        if !bytes.starts_with(&CODESTREAM_START) {
            return None;
        }
        let long = |offset: usize| u64::from(u32::from_be_bytes(std::array::from_fn(|index| bytes[offset + index])));
        // The marker gives the image's far corner, and then its near one.
        let width = long(8).saturating_sub(long(16));
        let height = long(12).saturating_sub(long(20));
        let tile_width = long(24).max(1);
        let tile_height = long(28).max(1);
        Some(Self {
            width,
            height,
            tiles: width.div_ceil(tile_width) * height.div_ceil(tile_height),
            bands: u16::from_be_bytes([bytes[40], bytes[41]]).into(),
            is_signed: bytes[42] & 0x80 != 0,
        })
    }

    fn check(&self, input: &Input) -> Result<()> {
        input.claimed_size_or_small(self.width, self.height.saturating_mul(self.bands), SAMPLES_PER_BYTE)?;
        // The decoder lists all of its tiles before it reads any.
        if self.tiles > input.length / LEAST_TILE_BYTES {
            return Err(input.fault(format!("cut short or corrupt: it claims {} tiles", self.tiles)));
        }
        input.check_memory_for(DECODER_BYTES_PER_SAMPLE * self.width * self.height * self.bands)
    }
}

struct Jp2Box<'a> {
    box_type: [u8; 4],
    content: &'a [u8],
}

/// Reads the box at the start of `rest`, and moves `rest` past it. A box is its whole length, its type and its content.
fn take_box<'a>(rest: &mut &'a [u8]) -> Option<Jp2Box<'a>> {
    /// A box with this length runs to the end of the file.
    const TO_THE_END: u32 = 0;
    /// A box with this length has its true length, in 64 bits, after its type.
    const LONG_FORM: u32 = 1;

    let (&length, after_length) = rest.split_first_chunk()?;
    let (&box_type, after_type) = after_length.split_first_chunk()?;
    let content = match u32::from_be_bytes(length) {
        TO_THE_END => 8..rest.len(),
        LONG_FORM => 16..usize::try_from(u64::from_be_bytes(*after_type.first_chunk()?)).ok()?,
        length => 8..length as usize,
    };
    let found = Jp2Box { box_type, content: rest.get(content.clone())? };
    *rest = &rest[content.end..];
    Some(found)
}

/// Gives the content of each box of one type, up to the first box that is damaged.
fn boxes_of_type<'a>(mut bytes: &'a [u8], box_type: &'static [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let boxes = std::iter::from_fn(move || take_box(&mut bytes));
    boxes.filter(move |found| found.box_type == *box_type).map(|found| found.content)
}

fn describe(input: &Input, file: &[u8]) -> Result<Description> {
    let geojp2 = describe_from_geojp2(input, file)?;
    let gml = boxes_of_type(file, b"asoc")
        .flat_map(|outer| boxes_of_type(outer, b"asoc"))
        .flat_map(|inner| boxes_of_type(inner, b"xml "))
        .find_map(|document| parse_gml(&text::decode(document)));
    Ok(geojp2.or(gml.unwrap_or_default()))
}

/// Reads the tags of the GeoJP2 box. A damaged one is passed over with a warning.
fn describe_from_geojp2(input: &Input, file: &[u8]) -> Result<Description> {
    let Some(geotiff) = boxes_of_type(file, b"uuid").find_map(|content| content.strip_prefix(&GEOJP2_UUID)) else {
        return Ok(Description::default());
    };
    // The TIFF decoder reads only files.
    let path = input.context.resources.archives.folder_for(input.path)?.join("GeoJP2");
    std::fs::write(&path, geotiff).in_file(&path)?;
    match tiff::describe(&Input { path: &path, length: geotiff.len() as u64, ..*input }) {
        Ok(description) => Ok(description),
        Err(fault) => {
            input.context.warn(format_args!("{}; that is ignored", input.context.named(fault)));
            Ok(Description::default())
        }
    }
}

/// Reads a `RectifiedGrid`: the centre of the first pixel, and the offsets to the next column and to the next row.
fn parse_gml(text: &str) -> Option<Description> {
    let document = xml::parse(text).ok()?;
    let grid = document.descendants().find(|node| node.tag_name().name() == "RectifiedGrid")?;
    let crs_name = grid.descendants().find_map(|node| node.attribute("srsName")).unwrap_or_default();
    let crs = wkt::parse_systems(crs_name).ok().map(|systems| systems.horizontal);

    let mut offsets = vectors_in(grid, &["offsetVector"]);
    let column_step = offsets.next()?;
    let row_step = offsets.next()?;
    let origin = vectors_in(grid, &["pos", "coordinates"]).next()?;

    let is_in_degrees = crs.as_ref().is_some_and(|crs| crs.degrees_per_unit().is_some());
    let is_latitude_first = is_in_degrees && !crs_name.starts_with("EPSG");
    // Grids that count northings first show it in the direction of their rows.
    let is_northing_first = (is_latitude_first && column_step.y != 0.0) || column_step.x == 0.0;
    let easting_first = |vector: DVec2| if is_northing_first { DVec2::new(vector.y, vector.x) } else { vector };
    let transform = DAffine2::from_cols(easting_first(column_step), easting_first(row_step), easting_first(origin));
    Some(Description { transform: Some(transform), crs, ..Description::default() })
}

/// Gives the first two numbers of each element within `grid` that has one of `names`.
fn vectors_in<'a>(grid: Node<'a, 'a>, names: &'a [&str]) -> impl Iterator<Item = DVec2> {
    let elements = grid.descendants().filter(|node| names.contains(&node.tag_name().name()));
    elements.filter_map(|node| {
        let mut numbers = node.text()?.split([' ', ',', '\n', '\t']).filter_map(|word| word.parse().ok());
        Some(DVec2::new(numbers.next()?, numbers.next()?))
    })
}
