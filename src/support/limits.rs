//! The largest inputs accepted. `docs/format.md` lists them for users.

pub const CELLS: usize = 1 << 16;
/// Vertices hold cell coordinates as `i16`.
pub const CELL_SIZE: u32 = 16384;
/// Grid squares along either side of a map.
pub const MAP_SIDE: u32 = 1 << 22;
pub const MESH_LEVELS: u32 = 9;
/// A strip has two triangles a vertex and at most three indices a triangle; this is far above.
pub const CHUNK_INDICES: u32 = 1 << 20;
pub const TEXTURE_LEVELS: u32 = 12;
pub const TILE_SIZE: u32 = 8192;
pub const OBJECTS: usize = 1_000_000;
/// Pixels along either side of a rendered picture.
pub const PICTURE_SIDE: u32 = 16384;
pub const PICTURE_PIXELS: u64 = 1 << 27;
/// Bytes in `map.json` or a path file.
pub const SMALL_TEXT: u64 = 32 << 20;
/// Bytes in `objects.json`, an OBJ or an MTL file.
pub const LARGE_TEXT: u64 = 512 << 20;
/// Metres from the origin for any coordinate or elevation.
pub const DISTANCE: f64 = 1e12;
/// Deflate cannot pack tighter than this, so a file claiming more is lying.
pub const DEFLATE_RATIO: u64 = 1032;
/// Samples in an elevation file, a colour image or a baked map.
pub const SAMPLES: u64 = 1 << 38;
/// Bytes of an input that can only be unpacked all at once: a JPEG, a TGA, one block of a TIFF.
pub const DECODED_PIECE: u64 = 4 << 30;
