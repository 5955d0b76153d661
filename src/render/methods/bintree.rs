//! The triangle bintree: one mesh for the view, built on the processor and kept until the view changes.
//!
//! It follows Lindstrom et al., "Real-Time, Continuous Level of Detail Rendering of Height Fields" (1996), with the
//! nested errors of ROAM. A frame has four steps:
//!
//! 1. Each sheet in view is acquired at the coarsest stride that leaves out no vertex that would appear.
//! 2. The ground in view is divided into pieces, which acquire their tiles.
//! 3. If the view, the sheets or the pieces have changed, the [`BintreeMesh`] is built again.
//! 4. Each piece is drawn with one call. A new mesh is streamed with the frame, since a moving view will not use it
//!    twice. A mesh that has lasted a frame is copied to the device, over the last such mesh.

use super::bintree_mesh::{BintreeMesh, MeshInputs};
use super::eased_tolerance::EasedTolerance;
use super::method::{LodMethod, Status};
use super::sheets::{SheetPiece, Sheets, visible_bounds};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Buffer, BufferRange};
use crate::gpu::pipeline::{Program, VertexAttribute, VertexStream, shader};
use crate::lod::bintree::{APPEARS_AT, Candidate, ErrorField};
use crate::lod::foresight::Foresight;
use crate::lod::select::Request;
use crate::map::grid::Grid;
use crate::map::quad::Node;
use crate::mesh::range;
use crate::render::cache::lru::AnyCache;
use crate::render::cache::tile_caches::TileCaches;
use crate::render::counts::Counts;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::{FRAGMENTS, GroundPipelines};
use crate::render::settings::Settings;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::Vec2;
use std::sync::Arc;

const VERTICES: VertexStream = VertexStream {
    rate: vk::VertexInputRate::VERTEX,
    attributes: &[
        VertexAttribute { format: vk::Format::R16G16_UINT, bytes: 4 },
        VertexAttribute { format: vk::Format::R32_SFLOAT, bytes: 4 },
    ],
};
const FACES: VertexStream =
    VertexStream { attributes: &[VertexAttribute { format: vk::Format::R32G32B32A32_SFLOAT, bytes: 16 }], ..VERTICES };
const SMOOTH: Program = Program {
    shaders: &[shader!("bintree.vert")],
    fragments: FRAGMENTS,
    streams: &[VERTICES],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};
const FACETED: Program = Program {
    shaders: &[shader!("bintree_flat.vert")],
    fragments: &[shader!("faceted.frag")],
    streams: &[VERTICES, FACES],
    ..SMOOTH
};

/// A view that comes within this many grid squares of a sheet makes it finer, since the sheets beside it share its
/// edge.
const SHEET_MARGIN: u32 = 64;
/// The longest edge in a square is its diagonal. This is its length in sides, rounded up.
const DIAGONAL: f32 = 1.5;

/// All that the mesh was built from. While none of it changes, the mesh is kept.
#[derive(Default)]
struct BuiltFrom {
    /// This is `None` until a mesh has been built.
    inputs: Option<MeshInputs>,
    /// The coarseness of the copy of each sheet.
    coarsenesses: Vec<Option<u32>>,
    /// The node whose triangles each piece draws.
    drawn_nodes: Vec<Node>,
}

impl BuiltFrom {
    fn matches(&self, inputs: MeshInputs, sheets: &Sheets<ErrorField>) -> bool {
        self.inputs == Some(inputs)
            && sheets.best_coarsenesses().eq(self.coarsenesses.iter().copied())
            && drawn_nodes(sheets).eq(self.drawn_nodes.iter().copied())
    }

    fn record(&mut self, inputs: MeshInputs, sheets: &Sheets<ErrorField>) {
        self.inputs = Some(inputs);
        self.coarsenesses.clear();
        self.coarsenesses.extend(sheets.best_coarsenesses());
        self.drawn_nodes.clear();
        self.drawn_nodes.extend(drawn_nodes(sheets));
    }
}

fn drawn_nodes(sheets: &Sheets<ErrorField>) -> impl Iterator<Item = Node> {
    sheets.pieces.iter().map(|listed| listed.piece.drawn)
}

/// The bintree method for one terrain.
pub struct Bintree {
    sheets: Sheets<ErrorField>,
    tolerance: EasedTolerance,
    mesh: BintreeMesh,
    built_from: BuiltFrom,
    /// The mesh on the device, once it has lasted a frame.
    on_device: Option<BufferRange>,
    /// The buffer of an earlier mesh.
    spare_buffer: Option<Buffer>,
    smooth: GroundPipelines,
    faceted: GroundPipelines,
}

impl Bintree {
    pub fn new(bindings: &Bindings, terrain: &Arc<dyn Terrain>) -> Result<Self> {
        Ok(Self {
            sheets: Sheets::new(terrain),
            tolerance: EasedTolerance::default(),
            mesh: BintreeMesh::default(),
            built_from: BuiltFrom::default(),
            on_device: None,
            spare_buffer: None,
            smooth: GroundPipelines::new(bindings, SMOOTH, vk::ShaderStageFlags::VERTEX, None)?,
            faceted: GroundPipelines::new(bindings, FACETED, vk::ShaderStageFlags::VERTEX, None)?,
        })
    }

