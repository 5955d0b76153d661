//! Composes one surface tile: the ground's lit colour, from its heights, normals, imagery and shadows.
//!
//! The shaders see a tile as a frame whose eye is at the tile's corner, so they share their code with the other passes.

use super::objects::Objects;
use super::shadow_map::ShadowCaster;
use super::shadows::ShadowMap;
use crate::gpu::commands::{Attachment, Use};
use crate::gpu::descriptors::{Binding, DescriptorAllocator, TEXTURE};
use crate::gpu::format::Formats;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, shader};
use crate::map::grid::Grid;
use crate::map::quad::Node;
use crate::render::cache::heights::{HeightSummary, HeightTile};
use crate::render::cache::lru::Resource;
use crate::render::cache::textures::{Tile, TileUse};
use crate::render::counts::Counts;
use crate::render::interface::{CLIFF_SLOPE, ComposeConstants, FrameUniforms, GUTTER, Steady, flags};
use crate::render::shading::bindings::{Bindings, FrameTextures};
use crate::render::shading::uniforms::Palette;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::{DVec2, DVec3, IVec2, UVec2, Vec2, Vec3Swizzles, Vec4};
use std::cell::RefCell;
use std::sync::Arc;

const PROGRAM: Program = Program {
    shaders: &[shader!("screen.vert")],
    fragments: &[shader!("compose.frag")],
    streams: &[],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};
const FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
/// The gutter allows this many, each exactly half the one before.
const MIP_LEVELS: u32 = 4;
const OBJECT_SHADOW_SIDE: u32 = 384;

/// Metres along the finest texels: of patterns, and of the edges of shores and shadows.
const FINEST_PATTERN: f64 = 0.002;
const FINEST_EDGE: f64 = 0.04;
/// Any deeper, a tile's corner would not be exact in `f32`.
const DEEPEST_LEVEL: u32 = 22;
/// Texels wider than these metres would only average the patterns of `DETAIL` and of `CLOSE`.
const DETAIL_TEXEL: f64 = 24.0;
const CLOSE_TEXEL: f64 = 0.7;
/// The bed is out of sight below this many times the water's clarity.
const DEEP: f32 = 3.0;

/// Where a tile lies, and its texels a side without the gutter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileSite {
    pub node: Node,
    pub side: u32,
}

impl TileSite {
    /// Metres along a texel.
    pub fn texel(self, grid: &Grid) -> f64 {
        self.node.quad.square(grid.cell_size).1 * grid.spacing / f64::from(self.side)
    }

