//! The numbers that TIFF and GeoTIFF give to tags, keys and their values, under the specifications' names.

/// The tags of an image file directory.
pub mod tag {
    pub const NEW_SUBFILE_TYPE: u16 = 254;
    pub const IMAGE_WIDTH: u16 = 256;
    pub const IMAGE_LENGTH: u16 = 257;
    pub const BITS_PER_SAMPLE: u16 = 258;
    pub const COMPRESSION: u16 = 259;
    pub const PHOTOMETRIC: u16 = 262;
    pub const STRIP_OFFSETS: u16 = 273;
    pub const ORIENTATION: u16 = 274;
    pub const SAMPLES_PER_PIXEL: u16 = 277;
    pub const ROWS_PER_STRIP: u16 = 278;
    pub const STRIP_BYTE_COUNTS: u16 = 279;
    pub const PLANAR_CONFIGURATION: u16 = 284;
    pub const PREDICTOR: u16 = 317;
    pub const COLOR_MAP: u16 = 320;
    pub const TILE_WIDTH: u16 = 322;
    pub const TILE_LENGTH: u16 = 323;
    pub const TILE_OFFSETS: u16 = 324;
    pub const TILE_BYTE_COUNTS: u16 = 325;
    pub const EXTRA_SAMPLES: u16 = 338;
    pub const SAMPLE_FORMAT: u16 = 339;
    pub const MODEL_PIXEL_SCALE: u16 = 33550;
    pub const MODEL_TIEPOINT: u16 = 33922;
    pub const MODEL_TRANSFORMATION: u16 = 34264;
    pub const GEO_KEY_DIRECTORY: u16 = 34735;
    pub const GEO_DOUBLE_PARAMS: u16 = 34736;
    pub const GDAL_METADATA: u16 = 42112;
    pub const GDAL_NO_DATA: u16 = 42113;
}

/// The values of `tag::PHOTOMETRIC`.
pub mod photometric {
    pub const WHITE_IS_ZERO: u16 = 0;
    pub const BLACK_IS_ZERO: u16 = 1;
    pub const RGB: u16 = 2;
    pub const PALETTE: u16 = 3;
    pub const CMYK: u16 = 5;
}

/// The values of `tag::PREDICTOR`.
pub mod predictor {
    pub const NONE: u16 = 1;
    pub const HORIZONTAL: u16 = 2;
    pub const FLOATING_POINT: u16 = 3;
}

/// The values of `tag::SAMPLE_FORMAT`.
pub mod sample_format {
    pub const UNSIGNED: u16 = 1;
    pub const SIGNED: u16 = 2;
    pub const FLOAT: u16 = 3;
}

/// The values of `tag::EXTRA_SAMPLES`.
pub mod extra_sample {
    pub const UNSPECIFIED: u16 = 0;
    pub const ALPHA: u16 = 2;
}

/// The keys in `tag::GEO_KEY_DIRECTORY`.
pub mod geo_key {
    pub const MODEL_TYPE: u16 = 1024;
    pub const RASTER_TYPE: u16 = 1025;
    pub const GEOGRAPHIC_CRS: u16 = 2048;
    pub const ANGULAR_UNITS: u16 = 2054;
    pub const SEMI_MAJOR_AXIS: u16 = 2057;
    pub const INVERSE_FLATTENING: u16 = 2059;
    pub const PROJECTED_CRS: u16 = 3072;
    pub const PROJECTION_METHOD: u16 = 3075;
    pub const LINEAR_UNITS: u16 = 3076;
    pub const STANDARD_PARALLEL_1: u16 = 3078;
    pub const STANDARD_PARALLEL_2: u16 = 3079;
    pub const ORIGIN_LONGITUDE: u16 = 3080;
    pub const ORIGIN_LATITUDE: u16 = 3081;
    pub const FALSE_EASTING: u16 = 3082;
    pub const SCALE_AT_ORIGIN: u16 = 3092;
    pub const VERTICAL_CRS: u16 = 4096;
    pub const VERTICAL_UNITS: u16 = 4099;
}

/// The values of GeoKeys, other than coordinate systems.
pub mod geo_value {
    pub const PROJECTED: u16 = 1;
    pub const GEOGRAPHIC: u16 = 2;
    pub const PIXEL_IS_POINT: u16 = 2;
    pub const TRANSVERSE_MERCATOR: u16 = 1;
    pub const LAMBERT_CONFORMAL_CONIC: u16 = 8;
    pub const METRE: u16 = 9001;
    pub const US_SURVEY_FOOT: u16 = 9003;
    pub const DEGREE: u16 = 9102;
    /// The system has no code, and other keys spell it out.
    pub const USER_DEFINED: u16 = 32767;
}

/// The EPSG codes of the coordinate systems that several tests use.
pub mod epsg {
    pub const WEB_MERCATOR: u16 = 3857;
    pub const WGS84: u16 = 4326;
    pub const NAVD88_HEIGHT: u16 = 5703;
    pub const UTM_12_NORTH: u16 = 32612;
    pub const UTM_31_NORTH: u16 = 32631;
}
