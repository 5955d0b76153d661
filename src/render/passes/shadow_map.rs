//! Shadow maps of objects: one for each surface tile that they shade, and one round the eye for the objects themselves.

use super::objects::{self, Batches, Objects, PROGRAM, VECTOR};
use crate::gpu::commands::{Attachment, Use};
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::format::DEPTH_FORMAT;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, VertexStream, shader};
use crate::render::counts::Counts;
use crate::render::interface::FrameUniforms;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DMat3, DMat4, DVec2, DVec3, UVec2, Vec3, Vec3Swizzles};

const UNREAD: vk::Format = vk::Format::UNDEFINED;
const SHADOW_PROGRAM: Program = Program {
    shaders: &[shader!("object_shadow.vert")],
    fragments: &[],
    streams: &[
        VertexStream { attributes: &[VECTOR, (UNREAD, 12), (UNREAD, 8)], ..PROGRAM.streams[0] },
        VertexStream { attributes: &[VECTOR, VECTOR, VECTOR, VECTOR, (UNREAD, 12)], ..PROGRAM.streams[1] },
    ],
    ..PROGRAM
};

/// The map round the eye reaches this many times as far as the nearest object, and at least this many grid squares.
const REACH: f64 = 6.0;
const LEAST_REACH: f64 = 48.0;
/// It moves by this share of its reach at a time, which is a whole number of texels, so edges do not crawl.
const JUMP: f64 = 1.0 / 8.0;
/// Shaders fade a map out beyond this share of its reach.
const USED_SHARE: f64 = 0.7;

/// A rectangle across the sun's rays.
#[derive(Clone, Copy, PartialEq)]
struct Aim {
    sun: Vec3,
    centre: DVec2,
    reach: DVec2,
    space: MapToDrawn,
}

/// Its second axis is as nearly upright as can be.
fn to_sun(sun: Vec3) -> DMat3 {
    let sun = sun.as_dvec3().normalize();
    let across = DVec3::Y.cross(sun).normalize_or(DVec3::X);
    DMat3::from_cols(across, sun.cross(across), sun).transpose()
}

fn variant() -> Variant {
    Variant { faces: Faces::Both, output: Output::DepthOnly, ..Variant::default() }
}

pub struct ShadowCaster {
    side: u32,
    pipelines: Pipelines,
    casters: Batches,
    /// The last aim, and the nearest and farthest that its casters are from the sun.
    aimed: Option<(Aim, [f64; 2])>,
    /// Made when there is first something to cast a shadow.
    image: Option<Image>,
    is_drawn: bool,
}

impl ShadowCaster {
    pub fn new(bindings: &Bindings, side: u32) -> Result<Self> {
        let pipelines = Pipelines::new(&bindings.device, SHADOW_PROGRAM, &[&bindings.frame], &[])?;
        Ok(Self { side, pipelines, casters: Batches::default(), aimed: None, image: None, is_drawn: false })
    }

    pub fn prepare(&mut self) -> Result<()> {
        self.pipelines.prepare([variant()])
    }

    /// Fits the map round the eye, out to well beyond the `nearest` object. False if nothing casts into it.
    pub fn aim_round(&mut self, objects: &Objects, eye: DVec3, nearest: f32, uniforms: &mut FrameUniforms) -> bool {
        let reach =
            (REACH * f64::from(nearest)).max(LEAST_REACH * f64::from(uniforms.steady.square)).log2().ceil().exp2();
        let (sun, jump) = (uniforms.steady.sun, JUMP * reach);
        let centre = ((to_sun(sun) * eye).xy() / jump).round() * jump;
        self.aim(objects, Aim { sun, centre, reach: DVec2::splat(reach), space: objects.space }, eye, uniforms)
    }

    /// Fits the map to the box that has its least corner at `eye`. False if nothing casts into it.
    pub fn aim_at_box(&mut self, objects: &Objects, eye: DVec3, size: DVec3, uniforms: &mut FrameUniforms) -> bool {
        let (sun, turn) = (uniforms.steady.sun, to_sun(uniforms.steady.sun));
        let reach = (turn.abs() * size).xy().max(DVec2::splat(size.x / 16.0)) / (2.0 * USED_SHARE);
        self.aim(
            objects,
            Aim { sun, centre: (turn * (eye + size / 2.0)).xy(), reach, space: objects.space },
            eye,
            uniforms,
        )
    }

    fn aim(&mut self, objects: &Objects, aim: Aim, eye: DVec3, uniforms: &mut FrameUniforms) -> bool {
        let (turn, texel) = (to_sun(aim.sun), 2.0 * aim.reach.max_element() / f64::from(self.side));
        self.is_drawn &= self.aimed.is_some_and(|(last, _)| last == aim);
        if !self.is_drawn {
            let (mut low, mut high) = (f64::MAX, f64::MIN);
            self.casters.clear();
            for object in &objects.placed {
                let (place, radius) = (turn * object.centre, f64::from(object.radius));
                if (place.xy() - aim.centre).abs().cmplt(aim.reach + radius).all() && radius > texel / 2.0 {
                    (low, high) = (low.min(place.z - radius), high.max(place.z + radius));
                    self.casters.add(object, eye, true);
                }
            }
            self.aimed = Some((aim, [low - texel, high + texel]));
        }
        let Some((_, [low, high])) = self.aimed.filter(|_| !self.casters.batches.is_empty()) else { return false };
        let shift = DMat4::from_translation(turn * eye - aim.centre.extend(low));
        let scale = DMat4::from_scale(aim.reach.extend(high - low).recip());
        (uniforms.to_object_shadow, uniforms.object_shadow_texel) =
            ((scale * shift * DMat4::from_mat3(turn)).as_mat4(), texel as f32);
        true
    }

    pub fn image(&mut self, bindings: &Bindings) -> Result<Image> {
        let usage = vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT | vk::ImageUsageFlags::SAMPLED;
        let shape = ImageShape::plain(DEPTH_FORMAT, UVec2::splat(self.side));
        let image =
            self.image.take().map_or_else(|| Image::new(&bindings.device, "object shadows", shape, usage), Ok)?;
        Ok(self.image.insert(image).clone())
    }

    /// Draws the map, unless it already holds the last aim. It must not be inside another pass.
    pub fn draw(
        &mut self,
        objects: &Objects,
        frame: &Frame,
        frame_set: &DescriptorSet,
        counts: &mut Counts,
    ) -> Result<()> {
        let (Some(image), commands) = (self.image.as_ref().filter(|_| !self.is_drawn), &frame.commands) else {
            return Ok(());
        };
        self.casters.bind(frame)?;
        commands.bind_pipeline(self.pipelines.get(variant())?);
        commands.start_using(image, Use::Sampled, Use::DepthTarget);
        commands.begin_rendering(None, Some(Attachment { image, clear: Some([0.0; 4]), keep: true, resolve: None }));
        commands.bind_sets(&self.pipelines.layout, 0, [frame_set]);
        for batch in &self.casters.batches {
            let model = objects::bind_model(commands, &objects.models[batch.model]);
            objects::draw(commands, 0..model.parts.last().map_or(0, |part| part.indices.end), batch, counts);
        }
        commands.end_rendering();
        commands.transition(image, Use::DepthTarget, Use::Sampled);
        self.is_drawn = true;
        Ok(())
    }
}
