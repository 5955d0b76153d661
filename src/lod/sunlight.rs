//! How much of the sun and of the sky each sample of the ground sees.
//!
//! The terrain's shadows come from a line sweep: that of Timonen and Westerholm, "Scalable Height Field
//! Self-Shadowing", 2010, for one direction.
//!
//! Marching from every sample toward the sun would cost the area times the length of a shadow. Instead, parallel *rays*
//! cross the grid once, away from the sun. Each carries one elevation: the top of the shadow that the ground behind it
//! casts. At each step, that sinks at the sun's slope. If the ground is below it, the ground is in shadow. If the
//! ground is above it, the ground is lit, and lifts the shadow to its own elevation. One sweep thus finds shadows of
//! any length, in a time that is linear in the area.
//!
//! The rays advance together, a *line* of the grid at a time. Lines are rows or columns, whichever lie more nearly
//! across the light. Rays are one sample apart, but in general they cross a line between its samples. So the ground is
//! interpolated at each ray, and the results are interpolated back at each sample.
//!
//! The sun is a disc, so each ray carries three shadows: those of the sun's upper edge, its middle and its lower edge.
//! They part as they go, which softens the ends of long shadows.
//!
//! The sky's share comes from [`ambient_occlusion`](super::ambient_occlusion).

use super::ambient_occlusion::sky_shares;
use crate::map::grid::Lattice;
use glam::{BVec3A, DVec2, DVec3, USizeVec2, Vec3A, Vec3Swizzles};

/// The radius in radians of a sun that casts sharp shadows.
pub const SUN_RADIUS: f64 = 0.008;
/// The sun's angle above the horizon is kept between these radians, so that its slope is positive and finite.
const MIN_SUN_ANGLE: f64 = 1e-4;
const MAX_SUN_ANGLE: f64 = 1.57;
/// The top of a shadow that is below any ground.
const NO_SHADOW: f32 = -1e30;
/// The top of a shadow that is above everything, as at night.
const TOTAL_SHADOW: f32 = 1e30;
/// The index of the sun's share in an entry of [`Sunlight::seen`].
const SUN: usize = 0;

/// The sun as the ground sees it.
#[derive(Clone, Copy, PartialEq)]
pub struct SunDisc {
    /// The unit vector toward its middle.
    pub direction: DVec3,
    /// The radians from its middle to its upper and lower edges.
    pub radius: f64,
}

/// The ground that a sweep lights.
#[derive(Clone, Copy)]
pub struct SweptGround<'a> {
    pub lattice: Lattice,
    /// The elevation of each sample in drawn metres, row by row.
    pub elevations: &'a [f32],
    /// Samples that are not solid cast no shadow.
    pub solid: Option<&'a [bool]>,
    /// The metres along a grid square.
    pub spacing: f64,
    /// The metres by which an elevation may be off.
    pub rounding: f64,
}

/// The light on each sample of a lattice.
pub struct Sunlight {
    pub lattice: Lattice,
    /// For each sample, row by row, the share of the sun and the share of the sky that it sees, out of 255.
    pub seen: Vec<[u8; 2]>,
    /// For each sample, the elevation below which the middle of the sun is hidden. It is empty unless it was asked for.
    pub ceiling: Vec<f32>,
}

/// The levels in a full chain of mipmaps over a lattice.
pub fn mip_levels(lattice: Lattice) -> u32 {
    lattice.count.max_element().ilog2() + 1
}

impl Sunlight {
    /// Lights the ground. Rays that come in from outside the lattice take their shadow from `wider`, which is the
    /// ceiling over a larger one.
    pub fn new(ground: SweptGround, sun: SunDisc, wider: Option<&WiderCeiling>, with_ceiling: bool) -> Self {
        let SweptGround { lattice, elevations, solid, spacing, rounding } = ground;
        let sample_spacing = spacing * f64::from(lattice.step);
        let sky = sky_shares(lattice, elevations, sample_spacing as f32, rounding as f32);
        // The mip levels will add a third, and a lattice that is narrow a little more.
        let mut seen = Vec::with_capacity(sky.len() / 3 * 4 + lattice.count.element_sum() as usize);
        seen.extend(sky.into_iter().map(|sky_share| [0, sky_share]));
        let ceiling = if with_ceiling { vec![TOTAL_SHADOW; elevations.len()] } else { Vec::new() };

        let mut light = Self { lattice, seen, ceiling };
        let is_sun_up = sun.direction.y > -sun.radius;
        if is_sun_up {
            let course = Course::new(lattice, sample_spacing, sun);
            Sweep { lattice, course, elevations, solid, wider }.run(&mut light);
        }
        light
    }

