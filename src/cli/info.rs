//! `relievo info`, which gathers the facts of a map and prints them as text or as JSON.

use super::args::map::MapArgs;
use super::progress_bar::with_progress_bar;
use super::{output, overlay_info};
use crate::geo::place::{Place, StoredPlace};
use crate::map::StoredMap;
use crate::map::environment::GroundKind;
use crate::map::quad::Quad;
use crate::map::texture_tree::Layer;
use crate::origin::Origin;
use crate::overlay::file::Overlay;
use crate::support::error::Result;
use crate::support::report;
use crate::terrain::baked::Baked;
use crate::terrain::metadata::Metadata;
use rayon::prelude::*;
use serde::Serialize;
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  relievo info map\n  relievo info zion.tif --json\n  relievo info walk.gpx\n  relievo info --overlay huts.csv"
)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Show what is read from an overlay, in place of a map; needed only where its name and header leave a doubt
    #[arg(long, value_name = "FILE", conflicts_with_all = ["map", "generate"])]
    overlay: Option<PathBuf>,
    #[command(flatten)]
    map: MapArgs,
}

pub fn run(args: &Args) -> Result<()> {
    if let Some(path) = args.overlay.as_deref().or_else(|| args.map.lone_overlay()) {
        return overlay_info::print(&Overlay::open(path)?, args.json);
    }
    let origin = args.map.origin()?;
    // Tiles are not baked to be described, so they have only the facts that a draft knows.
    let map = match origin.ground() {
        Origin::Tiles { .. } => None,
        _ => Some(with_progress_bar(|progress| origin.open_map(progress))?),
    };
    let terrain = match &map {
        Some(map) if !origin.has_tiles() => Baked::open(map)?,
        _ => with_progress_bar(|progress| origin.open_baked(progress))?,
    };
    let info = match &map {
        Some(map) => Info::of_map(map, terrain.metadata())?,
        None => Info::of_terrain(terrain.metadata()),
    };
    terrain.confirm_unchanged()?;
    if args.json { output::json(&serde_json::json!(info)) } else { output::result(info.to_text()) }
}

/// The facts of a map. The names and the order of the fields, here and in the types within, are those of the JSON.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Info<'a> {
    name: &'a str,
    /// The width and the height are as the manifest states them.
    width: u32,
    height: u32,
    /// The grid squares that the map covers, east and south.
    extent: [u32; 2],
    /// The same in metres.
    size_m: [f64; 2],
    /// The metres between samples.
    h_scale: f64,
    /// The metres in one step of height.
    v_scale: f64,
    /// The grid squares along a cell's side.
    cell_size: u32,
    /// The cells across and down.
    cells: [u32; 2],
    min_elev: f64,
    max_elev: f64,
    water_level: Option<f64>,
    /// The levels of all the cells together, from the coarsest.
    levels: Vec<Level>,
    /// The triangles in the finest level of every cell.
    triangles: u64,
    color_map: Option<Textures>,
    normal_map: Option<Textures>,
    water_map: bool,
    hole_map: bool,
    kind: Option<GroundKind>,
    place: Option<&'a StoredPlace>,
    bounds: Option<Bounds>,
    objects: usize,
    /// The distinct files that the objects use.
    models: usize,
    credit: Option<&'a str>,
    /// Whether the elevations are estimates, and the meshes are not made until they are seen.
    draft: bool,
}

/// The sums over some chunks of one level.
#[derive(Clone, Copy, Default, Serialize)]
struct Level {
    chunks: u64,
    /// The triangles of the ground, without the skirts.
    triangles: u64,
    /// The largest error of any of the chunks, in metres.
    error: f32,
}

impl Level {
    fn include(&mut self, other: Self) {
        self.chunks += other.chunks;
        self.triangles += other.triangles;
        self.error = self.error.max(other.error);
    }
}

/// The shape of a texture tree.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
struct Textures {
    levels: u32,
    tile_size: u32,
}

/// A map's bounds in degrees.
#[derive(Serialize)]
struct Bounds {
    south: f64,
    west: f64,
    north: f64,
    east: f64,
}

impl Bounds {
    fn of(place: &Place) -> Self {
        let [south, west, north, east] = place.bounds();
        Self { south, west, north, east }
    }
}

#[derive(Default)]
struct MeshTotals {
    levels: Vec<Level>,
    /// The triangles in the finest level of every cell. Cells may differ in their number of levels.
    finest_triangles: u64,
}

struct ObjectTotals {
    objects: usize,
    models: usize,
}

impl<'a> Info<'a> {
    /// What is known with nothing more read.
    fn of_terrain(metadata: &'a Metadata) -> Self {
        let grid = &metadata.grid;
        let place = metadata.place.as_ref();
        let [min_elev, max_elev] = metadata.elevations;
        Self {
            name: &metadata.name,
            width: grid.cells.x * grid.cell_size,
            height: grid.cells.y * grid.cell_size,
            extent: grid.extent.into(),
            size_m: grid.span().to_array(),
            h_scale: grid.spacing,
            v_scale: grid.height_unit,
            cell_size: grid.cell_size,
            cells: grid.cells.into(),
            min_elev,
            max_elev,
            water_level: metadata.environment.water_level,
            levels: Vec::new(),
            triangles: 0,
            color_map: deepest_tree(metadata, Layer::Color).filter(|_| metadata.has_imagery),
            normal_map: deepest_tree(metadata, Layer::Normal),
            water_map: metadata.has_water_mask,
            hole_map: metadata.has_holes,
            kind: metadata.kind,
            place: place.map(|place| &place.stored),
            bounds: place.map(Bounds::of),
            objects: 0,
            models: 0,
            credit: metadata.credit.as_deref(),
            draft: !metadata.accuracy.is_exact(),
        }
    }

