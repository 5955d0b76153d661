//! What opening a tile set is the same for, whether it holds heights or colours: its first picture, and the count of
//! tiles that it may cost.

use super::picture::TilePicture;
use crate::options::BakeOptions;
use crate::source::context::{Context, OpenedTiles, TileHost};
use crate::source::tiles::area::LatLonBox;
use crate::source::tiles::index::TileIndex;
use crate::source::tiles::set::TileSet;
use crate::source::tiles::zooms::ZoomRange;
use crate::support::error::Result;

/// More tiles than this are a bulk download. A few screens of a web map take as many, so no service minds fewer.
const BULK_TILES: u64 = 250;
/// The side that is assumed if a set's first tile is only a stand-in.
pub const USUAL_SIDE: u32 = 256;

/// Reads and decodes one tile, if the set has it.
pub fn picture_of(set: &TileSet, tile: TileIndex) -> Result<Option<TilePicture>> {
    let Some(bytes) = set.store.get(tile)? else { return Ok(None) };
    TilePicture::decode(&bytes).map_err(|cause| set.store.reject(tile, &cause))
}

/// Tells the import about a set that it is going to read over an area. It fails if that would be a bulk download that
/// the options do not allow.
pub fn declare(
    set: &TileSet,
    zooms: ZoomRange,
    area: LatLonBox,
    options: &BakeOptions,
    context: &Context,
) -> Result<()> {
    let covered = set.covered(area)?;
    let ZoomRange { top, finest, .. } = zooms;
    // A service is asked for a tile's parent before the tile.
    let first_zoom = if set.host == TileHost::Service { top } else { finest };
    let tile_count: u64 = (first_zoom..=finest).map(|zoom| covered.tile_count(zoom)).sum();
    let is_allowed = |count: u64| count <= BULK_TILES || set.host == TileHost::Disk || options.bulk;
    let advice = "give `bulk` if its terms allow that";

    if context.policy().reads_every_sample {
        let tiles = if tile_count == 1 { "tile" } else { "tiles" };
        let need = format!("the bake takes up to {tile_count} {tiles}, down to zoom {finest}");
        if !is_allowed(tile_count) {
            return Err(
                set.fault(format!("{need}, which is a bulk download; {advice}, or a smaller `radius` or `max_zoom`"))
            );
        }
        tracing::info!("{}: {need}", set.name.display());
    } else if !is_allowed(covered.tile_count(top)) {
        let need = format!(
            "it has no zoom coarser than {top}, so a view of the whole map takes {} tiles",
            covered.tile_count(top)
        );
        return Err(set.fault(format!("{need}, which is a bulk download; {advice}, or a smaller map")));
    }
    let affordable_share = if is_allowed(tile_count) { 1.0 } else { BULK_TILES as f64 / tile_count as f64 };
    let opened = OpenedTiles { credit: set.facts.credit.clone(), host: set.host, affordable_share };
    context.resources.tiles.add(opened);
    Ok(())
}
