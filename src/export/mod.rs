//! Writes a terrain as a mesh for other programs: an STL solid, or a textured surface in glTF or OBJ.
//!
//! [`fit`] chooses the error, [`mesher`] cuts the [`region`] into blocks, and [`tin`] meshes each. The [`formats`] then
//! write the blocks as they are, or joined into a [`surface`] with a [`texture`].

mod capacity;
mod fit;
mod formats;
mod mesher;
mod options;
mod provenance;
mod region;
mod search;
mod summary;
mod surface;
mod texture;
mod tin;

pub use options::ExportOptions;
pub use summary::ExportSummary;

use crate::source::context::Progress;
use crate::support::error::{Error, Result};
use crate::support::files;
use crate::terrain::Terrain;
use capacity::MeshCapacity;
use fit::{FittedMesh, MeshFitter};
use formats::stl::PrintableSolid;
use formats::{gltf, obj};
use mesher::RegionMesher;
use options::MeshFormat;
use provenance::Provenance;
use region::MeshRegion;
use std::path::{Path, PathBuf};
use surface::TexturedSurface;
use texture::TexturePlan;

/// Fails where an export plainly would, so that the user hears of it before a map is opened or baked.
pub fn check(path: &Path, options: &ExportOptions) -> Result<()> {
    options.check(MeshFormat::of(path)?)?;
    files_of(path).iter().try_for_each(|file| files::check_writable(file))
}

/// Writes the mesh in the format that the extension of `path` names.
pub fn run(terrain: &dyn Terrain, path: &Path, options: &ExportOptions, progress: &Progress) -> Result<ExportSummary> {
    check(path, options)?;
    let cancelled = || Error::Invalid("the export was cancelled".into());
    make_and_write(terrain, path, options, progress)
        .map_err(|fault| if progress.is_cancelled() { cancelled() } else { fault })
}

fn make_and_write(
    terrain: &dyn Terrain,
    path: &Path,
    options: &ExportOptions,
    progress: &Progress,
) -> Result<ExportSummary> {
    let format = MeshFormat::of(path)?;
    let is_solid = format == MeshFormat::Stl;
    let region = MeshRegion::of(terrain.metadata(), options)?;
    region.check_affordable(terrain.metadata())?;
    let texture_plan = if is_solid { None } else { Some(TexturePlan::new(terrain, region, options)?) };

    let mesher = RegionMesher { terrain, region, is_solid, progress };
    let fitter = MeshFitter { mesher, capacity: MeshCapacity::of(format, options), path };
    let FittedMesh { mesh, allowed_error } = fitter.mesh_for(options)?;
    let error = fitter.metres_of(mesh.error());
    let provenance = Provenance::new(terrain.metadata(), error, options.exaggeration);
    let mut summary = ExportSummary {
        files: files_of(path),
        triangles: mesh.triangle_count(),
        ground_triangles: mesh.ground_count(),
        error,
        fitted_error: (options.error.is_none() && options.triangles.is_none()).then_some(allowed_error),
        is_in_millimetres: options.width.is_some(),
        credit: provenance.credit.clone(),
        ..ExportSummary::default()
    };

    let Some(texture_plan) = texture_plan else {
        if options.asks_for_texture() {
            summary
                .warnings
                .push("`style`, `palette` and `texture_size` have no effect on an STL, which has no colour".into());
        }
        let solid = PrintableSolid::new(&mesh, terrain.grid(), options);
        summary.size = solid.size.into();
        begin_writing(terrain, progress)?;
        files::replace(path, |out| solid.write(out, &provenance))?;
        return Ok(summary);
    };

    summary.warnings.extend(texture_plan.warnings());
    summary.style = Some(texture_plan.style);
    summary.texture_size = texture_plan.frame.size.into();
    let surface = TexturedSurface::new(mesh, texture_plan.paint(progress)?, terrain.grid(), options.exaggeration);
    let [low, high] = surface.bounds();
    summary.size = [high.x - low.x, high.z - low.z, high.y - low.y].map(f64::from);
    begin_writing(terrain, progress)?;
    match format {
        MeshFormat::Obj => obj::save(path, &surface, &provenance)?,
        _ => files::replace(path, |out| gltf::write(out, &surface, &provenance))?,
    }
    Ok(summary)
}

/// Fails if nothing should be written after all: the export was cancelled, or it may be of two versions of the map.
fn begin_writing(terrain: &dyn Terrain, progress: &Progress) -> Result<()> {
    terrain.confirm_unchanged()?;
    if terrain.is_stale() {
        return Err(Error::file(
            &terrain.metadata().location,
            "changed on its server while it was read; export it again",
        ));
    }
    progress.begin("writing", 1);
    progress.check_cancelled()
}

/// Every file that an export to `path` writes.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    match MeshFormat::of(path) {
        Ok(MeshFormat::Obj) => vec![path.to_owned(), obj::material_path(path), obj::texture_path(path)],
        _ => vec![path.to_owned()],
    }
}
