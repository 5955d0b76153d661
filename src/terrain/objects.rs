//! The objects that stand on a terrain.

use crate::map::files::MapFiles;
use crate::map::model::Model;
use crate::map::objects::Object;
use crate::support::error::{Error, Result};

/// Where a terrain's objects, their models and the models' textures come from. Every method may be slow.
pub trait ObjectSource: Send + Sync {
    /// The objects that stand in one cell.
    fn objects_in(&self, cell: u32) -> Result<Vec<Object>>;

    /// The model that an object names. Faults that leave it drawable, such as a missing material, go to `warnings`.
    fn read_model(&self, name: &str, warnings: &mut Vec<Error>) -> Result<Model>;

    /// The texture that a material names.
    fn read_texture(&self, name: &str) -> Result<image::RgbaImage>;
}

impl ObjectSource for MapFiles {
    fn objects_in(&self, cell: u32) -> Result<Vec<Object>> {
        self.objects(cell)
    }

    fn read_model(&self, name: &str, warnings: &mut Vec<Error>) -> Result<Model> {
        self.model(name, warnings)
    }

    fn read_texture(&self, name: &str) -> Result<image::RgbaImage> {
        self.model_texture(name)
    }
}
