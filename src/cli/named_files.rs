//! The files that a command names, so that it never writes over one that it reads.
//!
//! A heightmap and a picture share their extensions, so `render dem.tif -o dem.tif` is an easy slip.

use crate::picture::numbered;
use crate::support::error::{Error, Result};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct NamedFiles {
    pub inputs: Vec<PathBuf>,
    /// In these, `{}` may stand for a frame's number.
    pub outputs: Vec<PathBuf>,
}

impl NamedFiles {
    /// Fails if an output is one of the inputs, by any path or link.
    pub fn check_distinct(&self) -> Result<()> {
        // A device such as a terminal can be both read and written, and an address is no file.
        let inputs = self.inputs.iter().filter(|input| input.is_file()).filter_map(|input| input.canonicalize().ok());
        for input in inputs {
            let mut candidates = self.outputs.iter().flat_map(|output| names_that_may_be(&input, output));
            if let Some(output) = candidates.find(|name| name.canonicalize().is_ok_and(|file| file == input)) {
                let cause = "is an input, and would be lost; give the output another name";
                return Err(Error::Invalid(format!("{}: {cause}", output.display())));
            }
        }
        Ok(())
    }
}

/// An output's own name, and those of its frames whose numbers are in the input's path.
fn names_that_may_be(input: &Path, output: &Path) -> Vec<PathBuf> {
    let input = input.to_string_lossy();
    let numbers = input.split(|character: char| !character.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
    numbers.map(|frame| numbered(output, frame)).chain([output.to_owned()]).collect()
}
