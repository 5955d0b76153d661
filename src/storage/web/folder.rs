//! A map's folder on a server. Its [`IndexWatch`] makes sure that the files which it opens are all of one map.

use super::failure::Failure;
use super::file::{Site, WebFile};
use super::watch::IndexWatch;
use crate::storage::blob::Blob;
use crate::storage::{Storage, name};
use crate::support::error::{InFile, Result};
use crate::support::sync::{lock, side_by_side};
use crate::support::url::Url;
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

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
    watch: Arc<IndexWatch>,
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
        let watch = IndexWatch::new(Arc::clone(&index));
        Ok(Self { site, root: url.shown(), url, index, watch, entries: Mutex::default() })
    }

    /// What is known of `name` without a request.
    fn entry(&self, name: &str) -> Option<Entry> {
        lock(&self.entries).get(name).cloned()
    }

    /// Opens files, and records what the server said of each. If any could not be opened, it returns the first failure.
    fn open_files(&self, names: &[&str]) -> Result<(), Failure> {
        let results = side_by_side(names, MAX_PARALLEL_OPENS, |name| self.request(name));
        let has_any_answer = results.iter().any(|result| matches!(result, Ok(_) | Err(Failure::Absent(_))));
        if has_any_answer {
            self.watch.note_answers(results.iter().flatten())?;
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

    /// Asks the server for one file, unless the map is known to have been replaced.
    fn request(&self, name: &str) -> Result<Arc<WebFile>, Failure> {
        let name = name::join("", name).map_err(Failure::Permanent)?;
        if self.is_stale() {
            return Err(Failure::Changed);
        }
        WebFile::request(&self.site, &self.url.child(&name))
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
            let result = self.open_files(&[name]);
            if matches!(result, Err(Failure::Absent(_))) {
                // The file may be missing because the map has been replaced, which is then the better thing to say.
                self.confirm_unchanged()?;
            }
            result.in_file(self.url.child(name).shown())?;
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
        // An object store gives the same ETag to an index that is uploaded again unchanged, but another date.
        Some(BuildHasherDefault::<DefaultHasher>::new().hash_one((self.index.digest, &self.index.modified)))
    }

    fn confirm_unchanged(&self) -> Result<()> {
        let result = if self.is_stale() { Err(Failure::Changed) } else { self.watch.confirm() };
        result.in_file(self.index.url().shown())
    }

    fn is_stale(&self) -> bool {
        self.site.is_stale.load(Relaxed)
    }
}
