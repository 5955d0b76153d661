//! Names a file that is in none of the formats that are read, and says what to do with it.

use crate::source::context::file_name;
use crate::support::files;
use crate::support::report::shell_word;
use std::path::Path;

const FORMATS_READ: &str = "GeoTIFF, VRT, netCDF, DTED, SAGA, .hgt, .asc, .xyz, .bil, .flt, .bt, .r16, .r32, .raw, \
    PNG, PGM, TGA, JPEG, JPEG 2000, WebP and EXR";

/// The bytes that start every file of a format that GDAL can convert.
struct Signature {
    bytes: &'static [u8],
    format: &'static str,
}

const SIGNATURES: [Signature; 10] = [
    Signature { bytes: b"\x0e\x03\x13\x01", format: "HDF4" },
    Signature { bytes: b"PDS_VERSION_ID", format: "PDS" },
    Signature { bytes: b"CCSD", format: "PDS" },
    Signature { bytes: b"Object = IsisCube", format: "an ISIS cube" },
    Signature { bytes: b"EHFA_HEADER_TAG", format: "ERDAS Imagine" },
    Signature { bytes: b"SQLite format", format: "a GeoPackage or MBTiles" },
    Signature { bytes: b"GRIB", format: "GRIB" },
    Signature { bytes: b"DSAA", format: "a Surfer grid" },
    Signature { bytes: b"DSBB", format: "a Surfer grid" },
    Signature { bytes: b"DSRB", format: "a Surfer grid" },
];

/// Names the format of a file whose first bytes are `start`, if they show it to be one that GDAL can convert.
pub fn format_by_content(start: &[u8]) -> Option<&'static str> {
    if let Some(signature) = SIGNATURES.iter().find(|signature| start.starts_with(signature.bytes)) {
        return Some(signature.format);
    }
    starts_like_usgs_dem(start).then_some("a USGS DEM")
}

/// A USGS DEM starts with one long line of fixed columns. After its title come its level, its pattern and its kind of
/// coordinates, which are small numbers in six columns each.
fn starts_like_usgs_dem(start: &[u8]) -> bool {
    const TITLE_BYTES: usize = 144;
    const FIELD_BYTES: usize = 6;
    let Some(line) = start.get(..TITLE_BYTES + 3 * FIELD_BYTES) else { return false };
    let is_small_number = |field: &[u8]| matches!(field, [b' ', b' ', b' ', b' ', b' ', b'0'..=b'4']);
    let first_word = line.split(u8::is_ascii_whitespace).find(|word| !word.is_empty()).unwrap_or_default();
    let is_table = String::from_utf8_lossy(first_word).parse::<f64>().is_ok();
    !is_table && !line.contains(&b'\n') && line[TITLE_BYTES..].chunks(FIELD_BYTES).all(is_small_number)
}

/// Words the refusal of a file whose first bytes are `start`.
pub fn explain(path: &Path, start: &[u8]) -> String {
    if let Some(format) = format_by_content(start) {
        return needs_converting(format, path);
    }
    // A PDS image may have its label in a file of its own, and the label is what GDAL opens.
    for extension in ["lbl", "LBL"] {
        let label = path.with_extension(extension);
        if label.is_file() {
            return needs_converting("PDS", &label);
        }
    }
    if start.starts_with(b"\x89RLV") {
        return "it is a packed map, not elevations; give it alone, and on a server by a name that ends in .rlv".into();
    }
    if start.starts_with(b"PMTiles") {
        return "it is a PMTiles archive; give it a name that ends in .pmtiles, or put pmtiles:// before it".into();
    }
    if start.starts_with(b"LASF") {
        return "it is a point cloud, not a grid; PDAL's writers.gdal makes one".into();
    }
    if start.starts_with(b"version https://git-lfs") {
        return "it is a Git LFS pointer, not the data".into();
    }
    match files::extension(path).as_str() {
        "bin" | "dat" => "its format is not known; if it holds bare samples, give `raw_type`".into(),
        "hdr" | "prj" | "tfw" => "it only describes a raster; name the raster beside it".into(),
        "7z" | "tar" | "tgz" | "rar" | "bz2" | "xz" | "gz" | "zip" => "it is an archive; unpack it first".into(),
        "adf" => needs_converting("an Esri binary grid", path),
        "dem" => needs_converting("a USGS DEM", path),
        "ecw" => needs_converting("ECW", path),
        "sid" => needs_converting("MrSID", path),
        _ => {
            let command = conversion_command(path);
            format!("its format is not known; the formats read are {FORMATS_READ}. For others, try: {command}")
        }
    }
}

fn needs_converting(format: &str, path: &Path) -> String {
    format!("it is {format}, which is not read; convert it with: {}", conversion_command(path))
}

/// The command that makes a GeoTIFF of a file, when it is run in the file's folder.
pub fn conversion_command(path: &Path) -> String {
    format!("gdal_translate {} converted.tif", shell_word(&file_name(path)))
}
