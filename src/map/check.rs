//! Reads every byte of a map and lists what is wrong.
//!
//! Cells are checked a row at a time, so only one row's edges are kept to compare with their neighbours'.

use super::cell_file;
use super::chunk::{Chunk, plan_area};
use super::files::MapFiles;
use super::png_io::{HEIGHTS_FILE, MaskKind};
use super::quad::Quad;
use super::texture_tree::Layer;
use crate::support::error::{Error, Result};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};

/// The samples along each side of a cell, which the cell beside it must repeat.
#[derive(Default)]
struct Edges {
    west: Vec<i16>,
    north: Vec<i16>,
    east: Vec<i16>,
    south: Vec<i16>,
}

/// What was found in one cell's files.
#[derive(Default)]
struct CellReport {
    faults: Vec<Error>,
    /// The cell's edges, if its heights could be read.
    edges: Option<Edges>,
    /// The names of the models that its objects use.
    models: BTreeSet<String>,
}

impl CellReport {
    /// Keeps the fault if a check failed, and otherwise returns what the check found.
    fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        match result {
            Ok(found) => Some(found),
            Err(fault) => {
                self.faults.push(fault);
                None
            }
        }
    }
}

/// The first fault in each file that has one.
pub fn faults(map: &MapFiles) -> Vec<Error> {
    let cell_count = map.manifest.grid.len() as u32;
    let cells_across = map.grid.cells.x;
    let mut faults = Vec::new();
    let mut models = BTreeSet::new();
    let mut edges_by_column = HashMap::new();
    for row_start in (0..cell_count).step_by(cells_across as usize) {
        let row = row_start..row_start + cells_across;
        let reports: Vec<_> = row.into_par_iter().map(|cell| check_cell(map, cell)).collect();
        for (column, report) in (0..cells_across).zip(reports) {
            faults.extend(report.faults);
            models.extend(report.models);
            // The columns to the west already hold this row's edges, and the others hold those of the row above.
            let north = edges_by_column.remove(&column);
            let Some(edges) = report.edges else { continue };
            let west = if column > 0 { edges_by_column.get(&(column - 1)) } else { None };
            if west.is_some_and(|west: &Edges| west.east != edges.west) {
                faults.push(edge_fault(map, row_start + column, "west"));
            }
            if north.is_some_and(|north| north.south != edges.north) {
                faults.push(edge_fault(map, row_start + column, "north"));
            }
            edges_by_column.insert(column, edges);
        }
    }
    check_models(map, &models, &mut faults);
    if let Some(packed) = &map.packed {
        faults.extend(packed.check_files().err());
        // Several parts of a cell may depend on one damaged block.
        let mut messages = BTreeSet::new();
        faults.retain(|fault| messages.insert(fault.to_string()));
    }
    // If the map was replaced meanwhile, that comes first, since it may be the cause of all the rest.
    faults.splice(0..0, map.storage.confirm_unchanged().err());
    faults
}

fn edge_fault(map: &MapFiles, cell: u32, side: &str) -> Error {
    map.fault_in_cell(cell, HEIGHTS_FILE, format!("its {side} edge differs from that of the cell beside it"))
}

/// Reads each model, and then each of their textures once.
fn check_models(map: &MapFiles, names: &BTreeSet<String>, faults: &mut Vec<Error>) {
    let mut textures = BTreeSet::new();
    for name in names {
        match map.model(name, faults) {
            Ok(model) => textures.extend(model.parts.into_iter().flat_map(|part| part.material.maps).flatten()),
            Err(fault) => faults.push(fault),
        }
    }
    for name in &textures {
        if let Err(fault) = map.model_texture(name) {
            faults.push(fault);
        }
    }
}

fn check_cell(map: &MapFiles, cell: u32) -> CellReport {
    let mut report = CellReport::default();
    report.edges = report.note(read_edges(map, cell));
    report.note(check_meshes(map, cell));
    for layer in Layer::BOTH {
        report.note(check_tiles(map, cell, layer));
    }
    for kind in MaskKind::BOTH.into_iter().filter(|&kind| map.manifest.has_mask(kind)) {
        report.note(map.read_mask(cell, kind));
    }
    if let Some(objects) = report.note(map.objects(cell)) {
        report.models.extend(objects.into_iter().map(|object| object.file));
    }
    report
}

/// Reads all of a cell's heights, and keeps those on its edges.
fn read_edges(map: &MapFiles, cell: u32) -> Result<Edges> {
    let mut edges = Edges::default();
    map.read_height_rows(cell, |row| {
        if edges.north.is_empty() {
            edges.north = row.to_vec();
        }
        edges.west.extend(row.first());
        edges.east.extend(row.last());
        row.clone_into(&mut edges.south);
    })?;
    Ok(edges)
}

fn check_meshes(map: &MapFiles, cell: u32) -> Result<()> {
    let mut file = map.open_meshes(cell)?;
    for quad in Quad::tree(file.levels()) {
        let chunk = file.chunk(quad)?;
        if let Some(flaw) = ground_flaw(&chunk, quad.side(map.manifest.cell_size)) {
            return Err(map.fault_in_cell(cell, cell_file::FILE_NAME, format!("the chunk at {quad} {flaw}")));
        }
    }
    Ok(())
}

/// What is wrong with the ground of a chunk that is `side` grid squares wide, as the end of a sentence about it.
fn ground_flaw(chunk: &Chunk, side: u32) -> Option<&'static str> {
    let twice_area = 2 * i64::from(side).pow(2);
    if chunk.ground().any(|triangle| plan_area(triangle) < 0) {
        Some("has a triangle that faces down")
    } else if chunk.ground().map(plan_area).sum::<i64>() != twice_area {
        Some("does not cover its square exactly")
    } else if chunk.ground().flatten().any(|vertex| !(chunk.min_y..=chunk.max_y).contains(&vertex.y)) {
        Some("has ground outside its stated heights")
    } else {
        None
    }
}

fn check_tiles(map: &MapFiles, cell: u32, layer: Layer) -> Result<()> {
    match map.open_textures(cell, layer)? {
        Some(mut tree) => tree.check_every_tile(),
        None => Ok(()),
    }
}
