//! Composes one surface tile: the ground's lit colour, from its heights, normals, imagery and shadows.
//!
//! The shaders see a tile as a frame whose eye is at the tile's corner, so they share their code with the other passes.

mod contents;
mod inputs;

pub use inputs::{Composition, Sources, SurfaceKey, SurfaceShading, TileSite};

use super::shadow_map::ShadowCaster;
use crate::gpu::commands::{Attachment, Use};
use crate::gpu::descriptors::{Binding, DescriptorAllocator, DescriptorSet, TEXTURE};
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, shader};
use crate::render::cache::heights::HeightSummary;
use crate::render::cache::lru::Resource;
use crate::render::cache::textures::{Tile, TileUse};
use crate::render::counts::Counts;
use crate::render::interface::{CLIFF_SLOPE, ComposeConstants, FrameUniforms, GUTTER, flags};
use crate::render::shading::bindings::{Bindings, FrameTextures};
use crate::render::shading::uniforms::map_bounds;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use contents::Contents;
use glam::{DVec2, DVec3, UVec2, Vec2, Vec3Swizzles, Vec4};
use inputs::is_patterned;
use std::cell::RefCell;
use std::sync::Arc;

const PROGRAM: Program = Program {
    shaders: &[shader!("screen.vert")],
    fragments: &[shader!("compose.frag")],
    streams: &[],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};
const FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
/// The gutter allows this many mip levels, each exactly half as wide as the one before.
const MIP_LEVELS: u32 = 4;
/// The texels along the shadow map that objects cast into a tile through.
const OBJECT_SHADOW_SIDE: u32 = 384;
/// Texels wider than these metres would only average the patterns of `DETAIL` and of `CLOSE`.
const DETAIL_TEXEL: f64 = 24.0;
const CLOSE_TEXEL: f64 = 0.7;
/// A height for the water that is below any ground.
const NO_WATER: f32 = -1e30;

/// A composed tile. Its colour is lit. Its alpha runs from 0 for water, through a half for land, to 1 for cliffs.
pub struct SurfaceTile {
    pub tile: Arc<Tile>,
    pub key: SurfaceKey,
    /// The heights and slopes of the ground under the tile.
    pub height_summary: HeightSummary,
    /// Whether its children would show more than it does.
    pub can_sharpen: bool,
    /// Whether water meets land in it.
    pub has_shore: bool,
    /// Whether any of it is steep enough to get rock from the side.
    pub has_cliffs: bool,
}

/// To the cache, composing a tile is uploading it.
impl Resource for SurfaceTile {
    type Key = SurfaceKey;
    type Source = Composer;
    type Loaded = Composition;
    type Uploader = Frame;

    fn bytes(composition: &Composition) -> u64 {
        shape(composition.key.site).bytes()
    }

    fn upload(composer: &Composer, composition: Composition, frame: &mut Frame) -> Result<Self> {
        let _span = tracing::info_span!("compose").entered();
        composer.compose(&composition, frame)
    }

    /// The sources are on the device already, so nothing is copied.
    fn upload_bytes(_: &Composition) -> u64 {
        0
    }
}

/// The pass that composes tiles. A cache shares its source, so what changes is in cells.
pub struct Composer {
    terrain: Arc<dyn Terrain>,
    bindings: Arc<Bindings>,
    /// Allocates set 1: a tile's colours, normals, heights and landforms.
    source_sets: Arc<DescriptorAllocator>,
    pipelines: RefCell<Pipelines>,
    caster: RefCell<ShadowCaster>,
    /// Level ground, which stands in for heights that cannot be read.
    no_heights: Image,
}

