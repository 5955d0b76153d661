//! Which levels of a draft's tree are too costly to read.
//!
//! With no overviews, a node near the root spans most of its file, and reading it would decode all of that. Such a node
//! is a *placeholder*: it is made from far fewer samples, and shows only until finer nodes come.

use crate::source::raster::strided::{AFFORDABLE_COST, DECIMATION_STEP};

/// All that is in view is loaded down to the first level that is no placeholder, so that may not have too many nodes.
const MOST_LEVELS: u32 = 4;

/// How many levels at the top of a tree should be placeholders. The tree's level `finest` is at full resolution, and
/// `cost` gives the cost of reading one node of a level.
pub fn count_levels(finest: u32, cost: impl Fn(u32) -> u64) -> u32 {
    // Going a level finer pays while blocks are decoded only once for all levels, or while it saves most of the work.
    // On a file of strips it does not.
    let finer_pays = |level| finest - level > DECIMATION_STEP.ilog2() || 5 * cost(level + 1) <= 2 * cost(level);
    let most = MOST_LEVELS.min(finest);
    (0..most).find(|&level| cost(level) <= AFFORDABLE_COST || !finer_pays(level)).unwrap_or(most)
}
