//! The bytes of a block: several streams, which are compressed together as one Zstandard frame.
//!
//! A model sorts its numbers into streams by how large it expects them to be. The frame starts a new Huffman table at
//! each stream, so that sorting is all the context modelling there is. A function that can fail here gives the end of
//! a sentence about the block.

use crate::support::limits;
use std::io::{self, Write};
use zstd::zstd_safe::{self, CParameter};

/// The stream that takes the low bits of large numbers, which are noise.
const LOW_BITS: usize = 0;
/// A folded number below this is its own token.
const SMALL_NUMBERS: u32 = 16;
/// The token of the largest numbers.
const LAST_TOKEN: u32 = 127;
const LENGTH_BYTES: usize = size_of::<u32>();
/// Higher levels only look harder for repeats, which residuals seldom have.
const COMPRESSION_LEVEL: i32 = 1;
/// Residuals repeat short runs by chance, and a match for such a run costs more than its tokens.
const SHORTEST_MATCH: u32 = 7;
/// A shorter stream than this would not repay a Huffman table of its own.
const OWN_TABLE_BYTES: usize = 96;

/// Writes values or reads them. A model is written once against this trait, so its two directions cannot disagree.
///
/// An encoder stores the value that it is given and returns it. A decoder ignores it, and returns the stored one.
pub trait Coder {
    fn number(&mut self, stream: usize, value: i32) -> i32;

    fn flag(&mut self, stream: usize, value: bool) -> bool;

    /// Whether more has been read than there was. Reading beyond the end gives zeros.
    fn is_overrun(&self) -> bool;

    /// Codes a value as its difference from a prediction.
    #[inline]
    fn predicted(&mut self, stream: usize, prediction: i32, value: i32) -> i32 {
        prediction.wrapping_add(self.number(stream, value.wrapping_sub(prediction)))
    }
}

/// Makes a block of streams.
pub fn compress(streams: &[&[u8]]) -> Result<Vec<u8>, String> {
    let total = 1 + streams.iter().map(|stream| LENGTH_BYTES + stream.len()).sum::<usize>();
    if total as u64 > limits::PACKED_BLOCK {
        return Err(format!("would unpack to {total} bytes; the limit is {}", limits::PACKED_BLOCK));
    }
    write_frame(streams, total).map_err(|cause| format!("cannot be compressed: {cause}"))
}

fn write_frame(streams: &[&[u8]], total: usize) -> io::Result<Vec<u8>> {
    let mut frame = zstd::Encoder::new(Vec::new(), COMPRESSION_LEVEL)?;
    frame.set_pledged_src_size(Some(total as u64))?;
    frame.set_parameter(CParameter::MinMatch(SHORTEST_MATCH))?;
    frame.write_all(&[streams.len() as u8])?;
    for stream in streams {
        frame.write_all(&(stream.len() as u32).to_le_bytes())?;
    }
    for stream in streams {
        if stream.len() >= OWN_TABLE_BYTES {
            frame.flush()?;
        }
        frame.write_all(stream)?;
    }
    frame.finish()
}

/// A block that has been decompressed.
pub struct Unpacked {
    bytes: Vec<u8>,
}

impl Unpacked {
    pub fn of(block: &[u8]) -> Result<Self, String> {
        let Ok(Some(size)) = zstd_safe::get_frame_content_size(block) else {
            return Err("is not a Zstandard frame that states its size".into());
        };
        if size > limits::PACKED_BLOCK {
            return Err(format!("claims to unpack to {size} bytes; the limit is {}", limits::PACKED_BLOCK));
        }
        let bytes = zstd::bulk::decompress(block, size as usize);
        Ok(Self { bytes: bytes.map_err(|cause| format!("cannot be decompressed ({cause})"))? })
    }

    /// The block's streams, of which there must be `COUNT`.
    pub fn streams<const COUNT: usize>(&self) -> Result<[&[u8]; COUNT], String> {
        self.split().ok_or_else(|| format!("does not divide into {COUNT} streams"))
    }

    fn split<const COUNT: usize>(&self) -> Option<[&[u8]; COUNT]> {
        let (&count, rest) = self.bytes.split_first()?;
        let (lengths, mut rest) = rest.split_at_checked(COUNT * LENGTH_BYTES)?;
        let mut streams = [&[][..]; COUNT];
        for (stream, &length) in streams.iter_mut().zip(lengths.as_chunks().0) {
            (*stream, rest) = rest.split_at_checked(u32::from_le_bytes(length) as usize)?;
        }
        (usize::from(count) == COUNT && rest.is_empty()).then_some(streams)
    }
}

/// A stream that is being written. It takes either tokens or bits, and never both.
#[derive(Default)]
struct Sink {
    bytes: Vec<u8>,
    /// The bits that are not yet in `bytes`, from the lowest.
    pending: u64,
    pending_count: u32,
}

