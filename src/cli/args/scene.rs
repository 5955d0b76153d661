//! All the flags that `view`, `render` and `bench` share.

use super::camera::CameraArgs;
use super::device::DeviceArgs;
use super::map::MapArgs;
use super::overlay::OverlayArgs;
use super::picture::PictureArgs;
use crate::cli::named_files::NamedFiles;
use crate::flight::Flight;
use crate::lod::camera::Camera;
use crate::lod::overlay_view;
use crate::origin::Origin;
use crate::overlay::file::Overlay;
use crate::overlay::placed::PlacedOverlay;
use crate::overlay::placing;
use crate::render::settings::Settings;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use std::sync::{Arc, OnceLock};

#[derive(clap::Args)]
pub struct SceneArgs {
    /// Draw elevation files as they are, with no bake; the error is then an estimate. The viewer always starts so, and with this stays so
    #[arg(long)]
    pub draft: bool,
    #[command(flatten, next_help_heading = "Camera")]
    pub camera: CameraArgs,
    #[command(flatten, next_help_heading = "Picture")]
    pub picture: PictureArgs,
    #[command(flatten, next_help_heading = "Overlays")]
    pub overlay: OverlayArgs,
    #[command(flatten, next_help_heading = "Device and profiling")]
    pub device: DeviceArgs,
    #[command(flatten, next_help_heading = None::<&str>)]
    pub map: MapArgs,
    /// The overlays, once they have been read.
    #[arg(skip)]
    overlays: OnceLock<Result<Vec<Overlay>>>,
}

impl SceneArgs {
    pub fn named_files(&self) -> NamedFiles {
        let mut inputs = self.map.inputs();
        inputs.extend(self.overlay.overlay.iter().chain(&self.picture.palette).chain(&self.camera.path).cloned());
        NamedFiles { inputs, outputs: self.device.stats.iter().chain(&self.device.trace).cloned().collect() }
    }

    /// The overlays that the arguments name. They are read once.
    pub fn overlays(&self) -> Result<&[Overlay]> {
        self.overlays.get_or_init(|| self.overlay.read(&self.map.overlays())).as_deref().map_err(Clone::clone)
    }

    /// Works out which terrain to open. A fault in an overlay is found here, before any long bake.
    pub fn origin(&self) -> Result<Origin> {
        if self.camera.follow && self.overlays()?.is_empty() {
            return Err(Error::Invalid("`follow` needs an `overlay` with a track".into()));
        }
        self.map.origin_under(self.overlays()?)
    }

    /// Places the overlays on a terrain, and warns of any that miss it.
    pub fn place_overlays(&self, terrain: &dyn Terrain) -> Result<Arc<PlacedOverlay>> {
        let placing = placing::place(self.overlays()?, &self.overlay.style(), terrain)?;
        placing.warn();
        Ok(Arc::new(placing.placed))
    }

    /// The camera's poses over a terrain, in the drawn space that the picture's flags ask for. Unless a flag places the
    /// camera, it frames the overlays.
    pub fn poses(&self, terrain: &dyn Terrain, overlays: &PlacedOverlay) -> Result<Vec<Camera>> {
        let space = self.picture.space();
        let mut metadata = terrain.metadata().clone();
        if !self.camera.is_placed()
            && let Some(camera) = overlay_view::frame(overlays, terrain, space, self.camera.size(), self.camera.fov)?
        {
            metadata.opening_view = Some([camera.eye, camera.look_at].map(|point| space.point_on_map(point)));
        }
        self.camera.poses(&space.apply(&metadata))
    }

    /// The flight along the overlays' first track if the flags ask for that, and otherwise through the poses.
    pub fn flight(
        &self,
        poses: Vec<Camera>,
        overlays: &PlacedOverlay,
        terrain: &dyn Terrain,
        settings: &Settings,
    ) -> Result<Flight> {
        if self.camera.follow {
            Flight::along_first_track(overlays, poses[0], self.camera.size(), terrain, settings)
        } else {
            Flight::through(poses, terrain, settings)
        }
    }

    /// Warns of the flags for overlays if there is none. The viewer does not, since one may be dropped on it.
    pub fn warn_if_no_overlay(&self) {
        if self.overlays().is_ok_and(<[_]>::is_empty) {
            self.overlay.warn_of_no_overlay();
        }
    }
}
