//! Gridded XYZ: a line for each sample, in any order. The file is read twice, first to find the grid.

use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat};
use super::sample::Sample;
use super::words::Words;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;
use crate::support::{limits, text};
use glam::DVec2;
use rustc_hash::FxHashSet;

const NAMES: [&[&str]; 3] = [
    &["x", "e", "lon", "long", "lng", "longitude", "east", "easting", "rechtswert", "ost"],
    &["y", "n", "lat", "latitude", "north", "northing", "hochwert", "nord"],
    &["z", "h", "elev", "elevation", "height", "alt", "altitude", "value", "hoehe", "depth"],
];
const MOST_HEADER_LINES: u64 = 100;
const MOST_COLUMNS: usize = 64;
/// With more places than this for each point, the points are scattered and not a grid with gaps.
const SPARSEST: f64 = 50.0;

/// Whether a file with another extension starts like one: some lines of exactly three numbers.
pub fn is_table(start: &[u8]) -> bool {
    let start = text::decode(start);
    let is_point = |line: &&str| {
        let fields = split(line, has_decimal_commas(line));
        fields.len() == 3 && fields.iter().all(|field| number(field).is_some())
    };
    !start.to_lowercase().contains("nrows") && start.lines().skip(1).take(3).filter(is_point).count() == 3
}

/// Commas are part of the numbers if something else already sets three of them apart.
fn has_decimal_commas(line: &str) -> bool {
    line.split([' ', '\t', ';']).filter(|word| !word.is_empty() && word.trim_matches(',') == *word).count() >= 3
}

fn split(line: &str, has_decimal_commas: bool) -> Vec<&str> {
    let mut is_quoted = false;
    let is_separator = |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && (matches!(c, ' ' | '\t' | ';' | '|') || c == ',' && !has_decimal_commas)
    };
    line.split(is_separator)
        .filter(|field| !field.is_empty())
        .map(|field| field.trim_matches(['"', '\'', ' ']))
        .collect()
}

fn number(field: &str) -> Option<f64> {
    // Where both marks are used, the later is the decimal one.
    let plain = || match (field.rfind(','), field.rfind('.')) {
        (Some(comma), Some(point)) if comma < point => field.replace(',', ""),
        _ => field.replace('.', "").replacen(',', ".", 1),
    };
    field.parse().ok().or_else(|| field.contains(',').then(|| plain().parse().ok())?)
}

/// Calls `take` with each point, and tells whether the header calls the values depths.
fn read_points(input: &Input, mut take: impl FnMut(DVec2, f64) -> Result<(), String>) -> Result<bool> {
    let (mut words, mut line) = (Words::open(input)?, String::new());
    let (mut columns, mut is_depth, mut layout) = (None, false, None);
    while !words.word().is_empty() {
        let at = words.line();
        let fault = |cause: String| input.fault(format!("line {at}: {cause}"));
        line.clear();
        for count in 0.. {
            if words.line() != at || words.word().is_empty() {
                break;
            } else if count > MOST_COLUMNS {
                return Err(fault(format!("it has over {MOST_COLUMNS} columns; XYZ has a line for each sample")));
            }
            line.extend([words.word(), " "]);
            words.advance()?;
        }
        let commas = layout.map_or_else(|| has_decimal_commas(&line), |(commas, _)| commas);
        let fields = split(&line, commas);
        let numbers = fields.iter().filter(|field| number(field).is_some()).count();
        // A damaged first point must not pass for a line of the header.
        if layout.is_none() && numbers == 2 && (fields.len() <= 3 || columns.is_some()) {
            return Err(fault(format!("{:?} has two numbers, and a point needs three", line.trim())));
        }
        if layout.is_none() && numbers < 3 {
            if at > MOST_HEADER_LINES {
                break;
            }
            // A unit, such as (m), may stand as a word of its own.
            let names: Vec<_> = split(&line, false)
                .into_iter()
                .filter(|name| !name.starts_with(['(', '[']))
                .map(str::to_lowercase)
                .collect();
            let has = |name: &String, known: &[&str]| {
                name.split(|c: char| !c.is_alphabetic()).any(|part| known.contains(&part))
            };
            if let [Some(x), Some(y), z] = NAMES.map(|known| names.iter().position(|name| has(name, known))) {
                let z = z.unwrap_or(x.max(y) + 1);
                (columns, is_depth) = (Some([x, y, z]), names.get(z).is_some_and(|name| has(name, &["depth"])));
            }
            continue;
        }
        let (_, count) = *layout.get_or_insert((commas, fields.len()));
        let columns = columns.filter(|columns| columns.iter().all(|&column| column < count)).unwrap_or([0, 1, 2]);
        let [x, y, z] = columns.map(|column| fields.get(column).copied().unwrap_or_default());
        let is_void = ["", "na", "n/a", "null", "*"].iter().any(|mark| z.eq_ignore_ascii_case(mark));
        let fits = fields.len() == count || fields.len() + 1 == count && z.is_empty();
        match (number(x), number(y), number(z).or(is_void.then_some(f64::NAN))) {
            _ if fields.is_empty() => {}
            (Some(x), Some(y), Some(z)) if fits && (x + y).is_finite() => take(DVec2::new(x, y), z).map_err(fault)?,
            _ => return Err(fault(format!("{:?} is not a point like those before it", line.trim()))),
        }
    }
    layout.map(|_| is_depth).ok_or_else(|| input.fault("it has no line of three numbers"))
}

