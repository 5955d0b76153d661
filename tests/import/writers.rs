//! Writers of the formats that data portals and terrain tools hand out.

use crate::common::tiff_codes::tag;
use crate::common::tiff_writer::{Tiff, U8, Values};
use crate::kit::Grid;
use std::io::{Cursor, Write};

/// A lossless JPEG 2000 codestream from OpenJPEG: 11 by 9 samples of 16 bits, each `1000 + 300 * x + 7 * y`.
pub const RAMP_CODESTREAM: &[u8] = include_bytes!("ramp.j2k");

/// Writes a box of a JP2 file: its whole length, its type, and its content.
fn jp2_box(box_type: &str, content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes(), box_type.as_bytes(), content].concat()
}

/// Wraps `RAMP_CODESTREAM` in a JP2 file, with boxes that place it.
pub fn ramp_jp2(georeferencing: &[u8]) -> Vec<u8> {
    let signature = jp2_box("jP  ", b"\r\n\x87\n");
    let file_type = jp2_box("ftyp", b"jp2 \0\0\0\0jp2 ");
    // The image has 9 rows, 11 columns and one band of 16 bits, and its colour space is grey.
    let image_header = jp2_box("ihdr", &[0, 0, 0, 9, 0, 0, 0, 11, 0, 1, 15, 7, 0, 0]);
    let colour_space = jp2_box("colr", &[1, 0, 0, 0, 0, 0, 17]);
    let header = jp2_box("jp2h", &[image_header, colour_space].concat());
    [signature, file_type, header, georeferencing.to_vec(), jp2_box("jp2c", RAMP_CODESTREAM)].concat()
}

/// Writes a GeoJP2 box, which holds a GeoTIFF of one pixel. It gives the place that `Tiff::in_utm` does.
pub fn geotiff_box() -> Vec<u8> {
    const GEOJP2_UUID: u128 = 0xb14b_f8bd_083d_4b43_a5ae_8cd7_d5a6_ce03;
    let geotiff = Tiff::new(&Grid::new(1, 1, |_, _| 0.0)).in_utm().bytes();
    jp2_box("uuid", &[&GEOJP2_UUID.to_be_bytes()[..], &geotiff].concat())
}

/// Writes a GMLJP2 box. It gives the place that `Tiff::in_utm` does, by the centre of the first pixel.
pub fn gml_box() -> Vec<u8> {
    let gml = r#"<a xmlns:g="g"><g:RectifiedGrid><g:origin><g:Point srsName="urn:ogc:def:crs:EPSG::32612">
        <g:pos>300015 3999985</g:pos></g:Point></g:origin>
        <g:offsetVector>30 0</g:offsetVector><g:offsetVector>0 -30</g:offsetVector></g:RectifiedGrid></a>"#;
    jp2_box("asoc", &jp2_box("asoc", &jp2_box("xml ", gml.as_bytes())))
}

/// Writes a zip archive from each file's name and bytes.
pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Encodes text as UTF-16 with a byte order mark.
pub fn utf16(text: &str, encode_unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(encode_unit).collect()
}

/// Packs an elevation into a colour as Mapbox's Terrain-RGB does.
pub fn terrain_rgb_colour(metres: f64) -> [u8; 3] {
    let [_, red, green, blue] = (((metres + 10_000.0) * 10.0) as u32).to_be_bytes();
    [red, green, blue]
}

/// Packs an elevation into a colour as Mapzen's Terrarium does.
pub fn terrarium_colour(metres: f64) -> [u8; 3] {
    let [_, red, green, blue] = (((metres + 32_768.0) * 256.0) as u32).to_be_bytes();
    [red, green, blue]
}

/// The image types of TGA files.
pub const TGA_COLOUR: u8 = 2;
pub const TGA_GREY: u8 = 3;
pub const TGA_RUN_LENGTH_GREY: u8 = 11;

/// Writes the header of a TGA file whose rows run from the bottom.
pub fn tga_header(image_type: u8, width: u16, height: u16, bits_per_pixel: u8) -> Vec<u8> {
    let mut header = vec![0; 18];
    header[2] = image_type;
    header[12..14].copy_from_slice(&width.to_le_bytes());
    header[14..16].copy_from_slice(&height.to_le_bytes());
    header[16] = bits_per_pixel;
    header
}

impl Grid {
    /// Cuts out a rectangle, given its first column and row and its size.
    pub fn window(&self, [left, top]: [usize; 2], [width, height]: [usize; 2]) -> Self {
        Self::new(width, height, |x, y| self.at(left + x, top + y))
    }

    /// Gives a copy with `value` at each column and row for which `is_inside` holds.
    pub fn with_patch(&self, value: f64, is_inside: impl Fn(usize, usize) -> bool) -> Self {
        Self::new(self.width, self.height, |x, y| if is_inside(x, y) { value } else { self.at(x, y) })
    }

    /// Writes big-endian signed 16-bit samples with no header, as in an SRTM tile.
    pub fn big_endian_i16(&self) -> Vec<u8> {
        self.bytes(|value| (value as i16).to_be_bytes())
    }

