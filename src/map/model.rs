//! Reads OBJ models with their MTL materials and textures.
//!
//! [`wavefront`] first rewrites each file in a plain form, `tobj` parses that, and this module joins the result into
//! one vertex buffer with a range of indices for each material.

use super::files::MapFiles;
use super::wavefront;
use crate::storage::name;
use crate::support::error::{Error, InFile, Result};
use crate::support::limits;
use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use image::{Rgba, RgbaImage};
use std::cell::RefCell;
use std::io::BufReader;
use std::path::Path;

/// The MTL keyword of an emissive texture, which `tobj` leaves among a material's unknown parameters.
const EMISSIVE_MAP: &str = "map_Ke";
/// The grey level of a material that has neither a diffuse colour nor a diffuse texture.
const DEFAULT_DIFFUSE: f32 = 0.8;
/// The opacity of a transparent object whose material gives none that can be believed.
const DEFAULT_OPACITY: f32 = 0.5;
/// The most that the channels of a pixel may differ for it to count as grey.
const GREY_TOLERANCE: u8 = 8;
/// How much higher white is than black in a bump map, in texels.
const BUMP_HEIGHT: f32 = 2.0;

/// A vertex in the model's own space, laid out as it is on the device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct ModelVertex {
    pub position: Vec3,
    pub normal: Vec3,
    /// The texture coordinates, from the top left of the image.
    pub uv: Vec2,
}

/// An MTL material, with its defaults filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct Material {
    pub diffuse: Vec3,
    pub specular: Vec3,
    pub emissive: Vec3,
    /// The specular exponent, which is at least 1.
    pub shininess: f32,
    /// The opacity, which applies only to objects that are marked transparent.
    pub opacity: f32,
    /// The names in the map's storage of the diffuse, specular, emissive and normal textures.
    pub maps: [Option<String>; 4],
}

/// The triangles of a model that share a material.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// The part's range in the model's indices.
    pub indices: std::ops::Range<u32>,
    pub material: Material,
}

/// An indexed list of triangles, sorted by material.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    pub vertices: Vec<ModelVertex>,
    pub indices: Vec<u32>,
    pub parts: Vec<Part>,
}

impl MapFiles {
    /// Reads the model that an object names. A fault in a file that the model can do without, such as a material
    /// library, goes to `faults` instead of failing it.
    pub fn model(&self, name: &str, faults: &mut Vec<Error>) -> Result<Model> {
        self.read_model_noting(name, faults, &RefCell::default())
    }

    /// The names in the storage of all the files that a model refers to, with its own. Every fault goes to `faults`.
    pub fn files_of_model(&self, name: &str, faults: &mut Vec<Error>) -> Vec<String> {
        let names = RefCell::default();
        let model = self.read_model_noting(name, faults, &names);
        let mut names = names.into_inner();
        match model {
            Ok(model) => names.extend(model.parts.into_iter().flat_map(|part| part.material.maps).flatten()),
            Err(fault) => faults.push(fault),
        }
        names
    }

    /// Reads a model, and puts in `names` those of its own file and of its material libraries.
    fn read_model_noting(&self, name: &str, faults: &mut Vec<Error>, names: &RefCell<Vec<String>>) -> Result<Model> {
        let assets = name::join("", self.manifest.assets_dir.as_deref().unwrap_or(".")).in_file(self.storage.root())?;
        let model_name = name::join(&assets, name).map_err(|cause| self.fault(&assets, cause))?;
        names.borrow_mut().push(model_name.clone());
        let mut file = self.storage.open(&model_name)?;
        let text = file.text(limits::LARGE_TEXT)?;
        let path = file.path;
        let text = wavefront::plain_obj(&text).in_file(&path)?;

        // `tobj` wants a `Fn` to read material libraries with, which cannot borrow `faults` mutably.
        let faults = RefCell::new(faults);
        let load_library = |library: &Path| {
            let mut faults = faults.borrow_mut();
            let library_name = name::join(name::parent(&model_name), &library.to_string_lossy()).in_file(&path);
            names.borrow_mut().extend(library_name.clone());
            match library_name.and_then(|library_name| self.material_library(&library_name, &mut faults)) {
                Ok(loaded) => loaded,
                Err(fault) => {
                    faults.push(fault);
                    Ok(Default::default())
                }
            }
        };
        let options =
            tobj::LoadOptions { single_index: true, triangulate: true, ignore_points: true, ignore_lines: true };
        let (groups, materials) = tobj::load_obj_buf(&mut text.as_bytes(), &options, load_library).in_file(&path)?;

        let model = Model::from_groups(groups, &materials.unwrap_or_default());
        if model.parts.is_empty() {
            return Err(Error::file(&path, "has no faces"));
        }
        Ok(model)
    }

