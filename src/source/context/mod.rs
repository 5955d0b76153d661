//! What every stage of one import is given: how to read, where to keep things, and whom to tell.

mod archives;
mod block_cache;
mod http;
mod pass_store;
mod policy;
mod progress;
mod resources;
mod spill;
mod tiles;
mod wording;

pub use block_cache::{DecimatedKey, ImageCache};
pub use pass_store::PassStore;
pub use policy::ReadPolicy;
pub use progress::Progress;
pub use resources::Resources;
pub use spill::SpillStore;
pub use tiles::{OpenedTiles, TileHost};
pub use wording::{file_name, rounded};

use super::raster::{HeightRaster, Window};
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use glam::IVec2;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// What an import has to tell the user, a sentence each.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Remarks {
    /// What was found or done.
    pub notes: Vec<String>,
    /// Guesses that the user should check.
    pub warnings: Vec<String>,
}

/// One import, while its inputs are opened and analysed. What must outlast that is in [`Resources`].
pub struct Context<'a> {
    pub progress: &'a Progress,
    pub resources: Arc<Resources>,
    pass_store: Option<&'a dyn PassStore>,
    remarks: Mutex<Remarks>,
}

/// The result of a pass as it is stored, with the remarks that were made on the way to it.
#[derive(Serialize, Deserialize)]
struct StoredPass<T> {
    result: T,
    remarks: Remarks,
}

impl<'a> Context<'a> {
    /// Archives, and inputs too large for memory, are unpacked in `work_folder`.
    pub fn new(progress: &'a Progress, work_folder: &Path, policy: ReadPolicy) -> Self {
        Self::with_resources(progress, &Arc::new(Resources::new(work_folder, policy)))
    }

    /// A context for opening more inputs of an import that is under way. It starts with no remarks.
    pub fn with_resources(progress: &'a Progress, resources: &Arc<Resources>) -> Self {
        Self { progress, resources: Arc::clone(resources), pass_store: None, remarks: Mutex::default() }
    }

    /// Makes [`once`](Self::once) look in `store` before it does any work.
    pub fn with_pass_store(self, store: &'a dyn PassStore) -> Self {
        Self { pass_store: Some(store), ..self }
    }

    /// The same import, with remarks of its own that do not reach this context.
    pub fn aside(&self) -> Self {
        Self { pass_store: self.pass_store, ..Self::with_resources(self.progress, &self.resources) }
    }

    pub fn policy(&self) -> &ReadPolicy {
        &self.resources.policy
    }

    /// Runs a pass over the inputs. Of all the processes that share a [`PassStore`], only one runs the pass of each
    /// name, and the others get its result and its remarks.
    pub fn once<T: Serialize + DeserializeOwned>(
        &self,
        name: impl Display,
        pass: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let Some(store) = self.pass_store else { return pass(self) };
        let stored = store.get_or_compute(&name.to_string(), || {
            let aside = self.aside();
            let result = pass(&aside)?;
            Ok(StoredPass { result, remarks: aside.remarks() })
        })?;
        let mut remarks = lock(&self.remarks);
        remarks.notes.extend(stored.remarks.notes);
        remarks.warnings.extend(stored.remarks.warnings);
        Ok(stored.result)
    }

    /// Like [`once`](Self::once), for a pass that gives heights of `size`, of which each process reads only a part.
    pub fn heights_once(
        &self,
        name: &str,
        size: IVec2,
        pass: &dyn Fn() -> Result<Window<f32>>,
    ) -> Result<HeightRaster> {
        match self.pass_store {
            Some(store) => store.get_or_compute_heights(name, size, pass),
            None => Ok(Box::new(pass()?)),
        }
    }

    /// Records something that was found or done.
    pub fn note(&self, text: impl Display) {
        lock(&self.remarks).notes.push(text.to_string());
    }

    /// Records a guess that the user should check.
    pub fn warn(&self, text: impl Display) {
        lock(&self.remarks).warnings.push(text.to_string());
    }

    pub fn warn_about(&self, path: &Path, text: impl Display) {
        self.warn(self.named(Error::file(path, text)));
    }

    /// The value of something that an import can do without. A failure becomes a warning about `path`.
    pub fn or_ignore<T>(&self, path: &Path, result: Result<T, impl Display>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(cause) => {
                self.warn_about(path, format_args!("{cause}; that is ignored"));
                None
            }
        }
    }

    /// Restates an error about an unpacked file as one about the archive that the user named.
    pub fn named(&self, error: Error) -> Error {
        self.resources.archives.attribute(error)
    }

    /// The notes and the warnings so far.
    pub fn remarks(&self) -> Remarks {
        lock(&self.remarks).clone()
    }
}
