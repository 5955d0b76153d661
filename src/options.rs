//! What a caller can ask of a bake, and the values that each option accepts.
//!
//! The `Debug` text of these types is part of the key of a cached map, and shards compare it, so the names and the
//! order of their fields matter. The doc comments on the variants of the enums are the command line's help text.

use crate::support::error::{Error, Result};
use crate::support::limits;
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// How to read elevation files and build their map. Each field is an option of `relievo bake`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BakeOptions {
    /// Metres between the input's samples, whatever its georeferencing says.
    pub spacing: Option<f64>,
    /// Metres in one unit of height, in place of the unit that the file names or that is guessed.
    pub height_scale: Option<f64>,
    /// Metres added to every elevation. Heights above the ellipsoid are taken to count from the sea once it is added.
    pub height_offset: Option<f64>,
    /// How elevations are packed in red, green and blue. Without it, an image must be grey.
    pub encoding: Option<Encoding>,
    /// A value that marks voids, besides any that the file declares.
    pub no_data: Option<f64>,
    /// Voids get this elevation instead of being filled from their surroundings.
    pub void_elevation: Option<f64>,
    /// What voids become, unless `void_elevation` is given.
    pub voids: Voids,
    /// Whether to look for the sea and for lakes. A `water_level` takes the place of the search.
    pub sea: Sea,
    /// The width and height of a raw file, in samples.
    pub raw_size: Option<[u32; 2]>,
    /// The type of a raw file's samples.
    pub raw_type: Option<RawType>,
    /// The byte order of a raw file.
    pub byte_order: Option<ByteOrder>,
    /// The variable to read from a netCDF file that has several grids. By default it is the likeliest to be heights.
    pub variable: Option<String>,
    /// An image to drape over the terrain, by its georeferencing if it has any.
    pub color: Option<PathBuf>,
    /// Further images, which join `color` by their georeferencing. Where they overlap, the earlier is used.
    pub more_colors: Vec<PathBuf>,
    /// The images' bands to show as red, green and blue, from 1. The default follows their tags.
    pub color_bands: Option<[u16; 3]>,
    /// The values to show as black and as white. By default 8-bit images stay as they are, and others are fitted.
    pub color_range: Option<[f64; 2]>,
    /// Ground at or below this elevation becomes water at this elevation.
    pub water_level: Option<f64>,
    /// The largest error of the finest meshes, in metres. The default is a twentieth of the spacing.
    pub error: Option<f64>,
    /// Grid squares along a cell's side, a power of two. The default is fitted to the map.
    pub cell_size: Option<u32>,
    /// Compresses the map's images as far as PNG allows, which takes several times as long.
    pub compact: bool,
    /// How many threads to use. The default is one for each core.
    pub threads: Option<usize>,
    /// Replaces a map that is already there. Nothing but a map is ever replaced.
    pub force: bool,
    /// Bakes only a share of the cells. The map appears when the last share is done.
    pub shard: Option<Shard>,
    /// The latitude and longitude of the middle of the ground to take from tiles. The default is the tiles' own centre.
    ///
    /// With no inputs, the tiles are those that the variable `RELIEVO_TILES` names, or else those of a public service,
    /// which is then contacted.
    pub at: Option<[f64; 2]>,
    /// The kilometres from there to each edge. The default holds all the tiles, up to 200.
    pub radius: Option<f64>,
    /// The finest zoom of tiles to use, of heights and of colours. The default is the finest that they have.
    pub max_zoom: Option<u32>,
    /// Allows reading more than 250 tiles from a server all at once, as a bake does. Many services forbid that.
    pub bulk: bool,
}

/// Which landscape to make. Each field is an option of `relievo generate`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GenerateOptions {
    /// The fractal under the landscape.
    pub method: Method,
    /// Grid squares along each side. The default is 2048.
    pub size: u32,
    /// Picks one landscape among all. The default is 1.
    pub seed: u64,
    /// Writes a colour map, painted from height, slope and noise.
    pub paint: bool,
    /// How to build the map. The options that describe an input file have no effect.
    pub bake: BakeOptions,
}

