//! Composes surface tiles: the ground's lit colour, from its heights, normals, imagery and shadows.
//!
//! The shaders see a tile as a frame whose eye is at the tile's corner, so they share their code with the other passes.

mod batch;
mod contents;
mod inputs;
mod object_shadows;

pub use inputs::{Composition, Sources, SurfaceKey, SurfaceShading};

use crate::gpu::descriptors::{Binding, DescriptorAllocator, DescriptorSet, TEXTURE};
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{BufferRange, Image, ImageShape};
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, shader};
use crate::gpu::pools::{Footprint, ImageKind, PooledImage};
use crate::render::cache::heights::HeightSummary;
use crate::render::cache::lru::Resource;
use crate::render::cache::site::TileSite;
use crate::render::cache::textures::{Tile, TileUse};
use crate::render::interface::{CLIFF_SLOPE, ComposeConstants, FrameUniforms, GUTTER, flags};
use crate::render::shading::bindings::{Bindings, FrameTextures};
use crate::render::shading::uniforms::map_bounds;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use batch::{MIP_LEVELS, TileBatch, TileDraw};
use contents::Contents;
use glam::{DVec2, DVec3, UVec2, Vec2, Vec3Swizzles, Vec4};
use inputs::is_patterned;
use object_shadows::TileShadowMaps;
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

const PROGRAM: Program = Program {
    shaders: &[shader!("screen.vert")],
    fragments: &[shader!("compose.frag")],
    streams: &[],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};
/// Texels wider than these metres would only average the patterns of `DETAIL` and of `CLOSE`.
const DETAIL_TEXEL: f64 = 24.0;
const CLOSE_TEXEL: f64 = 0.7;
/// A height for the water that is below any ground.
const NO_WATER: f32 = -1e30;

/// A composed tile. Its colour is lit. Its alpha runs from 0 for water, through a half for land, to 1 for cliffs.
pub struct SurfaceTile {
    /// The image, and where it lies in its cell.
    pub tile: TileUse,
    pub key: SurfaceKey,
    /// The heights and slopes of the ground under the tile.
    pub height_summary: HeightSummary,
    /// Whether its children would show more than it does.
    pub can_sharpen: bool,
    pub has_water: bool,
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

    fn footprint(composition: &Composition) -> Footprint {
        Footprint::of_image(surface_kind(composition.key.site, composition.shading.flags))
    }

    fn upload(composer: &Composer, composition: Composition, frame: &mut Frame) -> Result<Self> {
        let _span = tracing::info_span!("compose").entered();
        let start = Instant::now();
        let tile = composer.add_to_batch(composition, frame);
        composer.time.set(composer.time.get() + start.elapsed());
        tile
    }

    /// The sources are on the device already, so nothing is copied.
    fn upload_bytes(_: &Composition) -> u64 {
        0
    }
}

/// A set 0, and the shading whose textures it binds.
struct SharedSet {
    set: Arc<DescriptorSet>,
    generation: u32,
    near_light: Option<[i32; 2]>,
}

/// The pass that composes tiles. A cache shares its source, so what changes is in cells.
pub struct Composer {
    terrain: Arc<dyn Terrain>,
    bindings: Arc<Bindings>,
    /// Allocates set 1: a tile's colours, normals, heights and landforms.
    source_sets: Arc<DescriptorAllocator>,
    pipelines: RefCell<Pipelines>,
    shadow_maps: RefCell<TileShadowMaps>,
    batch: RefCell<TileBatch>,
    /// The versions of set 0 that the tiles of this batch can share.
    frame_sets: RefCell<Vec<SharedSet>>,
    /// The processor's time on composing, and the tiles that were composed, since the caller last took each.
    pub time: Cell<Duration>,
    pub tiles: Cell<u64>,
    /// Level ground, which stands in for heights that cannot be read.
    no_heights: Image,
}

