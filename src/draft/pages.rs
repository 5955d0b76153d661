//! The heights of a draft, read a page at a time. A page is one node's square of samples, at that node's coarseness.

use crate::bake::MapPlan;
use crate::map::grid::Lattice;
use crate::map::quad::Quad;
use crate::options::{BakeOptions, Voids};
use crate::source::dem::Dem;
use crate::source::raster::resample::resample;
use crate::source::raster::strided::{AFFORDABLE_COST, CoarseCopy, DECIMATION_STEP, Strided};
use crate::source::raster::{Raster, Rect, Window};
use crate::source::voids;
use crate::support::error::Result;
use crate::support::sync::Memo;
use glam::{IVec2, UVec2, Vec2};
use std::sync::Arc;

/// Steps between samples along a page.
pub const SIDE: i32 = 256;
/// Samples of its neighbours' that a page has too, so that a tile and its gutter need only the one.
const MARGIN: i32 = 8;
const REMEMBERED_BYTES: usize = 32 << 20;
const SWEEPS: i32 = 4;
/// All that is in view is loaded down to the first level that is no sketch, so that may not have too many nodes.
const MOST_SKETCH_LEVELS: u32 = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum SampleKind {
    Land,
    Lake,
    /// A void that is sea.
    Sea,
    Hole,
}

/// Indexed by the samples of its level. It ends where the map does.
pub struct DraftPage {
    /// In height units, with no voids.
    pub heights: Window<f32>,
    pub kinds: Window<SampleKind>,
}

impl DraftPage {
    /// `part` of the way to the next sample east and south.
    #[inline]
    pub fn height(&self, sample: IVec2, part: Vec2) -> f32 {
        if part == Vec2::ZERO {
            return self.heights.nearest(sample);
        }
        let row =
            |west: IVec2| self.heights.nearest(west) * (1.0 - part.x) + self.heights.nearest(west + IVec2::X) * part.x;
        row(sample) * (1.0 - part.y) + row(sample + IVec2::Y) * part.y
    }
}

pub struct Pages {
    pub dem: Dem,
    pub plan: MapPlan,
    pub copy: CoarseCopy<f32>,
    /// The root's samples are two to this power grid squares apart.
    pub root_shift: u32,
    /// Pages above this level are stretched from the copy, since reading one would take too long.
    pub sketch_levels: u32,
    /// The height given to every void, if there is one.
    void_height: Option<f32>,
    /// The copy does not say which voids are large, so each page goes by its parent.
    judges_voids: bool,
    recent: Memo<Quad, Arc<DraftPage>>,
}

/// How many levels at the top of a tree should be sketches, given the effort of a node of each.
pub fn sketch_levels(root_shift: u32, effort: impl Fn(u32) -> u64) -> u32 {
    // Going finer pays while blocks are unpacked only once for all levels, or while it saves most of the work. On
    // strips it does not.
    let pays = |level| root_shift - level > DECIMATION_STEP.ilog2() || 5 * effort(level + 1) <= 2 * effort(level);
    let most = MOST_SKETCH_LEVELS.min(root_shift);
    (0..most).find(|&level| effort(level) <= AFFORDABLE_COST || !pays(level)).unwrap_or(most)
}

impl Pages {
    pub fn new(dem: Dem, plan: MapPlan, copy: CoarseCopy<f32>, options: &BakeOptions) -> Self {
        let root_shift = (plan.manifest.extent.max_element().div_ceil(SIDE as u32)).next_power_of_two().ilog2();
        let void_height = options.void_elevation.map(|metres| plan.exact_height(dem.units.value(metres)));
        let (judges_voids, recent) = (copy.is_sparse && options.voids == Voids::Auto, Memo::new(REMEMBERED_BYTES));
        let mut this = Self { dem, plan, copy, root_shift, sketch_levels: 0, void_height, judges_voids, recent };
        if this.copy.is_sparse {
            this.sketch_levels = sketch_levels(root_shift, |level| {
                let middle = this.plan.manifest.extent / 2 / ((SIDE as u32) << (root_shift - level));
                let quad = Quad { level, row: middle.y, col: middle.x };
                this.dem.heights.cost(this.level(level).lattice(this.rect(quad)))
            });
        }
        this
    }