    /// Its corners in grid squares on the map, with the gutter.
    fn corners(self, grid: &Grid) -> [DVec2; 2] {
        let (corner, side) = self.node.quad.square(grid.cell_size);
        let (corner, gutter) =
            (corner + grid.cell_corner(self.node.cell).as_dvec2(), side * f64::from(GUTTER) / f64::from(self.side));
        [corner - gutter, corner + side + gutter]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SurfaceKey {
    pub site: TileSite,
    /// Which look it has.
    pub generation: u32,
    /// The corner of the near shadow map that it was lit by.
    pub near_light: Option<[i32; 2]>,
}

/// All that a tile depends on, besides the map.
#[derive(Clone)]
pub struct SurfaceShading {
    pub flags: u32,
    pub steady: Steady,
    /// In drawn space, as all elevations here are.
    pub grid: Grid,
    pub palette: Palette,
    pub water_level: Option<f64>,
    pub patterns: Option<Image>,
    pub far_light: Option<Arc<ShadowMap>>,
    pub near_light: Option<Arc<ShadowMap>>,
    pub objects: Option<Arc<Objects>>,
}

pub struct Sources {
    pub color: TileUse,
    pub normal: TileUse,
    /// `None` if they cannot be read.
    pub heights: Option<Arc<HeightTile>>,
}

pub struct Composition {
    key: SurfaceKey,
    look: SurfaceShading,
    sources: Sources,
}

impl SurfaceShading {
    /// Whether tiles of the other look will do, apart from their near shadows.
    pub fn is_like(&self, other: &Self) -> bool {
        let identity = |look: &Self| {
            let shared = (look.far_light.as_ref().map(Arc::as_ptr), look.objects.as_ref().map(Arc::as_ptr));
            // Fog is not composed.
            (look.flags, Steady { fog_density: 0.0, ..look.steady }, look.palette, look.water_level, shared)
        };
        identity(self) == identity(other)
    }

    /// Only a tile that is sharper than the far shadow map has a use for the near one.
    pub fn near_light_for(&self, grid: &Grid, site: TileSite) -> Option<[i32; 2]> {
        let (far, near, [from, to]) =
            (self.far_light.as_ref()?.lattice, self.near_light.as_ref()?.lattice, site.corners(grid));
        let overlaps = to.cmpgt(near.origin.as_dvec2()).all()
            && from.cmplt((near.origin + near.count.as_ivec2()).as_dvec2()).all();
        (overlaps && site.texel(grid) < 2.0 * f64::from(far.step) * grid.spacing).then_some(near.origin.into())
    }

    pub fn composition(&self, key: SurfaceKey, sources: Sources) -> Composition {
        let near_light = self.near_light.clone().filter(|_| key.near_light.is_some());
        Composition { key, look: Self { near_light, ..self.clone() }, sources }
    }

    /// The elevation below which the ground is water, whatever the mask says.
    fn waterline(&self) -> Option<f64> {
        self.water_level.or((self.flags & flags::MATERIALS != 0).then_some(self.palette.bands[0]))
    }
}

/// Its colour is lit. Its alpha runs from 0 for water through a half for land to 1 for cliffs.
pub struct SurfaceTile {
    pub tile: Arc<Tile>,
    pub key: SurfaceKey,
    pub height_summary: HeightSummary,
    /// Whether its children would show more than it does.
    pub can_sharpen: bool,
    pub has_shore: bool,
    pub has_cliffs: bool,
}

pub struct Composer {
    terrain: Arc<dyn Terrain>,
    bindings: Arc<Bindings>,
    sets: Arc<DescriptorAllocator>,
    pipelines: RefCell<Pipelines>,
    caster: RefCell<ShadowCaster>,
    no_heights: Image,
}

fn shape(site: TileSite) -> ImageShape {
    ImageShape { mip_levels: MIP_LEVELS, ..ImageShape::plain(FORMAT, UVec2::splat(site.side + 2 * GUTTER)) }
}

fn is_patterned(look: u32) -> bool {
    look & flags::DETAIL != 0 && look & flags::RELIEF == 0
}

/// A tile whose texels are `texel` metres wide leaves out the patterns that it could only average.
fn variant(look: u32, texel: f64, spacing: f64) -> Variant {
    let widest = if look & flags::MATERIALS != 0 { DETAIL_TEXEL } else { DETAIL_TEXEL.max(spacing) };
    let flags = look & !flags::DETAIL
        | flags::of([
            (flags::DETAIL, is_patterned(look) && texel < widest),
            (flags::CLOSE, is_patterned(look) && texel < CLOSE_TEXEL),
        ]);
    Variant {
        flags,
        formats: Formats { color: Some(FORMAT), samples: 1 },
        faces: Faces::Both,
        output: Output::Image,
        ..Variant::default()
    }
}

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

    fn upload_bytes(_: &Composition) -> u64 {
        0
    }
}

impl Composer {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Arc<Bindings>, frame: &Frame) -> Result<Self> {
        let stage_flags = vk::ShaderStageFlags::FRAGMENT;
        let sets = DescriptorAllocator::new(&bindings.device, "sources", &[(TEXTURE, stage_flags); 3])?;
        let constants = vk::PushConstantRange { stage_flags, offset: 0, size: size_of::<ComposeConstants>() as u32 };
        Ok(Self {
            pipelines: Pipelines::new(&bindings.device, PROGRAM, &[&bindings.frame, &sets], &[constants])?.into(),
            caster: ShadowCaster::new(bindings, OBJECT_SHADOW_SIDE)?.into(),
            no_heights: frame.upload_texture(
                "no heights",
                ImageShape::plain(vk::Format::R16_SINT, UVec2::ONE),
                &[0; 2],
            )?,
            terrain: Arc::clone(terrain),
            bindings: Arc::clone(bindings),
            sets,
        })
    }

