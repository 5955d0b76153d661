//! Finds the Vulkan loader, and says what to install on each system if something is missing.
//!
//! The loader is opened at run time and is not linked, so the program can start, and give advice, without one.

use crate::support::error::{Error, Result};
use std::env::consts::OS;
use std::path::{Path, PathBuf};

/// Opens the loader that the system finds, or else the first that is in one of the usual other places.
pub(super) fn load() -> Result<ash::Entry> {
    // SAFETY: this is the system's Vulkan loader, which the entry keeps loaded.
    if let Ok(entry) = unsafe { ash::Entry::load() } {
        return Ok(entry);
    }
    let sdk = std::env::var_os("VULKAN_SDK").map(PathBuf::from);
    for path in fallback_paths(OS, sdk.as_deref()) {
        // SAFETY: this is an installed Vulkan loader, which the entry keeps loaded.
        if let Ok(entry) = unsafe { ash::Entry::load_from(&path) } {
            return Ok(entry);
        }
    }
    Err(no_driver())
}

/// Where the loader may be when the system's own search does not find it. `os` is spelt as `std::env::consts::OS`
/// spells it, and `sdk` is the Vulkan SDK's folder.
fn fallback_paths(os: &str, sdk: Option<&Path>) -> Vec<PathBuf> {
    if os != "macos" {
        return Vec::new();
    }
    let mut folders = Vec::new();
    if let Some(sdk) = sdk {
        folders.push(sdk.join("lib"));
    }
    folders.push(PathBuf::from("/opt/homebrew/lib"));
    folders.push(PathBuf::from("/usr/local/lib"));
    folders.iter().map(|folder| folder.join("libvulkan.1.dylib")).collect()
}

/// What to install on one operating system.
struct InstallAdvice {
    driver: &'static str,
    validation_layer: &'static str,
}

fn advice(os: &str) -> InstallAdvice {
    match os {
        "macos" => InstallAdvice {
            driver: "Install the Vulkan SDK, or run: brew install molten-vk vulkan-loader",
            validation_layer: "install the Vulkan SDK, or run: brew install vulkan-validationlayers",
        },
        "windows" => InstallAdvice {
            driver: "Install the current driver from your GPU's maker",
            validation_layer: "install the Vulkan SDK",
        },
        _ => InstallAdvice {
            driver: "Install your GPU's driver, or, to draw on the CPU, Mesa's lavapipe \
                     (Debian, Ubuntu and Fedora: mesa-vulkan-drivers; Arch: vulkan-swrast)",
            validation_layer: "install vulkan-validationlayers (Debian and Ubuntu) \
                               or vulkan-validation-layers (Fedora and Arch)",
        },
    }
}

/// The error for a system that has no loader, no driver or no device.
pub(super) fn no_driver() -> Error {
    Error::System(format!("no Vulkan driver was found. {}", advice(OS).driver))
}

/// The error for a system that is asked to validate, and has no validation layer.
pub(super) fn no_layer() -> Error {
    Error::System(format!("`validate` needs the Khronos validation layer; {}", advice(OS).validation_layer))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn macos_is_searched_and_advised_in_its_own_way() {
        let sdk = Some(Path::new("/sdk"));
        let folders = ["/sdk/lib", "/opt/homebrew/lib", "/usr/local/lib"];
        let expected = folders.map(|folder| Path::new(folder).join("libvulkan.1.dylib"));
        assert_eq!(fallback_paths("macos", sdk), expected);
        assert!(fallback_paths("linux", sdk).is_empty());

        for os in ["macos", "windows"] {
            assert!(!advice(os).driver.contains("Debian"));
            assert!(!advice(os).validation_layer.contains("Debian"));
        }
    }
}
