//! Binary glTF 2.0: one mesh with one matt, textured material.

use crate::export::provenance::Provenance;
use crate::export::surface::TexturedSurface;
use bytemuck::cast_slice;
use serde_json::{Value, json};
use std::io::{self, Write};

const VERSION: u32 = 2;
/// The file's header, and those of its two chunks.
const HEADERS_BYTES: usize = 12 + 8 + 8;
/// Each chunk's length is a multiple of this.
const ALIGNMENT: usize = 4;

// glTF takes these numbers from OpenGL.
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const LINEAR: u32 = 9729;
const LINEAR_MIPMAP_LINEAR: u32 = 9987;
const CLAMP_TO_EDGE: u32 = 33071;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// One part of the binary chunk.
struct BufferView<'a> {
    bytes: &'a [u8],
    target: Option<u32>,
}

pub fn write(out: &mut dyn Write, surface: &TexturedSurface, provenance: &Provenance) -> io::Result<()> {
    // The image comes last, since it alone may end off the alignment.
    let views = [
        BufferView { bytes: cast_slice(&surface.positions), target: Some(ARRAY_BUFFER) },
        BufferView { bytes: cast_slice(&surface.normals), target: Some(ARRAY_BUFFER) },
        BufferView { bytes: cast_slice(&surface.texture_coordinates), target: Some(ARRAY_BUFFER) },
        BufferView { bytes: cast_slice(&surface.triangles), target: Some(ELEMENT_ARRAY_BUFFER) },
        BufferView { bytes: &surface.png, target: None },
    ];
    let buffer_bytes: usize = views.iter().map(|view| view.bytes.len()).sum();
    let padded_buffer_bytes = buffer_bytes.next_multiple_of(ALIGNMENT);
    let mut text = document(surface, provenance, &views).to_string().into_bytes();
    text.resize(text.len().next_multiple_of(ALIGNMENT), b' ');
    let too_large = |_| {
        io::Error::other(
            "it would be over the 4 GiB of a .glb file; give a smaller `texture_size`, or twice the `error`",
        )
    };
    let file_bytes = u32::try_from(HEADERS_BYTES + text.len() + padded_buffer_bytes).map_err(too_large)?;

    out.write_all(&[*b"glTF", VERSION.to_le_bytes(), file_bytes.to_le_bytes()].concat())?;
    out.write_all(&[(text.len() as u32).to_le_bytes(), *b"JSON"].concat())?;
    out.write_all(&text)?;
    out.write_all(&[(padded_buffer_bytes as u32).to_le_bytes(), *b"BIN\0"].concat())?;
    for view in &views {
        out.write_all(view.bytes)?;
    }
    out.write_all(&[0; ALIGNMENT][..padded_buffer_bytes - buffer_bytes])
}

fn document(surface: &TexturedSurface, provenance: &Provenance, views: &[BufferView]) -> Value {
    let mut offset = 0;
    let mut listed_views = Vec::new();
    for view in views {
        let mut listed = json!({ "buffer": 0, "byteOffset": offset, "byteLength": view.bytes.len() });
        if let Some(target) = view.target {
            listed["target"] = json!(target);
        }
        listed_views.push(listed);
        offset += view.bytes.len();
    }

    let generator = concat!("Relievo ", env!("CARGO_PKG_VERSION"));
    let mut asset = json!({ "version": "2.0", "generator": generator, "extras": provenance.facts });
    if let Some(credit) = &provenance.credit {
        asset["copyright"] = json!(credit);
    }
    let count = surface.positions.len();
    let [low, high] = surface.bounds();
    json!({
        "asset": asset,
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        // Blender shows a node's extras as the object's custom properties, and drops those of the asset.
        "nodes": [{ "name": provenance.name, "mesh": 0, "extras": provenance.facts }],
        "meshes": [{
            "name": provenance.name,
            "primitives": [{ "attributes": { "POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2 }, "indices": 3, "material": 0 }],
        }],
        "materials": [{
            "name": "ground",
            "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 }, "metallicFactor": 0, "roughnessFactor": 1 },
        }],
        "textures": [{ "source": 0, "sampler": 0 }],
        "images": [{ "bufferView": 4, "mimeType": "image/png" }],
        "samplers": [
            { "magFilter": LINEAR, "minFilter": LINEAR_MIPMAP_LINEAR, "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE },
        ],
        "accessors": [
            { "bufferView": 0, "componentType": FLOAT, "type": "VEC3", "count": count, "min": low, "max": high },
            { "bufferView": 1, "componentType": FLOAT, "type": "VEC3", "count": count },
            { "bufferView": 2, "componentType": FLOAT, "type": "VEC2", "count": count },
            { "bufferView": 3, "componentType": UNSIGNED_INT, "type": "SCALAR", "count": 3 * surface.triangles.len() },
        ],
        "bufferViews": listed_views,
        "buffers": [{ "byteLength": offset }],
    })
}
