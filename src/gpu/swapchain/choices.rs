//! Chooses a swapchain's properties from what a surface offers. Nothing here needs a device.

use crate::gpu::format::encodes_srgb;
use ash::vk;
use glam::UVec2;

/// A surface whose current extent is this has no size of its own, and takes the swapchain's.
const SIZE_FOLLOWS_SWAPCHAIN: UVec2 = UVec2::MAX;

/// What turns linear colours into sRGB.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SrgbEncoder {
    /// The format is an `_SRGB` one, so the device encodes what is written to it.
    Device,
    /// The format is a plain one, so the shaders encode.
    Shader,
}

/// The first format in the sRGB colour space that has the `preferred` encoder. The colour space matters more, since
/// either encoder gives the right picture. Returns `None` only if nothing is offered.
pub(super) fn choose_format(offered: &[vk::SurfaceFormatKHR], preferred: SrgbEncoder) -> Option<vk::SurfaceFormatKHR> {
    offered.iter().copied().min_by_key(|offer| {
        let encoder = if encodes_srgb(offer.format) { SrgbEncoder::Device } else { SrgbEncoder::Shader };
        let has_other_color_space = offer.color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR;
        (has_other_color_space, encoder != preferred)
    })
}

/// The `wanted` mode if it is offered, or else FIFO, which every surface has.
pub(super) fn choose_present_mode(offered: &[vk::PresentModeKHR], wanted: vk::PresentModeKHR) -> vk::PresentModeKHR {
    if offered.contains(&wanted) { wanted } else { vk::PresentModeKHR::FIFO }
}

/// The size of the images in pixels, or `None` while the window has no area.
pub(super) fn choose_size(capabilities: &vk::SurfaceCapabilitiesKHR, window_size: UVec2) -> Option<UVec2> {
    let to_size = |extent: vk::Extent2D| UVec2::new(extent.width, extent.height);
    let size = match to_size(capabilities.current_extent) {
        SIZE_FOLLOWS_SWAPCHAIN => {
            window_size.max(to_size(capabilities.min_image_extent)).min(to_size(capabilities.max_image_extent))
        }
        current_size => current_size,
    };
    let has_area = size.min_element() > 0 && window_size.min_element() > 0;
    has_area.then_some(size)
}

/// One image more than the least, if that is allowed, so that a frame need not wait for the presentation engine to
/// give one up.
pub(super) fn choose_image_count(capabilities: &vk::SurfaceCapabilitiesKHR) -> u32 {
    let wanted = capabilities.min_image_count + 1;
    let has_no_limit = capabilities.max_image_count == 0;
    if has_no_limit { wanted } else { wanted.min(capabilities.max_image_count) }
}

/// The identity if it is allowed, since the renderer does not rotate its picture to suit the display.
pub(super) fn choose_transform(capabilities: &vk::SurfaceCapabilitiesKHR) -> vk::SurfaceTransformFlagsKHR {
    let identity = vk::SurfaceTransformFlagsKHR::IDENTITY;
    if capabilities.supported_transforms.contains(identity) { identity } else { capabilities.current_transform }
}

/// An opaque window if that is allowed, or else the first mode that is.
pub(super) fn choose_composite_alpha(capabilities: &vk::SurfaceCapabilitiesKHR) -> vk::CompositeAlphaFlagsKHR {
    use vk::CompositeAlphaFlagsKHR as Alpha;
    let modes = [Alpha::OPAQUE, Alpha::PRE_MULTIPLIED, Alpha::POST_MULTIPLIED, Alpha::INHERIT];
    modes.into_iter().find(|&mode| capabilities.supported_composite_alpha.contains(mode)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::image_shape::extent;
    use glam::uvec2;

    /// The size that is chosen on a surface that allows from 2 to 4096 pixels a side.
    fn chosen_size(surface_size: UVec2, window_size: UVec2) -> Option<UVec2> {
        let capabilities = vk::SurfaceCapabilitiesKHR::default()
            .current_extent(extent(surface_size))
            .min_image_extent(extent(UVec2::splat(2)))
            .max_image_extent(extent(UVec2::splat(4096)));
        choose_size(&capabilities, window_size)
    }

    #[test]
    fn the_size_is_obeyed_or_chosen_and_never_zero() {
        let any_size = UVec2::splat(u32::MAX);
        assert_eq!(chosen_size(uvec2(640, 480), uvec2(800, 600)), Some(uvec2(640, 480)));
        assert_eq!(chosen_size(any_size, uvec2(9000, 1)), Some(uvec2(4096, 2)));
        assert_eq!(chosen_size(uvec2(640, 0), uvec2(640, 480)), None);
        assert_eq!(chosen_size(uvec2(0, 480), uvec2(1, 1)), None);
        assert_eq!(chosen_size(any_size, uvec2(0, 9)), None);
    }

    #[test]
    fn a_maximum_image_count_of_zero_is_no_limit() {
        let capabilities = vk::SurfaceCapabilitiesKHR::default().min_image_count(3);
        assert_eq!(choose_image_count(&capabilities.max_image_count(0)), 4);
        assert_eq!(choose_image_count(&capabilities.max_image_count(3)), 3);
        assert_eq!(choose_image_count(&capabilities.max_image_count(8)), 4);
    }

    #[test]
    fn srgb_is_preferred_and_not_required() {
        let offer = |format, color_space| vk::SurfaceFormatKHR { format, color_space };
        let wide = offer(vk::Format::R16G16B16A16_SFLOAT, vk::ColorSpaceKHR::EXTENDED_SRGB_LINEAR_EXT);
        let plain = offer(vk::Format::B8G8R8A8_UNORM, vk::ColorSpaceKHR::SRGB_NONLINEAR);
        let srgb = offer(vk::Format::B8G8R8A8_SRGB, vk::ColorSpaceKHR::SRGB_NONLINEAR);
        assert_eq!(choose_format(&[wide, plain, srgb], SrgbEncoder::Device), Some(srgb));
        assert_eq!(choose_format(&[wide, plain, srgb], SrgbEncoder::Shader), Some(plain));
        assert_eq!(choose_format(&[wide, plain], SrgbEncoder::Device), Some(plain));
    }
}
