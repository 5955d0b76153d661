//! The heights of a draft, read a page at a time and kept for a while.

use super::page::{DraftPage, PageBuilder, SIDE, SampleKind};
use super::placeholders;
use crate::import::plan::MapPlan;
use crate::map::grid::Lattice;
use crate::map::quad::Quad;
use crate::source::dem::{Dem, SampledDem};
use crate::source::raster::resample::resample;
use crate::source::raster::strided::{CoarseCopy, Strided};
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use crate::support::sync::Memo;
use glam::{IVec2, UVec2, Vec2};
use std::convert::identity;
use std::sync::Arc;

/// A page has some of its neighbours' samples too, so that a tile and all that shades it need only the one page.
/// The relief's filters reach this many grid squares beyond a tile.
const MARGIN_SQUARES: i32 = 32;
/// On a coarse level they reach this many samples.
const LEAST_MARGIN: i32 = 8;
const CACHE_BYTES: usize = 32 << 20;

pub struct Pages {
    pub dem: Dem,
    pub plan: MapPlan,
    /// The copy of the whole map that was read when the draft was opened.
    pub copy: CoarseCopy<f32>,
    /// The whole map has been read, so a finer page costs no more reading.
    pub is_in_memory: bool,
    /// The root's samples are two to this power grid squares apart.
    pub root_shift: u32,
    /// Pages above this level are upsampled from the copy, since reading one would take too long.
    pub placeholder_levels: u32,
    cache: Memo<Quad, Arc<DraftPage>>,
}

/// Where one column, or one row, of a lattice falls among the pages of a level.
#[derive(Clone, Copy)]
struct LatticeLine {
    /// Its index in the lattice.
    index: usize,
    /// The column or row of the page to take it from.
    page: u32,
    /// The level's last sample at or before it.
    sample: i32,
    /// How far it is from there toward the next sample, from 0 to 1.
    fraction: f32,
}

impl Pages {
    pub fn new(sampled: SampledDem, plan: MapPlan) -> Self {
        let SampledDem { dem, copy, is_exact, .. } = sampled;
        let root_shift = plan.manifest.extent.max_element().div_ceil(SIDE as u32).next_power_of_two().ilog2();
        let mut pages = Self {
            dem,
            plan,
            copy,
            is_in_memory: is_exact,
            root_shift,
            placeholder_levels: 0,
            cache: Memo::new(CACHE_BYTES),
        };
        if pages.copy.is_sparse {
            pages.placeholder_levels = placeholders::count_levels(root_shift, |level| pages.cost_of_page(level));
        }
        pages
    }

    /// A value for each sample of a lattice, row by row, from the finest pages that are no finer than it. `pick` is
    /// given a page, a sample of that, and how far the place is toward the next. Places off the map repeat its edge.
    pub fn gather<T: Copy + Default>(
        &self,
        lattice: Lattice,
        pick: impl Fn(&DraftPage, IVec2, Vec2) -> T,
    ) -> Result<Vec<T>> {
        let level = self.root_shift - lattice.step.next_power_of_two().ilog2().min(self.root_shift);
        let columns = self.lines_along(0, lattice, level);
        let rows = self.lines_along(1, lattice, level);
        let mut values = vec![T::default(); columns.len() * rows.len()];
        for page_rows in rows.chunk_by(|a, b| a.page == b.page) {
            for page_columns in columns.chunk_by(|a, b| a.page == b.page) {
                let page = self.page(Quad { level, row: page_rows[0].page, col: page_columns[0].page })?;
                for row in page_rows {
                    for column in page_columns {
                        let sample = IVec2::new(column.sample, row.sample);
                        let fraction = Vec2::new(column.fraction, row.fraction);
                        values[row.index * columns.len() + column.index] = pick(&page, sample, fraction);
                    }
                }
            }
        }
        Ok(values)
    }

