//! Writes TIFF files in the layouts that the `tiff` crate's encoder does not.
//!
//! After the header, each image is written as its blocks, then the tag values that are too long for their entries,
//! and then its directory. Overviews follow the full image, each linked from the directory before it.

use super::grid::Grid;
use super::tiff_codes::{epsg, geo_key, geo_value, photometric, predictor, sample_format, tag};
use std::collections::BTreeMap;
use tiff::encoder::compression::{CompressionAlgorithm, Deflate, Lzw};

pub const UNCOMPRESSED: u16 = 1;
pub const LZW: u16 = 5;
pub const JPEG: u16 = 7;
pub const DEFLATE: u16 = 8;
pub const LERC: u16 = 34887;
pub const ZSTD: u16 = 50000;

/// `u`, `i` or `f` for unsigned, signed or floating-point samples, and the bytes in one sample.
pub type SampleType = (char, usize);

pub const U8: SampleType = ('u', 1);
pub const U16: SampleType = ('u', 2);
pub const U32: SampleType = ('u', 4);
pub const I16: SampleType = ('i', 2);
pub const I32: SampleType = ('i', 4);
pub const F32: SampleType = ('f', 4);
pub const F64: SampleType = ('f', 8);

const ROWS_PER_STRIP: usize = 7;

/// The values of one tag.
#[derive(Clone)]
pub enum Values {
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
    Doubles(Vec<f64>),
    Text(String),
}

/// A tag's values as a directory entry holds them.
struct Field {
    /// TIFF's code for the type of the values.
    type_code: u64,
    bytes_per_value: usize,
    /// The bits of each value.
    values: Vec<u64>,
}

impl Values {
    pub fn short(value: u16) -> Self {
        Self::Shorts(vec![value])
    }

    pub fn long(value: usize) -> Self {
        Self::Longs(vec![value as u32])
    }

    fn into_field(self) -> Field {
        match self {
            Self::Text(text) => {
                Field { type_code: 2, bytes_per_value: 1, values: text.bytes().chain([0]).map(u64::from).collect() }
            }
            Self::Shorts(shorts) => {
                Field { type_code: 3, bytes_per_value: 2, values: shorts.into_iter().map(u64::from).collect() }
            }
            Self::Longs(longs) => {
                Field { type_code: 4, bytes_per_value: 4, values: longs.into_iter().map(u64::from).collect() }
            }
            Self::Doubles(doubles) => {
                Field { type_code: 12, bytes_per_value: 8, values: doubles.into_iter().map(f64::to_bits).collect() }
            }
        }
    }
}

/// A TIFF file to write.
#[derive(Clone)]
pub struct Tiff {
    pub bands: Vec<Grid>,
    pub sample: SampleType,
    pub is_big_endian: bool,
    pub is_big_tiff: bool,
    /// Whether each band has blocks of its own. If not, the bands of a pixel lie together.
    pub is_planar: bool,
    pub compression: u16,
    pub predictor: u16,
    /// The side of a tile in pixels. With none, the image is in strips.
    pub tile: Option<usize>,
    /// Whether overviews follow, each half the size of the one before, down to one tile.
    pub has_overviews: bool,
    /// Further tags. These take the place of any that the writer would set.
    pub tags: BTreeMap<u16, Values>,
}

impl Tiff {
    /// Describes one band of 32-bit floats in uncompressed strips, with no georeferencing.
    pub fn new(grid: &Grid) -> Self {
        Self {
            bands: vec![grid.clone()],
            sample: F32,
            is_big_endian: false,
            is_big_tiff: false,
            is_planar: false,
            compression: UNCOMPRESSED,
            predictor: predictor::NONE,
            tile: None,
            has_overviews: false,
            tags: BTreeMap::new(),
        }
    }

    pub fn tag(mut self, tag: u16, values: Values) -> Self {
        self.tags.insert(tag, values);
        self
    }

    /// Declares the no-data value, as GDAL does, in text.
    pub fn no_data(self, text: &str) -> Self {
        self.tag(tag::GDAL_NO_DATA, Values::Text(text.into()))
    }

