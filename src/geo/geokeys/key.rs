//! The numbers of the GeoTIFF keys that are read or written.

pub const MODEL_TYPE: u16 = 1024;
pub const RASTER_TYPE: u16 = 1025;
pub const CITATION: u16 = 1026;

// These keys describe the geographic system.
pub const GEOGRAPHIC_CODE: u16 = 2048;
pub const GEOGRAPHIC_CITATION: u16 = 2049;
pub const DATUM_CODE: u16 = 2050;
pub const ANGULAR_UNIT: u16 = 2054;
pub const ELLIPSOID_CODE: u16 = 2056;
pub const SEMI_MAJOR_AXIS: u16 = 2057;
pub const SEMI_MINOR_AXIS: u16 = 2058;
pub const INVERSE_FLATTENING: u16 = 2059;
pub const PRIME_MERIDIAN: u16 = 2061;
pub const TO_WGS84: u16 = 2062;

// These keys describe the projected system.
pub const PROJECTED_CODE: u16 = 3072;
pub const PROJECTED_CITATION: u16 = 3073;
pub const CONVERSION_CODE: u16 = 3074;
pub const METHOD: u16 = 3075;
pub const LINEAR_UNIT: u16 = 3076;
pub const LINEAR_UNIT_SIZE: u16 = 3077;

// These keys are the parameters of a projection that is spelt out.
pub const FIRST_PARALLEL: u16 = 3078;
pub const SECOND_PARALLEL: u16 = 3079;
pub const NATURAL_ORIGIN_LONGITUDE: u16 = 3080;
pub const NATURAL_ORIGIN_LATITUDE: u16 = 3081;
pub const FALSE_EASTING: u16 = 3082;
pub const FALSE_NORTHING: u16 = 3083;
pub const FALSE_ORIGIN_LONGITUDE: u16 = 3084;
pub const FALSE_ORIGIN_LATITUDE: u16 = 3085;
pub const FALSE_ORIGIN_EASTING: u16 = 3086;
pub const FALSE_ORIGIN_NORTHING: u16 = 3087;
pub const CENTRE_LONGITUDE: u16 = 3088;
pub const CENTRE_LATITUDE: u16 = 3089;
pub const CENTRE_EASTING: u16 = 3090;
pub const CENTRE_NORTHING: u16 = 3091;
pub const SCALE_AT_NATURAL_ORIGIN: u16 = 3092;
pub const SCALE_AT_CENTRE: u16 = 3093;
pub const AZIMUTH: u16 = 3094;
pub const POLE_LONGITUDE: u16 = 3095;
pub const RECTIFIED_GRID_ANGLE: u16 = 3096;

// These keys describe the vertical system.
pub const VERTICAL_CODE: u16 = 4096;
pub const VERTICAL_CITATION: u16 = 4097;
pub const VERTICAL_DATUM: u16 = 4098;
pub const VERTICAL_UNIT: u16 = 4099;

/// The keys that may name the horizontal system, in order of preference.
pub const CITATIONS: [u16; 3] = [PROJECTED_CITATION, CITATION, GEOGRAPHIC_CITATION];
