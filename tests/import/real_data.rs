//! Public elevation data, from `RELIEVO_SHARED` or `../shared`. It is not part of the repository.

use crate::common::{Bench, assert_near, public_data};
use relievo::Encoding;
use std::path::PathBuf;

#[test]
fn real_files_have_their_published_sizes_and_elevations() {
    let Some(folder) = public_data("dems") else { return };
    for (names, kilometres, elevations) in [
        ("puget_height.png", [163.84, 163.84], [0.0, 4379.8]),
        ("N41E001.hgt.zip N42E001.hgt.zip", [83.0, 222.0], [-20.0, 3100.0]),
        ("mackay.tif", [22.11, 27.54], [1733.0, 3645.0]),
        ("usgs.tif", [69.9, 112.0], [0.0, 557.0]),
        ("nz_elev.tif", [1114.0, 1449.0], [0.0, 4140.0]),
        ("zion.tif", [34.3, 42.2], [1024.0, 2892.0]),
        ("muncie_channel_feet.tif", [2.88, 1.759], [278.0, 289.0]),
        ("fuji.png", [0.511, 0.511], [14.0, 3751.0]),
        ("terrarium.png", [0.255, 0.255], [715.0, 2489.0]),
        ("crater_0513.bt", [10.31, 13.95], [1524.0, 2478.0]),
    ] {
        let paths: Vec<_> = names.split(' ').map(|name| folder.join(name)).collect();
        let (_, summary) = Bench::new().bake(&paths.iter().map(PathBuf::as_path).collect::<Vec<_>>(), |options| {
            (options.cell_size, options.error) = (None, Some(100.0));
            match names {
                "puget_height.png" => (options.spacing, options.height_scale) = (Some(160.0), Some(0.1)),
                "zion.tif" => options.color = Some(folder.join("zion_color.tif")),
                "fuji.png" => options.encoding = Some(Encoding::TerrainRgb),
                "terrarium.png" => options.encoding = Some(Encoding::Terrarium),
                _ => {}
            }
        });
        println!("{summary}");
        for axis in 0..2 {
            assert_near(f64::from(summary.samples[axis] - 1) * summary.spacing / 1000.0 / kilometres[axis], 1.0, 0.005);
            assert_near(summary.elevations[axis], elevations[axis], 0.5);
        }
    }
}
