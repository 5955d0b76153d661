//! Maps and GeoTIFFs on the kinds of server that people publish on, imitated on loopback. No test here opens a device.

mod addresses;
mod replies;
mod versions;
mod waits;

use crate::common::server::{Answer, Request, Server};
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, contents, ended};
use crate::kit::{Grid, defaults};
use std::process::Command;

const SUCCESS: i32 = 0;
const FAILURE: i32 = 1;

/// A server of `a.tif`, and of `map`, which is baked from it and has four cells.
struct Published {
    bench: Bench,
    server: Server,
    heights: Grid,
}

/// An uncompressed GeoTIFF whose tiles are mostly padding, so that it takes many requests and is still quick to bake.
fn geotiff(heights: &Grid, tile: usize) -> Vec<u8> {
    Tiff { tile: Some(tile), ..Tiff::new(heights).in_utm() }.bytes()
}

impl Published {
    /// The GeoTIFF has 256 KiB.
    fn new() -> Self {
        Self::with_tiles_of(256)
    }

    fn with_tiles_of(side: usize) -> Self {
        let bench = Bench::new();
        let heights = Grid::hills(65, 65);
        bench.bake_file("a.tif", geotiff(&heights, side), defaults);
        let server = Server::start(&bench);
        Self { bench, server, heights }
    }

    /// Prepares a command, in which `@/` stands for the server's address. Nothing is cached from earlier commands.
    fn command(&self, arguments: &str) -> Command {
        // There is no such folder before the first download.
        let _ = std::fs::remove_dir_all(self.bench.path("cache"));
        self.bench.command(&arguments.replace("@/", &format!("{}/", self.server.address)))
    }

    /// Runs a command, checks its exit status, and gives what it wrote to stderr.
    #[track_caller]
    fn run(&self, arguments: &str, status: i32) -> String {
        ended(&self.command(arguments).output().unwrap(), status)
    }

    fn bake_command(&self) -> Command {
        self.command("bake @/a.tif -o remote --cell-size 32 --force")
    }

    /// Checks that a bake from the server gives the cells of the bake from disk, and gives its warnings.
    #[track_caller]
    fn assert_same_cells_from(&self, bake: &mut Command) -> String {
        let warnings = ended(&bake.output().unwrap(), SUCCESS);
        for cell in ["00_00", "01_01"] {
            assert!(contents(&self.bench.path("remote").join(cell)) == contents(&self.bench.path("map").join(cell)));
        }
        warnings
    }

    /// Checks that both the GeoTIFF and the map can be read, with no warning, from a server that follows `rule`.
    #[track_caller]
    fn assert_reads_under(&self, rule: impl Fn(&Request) -> Answer + Clone + Send + 'static) {
        self.server.answer(rule.clone());
        assert_eq!(self.assert_same_cells_from(&mut self.bake_command()), "");
        self.server.answer(rule);
        assert_eq!(self.run("check @/map/", SUCCESS), "");
    }

    fn count_requests(&self, is_counted: impl Fn(&Request) -> bool) -> usize {
        self.server.log().into_iter().filter(is_counted).count()
    }
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
