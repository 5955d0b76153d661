//! Makes the bundled map, `maps/island`: generates the ground, then builds models and stands them on it.
//!
//! `cargo run --example island [FOLDER]`
//!
//! Lengths are in metres. A place on the map is a `DVec2` of metres east and south of its north-west corner.

use anyhow::{Context, Result};
use glam::{DMat3, DVec2, DVec3};
use relievo::{GenerateOptions, Map};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

/// The grid squares along a cell's side.
const CELL_SIZE: u32 = 256;
/// The distance between samples.
const SPACING: f64 = 12.0;

/// The village has this many plots, in rows from the shore northward. Not every plot gets a cottage.
const PLOTS: u32 = 30;
const PLOTS_PER_ROW: u32 = 6;
const PLOT_SIDE: f64 = 48.0;

/// This many places are tried for trees. Those that do not suit stay bare.
const TREES: usize = 1500;
const TREES_PER_GROVE: usize = 50;

const MATERIALS: &str = "\
newmtl needles\nKd 0.04 0.10 0.03\n
newmtl bark\nKd 0.10 0.06 0.035\n
newmtl whitewash\nKd 0.85 0.83 0.78\nKs 0.1 0.1 0.1\nNs 20\n
newmtl tiles\nKd 0.50 0.07 0.04\nKs 0.2 0.2 0.2\nNs 40\n
newmtl lamp\nKd 0 0 0\nKe 3 2.4 1\n
newmtl glass\nKd 0.6 0.8 0.9\nKs 1 1 1\nNs 200\nd 0.3\n";

/// A circle about a model's upright axis.
#[derive(Clone, Copy)]
struct Ring {
    radius: f64,
    height: f64,
}

const fn ring(radius: f64, height: f64) -> Ring {
    Ring { radius, height }
}

/// A surface of revolution in one material.
struct Part {
    material: &'static str,
    /// The rings that the surface joins, from the bottom up.
    profile: &'static [Ring],
}

struct Model {
    name: &'static str,
    /// The corners of the polygon that stands for each ring.
    sides: usize,
    parts: &'static [Part],
    /// The colour that the map's list of objects gives it.
    color: [f64; 3],
    /// Whether each copy is turned to face a random way.
    faces_any_way: bool,
    is_transparent: bool,
}

const PINE: Model = Model {
    name: "pine",
    sides: 6,
    parts: &[
        Part { material: "bark", profile: &[ring(0.9, -4.0), ring(0.0, 14.0)] },
        Part { material: "needles", profile: &[ring(6.0, 2.5), ring(0.0, 14.0)] },
        Part { material: "needles", profile: &[ring(4.7, 8.0), ring(0.0, 19.0)] },
        Part { material: "needles", profile: &[ring(3.1, 14.0), ring(0.0, 25.0)] },
    ],
    color: [0.0, 0.5, 0.1],
    faces_any_way: true,
    is_transparent: false,
};

const COTTAGE: Model = Model {
    name: "cottage",
    sides: 4,
    parts: &[
        Part { material: "whitewash", profile: &[ring(7.0, -4.0), ring(7.0, 5.0)] },
        Part { material: "tiles", profile: &[ring(0.0, 5.0), ring(8.2, 5.0), ring(0.0, 10.5)] },
    ],
    color: [1.0, 0.6, 0.1],
    faces_any_way: true,
    is_transparent: false,
};

const LIGHTHOUSE: Model = Model {
    name: "lighthouse",
    sides: 16,
    parts: &[
        Part { material: "whitewash", profile: &[ring(8.0, -6.0), ring(6.5, 12.0)] },
        Part { material: "tiles", profile: &[ring(6.5, 12.0), ring(5.6, 22.0)] },
        Part {
            material: "whitewash",
            profile: &[ring(5.6, 22.0), ring(4.8, 34.0), ring(6.6, 36.0), ring(6.6, 37.0), ring(0.0, 37.0)],
        },
        Part { material: "lamp", profile: &[ring(1.0, 37.0), ring(2.0, 40.0), ring(1.0, 43.0)] },
        Part { material: "tiles", profile: &[ring(0.0, 43.0), ring(5.0, 43.0), ring(0.0, 48.0)] },
    ],
    color: [1.0, 0.2, 0.1],
    faces_any_way: false,
    is_transparent: false,
};

/// The glass round the lighthouse's lamp. It is a model of its own because only a whole object can be transparent.
const LANTERN: Model = Model {
    name: "lantern",
    sides: 16,
    parts: &[Part { material: "glass", profile: &[ring(4.2, 37.0), ring(4.2, 43.0)] }],
    color: [0.3, 0.7, 1.0],
    faces_any_way: false,
    is_transparent: true,
};

