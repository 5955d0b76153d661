//! The types in which files store their samples. Every one is decoded to `f32`.

use crate::options::ByteOrder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sample {
    /// Unsigned samples of fewer than eight bits, packed from the top of a byte.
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

    /// The bytes in one sample, for the types that fill whole bytes.
    pub fn bytes(self) -> u64 {
        self.bits() as u64 / 8
    }

    /// The value of full brightness, for the types that pictures use.
    pub fn white(self) -> Option<f32> {
        match self {
            Self::Bits(_) | Self::U8 | Self::U16 => Some(((1u32 << self.bits()) - 1) as f32),
            _ => None,
        }
    }

    /// Appends every sample in `bytes`. [`Bits`](Self::Bits) must be 1, 2 or 4, so that no sample spans two bytes.
    pub fn decode(self, order: ByteOrder, bytes: &[u8], out: &mut Vec<f32>) {
        // Each type and byte order gets a loop of its own, with no branch in it.
        macro_rules! decode_as {
            ($type:ty, $to_f32:expr) => {{
                let (samples, _) = bytes.as_chunks();
                let samples = samples.iter().copied();
                match order {
                    ByteOrder::Little => out.extend(samples.map(<$type>::from_le_bytes).map($to_f32)),
                    ByteOrder::Big => out.extend(samples.map(<$type>::from_be_bytes).map($to_f32)),
                }
            }};
        }
        match self {
            Self::Bits(bits) => out.extend(bytes.iter().flat_map(|&byte| samples_in_byte(byte, bits))),
            Self::U8 => decode_as!(u8, f32::from),
            Self::I8 => decode_as!(i8, f32::from),
            Self::U16 => decode_as!(u16, f32::from),
            Self::I16 => decode_as!(i16, f32::from),
            Self::U32 => decode_as!(u32, |value| value as f32),
            Self::I32 => decode_as!(i32, |value| value as f32),
            Self::U64 => decode_as!(u64, |value| value as f32),
            Self::I64 => decode_as!(i64, |value| value as f32),
            Self::F16 => decode_as!(u16, |bits| half::f16::from_bits(bits).to_f32()),
            Self::F32 => decode_as!(f32, |value| value),
            Self::F64 => decode_as!(f64, |value| value as f32),
        }
    }
}

fn samples_in_byte(byte: u8, bits: u8) -> impl Iterator<Item = f32> {
    (0..8 / bits).map(move |index| f32::from((byte << (index * bits)) >> (8 - bits)))
}
