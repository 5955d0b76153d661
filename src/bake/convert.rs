//! Copies a map that is already baked into either form, a cell at a time and with no loss.

use super::packing::PackedTarget;
use super::publish::{self, MapOutput};
use super::summary::BakeSummary;
use super::threads::{cells_at_once, for_each_on_threads};
use crate::import::work_folder::WorkFolder;
use crate::map::cell_writer::{CellWriter, MapForm};
use crate::map::chunk::Chunk;
use crate::map::files::MapFiles;
use crate::map::packed::assemble::MapPieces;
use crate::map::packed::piece::PieceWriter;
use crate::map::png_io::MaskKind;
use crate::map::quad::{Quad, node_count};
use crate::map::texture_tree::Layer;
use crate::map::{StoredMap, manifest, objects};
use crate::options::BakeOptions;
use crate::source::context::Progress;
use crate::storage::name;
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::lock;
use crate::support::{files, limits};
use rayon::ThreadPool;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The most texels of tiles that are encoded side by side before they are written.
const TEXELS_AT_ONCE: usize = 1 << 22;
/// The name in the work folder of the piece of the named files. Those of the cells are numbers.
const FILES_PIECE: &str = "files";

/// Writes the map at `input` to `output`.
pub fn run(
    input: &Path,
    options: &BakeOptions,
    output: &MapOutput,
    pool: &ThreadPool,
    progress: &Progress,
) -> Result<BakeSummary> {
    if options.shard.is_some() {
        return Err(Error::file(input, "it is already baked, and `shard` divides only a bake of elevations"));
    }
    output.check_replaceable()?;
    let map = StoredMap::open(input)?;
    let work = WorkFolder::beside(&output.target)?;
    let copy = MapCopy { source: &map.files, output, work: &work, progress, found: Mutex::default() };

    let mut warnings = Vec::from_iter(warning_of_unused(options));
    let names = object_files(&map.files, &mut warnings)?;
    copy.write(&names, pool).map_err(|error| output.named_in(&work, error))?;
    Ok(copy.summary(warnings))
}

fn warning_of_unused(options: &BakeOptions) -> Option<String> {
    let mut unused = [options.given_for_shape(), options.given_for_input()].concat();
    unused.retain(|&name| name != "threads");
    unused.extend(options.water_level.map(|_| "water_level"));
    (!unused.is_empty()).then(|| format!("`{}` had no effect, because the map is already baked", unused.join("`, `")))
}

/// The names of the lists of objects, and of every model, material library and texture that those lead to.
/// A file that the map is drawn without, as when it is missing, is left out with a warning.
fn object_files(map: &MapFiles, warnings: &mut Vec<String>) -> Result<Vec<String>> {
    let mut names = BTreeSet::new();
    let mut models = BTreeSet::new();
    if map.manifest.assets_dir.is_some() {
        for cell in 0..map.manifest.grid.len() as u32 {
            let list = map.name_in_cell(cell, objects::FILE_NAME)?;
            if map.storage.contains(&list) {
                names.insert(list);
                models.extend(map.objects(cell)?.into_iter().map(|object| object.file));
            }
        }
    }
    let mut faults = Vec::new();
    for model in &models {
        names.extend(map.files_of_model(model, &mut faults));
    }
    for name in names.extract_if(.., |name| !map.storage.contains(name)) {
        faults.push(map.fault(&name, "no such file"));
    }
    warnings.extend(faults.iter().map(Error::to_string).collect::<BTreeSet<_>>());
    Ok(Vec::from_iter(names))
}

/// What the meshes say of the whole map.
#[derive(Default)]
struct MeshFindings {
    /// The lowest and the highest ground, in height units.
    bounds: Option<[i16; 2]>,
    /// The largest error of the finest meshes, in metres.
    finest_error: f32,
}

/// A copy that is under way.
struct MapCopy<'a> {
    source: &'a MapFiles,
    output: &'a MapOutput<'a>,
    work: &'a WorkFolder,
    progress: &'a Progress,
    found: Mutex<MeshFindings>,
}

