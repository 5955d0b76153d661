//! Inputs that hold other inputs: folders, zip archives and gzip files.

use crate::source::context::{Context, file_name};
use crate::source::decode;
use crate::source::georef::sidecar::sidecars;
use crate::support::error::{Error, InFile, Result};
use crate::support::url::Url;
use crate::support::{files, limits, report};
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

/// Extensions, in ranks. Of a container's files, those of the best rank present are taken.
pub type Ranks = &'static [&'static [&'static str]];

pub const HEIGHTS: Ranks = &[
    &["tif", "tiff", "hgt", "bil", "flt", "bt", "asc", "zip", "gz"],
    &["xyz", "dem", "jp2"],
    &["r16", "r32", "raw", "exr", "png", "pgm", "webp"],
];
pub const COLORS: Ranks = &[&["tif", "tiff", "jp2", "zip"], &["png", "jpg", "jpeg", "webp"]];

/// The last words in the names of the quality layers and previews that come with ASTER, ALOS and Copernicus tiles.
const COMPANIONS: [&str; 12] =
    ["num", "msk", "stk", "wbm", "edm", "flm", "hem", "ql", "hs", "hillshade", "browse", "thumb"];

fn chosen(mut paths: Vec<PathBuf>, ranks: Ranks) -> Vec<PathBuf> {
    let is_companion = |path: &Path| {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        stem.rsplit_once(['_', '-', '.']).is_some_and(|(_, last)| COMPANIONS.contains(&last))
    };
    let rank = |path: &Path| {
        let rank = ranks.iter().position(|rank| rank.contains(&files::extension(path).as_str()));
        // macOS adds a hidden twin of each file.
        rank.filter(|_| !file_name(path).starts_with('.')).map(|rank| (is_companion(path), rank))
    };
    let best = paths.iter().filter_map(|path| rank(path)).min();
    paths.retain(|path| best.is_some() && rank(path) == best);
    paths.sort();
    paths
}

/// The inputs that lie directly in a folder.
pub fn in_folder(folder: &Path, ranks: Ranks) -> Vec<PathBuf> {
    chosen(files::entries(folder).map(|entry| entry.path()).filter(|path| path.is_file()).collect(), ranks)
}

/// Every file that reading `path` depends on.
pub fn files_behind(path: &Path) -> Vec<PathBuf> {
    if Url::in_path(path).is_some() {
        return vec![path.to_owned()];
    }
    let named = |path: &PathBuf| if files::extension(path) == "vrt" { decode::vrt_sources(path) } else { Vec::new() };
    let mut all = if path.is_dir() {
        [HEIGHTS, COLORS].map(|ranks| in_folder(path, ranks)).concat()
    } else {
        vec![path.to_owned()]
    };
    let inner: Vec<_> = all.iter().flat_map(named).filter(|source| source.is_file()).collect();
    all.extend(inner.iter().flat_map(named).filter(|source| source.is_file()));
    all.extend(inner);
    all.into_iter().flat_map(|path| sidecars(&path).into_iter().chain([path])).collect()
}

/// `paths`, with each container replaced by its inputs.
pub fn expand(paths: &[&Path], ranks: Ranks, context: &Context) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for &path in paths {
        if Url::in_path(path).is_some() {
            all.push(path.to_owned());
            continue;
        }
        let inputs = if path.is_dir() { in_folder(path, ranks) } else { vec![path.to_owned()] };
        if inputs.is_empty() {
            return Err(Error::file(path, format!("it is a folder with no {} files", ranks.concat().join(", "))));
        }
        for input in inputs {
            let mut start = Vec::new();
            files::open(&input)?.0.take(4).read_to_end(&mut start).in_file(&input)?;
            match (&start[..], files::extension(&input).as_str()) {
                (b"PK\x03\x04", _) => all.extend(unzip(&input, ranks, context)?),
                ([0x1F, 0x8B, ..], "gz") => all.push(gunzip(&input, context)?),
                _ => all.push(input),
            }
        }
    }
    Ok(all)
}

