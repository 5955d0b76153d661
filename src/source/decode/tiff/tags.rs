//! What a TIFF's tags say of its place, its values and its bands.

use super::page::{Decoder, Page, explain, short};
use crate::geo::crs;
use crate::geo::geokeys::GeoKeys;
use crate::source::decode::input::Input;
use crate::source::decode::pixel::{ColorModel, PixelFormat};
use crate::source::georef::sidecar::{self, Description};
use crate::source::georef::{from_corner, north_up};
use crate::support::xml;
use glam::{DAffine2, DVec2};
use tiff::tags::Tag;

const GDAL_METADATA: Tag = Tag::Unknown(42112);

fn doubles(decoder: &mut Decoder, tag: Tag) -> Result<Vec<f64>, String> {
    let found = decoder.find_tag(tag).map_err(explain)?;
    found.map_or(Ok(Vec::new()), |value| value.into_f64_vec().map_err(explain))
}

fn shorts(decoder: &mut Decoder, tag: Tag) -> Result<Vec<u16>, String> {
    Ok(decoder.find_tag_unsigned_vec(tag).map_err(explain)?.unwrap_or_default())
}

/// Text in any encoding, with each byte outside ASCII replaced so that offsets into it still hold.
fn text(decoder: &mut Decoder, tag: Tag) -> Result<String, String> {
    let mut tags = decoder.image_ifd();
    let Some(entry) = tags.find_entry(tag) else { return Ok(String::new()) };
    let mut bytes = vec![0; entry.count() as usize];
    tags.find_tag_bytes(tag, &mut bytes, 0).map_err(explain)?;
    let text: String = bytes.into_iter().map(|byte| if byte.is_ascii() { byte.into() } else { '?' }).collect();
    Ok(text.trim_end_matches('\0').to_owned())
}

/// GDAL's items for each band: the band from 0, the role and the text.
fn band_items(decoder: &mut Decoder) -> Result<Vec<(usize, String, String)>, String> {
    let text = text(decoder, GDAL_METADATA)?;
    let text = format!("<all>{}</all>", text.split_once("?>").map_or(&text[..], |(_, rest)| rest));
    let item = |node: roxmltree::Node| {
        Some((
            node.attribute("sample")?.parse().ok()?,
            node.attribute("role")?.to_lowercase(),
            node.text()?.trim().to_owned(),
        ))
    };
    Ok(xml::parse(&text)?.descendants().filter_map(item).collect())
}

/// Programs that know nothing of the place write steps of zero, or of one from the origin.
pub fn is_placeholder(transform: &DAffine2) -> bool {
    let is_unit = transform.matrix2.abs() == glam::DMat2::IDENTITY && transform.translation.abs().max_element() <= 0.5;
    is_unit || transform.matrix2.determinant() == 0.0
}

