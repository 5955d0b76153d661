//! Inputs that hold other inputs: folders, zip archives and gzip files.
//!
//! A download often holds more than its rasters, so only the files of the most likely kind are taken from a folder or
//! an archive. Archives are unpacked into temporary folders, with their sidecars, and decoders see only plain files.

use super::unsupported::conversion_command;
use super::{dted, hgt, saga, vrt};
use crate::source::context::{Context, file_name};
use crate::source::georef::sidecar::sidecars;
use crate::support::error::{Error, InFile, Result};
use crate::support::files::CountedFile;
use crate::support::url::Url;
use crate::support::{files, limits, report};
use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

/// Lists of extensions, from the best rank to the worst. Only a container's files of the best rank present are taken.
pub type Ranks = &'static [&'static [&'static str]];

/// The extensions of elevation files.
pub const HEIGHTS: Ranks = &[
    &["tif", "tiff", "hgt", "bil", "flt", "bt", "asc", "dt0", "dt1", "dt2", "zip", "gz"],
    &["xyz", "dem", "jp2"],
    &["nc", "nc4", "grd", "sdat"],
    &["r16", "r32", "raw", "exr", "png", "pgm", "webp"],
];
/// The extensions of images to drape.
pub const COLORS: Ranks = &[&["tif", "tiff", "jp2", "zip"], &["png", "jpg", "jpeg", "webp"]];

/// The last words in the names of the quality layers and previews that come with ASTER, ALOS and Copernicus tiles.
const COMPANIONS: [&str; 12] =
    ["num", "msk", "stk", "wbm", "edm", "flm", "hem", "ql", "hs", "hillshade", "browse", "thumb"];

/// The extensions of the formats that have no header, and so may start with a long run of one byte.
const HEADERLESS: [&str; 8] = ["hgt", "bil", "flt", "dem", "sdat", "r16", "r32", "raw"];

/// The extensions of rasters that are often downloaded in archives, and that only GDAL reads.
const CONVERTIBLE: [&str; 3] = ["img", "gpkg", "adf"];

/// The most bytes in an SRTM tile. One at a third of a second is the largest that is published.
const LARGEST_SRTM_TILE: u64 = 256 << 20;

type Archive = zip::ZipArchive<BufReader<CountedFile>>;

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.contains(&files::extension(path).as_str())
}

/// How likely a file is to be what the user wants of a container. The least is the most likely.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Preference {
    /// Whether the name is that of a quality layer or a preview. This counts before the rank.
    is_companion: bool,
    rank: usize,
}

impl Preference {
    /// Gives none for a file that is never taken.
    fn of(path: &Path, ranks: Ranks) -> Option<Self> {
        // macOS adds a hidden twin of each file.
        if file_name(path).starts_with('.') {
            return None;
        }
        let rank = ranks.iter().position(|extensions| has_extension(path, extensions))?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_companion = stem.rsplit_once(['_', '-', '.']).is_some_and(|(_, last)| COMPANIONS.contains(&last));
        Some(Self { is_companion, rank })
    }
}

/// Keeps the files that share the best preference, in the order of their names.
fn choose_inputs(mut paths: Vec<PathBuf>, ranks: Ranks) -> Vec<PathBuf> {
    let Some(best) = paths.iter().filter_map(|path| Preference::of(path, ranks)).min() else { return Vec::new() };
    paths.retain(|path| Preference::of(path, ranks) == Some(best));
    paths.sort();
    dted::keep_finest_levels(&mut paths);
    paths
}

/// Lists the inputs that lie directly in a folder, or in the tree of folders that DTED comes in.
pub fn in_folder(folder: &Path, ranks: Ranks) -> Vec<PathBuf> {
    let mut paths: Vec<_> = files::entries(folder).map(|entry| entry.path()).collect();
    paths.extend(dted::tiles_below(folder));
    paths.retain(|path| path.is_file());
    choose_inputs(paths, ranks)
}

/// Lists every file that reading `path` depends on: a folder's inputs, the sources of VRTs, and all their sidecars.
pub fn files_behind(path: &Path) -> Vec<PathBuf> {
    if Url::in_path(path).is_some() {
        return vec![path.to_owned()];
    }
    let inputs = if path.is_dir() {
        [in_folder(path, HEIGHTS), in_folder(path, COLORS)].concat()
    } else {
        vec![path.to_owned()]
    };
    let sources = sources_of_vrts(&inputs);
    let sources_of_sources = sources_of_vrts(&sources);

    let mut all_files = Vec::new();
    for raster in [inputs, sources_of_sources, sources].into_iter().flatten() {
        all_files.extend(sidecars(&raster));
        all_files.extend(saga::partner(&raster).filter(|partner| partner.is_file()));
        all_files.push(raster);
    }
    all_files
}