impl Default for GenerateOptions {
    fn default() -> Self {
        Self { method: Method::Perlin, size: 2048, seed: 1, paint: false, bake: BakeOptions::default() }
    }
}

/// One of several shares of a bake, for separate processes that write to one folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// Which share, from 0.
    pub index: u32,
    /// How many shares there are.
    pub count: u32,
}

impl Shard {
    /// The indices of this shard's cells, in a map of `cell_count` cells. They are neighbours, so that they come from
    /// one part of the input.
    pub(crate) fn cells(self, cell_count: usize) -> Range<usize> {
        let first_cell_of = |shard: u32| (cell_count as u64 * u64::from(shard)).div_ceil(self.count.into()) as usize;
        first_cell_of(self.index)..first_cell_of(self.index + 1)
    }
}

/// The order of the bytes in each sample of a raw file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum ByteOrder {
    /// Least significant byte first, as on Windows
    Little,
    /// Most significant byte first, which some programs call Mac order
    Big,
}

/// How an elevation is packed into red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Encoding {
    /// Mapbox: tenths of a metre from -10000 m
    TerrainRgb,
    /// Mapzen: 256ths of a metre from -32768 m
    Terrarium,
}

impl Encoding {
    /// The name that the command line takes.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::TerrainRgb => "terrain-rgb",
            Self::Terrarium => "terrarium",
        }
    }
}

/// The type of each sample of a raw file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum RawType {
    /// Unsigned, 8 bits
    U8,
    /// Unsigned, 16 bits
    U16,
    /// Signed, 16 bits
    I16,
    /// Floating point, 32 bits
    F32,
}

/// What samples with no data become.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Voids {
    /// Gaps are filled, those beyond a coast are sea, and what was cut out, as round a clip, is a hole
    #[default]
    Auto,
    /// Ground, filled from their surroundings
    Fill,
    /// Not drawn
    Hole,
    /// Water at 0 m
    Sea,
}

/// Whether to look for water in the heights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Sea {
    /// Find the sea and flat lakes, in georeferenced data on Earth
    #[default]
    Auto,
    /// All is land
    None,
}

/// The fractal under a generated landscape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// Octaves of Perlin's gradient noise
    #[default]
    Perlin,
    /// Midpoint displacement
    Midpoint,
}

/// Returns a value if it is acceptable, and otherwise says what it must be. The library and the command line check an
/// option with the same rule.
pub type Rule<T> = fn(T) -> Result<T, String>;

/// The fewest grid squares along the side of a cell that a bake makes.
const MIN_CELL_SIZE: u32 = 16;
/// The most grid squares along the side of a generated map. Such a map has exactly [`limits::SAMPLES`] samples.
const MAX_GENERATED_SIZE: u32 = (1 << 19) - 1;

/// The Web Mercator ends at this latitude, north and south, which makes it square.
pub const MOST_TILE_LATITUDE: f64 = 85.051_128_779_806_6;
/// The finest zoom of tiles that is looked for. Its pixels are a few centimetres wide.
pub const MOST_ZOOM: u32 = 22;

pub const AT: Rule<[f64; 2]> = |[latitude, longitude]| {
    let is_valid = latitude.abs() <= MOST_TILE_LATITUDE && longitude.abs() <= 180.0;
    require(
        [latitude, longitude],
        is_valid,
        "LAT,LON: first a latitude within 85.05, where tiles end, and then a longitude within 180",
    )
};

/// Beyond this radius in kilometres, lengths at the edge of a flat grid are over 1% off.
pub const MOST_RADIUS: f64 = 1000.0;

pub const RADIUS: Rule<f64> = |kilometres| {
    let is_valid = (0.01..=MOST_RADIUS).contains(&kilometres);
    require(kilometres, is_valid, "from 0.01 to 1000 kilometres")
};

pub const MAX_ZOOM: Rule<u32> = |zoom| require(zoom, zoom <= MOST_ZOOM, format_args!("from 0 to {MOST_ZOOM}"));

