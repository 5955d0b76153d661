//! Ways to bake a test's files, and a reader of maps that shares no code with the baker.

pub use crate::common::grid::Grid;
use crate::common::{Bench, contents, decode_png, word};
use relievo::{BakeOptions, BakeSummary};
use serde_json::Value;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A line of shell that limits a process to a gibibyte of address space.
pub const LIMIT_TO_A_GIBIBYTE: &str = "ulimit -v 1048576";

/// The colour of ground that no image covers.
pub const BARE_GROUND: [u8; 3] = [124, 121, 115];

/// Gives the tests' options, after `change`. Cells are small, for speed and so that even a small map has several.
pub fn options(change: impl FnOnce(&mut BakeOptions)) -> BakeOptions {
    let mut options = BakeOptions::default();
    options.cell_size = Some(32);
    options.force = true;
    change(&mut options);
    options
}

/// Leaves the options as they are.
pub fn defaults(_: &mut BakeOptions) {}

/// Gives a scale to a file that says nothing of its own.
pub fn in_metres(options: &mut BakeOptions) {
    options.spacing = Some(30.0);
    options.height_scale = Some(1.0);
}

/// What a bake wrote, and what it reported.
pub struct Bake {
    pub map: BakedMap,
    pub summary: BakeSummary,
}

impl Bench {
    /// Bakes files into the folder `map`.
    #[track_caller]
    pub fn bake(&self, inputs: &[impl AsRef<Path>], change: impl FnOnce(&mut BakeOptions)) -> Bake {
        let summary = relievo::bake(inputs, self.path("map"), &options(change)).unwrap();
        Bake { map: BakedMap::open(&self.path("map")), summary }
    }

    /// Writes one file and bakes it.
    #[track_caller]
    pub fn bake_file(&self, name: &str, bytes: impl AsRef<[u8]>, change: impl FnOnce(&mut BakeOptions)) -> Bake {
        self.bake(&[self.file(name, bytes)], change)
    }

    /// Gives the message of a bake that must fail.
    #[track_caller]
    pub fn bake_error(&self, inputs: &[impl AsRef<Path>], change: impl FnOnce(&mut BakeOptions)) -> String {
        relievo::bake(inputs, self.path("refused"), &options(change)).unwrap_err().to_string()
    }

    /// Checks that a file is refused with a message that has its name and `cause`, and that nothing is left behind.
    #[track_caller]
    pub fn refuses(&self, name: &str, bytes: impl AsRef<[u8]>, change: impl FnOnce(&mut BakeOptions), cause: &str) {
        let input = self.file(name, bytes);
        let names_before = self.names();
        let message = self.bake_error(&[input], change);
        assert!(message.contains(name) && message.contains(cause), "{message}");
        assert_eq!(self.names(), names_before);
    }

    /// Runs a line of shell, in which `$0` is `relievo`, and counts the bytes that all of its processes read.
    #[cfg(target_os = "linux")]
    pub fn bytes_read_by(&self, script: &str) -> f64 {
        // Linux adds a child's counts to its parent's when the child ends. The first line is "rchar: N".
        let run = self.run_after(&format!("{script}; cat /proc/$$/io; exit"), "");
        crate::common::ended(&run, 0);
        let counts = String::from_utf8(run.stdout).unwrap();
        counts.split_whitespace().nth(1).unwrap().parse().unwrap()
    }
}

/// The bytes in the header of a cell's `hf.cell` or texture tree. The nodes' offsets follow it.
const TREE_HEADER_BYTES: usize = 16;

/// Gives the numbers of a quadtree's nodes at one level. Nodes are numbered level by level from the root.
pub fn nodes_at_level(level: usize) -> Range<usize> {
    let nodes_above = |level: usize| ((1 << (2 * level)) - 1) / 3;
    nodes_above(level)..nodes_above(level + 1)
}

/// Gives the bytes of an `hf.cell` or a texture tree from the start of one node's data.
pub fn node_bytes(tree: &[u8], node: usize) -> &[u8] {
    &tree[word(tree, TREE_HEADER_BYTES + 8 * node)..]
}

/// The header of a cell's texture tree.
pub struct TextureHeader {
    pub levels: usize,
    /// The texels along a tile's side.
    pub tile_side: usize,
}

impl TextureHeader {
    pub fn read(tree: &[u8]) -> Self {
        Self { levels: word(tree, 8), tile_side: word(tree, 12) }
    }
}

/// One level of a map's texture trees, as one image.
pub struct Texture {
    /// The texels along the side of one grid square.
    pub texels_per_square: f64,
    tile_side: usize,
    tiles_across_cell: usize,
    cells_across_map: usize,
    /// The RGB samples of each tile of each cell. Both cells and tiles run row by row.
    cells: Vec<Vec<Vec<u8>>>,
}

impl Texture {
    /// Gives the texel at a column and row, counted from the map's north-west corner.
    pub fn texel(&self, x: usize, y: usize) -> [u8; 3] {
        let tile_side = self.tile_side;
        let cell_side = tile_side * self.tiles_across_cell;
        let tiles = &self.cells[y / cell_side * self.cells_across_map + x / cell_side];
        let tile_column = x % cell_side / tile_side;
        let tile_row = y % cell_side / tile_side;
        let (texels, _) = tiles[tile_row * self.tiles_across_cell + tile_column].as_chunks();
        texels[y % tile_side * tile_side + x % tile_side]
    }
}

