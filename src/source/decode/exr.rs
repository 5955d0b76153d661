//! OpenEXR, as terrain generators and game engines export it.

use super::input::{Input, Opened, guarded};
use super::pixel::{ColorModel, Convert, PixelFormat};
use super::sample::Sample;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use exr::prelude::{MetaData, ReadChannels, ReadLayers, read};
use std::io::Cursor;

/// Deflate's best, on samples of two bytes, with room for the other methods.
const SAMPLES_PER_BYTE: f64 = 1024.0;

fn explain(cause: exr::error::Error) -> String {
    match cause {
        exr::error::Error::NotSupported(what) => {
            format!("this kind of EXR is not supported ({what}); save it with ZIP")
        }
        cause => format!("cut short or corrupt ({cause})"),
    }
}

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let bytes = input.read_whole()?;
    let meta = guarded(|| MetaData::read_from_buffered(&bytes[..], false).map_err(explain)).in_file(input.path)?;
    for header in &meta.headers {
        let (size, channels) = (header.layer_size, header.channels.list.len());
        input.claimed_size_or_small(size.0 as u64, size.1 as u64 * channels as u64, SAMPLES_PER_BYTE)?;
        drop(input.buffer(4 * size.area() as u64 * channels as u64)?);
    }
    let reader = read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer().all_attributes();
    let layer = guarded(|| reader.from_buffered(Cursor::new(&bytes)).map_err(explain)).in_file(input.path)?.layer_data;
    let size = input.claimed_size(layer.size.0 as u64, layer.size.1 as u64, f64::INFINITY)?;
    let whole: Vec<_> =
        layer.channel_data.list.iter().filter(|one| one.sample_data.len() == layer.size.area()).collect();
    let named = |name: &str| {
        whole
            .iter()
            .copied()
            .find(|one| one.name.to_string().rsplit('.').next().is_some_and(|own| own.eq_ignore_ascii_case(name)))
    };
    let only = || ["Y", "height", "R", "Z"].into_iter().find_map(named).or(whole.last().copied()).map(|one| vec![one]);
    let channels = ["R", "G", "B"].into_iter().map(named).collect::<Option<Vec<_>>>().or_else(only);
    let channels = channels.ok_or_else(|| input.fault("it has no channel of full resolution"))?;
    let description = input.describe(Description::default());
    let mut format = PixelFormat::interleaved(channels.len(), Sample::F32, description.no_data);
    // Engines put heights in red alone.
    if channels.len() == 3 && channels[1..].iter().all(|one| one.sample_data.values_as_f32().all(|value| value == 0.0))
    {
        format.model = ColorModel::Stack;
    }
    let sample = |band: usize, place| channels[band].sample_data.value_by_flat_index(place).to_f32();
    Ok(Opened { raster: input.decode_whole(size, &format, convert, sample)?, description, is_image: false })
}
