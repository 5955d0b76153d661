//! Binds what a piece of ground is shaded with. Every method draws through this.

use super::context::{PassContext, frame_variants};
use crate::gpu::commands::Commands;
use crate::gpu::descriptors::{DescriptorAllocator, DescriptorSet};
use crate::gpu::pipeline::{PipelineLayout, Pipelines, Program, Shader, Variant, shader};
use crate::map::grid::Grid;
use crate::map::quad::Node;
use crate::render::cache::boundaries::BoundaryTile;
use crate::render::cache::textures::TileUse;
use crate::render::cache::tile_caches::PieceTextures;
use crate::render::interface::{GroundConstants, PieceConstants, RIPPLE_METRES, flags};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use ash::vk::{PushConstantRange, ShaderStageFlags};
use glam::{DVec2, IVec2, UVec2, Vec2, Vec4};

/// A square of ground and its tiles.
#[derive(Clone)]
pub struct Piece {
    pub node: Node,
    /// The node whose geometry is drawn. Where that is larger, it is cut to the piece.
    pub drawn: Node,
    /// Where in the cell its vertices count from.
    pub origin: IVec2,
    /// Heights between which it is drawn.
    pub heights: [f64; 2],
    /// The most metres that it is drawn above the ground.
    pub error: f32,
    pub piece_textures: PieceTextures,
    pub distance: f32,
    /// Picks its colour when colouring by level.
    pub level: u32,
}

/// The fragment shaders of smooth ground: from the map's tiles, from surface tiles, and from those with a shore.
pub const FRAGMENTS: &[Shader] = &[shader!("plain.frag"), shader!("surface.frag"), shader!("shore.frag")];

const PIECE_OFFSET: u32 = size_of::<GroundConstants>() as u32;
/// Pieces that are cut apart overlap by this much of a tile, or rounding would leave pinholes.
const CLIP_OVERLAP: f32 = 2e-4;

/// Linear RGB, from coarse to fine.
pub const LEVEL_COLORS: [[f32; 3]; 9] = [
    [0.75, 0.06, 0.05],
    [0.9, 0.35, 0.02],
    [0.8, 0.75, 0.04],
    [0.1, 0.6, 0.08],
    [0.03, 0.6, 0.65],
    [0.05, 0.15, 0.85],
    [0.4, 0.08, 0.75],
    [0.85, 0.15, 0.5],
    [0.8, 0.8, 0.8],
];

/// The flags that vary from piece to piece. A shader that has one on draws a piece without it just the same.
const OWN_FLAGS: u32 = DISCARDS | flags::FADING | flags::CLIFFS | flags::WATER | flags::RIPPLED;
const DISCARDS: u32 = flags::CLIPPED | flags::HOLED;

/// All that any piece may need, except that a shader that discards costs a GPU its early depth writes.
fn general(own: u32) -> u32 {
    if own & DISCARDS == 0 { OWN_FLAGS & !DISCARDS } else { OWN_FLAGS }
}

fn variant(frame: Variant, has_surfaces: bool, own: u32, has_shore: bool) -> Variant {
    use flags::*;
    let is_wet = own & frame.flags & WATER != 0;
    let own =
        own & !of([(WATER | RIPPLED, !is_wet), (HOLED, frame.flags & HOLED == 0), (FADING | CLIFFS, !has_surfaces)]);
    let shared = if has_surfaces {
        FOG | SKY | TINTED | ENCODE_SRGB | FOLDED | SNAPPED | MULTISAMPLED | of([(FLOODED | LIGHTING, is_wet)])
    } else {
        !(OWN_FLAGS | OPEN_SEA)
    };
    // One depth for a whole pixel would be wrong for its other samples.
    let is_shore = has_shore && frame.flags & (FLOODED | MULTISAMPLED) == FLOODED;
    Variant {
        flags: frame.flags & shared | own,
        fragment: if has_surfaces { 1 + usize::from(is_shore) } else { 0 },
        ..frame
    }
}

/// The pipelines of one way to draw ground.
pub struct GroundPipelines {
    pipelines: Pipelines,
    /// The stages that read `ground.glsl`'s constants.
    stages: ShaderStageFlags,
    /// Whether a general shader has just stood in for a specialised one that is being built.
    pub has_stood_in: bool,
}

