//! GDAL's virtual rasters: mosaics and stacks of bands, made of local files.

use super::input::{Input, Opened};
use super::pixel::{ColorModel, Convert, PixelFormat};
use super::sample::Sample;
use crate::map::grid::Lattice;
use crate::source::context::{Context, Progress, Resources};
use crate::source::georef::sidecar::{describe_dataset, parse_number};
use crate::source::raster::strided::part_on;
use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, text, xml};
use glam::{DVec2, IVec2};
use roxmltree::Node;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// A VRT may name VRTs, but those may not.
pub const DEEPEST: u32 = 2;
const MOST_BANDS: usize = 64;
/// A large one may have only so many samples for each that its files hold.
const MOST_GROWTH: f64 = 256.0;

/// A file is read coarsely at no more than this many samples, each way, for one of the mosaic's.
const MOST_OVERSAMPLING: u32 = 16;
/// What opening a file counts for, in samples unpacked.
const OPENING_COST: u64 = 1 << 19;

/// Opens one band of a file.
type OpenBand = Arc<dyn Fn(&Path, usize, &Context) -> Result<HeightRaster> + Send + Sync>;

/// One band of a file, which need not be opened until some of it is wanted.
struct Band {
    path: PathBuf,
    number: usize,
    raster: OnceLock<HeightRaster>,
    open: OpenBand,
    resources: Arc<Resources>,
}

impl Band {
    fn opened(&self, context: &Context) -> Result<&HeightRaster> {
        if let Some(raster) = self.raster.get() {
            return Ok(raster);
        }
        // Opening uses rayon, so no lock may be held. At worst two threads do it.
        let raster = (self.open)(&self.path, self.number, context)?;
        Ok(self.raster.get_or_init(|| raster))
    }

    fn raster(&self) -> Result<&HeightRaster> {
        self.raster
            .get()
            .map_or_else(|| self.opened(&Context::with_resources(&Progress::default(), &self.resources)), Ok)
    }
}

/// A rectangle of one band of a file, and where it goes.
struct Source {
    band: Arc<Band>,
    /// The corner and the size, in the file and in the mosaic.
    from: [DVec2; 2],
    to: [DVec2; 2],
    no_data: Option<f32>,
    scale: f32,
    offset: f32,
}

fn bounded(point: DVec2) -> IVec2 {
    point.round().clamp(DVec2::splat(-1e9), DVec2::splat(1e9)).as_ivec2()
}

impl Source {
    fn target(&self) -> Rect {
        Rect { min: bounded(self.to[0]), end: bounded(self.to[0] + self.to[1]) }
    }

    /// The file's sample for one of the mosaic's. It is the nearest, as in GDAL.
    fn origin(&self, place: IVec2) -> IVec2 {
        bounded((self.from[0] + (place.as_dvec2() + 0.5 - self.to[0]) * self.from[1] / self.to[1]).floor())
    }

    fn put(&self, value: f32, into: &mut f32) {
        if !value.is_nan() && Some(value) != self.no_data {
            *into = value * self.scale + self.offset;
        }
    }

    fn paint(&self, plane: &mut Window<f32>) -> Result<()> {
        let part = self.target().intersection(plane.rect);
        let Some(raster) = (part.area() > 0).then(|| self.band.raster()).transpose()? else { return Ok(()) };
        let window =
            Rect { min: self.origin(part.min), end: self.origin(part.end - 1) + 1 }.intersection(raster.bounds());
        if window.area() > 0 {
            let values = raster.read(window)?;
            for (place, at) in
                part.places().map(|place| (place, self.origin(place))).filter(|(_, at)| window.contains(*at))
            {
                self.put(values[at], &mut plane[place]);
            }
        }
        Ok(())
    }

    /// The indices of a lattice over a mosaic of `size` that fall on it, and a lattice in the file that serves for them.
    fn part_of(&self, lattice: Lattice, size: IVec2) -> Option<(Rect, Lattice)> {
        let indices = part_on(lattice, size, self.target())?.indices;
        let [origin, last] =
            [indices.min, indices.end - 1].map(|index| self.origin(lattice.origin + index * lattice.step as i32));
        let step = (f64::from(lattice.step) * (self.from[1] / self.to[1]).min_element()).clamp(1.0, 1e6) as u32;
        let count = ((last - origin).as_uvec2() / step + 1).min(MOST_OVERSAMPLING * lattice.count);
        Some((indices, Lattice { origin, step, count }))
    }