    /// Builds the pipelines for a look with these flags.
    pub fn prepare(&self, look: u32) -> Result<()> {
        if look & flags::OBJECT_SHADOWS != 0 {
            self.caster.borrow_mut().prepare()?;
        }
        self.pipelines.borrow_mut().prepare([0.0, CLOSE_TEXEL, f64::MAX].map(|texel| variant(look, texel, 0.0)))
    }

    fn compose(&self, Composition { key, look, sources }: &Composition, frame: &mut Frame) -> Result<SurfaceTile> {
        let (grid, site, bindings) = (&look.grid, key.site, &*self.bindings);
        let ([from, to], texel) = (site.corners(grid), site.texel(grid));
        let height_summary =
            sources.heights.as_ref().map(|heights| heights.samples.height_summary(from, to)).unwrap_or_default();
        let eye = DVec3::new(from.x * grid.spacing, grid.elevation(height_summary.low.into()), from.y * grid.spacing);
        let mut uniforms = uniforms(grid, look, eye);
        let size =
            DVec3::new(to.x - from.x, (height_summary.high - height_summary.low).into(), to.y - from.y) * grid.scale();
        let mut caster = self.caster.borrow_mut();
        let has_casters =
            look.objects.as_ref().is_some_and(|objects| caster.aim_at_box(objects, eye, size, &mut uniforms));
        let textures = FrameTextures {
            patterns: look.patterns.clone(),
            far_light: look.far_light.as_ref().map(|map| map.light.clone()),
            near_light: look.near_light.as_ref().map(|map| map.light.clone()),
            object_depths: has_casters.then(|| caster.image(bindings)).transpose()?,
            for_tiles: true,
            ..FrameTextures::default()
        };
        let frame_set = bindings.frame_set(frame, &uniforms, &textures)?;
        let source_set = self.sets.set([
            Binding::texture(&sources.color.tile.image, &bindings.clamped),
            Binding::texture(&sources.normal.tile.image, &bindings.clamped),
            Binding::texture(
                sources.heights.as_ref().map_or(&self.no_heights, |heights| &heights.image),
                &bindings.nearest,
            ),
        ])?;
        let variant = variant(look.flags, texel, grid.spacing);
        let mut pipelines = self.pipelines.borrow_mut();
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT
            | vk::ImageUsageFlags::SAMPLED
            | vk::ImageUsageFlags::TRANSFER_SRC
            | vk::ImageUsageFlags::TRANSFER_DST;
        let image = Image::new(&bindings.device, "surface tile", shape(site), usage)?;

        if let Some(objects) = look.objects.as_ref().filter(|_| has_casters) {
            caster.draw(objects, frame, &frame_set, &mut Counts::default())?;
        }
        let commands = &frame.commands;
        commands.bind_pipeline(pipelines.get(variant)?);
        commands.start_using(&image, Use::Nothing, Use::ColorTarget);
        commands.begin_rendering(
            Some(Attachment { image: &image, clear: Some([0.0; 4]), keep: true, resolve: None }),
            None,
        );
        commands.bind_sets(&pipelines.layout, 0, [&frame_set, &source_set]);
        commands.push(
            &pipelines.layout,
            vk::ShaderStageFlags::FRAGMENT,
            0,
            &constants(grid, site, sources, height_summary),
        );
        commands.draw(0..3);
        commands.end_rendering();
        commands.finish_mipmapped(&image);

        let depth_of =
            |height: f32| look.waterline().map_or(f32::MIN, |line| (line - grid.elevation(height.into())) as f32);
        let (is_masked, unit) = (sources.normal.tile.has_water, grid.height_unit as f32);
        let has_water = look.flags & flags::WATER != 0 && (is_masked || depth_of(height_summary.low) > -unit);
        let has_shore = has_water
            && depth_of(height_summary.high) < unit
            && (is_masked || height_summary.high > height_summary.low);
        let is_open_water = has_water
            && (depth_of(height_summary.high) > DEEP * look.steady.water_clarity
                || height_summary.high == height_summary.low && depth_of(height_summary.high) > -unit);
        let trees = self
            .terrain
            .metadata()
            .cell(site.node.cell)
            .into_iter()
            .flat_map(|cell| cell.color.into_iter().chain([cell.normal]));
        let density = trees
            .map(|tree| f64::from(tree.tile_size) * f64::from(1 << (tree.levels - 1)))
            .fold(f64::from(grid.cell_size), f64::max);
        let source_texel = f64::from(grid.cell_size) * grid.spacing / density;
        let finest = match () {
            () if is_open_water && !has_casters => source_texel,
            () if look.flags & flags::MATERIALS != 0 || is_patterned(look.flags) => FINEST_PATTERN.min(source_texel),
            () if has_shore || has_casters || look.flags & flags::CONTOURS != 0 => FINEST_EDGE.min(source_texel),
            // Its slopes are worked out between the samples.
            () if look.flags & flags::RELIEF != 0 => source_texel / 4.0,
            () => source_texel,
        };
        Ok(SurfaceTile {
            tile: Arc::new(Tile::new(image, has_water)),
            key: *key,
            height_summary,
            can_sharpen: texel > finest && site.node.quad.level < DEEPEST_LEVEL,
            has_shore,
            has_cliffs: variant.flags & flags::DETAIL != 0
                && height_summary.greatest_slope * unit > CLIFF_SLOPE * grid.spacing as f32,
        })
    }
}

