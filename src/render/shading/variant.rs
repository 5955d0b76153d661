//! Picks the pipeline variant of a frame. Each pass then drops the flags that it has no use for.

use super::uniforms;
use crate::gpu::adapter::Adapter;
use crate::gpu::format::{Formats, encodes_srgb};
use crate::gpu::pipeline::{Constants, Variant};
use crate::render::interface::{flags, frame_flags};
use crate::render::passes::shadows::has_near_map;
use crate::render::settings::{Settings, Style};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;

/// The variant with every flag that may be on anywhere in a frame. It depends on the settings and not on the view, so
/// that its pipelines can be built before any frame needs them.
pub fn for_settings(
    metadata: &Drawn<Metadata>,
    settings: &Drawn<Settings>,
    adapter: &Adapter,
    formats: Formats,
) -> Variant {
    let effects = settings.effective_effects();
    let is_folded = folds_scene_constants(metadata, settings, adapter);
    let flags = flags::of([
        (flags::LIGHTING, settings.lighting),
        (flags::FOG, settings.fog),
        (flags::MATERIALS, settings.uses_materials(metadata)),
        (flags::RELIEF, settings.effective_style(metadata).has_palette()),
        (flags::SLOPE, settings.effective_style(metadata) == Style::Slope),
        (flags::CONTOURS, settings.contours.is_some()),
        (flags::EXAGGERATED, metadata.space.is_exaggerated()),
        (flags::HOLED, metadata.has_holes),
        (flags::OPEN_SEA, effects.sky && metadata.has_open_sea() && !settings.transparent),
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
        (flags::ENCODED_TILES, adapter.prefers_encoded_tiles()),
        (flags::BIASED_SAMPLER, adapter.prefers_biased_sampler()),
        (flags::PRELIT, settings.can_use_lit_tiles(metadata)),
        (flags::SNAPPED, adapter.steps_to_snap_to().is_some()),
    ]);
    let constants = if is_folded {
        Constants(bytemuck::cast(uniforms::scene_constants(metadata, settings)))
    } else {
        Constants::default()
    };
    let frame_flags = flags::of([
        (frame_flags::CURVED, !settings.earth_curvature().is_flat()),
        (frame_flags::ORTHOGRAPHIC, settings.is_orthographic),
    ]);
    Variant { flags, frame_flags, constants, formats, lines: settings.wireframe, ..Variant::default() }
}

/// Whether the scene's constants go into the pipelines as specialisation constants. Each new value would take new
/// pipelines, so once the sun, the fog or the exaggeration has been moved, they stay in the uniforms.
fn folds_scene_constants(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>, adapter: &Adapter) -> bool {
    let has_been_moved = settings.sun.is_some() || settings.fog_scale != 1.0 || metadata.space.is_exaggerated();
    adapter.prefers_constants() && !has_been_moved
}

/// Those flags of `compose.frag` that the settings decide. Each surface tile then drops the patterns that are too fine
/// for it.
pub fn surface_flags(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>, adapter: &Adapter) -> u32 {
    let effects = settings.effective_effects();
    let uses_materials = settings.uses_materials(metadata);
    flags::of([
        (flags::LIGHTING, settings.lighting),
        (flags::MATERIALS, uses_materials),
        (flags::RELIEF, settings.effective_style(metadata).has_palette()),
        (flags::SLOPE, settings.effective_style(metadata) == Style::Slope),
        (flags::CONTOURS, settings.contours.is_some()),
        (flags::EXAGGERATED, metadata.space.is_exaggerated()),
        (flags::WATER, effects.water),
        (flags::DETAIL, effects.detail),
        (flags::ENCODED_TILES, adapter.prefers_encoded_tiles()),
        (flags::SHADOWS, effects.shadows),
        (flags::NEAR_SHADOWS, (effects.shadows || uses_materials) && has_near_map(&metadata.grid)),
        (flags::OBJECT_SHADOWS, effects.shadows && effects.objects && metadata.has_objects),
    ])
}
