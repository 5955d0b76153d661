//! OBJ models, and the objects that place them on a [`Land`].

use super::Land;
use serde_json::{Value, json};

/// A cube from -1 to 1 along each axis, with no normals.
pub const CUBE: &str = "\
v -1 -1 -1
v 1 -1 -1
v 1 1 -1
v -1 1 -1
v -1 -1 1
v 1 -1 1
v 1 1 1
v -1 1 1
f 1 4 3 2
f 5 6 7 8
f 1 2 6 5
f 4 8 7 3
f 1 5 8 4
f 2 3 7 6
";

/// A level square from -1 to 1, whose texture has north at the top.
pub const SLAB: &str = "\
v -1 0 1
v 1 0 1
v 1 0 -1
v -1 0 -1
vt 0 0
vt 1 0
vt 1 1
vt 0 1
vn 0 1 0
f 1/1/1 2/2/1 3/3/1 4/4/1
";

/// An entry of `objects.json`, magenta in wireframe. Its position is in metres from its cell's corner.
pub fn object(model: &str, [x, y, z]: [f64; 3], [scale_x, scale_y, scale_z]: [f64; 3]) -> Value {
    json!({
        "file": format!("{model}.obj"),
        "pos": { "x": x, "y": y, "z": z },
        "frame": { "x-axis": [scale_x, 0, 0], "y-axis": [0, scale_y, 0], "z-axis": [0, 0, scale_z] },
        "color": { "r": 1, "g": 0, "b": 1 },
    })
}

impl Land {
    /// Writes a model into `map/assets`, from the lines of its OBJ file and those of its one material.
    pub fn add_model(&self, name: &str, geometry: &str, material: &str) {
        self.bench.file(&format!("map/assets/{name}.obj"), format!("mtllib {name}.mtl\nusemtl own\n{geometry}"));
        self.bench.file(&format!("map/assets/{name}.mtl"), format!("newmtl own\n{material}\n"));
    }

    /// Replaces the objects of a cell.
    pub fn set_objects(&self, cell: &str, objects: &[Value]) {
        self.bench.file(&format!("map/{cell}/objects.json"), format!("{:#}", json!(objects)));
    }

    /// Adds a white model called `cube`, takes the fog away, and sets a white light: 0.1 ambient and 0.9 from the sun.
    pub fn prepare_for_objects(&self) {
        self.edit_manifest(json!({
            "assets-dir": "assets",
            "fog-density": null,
            "fog-color": null,
            "ambient": [0.1, 0.1, 0.1],
            "sun-intensity": [0.9, 0.9, 0.9],
        }));
        self.add_model("cube", CUBE, "Kd 1 1 1");
    }
}
