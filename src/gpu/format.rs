//! What the renderer needs to know about image formats.

use ash::vk;

/// The format of every depth buffer. Depth is reversed, which gains precision only in a floating-point format.
pub const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

/// What a pipeline must know of the attachments that it draws to. The depth is always [`DEPTH_FORMAT`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Formats {
    /// The colour attachment's format, or `None` if there is only a depth attachment.
    pub color: Option<vk::Format>,
    /// The number of samples in a pixel.
    pub samples: u32,
}

impl Default for Formats {
    fn default() -> Self {
        Self { color: None, samples: 1 }
    }
}

/// Whether the device encodes what is written to this format as sRGB. If not, the shaders have to.
pub fn encodes_srgb(format: vk::Format) -> bool {
    matches!(format, vk::Format::R8G8B8A8_SRGB | vk::Format::B8G8R8A8_SRGB | vk::Format::A8B8G8R8_SRGB_PACK32)
}

/// The bytes in one texel, or `None` for a format that is never copied to or from the host.
pub fn texel_bytes(format: vk::Format) -> Option<u64> {
    use vk::Format;
    match format {
        Format::R8_UNORM => Some(1),
        Format::R8G8_UNORM | Format::R16_SINT | Format::R16_SFLOAT => Some(2),
        Format::R16G16B16A16_SFLOAT => Some(8),
        Format::R32G32B32A32_SFLOAT => Some(16),
        Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB | Format::R32_SFLOAT | DEPTH_FORMAT => Some(4),
        _ => None,
    }
}
