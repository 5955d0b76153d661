//! How large a mesh may be, for its format and for the memory that there is.

use super::options::{ExportOptions, MeshFormat};
use crate::support::report;
use std::fs;

/// The memory for a triangle: its block's copy, and either the indexed copy that is written or two more in a search.
const MEMORY_PER_TRIANGLE: u64 = 64;
/// A triangle takes 12 bytes of a `.glb`, and its half of a vertex 16. The rest leaves room for the texture.
const GLB_BYTES_PER_TRIANGLE: u64 = 32;
/// The bytes that are taken to be free where the system does not say.
const ASSUMED_FREE: u64 = 8 << 30;

/// The most triangles that can be exported.
pub struct MeshCapacity {
    pub triangles: u64,
    /// What sets the limit, in words that can follow "fit in".
    pub holder: String,
}

impl MeshCapacity {
    pub fn of(format: MeshFormat, options: &ExportOptions) -> Self {
        // Each format has a count or a length of 32 bits, and readers of OBJ index corners with as many.
        let most = u64::from(u32::MAX);
        let of_format = match format {
            MeshFormat::Stl => Self { triangles: most, holder: "an STL file".into() },
            MeshFormat::Glb => {
                Self { triangles: most / GLB_BYTES_PER_TRIANGLE, holder: "the 4 GiB of a .glb file".into() }
            }
            MeshFormat::Obj => Self { triangles: most / 3, holder: "an OBJ file".into() },
        };
        let memory = options.memory.map_or_else(|| free_memory() / 2, |mebibytes| mebibytes.saturating_mul(1 << 20));
        let triangles = memory / MEMORY_PER_TRIANGLE;
        if of_format.triangles <= triangles {
            return of_format;
        }
        Self { triangles, holder: format!("{} of memory (`memory` sets that)", report::bytes(memory)) }
    }
}

/// The bytes that this process can still take. Linux says so for the machine, for a container and for `ulimit -v`.
pub fn free_memory() -> u64 {
    let number_after = |file: &str, label: &str| {
        let text = fs::read_to_string(file).ok()?;
        text.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let of_machine = number_after("/proc/meminfo", "MemAvailable:").map_or(ASSUMED_FREE, |kibibytes| kibibytes << 10);
    let of_container = number_after("/sys/fs/cgroup/memory.max", "");
    let mapped = number_after("/proc/self/status", "VmSize:").unwrap_or(0) << 10;
    let of_process = number_after("/proc/self/limits", "Max address space").map(|limit| limit.saturating_sub(mapped));
    [of_container, of_process].into_iter().flatten().fold(of_machine, u64::min)
}
