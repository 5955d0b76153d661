//! Chooses the map's grid: squares of true metres that cover every input.
//!
//! The grid keeps the axes of the finest input's coordinates, and scales each to the ground at the map's centre. A tile
//! in degrees thus stays a full rectangle, with no corners to invent. Only a polar cap is given other axes.

use super::cap::{Cap, polar_system};
use super::georeference::{Georef, north_up, step_lengths};
use super::mapping::Mapping;
use crate::source::context::{Context, rounded};
use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::{DAffine2, DVec2, IVec2};
use std::cmp::Ordering;

/// A map may always have this many samples. Beyond that, it may have only [`MAX_GROWTH`] for each sample of its inputs.
/// Otherwise two tiny files, one fine and one coarse, could ask for hours of work.
const ALWAYS_ALLOWED_SAMPLES: f64 = (1 << 24) as f64;
const MAX_GROWTH: f64 = 256.0;
/// The least and the greatest metres between an input's samples.
const MIN_SPACING: f64 = 1e-6;
const MAX_SPACING: f64 = 1e6;
/// A given spacing draws a warning if the georeferencing differs from it by more than this share.
const SPACING_TOLERANCE: f64 = 0.01;
/// Samples count as square if the ratio of their sides is below this.
const SQUARE_RATIO: f64 = 1.001;
/// The grid is at most this many times as fine as the coarser direction of oblong samples.
const MAX_UPSAMPLING: f64 = 3.0;
/// A map draws a warning if distances at its corners are off by more than this share.
const DISTORTION_TOLERANCE: f64 = 0.05;
/// Beyond this latitude, in degrees, a polar stereographic grid is within 5% of true scale.
const POLAR_LATITUDE: f64 = 60.0;
/// Two inputs touch if the gap between their samples is no more than this many steps of each.
const TOUCHING_STEPS: f64 = 1.5;

/// A box of coordinates round the centres of some samples.
#[derive(Clone, Copy)]
struct Bounds {
    low: DVec2,
    high: DVec2,
}