pub const SPACING: Rule<f64> = |metres| {
    let is_valid = (1e-6..=1e6).contains(&metres);
    require(metres, is_valid, "from 1e-6 to 1e6 metres")
};

pub const HEIGHT_SCALE: Rule<f64> = |scale| {
    let is_valid = (1e-9..=1e6).contains(&scale.abs());
    require(scale, is_valid, "from 1e-9 to 1e6, or as far below zero for depths")
};

/// The rule for the height offset, the elevation of voids and the water level.
pub const ELEVATION: Rule<f64> = |metres| {
    let is_valid = metres.abs() <= 1e9;
    require(metres, is_valid, "from -1e9 to 1e9 metres")
};

/// The rule for the largest error of the finest meshes.
pub const ERROR: Rule<f64> = |metres| {
    let is_valid = (0.0..=1e9).contains(&metres);
    require(metres, is_valid, "from 0 to 1e9 metres")
};

pub const THREADS: Rule<usize> = |count| {
    let is_valid = (1..=1024).contains(&count);
    require(count, is_valid, "from 1 to 1024")
};

/// The rule for the size of a generated map.
pub const SIZE: Rule<u32> = |size| {
    let is_valid = (1..=MAX_GENERATED_SIZE).contains(&size);
    require(size, is_valid, format_args!("from 1 to {MAX_GENERATED_SIZE}"))
};

pub const SHARD: Rule<Shard> = |shard| {
    let is_valid = shard.index < shard.count;
    require(shard, is_valid, "I/N, with I from 0 to N - 1")
};

pub const RAW_SIZE: Rule<[u32; 2]> = |size| {
    let is_valid = !size.contains(&0);
    require(size, is_valid, "WIDTHxHEIGHT, both above zero")
};

pub const COLOR_BANDS: Rule<[u16; 3]> = |bands| {
    let is_valid = !bands.contains(&0);
    require(bands, is_valid, "three band numbers, from 1")
};

/// The ends of the range must still differ as `f32`, and its width must fit in one.
pub const COLOR_RANGE: Rule<[f64; 2]> = |[low, high]| {
    let is_valid = (low as f32) < (high as f32) && high - low < 1e30;
    require([low, high], is_valid, "LOW,HIGH, with LOW below HIGH")
};

pub const CELL_SIZE: Rule<u32> = |size| {
    let is_valid = size.is_power_of_two() && (MIN_CELL_SIZE..=limits::CELL_SIZE).contains(&size);
    require(size, is_valid, format_args!("a power of two from {MIN_CELL_SIZE} to {}", limits::CELL_SIZE))
};

/// The verdict of a [`Rule`]. `requirement` completes the words "it must be".
fn require<T>(value: T, is_valid: bool, requirement: impl Display) -> Result<T, String> {
    if is_valid { Ok(value) } else { Err(format!("it must be {requirement}")) }
}

/// Checks an option by its rule, if the option is set. `description` is what the error calls the option.
fn check_option<T: Copy + Debug>(description: &str, option: Option<T>, rule: Rule<T>) -> Result<()> {
    let Some(value) = option else {
        return Ok(());
    };
    match rule(value) {
        Ok(_) => Ok(()),
        Err(cause) => Err(Error::Invalid(format!("{description} is {value:?}; {cause}"))),
    }
}

/// Gathers the names of the options that are set.
#[derive(Default)]
struct GivenOptions {
    names: Vec<&'static str>,
}

impl GivenOptions {
    fn add_if(&mut self, is_given: bool, name: &'static str) {
        if is_given {
            self.names.push(name);
        }
    }
}

