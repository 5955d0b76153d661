//! Makes a map appear whole or not at all: it is built in a work folder and then renamed.

use super::packing;
use crate::import::plan::MapPlan;
use crate::import::work_folder::WorkFolder;
use crate::map::cell_file::{self, CellFile};
use crate::map::cell_writer::MapForm;
use crate::map::manifest::{self, Manifest};
use crate::map::packed::container;
use crate::map::quad::Quad;
use crate::options::BakeOptions;
use crate::storage::blob::Blob;
use crate::support::error::{Error, InFile, Result};
use crate::support::url::{self, Url};
use crate::support::{files, limits, text};
use png::Compression;
use std::collections::HashSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Files that desktops leave in any folder.
const LITTER: [&str; 3] = [".DS_Store", "Thumbs.db", "desktop.ini"];
/// The file that lies in a folder while shards are filling it.
pub const SHARD_MARK: &str = ".relievo-shards";

/// The map that a bake is to make.
pub struct MapOutput<'a> {
    /// The map as the user named it.
    pub name: &'a Path,
    /// The same, through any links.
    pub target: PathBuf,
    pub form: MapForm,
    /// Whether it may replace another map.
    pub force: bool,
}

impl<'a> MapOutput<'a> {
    pub fn new(name: &'a Path, options: &BakeOptions) -> Result<Self> {
        let compression = if options.compact { Compression::High } else { Compression::Fast };
        let form = if container::has_packed_name(name) { MapForm::Packed } else { MapForm::Folder(compression) };
        Ok(Self { name, target: resolve(name)?, form, force: options.force })
    }

    /// Fails unless the map may take the place of whatever is there.
    pub fn check_replaceable(&self) -> Result<()> {
        match self.form {
            MapForm::Folder(_) => check_replaceable(&self.target, self.force).map(drop),
            MapForm::Packed => packing::check_replaceable(&self.target, self.force),
        }
    }

    /// Restates an error about the unfinished map in `work` as one about the name that the user knows.
    pub fn named_in(&self, work: &WorkFolder, error: Error) -> Error {
        match self.form {
            MapForm::Folder(_) => work.named_as(self.name, error),
            MapForm::Packed => work.named_as_file(self.name, error),
        }
    }
}

/// What `output` names, through any links, so that a link is not replaced in place of its map.
fn resolve(output: &Path) -> Result<PathBuf> {
    if Url::in_path(output).is_some() || url::resembles_address(output) {
        return Err(Error::file(output, "a map cannot be written to a server; write it to a disk, and upload it"));
    }
    let is_plain = output.file_name().is_some() && !output.components().as_path().is_symlink();
    if is_plain { Ok(output.components().collect()) } else { output.canonicalize().in_file(output) }
}

/// The whole manifest for the cells in `folder`, which must all be there.
pub fn finished_manifest(plan: &MapPlan, folder: &Path) -> Result<Manifest> {
    let mut lowest = i16::MAX;
    let mut highest = i16::MIN;
    for name in &plan.manifest.grid {
        let path = folder.join(name).join(cell_file::FILE_NAME);
        let root = CellFile::open(Blob::of_file(&path)?, plan.manifest.cell_size)?.chunk(Quad::ROOT)?;
        lowest = lowest.min(root.min_y);
        highest = highest.max(root.max_y);
    }
    Ok(plan.manifest_between([lowest, highest]))
}

/// What is already in the place that a map is meant for.
#[derive(Debug, PartialEq)]
pub enum Occupant {
    /// There is no folder, or an empty one.
    Nothing,
    Map(Box<Manifest>),
    /// The cells of a sharded bake that has not finished.
    Shards,
}

