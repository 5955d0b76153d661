//! What to say of a file in a format that is not read.

use crate::source::context::file_name;
use crate::support::files;
use std::path::Path;

const MARKS: [(&[u8], &str); 12] = [
    (b"CDF", "netCDF"),
    (b"\x89HDF", "HDF5 or netCDF"),
    (b"\x0e\x03\x13\x01", "HDF4"),
    (b"PDS_VERSION_ID", "PDS"),
    (b"CCSD", "PDS"),
    (b"Object = IsisCube", "an ISIS cube"),
    (b"EHFA", "Erdas Imagine"),
    (b"UHL1", "DTED"),
    (b"SQLite format", "a GeoPackage or MBTiles"),
    (b"GRIB", "GRIB"),
    (b"DSAA", "a Surfer grid"),
    (b"DSRB", "a Surfer grid"),
];

pub fn explain(path: &Path, start: &[u8]) -> String {
    let convert = |path: &Path| format!("gdal_translate {} converted.tif", file_name(path));
    let label = ["lbl", "LBL"].map(|ending| path.with_extension(ending)).into_iter().find(|label| label.is_file());
    let marked = MARKS.into_iter().find(|(mark, _)| start.starts_with(mark)).map(|(_, name)| name);
    let (name, path) = match (marked, &label, files::extension(path).as_str()) {
        (Some(name), ..) => (name, path),
        (_, Some(label), _) => ("PDS", label.as_path()),
        _ if start.starts_with(b"LASF") => {
            return "it is a point cloud, not a grid; PDAL's writers.gdal makes one".into();
        }
        _ if start.starts_with(b"version https://git-lfs") => return "it is a Git LFS pointer, not the data".into(),
        (.., "bin" | "dat") => return "its format is not known; if it holds bare samples, give `raw_type`".into(),
        (.., "hdr" | "prj" | "tfw") => return "it only describes a raster; name the raster beside it".into(),
        (.., "7z" | "tar" | "tgz" | "rar" | "bz2" | "xz" | "gz" | "zip") => {
            return "it is an archive; unpack it first".into();
        }
        (.., "adf") => ("an Esri binary grid", path),
        (.., "dem") => ("a USGS DEM", path),
        (.., "ecw") => ("ECW", path),
        (.., "sid") => ("MrSID", path),
        _ => {
            let formats = "GeoTIFF, VRT, .hgt, .asc, .xyz, .bil, .flt, .bt, .r16, .r32, .raw, PNG, PGM, TGA, JPEG, JPEG 2000, WebP and EXR";
            return format!(
                "its format is not known; the formats read are {formats}. For others, try: {}",
                convert(path)
            );
        }
    };
    format!("it is {name}, which is not read; convert it with: {}", convert(path))
}
