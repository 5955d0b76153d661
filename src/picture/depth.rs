//! Depths as a NumPy array.

use crate::support::error::{InFile, Result};
use crate::support::files::PendingFile;
use glam::UVec2;
use std::io::Write;
use std::path::{Path, PathBuf};

/// How a NumPy file begins: its magic string, the version 1.0, and the length of the header that follows, 118.
const NPY_PREAMBLE: &[u8] = b"\x93NUMPY\x01\x00\x76\x00";
/// The header is padded to this width, so that with the preamble and a line feed it ends at byte 128.
const NPY_HEADER_WIDTH: usize = 117;

/// A file with one value for each pixel, which appears whole or not at all.
pub struct DepthFile {
    file: PendingFile,
    path: PathBuf,
}

impl DepthFile {
    pub fn new(path: &Path, size: UVec2) -> Result<Self> {
        let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}), }}", size.y, size.x);
        let file = PendingFile::new(path)?;
        let padded = format!("{header:NPY_HEADER_WIDTH$}\n");
        file.file().write_all(&[NPY_PREAMBLE, padded.as_bytes()].concat()).in_file(path)?;
        Ok(Self { file, path: path.to_owned() })
    }

    pub fn add_rows(&mut self, values: &[f32]) -> Result<()> {
        self.file.file().write_all(bytemuck::cast_slice(values)).in_file(&self.path)
    }

    pub fn finish(self) -> Result<()> {
        self.file.finish()
    }
}