impl Sink {
    #[inline]
    fn put_bits(&mut self, bits: u32, count: u32) {
        self.pending |= u64::from(bits) << self.pending_count;
        self.pending_count += count;
        if self.pending_count >= u32::BITS {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= u32::BITS;
            self.pending_count -= u32::BITS;
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_count.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Writes a block of `COUNT` streams.
pub struct BlockEncoder<const COUNT: usize> {
    sinks: [Sink; COUNT],
}

impl<const COUNT: usize> BlockEncoder<COUNT> {
    pub fn new() -> Self {
        Self { sinks: std::array::from_fn(|_| Sink::default()) }
    }

    pub fn finish(self) -> Result<Vec<u8>, String> {
        let streams = self.sinks.map(Sink::finish);
        compress(&streams.each_ref().map(Vec::as_slice))
    }
}

impl<const COUNT: usize> Coder for BlockEncoder<COUNT> {
    /// The sign is folded into the lowest bit. A large number's token holds its length and its top three bits.
    #[inline]
    fn number(&mut self, stream: usize, value: i32) -> i32 {
        let folded = ((value << 1) ^ (value >> 31)) as u32;
        let is_small = folded < SMALL_NUMBERS;
        let low_count = std::hint::select_unpredictable(is_small, 0, (folded | SMALL_NUMBERS).ilog2() - 2);
        let token = std::hint::select_unpredictable(is_small, folded, 4 * low_count + 4 + (folded >> low_count));
        self.sinks[stream].bytes.push(token as u8);
        self.sinks[LOW_BITS].put_bits(folded & ((1 << low_count) - 1), low_count);
        value
    }

    #[inline]
    fn flag(&mut self, stream: usize, value: bool) -> bool {
        self.sinks[stream].put_bits(value.into(), 1);
        value
    }

    fn is_overrun(&self) -> bool {
        false
    }

    #[inline]
    fn predicted(&mut self, stream: usize, prediction: i32, value: i32) -> i32 {
        self.number(stream, value.wrapping_sub(prediction));
        value
    }
}

/// A stream that is being read.
struct Cursor<'a> {
    bytes: &'a [u8],
    bits_read: usize,
}

impl Cursor<'_> {
    #[inline]
    fn take_token(&mut self) -> u32 {
        let token = self.bytes.get(self.bits_read / 8).copied().unwrap_or(0);
        self.bits_read += 8;
        token.into()
    }

    #[inline]
    fn take_bits(&mut self, count: u32) -> u32 {
        let rest = self.bytes.get(self.bits_read / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&bytes) => u64::from_le_bytes(bytes),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let bits = (word >> (self.bits_read % 8)) as u32 & ((1 << count) - 1);
        self.bits_read += count as usize;
        bits
    }
}

/// Reads a block of `COUNT` streams.
pub struct BlockDecoder<'a, const COUNT: usize> {
    cursors: [Cursor<'a>; COUNT],
}

impl<'a, const COUNT: usize> BlockDecoder<'a, COUNT> {
    pub fn new(block: &'a Unpacked) -> Result<Self, String> {
        Ok(Self { cursors: block.streams()?.map(|bytes| Cursor { bytes, bits_read: 0 }) })
    }

    /// Fails unless every stream has been read exactly to its end.
    pub fn finish(self) -> Result<(), String> {
        match self.cursors.iter().position(|cursor| cursor.bits_read.div_ceil(8) != cursor.bytes.len()) {
            Some(stream) => Err(format!("has the wrong amount of data in stream {stream}")),
            None => Ok(()),
        }
    }
}

impl<const COUNT: usize> Coder for BlockDecoder<'_, COUNT> {
    #[inline]
    fn number(&mut self, stream: usize, _value: i32) -> i32 {
        let token = self.cursors[stream].take_token().min(LAST_TOKEN);
        let is_small = token < SMALL_NUMBERS;
        let low_count = std::hint::select_unpredictable(is_small, 0, (token / 4).wrapping_sub(2));
        let top = std::hint::select_unpredictable(is_small, token, 4 + token % 4);
        let folded = top << low_count | self.cursors[LOW_BITS].take_bits(low_count);
        (folded >> 1) as i32 ^ -((folded & 1) as i32)
    }

    #[inline]
    fn flag(&mut self, stream: usize, _value: bool) -> bool {
        self.cursors[stream].take_bits(1) == 1
    }

    fn is_overrun(&self) -> bool {
        self.cursors.iter().any(|cursor| cursor.bits_read > 8 * cursor.bytes.len())
    }
}

/// Chooses a stream for each value of a picture, by the sizes of the residuals to its west and north.
pub struct Roughness {
    /// The size of the latest residual in each column.
    north: Vec<u32>,
    west: u32,
}

impl Roughness {
    pub fn new(columns: usize) -> Self {
        Self { north: vec![0; columns], west: 0 }
    }

    pub fn start_row(&mut self) {
        self.west = 0;
    }

    /// The number of bits in the sum of the two sizes, up to `most`.
    #[inline]
    pub fn class(&self, column: usize, most: usize) -> usize {
        let sum = self.west.saturating_add(self.north[column]);
        ((u32::BITS - sum.leading_zeros()) as usize).min(most)
    }

    #[inline]
    pub fn record(&mut self, column: usize, residual: i32) {
        self.west = residual.unsigned_abs();
        self.north[column] = self.west;
    }
}
