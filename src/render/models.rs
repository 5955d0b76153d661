//! Loads a map's objects and their models, and puts the models on the device.

use super::bindings::Bindings;
use super::texels::{Mipmapped, Texels};
use crate::gpu::descriptors::{Binding, DescriptorSet, SetSource};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Buffer, Image};
use crate::map::model::{self, Model};
use crate::map::{Map, objects};
use crate::support::error::{Error, Result};
use crate::support::{limits, report};
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Mat3, Vec3};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// An object, with a sphere that holds it.
pub struct Placed {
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
type TextureKey = (Option<PathBuf>, bool);

/// What a loader thread reads.
#[derive(Default)]
pub struct LoadedObjects {
    /// Those that can be drawn together are side by side.
    pub objects: Vec<Placed>,
    models: Vec<Model>,
    /// Each with whether it has holes. A file that could not be read is absent.
    textures: HashMap<TextureKey, (Mipmapped, bool)>,
    /// Broken `objects.json` files. A missing model or texture is only a warning.
    pub faults: Vec<Error>,
}

const NORMAL_MAP: usize = 3;

impl LoadedObjects {
    pub fn read(map: &Map, largest_texture: u32) -> Self {
        let _span = tracing::info_span!("load objects").entered();
        let (mut loaded, mut warnings, mut known) = (Self::default(), Vec::new(), HashMap::new());
        for cell in map.cells() {
            for object in map.objects(cell).map_err(|fault| loaded.faults.push(fault)).unwrap_or_default() {
                let found = known.entry(object.file.clone()).or_insert_with(|| {
                    let model = map.model(&object.file, &mut warnings).map_err(|fault| warnings.push(fault)).ok()?;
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
                loaded
                    .faults
                    .push(Error::file(map.folder(), format!("has more than the limit of {} objects", limits::OBJECTS)));
                break;
            }
        }
        loaded.objects.sort_by_key(|object| (object.model, object.mirrored));
        let maps =
            loaded.models.iter().flat_map(|model| &model.parts).flat_map(|part| part.material.maps.iter().enumerate());
        let mut keys: BTreeSet<TextureKey> = maps.map(|(slot, path)| (path.clone(), slot != NORMAL_MAP)).collect();
        keys.extend([(None, true), (None, false)]);
        for (path, is_srgb) in keys {
            let texels = match path.as_deref().map(model::read_texture) {
                None => Texels::single(if is_srgb { [255; 4] } else { [128, 128, 255, 255] }, is_srgb),
                Some(Ok(image)) => {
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
        warnings.iter().for_each(|warning| report::warn(format_args!("{warning}; the rest is drawn without it")));
        loaded
    }

    pub fn upload(&self, frame: &mut Frame, bindings: &Bindings, sets: &Arc<SetSource>) -> Result<Vec<DeviceModel>> {
        let mut images = HashMap::new();
        for (key, (image, _)) in &self.textures {
            images.insert(
                key,
                Arc::new(frame.staging.texture(frame.commands, "model texture", image.shape, &image.bytes)?),
            );
        }
        let upload_part = |part: &model::Part| {
            let key = |slot: usize| {
                let key = (part.material.maps[slot].clone(), slot != NORMAL_MAP);
                if self.textures.contains_key(&key) { key } else { (None, key.1) }
            };
            let images: [_; 4] = std::array::from_fn(|slot| Arc::clone(&images[&key(slot)]));
            let model::Material { diffuse, opacity, specular, shininess, emissive, .. } = part.material;
            let bumpiness = f32::from(key(NORMAL_MAP).0.is_some());
            Ok(DevicePart {
                indices: part.indices.clone(),
                constants: MaterialConstants { diffuse, opacity, specular, shininess, emissive, bumpiness },
                has_holes: self.textures[&key(0)].1,
                set: sets.set(&images.each_ref().map(|image| Binding::Texture(image, &bindings.repeating)))?,
                _images: images,
            })
        };
        let upload_model = |model: &Model| {
            let parts = [bytemuck::cast_slice(&model.vertices), bytemuck::cast_slice(&model.indices)];
            Ok(DeviceModel {
                buffer: frame.staging.geometry(frame.commands, "model", &parts)?,
                indices_at: parts[0].len() as u64,
                parts: model.parts.iter().map(upload_part).collect::<Result<_>>()?,
            })
        };
        self.models.iter().map(upload_model).collect()
    }
}

fn place(object: &objects::Object, (model, low, high): (usize, Vec3, Vec3)) -> Placed {
    let (axes, half) = (object.frame.as_mat3(), (high - low) / 2.0);
    let corners = [[1.0, 1.0, 1.0], [-1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0]];
    Placed {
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

/// `Material` in `glsl/object.frag`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct MaterialConstants {
    diffuse: Vec3,
    opacity: f32,
    specular: Vec3,
    shininess: f32,
    emissive: Vec3,
    bumpiness: f32,
}

pub struct DevicePart {
    pub indices: Range<u32>,
    pub constants: MaterialConstants,
    pub has_holes: bool,
    pub set: DescriptorSet,
    _images: [Arc<Image>; 4],
}

pub struct DeviceModel {
    pub buffer: Buffer,
    /// Where the indices begin in the buffer, in bytes.
    pub indices_at: u64,
    pub parts: Vec<DevicePart>,
}
