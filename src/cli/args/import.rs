//! The flags that say how elevation data becomes a map. They become [`BakeOptions`].

use super::values;
use crate::options::{self, BakeOptions, ByteOrder, Encoding, RawType, Sea, Voids};
use std::path::PathBuf;

/// The options that shape any map, baked or generated.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Baking")]
pub struct ShapeArgs {
    /// Metres between samples [default: from the georeferencing]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::by_rule(options::SPACING))]
    spacing: Option<f64>,
    /// Metres in a unit of height: elevation = offset + scale * value [default: 1, or a guess for a plain image]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::by_rule(options::HEIGHT_SCALE))]
    height_scale: Option<f64>,
    /// Metres added to every elevation
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::by_rule(options::ELEVATION))]
    height_offset: Option<f64>,
    /// An image or tiles to drape over the terrain, by their georeferencing if they have any; give it again to join more
    #[arg(long, value_name = "IMAGE", alias = "colour")]
    color: Vec<PathBuf>,
    /// The image's bands to show as red, green and blue, from 1 [default: by its tags, else 1,2,3]
    #[arg(long, value_name = "R,G,B", requires = "color", value_parser = values::list_by_rule(options::COLOR_BANDS))]
    color_bands: Option<[u16; 3]>,
    /// The image's values to show as black and white [default: 8 bits as they are, others fitted]
    #[arg(long, value_name = "LOW,HIGH", requires = "color", allow_hyphen_values = true)]
    #[arg(value_parser = values::list_by_rule(options::COLOR_RANGE))]
    color_range: Option<[f64; 2]>,
    /// The largest error of the finest meshes, in metres [default: a twentieth of the spacing]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::by_rule(options::ERROR))]
    error: Option<f64>,
    /// Grid squares along a cell's side, a power of two [default: fitted, 256 to 2048]
    #[arg(long, value_name = "N", value_parser = values::by_rule(options::CELL_SIZE))]
    cell_size: Option<u32>,
    /// Threads to bake with [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::by_rule(options::THREADS))]
    threads: Option<usize>,
}

impl ShapeArgs {
    pub fn options(&self) -> BakeOptions {
        BakeOptions {
            spacing: self.spacing,
            height_scale: self.height_scale,
            height_offset: self.height_offset,
            color: self.color.first().cloned(),
            more_colors: self.color.iter().skip(1).cloned().collect(),
            color_bands: self.color_bands,
            color_range: self.color_range,
            error: self.error,
            cell_size: self.cell_size,
            threads: self.threads,
            ..BakeOptions::default()
        }
    }
}

/// The options for reading an elevation file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Baking")]
pub struct ImportArgs {
    #[command(flatten)]
    shape: ShapeArgs,
    /// How elevations are packed in red, green and blue [default: an image is grey, and tiles show which]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// A value that marks voids, besides any that the file declares
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    no_data: Option<f64>,
    /// What samples with no data become
    #[arg(long, value_name = "WHAT", default_value = "auto", conflicts_with = "void_elevation")]
    voids: Voids,
    /// Whether to look for the sea and lakes
    #[arg(long, value_name = "HOW", default_value = "auto")]
    sea: Sea,
    /// Put all voids at this elevation
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::by_rule(options::ELEVATION))]
    void_elevation: Option<f64>,
    /// The samples across and down a raw file [default: worked out]
    #[arg(long, value_name = "WxH", value_parser = values::raw_size)]
    raw_size: Option<[u32; 2]>,
    /// The type of a raw file's samples [default: worked out]
    #[arg(long, value_name = "TYPE")]
    raw_type: Option<RawType>,
    /// The byte order of a raw file [default: worked out]
    #[arg(long, value_name = "ORDER")]
    byte_order: Option<ByteOrder>,
    /// The grid to read from a netCDF file [default: the likeliest to be heights]
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The middle of the ground to take from tiles; with no MAP, they come from a public service, or from RELIEVO_TILES [default: the tiles' own centre]
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, value_parser = values::list_by_rule(options::AT))]
    #[arg(help_heading = "Tiles")]
    at: Option<[f64; 2]>,
    /// How far that ground reaches [default: fitted to the tiles, up to 200]
    #[arg(long, value_name = "KM", allow_hyphen_values = true, value_parser = values::by_rule(options::RADIUS))]
    #[arg(help_heading = "Tiles")]
    radius: Option<f64>,
    /// The finest zoom to use, of heights and of colours [default: the finest there is]
    #[arg(long, value_name = "Z", value_parser = values::by_rule(options::MAX_ZOOM), help_heading = "Tiles")]
    max_zoom: Option<u32>,
    /// Allow reading over 250 tiles from a server all at once, as a bake does; many services forbid it
    #[arg(long, help_heading = "Tiles")]
    bulk: bool,
}

impl ImportArgs {
    pub fn take_error(&mut self) -> Option<f64> {
        self.shape.error.take()
    }

    pub fn options(&self) -> BakeOptions {
        BakeOptions {
            encoding: self.encoding,
            no_data: self.no_data,
            voids: self.voids,
            sea: self.sea,
            void_elevation: self.void_elevation,
            raw_size: self.raw_size,
            raw_type: self.raw_type,
            byte_order: self.byte_order,
            variable: self.variable.clone(),
            at: self.at,
            radius: self.radius,
            max_zoom: self.max_zoom,
            bulk: self.bulk,
            ..self.shape.options()
        }
    }
}
