//! What a GeoTIFF's tags say of its place and of its values.
//!
//! The image is placed by a matrix, or by the size of a pixel and a tie point, which is a pixel and its coordinates.
//! The GeoKeys name the coordinate system. GDAL's own tags add a scale, an offset, a unit and a no-data value.
//! A tag that makes no sense is passed over with a warning, unless the image would be wrong without it.

use super::tags::{self, BandItem, Decoder};
use crate::geo::crs;
use crate::geo::geokeys::GeoKeys;
use crate::source::decode::input::Input;
use crate::source::georef::sidecar::{Description, parse_number};
use crate::source::georef::{from_corner, north_up};
use crate::source::raster::Units;
use glam::{DAffine2, DVec2};
use tiff::tags::Tag;

/// The value of the orientation tag when rows run from the top, and each from the left.
const TOP_LEFT: u16 = 1;
const NUMBERS_IN_TIE_POINT: usize = 6;

/// Reads the tags, and adds what the sidecar files say. A world file beats tags that do not fully place the image.
pub fn describe_with_sidecars(input: &Input, decoder: &mut Decoder) -> Result<Description, String> {
    let model = ModelTags::read(input, decoder);
    let own = describe_tags(input, decoder, &model)?;
    let Some(placeholder) = own.transform.filter(is_placeholder) else {
        let description = input.with_sidecars(own);
        model.refuse_control_points(input, &description)?;
        return Ok(description);
    };
    let description = input.with_sidecars(Description { transform: None, ..own });
    if description.transform.is_some() || is_singular(&placeholder) {
        return Ok(description);
    }
    // The sidecars are read again, since a `.prj` file counts only for a raster that is placed.
    Ok(input.with_sidecars(Description { transform: Some(placeholder), ..description }))
}

fn is_singular(transform: &DAffine2) -> bool {
    transform.matrix2.determinant() == 0.0
}

/// Programs that know nothing of the place write steps of zero, or start the image at the origin.
fn is_placeholder(transform: &DAffine2) -> bool {
    let half_pixel = transform.transform_vector2(DVec2::splat(0.5)).abs();
    let starts_at_origin = transform.translation.abs().cmple(half_pixel).all();
    starts_at_origin || is_singular(transform)
}

/// Reads what the tags alone say.
pub fn describe(input: &Input, decoder: &mut Decoder) -> Result<Description, String> {
    let model = ModelTags::read(input, decoder);
    let description = describe_tags(input, decoder, &model)?;
    model.refuse_control_points(input, &description)?;
    Ok(description)
}

fn describe_tags(input: &Input, decoder: &mut Decoder, model: &ModelTags) -> Result<Description, String> {
    let orientation = tags::short_or(decoder, Tag::Orientation, TOP_LEFT)?;
    if orientation > TOP_LEFT {
        return Err(format!("its orientation tag is {orientation}; only rows from the top left are supported"));
    }
    let keys = input.or_ignore(read_geo_keys(decoder)).unwrap_or_default();
    // The tags count from a pixel's corner, unless the keys say that pixels are points.
    let transform = model.transform().map(|stated| if keys.is_point() { stated } else { from_corner(stated) });
    let vertical = model.vertical_units(&keys);

    let items = input.or_ignore(tags::band_items(decoder)).unwrap_or_default();
    let unit = height_unit(input, &items, &keys);
    let no_data_text = input.or_ignore(tags::text(decoder, Tag::GdalNodata)).unwrap_or_default();
    let crs = input.or_ignore(keys.crs()).flatten();
    let item_number = |role: &str| input.or_ignore(parse_number(first_band_item(&items, role)?, role));
    let scale = item_number("scale").or(vertical.map(|units| units.scale));
    let offset = item_number("offset").or(vertical.map(|units| units.offset));
    let no_data = if no_data_text.trim().is_empty() {
        None
    } else {
        input.or_ignore(parse_number(&no_data_text, "no-data value"))
    };
    Ok(Description { transform, crs, scale, offset, unit, no_data })
}

fn read_geo_keys(decoder: &mut Decoder) -> Result<GeoKeys, String> {
    let directory = tags::shorts(decoder, Tag::GeoKeyDirectoryTag)?;
    let numbers = tags::doubles(decoder, Tag::GeoDoubleParamsTag)?;
    let text = tags::text(decoder, Tag::GeoAsciiParamsTag)?;
    GeoKeys::parse(&directory, &numbers, &text)
}

