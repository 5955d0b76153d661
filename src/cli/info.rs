//! `relievo info`.

use super::map_args::MapArgs;
use super::output;
use crate::geo::place::{Place, StoredPlace};
use crate::map::StoredMap;
use crate::map::environment::GroundKind;
use crate::map::quad::Quad;
use crate::map::texture_tree::Layer;
use crate::support::error::Result;
use crate::support::report;
use crate::terrain::baked::Baked;
use rayon::prelude::*;
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  relievo info map\n  relievo info zion.tif --json")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    map: MapArgs,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Level {
    chunks: u64,
    /// Without skirts.
    triangles: u64,
    error: f32,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Textures {
    levels: u32,
    tile_size: u32,
}

#[derive(Serialize)]
struct Bounds {
    south: f64,
    west: f64,
    north: f64,
    east: f64,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Info<'a> {
    name: &'a str,
    width: u32,
    height: u32,
    extent: [u32; 2],
    size_m: [f64; 2],
    h_scale: f64,
    v_scale: f64,
    cell_size: u32,
    cells: [u32; 2],
    min_elev: f64,
    max_elev: f64,
    water_level: Option<f64>,
    levels: Vec<Level>,
    /// In the finest level of every cell.
    triangles: u64,
    color_map: Option<Textures>,
    normal_map: Option<Textures>,
    water_map: bool,
    hole_map: bool,
    kind: Option<GroundKind>,
    place: Option<&'a StoredPlace>,
    /// In degrees.
    bounds: Option<Bounds>,
    objects: usize,
    models: usize,
}

fn cell_levels(map: &StoredMap, cell: u32) -> Result<Vec<Level>> {
    let mut file = map.files.open_meshes(cell)?;
    let levels = file.levels;
    let sum = |level| {
        Quad::level(level).try_fold(Level::default(), |sum, quad| {
            let chunk = file.chunk(quad)?;
            Ok(sum.plus(Level { chunks: 1, triangles: chunk.ground().count() as u64, error: chunk.error }))
        })
    };
    (0..levels).map(sum).collect()
}

impl Level {
    fn plus(self, other: Self) -> Self {
        Self {
            chunks: self.chunks + other.chunks,
            triangles: self.triangles + other.triangles,
            error: self.error.max(other.error),
        }
    }
}

fn gather(map: &StoredMap) -> Result<Info<'_>> {
    let (manifest, terrain) = (&map.files.manifest, Baked::open(map)?);
    let (metadata, cells) = (terrain.metadata(), map.files.grid.used_cells().collect::<Vec<_>>());
    if let Some(damage) = metadata.damage.first() {
        return Err(damage.clone());
    }
    let (mut levels, mut triangles, mut objects, mut models) = (Vec::<Level>::new(), 0, 0, BTreeSet::new());
    for own in cells.par_iter().map(|&cell| cell_levels(map, cell)).collect::<Vec<_>>() {
        let own = own?;
        triangles += own.last().map_or(0, |finest| finest.triangles);
        levels.resize(levels.len().max(own.len()), Level::default());
        levels.iter_mut().zip(own).for_each(|(sum, own)| *sum = sum.plus(own));
    }
    for &cell in &cells {
        let own = map.files.objects(cell)?;
        objects += own.len();
        models.extend(own.into_iter().map(|object| object.file));
    }
    let textures = |layer, is_stored: bool| {
        let trees = cells.iter().filter_map(|&cell| metadata.cell(cell)?.tree(layer)).filter(|_| is_stored);
        trees.max_by_key(|tree| tree.levels).map(|tree| Textures { levels: tree.levels, tile_size: tree.tile_size })
    };
    Ok(Info {
        name: map.name(),
        width: manifest.size.x,
        height: manifest.size.y,
        extent: manifest.extent.into(),
        size_m: map.files.grid.span().to_array(),
        h_scale: manifest.h_scale,
        v_scale: manifest.v_scale,
        cell_size: manifest.cell_size,
        cells: manifest.cells().into(),
        min_elev: manifest.min_elev.unwrap_or(metadata.elevations[0]),
        max_elev: manifest.max_elev.unwrap_or(metadata.elevations[1]),
        water_level: manifest.water_level,
        levels,
        triangles,
        color_map: textures(Layer::Color, manifest.color_map),
        normal_map: textures(Layer::Normal, manifest.normal_map),
        water_map: manifest.water_map,
        hole_map: manifest.hole_map,
        kind: manifest.kind,
        place: map.files.place.as_ref().map(|place| &place.stored),
        bounds: map.files.place.as_ref().map(Place::bounds).map(|[south, west, north, east]| Bounds {
            south,
            west,
            north,
            east,
        }),
        objects,
        models: models.len(),
    })
}

fn text(info: &Info) -> String {
    let textures = |tree: &Option<Textures>| {
        tree.as_ref().map_or("none".into(), |tree| format!("{} levels of {}-texel tiles", tree.levels, tree.tile_size))
    };
    let ([east, south], [wide, long], [across, down]) =
        (info.extent, info.size_m.map(|metres| metres / 1e3), info.cells);
    let level = info.water_level.map_or(String::new(), |level| format!(", level at {level} m"));
    let bounds = info.bounds.as_ref().map_or("none".into(), |Bounds { south, west, north, east }| {
        format!("latitude {south:.5} to {north:.5}, longitude {west:.5} to {east:.5}")
    });
    let mut lines = vec![
        format!("name        {}", report::one_line(info.name)),
        format!("size        {east} by {south} grid squares of {:.6} m: {wide:.2} by {long:.2} km", info.h_scale)
            .replace(".000000", ""),
        format!("system      {}", info.place.map_or("none".into(), |place| report::one_line(&place.name))),
        format!("bounds      {bounds}"),
        format!("cells       {across} by {down}, each {} squares a side", info.cell_size),
        format!("elevations  {:.1} to {:.1} m, in steps of {:.4} m", info.min_elev, info.max_elev, info.v_scale),
        format!("colour      {}", textures(&info.color_map)),
        format!("normals     {}", textures(&info.normal_map)),
        format!("water       {}{level}", if info.water_map { "a mask" } else { "no mask" }),
        format!("holes       {}", if info.hole_map { "a mask" } else { "none" }),
        format!("objects     {}, of {} models", info.objects, info.models),
        format!("triangles   {} at full detail\n\nlevel    chunks   triangles    error, m", info.triangles),
    ];
    lines.extend(
        (0..)
            .zip(&info.levels)
            .map(|(n, level)| format!("{n:5}{:10}{:12}{:12.3}", level.chunks, level.triangles, level.error)),
    );
    lines.join("\n")
}

pub fn run(args: &Args) -> Result<()> {
    let map = args.map.open()?;
    let info = gather(&map)?;
    if args.json { output::json(&serde_json::json!(info)) } else { output::result(text(&info)) }
}
