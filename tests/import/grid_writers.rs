//! Writers of DTED, SAGA and classic netCDF, and the netCDF-4 files that `netcdf4/make.py` wrote.

use crate::kit::Grid;
use std::io::Read;
use std::path::Path;

/// The netCDF-4 files that hold [`netcdf4_ground`], each stored in another way.
pub const NETCDF4_FILES: [&str; 14] = [
    "contiguous.nc",
    "deflate.nc",
    "dense.nc",
    "group-zstd.nc",
    "xarray.nc",
    "symbol-table.nc",
    "compact.nc",
    "single-chunk.nc",
    "implicit.nc",
    "fixed-array.nc",
    "fixed-pages.nc",
    "extensible-array.nc",
    "extensible-pages.nc",
    "btree-2.nc",
];

pub fn netcdf4_ground() -> Grid {
    Grid::hills(23, 17)
}

pub fn netcdf4_file(name: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/import/netcdf4/{name}.gz"));
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap()).read_to_end(&mut bytes).unwrap();
    bytes
}

impl Grid {
    /// Gives the grid with its rows from the south.
    pub fn upside_down(&self) -> Self {
        Self::new(self.width, self.height, |x, y| self.at(x, self.height - 1 - y))
    }

    /// Writes DTED for the square degree whose south-west corner is given.
    pub fn dted(&self, longitude: i32, latitude: i32) -> Vec<u8> {
        const HEADER_BYTES: usize = 3428;
        const SENTINEL: u8 = 0xAA;
        const SIGN_BIT: u16 = 0x8000;

        let angle = |degrees: i32, [positive, negative]: [char; 2]| {
            format!("{:03}0000{}", degrees.abs(), if degrees < 0 { negative } else { positive })
        };
        let origin = angle(longitude, ['E', 'W']) + &angle(latitude, ['N', 'S']);
        let intervals = format!("{:04}{:04}", 36_000 / (self.width - 1), 36_000 / (self.height - 1));
        let label = format!("UHL1{origin}{intervals}{:19}{:04}{:04}", "NA  U", self.width, self.height);
        let mut file = format!("{label:HEADER_BYTES$}").into_bytes();
        for x in 0..self.width {
            let [high, low] = (x as u16).to_be_bytes();
            let mut record = vec![SENTINEL, 0, high, low, high, low, 0, 0];
            for y in (0..self.height).rev() {
                let height = if self.at(x, y).is_nan() { -32767.0 } else { self.at(x, y) };
                let sign = if height < 0.0 { SIGN_BIT } else { 0 };
                record.extend((sign | height.abs() as u16).to_be_bytes());
            }
            let checksum: u32 = record.iter().copied().map(u32::from).sum();
            file.extend(record);
            file.extend(checksum.to_be_bytes());
        }
        file
    }

    /// Writes the header of a SAGA grid of samples 30 m apart. `more` is further lines.
    pub fn sgrd(&self, more: &str) -> String {
        let size = format!("CELLCOUNT_X\t= {}\nCELLCOUNT_Y\t= {}\nCELLSIZE\t= 30.0\n", self.width, self.height);
        format!("NAME\t= a\nDESCRIPTION\t=\nPOSITION_XMIN\t= 500000.0\nPOSITION_YMIN\t= 4000000.0\n{size}{more}")
    }
}

/// The types of classic netCDF, by their codes.
#[derive(Clone, Copy)]
pub enum NcType {
    Byte = 1,
    Char = 2,
    Short = 3,
    Int = 4,
    Float = 5,
    Double = 6,
}

/// The values of a variable or of an attribute.
#[derive(Clone)]
pub struct NcValues {
    nc_type: NcType,
    values: Vec<f64>,
}

impl NcType {
    pub fn of(self, values: &[f64]) -> NcValues {
        NcValues { nc_type: self, values: values.to_vec() }
    }

    /// Encodes values, padded to four bytes.
    fn encode(self, values: &[f64]) -> Vec<u8> {
        let mut bytes = Vec::new();
        for &value in values {
            match self {
                Self::Byte | Self::Char => bytes.push(value as i32 as u8),
                Self::Short => bytes.extend((value as i32 as i16).to_be_bytes()),
                Self::Int => bytes.extend((value as i32).to_be_bytes()),
                Self::Float => bytes.extend((value as f32).to_be_bytes()),
                Self::Double => bytes.extend(value.to_be_bytes()),
            }
        }
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes
    }
}

impl From<&str> for NcValues {
    fn from(text: &str) -> Self {
        Self { nc_type: NcType::Char, values: text.bytes().map(f64::from).collect() }
    }
}

impl From<f64> for NcValues {
    fn from(number: f64) -> Self {
        NcType::Double.of(&[number])
    }
}

#[derive(Clone)]
struct NcDimension {
    name: &'static str,
    length: usize,
}

#[derive(Clone)]
struct NcAttribute {
    name: &'static str,
    values: NcValues,
}

#[derive(Clone)]
struct NcVariable {
    name: &'static str,
    /// Indices into the file's dimensions.
    dimensions: Vec<usize>,
    attributes: Vec<NcAttribute>,
    data: NcValues,
}

/// A classic netCDF file.
#[derive(Clone)]
pub struct Netcdf {
    /// 1, 2 or 5.
    pub version: u8,
    /// Whether the first dimension is the record dimension. At least two variables must then use it.
    pub has_records: bool,
    dimensions: Vec<NcDimension>,
    variables: Vec<NcVariable>,
}

/// Lists `count` evenly spaced coordinates.
pub fn evenly(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| first + step * index as f64).collect()
}

