//! The hook by which several processes share the passes over one set of inputs.

use crate::source::raster::{HeightRaster, Window};
use crate::support::error::Result;
use glam::IVec2;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::File;

/// Keeps the results of passes by name. It may lose any of them, and the pass is then run again.
pub trait PassStore: Sync {
    fn read(&self, name: &str) -> Option<Vec<u8>>;

    fn write(&self, name: &str, bytes: &[u8]);

    /// Waits for the right to compute a result, and holds it for as long as the file stays open.
    fn claim(&self, name: &str) -> Option<File>;

    /// Heights of `size`, from `pass` unless they are stored. Stored heights are read only where they are wanted.
    fn get_or_compute_heights(
        &self,
        name: &str,
        size: IVec2,
        pass: &dyn Fn() -> Result<Window<f32>>,
    ) -> Result<HeightRaster>;
}

impl dyn PassStore + '_ {
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        postcard::from_bytes(&self.read(name)?).ok()
    }

    pub fn put<T: Serialize>(&self, name: &str, result: &T) {
        if let Ok(bytes) = postcard::to_stdvec(result) {
            self.write(name, &bytes);
        }
    }

    pub fn get_or_compute<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        pass: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(result) = self.get(name) {
            return Ok(result);
        }
        let _claim = self.claim(name);
        // Another process may have stored it while this one waited.
        if let Some(result) = self.get(name) {
            return Ok(result);
        }
        let result = pass()?;
        self.put(name, &result);
        Ok(result)
    }
}