    fn level(&self, level: u32) -> Strided<'_, f32> {
        Strided { raster: &*self.dem.heights, step: 1 << (self.root_shift - level), first: 0 }
    }

    fn rect(&self, quad: Quad) -> Rect {
        let corner = UVec2::new(quad.col, quad.row).as_ivec2() * SIDE;
        Rect::new(corner, IVec2::splat(SIDE + 1)).grown(MARGIN).intersection(self.level(quad.level).bounds())
    }

    fn values(&self, quad: Quad) -> Result<Window<f32>> {
        let (level, rect) = (self.level(quad.level), self.rect(quad));
        if quad.level >= self.sketch_levels {
            return level.read(rect);
        }
        let (scale, last) =
            (f64::from(level.step) / f64::from(1 << self.copy.shift), (self.copy.samples.rect.end - 1).as_dvec2());
        resample(
            &self.copy.samples,
            |value| value,
            &Window::from_fn(rect, |place| (place.as_dvec2() * scale).min(last)),
            0.0,
        )
    }

    fn read(&self, quad: Quad) -> Result<DraftPage> {
        let _span = tracing::info_span!("read page").entered();
        let (values, shift, cover) = (self.values(quad)?, self.root_shift - quad.level, &self.dem.cover);
        let mut heights = values.map(|value| self.plan.exact_height(value));
        // A sketch is too rough to say what its voids are, or to fill them from.
        let needs_parent = values.has_voids()
            && (quad.level > self.sketch_levels || quad.level > 0 && values.values.iter().all(|value| value.is_nan()));
        let parent = needs_parent.then(|| self.page(quad.ancestor(quad.level - 1))).transpose()?;
        let is_small = |place: IVec2| {
            let parent = parent.as_ref().filter(|_| self.judges_voids && quad.level > self.sketch_levels);
            let round = Rect::new(place >> 1, IVec2::splat(2));
            parent.is_some_and(|parent| {
                round.places().all(|near| matches!(parent.kinds.nearest(near), SampleKind::Land | SampleKind::Lake))
            })
        };
        let kinds = Window::from_fn(values.rect, |place| {
            match values[place].is_nan().then(|| cover.voids_at(place << shift)) {
                Some(Voids::Hole) if !is_small(place) => SampleKind::Hole,
                Some(Voids::Sea) if !is_small(place) => SampleKind::Sea,
                _ if cover.is_water(place << shift, values[place]) => SampleKind::Lake,
                _ => SampleKind::Land,
            }
        });
        if values.has_voids() {
            let sea = self.plan.exact_height(self.dem.units.value(0.0));
            for (height, &kind) in heights.values.iter_mut().zip(&kinds.values).filter(|(height, _)| height.is_nan()) {
                *height = self.void_height.or((kind == SampleKind::Sea).then_some(sea)).unwrap_or(f32::NAN);
            }
            match parent {
                Some(parent) => voids::fill_and_smooth(&mut heights, SWEEPS, |place| {
                    parent.height(place >> 1, (place & 1).as_vec2() / 2.0)
                }),
                None => heights = filled(heights, self.plan.exact_height(self.dem.range[0])),
            }
        }
        Ok(DraftPage { heights, kinds })
    }

    fn page(&self, quad: Quad) -> Result<Arc<DraftPage>> {
        self.recent.get(quad, || self.read(quad).map(Arc::new), |page| 5 * page.heights.values.len())
    }

    /// A value for each sample of a lattice, row by row, from the finest pages that are no finer than it. `pick` is
    /// given a page, a sample of that, and how far the place is toward the next. Places off the map repeat its edge.
    pub fn gather<T: Copy + Default>(
        &self,
        lattice: Lattice,
        pick: impl Fn(&DraftPage, IVec2, Vec2) -> T,
    ) -> Result<Vec<T>> {
        let shift = lattice.step.next_power_of_two().ilog2().min(self.root_shift);
        let (level, last) = (self.root_shift - shift, self.level(self.root_shift - shift).size() - 1);
        let [columns, rows] = [0, 1].map(|axis| {
            let places = lattice.along(axis, (last << shift) + 1);
            let (low, high) = (places[0] >> shift, (places[places.len() - 1] + (1 << shift) - 1) >> shift);
            // The margins save a page at each end.
            let [first, end] = [low + MARGIN, high - MARGIN - 1].map(|sample| sample.clamp(0, last[axis] - 1) / SIDE);
            let (first, end) = (first.min(end), first.max(end));
            let is_in_one = first * SIDE - MARGIN <= low && high <= (first + 1) * SIDE + MARGIN;
            let page = move |sample: i32| if is_in_one { first } else { (sample / SIDE).clamp(first, end) } as u32;
            let split = |(n, at): (usize, i32)| {
                (n, page(at >> shift), at >> shift, (at % (1 << shift)) as f32 / (1 << shift) as f32)
            };
            places.into_iter().enumerate().map(split).collect::<Vec<_>>()
        });
        let mut values = vec![T::default(); columns.len() * rows.len()];
        for rows in rows.chunk_by(|a, b| a.1 == b.1) {
            for some in columns.chunk_by(|a, b| a.1 == b.1) {
                let page = self.page(Quad { level, row: rows[0].1, col: some[0].1 })?;
                for &(row, _, y, down) in rows {
                    for &(col, _, x, across) in some {
                        values[row * columns.len() + col] = pick(&page, IVec2::new(x, y), Vec2::new(across, down));
                    }
                }
            }
        }
        Ok(values)
    }

    pub fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        self.gather(lattice, |page, sample, part| (page.height(sample, part) + 0.5) as i16)
    }

    pub fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.gather(lattice, |page, sample, part| {
            page.kinds.nearest(sample + (part + 0.5).as_ivec2()) != SampleKind::Hole
        })
    }
}

/// From its own heights, or else level at `lowest`.
fn filled(heights: Window<f32>, lowest: f32) -> Window<f32> {
    // Halving ends in one sample only from the origin.
    let (rect, mut moved) = (heights.rect, Window { rect: Rect::of_size(heights.rect.size()), ..heights });
    voids::fill_whole(&mut moved);
    Window { rect, ..moved.map_in_place(|height| if height.is_nan() { lowest } else { height }) }
}