    /// Replaces all the GeoKeys. Each list holds a key and its value: first the codes, and then the numbers.
    pub fn keys(self, codes: &[(u16, u16)], numbers: &[(u16, f64)]) -> Self {
        // The header is a version of three parts, and the count of keys.
        let mut directory = vec![1, 1, 0, (codes.len() + numbers.len()) as u16];
        // An entry is a key, the tag that holds its value or 0, a count, and the value or its index in that tag.
        for &(key, code) in codes {
            directory.extend([key, 0, 1, code]);
        }
        let mut doubles = Vec::new();
        for &(key, number) in numbers {
            directory.extend([key, tag::GEO_DOUBLE_PARAMS, 1, doubles.len() as u16]);
            doubles.push(number);
        }
        // A spare value keeps the tag from being empty.
        doubles.push(0.0);
        self.tag(tag::GEO_KEY_DIRECTORY, Values::Shorts(directory))
            .tag(tag::GEO_DOUBLE_PARAMS, Values::Doubles(doubles))
    }

    /// Puts the raster's north-west corner at `corner` in the system with an EPSG code. `step` is a pixel's size.
    pub fn placed(self, code: u16, corner: [f64; 2], step: [f64; 2]) -> Self {
        let is_geographic = (4000..5000).contains(&code);
        let keys = if is_geographic {
            [(geo_key::MODEL_TYPE, geo_value::GEOGRAPHIC), (geo_key::GEOGRAPHIC_CRS, code)]
        } else {
            [(geo_key::MODEL_TYPE, geo_value::PROJECTED), (geo_key::PROJECTED_CRS, code)]
        };
        self.keys(&keys, &[])
            .tag(tag::MODEL_PIXEL_SCALE, Values::Doubles(vec![step[0], step[1], 0.0]))
            .tag(tag::MODEL_TIEPOINT, Values::Doubles(vec![0.0, 0.0, 0.0, corner[0], corner[1], 0.0]))
    }

    /// Puts the north-west corner at easting 300,000 and northing 4,000,000 in UTM zone 12, with pixels of 30 m.
    pub fn in_utm(self) -> Self {
        self.placed(epsg::UTM_12_NORTH, [3e5, 4e6], [30.0; 2])
    }

    /// Lays the file out as a cloud-optimised GeoTIFF is: in tiles of side `tile`, with overviews.
    pub fn optimised(self, tile: usize) -> Self {
        Self { tile: Some(tile), has_overviews: true, ..self }
    }

    /// Gives the first overview, as GDAL makes it by averaging.
    pub fn halved(&self) -> Self {
        const REDUCED_RESOLUTION: usize = 1;
        let mut tags = BTreeMap::from([(tag::NEW_SUBFILE_TYPE, Values::long(REDUCED_RESOLUTION))]);
        if let Some(no_data) = self.tags.get(&tag::GDAL_NO_DATA) {
            tags.insert(tag::GDAL_NO_DATA, no_data.clone());
        }
        Self { bands: self.bands.iter().map(halve).collect(), tags, ..*self }
    }

    /// Writes the whole file.
    pub fn bytes(&self) -> Vec<u8> {
        let mut file = self.header();
        self.append_image(&mut file);
        file
    }

    /// The start of the file, which ends with room for the offset of the first directory.
    fn header(&self) -> Vec<u8> {
        let mut file = if self.is_big_endian { b"MM".to_vec() } else { b"II".to_vec() };
        // BigTIFF follows its version with the bytes in an offset, and a zero.
        let version: &[u64] = if self.is_big_tiff { &[43, 8, 0] } else { &[42] };
        for &field in version {
            file.extend(self.integer(field, 2));
        }
        file.resize(2 * self.offset_bytes(), 0);
        file
    }