impl MapCopy<'_> {
    fn write(&self, names: &[String], pool: &ThreadPool) -> Result<()> {
        let paths = self.cell_paths()?;
        // A map may give several cells one folder, which is then written once.
        let mut seen = HashSet::new();
        let cells: Vec<_> = (0..paths.len()).filter(|&cell| seen.insert(&paths[cell])).collect();
        self.progress.begin("copying cells", cells.len() as u64);
        let copy_cell = |index: usize| {
            pool.install(|| self.copy_cell(cells[index] as u32, &paths[cells[index]]))?;
            self.progress.advance(1)
        };
        for_each_on_threads(0..cells.len(), cells_at_once(self.source.grid.cell_size, pool), copy_cell)?;
        match self.output.form {
            MapForm::Folder(_) => self.finish_folder(names),
            MapForm::Packed => self.finish_packed(&paths, names),
        }
    }

    /// Where each cell is written in the work folder.
    fn cell_paths(&self) -> Result<Vec<PathBuf>> {
        let name_of = |(cell, folder): (usize, &String)| match self.output.form {
            MapForm::Folder(_) => name::join("", folder).in_file(self.source.storage.root()),
            MapForm::Packed => Ok(cell.to_string()),
        };
        self.source.manifest.grid.iter().enumerate().map(|cell| Ok(self.work.map().join(name_of(cell)?))).collect()
    }

    fn copy_cell(&self, cell: u32, path: &Path) -> Result<()> {
        let mut samples = Vec::new();
        self.source.read_height_rows(cell, |row| samples.extend_from_slice(row))?;
        let writer = CellWriter::create(path, self.output.form, self.source.grid, &samples)?;
        writer.write_heights()?;
        for kind in MaskKind::BOTH.into_iter().filter(|&kind| self.source.manifest.has_mask(kind)) {
            let greys = self.source.read_mask(cell, kind)?;
            writer.write_mask(kind, &greys.unwrap_or_else(|| vec![u8::MAX; samples.len()]))?;
        }
        if self.source.has_meshes(cell) {
            writer.write_meshes(&self.read_meshes(cell)?)?;
        }
        for layer in Layer::BOTH {
            self.copy_tiles(cell, layer, &writer)?;
        }
        writer.finish()
    }

    /// All of a cell's chunks, in the order of `hf.cell`.
    fn read_meshes(&self, cell: u32) -> Result<Vec<Chunk>> {
        let mut tree = self.source.open_meshes(cell)?;
        let chunks = Quad::tree(tree.levels()).map(|quad| {
            self.progress.check_cancelled()?;
            tree.chunk(quad)
        });
        let chunks = chunks.collect::<Result<Vec<_>>>()?;

        let leaves = &chunks[node_count(tree.levels() - 1)..];
        let mut found = lock(&self.found);
        found.finest_error = leaves.iter().map(|leaf| leaf.error).fold(found.finest_error, f32::max);
        let [low, high] = found.bounds.unwrap_or([i16::MAX, i16::MIN]);
        found.bounds = Some([low.min(chunks[0].min_y), high.max(chunks[0].max_y)]);
        Ok(chunks)
    }

    fn copy_tiles(&self, cell: u32, layer: Layer, writer: &CellWriter) -> Result<()> {
        let Some(mut tree) = self.source.open_textures(cell, layer)? else { return Ok(()) };
        let shape = tree.shape();
        let out = writer.tiles(layer, shape)?;
        let quads: Vec<_> = Quad::tree(shape.levels).collect();
        for batch in quads.chunks((TEXELS_AT_ONCE / shape.tile_size.pow(2) as usize).max(1)) {
            self.progress.check_cancelled()?;
            let tiles = batch.iter().map(|&quad| tree.tile(quad)).collect::<Result<Vec<_>>>()?;
            let encoded: Vec<_> = batch.par_iter().zip(&tiles).map(|(&quad, tile)| out.encode(quad, tile)).collect();
            for (&quad, tile) in batch.iter().zip(encoded) {
                out.add(quad, &tile?)?;
            }
        }
        out.finish()
    }

    fn read_file(&self, name: &str) -> Result<Vec<u8>> {
        self.source.storage.open(name)?.bytes(limits::LARGE_TEXT)
    }

    fn finish_folder(&self, names: &[String]) -> Result<()> {
        let map = self.work.map();
        let manifest_path = map.join(manifest::FILE_NAME);
        fs::write(&manifest_path, &self.source.manifest_text).in_file(&manifest_path)?;
        for name in names {
            let path = map.join(name);
            let bytes = self.read_file(name)?;
            // A material may use one of the map's own images.
            if !path.exists() {
                fs::create_dir_all(files::parent(&path)).in_file(&path)?;
                fs::write(&path, bytes).in_file(&path)?;
            }
        }
        self.source.storage.confirm_unchanged()?;
        publish::put_in_place(self.work, &map, &self.output.target, self.output.force)
    }

    fn finish_packed(&self, cells: &[PathBuf], names: &[String]) -> Result<()> {
        let files = (!names.is_empty()).then(|| self.work.map().join(FILES_PIECE));
        if let Some(path) = &files {
            let piece = PieceWriter::create(path)?;
            piece.add_file_list(names)?;
            for (position, name) in names.iter().enumerate() {
                piece.add_file(position, &self.read_file(name)?)?;
            }
            piece.finish()?;
        }
        self.source.storage.confirm_unchanged()?;
        let MapFiles { manifest, manifest_text, .. } = self.source;
        let MapOutput { target, force, .. } = self.output;
        let target = PackedTarget { path: target, work: self.work, force: *force, progress: self.progress };
        target.publish(&MapPieces { manifest, manifest_text, cells, files: files.as_deref() })
    }

    fn summary(&self, warnings: Vec<String>) -> BakeSummary {
        let MapFiles { manifest, grid, .. } = self.source;
        let found = lock(&self.found);
        let [low, high] = found.bounds.unwrap_or_default().map(|height| grid.elevation(height.into()));
        BakeSummary {
            folder: self.output.name.to_owned(),
            samples: (manifest.extent + 1).to_array(),
            spacing: manifest.h_scale,
            elevations: [manifest.min_elev.unwrap_or(low), manifest.max_elev.unwrap_or(high)],
            cell_size: manifest.cell_size,
            cells: manifest.grid.len() as u32,
            error: found.finest_error.into(),
            warnings,
            ..BakeSummary::default()
        }
    }
}
