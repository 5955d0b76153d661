//! GDAL's virtual rasters: mosaics and stacks of bands, made of local files.
//!
//! ```xml
//! <VRTDataset rasterXSize="20" rasterYSize="9">
//!   <SRS>..</SRS> <GeoTransform>..</GeoTransform>
//!   <VRTRasterBand dataType="Float32">
//!     <ComplexSource>
//!       <SourceFilename relativeToVRT="1">west.tif</SourceFilename> <SourceBand>1</SourceBand>
//!       <SrcRect xOff="0" yOff="0" xSize="10" ySize="9"/> <DstRect xOff="0" yOff="0" xSize="10" ySize="9"/>
//!     </ComplexSource>
//!   </VRTRasterBand>
//! </VRTDataset>
//! ```
//!
//! Each band lists sources, and a source puts a rectangle of one band of a file in a rectangle of the VRT. Later
//! sources cover earlier ones. A VRT that warps or computes its values is refused.
//!
//! `element` reads the sources from the XML. `file` opens each file once, for all the bands that the VRT takes from
//! it. `layer` joins the sources that differ only in their bands, so that one read of the file serves them all.

mod element;
mod file;
mod layer;

pub use element::source_paths;
pub use file::OpenBands;

use super::bands::BandWindow;
use super::convert::Convert;
use super::input::{Input, MOST_BANDS, Opened};
use super::pixel::{BandLabels, PixelFormat};
use super::sample::Sample;
use crate::map::grid::Lattice;
use crate::source::georef::sidecar::describe_dataset;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, text, xml};
use element::{SourceElement, SourceWindow};
use file::{FileBand, SourceFiles};
use glam::{DVec2, IVec2};
use layer::{PlacedSource, VrtLayer};
use roxmltree::Node;
use std::collections::HashSet;
use std::path::PathBuf;

/// A VRT may have only this many samples for each that its files hold, so that a tiny one cannot ask for a huge map.
const MOST_GROWTH: f64 = 256.0;
/// A VRT with no more samples than this is accepted whatever its files hold.
const SMALL_VRT_SAMPLES: f64 = (1 << 20) as f64;
/// What opening a file counts for in the cost of a read, in samples decoded.
const OPENING_COST: u64 = 1 << 19;

pub fn open<C: Convert>(input: &Input, convert: C, open_bands: OpenBands) -> Result<Opened<C::Value>> {
    let text = text::read(input.path, limits::SMALL_TEXT)?;
    let document = xml::parse(&text).in_file(input.path)?;
    let dataset = document.root_element();
    if document.descendants().any(computes_values) {
        let cause = "it warps or computes its values, and only mosaics are read; convert it with gdal_translate";
        return Err(input.fault(cause));
    }
    let size = dataset_size(input, dataset)?;
    let bands: Vec<_> = xml::children(dataset, "VRTRasterBand").collect();
    if !(1..=MOST_BANDS).contains(&bands.len()) {
        return Err(input.fault(format!("it has {} bands; it needs 1 to {MOST_BANDS}", bands.len())));
    }
    let layers = open_layers(input, &bands, size, &open_bands)?;

    let description = input.with_sidecars(describe_dataset(input.path, dataset, Some(bands[0]), input.context));
    let format = pixel_format(&bands, description.no_data);
    input.warn_of_unused_bands::<C>(&format);
    let is_image = description.transform.is_none() && format.white.is_some();
    let raster = Box::new(VrtRaster { path: input.path.to_owned(), size, layers, format, convert });
    Ok(Opened { raster, description, is_image })
}

/// Whether an element asks for more than copying, scaling and offsetting.
fn computes_values(node: Node) -> bool {
    let is_special_class = node.attribute("subClass").is_some_and(|class| class != "VRTSourcedRasterBand");
    is_special_class || ["LUT", "Exponent", "KernelFilteredSource", "ColorTable"].contains(&node.tag_name().name())
}

fn dataset_size(input: &Input, dataset: Node) -> Result<IVec2> {
    let side = |name: &str| {
        let samples = dataset.attribute(name).and_then(|text| text.trim().parse().ok());
        samples.ok_or_else(|| input.fault(format!("it has no {name}")))
    };
    input.claimed_size(side("rasterXSize")?, side("rasterYSize")?, f64::INFINITY)
}