impl Model {
    /// Writes the OBJ line for one corner of a ring.
    fn vertex_line(&self, ring: Ring, corner: usize) -> String {
        let outward = DVec2::from_angle(TAU * (corner as f64 + 0.5) / self.sides as f64) * ring.radius;
        // The zeros turn -0 into 0, so that every corner of a ring with no radius is written alike.
        format!("v {:.2} {} {:.2}\n", outward.x + 0.0, ring.height, 0.0 - outward.y)
    }

    /// Writes the model as a Wavefront OBJ file, in which each face has vertices of its own.
    fn to_obj(&self) -> Result<String> {
        let mut text = String::from("mtllib island.mtl\n");
        let mut vertex_count = 0;
        for part in self.parts {
            writeln!(text, "usemtl {}", part.material)?;
            for &[lower, upper] in part.profile.array_windows() {
                for side in 0..self.sides {
                    let mut vertices = vec![
                        self.vertex_line(lower, side),
                        self.vertex_line(lower, side + 1),
                        self.vertex_line(upper, side + 1),
                        self.vertex_line(upper, side),
                    ];
                    // Where a ring has no radius, the face is a triangle.
                    vertices.dedup();
                    let indices: String =
                        (1..=vertices.len()).map(|corner| format!(" {}", vertex_count + corner)).collect();
                    writeln!(text, "{}f{indices}", vertices.concat())?;
                    vertex_count += vertices.len();
                }
            }
        }
        Ok(text)
    }
}

/// Chooses where the objects stand.
struct Planner {
    map: Map,
    /// The state of a linear congruential generator, so that every run makes the same island.
    random_state: u64,
    /// The entries of each cell's `objects.json`, by the name of the cell's folder.
    objects: BTreeMap<String, Vec<Value>>,
}

