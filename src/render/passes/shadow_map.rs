//! Shadow maps of objects: one for each surface tile that they shade, and one round the eye for the objects themselves.
//!
//! A map is an orthographic picture of depths, taken along the sun's rays. *Sun space* has X and Y across the rays and
//! Z toward the sun, in metres from the origin of drawn space.

use super::objects::{self, Batches, Objects, PROGRAM, VECTOR};
use crate::gpu::commands::{Attachment, Use};
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::format::DEPTH_FORMAT;
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::pipeline::{Faces, Output, Pipelines, Program, Variant, VertexAttribute, VertexStream, shader};
use crate::render::counts::Counts;
use crate::render::interface::FrameUniforms;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DMat3, DMat4, DVec2, DVec3, UVec2, Vec3, Vec3Swizzles};

const UNREAD: vk::Format = vk::Format::UNDEFINED;
/// It reads the same buffers as the objects' own program, but no normals, texture coordinates or colours.
const SHADOW_PROGRAM: Program = Program {
    shaders: &[shader!("object_shadow.vert")],
    fragments: &[],
    streams: &[
        VertexStream {
            attributes: &[
                VECTOR,
                VertexAttribute { format: UNREAD, bytes: 12 },
                VertexAttribute { format: UNREAD, bytes: 8 },
            ],
            ..PROGRAM.streams[0]
        },
        VertexStream {
            attributes: &[VECTOR, VECTOR, VECTOR, VECTOR, VertexAttribute { format: UNREAD, bytes: 12 }],
            ..PROGRAM.streams[1]
        },
    ],
    ..PROGRAM
};

/// The map round the eye reaches this many times as far as the nearest object.
const REACH_OVER_NEAREST: f64 = 6.0;
/// It reaches at least this many grid squares.
const LEAST_REACH: f64 = 48.0;
/// It moves by this share of its reach at a time, which is a whole number of texels, so that edges do not crawl.
const JUMP: f64 = 1.0 / 8.0;
/// Shaders fade a map out beyond this share of its reach. It is `SHADOW_FADE_START` in `glsl/light.glsl`.
const USED_SHARE: f64 = 0.7;
/// A tile that the sun sees edge-on still gets a map of its width over this.
const MOST_FORESHORTENING: f64 = 16.0;

/// What a shadow map covers: a rectangle across the sun's rays.
#[derive(Clone, Copy, PartialEq)]
struct Aim {
    /// The unit vector toward the sun.
    sun: Vec3,
    /// The rectangle's centre in sun space.
    centre: DVec2,
    /// The metres from its centre to its edges.
    reach: DVec2,
    /// The drawn space that the objects stand in. When that changes, they move.
    space: MapToDrawn,
}

/// An aim, with the range of Z in sun space that holds all the objects that cast into it.
#[derive(Clone, Copy)]
struct ShadowVolume {
    aim: Aim,
    low: f64,
    high: f64,
}

/// The rotation from drawn space to sun space, whose Y is as nearly upright as can be.
fn to_sun_space(sun: Vec3) -> DMat3 {
    let sun = sun.as_dvec3().normalize();
    let across = DVec3::Y.cross(sun).normalize_or(DVec3::X);
    DMat3::from_cols(across, sun.cross(across), sun).transpose()
}

fn variant() -> Variant {
    Variant { faces: Faces::Both, output: Output::DepthOnly, ..Variant::default() }
}

/// One shadow map, and the pass that draws it. Aim it, take its image, and then draw it.
pub struct ShadowCaster {
    /// The texels along the map.
    side: u32,
    pipelines: Pipelines,
    /// The objects that cast into `volume`.
    casters: Batches,
    /// What the map was last aimed at.
    volume: Option<ShadowVolume>,
    /// The image is made when there is first something to cast a shadow.
    image: Option<Image>,
    /// Whether the image already holds the casters of `volume`.
    is_drawn: bool,
}

impl ShadowCaster {
    pub fn new(bindings: &Bindings, side: u32) -> Result<Self> {
        let pipelines = Pipelines::new(&bindings.device, SHADOW_PROGRAM, &[&bindings.frame], &[])?;
        Ok(Self { side, pipelines, casters: Batches::default(), volume: None, image: None, is_drawn: false })
    }

    pub fn prepare(&mut self) -> Result<()> {
        self.pipelines.prepare([variant()])
    }

    /// Fits the map round the eye, out to well beyond the object that is `nearest` metres away. Returns whether
    /// anything casts into it, and if so writes its transform to `uniforms`.
    pub fn aim_round_eye(&mut self, objects: &Objects, eye: DVec3, nearest: f32, uniforms: &mut FrameUniforms) -> bool {
        let sun = uniforms.scene.sun;
        let least_reach = LEAST_REACH * f64::from(uniforms.scene.grid_spacing);
        let wanted_reach = (REACH_OVER_NEAREST * f64::from(nearest)).max(least_reach);
        // A power of two stays the same while the eye moves a little, so the map need not be drawn again.
        let reach = wanted_reach.log2().ceil().exp2();
        let jump = JUMP * reach;
        let centre = ((to_sun_space(sun) * eye).xy() / jump).round() * jump;
        let aim = Aim { sun, centre, reach: DVec2::splat(reach), space: objects.space };
        self.aim(objects, aim, eye, uniforms)
    }