/// Describes the VRT's pixels from its band elements. The first band's type stands for all.
fn pixel_format(bands: &[Node], no_data: Option<f64>) -> PixelFormat {
    let sample = match bands[0].attribute("dataType") {
        Some("Byte") | None => Sample::U8,
        Some("UInt16") => Sample::U16,
        Some(_) => Sample::F32,
    };
    let band_labelled = |name: &str| {
        let is_labelled =
            |&band: &Node| xml::text_of(band, "ColorInterp").is_some_and(|own| own.eq_ignore_ascii_case(name));
        bands.iter().position(is_labelled)
    };
    let rgb = match ["red", "green", "blue"].map(band_labelled) {
        [Some(red), Some(green), Some(blue)] => Some([red, green, blue]),
        _ => None,
    };
    PixelFormat::from_labels(bands.len(), BandLabels { rgb, alpha: band_labelled("alpha") }, sample.white(), no_data)
}

/// Reads the sources of every band, and opens those of their files that cannot wait.
fn open_layers(input: &Input, bands: &[Node], size: IVec2, open_bands: &OpenBands) -> Result<Vec<VrtLayer>> {
    let mut elements = Vec::new();
    for (band, &node) in bands.iter().enumerate() {
        elements.extend(element::sources_of_band(input.path, node, band).in_file(input.path)?);
    }
    let files = SourceFiles::new(&elements, open_bands, &input.context.resources);

    let mut sources = Vec::new();
    let mut counted_bands = HashSet::new();
    let mut samples_in_files = 0.0;
    for element in &elements {
        let file_band = files.band(&element.path, element.file_band);
        // The first file is always opened, since the cost of reading any is judged by it.
        let may_wait = input.context.policy().open_sources_on_demand && !sources.is_empty();
        let whole_file = match element.from {
            // The part that the source takes stands for the file, whose size is not known until it is opened.
            Some(from) if may_wait && element.to.is_some() => from,
            _ => open_now(input, element, &file_band)?,
        };
        let is_new_band = counted_bands.insert((&element.path, element.file_band));
        if is_new_band {
            samples_in_files += whole_file.size.element_product();
        }
        sources.push(PlacedSource::new(element, file_band, whole_file));
    }

    if size.as_dvec2().element_product() > (MOST_GROWTH * samples_in_files).max(SMALL_VRT_SAMPLES) {
        let claim = format!("it claims {} by {} samples", size.x, size.y);
        return Err(input.fault(format!("{claim}, and its files hold only {samples_in_files}")));
    }
    Ok(layer::join_sources(sources))
}

/// Opens a source's file, unless it is already open, and gives its extent.
fn open_now(input: &Input, element: &SourceElement, file_band: &FileBand) -> Result<SourceWindow> {
    if let Err(fault) = files::open(&element.path) {
        return Err(input.fault(format!("it names a file that cannot be opened: {fault}")));
    }
    let size = file_band.file.open(input.context)?.bounds().size();
    Ok(SourceWindow { corner: DVec2::ZERO, size: size.as_dvec2() })
}

struct VrtRaster<C> {
    path: PathBuf,
    size: IVec2,
    /// Later layers cover earlier ones.
    layers: Vec<VrtLayer>,
    format: PixelFormat,
    convert: C,
}

impl<C: Convert> VrtRaster<C> {
    fn convert(&self, pixels: &BandWindow) -> Result<Window<C::Value>> {
        let mut values = Vec::with_capacity(pixels.rect.area());
        self.convert.convert(&self.format, &pixels.samples, &mut values).in_file(&self.path)?;
        Ok(Window { rect: pixels.rect, values })
    }
}

impl<C: Convert> Raster<C::Value> for VrtRaster<C> {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        let mut pixels = BandWindow::void(rect, self.format.bands);
        for layer in &self.layers {
            layer.paint(&mut pixels)?;
        }
        self.convert(&pixels)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        let mut pixels = BandWindow::void(Rect::of_size(lattice.count.as_ivec2()), self.format.bands);
        for layer in &self.layers {
            layer.paint_lattice(lattice, self.size, &mut pixels)?;
        }
        self.convert(&pixels)
    }

    /// Counts each band of each layer that the lattice meets. The first file is always open, and the others are taken
    /// to be like it.
    fn cost(&self, lattice: Lattice) -> u64 {
        let Some(first_file) = self.layers.first().and_then(|layer| layer.file.raster_if_open()) else { return 0 };
        let mut cost = 0;
        for layer in &self.layers {
            if let Some(part) = layer.part_of_lattice(lattice, self.size) {
                cost += layer.band_count() as u64 * (OPENING_COST + first_file.cost(part.in_file));
            }
        }
        cost
    }
}