fn first_band_item<'a>(items: &'a [BandItem], role: &str) -> Option<&'a str> {
    items.iter().find(|item| item.band == 0 && item.role == role).map(|item| item.text.as_str())
}

/// Gives the metres in a unit of height. GDAL's item sets its size before the keys do, but only they can say "depth".
fn height_unit(input: &Input, items: &[BandItem], keys: &GeoKeys) -> Option<f64> {
    let mut named_unit = None;
    if let Some(name) = first_band_item(items, "unittype") {
        named_unit = crs::length_named(name);
        if named_unit.is_none() && input.options.height_scale.is_none() {
            input.warn(format_args!("its unit of height, {name:?}, is not known; give `height_scale`"));
        }
    }
    let keyed_unit = input.or_ignore(keys.vertical_unit()).flatten();
    match named_unit {
        Some(unit) => Some(unit.copysign(keyed_unit.unwrap_or(1.0))),
        None => keyed_unit,
    }
}

/// The three tags that lead from pixels to coordinates. A tag that is absent has no numbers.
struct ModelTags {
    /// The size of a pixel in x and in y, and the scale of the values.
    pixel_scale: Vec<f64>,
    /// For each tie point: a column, a row and a value, and then their x, y and z.
    tie_points: Vec<f64>,
    /// A 4 by 4 matrix, row by row.
    matrix: Vec<f64>,
}

impl ModelTags {
    fn read(input: &Input, decoder: &mut Decoder) -> Self {
        let mut read_tag = |tag: Tag| input.or_ignore(tags::doubles(decoder, tag)).unwrap_or_default();
        let mut pixel_scale = read_tag(Tag::ModelPixelScaleTag);
        let tie_points = read_tag(Tag::ModelTiepointTag);
        let matrix = read_tag(Tag::ModelTransformationTag);
        if let [_, y_scale, ..] = &mut pixel_scale[..]
            && *y_scale < 0.0
            && matrix.is_empty()
        {
            input.warn("its pixel scale in y is negative; as in GDAL, north is taken to be up all the same");
            *y_scale = -*y_scale;
        }
        Self { pixel_scale, tie_points, matrix }
    }

    /// Gives the transform as the tags state it, or none if they do not place the image.
    fn transform(&self) -> Option<DAffine2> {
        if let [x_by_column, x_by_row, _, x, y_by_column, y_by_row, _, y, ..] = self.matrix[..] {
            return Some(DAffine2::from_cols_array(&[x_by_column, y_by_column, x_by_row, y_by_row, x, y]));
        }
        let [x_scale, y_scale, ..] = self.pixel_scale[..] else { return None };
        let step = DVec2::new(x_scale, y_scale);
        match self.tie_points[..] {
            [column, row, _, x, y, ..] => Some(north_up(DVec2::new(x - column * step.x, y + row * step.y), step)),
            [] => Some(north_up(DVec2::ZERO, step)),
            _ => None,
        }
    }

    /// Fails if nothing places the image but several tie points, which may bend it. A lone one says nothing of its shape.
    fn refuse_control_points(&self, input: &Input, description: &Description) -> Result<(), String> {
        let has_several = self.tie_points.len() > NUMBERS_IN_TIE_POINT;
        if has_several && description.transform.is_none() && input.options.spacing.is_none() {
            return Err("it is placed by control points, not on a grid; run gdalwarp on it, or give `spacing`".into());
        }
        Ok(())
    }

    /// Gives the scale and the offset of the values, from the third pixel scale and a lone tie point.
    ///
    /// The third scale counts only with a vertical system, and not if it is a copy of the others.
    fn vertical_units(&self, keys: &GeoKeys) -> Option<Units> {
        let [x_scale, _, scale] = self.pixel_scale[..] else { return None };
        let [_, _, value, _, _, z] = self.tie_points[..] else { return None };
        let is_copy = scale == x_scale && scale != 1.0;
        if !keys.has_vertical_system() || scale == 0.0 || is_copy {
            return None;
        }
        Some(Units { scale, offset: z - value * scale })
    }
}
