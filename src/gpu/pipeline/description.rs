//! The plain data that describes a pipeline: a `Program`, and one `Variant` of it.

use crate::gpu::format::Formats;
use ash::vk;

/// The number of boolean specialisation constants, which fill two words. Their IDs start at 0.
pub const FLAG_COUNT: usize = 2 * u32::BITS as usize;
/// The number of other specialisation constants, of 32 bits each. Their IDs follow those of the flags.
pub const CONSTANT_COUNT: usize = 24;

/// A shader that the build script compiled.
#[derive(Clone, Copy)]
pub struct Shader {
    /// The name of its file in `glsl/`, whose extension gives the stage.
    pub name: &'static str,
    pub spirv: &'static [u8],
}

impl Shader {
    pub(super) fn stage(self) -> vk::ShaderStageFlags {
        let extension = self.name.rsplit('.').next();
        match extension {
            Some("vert") => vk::ShaderStageFlags::VERTEX,
            Some("tesc") => vk::ShaderStageFlags::TESSELLATION_CONTROL,
            Some("tese") => vk::ShaderStageFlags::TESSELLATION_EVALUATION,
            Some("geom") => vk::ShaderStageFlags::GEOMETRY,
            _ => vk::ShaderStageFlags::FRAGMENT,
        }
    }
}

/// One field of a vertex.
#[derive(Clone, Copy)]
pub struct VertexAttribute {
    pub format: vk::Format,
    pub bytes: u32,
}

/// The layout of one vertex buffer. Its attributes lie end to end, and take the next free locations.
#[derive(Clone, Copy)]
pub struct VertexStream {
    /// Whether the buffer has an element for each vertex, or for each instance.
    pub rate: vk::VertexInputRate,
    /// Each attribute's format, with its size in bytes. One that the shaders do not read is `UNDEFINED`, and still
    /// takes up its bytes and its location.
    pub attributes: &'static [VertexAttribute],
}

/// What all the variants of a pipeline share.
#[derive(Clone, Copy)]
pub struct Program {
    /// The shaders of the stages before rasterisation. There is at least one.
    pub shaders: &'static [Shader],
    /// The fragment shaders, of which a variant takes one. A program that draws only depth has none.
    pub fragments: &'static [Shader],
    /// The vertex buffers, in the order of their bindings.
    pub streams: &'static [VertexStream],
    /// Triangle strips are drawn with primitive restart, and a patch is one vertex.
    pub topology: vk::PrimitiveTopology,
}

impl Program {
    /// The name that debugging tools show.
    pub(super) fn name(self) -> &'static str {
        self.shaders[0].name
    }
}

/// Which triangles are drawn, by their winding. The others are culled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Faces {
    #[default]
    CounterClockwise,
    Clockwise,
    Both,
}

/// How fragments are tested against the depth buffer, and what they write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Output {
    /// A fragment that passes the depth test writes its colour and its depth.
    #[default]
    Opaque,
    /// A fragment that passes the depth test is blended by its alpha, and leaves the depth alone.
    Blended,
    /// A fragment that passes the depth test writes only its depth.
    DepthOnly,
    /// A fragment at depth 0 writes its colour only where nothing has been drawn.
    Background,
    /// Every fragment writes its colour, to an image that has no depth buffer.
    Image,
    /// Every fragment is laid over an image that has no depth buffer. Its colour is premultiplied by its alpha.
    Layer,
}

impl Output {
    pub(super) fn has_depth(self) -> bool {
        !matches!(self, Self::Image | Self::Layer)
    }
}

/// The bits of the specialisation constants that follow the flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Constants(pub [u32; CONSTANT_COUNT]);

/// What tells the pipelines of one program apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variant {
    /// Bit `n` is the boolean specialisation constant whose ID is `n`.
    pub flags: u32,
    /// The next word of those constants.
    pub frame_flags: u32,
    pub constants: Constants,
    /// An index into the program's fragment shaders.
    pub fragment: usize,
    pub formats: Formats,
    /// Whether triangles are drawn as a wireframe.
    pub lines: bool,
    pub faces: Faces,
    pub output: Output,
}