    /// Acquires each sheet in view at the coarsest stride whose worst triangle would not start to split.
    fn acquire_sheets_in_view(&mut self, request: Request, inputs: MeshInputs) {
        let grid = &request.metadata.grid;
        let criterion = inputs.criterion(grid);
        for sheet in self.sheets.all() {
            let Some(errors) = self.sheets.errors(sheet) else { continue };
            let node = self.sheets.node_of_sheet(sheet);
            let Some(bounds) = visible_bounds(request, node, errors.stride_errors[0], SHEET_MARGIN) else { continue };

            let is_fine_enough = |coarseness: u32| {
                let error = errors.stride_errors[coarseness as usize].flooded(inputs.water) * grid.height_unit as f32;
                let length = DIAGONAL * (1 << coarseness) as f32;
                criterion.excess(&Candidate { bounds, error, length }) <= APPEARS_AT
            };
            let mut wanted = 0;
            while wanted < self.sheets.sizes.coarsest && is_fine_enough(wanted + 1) {
                wanted += 1;
            }
            self.sheets.acquire_finer(sheet, wanted);
        }
    }

    /// The smallest square that triangles can be kept within is two grid squares wide. A smaller piece draws the
    /// triangles of its ancestor of that size, cut to the piece.
    fn choose_drawn_nodes(&mut self, grid: &Grid) {
        let finest_level = (grid.cell_size / 2).max(1).ilog2();
        for SheetPiece { piece, .. } in &mut self.sheets.pieces {
            piece.drawn = piece.node.ancestor(finest_level);
        }
    }

    /// Gives each piece that is cut from a larger node the range of heights that the mesh has over the piece itself.
    fn fit_heights_of_cut_pieces(&mut self, grid: &Grid, water: f32) {
        for (SheetPiece { piece, .. }, indices) in self.sheets.pieces.iter_mut().zip(&self.mesh.piece_indices) {
            if piece.drawn == piece.node {
                continue;
            }
            let Some(square) = grid.used_square(piece.node) else { continue };
            if let Some(heights) = range::over(self.mesh.triangles(indices, water), square) {
                piece.heights = heights;
            }
        }
    }

    /// Where this frame's commands can read the mesh.
    fn mesh_on_device(&self, frame: &Frame) -> Result<BufferRange> {
        match &self.on_device {
            Some(range) => Ok(range.clone()),
            None => frame.stream(&self.mesh.parts()),
        }
    }
}

impl LodMethod for Bintree {
    fn cache(&mut self) -> &mut dyn AnyCache<Frame> {
        &mut self.sheets.cache
    }

    fn pipelines(&mut self, settings: &Settings) -> &mut GroundPipelines {
        if settings.tuning.flat { &mut self.faceted } else { &mut self.smooth }
    }

    fn select(
        &mut self,
        request: Request,
        settings: &Settings,
        tiles: &mut TileCaches,
        frame: &mut Frame,
    ) -> Result<Status> {
        let grid = &request.metadata.grid;
        let inputs = MeshInputs {
            view: *request.view,
            detail: request.detail,
            tolerance: self.tolerance.advance(request),
            tuning: settings.tuning,
            culling: request.culling,
            water: request.water,
        };

        let is_complete = self.sheets.acquire_coarsest();
        self.acquire_sheets_in_view(request, inputs);
        self.sheets.list_pieces(request, tiles);
        self.choose_drawn_nodes(grid);

        if !self.built_from.matches(inputs, &self.sheets) {
            self.mesh.rebuild(&self.sheets, grid, inputs);
            self.built_from.record(inputs, &self.sheets);
            if let Some(outdated) = self.on_device.take() {
                self.spare_buffer = Some(outdated.buffer);
            }
        } else if self.on_device.is_none() {
            self.on_device = Some(frame.replace_geometry(self.spare_buffer.take(), "bintree", &self.mesh.parts())?);
        }
        self.fit_heights_of_cut_pieces(grid, inputs.water);

        let is_morphing = self.tolerance.is_easing(request);
        Ok(Status { is_complete, is_morphing, is_coarse: self.sheets.is_coarse, finest_error: 0.0 })
    }

    fn prefetch(&mut self, request: Request, foresight: &Foresight, _: &mut TileCaches) {
        self.sheets.prefetch(request, foresight);
    }

    fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let Some(inputs) = &self.built_from.inputs else { return Ok(()) };
        let commands = &frame.commands;

        let BufferRange { buffer, offset, .. } = &self.mesh_on_device(frame)?;
        commands.bind_vertices(0, buffer, offset + self.mesh.vertex_offset());
        commands.bind_indices(buffer, offset + self.mesh.index_offset(), vk::IndexType::UINT32);
        if inputs.tuning.flat {
            commands.bind_vertices(1, buffer, *offset);
        }

        let pipelines = if inputs.tuning.flat { &mut self.faceted } else { &mut self.smooth };
        let mut binder = pipelines.binder(commands, pass);
        for (SheetPiece { piece, .. }, indices) in self.sheets.pieces.iter().zip(&self.mesh.piece_indices) {
            binder.prepare(piece, Vec2::X * inputs.water)?;
            commands.draw_indexed(indices.clone(), 0, 0..1);
            counts.add_draw(indices.len() as u64 / 3);
            counts.add_chunk(piece.level);
        }
        Ok(())
    }
}
