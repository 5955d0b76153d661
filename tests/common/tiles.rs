//! Pyramids of web map tiles, as folders and as PMTiles archives. The projection and the archive are written out here,
//! and share no code with the product.

use super::{Bench, rgb_png};
use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::io::Write;
use std::ops::RangeInclusive;

/// Pixels along a tile. Real tiles have 256 or 512, which would only be slower.
pub const SIDE: usize = 64;
const EQUATOR_METRES: f64 = 40_075_016.686;

/// The zoom, the column and the row.
pub type TileName = [u32; 3];

/// Where a latitude and longitude are on the Mercator, from 0 to 1 east and south.
pub fn mercator([latitude, longitude]: [f64; 2]) -> [f64; 2] {
    [(longitude + 180.0) / 360.0, 0.5 - (PI / 4.0 + latitude.to_radians() / 2.0).tan().ln() / TAU]
}

pub fn terrarium(metres: f64) -> [u8; 3] {
    let [_, red, green, blue] = (((metres + 32768.0) * 256.0).round() as u32).to_be_bytes();
    [red, green, blue]
}

pub fn terrain_rgb(metres: f64) -> [u8; 3] {
    let [_, red, green, blue] = (((metres + 10000.0) * 10.0).round() as u32).to_be_bytes();
    [red, green, blue]
}

/// Rolling hills round a place, known at every point, and the tiles that hold them.
#[derive(Clone)]
pub struct Hills {
    pub at: [f64; 2],
    pub zooms: RangeInclusive<u32>,
    /// The finest zoom has so many tiles on each side of the one at the place.
    pub reach: i64,
}

impl Hills {
    pub fn round(at: [f64; 2]) -> Self {
        Self { at, zooms: 0..=14, reach: 2 }
    }

    /// The metres across one of the finest pixels.
    pub fn spacing(&self) -> f64 {
        EQUATOR_METRES * self.at[0].to_radians().cos() / f64::from(1 << self.zooms.end()) / SIDE as f64
    }

    /// The waves are 32 and 64 of the finest pixels long, so they meet at 180 degrees. Their slope is up to a half, so
    /// ground that is half a pixel out of place is up to a quarter of a pixel out in height.
    pub fn height_at_mercator(&self, [x, y]: [f64; 2]) -> f64 {
        let turns = TAU * f64::from(1 << self.zooms.end()) * SIDE as f64 / 32.0;
        1000.0 + self.spacing() * (2.5 * (x * turns).sin() + 5.0 * (y * turns / 2.0).sin())
    }

    pub fn height(&self, lat_lon: [f64; 2]) -> f64 {
        self.height_at_mercator(mercator(lat_lon))
    }

    /// The finest tiles round the place, and all their ancestors.
    pub fn tile_names(&self) -> Vec<TileName> {
        let finest = *self.zooms.end();
        let count = 1i64 << finest;
        let [column, row] = mercator(self.at).map(|share| (share * count as f64) as i64);
        let mut names = Vec::new();
        for y in row - self.reach..=row + self.reach {
            for x in column - self.reach..=column + self.reach {
                let x = x.rem_euclid(count);
                names.extend(
                    self.zooms.clone().map(|zoom| [zoom, (x >> (finest - zoom)) as u32, (y >> (finest - zoom)) as u32]),
                );
            }
        }
        names.sort();
        names.dedup();
        names
    }

    /// Tiles whose pixels have the colour of the Mercator position at their centres.
    pub fn painted(&self, color: impl Fn(u32, [f64; 2]) -> [u8; 3]) -> Tiles {
        let picture = |[zoom, column, row]: TileName| {
            let centre =
                |tile: u32, pixel: usize| (f64::from(tile) + (pixel as f64 + 0.5) / SIDE as f64) / f64::from(1 << zoom);
            rgb_png(SIDE, SIDE, |x, y| color(zoom, [centre(column, x), centre(row, y)]))
        };
        Tiles { files: self.tile_names().into_iter().map(|name| (name, picture(name))).collect() }
    }

    /// Zooms that are too coarse for the waves are level, as their means would be.
    pub fn tiles(&self, encode: fn(f64) -> [u8; 3]) -> Tiles {
        self.painted(|zoom, place| {
            encode(if zoom + 3 < *self.zooms.end() { 1000.0 } else { self.height_at_mercator(place) })
        })
    }
}

#[derive(Clone)]
pub struct Tiles {
    pub files: BTreeMap<TileName, Vec<u8>>,
}

impl Tiles {
    /// Writes each tile under the name that `name_of` gives it.
    pub fn write_as(&self, bench: &Bench, name_of: impl Fn(TileName) -> String) {
        for (&name, bytes) in &self.files {
            bench.file(&name_of(name), bytes);
        }
    }

