//! Tells a file's format by the signature that it starts with or, where a format has none, by its extension.

use super::input::Input;
use super::{asc, dted, netcdf, unsupported, xyz};
use crate::source::georef::sidecar;
use crate::support::error::Result;
use crate::support::files;

/// The formats that are read.
pub enum FileFormat {
    AsciiGrid,
    BinaryTerrain,
    Dted,
    /// BIL, BIP, BSQ or FLT, which a `.hdr` file describes.
    EsriBinary,
    Exr,
    Jpeg,
    Jpeg2000,
    NetCdf,
    Pgm,
    Png,
    /// Bare samples, which nothing describes.
    Raw,
    Saga,
    Srtm,
    Tga,
    Tiff,
    Vrt,
    WebP,
    Xyz,
}

/// Finds the format of a file whose first bytes are `start`. The first rule that fits decides.
///
/// Bare samples can start with any bytes, so their extensions come before the shorter signatures.
pub fn format_of(input: &Input, start: &[u8]) -> Result<FileFormat> {
    let extension = files::extension(input.path);
    let options_say_raw = input.options.raw_size.is_some() || input.options.raw_type.is_some();
    let has_hdr_file = || sidecar::with_extension(input.path, "hdr").is_some();
    Ok(match (extension.as_str(), start) {
        (_, []) => return Err(input.fault("the file is empty")),
        // The byte order is followed by 42, or by 43 in a BigTIFF.
        (_, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]) => FileFormat::Tiff,
        _ if input.web.is_some() => {
            return Err(input.fault("it is not a TIFF, and only GeoTIFFs and maps are read from a server; download it"));
        }
        (_, [0x89, b'P', b'N', b'G', b'\r', b'\n', ..]) => FileFormat::Png,

        ("hgt", _) => FileFormat::Srtm,
        ("sdat", _) => FileFormat::Saga,
        ("r16" | "r32" | "raw", _) => FileFormat::Raw,
        ("bil" | "bip" | "bsq" | "flt", _) if has_hdr_file() || !options_say_raw => FileFormat::EsriBinary,

        (_, [0xFF, 0xD8, 0xFF, ..]) => FileFormat::Jpeg,
        (_, [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..]) => FileFormat::WebP,
        // The first is a JP2 file, and the second is a bare codestream.
        (_, [0, 0, 0, 12, b'j', b'P', ..] | [0xFF, 0x4F, 0xFF, 0x51, ..]) => FileFormat::Jpeg2000,
        (_, [b'v', b'/', b'1', 1, ..]) => FileFormat::Exr,
        (_, [b'P', b'2' | b'5', space, ..]) if space.is_ascii_whitespace() => FileFormat::Pgm,
        ("tga", _) => FileFormat::Tga,
        _ if start.starts_with(b"binterr") => FileFormat::BinaryTerrain,
        _ if netcdf::has_signature(start) => FileFormat::NetCdf,
        _ if dted::header_offset(start).is_some() => FileFormat::Dted,
        ("vrt", _) => FileFormat::Vrt,
        // Some of these are text that could pass for a table, or have the name of a raster with a `.hdr` file.
        _ if !options_say_raw && unsupported::format_by_content(start).is_some() => {
            return Err(input.fault(unsupported::explain(input.path, start)));
        }

        // Both kinds of text are saved under each other's extensions, and as `.txt`.
        _ if asc::starts_like_header(start) => FileFormat::AsciiGrid,
        ("asc", _) if !xyz::starts_like_table(start) => FileFormat::AsciiGrid,
        ("xyz" | "csv" | "tsv", _) => FileFormat::Xyz,
        _ if options_say_raw => FileFormat::Raw,
        _ if xyz::starts_like_table(start) => FileFormat::Xyz,
        _ if extension != "hdr" && has_hdr_file() => FileFormat::EsriBinary,
        _ => return Err(input.fault(unsupported::explain(input.path, start))),
    })
}