    fn paint_coarsely(&self, lattice: Lattice, size: IVec2, plane: &mut Window<f32>) -> Result<()> {
        let Some((indices, own)) = self.part_of(lattice, size) else { return Ok(()) };
        let raster = self.band.raster()?;
        let (values, step) = (raster.sample(own)?, own.step as i32);
        for index in indices.places() {
            let place = lattice.origin + index * lattice.step as i32;
            if raster.bounds().contains(self.origin(place.clamp(IVec2::ZERO, size - 1))) {
                self.put(values.nearest((self.origin(place) - own.origin + step / 2) / step), &mut plane[index]);
            }
        }
        Ok(())
    }
}

struct Virtual<C> {
    path: PathBuf,
    size: IVec2,
    /// In each band, later sources cover earlier ones.
    bands: Vec<Vec<Source>>,
    format: PixelFormat,
    convert: C,
}

impl<C: Convert> Virtual<C> {
    fn painted(&self, rect: Rect, paint: impl Fn(&Source, &mut Window<f32>) -> Result<()>) -> Result<Window<C::Value>> {
        let (mut pixels, mut values) = (vec![0.0; rect.area() * self.bands.len()], Vec::with_capacity(rect.area()));
        for (band, sources) in self.bands.iter().enumerate() {
            let mut plane = Window::filled(rect, f32::NAN);
            sources.iter().try_for_each(|source| paint(source, &mut plane))?;
            pixels[band..].iter_mut().step_by(self.bands.len()).zip(plane.values).for_each(|(to, from)| *to = from);
        }
        self.convert.convert(&self.format, &pixels, &mut values).in_file(&self.path)?;
        Ok(Window { rect, values })
    }
}

impl<C: Convert> Raster<C::Value> for Virtual<C> {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        self.painted(rect, Source::paint)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        self.painted(Rect::of_size(lattice.count.as_ivec2()), |source, plane| {
            source.paint_coarsely(lattice, self.size, plane)
        })
    }

    /// The first file is always open, and the others are taken to be like it.
    fn cost(&self, lattice: Lattice) -> u64 {
        let sources = || self.bands.iter().flatten();
        let Some(first) = sources().next().and_then(|source| source.band.raster.get()) else { return 0 };
        sources()
            .filter_map(|source| source.part_of(lattice, self.size))
            .map(|(_, own)| OPENING_COST + first.cost(own))
            .sum()
    }
}