impl Bounds {
    fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

/// How far apart the grid's samples are.
struct Resolution {
    /// The distance along each axis, in the units of the coordinates.
    step: DVec2,
    /// The distance in metres, which is the same along both.
    spacing: f64,
}

/// Where a map's samples lie.
pub struct MapGrid {
    pub georef: Georef,
    /// The metres between samples.
    pub spacing: f64,
}

/// The grid that covers `inputs`. If `given_spacing` is set, the finest input's own samples are kept, and are taken to
/// be that far apart.
pub fn fit(inputs: &[&Georef], given_spacing: Option<f64>, context: &Context) -> Result<MapGrid> {
    let finest = finest_input(inputs)?;
    let mut boxes = inputs.iter().map(|input| bounds_in(input, finest)).collect::<Result<Vec<_>>>()?;
    if let Some(turn) = finest.turn() {
        gather_longitudes(&mut boxes, turn, axis_steps(finest).x);
    }
    check_touching(inputs, &boxes)?;
    let bounds = boxes.iter().copied().fold(boxes[0], Bounds::union);
    if given_spacing.is_none()
        && let Some(cap) = Cap::of(&finest.crs, bounds.low, bounds.high, axis_steps(finest))
    {
        return fit_cap(&cap, inputs, finest, context);
    }

    let metres_per_unit = finest.crs.metres_at((bounds.low + bounds.high) / 2.0);
    let Resolution { step, spacing } = choose_resolution(finest, metres_per_unit, given_spacing, context)?;
    let size = ((bounds.high - bounds.low) / step).round() + 1.0;
    check_size(size, inputs, finest)?;

    if finest.crs.is_named() {
        context.note(format_args!("coordinates: {}", finest.crs.name));
        if !finest.crs.is_known() && given_spacing.is_none() {
            let advice = "its coordinates are taken as true lengths; if they are not, reproject it, as with gdalwarp";
            context.warn_about(&finest.path, format_args!("its projection is not known, so {advice}"));
        }
    }
    warn_of_distortion(finest, bounds, metres_per_unit, context);

    let transform = north_up(DVec2::new(bounds.low.x, bounds.high.y), step);
    let georef = Georef { transform, size: size.as_ivec2(), ..finest.clone() };
    Ok(MapGrid { georef, spacing })
}

/// The grid for a polar cap. Its spacing is that of the finest input's rows.
fn fit_cap(cap: &Cap, inputs: &[&Georef], finest: &Georef, context: &Context) -> Result<MapGrid> {
    let row_metres = axis_steps(finest).y * finest.crs.metres_at(finest.middle()).y;
    let spacing = rounded(row_metres.clamp(MIN_SPACING, MAX_SPACING), 4);
    check_size(DVec2::splat(cap.side(spacing)), inputs, finest)?;
    let grid = cap.grid(finest, spacing);

    let names = format!("{}, put on the polar stereographic grid {}", finest.crs.name, cap.crs.name);
    context.note(format_args!("coordinates: {names} because it goes round a pole"));
    let rim = DVec2::X * cap.radius;
    warn_of_distortion(&grid, Bounds { low: rim, high: rim }, DVec2::ONE, context);
    Ok(MapGrid { georef: grid, spacing })
}

/// Moves boxes by whole turns of longitude so that together they are as narrow as they can be. Boxes that go right round
/// start from the least of their own longitudes. Widths that differ by less than `step` count as equal.
fn gather_longitudes(boxes: &mut [Bounds], turn: f64, step: f64) {
    let moved_east_of = |west: f64, bounds: Bounds| {
        let surplus = DVec2::X * ((bounds.low.x - west + step / 2.0) / turn).floor() * turn;
        Bounds { low: bounds.low - surplus, high: bounds.high - surplus }
    };
    let mut west_edges: Vec<_> = boxes.iter().map(|bounds| bounds.low.x).collect();
    west_edges.sort_by(f64::total_cmp);
    west_edges.dedup();

    let mut best_west = west_edges[0];
    let mut least_width = f64::INFINITY;
    for west in west_edges {
        let width = boxes.iter().map(|&bounds| moved_east_of(west, bounds).high.x - west).fold(0.0, f64::max);
        if width < least_width - step {
            best_west = west;
            least_width = width;
        }
    }
    for bounds in boxes {
        *bounds = moved_east_of(best_west, *bounds);
    }
}

/// The input whose samples cover the least ground. Among inputs that are about as fine, their positions decide, so that
/// the order in which they were given does not.
fn finest_input<'a>(inputs: &[&'a Georef]) -> Result<&'a Georef> {
    let rank = |georef: &Georef| {
        let middle = georef.middle();
        let sample_metres = axis_steps(georef) * georef.crs.metres_at(middle);
        [rounded(sample_metres.element_product(), 2), middle.x, middle.y]
    };
    let finest = inputs.iter().copied().min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal));
    finest.ok_or_else(|| Error::Invalid("no elevation file was given".into()))
}

/// The distance between samples along each axis of the coordinates. A turned raster takes its shorter step for both.
fn axis_steps(georef: &Georef) -> DVec2 {
    let lengths = step_lengths(georef.transform);
    if georef.is_upright() { lengths } else { DVec2::splat(lengths.min_element()) }
}

/// The resolution that suits the finest input. `metres_per_unit` is the scale of its coordinates at the map's centre.
fn choose_resolution(
    finest: &Georef,
    metres_per_unit: DVec2,
    given_spacing: Option<f64>,
    context: &Context,
) -> Result<Resolution> {
    let own_step = axis_steps(finest);
    let metres = own_step * metres_per_unit;
    let finer = metres.min_element();
    let coarser = metres.max_element();
    let is_in_range = finer >= MIN_SPACING && coarser <= MAX_SPACING;
    if !is_in_range {
        let cause = format!("by its georeferencing its samples are {:?} by {:?} m apart", metres.x, metres.y);
        return Err(Error::file(&finest.path, format!("{cause}; the range is {MIN_SPACING:e} to {MAX_SPACING:e}")));
    }

    if let Some(given) = given_spacing {
        if (metres / given - 1.0).abs().max_element() > SPACING_TOLERANCE {
            let east = rounded(metres.x, 4);
            let south = rounded(metres.y, 4);
            let found = format!("its georeferencing puts its samples {east} by {south} m apart");
            context.warn_about(&finest.path, format_args!("{found}, but `spacing` says {given} m"));
        }
        return Ok(Resolution { step: own_step, spacing: given });
    }
    if coarser / finer < SQUARE_RATIO {
        return Ok(Resolution { step: own_step, spacing: rounded(metres.x, 12) });
    }
    // The finer direction keeps its detail, except near a pole, where it has little to keep.
    let spacing = rounded(finer.max(coarser / MAX_UPSAMPLING), 12);
    Ok(Resolution { step: spacing / metres_per_unit, spacing })
}

