//! Binds what a piece of ground is shaded with. Every method draws through this.

use super::bindings::Bindings;
use super::switches;
use super::texture_cache::TileUse;
use super::uniforms::Uniforms;
use crate::gpu::commands::Commands;
use crate::gpu::descriptors::{SetHandle, SetSource};
use crate::gpu::pipeline::{Layout, Pipelines, Program, Variant};
use crate::lod::view::View;
use crate::map::Map;
use crate::map::quad::Node;
use crate::support::error::Result;
use ash::vk::{PushConstantRange, ShaderStageFlags};
use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec2, Vec4};

/// What every pass of a frame is recorded with.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub map: &'a Map,
    pub view: &'a View,
    pub uniforms: &'a Uniforms,
    pub bindings: &'a Bindings,
    pub frame_set: SetHandle,
    /// The pipeline variant with every switch that is on anywhere in the frame.
    pub variant: Variant,
}

/// A piece of ground and its textures.
#[derive(Clone)]
pub struct Surface {
    pub node: Node,
    /// Whether the geometry reaches beyond the node's square, and must be cut to it.
    pub overhangs: bool,
    pub tiles: [TileUse; 2],
    pub distance: f32,
    /// The lowest that it reaches, in height units.
    pub lowest: f32,
    /// Picks its colour when colouring by level.
    pub level: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GroundConstants {
    cell_offset: IVec2,
    own: Vec2,
    uv_scale: Vec4,
    uv_offset: Vec4,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SurfaceConstants {
    clip: Vec4,
    tint: Vec4,
}

const SURFACE_OFFSET: u32 = size_of::<GroundConstants>() as u32;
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

/// The pipelines of one way to draw ground.
pub struct GroundPipelines {
    pipelines: Pipelines,
    /// The stages that read `ground.glsl`'s constants.
    stages: ShaderStageFlags,
}

impl GroundPipelines {
    /// `own_set`, if the method has one, is set 3.
    pub fn new(
        bindings: &Bindings,
        program: Program,
        stages: ShaderStageFlags,
        own_set: Option<&SetSource>,
    ) -> Result<Self> {
        let sets: Vec<_> = [&*bindings.frame, &bindings.tile, &bindings.tile].into_iter().chain(own_set).collect();
        let size = size_of::<SurfaceConstants>() as u32;
        let constants = [
            PushConstantRange { stage_flags: stages, offset: 0, size: SURFACE_OFFSET },
            PushConstantRange { stage_flags: ShaderStageFlags::FRAGMENT, offset: SURFACE_OFFSET, size },
        ];
        Ok(Self { pipelines: Pipelines::new(&bindings.device, program, &sets, &constants)?, stages })
    }

    pub fn painter<'a>(&'a mut self, commands: Commands<'a>, pass: Pass<'a>) -> Painter<'a> {
        commands.bind_sets(&self.pipelines.layout, 0, &[pass.frame_set]);
        commands.push(&self.pipelines.layout, ShaderStageFlags::FRAGMENT, SURFACE_OFFSET, &SurfaceConstants::zeroed());
        Painter { ground: self, commands, pass, switches: None, tiles: Default::default() }
    }
}

/// Remembers what is bound, since neighbours mostly share it.
pub struct Painter<'a> {
    ground: &'a mut GroundPipelines,
    commands: Commands<'a>,
    pass: Pass<'a>,
    switches: Option<u32>,
    tiles: [SetHandle; 2],
}

impl Painter<'_> {
    pub fn layout(&self) -> &Layout {
        &self.ground.pipelines.layout
    }

    /// Makes ready to draw `surface`. `own` goes to the method's shaders.
    pub fn prepare(&mut self, surface: &Surface, own: Vec2) -> Result<()> {
        let Pass { map, view, bindings, variant, .. } = self.pass;
        let (size, [color, normal]) = (map.manifest.cell_size, &surface.tiles);
        let from = surface.node.quad.corner(size);
        let (to, extent) = (from + surface.node.quad.side(size), map.cell_extent(surface.node.cell));
        let switches = self.switches_for(surface)
            | switches::of([(switches::CLIPPED, surface.overhangs || to.cmpgt(extent).any())]);
        if self.switches.replace(switches) != Some(switches) {
            self.commands.bind_pipeline(self.ground.pipelines.get(Variant { switches, ..variant })?);
        }
        let tiles = [color.set(bindings)?, normal.set(bindings)?];
        if std::mem::replace(&mut self.tiles, tiles) != tiles {
            self.commands.bind_sets(self.layout(), 1, &tiles);
        }
        let constants = GroundConstants {
            cell_offset: view.cell_offset(map, surface.node.cell),
            own,
            uv_scale: Vec4::new(color.scale, color.scale, normal.scale, normal.scale),
            uv_offset: (color.offset, normal.offset).into(),
        };
        self.commands.push(self.layout(), self.ground.stages, 0, &constants);
        if switches & (switches::CLIPPED | switches::TINTED) != 0 {
            let in_tile = |place: glam::UVec2| place.as_vec2() * normal.scale + normal.offset;
            // Only where the data ends is there nothing to overlap.
            let overlap = Vec2::select(to.cmpgt(extent), Vec2::ZERO, Vec2::splat(CLIP_OVERLAP));
            let clip = (in_tile(from) - CLIP_OVERLAP, in_tile(to.min(extent)) + overlap).into();
            let tint = (LEVEL_COLORS[surface.level as usize % LEVEL_COLORS.len()].into(), 1.0);
            let constants = SurfaceConstants { clip, tint: <(glam::Vec3, f32)>::into(tint) };
            self.commands.push(self.layout(), ShaderStageFlags::FRAGMENT, SURFACE_OFFSET, &constants);
        }
        Ok(())
    }

    /// Ground that is far or dry gets a pipeline without the code for detail or water.
    fn switches_for(&self, surface: &Surface) -> u32 {
        let (uniforms, on) = (self.pass.uniforms, self.pass.variant.switches);
        let lowest = uniforms.grid_origin.y + uniforms.grid_scale.y * surface.lowest;
        let is_wet = surface.tiles[1].has_water()
            || on & switches::FLOODED != 0 && lowest < uniforms.water_height
            || on & switches::MATERIALS != 0 && lowest < uniforms.bands.x + 0.01 * uniforms.steady.band_width;
        on & !switches::of([
            (switches::WATER, !is_wet),
            (switches::DETAIL, surface.distance >= uniforms.detail_distance),
        ])
    }
}
