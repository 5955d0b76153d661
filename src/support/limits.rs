//! The largest inputs that are accepted. `docs/format.md` lists them for users.

/// The most cells in a map.
pub const CELLS: usize = 1 << 16;
/// The most grid squares along the side of a cell. Vertices hold their coordinates in the cell as `i16`.
pub const CELL_SIZE: u32 = 16384;
/// The most grid squares along either side of a map.
pub const MAP_SIDE: u32 = 1 << 22;
/// The most levels in a cell's quadtree of chunks.
pub const MESH_LEVELS: u32 = 9;
/// The most indices in a chunk. A strip has two triangles a vertex and at most three indices a triangle, so this is
/// far above what a real chunk needs.
pub const CHUNK_INDICES: u32 = 1 << 20;
/// The most levels in a cell's quadtree of texture tiles.
pub const TEXTURE_LEVELS: u32 = 12;
/// The most texels along the side of a tile, or of a model's texture.
pub const TILE_SIZE: u32 = 8192;
/// The most objects in a map.
pub const OBJECTS: usize = 1_000_000;
/// The most pixels along either side of a picture that is drawn in one piece.
pub const PICTURE_SIDE: u32 = 16384;
/// The most pixels in such a picture.
pub const PICTURE_PIXELS: u64 = 1 << 27;
/// The most pixels along either side of a picture that is drawn in tiles. It is the most that libjpeg reads.
pub const POSTER_SIDE: u32 = 65_500;
/// The most pixels in such a picture. At four bytes each, they fit in a TIFF however badly they compress.
pub const POSTER_PIXELS: u64 = 1_000_000_000;
/// The most bytes in `map.json`, a path file, a VRT, or a header or sidecar of an input.
pub const SMALL_TEXT: u64 = 32 << 20;
/// The most bytes in `objects.json`, an OBJ file, an MTL file or an overlay.
/// The most bytes in a map tile, a TileJSON, or a directory or the metadata of a PMTiles archive.
pub const WEB_DOCUMENT: u64 = 16 << 20;
/// The most pixels along the side of a map tile.
pub const MAP_TILE_SIDE: u32 = 2048;
/// The most bytes in `objects.json`, an OBJ file or an MTL file.
pub const LARGE_TEXT: u64 = 512 << 20;
/// The most bytes that a block of a packed map may take, compressed or not. It leaves room for the largest text.
pub const PACKED_BLOCK: u64 = LARGE_TEXT + (4 << 20);
/// The most bytes in a palette file. A line for each of 65,536 heights takes about half of this.
pub const PALETTE_TEXT: u64 = 4 << 20;
/// The most colours that the slices of a GMT palette may make. One that is blended in HSV makes many.
pub const PALETTE_COLORS: usize = 1 << 18;
/// The most positions in an overlay file.
pub const OVERLAY_POSITIONS: usize = 10_000_000;
/// The most points, lines and polygons in an overlay file.
pub const OVERLAY_FEATURES: usize = 2_000_000;
/// The deepest that the XML of an overlay may nest. Its readers recurse.
pub const OVERLAY_NESTING: usize = 100;
/// The most metres that any coordinate or elevation may be from the origin.
pub const DISTANCE: f64 = 1e12;
/// The most bytes that Deflate can pack into one. A file that claims to unpack to more is corrupt.
pub const DEFLATE_RATIO: u64 = 1032;
/// The most samples in an elevation file, a colour image or a baked map.
pub const SAMPLES: u64 = 1 << 38;
/// The most bytes in a piece of an input that can only be unpacked all at once: a JPEG, a TGA, or one block of a TIFF.
pub const DECODED_PIECE: u64 = 4 << 30;
