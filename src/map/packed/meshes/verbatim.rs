//! Any chunk, as the differences from each vertex and each index to the next.

use crate::map::cell_file;
use crate::map::chunk::{Chunk, Vertex};
use crate::map::packed::streams::Coder;

const HEADERS: usize = 2;
/// The stream of the vertices' x. Those of y, z and the morph follow it.
const FIRST_FIELDS: usize = 3;
const INDICES: usize = 7;

/// Writes a chunk to an encoder, or fills an empty one from a decoder.
pub fn code(coder: &mut impl Coder, chunk: &mut Chunk) -> Result<(), String> {
    chunk.error = f32::from_bits(coder.number(HEADERS, chunk.error.to_bits() as i32) as u32);
    let vertex_count = coder.number(HEADERS, chunk.vertices.len() as i32) as u32 as usize;
    let index_count = coder.number(HEADERS, chunk.indices.len() as i32) as u32 as usize;
    chunk.min_y = coder.number(HEADERS, chunk.min_y.into()) as i16;
    chunk.max_y = coder.number(HEADERS, chunk.max_y.into()) as i16;
    cell_file::check_counts(vertex_count, index_count).map_err(|cause| format!("has a chunk that {cause}"))?;
    chunk.vertices.resize(vertex_count, Vertex::default());
    chunk.indices.resize(index_count, 0);

    let mut previous = [0i16; 4];
    for fields in bytemuck::cast_slice_mut::<_, [i16; 4]>(&mut chunk.vertices) {
        for (number, field) in fields.iter_mut().enumerate() {
            *field = code_after(coder, FIRST_FIELDS + number, previous[number], *field);
        }
        previous = *fields;
    }
    let mut previous = 0;
    for index in &mut chunk.indices {
        previous = code_after(coder, INDICES, previous, *index as i16);
        *index = previous as u16;
    }
    if coder.is_overrun() { Err("ends in the middle of a chunk".into()) } else { Ok(()) }
}

fn code_after(coder: &mut impl Coder, stream: usize, previous: i16, value: i16) -> i16 {
    previous.wrapping_add(coder.number(stream, value.wrapping_sub(previous).into()) as i16)
}