    /// Writes a square image of `tiles_across` tiles a side, which must be a power of two. Each tile whose number
    /// passes `is_stored` is this image's first, and the others are left out. Any overviews have that tile everywhere.
    pub fn repeated(&self, mut tiles_across: usize, is_stored: impl Fn(usize) -> bool) -> Vec<u8> {
        let mut file = self.header();
        let mut link = self.offset_bytes();
        let tile = self.blocks().remove(0);
        let tile_offset = file.len() as u32;
        file.extend(&tile);

        let mut image = self.clone();
        let mut is_overview = false;
        loop {
            let for_each_tile = |value: u32| {
                let values = (0..tiles_across.pow(2)).map(|n| if is_overview || is_stored(n) { value } else { 0 });
                Values::Longs(values.collect())
            };
            let side = Values::long(tiles_across * self.tile.unwrap());
            let mut tags = image.all_tags(for_each_tile(tile_offset), for_each_tile(tile.len() as u32));
            tags.extend([(tag::IMAGE_WIDTH, side.clone()), (tag::IMAGE_LENGTH, side)]);
            link = image.append_directory(tags, link, &mut file);
            if !self.has_overviews || tiles_across == 1 {
                return file;
            }
            tiles_across /= 2;
            image = self.halved();
            is_overview = true;
        }
    }

    fn offset_bytes(&self) -> usize {
        if self.is_big_tiff { 8 } else { 4 }
    }

    fn sample_bytes(&self) -> usize {
        self.sample.1
    }

    /// Gives the value of `tag::SAMPLE_FORMAT`.
    fn sample_format(&self) -> u16 {
        match self.sample.0 {
            'u' => sample_format::UNSIGNED,
            'i' => sample_format::SIGNED,
            'f' => sample_format::FLOAT,
            other => panic!("{other} is not a type of sample"),
        }
    }

    /// Encodes the low `length` bytes of `value` in the file's byte order.
    fn integer(&self, value: u64, length: usize) -> Vec<u8> {
        if self.is_big_endian { value.to_be_bytes()[8 - length..].into() } else { value.to_le_bytes()[..length].into() }
    }

    fn sample_bits(&self, value: f64) -> u64 {
        match self.sample {
            F32 => (value as f32).to_bits().into(),
            F64 => value.to_bits(),
            _ => value as i64 as u64,
        }
    }

    /// Encodes one row of a block, which has `band_count` values for each pixel, and applies the predictor.
    fn encode_row(&self, values: &[f64], band_count: usize) -> Vec<u8> {
        let samples: Vec<u64> = values.iter().map(|&value| self.sample_bits(value)).collect();
        if self.predictor == predictor::FLOATING_POINT {
            return predict_floats(&samples, self.sample_bytes(), band_count);
        }
        let mut row = Vec::new();
        for (index, sample) in samples.iter().enumerate() {
            let is_predicted = self.predictor == predictor::HORIZONTAL && index >= band_count;
            let prediction = if is_predicted { samples[index - band_count] } else { 0 };
            row.extend(self.integer(sample.wrapping_sub(prediction), self.sample_bytes()));
        }
        row
    }

    /// Encodes and compresses a block. A block of nothing but voids gets no bytes, as in a sparse file.
    fn encode_block(&self, rows: &[Vec<f64>], band_count: usize) -> Vec<u8> {
        if rows.iter().flatten().all(|value| value.is_nan()) {
            return Vec::new();
        }
        let width = (rows[0].len() / band_count) as u32;
        let height = rows.len() as u32;
        let bytes: Vec<u8> = rows.iter().flat_map(|row| self.encode_row(row, band_count)).collect();
        match self.compression {
            LZW => compress(Lzw, &bytes),
            DEFLATE => compress(Deflate::default(), &bytes),
            ZSTD => stored_zstd_frame(&bytes),
            JPEG => grey_jpeg(&bytes, width, height),
            LERC => lossless_lerc(&rows.concat(), width, height),
            _ => bytes,
        }
    }

    /// Gives the values of the tile or strip that starts at a pixel, row by row, with the bands interleaved.
    ///
    /// A tile that overhangs the image repeats the image's edge. The last strip is short instead.
    fn block_rows(&self, bands: &[Grid], left: usize, top: usize) -> Vec<Vec<f64>> {
        let Grid { width, height, .. } = bands[0];
        let right = left + self.tile.unwrap_or(width);
        let bottom = match self.tile {
            Some(side) => top + side,
            None => height.min(top + ROWS_PER_STRIP),
        };
        let mut rows = Vec::new();
        for y in top..bottom {
            let mut row = Vec::new();
            for x in left..right {
                row.extend(bands.iter().map(|band| band.at(x.min(width - 1), y.min(height - 1))));
            }
            rows.push(row);
        }
        rows
    }