    /// The rounded heights on a lattice.
    pub fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        self.gather(lattice, |page, sample, fraction| (page.height(sample, fraction) + 0.5) as i16)
    }

    /// For each place of a lattice, whether the nearest sample is ground and not a hole.
    pub fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.gather(lattice, |page, sample, fraction| {
            page.kinds.nearest(sample + (fraction + 0.5).as_ivec2()) != SampleKind::Hole
        })
    }

    /// Assigns the lattice's columns (axis 0) or rows (axis 1) to as few pages of a level as will hold them.
    fn lines_along(&self, axis: usize, lattice: Lattice, level: u32) -> Vec<LatticeLine> {
        let shift = self.root_shift - level;
        let step = 1 << shift;
        let last_sample = self.samples_of(level).size() - 1;
        let places = lattice.along(axis, (last_sample << shift) + 1);
        let low_sample = places[0] >> shift;
        let high_sample = (places[places.len() - 1] + step - 1) >> shift;

        let margin = self.margin_of(level);
        // The margins save a page at each end. On a short lattice the two ends may then cross.
        let page_of = |sample: i32| sample.clamp(0, last_sample[axis] - 1) / SIDE;
        let low_page = page_of(low_sample + margin);
        let high_page = page_of(high_sample - margin - 1);
        let first_page = low_page.min(high_page);
        let first_holds_all =
            first_page * SIDE - margin <= low_sample && high_sample <= (first_page + 1) * SIDE + margin;
        let last_page = if first_holds_all { first_page } else { low_page.max(high_page) };

        let line = |(index, place): (usize, i32)| {
            let sample = place >> shift;
            let page = (sample / SIDE).clamp(first_page, last_page) as u32;
            LatticeLine { index, page, sample, fraction: (place % step) as f32 / step as f32 }
        };
        places.into_iter().enumerate().map(line).collect()
    }

    fn page(&self, quad: Quad) -> Result<Arc<DraftPage>> {
        self.cache.get(quad, || self.read_page(quad).map(Arc::new), |page| page.bytes())
    }

    fn read_page(&self, quad: Quad) -> Result<DraftPage> {
        let _span = tracing::info_span!("read page").entered();
        let values = self.read_values(quad)?;
        // A placeholder is too rough to say what a void is. It is filled from only by a page that has nothing else.
        let is_parent_real = quad.level > self.placeholder_levels;
        let has_no_data = || values.values.iter().all(|value| value.is_nan());
        let needs_parent = quad.level > 0 && values.has_voids() && (is_parent_real || has_no_data());
        let parent = if needs_parent { Some(self.page(quad.ancestor(quad.level - 1))?) } else { None };
        let builder = PageBuilder {
            values: &values,
            shift: self.root_shift - quad.level,
            policy: &self.dem.policy,
            quantizer: &self.plan.quantizer,
            parent: parent.as_deref(),
            parent_shows_large_voids: is_parent_real,
        };
        Ok(builder.build())
    }

    /// The DEM's values for a page, with their voids.
    fn read_values(&self, quad: Quad) -> Result<Window<f32>> {
        let samples = self.samples_of(quad.level);
        let rect = self.rect_of(quad);
        if quad.level >= self.placeholder_levels {
            return samples.read(rect);
        }
        let to_copy = f64::from(samples.step) / f64::from(1 << self.copy.shift);
        let last_in_copy = (self.copy.samples.rect.end - 1).as_dvec2();
        let positions = Window::from_fn(rect, |place| (place.as_dvec2() * to_copy).min(last_in_copy));
        resample(&self.copy.samples, identity, &positions, 0.0)
    }

    /// The whole map at the coarseness of a level.
    fn samples_of(&self, level: u32) -> Strided<'_, f32> {
        Strided { raster: &*self.dem.heights, step: 1 << (self.root_shift - level), first: 0 }
    }

    /// The samples that a page of a level has beyond each side of its node.
    fn margin_of(&self, level: u32) -> i32 {
        (MARGIN_SQUARES >> (self.root_shift - level)).max(LEAST_MARGIN)
    }

    /// The samples of its level that a page holds.
    fn rect_of(&self, quad: Quad) -> Rect {
        let corner = UVec2::new(quad.col, quad.row).as_ivec2() * SIDE;
        Rect::new(corner, IVec2::splat(SIDE + 1))
            .grown(self.margin_of(quad.level))
            .intersection(self.samples_of(quad.level).bounds())
    }

    /// The cost of reading the page of a level that lies at the middle of the map.
    fn cost_of_page(&self, level: u32) -> u64 {
        let squares_per_page = (SIDE as u32) << (self.root_shift - level);
        let middle = self.plan.manifest.extent / 2 / squares_per_page;
        let rect = self.rect_of(Quad { level, row: middle.y, col: middle.x });
        self.dem.heights.cost(self.samples_of(level).lattice(rect))
    }
}
