//! The crate's one error type.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. Its text is written for the person who asked.
/// It names options in backticks, as the fields of [`BakeOptions`](crate::BakeOptions) and the like do.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, unreadable, unwritable or wrong.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file or folder at fault.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// An option or argument has a value that cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// Vulkan or the window system lacks something, or refused a request.
    #[error("{0}")]
    System(String),
    /// The device or the host has no memory left.
    #[error("out of memory for the Vulkan device")]
    OutOfMemory,
    /// The driver reset or removed the device.
    #[error("the Vulkan device was lost (a driver reset or a removed GPU)")]
    DeviceLost,
    /// The window can no longer be drawn to.
    #[error("the window's surface was lost and could not be made again")]
    SurfaceLost,
}

impl Error {
    /// An error about a file. If `path` is a web address, its password and query are left out.
    pub(crate) fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File { path: super::url::shown(path.as_ref()), cause: cause.to_string() }
    }
}

/// Names the file that an error of another type is about.
pub trait InFile<T> {
    /// Turns a failure into an [`Error::File`] about `path`.
    fn in_file(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| Error::file(path, cause))
    }
}
