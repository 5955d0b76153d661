//! Grids of heights, and writers of the simplest elevation formats.

use super::png;

/// Values row by row from the north. NaN is a void.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f64>,
}

impl Grid {
    /// Makes a grid from the value at each column and row.
    pub fn new(width: usize, height: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let values = (0..width * height).map(|index| value(index % width, index / width)).collect();
        Self { width, height, values }
    }

    /// Makes hills of whole numbers from about 300 to 1500, with no symmetry to hide a flip.
    pub fn hills(width: usize, height: usize) -> Self {
        Self::new(width, height, |column, row| {
            let x = column as f64;
            let y = row as f64;
            let ridges = 300.0 * (x / 9.0 + y / 23.0).sin();
            let cross_ridges = 150.0 * (y / 7.0 - x / 31.0).cos();
            let rise = (x + 2.0 * y).sqrt() * 9.0;
            (800.0 + ridges + cross_ridges + rise).round()
        })
    }

    pub fn at(&self, x: usize, y: usize) -> f64 {
        self.values[y * self.width + x]
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self::new(self.width, self.height, |x, y| change(self.at(x, y)))
    }

    /// Encodes every value in turn, with no header.
    pub fn bytes<const N: usize>(&self, encode: impl Fn(f64) -> [u8; N]) -> Vec<u8> {
        self.values.iter().flat_map(|&value| encode(value)).collect()
    }

    /// Writes a line for each row, with spaces between the values.
    pub fn rows_as_text(&self) -> String {
        let mut text = String::new();
        for row in self.values.chunks(self.width) {
            let words: Vec<_> = row.iter().map(f64::to_string).collect();
            text += &words.join(" ");
            text.push('\n');
        }
        text
    }

    /// Writes an Esri ASCII grid with its south-west corner at the given place. Its no-data value is -9999.
    pub fn asc(&self, west: f64, south: f64, step: f64) -> String {
        let size = format!("ncols {}\nnrows {}\n", self.width, self.height);
        let place = format!("xllcorner {west}\nyllcorner {south}\ncellsize {step}\n");
        format!("{size}{place}NODATA_value -9999\n{}", self.rows_as_text())
    }

    /// Writes a 16-bit grey PNG.
    pub fn png16(&self) -> Vec<u8> {
        let samples = self.bytes(|value| (value as u16).to_be_bytes());
        png(self.width, self.height, png::ColorType::Grayscale, png::BitDepth::Sixteen, &samples)
    }

    /// Writes Binary Terrain 1.3 of 16-bit samples in UTM zone 10. `step` and `height_unit` are in metres.
    pub fn bt(&self, step: [f64; 2], height_unit: f32) -> Vec<u8> {
        const HEADER_BYTES: usize = 256;
        const SAMPLE_BYTES: i16 = 2;
        const NOT_FLOAT: i16 = 0;
        const METRES: i16 = 1;
        const UTM_ZONE: i16 = 10;
        const WGS84_DATUM: i16 = 6326;
        const NO_PRJ_FILE: i16 = 0;

        let west = 5e5;
        let east = west + step[0] * self.width as f64;
        let south = 4e6;
        let north = south + step[1] * self.height as f64;

        let mut file = b"binterr1.3".to_vec();
        file.extend((self.width as u32).to_le_bytes());
        file.extend((self.height as u32).to_le_bytes());
        for field in [SAMPLE_BYTES, NOT_FLOAT, METRES, UTM_ZONE, WGS84_DATUM] {
            file.extend(field.to_le_bytes());
        }
        for edge in [west, east, south, north] {
            file.extend(edge.to_le_bytes());
        }
        file.extend(NO_PRJ_FILE.to_le_bytes());
        file.extend(height_unit.to_le_bytes());
        file.resize(HEADER_BYTES, 0);

        // The samples run in columns, each from the south.
        for x in 0..self.width {
            for y in (0..self.height).rev() {
                file.extend((self.at(x, y) as i16).to_le_bytes());
            }
        }
        file
    }
}