pub fn describe(input: &Input, decoder: &mut Decoder) -> Result<Description, String> {
    if let orientation @ 2.. = short(decoder, Tag::Orientation, 1)? {
        return Err(format!("its orientation tag is {orientation}; only rows from the top left are supported"));
    }
    let (path, context) = (input.path, input.context);
    let mut keys = || {
        let (directory, numbers) =
            (shorts(decoder, Tag::GeoKeyDirectoryTag)?, doubles(decoder, Tag::GeoDoubleParamsTag)?);
        GeoKeys::parse(&directory, &numbers, &text(decoder, Tag::GeoAsciiParamsTag)?)
    };
    let keys = context.or_ignore(path, keys()).unwrap_or_default();
    let [mut steps, ties, matrix] = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
        .map(|tag| context.or_ignore(path, doubles(decoder, tag)).unwrap_or_default());
    if let Some(down) = steps.get_mut(1).filter(|down| **down < 0.0 && matrix.is_empty()) {
        context.warn_about(path, "its pixel scale in y is negative; as in GDAL, north is taken to be up all the same");
        *down = -*down;
    }
    let transform = match (&matrix[..], &steps[..], &ties[..]) {
        (&[xx, xy, _, x, yx, yy, _, y, ..], ..) => Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y])),
        (_, &[across, down, ..], &[column, row, _, x, y, ..]) => {
            Some(north_up(DVec2::new(x - column * across, y + row * down), DVec2::new(across, down)))
        }
        (_, &[across, down, ..], []) => Some(north_up(DVec2::ZERO, DVec2::new(across, down))),
        ([], [], []) => None,
        _ if input.options.spacing.is_some() => None,
        _ => return Err("it is placed by control points, not on a grid; run gdalwarp on it, or give `spacing`".into()),
    };
    let items = context.or_ignore(path, band_items(decoder)).unwrap_or_default();
    let item = |role: &str| items.iter().find(|item| item.0 == 0 && item.1 == role).map(|item| item.2.as_str());
    let number = |role| context.or_ignore(path, sidecar::parse_number(item(role)?, role));
    let named_unit = item("unittype").and_then(|name| {
        let unit = crs::length_named(name);
        if unit.is_none() && input.options.height_scale.is_none() {
            input.context.warn_about(
                input.path,
                format_args!("its unit of height, {name:?}, is not known; give `height_scale`"),
            );
        }
        unit
    });
    let keyed_unit = context.or_ignore(path, keys.vertical_unit()).flatten();
    // The third scale counts only with a vertical system, and not if it is a copy of the others.
    let (z_scale, z_offset) = match (&steps[..], &ties[..]) {
        (&[across, _, scale], &[_, _, value, _, _, z])
            if keys.has_vertical_system() && scale != 0.0 && (scale != across || scale == 1.0) =>
        {
            (Some(scale), Some(z - value * scale))
        }
        _ => (None, None),
    };
    let no_data = context.or_ignore(path, text(decoder, Tag::GdalNodata)).filter(|text| !text.trim().is_empty());
    Ok(Description {
        transform: transform.map(|transform| if keys.is_point() { transform } else { from_corner(transform) }),
        crs: context.or_ignore(path, keys.crs()).flatten(),
        scale: number("scale").or(z_scale),
        offset: number("offset").or(z_offset),
        unit: named_unit.map(|unit| unit.copysign(keyed_unit.unwrap_or(1.0))).or(keyed_unit),
        no_data: no_data.and_then(|text| context.or_ignore(path, sidecar::parse_number(&text, "no-data value"))),
    })
}

pub fn pixel_format(decoder: &mut Decoder, page: &Page, no_data: Option<f64>) -> Result<PixelFormat, String> {
    let (mut white, extras) = (page.sample.white(), shorts(decoder, Tag::ExtraSamples)?);
    let first_extra = page.bands.checked_sub(extras.len());
    let alpha = extras.iter().position(|kind| matches!(kind, 1 | 2)).and_then(|extra| Some(first_extra? + extra));
    let items = band_items(decoder).unwrap_or_default();
    let labelled = |role: &str, names: [&[&str]; 3]| {
        let is_called = |item: &&(usize, String, String), names: &[&str]| {
            item.0 < page.bands && item.1 == role && names.iter().any(|name| item.2.eq_ignore_ascii_case(name))
        };
        let [red, green, blue] = names.map(|names| items.iter().find(|item| is_called(item, names)).map(|item| item.0));
        Some([red?, green?, blue?])
    };
    // Sentinel-2 and Landsat 8 number their visible bands alike.
    let described = || {
        labelled(
            "description",
            [&["red", "B4", "B04", "SR_B4"], &["green", "B3", "B03", "SR_B3"], &["blue", "B2", "B02", "SR_B2"]],
        )
    };
    let rgb = labelled("colorinterp", [&["red"], &["green"], &["blue"]]).or_else(described);
    let model = match (page.directory.photometric, page.bands) {
        (0, _) => ColorModel::Inverted,
        // Bands stacked from separate files are seldom labelled as colour.
        (1, 3..) if white == Some(255.0) || rgb.is_some() => ColorModel::Rgb,
        (1, 3..) => ColorModel::Stack,
        (1, _) => ColorModel::Grey,
        (2, 3..) => ColorModel::Rgb,
        (3, _) => {
            let table = shorts(decoder, Tag::ColorMap)?;
            let count = table.len() / 3;
            // Writers widen an 8-bit colour by 256 or by 257, and its upper byte is right for both.
            white = Some(255.0);
            ColorModel::Palette(
                (0..count).map(|index| [0, 1, 2].map(|band| f32::from(table[band * count + index] >> 8))).collect(),
            )
        }
        (6, 3) if page.is_jpeg => ColorModel::YCbCr,
        (kind, bands) => {
            return Err(format!(
                "its colour model (number {kind}, {bands} bands) is not supported; save it as grey or RGB"
            ));
        }
    };
    let no_data = no_data.map(|mark| mark as f32);
    Ok(PixelFormat {
        model,
        bands: page.bands,
        rgb: rgb.unwrap_or([0, 1, 2]),
        alpha,
        white,
        no_data,
        is_lossy: page.is_jpeg,
    })
}
