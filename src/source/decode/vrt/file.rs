//! The files that a VRT names. Each is decoded once for all the bands that the VRT takes from it.

use super::element::SourceElement;
use crate::source::context::{Context, Progress, Resources};
use crate::source::decode::bands::{BandRaster, MOST_BANDS_AT_ONCE};
use crate::support::error::Result;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Opens from 1 to [`MOST_BANDS_AT_ONCE`] bands of a file in any format. The bands are counted from 0.
pub type OpenBands = Arc<dyn Fn(&Path, &[usize], &Context) -> Result<Box<dyn BandRaster>> + Send + Sync>;

/// Some bands of a file, which need not be opened until a part of it is read.
pub struct SourceFile {
    path: PathBuf,
    /// The file's band for each slot of the raster's pixels.
    bands: Vec<usize>,
    raster: OnceLock<Box<dyn BandRaster>>,
    open_bands: OpenBands,
    resources: Arc<Resources>,
}

impl SourceFile {
    pub fn raster_if_open(&self) -> Option<&dyn BandRaster> {
        self.raster.get().map(Box::as_ref)
    }

    /// Opens the file unless it is already open. Its notes and warnings go to `context`.
    pub fn open(&self, context: &Context) -> Result<&dyn BandRaster> {
        if let Some(raster) = self.raster_if_open() {
            return Ok(raster);
        }
        // Opening uses rayon, so no lock may be held. At worst two threads do it.
        let raster = (self.open_bands)(&self.path, &self.bands, context)?;
        Ok(self.raster.get_or_init(|| raster).as_ref())
    }

    /// Gives the raster for a read. If the file must be opened first, there is nobody to hear its notes and warnings.
    pub fn raster(&self) -> Result<&dyn BandRaster> {
        match self.raster_if_open() {
            Some(raster) => Ok(raster),
            None => self.open(&Context::with_resources(&Progress::default(), &self.resources)),
        }
    }
}

/// One band of a file.
#[derive(Clone)]
pub struct FileBand {
    pub file: Arc<SourceFile>,
    /// Where the band lies in each pixel of the file's raster.
    pub slot: usize,
}

/// Every band of every file that a VRT's sources take.
pub struct SourceFiles<'a> {
    bands_by_path: HashMap<&'a Path, HashMap<usize, FileBand>>,
}

impl<'a> SourceFiles<'a> {
    /// Finds which bands are wanted of each file. It opens none.
    pub fn new(elements: &'a [SourceElement], open_bands: &OpenBands, resources: &Arc<Resources>) -> Self {
        let mut wanted: HashMap<&Path, BTreeSet<usize>> = HashMap::new();
        for element in elements {
            wanted.entry(&element.path).or_default().insert(element.file_band);
        }

        let mut bands_by_path: HashMap<_, HashMap<_, _>> = HashMap::new();
        for (path, bands) in wanted {
            for bands in Vec::from_iter(bands).chunks(MOST_BANDS_AT_ONCE) {
                let file = Arc::new(SourceFile {
                    path: path.to_owned(),
                    bands: bands.to_vec(),
                    raster: OnceLock::new(),
                    open_bands: Arc::clone(open_bands),
                    resources: Arc::clone(resources),
                });
                for (slot, &band) in bands.iter().enumerate() {
                    bands_by_path.entry(path).or_default().insert(band, FileBand { file: Arc::clone(&file), slot });
                }
            }
        }
        Self { bands_by_path }
    }

    /// Gives a band that one of the sources takes.
    pub fn band(&self, path: &Path, band: usize) -> FileBand {
        self.bands_by_path[path][&band].clone()
    }
}
