//! Reads the values of tags through the `tiff` crate. A tag that is absent gives a default, or an empty value.

use super::reader::PageReader;
use crate::storage::web::Failure;
use crate::support::xml;
use std::io::ErrorKind;
use tiff::TiffError;
use tiff::tags::Tag;

pub type Decoder = tiff::decoder::Decoder<PageReader>;

/// GDAL's tag of XML, which holds what TIFF has no tags for.
const GDAL_METADATA: Tag = Tag::Unknown(42112);

pub fn new_decoder(reader: PageReader) -> Result<Decoder, String> {
    Decoder::new(reader).map_err(explain)
}

/// Words an error from the `tiff` crate. A request that a server failed is not called damage.
pub fn explain(cause: TiffError) -> String {
    match cause {
        TiffError::UnsupportedError(what) => format!("this kind of TIFF is not supported: {what}"),
        TiffError::IoError(cause) if is_failed_request(&cause) => cause.to_string(),
        cause => format!("cut short or corrupt ({})", cause.to_string().trim_end()),
    }
}

fn is_failed_request(error: &std::io::Error) -> bool {
    error.kind() == ErrorKind::Other && error.get_ref().is_some_and(|inner| inner.is::<Failure>())
}

pub fn shorts(decoder: &mut Decoder, tag: Tag) -> Result<Vec<u16>, String> {
    Ok(decoder.find_tag_unsigned_vec(tag).map_err(explain)?.unwrap_or_default())
}

/// Gives the first value of a tag of small numbers.
pub fn short_or(decoder: &mut Decoder, tag: Tag, default: u16) -> Result<u16, String> {
    Ok(shorts(decoder, tag)?.first().copied().unwrap_or(default))
}

pub fn doubles(decoder: &mut Decoder, tag: Tag) -> Result<Vec<f64>, String> {
    match decoder.find_tag(tag).map_err(explain)? {
        Some(value) => value.into_f64_vec().map_err(explain),
        None => Ok(Vec::new()),
    }
}

pub fn bytes(decoder: &mut Decoder, tag: Tag) -> Result<Vec<u8>, String> {
    match decoder.find_tag(tag).map_err(explain)? {
        Some(value) => value.into_u8_vec().map_err(explain),
        None => Ok(Vec::new()),
    }
}

/// Gives text in any encoding, with each byte outside ASCII replaced so that offsets into it still hold.
pub fn text(decoder: &mut Decoder, tag: Tag) -> Result<String, String> {
    let mut directory = decoder.image_ifd();
    let Some(entry) = directory.find_entry(tag) else { return Ok(String::new()) };
    let mut bytes = vec![0; entry.count() as usize];
    directory.find_tag_bytes(tag, &mut bytes, 0).map_err(explain)?;
    let text: String = bytes.into_iter().map(|byte| if byte.is_ascii() { byte.into() } else { '?' }).collect();
    Ok(text.trim_end_matches('\0').to_owned())
}

/// One thing that GDAL's metadata says of one band, as in `<Item sample="0" role="scale">0.5</Item>`.
pub struct BandItem {
    /// The band, counted from 0.
    pub band: usize,
    /// The role, in lower case.
    pub role: String,
    pub text: String,
}

impl BandItem {
    fn parse(node: roxmltree::Node) -> Option<Self> {
        Some(Self {
            band: node.attribute("sample")?.parse().ok()?,
            role: node.attribute("role")?.to_lowercase(),
            text: node.text()?.trim().to_owned(),
        })
    }
}

pub fn band_items(decoder: &mut Decoder) -> Result<Vec<BandItem>, String> {
    let text = text(decoder, GDAL_METADATA)?;
    // The items may have no element round them, so one is added, in place of any XML declaration.
    let items = text.split_once("?>").map_or(&text[..], |(_, after_declaration)| after_declaration);
    let document = format!("<all>{items}</all>");
    Ok(xml::parse(&document)?.descendants().filter_map(BandItem::parse).collect())
}
