//! What lavapipe, Mesa's CPU driver, needs in order to be right or fast. None of it costs a GPU anything.
//!
//! Each workaround is a question that the renderer asks of the adapter, and its reason is given here.
//! `RELIEVO_QUIRKS=off` makes a CPU device take the paths that a GPU takes.

use super::adapter::Adapter;

/// The bits of sub-pixel precision that a GPU's rasteriser usually has.
const USUAL_SUB_PIXEL_BITS: u32 = 8;

/// The vendor that SwiftShader reports.
const GOOGLE_VENDOR_ID: u32 = 0x1AE0;

impl Adapter {
    /// Whether each piece of ground should get a shader with only what it needs.
    ///
    /// Lavapipe runs both sides of a branch, so a branch saves it nothing.
    pub fn prefers_specialised_shaders(&self) -> bool {
        self.has_quirks
    }

    /// Whether it pays to cull in smaller parts.
    ///
    /// On a CPU a triangle costs far more than the test that culls it. On a GPU it is the other way round.
    pub fn prefers_fine_culling(&self) -> bool {
        self.has_quirks
    }

    /// Whether the target should have a plain format, and leave sRGB encoding to the shaders.
    ///
    /// Lavapipe decodes and encodes an sRGB target for every partly covered block of pixels, which takes a fifth of
    /// a frame. A plain target costs far less, but blending and multisampling would then average encoded values.
    pub fn prefers_plain_target(&self, samples: u32, blends: bool) -> bool {
        self.has_quirks && samples == 1 && !blends
    }

    /// Whether tiles of lit colour should have a plain format, and leave sRGB encoding and decoding to the shaders.
    ///
    /// Lavapipe filters a plain format in 8-bit integers, but decodes each of the eight texels of an sRGB read to
    /// floats first. The price is that texels are blended as they are encoded, which darkens sharp edges a little.
    pub fn prefers_encoded_tiles(&self) -> bool {
        self.has_quirks
    }

    /// Whether a mip bias should be the sampler's, and not the shader's.
    ///
    /// Lavapipe chooses one mip level for each quad of pixels, unless the shader gives a bias. It then looks up a level
    /// for each pixel, which is slower. Not every GPU's samplers can have a bias.
    pub fn prefers_biased_sampler(&self) -> bool {
        self.has_quirks && self.has_sampler_bias()
    }

    /// Whether a surface tile should be read from its nearest mip level alone, unless anisotropy is asked for.
    ///
    /// The second level is a sixth of lavapipe's frame. Without it, a pixel changes level at once, but only as the eye
    /// moves, and by less than a move of one pixel changes it. Tiles themselves still fade in.
    pub fn prefers_one_mip_level(&self) -> bool {
        self.has_quirks
    }

    /// Whether numbers that seldom change should be specialisation constants, and not uniforms.
    ///
    /// In a fragment shader, lavapipe loads each number of a uniform once for every pixel, with a bounds check.
    /// That takes a tenth of the plainest shader's time. A specialisation constant costs nothing.
    pub fn prefers_constants(&self) -> bool {
        self.has_quirks
    }

    /// Whether specialisation constants must be made plain ones before the driver sees a shader.
    ///
    /// SwiftShader optimises a shader without folding them, and so keeps the code of every effect that is off. That is
    /// most of its frame. A GPU's driver folds them, so this holds even with the quirks off.
    pub fn needs_frozen_constants(&self) -> bool {
        self.kind == ash::vk::PhysicalDeviceType::CPU && self.vendor_id == GOOGLE_VENDOR_ID
    }

    /// The steps in a pixel to which the vertex shader must round positions, or `None` if it need not.
    ///
    /// Lavapipe decides what a triangle covers from vertices rounded to this grid, but interpolates between the
    /// unrounded ones. A triangle seen edge-on can then put a pixel far outside itself, unless the vertex shader has
    /// rounded them already. SwiftShader does the same on a coarser grid, so any device with fewer than the usual
    /// bits gets this workaround too.
    pub fn steps_to_snap_to(&self) -> Option<u32> {
        let bits = self.limits.sub_pixel_precision_bits;
        if self.has_quirks || bits < USUAL_SUB_PIXEL_BITS { Some(1 << bits) } else { None }
    }

    /// How many triangles to draw before writing a timestamp in the middle of a pass.
    ///
    /// Lavapipe sets up triangles on one thread, and its other threads shade nothing until that one flushes.
    /// A timestamp makes it flush, which lets the setting up and the shading overlap.
    pub fn triangles_between_timestamps(&self) -> u64 {
        if self.has_quirks { 8000 } else { u64::MAX }
    }

    /// The most patches that one draw may have at a tessellation level.
    ///
    /// Lavapipe 22 numbers a draw's tessellated vertices in 16 bits. Beyond that its picture is wrong, so CPU
    /// devices keep to the limit even with the quirks off.
    pub fn patches_in_a_draw(&self, level: u32) -> u32 {
        if self.kind != ash::vk::PhysicalDeviceType::CPU {
            return u32::MAX;
        }
        let vertices_per_patch = (level + 1).pow(2);
        (u32::from(u16::MAX) / vertices_per_patch).max(1)
    }

    /// How many texels a frame may compose for each pixel that it draws.
    ///
    /// On a CPU, composing a texel costs as much as drawing four pixels or so.
    pub fn composed_texels_a_pixel(&self) -> f32 {
        if self.has_quirks { 0.16 } else { 1.0 }
    }
}

/// Tells glibc to keep the memory that is freed, for the next frame to use.
///
/// Lavapipe allocates and frees megabytes of triangle data in every frame. By default glibc gives those pages back
/// each time, and the next frame faults them in again. This affects the whole process, so only the command line
/// calls it.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if super::adapter::allows_quirks() {
        use std::ffi::c_int;

        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        // These two parameters are from `malloc.h`.
        const M_TRIM_THRESHOLD: c_int = -1;
        const M_MMAP_THRESHOLD: c_int = -3;
        /// This much free memory stays at the top of the heap before any is given back.
        const TRIM_THRESHOLD_BYTES: c_int = 16 << 20;
        /// An allocation this large is mapped outside the heap. It is more than one of lavapipe's blocks and less
        /// than a tile, since tiles that came and went in the heap would leave it full of holes.
        const MMAP_THRESHOLD_BYTES: c_int = 160 << 10;

        mallopt(M_TRIM_THRESHOLD, TRIM_THRESHOLD_BYTES);
        mallopt(M_MMAP_THRESHOLD, MMAP_THRESHOLD_BYTES);
    }
}