impl Planner {
    /// Gives a number from 0 up to 1.
    fn random(&mut self) -> f64 {
        self.random_state = self.random_state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        // The top 53 bits are as many as an `f64` holds exactly.
        (self.random_state >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Gives a random place within `radius` of `centre`, more likely near the centre.
    fn random_place_near(&mut self, centre: DVec2, radius: f64) -> DVec2 {
        let direction = DVec2::from_angle(TAU * self.random());
        centre + direction * radius * self.random().powf(0.7)
    }

    /// Gives the height of the ground. Off the map it is that of the sea, which is 0.
    fn height(&self, place: DVec2) -> Result<f64> {
        Ok(self.map.height_at(place.x, place.y)?.unwrap_or(0.0))
    }

    /// Whether the ground is between two heights, with a slope of less than 1 in 2.
    fn is_suitable(&self, place: DVec2, lowest: f64, highest: f64) -> Result<bool> {
        let here = self.height(place)?;
        let east = self.height(place + DVec2::X * SPACING)?;
        let south = self.height(place + DVec2::Y * SPACING)?;
        let rise = (east - here).hypot(south - here);
        Ok((lowest..highest).contains(&here) && rise < SPACING / 2.0)
    }

    /// Stands a copy of a model on the ground.
    fn add_object(&mut self, model: &Model, place: DVec2, scale: DVec3) -> Result<()> {
        let heading = if model.faces_any_way { TAU * self.random() } else { 0.0 };
        let frame = DMat3::from_rotation_y(heading) * DMat3::from_diagonal(scale);

        let cell_side = f64::from(CELL_SIZE) * SPACING;
        let cell = (place / cell_side).floor();
        let within_cell = place - cell * cell_side;
        let position = DVec3::new(within_cell.x, self.height(place)?, within_cell.y);

        let object = json!({
            "file": format!("{}.obj", model.name),
            "pos": to_hundredths(position),
            "frame": {
                "x-axis": to_hundredths(frame.x_axis),
                "y-axis": to_hundredths(frame.y_axis),
                "z-axis": to_hundredths(frame.z_axis),
            },
            "color": model.color,
            "transparent": model.is_transparent,
        });
        let cell_name = format!("{:02}_{:02}", cell.y as u32, cell.x as u32);
        self.objects.entry(cell_name).or_default().push(object);
        Ok(())
    }

    /// Walks north from the map's south edge to the first dry ground, and builds there. Gives that place.
    fn add_lighthouse(&mut self) -> Result<DVec2> {
        let map_size = DVec2::from(self.map.size());
        let mut shore = DVec2::new(0.56 * map_size.x, map_size.y);
        while shore.y > 0.0 && self.height(shore)? < 4.0 {
            shore.y -= 6.0;
        }
        self.add_object(&LIGHTHOUSE, shore, DVec3::ONE)?;
        self.add_object(&LANTERN, shore, DVec3::ONE)?;
        Ok(shore)
    }

    /// Builds cottages on a loose grid of plots behind the lighthouse.
    fn add_village(&mut self, lighthouse: DVec2) -> Result<()> {
        for plot in 0..PLOTS {
            let column = f64::from(plot % PLOTS_PER_ROW);
            let row = f64::from(plot / PLOTS_PER_ROW);
            let plot_centre = lighthouse + DVec2::new(column - 2.0, -2.0 - row) * PLOT_SIDE;
            let place = self.random_place_near(plot_centre, 14.0);
            let is_occupied = self.random() < 0.6;
            if is_occupied && self.is_suitable(place, 3.0, 120.0)? {
                let length = 1.0 + self.random();
                self.add_object(&COTTAGE, place, DVec3::new(length, 1.0, 1.0))?;
            }
        }
        Ok(())
    }

    /// Plants groves of pines inland, and leaves a clearing for the village.
    fn add_groves(&mut self, lighthouse: DVec2) -> Result<()> {
        let forest_centre = lighthouse - DVec2::Y * 380.0;
        let village_centre = lighthouse - DVec2::Y * 160.0;
        for _ in 0..TREES / TREES_PER_GROVE {
            let grove_centre = self.random_place_near(forest_centre, 620.0);
            for _ in 0..TREES_PER_GROVE {
                let place = self.random_place_near(grove_centre, 110.0);
                let size = 0.7 + 0.7 * self.random();
                if self.is_suitable(place, 6.0, 400.0)? && place.distance(village_centre) > 150.0 {
                    self.add_object(&PINE, place, DVec3::splat(size))?;
                }
            }
        }
        Ok(())
    }

    /// Writes each cell's `objects.json`, with an object on each line.
    fn write_objects(&self, folder: &Path) -> Result<()> {
        for (cell_name, objects) in &self.objects {
            let lines: Vec<_> = objects.iter().map(Value::to_string).collect();
            fs::write(folder.join(cell_name).join("objects.json"), format!("[\n{}\n]\n", lines.join(",\n")))?;
        }
        Ok(())
    }
}

/// Rounds a vector, to keep the JSON short. Adding zero turns -0 into 0.
fn to_hundredths(vector: DVec3) -> [f64; 3] {
    ((vector * 100.0).round() / 100.0 + 0.0).to_array()
}

fn generate_ground(folder: &Path) -> Result<()> {
    let mut options = GenerateOptions::default();
    options.size = 768;
    options.seed = 1;
    options.paint = true;
    options.bake.cell_size = Some(CELL_SIZE);
    options.bake.spacing = Some(SPACING);
    options.bake.error = Some(2.7);
    options.bake.compact = true;
    options.bake.force = true;
    relievo::generate(folder, &options)?;
    Ok(())
}

fn write_models(assets: &Path) -> Result<()> {
    fs::create_dir(assets)?;
    fs::write(assets.join("island.mtl"), MATERIALS)?;
    for model in [PINE, COTTAGE, LIGHTHOUSE, LANTERN] {
        fs::write(assets.join(model.name).with_extension("obj"), model.to_obj()?)?;
    }
    Ok(())
}

/// Adds to `map.json` a name, the weather, and an opening view from the sea that looks past the lighthouse.
fn complete_manifest(path: &Path, lighthouse: DVec2) -> Result<()> {
    let near_lighthouse =
        |east: f64, height: f64, south: f64| [lighthouse.x + east, height, lighthouse.y + south].map(f64::round);
    let opening_view =
        json!({ "eye": near_lighthouse(-70.0, 150.0, 620.0), "look-at": near_lighthouse(20.0, 100.0, -900.0) });

    let mut manifest: Value = serde_json::from_str(&fs::read_to_string(path)?)?;
    let keys = manifest.as_object_mut().context("map.json is not an object")?;
    keys.insert("name".into(), json!("Island"));
    keys.insert("painted".into(), json!(true));
    keys.insert("opening-view".into(), opening_view);
    keys.insert("assets-dir".into(), json!("assets"));
    keys.insert("fog-density".into(), json!(3e-5));
    keys.insert("sun-dir".into(), json!([-0.85, 0.42, 0.3]));
    fs::write(path, format!("{manifest:#}\n"))?;
    Ok(())
}

fn main() -> Result<()> {
    let bundled = Path::new(env!("CARGO_MANIFEST_DIR")).join("maps/island");
    let folder = std::env::args_os().nth(1).map_or(bundled, PathBuf::from);
    generate_ground(&folder)?;
    write_models(&folder.join("assets"))?;

    let mut planner = Planner { map: Map::open(&folder)?, random_state: 1, objects: BTreeMap::new() };
    let lighthouse = planner.add_lighthouse()?;
    planner.add_village(lighthouse)?;
    planner.add_groves(lighthouse)?;
    planner.write_objects(&folder)?;

    complete_manifest(&folder.join("map.json"), lighthouse)
}
