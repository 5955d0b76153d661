//! Culls and draws objects. All that share a model go in one instanced call for each of its materials.

use crate::gpu::commands::Commands;
use crate::gpu::descriptors::{DescriptorAllocator, TEXTURE};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, VertexAttribute, VertexStream, shader};
use crate::lod::view::View;
use crate::render::counts::Counts;
use crate::render::interface::{MaterialConstants, flags};
use crate::render::passes::context::PassContext;
use crate::render::passes::models::{DeviceModel, LoadedObjects, MAPS_PER_MATERIAL, PlacedObject};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Mat3, Vec3};
use std::ops::Range;
use std::sync::Arc;

/// A vertex attribute of three floats.
pub const VECTOR: VertexAttribute = VertexAttribute { format: vk::Format::R32G32B32_SFLOAT, bytes: 12 };
pub const PROGRAM: Program = Program {
    shaders: &[shader!("object.vert")],
    fragments: &[shader!("object.frag")],
    streams: &[
        // A model's vertex has a position, a normal and texture coordinates.
        VertexStream {
            rate: vk::VertexInputRate::VERTEX,
            attributes: &[VECTOR, VECTOR, VertexAttribute { format: vk::Format::R32G32_SFLOAT, bytes: 8 }],
        },
        // This is an `ObjectInstance`.
        VertexStream { rate: vk::VertexInputRate::INSTANCE, attributes: &[VECTOR; 5] },
    ],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};
/// Objects whose radius covers fewer pixels than this are left out.
const SMALLEST_RADIUS: f32 = 0.25;
/// The flags of a frame that the objects' shaders read.
const FRAME_FLAGS: u32 = flags::FOLDED
    | flags::LIGHTING
    | flags::FOG
    | flags::SKY
    | flags::ENCODE_SRGB
    | flags::OBJECT_SHADOWS
    | flags::SHADOWS
    | flags::NEAR_SHADOWS
    | flags::MULTISAMPLED;

/// One object, as the vertex shader reads it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ObjectInstance {
    axes: Mat3,
    /// The model's origin in metres from the eye.
    origin: Vec3,
    /// The colour of its wireframe.
    color: Vec3,
}

/// What objects must have in common to be drawn in one call.
#[derive(Clone, Copy, PartialEq)]
pub struct BatchKind {
    /// An index into the map's models.
    pub model: usize,
    is_mirrored: bool,
    is_transparent: bool,
}

impl BatchKind {
    fn of(object: &PlacedObject) -> Self {
        Self { model: object.model, is_mirrored: object.mirrored, is_transparent: object.transparent }
    }
}

/// A run of instances that can be drawn at once.
pub struct Batch {
    pub kind: BatchKind,
    instances: Range<u32>,
}

impl Batch {
    /// Draws these indices of the bound model, once for each instance.
    pub fn draw(&self, commands: &Commands, indices: Range<u32>, counts: &mut Counts) {
        let triangles = indices.len() as u64 / 3;
        counts.add_draw(triangles * self.instances.len() as u64);
        commands.draw_indexed(indices, 0, self.instances.clone());
    }
}

/// Instances in the order of drawing, and the batches that they fall into.
#[derive(Default)]
pub struct Batches {
    instances: Vec<ObjectInstance>,
    pub batches: Vec<Batch>,
}

impl Batches {
    pub fn clear(&mut self) {
        self.instances.clear();
        self.batches.clear();
    }

    /// Adds an object, placed relative to `eye`. It joins the last batch if that is of its kind.
    pub fn add(&mut self, object: &PlacedObject, eye: DVec3) {
        match self.batches.last_mut() {
            Some(last) if last.kind == BatchKind::of(object) => {
                last.instances.end += 1;
                self.push_instance(object, eye);
            }
            _ => self.add_in_new_batch(object, eye),
        }
    }

    fn add_in_new_batch(&mut self, object: &PlacedObject, eye: DVec3) {
        let first = self.instances.len() as u32;
        self.batches.push(Batch { kind: BatchKind::of(object), instances: first..first + 1 });
        self.push_instance(object, eye);
    }