    /// Reads an MTL file, in the form that `tobj` asks for, and turns its textures' names into names in the map's
    /// storage. A texture that can have no such name is left out, and its fault goes to `faults`.
    fn material_library(&self, library_name: &str, faults: &mut Vec<Error>) -> Result<tobj::MTLLoadResult> {
        let mut file = self.storage.open(library_name)?;
        let text = file.text(limits::LARGE_TEXT)?;
        let text = wavefront::plain_mtl(&text).in_file(&file.path)?;
        let (mut materials, indices_by_name) = tobj::load_mtl_buf(&mut text.as_bytes()).in_file(&file.path)?;

        let mut resolve = |texture: &mut Option<String>| {
            let Some(arguments) = texture.take() else { return };
            match name::join(name::parent(library_name), texture_name(&arguments)).in_file(&file.path) {
                Ok(name) => *texture = Some(name),
                Err(fault) => faults.push(fault),
            }
        };
        for material in &mut materials {
            let true_normal_map = material.unknown_param.remove("norm");
            if true_normal_map.is_some() {
                material.normal_texture = true_normal_map;
            }
            let mut emissive_texture = material.unknown_param.remove(EMISSIVE_MAP);
            resolve(&mut material.diffuse_texture);
            resolve(&mut material.specular_texture);
            resolve(&mut material.normal_texture);
            resolve(&mut emissive_texture);
            if let Some(name) = emissive_texture {
                material.unknown_param.insert(EMISSIVE_MAP.to_owned(), name);
            }
        }
        Ok(Ok((materials, indices_by_name)))
    }

    /// Reads one of the textures that a [`Material`] names.
    pub fn model_texture(&self, name: &str) -> Result<RgbaImage> {
        let file = self.storage.open(name)?.prefetched()?;
        let path = file.path.clone();
        let mut reader = image::ImageReader::new(BufReader::new(file));
        // The extension decides the format only where the contents do not.
        if let Ok(format) = image::ImageFormat::from_path(&path) {
            reader.set_format(format);
        }
        let mut reader = reader.with_guessed_format().in_file(&path)?;
        let mut image_limits = image::Limits::default();
        image_limits.max_image_width = Some(limits::TILE_SIZE);
        image_limits.max_image_height = Some(limits::TILE_SIZE);
        reader.limits(image_limits);
        let texture = reader.decode().in_file(&path)?.into_rgba8();
        if texture.is_empty() {
            return Err(Error::file(&path, "has no pixels"));
        }
        Ok(texture)
    }
}

impl Model {
    /// Joins an OBJ file's groups of faces into one part for each material that has any.
    fn from_groups(mut groups: Vec<tobj::Model>, materials: &[tobj::Material]) -> Self {
        groups.sort_by_key(|group| group.mesh.material_id);
        let mut model = Self::default();
        for same_material in groups.chunk_by(|a, b| a.mesh.material_id == b.mesh.material_id) {
            let start = model.indices.len() as u32;
            for group in same_material {
                model.append(&group.mesh);
            }
            let indices = start..model.indices.len() as u32;
            if indices.is_empty() {
                continue;
            }
            let material = same_material[0].mesh.material_id.and_then(|id| materials.get(id));
            let material = material_from(material.unwrap_or(&tobj::Material::default()));
            model.parts.push(Part { indices, material });
        }
        model
    }

    /// Appends a mesh's triangles. If it has no normals, each triangle gets vertices of its own, and is shaded flat.
    fn append(&mut self, mesh: &tobj::Mesh) {
        let vertex_count = mesh.positions.len() / 3;
        // Where only some faces have normals or texture coordinates, the arrays do not line up.
        let has_normals = mesh.normals.len() == 3 * vertex_count;
        let has_uvs = mesh.texcoords.len() == 2 * vertex_count;
        // OBJ counts rows from the bottom.
        let uv = |index: usize| Vec2::new(mesh.texcoords[2 * index], 1.0 - mesh.texcoords[2 * index + 1]);
        let vertex = |index: usize| ModelVertex {
            position: Vec3::from_slice(&mesh.positions[3 * index..]),
            normal: if has_normals { Vec3::from_slice(&mesh.normals[3 * index..]) } else { Vec3::ZERO },
            uv: if has_uvs { uv(index) } else { Vec2::ZERO },
        };

        let first = self.vertices.len() as u32;
        if has_normals {
            self.vertices.extend((0..vertex_count).map(vertex));
            self.indices.extend(mesh.indices.iter().map(|index| first + index));
            return;
        }
        let (triangles, _) = mesh.indices.as_chunks::<3>();
        for triangle in triangles {
            let [a, b, c] = triangle.map(|index| vertex(index as usize));
            let normal = (b.position - a.position).cross(c.position - a.position).normalize_or(Vec3::Y);
            self.vertices.extend([a, b, c].map(|corner| ModelVertex { normal, ..corner }));
        }
        self.indices.extend(first..self.vertices.len() as u32);
    }
}