impl Composer {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Arc<Bindings>, frame: &Frame) -> Result<Self> {
        let stage_flags = vk::ShaderStageFlags::FRAGMENT;
        let source_sets = DescriptorAllocator::new(&bindings.device, "sources", &[(TEXTURE, stage_flags); 4])?;
        let constants = vk::PushConstantRange { stage_flags, offset: 0, size: size_of::<ComposeConstants>() as u32 };
        let pipelines = Pipelines::new(&bindings.device, PROGRAM, &[&bindings.frame, &source_sets], &[constants])?;
        let caster = ShadowCaster::new(bindings, OBJECT_SHADOW_SIDE)?;
        let one_height = ImageShape::plain(vk::Format::R16_SINT, UVec2::ONE);
        Ok(Self {
            terrain: Arc::clone(terrain),
            bindings: Arc::clone(bindings),
            source_sets,
            pipelines: RefCell::new(pipelines),
            caster: RefCell::new(caster),
            no_heights: frame.upload_texture("no heights", one_height, &[0; 2])?,
        })
    }

    /// Builds the pipelines for tiles of any size with these flags.
    pub fn prepare(&self, surface_flags: u32) -> Result<()> {
        if surface_flags & flags::OBJECT_SHADOWS != 0 {
            self.caster.borrow_mut().prepare()?;
        }
        // Texels of these sizes get both sets of fine patterns, one set, and neither. The first is magnified.
        let variants = [0.0, CLOSE_TEXEL, f64::MAX].map(|texel| variant(surface_flags, texel, f64::MIN_POSITIVE));
        self.pipelines.borrow_mut().prepare(variants)
    }

    /// Records the commands that draw a tile and its mipmaps.
    fn compose(&self, composition: &Composition, frame: &mut Frame) -> Result<SurfaceTile> {
        let Composition { key, shading, sources } = composition;
        let grid = &shading.grid;
        let bounds = TileBounds::of(composition);

        let mut uniforms = uniforms(shading, bounds.eye);
        let object_depths = self.aim_object_shadows(shading, &bounds, &mut uniforms)?;
        let has_object_shadows = object_depths.is_some();
        let frame_set = self.bindings.frame_set(frame, &uniforms, &textures(shading, object_depths))?;
        let source_set = self.source_set(sources)?;
        let image = self.new_image(key.site)?;

        if has_object_shadows && let Some(objects) = &shading.objects {
            self.caster.borrow_mut().draw(objects, frame, &frame_set, &mut Counts::default())?;
        }
        let variant = variant(shading.flags, key.site.texel(grid), grid.spacing);
        self.draw(frame, &image, variant, [&frame_set, &source_set], &constants(composition, bounds.heights))?;

        let contents = Contents::new(composition, bounds.heights, has_object_shadows);
        let greatest_rise = bounds.heights.greatest_slope * grid.height_unit as f32;
        Ok(SurfaceTile {
            tile: Arc::new(Tile::new(image, contents.has_water)),
            key: *key,
            height_summary: bounds.heights,
            can_sharpen: contents.can_sharpen(composition, self.terrain.metadata()),
            has_shore: contents.has_shore,
            has_cliffs: variant.flags & flags::DETAIL != 0 && greatest_rise > CLIFF_SLOPE * grid.spacing as f32,
        })
    }

    /// Fits the objects' shadow map to a tile, and returns it if any object casts a shadow there.
    fn aim_object_shadows(
        &self,
        shading: &SurfaceShading,
        bounds: &TileBounds,
        uniforms: &mut FrameUniforms,
    ) -> Result<Option<Image>> {
        let Some(objects) = &shading.objects else { return Ok(None) };
        let mut caster = self.caster.borrow_mut();
        let has_casters = caster.aim_at_box(objects, bounds.eye, bounds.size, uniforms);
        if !has_casters {
            return Ok(None);
        }
        Ok(Some(caster.image(&self.bindings)?))
    }

    fn source_set(&self, sources: &Sources) -> Result<DescriptorSet> {
        let heights = sources.heights.as_ref().map_or(&self.no_heights, |heights| &heights.image);
        let landforms = sources.heights.as_ref().and_then(|heights| heights.landforms.as_ref());
        self.source_sets.set([
            Binding::texture(&sources.color.tile.image, &self.bindings.clamped),
            Binding::texture(&sources.normal.tile.image, &self.bindings.clamped),
            Binding::texture(heights, &self.bindings.nearest),
            Binding::texture(landforms.unwrap_or(&self.bindings.stand_in), &self.bindings.bilinear),
        ])
    }

    fn new_image(&self, site: TileSite) -> Result<Image> {
        // Each mip level is blitted from the one before.
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT
            | vk::ImageUsageFlags::SAMPLED
            | vk::ImageUsageFlags::TRANSFER_SRC
            | vk::ImageUsageFlags::TRANSFER_DST;
        Image::new(&self.bindings.device, "surface tile", shape(site), usage)
    }

    /// Runs `compose.frag` over the whole of `image`, and leaves that ready to be sampled.
    fn draw(
        &self,
        frame: &Frame,
        image: &Image,
        variant: Variant,
        sets: [&DescriptorSet; 2],
        constants: &ComposeConstants,
    ) -> Result<()> {
        let commands = &frame.commands;
        let mut pipelines = self.pipelines.borrow_mut();
        commands.bind_pipeline(pipelines.get(variant)?);
        commands.start_using(image, Use::Nothing, Use::ColorTarget);
        commands.begin_rendering(Some(Attachment { image, clear: Some([0.0; 4]), keep: true, resolve: None }), None);
        commands.bind_sets(&pipelines.layout, 0, sets);
        commands.push(&pipelines.layout, vk::ShaderStageFlags::FRAGMENT, 0, constants);
        commands.draw(0..3);
        commands.end_rendering();
        commands.finish_mipmapped(image);
        Ok(())
    }
}

