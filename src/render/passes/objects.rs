//! Culls and draws objects. All that share a model go in one instanced call for each of its materials.

use crate::gpu::commands::Commands;
use crate::gpu::descriptors::{DescriptorAllocator, TEXTURE};
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, VertexStream, shader};
use crate::lod::view::View;
use crate::render::counts::Counts;
use crate::render::interface::{MaterialConstants, flags};
use crate::render::passes::context::PassContext;
use crate::render::passes::models::{DeviceModel, LoadedObjects, PlacedObject};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Mat3, Vec3};
use std::ops::Range;
use std::sync::Arc;

pub const VECTOR: (vk::Format, u32) = (vk::Format::R32G32B32_SFLOAT, 12);
pub const PROGRAM: Program = Program {
    shaders: &[shader!("object.vert")],
    fragments: &[shader!("object.frag")],
    streams: &[
        VertexStream {
            rate: vk::VertexInputRate::VERTEX,
            attributes: &[VECTOR, VECTOR, (vk::Format::R32G32_SFLOAT, 8)],
        },
        VertexStream { rate: vk::VertexInputRate::INSTANCE, attributes: &[VECTOR; 5] },
    ],
    topology: vk::PrimitiveTopology::TRIANGLE_LIST,
};
/// Objects with a smaller radius on screen, in pixels, are left out.
const SMALLEST: f32 = 0.25;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ObjectInstance {
    axes: Mat3,
    origin: Vec3,
    color: Vec3,
}

pub struct Batch {
    pub model: usize,
    mirrored: bool,
    transparent: bool,
    instances: Range<u32>,
}

/// Instances in the order of drawing, and the runs of them that can be drawn at once.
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

    pub fn bind(&self, frame: &Frame) -> Result<()> {
        let range = frame.stream(&[bytemuck::cast_slice(&self.instances)])?;
        frame.commands.bind_vertices(1, &range.buffer, range.offset);
        Ok(())
    }

    pub fn add(&mut self, object: &PlacedObject, eye: DVec3, may_join: bool) {
        let PlacedObject { model, mirrored, transparent, axes, color, .. } = *object;
        let next = self.instances.len() as u32;
        self.instances.push(ObjectInstance { axes, origin: (object.position - eye).as_vec3(), color });
        match self.batches.last_mut() {
            Some(last)
                if may_join && (last.model, last.mirrored, last.transparent) == (model, mirrored, transparent) =>
            {
                last.instances.end += 1
            }
            _ => self.batches.push(Batch { model, mirrored, transparent, instances: next..next + 1 }),
        }
    }
}

/// A map's objects on the device.
#[derive(Default)]
pub struct Objects {
    pub placed: Vec<PlacedObject>,
    pub models: Arc<Vec<DeviceModel>>,
    /// The transform that `placed` has been through.
    pub space: MapToDrawn,
}

pub struct ObjectPass {
    pub objects: Arc<Objects>,
    /// At their true elevations.
    stored: Arc<Objects>,
    visible: Batches,
    /// Each with its distance.
    transparent: Vec<(f32, usize)>,
    sets: Arc<DescriptorAllocator>,
    pipelines: Pipelines,
}

fn variant(frame: Variant, [is_mirrored, is_transparent, has_holes]: [bool; 3]) -> Variant {
    use flags::*;
    let shared = frame.flags
        & (FOLDED | LIGHTING | FOG | SKY | ENCODE_SRGB | OBJECT_SHADOWS | SHADOWS | NEAR_SHADOWS | MULTISAMPLED);
    Variant {
        flags: shared
            | of([(TINTED, frame.lines), (TRANSPARENT, is_transparent), (CLIPPED, has_holes && !is_transparent)]),
        faces: if is_mirrored { Faces::Clockwise } else { Faces::CounterClockwise },
        output: if is_transparent { Output::Blended } else { Output::Opaque },
        ..frame
    }
}

impl ObjectPass {
    /// With no objects yet.
    pub fn new(bindings: &Bindings) -> Result<Self> {
        let (device, fragment) = (&bindings.device, vk::ShaderStageFlags::FRAGMENT);
        let sets = DescriptorAllocator::new(device, "material", &[(TEXTURE, fragment); 4])?;
        let constants =
            vk::PushConstantRange { stage_flags: fragment, offset: 0, size: size_of::<MaterialConstants>() as u32 };
        let (objects, stored, visible, transparent) = Default::default();
        let pipelines = Pipelines::new(device, PROGRAM, &[&bindings.frame, &sets], &[constants])?;
        Ok(Self { objects, stored, visible, transparent, sets, pipelines })
    }