    /// Encodes every tile or strip, in the order in which the directory lists them.
    fn blocks(&self) -> Vec<Vec<u8>> {
        let Grid { width, height, .. } = self.bands[0];
        let block_width = self.tile.unwrap_or(width);
        let block_height = self.tile.unwrap_or(ROWS_PER_STRIP);
        let bands_per_block = if self.is_planar { 1 } else { self.bands.len() };
        let mut blocks = Vec::new();
        for bands in self.bands.chunks(bands_per_block) {
            for top in (0..height).step_by(block_height) {
                for left in (0..width).step_by(block_width) {
                    blocks.push(self.encode_block(&self.block_rows(bands, left, top), bands.len()));
                }
            }
        }
        blocks
    }

    /// Gives all of the image's tags, once it is known where its blocks lie.
    fn all_tags(&self, offsets: Values, byte_counts: Values) -> BTreeMap<u16, Values> {
        let colour_model = if self.bands.len() < 3 { photometric::BLACK_IS_ZERO } else { photometric::RGB };
        let mut tags = BTreeMap::from([
            (tag::IMAGE_WIDTH, Values::long(self.bands[0].width)),
            (tag::IMAGE_LENGTH, Values::long(self.bands[0].height)),
            (tag::BITS_PER_SAMPLE, Values::short(8 * self.sample_bytes() as u16)),
            (tag::COMPRESSION, Values::short(self.compression)),
            (tag::PHOTOMETRIC, Values::short(colour_model)),
            (tag::SAMPLES_PER_PIXEL, Values::short(self.bands.len() as u16)),
            (tag::PLANAR_CONFIGURATION, Values::short(if self.is_planar { 2 } else { 1 })),
            (tag::PREDICTOR, Values::short(self.predictor)),
            (tag::SAMPLE_FORMAT, Values::short(self.sample_format())),
        ]);
        if let Some(side) = self.tile {
            tags.insert(tag::TILE_WIDTH, Values::long(side));
            tags.insert(tag::TILE_LENGTH, Values::long(side));
            tags.insert(tag::TILE_OFFSETS, offsets);
            tags.insert(tag::TILE_BYTE_COUNTS, byte_counts);
        } else {
            tags.insert(tag::ROWS_PER_STRIP, Values::long(ROWS_PER_STRIP));
            tags.insert(tag::STRIP_OFFSETS, offsets);
            tags.insert(tag::STRIP_BYTE_COUNTS, byte_counts);
        }
        tags.extend(self.tags.clone());
        tags
    }

    /// Encodes a directory's count and entries. A value that is too long for its entry is appended to `file`.
    fn encode_directory(&self, tags: BTreeMap<u16, Values>, file: &mut Vec<u8>) -> Vec<u8> {
        let offset_bytes = self.offset_bytes();
        let mut directory = self.integer(tags.len() as u64, if self.is_big_tiff { 8 } else { 2 });
        for (tag, values) in tags {
            let field = values.into_field();
            directory.extend(self.integer(tag.into(), 2));
            directory.extend(self.integer(field.type_code, 2));
            directory.extend(self.integer(field.values.len() as u64, offset_bytes));

            let mut bytes: Vec<_> =
                field.values.iter().flat_map(|&value| self.integer(value, field.bytes_per_value)).collect();
            if bytes.len() > offset_bytes {
                directory.extend(self.integer(file.len() as u64, offset_bytes));
                file.extend(bytes);
            } else {
                bytes.resize(offset_bytes, 0);
                directory.extend(bytes);
            }
        }
        directory
    }

