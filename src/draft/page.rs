//! A page: one node's square of samples, at that node's coarseness, with its voids and water settled.
//!
//! The DEM's policy says what each void becomes and what is water, as it does for a bake. Only the interpolation is a
//! draft's own: with no overview of the whole map to fill from, a page fills its voids from its parent.

use crate::import::quantizer::Quantizer;
use crate::source::analysis::{GroundPolicy, VoidKind, fill};
use crate::source::raster::{Rect, Window};
use glam::{IVec2, Vec2};

/// Steps between samples along a page.
pub const SIDE: i32 = 256;
/// The sweeps that smooth the voids of a page after they are filled from its parent.
const SWEEPS: i32 = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum SampleKind {
    Land,
    /// Ground that is in the policy's water mask.
    Water,
    /// A void that is sea.
    Sea,
    Hole,
}

/// It is indexed by the samples of its level, and ends where the map does.
pub struct DraftPage {
    /// In height units, with no voids.
    pub heights: Window<f32>,
    pub kinds: Window<SampleKind>,
}

impl DraftPage {
    /// The height at a `fraction` of the way from a sample to the next ones east and south.
    #[inline(always)]
    pub fn height(&self, sample: IVec2, fraction: Vec2) -> f32 {
        if fraction == Vec2::ZERO { self.heights.nearest(sample) } else { self.height_between(sample, fraction) }
    }

    fn height_between(&self, sample: IVec2, fraction: Vec2) -> f32 {
        let along_row = |west: IVec2| {
            self.heights.nearest(west) * (1.0 - fraction.x) + self.heights.nearest(west + IVec2::X) * fraction.x
        };
        along_row(sample) * (1.0 - fraction.y) + along_row(sample + IVec2::Y) * fraction.y
    }

    /// The memory that the page takes.
    pub fn bytes(&self) -> usize {
        (size_of::<f32>() + size_of::<SampleKind>()) * self.heights.values.len()
    }

    /// Whether this page has no hole or sea round a sample of one of its children.
    fn has_ground_round(&self, child_sample: IVec2) -> bool {
        let mut around = Rect::new(child_sample >> 1, IVec2::splat(2)).places();
        around.all(|sample| matches!(self.kinds.nearest(sample), SampleKind::Land | SampleKind::Water))
    }
}

/// What a page is made from.
pub struct PageBuilder<'a> {
    /// The DEM's values, with their voids.
    pub values: &'a Window<f32>,
    /// The page's samples are two to this power grid squares apart.
    pub shift: u32,
    pub policy: &'a GroundPolicy,
    pub quantizer: &'a Quantizer,
    /// The page to fill voids from. With none, they are filled from the page's own heights.
    pub parent: Option<&'a DraftPage>,
    /// The parent was read from the file, so a void that it does not show is small.
    pub parent_shows_large_voids: bool,
}

impl PageBuilder<'_> {
    pub fn build(&self) -> DraftPage {
        let mut heights = self.values.map(|value| self.quantizer.unrounded_height(value));
        let has_voids = self.values.has_voids();
        if has_voids {
            self.level_voids(&mut heights);
            heights = self.interpolate_voids(heights);
        }
        let kinds = if has_voids || self.policy.has_water_mask() {
            Window::from_fn(heights.rect, |place| self.kind_at(place, &heights))
        } else {
            Window::filled(heights.rect, SampleKind::Land)
        };
        DraftPage { heights, kinds }
    }

    fn void_at(&self, place: IVec2) -> VoidKind {
        let is_small = || self.parent_shows_large_voids && self.parent.is_some_and(|page| page.has_ground_round(place));
        self.policy.void_at_given_size(place << self.shift, is_small)
    }

    /// Gives a height to each void that the policy has a level for.
    fn level_voids(&self, heights: &mut Window<f32>) {
        for (place, height) in heights.rect.places().zip(&mut heights.values) {
            if height.is_nan()
                && let Some(level) = self.policy.level_of(self.void_at(place))
            {
                *height = self.quantizer.unrounded_height(level);
            }
        }
    }

    fn interpolate_voids(&self, mut heights: Window<f32>) -> Window<f32> {
        if let Some(parent) = self.parent {
            fill::fill_and_smooth(&mut heights, SWEEPS, |place| parent.height(place >> 1, (place & 1).as_vec2() / 2.0));
            return heights;
        }
        fill::interpolate_within(&mut heights);
        // A page with no data at all is level with the lowest ground.
        let lowest = self.quantizer.unrounded_height(self.policy.range[0]);
        heights.map_in_place(|height| if height.is_nan() { lowest } else { height })
    }

    /// `heights` have been filled.
    fn kind_at(&self, place: IVec2, heights: &Window<f32>) -> SampleKind {
        let mut value = self.values[place];
        if value.is_nan() {
            value = match self.void_at(place) {
                VoidKind::Hole => return SampleKind::Hole,
                VoidKind::Sea => return SampleKind::Sea,
                kind => self.policy.level_of(kind).unwrap_or_else(|| self.quantizer.value_of(heights[place])),
            };
        }
        if self.policy.is_water(place << self.shift, value) { SampleKind::Water } else { SampleKind::Land }
    }
}