    fn push_instance(&mut self, object: &PlacedObject, eye: DVec3) {
        let origin = (object.position - eye).as_vec3();
        self.instances.push(ObjectInstance { axes: object.axes, origin, color: object.color });
    }

    /// Streams the instances to the device, and binds them as vertex buffer 1.
    pub fn bind(&self, frame: &Frame) -> Result<()> {
        let range = frame.stream(&[bytemuck::cast_slice(&self.instances)])?;
        frame.commands.bind_vertices(1, &range.buffer, range.offset);
        Ok(())
    }
}

/// A map's objects, with their models on the device.
#[derive(Default)]
pub struct Objects {
    pub placed: Vec<PlacedObject>,
    pub models: Arc<Vec<DeviceModel>>,
    /// The transform that `placed` has been through.
    pub space: MapToDrawn,
}

/// A transparent object in view, which waits to be sorted.
struct TransparentObject {
    /// The metres from the eye to its centre.
    distance: f32,
    /// An index into the placed objects.
    index: usize,
}

/// What one material of one batch asks of its pipeline.
#[derive(Clone, Copy)]
struct PartFeatures {
    is_mirrored: bool,
    is_transparent: bool,
    has_holes: bool,
}

impl PartFeatures {
    /// The variant for a part with these features, in a frame with the variant `frame`.
    fn variant(self, frame: Variant) -> Variant {
        let part_flags = flags::of([
            (flags::TINTED, frame.lines),
            (flags::TRANSPARENT, self.is_transparent),
            // Blending makes the holes of a transparent part.
            (flags::CLIPPED, self.has_holes && !self.is_transparent),
        ]);
        Variant {
            flags: frame.flags & FRAME_FLAGS | part_flags,
            faces: if self.is_mirrored { Faces::Clockwise } else { Faces::CounterClockwise },
            output: if self.is_transparent { Output::Blended } else { Output::Opaque },
            ..frame
        }
    }
}

/// The pass that draws objects into the picture.
pub struct ObjectPass {
    /// The objects in drawn space.
    pub objects: Arc<Objects>,
    /// The same objects at their true elevations.
    in_map_space: Arc<Objects>,
    /// What the last selection chose.
    visible: Batches,
    /// Room for sorting, which is kept so that a frame allocates nothing.
    transparent: Vec<TransparentObject>,
    /// Allocates set 1: the textures of one material.
    material_sets: Arc<DescriptorAllocator>,
    pipelines: Pipelines,
}

impl ObjectPass {
    /// Makes a pass that has no objects yet.
    pub fn new(bindings: &Bindings) -> Result<Self> {
        let device = &bindings.device;
        let stage_flags = vk::ShaderStageFlags::FRAGMENT;
        let material_sets = DescriptorAllocator::new(device, "material", &[(TEXTURE, stage_flags); MAPS_PER_MATERIAL])?;
        let constants = vk::PushConstantRange { stage_flags, offset: 0, size: size_of::<MaterialConstants>() as u32 };
        let pipelines = Pipelines::new(device, PROGRAM, &[&bindings.frame, &material_sets], &[constants])?;
        Ok(Self {
            objects: Arc::default(),
            in_map_space: Arc::default(),
            visible: Batches::default(),
            transparent: Vec::new(),
            material_sets,
            pipelines,
        })
    }

    /// Replaces the objects. They are in map space until [`place_in`](Self::place_in) moves them.
    pub fn upload(&mut self, loaded: LoadedObjects, frame: &mut Frame, bindings: &Bindings) -> Result<()> {
        let models = Arc::new(loaded.upload(frame, bindings, &self.material_sets)?);
        self.in_map_space = Arc::new(Objects { models, placed: loaded.objects, space: MapToDrawn::IDENTITY });
        self.objects = Arc::clone(&self.in_map_space);
        Ok(())
    }

