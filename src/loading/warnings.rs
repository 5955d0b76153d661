//! Warnings about one place, each given only once.

use crate::support::error::Error;
use std::collections::HashSet;
use std::path::PathBuf;

#[derive(Default)]
pub struct WarningLog {
    /// The files whose faults have been reported.
    faulty_files: HashSet<PathBuf>,
    /// The wording of the guesses that were last reported, without their figures.
    guesses: HashSet<String>,
}

impl WarningLog {
    /// One warning for a file is enough, however many of its chunks or tiles are lost.
    pub fn report_fault(&mut self, fault: &Error) {
        let path = match fault {
            Error::File { path, .. } => path.clone(),
            _ => PathBuf::new(),
        };
        let is_new = self.faulty_files.insert(path);
        if is_new {
            tracing::warn!("{fault} (going on with what can be read)");
        }
    }

    /// Lets the faults of every file be reported again.
    pub fn forget_faults(&mut self) {
        self.faulty_files.clear();
    }

    /// A bake makes much the same guesses as its draft did, with other figures, and those are not repeated.
    pub fn report_guesses(&mut self, guesses: Vec<String>) {
        let earlier = std::mem::take(&mut self.guesses);
        for guess in guesses {
            let wording = guess.replace(|c: char| c.is_ascii_digit() || c == '.', "");
            if !earlier.contains(&wording) {
                tracing::warn!("{guess}");
            }
            self.guesses.insert(wording);
        }
    }
}
