//! Loads a map's objects and their models, and puts the models on the device.
//!
//! An *object* is one placing of a *model*. Each model and each texture is read once, however many objects use it.

use crate::gpu::descriptors::{Binding, DescriptorAllocator, DescriptorSet};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Buffer, Image};
use crate::map::model::{self, Model};
use crate::map::objects;
use crate::render::cache::texels::{Mipmapped, Texels};
use crate::render::interface::MaterialConstants;
use crate::render::shading::bindings::Bindings;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::terrain::Terrain;
use crate::terrain::objects::ObjectSource;
use glam::{DVec3, Mat3, Vec3};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// A material has this many textures: diffuse, specular, emissive and normal, in that order.
pub const MAPS_PER_MATERIAL: usize = 4;
const DIFFUSE_MAP: usize = 0;
const NORMAL_MAP: usize = 3;

/// The texels that change nothing: of a texture that multiplies a colour, and of a normal map.
const WHITE: [u8; 4] = [255; 4];
const STRAIGHT_OUT: [u8; 4] = [128, 128, 255, 255];
/// A texel with less alpha than this is a hole. It is `ALPHA_CUTOFF` in `glsl/object.frag`.
const ALPHA_CUTOFF: u8 = 128;

/// An object, with a sphere that holds it. Lengths are in metres.
#[derive(Clone, Copy)]
pub struct PlacedObject {
    /// An index into the map's models.
    pub model: usize,
    /// Where the model's origin is.
    pub position: DVec3,
    /// The model's axes, with their scale.
    pub axes: Mat3,
    /// The colour of its wireframe.
    pub color: Vec3,
    pub transparent: bool,
    /// Whether its axes are left-handed, which reverses the winding of its triangles.
    pub mirrored: bool,
    /// The centre and the radius of the sphere.
    pub centre: DVec3,
    pub radius: f32,
}

/// A model that has been read, with the box round its vertices.
#[derive(Clone, Copy)]
struct BoundedModel {
    /// An index into the map's models.
    index: usize,
    low: Vec3,
    high: Vec3,
}

impl BoundedModel {
    fn place(self, object: &objects::Object) -> PlacedObject {
        let axes = object.frame.as_mat3();
        let half_size = (self.high - self.low) / 2.0;
        // A sheared box has four diagonals of different lengths.
        let mut radius = 0.0f32;
        for signs in [[1.0, 1.0, 1.0], [-1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0]] {
            radius = radius.max((axes * (half_size * Vec3::from(signs))).length());
        }
        PlacedObject {
            model: self.index,
            position: object.position,
            axes,
            color: object.color.as_vec3(),
            transparent: object.transparent,
            mirrored: object.frame.determinant() < 0.0,
            centre: object.position + object.frame * (self.low + half_size).as_dvec3(),
            radius,
        }
    }
}

/// Names a texture. One file may be used both as colours and as a normal map, and is then two textures.
#[derive(PartialEq, Eq, Hash, PartialOrd, Ord)]
struct TextureKey {
    /// With no file, the texture is one texel that changes nothing.
    file: Option<String>,
    /// Whether the texture holds colours, and not normals.
    is_srgb: bool,
}

impl TextureKey {
    /// The texture that a material names in one of its slots.
    fn of(material: &model::Material, slot: usize) -> Self {
        Self { file: material.maps[slot].clone(), is_srgb: slot != NORMAL_MAP }
    }
}

struct LoadedTexture {
    image: Mipmapped,
    /// Whether any texel is cut away by its alpha.
    has_holes: bool,
}

/// What a loader thread reads.
#[derive(Default)]
pub struct LoadedObjects {
    /// Objects that can be drawn together are side by side.
    pub objects: Vec<PlacedObject>,
    models: Vec<Model>,
    /// A texture whose file could not be read is absent.
    textures: HashMap<TextureKey, LoadedTexture>,
    /// The faults of broken `objects.json` files. A missing model or texture is only a warning.
    pub faults: Vec<Error>,
}

impl LoadedObjects {
    /// Reads all of a terrain's objects. Textures are shrunk to `largest_texture` texels a side.
    pub fn read(terrain: &dyn Terrain, largest_texture: u32) -> Self {
        let _span = tracing::info_span!("load objects").entered();
        let Some(source) = terrain.objects() else { return Self::default() };
        let mut reader = Reader { source, loaded: Self::default(), known_models: HashMap::new(), warnings: Vec::new() };
        reader.read_objects(terrain);
        reader.read_textures(largest_texture);

        let distinct_warnings: BTreeSet<_> = reader.warnings.iter().map(Error::to_string).collect();
        for warning in distinct_warnings {
            tracing::warn!("{warning}; the rest is drawn without it");
        }
        reader.loaded
    }

    /// Puts the models and their textures on the device. `material_sets` allocates each material's set of textures.
    pub fn upload(
        &self,
        frame: &mut Frame,
        bindings: &Bindings,
        material_sets: &Arc<DescriptorAllocator>,
    ) -> Result<Vec<DeviceModel>> {
        let mut images = HashMap::new();
        for (key, texture) in &self.textures {
            let image = frame.upload_texture("model texture", texture.image.shape, &texture.image.bytes)?;
            images.insert(key, image);
        }

        let mut models = Vec::new();
        for model in &self.models {
            let vertices: &[u8] = bytemuck::cast_slice(&model.vertices);
            let indices: &[u8] = bytemuck::cast_slice(&model.indices);
            let buffer = frame.upload_geometry("model", &[vertices, indices])?;
            let mut parts = Vec::new();
            for part in &model.parts {
                parts.push(self.device_part(part, &images, bindings, material_sets)?);
            }
            models.push(DeviceModel { buffer, indices_at: vertices.len() as u64, parts });
        }
        Ok(models)
    }

