//! Writers of the formats that data portals and terrain tools hand out.

use crate::common::tiff_writer::{Tiff, Values};
use crate::kit::Grid;
use std::io::{Cursor, Write};

/// Lossless, from OpenJPEG: 11 by 9 samples of 16 bits, each `1000 + 300 * x + 7 * y`.
pub const RAMP_CODESTREAM: &[u8] = include_bytes!("ramp.j2k");

pub fn jp2_box(kind: &str, content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes(), kind.as_bytes(), content].concat()
}

pub fn ramp_jp2(georeferencing: &[u8]) -> Vec<u8> {
    let header =
        [jp2_box("ihdr", &[0, 0, 0, 9, 0, 0, 0, 11, 0, 1, 15, 7, 0, 0]), jp2_box("colr", &[1, 0, 0, 0, 0, 0, 17])];
    let start =
        [jp2_box("jP  ", b"\r\n\x87\n"), jp2_box("ftyp", b"jp2 \0\0\0\0jp2 "), jp2_box("jp2h", &header.concat())];
    [&start.concat(), georeferencing, &jp2_box("jp2c", RAMP_CODESTREAM)].concat()
}

pub fn geotiff_box() -> Vec<u8> {
    let uuid = 0xb14b_f8bd_083d_4b43_a5ae_8cd7_d5a6_ce03_u128.to_be_bytes();
    jp2_box("uuid", &[&uuid[..], &Tiff::new(&Grid::new(1, 1, |_, _| 0.0)).in_utm().bytes()].concat())
}

pub fn gml_box() -> Vec<u8> {
    let gml = r#"<a xmlns:g="g"><g:RectifiedGrid><g:origin><g:Point srsName="urn:ogc:def:crs:EPSG::32612">
        <g:pos>300015 3999985</g:pos></g:Point></g:origin>
        <g:offsetVector>30 0</g:offsetVector><g:offsetVector>0 -30</g:offsetVector></g:RectifiedGrid></a>"#;
    jp2_box("asoc", &jp2_box("asoc", &jp2_box("xml ", gml.as_bytes())))
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

impl Grid {
    pub fn part(&self, [left, top]: [usize; 2], [width, height]: [usize; 2]) -> Self {
        Self::new(width, height, |x, y| self.at(left + x, top + y))
    }

    /// In a scrambled order, with samples 2.5 m apart.
    pub fn xyz(&self, header: &str, line: impl Fn(f64, f64, f64) -> String) -> String {
        let places =
            (0..self.values.len()).map(|n| n * 13 % self.values.len()).map(|n| (n % self.width, n / self.width));
        let lines = places.map(|(x, y)| line(3e5 + 2.5 * x as f64, 4e6 - 2.5 * y as f64, self.at(x, y)) + "\r\n");
        lines.fold(header.to_owned(), |all, line| all + &line)
    }

    pub fn exr(&self, channels: &[&str]) -> Vec<u8> {
        use exr::prelude::*;
        let samples = FlatSamples::F32(self.values.iter().map(|&value| value as f32).collect());
        let channels = channels.iter().map(|&name| AnyChannel::new(name, samples.clone())).collect();
        let mut out = Cursor::new(Vec::new());
        let image = Image::from_encoded_channels(
            (self.width, self.height),
            Encoding::SMALL_LOSSLESS,
            AnyChannels::sort(channels),
        );
        image.write().to_buffered(&mut out).unwrap();
        out.into_inner()
    }

    pub fn terrarium_webp(&self) -> Vec<u8> {
        let pixels =
            self.bytes(|metres| *(((metres + 32768.0) * 256.0) as u32).to_be_bytes().last_chunk::<3>().unwrap());
        let (mut out, kind) = (Vec::new(), image::ExtendedColorType::Rgb8);
        let encoder = image::codecs::webp::WebPEncoder::new_lossless(&mut out);
        encoder.encode(&pixels, self.width as u32, self.height as u32, kind).unwrap();
        out
    }

    /// A big-endian TIFF with `bits` to a sample.
    pub fn packed_tiff(&self, bits: usize, compression: u16) -> Tiff {
        let bit = |n: usize, y| {
            (n / bits < self.width && self.at(n / bits, y) as i64 >> (bits - 1 - n % bits) & 1 == 1) as u8
        };
        let byte = |x: usize, y| (8 * x..8 * x + 8).fold(0, |all, n| all << 1 | bit(n, y)).into();
        let bytes = Self::new((self.width * bits).div_ceil(8), self.height, byte);
        let tiff = Tiff { sample: ('u', 1), compression, is_big_endian: true, ..Tiff::new(&bytes) };
        tiff.in_utm().tag(256, Values::Longs(vec![self.width as u32])).tag(258, Values::Shorts(vec![bits as u16]))
    }
}

/// A file, its size, its column in the mosaic, and further elements.
type Source<'a> = (&'a str, [usize; 2], usize, &'a str);

/// A mosaic in UTM.
pub fn vrt([width, height]: [usize; 2], bands: &[&[Source]]) -> String {
    let source = |&(name, [across, down], left, more): &Source| {
        let rect = |left| format!(r#"xOff="{left}" yOff="0" xSize="{across}" ySize="{down}""#);
        let name = format!(r#"<SourceFilename relativeToVRT="1">{name}</SourceFilename>"#);
        format!("<ComplexSource>{name}<SrcRect {}/><DstRect {}/>{more}</ComplexSource>", rect(0), rect(left))
    };
    let band = |sources: &&[_]| {
        format!(
            r#"<VRTRasterBand dataType="Float32">{}</VRTRasterBand>"#,
            sources.iter().map(source).collect::<String>()
        )
    };
    let place = "<SRS>EPSG:32612</SRS><GeoTransform>3e5, 30, 0, 4e6, 0, -30</GeoTransform>";
    format!(
        r#"<VRTDataset rasterXSize="{width}" rasterYSize="{height}">{place}{}</VRTDataset>"#,
        bands.iter().map(band).collect::<String>()
    )
}
