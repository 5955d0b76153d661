//! Misuse that safe code could attempt. These tests run on a Vulkan device with validation on.

use super::commands::Use;
use super::descriptors::{Binding, DescriptorAllocator, Filter, TEXTURE, sampler};
use super::device::Device;
use super::frames::{Frame, Frames};
use super::instance::{Instance, Messages};
use super::memory::{Image, ImageShape};
use super::pools::{Footprint, GeometryRange, ImageKind, PoolDemand, PoolId, PooledImage};
use super::target::ReadBack;
use ash::vk;
use glam::UVec2;
use std::sync::Arc;

/// The bytes in an image of `small_shape`.
const IMAGE_BYTES: usize = 16;

/// Runs a test, and fails it on any validation message or leak, including those of teardown.
fn with_device(test: impl FnOnce(&Arc<Device>, &mut Frames)) {
    let messages = Messages::default();
    {
        let instance = Instance::new(Some(&messages)).unwrap();
        let device = Device::new(&instance, None, None).unwrap();
        let mut frames = Frames::new(&device).unwrap();
        test(&device, &mut frames);
    }
    assert_eq!(messages.count(), 0);
}

fn small_shape() -> ImageShape {
    ImageShape::plain(vk::Format::R8G8B8A8_UNORM, UVec2::splat(2))
}

/// Makes an image that the frame's commands refer to.
fn upload_image(frame: &Frame) -> Image {
    frame.upload_texture("test", small_shape(), &[7; IMAGE_BYTES]).unwrap()
}

#[test]
fn draining_spares_what_the_frame_being_recorded_uses() {
    with_device(|device, frames| {
        let frame = frames.begin().unwrap();
        drop(upload_image(&frame));
        device.drain();
        assert_eq!(device.retired_count(), 3, "the view, the image and the memory");

        frames.submit(frame, None).unwrap();
        device.drain();
        assert_eq!(device.retired_count(), 0);
    });
}

#[test]
fn a_device_records_one_frame_at_a_time() {
    with_device(|device, frames| {
        let mut other_frames = Frames::new(device).unwrap();
        let first = frames.begin().unwrap();
        assert!(other_frames.begin().is_err());
        drop(first);

        // Once that frame is abandoned, the two can take turns on the device's one timeline.
        for _ in 0..4 {
            for frames in [&mut *frames, &mut other_frames] {
                let frame = frames.begin().unwrap();
                drop(upload_image(&frame));
                frames.submit(frame, None).unwrap();
            }
        }
    });
}

#[test]
fn a_set_keeps_its_image() {
    with_device(|device, frames| {
        let sets = DescriptorAllocator::new(device, "test", &[(TEXTURE, vk::ShaderStageFlags::FRAGMENT)]).unwrap();
        let nearest = sampler(device, Filter::Nearest, vk::SamplerAddressMode::REPEAT).unwrap();
        let frame = frames.begin().unwrap();
        let set = sets.set([Binding::Texture(upload_image(&frame), nearest)]).unwrap();
        assert_eq!(device.retired_count(), 0);

        drop(set);
        assert_eq!(device.retired_count(), 4, "the view, the image, the memory and the sampler");
    });
}

#[test]
fn texels_must_fill_their_image() {
    with_device(|_, frames| {
        let frame = frames.begin().unwrap();
        assert!(frame.upload_texture("test", small_shape(), &[0; IMAGE_BYTES / 2]).is_err());
        assert!(frame.upload_texture("test", small_shape(), &[0; IMAGE_BYTES * 2]).is_err());
    });
}

#[test]
fn nothing_is_read_back_before_its_frame_has_finished() {
    with_device(|device, frames| {
        let frame = frames.begin().unwrap();
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
        let image = Image::new(device, "test", small_shape(), usage).unwrap();
        frame.commands.start_using(&image, Use::ColorTarget, Use::ColorTarget);
        let read_back = ReadBack::new(&frame.commands, &image, Use::ColorTarget).unwrap();
        frames.submit(frame, None).unwrap();
        assert!(read_back.bytes().is_err());

        frames.wait(0, |_| ()).unwrap();
        assert_eq!(read_back.bytes().unwrap().len(), IMAGE_BYTES);
    });
}

#[test]
fn pools_count_what_the_device_allocates_and_keep_to_their_limit() {
    with_device(|device, frames| {
        let pools = &frames.pools;
        let shape = ImageShape { mip_levels: 5, ..ImageShape::plain(vk::Format::R8G8B8A8_UNORM, UVec2::splat(25)) };
        let kind = ImageKind::texture("padded", shape);
        let image_bytes = pools.bytes_of(&Footprint::of_image(kind)).unwrap();
        pools.set_limit(10 * image_bytes);
        pools.reserve(&[PoolDemand { pool: PoolId::Images(kind), most: 99, weight: 1 }]).unwrap();

        let report = crate::support::sync::lock(&device.allocator).generate_report();
        let sizes: Vec<_> =
            report.allocations.iter().filter(|made| made.name == "padded").map(|made| made.size).collect();
        assert_eq!(sizes.len(), 10);
        assert!(sizes.iter().all(|&size| size <= image_bytes && size > shape.bytes()), "{sizes:?}");

        // Geometry takes its room from the spare images.
        let _range = GeometryRange::take(pools, 2 * image_bytes).unwrap();
        assert_eq!(pools.allocated(), 10 * image_bytes);
    });
}

#[test]
fn a_warm_pool_creates_nothing_until_it_is_exhausted() {
    with_device(|device, frames| {
        let kind = ImageKind::texture("test", small_shape());
        let footprint = Footprint::of_image(kind);
        frames.pools.reserve(&[PoolDemand { pool: PoolId::Images(kind), most: 1, weight: 1 }]).unwrap();
        let before = device.calls.so_far();
        for _ in 0..3 {
            let frame = frames.begin().unwrap();
            assert_eq!(frames.pools.exhausted_by(&footprint), None);
            let _image = frame.upload_pooled_texture(kind, frames.stager().stage(&[&[7; IMAGE_BYTES]])).unwrap();
            assert_eq!(frames.pools.exhausted_by(&footprint), Some(PoolId::Images(kind)));
            frames.submit(frame, None).unwrap();
        }
        let calls = device.calls.so_far().since(before);
        assert_eq!([calls.image_creations, calls.allocations, calls.barriers], [0, 0, 6]);

        let _both = [(); 2].map(|()| PooledImage::take(&frames.pools, kind).unwrap());
        assert_eq!(device.calls.so_far().since(before).image_creations, 1);
    });
}

#[test]
fn a_loader_may_go_on_staging_after_the_device_has_gone() {
    let mut outliving = None;
    with_device(|_, frames| outliving = Some((frames.stager(), frames.stager().stage(&[&[1; 9]]))));
    let (stager, earlier) = outliving.unwrap();
    assert_eq!([earlier.size(), stager.stage(&[&[2; 5]]).size()], [9, 5]);
}