    /// Fits the map to a box of `size` metres that has its least corner at `eye`. Returns whether anything casts into
    /// it, and if so writes its transform to `uniforms`.
    pub fn aim_at_box(&mut self, objects: &Objects, eye: DVec3, size: DVec3, uniforms: &mut FrameUniforms) -> bool {
        let sun = uniforms.scene.sun;
        let rotation = to_sun_space(sun);
        let size_from_sun = (rotation.abs() * size).xy().max(DVec2::splat(size.x / MOST_FORESHORTENING));
        let centre = (rotation * (eye + size / 2.0)).xy();
        let aim = Aim { sun, centre, reach: size_from_sun / (2.0 * USED_SHARE), space: objects.space };
        self.aim(objects, aim, eye, uniforms)
    }

    fn aim(&mut self, objects: &Objects, aim: Aim, eye: DVec3, uniforms: &mut FrameUniforms) -> bool {
        let volume = match self.volume {
            Some(volume) if self.is_drawn && volume.aim == aim => volume,
            _ => self.find_casters(objects, aim, eye),
        };
        if self.casters.batches.is_empty() {
            return false;
        }
        // The rectangle goes to X and Y from -1 to 1, and the range of the casters to Z from 0 to 1.
        let rotation = to_sun_space(aim.sun);
        let shift = DMat4::from_translation(rotation * eye - aim.centre.extend(volume.low));
        let scale = DMat4::from_scale(aim.reach.extend(volume.high - volume.low).recip());
        uniforms.to_object_shadow = (scale * shift * DMat4::from_mat3(rotation)).as_mat4();
        uniforms.object_shadow_texel = self.texel_size(aim) as f32;
        true
    }

    /// Starts a new map: gathers the objects that overlap the aim's rectangle and are wider than a texel.
    fn find_casters(&mut self, objects: &Objects, aim: Aim, eye: DVec3) -> ShadowVolume {
        let rotation = to_sun_space(aim.sun);
        let texel = self.texel_size(aim);
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        self.casters.clear();
        for object in &objects.placed {
            let centre = rotation * object.centre;
            let radius = f64::from(object.radius);
            let overlaps = (centre.xy() - aim.centre).abs().cmplt(aim.reach + radius).all();
            if overlaps && radius > texel / 2.0 {
                low = low.min(centre.z - radius);
                high = high.max(centre.z + radius);
                self.casters.add(object, eye);
            }
        }
        let volume = ShadowVolume { aim, low: low - texel, high: high + texel };
        self.volume = Some(volume);
        self.is_drawn = false;
        volume
    }

    /// The metres along the longer side of a texel.
    fn texel_size(&self, aim: Aim) -> f64 {
        2.0 * aim.reach.max_element() / f64::from(self.side)
    }

    /// The map's image, which the first call makes.
    pub fn image(&mut self, bindings: &Bindings) -> Result<Image> {
        if let Some(image) = &self.image {
            return Ok(image.clone());
        }
        let image = self.create_image(bindings)?;
        self.image = Some(image.clone());
        Ok(image)
    }

    /// Makes an image that [`draw_depths`](Self::draw_depths) can draw to.
    pub fn create_image(&self, bindings: &Bindings) -> Result<Image> {
        let usage = vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT | vk::ImageUsageFlags::SAMPLED;
        let shape = ImageShape::plain(DEPTH_FORMAT, UVec2::splat(self.side));
        Image::new(&bindings.device, "object shadows", shape, usage)
    }

    /// Draws the map, unless it already holds the last aim. It must not be inside another pass.
    pub fn draw(
        &mut self,
        objects: &Objects,
        frame: &Frame,
        frame_set: &DescriptorSet,
        counts: &mut Counts,
    ) -> Result<()> {
        if self.is_drawn {
            return Ok(());
        }
        let Some(image) = self.image.clone() else { return Ok(()) };
        frame.commands.start_using(&image, Use::Sampled, Use::DepthTarget);
        self.draw_depths(objects, frame, frame_set, &image, counts)?;
        frame.commands.transition(&image, Use::DepthTarget, Use::Sampled);
        self.is_drawn = true;
        Ok(())
    }

    /// Has the map drawn again, because the frame that drew it never reached the device.
    pub fn forget_drawing(&mut self) {
        self.is_drawn = false;
    }

    /// Draws the last aim to an image that is in [`Use::DepthTarget`], with no barrier.
    pub fn draw_depths(
        &mut self,
        objects: &Objects,
        frame: &Frame,
        frame_set: &DescriptorSet,
        image: &Image,
        counts: &mut Counts,
    ) -> Result<()> {
        let commands = &frame.commands;
        self.casters.bind(frame)?;
        commands.bind_pipeline(self.pipelines.get(variant())?);
        commands.begin_rendering(None, Some(Attachment { image, clear: Some([0.0; 4]), keep: true, resolve: None }));
        commands.bind_sets(&self.pipelines.layout, 0, [frame_set]);
        for batch in &self.casters.batches {
            let model = &objects.models[batch.kind.model];
            objects::bind_model(commands, model);
            // Materials do not matter to a shadow, so all the model's parts go in one draw.
            batch.draw(commands, model.all_indices(), counts);
        }
        commands.end_rendering();
        Ok(())
    }
}
