//! JPEG 2000, placed by a GeoJP2 or a GMLJP2 box.

use super::input::{Input, Opened, guarded};
use super::pixel::{ColorModel, Convert, PixelFormat};
use super::sample::Sample;
use super::tiff;
use crate::geo::wkt;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::{text, xml};
use glam::{DAffine2, DVec2};
use hayro_jpeg2000::{DecodeSettings, DecoderContext, Image};

const GEOTIFF_UUID: [u8; 16] = 0xb14b_f8bd_083d_4b43_a5ae_8cd7_d5a6_ce03_u128.to_be_bytes();
const CODESTREAM_START: [u8; 4] = [0xFF, 0x4F, 0xFF, 0x51];
/// Samples of one band. Orthophotos are packed about a hundredth as tightly.
const SAMPLES_PER_BYTE: f64 = 2048.0;

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let bytes = input.read_whole()?;
    let unread =
        |cause| format!("it is damaged, or a kind of JPEG 2000 that is not supported ({cause}); try gdal_translate");
    let layout = Layout::of(&bytes).ok_or_else(|| input.fault("cut short or corrupt: it has no codestream"))?;
    input.claimed_size_or_small(layout.size[0], layout.size[1].saturating_mul(layout.bands), SAMPLES_PER_BYTE)?;
    // The decoder lists its tiles first, and holds all coefficients and all samples as floats.
    if layout.tiles > input.length / 14 {
        return Err(input.fault(format!("cut short or corrupt: it claims {} tiles", layout.tiles)));
    }
    drop(input.buffer(8 * layout.size[0] * layout.size[1] * layout.bands)?);
    let image = guarded(|| Image::new(&bytes, &DecodeSettings::default()).map_err(unread)).in_file(input.path)?;
    let size = input.claimed_size_or_small(image.width().into(), image.height().into(), SAMPLES_PER_BYTE)?;
    let mut decoder = DecoderContext::default();
    let (image, decoder) = (&image, &mut decoder);
    let decoded = guarded(move || image.decode(decoder).map_err(unread)).in_file(input.path)?;
    let (bands, area) = (decoded.components(), size.x as usize * size.y as usize);
    if bands.is_empty() || bands.iter().any(|band| band.samples().len() < area || band.bit_depth() > 31) {
        return Err(input.fault("its bands differ in size, or are too deep; convert it with gdal_translate"));
    }
    let description = input.describe(describe(input, &bytes)?);
    let brightest = ((1_u32 << bands[0].bit_depth()) - 1) as f32;
    // The decoder gives signed samples as unsigned ones.
    let zero = if layout.is_signed { (brightest + 1.0) / 2.0 } else { 0.0 };
    let mut format = PixelFormat::interleaved(bands.len(), Sample::U8, description.no_data);
    format.white = (!layout.is_signed).then_some(brightest);
    format.alpha = format.alpha.filter(|_| image.has_alpha());
    if bands.len() >= 3 && format.white != Some(255.0) {
        format.model = ColorModel::Stack;
    }
    let sample = |band: usize, place: usize| bands[band].samples()[place].round().clamp(0.0, brightest) - zero;
    let is_image = description.transform.is_none() && !layout.is_signed;
    Ok(Opened { raster: input.decode_whole(size, &format, convert, sample)?, description, is_image })
}

/// What the codestream's SIZ marker claims.
struct Layout {
    size: [u64; 2],
    tiles: u64,
    bands: u64,
    is_signed: bool,
}

impl Layout {
    fn of(file: &[u8]) -> Option<Self> {
        let stream =
            if file.starts_with(&CODESTREAM_START) { file } else { boxes(file).find(|(kind, _)| kind == b"jp2c")?.1 };
        let marker: &[u8; 43] = stream.first_chunk().filter(|marker| marker.starts_with(&CODESTREAM_START))?;
        let number =
            |at: usize, bytes: usize| marker[at..at + bytes].iter().fold(0, |all, &byte| all << 8 | u64::from(byte));
        let size = [0, 4].map(|axis| number(8 + axis, 4).saturating_sub(number(16 + axis, 4)));
        let tiles = size[0].div_ceil(number(24, 4).max(1)) * size[1].div_ceil(number(28, 4).max(1));
        Some(Self { size, tiles, bands: number(40, 2), is_signed: marker[42] & 0x80 != 0 })
    }
}

/// The kind and the content of each box.
fn boxes(mut rest: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let (length, kind) = (u32::from_be_bytes(*rest.first_chunk()?), *rest.get(4..)?.first_chunk()?);
        let (start, end) = match length {
            0 => (8, rest.len()),
            1 => (16, usize::try_from(u64::from_be_bytes(*rest[8..].first_chunk()?)).ok()?),
            _ => (8, length as usize),
        };
        let content = rest.get(start..end)?;
        rest = &rest[end..];
        Some((kind, content))
    })
}

fn describe(input: &Input, file: &[u8]) -> Result<Description> {
    let mut known = Description::default();
    let mut uuids = boxes(file).filter(|(kind, _)| kind == b"uuid");
    if let Some(geotiff) = uuids.find_map(|(_, content)| content.strip_prefix(&GEOTIFF_UUID)) {
        let path = input.context.resources.archives.folder_for(input.path)?.join("GeoJP2");
        std::fs::write(&path, geotiff).in_file(&path)?;
        match tiff::describe(&Input { path: &path, length: geotiff.len() as u64, ..*input }) {
            Ok(found) => known = found,
            Err(fault) => input.context.warn(format_args!("{}; that is ignored", input.context.named(fault))),
        }
    }
    // GML lies in an association box within another.
    let within = |bytes| boxes(bytes).filter(|(kind, _)| kind == b"asoc").map(|(_, content)| content);
    let mut documents = within(file).flat_map(within).flat_map(boxes).filter(|(kind, _)| kind == b"xml ");
    let gml = documents.find_map(|(_, content)| parse_gml(&text::decode(content)));
    Ok(gml.into_iter().fold(known, Description::or))
}

fn parse_gml(text: &str) -> Option<Description> {
    let document = xml::parse(text).ok()?;
    let grid = document.descendants().find(|node| node.tag_name().name() == "RectifiedGrid")?;
    let name = grid.descendants().find_map(|node| node.attribute("srsName")).unwrap_or_default();
    let crs = wkt::parse(name).ok().map(|(crs, _)| crs);
    let is_latitude_first =
        !name.starts_with("EPSG") && crs.as_ref().is_some_and(|crs| crs.degrees_per_unit().is_some());
    let pairs = |names: &'static [&str]| {
        grid.descendants().filter(move |node| names.contains(&node.tag_name().name())).filter_map(|node| {
            let mut numbers = node.text()?.split([' ', ',', '\n', '\t']).filter_map(|word| word.parse().ok());
            Some(DVec2::new(numbers.next()?, numbers.next()?))
        })
    };
    let mut steps = pairs(&["offsetVector"]);
    let columns = [steps.next()?, steps.next()?, pairs(&["pos", "coordinates"]).next()?];
    // Grids that count northings first show it in the direction of their rows.
    let is_swapped = is_latitude_first && columns[0].y != 0.0 || columns[0].x == 0.0;
    let [across, down, first] = columns.map(|pair| if is_swapped { DVec2::new(pair.y, pair.x) } else { pair });
    Some(Description { transform: Some(DAffine2::from_cols(across, down, first)), crs, ..Description::default() })
}