/// Lists the existing files that any VRTs among `paths` name.
fn sources_of_vrts(paths: &[PathBuf]) -> Vec<PathBuf> {
    let vrts = paths.iter().filter(|path| has_extension(path, &["vrt"]));
    vrts.flat_map(|path| vrt::source_paths(path)).filter(|source| source.is_file()).collect()
}

/// Gives `paths` with each container replaced by its inputs. Archives are unpacked for that.
pub fn expand(paths: &[&Path], ranks: Ranks, context: &Context) -> Result<Vec<PathBuf>> {
    let mut inputs = Vec::new();
    for &path in paths {
        if Url::in_path(path).is_some() {
            inputs.push(path.to_owned());
        } else if path.is_dir() {
            let files = in_folder(path, ranks);
            if files.is_empty() {
                let others = files::entries(path).map(|entry| entry.path());
                return Err(Error::file(path, format!("it is a folder with {}", no_inputs(ranks, others))));
            }
            for file in files {
                inputs.extend(expand_file(&file, ranks, context)?);
            }
        } else {
            inputs.extend(expand_file(path, ranks, context)?);
        }
    }
    Ok(inputs)
}

/// Says that a container has no inputs, and how to convert one of its `others` if that is a raster.
fn no_inputs(ranks: Ranks, others: impl Iterator<Item = PathBuf>) -> String {
    let lack = format!("no {} files", ranks.concat().join(", "));
    match others.filter(|path| has_extension(path, &CONVERTIBLE)).min() {
        Some(raster) => format!("{lack}; convert what it has with: {}", conversion_command(&raster)),
        None => lack,
    }
}

/// Gives the inputs in a file that is an archive, or else the file itself.
fn expand_file(path: &Path, ranks: Ranks, context: &Context) -> Result<Vec<PathBuf>> {
    const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
    const GZIP_SIGNATURE: &[u8] = &[0x1F, 0x8B];
    let file = files::open(path)?;
    let mut start = Vec::new();
    file.take(ZIP_SIGNATURE.len() as u64).read_to_end(&mut start).in_file(path)?;
    if start == ZIP_SIGNATURE {
        unzip(path, ranks, context)
    } else if start.starts_with(GZIP_SIGNATURE) && has_extension(path, &["gz"]) {
        Ok(vec![gunzip(path, context)?])
    } else if has_extension(path, &["sgrd"]) {
        // SAGA's users know a grid by its header.
        Ok(saga::partner(path).into_iter().collect())
    } else {
        Ok(vec![path.to_owned()])
    }
}

/// Copies a packed file out and gives its length, unless its first bytes show that it is not what its name says.
fn unpack(mut packed: impl Read, destination: &Path) -> io::Result<u64> {
    const START_BYTES: usize = 4096;
    let mut start = Vec::new();
    packed.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
    let is_blank = start.len() == START_BYTES && start.iter().all(|&byte| byte == start[0]);
    if is_blank && !has_extension(destination, &HEADERLESS) {
        return Err(io::Error::other(format!("{} starts with no header", file_name(destination))));
    }
    io::copy(&mut start.chain(packed), &mut File::create(destination)?)
}

/// The most bytes that a file of this name may unpack to.
fn most_unpacked_bytes(path: &Path) -> u64 {
    if has_extension(path, &["hgt"]) { LARGEST_SRTM_TILE } else { u64::MAX }
}

/// Unpacks a gzip file, copies beside it the sidecars that it would have had, and gives its new path.
fn gunzip(path: &Path, context: &Context) -> Result<PathBuf> {
    let unpacked = context.resources.archives.folder_for(path)?.join(path.file_stem().unwrap_or_default());
    if has_extension(&unpacked, &["tar"]) {
        return Err(Error::file(path, "it is a tar archive; unpack it first"));
    }
    let file = files::open(path)?;
    let limit = most_unpacked_bytes(&unpacked);
    let packed = flate2::read::MultiGzDecoder::new(BufReader::new(file)).take(limit);
    let length =
        unpack(packed, &unpacked).map_err(|cause| Error::file(path, format!("it cannot be unpacked: {cause}")))?;
    if length == limit {
        let cause = format!("it unpacks to over {}, too much for such a file", report::bytes(limit));
        return Err(Error::file(path, cause));
    }
    for sidecar in sidecars(&path.with_extension("")) {
        std::fs::copy(&sidecar, unpacked.with_file_name(file_name(&sidecar))).in_file(&sidecar)?;
    }
    Ok(unpacked)
}

