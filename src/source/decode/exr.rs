//! OpenEXR, as terrain generators and game engines export it. It is decoded whole.
//!
//! A file has layers, and a layer has channels with names. The first layer is read: its channels `R`, `G` and `B` if
//! it has all three, and otherwise the one channel that is most likely to hold heights.

use super::convert::Convert;
use super::input::{Input, Opened, catch_panic};
use super::pixel::{ColorModel, PixelFormat};
use super::sample::Sample;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Layer, MetaData, ReadChannels, ReadLayers, read};
use std::io::Cursor;

type Channel = AnyChannel<FlatSamples>;
type FlatLayer = Layer<AnyChannels<FlatSamples>>;

/// This is the best that Deflate does on samples of two bytes, with room for the other methods.
const SAMPLES_PER_BYTE: f64 = 1024.0;

/// The names that a lone channel of heights goes by, from the most likely.
const HEIGHT_CHANNELS: [&str; 4] = ["Y", "height", "R", "Z"];

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let file = input.read_whole()?;
    let layer = read_first_layer(input, &file)?;
    let size = input.claimed_size(layer.size.width() as u64, layer.size.height() as u64, f64::INFINITY)?;
    let channels = choose_channels(&layer).ok_or_else(|| input.fault("it has no channel of full resolution"))?;

    let description = input.with_sidecars(Description::default());
    let mut format = PixelFormat::picture(channels.len(), Sample::F32, description.no_data);
    // Engines put heights in red alone.
    if let [_, green, blue] = channels[..]
        && is_all_zero(green)
        && is_all_zero(blue)
    {
        format.model = ColorModel::Stack;
    }
    let sample_at = |band: usize, pixel: usize| channels[band].sample_data.value_by_flat_index(pixel).to_f32();
    let raster = input.convert_whole(size, &format, convert, sample_at)?;
    Ok(Opened { raster, description, is_image: false })
}

fn explain(cause: exr::error::Error) -> String {
    match cause {
        exr::error::Error::NotSupported(what) => {
            format!("this kind of EXR is not supported ({what}); save it with ZIP")
        }
        cause => format!("cut short or corrupt ({cause})"),
    }
}

/// Checks the size that each layer claims, before the decoder makes room for any, and then decodes the first.
fn read_first_layer(input: &Input, file: &[u8]) -> Result<FlatLayer> {
    let is_pedantic = false;
    let metadata = catch_panic(|| MetaData::read_from_buffered(file, is_pedantic).map_err(explain));
    for header in &metadata.in_file(input.path)?.headers {
        let size = header.layer_size;
        let channels = header.channels.list.len() as u64;
        input.claimed_size_or_small(size.width() as u64, size.height() as u64 * channels, SAMPLES_PER_BYTE)?;
        input.check_memory_for(Sample::F32.bytes() * size.area() as u64 * channels)?;
    }
    let reader = read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer().all_attributes();
    let image = catch_panic(|| reader.from_buffered(Cursor::new(file)).map_err(explain)).in_file(input.path)?;
    Ok(image.layer_data)
}

/// Gives three channels of colour, or else one channel. Channels that are subsampled are passed over.
fn choose_channels(layer: &FlatLayer) -> Option<Vec<&Channel>> {
    let all_channels = layer.channel_data.list.iter();
    let usable: Vec<_> = all_channels.filter(|channel| channel.sample_data.len() == layer.size.area()).collect();
    let find = |name: &str| usable.iter().copied().find(|channel| is_named(channel, name));
    let colour: Option<Vec<_>> = ["R", "G", "B"].into_iter().map(find).collect();
    if colour.is_some() {
        return colour;
    }
    let heights = HEIGHT_CHANNELS.into_iter().find_map(find).or(usable.last().copied())?;
    Some(vec![heights])
}

/// Compares the last part of a channel's name, which may be a path such as `terrain.height`.
fn is_named(channel: &Channel, name: &str) -> bool {
    channel.name.to_string().rsplit('.').next().is_some_and(|last_part| last_part.eq_ignore_ascii_case(name))
}

fn is_all_zero(channel: &Channel) -> bool {
    channel.sample_data.values_as_f32().all(|value| value == 0.0)
}