/// What is at `target`. Anything that a bake must never delete is an error.
pub fn occupant(target: &Path) -> Result<Occupant> {
    let refusal = |what: &str| Error::file(target, format!("{what}, so it is left alone; choose another folder"));
    let names: Vec<_> = match fs::read_dir(target) {
        Ok(entries) => entries.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned()).collect(),
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Occupant::Nothing),
        Err(_) if target.is_file() => return Err(refusal("it is a file, not a map")),
        Err(cause) => return Err(Error::file(target, cause)),
    };
    if names.is_empty() {
        return Ok(Occupant::Nothing);
    }
    let manifest = read_manifest(target);
    if manifest.is_none() && !names.iter().any(|name| name == SHARD_MARK) {
        return Err(refusal("this folder is not a map"));
    }
    if let Some(stray) = first_stray(&names, manifest.as_ref()) {
        return Err(refusal(&format!("this folder holds {stray:?}, which is no part of a map")));
    }
    Ok(manifest.map_or(Occupant::Shards, |manifest| Occupant::Map(Box::new(manifest))))
}

fn read_manifest(folder: &Path) -> Option<Manifest> {
    let text = text::read(&files::child_in_any_case(folder, manifest::FILE_NAME), limits::SMALL_TEXT).ok()?;
    Manifest::parse(&text, "", &mut Vec::new()).ok()
}

/// Of the `names` in a folder, the first in alphabetical order that is no part of a map.
/// With no `manifest`, the folder is one that shards are filling, and whatever is named like a cell is taken for one.
fn first_stray<'a>(names: &'a [String], manifest: Option<&Manifest>) -> Option<&'a String> {
    let mut expected: HashSet<String> =
        LITTER.into_iter().chain([manifest::FILE_NAME, SHARD_MARK]).map(str::to_lowercase).collect();
    if let Some(manifest) = manifest {
        for path in manifest.grid.iter().chain(&manifest.assets_dir) {
            let top_folder = path.split(['/', '\\']).find(|part| *part != ".");
            expected.extend(top_folder.map(str::to_lowercase));
        }
    }
    let is_cell = |name: &str| manifest.is_none() && is_cell_name(name);
    names.iter().filter(|name| !expected.contains(&name.to_lowercase()) && !is_cell(name)).min()
}

/// Whether a name is like those that a bake gives its cells.
pub fn is_cell_name(name: &str) -> bool {
    name.bytes().all(|byte| byte == b'_' || byte.is_ascii_digit())
}

/// Fails unless a new map may take the place of whatever is at `target`.
pub fn check_replaceable(target: &Path, force: bool) -> Result<Occupant> {
    match occupant(target)? {
        Occupant::Map(_) if !force => Err(Error::file(target, "a map is already there; `force` replaces it")),
        Occupant::Shards if !force => {
            Err(Error::file(target, "another bake's shards are there; `force` replaces them"))
        }
        occupant => Ok(occupant),
    }
}

/// Moves the folder `map` to `target`. What it replaces goes when the work folder does.
pub fn put_in_place(work: &WorkFolder, map: &Path, target: &Path, force: bool) -> Result<()> {
    if check_replaceable(target, force)? == Occupant::Nothing {
        let Err(cause) = rename_over_empty(map, target) else { return Ok(()) };
        let was_overtaken = check_replaceable(target, force)? != Occupant::Nothing;
        if !was_overtaken {
            return Err(cause).in_file(target);
        }
    }
    if exchange(map, target).is_ok() {
        return work.discard(map);
    }
    // Between the next two steps the old map is whole in the work folder, where a sweep finds it and puts it back.
    let old = work.set_aside(target)?;
    if let Err(cause) = fs::rename(map, target) {
        let _ = fs::rename(&old, target);
        return Err(cause).in_file(target);
    }
    work.discard(&old)
}

/// Windows does not rename over an empty folder, so there the folder is removed first.
fn rename_over_empty(from: &Path, to: &Path) -> io::Result<()> {
    if fs::rename(from, to).is_ok() {
        return Ok(());
    }
    fs::remove_dir(to)?;
    fs::rename(from, to)
}

/// Swaps two folders in one step.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn exchange(first: &Path, second: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