impl GroundPipelines {
    /// `own_set`, if the method has one, is set 3.
    pub fn new(
        bindings: &Bindings,
        program: Program,
        stages: ShaderStageFlags,
        own_set: Option<&DescriptorAllocator>,
    ) -> Result<Self> {
        let sets: Vec<_> = [&*bindings.frame, &bindings.tile, &bindings.tile].into_iter().chain(own_set).collect();
        let size = size_of::<PieceConstants>() as u32;
        let constants = [
            PushConstantRange { stage_flags: stages, offset: 0, size: PIECE_OFFSET },
            PushConstantRange { stage_flags: ShaderStageFlags::FRAGMENT, offset: PIECE_OFFSET, size },
        ];
        Ok(Self {
            pipelines: Pipelines::new(&bindings.device, program, &sets, &constants)?,
            stages,
            has_stood_in: false,
        })
    }

    /// Builds the general pipelines, which can draw any piece.
    pub fn prepare(&mut self, frame: Variant, has_surfaces: bool) -> Result<()> {
        let kinds = [(0, false), (0, true), (DISCARDS, false), (DISCARDS, true)];
        let variants = frame_variants(frame)
            .map(|frame| kinds.map(|(own, has_shore)| variant(frame, has_surfaces, general(own), has_shore)));
        self.pipelines.prepare(variants.into_iter().flatten())
    }

    pub fn binder<'a>(&'a mut self, commands: &'a Commands, pass: PassContext<'a>) -> GroundBinder<'a> {
        commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
        self.has_stood_in = false;
        GroundBinder { ground: self, commands, pass, variant: None, is_plain: false, tiles: None, is_scissored: false }
    }
}

/// Remembers what is bound, since neighbours mostly share it.
pub struct GroundBinder<'a> {
    ground: &'a mut GroundPipelines,
    commands: &'a Commands,
    pass: PassContext<'a>,
    variant: Option<(u32, bool)>,
    /// Whether the last fragment constants were those of a piece that needs none.
    is_plain: bool,
    is_scissored: bool,
    tiles: Option<[&'a DescriptorSet; 2]>,
}

impl<'a> GroundBinder<'a> {
    pub fn layout(&self) -> &PipelineLayout {
        &self.ground.pipelines.layout
    }

    /// Makes ready to draw `piece`. `own` goes to the method's shaders.
    pub fn prepare(&mut self, piece: &'a Piece, own: Vec2) -> Result<()> {
        let (PassContext { grid, view, bindings, variant, .. }, [first, second]) =
            (self.pass, &piece.piece_textures.tiles);
        let clip = clip(grid, piece);
        let flags = self.own_flags(piece, clip.is_some());
        self.bind_pipeline(flags, piece.piece_textures.has_shore)?;
        let tiles = [first.set(bindings)?, second.set(bindings)?];
        let boundary = piece.piece_textures.boundary.as_deref();
        if let Some(boundary) = boundary {
            self.commands.bind_sets(
                self.layout(),
                1,
                [tiles[0], &bindings.tile_set(&second.tile.image, boundary.mask.as_ref())?],
            );
            self.tiles = None;
        } else if !self.tiles.replace(tiles).is_some_and(|bound| (0..2).all(|n| std::ptr::eq(bound[n], tiles[n]))) {
            self.commands.bind_sets(self.layout(), 1, tiles);
        }
        // Most of a larger node's triangles would only be discarded.
        let bounds = view.node_bounds(grid, piece.node, piece.heights).filter(|_| piece.drawn != piece.node);
        if std::mem::replace(&mut self.is_scissored, bounds.is_some()) || bounds.is_some() {
            self.commands.scissor(bounds.map_or([UVec2::ZERO, view.size], |bounds| view.pixel_bounds(&bounds)));
        }
        let constants = GroundConstants {
            cell_offset: view.cell_offset(grid, piece.node.cell) + piece.origin,
            own,
            uv_corner: (first.corner - piece.origin.as_vec2(), second.corner - piece.origin.as_vec2()).into(),
            uv_scale: Vec4::new(first.scale, first.scale, second.scale, second.scale),
            uv_margin: Vec4::new(first.margin, first.margin, second.margin, second.margin),
        };
        self.commands.push(self.layout(), self.ground.stages, 0, &constants);
        let is_plain = flags & (DISCARDS | flags::FADING) == 0
            && variant.flags & flags::TINTED == 0
            && !piece.piece_textures.has_shore;
        if !(std::mem::replace(&mut self.is_plain, is_plain) && is_plain) {
            let (mask_scale, mask_offset) =
                boundary.map(|boundary| to_mask(grid, second, boundary)).unwrap_or_default();
            let constants = PieceConstants {
                clip: clip.unwrap_or((Vec2::MIN, Vec2::MAX).into()),
                tint: LEVEL_COLORS[piece.level as usize % LEVEL_COLORS.len()].into(),
                opacity: piece.piece_textures.opacity,
                error: piece.error,
                mask_scale,
                mask_offset,
            };
            self.commands.push(self.layout(), ShaderStageFlags::FRAGMENT, PIECE_OFFSET, &constants);
        }
        Ok(())
    }