    /// Reads every mesh and every list of objects. It fails if the map is damaged.
    fn of_map(map: &StoredMap, metadata: &'a Metadata) -> Result<Self> {
        if let Some(damage) = metadata.damage.first() {
            return Err(damage.clone());
        }
        let cells: Vec<_> = map.files.grid.used_cells().collect();
        let meshes = count_meshes(map, &cells)?;
        let objects = count_objects(map, &cells)?;

        let manifest = &map.files.manifest;
        let known = Self::of_terrain(metadata);
        Ok(Self {
            width: manifest.size.x,
            height: manifest.size.y,
            min_elev: manifest.min_elev.unwrap_or(known.min_elev),
            max_elev: manifest.max_elev.unwrap_or(known.max_elev),
            levels: meshes.levels,
            triangles: meshes.finest_triangles,
            normal_map: known.normal_map.filter(|_| manifest.normal_map),
            objects: objects.objects,
            models: objects.models,
            ..known
        })
    }

    fn to_text(&self) -> String {
        let [cells_across, cells_down] = self.cells;
        let mut lines = vec![
            format!("name        {}", report::one_line(self.name)),
            format!("size        {}", self.size_text()),
            format!("system      {}", self.place.map_or("none".into(), |place| report::one_line(&place.name))),
            format!("bounds      {}", self.bounds_text()),
            format!("cells       {cells_across} by {cells_down}, each {} squares a side", self.cell_size),
            format!("elevations  {:.1} to {:.1} m, in steps of {:.4} m", self.min_elev, self.max_elev, self.v_scale),
            format!("colour      {}", textures_text(self.color_map.as_ref())),
            format!("normals     {}", textures_text(self.normal_map.as_ref())),
            format!("water       {}", self.water_text()),
            format!("holes       {}", if self.hole_map { "a mask" } else { "none" }),
            format!("objects     {}, of {} models", self.objects, self.models),
        ];
        lines.extend(self.credit.map(|credit| format!("credit      {credit}")));
        if self.draft {
            lines.push("triangles   made as views need them; the elevations are estimates".into());
            return lines.join("\n");
        }
        lines.push(format!("triangles   {} at full detail\n", self.triangles));
        lines.push("level    chunks   triangles    error, m".into());
        for (index, level) in self.levels.iter().enumerate() {
            lines.push(format!("{index:5}{:10}{:12}{:12.3}", level.chunks, level.triangles, level.error));
        }
        lines.join("\n")
    }

    fn size_text(&self) -> String {
        let [squares_east, squares_south] = self.extent;
        let [km_east, km_south] = self.size_m.map(|metres| metres / 1e3);
        // A whole number of metres is shown without decimals.
        let spacing = format!("{:.6}", self.h_scale).replace(".000000", "");
        format!("{squares_east} by {squares_south} grid squares of {spacing} m: {km_east:.2} by {km_south:.2} km")
    }

    fn bounds_text(&self) -> String {
        let Some(Bounds { south, west, north, east }) = &self.bounds else { return "none".into() };
        format!("latitude {south:.5} to {north:.5}, longitude {west:.5} to {east:.5}")
    }

    fn water_text(&self) -> String {
        let mask = if self.water_map { "a mask" } else { "no mask" };
        match self.water_level {
            Some(level) => format!("{mask}, level at {level} m"),
            None => mask.into(),
        }
    }
}

fn textures_text(textures: Option<&Textures>) -> String {
    match textures {
        Some(textures) => format!("{} levels of {}-texel tiles", textures.levels, textures.tile_size),
        None => "none".into(),
    }
}

fn count_meshes(map: &StoredMap, cells: &[u32]) -> Result<MeshTotals> {
    // Every result is kept, so that the error is that of the first bad cell however the threads run.
    let counted: Vec<_> = cells.par_iter().map(|&cell| count_cell_levels(map, cell)).collect();
    let mut totals = MeshTotals::default();
    for cell_levels in counted {
        let cell_levels = cell_levels?;
        totals.finest_triangles += cell_levels.last().map_or(0, |finest| finest.triangles);
        if totals.levels.len() < cell_levels.len() {
            totals.levels.resize(cell_levels.len(), Level::default());
        }
        for (total, level) in totals.levels.iter_mut().zip(cell_levels) {
            total.include(level);
        }
    }
    Ok(totals)
}

fn count_cell_levels(map: &StoredMap, cell: u32) -> Result<Vec<Level>> {
    let mut file = map.files.open_meshes(cell)?;
    let mut levels = vec![Level::default(); file.levels() as usize];
    for quad in Quad::tree(file.levels()) {
        let chunk = file.chunk(quad)?;
        let triangles = chunk.ground().count() as u64;
        levels[quad.level as usize].include(Level { chunks: 1, triangles, error: chunk.error });
    }
    Ok(levels)
}

fn count_objects(map: &StoredMap, cells: &[u32]) -> Result<ObjectTotals> {
    let mut objects = 0;
    let mut model_files = BTreeSet::new();
    for &cell in cells {
        for object in map.files.objects(cell)? {
            objects += 1;
            model_files.insert(object.file);
        }
    }
    Ok(ObjectTotals { objects, models: model_files.len() })
}

/// The tree of a layer that has the most levels, among those of all the cells.
fn deepest_tree(metadata: &Metadata, layer: Layer) -> Option<Textures> {
    let trees = metadata.cells.iter().flatten().filter_map(|trees| trees.tree(layer));
    let deepest = trees.max_by_key(|tree| tree.levels)?;
    Some(Textures { levels: deepest.levels, tile_size: deepest.tile_size })
}