/// A file in a zip archive.
struct Member {
    index: usize,
    /// Where it is to be unpacked.
    destination: PathBuf,
    /// The bytes that the archive claims it unpacks to.
    size: u64,
}

fn unreadable_archive(path: &Path, cause: impl Display) -> Error {
    Error::file(path, format!("the archive cannot be read: {cause}"))
}

/// Unpacks the inputs in a zip archive, with their sidecars, and gives their new paths.
fn unzip(path: &Path, ranks: Ranks, context: &Context) -> Result<Vec<PathBuf>> {
    let file = files::open(path)?;
    let length = file.length;
    let mut archive = Archive::new(BufReader::new(file)).map_err(|cause| unreadable_archive(path, cause))?;
    let folder = context.resources.archives.folder_for(path)?;
    let mut members = list_members(&mut archive, &folder).map_err(|cause| unreadable_archive(path, cause))?;

    let mut inputs = choose_inputs(members.iter().map(|member| member.destination.clone()).collect(), ranks);
    if inputs.is_empty() {
        let others = members.into_iter().map(|member| member.destination);
        return Err(Error::file(path, format!("the archive holds {}", no_inputs(ranks, others))));
    }
    if let Some(twins) = inputs.windows(2).find(|pair| pair[0] == pair[1]) {
        let cause = format!("it holds two files called {}; unpack it and name them", file_name(&twins[0]));
        return Err(Error::file(path, cause));
    }

    // An input's sidecars have its name up to the first dot.
    let stem = |path: &Path| file_name(path).split('.').next().unwrap_or_default().to_lowercase();
    let input_stems: HashSet<_> = inputs.iter().map(|input| stem(input)).collect();
    members.retain(|member| input_stems.contains(&stem(&member.destination)));
    check_claimed_sizes(&members, length).in_file(path)?;
    for member in &members {
        unpack_member(&mut archive, member).map_err(|cause| unreadable_archive(path, cause))?;
        context.progress.check_cancelled()?;
    }

    // An SRTM tile is placed by its name, which may be left only on the archive.
    if let [only_input] = &mut inputs[..]
        && has_extension(only_input, &["hgt"])
        && hgt::south_west_corner(&file_name(only_input)).is_none()
    {
        let renamed = folder.join(file_name(path) + ".hgt");
        std::fs::rename(&*only_input, &renamed).in_file(&renamed)?;
        *only_input = renamed;
    }
    Ok(inputs)
}

/// Lists the files that could be unpacked into `folder`. Hidden files and further archives are left out.
fn list_members(archive: &mut Archive, folder: &Path) -> zip::result::ZipResult<Vec<Member>> {
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index)?;
        // Only the last part of a name is used, so that none can lead out of the folder.
        let whole_name = String::from_utf8_lossy(entry.name_raw());
        let mut parts = whole_name.rsplit(['/', '\\', ':']);
        let name = parts.next().unwrap_or_default();
        if !name.is_empty() && !name.starts_with('.') && !has_extension(Path::new(name), &["zip", "gz"]) {
            let name = dted::name_without_folder(parts.next().unwrap_or_default(), name);
            members.push(Member { index, destination: folder.join(name), size: entry.size() });
        }
    }
    Ok(members)
}

/// Refuses members that claim more than Deflate could pack in the archive, or more than their format can need.
fn check_claimed_sizes(members: &[Member], archive_bytes: u64) -> Result<(), String> {
    let total = members.iter().map(|member| member.size).fold(0, u64::saturating_add);
    let has_oversized_member = members.iter().any(|member| member.size > most_unpacked_bytes(&member.destination));
    if total / limits::DEFLATE_RATIO > archive_bytes || has_oversized_member {
        return Err(format!("it claims {}, too much for such an archive", report::bytes(total)));
    }
    Ok(())
}

fn unpack_member(archive: &mut Archive, member: &Member) -> Result<(), String> {
    let entry = archive.by_index(member.index).map_err(|cause| format!("{cause}; unpack it first"))?;
    // One byte more is asked for, since the checksum is compared only when the end is read.
    let length = unpack(entry.take(member.size + 1), &member.destination).map_err(|cause| cause.to_string())?;
    if length != member.size {
        return Err(format!("{} is not the size that it claims", file_name(&member.destination)));
    }
    Ok(())
}
