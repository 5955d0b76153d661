//! Public elevation data, from `RELIEVO_SHARED` or `../shared`. It is not part of the repository.

use crate::common::{Bench, assert_near, public_data};
use relievo::{BakeOptions, Encoding};
use std::path::Path;

struct Dataset {
    /// The names of its files, with spaces between them.
    files: &'static str,
    /// Its size from west to east and from north to south.
    kilometres: [f64; 2],
    /// Its lowest and highest ground, in metres.
    elevations: [f64; 2],
}

const DATASETS: [Dataset; 10] = [
    Dataset { files: "puget_height.png", kilometres: [163.84, 163.84], elevations: [0.0, 4379.8] },
    Dataset { files: "N41E001.hgt.zip N42E001.hgt.zip", kilometres: [83.0, 222.0], elevations: [-20.0, 3100.0] },
    Dataset { files: "mackay.tif", kilometres: [22.11, 27.54], elevations: [1733.0, 3645.0] },
    Dataset { files: "usgs.tif", kilometres: [69.9, 112.0], elevations: [0.0, 557.0] },
    Dataset { files: "nz_elev.tif", kilometres: [1114.0, 1449.0], elevations: [0.0, 4140.0] },
    Dataset { files: "zion.tif", kilometres: [34.3, 42.2], elevations: [1024.0, 2892.0] },
    Dataset { files: "muncie_channel_feet.tif", kilometres: [2.88, 1.759], elevations: [278.0, 289.0] },
    Dataset { files: "fuji.png", kilometres: [0.511, 0.511], elevations: [14.0, 3751.0] },
    Dataset { files: "terrarium.png", kilometres: [0.255, 0.255], elevations: [715.0, 2489.0] },
    Dataset { files: "crater_0513.bt", kilometres: [10.31, 13.95], elevations: [1524.0, 2478.0] },
];

impl Dataset {
    /// Asks for coarse meshes, and adds what the files do not say for themselves.
    fn set_options(&self, folder: &Path, options: &mut BakeOptions) {
        options.cell_size = None;
        options.error = Some(100.0);
        match self.files {
            "puget_height.png" => {
                options.spacing = Some(160.0);
                options.height_scale = Some(0.1);
            }
            "zion.tif" => options.color = Some(folder.join("zion_color.tif")),
            "fuji.png" => options.encoding = Some(Encoding::TerrainRgb),
            "terrarium.png" => options.encoding = Some(Encoding::Terrarium),
            _ => {}
        }
    }
}

#[test]
fn real_files_have_their_published_sizes_and_elevations() {
    let Some(folder) = public_data("dems") else { return };
    for dataset in DATASETS {
        let paths: Vec<_> = dataset.files.split(' ').map(|name| folder.join(name)).collect();
        let summary = Bench::new().bake(&paths, |options| dataset.set_options(&folder, options)).summary;
        println!("{summary}");
        for (samples, published) in summary.samples.into_iter().zip(dataset.kilometres) {
            let kilometres = f64::from(samples - 1) * summary.spacing / 1000.0;
            assert_near(kilometres / published, 1.0, 0.005);
        }
        for (elevation, published) in summary.elevations.into_iter().zip(dataset.elevations) {
            assert_near(elevation, published, 0.5);
        }
    }
}