    pub fn upload(&mut self, loaded: LoadedObjects, frame: &mut Frame, bindings: &Bindings) -> Result<()> {
        let models = loaded.upload(frame, bindings, &self.sets)?.into();
        self.stored = Arc::new(Objects { models, placed: loaded.objects, space: MapToDrawn::IDENTITY });
        self.objects = Arc::clone(&self.stored);
        Ok(())
    }

    pub fn prepare(&mut self, frame: Variant) -> Result<()> {
        self.pipelines.prepare((0..8).map(|bits| variant(frame, [1, 2, 4].map(|bit| bits & bit != 0))))
    }

    /// Keeps the objects standing on the ground, at their own size.
    pub fn place_in(&mut self, space: MapToDrawn) {
        if self.objects.space != space {
            let lifted = |object: &PlacedObject| {
                let lift = space.displacement(object.position);
                PlacedObject { position: object.position + lift, centre: object.centre + lift, ..*object }
            };
            let (placed, models) = (self.stored.placed.iter().map(lifted).collect(), Arc::clone(&self.stored.models));
            self.objects = Arc::new(Objects { placed, models, space });
        }
    }

    /// Culls against `culled`, and places what is left relative to `eye`: opaque objects first,
    /// then transparent ones from the farthest. Gives the distance of the nearest.
    pub fn select(&mut self, culled: &View, eye: DVec3) -> Option<f32> {
        self.visible.clear();
        self.transparent.clear();
        let mut nearest = None;
        for (index, object) in self.objects.placed.iter().enumerate() {
            let centre = (object.centre - culled.camera.eye).as_vec3a();
            let distance = centre.length();
            if culled.screen_space_error(object.radius, distance) < SMALLEST {
                continue;
            }
            nearest = Some(nearest.unwrap_or(f32::MAX).min(distance.max(object.radius)));
            match (culled.sees_sphere(centre, object.radius), object.transparent) {
                (true, true) => self.transparent.push((distance, index)),
                (true, false) => self.visible.add(object, eye, true),
                (false, _) => {}
            }
        }
        self.transparent.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        for object in self.transparent.iter().map(|&(_, index)| &self.objects.placed[index]) {
            // Instances of a model with several materials would be drawn out of order.
            self.visible.add(object, eye, self.objects.models[object.model].parts.len() == 1);
        }
        nearest
    }

    pub fn draw(&mut self, frame: &mut Frame, pass: PassContext, counts: &mut Counts) -> Result<()> {
        if self.visible.batches.is_empty() {
            return Ok(());
        }
        frame.pass(c"objects", |frame| {
            let (commands, mut bound) = (&frame.commands, None);
            commands.bind_sets(&self.pipelines.layout, 0, [pass.frame_set]);
            self.visible.bind(frame)?;
            for batch in &self.visible.batches {
                for part in &bind_model(commands, &self.objects.models[batch.model]).parts {
                    let variant = variant(pass.variant, [batch.mirrored, batch.transparent, part.has_holes]);
                    if bound.replace(variant) != Some(variant) {
                        commands.bind_pipeline(self.pipelines.get(variant)?);
                    }
                    commands.bind_sets(&self.pipelines.layout, 1, [&part.set]);
                    commands.push(&self.pipelines.layout, vk::ShaderStageFlags::FRAGMENT, 0, &part.constants);
                    draw(commands, part.indices.clone(), batch, counts);
                }
            }
            Ok(())
        })
    }
}

pub fn bind_model<'a>(commands: &Commands, model: &'a DeviceModel) -> &'a DeviceModel {
    commands.bind_vertices(0, &model.buffer, 0);
    commands.bind_indices(&model.buffer, model.indices_at, vk::IndexType::UINT32);
    model
}

pub fn draw(commands: &Commands, indices: Range<u32>, batch: &Batch, counts: &mut Counts) {
    counts.add_draw(indices.len() as u64 / 3 * batch.instances.len() as u64);
    commands.draw_indexed(indices, 0, batch.instances.clone());
}