/// Copies a packed file out, unless its first bytes show that it is not what its name says.
fn unpack(mut packed: impl Read, to: &Path) -> io::Result<u64> {
    let mut start = Vec::new();
    packed.by_ref().take(4096).read_to_end(&mut start)?;
    let is_blank = start.len() == 4096 && start.iter().all(|&byte| byte == start[0]);
    if is_blank && !["hgt", "bil", "flt", "dem", "r16", "r32", "raw"].contains(&files::extension(to).as_str()) {
        return Err(io::Error::other(format!("{} starts with no header", file_name(to))));
    }
    io::copy(&mut start.chain(packed), &mut File::create(to)?)
}

fn gunzip(path: &Path, context: &Context) -> Result<PathBuf> {
    let inner = context.resources.archives.folder_for(path)?.join(path.file_stem().unwrap_or_default());
    if files::extension(&inner) == "tar" {
        return Err(Error::file(path, "it is a tar archive; unpack it first"));
    }
    let packed = flate2::read::MultiGzDecoder::new(BufReader::new(files::open(path)?.0));
    let most = most_bytes(&inner);
    let length = unpack(packed.take(most), &inner)
        .map_err(|cause| Error::file(path, format!("it cannot be unpacked: {cause}")))?;
    if length == most {
        return Err(Error::file(path, format!("it unpacks to over {}, too much for such a file", report::bytes(most))));
    }
    for sidecar in sidecars(&path.with_extension("")) {
        std::fs::copy(&sidecar, inner.with_file_name(file_name(&sidecar))).in_file(&sidecar)?;
    }
    Ok(inner)
}

/// An SRTM tile at a third of a second is the largest that is published.
fn most_bytes(name: &Path) -> u64 {
    if files::extension(name) == "hgt" { 256 << 20 } else { u64::MAX }
}

fn unzip(path: &Path, ranks: Ranks, context: &Context) -> Result<Vec<PathBuf>> {
    let broken = |cause: &dyn std::fmt::Display| Error::file(path, format!("the archive cannot be read: {cause}"));
    let (file, length) = files::open(path)?;
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(|cause| broken(&cause))?;
    let (folder, mut members) = (context.resources.archives.folder_for(path)?, Vec::new());
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(|cause| broken(&cause))?;
        // Only the last part of a name is used, so that none can lead out of the folder.
        let name =
            String::from_utf8_lossy(entry.name_raw()).rsplit(['/', '\\', ':']).next().unwrap_or_default().to_owned();
        if !name.is_empty()
            && !name.starts_with('.')
            && !["zip", "gz"].contains(&files::extension(name.as_ref()).as_str())
        {
            members.push((index, folder.join(name), entry.size()));
        }
    }
    let mut inputs = chosen(members.iter().map(|member| member.1.clone()).collect(), ranks);
    if inputs.is_empty() {
        return Err(Error::file(path, format!("the archive holds no {} files", ranks.concat().join(", "))));
    }
    if let Some(twins) = inputs.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Error::file(
            path,
            format!("it holds two files called {}; unpack it and name them", file_name(&twins[0])),
        ));
    }
    let stem = |path: &Path| file_name(path).split('.').next().unwrap_or_default().to_lowercase();
    let stems: std::collections::HashSet<_> = inputs.iter().map(|input| stem(input)).collect();
    members.retain(|member| stems.contains(&stem(&member.1)));
    let claimed = members.iter().fold(0_u64, |sum, member| sum.saturating_add(member.2));
    if claimed / limits::DEFLATE_RATIO > length || members.iter().any(|member| member.2 > most_bytes(&member.1)) {
        return Err(Error::file(path, format!("it claims {}, too much for such an archive", report::bytes(claimed))));
    }
    for (index, to, size) in members {
        let entry = archive.by_index(index).map_err(|cause| broken(&format_args!("{cause}; unpack it first")))?;
        // The checksum is compared only when the end is read.
        if unpack(entry.take(size + 1), &to).map_err(|cause| broken(&cause))? != size {
            return Err(broken(&format_args!("{} is not the size that it claims", file_name(&to))));
        }
        context.progress.check_cancelled()?;
    }
    // An SRTM tile is placed by its name, which may be left only on the archive.
    if let [only] = &mut inputs[..]
        && files::extension(only) == "hgt"
        && decode::south_west_corner(&file_name(only)).is_none()
    {
        let renamed = folder.join(file_name(path) + ".hgt");
        std::fs::rename(&*only, &renamed).in_file(&renamed)?;
        *only = renamed;
    }
    Ok(inputs)
}
