//! No command writes over one of its inputs. It is refused before any file is read, or a device is opened.

use crate::common::{Bench, ended};

const WRONG_USAGE: i32 = 2;
const PRECIOUS: &[u8] = b"precious";

#[test]
fn an_output_that_is_an_input_is_refused() {
    let mut cases = vec![
        ("dem.tif", "render dem.tif --top-down -o dem.tif"),
        ("dem.tif", "render other.tif dem.tif -o folder/../dem.tif"),
        ("dem.tif", "render dem.tif -o a.png --depth dem.tif"),
        ("photo.jpg", "render dem.tif --color other.tif --color photo.jpg -o photo.jpg"),
        ("tile-12.png", "render tile-12.png --path path.json -o tile-{}.png"),
        ("path.json", "bench --path path.json --stats path.json"),
        ("walk.json", "render --overlay walk.json --trace walk.json -o a.png"),
        ("ramp.txt", "view --palette ramp.txt --stats ramp.txt"),
        ("a.obj.png", "export dem.tif --color a.obj.png -o a.obj"),
    ];
    let bench = Bench::new();
    bench.file("folder/other", "");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("dem.tif", bench.path("link.tif")).unwrap();
        cases.extend([("dem.tif", "render dem.tif -o link.tif"), ("dem.tif", "render link.tif -o dem.tif")]);
    }
    for (name, command) in cases {
        bench.file(name, PRECIOUS);
        let said = ended(&bench.run(command), WRONG_USAGE);
        assert!(said.contains("is an input"), "{command}: {said}");
        assert_eq!(bench.read(name), PRECIOUS, "{command}");
    }
}
