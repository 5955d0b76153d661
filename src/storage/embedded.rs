//! The bundled map, whose files the build script puts into the binary.

use super::Storage;
use super::blob::Blob;
use crate::support::error::{Error, Result};
use std::path::{Path, PathBuf};

/// The name and the bytes of each file.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/bundled_map.rs"));

/// The storage of the bundled map.
pub struct Embedded;

fn find(name: &str) -> Option<&'static [u8]> {
    for &(file_name, bytes) in FILES {
        if file_name.eq_ignore_ascii_case(name) {
            return Some(bytes);
        }
    }
    None
}

impl Storage for Embedded {
    fn root(&self) -> &Path {
        Path::new("the bundled map")
    }

    fn locate(&self, name: &str) -> Result<PathBuf, String> {
        Ok(self.root().join(name))
    }

    fn contains(&self, name: &str) -> bool {
        find(name).is_some()
    }

    fn open(&self, name: &str) -> Result<Blob> {
        let path = self.root().join(name);
        let bytes = find(name).ok_or_else(|| Error::file(&path, "no such file"))?;
        Ok(Blob::new(path, bytes.len() as u64, bytes))
    }
}
