//! Loads a map's objects and their models, and puts the models on the device.

use crate::gpu::descriptors::{Binding, DescriptorAllocator, DescriptorSet};
use crate::gpu::frames::Frame;
use crate::gpu::memory::Buffer;
use crate::map::model::{self, Model};
use crate::map::objects;
use crate::render::cache::texels::{Mipmapped, Texels};
use crate::render::interface::MaterialConstants;
use crate::render::shading::bindings::Bindings;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::terrain::Terrain;
use glam::{DVec3, Mat3, Vec3};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// An object, with a sphere that holds it.
#[derive(Clone, Copy)]
pub struct PlacedObject {
    pub model: usize,
    pub position: DVec3,
    pub axes: Mat3,
    pub color: Vec3,
    pub transparent: bool,
    pub mirrored: bool,
    pub centre: DVec3,
    pub radius: f32,
}

/// A texture's file, and whether it holds colours. `None` stands for one that changes nothing.
type TextureKey = (Option<String>, bool);

/// What a loader thread reads.
#[derive(Default)]
pub struct LoadedObjects {
    /// Those that can be drawn together are side by side.
    pub objects: Vec<PlacedObject>,
    models: Vec<Model>,
    /// Each with whether it has holes. A file that could not be read is absent.
    textures: HashMap<TextureKey, (Mipmapped, bool)>,
    /// Broken `objects.json` files. A missing model or texture is only a warning.
    pub faults: Vec<Error>,
}

const NORMAL_MAP: usize = 3;

impl LoadedObjects {
    pub fn read(terrain: &dyn Terrain, largest_texture: u32) -> Self {
        let _span = tracing::info_span!("load objects").entered();
        let Some(source) = terrain.objects() else { return Self::default() };
        let (mut loaded, mut warnings, mut known) = (Self::default(), Vec::new(), HashMap::new());
        for cell in terrain.grid().used_cells() {
            for object in source.objects_in(cell).map_err(|fault| loaded.faults.push(fault)).unwrap_or_default() {
                let found = known.entry(object.file.clone()).or_insert_with(|| {
                    let model =
                        source.read_model(&object.file, &mut warnings).map_err(|fault| warnings.push(fault)).ok()?;
                    let corners = model.vertices.iter().map(|vertex| vertex.position);
                    let (low, high) =
                        corners.fold((Vec3::MAX, Vec3::MIN), |(low, high), at| (low.min(at), high.max(at)));
                    loaded.models.push(model);
                    Some((loaded.models.len() - 1, low, high))
                });
                loaded.objects.extend(found.map(|found| place(&object, found)));
            }
            if loaded.objects.len() > limits::OBJECTS {
                loaded.objects.truncate(limits::OBJECTS);
                loaded.faults.push(Error::file(
                    &terrain.metadata().location,
                    format!("has more than the limit of {} objects", limits::OBJECTS),
                ));
                break;
            }
        }
        loaded.objects.sort_by_key(|object| (object.model, object.mirrored));
        let maps =
            loaded.models.iter().flat_map(|model| &model.parts).flat_map(|part| part.material.maps.iter().enumerate());
        let mut keys: BTreeSet<TextureKey> = maps.map(|(slot, path)| (path.clone(), slot != NORMAL_MAP)).collect();
        keys.extend([(None, true), (None, false)]);
        for (path, is_srgb) in keys {
            let texels = match path.as_deref().map(|name| source.read_texture(name)) {
                None => Texels::single(if is_srgb { [255; 4] } else { [128, 128, 255, 255] }, is_srgb),
                Some(Ok(image)) => {
                    let image = if is_srgb { image } else { model::as_normal_map(image) };
                    Texels { size: image.dimensions().into(), values: bytemuck::cast_slice(&image).to_vec(), is_srgb }
                }
                Some(Err(fault)) => {
                    warnings.push(fault);
                    continue;
                }
            };
            let has_holes = texels.values.iter().any(|texel| texel[3] < 128);
            loaded
                .textures
                .insert((path, is_srgb), (Texels::mipmapped(vec![texels.within(largest_texture)]), has_holes));
        }
        let warnings: BTreeSet<_> = warnings.iter().map(Error::to_string).collect();
        warnings.iter().for_each(|warning| tracing::warn!("{warning}; the rest is drawn without it"));
        loaded
    }

    pub fn upload(
        &self,
        frame: &mut Frame,
        bindings: &Bindings,
        sets: &Arc<DescriptorAllocator>,
    ) -> Result<Vec<DeviceModel>> {
        let mut images = HashMap::new();
        for (key, (image, _)) in &self.textures {
            images.insert(key, frame.upload_texture("model texture", image.shape, &image.bytes)?);
        }
        let upload_part = |part: &model::Part| {
            let key = |slot: usize| {
                let key = (part.material.maps[slot].clone(), slot != NORMAL_MAP);
                if self.textures.contains_key(&key) { key } else { (None, key.1) }
            };
            let textures: [_; 4] =
                std::array::from_fn(|slot| Binding::texture(&images[&key(slot)], &bindings.repeating));
            let model::Material { diffuse, opacity, specular, shininess, emissive, .. } = part.material;
            let bumpiness = f32::from(key(NORMAL_MAP).0.is_some());
            Ok(DevicePart {
                indices: part.indices.clone(),
                constants: MaterialConstants { diffuse, opacity, specular, shininess, emissive, bumpiness },
                has_holes: self.textures[&key(0)].1,
                set: sets.set(textures)?,
            })
        };
        let upload_model = |model: &Model| {
            let parts = [bytemuck::cast_slice(&model.vertices), bytemuck::cast_slice(&model.indices)];
            Ok(DeviceModel {
                buffer: frame.upload_geometry("model", &parts)?,
                indices_at: parts[0].len() as u64,
                parts: model.parts.iter().map(upload_part).collect::<Result<_>>()?,
            })
        };
        self.models.iter().map(upload_model).collect()
    }
}

fn place(object: &objects::Object, (model, low, high): (usize, Vec3, Vec3)) -> PlacedObject {
    let (axes, half) = (object.frame.as_mat3(), (high - low) / 2.0);
    let corners = [[1.0, 1.0, 1.0], [-1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0]];
    PlacedObject {
        model,
        position: object.position,
        axes,
        color: object.color.as_vec3(),
        transparent: object.transparent,
        mirrored: object.frame.determinant() < 0.0,
        centre: object.position + object.frame * (low + half).as_dvec3(),
        radius: corners.map(|signs| (axes * (half * Vec3::from(signs))).length()).into_iter().fold(0.0, f32::max),
    }
}

pub struct DevicePart {
    pub indices: Range<u32>,
    pub constants: MaterialConstants,
    pub has_holes: bool,
    pub set: DescriptorSet,
}

pub struct DeviceModel {
    pub buffer: Buffer,
    /// Where the indices begin in the buffer, in bytes.
    pub indices_at: u64,
    pub parts: Vec<DevicePart>,
}