fn uniforms(grid: &Grid, look: &SurfaceShading, eye: DVec3) -> FrameUniforms {
    let above_eye = |elevation: f64| (elevation - eye.y) as f32;
    let to_light =
        |map: &Option<Arc<ShadowMap>>| map.as_ref().map(|map| map.transform(grid, eye.xz())).unwrap_or_default();
    FrameUniforms {
        water_height: look.waterline().map_or(-1e30, above_eye),
        to_far_shadow: to_light(&look.far_light),
        to_near_shadow: to_light(&look.near_light),
        steady: look.steady,
        ..look.palette.uniforms(eye)
    }
}

fn constants(grid: &Grid, site: TileSite, sources: &Sources, height_summary: HeightSummary) -> ComposeConstants {
    let (from, squares) = (site.corners(grid)[0], site.texel(grid) / grid.spacing);
    let in_cell = from - grid.cell_corner(site.node.cell).as_dvec2();
    let to_tile = |tile: &TileUse| Vec4::from((Vec2::splat(tile.scale * squares as f32), tile.uv(in_cell)));
    let (origin, step) = sources
        .heights
        .as_ref()
        .map_or((IVec2::ZERO, 1), |heights| (heights.samples.lattice.origin, heights.samples.lattice.step));
    let (first, step) = ((from - origin.as_dvec2()) / f64::from(step), squares / f64::from(step));
    ComposeConstants {
        to_color: to_tile(&sources.color),
        to_normal: to_tile(&sources.normal),
        first_sample: first.floor().as_ivec2(),
        sample_offset: first.fract_gl().as_vec2(),
        samples_a_texel: step as f32,
        texel: site.texel(grid) as f32,
        lowest: height_summary.low,
        texel_level: site.texel(grid).log2() as f32,
    }
}
