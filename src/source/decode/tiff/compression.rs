//! TIFF's methods of compression: their numbers, how tightly each can pack, and decoders for the general ones.

use crate::support::limits;
use std::io::Read;

pub const NONE: u16 = 1;
pub const LZW: u16 = 5;
pub const JPEG: u16 = 7;
pub const DEFLATE: u16 = 8;
pub const PACKBITS: u16 = 32773;
pub const OLD_DEFLATE: u16 = 32946;
pub const LERC: u16 = 34887;
pub const ZSTD: u16 = 50000;

/// Gives the most bytes that one byte can unpack to, or an error for a method that is not supported.
pub fn best_ratio(compression: u16) -> Result<u64, String> {
    match compression {
        NONE => Ok(1),
        PACKBITS => Ok(64),
        DEFLATE | OLD_DEFLATE => Ok(limits::DEFLATE_RATIO),
        LZW | JPEG => Ok(4096),
        ZSTD | LERC => Ok(1 << 16),
        _ => {
            let name = name_of_unsupported(compression);
            let cause = format!("its compression ({name}, number {compression}) is not supported");
            Err(format!("{cause}; convert it with gdal_translate -co COMPRESS=DEFLATE"))
        }
    }
}

fn name_of_unsupported(compression: u16) -> &'static str {
    match compression {
        2..=4 => "CCITT fax",
        6 => "old-style JPEG",
        34712 => "JPEG 2000",
        34925 => "LZMA",
        50001 => "WebP",
        50002 | 52546 => "JPEG XL",
        _ => "unknown",
    }
}

/// Words a decoder's error as one about a damaged file.
pub fn corrupt(cause: impl std::fmt::Display) -> String {
    format!("cut short or corrupt ({})", cause.to_string().trim_end())
}

/// Undoes a general compression, and stops once it has about `limit` bytes. The caller must check that it has enough.
pub fn decompress(compression: u16, packed: &[u8], limit: usize) -> Result<Vec<u8>, String> {
    match compression {
        DEFLATE | OLD_DEFLATE => read_up_to(flate2::read::ZlibDecoder::new(packed), limit),
        ZSTD => read_up_to(zstd::Decoder::new(packed).map_err(corrupt)?, limit),
        LZW => Ok(decompress_lzw(packed, limit)),
        PACKBITS => Ok(decompress_packbits(packed, limit)),
        _ => read_up_to(packed, limit),
    }
}

fn read_up_to(reader: impl Read, limit: usize) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    reader.take(limit as u64).read_to_end(&mut bytes).map_err(corrupt)?;
    Ok(bytes)
}

fn decompress_lzw(mut packed: &[u8], limit: usize) -> Vec<u8> {
    const BITS_PER_SYMBOL: u8 = 8;
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, BITS_PER_SYMBOL);
    let mut buffer = [0; 4096];
    let mut bytes = Vec::new();
    while bytes.len() < limit {
        let step = decoder.decode_bytes(packed, &mut buffer);
        bytes.extend(&buffer[..step.consumed_out]);
        packed = &packed[step.consumed_in..];
        if !matches!(step.status, Ok(weezl::LzwStatus::Ok)) {
            break;
        }
    }
    bytes
}

/// Decodes runs, each of which starts with a byte that says whether to copy the bytes after it or to repeat one.
fn decompress_packbits(mut packed: &[u8], limit: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < limit {
        let Some((&control, rest)) = packed.split_first() else { break };
        packed = match usize::from(control) {
            control @ ..128 => {
                let Some((literal, rest)) = rest.split_at_checked(control + 1) else { break };
                bytes.extend_from_slice(literal);
                rest
            }
            128 => rest,
            control => {
                let Some((&repeated, rest)) = rest.split_first() else { break };
                bytes.extend(std::iter::repeat_n(repeated, 257 - control));
                rest
            }
        };
    }
    bytes
}
