//! Opening, finding and replacing files safely, and where the user's cache is.

use super::error::{Error, InFile, Result};
use super::interrupt::OnInterrupt;
use super::traffic;
use super::url::{self, Url};
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const MIB: u64 = 1 << 20;
const DEFAULT_CACHE_MIB: u64 = 4096;

/// A file whose reading counts as [`traffic`].
pub struct CountedFile {
    pub file: File,
    /// Its length in bytes when it was opened.
    pub length: u64,
}

impl Read for CountedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        traffic::count_bytes(count);
        Ok(count)
    }
}

impl Seek for CountedFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.file.seek(target)
    }
}

/// Opens a regular file. Anything else is refused, since a pipe or a device could block for ever.
pub fn open(path: &Path) -> Result<CountedFile> {
    let length = metadata(path)?.len();
    let file = File::open(path).in_file(path)?;
    Ok(CountedFile { file, length })
}

/// The metadata of a regular file. It fails for anything else.
pub fn metadata(path: &Path) -> Result<fs::Metadata> {
    match fs::metadata(path) {
        Ok(metadata) if metadata.is_file() => Ok(metadata),
        Ok(_) => Err(Error::file(path, "not a regular file")),
        Err(_) if Url::in_path(path).is_some() => Err(Error::file(path, "this must be a local file; download it")),
        Err(_) if url::resembles_address(path) => Err(Error::file(path, url::NOT_UNDERSTOOD)),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Err(Error::file(path, "no such file")),
        Err(cause) => Err(Error::file(path, cause)),
    }
}

/// Whether anything has this name, even a link that leads nowhere.
fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The path `folder/name`. If that does not exist, but an entry differs from it only in letter case, it is that entry.
pub fn child_in_any_case(folder: &Path, name: &str) -> PathBuf {
    let exact = folder.join(name);
    if is_taken(&exact) {
        return exact;
    }
    let wanted = name.to_lowercase();
    let matches = entries(folder).filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == wanted);
    // The least is taken so that the choice does not depend on the order in which the folder is listed.
    matches.map(|entry| entry.path()).min().unwrap_or(exact)
}

/// The extension of `path` in lower case, which is empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The folder that holds `path`, which is `.` for a bare name.
pub fn parent(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}

/// Relievo's part of the user's cache folder. An absolute `XDG_CACHE_HOME` is obeyed on every system.
pub fn cache_folder() -> Result<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let Some(root) = chosen.or_else(dirs::cache_dir) else {
        return Err(Error::Invalid("there is no cache folder; set XDG_CACHE_HOME".into()));
    };
    Ok(root.join("relievo"))
}

/// The bytes that baked maps may take in the cache folder.
pub fn cache_limit() -> Result<u64> {
    let Ok(text) = std::env::var("RELIEVO_CACHE_MIB") else {
        return Ok(DEFAULT_CACHE_MIB * MIB);
    };
    let Ok(mebibytes) = text.parse::<u64>() else {
        return Err(Error::Invalid(format!("RELIEVO_CACHE_MIB is {text:?}; it must be a whole number")));
    };
    Ok(mebibytes.saturating_mul(MIB))
}

/// The entries of a folder, leaving out any that cannot be read. A folder that cannot be read has none.
pub fn entries(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    let listing = fs::read_dir(folder).into_iter().flatten();
    listing.filter_map(io::Result::ok)
}

/// The name `stem.ending` in the current folder, or `stem-2.ending` and so on if that is taken.
pub fn unused_name(stem: &str, ending: &str) -> PathBuf {
    for number in 1..u32::MAX {
        let name = if number == 1 { format!("{stem}.{ending}") } else { format!("{stem}-{number}.{ending}") };
        let path = PathBuf::from(name);
        if !is_taken(&path) {
            return path;
        }
    }
    PathBuf::new()
}

/// Fails where [`replace`] plainly would, so that the user hears of it before the work is done.
pub fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::file(path, "is a folder; give a file's name"));
    }
    if !parent(path).is_dir() {
        return Err(Error::file(path, "cannot be written, because its folder does not exist"));
    }
    check_unprotected(path)
}

/// Renaming over a file needs only the folder's permission, so the file's own must be looked at.
fn check_unprotected(path: &Path) -> Result<()> {
    if path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().readonly()) {
        return Err(Error::file(path, "is read-only, so it is not replaced"));
    }
    Ok(())
}

/// Writes a file that appears whole or not at all: `write` fills a temporary file, which is then renamed to `path`.
pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if is_link_or_device(path) {
        let file = File::create(path).in_file(path)?;
        return write_buffered(&file, write).in_file(path);
    }

    let pending = PendingFile::new(path)?;
    write_buffered(pending.file(), write).in_file(path)?;
    pending.finish()
}

/// Renaming over a link or a device such as /dev/stdout would replace it instead of writing to it.
fn is_link_or_device(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file())
}

/// A hidden file that takes its name only when it is finished. It is removed if it is dropped or interrupted before.
pub struct PendingFile {
    temporary: NamedTempFile,
    path: PathBuf,
    _on_interrupt: OnInterrupt,
}

impl PendingFile {
    pub fn new(path: &Path) -> Result<Self> {
        check_unprotected(path)?;
        let folder = if is_link_or_device(path) { std::env::temp_dir() } else { parent(path).to_owned() };
        let temporary = temporary_file_in(&folder)
            .map_err(|cause| Error::file(path, format!("cannot write in its folder: {}", cause.kind())))?;
        let hidden = temporary.path().to_owned();
        let _on_interrupt = OnInterrupt::new(move || _ = fs::remove_file(hidden));
        Ok(Self { temporary, path: path.to_owned(), _on_interrupt })
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Where it is until it is finished, for another program to write to.
    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    /// Renames it, or copies it to a link or a device.
    pub fn finish(self) -> Result<()> {
        let path = &self.path;
        if is_link_or_device(path) {
            let mut finished = File::open(self.temporary.path()).in_file(path)?;
            io::copy(&mut finished, &mut File::create(path).in_file(path)?).in_file(path)?;
        } else {
            self.temporary.persist(path).map_err(|failure| Error::file(path, failure.error))?;
        }
        Ok(())
    }
}

fn write_buffered(file: &File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut writer = BufWriter::new(file);
    write(&mut writer)?;
    writer.flush()
}

/// A hidden temporary file with the permissions of an ordinary new file. By default only its owner could read it.
fn temporary_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".relievo-").tempfile_in(folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_only_file_is_not_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        fs::write(&path, "old").unwrap();
        let mut permissions = path.metadata().unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&path, permissions).unwrap();

        for refusal in [check_writable(&path), replace(&path, |out| out.write_all(b"new"))] {
            assert!(refusal.unwrap_err().to_string().contains("read-only"));
        }
        assert_eq!(fs::read(&path).unwrap(), b"old");
    }

    #[test]
    fn a_failed_write_keeps_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        replace(&path, |out| out.write_all(b"old")).unwrap();

        let failed = replace(&path, |out| {
            out.write_all(b"new")?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(failed.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