/// Evenly spaced coordinates along one axis.
struct Lattice {
    first: f64,
    step: f64,
    count: u64,
}

impl Lattice {
    /// The one that all of `coordinates` lie on, to the digits that they were written with.
    fn through(coordinates: FxHashSet<u64>) -> Option<Self> {
        let mut all: Vec<_> = coordinates.into_iter().map(f64::from_bits).collect();
        all.sort_by(f64::total_cmp);
        let (first, span) = (*all.first()?, all.last()? - all[0]);
        let mut gaps: Vec<_> = all.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1e-8 * span).collect();
        gaps.sort_by(f64::total_cmp);
        let usual = *gaps.get(gaps.len().saturating_sub(1) / 2)?;
        let steps: f64 = gaps.iter().map(|gap| (gap / usual).round()).sum();
        let step = span / steps;
        let is_on = |&coordinate: &f64| ((coordinate - first) / step + 0.2).fract() < 0.4;
        (steps < 1e9 && all.iter().all(is_on)).then_some(Self { first, step, count: steps as u64 + 1 })
    }

    fn index(&self, coordinate: f64) -> usize {
        (((coordinate - self.first) / self.step).round() as usize).min(self.count as usize - 1)
    }
}

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    const SCATTERED: &str =
        "its points do not lie on a grid of at least 2 by 2; gdal_grid makes one of scattered points";
    let (mut seen, mut points) = ([FxHashSet::default(), FxHashSet::default()], 0.0);
    let is_depth = read_points(input, |place, _| {
        points += 1.0;
        seen[0].insert(place.x.to_bits());
        seen[1].insert(place.y.to_bits());
        if seen[0].len() + seen[1].len() > limits::MAP_SIDE as usize { Err(SCATTERED.into()) } else { Ok(()) }
    })?;
    let [Some(east), Some(north)] = seen.map(Lattice::through) else { return Err(input.fault(SCATTERED)) };
    if east.count as f64 * north.count as f64 > SPARSEST * points {
        return Err(input.fault(SCATTERED));
    }
    let size = input.claimed_size(east.count, north.count, f64::INFINITY)?;
    drop(input.buffer(4 * east.count * north.count)?);
    let mut values = vec![f32::NAN; (east.count * north.count) as usize];
    read_points(input, |place, value| {
        let row = size.y as usize - 1 - north.index(place.y);
        let old = std::mem::replace(&mut values[row * size.x as usize + east.index(place.x)], value as f32);
        if old.is_nan() || old == value as f32 {
            Ok(())
        } else {
            Err(format!("an earlier line gives this place {old}"))
        }
    })?;
    let step = DVec2::new(east.step, north.step);
    let transform = Some(north_up(DVec2::new(east.first, north.first + step.y * f64::from(size.y - 1)), step));
    let mut description = input.describe(Description { transform, ..Description::default() });
    if is_depth && description.unit.is_none() && !values.iter().any(|&value| value < 0.0) {
        input
            .context
            .warn_about(input.path, "its header says depth, so values count down; `height_scale = 1` turns them up");
        description.unit = Some(-1.0);
    }
    let format = PixelFormat::single(Sample::F32, description.no_data);
    Ok(Opened {
        raster: input.decode_whole(size, &format, convert, |_, place| values[place])?,
        description,
        is_image: false,
    })
}