    /// Appends each coarser mip level to `seen`.
    pub fn mipmapped(mut self) -> Self {
        let mut finer_start = 0;
        let mut finer_size = self.lattice.count.as_usizevec2();
        for _ in 1..mip_levels(self.lattice) {
            let start = self.seen.len();
            let size = (finer_size / 2).max(USizeVec2::ONE);
            for y in 0..size.y {
                for x in 0..size.x {
                    let texel = mean_of_four(&self.seen[finer_start..], finer_size, 2 * x, 2 * y);
                    self.seen.push(texel);
                }
            }
            finer_start = start;
            finer_size = size;
        }
        self
    }
}

/// The ceiling of a sweep, as it is kept for sweeps of smaller lattices. It has 16 bits a sample, which is finer than
/// a map's heights, and halves the memory.
pub struct WiderCeiling {
    lattice: Lattice,
    /// The elevation of the lowest ground. A ceiling that is no higher shades nothing.
    lowest: f32,
    /// The metres in one unit of `heights`.
    unit: f32,
    /// Each sample's height above `lowest`, rounded down.
    heights: Vec<u16>,
}

impl WiderCeiling {
    /// `light` must have its ceiling, and `lowest` is the drawn elevation of the lowest ground.
    pub fn of(light: &Sunlight, lowest: f32) -> Self {
        let highest = light.ceiling.iter().copied().fold(lowest, f32::max);
        let unit = (highest - lowest) / f32::from(u16::MAX);
        // The conversion saturates, and makes 0 of the NaN that comes of a unit of 0.
        let heights = light.ceiling.iter().map(|ceiling| ((ceiling - lowest) / unit) as u16).collect();
        Self { lattice: light.lattice, lowest, unit, heights }
    }

    /// The ceiling at the sample nearest a place, which is in grid squares from the map's corner.
    fn at(&self, place: DVec2) -> f32 {
        let Lattice { origin, step, count } = self.lattice;
        let sample = ((place - origin.as_dvec2()) / f64::from(step)).round();
        let is_inside = sample.cmpge(DVec2::ZERO).all() && sample.cmplt(count.as_dvec2()).all();
        if !is_inside {
            return NO_SHADOW;
        }
        match self.heights[sample.y as usize * count.x as usize + sample.x as usize] {
            0 => NO_SHADOW,
            height => self.lowest + f32::from(height) * self.unit,
        }
    }
}

/// The rounded mean of the two by two texels from column `x` and row `y` of an image. Its edges are repeated.
fn mean_of_four(image: &[[u8; 2]], size: USizeVec2, x: usize, y: usize) -> [u8; 2] {
    let texel = |x: usize, y: usize| image[y.min(size.y - 1) * size.x + x.min(size.x - 1)];
    let block = [texel(x, y), texel(x + 1, y), texel(x, y + 1), texel(x + 1, y + 1)];
    [0, 1].map(|channel| {
        let sum: u16 = block.iter().map(|texel| u16::from(texel[channel])).sum();
        ((sum + 2) / 4) as u8
    })
}

/// The way that the rays cross a lattice.
struct Course {
    /// The axis on which the lines are numbered: 0 if they are columns, and 1 if they are rows.
    line_axis: usize,
    /// The other axis, on which the samples of a line are numbered.
    sample_axis: usize,
    /// What a step to the next line, and a step to the next sample, add to an index into the lattice.
    line_stride: usize,
    sample_stride: usize,
    /// Whether the rays meet line 0 first, and not last.
    starts_at_first_line: bool,
    /// The samples by which a ray moves sideways from one line to the line with the next higher number.
    drift: f64,
    /// The metres by which the shadows of the sun's upper edge, middle and lower edge sink from line to line.
    drops: Vec3A,
}

impl Course {
    /// `spacing` is the metres between the lattice's samples.
    fn new(lattice: Lattice, spacing: f64, sun: SunDisc) -> Self {
        let away = -sun.direction.xz().normalize_or(DVec2::Y);
        let line_axis = if away.x.abs() > away.y.abs() { 0 } else { 1 };
        let sample_axis = 1 - line_axis;
        let strides = [1, lattice.count.x as usize];

        let metres_between_lines = spacing / away[line_axis].abs();
        let drops = [sun.radius, 0.0, -sun.radius].map(|edge| {
            let angle = (sun.direction.y.asin() + edge).clamp(MIN_SUN_ANGLE, MAX_SUN_ANGLE);
            (metres_between_lines * angle.tan()) as f32
        });
        Self {
            line_axis,
            sample_axis,
            line_stride: strides[line_axis],
            sample_stride: strides[sample_axis],
            starts_at_first_line: away[line_axis] > 0.0,
            drift: away[sample_axis] / away[line_axis],
            drops: Vec3A::from(drops),
        }
    }

