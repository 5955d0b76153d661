//! Object headers: the lists of messages that describe each group and each variable.

use super::file::{CHECKSUM_BYTES, FieldReader, Hdf5File, corrupt};

/// The types of the messages that are read.
pub mod message {
    pub const DATASPACE: u64 = 0x01;
    pub const LINK_INFO: u64 = 0x02;
    pub const DATATYPE: u64 = 0x03;
    pub const LINK: u64 = 0x06;
    pub const LAYOUT: u64 = 0x08;
    pub const FILTER_PIPELINE: u64 = 0x0B;
    pub const ATTRIBUTE: u64 = 0x0C;
    pub const CONTINUATION: u64 = 0x10;
    pub const SYMBOL_TABLE: u64 = 0x11;
    pub const ATTRIBUTE_INFO: u64 = 0x15;
}

/// The most messages in a header. The old version counts them in 16 bits.
const MAX_MESSAGES: usize = 1 << 16;

struct HeaderMessage {
    kind: u64,
    body: FieldReader,
}

/// How the messages of one header are framed.
#[derive(Clone, Copy)]
struct Framing {
    is_version_2: bool,
    /// The bytes of a message's type.
    kind_bytes: u64,
    /// The bytes between a message's flags and its body.
    spare_bytes: u64,
}

pub struct ObjectHeader {
    messages: Vec<HeaderMessage>,
}

impl ObjectHeader {
    /// Reads a header of either version, with all the blocks that it continues in.
    pub fn read(file: &mut Hdf5File, address: u64) -> Result<Self, String> {
        let mut prefix = file.header(address)?;
        let first = if prefix.rest().starts_with(b"OHDR") { prefix_v2(&mut prefix)? } else { prefix_v1(&mut prefix)? };
        let framing = first.framing;

        let mut messages = Vec::new();
        let mut blocks = vec![file.read(prefix.here(), first.bytes)?];
        while let Some(mut block) = blocks.pop() {
            // A block may end with a gap that is too small for a message. Its size and flags take three bytes.
            while block.bytes_left() >= framing.kind_bytes + 3 + framing.spare_bytes {
                let Some(found) = next_message(&mut block, framing)? else { continue };
                if found.kind == message::CONTINUATION {
                    blocks.push(continuation(file, found.body.clone(), framing)?);
                }
                messages.push(found);
                if messages.len() > MAX_MESSAGES {
                    return Err(corrupt("an object's header has no end"));
                }
            }
        }
        Ok(Self { messages })
    }

    /// The bodies of the messages of one type.
    pub fn all(&self, kind: u64) -> impl Iterator<Item = FieldReader> {
        self.messages.iter().filter(move |message| message.kind == kind).map(|message| message.body.clone())
    }

    pub fn first(&self, kind: u64) -> Option<FieldReader> {
        self.all(kind).next()
    }
}

/// What a header's prefix says of the block of messages that follows it.
struct FirstBlock {
    framing: Framing,
    bytes: u64,
}

fn prefix_v1(prefix: &mut FieldReader) -> Result<FirstBlock, String> {
    if prefix.byte()? != 1 {
        return Err(corrupt("an object has no header"));
    }
    // A spare byte, the count of messages and the count of references.
    prefix.skip(7)?;
    let bytes = prefix.integer(4)?;
    // Padding to eight bytes.
    prefix.skip(4)?;
    Ok(FirstBlock { framing: Framing { is_version_2: false, kind_bytes: 2, spare_bytes: 3 }, bytes })
}

fn prefix_v2(prefix: &mut FieldReader) -> Result<FirstBlock, String> {
    const SIZE_WIDTH: u8 = 0x03;
    const HAS_CREATION_ORDER: u8 = 0x04;
    const HAS_ATTRIBUTE_LIMITS: u8 = 0x10;
    const HAS_TIMES: u8 = 0x20;

    prefix.signature(b"OHDR\x02")?;
    let flags = prefix.byte()?;
    if flags & HAS_TIMES != 0 {
        prefix.skip(16)?;
    }
    if flags & HAS_ATTRIBUTE_LIMITS != 0 {
        prefix.skip(4)?;
    }
    let bytes = prefix.integer(1 << (flags & SIZE_WIDTH))?;
    let spare_bytes = if flags & HAS_CREATION_ORDER != 0 { 2 } else { 0 };
    Ok(FirstBlock { framing: Framing { is_version_2: true, kind_bytes: 1, spare_bytes }, bytes })
}

/// Takes a message. A shared one only points to a user-defined type, which no grid has, and is left out.
fn next_message(block: &mut FieldReader, framing: Framing) -> Result<Option<HeaderMessage>, String> {
    const IS_SHARED: u8 = 0x02;

    let kind = block.integer(framing.kind_bytes)?;
    let bytes = block.integer(2)?;
    let flags = block.byte()?;
    block.skip(framing.spare_bytes)?;
    let body = block.part(bytes)?;
    Ok(if flags & IS_SHARED == 0 { Some(HeaderMessage { kind, body }) } else { None })
}

/// Reads the block of messages that a continuation message points to.
fn continuation(file: &mut Hdf5File, mut body: FieldReader, framing: Framing) -> Result<FieldReader, String> {
    let address = body.address()?;
    let bytes = body.length()?;
    if !framing.is_version_2 {
        return file.read(address, bytes);
    }
    let mut block = file.read(address, bytes.saturating_sub(CHECKSUM_BYTES))?;
    block.signature(b"OCHK")?;
    Ok(block)
}