    /// Appends a directory, and writes its offset at `link`. Gives the place of its own link to the next directory.
    fn append_directory(&self, tags: BTreeMap<u16, Values>, link: usize, file: &mut Vec<u8>) -> usize {
        let offset_bytes = self.offset_bytes();
        let directory = self.encode_directory(tags, file);
        let directory_offset = self.integer(file.len() as u64, offset_bytes);
        file[link..link + offset_bytes].copy_from_slice(&directory_offset);
        file.extend(directory);
        // The link stays zero unless an overview follows.
        file.resize(file.len() + offset_bytes, 0);
        file.len() - offset_bytes
    }

    /// Appends this image and its overviews. `file` must end with room for the offset of this image's directory.
    fn append_image(&self, file: &mut Vec<u8>) {
        let link = file.len() - self.offset_bytes();

        let mut offsets = Vec::new();
        let mut byte_counts = Vec::new();
        for block in self.blocks() {
            offsets.push(if block.is_empty() { 0 } else { file.len() as u32 });
            byte_counts.push(block.len() as u32);
            file.extend(block);
        }

        let tags = self.all_tags(Values::Longs(offsets), Values::Longs(byte_counts));
        self.append_directory(tags, link, file);

        let longer_side = self.bands[0].width.max(self.bands[0].height);
        let fits_one_tile = self.tile.is_some_and(|side| longer_side <= side);
        if self.has_overviews && !fits_one_tile {
            self.halved().append_image(file);
        }
    }
}

/// Averages each square of four values, leaving out the voids.
fn halve(grid: &Grid) -> Grid {
    Grid::new(grid.width.div_ceil(2), grid.height.div_ceil(2), |x, y| {
        let corner_value = |corner: usize| {
            let column = (2 * x + corner % 2).min(grid.width - 1);
            let row = (2 * y + corner / 2).min(grid.height - 1);
            grid.at(column, row)
        };
        let known = (0..4).map(corner_value).filter(|value| !value.is_nan());
        known.clone().sum::<f64>() / known.count() as f64
    })
}

/// Applies the floating-point predictor: the row's bytes are grouped by significance, and then differenced.
fn predict_floats(samples: &[u64], sample_bytes: usize, band_count: usize) -> Vec<u8> {
    let mut row = Vec::new();
    for byte in (0..sample_bytes).rev() {
        row.extend(samples.iter().map(|sample| (sample >> (8 * byte)) as u8));
    }
    for index in (band_count..row.len()).rev() {
        row[index] = row[index].wrapping_sub(row[index - band_count]);
    }
    row
}

fn compress(mut algorithm: impl CompressionAlgorithm, bytes: &[u8]) -> Vec<u8> {
    let mut compressed = Vec::new();
    algorithm.write_to(&mut compressed, bytes).unwrap();
    compressed
}

/// Wraps bytes in a Zstandard frame of one stored block.
fn stored_zstd_frame(bytes: &[u8]) -> Vec<u8> {
    /// The magic number, no flags, and a window of 128 KiB.
    const FRAME_HEADER: [u8; 6] = [0x28, 0xB5, 0x2F, 0xFD, 0, 0x38];
    const IS_LAST_BLOCK: usize = 1;
    let block_header = (bytes.len() << 3) + IS_LAST_BLOCK;
    [&FRAME_HEADER, &block_header.to_le_bytes()[..3], bytes].concat()
}

/// Encodes 8-bit grey samples as a JPEG file of the highest quality.
pub fn grey_jpeg(samples: &[u8], width: u32, height: u32) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new_with_quality(&mut file, 100);
    encoder.encode(samples, width, height, image::ExtendedColorType::L8).unwrap();
    file
}

/// Encodes 32-bit floats, with the voids left out by LERC's own mask.
fn lossless_lerc(values: &[f64], width: u32, height: u32) -> Vec<u8> {
    let mut mask = lerc::bitmask::BitMask::new(values.len());
    let mut samples = vec![0f32; values.len()];
    for (index, &value) in values.iter().enumerate() {
        if !value.is_nan() {
            mask.set_valid(index);
            samples[index] = value as f32;
        }
    }
    lerc::encode_slice_masked(width, height, &samples, &mask, lerc::Precision::Lossless).unwrap()
}
