//! Divides a bake among separate processes, which share nothing but a file system.
//!
//! The shards first make the passes over the inputs together (`passes`), through a `ledger` beside the map. Each then
//! bakes its cells in a work folder of its own, takes a `lock`, and renames them into the shared folder (`gather`).
//! Whichever finds every cell there writes `map.json`, or joins the cells into a packed map (`gather_packed`). Each step
//! can be done twice, so a shard that was killed is simply run again.

mod fingerprint;
mod gather;
mod gather_packed;
mod ledger;
mod lock;
mod passes;
mod paths;

pub use gather::Outcome;

use super::job::Job;
use super::packing;
use super::prepare::Prepared;
use super::publish::{self, MapOutput, Occupant};
use super::summary::{BakeSummary, elevations_of};
use crate::import::cells::CellLayout;
use crate::import::plan::finest_error;
use crate::import::work_folder::WorkFolder;
use crate::map::cell_writer::MapForm;
use crate::map::packed::container::PackedFile;
use crate::options::Shard;
use crate::source::context::{Context, Progress, ReadPolicy};
use crate::source::dem::Preloaded;
use crate::source::mosaic::{ElevationFile, Mosaic};
use crate::support::error::{InFile, Result};
use crate::support::files;
use gather::Delivery;
use ledger::Ledger;
use lock::FolderLock;
use std::fs;
use std::ops::Range;
use std::path::Path;

/// A shard reads only its own part of the inputs, and its passes come to the same samples one soon after another.
const READ_POLICY: ReadPolicy = ReadPolicy {
    decode_on_demand: true,
    open_sources_on_demand: true,
    cache_uncompressed: true,
    // The cache holds the strips under a row of cells, so that none is read twice.
    block_cache_bytes: 320 << 20,
    whole_decode_note: Some(|name| {
        format!("each shard unpacks all of {name}; of a tiled GeoTIFF it would read only its share")
    }),
    ..ReadPolicy::EVERYTHING
};

/// Fails early if the output is something that no bake may touch.
pub fn check_usable(output: &MapOutput) -> Result<()> {
    let target = &output.target;
    fs::create_dir_all(files::parent(target)).in_file(target)?;
    let _lock = FolderLock::take(target)?;
    match output.form {
        MapForm::Folder(_) => publish::occupant(target).map(drop),
        MapForm::Packed => packing::is_occupied(target).map(drop),
    }
}

/// One process's part in a sharded bake.
pub struct ShardRun<'a> {
    job: Job<'a>,
    shard: Shard,
    /// The folder or the file that the map is meant for.
    target: &'a Path,
    form: MapForm,
    ledger: Ledger,
}

impl<'a> ShardRun<'a> {
    pub fn new(job: Job<'a>, shard: Shard, output: &'a MapOutput) -> Result<Self> {
        let target = &output.target;
        let ledger = Ledger::new(paths::ledgers(target).join(fingerprint::ledger_name(job)?));
        Ok(Self { job, shard, target, form: output.form, ledger })
    }

    /// A context whose passes go through the ledger.
    pub fn context<'b>(&'b self, progress: &'b Progress, work: &WorkFolder) -> Context<'b> {
        Context::new(progress, work.path(), READ_POLICY).with_pass_store(&self.ledger)
    }

    /// The indices of this shard's cells, out of `count`.
    pub fn cells(&self, count: usize) -> Range<usize> {
        self.shard.cells(count)
    }

    /// The summary of a shard that has no cells, since there are fewer of those than shards. It need read no heights.
    pub fn summary_if_idle(&self, files: &[ElevationFile], context: &Context) -> Result<Option<BakeSummary>> {
        if files.is_empty() {
            return Ok(None);
        }
        let options = self.job.options();
        let mosaic = Mosaic::unread(files, options, context)?;
        let samples = mosaic.heights.size().as_uvec2();
        let layout = CellLayout::new(samples - 1, options);
        if !self.cells(layout.count() as usize).is_empty() {
            return Ok(None);
        }

        let mut summary = BakeSummary {
            samples: samples.to_array(),
            spacing: mosaic.spacing,
            elevations: [f64::NAN; 2],
            cell_size: layout.cell_size,
            cells: layout.count() as u32,
            error: finest_error(options, mosaic.spacing),
            notes: vec!["this shard has no cells; a smaller `cell_size` makes more".into()],
            ..BakeSummary::default()
        };
        let missing_from = |folder: &Path| {
            let present = files::entries(folder)
                .filter(|entry| publish::is_cell_name(&entry.file_name().to_string_lossy()))
                .count() as u64;
            layout.count().saturating_sub(present) as u32
        };
        let occupant = self.occupant()?;
        let replacement = paths::replacement(self.target);
        match occupant {
            Occupant::Map(_) if replacement.exists() => summary.cells_missing = missing_from(&replacement),
            Occupant::Map(manifest) => summary.elevations = elevations_of(&manifest),
            Occupant::Nothing if matches!(self.form, MapForm::Packed) => {
                summary.cells_missing = missing_from(&replacement);
            }
            Occupant::Nothing | Occupant::Shards => summary.cells_missing = missing_from(self.target),
        }
        Ok(Some(summary))
    }

    /// What is at the target.
    fn occupant(&self) -> Result<Occupant> {
        let _lock = FolderLock::take(self.target)?;
        match self.form {
            MapForm::Folder(_) => publish::occupant(self.target),
            MapForm::Packed => {
                let map = PackedFile::open(self.target);
                Ok(map.map_or(Occupant::Nothing, |map| Occupant::Map(Box::new(map.manifest))))
            }
        }
    }

    /// Makes the passes over the inputs together with the other shards, and gives what was read of this shard's cells.
    pub fn share_passes(&self, files: &[ElevationFile], context: &Context) -> Result<Preloaded> {
        passes::share(files, &self.ledger, self.shard, self.job.options(), context)
    }

    /// Removes the ledger of a bake that cannot go on.
    pub fn abandon(&self) {
        self.ledger.remove();
    }

    /// Adds the cells in the work folder to those of the other shards.
    pub fn hand_in(&self, prepared: &Prepared, work: &WorkFolder, progress: &Progress) -> Result<Outcome> {
        let outcome = self.deliver(prepared, work, progress);
        match &outcome {
            Ok(Outcome::Whole(_)) => {
                // The ledgers of earlier attempts at this map go too.
                let _ = fs::remove_dir_all(paths::ledgers(self.target));
            }
            Ok(Outcome::Awaiting { .. }) => {}
            Err(_) => self.abandon(),
        }
        outcome
    }

    fn deliver(&self, prepared: &Prepared, work: &WorkFolder, progress: &Progress) -> Result<Outcome> {
        let plan = &prepared.plan;
        let delivery = Delivery {
            plan,
            cells: self.cells(plan.manifest.grid.len()),
            fingerprint: fingerprint::of_bake(self.job, prepared)?,
            work,
            target: self.target,
            force: self.job.options().force,
        };
        match self.form {
            MapForm::Folder(_) => delivery.hand_in(),
            MapForm::Packed => delivery.hand_in_packed(progress),
        }
    }
}