    pub fn write(&self, bench: &Bench, folder: &str) {
        self.write_as(bench, |[zoom, column, row]| format!("{folder}/{zoom}/{column}/{row}.png"));
    }
}

/// How to write a PMTiles archive.
#[derive(Clone)]
pub struct Archive {
    /// West, south, east and north.
    pub bounds: [f64; 4],
    pub metadata: String,
    /// The code of the compression of directories and metadata: 1 for none, 2 for gzip and 4 for zstd.
    pub compression: u8,
    /// The code of the kind of tile: 1 for vectors and 2 for PNG.
    pub kind: u8,
    /// The entries in each leaf directory, if there are any.
    pub leaf_entries: Option<usize>,
}

#[derive(Clone, Copy)]
struct Entry {
    id: u64,
    run_length: u64,
    offset: u64,
    length: u64,
}

impl Archive {
    /// Its bounds are a twentieth of a degree round a place.
    pub fn round([latitude, longitude]: [f64; 2]) -> Self {
        let bounds = [longitude - 0.05, latitude - 0.05, longitude + 0.05, latitude + 0.05];
        Self { bounds, metadata: "{}".into(), compression: 2, kind: 2, leaf_entries: Some(8) }
    }

    pub fn bytes(&self, tiles: &Tiles) -> Vec<u8> {
        let by_id: BTreeMap<_, _> = tiles.files.iter().map(|(&name, bytes)| (hilbert_id(name), bytes)).collect();
        let mut data = Vec::new();
        let mut entries = Vec::new();
        for (id, bytes) in by_id {
            entries.push(Entry { id, run_length: 1, offset: data.len() as u64, length: bytes.len() as u64 });
            data.extend(bytes);
        }
        let mut leaves = Vec::new();
        if let Some(count) = self.leaf_entries {
            let to_leaf = |part: &[Entry]| {
                let bytes = self.directory(part);
                let entry =
                    Entry { id: part[0].id, run_length: 0, offset: leaves.len() as u64, length: bytes.len() as u64 };
                leaves.extend(bytes);
                entry
            };
            entries = entries.chunks(count).map(to_leaf).collect();
        }

        let sections = [self.directory(&entries), self.compressed(self.metadata.as_bytes()), leaves, data];
        let mut file = b"PMTiles\x03".to_vec();
        let mut offset = 127;
        for section in &sections {
            file.extend([offset, section.len() as u64].map(u64::to_le_bytes).concat());
            offset += section.len() as u64;
        }
        file.resize(96, 0);
        let zooms = tiles.files.keys().map(|name| name[0] as u8);
        file.extend([1, self.compression, 1, self.kind, zooms.clone().min().unwrap(), zooms.max().unwrap()]);
        file.extend(self.bounds.map(|degrees| ((degrees * 1e7).round() as i32).to_le_bytes()).concat());
        file.resize(127, 0);
        [file, sections.concat()].concat()
    }

    fn directory(&self, entries: &[Entry]) -> Vec<u8> {
        let before = |index: usize| index.checked_sub(1).map(|index| entries[index]);
        let mut numbers = vec![entries.len() as u64];
        numbers.extend(
            entries.iter().enumerate().map(|(index, entry)| entry.id - before(index).map_or(0, |last| last.id)),
        );
        numbers.extend(entries.iter().map(|entry| entry.run_length));
        numbers.extend(entries.iter().map(|entry| entry.length));
        numbers.extend(entries.iter().enumerate().map(|(index, entry)| if index == 0 { entry.offset + 1 } else { 0 }));

        let mut bytes = Vec::new();
        for mut number in numbers {
            while number >= 0x80 {
                bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            bytes.push(number as u8);
        }
        self.compressed(&bytes)
    }

    fn compressed(&self, bytes: &[u8]) -> Vec<u8> {
        match self.compression {
            2 => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
                encoder.write_all(bytes).unwrap();
                encoder.finish().unwrap()
            }
            4 => zstd::encode_all(bytes, 1).unwrap(),
            _ => bytes.to_vec(),
        }
    }
}

fn hilbert_id([zoom, column, row]: TileName) -> u64 {
    fn along_curve(side: u64, x: u64, y: u64) -> u64 {
        let half = side / 2;
        if half == 0 {
            0
        } else if x < half && y < half {
            along_curve(half, y, x)
        } else if x < half {
            half * half + along_curve(half, x, y - half)
        } else if y >= half {
            2 * half * half + along_curve(half, x - half, y - half)
        } else {
            3 * half * half + along_curve(half, half - 1 - y, side - 1 - x)
        }
    }
    (0..zoom).map(|coarser| 4u64.pow(coarser)).sum::<u64>() + along_curve(1 << zoom, column.into(), row.into())
}
