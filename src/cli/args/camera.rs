//! The flags that place the camera and size the picture.

use super::values;
use crate::lod::camera::{Camera, DEFAULT_FOV, ORTHO_WIDTHS};
use crate::lod::framing;
use crate::path_file;
use crate::support::error::{Error, Result};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use clap::value_parser;
use glam::{DVec2, DVec3, UVec2};
use std::path::PathBuf;

const DEFAULT_SIZE: UVec2 = UVec2::new(1280, 720);

#[derive(clap::Args)]
pub struct CameraArgs {
    /// Where the camera is, in metres east, up and south [default: the opening view]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    #[arg(conflicts_with = "path")]
    eye: Option<[f64; 3]>,
    /// The point at the centre of the picture
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    #[arg(conflicts_with = "path")]
    look_at: Option<[f64; 3]>,
    /// Where the camera is, in WGS 84 degrees and true metres of elevation
    #[arg(long, value_name = "LAT,LON,M", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["path", "eye"])]
    eye_geo: Option<[f64; 3]>,
    /// The point at the centre of the picture, likewise
    #[arg(long, value_name = "LAT,LON,M", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["path", "look_at"])]
    look_at_geo: Option<[f64; 3]>,
    /// The direction to the top of the picture
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    #[arg(default_value = "0,1,0")]
    up: [f64; 3],
    /// Horizontal field of view
    #[arg(long, value_name = "DEG", value_parser = values::within(0.01..=179.0), allow_hyphen_values = true)]
    #[arg(default_value_t = DEFAULT_FOV)]
    pub fov: f64,
    /// An orthographic camera, whose picture is this wide; depth is from the plane of the eye
    #[arg(long, value_name = "METRES", value_parser = values::within(ORTHO_WIDTHS), allow_hyphen_values = true)]
    #[arg(conflicts_with = "fov")]
    ortho: Option<f64>,
    /// Orthographic, straight down on the whole map, with the grid's north at the top
    #[arg(long, conflicts_with_all = ["eye", "look_at", "eye_geo", "look_at_geo", "up", "fov", "ortho", "path"])]
    pub top_down: bool,
    /// Pixels [default: 1280x720, and a window is scaled with the display]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    pub size: Option<UVec2>,
    /// A file of poses: [{"eye": [x,y,z], "look-at": [x,y,z]}, ...]
    #[arg(long, value_name = "FILE.json")]
    pub path: Option<PathBuf>,
    /// Follow a marker along the first track of the overlays
    #[arg(long, conflicts_with_all = ["eye", "look_at", "eye_geo", "look_at_geo", "up", "top_down", "path"])]
    pub follow: bool,
    /// Fly the path or the track in N frames; the viewer quits after them
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=100_000_000))]
    pub frames: Option<u64>,
}

impl CameraArgs {
    pub fn size(&self) -> UVec2 {
        self.size.unwrap_or(DEFAULT_SIZE)
    }

    /// Whether any flag says where the camera is or what it looks at.
    pub fn is_placed(&self) -> bool {
        let points = [self.eye, self.look_at, self.eye_geo, self.look_at_geo];
        self.top_down || self.follow || self.path.is_some() || points.iter().any(Option::is_some)
    }

    /// The path's poses, or else the one camera.
    pub fn poses(&self, metadata: &Drawn<Metadata>) -> Result<Vec<Camera>> {
        let camera = self.camera(metadata)?;
        match &self.path {
            Some(path) => path_file::read(path, camera),
            None => Ok(vec![camera]),
        }
    }

    /// The opening view, with whatever the flags change of it.
    fn camera(&self, metadata: &Drawn<Metadata>) -> Result<Camera> {
        if self.top_down {
            return Ok(framing::top_down(metadata, self.size()));
        }
        let opening = match self.ortho {
            Some(width) => framing::orthographic_opening_view(metadata, self.size(), width),
            None => framing::opening_view(metadata, self.size(), self.fov),
        };
        let eye = match self.eye_geo {
            Some(geographic) => to_drawn_space(metadata, geographic)?,
            None => self.eye.map_or(opening.eye, DVec3::from),
        };
        let look_at = match self.look_at_geo {
            Some(geographic) => to_drawn_space(metadata, geographic)?,
            None => self.look_at.map_or(opening.look_at, DVec3::from),
        };
        let camera = Camera { eye, look_at, up: self.up.into(), fov: self.fov, ortho_width: self.ortho };
        camera.check()?;
        Ok(camera)
    }
}

/// Converts a point from WGS 84 degrees and true metres of elevation.
fn to_drawn_space(metadata: &Drawn<Metadata>, [latitude, longitude, elevation]: [f64; 3]) -> Result<DVec3> {
    let Some(place) = &metadata.place else {
        let cause = "it has no place, so it has no latitude or longitude; give `eye` and `look_at`";
        return Err(Error::file(&metadata.location, cause));
    };
    let Some(squares) = place.squares(DVec2::new(latitude, longitude)) else {
        let cause = format!("the map's projection has no latitude {latitude} and longitude {longitude}");
        return Err(Error::Invalid(cause));
    };
    let metres = squares * metadata.grid.spacing;
    Ok(metadata.space.point(DVec3::new(metres.x, elevation, metres.y)))
}
