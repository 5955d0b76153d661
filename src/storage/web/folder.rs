//! A map's folder on a server. Every file that it opens is of the map that was there when the folder was opened.
//!
//! A map may be replaced while it is being read, and two checks notice that. After files are opened, the server is
//! asked whether the index is still the same. And since an upload may not have come to the index yet, a file that was
//! modified after the index was opened is refused too.

use super::failure::Failure;
use super::file::{Site, WebFile};
use crate::storage::blob::Blob;
use crate::storage::{Storage, name};
use crate::support::error::{InFile, Result};
use crate::support::sync::{lock, side_by_side};
use crate::support::url::Url;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

/// The most files that are opened at once.
const MAX_PARALLEL_OPENS: usize = 16;

/// The storage of a map on a server.
pub struct WebFolder {
    site: Arc<Site>,
    url: Url,
    /// The address without its secrets, for messages.
    root: PathBuf,
    /// The file that describes the others, and so is replaced whenever they are.
    pub index: Arc<WebFile>,
    /// What the server has said of each name that it was asked for.
    entries: Mutex<HashMap<String, Entry>>,
}

#[derive(Clone)]
enum Entry {
    Open(Arc<WebFile>),
    /// The file was not there when it was last asked for.
    Absent,
}

impl WebFolder {
    /// Opens the folder that holds the file `index_url`.
    pub fn of(index_url: &Url) -> Result<Self> {
        let site = Site::new()?;
        let index = WebFile::open(&site, index_url)?;
        let url = index_url.parent();
        Ok(Self { site, root: url.shown(), url, index, entries: Mutex::default() })
    }

    /// What is known of `name` without a request.
    fn entry(&self, name: &str) -> Option<Entry> {
        lock(&self.entries).get(name).cloned()
    }

    /// Opens files, makes sure that the map has not been replaced meanwhile, and then records what the server said of
    /// each. If any of them could not be opened, it returns the first failure.
    fn open_files(&self, names: &[&str]) -> Result<(), Failure> {
        let results = side_by_side(names, MAX_PARALLEL_OPENS, |name| self.request(name));
        let has_any_answer = results.iter().any(|result| matches!(result, Ok(_) | Err(Failure::Absent(_))));
        if has_any_answer {
            self.index.confirm_unchanged()?;
        }

        let mut entries = lock(&self.entries);
        for (&name, result) in names.iter().zip(&results) {
            let entry = match result {
                Ok(file) => Entry::Open(Arc::clone(file)),
                Err(Failure::Absent(_)) => Entry::Absent,
                Err(_) => continue,
            };
            // Another thread may have opened the file meanwhile, and all readers must share the one that it has.
            let is_open_already = matches!(entries.get(name), Some(Entry::Open(_)));
            if !is_open_already {
                entries.insert(name.into(), entry);
            }
        }
        match results.into_iter().find_map(Result::err) {
            Some(first_failure) => Err(first_failure),
            None => Ok(()),
        }
    }

    /// Asks the server for one file. It fails if this file, or any other, shows that the map is being replaced.
    fn request(&self, name: &str) -> Result<Arc<WebFile>, Failure> {
        let name = name::join("", name).map_err(Failure::Permanent)?;
        let file = WebFile::request(&self.site, &self.url.child(&name))?;
        if self.was_modified_since_opening(&file) {
            self.site.is_stale.store(true, Relaxed);
        }
        if self.is_stale() {
            return Err(Failure::Changed);
        }
        Ok(file)
    }

    /// Whether `file` was modified after the index was opened. A date in the server's future says nothing.
    fn was_modified_since_opening(&self, file: &WebFile) -> bool {
        let Some(modified) = file.modified else {
            return false;
        };
        let is_after_opening = self.index.opened.is_some_and(|index_opened| modified > index_opened);
        let is_in_the_past = file.opened.is_some_and(|file_opened| modified <= file_opened);
        is_after_opening && is_in_the_past
    }
}

impl Storage for WebFolder {
    fn root(&self) -> &Path {
        &self.root
    }

    fn locate(&self, name: &str) -> Result<PathBuf, String> {
        Ok(self.url.child(name).shown())
    }

    fn contains(&self, name: &str) -> bool {
        match self.entry(name) {
            Some(Entry::Open(_)) => true,
            Some(Entry::Absent) => false,
            None => {
                let result = self.open_files(&[name]);
                // A file that cannot be asked about counts as present, so that opening it says what is wrong.
                !matches!(result, Err(Failure::Absent(_)))
            }
        }
    }

    fn open(&self, name: &str) -> Result<Blob> {
        // A file that was absent is asked for again. If the request succeeds, the second turn finds the file.
        loop {
            if let Some(Entry::Open(file)) = self.entry(name) {
                return Ok(file.blob());
            }
            self.open_files(&[name]).in_file(self.url.child(name).shown())?;
        }
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn prefetch(&self, names: &[String]) {
        let unknown: Vec<_> = names.iter().map(String::as_str).filter(|name| self.entry(name).is_none()).collect();
        // A failure is reported when the file is opened.
        let _ = self.open_files(&unknown);
    }

    fn revision(&self) -> Option<u64> {
        let since_epoch = self.index.modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let modified_seconds = since_epoch.unwrap_or_default().as_secs();
        Some(self.index.digest ^ modified_seconds)
    }

    fn is_stale(&self) -> bool {
        self.site.is_stale.load(Relaxed)
    }
}
