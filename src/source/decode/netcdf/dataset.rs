//! What a netCDF file holds, in terms that are the same for the classic format and for netCDF-4.

use crate::options::ByteOrder;
use crate::source::decode::sample::Sample;
use std::collections::BTreeMap;

/// The most dimensions of a variable, which is HDF5's own limit.
pub const MAX_RANK: u64 = 32;

/// The most variables in a file. Older netCDF libraries had this limit, and it bounds the searches among them.
pub const MAX_VARIABLES: usize = 8192;

/// A file's variables and global attributes. None of the variables' values have been read.
#[derive(Default)]
pub struct Dataset {
    pub variables: Vec<Variable>,
    pub attributes: Attributes,
}

impl Dataset {
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }
}

/// A named array.
pub struct Variable {
    /// In a netCDF-4 group, it starts with the group's path, as in `survey/depth`.
    pub name: String,
    /// From the slowest to the fastest.
    pub dimensions: Vec<Dimension>,
    /// `None` for text and for user-defined types.
    pub number_type: Option<NumberType>,
    pub attributes: Attributes,
    pub storage: VariableStorage,
}

impl Variable {
    /// The name in lower case, without the path of its group.
    pub fn short_name(&self) -> String {
        self.name.rsplit('/').next().unwrap_or_default().to_lowercase()
    }

    /// The type of the values, or an error if they are not numbers.
    pub fn numbers(&self) -> Result<NumberType, String> {
        self.number_type.ok_or_else(|| format!("its variable {} does not hold numbers", self.name))
    }
}

#[derive(Clone)]
pub struct Dimension {
    /// It is empty in an HDF5 file that does not follow netCDF's conventions.
    pub name: String,
    pub length: u64,
}

/// How one number is stored.
#[derive(Clone, Copy)]
pub struct NumberType {
    pub sample: Sample,
    pub order: ByteOrder,
}

impl NumberType {
    pub fn bytes(self) -> u64 {
        self.sample.bytes()
    }

    /// Decodes numbers at full precision, which coordinates need.
    pub fn decode(self, bytes: &[u8]) -> Vec<f64> {
        bytes.chunks_exact(self.bytes() as usize).map(|stored| self.decode_one(stored)).collect()
    }

    fn decode_one(self, stored: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.order {
            ByteOrder::Big => stored.iter().fold(0, append),
            ByteOrder::Little => stored.iter().rfold(0, append),
        };
        match self.sample {
            Sample::I8 => f64::from(bits as i8),
            Sample::I16 => f64::from(bits as i16),
            Sample::I32 => f64::from(bits as i32),
            Sample::I64 => bits as i64 as f64,
            Sample::F16 => half::f16::from_bits(bits as u16).to_f64(),
            Sample::F32 => f64::from(f32::from_bits(bits as u32)),
            Sample::F64 => f64::from_bits(bits),
            Sample::Bits(_) | Sample::U8 | Sample::U16 | Sample::U32 | Sample::U64 => bits as f64,
        }
    }
}

pub enum AttributeValue {
    Text(String),
    Numbers { sample: Sample, values: Vec<f64> },
}

impl AttributeValue {
    /// Text from stored characters, which C programs often end with a zero.
    pub fn text(bytes: &[u8]) -> Self {
        Self::Text(text_before_zero(bytes).trim().to_owned())
    }

    pub fn numbers(number_type: NumberType, bytes: &[u8]) -> Self {
        Self::Numbers { sample: number_type.sample, values: number_type.decode(bytes) }
    }
}

/// The UTF-8 text that comes before the first zero byte.
pub fn text_before_zero(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into_owned()
}

/// The attributes of a variable or of a file, by name.
#[derive(Default)]
pub struct Attributes(BTreeMap<String, AttributeValue>);

impl Attributes {
    pub fn insert(&mut self, name: String, value: AttributeValue) {
        self.0.insert(name, value);
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            AttributeValue::Text(text) => Some(text),
            AttributeValue::Numbers { .. } => None,
        }
    }

    /// An attribute's text in lower case, which is empty if there is none.
    pub fn lowercase(&self, name: &str) -> String {
        self.text(name).unwrap_or_default().to_lowercase()
    }

    /// An attribute's numbers. There are none if it is absent or is text.
    pub fn numbers(&self, name: &str) -> &[f64] {
        match self.0.get(name) {
            Some(AttributeValue::Numbers { values, .. }) => values,
            _ => &[],
        }
    }

    /// An attribute's first number. Some programs write numbers as text.
    pub fn number(&self, name: &str) -> Option<f64> {
        match self.0.get(name)? {
            AttributeValue::Text(text) => text.parse().ok(),
            AttributeValue::Numbers { values, .. } => values.first().copied(),
        }
    }

    /// The type that an attribute's numbers are stored in.
    pub fn sample(&self, name: &str) -> Option<Sample> {
        match self.0.get(name)? {
            AttributeValue::Numbers { sample, .. } => Some(*sample),
            AttributeValue::Text(_) => None,
        }
    }
}

/// Where a variable's values lie.
pub enum VariableStorage {
    /// All in a row from the offset `start`.
    Contiguous { start: u64 },
    /// A record variable of a classic file. Each step along the first dimension lies `stride` bytes after the last,
    /// with those of the other record variables between them.
    Records { start: u64, stride: u64 },
    /// In chunks that an index lists.
    Chunked(ChunkedLayout),
    /// They cannot be read, for a reason that completes "its variable z ...". That matters only if they are needed.
    Unreadable(String),
}

/// How a netCDF-4 variable is cut into chunks.
pub struct ChunkedLayout {
    /// A chunk's length along each of the variable's dimensions. None is zero.
    pub shape: Vec<u64>,
    /// The length that each dimension may grow to, if it has a limit. Some indexes number their chunks by these.
    pub max_lengths: Vec<Option<u64>>,
    /// In the order in which they were applied.
    pub filters: Vec<ChunkFilter>,
    pub index: ChunkIndex,
    /// Where the index starts, or the chunks themselves if it has no structure.
    pub address: u64,
}

/// The structures with which HDF5 finds a chunk.
#[derive(Clone, Copy)]
pub enum ChunkIndex {
    BTreeV1,
    BTreeV2,
    FixedArray,
    ExtensibleArray,
    /// Unfiltered chunks follow each other.
    Implicit,
    /// One chunk holds everything. If it is filtered, its size and its mask of skipped filters are given.
    Single {
        filtered_bytes: Option<u64>,
        skipped_filters: u32,
    },
}

/// A step that a chunk's bytes went through before they were stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ChunkFilter {
    Deflate,
    Shuffle,
    Fletcher32,
    Zstd,
}