/// The box round the ground under a tile and its gutter, in drawn space.
struct TileBounds {
    heights: HeightSummary,
    /// The box's least corner, which the shaders take as the eye.
    eye: DVec3,
    /// The box's size in metres.
    size: DVec3,
}

impl TileBounds {
    fn of(composition: &Composition) -> Self {
        let grid = &composition.shading.grid;
        let [from, to] = composition.key.site.corners(grid);
        let heights = match &composition.sources.heights {
            Some(tile) => tile.samples.height_summary(from, to),
            None => HeightSummary::default(),
        };
        let eye = DVec3::new(from.x * grid.spacing, grid.elevation(heights.low.into()), from.y * grid.spacing);
        let size = DVec3::new(to.x - from.x, (heights.high - heights.low).into(), to.y - from.y) * grid.scale();
        Self { heights, eye, size }
    }
}

fn shape(site: TileSite) -> ImageShape {
    ImageShape { mip_levels: MIP_LEVELS, ..ImageShape::plain(FORMAT, UVec2::splat(site.side + 2 * GUTTER)) }
}

/// The variant for a tile whose texels are `texel` metres wide. It leaves out the patterns that it could only average.
fn variant(surface_flags: u32, texel: f64, grid_spacing: f64) -> Variant {
    let has_materials = surface_flags & flags::MATERIALS != 0;
    let detail_texel = if has_materials { DETAIL_TEXEL } else { DETAIL_TEXEL.max(grid_spacing) };
    let mut flags = surface_flags & !flags::DETAIL;
    if is_patterned(surface_flags) {
        flags |= flags::of([(flags::DETAIL, texel < detail_texel), (flags::CLOSE, texel < CLOSE_TEXEL)]);
    }
    if surface_flags & flags::RELIEF != 0 && texel < grid_spacing {
        flags |= flags::MAGNIFIED;
    }
    Variant {
        flags,
        formats: Formats { color: Some(FORMAT), samples: 1 },
        faces: Faces::Both,
        output: Output::Image,
        ..Variant::default()
    }
}

/// A tile's uniforms, apart from those of the objects' shadow map. A tile has no projection.
fn uniforms(shading: &SurfaceShading, eye: DVec3) -> FrameUniforms {
    let mut uniforms = shading.bands.uniforms(eye);
    uniforms.map_bounds = map_bounds(&shading.grid, eye);
    if let Some(ramp) = &shading.ramp {
        uniforms.ramp_heights = ramp.heights_from(eye, shading.space);
    }
    uniforms.scene = shading.scene;
    uniforms.water_height = shading.waterline().map_or(NO_WATER, |elevation| (elevation - eye.y) as f32);
    if let Some(far) = &shading.far_light {
        uniforms.to_far_shadow = far.transform(&shading.grid, eye.xz());
    }
    if let Some(near) = &shading.near_light {
        uniforms.to_near_shadow = near.transform(&shading.grid, eye.xz());
    }
    uniforms
}

fn textures(shading: &SurfaceShading, object_depths: Option<Image>) -> FrameTextures {
    FrameTextures {
        patterns: shading.patterns.clone(),
        far_light: shading.far_light.as_ref().map(|map| map.light.clone()),
        near_light: shading.near_light.as_ref().map(|map| map.light.clone()),
        object_depths,
        ramp: shading.ramp.clone(),
        is_for_tile: true,
        ..FrameTextures::default()
    }
}

/// The push constants, which say where each texel of the tile lies in its sources.
fn constants(composition: &Composition, heights: HeightSummary) -> ComposeConstants {
    let Composition { key, shading, sources } = composition;
    let grid = &shading.grid;
    let texel_size = key.site.texel(grid);
    let squares_per_texel = texel_size / grid.spacing;
    let [corner, _] = key.site.corners(grid);
    let corner_in_cell = corner - grid.cell_corner(key.site.node.cell).as_dvec2();
    let to_source = |source: &TileUse| {
        let scale = Vec2::splat(source.scale * squares_per_texel as f32);
        Vec4::from((scale, source.uv(corner_in_cell)))
    };

    let lattice = sources.heights.as_ref().map(|heights| heights.samples.lattice);
    let sample_origin = lattice.map_or(DVec2::ZERO, |lattice| lattice.origin.as_dvec2());
    let squares_per_sample = lattice.map_or(1.0, |lattice| f64::from(lattice.step));
    let corner_in_samples = (corner - sample_origin) / squares_per_sample;
    ComposeConstants {
        to_color: to_source(&sources.color),
        to_normal: to_source(&sources.normal),
        first_sample: corner_in_samples.floor().as_ivec2(),
        sample_offset: corner_in_samples.fract_gl().as_vec2(),
        samples_per_texel: (squares_per_texel / squares_per_sample) as f32,
        texel_size: texel_size as f32,
        texel_level: texel_size.log2() as f32,
        eye_height: heights.low,
    }
}
