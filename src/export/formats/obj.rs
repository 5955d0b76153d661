//! Wavefront OBJ, with a material file and a texture beside it.

use crate::export::provenance::Provenance;
use crate::export::surface::TexturedSurface;
use crate::support::error::Result;
use crate::support::{files, report};
use glam::Vec3;
use rayon::prelude::*;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Lines are formatted on all cores, in pieces of this many, and so many pieces at a time.
const PIECE_LINES: usize = 4096;
const PIECES_AT_ONCE: usize = 64;
/// A normal is rounded to one part in this many, which is under a hundredth of a degree.
const NORMAL_STEPS: f32 = 1e4;

pub fn material_path(path: &Path) -> PathBuf {
    beside(path, "mtl")
}

/// It is not simply `NAME.png`, which is often the heightmap that the mesh is made from.
pub fn texture_path(path: &Path) -> PathBuf {
    beside(path, "obj.png")
}

fn beside(path: &Path, ending: &str) -> PathBuf {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!("{}.{ending}", one_word(&stem)))
}

/// OBJ has no quoting: a space parts two names, `#` starts a comment, and a leading `-` starts an option.
fn one_word(name: &str) -> String {
    let is_special = |character: char| character.is_whitespace() || character.is_control() || "#\\".contains(character);
    let word = name.replace(is_special, "_");
    if word.is_empty() || word.starts_with('-') { format!("_{word}") } else { word }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// All three files are written before any takes its name, and the OBJ takes its name last.
pub fn save(path: &Path, surface: &TexturedSurface, provenance: &Provenance) -> Result<()> {
    let material = material_path(path);
    let texture = texture_path(path);
    let save_material = |out: &mut dyn Write| {
        writeln!(out, "newmtl ground\nKa 0 0 0\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {}", name_of(&texture))?;
        out.flush()?;
        files::replace(&texture, |out| out.write_all(&surface.png)).map_err(io::Error::other)
    };
    files::replace(path, |out| {
        write_heading(out, provenance, &name_of(&material))?;
        write_geometry(out, surface)?;
        out.flush()?;
        files::replace(&material, save_material).map_err(io::Error::other)
    })
}

fn write_heading(out: &mut dyn Write, provenance: &Provenance, material_name: &str) -> io::Result<()> {
    writeln!(out, "# Made by Relievo. Metres from the map's north-west corner: +X east, +Y up, +Z south.")?;
    if let Some(credit) = &provenance.credit {
        // A backslash at the end would join the next line to this one.
        writeln!(out, "# credit: {}", report::one_line(credit).trim_end_matches('\\'))?;
    }
    for (name, value) in &provenance.facts {
        writeln!(out, "# {name}: {value}")?;
    }
    writeln!(out, "mtllib {material_name}\no {}", one_word(&provenance.name))
}

fn write_geometry(out: &mut dyn Write, surface: &TexturedSurface) -> io::Result<()> {
    write_lines(out, &surface.positions, |text, Vec3 { x, y, z }| writeln!(text, "v {x} {y} {z}"))?;
    // OBJ counts from the bottom of a texture.
    write_lines(out, &surface.texture_coordinates, |text, place| writeln!(text, "vt {} {}", place.x, 1.0 - place.y))?;
    write_lines(out, &surface.normals, |text, normal| {
        let Vec3 { x, y, z } = (normal * NORMAL_STEPS).round() / NORMAL_STEPS;
        writeln!(text, "vn {x} {y} {z}")
    })?;
    writeln!(out, "usemtl ground\ns 1")?;
    write_lines(out, &surface.triangles, |text, triangle| {
        let [a, b, c] = triangle.map(|index| index + 1);
        writeln!(text, "f {a}/{a}/{a} {b}/{b}/{b} {c}/{c}/{c}")
    })
}

fn write_lines<T: Copy + Sync>(
    out: &mut dyn Write,
    items: &[T],
    line: impl Fn(&mut Vec<u8>, T) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let text_of = |piece: &[T]| {
        let mut text = Vec::new();
        piece.iter().try_for_each(|&item| line(&mut text, item)).map(|()| text)
    };
    for batch in items.chunks(PIECE_LINES * PIECES_AT_ONCE) {
        let texts: Vec<_> = batch.par_chunks(PIECE_LINES).map(text_of).collect();
        for text in texts {
            out.write_all(&text?)?;
        }
    }
    Ok(())
}