impl BakeOptions {
    /// Fails if an option has a value that cannot be used, or if two options contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        check_option("the spacing", self.spacing, SPACING)?;
        check_option("the height scale", self.height_scale, HEIGHT_SCALE)?;
        check_option("the height offset", self.height_offset, ELEVATION)?;
        check_option("the elevation of voids", self.void_elevation, ELEVATION)?;
        check_option("the water level", self.water_level, ELEVATION)?;
        check_option("the raw size", self.raw_size, RAW_SIZE)?;
        check_option("the colour bands", self.color_bands, COLOR_BANDS)?;
        check_option("the colour range", self.color_range, COLOR_RANGE)?;
        check_option("the error", self.error, ERROR)?;
        check_option("the cell size", self.cell_size, CELL_SIZE)?;
        check_option("the number of threads", self.threads, THREADS)?;
        check_option("the place", self.at, AT)?;
        check_option("the radius", self.radius, RADIUS)?;
        check_option("the finest zoom", self.max_zoom, MAX_ZOOM)?;
        if self.void_elevation.is_some() && self.voids != Voids::Auto {
            return Err(Error::Invalid("give `voids` or `void_elevation`, not both".into()));
        }
        check_option("the shard", self.shard, SHARD)
    }

    /// All the images to drape. Where they overlap, the earlier is used.
    pub(crate) fn colors(&self) -> impl Iterator<Item = &Path> {
        self.color.iter().chain(&self.more_colors).map(PathBuf::as_path)
    }

    fn has_colors(&self) -> bool {
        self.colors().next().is_some()
    }

    /// The names of the options that are set and that describe an input file.
    pub(crate) fn given_for_input(&self) -> Vec<&'static str> {
        let mut given = GivenOptions::default();
        given.add_if(self.encoding.is_some(), "encoding");
        given.add_if(self.no_data.is_some(), "no_data");
        given.add_if(self.void_elevation.is_some(), "void_elevation");
        given.add_if(self.voids != Voids::Auto, "voids");
        given.add_if(self.sea != Sea::Auto, "sea");
        given.add_if(self.raw_size.is_some(), "raw_size");
        given.add_if(self.raw_type.is_some(), "raw_type");
        given.add_if(self.byte_order.is_some(), "byte_order");
        given.add_if(self.variable.is_some(), "variable");
        given.names.extend(self.given_for_tiles());
        given.names
    }

    /// The names of the options that are set and that choose ground from tiles.
    pub(crate) fn given_for_tiles(&self) -> Vec<&'static str> {
        let mut given = GivenOptions::default();
        given.add_if(self.at.is_some(), "at");
        given.add_if(self.radius.is_some(), "radius");
        given.names
    }

    /// A copy without the options that name images and say how to show them.
    pub(crate) fn without_colors(&self) -> Self {
        Self { color: None, more_colors: Vec::new(), color_bands: None, color_range: None, ..self.clone() }
    }

    /// The names of the options that are set and that shape any new map, whether it is baked or generated.
    pub(crate) fn given_for_shape(&self) -> Vec<&'static str> {
        let mut given = GivenOptions::default();
        given.add_if(self.spacing.is_some(), "spacing");
        given.add_if(self.height_scale.is_some(), "height_scale");
        given.add_if(self.height_offset.is_some(), "height_offset");
        given.add_if(self.has_colors(), "color");
        given.add_if(self.color_bands.is_some(), "color_bands");
        given.add_if(self.color_range.is_some(), "color_range");
        given.add_if(self.error.is_some(), "error");
        given.add_if(self.cell_size.is_some(), "cell_size");
        given.add_if(self.threads.is_some(), "threads");
        given.names
    }

    /// A copy without the options that only say how to run the bake, and that leave the map's bytes alone.
    pub(crate) fn without_run_options(&self) -> Self {
        Self { threads: None, force: false, shard: None, ..self.clone() }
    }
}

impl GenerateOptions {
    /// Fails if an option has a value that cannot be used, or if two options contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        check_option("the size", Some(self.size), SIZE)?;
        if self.paint && self.bake.has_colors() {
            return Err(Error::Invalid("a map takes its colour from `paint` or from `color`, not both".into()));
        }
        if self.bake.height_scale.is_some_and(|scale| scale < 0.0) {
            return Err(Error::Invalid("the height scale of a generated map must be above zero".into()));
        }
        self.bake.check()
    }
}