impl Netcdf {
    pub fn empty() -> Self {
        Self { version: 1, has_records: false, dimensions: Vec::new(), variables: Vec::new() }
    }

    /// Starts a file with the axes of a grid whose rows run from the north, 30 m apart.
    pub fn with_axes_of(grid: &Grid) -> Self {
        let with_y = Self::empty().axis("y", "m", NcType::Double.of(&evenly(4e6, -30.0, grid.height)));
        with_y.axis("x", "m", NcType::Double.of(&evenly(5e5, 30.0, grid.width)))
    }

    /// Makes a file whose last variable is the grid `z`.
    pub fn new(grid: &Grid, nc_type: NcType) -> Self {
        Self::with_axes_of(grid).variable("z", &["y", "x"], nc_type.of(&grid.values))
    }

    /// Makes a grid of GMT 3 that spans the given ranges, whose last variable is `z`.
    pub fn old_gmt(grid: &Grid, x_range: [f64; 2], y_range: [f64; 2]) -> Self {
        Self::empty()
            .dimension("side", 2)
            .dimension("xysize", grid.values.len())
            .variable("x_range", &["side"], NcType::Double.of(&x_range))
            .variable("y_range", &["side"], NcType::Double.of(&y_range))
            .variable("dimension", &["side"], NcType::Int.of(&[grid.width as f64, grid.height as f64]))
            .variable("z", &["xysize"], NcType::Short.of(&grid.values))
    }

    pub fn dimension(mut self, name: &'static str, length: usize) -> Self {
        self.dimensions.push(NcDimension { name, length });
        self
    }

    /// Adds a dimension with its coordinate variable.
    pub fn axis(self, name: &'static str, units: &str, coordinates: NcValues) -> Self {
        self.dimension(name, coordinates.values.len()).variable(name, &[name], coordinates).attribute("units", units)
    }

    pub fn variable(mut self, name: &'static str, dimensions: &[&str], data: NcValues) -> Self {
        let index_of = |name: &&str| self.dimensions.iter().position(|dimension| dimension.name == *name).unwrap();
        let dimensions = dimensions.iter().map(index_of).collect();
        self.variables.push(NcVariable { name, dimensions, attributes: Vec::new(), data });
        self
    }

    /// Gives an attribute to the variable that was added last.
    pub fn attribute(mut self, name: &'static str, values: impl Into<NcValues>) -> Self {
        self.variables.last_mut().unwrap().attributes.push(NcAttribute { name, values: values.into() });
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        let is_record = |variable: &NcVariable| self.has_records && variable.dimensions.first() == Some(&0);
        let mut starts = vec![0; self.variables.len()];
        let header_bytes = self.header(&starts).len();
        let mut data = Vec::new();
        for (variable, start) in self.variables.iter().zip(&mut starts).filter(|(variable, _)| !is_record(variable)) {
            *start = header_bytes + data.len();
            data.extend(variable.data.nc_type.encode(&variable.data.values));
        }
        for record in 0..self.record_count() {
            for (variable, start) in self.variables.iter().zip(&mut starts).filter(|(variable, _)| is_record(variable))
            {
                if record == 0 {
                    *start = header_bytes + data.len();
                }
                let count = variable.data.values.len() / self.record_count();
                data.extend(variable.data.nc_type.encode(&variable.data.values[record * count..][..count]));
            }
        }
        [self.header(&starts), data].concat()
    }

    fn record_count(&self) -> usize {
        if self.has_records { self.dimensions[0].length } else { 0 }
    }

    fn header(&self, starts: &[usize]) -> Vec<u8> {
        const DIMENSION_LIST: usize = 10;
        const VARIABLE_LIST: usize = 11;

        let count_bytes = if self.version == 5 { 8 } else { 4 };
        let mut header = NcHeader { bytes: vec![b'C', b'D', b'F', self.version], count_bytes };
        header.count(self.record_count());
        header.list(DIMENSION_LIST, self.dimensions.len());
        for (index, dimension) in self.dimensions.iter().enumerate() {
            header.values(&dimension.name.into());
            header.count(if self.has_records && index == 0 { 0 } else { dimension.length });
        }
        header.attributes(&[]);
        header.list(VARIABLE_LIST, self.variables.len());
        for (variable, &start) in self.variables.iter().zip(starts) {
            header.values(&variable.name.into());
            header.count(variable.dimensions.len());
            for &index in &variable.dimensions {
                header.count(index);
            }
            header.attributes(&variable.attributes);
            header.integer(variable.data.nc_type as usize, 4);
            // Readers work out the variable's size for themselves.
            header.count(0);
            header.integer(start, if self.version == 1 { 4 } else { 8 });
        }
        header.bytes
    }
}

struct NcHeader {
    bytes: Vec<u8>,
    count_bytes: usize,
}

impl NcHeader {
    fn integer(&mut self, value: usize, width: usize) {
        self.bytes.extend(&(value as u64).to_be_bytes()[8 - width..]);
    }

    fn count(&mut self, count: usize) {
        self.integer(count, self.count_bytes);
    }

    fn list(&mut self, tag: usize, length: usize) {
        self.integer(if length == 0 { 0 } else { tag }, 4);
        self.count(length);
    }

    fn values(&mut self, values: &NcValues) {
        self.count(values.values.len());
        self.bytes.extend(values.nc_type.encode(&values.values));
    }

    fn attributes(&mut self, attributes: &[NcAttribute]) {
        const ATTRIBUTE_LIST: usize = 12;
        self.list(ATTRIBUTE_LIST, attributes.len());
        for attribute in attributes {
            self.values(&attribute.name.into());
            self.integer(attribute.values.nc_type as usize, 4);
            self.values(&attribute.values);
        }
    }
}
