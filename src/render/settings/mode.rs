//! The choice of level-of-detail method.

use crate::gpu::adapter::Adapter;

/// A level-of-detail method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Baked meshes, chosen from a quadtree
    Chunked,
    /// Patches that the device divides
    Tessellated,
    /// Right triangles that the CPU splits
    Bintree,
}

impl Mode {
    pub(crate) const ALL: [Self; 3] = [Self::Chunked, Self::Tessellated, Self::Bintree];

    /// The feature that it needs and the device does not have, if there is one.
    pub(crate) fn lacking(self, adapter: &Adapter) -> Option<&'static str> {
        (self == Self::Tessellated && adapter.features.tessellation_shader == 0).then_some("tessellation")
    }
}

impl std::fmt::Display for Mode {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}
