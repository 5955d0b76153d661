//! Which sites a view sees, and whether their tiles are sharp enough for it.

use crate::lod::view::{Aabb, Detail, View};
use crate::map::grid::Grid;
use crate::render::cache::heights::HeightSummary;
use crate::render::passes::compose::SurfaceTile;
use crate::terrain::metadata::Metadata;
use glam::{DVec2, DVec3};

/// Ground that is seen at a slant needs fewer texels, down to this share each way.
const LEAST_FACING: f32 = 1.0 / 16.0;

/// What decides the tiles that any view of one frame wants. A `plan` is a site's two corners, in metres east and south.
pub(super) struct TileRules<'a> {
    pub metadata: &'a Metadata,
    /// The grid in drawn space.
    pub grid: &'a Grid,
    pub detail: Detail,
    /// The texels along every tile but the copies of a root.
    pub full_side: u32,
    /// How many times sharper than a trilinear filter the sampler can show slanted ground.
    pub anisotropy: f32,
}

impl TileRules<'_> {
    fn bounds(&self, view: &View, [north_west, south_east]: [DVec2; 2], [low, high]: [f32; 2]) -> Aabb {
        let from_eye = |place: DVec2, height: f32| {
            (DVec3::new(place.x, self.grid.elevation(height.into()), place.y) - view.camera.eye).as_vec3a()
        };
        view.curved_bounds(Aabb { low: from_eye(north_west, low), high: from_eye(south_east, high) })
    }

    /// Whether a child of `parent` may be in view.
    pub fn is_in_view(&self, view: &View, plan: Option<[DVec2; 2]>, parent: &SurfaceTile) -> bool {
        let HeightSummary { mut low, mut high, .. } = parent.height_summary;
        if !self.metadata.accuracy.has_bounds_at(parent.key.site.node.quad.level) {
            // The parent is a placeholder, so the ground under it may be at any height.
            low = 0.0;
            high = i16::MAX.into();
        }
        // The parent's heights skip samples, so they are given a margin.
        let margin = 1.0 + (high - low) / 8.0;
        plan.is_some_and(|plan| view.sees(&self.bounds(view, plan, [low - margin, high + margin])))
    }

    /// The pixels that a tile's nearest texel covers, over the most that one may cover.
    pub fn excess(&self, view: &View, plan: Option<[DVec2; 2]>, tile: &SurfaceTile) -> f32 {
        let Some(plan) = plan.filter(|_| tile.can_sharpen) else { return 0.0 };
        let Self { metadata, grid, detail, .. } = self;
        let site = tile.key.site;
        let HeightSummary { low, high, typical_slope, .. } = tile.height_summary;
        let bounds = self.bounds(view, plan, [low, high]);

        // Ground faces the eye by as much as the eye looks down on it, and by its own slope.
        let distance = bounds.distance();
        let downward = view.steepness(bounds.greatest_offsets().y, distance.max(1e-6));
        let slope = typical_slope * (grid.height_unit / grid.spacing) as f32;
        let facing = (self.anisotropy * (downward + slope)).clamp(LEAST_FACING, 1.0);

        let excess = view.screen_space_error(site.texel(grid) as f32 * facing, distance) / detail.texel_limit;
        // A tile that is passed over counts as twice too coarse, unless the budget is short.
        let is_skipped = site.side == self.full_side && metadata.accuracy.skips_texels_at(site.node.quad.level);
        let skipping_excess = if is_skipped { 2.0 / detail.lod_bias } else { 0.0 };
        excess.max(skipping_excess).max(detail.least_excess(metadata, site.node.quad.level))
    }
}
