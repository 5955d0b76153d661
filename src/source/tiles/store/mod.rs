//! Where the bytes of tiles are kept: in a folder, at a tile service, or in a PMTiles archive.

mod folder;
mod interface;
mod pmtiles;
mod service;

pub use folder::TileFolder;
pub use interface::TileStore;
pub use pmtiles::TileArchive;
pub use service::TileService;