    /// Starts to build the pipelines for every kind of part, in frames with this variant.
    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        let mut variants = Vec::new();
        for has_holes in [false, true] {
            for is_transparent in [false, true] {
                for is_mirrored in [false, true] {
                    variants.push(PartFeatures { is_mirrored, is_transparent, has_holes }.variant(frame));
                }
            }
        }
        self.pipelines.prepare(variants)
    }

    /// Carries the objects to a drawn space. They keep standing on the ground, at their own size.
    pub fn place_in(&mut self, space: MapToDrawn) {
        if self.objects.space == space {
            return;
        }
        let mut placed = self.in_map_space.placed.clone();
        for object in &mut placed {
            let displacement = space.displacement(object.position);
            object.position += displacement;
            object.centre += displacement;
        }
        self.objects = Arc::new(Objects { placed, models: Arc::clone(&self.in_map_space.models), space });
    }

    /// Culls against `culling_view`, and places what is left relative to `eye`: opaque objects first, and then
    /// transparent ones from the farthest. Returns the distance of the nearest object that is large enough to see,
    /// whether it is in view or not.
    pub fn select(&mut self, culling_view: &View, eye: DVec3) -> Option<f32> {
        self.visible.clear();
        self.transparent.clear();
        let mut nearest = None;
        for (index, object) in self.objects.placed.iter().enumerate() {
            let centre = culling_view.seen(object.centre).as_vec3a();
            let distance = centre.length();
            if culling_view.screen_space_error(object.radius, distance) < SMALLEST_RADIUS {
                continue;
            }
            nearest = Some(nearest.unwrap_or(f32::MAX).min(distance.max(object.radius)));
            if !culling_view.sees_sphere(centre, object.radius) {
                continue;
            }
            if object.transparent {
                // Along parallel rays, it is the depth that says which object is behind another.
                let is_orthographic = culling_view.projection.is_orthographic();
                let distance = if is_orthographic { centre.dot(culling_view.axes.z_axis.as_vec3a()) } else { distance };
                self.transparent.push(TransparentObject { distance, index });
            } else {
                self.visible.add(object, eye);
            }
        }
        self.add_transparent_from_farthest(eye);
        nearest
    }

    fn add_transparent_from_farthest(&mut self, eye: DVec3) {
        self.transparent.sort_unstable_by(|a, b| b.distance.total_cmp(&a.distance).then(a.index.cmp(&b.index)));
        for transparent in &self.transparent {
            let object = &self.objects.placed[transparent.index];
            // A batch is drawn a material at a time, so instances of a model with several would be out of order.
            if self.objects.models[object.model].parts.len() == 1 {
                self.visible.add(object, eye);
            } else {
                self.visible.add_in_new_batch(object, eye);
            }
        }
    }

    /// Draws what [`select`](Self::select) chose.
    pub fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        if self.visible.batches.is_empty() {
            return Ok(());
        }
        frame.pass(c"objects", |frame| self.draw_batches(frame, pass, counts))
    }

    fn draw_batches(&mut self, frame: &Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        let commands = &frame.commands;
        commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
        self.visible.bind(frame)?;
        let mut bound_variant = None;
        for batch in &self.visible.batches {
            let BatchKind { model, is_mirrored, is_transparent } = batch.kind;
            let model = &self.objects.models[model];
            bind_model(commands, model);
            for part in &model.parts {
                let features = PartFeatures { is_mirrored, is_transparent, has_holes: part.has_holes };
                let variant = features.variant(pass.variant);
                if bound_variant != Some(variant) {
                    commands.bind_pipeline(self.pipelines.get(variant)?);
                    bound_variant = Some(variant);
                }
                commands.bind_sets(&self.pipelines.layout, 1, [&part.set]);
                commands.push(&self.pipelines.layout, vk::ShaderStageFlags::FRAGMENT, 0, &part.constants);
                batch.draw(commands, part.indices.clone(), counts);
            }
        }
        Ok(())
    }
}

/// Binds a model's vertices as vertex buffer 0, and its indices.
pub fn bind_model(commands: &Commands, model: &DeviceModel) {
    commands.bind_vertices(0, &model.buffer, 0);
    commands.bind_indices(&model.buffer, model.indices_at, vk::IndexType::UINT32);
}