impl Composer {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Arc<Bindings>, frame: &Frame) -> Result<Self> {
        let stage_flags = vk::ShaderStageFlags::FRAGMENT;
        let source_sets = DescriptorAllocator::new(&bindings.device, "sources", &[(TEXTURE, stage_flags); 4])?;
        let constants = vk::PushConstantRange { stage_flags, offset: 0, size: size_of::<ComposeConstants>() as u32 };
        let pipelines = Pipelines::new(&bindings.device, PROGRAM, &[&bindings.frame, &source_sets], &[constants])?;
        let one_height = ImageShape::plain(vk::Format::R16_SINT, UVec2::ONE);
        Ok(Self {
            terrain: Arc::clone(terrain),
            bindings: Arc::clone(bindings),
            source_sets,
            pipelines: RefCell::new(pipelines),
            shadow_maps: RefCell::new(TileShadowMaps::new(bindings)?),
            batch: RefCell::default(),
            frame_sets: RefCell::default(),
            time: Cell::default(),
            tiles: Cell::default(),
            no_heights: frame.upload_texture("no heights", one_height, &[0; 2])?,
        })
    }

    /// Builds the pipelines for tiles of any size with these flags.
    pub fn prepare(&self, surface_flags: u32) -> Result<()> {
        if surface_flags & flags::OBJECT_SHADOWS != 0 {
            let mut shadow_maps = self.shadow_maps.borrow_mut();
            shadow_maps.create_maps(&self.bindings)?;
            shadow_maps.caster.prepare()?;
        }
        // Texels of these sizes get both sets of fine patterns, one set, and neither. The first is magnified.
        let variants = [0.0, CLOSE_TEXEL, f64::MAX].map(|texel| variant(surface_flags, texel, f64::MIN_POSITIVE));
        self.pipelines.borrow_mut().prepare(variants)
    }

    /// Adds a tile to the batch. It must not be sampled until [`record_batch`](Self::record_batch) has been called.
    fn add_to_batch(&self, composition: Composition, frame: &Frame) -> Result<SurfaceTile> {
        let Composition { key, shading, sources } = &composition;
        let grid = &shading.grid;
        let bounds = TileBounds::of(&composition);
        let variant = variant(shading.flags, key.site.texel(grid), grid.spacing);
        self.pipelines.borrow_mut().get(variant)?;

        let mut uniforms = uniforms(shading, bounds.eye);
        let shadowed_set = self.cast_object_shadows(shading, &bounds, &mut uniforms, frame)?;
        let has_object_shadows = shadowed_set.is_some();
        let uniforms = match shadowed_set.as_ref().and_then(DescriptorSet::uniforms) {
            Some(streamed) => streamed.clone(),
            None => frame.stream(&[bytemuck::bytes_of(&uniforms)])?,
        };
        let frame_set = match shadowed_set {
            Some(set) => Arc::new(set),
            None => self.shared_frame_set(&composition, &uniforms)?,
        };
        let source_set = self.source_set(sources)?;
        let image = PooledImage::take(&frame.pools, surface_kind(key.site, shading.flags))?;

        let contents = Contents::new(&composition, bounds.heights, has_object_shadows);
        let greatest_rise = bounds.heights.greatest_slope * grid.height_unit as f32;
        let target = Image::clone(&image);
        let tile = SurfaceTile {
            tile: TileUse::new(Arc::new(Tile { image, has_water: contents.has_water }), key.site.node, grid.cell_size),
            has_water: contents.has_water,
            key: *key,
            height_summary: bounds.heights,
            can_sharpen: contents.can_sharpen(&composition, self.terrain.metadata()),
            has_shore: contents.has_shore,
            has_cliffs: variant.flags & flags::DETAIL != 0 && greatest_rise > CLIFF_SLOPE * grid.spacing as f32,
        };
        self.tiles.set(self.tiles.get() + 1);
        self.batch.borrow_mut().waiting.push(TileDraw {
            image: target,
            variant,
            frame_set,
            uniforms,
            source_set,
            constants: constants(&composition, bounds.heights),
            _sources: composition.sources,
        });
        Ok(tile)
    }

    /// Whether any tile waits for [`record_batch`](Self::record_batch).
    pub fn has_batch(&self) -> bool {
        !self.batch.borrow().is_empty()
    }

    /// Records the commands that draw the tiles of the batch and their mipmaps.
    pub fn record_batch(&self, frame: &Frame) {
        let start = Instant::now();
        self.draw_waiting(frame);
        self.batch.borrow_mut().finish(&frame.commands);
        self.frame_sets.borrow_mut().clear();
        self.time.set(self.time.get() + start.elapsed());
    }

    fn draw_waiting(&self, frame: &Frame) {
        let mut batch = self.batch.borrow_mut();
        self.shadow_maps.borrow_mut().hand_over(&mut batch.barriers);
        batch.draw_waiting(&frame.commands, &self.pipelines.borrow());
    }

    /// If any object casts a shadow on a tile, this draws a shadow map for it, and gives a set 0 that binds the map.
    fn cast_object_shadows(
        &self,
        shading: &SurfaceShading,
        bounds: &TileBounds,
        uniforms: &mut FrameUniforms,
        frame: &Frame,
    ) -> Result<Option<DescriptorSet>> {
        let Some(objects) = &shading.objects else { return Ok(None) };
        let has_casters = self.shadow_maps.borrow_mut().caster.aim_at_box(objects, bounds.eye, bounds.size, uniforms);
        if !has_casters {
            return Ok(None);
        }
        if self.shadow_maps.borrow().are_all_taken() {
            self.draw_waiting(frame);
        }
        let mut shadow_maps = self.shadow_maps.borrow_mut();
        let textures = textures(shading, Some(shadow_maps.next_map(&self.bindings)?));
        let set = self.bindings.frame_set(frame, uniforms, &textures)?;
        shadow_maps.draw_next(objects, frame, &set, &mut self.batch.borrow_mut().barriers)?;
        Ok(Some(set))
    }

    /// A set 0 with the tile's textures, whose uniforms are in the same buffer as the tile's.
    fn shared_frame_set(&self, composition: &Composition, uniforms: &BufferRange) -> Result<Arc<DescriptorSet>> {
        let SurfaceKey { generation, near_light, .. } = composition.key;
        let mut sets = self.frame_sets.borrow_mut();
        for shared in sets.iter() {
            let has_same_buffer = shared.set.uniforms().is_some_and(|range| range.buffer.is(&uniforms.buffer));
            if has_same_buffer && shared.generation == generation && shared.near_light == near_light {
                return Ok(Arc::clone(&shared.set));
            }
        }
        let set = Arc::new(self.bindings.frame_set_over(uniforms.clone(), &textures(&composition.shading, None))?);
        sets.push(SharedSet { set: Arc::clone(&set), generation, near_light });
        Ok(set)
    }

    fn source_set(&self, sources: &Sources) -> Result<DescriptorSet> {
        let heights = sources.heights.as_ref().map_or(&self.no_heights, |heights| &*heights.image);
        let landforms = sources.heights.as_ref().and_then(|heights| heights.landforms.as_deref());
        self.source_sets.set([
            Binding::texture(&sources.color.tile.image, &self.bindings.clamped),
            Binding::texture(&sources.normal.tile.image, &self.bindings.clamped),
            Binding::texture(heights, &self.bindings.nearest),
            Binding::texture(landforms.unwrap_or(&self.bindings.stand_in), &self.bindings.bilinear),
        ])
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
            Some(tile) => tile.summary(grid, composition.key.site),
            None => HeightSummary::default(),
        };
        let eye = DVec3::new(from.x * grid.spacing, grid.elevation(heights.low.into()), from.y * grid.spacing);
        let size = DVec3::new(to.x - from.x, (heights.high - heights.low).into(), to.y - from.y) * grid.scale();
        Self { heights, eye, size }
    }
}

fn format(surface_flags: u32) -> vk::Format {
    if surface_flags & flags::ENCODED_TILES == 0 { vk::Format::R8G8B8A8_SRGB } else { vk::Format::R8G8B8A8_UNORM }
}

/// The kind of image that the tile of a site has.
pub fn surface_kind(site: TileSite, surface_flags: u32) -> ImageKind {
    let size = UVec2::splat(site.side + 2 * GUTTER);
    let shape = ImageShape { mip_levels: MIP_LEVELS, ..ImageShape::plain(format(surface_flags), size) };
    // Each mip level is blitted from the one before.
    let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT
        | vk::ImageUsageFlags::SAMPLED
        | vk::ImageUsageFlags::TRANSFER_SRC
        | vk::ImageUsageFlags::TRANSFER_DST;
    ImageKind { name: "surface tile", shape, usage }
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
        formats: Formats { color: Some(format(surface_flags)), samples: 1 },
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