    /// Writes a list of points 2.5 m apart, in a scrambled order. `line` formats an easting, a northing and a height.
    pub fn xyz(&self, header: &str, line: impl Fn(f64, f64, f64) -> String) -> String {
        // A prime stride visits every sample once, unless it divides their count.
        const STRIDE: usize = 13;
        let mut text = header.to_owned();
        for step in 0..self.values.len() {
            let index = step * STRIDE % self.values.len();
            let easting = 3e5 + 2.5 * (index % self.width) as f64;
            let northing = 4e6 - 2.5 * (index / self.width) as f64;
            text += &line(easting, northing, self.values[index]);
            text += "\r\n";
        }
        text
    }

    /// Writes an uncompressed TGA file of 8-bit samples, with the same value in each of `band_count` bands.
    pub fn tga(&self, image_type: u8, band_count: u8) -> Vec<u8> {
        let mut file = tga_header(image_type, self.width as u16, self.height as u16, 8 * band_count);
        for &value in self.values.chunks(self.width).rev().flatten() {
            file.extend(std::iter::repeat_n(value as u8, band_count.into()));
        }
        file
    }

    /// Writes an OpenEXR file with the same values in every channel.
    pub fn exr(&self, channel_names: &[&str]) -> Vec<u8> {
        use exr::prelude::*;
        let samples = FlatSamples::F32(self.values.iter().map(|&value| value as f32).collect());
        let channels = channel_names.iter().map(|&name| AnyChannel::new(name, samples.clone())).collect();
        let size = (self.width, self.height);
        let image = Image::from_encoded_channels(size, Encoding::SMALL_LOSSLESS, AnyChannels::sort(channels));
        let mut file = Cursor::new(Vec::new());
        image.write().to_buffered(&mut file).unwrap();
        file.into_inner()
    }

    pub fn terrarium_webp(&self) -> Vec<u8> {
        let pixels = self.bytes(terrarium_colour);
        let mut file = Vec::new();
        let encoder = image::codecs::webp::WebPEncoder::new_lossless(&mut file);
        encoder.encode(&pixels, self.width as u32, self.height as u32, image::ExtendedColorType::Rgb8).unwrap();
        file
    }

    /// Gives one byte of a row whose samples have `bits` each, most significant first, and are padded with zeros.
    fn packed_byte(&self, bits: usize, byte_index: usize, y: usize) -> u8 {
        let mut byte = 0;
        for bit_index in 8 * byte_index..8 * byte_index + 8 {
            let x = bit_index / bits;
            let sample = if x < self.width { self.at(x, y) as i64 } else { 0 };
            let bit = (sample >> (bits - 1 - bit_index % bits)) & 1;
            byte = (byte << 1) | bit as u8;
        }
        byte
    }

    /// Describes a big-endian TIFF with `bits` to a sample.
    ///
    /// The packed rows are written as an image of bytes, whose tags then give the true width and depth.
    pub fn packed_tiff(&self, bits: usize, compression: u16) -> Tiff {
        let row_bytes = (self.width * bits).div_ceil(8);
        let bytes = Self::new(row_bytes, self.height, |x, y| self.packed_byte(bits, x, y).into());
        Tiff { sample: U8, compression, is_big_endian: true, ..Tiff::new(&bytes) }
            .in_utm()
            .tag(tag::IMAGE_WIDTH, Values::long(self.width))
            .tag(tag::BITS_PER_SAMPLE, Values::short(bits as u16))
    }
}

/// A file that a band of a VRT takes whole, at its own resolution.
pub struct VrtSource<'a> {
    pub name: &'a str,
    /// The file's columns and rows.
    pub size: [usize; 2],
    /// The column of the mosaic at which the file starts.
    pub left: usize,
    /// Further XML elements of the source.
    pub elements: &'a str,
}

impl<'a> VrtSource<'a> {
    pub fn new(name: &'a str, size: [usize; 2]) -> Self {
        Self { name, size, left: 0, elements: "" }
    }

    fn to_xml(&self) -> String {
        let [width, height] = self.size;
        let rectangle = |left| format!(r#"xOff="{left}" yOff="0" xSize="{width}" ySize="{height}""#);
        let name = format!(r#"<SourceFilename relativeToVRT="1">{}</SourceFilename>"#, self.name);
        let rectangles = format!("<SrcRect {}/><DstRect {}/>", rectangle(0), rectangle(self.left));
        format!("<ComplexSource>{name}{rectangles}{}</ComplexSource>", self.elements)
    }
}

/// Writes a GDAL virtual raster from the sources of each band. It has the place that `Tiff::in_utm` gives.
pub fn vrt([width, height]: [usize; 2], bands: &[&[VrtSource]]) -> String {
    let mut xml = format!(r#"<VRTDataset rasterXSize="{width}" rasterYSize="{height}">"#);
    xml += "<SRS>EPSG:32612</SRS><GeoTransform>3e5, 30, 0, 4e6, 0, -30</GeoTransform>";
    for &sources in bands {
        xml += r#"<VRTRasterBand dataType="Float32">"#;
        xml.extend(sources.iter().map(VrtSource::to_xml));
        xml += "</VRTRasterBand>";
    }
    xml + "</VRTDataset>"
}