pub fn open<C: Convert>(
    input: &Input,
    convert: C,
    open_band: impl Fn(&Path, usize, &Context) -> Result<HeightRaster> + Send + Sync + 'static,
) -> Result<Opened<C::Value>> {
    let text = text::read(input.path, limits::SMALL_TEXT)?;
    let document = xml::parse(&text).in_file(input.path)?;
    let root = document.root_element();
    let is_computed = |node: &Node| {
        node.attribute("subClass").is_some_and(|class| class != "VRTSourcedRasterBand")
            || ["LUT", "Exponent", "KernelFilteredSource", "ColorTable"].contains(&node.tag_name().name())
    };
    if document.descendants().any(|node| is_computed(&node)) {
        return Err(
            input.fault("it warps or computes its values, and only mosaics are read; convert it with gdal_translate")
        );
    }
    let side = |name| {
        root.attribute(name)
            .and_then(|text| text.trim().parse().ok())
            .ok_or_else(|| input.fault(format!("it has no {name}")))
    };
    let size = input.claimed_size(side("rasterXSize")?, side("rasterYSize")?, f64::INFINITY)?;
    let nodes: Vec<_> = xml::children(root, "VRTRasterBand").collect();
    if !(1..=MOST_BANDS).contains(&nodes.len()) {
        return Err(input.fault(format!("it has {} bands; it needs 1 to {MOST_BANDS}", nodes.len())));
    }
    let (mut named, mut held, resources) = (HashMap::new(), 0.0, &input.context.resources);
    let open: OpenBand = Arc::new(open_band);
    let mut source = |node: Node| -> Result<Source> {
        let number =
            |name| xml::text_of(node, name).map(|text| parse_number(text, name)).transpose().in_file(input.path);
        let key: (PathBuf, usize) = (
            source_path(input.path, node).in_file(input.path)?,
            (number("SourceBand")?.unwrap_or(1.0) as u16).saturating_sub(1).into(),
        );
        let [from, to] = ["SrcRect", "DstRect"].map(|name| xml::children(node, name).next().map(rectangle).transpose());
        let (from, to, is_new) = (from.in_file(input.path)?, to.in_file(input.path)?, !named.contains_key(&key));
        let waits = resources.policy.open_sources_on_demand && !named.is_empty();
        let band = Arc::clone(named.entry(key).or_insert_with_key(|(path, number)| {
            let (open, resources) = (Arc::clone(&open), Arc::clone(resources));
            Arc::new(Band { path: path.clone(), number: *number, raster: OnceLock::new(), open, resources })
        }));
        let whole = match from.filter(|_| waits && to.is_some()) {
            Some(from) => from,
            None => {
                files::open(&band.path)
                    .map_err(|fault| input.fault(format!("it names a file that cannot be opened: {fault}")))?;
                [DVec2::ZERO, band.opened(input.context)?.size().as_dvec2()]
            }
        };
        held += if is_new { whole[1].element_product() } else { 0.0 };
        let (from, to) = (from.unwrap_or(whole), to.unwrap_or(whole));
        let (scale, offset) =
            (number("ScaleRatio")?.unwrap_or(1.0) as f32, number("ScaleOffset")?.unwrap_or(0.0) as f32);
        Ok(Source { band, from, to, no_data: number("NODATA")?.map(|mark| mark as f32), scale, offset })
    };
    let bands = nodes
        .iter()
        .map(|band| band.children().filter(is_source).map(&mut source).collect())
        .collect::<Result<Vec<_>>>()?;
    if size.as_dvec2().element_product() > (MOST_GROWTH * held).max(f64::from(1 << 20)) {
        return Err(input.fault(format!("it claims {} by {} samples, and its files hold only {held}", size.x, size.y)));
    }
    let description = input.describe(describe_dataset(input.path, root, Some(nodes[0]), input.context));
    let sample = match nodes[0].attribute("dataType") {
        Some("Byte") | None => Sample::U8,
        Some("UInt16") => Sample::U16,
        Some(_) => Sample::F32,
    };
    let mut format = PixelFormat::interleaved(bands.len(), sample, description.no_data);
    let labelled = |name: &str| {
        nodes
            .iter()
            .position(|&band| xml::text_of(band, "ColorInterp").is_some_and(|own| own.eq_ignore_ascii_case(name)))
    };
    let [rgb @ .., alpha] = ["red", "green", "blue", "alpha"].map(labelled);
    format.alpha = alpha;
    match rgb {
        [Some(red), Some(green), Some(blue)] => format.rgb = [red, green, blue],
        _ if bands.len() >= 3 && sample != Sample::U8 => format.model = ColorModel::Stack,
        _ => {}
    }
    format.warn_of_unused_bands::<C>(input.path, input.context);
    let is_image = description.transform.is_none() && format.white.is_some();
    Ok(Opened {
        raster: Box::new(Virtual { path: input.path.to_owned(), size, bands, format, convert }),
        description,
        is_image,
    })
}

fn is_source(node: &Node) -> bool {
    node.tag_name().name().ends_with("Source")
}

fn rectangle(node: Node) -> Result<[DVec2; 2], String> {
    let number = |name| node.attribute(name).and_then(|text| text.trim().parse().ok()).unwrap_or(f64::NAN);
    let [corner, size] = [["xOff", "yOff"], ["xSize", "ySize"]].map(|names| DVec2::from(names.map(number)));
    let is_sound = corner.is_finite() && size.is_finite() && size.min_element() > 0.0;
    is_sound.then_some([corner, size]).ok_or_else(|| format!("a {} needs an offset and a size", node.tag_name().name()))
}

fn source_path(vrt: &Path, source: Node) -> Result<PathBuf, String> {
    let name = xml::text_of(source, "SourceFilename").ok_or("a source has no SourceFilename")?.replace('\\', "/");
    if name.starts_with("/vsi") || name.starts_with("//") || name.contains("://") {
        return Err(format!(
            "it names {}, which is not a plain local file",
            name.split('?').next().unwrap_or_default()
        ));
    }
    let is_relative = xml::children(source, "SourceFilename").any(|node| node.attribute("relativeToVRT") == Some("1"));
    // A mosaic that was moved with its tiles still has their old paths.
    let beside = |name: &str| files::parent(vrt).join(name);
    let places = [
        if is_relative { beside(&name) } else { name.as_str().into() },
        beside(&name),
        beside(name.rsplit('/').next().unwrap_or_default()),
    ];
    Ok(places.iter().find(|path| path.is_file()).unwrap_or(&places[0]).clone())
}

/// The files that a VRT names, as far as it can be read.
pub fn sources(vrt: &Path) -> Vec<PathBuf> {
    let text = text::read(vrt, limits::SMALL_TEXT).unwrap_or_default();
    let Ok(document) = xml::parse(&text) else { return Vec::new() };
    let mut paths: Vec<_> =
        document.descendants().filter(is_source).filter_map(|node| source_path(vrt, node).ok()).collect();
    paths.sort();
    paths.dedup();
    paths
}
