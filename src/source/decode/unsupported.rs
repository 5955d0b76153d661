//! Names a file that is in none of the formats that are read, and says what to do with it.

use crate::source::context::file_name;
use crate::support::files;
use std::path::Path;

const FORMATS_READ: &str =
    "GeoTIFF, VRT, .hgt, .asc, .xyz, .bil, .flt, .bt, .r16, .r32, .raw, PNG, PGM, TGA, JPEG, JPEG 2000, WebP and EXR";

/// The bytes that start every file of a format that GDAL can convert.
struct Signature {
    bytes: &'static [u8],
    format: &'static str,
}

const SIGNATURES: [Signature; 12] = [
    Signature { bytes: b"CDF", format: "netCDF" },
    Signature { bytes: b"\x89HDF", format: "HDF5 or netCDF" },
    Signature { bytes: b"\x0e\x03\x13\x01", format: "HDF4" },
    Signature { bytes: b"PDS_VERSION_ID", format: "PDS" },
    Signature { bytes: b"CCSD", format: "PDS" },
    Signature { bytes: b"Object = IsisCube", format: "an ISIS cube" },
    Signature { bytes: b"EHFA", format: "Erdas Imagine" },
    Signature { bytes: b"UHL1", format: "DTED" },
    Signature { bytes: b"SQLite format", format: "a GeoPackage or MBTiles" },
    Signature { bytes: b"GRIB", format: "GRIB" },
    Signature { bytes: b"DSAA", format: "a Surfer grid" },
    Signature { bytes: b"DSRB", format: "a Surfer grid" },
];

/// Words the refusal of a file whose first bytes are `start`.
pub fn explain(path: &Path, start: &[u8]) -> String {
    if let Some(signature) = SIGNATURES.iter().find(|signature| start.starts_with(signature.bytes)) {
        return needs_converting(signature.format, path);
    }
    // A PDS image may have its label in a file of its own, and the label is what GDAL opens.
    for extension in ["lbl", "LBL"] {
        let label = path.with_extension(extension);
        if label.is_file() {
            return needs_converting("PDS", &label);
        }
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

fn conversion_command(path: &Path) -> String {
    format!("gdal_translate {} converted.tif", file_name(path))
}
