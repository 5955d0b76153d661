//! Picks the pipeline variant of a frame. Each pass then drops the flags that it has no use for.

use super::uniforms;
use crate::gpu::adapter::Adapter;
use crate::gpu::format::{Formats, encodes_srgb};
use crate::gpu::pipeline::{Constants, Variant};
use crate::render::interface::flags;
use crate::render::passes::shadows::has_near_map;
use crate::render::settings::{Settings, Style};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;

/// It rests on the settings alone, so that its pipelines can be built before any frame needs them.
pub fn for_settings(
    metadata: &Drawn<Metadata>,
    settings: &Drawn<Settings>,
    adapter: &Adapter,
    formats: Formats,
) -> Variant {
    let effects = settings.effective_effects();
    // Each new value would take new pipelines, so a sun or a fog that has been moved stays in the uniforms.
    let is_folded = adapter.prefers_constants()
        && settings.sun.is_none()
        && settings.fog_scale == 1.0
        && !metadata.space.is_exaggerated();
    let flags = flags::of([
        (flags::LIGHTING, settings.lighting),
        (flags::FOG, settings.fog),
        (flags::MATERIALS, settings.uses_materials(metadata)),
        (flags::RELIEF, settings.effective_style(metadata) == Style::Relief),
        (flags::CONTOURS, settings.contours.is_some()),
        (flags::EXAGGERATED, metadata.space.is_exaggerated()),
        (flags::HOLED, metadata.has_holes),
        (flags::OPEN_SEA, effects.sky && metadata.has_open_sea()),
        (flags::TINTED, settings.color_by_level),
        (flags::ENCODE_SRGB, !formats.color.is_some_and(encodes_srgb)),
        (flags::SKY, effects.sky),
        (flags::WATER, effects.water),
        (flags::FLOODED, effects.water && settings.water_level.is_some()),
        (flags::SHADOWS, effects.shadows),
        (flags::NEAR_SHADOWS, effects.shadows && has_near_map(&metadata.grid)),
        (flags::OBJECT_SHADOWS, effects.shadows && effects.objects && metadata.has_objects),
        (flags::MULTISAMPLED, formats.samples > 1),
        (flags::FOLDED, is_folded),
        (flags::SNAPPED, adapter.steps_to_snap_to().is_some()),
    ]);
    let constants =
        if is_folded { Constants(bytemuck::cast(uniforms::steady(metadata, settings))) } else { Constants::default() };
    Variant { flags, constants, formats, lines: settings.wireframe, ..Variant::default() }
}
