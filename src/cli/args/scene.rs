//! All the flags that `view`, `render` and `bench` share.

use super::camera::CameraArgs;
use super::device::DeviceArgs;
use super::map::MapArgs;
use super::picture::PictureArgs;
use crate::lod::camera::Camera;
use crate::support::error::Result;
use crate::terrain::metadata::Metadata;

#[derive(clap::Args)]
pub struct SceneArgs {
    /// Draw elevation files as they are, with no bake; the error is then an estimate. The viewer always starts so, and with this stays so
    #[arg(long)]
    pub draft: bool,
    #[command(flatten, next_help_heading = "Camera")]
    pub camera: CameraArgs,
    #[command(flatten, next_help_heading = "Picture")]
    pub picture: PictureArgs,
    #[command(flatten, next_help_heading = "Device and profiling")]
    pub device: DeviceArgs,
    #[command(flatten, next_help_heading = None::<&str>)]
    pub map: MapArgs,
}

impl SceneArgs {
    /// The camera's poses over a terrain, in the drawn space that the picture's flags ask for.
    pub fn poses(&self, metadata: &Metadata) -> Result<Vec<Camera>> {
        self.camera.poses(&self.picture.space().apply(metadata))
    }
}