/// A map's files, read into memory.
pub struct BakedMap {
    /// The contents of `map.json`.
    pub manifest: Value,
    files: BTreeMap<PathBuf, Vec<u8>>,
}

impl BakedMap {
    pub fn open(folder: &Path) -> Self {
        let files = contents(folder);
        let manifest = serde_json::from_slice(&files[Path::new("map.json")]).unwrap();
        Self { manifest, files }
    }

    /// Gives a number from the manifest.
    pub fn number(&self, key: &str) -> f64 {
        self.manifest[key].as_f64().unwrap()
    }

    /// Gives the grid squares along a cell's side.
    pub fn cell_size(&self) -> usize {
        self.number("cell-size") as usize
    }

    /// Gives one file of every cell, in the order of the manifest's grid.
    pub fn cell_files(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        let cells = self.manifest["grid"].as_array().unwrap().iter();
        cells.map(move |cell| &self.files[&Path::new(cell.as_str().unwrap()).join(name)][..])
    }

    /// Decodes one grey PNG of every cell, in which a sample has `N` bytes.
    fn cell_grids<const N: usize>(&self, name: &str, decode_sample: impl Fn([u8; N]) -> f64) -> Vec<Grid> {
        let side = self.cell_size() + 1;
        let mut grids = Vec::new();
        for file in self.cell_files(name) {
            let bytes = decode_png(file);
            let (samples, _) = bytes.as_chunks();
            grids.push(Grid::new(side, side, |x, y| decode_sample(samples[y * side + x])));
        }
        grids
    }

    /// Gives each cell's heights as they are stored, in height units.
    pub fn cell_heights(&self) -> Vec<Grid> {
        self.cell_grids("hf.png", |sample| u16::from_be_bytes(sample).into())
    }

    /// Joins the cells' samples and cuts off the padding.
    fn join_cells(&self, cells: &[Grid]) -> Grid {
        let cell_size = self.cell_size();
        let padded_width = self.number("width") as usize;
        let padded_height = self.number("height") as usize;
        let extent = &self.manifest["extent"];
        let squares_east = extent[0].as_u64().map_or(padded_width, |squares| squares as usize);
        let squares_south = extent[1].as_u64().map_or(padded_height, |squares| squares as usize);
        Grid::new(squares_east + 1, squares_south + 1, |x, y| {
            let column = x.min(padded_width - 1) / cell_size;
            let row = y.min(padded_height - 1) / cell_size;
            cells[row * (padded_width / cell_size) + column].at(x - column * cell_size, y - row * cell_size)
        })
    }

    /// Gives every sample's elevation in metres.
    pub fn elevations(&self) -> Grid {
        let base = self.number("base-elev");
        let height_unit = self.number("v-scale");
        self.join_cells(&self.cell_heights()).map(|height| base + height_unit * height)
    }

    /// Gives the water mask, which is 0 on water and 255 on land.
    pub fn water(&self) -> Grid {
        self.join_cells(&self.cell_grids("water.png", |[grey]| grey.into()))
    }

    /// Reads a level of the texture trees called `name`, where 0 is the finest.
    ///
    /// It reads only as far as the cells have the first cell's resolution.
    pub fn texture(&self, name: &str, levels_above_finest: usize) -> Texture {
        let first_tree = self.cell_files(name).next().unwrap();
        let header = TextureHeader::read(first_tree);
        let level = header.levels - 1 - levels_above_finest;
        let mut cells = Vec::new();
        for tree in self.cell_files(name) {
            if tree[..TREE_HEADER_BYTES] != first_tree[..TREE_HEADER_BYTES] {
                break;
            }
            cells.push(nodes_at_level(level).map(|node| decode_png(node_bytes(tree, node))).collect());
        }
        Texture {
            texels_per_square: (header.tile_side << level) as f64 / self.cell_size() as f64,
            tile_side: header.tile_side,
            tiles_across_cell: 1 << level,
            cells_across_map: self.number("width") as usize / self.cell_size(),
            cells,
        }
    }

    /// Reads the finest level of the colour map.
    pub fn colours(&self) -> Texture {
        self.texture("color.tqt", 0)
    }

    /// Checks that every sample that is not a void in `expected` is right to half a height unit.
    #[track_caller]
    pub fn assert_holds(&self, expected: &Grid) {
        let elevations = self.elevations();
        assert_eq!(elevations.width, expected.width);
        assert_eq!(elevations.height, expected.height);
        let slack = self.number("v-scale") / 2.0 + 2e-4;
        for (index, (found, expected)) in elevations.values.iter().zip(&expected.values).enumerate() {
            // A void is NaN, which no comparison finds wrong.
            let is_wrong = (found - expected).abs() > slack;
            assert!(!is_wrong, "sample {index} is {found}, not {expected}");
        }
    }
}