/// Fails if a grid of `size` samples is beyond the limits, or is out of all proportion to its inputs.
fn check_size(size: DVec2, inputs: &[&Georef], finest: &Georef) -> Result<()> {
    let max_side = limits::MAP_SIDE;
    let max_samples = limits::SAMPLES;
    let is_within_limits = size.max_element() <= f64::from(max_side) && size.element_product() <= max_samples as f64;
    if !is_within_limits {
        let cause = format!("the map would be {} by {} samples", size.x, size.y);
        let advice = format!("the limits are {max_side} a side and {max_samples} in all");
        return Err(Error::file(&finest.path, format!("{cause}; {advice}")));
    }
    let input_samples: f64 = inputs.iter().map(|input| input.size.as_dvec2().element_product()).sum();
    if size.element_product() > (MAX_GROWTH * input_samples).max(ALWAYS_ALLOWED_SAMPLES) {
        let cause = format!("at its spacing, {input_samples} samples would become {} by {}", size.x, size.y);
        return Err(Error::file(&finest.path, format!("{cause}; resample the inputs alike, as with gdalwarp -tr")));
    }
    Ok(())
}

/// Warns if the scale at the map's corners is far from `metres_per_unit`, which is the scale at its centre.
fn warn_of_distortion(finest: &Georef, Bounds { low, high }: Bounds, metres_per_unit: DVec2, context: &Context) {
    let corners = [low, high, DVec2::new(low.x, high.y), DVec2::new(high.x, low.y)];
    let worst = corners.into_iter().map(|corner| finest.crs.distortion(corner, metres_per_unit)).fold(0.0, f64::max);
    if worst <= DISTORTION_TOLERANCE {
        return;
    }
    let mut warning = format!("distances are off by up to {:.0}% toward the map's edges", 100.0 * worst);
    warning += ", since one flat grid cannot hold it at true scale";
    let latitude = finest.crs.degrees_per_unit().map_or(0.0, |degrees| degrees * (low.y + high.y) / 2.0);
    if latitude.abs() >= POLAR_LATITUDE
        && let Some(polar) = polar_system(&finest.crs, latitude)
    {
        let command = format!("gdalwarp -t_srs \"{}\" -r cubic -dstnodata -32768 IN OUT.tif", polar.name);
        warning += &format!("; it is stretched east and west toward the pole, which this mends: {command}");
    }
    context.warn_about(&finest.path, warning);
}

/// The box round an input's samples, in the coordinates of `reference`.
fn bounds_in(input: &Georef, reference: &Georef) -> Result<Bounds> {
    // A mapping leads to the places of a raster. This one's places are coordinates, counted from the reference's
    // middle.
    let middle = reference.middle();
    let target = Georef { transform: DAffine2::from_translation(middle), size: IVec2::ONE, ..reference.clone() };
    let last_place = (input.size - 1).as_dvec2();
    let Some([low, high]) = Mapping::unwrapped(input, &target)?.bounds(DVec2::ZERO, last_place) else {
        return Err(not_touching(input, reference));
    };
    Ok(Bounds { low: low + middle, high: high + middle })
}

/// Fails unless every input can be reached from the first through others that touch. `boxes` has one entry for each.
fn check_touching(inputs: &[&Georef], boxes: &[Bounds]) -> Result<()> {
    let allowance = |input: usize| {
        let steps = (inputs[input].size - 1).max(IVec2::ONE).as_dvec2();
        TOUCHING_STEPS * (boxes[input].high - boxes[input].low) / steps
    };
    let touch = |a: usize, b: usize| {
        let gap = (boxes[a].low - boxes[b].high).max(boxes[b].low - boxes[a].high);
        gap.cmple(allowance(a) + allowance(b)).all()
    };

    let mut pending = vec![0];
    let mut unreached: Vec<_> = (1..inputs.len()).collect();
    while let Some(reached) = pending.pop() {
        let touching = unreached.extract_if(.., |&mut other| touch(reached, other));
        pending.extend(touching);
    }
    match unreached.first() {
        Some(&stray) => Err(not_touching(inputs[stray], inputs[0])),
        None => Ok(()),
    }
}

fn not_touching(input: &Georef, other: &Georef) -> Error {
    let cause = format!(
        "the inputs do not fit together: it does not touch {} or any input joined to that",
        other.path.display()
    );
    Error::file(&input.path, format!("{cause}; add the tiles between them, or bake them apart"))
}
