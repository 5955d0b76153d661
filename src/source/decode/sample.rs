//! The types that files store numbers in.

use crate::options::ByteOrder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sample {
    /// Unsigned, packed 1, 2 or 4 bits each from the top of a byte.
    Bits(u8),
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

impl Sample {
    pub fn bits(self) -> usize {
        match self {
            Self::Bits(bits) => bits.into(),
            Self::U8 | Self::I8 => 8,
            Self::U16 | Self::I16 | Self::F16 => 16,
            Self::U32 | Self::I32 | Self::F32 => 32,
            Self::U64 | Self::I64 | Self::F64 => 64,
        }
    }

    /// The value of full brightness, for the types that pictures use.
    pub fn white(self) -> Option<f32> {
        matches!(self, Self::Bits(_) | Self::U8 | Self::U16).then(|| ((1u32 << self.bits()) - 1) as f32)
    }

    /// Appends every sample in `bytes`.
    pub fn decode(self, order: ByteOrder, bytes: &[u8], out: &mut Vec<f32>) {
        macro_rules! each {
            ($type:ty, $to_f32:expr) => {
                match order {
                    ByteOrder::Little => {
                        out.extend(bytes.as_chunks().0.iter().map(|&b| <$type>::from_le_bytes(b)).map($to_f32))
                    }
                    ByteOrder::Big => {
                        out.extend(bytes.as_chunks().0.iter().map(|&b| <$type>::from_be_bytes(b)).map($to_f32))
                    }
                }
            };
        }
        match self {
            Self::Bits(bits) => {
                let unpack = |byte: u8| (0..8 / bits).map(move |n| f32::from(byte << (n * bits) >> (8 - bits)));
                out.extend(bytes.iter().copied().flat_map(unpack));
            }
            Self::U8 => each!(u8, f32::from),
            Self::I8 => each!(i8, f32::from),
            Self::U16 => each!(u16, f32::from),
            Self::I16 => each!(i16, f32::from),
            Self::U32 => each!(u32, |value| value as f32),
            Self::I32 => each!(i32, |value| value as f32),
            Self::U64 => each!(u64, |value| value as f32),
            Self::I64 => each!(i64, |value| value as f32),
            Self::F16 => each!(u16, |bits| half::f16::from_bits(bits).to_f32()),
            Self::F32 => each!(f32, |value| value),
            Self::F64 => each!(f64, |value| value as f32),
        }
    }
}