/// Turns a grey image of heights into a normal map, and leaves any other image as it is.
/// MTL's `bump` names a height map, but exporters put normal maps there too.
pub fn as_normal_map(image: RgbaImage) -> RgbaImage {
    let is_grey =
        |&Rgba([red, green, blue, _]): &Rgba<u8>| red.abs_diff(blue).max(green.abs_diff(blue)) <= GREY_TOLERANCE;
    if !image.pixels().all(is_grey) {
        return image;
    }
    let (width, height) = image.dimensions();
    // The texture repeats, so the neighbours of a texel on its edge are on the opposite edge.
    let bump_at = |x: u32, y: u32| BUMP_HEIGHT * f32::from(image[(x % width, y % height)][1]) / 255.0;
    RgbaImage::from_fn(width, height, |x, y| {
        let fall_to_right = bump_at(x + width - 1, y) - bump_at(x + 1, y);
        let fall_to_top = bump_at(x, y + 1) - bump_at(x, y + height - 1);
        // Each fall is across two texels.
        let normal = Vec3::new(fall_to_right, fall_to_top, 2.0).normalize();
        Rgba((normal * 127.5 + 128.0).extend(255.0).to_array().map(|channel| channel as u8))
    })
}

/// The file's name in the arguments of a texture statement, such as `-bm 0.5 -clamp on rock 1.png`.
fn texture_name(arguments: &str) -> &str {
    let mut rest = arguments.trim();
    let mut has_seen_option = false;
    while let Some((word, after_word)) = rest.split_once(char::is_whitespace) {
        let is_option = word.starts_with('-');
        let is_value = has_seen_option && (word.parse::<f32>().is_ok() || matches!(word, "on" | "off"));
        if !is_option && !is_value {
            break;
        }
        rest = after_word.trim_start();
        has_seen_option = true;
    }
    rest.trim_matches('"')
}

fn material_from(source: &tobj::Material) -> Material {
    let diffuse_map = source.diffuse_texture.clone();
    let specular_map = source.specular_texture.clone();
    let emissive_map = source.unknown_param.get(EMISSIVE_MAP).cloned();
    let normal_map = source.normal_texture.clone();
    // Maya writes black where a texture takes the place of the colour.
    let is_placeholder = diffuse_map.is_some() && source.diffuse == Some([0.0; 3]);
    let diffuse = if is_placeholder { None } else { source.diffuse };
    Material {
        diffuse: material_color(diffuse, diffuse_map.as_deref(), DEFAULT_DIFFUSE),
        specular: material_color(source.specular, specular_map.as_deref(), 0.0),
        emissive: material_color(source.emissive, emissive_map.as_deref(), 0.0),
        shininess: source.shininess.unwrap_or(1.0).max(1.0),
        opacity: opacity(source),
        maps: [diffuse_map, specular_map, emissive_map, normal_map],
    }
}

/// One of a material's colours, from what the file gives, if that is finite, and from the texture that it multiplies.
fn material_color(given: Option<[f32; 3]>, texture: Option<&str>, default_grey: f32) -> Vec3 {
    match given.map(Vec3::from) {
        Some(color) if color.is_finite() => color.max(Vec3::ZERO),
        // A texture with no colour beside it is meant to show as it is.
        _ if texture.is_some() => Vec3::ONE,
        _ => Vec3::splat(default_grey),
    }
}

fn opacity(source: &tobj::Material) -> f32 {
    let transparency = source.unknown_param.get("Tr").and_then(|text| text.trim().parse::<f32>().ok());
    let candidates = [source.dissolve, transparency.map(|transparency| 1.0 - transparency)];
    // Exporters disagree on which way `Tr` runs, so only a value between the ends is believed.
    candidates.into_iter().flatten().find(|&opacity| opacity > 0.0 && opacity < 1.0).unwrap_or(DEFAULT_OPACITY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grey_bump_map_is_heights_and_black_under_a_texture_is_no_colour() {
        let ramp = RgbaImage::from_fn(5, 3, |x, _| Rgba([60 * x as u8; 4]));
        let normals = as_normal_map(ramp);
        let Rgba([red, green, blue, _]) = normals[(2, 1)];
        assert!(red < 90);
        assert_eq!(green, 128);
        assert!(blue > 230);
        assert_eq!(as_normal_map(normals.clone()), normals);

        let maya = tobj::Material { diffuse: Some([0.0; 3]), diffuse_texture: Some("a".into()), ..Default::default() };
        assert_eq!(material_from(&maya).diffuse, Vec3::ONE);
    }

    #[test]
    fn options_before_a_texture_name_are_skipped() {
        assert_eq!(texture_name("-bm 0.5 -o -1 2 -clamp on rock 1.png"), "rock 1.png");
        assert_eq!(texture_name("2 rocks.png"), "2 rocks.png");
        assert_eq!(texture_name("\"a.png\""), "a.png");
    }
}