    /// The index into the lattice of one sample of a line.
    fn index(&self, line: usize, sample: usize) -> usize {
        line * self.line_stride + sample * self.sample_stride
    }
}

/// What a ray carries from line to line, for the sun's upper edge, middle and lower edge.
#[derive(Clone, Copy)]
struct Ray {
    /// The elevation of the top of each shadow.
    shadow: Vec3A,
    /// Whether the ground at the last line was above each shadow.
    was_lit: BVec3A,
}

/// What a ray finds where it crosses a line.
#[derive(Clone, Copy, Default)]
struct Crossing {
    /// The share of the sun that the ground sees, from 0 to 1.
    sun_share: f32,
    /// The elevation below which the middle of the sun is hidden.
    ceiling: f32,
}

/// One sweep of rays across a lattice.
struct Sweep<'a> {
    lattice: Lattice,
    course: Course,
    elevations: &'a [f32],
    solid: Option<&'a [bool]>,
    wider: Option<&'a WiderCeiling>,
}

impl Sweep<'_> {
    /// Fills in the sun's share and the ceiling of every sample.
    fn run(&self, light: &mut Sunlight) {
        let course = &self.course;
        let line_count = self.lattice.count[course.line_axis] as usize;
        let line_length = self.lattice.count[course.sample_axis] as usize;
        let last_sample = line_length - 1;
        let greatest_shift = self.shift(0).max(self.shift(line_count - 1)).floor();

        // A ray is `None` until it enters the lattice. Each line is crossed by a window of them, which slides with the
        // drift.
        let mut rays: Vec<Option<Ray>> = vec![None; line_length + line_count + 2];
        // This holds one line's elevations, with each end repeated.
        let mut padded_line = vec![0.0; line_length + 2];
        let mut crossings = vec![Crossing::default(); line_length + 1];

        for lines_done in 0..line_count {
            let line = if course.starts_at_first_line { lines_done } else { line_count - 1 - lines_done };
            for (n, elevation) in padded_line.iter_mut().enumerate() {
                *elevation = self.elevations[course.index(line, n.saturating_sub(1).min(last_sample))];
            }

            // Ray `n` of this line's window passes `fraction` of the way from sample `n - 1` to sample `n`.
            let shift = self.shift(line);
            let fraction = shift.rem_euclid(1.0) as f32;
            let first_ray = (greatest_shift - shift.floor()) as usize;
            for (n, (slot, crossing)) in rays[first_ray..].iter_mut().zip(&mut crossings).enumerate() {
                let ground = padded_line[n] + (padded_line[n + 1] - padded_line[n]) * fraction;
                let ray = match *slot {
                    Some(ray) => Ray { shadow: ray.shadow - course.drops, ..ray },
                    None => self.entering_ray(line, n as f64 - 1.0 + f64::from(fraction), ground),
                };
                let is_lit = ray.shadow.cmple(Vec3A::splat(ground));
                // Where a shadow ends between two lines, the ground's clearance above it tells how far between.
                let partly_lit = ((ground - ray.shadow) / course.drops + 0.5).saturate();
                let lit = Vec3A::select(is_lit & ray.was_lit, Vec3A::ONE, partly_lit);
                *crossing = Crossing { sun_share: lit.element_sum() / 3.0, ceiling: ray.shadow.y };

                let nearest_sample = if fraction < 0.5 { n.saturating_sub(1) } else { n };
                let is_solid =
                    self.solid.is_none_or(|solid| solid[course.index(line, nearest_sample.min(last_sample))]);
                let shadow = if is_solid { ray.shadow.max(Vec3A::splat(ground)) } else { ray.shadow };
                *slot = Some(Ray { shadow, was_lit: is_lit });
            }

            // Each sample lies between two rays.
            for (sample, pair) in crossings.windows(2).enumerate() {
                let index = course.index(line, sample);
                let sun_share = pair[0].sun_share * fraction + pair[1].sun_share * (1.0 - fraction);
                light.seen[index][SUN] = (255.0 * sun_share + 0.5) as u8;
                if let Some(ceiling) = light.ceiling.get_mut(index) {
                    *ceiling = pair[0].ceiling * fraction + pair[1].ceiling * (1.0 - fraction);
                }
            }
        }
    }

    /// The samples by which the rays have drifted sideways at a line. This counts from the whole map's corner, so that
    /// shadows stay put when the lattice moves.
    fn shift(&self, line: usize) -> f64 {
        let first_line = f64::from(self.lattice.origin[self.course.line_axis]) / f64::from(self.lattice.step);
        (first_line + line as f64) * self.course.drift
    }

    /// A ray where it enters the lattice, `along_line` samples along a line, over ground of this elevation.
    fn entering_ray(&self, line: usize, along_line: f64, ground: f32) -> Ray {
        let mut in_lattice = DVec2::ZERO;
        in_lattice[self.course.line_axis] = line as f64;
        in_lattice[self.course.sample_axis] = along_line;
        let place = self.lattice.origin.as_dvec2() + in_lattice * f64::from(self.lattice.step);
        let from_outside = self.wider.map_or(NO_SHADOW, |wider| wider.at(place));
        // The shadow starts no lower than just under the ground, unless that may be a hole, which casts none.
        let lowest = if self.solid.is_some() { NO_SHADOW } else { ground - 2.0 * self.course.drops.x };
        Ray { shadow: Vec3A::splat(from_outside.max(lowest)), was_lit: BVec3A::TRUE }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::{IVec2, UVec2};

    /// The samples along each side of the lattice, which are a metre apart.
    const SIDE: u32 = 201;
    const LATTICE: Lattice = Lattice { origin: IVec2::ZERO, step: 1, count: UVec2::splat(SIDE) };

    /// Lights the ground that `elevation_at` describes. The sun's angles are in radians.
    fn light(azimuth: f64, sun_angle: f64, elevation_at: impl Fn(DVec2) -> f64) -> Sunlight {
        let places = (0..SIDE * SIDE).map(|index| UVec2::new(index % SIDE, index / SIDE).as_dvec2());
        let elevations: Vec<_> = places.map(|place| elevation_at(place) as f32).collect();
        let on_plan = DVec2::from_angle(azimuth) * sun_angle.cos();
        let sun = DVec3::new(on_plan.x, sun_angle.sin(), on_plan.y);
        let ground =
            SweptGround { lattice: LATTICE, elevations: &elevations, solid: None, spacing: 1.0, rounding: 0.0 };
        Sunlight::new(ground, SunDisc { direction: sun, radius: SUN_RADIUS }, None, true)
    }

    #[test]
    fn a_shadow_falls_into_a_smaller_lattice_from_a_wider_one() {
        // A wall stands to the west of the smaller lattice, and the sun is behind it.
        let sun_angle: f64 = 0.3;
        let wide = light(std::f64::consts::PI, sun_angle, |place| if place.x < 20.0 { 30.0 } else { 0.0 });
        let lattice = Lattice { origin: IVec2::splat(50), step: 1, count: UVec2::splat(100) };
        let ground = SweptGround { lattice, elevations: &[0.0; 100 * 100], solid: None, spacing: 1.0, rounding: 0.0 };
        let sun = SunDisc { direction: DVec3::new(-sun_angle.cos(), sun_angle.sin(), 0.0), radius: SUN_RADIUS };
        let near = Sunlight::new(ground, sun, Some(&WiderCeiling::of(&wide, 0.0)), false);

        let shadow_end = (19.0 + 30.0 / sun_angle.tan()) as usize - 50;
        let sun_in_middle_row = |column: usize| near.seen[50 * 100 + column][SUN];
        assert_eq!([0, shadow_end - 4, shadow_end + 4].map(sun_in_middle_row), [0, 0, 255]);
        assert!(near.ceiling.is_empty());
    }

    #[test]
    fn a_tower_casts_the_shadow_that_the_sun_gives_from_every_side() {
        let centre = DVec2::splat(100.0);
        let radius = 20.0;
        let height = 30.0;
        let sun_angle: f64 = 0.5;
        let shadow_end = radius + height / sun_angle.tan();
        for azimuth in (0..16).map(|step| f64::from(step) * 0.41) {
            let light = light(azimuth, sun_angle, |place| if place.distance(centre) <= radius { height } else { 0.0 });
            let sun_behind_tower = |distance: f64| {
                let sample = (centre - DVec2::from_angle(azimuth) * distance).round().as_uvec2();
                light.seen[(sample.y * SIDE + sample.x) as usize][SUN]
            };
            let distances = [-25.0, 25.0, shadow_end - 4.5, shadow_end + 2.5];
            assert_eq!(distances.map(sun_behind_tower), [255, 0, 0, 255], "{azimuth}");
        }
    }

    #[test]
    fn ground_that_faces_the_sun_at_all_does_not_shadow_itself() {
        let light = light(0.3, 0.6, |place| 0.5 * place.x + 3.0 * (place.y / 10.0).sin());
        assert!(light.seen.iter().all(|seen| seen[SUN] == 255));
    }
}