    /// The flags of what a piece has, out of `OWN_FLAGS`.
    fn own_flags(&self, piece: &Piece, is_clipped: bool) -> u32 {
        let PassContext { uniforms, variant: Variant { flags: on, .. }, has_surfaces, .. } = self.pass;
        let lowest = uniforms.grid_origin.y + uniforms.grid_scale.y * piece.heights[0] as f32;
        let is_low = on & flags::FLOODED != 0 && lowest < uniforms.water_height
            || on & flags::MATERIALS != 0 && lowest < uniforms.bands.x + 0.01 * uniforms.steady.band_width;
        piece.piece_textures.flags
            | flags::of([
                (flags::CLIPPED, is_clipped),
                (flags::HOLED, piece.piece_textures.boundary.is_some()),
                (flags::WATER, is_low && !has_surfaces),
                (flags::RIPPLED, piece.distance * uniforms.pixel_angle < RIPPLE_METRES),
            ])
    }

    fn bind_pipeline(&mut self, own: u32, has_shore: bool) -> Result<()> {
        let PassContext { variant: frame, has_surfaces, bindings, is_still, .. } = self.pass;
        let is_specialised = bindings.device.adapter.prefers_specialised_shaders();
        let own = if is_specialised { own } else { general(own) };
        if self.variant.replace((own, has_shore)) != Some((own, has_shore)) {
            let wanted = variant(frame, has_surfaces, own, has_shore);
            let is_ready = !is_specialised || is_still || self.ground.pipelines.is_ready(wanted)?;
            self.ground.has_stood_in |= !is_ready;
            let bound = if is_ready { wanted } else { variant(frame, has_surfaces, general(own), has_shore) };
            self.commands.bind_pipeline(self.ground.pipelines.get(bound)?);
        }
        Ok(())
    }
}

impl Drop for GroundBinder<'_> {
    fn drop(&mut self) {
        if self.is_scissored {
            self.commands.scissor([UVec2::ZERO, self.pass.view.size]);
        }
    }
}

/// Scale and offset from a tile's texture coordinates to the samples of a mask.
fn to_mask(grid: &Grid, tile: &TileUse, boundary: &BoundaryTile) -> (f32, Vec2) {
    let (corner, side) = boundary.node.quad.square(grid.cell_size);
    let scale = boundary.steps as f32 / side as f32 / tile.scale;
    (scale, -tile.uv(corner) * scale)
}

/// The corners of the part to keep, in the second tile; `None` if all is kept. Sides on which the geometry
/// ends anyway are left open, since a pixel's centre can lie outside a triangle that covers some of its samples.
fn clip(grid: &Grid, piece: &Piece) -> Option<Vec4> {
    let ([from, to], (corner, side)) = (grid.used_square(piece.node)?, piece.drawn.quad.square(grid.cell_size));
    let (tile, extent) = (&piece.piece_textures.tiles[1], grid.cell_extent(piece.node.cell).as_dvec2());
    // Only where the data ends is there nothing to overlap.
    let overlap = Vec2::select(to.cmpeq(extent), Vec2::ZERO, Vec2::splat(CLIP_OVERLAP));
    let (cuts_from, cuts_to) = (from.cmpgt(corner), to.cmplt(corner + DVec2::splat(side)));
    let clip = (
        Vec2::select(cuts_from, tile.uv(from) - CLIP_OVERLAP, Vec2::MIN),
        Vec2::select(cuts_to, tile.uv(to) + overlap, Vec2::MAX),
    );
    (cuts_from | cuts_to).any().then_some(clip.into())
}