    fn device_part(
        &self,
        part: &model::Part,
        images: &HashMap<&TextureKey, Image>,
        bindings: &Bindings,
        material_sets: &Arc<DescriptorAllocator>,
    ) -> Result<DevicePart> {
        let keys: [_; MAPS_PER_MATERIAL] = std::array::from_fn(|slot| self.texture_in_slot(&part.material, slot));
        let textures = keys.each_ref().map(|key| Binding::texture(&images[key], &bindings.repeating));
        let model::Material { diffuse, opacity, specular, shininess, emissive, .. } = part.material;
        let bumpiness = if keys[NORMAL_MAP].file.is_some() { 1.0 } else { 0.0 };
        Ok(DevicePart {
            indices: part.indices.clone(),
            constants: MaterialConstants { diffuse, opacity, specular, shininess, emissive, bumpiness },
            has_holes: self.textures[&keys[DIFFUSE_MAP]].has_holes,
            set: material_sets.set(textures)?,
        })
    }

    /// The texture that a material names in a slot, or the one that changes nothing if that could not be read.
    fn texture_in_slot(&self, material: &model::Material, slot: usize) -> TextureKey {
        let key = TextureKey::of(material, slot);
        if self.textures.contains_key(&key) { key } else { TextureKey { file: None, ..key } }
    }
}

/// The state of [`LoadedObjects::read`].
struct Reader<'a> {
    source: &'a dyn ObjectSource,
    loaded: LoadedObjects,
    /// Each model's file that has been tried, with `None` if it could not be read.
    known_models: HashMap<String, Option<BoundedModel>>,
    warnings: Vec<Error>,
}

impl Reader<'_> {
    /// Reads the objects of every cell, and the models that they name.
    fn read_objects(&mut self, terrain: &dyn Terrain) {
        for cell in terrain.grid().used_cells() {
            match self.source.objects_in(cell) {
                Ok(objects) => self.place_all(&objects),
                Err(fault) => self.loaded.faults.push(fault),
            }
            if self.loaded.objects.len() > limits::OBJECTS {
                self.loaded.objects.truncate(limits::OBJECTS);
                let problem = format!("has more than the limit of {} objects", limits::OBJECTS);
                self.loaded.faults.push(Error::file(&terrain.metadata().location, problem));
                break;
            }
        }
        self.loaded.objects.sort_by_key(|object| (object.model, object.mirrored));
    }

    /// Adds each object whose model can be read.
    fn place_all(&mut self, objects: &[objects::Object]) {
        for object in objects {
            if !self.known_models.contains_key(&object.file) {
                let model = self.read_model(&object.file);
                self.known_models.insert(object.file.clone(), model);
            }
            if let Some(model) = self.known_models[&object.file] {
                self.loaded.objects.push(model.place(object));
            }
        }
    }

    /// Adds a model to those that are loaded, or else warns of why it cannot.
    fn read_model(&mut self, file: &str) -> Option<BoundedModel> {
        let model = match self.source.read_model(file, &mut self.warnings) {
            Ok(model) => model,
            Err(fault) => {
                self.warnings.push(fault);
                return None;
            }
        };
        let mut bounded = BoundedModel { index: self.loaded.models.len(), low: Vec3::MAX, high: Vec3::MIN };
        for vertex in &model.vertices {
            bounded.low = bounded.low.min(vertex.position);
            bounded.high = bounded.high.max(vertex.position);
        }
        self.loaded.models.push(model);
        Some(bounded)
    }

    /// Reads every texture that a loaded model names, and makes the two that change nothing.
    fn read_textures(&mut self, largest_texture: u32) {
        let mut keys = BTreeSet::from([true, false].map(|is_srgb| TextureKey { file: None, is_srgb }));
        for part in self.loaded.models.iter().flat_map(|model| &model.parts) {
            keys.extend((0..MAPS_PER_MATERIAL).map(|slot| TextureKey::of(&part.material, slot)));
        }
        for key in keys {
            match self.read_texels(&key) {
                Ok(texels) => {
                    let has_holes = texels.values.iter().any(|&[_, _, _, alpha]| alpha < ALPHA_CUTOFF);
                    let image = Texels::mipmapped(vec![texels.within(largest_texture)]);
                    self.loaded.textures.insert(key, LoadedTexture { image, has_holes });
                }
                Err(fault) => self.warnings.push(fault),
            }
        }
    }

    fn read_texels(&self, key: &TextureKey) -> Result<Texels> {
        let is_srgb = key.is_srgb;
        let Some(file) = &key.file else {
            return Ok(Texels::single(if is_srgb { WHITE } else { STRAIGHT_OUT }, is_srgb));
        };
        let image = self.source.read_texture(file)?;
        let image = if is_srgb { image } else { model::as_normal_map(image) };
        Ok(Texels { size: image.dimensions().into(), values: bytemuck::cast_slice(&image).to_vec(), is_srgb })
    }
}

/// The triangles of a model that share one material.
pub struct DevicePart {
    /// The part's range among the model's indices.
    pub indices: Range<u32>,
    pub constants: MaterialConstants,
    /// Whether its diffuse map cuts any of it away.
    pub has_holes: bool,
    /// The material's textures.
    pub set: DescriptorSet,
}

/// A model on the device.
pub struct DeviceModel {
    /// The vertices, and then the indices.
    pub buffer: Buffer,
    /// The byte of the buffer at which the indices begin.
    pub indices_at: u64,
    /// The parts, whose indices lie end to end.
    pub parts: Vec<DevicePart>,
}

impl DeviceModel {
    /// The indices of all the parts together.
    pub fn all_indices(&self) -> Range<u32> {
        0..self.parts.last().map_or(0, |part| part.indices.end)
    }
}
