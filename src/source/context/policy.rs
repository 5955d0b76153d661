//! How decoders are to read their files.

/// What a decoder should do, where it has a choice. None of it changes a value at full resolution.
#[derive(Clone, Copy)]
pub struct ReadPolicy {
    /// All of every input is going to be read, so a source that would mind that should refuse at once.
    pub reads_every_sample: bool,
    /// Opens a file's overviews, and those in an `.ovr` file beside it, so that coarse reads come from them.
    pub use_overviews: bool,
    /// Decodes a block only when it is read, wherever the format allows that. Otherwise an image is decoded whole
    /// when it is opened, unless it is tiled and too large for memory.
    pub decode_on_demand: bool,
    /// Opens a file that a mosaic names only when some of it is read. Otherwise all are opened with the mosaic.
    pub open_sources_on_demand: bool,
    /// Keeps the samples of uncompressed files in the block cache too, for reads that soon come back to them.
    pub cache_uncompressed: bool,
    /// Spreads the blocks of one read from a server over rayon's threads. Otherwise the reading thread does them all.
    pub decode_remote_in_parallel: bool,
    /// The size of the cache of decoded blocks.
    pub block_cache_bytes: usize,
    /// Words a note, from a file's name, to be made whenever a file has to be decoded whole.
    pub whole_decode_note: Option<fn(&str) -> String>,
}

impl ReadPolicy {
    /// Suits reading every sample at full resolution.
    pub const EVERYTHING: Self = Self {
        reads_every_sample: true,
        use_overviews: false,
        decode_on_demand: false,
        open_sources_on_demand: false,
        cache_uncompressed: false,
        decode_remote_in_parallel: true,
        block_cache_bytes: 48 << 20,
        whole_decode_note: None,
    };
}
